//! A graph in scratch space with one vertex for each group of another's, and the sums that go there.

use super::derive::{directions, kept_vertices, write_arcs};
use super::edges::{ListWriter, View};
use super::gather::{Gather, gather_into};
use super::join::{ArcRecord, pair, row_of};
use super::valued_scan::{Consumer, Scan, Scanned};
use crate::api::{Edges, Min, Reduce, Vertex};
use crate::context::{Engine, JobContext, PlanStep};
use crate::data::source::{Reader, numbered};
use crate::data::values::{Array, for_each_block};
use crate::data::{Source, Values};
use kwalk_buffer::{Buffer, Error, ErrorKind, KIB, Result};
use kwalk_storage::{Router, Sort, shuffle};
use std::sync::Arc;

/// Neighbouring vertices often make the same arcs, which a cache of so many adds up before the sort.
const MAX_COMBINED: usize = 8 * KIB;

/// The vertices that have new `numbers`. Each of `edges` links those into which its ends are `merged`.
pub(crate) fn contract<T: Reduce>(
    job: &JobContext,
    (numbers, merged): (&Values<u32>, &Values<Min<u32>>),
    edges: Edges,
    term: impl Fn(f64) -> T + Sync,
    weight_of: impl Fn(T) -> f64 + Sync,
) -> Result<Arc<Engine>> {
    if !matches!(edges, Edges::Out | Edges::Simple | Edges::Both) {
        let message = "a graph is contracted along Edges::Out, Edges::Simple or Edges::Both";
        return Err(Error::new(ErrorKind::InvalidArgument, message));
    }
    let upper = job.engine().successor(kept_vertices(job, numbers)?);
    let is_directed = job.is_directed() && edges == Edges::Out;
    let lists = directions(is_directed, |direction| {
        let edges = if is_directed { direction } else { edges };
        let Some(mut sort) = merged_arcs((job, &upper), merged, edges, &term)? else {
            return Ok(None);
        };
        let workers = job.memory().workers(ListWriter::LEAST_BYTES).min(sort.lanes().len());
        write_arcs((job, &upper), sort, (workers, is_directed), &weight_of).map(Some)
    })?;
    let Some((outgoing, incoming)) = lists else { return Ok(job.engine().clone()) };
    let store = upper.store.with_lists(job.runtime(), outgoing, incoming, size_of::<T>() > 0)?;
    Ok(job.engine().successor(store))
}

/// Collective. The arcs between groups, on the rank of their source. Nothing if the job is only being explained.
fn merged_arcs<T: Reduce>(
    (job, upper): (&JobContext, &Engine),
    merged: &Values<Min<u32>>,
    edges: Edges,
    term: impl Fn(f64) -> T + Sync,
) -> Result<Option<Sort<ArcRecord<T>>>> {
    let (runtime, arcs) = (job.runtime(), View::new(job, edges)?.table().entries());
    let (memory, arc_bytes) = (job.memory(), size_of::<ArcRecord<T>>());
    let workers = memory.workers(2 * Sort::<u64>::MIN_LANE_BYTES);
    let mut sort = Sort::new(runtime, workers, memory.part(2), arcs)?;
    let combined_len = memory.window_len(memory.part(64) / workers, arc_bytes);
    let combined_len = 1 << combined_len.clamp(2, MAX_COMBINED).ilog2();
    let worker_bytes = combined_len * arc_bytes;
    let consumer = Consumer { name: "contract groups", worker_bytes, edge_bytes: arc_bytes };
    let scanned = Scanned::<_, ()> { edges, ends: Some(merged), values: None };
    let Some(scan) = Scan::open(job, &scanned, consumer)? else { return Ok(None) };

    // Its ends are the same, and such an arc is never sent.
    let vacant = ArcRecord { ends: 0, value: T::IDENTITY };
    let (lanes, shift) = (workers.min(scan.workers()), 64 - combined_len.ilog2());
    let combiner = |_| Buffer::filled(runtime.budget(), combined_len, vacant, "merging edges");
    let combiners: Vec<_> = (0..lanes).map(combiner).collect::<Result<_>>()?;
    let send = |router: &mut Router<'_, ArcRecord<T>>, arc: ArcRecord<T>| match arc.ends {
        0 => Ok(()),
        ends => router.send(|| upper.partition.locate(row_of(ends)).0, arc),
    };
    shuffle(runtime, sort.lanes(), |routers| {
        let mut workers = Vec::from_iter(routers.iter_mut().zip(combiners));
        scan.run(&mut workers, |(router, combiner), task| {
            task.for_each::<()>(|_, edge| {
                let (Min(source), Min(target)) = (edge.source_value, edge.target_value);
                if source == target {
                    return Ok(());
                }
                let (ends, value) = (pair(source, target), term(edge.weight));
                let place = ends.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> shift;
                let slot = &mut combiner[place as usize];
                if slot.ends == ends {
                    slot.value = value.reduce(slot.value);
                    return Ok(());
                }
                send(router, std::mem::replace(slot, ArcRecord { ends, value }))
            })
        })?;
        workers.iter_mut().try_for_each(|(router, combiner)| {
            combiner.iter().try_for_each(|&arc| send(router, arc))
        })
    })?;
    Ok(Some(sort))
}

/// Gives each vertex of `upper` the reduction of the `term` of those that are `merged` into it.
pub(crate) fn gather_merged<S: Source, R: Reduce>(
    [job, upper]: [&JobContext; 2],
    source: &(&Values<Min<u32>>, S),
    term: impl Fn(Vertex, S::Item) -> R + Sync,
) -> Result<Array<R>> {
    let bytes_read = source.open(job)?.disk_bytes();
    let mut totals = Array::filled(upper, R::IDENTITY)?;
    let memory = [("vertex values", totals.resident_bytes())];
    let step = PlanStep { bytes_read, ..PlanStep::new("add up groups", &memory) };
    if job.explained(PlanStep { bytes_written: totals.spilled_bytes(), ..step })? {
        return Ok(totals);
    }
    let mut readers = job.equip_workers(|| source.open(job))?;
    readers.truncate(job.memory().workers(2 * Gather::<R>::MIN_SPILL_BYTES));
    gather_into(upper, &mut totals, (readers.len(), job.memory().part(2)), |outlets| {
        let mut workers = Vec::from_iter(readers.iter_mut().zip(outlets));
        for_each_block(job.engine(), job.own_vertices(), &mut workers, |(reader, outlet), block| {
            numbered(job, *reader, block)?.try_for_each(|(vertex, (Min(number), item))| {
                outlet.send(number, term(vertex, item))
            })
        })
    })?;
    Ok(totals)
}
