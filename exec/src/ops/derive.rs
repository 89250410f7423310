//! New graphs in scratch space: some of a graph's edges, other edges, or some of its vertices.
//!
//! Vertices keep their order, so lists stay sorted and each rank keeps its own. While a job is
//! explained, its own graph stands for the new one.

use super::edge_values::{backward, both_ways, forward, sort_arcs};
use super::edges::{ListWriter, write_lists};
use super::join::{ArcRecord, Joiner, pair, row_of};
use super::valued_scan::{Consumer, Scan, Scanned};
use crate::api::{Data, Edges, Reduce, ScannedEdge, Vertex};
use crate::context::{Engine, JobContext, PlanStep};
use crate::data::values::{Array, Block};
use crate::data::{Records, Values};
use kwalk_buffer::{Error, ErrorKind, Result};
use kwalk_storage::{Merge, Sort, Store, WrittenLists};
use std::sync::Arc;

/// In place of a new number: the vertex is left out.
pub(crate) const DROPPED: u32 = u32::MAX;

fn writing(job: &JobContext, name: &'static str) -> Consumer {
    // About what a gap takes, and a weight.
    let edge_bytes = if job.is_weighted() { 7 } else { 3 };
    Consumer { name, worker_bytes: ListWriter::LEAST_BYTES, edge_bytes }
}

/// The out-lists that `write` writes, and in a directed graph the in-lists too.
pub(super) fn directions(
    is_directed: bool,
    write: impl Fn(Edges) -> Result<Option<WrittenLists>>,
) -> Result<Option<(WrittenLists, Option<WrittenLists>)>> {
    let outgoing = write(Edges::Out)?;
    let incoming = if is_directed { write(Edges::In)? } else { None };
    Ok(outgoing.map(|outgoing| (outgoing, incoming)))
}

/// The edges that `keep` takes. An undirected one is offered from both of its ends.
pub(crate) fn filter<V: Data>(
    job: &JobContext,
    (edges, ends): (Edges, Option<&Values<V>>),
    keep: impl Fn(ScannedEdge<V>) -> bool + Sync,
) -> Result<Arc<Engine>> {
    if !matches!(edges, Edges::Out | Edges::Simple) {
        let message = "a graph is derived from Edges::Out, or without direction from Edges::Simple";
        return Err(Error::new(ErrorKind::InvalidArgument, message));
    }
    job.require_lists()?;
    let (store, is_directed) = (&job.engine().store, job.is_directed() && edges == Edges::Out);
    let lists = directions(is_directed, |direction| {
        let scanned = Scanned::<V, ()> {
            edges: if is_directed { direction } else { edges },
            ends,
            values: None,
        };
        let Some(scan) = Scan::open(job, &scanned, writing(job, "filter edges"))? else {
            return Ok(None);
        };
        let is_kept = |edge: ScannedEdge<V>| {
            let ScannedEdge { source: target, target: source, .. } = edge;
            let (source_value, target_value) = (edge.target_value, edge.source_value);
            direction == Edges::Out && keep(edge)
                || (direction == Edges::In || !is_directed)
                    && keep(ScannedEdge { source, target, source_value, target_value, ..edge })
        };
        let written =
            write_lists(job, (store.facts().locality, is_directed), scan.workers(), |writers| {
                scan.run(writers, |writer, task| {
                    writer.write(task.vertices.clone(), |writer| {
                        task.for_each(|[source, target], edge| match is_kept(edge) {
                            true => writer.push(
                                source,
                                target,
                                job.is_weighted().then_some(edge.weight),
                            ),
                            false => Ok(()),
                        })
                    })
                })
            });
        written.map(Some)
    })?;
    let Some((outgoing, incoming)) = lists else { return Ok(job.engine().clone()) };
    Ok(job.engine().sibling(store.with_lists(
        job.runtime(),
        outgoing,
        incoming,
        job.is_weighted(),
    )?))
}

