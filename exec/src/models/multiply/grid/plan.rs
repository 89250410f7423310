//! Whether the grid suits a graph, and how it divides the memory.

use super::layout::Shape;
use super::parcels::Parcels;
use crate::api::MatrixVector;
use crate::context::{JobContext, PlanStep};
use crate::data::values::{Array, BlockCache};
use crate::ops::edges::View;
use kwalk_buffer::{KIB, MIB, PageReader, Spool};
use kwalk_storage::{Keyed, VertexOrder};

/// An end fits in 16 bits, and a chunk's signals and a stripe's sums in a second-level cache.
const MAX_CHUNK_LEN: usize = 64 * KIB;
/// With fewer chunks, all signals stay in the processor's cache anyway.
const MIN_CHUNKS: usize = 16;
/// Below one edge for so many vertices of its chunk, a cell misses the cache as often as a list.
const MAX_VERTICES_PER_EDGE: u64 = 16;
/// Writing a byte and reading it back costs about as much as reading so many.
const WRITE_COST: u64 = 3;
/// Sorting 16 bytes of updates through scratch space costs about as much as reading so many bytes.
const SPILLED_UPDATE_BYTES: u64 = 48;
/// The hybrid round misses the cache only for long edges between vertices that are no hubs.
const LEAST_LONG_SHARE: f64 = 0.5;
const MAX_SLAB_LEN: usize = MIB / 2;

/// How a worker gets the signals of a chunk.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Signals {
    /// All are in memory.
    Resident,
    /// All are on disk, and each group of stripes reads them.
    Spilled,
    /// A group makes its own, and gets those that it needs of the others in a parcel.
    InParcels,
}

pub(super) struct MemoryPlan {
    pub shape: Shape,
    pub signals: Signals,
    /// What each worker has to spare for parcels.
    pub parcel_bytes: usize,
    /// What a worker's cache of states may grow by.
    pub states_bytes: usize,
    /// How many stripes a worker sums up at once, and how many slabs it reads at once.
    pub group_stripes: usize,
    pub max_slabs: usize,
    pub step: PlanStep,
}

impl MemoryPlan {
    /// Returns nothing if the hybrid round is the better.
    pub fn choose<P: MatrixVector>(
        job: &JobContext,
        states: &Array<P::State>,
        view: View<'_>,
    ) -> Option<Self> {
        let plan = |signals| Self::new::<P>(job, states, view, signals);
        let signals_bytes = states.len() * size_of::<P::Signal>();
        if signals_bytes <= job.runtime().window_bytes(job.memory().part(3) * 2) {
            return plan(Signals::Resident);
        }
        plan(Signals::InParcels).or_else(|| plan(Signals::Spilled))
    }

