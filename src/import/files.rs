//! Hands the batches that the readers parse to the store's import.

use super::Meaning;
use kwalk_buffer::{KIB, MIB, Result, Runtime};
use kwalk_formats::{self as formats, Input, ReadOptions};
use kwalk_storage::{Feed, Ids, Import, ImportOptions, Store, Texts};
use std::path::{Path, PathBuf};

const MIN_READING_BYTES: usize = 256 * KIB;
const MAX_READING_BYTES_PER_WORKER: usize = 16 * MIB;

/// Returns the store and how many duplicates were merged.
pub(super) fn import(
    runtime: &Runtime,
    paths: &[PathBuf],
    read: ReadOptions,
    meaning: &Meaning,
) -> Result<(Store, u64)> {
    let (workers, reading_bytes) = (runtime.team().size(), reading_bytes(runtime));
    let input = Input::open(paths, &read, runtime.budget(), reading_bytes, workers)?;
    let schema = input.schema();
    let directed = meaning.directed.or(schema.directed).unwrap_or(true);
    let options = ImportOptions {
        directed,
        weighted: schema.weighted,
        text_ids: schema.text_ids,
        duplicates: meaning.duplicates,
        replace: meaning.force,
    };
    // An undirected file lists each edge once, so as a directed graph it needs the way back too.
    let mirrored = directed && schema.directed == Some(false);
    let supply = |feed: &mut Feed<'_>| supply(runtime, &input, feed, mirrored);
    let import =
        match Import::read(runtime, &options, meaning.store.as_deref(), reading_bytes, supply) {
            Err(_)
                if input.wants_text_ids()
                    && !schema.text_ids
                    && all_can_be_read_again(paths, &read) =>
            {
                drop(input);
                return import(
                    runtime,
                    paths,
                    ReadOptions { ids: formats::IdKind::String, ..read },
                    meaning,
                );
            }
            outcome => outcome?,
        };
    input.finish()?.iter().for_each(|note| runtime.note(note));
    drop(input);
    import.build()
}

/// What the parsers may take.
pub(crate) fn reading_bytes(runtime: &Runtime) -> usize {
    let most_bytes = runtime.team().size() * MAX_READING_BYTES_PER_WORKER;
    (runtime.plannable_bytes() / 6).clamp(MIN_READING_BYTES, most_bytes)
}

fn all_can_be_read_again(paths: &[PathBuf], read: &ReadOptions) -> bool {
    let is_stored = |path: &PathBuf| path != Path::new("-") && (path.is_file() || path.is_dir());
    paths.iter().chain(&read.vertices).chain(&read.labels).all(is_stored)
}

fn supply(runtime: &Runtime, input: &Input, feed: &mut Feed<'_>, mirrored: bool) -> Result<()> {
    let mut parser = input.parser()?;
    while let Some(batch) = parser.next_batch()? {
        feed.add_vertices(ids(&batch.vertices), texts(&batch.labels))?;
        feed.add_edges(ids(&batch.endpoints), &batch.weights)?;
        if mirrored {
            for_each_reversed(batch, |ends, weight| feed.add_edges(ends, weight))?;
        }
        let (done, total) = input.progress();
        runtime.progress("reading edges", done, total)?;
    }
    Ok(())
}

/// Shows `add` the way back of each edge that is no loop.
pub(crate) fn for_each_reversed(
    batch: &formats::Batch,
    mut add: impl FnMut(Ids<'_>, &[f64]) -> Result<()>,
) -> Result<()> {
    let mut pair = formats::Texts::default();
    for edge in 0..batch.endpoints.len() / 2 {
        let (source, target, weight) =
            (2 * edge, 2 * edge + 1, batch.weights.get(edge..=edge).unwrap_or(&[]));
        match &batch.endpoints {
            formats::Ids::Unsigned(ids) if ids[source] != ids[target] => {
                add(Ids::Unsigned(&[ids[target], ids[source]]), weight)?
            }
            formats::Ids::Signed(ids) if ids[source] != ids[target] => {
                add(Ids::Signed(&[ids[target], ids[source]]), weight)?
            }
            formats::Ids::Text(ids) if ids.get(source) != ids.get(target) => {
                pair.clear();
                pair.push(ids.get(target));
                pair.push(ids.get(source));
                add(Ids::Text(texts(&pair)), weight)?;
            }
            _ => {}
        }
    }
    Ok(())
}

pub(crate) fn ids(ids: &formats::Ids) -> Ids<'_> {
    match ids {
        formats::Ids::Unsigned(ids) => Ids::Unsigned(ids),
        formats::Ids::Signed(ids) => Ids::Signed(ids),
        formats::Ids::Text(ids) => Ids::Text(texts(ids)),
    }
}

pub(crate) fn texts(texts: &formats::Texts) -> Texts<'_> {
    Texts { bytes: &texts.bytes, ends: &texts.ends }
}
