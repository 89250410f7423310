//! Writes a whole store anew, as an import of its graph would.

use super::renumber::{Renumbering, permute, renumber};
use super::vertices::integer_kind;
use super::{ChangeLog, Output, Transaction, clusters};
use crate::cursor::ColumnCursor;
use crate::delta::unpack;
use crate::import::Context;
use crate::import::arcs::{Arc, WeightedArc};
use crate::import::lists;
use crate::partition::Layout;
use crate::{
    Adjacency, AdjacencyBuilder, Clustering, Column, ColumnKind, Counts, EdgePage, FlatEdges,
    IdKind, ImportOptions, PageSink, Sort, Table,
};
use kwalk_buffer::{Access, Buffer, PAGE_BYTES, PageReader, Result, Runtime, prefetch};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const PAGES_PER_TASK: usize = 64;
/// About the budget that keeps an algorithm's values resident.
const USUAL_BYTES_PER_VERTEX: u64 = 48;

/// Leaves out the vertices that `logs` remove.
pub(super) fn rebuild(transaction: &mut Transaction<'_>, logs: &[ChangeLog]) -> Result<()> {
    let new = renumber(transaction.output(), &transaction.store, logs)?;
    rewrite(transaction, new)?;
    cluster(transaction, Clustering::IfLarge)
}

/// Writes the store once more, if a much better order of its vertices is found.
pub(super) fn cluster(transaction: &mut Transaction<'_>, clustering: Clustering) -> Result<()> {
    let (runtime, store) = (transaction.runtime, &transaction.store);
    let is_wanted = match clustering {
        _ if transaction.staging.is_durable() => true,
        Clustering::Never => false,
        Clustering::IfLarge => {
            store.facts.vertices * USUAL_BYTES_PER_VERTEX > runtime.usable_bytes() as u64
        }
        Clustering::Always => true,
    };
    if !is_wanted || runtime.peers().is_some() {
        return Ok(());
    }
    let Some(numbers) = clusters::find_order(runtime, store)? else { return Ok(()) };
    transaction.store.files.extend(transaction.staging.start_over()?);
    let new = permute(transaction.output(), &transaction.store, numbers)?;
    rewrite(transaction, new)
}

fn rewrite(transaction: &mut Transaction<'_>, new: Renumbering) -> Result<()> {
    let partitions = transaction.store.facts.partitions as usize;
    transaction.staging.add_partitions(partitions)?;
    let output = Output { runtime: transaction.runtime, file: &transaction.staging.pages };
    let (runtime, store) = (transaction.runtime, &mut transaction.store);
    let before = store.facts;
    store.row_index = None;
    if let Some(labels) = &mut store.labels {
        labels.of_vertex = new.move_rows(output, &labels.of_vertex)?;
    }
    for column in store.columns.values_mut() {
        column.values = match column.kind {
            ColumnKind::Vertex => new.move_vertices(output, &column.values)?,
            ColumnKind::String => new.move_strings(output, &column.property())?,
            _ => new.move_rows(output, &column.values)?,
        };
    }
    let removed_rows = store.edge_rows.as_mut().map(|rows| -> Result<_> {
        let moved = rows.renumbered(runtime, None, &new.successor_property())?;
        let removed = rows.edges - moved.edges;
        *rows = moved.compacted(runtime, output.file)?;
        Ok(removed)
    });
    let removed_rows = removed_rows.transpose()?;
    let context = Context {
        runtime,
        options: &ImportOptions { directed: before.directed, ..Default::default() },
        file: output.file,
        vertices: new.vertices,
        tables: &new.tables,
        id_kind: before.id_kind,
        locality: new.locality,
    };
    let layout = transaction.staging.layout(&new.stripes, partitions);
    let transpose = if before.weighted { transpose::<WeightedArc> } else { transpose::<u64> };
    let (outgoing, counts) =
        transpose(&context, &layout, &store.incoming().lists, &new.successors)?;
    if before.directed {
        store.incoming =
            Some(transpose(&context, &layout, &store.outgoing.lists, &new.successors)?.0);
    }
    if before.id_kind != IdKind::String {
        store.facts.id_kind = integer_kind(runtime, &new.tables.ids)?;
    }
    (store.outgoing, store.vertices, store.version.numbering) = (outgoing, new.tables, new.digest);
    (store.facts.vertices, store.facts.weights) = (new.vertices.into(), counts.weights);
    (store.facts.edges, store.facts.self_loops) = (counts.edges, counts.self_loops);
    transaction.tally.vertices_removed += before.vertices - store.facts.vertices;
    transaction.tally.edges_removed +=
        removed_rows.unwrap_or(before.edges.saturating_sub(counts.edges));
    (store.stripes, store.facts.locality) = (new.stripes.into(), counts.locality);
    transaction.rebuilt = true;
    Ok(())
}

