//! Sizes the windows of a walk from the free memory.

use super::batch::{ListBatch, MAX_PACKED_LEN};
use super::extras::ExtraBytes;
use super::intersect::Marks;

use super::uses::Attachments;
use crate::api::{Pair, Reduce, Vertex};
use crate::context::memory::MemoryPlanner;
use crate::context::{JobContext, PlanStep};
use crate::data::VertexSet;
use crate::data::spill_buffer::SpillWriter;
use crate::data::values::Array;
use crate::ops::edges::{Part, View};
use crate::ops::gather::Gather;
use kwalk_buffer::{KIB, MIB, PAGE_BYTES, PageReader, Result};
use kwalk_storage::{NeighborBuffer, PageSummary};

/// A parent list entry, and its place in the buffer that sorts it.
const ENTRY_BYTES: usize = 16;
const STEP_BYTES: usize = size_of::<super::window::Node>();
const MIN_WINDOW_BYTES: usize = 4 * KIB;
/// A list entry, and its share of the rows of bits.
const NEIGHBOR_BYTES: usize = 6;
const DECODER_BYTES: usize = size_of::<NeighborBuffer>();
/// Every worker reads the inner levels once per window, so a small budget is better left to few.
const MIN_WORKER_BYTES_OUT_OF_CORE: usize = 8 * MIB;
/// Larger windows save little reading, and are slower to probe and harder to balance.
const MAX_WINDOW_EDGES: usize = 32 * MIB;
/// Where nothing is read twice, a window of this many edges is probed from the processor's cache.
const CACHED_WINDOW_EDGES: usize = 3 * MIB / 2;
/// Past this many windows, decoding the inner lists again costs more than the cache saves.
const MAX_WINDOWS_IN_CORE: usize = 48;
/// Start vertices are taken so many at a time.
const START_ENTRIES: usize = 512;

pub(super) struct MemoryPlan {
    pub walker: WalkerSizes,
    pub levels: Vec<LevelSizes>,
    pool_bytes: usize,
}

/// What the workers take besides their windows.
#[derive(Clone, Copy)]
pub(super) struct WalkerSizes {
    pub workers: usize,
    pub marks_words: usize,
    /// How many of rows and updates to edges each worker writes, and what it may use for either.
    writers: usize,
    pub rows_bytes: usize,
    pub gather_bytes: usize,
}

impl WalkerSizes {
    /// For a list that no window holds.
    const LOOKUP_BYTES: usize = PAGE_BYTES + DECODER_BYTES;

    fn rows_bytes<U: Reduce>(offered_bytes: usize) -> usize {
        SpillWriter::<Pair<[Vertex; 2], U>>::memory_bytes(offered_bytes)
    }

    fn spill_bytes<U: Reduce>(updates: &Array<U>) -> usize {
        if updates.spilled_bytes() > 0 { Gather::<U>::MIN_SPILL_BYTES } else { 0 }
    }

    /// For one worker.
    pub fn least_bytes<U: Reduce>(updates: &Array<U>, writers: usize) -> usize {
        Self::LOOKUP_BYTES + Self::spill_bytes(updates) + writers * Self::rows_bytes::<U>(0)
    }

    /// The marks take a quarter of `worker_bytes` at most.
    pub fn new<U: Reduce>(
        job: &JobContext,
        updates: &Array<U>,
        workers: usize,
        writers: usize,
        worker_bytes: usize,
    ) -> Self {
        let marks_words = Marks::words_in(job, worker_bytes / 4);
        let (rows_bytes, gather_bytes) =
            (Self::rows_bytes::<U>(worker_bytes / 16), Self::gather_bytes(job, updates, workers));
        Self { workers, marks_words, writers, rows_bytes, gather_bytes }
    }

    fn gather_bytes<U: Reduce>(job: &JobContext, updates: &Array<U>, workers: usize) -> usize {
        let free_bytes = planned_bytes(job, updates);
        let sends_bytes =
            if size_of::<U>() == 0 { 0 } else { (free_bytes / 16).min(workers * 4 * MIB) };
        Gather::<U>::bins_bytes(workers, job.engine().vertex_count())
            + sends_bytes.max(workers * Self::spill_bytes(updates))
            + Gather::<U>::relay_bytes(job, workers, free_bytes / 8)
    }

    /// What one worker takes for its marks and its rows.
    fn own_bytes(&self) -> usize {
        Marks::memory_bytes(self.marks_words) + self.writers * self.rows_bytes
    }

    pub fn take(&self, memory: &mut MemoryPlanner<'_>) {
        memory.take_each("mark tables", self.workers, Marks::memory_bytes(self.marks_words));
        memory.take_each("writing rows", self.workers, self.writers * self.rows_bytes);
        memory.take("gathering updates", self.gather_bytes);
        memory.take_each("read-ahead", self.workers, Self::LOOKUP_BYTES);
    }
}