/// An edge for each pair of ends in `records`, which weighs what `weight_of` makes of their reduction.
pub(crate) fn from_records<T: Reduce>(
    records: &Records<[Vertex; 2], T>,
    is_directed: bool,
    weight_of: impl Fn(T) -> f64 + Sync,
) -> Result<Arc<Engine>> {
    let (job, is_weighted) = (&records.job, size_of::<T>() > 0);
    let store = &job.engine().store;
    let lists = directions(is_directed, |direction| {
        let mut memory = job.memory();
        let workers = memory.workers(2 * ListWriter::LEAST_BYTES);
        memory.take_each("page buffers", workers, ListWriter::LEAST_BYTES);
        let joiner = Joiner::new(job.engine(), &mut memory, "sorting records");
        let bytes =
            2 * records.len() * size_of::<ArcRecord<T>>() as u64 / job.runtime().ranks() as u64;
        if job.explained(PlanStep {
            bytes_read: bytes,
            bytes_written: bytes,
            ..memory.step("make edges of records", 0)
        })? {
            return Ok(None);
        }
        let arcs_of = match direction {
            _ if !is_directed => both_ways,
            Edges::Out => forward,
            _ => backward,
        };
        let (sort, workers) = (sort_arcs(records, &joiner, arcs_of)?, workers.min(joiner.workers));
        write_arcs((job, job.engine()), sort, (workers, is_directed), &weight_of).map(Some)
    })?;
    let Some((outgoing, incoming)) = lists else { return Ok(job.engine().clone()) };
    Ok(job.engine().sibling(store.with_lists(job.runtime(), outgoing, incoming, is_weighted)?))
}

/// Collective. The lists of the arcs in `sort`, whose ends are vertices of `engine`. Repeats are reduced.
pub(super) fn write_arcs<T: Reduce>(
    (job, engine): (&JobContext, &Engine),
    mut sort: Sort<ArcRecord<T>>,
    (workers, is_directed): (usize, bool),
    weight_of: impl Fn(T) -> f64 + Sync,
) -> Result<WrittenLists> {
    let write = |writer: &mut ListWriter<'_>, arcs: &mut Merge<'_, ArcRecord<T>>, end: u32| {
        while let Some(ArcRecord { ends, mut value }) =
            arcs.next_if(|arc| row_of(arc.ends) < end)?
        {
            while let Some(repeat) = arcs.next_if(|next| { next.ends } == ends)? {
                value = value.reduce(repeat.value);
            }
            writer.push(
                row_of(ends),
                ends as u32,
                (size_of::<T>() > 0).then(|| weight_of(value)),
            )?;
        }
        Ok(())
    };
    let count = engine.vertex_count() as u32;
    write_lists(job, (engine.store.facts().locality, is_directed), workers, |writers| {
        sort.share(
            writers,
            |ends| pair(row_of(ends), 0),
            |writer, mut arcs, keys| {
                let sources = keys.start.map_or(0, row_of)..keys.end.map_or(count, row_of);
                engine.partition.own(sources).try_for_each(|own| {
                    writer.write(own.clone(), |writer| write(writer, &mut arcs, own.end))
                })
            },
        )
    })
}

/// Each vertex's number among those that are `kept`, or else [`DROPPED`].
pub(crate) fn renumber(job: &JobContext, kept: &Values<u8>) -> Result<Array<u32>> {
    let mut numbers = Array::filled(job, DROPPED)?;
    if job.explained(PlanStep {
        bytes_read: kept.own().spilled_bytes(),
        bytes_written: numbers.spilled_bytes(),
        ..PlanStep::new(
            "number the vertices that stay",
            &[("vertex values", numbers.resident_bytes())],
        )
    })? {
        return Ok(numbers);
    }
    let (mut kept, mut cache, mut count, mut local) = (kept.reader()?, numbers.cache()?, 0, 0);
    let mut cursor = numbers.cursor(&mut cache);
    for vertex in 0..job.vertex_count() as u32 {
        let (is_kept, is_own) = (kept.read(vertex)? != 0, job.partition().has(vertex));
        if is_kept && is_own {
            *cursor.get_mut(local)? = count;
        }
        (count, local) = (count + u32::from(is_kept), local + u32::from(is_own));
    }
    numbers.flush(&mut cache).map(|()| numbers)
}

