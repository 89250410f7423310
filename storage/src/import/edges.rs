//! Shares the memory out among the sorts of arcs and labels, and has their tables written.

use super::arcs::{self, Arc, Sorts};
use super::feed::Intake;
use super::labels::LabelNames;
use super::lists;
use super::{Context, MAX_WORKER_BYTES};
use crate::partition::Layout;
use crate::{Adjacency, AdjacencyBuilder, Counts, Labels, PageSink, Sort};
use kwalk_buffer::{PAGE_BYTES, PageFile, Result, Spool};

/// This rank's pages of each table.
pub(super) struct Edges {
    pub outgoing: Adjacency,
    pub incoming: Option<Adjacency>,
    pub labels: Option<Labels>,
    pub counts: Counts,
    pub rows: Vec<super::rows::Rows>,
}

pub(super) fn write_edges<A: Arc>(
    context: &Context<'_>,
    layout: &Layout<'_>,
    (intakes, vertex_file): (Vec<Intake>, &PageFile),
    run_numbers: Vec<Spool>,
    label_names: &LabelNames,
) -> Result<Edges> {
    let (runtime, directed, workers) = (context.runtime, context.options.directed, intakes.len());
    let read_edges = runtime.gather(intakes.iter().map(|intake| intake.edge_count).sum::<u64>())?;
    let own_partitions = layout.files.iter().flatten().count() as u64;
    let edges = read_edges.iter().sum::<u64>().div_ceil(layout.files.len() as u64) * own_partitions;
    let worker_bytes = (runtime.plannable_bytes() / workers).min(MAX_WORKER_BYTES);
    let sink_bytes = (worker_bytes / 16).max(2 * PAGE_BYTES);
    // Beside the sorts there is first an epoch's table with its readers, and later the builders.
    let epoch_bytes = 4 * intakes
        .iter()
        .flat_map(|intake| &intake.epoch_ids)
        .max()
        .map_or(0, |&ids| ids as usize);
    let readers_bytes = 4 * Spool::block_bytes_for(worker_bytes, 32);
    // A gap takes about three bytes, and a weight up to eight.
    let arcs = if directed { edges } else { 2 * edges };
    let lists_bytes = arcs * (size_of::<A>() as u64 - 5) + 5 * u64::from(context.vertices);
    let index_bytes = (PageSink::index_bytes(lists_bytes) / workers).min(worker_bytes / 2);
    let writers = usize::from(context.options.keeps_rows())
        + usize::from(!context.options.vertex_columns.is_empty());
    let ends_bytes = writers * arcs::ends_bytes(runtime).max(3 * PAGE_BYTES);
    let beside_bytes = (epoch_bytes + readers_bytes + ends_bytes)
        .max(AdjacencyBuilder::MEMORY_BYTES + sink_bytes + index_bytes);
    let sort_count = 1 + usize::from(directed) + usize::from(!label_names.is_empty());
    let sort_bytes = worker_bytes.saturating_sub(beside_bytes) * workers / sort_count;
    let all_arcs_bytes = 2 * edges * size_of::<A>() as u64;
    if all_arcs_bytes > sort_bytes as u64 {
        // The spooled edges take half as much, and their space is reused.
        runtime.require_scratch(all_arcs_bytes / 2, "sorting the edges")?;
    }

    let mut sorts = Sorts::<A> {
        forward: Sort::new(runtime, workers, sort_bytes, arcs)?,
        backward: directed.then(|| Sort::new(runtime, workers, sort_bytes, arcs)).transpose()?,
        labels: (!label_names.is_empty())
            .then(|| Sort::new(runtime, workers, sort_bytes, context.vertices.into()))
            .transpose()?,
    };
    let rows = arcs::translate(
        context,
        &layout.stripes.folded(runtime.ranks()),
        (intakes, vertex_file),
        run_numbers,
        &mut sorts,
    )?;
    let labels = sorts.labels.map(|labelled| label_names.write(context, labelled)).transpose()?;
    let (outgoing, counts) = lists::build(context, layout, sorts.forward, arcs, sink_bytes)?;
    let incoming = sorts
        .backward
        .map(|sort| lists::build(context, layout, sort, arcs, sink_bytes))
        .transpose()?;
    Ok(Edges { outgoing, incoming: incoming.map(|(adjacency, _)| adjacency), labels, counts, rows })
}
