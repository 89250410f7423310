//! `--report`: a page about the graph, the result and the run.

mod chart;
mod drawing;
mod histogram;
mod layout;
mod page;
mod sketch;
mod timeline;

pub use histogram::Histogram;
pub use sketch::Subject;

use crate::console::escaped;
use crate::failure::Result;
use crate::session::Session;
use crate::summary::Summary;
use crate::top::Top;
use kwalk::program::{Degree, Edges};
use kwalk::unstable::descriptor::Scale;
use kwalk::{Error, Graph};
use page::Page;
use sketch::Sketch;
use std::fs::{File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use timeline::Recorder;

/// A report that is being recorded.
pub struct Report {
    path: PathBuf,
    command: String,
    graph_name: String,
    recorder: Recorder,
}

impl Report {
    /// Starts recording.
    pub fn start(path: &Path, command: &str, graph: &Path) -> Self {
        Self {
            path: path.to_owned(),
            command: command.to_owned(),
            graph_name: graph.display().to_string(),
            recorder: Recorder::start(if Graph::is_store(graph) { "open" } else { "import" }),
        }
    }

    /// Ends one phase of the timeline and begins the next.
    pub fn begin(&self, phase: &'static str, graph: &Graph) {
        self.recorder.begin(phase, graph);
    }

    /// Every rank calls this, but only the one that writes the page asks for its `result`.
    pub fn write(
        &self,
        session: &Session<'_>,
        graph: &Graph,
        summary: &Summary,
        subject: Subject<'_>,
        result: impl FnOnce() -> Result<(Option<Histogram>, Option<Top>)>,
    ) -> Result<()> {
        let (result, timeline) = (session.once(result)?, self.recorder.timeline());
        let degrees = degrees(session, graph)?;
        let sketch = Sketch::of(graph, session.ranks(), subject)?;
        let Some((result, top)) = result else { return Ok(()) };
        let page = Page {
            command: &self.command,
            graph_name: &self.graph_name,
            summary,
            threads: graph.usage().threads,
            result,
            top,
            timeline,
            degrees,
            sketch,
        };
        let failed =
            |cause| Error::io(format_args!("cannot write {}", self.path.display()), &cause);
        Ok(write_whole(&self.path, &page).map_err(failed)?)
    }
}

fn degrees(session: &Session<'_>, graph: &Graph) -> Result<Vec<Histogram>> {
    let kinds: &[_] = match graph.info().directed {
        true => &[("out-degree", Edges::Out), ("in-degree", Edges::In)],
        false => &[("degree", Edges::Out)],
    };
    let histogram = |&(name, edges): &(&str, Edges)| {
        let degrees = graph.job().map(Degree(edges), |_, degree| degree)?;
        let table = graph.table(name, degrees)?;
        session.once(|| Ok(Histogram::of(&table, Scale::Logarithmic)?))
    };
    kinds.iter().map(histogram).filter_map(Result::transpose).collect()
}

/// A file appears whole or not at all. A pipe or a device is written in place.
fn write_whole(path: &Path, page: &Page<'_>) -> io::Result<()> {
    let write = |file: &File| {
        let mut out = BufWriter::new(file);
        page.write(&mut out).and_then(|()| out.flush())
    };
    if path.exists() && !path.is_file() {
        return write(&File::create(path)?);
    }
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let replaces = path.exists();
    let draft = (tempfile::Builder::new().prefix(".kwalk-").suffix(".partial"))
        .permissions(Permissions::from_mode(if replaces { 0o600 } else { 0o666 }))
        .tempfile_in(path.parent().unwrap_or(&path))?;
    if replaces {
        kwalk::unstable::copy_permissions(draft.as_file(), &path)?;
    }
    write(draft.as_file())?;
    draft.persist(path).map(drop).map_err(|refusal| refusal.error)
}

/// `text` as the content of an HTML element or a quoted attribute.
fn html(text: &str) -> String {
    let entities = [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;"), ("'", "&#39;")];
    entities.iter().fold(escaped(text), |text, (letter, entity)| text.replace(letter, entity))
}