/// A store of the vertices that have new `numbers`, whose lists are yet to be replaced.
pub(super) fn kept_vertices(job: &JobContext, numbers: &Values<u32>) -> Result<Store> {
    let kept = |visit: &mut dyn FnMut(u32) -> Result<()>| {
        let mut numbers = numbers.reader()?;
        (0..job.vertex_count() as u32).try_for_each(|vertex| match numbers.read(vertex)? {
            DROPPED => Ok(()),
            _ => visit(vertex),
        })
    };
    job.require_lists()?;
    let old = &job.engine().store;
    if job.is_explaining() { Ok(old.clone()) } else { old.with_vertices(job.runtime(), &kept) }
}

/// The vertices that have new `numbers`, and the edges among them.
pub(crate) fn induce(job: &JobContext, numbers: &Values<u32>) -> Result<Arc<Engine>> {
    let (runtime, store) = (job.runtime(), kept_vertices(job, numbers)?);
    let lists = directions(job.is_directed(), |edges| {
        let scanned = Scanned::<u32, ()> { edges, ends: Some(numbers), values: None };
        let Some(scan) = Scan::open(job, &scanned, writing(job, "drop vertices"))? else {
            return Ok(None);
        };
        let written = write_lists(
            job,
            (store.facts().locality, job.is_directed()),
            scan.workers(),
            |writers| {
                scan.run(writers, |writer, mut task| {
                    let mut new = None;
                    for vertex in task.vertices.clone() {
                        let number = task.value_of(vertex)?;
                        if number != DROPPED {
                            new.get_or_insert(number..number).end = number + 1;
                        }
                    }
                    let Some(new) = new else { return Ok(()) };
                    writer.write(new, |writer| {
                        task.for_each::<()>(|_, edge| {
                            match [edge.source_value, edge.target_value] {
                                [DROPPED, _] | [_, DROPPED] => Ok(()),
                                [source, target] => writer.push(
                                    source,
                                    target,
                                    job.is_weighted().then_some(edge.weight),
                                ),
                            }
                        })
                    })
                })
            },
        );
        written.map(Some)
    })?;
    let Some((outgoing, incoming)) = lists else { return Ok(job.engine().clone()) };
    Ok(job.engine().successor(store.with_lists(runtime, outgoing, incoming, job.is_weighted())?))
}

/// Which way values are carried between a graph and one with fewer vertices.
#[derive(Clone, Copy)]
pub(crate) enum Carry {
    In,
    Back,
}

/// Values of `job`'s vertices from those of their counterparts, or else `missing`.
pub(crate) fn carry<T: Data>(
    job: &JobContext,
    (way, numbers): (Carry, &Values<u32>),
    values: &Values<T>,
    missing: T,
) -> Result<Array<T>> {
    let (numbers, values, mut carried) =
        (numbers.own(), values.own(), Array::filled(job, missing)?);
    if job.explained(PlanStep {
        bytes_read: numbers.spilled_bytes() + values.spilled_bytes(),
        bytes_written: carried.spilled_bytes(),
        ..PlanStep::new("carry values", &[("vertex values", carried.resident_bytes())])
    })? {
        return Ok(carried);
    }
    let mut caches = [numbers.cache()?, values.cache()?, carried.cache()?];
    let [numbers_cache, values_cache, carried_cache] = &mut caches;
    let (mut cursor, mut new_local) = (carried.cursor(carried_cache), 0);
    numbers.partition().blocks(0..numbers.len()).try_for_each(|block: Block| {
        job.runtime().check_cancelled()?;
        let all = block.locals.clone().zip(numbers.read_block(numbers_cache, &block)?);
        for (local, _) in all.filter(|(_, number)| **number != DROPPED) {
            let (from, to) = match way {
                Carry::In => (local, new_local),
                Carry::Back => (new_local, local),
            };
            *cursor.get_mut(to)? = values.read(values_cache, from)?;
            new_local += 1;
        }
        Ok(())
    })?;
    carried.flush(carried_cache).map(|()| carried)
}
