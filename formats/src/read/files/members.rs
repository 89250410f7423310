//! Which of an archive's files an input means.

use super::archive::Archive;
use super::{names, printable, refusal};
use crate::name;
use kwalk_buffer::Result;
use std::path::Path;

/// Each file of a compressed tar archive takes a pass over those before it.
const MAX_FILES_OF_STREAM: usize = 16;
const SHOWN_FILES: usize = 10;
/// Graphalytics ships the right answer of each algorithm as `NAME-BFS` and so on.
const GRAPHALYTICS_ANSWERS: [&str; 6] = ["BFS", "CDLP", "LCC", "PR", "SSSP", "WCC"];

impl Archive {
    /// The file `inner`, the data files in that folder, or the only one if `inner` is empty.
    pub fn choose(&self, path: &Path, inner: &Path) -> Result<Vec<&Path>> {
        let place = printable(path);
        if let Some((name, _)) = self.members.get_key_value(inner) {
            return Ok(vec![name]);
        }
        if ["[Content_Types].xml", "mimetype"].iter().any(|name| self.has(Path::new(name))) {
            return Err(refusal(&place, "it is a spreadsheet or another office document")
                .with_remedy("save it as CSV"));
        }
        let is_whole = inner.as_os_str().is_empty();
        let mut found = self.data_files(inner);
        found.retain(|name| !is_whole || !self.is_vertices_of_edges(name));
        match found[..] {
            [] if is_whole => Err(refusal(&place, "the archive holds no data file")),
            [] => {
                let all = listed(path, &self.data_files(Path::new("")));
                let cause =
                    format!("the archive has no data at {}; it has {all}", printable(inner));
                Err(refusal(&place, &cause))
            }
            [_, _, ..] if is_whole => {
                let cause = format!("the archive has several files: {}", listed(path, &found));
                Err(refusal(&place, &cause)
                    .with_remedy("give one of those paths, or that of a folder inside the archive"))
            }
            [first, ..]
                if found.len() > MAX_FILES_OF_STREAM && self.members[first].is_in_stream() =>
            {
                let cause = format!(
                    "the folder has {} files; the limit in a compressed tar archive is {MAX_FILES_OF_STREAM}",
                    found.len()
                );
                Err(refusal(&place, &cause).with_remedy("unpack or decompress the archive"))
            }
            _ => Ok(found),
        }
    }

    fn has(&self, name: &Path) -> bool {
        self.members.contains_key(name)
    }

    fn data_files(&self, folder: &Path) -> Vec<&Path> {
        let is_data = |name: &&Path| {
            let Ok(below) = name.strip_prefix(folder) else { return false };
            let mut parts = below.iter().rev().enumerate();
            parts.all(|(up, part)| names::is_data_name(&part.to_string_lossy(), up > 0))
                && !self.is_answer(name)
        };
        self.members.keys().map(|name| &**name).filter(is_data).collect()
    }

    fn is_answer(&self, name: &Path) -> bool {
        name.to_string_lossy().rsplit_once('-').is_some_and(|(graph, algorithm)| {
            GRAPHALYTICS_ANSWERS.contains(&algorithm) && self.has(Path::new(&format!("{graph}.e")))
        })
    }

    /// A `NAME.v` comes in with its `NAME.e`.
    fn is_vertices_of_edges(&self, name: &Path) -> bool {
        name::extension(name).0 == "v" && name::siblings(name, "e").any(|edges| self.has(&edges))
    }
}

fn listed(archive: &Path, names: &[&Path]) -> String {
    let shown = names.iter().take(SHOWN_FILES).map(|name| printable(&archive.join(name)));
    let more = (names.len() > SHOWN_FILES).then(|| format!("{} more", names.len() - SHOWN_FILES));
    let all = Vec::from_iter(shown.chain(more));
    if all.is_empty() { "none".into() } else { all.join(", ") }
}
