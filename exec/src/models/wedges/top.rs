//! Each root's best ends, which are picked as its sums are drained, so that no other pair is kept.
//!
//! A window holds the values of a range of ends, and there is a pass for each range.

use super::picker::{Judge, MOST_WAITING, Picker};
use super::plan::MemoryPlan;
use super::worker::Worker;
use super::{PURPOSE, Query, Shared, next_ends, views_of};
use crate::api::{Data, Key, Max, Min, Reduce, Vertex, Wedge, Weight};
use crate::context::JobContext;
use crate::data::{RecordWriter, Records, Values};
use crate::ops::checkpoint::{RangeFold, SavedRecords};
use kwalk_buffer::{Buffer, Result, prefetch};

/// Collective. The `count` least keys of each root, and whether there may be more.
pub(crate) fn pick<V: Data, W: Weight, S: Reduce, E: Data, K: Key>(
    job: &JobContext,
    query: &Query<'_, V>,
    (count, values): (u64, &Values<E>),
    term: impl Fn(Wedge<V, W>) -> S + Sync,
    key_of: impl Fn(Vertex, [E; 2], S) -> Option<K> + Sync,
    best_key: impl Fn(E, S) -> Option<K> + Sync,
) -> Result<(Records<Vertex, K>, bool)> {
    values.check_owner(job)?;
    // Its total is the number of files of picked keys.
    let mut fold = RangeFold::<Max<u64>>::new::<(S, K)>(job)?;
    let (mut saved, picked) = (SavedRecords::new(job)?, RecordWriter::new(job)?);
    let (views, memory) = (views_of::<V, S>(job, query)?, job.memory());
    let (runtime, numbering, vertices) = (job.runtime(), job.numbering(), job.vertex_count());
    let window_len = memory.window_len(memory.part(8), size_of::<E>()) as u64;
    let Min(window_len) = job.engine().combine(Min(window_len.clamp(1, vertices.max(1))))?;
    // A smaller budget may not be able to finish the range of ends that was under way.
    if fold.is_interrupted() && u64::from(fold.label[1] - fold.label[0]) > window_len {
        fold.start_again()?;
    }
    fold.saver.iter().try_for_each(|saver| saved.restore(saver, fold.total.0))?;
    let mut window = Buffer::with_capacity(runtime.budget(), window_len as usize, PURPOSE)?;
    let most_keys = memory.window_len(memory.part(32) / runtime.team().size(), size_of::<K>());
    let keys_len = count.saturating_mul(2).min(most_keys as u64).max(1) as usize;
    let waiting_bytes = memory.part(64) / runtime.team().size();
    let waiting_len =
        memory.window_len(waiting_bytes, Picker::<S, K>::BYTES_PER_WAITING).clamp(1, MOST_WAITING);
    let mut pickers = job.equip_workers(|| {
        let picker = Picker::new(runtime.budget(), count as usize, keys_len, waiting_len)?;
        Ok((values.reader()?, picker))
    })?;

    while let Some(ends) = next_ends(job, &fold, window_len) {
        let for_saving = fold.saver.as_ref().map_or(0, |_| saved.memory_bytes);
        let for_saving = runtime.budget().reserve(for_saving, "checkpoints")?;
        let (start, plan) = (ends.0.start, MemoryPlan::new::<V, W, S>(job, query, views, ends)?);
        drop(for_saving);
        if job.explained(plan.step.clone())? {
            break;
        }
        window.clear();
        for end in plan.ends.clone() {
            window.push(pickers[0].0.read(end)?);
        }
        let shared = Shared::load(job, query, views, &plan)?;
        let equip = |picker| Ok((Worker::new(&shared, &plan)?, picker));
        let mut workers: Vec<_> =
            pickers.iter_mut().take(plan.workers).map(equip).collect::<Result<_>>()?;
        fold.pass_saving(
            [start, plan.ends.end],
            shared.roots(&plan),
            &mut workers,
            |(worker, (of_roots, picker)), roots| {
                worker.run(roots, &term, &mut |root, sums| {
                    let of_root = of_roots.read(root)?;
                    let of_end = |end: u32| &window[(end - start) as usize];
                    let judge = Judge {
                        fetch: |end| prefetch(of_end(end)),
                        key_of: |end, sum| {
                            key_of(numbering.vertex(end), [of_root, *of_end(end)], sum)
                        },
                        best_key: |sum| best_key(of_root, sum),
                        keep: |key| picked.push(numbering.vertex(root), key),
                    };
                    sums.drain(
                        #[inline(always)]
                        |end, sum| {
                            if !picker.add(end, sum) {
                                picker.judge(&judge);
                            }
                        },
                    )?;
                    picker.judge(&judge);
                    picker.finish(judge.keep);
                    Ok(())
                })?;
                Ok(Max(0))
            },
            &mut |saver, files| {
                picked.hand_over(|new| saved.add(saver, new)).map(|()| *files = Max(saved.files))
            },
        )?;
    }
    let has_more =
        fold.label[0] > 0 || saved.files > 0 || (keys_len as u64) < count.saturating_mul(2);
    let Max(has_more) = job.engine().combine(Max(u8::from(has_more)))?;
    fold.finish();
    let mut parts = picked.close()?.parts;
    parts.push(saved.finish()?);
    Ok((Records::new(job, parts)?, has_more == 1))
}
