//! Shares the free memory out among the parts of a matrix-vector run.

use super::placement::Placement;
use crate::api::{MatrixVector, Min, Schedule};
use crate::context::{JobContext, PlanStep};
use crate::data::values::Array;
use crate::ops::edges::{ListBatch, View};
use crate::ops::gather::Gather;
use crate::ops::pieces::PieceCache;
use kwalk_buffer::{KIB, PageReader, Result};
use kwalk_storage::{FlatEdges, Keyed};

/// A batch of acting vertices this long keeps all workers busy between two waits for them.
const MAX_BATCH_LEN: usize = 512 * KIB;
/// Sorting more updates than this costs more than a pass over the window, unless they come nearly
/// in order, as on a graph with short edges.
const MAX_SPARSE_UPDATES: usize = 64 * KIB;
/// Where nothing is pushed, a window of sums need only be long enough to keep the workers busy.
const PULLED_BLOCKS_PER_WORKER: usize = 64;
const WIDE_UPDATE_BITS: usize = 128;
pub(super) const MAX_SPARSE_LANES: usize = 4;

pub(super) struct MemoryPlan {
    pub workers: usize,
    /// For each worker.
    pub reader_bytes: usize,
    /// The vertices in a window of updates: all of this rank's, or whole blocks.
    pub window_len: usize,
    /// The first vertices of the graph, whose signals are pulled. All ranks have the same.
    pub signals_len: usize,
    pub batch_len: usize,
    /// The most updates in a sparse round, and how many workers may share one.
    pub sparse_len: usize,
    pub sparse_lanes: usize,
    /// Absent if no round pushes.
    pub gather_bytes: Option<usize>,
    /// What caches may take while there is no window, and whether one is of pieces of pages.
    pub caches_bytes: usize,
    pub has_pieces: bool,
    /// What more resident states may take, if every round only pulls.
    pub lendable_bytes: usize,
    lists_bytes: usize,
    pool_bytes: usize,
    bytes_sent: u64,
}

