//! Follows a pointer from every vertex: directly to values that are resident or nearby, and by a
//! join to the others.

use super::join::{store_sorted, with_values};
use crate::api::{Data, Vertex};
use crate::context::{JobContext, PlanStep};
use crate::data::Values;
use crate::data::values::make_values;
use crate::data::values::{Array, for_each_block, foreign_vertex};
use kwalk_buffer::Result;
use kwalk_storage::{Keyed, Sort};

/// How many blocks of values one block of pointers may have read for it, rather than join.
const READS_PER_BLOCK: usize = 2;

pub(crate) fn lookup<T: Data>(
    job: &JobContext,
    pointers: &Values<Vertex>,
    values: &Values<T>,
    missing: T,
) -> Result<Values<T>> {
    let numbering = job.numbering();
    let target = |pointer: Vertex| (pointer != Vertex::NONE).then(|| numbering.number(pointer));
    follow(job, pointers, target, values, |value| value, missing)
}

/// Like [`lookup`], for any kind of pointer, and with each value converted on the way.
pub(crate) fn follow<P: Data, T: Data, R: Data>(
    job: &JobContext,
    pointers: &Values<P>,
    target: impl Fn(P) -> Option<u32> + Sync,
    values: &Values<T>,
    convert: impl Fn(T) -> R + Sync,
    missing: R,
) -> Result<Values<R>> {
    values.check_owner(job)?;
    follow_across(job, pointers, target, values, convert, missing)
}

/// The same where `values` may be those of a derived graph.
pub(crate) fn follow_across<P: Data, T: Data, R: Data>(
    job: &JobContext,
    pointers: &Values<P>,
    target: impl Fn(P) -> Option<u32> + Sync,
    values: &Values<T>,
    convert: impl Fn(T) -> R + Sync,
    missing: R,
) -> Result<Values<R>> {
    pointers.check_owner(job)?;
    let pointers = pointers.own();
    make_values(job, || {
        let mut found = Array::filled(job, missing)?;
        let (runtime, spilled_bytes) = (job.runtime(), values.own().spilled_bytes());
        let joins = spilled_bytes > 0 || !job.is_alone();
        let sort_bytes = if joins { job.memory().part(4) } else { 0 };
        let joined = spilled_bytes / size_of::<T>().max(1) as u64;
        let joined_bytes = joined * (8 + size_of::<Keyed<R>>()) as u64;
        let memory = [("vertex values", found.resident_bytes()), ("sorting", 2 * sort_bytes)];
        if job.explained(PlanStep {
            bytes_read: pointers.spilled_bytes() + spilled_bytes + joined_bytes,
            bytes_written: found.spilled_bytes() + joined_bytes,
            ..PlanStep::new("look up values", &memory)
        })? {
            return Ok(found);
        }
        let lanes = (sort_bytes / Sort::<u64>::MIN_LANE_BYTES).clamp(1, runtime.team().size());
        let mut requests =
            joins.then(|| Sort::new(runtime, lanes, sort_bytes, job.vertex_count())).transpose()?;
        find_nearby(job, pointers, &target, values, &convert, &mut found, requests.as_mut())?;
        if let Some(requests) = requests.filter(|requests| !requests.is_empty()) {
            let mut answers = Sort::new(runtime, lanes, sort_bytes, job.vertex_count())?;
            with_values(job, requests, values, answers.lanes(), |lane, asker, value| {
                lane.push(Keyed { key: asker, value: convert(value) })
            })?;
            store_sorted(&mut answers, &mut found, |slot, value| *slot = value)?;
        }
        Ok(found)
    })
}

/// Fills in what is cheap to read, and requests the rest, each with its asker's local number.
fn find_nearby<P: Data, T: Data, R: Data>(
    job: &JobContext,
    pointers: &Array<P>,
    target: impl Fn(P) -> Option<u32> + Sync,
    values: &Values<T>,
    convert: impl Fn(T) -> R + Sync,
    found: &mut Array<R>,
    requests: Option<&mut Sort<Keyed<u32>>>,
) -> Result<()> {
    let caches = job.equip_workers(|| Ok((pointers.cache()?, found.cache()?, values.reader()?)))?;
    let mut workers: Vec<_> = match requests {
        Some(requests) => caches.into_iter().zip(requests.lanes().iter_mut().map(Some)).collect(),
        None => caches.into_iter().map(|caches| (caches, None)).collect(),
    };
    let blocks = found.blocks();
    for_each_block(job.engine(), job.own_vertices(), &mut workers, |(caches, lane), block| {
        let pointers = block.locals.clone().zip(pointers.read_block(&mut caches.0, block)?);
        let mut reads_left = if job.engine().is_local() { READS_PER_BLOCK } else { 0 };
        blocks.change(&mut caches.1, block, |found| {
            for (slot, (local, &pointer)) in found.iter_mut().zip(pointers) {
                let Some(target) = target(pointer) else { continue };
                match (caches.2.read_cheaply(target, &mut reads_left)?, &mut *lane) {
                    (Some(value), _) => *slot = convert(value),
                    (None, Some(lane)) => lane.push(Keyed { key: target, value: local })?,
                    (None, None) => return Err(foreign_vertex()),
                }
            }
            Ok(())
        })?
    })?;
    workers.iter_mut().try_for_each(|(caches, _)| found.flush(&mut caches.1))
}