    fn new<P: MatrixVector>(
        job: &JobContext,
        states: &Array<P::State>,
        view: View<'_>,
        signals: Signals,
    ) -> Option<Self> {
        let (mut memory, count, block_len) =
            (job.memory(), states.len(), job.engine().block_vertices());
        let chunk_len =
            memory.window_len(32 * MAX_CHUNK_LEN, 32).max(block_len).next_power_of_two();
        let (chunks, edges) = (count.div_ceil(chunk_len), view.table().entries());
        let locality = job.engine().store.facts().locality;
        if locality.order == VertexOrder::Degree || chunks < MIN_CHUNKS {
            return None;
        }
        let signals_bytes = count * size_of::<P::Signal>();
        let (is_resident, has_parcels) =
            (signals == Signals::Resident, signals == Signals::InParcels);
        memory
            .take("signals", if is_resident { signals_bytes } else { 4 * (count / block_len + 1) });
        // With parcels, a group's states make its own signals, and stay until they are assigned.
        let keeps_states = has_parcels && states.spilled_bytes() > 0;
        let states_bytes =
            usize::from(keeps_states) * BlockCache::growth_bytes::<P::State>(block_len, chunk_len);
        let stripe_bytes = chunk_len * size_of::<P::Update>() + states_bytes;
        let parcels_bytes =
            if has_parcels { memory.take("parcels of signals", memory.part(6)) } else { 0 };
        let fixed_bytes = states.cache_bytes()
            + match signals {
                Signals::Resident => 0,
                Signals::InParcels => chunk_len * size_of::<P::Signal>(),
                Signals::Spilled => {
                    chunk_len * size_of::<P::Signal>()
                        + BlockCache::growth_bytes::<P::Signal>(block_len, 2 * chunk_len)
                        + BlockCache::memory_bytes::<P::Signal>(block_len)
                }
            };
        let workers = memory.workers(fixed_bytes + stripe_bytes - states_bytes + 256 * KIB);
        let share_bytes = (memory.left_bytes() / workers).checked_sub(fixed_bytes)?;

        let record_words = if P::WEIGHTED { 3 } else { 1 };
        let slab_len =
            memory.window_len(share_bytes / 2, 4 + 8 * record_words).clamp(1, MAX_SLAB_LEN);
        let slabs_per_stripe = (edges as usize / chunks).div_ceil(slab_len) + 1;
        let least_stream_bytes = Spool::stream_bytes(2 * Spool::MIN_BLOCK_BYTES);
        let group_stripes = match signals {
            Signals::Resident => 1,
            Signals::InParcels => share_bytes / 4 * 3 / stripe_bytes,
            Signals::Spilled => {
                share_bytes / (stripe_bytes + slabs_per_stripe * least_stream_bytes)
            }
        };
        let group_stripes = group_stripes.clamp(1, chunks.div_ceil(workers));
        // Workers get equally many groups.
        let groups = chunks.div_ceil(group_stripes).next_multiple_of(workers);
        let group_stripes = chunks.div_ceil(groups);
        let streams_bytes =
            share_bytes.checked_sub(group_stripes * stripe_bytes)?.min(group_stripes * 8 * MIB);
        // A group with hubs has far more slabs than the others, and would read its parcel many times.
        let pages = view.table().pages_of(0..(group_stripes * chunk_len).min(count) as u32);
        let first_edges: usize =
            view.table().index()[pages].iter().map(|it| it.entries as usize).sum();
        let most_slabs = usize::from(has_parcels) * (first_edges / slab_len + group_stripes);
        let block_bytes =
            Spool::block_bytes_for(streams_bytes, most_slabs.max(group_stripes * slabs_per_stripe));
        let mut shape = Shape {
            workers,
            chunk_bits: chunk_len.ilog2(),
            chunks,
            record_words,
            slab_len,
            resident_bytes: 0,
            block_bytes,
            stream_bytes: PageReader::memory_bytes((share_bytes / 16).min(2 * MIB)),
        };
        let max_slabs = streams_bytes / Spool::stream_bytes(block_bytes);
        let all_read = signals_bytes as u64 * groups as u64;
        let parcel_bytes =
            (parcels_bytes / workers).checked_sub(Parcels::<P::Signal>::least_bytes(groups));
        let crossing = locality.crossing_share(group_stripes * chunk_len) * edges as f64;
        let [signals_read, signals_written] = match signals {
            Signals::Resident => [0; 2],
            Signals::InParcels => [crossing as u64 * size_of::<Keyed<P::Signal>>() as u64; 2],
            Signals::Spilled => [all_read, signals_bytes as u64],
        };
        let spilled_update_bytes =
            SPILLED_UPDATE_BYTES * size_of::<P::Update>().div_ceil(16) as u64;
        let pays = match signals {
            Signals::InParcels => {
                parcel_bytes.is_some() && WRITE_COST * signals_written <= all_read
            }
            Signals::Resident => {
                edges * MAX_VERTICES_PER_EDGE >= chunks as u64 * count as u64
                    && locality.plain_crossing_share(chunk_len) > LEAST_LONG_SHARE
            }
            Signals::Spilled => signals_read <= edges * spilled_update_bytes,
        };
        if !pays || max_slabs == 0 || shape.builder_bytes() > share_bytes + fixed_bytes {
            return None;
        }
        let round_bytes = fixed_bytes + group_stripes * stripe_bytes + streams_bytes;
        memory.take_each("stripes of vertices", workers, round_bytes.max(shape.builder_bytes()));
        let layout_bytes = 4 * record_words as u64 * edges;
        let wanted_bytes = (layout_bytes as usize).saturating_add(layout_bytes as usize / 16 + MIB);
        shape.resident_bytes = memory.take(
            "cells of edges",
            job.runtime().window_bytes(memory.left_bytes().min(wanted_bytes)),
        );
        let spilled_bytes = layout_bytes.saturating_sub(shape.resident_bytes as u64);
        // With all signals in memory, the hybrid round reads less than cells on disk would.
        if spilled_bytes > 0 && signals_bytes <= job.runtime().window_bytes(memory.part(5) * 4) {
            return None;
        }
        if job
            .runtime()
            .require_scratch(
                spilled_bytes + signals_written.max(signals_bytes as u64),
                "cells of edges",
            )
            .is_err()
        {
            return None;
        }
        let step = PlanStep {
            windows: groups as u64,
            per_round: true,
            bytes_read: spilled_bytes + signals_read + 2 * states.spilled_bytes(),
            bytes_written: states.spilled_bytes() + signals_written,
            ..memory.step("matrix-vector rounds in a grid of cells", states.resident_bytes())
        };
        let (parcel_bytes, states_bytes) =
            (parcel_bytes.unwrap_or(0), group_stripes * states_bytes);
        Some(Self { shape, signals, parcel_bytes, states_bytes, group_stripes, max_slabs, step })
    }
}
