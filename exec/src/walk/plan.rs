//! Sizes the windows of a walk from the free memory.

use crate::edges::{Part, View};
use crate::gather::Gather;
use crate::{Job, PlanStep, Reduce, Values};
use kwalk_buffer::{KIB, MIB, PAGE_BYTES, PageReader, Result};
use kwalk_storage::NeighborBuffer;

/// A parent list entry, and its place in the buffer that sorts it.
const ENTRY_BYTES: usize = 16;
const STEP_BYTES: usize = size_of::<super::level::Node>();
const MIN_WINDOW_BYTES: usize = 16 * KIB;
/// Every worker reads the inner levels once per window, so a small budget is better left to few.
const MIN_WORKER_BYTES_OUT_OF_CORE: usize = 8 * MIB;
/// Larger windows save little reading, and are slower to probe and harder to balance.
const MAX_WINDOW_EDGES: usize = 32 * MIB;

pub(super) struct Split {
    pub workers: usize,
    pub levels: Vec<LevelSizes>,
    /// A power of two.
    pub marks_len: usize,
    pub gather_bytes: usize,
    pool_bytes: usize,
}

pub(super) struct LevelSizes {
    pub reader_bytes: usize,
    /// Entries of the parent list that leads here.
    pub entries: usize,
    /// Steps that the next level can point back to.
    pub nodes: usize,
    pub neighbors: usize,
}

impl LevelSizes {
    fn window_bytes(&self) -> usize {
        self.entries * ENTRY_BYTES + self.nodes * STEP_BYTES + self.neighbors * 4
    }
}

fn edges_of(view: &View<'_>) -> usize {
    view.table().entries() as usize / if view.part == Part::Earlier { 2 } else { 1 }
}

impl Split {
    pub fn new<U: Reduce>(job: &Job, views: &[View<'_>], updates: &Values<U>) -> Result<Self> {
        let (runtime, vertices, depth) = (job.runtime(), job.engine().vertex_count(), views.len());
        // The pool keeps some, for the hubs' pages that every window wants.
        let free_bytes = runtime.plannable_bytes().saturating_sub(updates.cache_bytes()) / 8 * 7;
        let spill_bytes =
            if updates.spilled_bytes() > 0 { Gather::<U>::MIN_SPILL_BYTES } else { 0 };
        let fixed_bytes = PAGE_BYTES + (depth + 1) * size_of::<NeighborBuffer>();
        let least_bytes = fixed_bytes + spill_bytes + depth * (PAGE_BYTES + MIN_WINDOW_BYTES);
        if least_bytes > runtime.plannable_bytes() {
            return Err(runtime
                .budget()
                .refusal(least_bytes - free_bytes, &format!("a walk of {depth} levels")));
        }
        let in_core =
            views.iter().all(|view| view.table().pages().size_bytes() < free_bytes as u64 / 4);
        let wanted_bytes =
            (2 * least_bytes).max(if in_core { 0 } else { MIN_WORKER_BYTES_OUT_OF_CORE });
        let workers = (free_bytes / wanted_bytes).clamp(1, runtime.team().size());

        let sends_bytes =
            if size_of::<U>() == 0 { 0 } else { (free_bytes / 16).min(workers * 4 * MIB) };
        let gather_bytes =
            Gather::<U>::bins_bytes(workers, vertices) + sends_bytes.max(workers * spill_bytes);
        let worker_bytes =
            (free_bytes.saturating_sub(gather_bytes) / workers).saturating_sub(fixed_bytes);
        let marks_len = vertices
            .next_power_of_two()
            .min(1 << runtime.window_bytes(worker_bytes / 16).max(64).ilog2());
        let outer_reader_bytes = PageReader::memory_bytes((worker_bytes / 16 / depth).min(MIB));
        let last_reader_bytes = PageReader::memory_bytes(worker_bytes / 10);
        let windows_bytes = worker_bytes
            .saturating_sub(marks_len + (depth - 1) * outer_reader_bytes + last_reader_bytes);

        // An outer level has room for one list entry and one follow per edge, and a step per four.
        let last_neighbors = (runtime.window_bytes(windows_bytes / 16) / 4).min(vertices).max(16);
        let outer_bytes = runtime
            .window_bytes(windows_bytes.saturating_sub(4 * last_neighbors) / (depth - 1).max(1));
        let mut levels: Vec<LevelSizes> = Vec::new();
        let mut entries = 0;
        for (level, view) in views[..depth - 1].iter().enumerate() {
            let nodes_share = if level == 0 { 16 } else { 4 };
            // Several windows per worker, so that all finish at about the same time.
            let balanced = if level == 0 && workers > 1 {
                edges_of(view) / (8 * workers)
            } else {
                2 * edges_of(view)
            };
            let edges = (outer_bytes / (4 + ENTRY_BYTES + STEP_BYTES / nodes_share))
                .min(balanced.clamp(16 * KIB, MAX_WINDOW_EDGES))
                .max(16);
            levels.push(LevelSizes {
                reader_bytes: outer_reader_bytes,
                entries,
                nodes: (edges / nodes_share).max(2),
                neighbors: edges,
            });
            entries = edges;
        }
        levels.push(LevelSizes {
            reader_bytes: last_reader_bytes,
            entries,
            nodes: 0,
            neighbors: last_neighbors,
        });

        let each_bytes: usize =
            levels.iter().map(|level| level.window_bytes() + level.reader_bytes).sum();
        let pool_bytes = runtime
            .plannable_bytes()
            .saturating_sub(gather_bytes + workers * (each_bytes + marks_len + fixed_bytes));
        Ok(Self { workers, levels, marks_len, gather_bytes, pool_bytes })
    }

    /// The plan for a walk that follows every edge of the first level. Deeper levels are taken to
    /// have as many steps, which only the program could know better.
    pub fn step<U: Reduce>(&self, job: &Job, views: &[View<'_>], updates: &Values<U>) -> PlanStep {
        let first = &self.levels[0];
        let windows = match self.levels.len() {
            1 => 1,
            _ => (edges_of(&views[0]) / first.neighbors
                + job.engine().vertex_count() / first.nodes / 2)
                .max(1) as u64,
        };
        let table_bytes = |view: &View<'_>| view.table().pages().size_bytes();
        // An oriented walk only reaches back from its window: on average to about two thirds.
        let reached_bytes = |view: &View<'_>| {
            if view.part == Part::Earlier { table_bytes(view) / 3 * 2 } else { table_bytes(view) }
        };
        let inner_bytes: u64 = views[1..]
            .iter()
            .map(|view| reached_bytes(view).saturating_sub(self.pool_bytes as u64))
            .sum();
        let sum = |bytes: fn(&LevelSizes) -> usize| {
            self.workers * self.levels.iter().map(bytes).sum::<usize>()
        };
        let memory = [
            ("vertex values", updates.resident_bytes()),
            ("windows of lists and parent lists", sum(LevelSizes::window_bytes)),
            ("mark tables", self.workers * self.marks_len),
            ("gathering updates", self.gather_bytes),
            ("read-ahead", sum(|level| level.reader_bytes)),
            ("page pool", self.pool_bytes),
        ];
        PlanStep {
            windows,
            bytes_read: table_bytes(&views[0]) + windows * inner_bytes,
            bytes_written: updates.spilled_bytes(),
            ..PlanStep::new("walk", &memory)
        }
    }
}
