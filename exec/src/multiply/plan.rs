//! Shares the free memory out among the parts of a matrix-vector run.

use super::{MatrixVector, Schedule};
use crate::edges::{ListBatch, View};
use crate::gather::Gather;
use crate::{Job, PlanStep, Values};
use kwalk_buffer::{KIB, PageReader, Result};
use kwalk_storage::Keyed;

/// A batch of acting vertices this long keeps all workers busy between two waits for them.
const MAX_BATCH_LEN: usize = 512 * KIB;
/// Sorting more updates than this costs more than a pass over the window, on any graph.
const MAX_SPARSE_UPDATES: usize = 64 * KIB;

pub(super) struct Split {
    pub workers: usize,
    /// For each worker.
    pub reader_bytes: usize,
    /// The vertices in a window of signals or of updates: all of them, or whole blocks.
    pub window_len: usize,
    pub batch_len: usize,
    pub sparse_len: usize,
    pub gather_bytes: usize,
    lists_bytes: usize,
    pool_bytes: usize,
}

impl Split {
    pub fn new<P: MatrixVector>(
        job: &Job,
        states: &Values<P::State>,
        flags: Option<&Values<u8>>,
    ) -> Result<Self> {
        let (runtime, vertices, block_len) =
            (job.runtime(), job.engine().vertex_count(), job.engine().block_vertices);
        let free_bytes = runtime.plannable_bytes();
        let caches_bytes = states.cache_bytes() + flags.map_or(0, Values::cache_bytes);
        let fixed_bytes = caches_bytes + size_of::<ListBatch>();
        let least_worker_bytes = fixed_bytes
            + PageReader::memory_bytes(0)
            + Gather::<P::Update>::MIN_SPILL_BYTES
            + Gather::<P::Update>::bins_bytes(2, vertices) / 2;
        let workers = (free_bytes / 2 / least_worker_bytes).clamp(1, runtime.team().size());
        let reader_bytes = PageReader::memory_bytes(free_bytes / 8 / workers);

        // A batch has its signals beside it, and each set of the frontier has a list as long.
        let list_entry_bytes = 4 + size_of::<P::Signal>() + 4 * [0, 1, 2][P::SCHEDULE as usize];
        let lists_bytes = runtime.window_bytes(free_bytes / 32);
        let batch_len = (lists_bytes / list_entry_bytes).min(MAX_BATCH_LEN).min(vertices).max(1);
        let sparse_len = match P::SCHEDULE {
            Schedule::Everyone => 0,
            _ => (lists_bytes / 2 / size_of::<Keyed<P::Update>>())
                .min(MAX_SPARSE_UPDATES)
                .min(vertices / 64 + 256),
        };
        let lists_bytes = batch_len * list_entry_bytes + sparse_len * size_of::<Keyed<P::Update>>();

        let mut gather_bytes = Gather::<P::Update>::bins_bytes(workers, vertices);
        let held_bytes = workers * (fixed_bytes + reader_bytes) + caches_bytes + lists_bytes;
        let bits_per_vertex = Self::bits_per_vertex::<P>();
        let fitting = |gather_bytes: usize| {
            runtime
                .window_bytes(free_bytes.saturating_sub(held_bytes + gather_bytes))
                .saturating_mul(8)
                / bits_per_vertex
        };
        let mut window_len = vertices;
        if fitting(gather_bytes) < vertices {
            gather_bytes += (free_bytes / 8).max(workers * Gather::<P::Update>::MIN_SPILL_BYTES);
            // A little is left to the pool, so that sparse rounds do not read their pages every time.
            let pool_bytes = if P::SCHEDULE == Schedule::Everyone { 0 } else { free_bytes / 8 };
            window_len = (fitting(gather_bytes + pool_bytes) / block_len * block_len)
                .max(block_len)
                .min(vertices);
        }
        let needed_bytes = held_bytes + gather_bytes + (window_len * bits_per_vertex).div_ceil(8);
        let Some(pool_bytes) = runtime.budget().available_bytes().checked_sub(needed_bytes) else {
            return Err(runtime
                .budget()
                .refusal(needed_bytes - free_bytes, "this program's vertex values"));
        };
        Ok(Self {
            workers,
            reader_bytes,
            window_len,
            batch_len,
            sparse_len,
            gather_bytes,
            lists_bytes,
            pool_bytes,
        })
    }

    fn bits_per_vertex<P: MatrixVector>() -> usize {
        8 * (size_of::<P::Signal>() + size_of::<P::Update>()) + 1
    }

    /// The plan for a round in which every vertex acts.
    pub fn step<P: MatrixVector>(
        &self,
        job: &Job,
        states: &Values<P::State>,
        push: View<'_>,
        pull: View<'_>,
    ) -> PlanStep {
        let vertices = job.engine().vertex_count();
        let past_window = |view: View<'_>| {
            let (table, rows) = (view.table(), self.window_len as u32..vertices as u32);
            let pages = table.pages_of(rows);
            let edges: u64 =
                table.index()[pages.clone()].iter().map(|page| u64::from(page.entries)).sum();
            (
                edges,
                table.pages().locations()[pages]
                    .iter()
                    .map(|place| u64::from(place.bytes))
                    .sum::<u64>(),
            )
        };
        let ((pushed_edges, pushed_bytes), (late_edges, _)) =
            (past_window(push), past_window(pull));
        // Updates spill if both ends are past the window; ends are taken to be independent.
        let spilled_edges =
            pushed_edges as f64 * late_edges as f64 / pull.table().entries().max(1) as f64;
        let spilled_bytes = spilled_edges as u64 * size_of::<Keyed<P::Update>>() as u64;
        let spilled_bytes =
            if spilled_bytes > self.gather_bytes as u64 / 2 { spilled_bytes } else { 0 };
        let pool_bytes = self.pool_bytes.saturating_sub(job.runtime().usable_bytes() / 32);
        let pages_bytes =
            (pull.table().pages().size_bytes() + pushed_bytes).saturating_sub(pool_bytes as u64);
        let memory = [
            ("vertex values", states.resident_bytes()),
            ("window of signals and updates", self.window_len * Self::bits_per_vertex::<P>() / 8),
            ("gathering updates", self.gather_bytes),
            ("lists of acting vertices", self.lists_bytes),
            ("read-ahead", self.workers * self.reader_bytes),
            ("page pool", pool_bytes),
        ];
        PlanStep {
            windows: vertices.div_ceil(self.window_len.max(1)).max(1) as u64,
            per_round: true,
            bytes_read: pages_bytes + 2 * states.spilled_bytes() + spilled_bytes,
            bytes_written: states.spilled_bytes() + spilled_bytes,
            ..PlanStep::new("matrix-vector rounds", &memory)
        }
    }
}