/// The pool keeps some, for the hubs' pages that every window wants.
fn planned_bytes<U: Reduce>(job: &JobContext, updates: &Array<U>) -> usize {
    job.memory().free_bytes().saturating_sub(updates.cache_bytes()) / 8 * 7
}

pub(super) struct LevelSizes {
    /// Zero if the level has no reader of its own.
    pub reader_bytes: usize,
    /// Entries of the parent list that leads here.
    pub entries: usize,
    /// Steps that the next level can point back to.
    pub nodes: usize,
    pub neighbors: usize,
    pub has_batch: bool,
    extra: ExtraBytes,
}

impl LevelSizes {
    fn window_bytes(&self) -> usize {
        self.entries * (ENTRY_BYTES + self.extra.per_entry)
            + self.nodes * (STEP_BYTES + self.extra.per_step)
            + self.neighbors * (4 + self.extra.per_edge)
    }
}

fn edges_of(view: &View<'_>) -> usize {
    view.edge_count() as usize
}

impl MemoryPlan {
    pub fn new<U: Reduce>(
        job: &JobContext,
        views: &[View<'_>],
        updates: &Array<U>,
        (attachments, starts): (&Attachments<'_>, Option<&VertexSet>),
        writers: usize,
    ) -> Result<Self> {
        let (runtime, depth, free_bytes) =
            (job.runtime(), views.len(), planned_bytes(job, updates));
        let extras = Vec::from_iter((0..depth).map(|level| ExtraBytes::at(level, attachments)));
        let extra_bytes = extras.iter().map(|extra| extra.fixed).sum::<usize>()
            + starts.map_or(0, |starts| starts.own.reader_bytes() + START_ENTRIES * ENTRY_BYTES);
        let all_read = depth * (PAGE_BYTES + DECODER_BYTES) + extra_bytes <= free_bytes / 2;
        let readers = if all_read { depth } else { depth.min(2) };
        let fixed_bytes = PAGE_BYTES + (readers + 1) * DECODER_BYTES + extra_bytes;
        let least_bytes = fixed_bytes - WalkerSizes::LOOKUP_BYTES
            + WalkerSizes::least_bytes(updates, writers)
            + readers * PAGE_BYTES
            + depth * MIN_WINDOW_BYTES;
        if least_bytes > job.memory().free_bytes() {
            let purpose = format!("a walk of {depth} levels");
            return Err(runtime.budget().refusal(least_bytes - free_bytes, &purpose));
        }
        let in_core =
            views.iter().all(|view| view.table().pages().size_bytes() < free_bytes as u64 / 4);
        let wanted_bytes =
            (2 * least_bytes).max(if in_core { 0 } else { MIN_WORKER_BYTES_OUT_OF_CORE });
        let workers = (free_bytes / wanted_bytes).clamp(1, runtime.team().size());

        let gather_bytes = WalkerSizes::gather_bytes(job, updates, workers);
        let worker_bytes =
            (free_bytes.saturating_sub(gather_bytes) / workers).saturating_sub(fixed_bytes);
        let walker = WalkerSizes::new(job, updates, workers, writers, worker_bytes);
        let has_batch = matches!(views, [first, second] if first.is_same(second))
            && attachments.is_empty()
            && starts.is_none()
            && views[0].table().index().iter().any(PageSummary::is_packed)
            && ListBatch::MEMORY_BYTES <= worker_bytes / 4;
        let other_bytes = walker.own_bytes() + usize::from(has_batch) * ListBatch::MEMORY_BYTES;
        let levels_bytes = worker_bytes.saturating_sub(other_bytes);
        let first_edges = max_first_window_edges(&views[0], workers, runtime.ranks(), in_core);
        let mut levels = size_levels(job, views, &extras, first_edges, levels_bytes, all_read);
        levels[0].entries = starts.map_or(0, |_| runtime.window_bytes(16 * START_ENTRIES) / 16);
        levels[depth - 1].has_batch = has_batch && levels[0].neighbors >= MAX_PACKED_LEN;

        let each_bytes: usize =
            levels.iter().map(|level| level.window_bytes() + level.reader_bytes).sum();
        let pool_bytes = job
            .memory()
            .free_bytes()
            .saturating_sub(gather_bytes + workers * (each_bytes + other_bytes + fixed_bytes));
        Ok(Self { walker, levels, pool_bytes })
    }

    /// The plan for a walk that follows every edge of the first level. Deeper levels are taken to
    /// have as many steps, which only the program could know better.
    pub fn step<U: Reduce>(
        &self,
        job: &JobContext,
        views: &[View<'_>],
        updates: &Array<U>,
        starts: Option<&VertexSet>,
    ) -> PlanStep {
        let share =
            starts.map_or(1.0, |starts| starts.len() as f64 / job.vertex_count().max(1) as f64);
        let (first, ranks) = (&self.levels[0], job.runtime().ranks() as u64);
        let windows = match self.levels.len() {
            1 => 1,
            _ => {
                let all = edges_of(&views[0]) / self.levels[1].entries
                    + job.engine().vertex_count() / first.nodes / 2;
                ((all as f64 * share) as u64).div_ceil(ranks).max(1)
            }
        };
        let table_bytes = |view: &View<'_>| view.table().pages().size_bytes();
        // An oriented walk only reaches back from its window, but most oriented edges start late.
        let reached_bytes = |view: &View<'_>| {
            if view.part == Part::Earlier { table_bytes(view) / 8 * 7 } else { table_bytes(view) }
        };
        let inner_bytes: u64 = views[1..]
            .iter()
            .map(|view| reached_bytes(view).saturating_sub(self.pool_bytes as u64))
            .sum();
        let sum = |bytes: fn(&LevelSizes) -> usize| {
            self.walker.workers * self.levels.iter().map(bytes).sum::<usize>()
        };
        let mut memory = job.memory();
        memory.take("windows of lists and parent lists", sum(LevelSizes::window_bytes));
        self.walker.take(&mut memory);
        memory.take("read-ahead", sum(|level| level.reader_bytes));
        PlanStep {
            windows,
            // A rank reads for the others as much as it asks of them.
            bytes_read: table_bytes(&views[0]) / ranks + windows * inner_bytes,
            bytes_sent: (windows * inner_bytes)
                .max(views[1..].iter().map(reached_bytes).max().unwrap_or(0))
                / ranks
                * (ranks - 1),
            bytes_written: updates.spilled_bytes(),
            ..memory.step("walk", updates.resident_bytes())
        }
    }
}

fn max_first_window_edges(view: &View<'_>, workers: usize, ranks: usize, in_core: bool) -> usize {
    // Several windows per worker, so that all finish at about the same time.
    let balanced =
        if workers > 1 { edges_of(view) / (8 * workers * ranks) } else { 2 * edges_of(view) };
    let cached = CACHED_WINDOW_EDGES.max(edges_of(view) / MAX_WINDOWS_IN_CORE);
    if in_core { balanced.min(cached) } else { balanced }
}

/// Shares out one worker's `memory_bytes`. Unless `all_read`, the middle levels get no reader.
fn size_levels(
    job: &JobContext,
    views: &[View<'_>],
    extras: &[ExtraBytes],
    max_first_edges: usize,
    memory_bytes: usize,
    all_read: bool,
) -> Vec<LevelSizes> {
    let (runtime, outer) = (job.runtime(), &views[..views.len() - 1]);
    let outer_reader_bytes = |level: usize| match all_read || level == 0 {
        true => PageReader::memory_bytes((memory_bytes / 16 / views.len()).min(MIB)),
        false => 0,
    };
    let reader_bytes = PageReader::memory_bytes(memory_bytes / 10);
    let windows_bytes = memory_bytes
        .saturating_sub(reader_bytes + (0..outer.len()).map(outer_reader_bytes).sum::<usize>());
    let (extra, neighbor_bytes) = (extras[outer.len()], 4 + extras[outer.len()].per_edge);
    let neighbors = (runtime.window_bytes(windows_bytes / 16) / neighbor_bytes)
        .min(job.engine().vertex_count())
        .max(16);
    let outer_bytes = runtime.window_bytes(
        windows_bytes.saturating_sub(neighbor_bytes * neighbors) / outer.len().max(1),
    );

    // An outer level has room for one list entry and one follow per edge, and a step per few.
    let (mut levels, mut entries) = (Vec::new(), 0);
    for (level, view) in outer.iter().enumerate() {
        let mean_len = edges_of(view) / job.engine().vertex_count().max(1);
        let (edges_per_step, extra) =
            (if level == 0 { mean_len.clamp(2, 16) } else { 4 }, extras[level]);
        let useful = if level == 0 { max_first_edges } else { 2 * edges_of(view) };
        let edge_bytes = NEIGHBOR_BYTES * (4 + extra.per_edge) / 4
            + ENTRY_BYTES
            + extras[level + 1].per_entry
            + (STEP_BYTES + extra.per_step).div_ceil(edges_per_step);
        let edges =
            (outer_bytes / edge_bytes).min(useful.clamp(16 * KIB, MAX_WINDOW_EDGES)).max(16);
        levels.push(LevelSizes {
            reader_bytes: outer_reader_bytes(level),
            entries: std::mem::replace(&mut entries, edges),
            nodes: (edges / edges_per_step).max(2),
            neighbors: edges * NEIGHBOR_BYTES / 4,
            has_batch: false,
            extra,
        });
    }
    levels.push(LevelSizes { reader_bytes, entries, nodes: 0, neighbors, has_batch: false, extra });
    levels
}