/// Builds the lists of the reversed arcs of `table`, under the new numbers.
///
/// Sources come in order, so their numbers are streamed. If the targets' do not fit in memory, the
/// arcs are first sorted by their old targets, whose numbers can then be streamed too.
fn transpose<A: Arc>(
    context: &Context<'_>,
    layout: &Layout<'_>,
    table: &Table,
    successors: &Column,
) -> Result<(Adjacency, Counts)> {
    let (runtime, workers, arcs) =
        (context.runtime, context.runtime.team().size(), table.entries());
    let output = Output { runtime, file: context.file };
    let resident = load(runtime, successors)?;
    let sink_bytes = output.stream_bytes().max(2 * PAGE_BYTES);
    let beside_bytes = workers * (AdjacencyBuilder::MEMORY_BYTES + 2 * PAGE_BYTES)
        + PageSink::index_bytes(table.pages().size_bytes());
    let sorts = if resident.is_some() { 1 } else { 2 };
    let sort_bytes = output.sort_bytes(beside_bytes.div_ceil(PAGE_BYTES)) / sorts;
    let arcs_bytes = arcs * size_of::<A>() as u64;
    if arcs_bytes > sort_bytes as u64 {
        runtime.require_scratch(arcs_bytes * sorts as u64, "sorting the edges")?;
    }
    let mut sort = Sort::<A>::new(runtime, workers, sort_bytes, arcs)?;
    reverse(output, table, successors, resident.as_deref(), &mut sort)?;
    if resident.is_none() {
        let by_old_target =
            std::mem::replace(&mut sort, Sort::new(runtime, workers, sort_bytes, arcs)?);
        renumber_sources(runtime, by_old_target, successors, &mut sort)?;
    }
    drop(resident);
    lists::build(context, layout, sort, arcs, sink_bytes)
}

fn load(runtime: &Runtime, successors: &Column) -> Result<Option<Buffer<u32>>> {
    let rows = successors.0.end_row();
    if 4 * rows as usize > runtime.window_bytes(runtime.plannable_bytes() / 3) {
        return Ok(None);
    }
    let mut loaded = Buffer::with_capacity(runtime.budget(), rows as usize, "vertex numbers")?;
    let mut reader = PageReader::new(runtime, 0)?;
    successors.read(&mut reader, 0..rows, |_, successor| loaded.push(successor as u32))?;
    Ok(Some(loaded))
}

/// Sorts the reversed arcs. Those that were targets keep their old numbers unless `resident`.
fn reverse<A: Arc>(
    output: Output<'_>,
    table: &Table,
    successors: &Column,
    resident: Option<&[u32]>,
    sort: &mut Sort<A>,
) -> Result<()> {
    let (runtime, pages, next) = (output.runtime, table.index().len(), AtomicUsize::new(0));
    let stream_bytes = output.stream_bytes();
    let renumbered = |target: u32| match resident {
        Some(successors) => successors.get(target as usize)?.checked_sub(1),
        None => Some(target),
    };
    runtime.team().run(sort.lanes(), |_, lane| {
        let mut reader = PageReader::new(runtime, stream_bytes)?;
        let (mut lookups, mut flat) = (PageReader::new(runtime, 0)?, FlatEdges::new());
        let mut sources = ColumnCursor::new(runtime, successors)?;
        let mut reverse_page = |page: &EdgePage<'_>| {
            flat.scan(page, page.vertices(), A::HAS_WEIGHT, &mut |run| {
                for ((old, target, weight), &ahead) in run.edges().zip(run.ahead) {
                    prefetch(resident.unwrap_or_default().as_ptr().wrapping_add(ahead as usize));
                    let source = (sources.get(&mut lookups, old)? as u32).checked_sub(1);
                    if let Some((source, target)) = source.zip(renumbered(target)) {
                        lane.push(A::new(target, source, Some(weight)))?;
                    }
                }
                Ok(())
            })
        };
        while let first = next.fetch_add(PAGES_PER_TASK, Relaxed)
            && first < pages
        {
            runtime.progress("sorting edges", first as u64, Some(pages as u64))?;
            let task = first..pages.min(first + PAGES_PER_TASK);
            reader.stream(table.pages(), task, Access::Scan, |page, bytes| {
                EdgePage::read(table, page, bytes, &mut reverse_page)
            })?;
        }
        Ok(())
    })
}

fn renumber_sources<A: Arc>(
    runtime: &Runtime,
    mut from: Sort<A>,
    successors: &Column,
    into: &mut Sort<A>,
) -> Result<()> {
    from.share(
        into.lanes(),
        |key| key,
        |lane, mut arcs, _| {
            let mut reader = PageReader::new(runtime, 0)?;
            let mut sources = ColumnCursor::new(runtime, successors)?;
            arcs.try_for_each(|arc| {
                let (old, target) = unpack(arc.ends());
                let Some(source) = sources.get(&mut reader, old)?.checked_sub(1) else {
                    return Ok(());
                };
                lane.push(A::new(source as u32, target, arc.weight()))
            })
        },
    )
}
