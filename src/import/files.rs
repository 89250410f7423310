//! Hands the batches that the readers parse to the store's import.

use super::columns::{SidedKeys, side_named};
use super::reading::Reading;
use super::{Meaning, origin};
use crate::Ranks;
use kwalk_buffer::cells::Vector;
use kwalk_buffer::{Error, ErrorKind, KIB, MIB, Notice, Remedy, Result, Runtime, Setting};
use kwalk_formats::{self as formats, ReadOptions, WeightUse};
use kwalk_storage::{Duplicates, EdgeTable, Feed, Ids, Import, Sides, Store, Texts};
use std::path::PathBuf;

const MIN_READING_BYTES: usize = 256 * KIB;
const MAX_READING_BYTES_PER_WORKER: usize = 16 * MIB;

pub(super) fn import(
    runtime: &Runtime,
    ranks: &Ranks,
    paths: &[PathBuf],
    read: ReadOptions,
    meaning: &Meaning,
) -> Result<Store> {
    let reading = Reading::open(
        runtime,
        ranks,
        paths,
        (&read, meaning.duplicates == Some(Duplicates::Keep)),
    )?;
    let schema = reading.schema;
    let remembered = kwalk_storage::Reading {
        table: reading.layout().map(origin::edge_table),
        narrow_weight_bits: schema.narrow_weight_bits,
        ..origin::of_options(paths, &read)
    };
    let mut options = meaning.options(schema, remembered);
    reading.columns()?.settle(ranks, meaning, schema.labelled, &mut options)?;
    if let Some(Sides { names: [first, second], .. }) =
        options.sides.as_ref().filter(|_| meaning.bipartite.is_none())
    {
        let note = Notice::note(format!(
            "read {first} and {second} as two kinds of thing, each with ids of its own"
        ));
        runtime.tell(
            &note.with_remedy(Remedy::new(
                "for one kind, use {}",
                [Setting::flag("bipartite", false)],
            )),
        );
    }
    // The job would ask too, but only after the import. A sum that the user chose counts the edges.
    if read.weights == WeightUse::Needed
        && meaning.duplicates != Some(Duplicates::Sum)
        && options.edge_columns.is_empty()
    {
        options.reading.table.iter().try_for_each(EdgeTable::require_no_lost_weights)?;
    }
    // An undirected file lists each edge once, so as a directed graph it needs the way back too.
    let mirrored = options.directed && schema.directed == Some(false);
    if mirrored && options.sides.is_some() {
        let message = "the edges of a directed bipartite graph go from one side to the other, and the file's go both ways";
        return Err(Error::new(ErrorKind::InvalidArgument, message));
    }
    let supply = |feed: &mut Feed<'_>| {
        let mut keys = options.sides.as_ref().map(|sides| (sides, SidedKeys::default()));
        reading.for_each_batch(|batch| supply(batch, feed, mirrored, &mut keys))
    };
    let store = meaning.store.as_deref();
    let reading_bytes = reading_bytes(runtime, runtime.team().size());
    let import = Import::read(runtime, &options, store, reading_bytes, supply)?;
    let listed = reading.listed_vertices();
    let store = match reading.finish(import)? {
        Ok(import) => import.build()?,
        Err(again) => return self::import(runtime, ranks, paths, again, meaning),
    };
    if let Some((name, listed)) = listed.filter(|it| it.1 != store.facts().vertices) {
        runtime.tell(&miscounted(&name, listed, store.facts().vertices));
    }
    Ok(store)
}

/// The warning of a file that lists another number of vertices than it turned out to have.
fn miscounted(name: &str, listed: u64, found: u64) -> Notice {
    let cause = match listed < found {
        true => "edges end at ids that it does not list, which became vertices",
        false => "some have the same id, and became one",
    };
    Notice::warning(format!(
        "{name}: it lists {listed} vertices, and the graph has {found}: {cause}"
    ))
}

/// What so many `parsers` may take.
pub(crate) fn reading_bytes(runtime: &Runtime, parsers: usize) -> usize {
    let most_bytes = parsers * MAX_READING_BYTES_PER_WORKER;
    (runtime.plannable_bytes() / 6).clamp(MIN_READING_BYTES, most_bytes)
}

fn supply(
    batch: &formats::Batch,
    feed: &mut Feed<'_>,
    mirrored: bool,
    keys: &mut Option<(&Sides, SidedKeys)>,
) -> Result<()> {
    let (mut vertices, mut ends) = (ids(&batch.vertices), ids(&batch.endpoints));
    if let Some((sides, keys)) = keys {
        let named = |at| {
            (at < batch.sides.len()).then(|| side_named(sides, batch.sides.get(at))).transpose()
        };
        vertices = keys.of(sides, vertices, named)?;
    }
    let has_rows = |column: &&Vector| !column.words.is_empty();
    let columns = Vec::from_iter(batch.vertex_columns.iter().filter(has_rows).map(Vector::all));
    feed.add_vertex_rows(vertices, texts(&batch.labels), &columns)?;
    if let Some((sides, keys)) = keys {
        ends = keys.of(sides, ends, |at| Ok(Some(at % 2)))?;
    }
    let columns = Vec::from_iter(batch.edge_columns.iter().map(Vector::all));
    feed.add_edge_rows(ends, &batch.weights, &columns)?;
    if mirrored {
        let row = |edge: usize| Vec::from_iter(columns.iter().map(|it| it.part(edge..edge + 1)));
        for_each_reversed(batch, |edge, ends, weight| {
            feed.add_edge_rows(ends, weight, &row(edge))
        })?;
    }
    Ok(())
}

/// Shows `add` the place and the way back of each edge that is no loop.
fn for_each_reversed(
    batch: &formats::Batch,
    mut add: impl FnMut(usize, Ids<'_>, &[f64]) -> Result<()>,
) -> Result<()> {
    let mut pair = formats::Texts::default();
    for edge in 0..batch.endpoints.len() / 2 {
        let (source, target, weight) =
            (2 * edge, 2 * edge + 1, batch.weights.get(edge..=edge).unwrap_or(&[]));
        match &batch.endpoints {
            formats::Ids::Unsigned(ids) if ids[source] != ids[target] => {
                add(edge, Ids::Unsigned(&[ids[target], ids[source]]), weight)?
            }
            formats::Ids::Signed(ids) if ids[source] != ids[target] => {
                add(edge, Ids::Signed(&[ids[target], ids[source]]), weight)?
            }
            formats::Ids::Text(ids) if ids.get(source) != ids.get(target) => {
                pair.clear();
                pair.push(ids.get(target));
                pair.push(ids.get(source));
                add(edge, Ids::Text(texts(&pair)), weight)?;
            }
            _ => {}
        }
    }
    Ok(())
}

fn ids(ids: &formats::Ids) -> Ids<'_> {
    match ids {
        formats::Ids::Unsigned(ids) => Ids::Unsigned(ids),
        formats::Ids::Signed(ids) => Ids::Signed(ids),
        formats::Ids::Text(ids) => Ids::Text(texts(ids)),
    }
}

pub(crate) fn texts(texts: &formats::Texts) -> Texts<'_> {
    Texts { bytes: &texts.bytes, ends: &texts.ends }
}
