//! Operations that visit every vertex once and follow no edges.

use crate::api::{Data, Or, Reduce, Vertex};
use crate::context::{JobContext, PlanStep};
use crate::data::source::{Reader, numbered};
use crate::data::values::make_values;
use crate::data::values::{Array, for_each_block};
use crate::data::{Source, Values, VertexSet};
use crate::ops::gather::Gather;
use kwalk_buffer::{Buffer, Result};

pub(crate) fn map<S: Source, T: Data>(
    job: &JobContext,
    source: S,
    make: impl Fn(Vertex, S::Item) -> T + Sync,
) -> Result<Values<T>> {
    map_into(job, Array::filled, source, make)
}

/// Moves `values` to scratch space, unless they are small.
pub(crate) fn set_aside<T: Data>(job: &JobContext, values: Values<T>) -> Result<Values<T>> {
    let runtime = job.runtime();
    let is_large =
        values.own().resident_bytes() > runtime.window_bytes(runtime.usable_bytes()) / 64;
    if job.operate(|| job.engine().combine(Or(u8::from(is_large))))? == Or(0) {
        return Ok(values);
    }
    let without_head =
        |job: &JobContext, fill| Array::with_head(job, &job.engine().partition, 0, fill);
    map_into(job, without_head, &values, |_, value| value)
}

fn map_into<S: Source, T: Data>(
    job: &JobContext,
    new_array: fn(&JobContext, T) -> Result<Array<T>>,
    source: S,
    make: impl Fn(Vertex, S::Item) -> T + Sync,
) -> Result<Values<T>> {
    let (source, make) = (&source, &make);
    make_values(job, || {
        // Opened first, as it may derive a layout, for which it should have all the memory.
        let disk_bytes = source.open(job)?.disk_bytes();
        let mut values = new_array(job, T::zeroed())?;
        let step = PlanStep {
            bytes_read: disk_bytes,
            bytes_written: values.spilled_bytes(),
            ..PlanStep::new("map vertices", &[("vertex values", values.resident_bytes())])
        };
        values.require_cache()?;
        if job.explained(step)? {
            return Ok(values);
        }
        let mut workers = job.equip_workers(|| Ok((source.open(job)?, values.cache()?)))?;
        let blocks = values.blocks();
        for_each_block(
            job.engine(),
            job.own_vertices(),
            &mut workers,
            |(reader, cache), block| {
                let items = numbered(job, reader, block)?;
                blocks.change(cache, block, |made| {
                    made.iter_mut()
                        .zip(items)
                        .for_each(|(value, (vertex, item))| *value = make(vertex, item))
                })
            },
        )?;
        workers.iter_mut().try_for_each(|worker| values.flush(&mut worker.1))?;
        Ok(values)
    })
}

pub(crate) fn fold<S: Source, R: Reduce>(
    job: &JobContext,
    source: S,
    term: impl Fn(Vertex, S::Item) -> R + Sync,
) -> Result<R> {
    let (source, term) = (&source, &term);
    job.operate(|| {
        let bytes_read = source.open(job)?.disk_bytes();
        if job.explained(PlanStep { bytes_read, ..PlanStep::new("fold vertices", &[]) })? {
            return Ok(R::IDENTITY);
        }
        let mut workers = job.equip_workers(|| Ok((source.open(job)?, R::IDENTITY)))?;
        for_each_block(
            job.engine(),
            job.own_vertices(),
            &mut workers,
            |(reader, total), block| {
                *total = numbered(job, reader, block)?
                    .fold(*total, |total, (vertex, item)| total.reduce(term(vertex, item)));
                Ok(())
            },
        )?;
        job.engine()
            .combine(workers.iter().fold(R::IDENTITY, |total, worker| total.reduce(worker.1)))
    })
}

