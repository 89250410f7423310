//! Each root's best ends, which are picked as its sums are drained, so that no other pair is kept.
//!
//! A window holds the values of a range of ends, and there is a pass for each range.

use super::hubs::HubLists;
use super::plan::MemoryPlan;
use super::worker::Worker;
use super::{PURPOSE, Query, Shared, views_of};
use crate::api::{Data, Key, Min, Reduce, Vertex, Wedge, Weight};
use crate::context::JobContext;
use crate::context::schedule::run_tasks;
use crate::data::{RecordWriter, Values};
use kwalk_buffer::{Buffer, Result};

/// What to pick, and where it goes.
pub(crate) struct Picking<'a, E, K> {
    pub count: u64,
    pub values: &'a Values<E>,
    /// Gets at least the `count` least keys of each root, and perhaps more.
    pub picked: &'a RecordWriter<Vertex, K>,
}

pub(crate) fn pick<V: Data, W: Weight, S: Reduce, E: Data, K: Key>(
    job: &JobContext,
    query: &Query<'_, V>,
    Picking { count, values, picked }: Picking<'_, E, K>,
    term: impl Fn(Wedge<V, W>) -> S + Sync,
    key_of: impl Fn(Vertex, [E; 2], S) -> Option<K> + Sync,
) -> Result<()> {
    values.check_owner(job)?;
    let (views, memory) = (views_of::<V, S>(job, query)?, job.memory());
    let (runtime, numbering, vertices) = (job.runtime(), job.numbering(), job.vertex_count());
    let window_len = memory.window_len(memory.part(8), size_of::<E>()) as u64;
    let Min(window_len) = job.engine().combine(Min(window_len.clamp(1, vertices.max(1))))?;
    let mut window = Buffer::with_capacity(runtime.budget(), window_len as usize, PURPOSE)?;
    let most_keys = memory.window_len(memory.part(32) / runtime.team().size(), size_of::<K>());
    let keys_len = count.saturating_mul(2).min(most_keys as u64).max(1) as usize;
    let mut pickers = job.equip_workers(|| {
        let keys = Buffer::with_capacity(runtime.budget(), keys_len, PURPOSE)?;
        Ok((values.reader()?, Least { keys, count: count as usize, bound: K::GREATEST }))
    })?;

    let mut start = 0;
    while u64::from(start) < vertices {
        let ends = start..(u64::from(start) + window_len).min(vertices) as u32;
        let plan = MemoryPlan::new::<V, W, S>(job, query, views, (ends, true))?;
        if job.explained(plan.step.clone())? {
            return Ok(());
        }
        window.clear();
        for end in plan.ends.clone() {
            window.push(pickers[0].0.read(end)?);
        }
        let hubs = HubLists::load(job, views[1], &plan, query.middles)?;
        let shared =
            Shared { job, query, views: [views[0], views[1]], hubs, ends: plan.ends.clone() };
        let equip = |picker| Ok((Worker::new(&shared, &plan)?, picker));
        let mut workers: Vec<_> =
            pickers.iter_mut().take(plan.workers).map(equip).collect::<Result<_>>()?;
        let tasks = job.partition().tasks(views[0].table(), 0..vertices as u32, plan.tasks);
        run_tasks(runtime, &mut workers, tasks.len(), |(worker, (roots, least)), mut claims| {
            claims.try_for_each(|task| {
                runtime.progress("summing wedges", task as u64, Some(tasks.len() as u64))?;
                worker.run(tasks[task].clone(), &term, &mut |root, sums| {
                    let of_root = roots.read(root)?;
                    let keep = |key| picked.push(numbering.vertex(root), key);
                    sums.drain(|end, sum| {
                        let of_end = window[(end - start) as usize];
                        if let Some(key) = key_of(numbering.vertex(end), [of_root, of_end], sum) {
                            least.offer(key, keep);
                        }
                    })?;
                    least.finish(keep);
                    Ok(())
                })
            })
        })?;
        job.count_round();
        start = plan.ends.end;
    }
    Ok(())
}

/// The `count` least of one root's keys. If there is no room to choose among them, it keeps more.
struct Least<K> {
    keys: Buffer<K>,
    count: usize,
    /// There are enough keys that do not come after this.
    bound: K,
}

impl<K: Key> Least<K> {
    #[inline]
    fn offer(&mut self, key: K, keep: impl Fn(K)) {
        if key.order(self.bound).is_gt() {
            return;
        }
        self.keys.push(key);
        if self.keys.room() == 0 {
            self.narrow();
            if self.keys.room() < self.keys.len().max(1) {
                self.hand_over(keep);
            }
        }
    }

    fn finish(&mut self, keep: impl Fn(K)) {
        self.narrow();
        self.hand_over(keep);
        self.bound = K::GREATEST;
    }

    fn narrow(&mut self) {
        if self.keys.len() > self.count {
            self.bound = *self.keys.select_nth_unstable_by(self.count, |a, &b| a.order(b)).1;
            self.keys.truncate(self.count);
        }
    }

    fn hand_over(&mut self, keep: impl Fn(K)) {
        self.keys.iter().copied().for_each(keep);
        self.keys.clear();
    }
}
