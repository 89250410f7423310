//! Deals numbered tasks to workers: one queue per memory node, and stealing when it runs dry.
//!
//! A node gets the same stretch of tasks in every round, so the vertex values that its workers
//! touched first, and which therefore lie on that node, are the ones that they go on using.

use kwalk_buffer::{Result, Runtime};
use kwalk_storage::Table;
use parking_lot::{Mutex, MutexGuard};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

#[repr(align(128))]
struct Queue {
    next: AtomicUsize,
    end: usize,
}

struct Queues {
    by_node: Vec<Queue>,
    /// Set when a worker fails, so that the others stop early.
    closed: AtomicBool,
}

impl Queues {
    /// Each node gets tasks in proportion to its workers.
    fn new(worker_nodes: &[usize], tasks: usize) -> Self {
        let bound = |node: usize| {
            tasks * worker_nodes.iter().filter(|&&home| home < node).count() / worker_nodes.len()
        };
        let nodes = worker_nodes.iter().max().map_or(0, |last| last + 1);
        let by_node = (0..nodes)
            .map(|node| Queue { next: bound(node).into(), end: bound(node + 1) })
            .collect();
        Self { by_node, closed: false.into() }
    }
}

/// The tasks that one worker gets, as it asks for them.
pub(crate) struct Claims<'a> {
    queues: &'a Queues,
    node: usize,
}

impl Iterator for Claims<'_> {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        let (others, from_own) = self.queues.by_node.split_at(self.node);
        let take =
            |queue: &Queue| Some(queue.next.fetch_add(1, Relaxed)).filter(|&task| task < queue.end);
        from_own.iter().chain(others).find_map(take).filter(|_| !self.queues.closed.load(Relaxed))
    }
}

struct CloseOnDrop<'a>(&'a Queues);

impl Drop for CloseOnDrop<'_> {
    fn drop(&mut self) {
        self.0.closed.store(true, Relaxed);
    }
}

/// Has `workers` share the tasks `0..tasks`. A single task runs on the calling thread.
pub(crate) fn run_tasks<W: Send>(
    runtime: &Runtime,
    workers: &mut [W],
    tasks: usize,
    work: impl Fn(&mut W, Claims<'_>) -> Result<()> + Sync,
) -> Result<()> {
    let count = workers.len().min(tasks.max(1));
    let nodes = &runtime.team().worker_nodes()[..count];
    let queues = Queues::new(nodes, tasks);
    runtime.team().run(&mut workers[..count], |index, worker| {
        let on_error_or_panic = CloseOnDrop(&queues);
        work(worker, Claims { queues: &queues, node: nodes[index] })?;
        std::mem::forget(on_error_or_panic);
        Ok(())
    })
}

/// A range of pages or blocks, cut into tasks. Pages hold about equally many edges, so do tasks.
#[derive(Clone)]
pub(crate) struct Chunks {
    items: Range<usize>,
    per_task: usize,
}

impl Chunks {
    /// Tasks long enough for one large read, unless that would leave workers idle.
    pub fn new(items: Range<usize>, workers: usize) -> Self {
        Self { per_task: (items.len() / (8 * workers)).clamp(1, 16), items }
    }

    /// Longer tasks for blocks of values, since reading ahead starts afresh with each.
    pub fn of_blocks(items: Range<usize>, workers: usize) -> Self {
        let least = (items.len() / (2 * workers)).clamp(1, 32);
        Self { per_task: (items.len() / (8 * workers)).clamp(least, 64), items }
    }

    pub fn tasks(&self) -> usize {
        self.items.len().div_ceil(self.per_task)
    }

    pub fn items_of(&self, task: usize) -> Range<usize> {
        let start = self.items.start + task * self.per_task;
        start..self.items.end.min(start + self.per_task)
    }
}

/// Cuts `vertices` into up to `count` ranges, which have about equally many pages of `table`.
pub(crate) fn cut_by_pages(table: &Table, vertices: Range<u32>, count: usize) -> Vec<Range<u32>> {
    let pages = &table.index()[table.pages_of(vertices.clone())];
    let cuts = pages.iter().step_by(pages.len().div_ceil(count).max(1)).skip(1);
    let ends = cuts.map(|page| page.first_row.max(vertices.start)).chain([vertices.end]);
    let ranges = ends.scan(vertices.start, |start, end| Some(std::mem::replace(start, end)..end));
    ranges.filter(|range| !range.is_empty()).collect()
}

/// A slice cut into ranges that each have one writer at a time.
pub(crate) struct Shards<'a, T>(Vec<Mutex<&'a mut [T]>>);

impl<'a, T> Shards<'a, T> {
    /// Cuts at each of the ascending `cuts`.
    pub fn new(mut rest: &'a mut [T], cuts: impl Iterator<Item = usize>) -> Self {
        let (mut start, len) = (0, rest.len());
        let shard = |cut: usize| {
            let end = cut.clamp(start, len);
            Mutex::new(
                rest.split_off_mut(..end - std::mem::replace(&mut start, end)).unwrap_or_default(),
            )
        };
        Self(cuts.chain([len]).map(shard).collect())
    }

    /// Cuts into shards of `len` values.
    pub fn even(values: &'a mut [T], len: usize) -> Self {
        Self(values.chunks_mut(len).map(Mutex::new).collect())
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn lock(&self, shard: usize) -> MutexGuard<'_, &'a mut [T]> {
        self.0[shard].lock()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use kwalk_buffer::{Error, ErrorKind, MIB, RuntimeOptions, Topology};

    fn four_nodes() -> Runtime {
        let topology =
            Topology::from_nodes((0..4).map(|node| vec![2 * node, 2 * node + 1]).collect());
        Runtime::new(RuntimeOptions {
            topology: Some(topology),
            ..RuntimeOptions::new(64 * MIB, 8)
        })
        .unwrap()
    }

    #[test]
    fn a_worker_empties_its_own_node_before_stealing() {
        let queues = Queues::new(four_nodes().team().worker_nodes(), 12);
        let claims = |node| Claims { queues: &queues, node };
        assert_eq!(claims(3).next(), Some(9));
        assert_eq!(claims(2).collect::<Vec<_>>(), [6, 7, 8, 10, 11, 0, 1, 2, 3, 4, 5]);
        assert_eq!(claims(0).next(), None);
    }

    #[test]
    fn every_task_runs_once_and_workers_start_on_their_own_node() {
        let (runtime, started) = (four_nodes(), std::sync::Barrier::new(8));
        let mut taken = vec![Vec::new(); 8];
        run_tasks(&runtime, &mut taken, 1000, |taken, mut claims| {
            taken.extend(claims.next());
            started.wait();
            taken.extend(claims);
            Ok(())
        })
        .unwrap();
        let first_nodes: Vec<_> = taken.iter().map(|tasks| tasks[0] / 250).collect();
        assert_eq!(first_nodes, [0, 1, 2, 3, 0, 1, 2, 3]);
        let mut all = taken.concat();
        all.sort_unstable();
        assert_eq!(all, (0..1000).collect::<Vec<_>>());
    }

    #[test]
    fn a_failure_stops_the_other_workers() {
        let mut fails = [false, false, true, false];
        let outcome =
            run_tasks(&four_nodes(), &mut fails, usize::MAX / 16, |&mut fails, claims| {
                if fails {
                    return Err(Error::new(ErrorKind::Io, "broken"));
                }
                claims.for_each(drop);
                Ok(())
            });
        assert_eq!(outcome.unwrap_err().to_string(), "broken");
    }
}