pub(crate) fn group<S: Source, U: Reduce>(
    job: &JobContext,
    source: S,
    send: impl Fn(Vertex, S::Item) -> Option<(Vertex, U)> + Sync,
) -> Result<Values<U>> {
    let (source, send) = (&source, &send);
    make_values(job, || {
        let disk_bytes = source.open(job)?.disk_bytes();
        let mut values = Array::filled(job, U::IDENTITY)?;
        let spilled_bytes =
            values.spilled_bytes() / size_of::<U>().max(1) as u64 * (4 + size_of::<U>()) as u64;
        let step = PlanStep {
            bytes_read: disk_bytes + spilled_bytes,
            bytes_written: values.spilled_bytes() + spilled_bytes,
            ..PlanStep::new("group by vertex", &[("vertex values", values.resident_bytes())])
        };
        if job.explained(step)? {
            return Ok(values);
        }
        // A worker reduces the updates within a block on disk itself, which spares their sorting.
        let head_len = values.head().len();
        let keeps_own = job.is_alone() && head_len < values.len();
        let mut equipment = job.equip_workers(|| {
            let len = if keeps_own { job.engine().block_vertices() } else { 0 };
            let own =
                Buffer::filled(job.runtime().budget(), len, U::IDENTITY, "gathering updates")?;
            Ok((source.open(job)?, own, values.cache()?))
        })?;
        let count = equipment.len();
        let mut gather = Gather::new(job, count, head_len, job.memory().part(4) * 3, true)?;
        let (head, tail) = values.head_and_tail();
        gather.open(job, head, |intake| {
            intake.collect(count, |outlets| {
                let mut workers: Vec<_> = equipment.iter_mut().zip(outlets).collect();
                let all = job.own_vertices();
                for_each_block(
                    job.engine(),
                    all,
                    &mut workers,
                    |((reader, own, cache), outlet), block| {
                        let keeps_own = keeps_own && block.locals.start as usize >= head_len;
                        let own = &mut own[..if keeps_own { block.vertices.len() } else { 0 }];
                        let updates = numbered(job, reader, block)?
                            .filter_map(|(vertex, item)| send(vertex, item));
                        let mut is_changed = false;
                        for (target, update) in updates {
                            let target = job.numbering().number(target);
                            match own.get_mut(target.wrapping_sub(block.vertices.start) as usize) {
                                Some(sum) => (*sum, is_changed) = (sum.reduce(update), true),
                                None => outlet.send(target, update)?,
                            }
                        }
                        if is_changed {
                            tail.change(cache, block, |sums| sums.copy_from_slice(own))?;
                            own.fill(U::IDENTITY);
                        }
                        Ok(())
                    },
                )
            })
        })?;
        drop(tail);
        equipment.into_iter().try_for_each(|(_, _, mut cache)| values.flush(&mut cache))?;
        gather.apply_spilled(&mut values)?;
        Ok(values)
    })
}

/// Lets `change` change each vertex's value in place. Returns the vertices for which it says true.
pub(crate) fn apply_to<S: Source, T: Data>(
    job: &JobContext,
    values: &mut Values<T>,
    source: S,
    change: impl Fn(Vertex, &mut T, S::Item) -> bool + Sync,
) -> Result<VertexSet> {
    values.check_owner(job)?;
    let (source, change) = (&source, &change);
    job.operate(|| values.change(|values| apply(job, values, source, change)))
}

pub(crate) fn select<S: Source>(
    job: &JobContext,
    source: S,
    chosen: impl Fn(Vertex, S::Item) -> bool + Sync,
) -> Result<VertexSet> {
    let (source, chosen) = (&source, |vertex, (): &mut (), item| chosen(vertex, item));
    job.operate(|| apply(job, &mut Array::filled(job, ())?, source, chosen))
}

fn apply<S: Source, T: Data>(
    job: &JobContext,
    values: &mut Array<T>,
    source: &S,
    change: impl Fn(Vertex, &mut T, S::Item) -> bool + Sync,
) -> Result<VertexSet> {
    let spilled_bytes = values.spilled_bytes();
    let step = PlanStep {
        bytes_read: source.open(job)?.disk_bytes() + spilled_bytes,
        bytes_written: spilled_bytes,
        ..PlanStep::new("apply to vertices", &[("vertex values", values.resident_bytes())])
    };
    if job.explained(step)? {
        return VertexSet::collect(job, 1, 0, |_| Ok(()));
    }
    let mut equipment = job.equip_workers(|| Ok((source.open(job)?, values.cache()?)))?;
    let blocks = values.blocks();
    let chosen = VertexSet::collect(job, equipment.len(), job.vertex_count(), |members| {
        let mut workers = Vec::from_iter(equipment.iter_mut().zip(members));
        for_each_block(
            job.engine(),
            job.own_vertices(),
            &mut workers,
            |((reader, cache), members), block| {
                let items = block.vertices.clone().zip(numbered(job, reader, block)?);
                blocks.change(cache, block, |values| {
                    values.iter_mut().zip(items).try_for_each(
                        |(value, (number, (vertex, item)))| {
                            if change(vertex, value, item) { members.add(number) } else { Ok(()) }
                        },
                    )
                })?
            },
        )
    })?;
    drop(blocks);
    equipment.iter_mut().try_for_each(|(_, cache)| values.flush(cache))?;
    Ok(chosen)
}