impl MemoryPlan {
    pub fn new<P: MatrixVector>(
        job: &JobContext,
        states: &Array<P::State>,
        flags: Option<&Array<u8>>,
        views: [View<'_>; 2],
    ) -> Result<Self> {
        let (runtime, vertices, block_len) =
            (job.runtime(), job.partition().count(), job.engine().block_vertices());
        let all_vertices = job.engine().vertex_count();
        let free_bytes = job.memory().free_bytes();
        let caches_bytes = states.cache_bytes() + flags.map_or(0, Array::cache_bytes);
        let fixed_bytes = caches_bytes + size_of::<ListBatch>() + size_of::<FlatEdges>();
        let least_worker_bytes = fixed_bytes
            + PageReader::memory_bytes(0)
            + Gather::<P::Update>::MIN_SPILL_BYTES
            + Gather::<P::Update>::bins_bytes(2, all_vertices) / 2;
        let workers = job.memory().workers(least_worker_bytes);
        // A search on a graph with short edges has thousands of sparse rounds, and hardly another.
        let is_thin = P::SCHEDULE != Schedule::Everyone && job.engine().is_local();
        let [readers_part, lists_part] =
            if is_thin && caches_bytes > 0 { [32, 24] } else { [8, 32] };
        let reader_bytes = PageReader::memory_bytes(free_bytes / readers_part / workers);

        // A batch has its signals beside it, and each set of the frontier has a list as long.
        let list_entry_bytes = 4 + size_of::<P::Signal>() + 4 * [0, 1, 2][P::SCHEDULE as usize];
        let lists_bytes = runtime.window_bytes(free_bytes / lists_part);
        let batch_len = (lists_bytes / list_entry_bytes).min(MAX_BATCH_LEN).min(vertices).max(1);
        let has_pieces = is_thin && PieceCache::is_needed(job, views[0]);
        let sparse_lanes =
            if job.is_alone() && !has_pieces { workers.min(MAX_SPARSE_LANES) } else { 1 };
        // A lane has room to sort its updates in, and lists the vertices that it wakes.
        let sparse_entry_bytes =
            sparse_lanes * (2 * size_of::<Keyed<P::Update>>() + 4 * P::SCHEDULE as usize);
        let sparse_len = match P::SCHEDULE {
            Schedule::Everyone => 0,
            _ if is_thin => (2 * lists_bytes / sparse_entry_bytes).min(vertices / 16 + 256),
            _ => {
                (lists_bytes / sparse_entry_bytes).min(MAX_SPARSE_UPDATES).min(vertices / 64 + 256)
            }
        };
        let sparse_len = job.engine().combine(Min(sparse_len as u64))?.0 as usize;
        let lists_bytes = batch_len * list_entry_bytes + sparse_len * sparse_entry_bytes;
        let held_bytes = workers * (fixed_bytes + reader_bytes) + caches_bytes + lists_bytes;
        let spare_bytes = free_bytes.saturating_sub(held_bytes);
        let mut relay_bytes = Gather::<P::Update>::relay_bytes(job, workers, spare_bytes / 4);
        let (signal_bits, update_bits) = (Self::signal_bits::<P>(), 8 * size_of::<P::Update>());
        let hubs_in =
            |bytes: usize| (runtime.window_bytes(bytes) * 8 / signal_bits).min(all_vertices);
        // If every round pulls from every vertex, nothing is pushed, and hubs get the relay's share.
        let never_pushes = |hubs: usize| P::SCHEDULE == Schedule::Everyone && hubs == all_vertices;
        let max_hubs =
            hubs_in(spare_bytes / if never_pushes(hubs_in(spare_bytes / 2)) { 2 } else { 4 });
        let combined_len = relay_bytes / size_of::<P::Update>().max(1);
        let placement = (!job.is_alone())
            .then(|| Placement::choose::<P>(job, views, max_hubs, combined_len))
            .transpose()?;
        if let Some(Placement { hubs, .. }) = placement {
            let left_bytes = (spare_bytes / 2).saturating_sub(hubs * signal_bits / 8);
            let offered_bytes =
                if never_pushes(hubs) { 0 } else { left_bytes.min(spare_bytes / 4) };
            relay_bytes = Gather::<P::Update>::relay_bytes(job, workers, offered_bytes);
        }
        let mut gather_bytes = Gather::<P::Update>::bins_bytes(workers, all_vertices) + relay_bytes;
        // Alone, the first window of updates is also the window of signals.
        let Placement { hubs, bytes_sent } = placement.unwrap_or_default();
        let bits_per_vertex =
            if job.is_alone() { update_bits + signal_bits } else { update_bits.max(1) };
        let held_bytes = held_bytes + (hubs * signal_bits).div_ceil(8);
        let fitting = |gather_bytes: usize| {
            runtime
                .window_bytes(free_bytes.saturating_sub(held_bytes + gather_bytes))
                .saturating_mul(8)
                / bits_per_vertex
        };
        let (mut window_len, mut signals_len) = (vertices, hubs);
        let beside_signals = runtime
            .window_bytes(free_bytes.saturating_sub(held_bytes))
            .saturating_sub((vertices * signal_bits).div_ceil(8));
        let pulled_blocks = beside_signals * 8 / update_bits.max(1) / block_len;
        let only_pulls =
            job.is_alone() && P::SCHEDULE == Schedule::Everyone && pulled_blocks >= workers;
        if only_pulls {
            window_len =
                vertices.min(pulled_blocks.min(workers * PULLED_BLOCKS_PER_WORKER) * block_len);
            (signals_len, gather_bytes) = (vertices, 0);
        } else if fitting(gather_bytes) < vertices {
            gather_bytes += (free_bytes / 8).max(workers * Gather::<P::Update>::MIN_SPILL_BYTES);
            // A little is left to the pool, so that sparse rounds do not read their pages every time.
            let pool_bytes = if P::SCHEDULE == Schedule::Everyone { 0 } else { free_bytes / 8 };
            window_len = fitting(gather_bytes + pool_bytes);
            // Wide updates cost so much to spill that all signals are held, if a little room is left.
            let room_bits = fitting(gather_bytes) * bits_per_vertex;
            let all_bits = vertices * signal_bits;
            if job.is_alone() && update_bits >= WIDE_UPDATE_BITS && all_bits <= room_bits / 8 * 7 {
                (window_len, signals_len) = ((room_bits - all_bits) / update_bits, vertices);
            }
            window_len = (window_len / block_len * block_len).max(block_len).min(vertices);
        }
        let signals_len = if job.is_alone() { signals_len.max(window_len) } else { signals_len };
        let window_bits =
            window_len * update_bits + if job.is_alone() { signals_len * signal_bits } else { 0 };
        let needed_bytes = held_bytes + gather_bytes + window_bits.div_ceil(8);
        let Some(pool_bytes) = runtime.budget().available_bytes().checked_sub(needed_bytes) else {
            let others_bytes =
                (held_bytes + gather_bytes).saturating_sub((workers + 1) * states.cache_bytes());
            let purpose = "this program's vertex values";
            return Err(states.refusal(others_bytes, bits_per_vertex.div_ceil(8), purpose));
        };
        Ok(Self {
            workers,
            reader_bytes,
            window_len,
            signals_len,
            batch_len,
            sparse_len,
            sparse_lanes,
            gather_bytes: (!only_pulls).then_some(gather_bytes),
            caches_bytes: match has_pieces {
                true => free_bytes.saturating_sub(held_bytes),
                false => runtime.window_bytes(free_bytes.saturating_sub(held_bytes) / 3 * 2),
            },
            has_pieces,
            lendable_bytes: free_bytes.saturating_sub(needed_bytes),
            lists_bytes,
            pool_bytes,
            bytes_sent,
        })
    }

    fn signal_bits<P: MatrixVector>() -> usize {
        8 * size_of::<P::Signal>() + 1
    }

    /// The plan for a round in which every vertex acts.
    pub fn step<P: MatrixVector>(
        &self,
        job: &JobContext,
        states: &Array<P::State>,
        push: View<'_>,
        pull: View<'_>,
    ) -> PlanStep {
        let (vertices, ranks) = (job.partition().count(), job.runtime().ranks() as u64);
        let gather_bytes = self.gather_bytes.unwrap_or(0);
        let past = |view: View<'_>, first: u32| {
            let (table, rows) = (view.table(), first..job.vertex_count() as u32);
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
        let (pushed_edges, pushed_bytes) = past(push, self.signals_len as u32);
        let late_edges = past(
            pull,
            job.partition().vertex(self.window_len as u32).min(job.vertex_count() as u32),
        )
        .0;
        // Updates spill if both ends are past the window; ends are taken to be independent.
        let spilled_edges =
            pushed_edges as f64 * late_edges as f64 / pull.table().entries().max(1) as f64;
        let spilled_bytes = spilled_edges as u64 * size_of::<Keyed<P::Update>>() as u64 / ranks;
        let spilled_bytes = if spilled_bytes > gather_bytes as u64 / 2 { spilled_bytes } else { 0 };
        let pool_bytes = self.pool_bytes.saturating_sub(job.runtime().usable_bytes() / 32);
        let pulled_bytes = if self.signals_len > 0 { pull.table().pages().size_bytes() } else { 0 };
        let pages_bytes = ((pulled_bytes + pushed_bytes) / ranks).saturating_sub(pool_bytes as u64);
        let window_bytes = self.window_len * size_of::<P::Update>()
            + self.signals_len * Self::signal_bits::<P>() / 8;
        let memory = [
            ("vertex values", states.resident_bytes()),
            ("window of signals and updates", window_bytes),
            ("gathering updates", gather_bytes),
            ("lists of acting vertices", self.lists_bytes),
            ("read-ahead", self.workers * self.reader_bytes),
            ("page pool", pool_bytes),
        ];
        PlanStep {
            windows: vertices.div_ceil(self.window_len.max(1)).max(1) as u64,
            per_round: true,
            bytes_read: pages_bytes + 2 * states.spilled_bytes() + spilled_bytes,
            bytes_written: states.spilled_bytes() + spilled_bytes,
            bytes_sent: self.bytes_sent / ranks,
            ..PlanStep::new("matrix-vector rounds", &memory)
        }
    }
}
