//! Whether a walk goes by cells, and how it then divides the memory.

use super::super::plan::WalkerSizes;
use super::grid::Grid;
use super::stream::Streamer;
use super::strips::Strips;
use crate::api::{Min, Reduce};
use crate::context::{JobContext, PlanStep};
use crate::data::values::Array;
use crate::ops::edges::View;
use kwalk_buffer::{KIB, MIB, PAGE_BYTES, Result};
use kwalk_storage::{PageSink, SEGMENT_NEIGHBORS};

/// A list's place in the window has a bit to spare.
const MAX_WINDOW_WORDS: usize = (1 << 31) - 1;
/// The most neighbours and rows that one page can have, with rows of bits.
const PAGE_WORDS: usize = 3 * PAGE_BYTES / 2 + 128 * KIB;
/// A longer batch of middles saves no reading.
const MAX_BATCH_BYTES: usize = 4 * MIB;

pub(in super::super) struct CellPlan {
    pub walker: WalkerSizes,
    pub grid: Grid,
    /// Otherwise the store's own lists serve as the one row and the one column.
    pub has_strips: bool,
    pub window_words: usize,
    /// These two are for each worker, which has two readers.
    pub reader_bytes: usize,
    pub batch_len: usize,
    pub step: PlanStep,
}

impl CellPlan {
    /// Collective. For the parents from `first` on. Returns nothing if nested windows are better.
    pub fn choose<U: Reduce>(
        job: &JobContext,
        view: View<'_>,
        updates: &Array<U>,
        (first, writers, saves): (u32, usize, bool),
    ) -> Result<Option<Self>> {
        let (mut memory, runtime, table) = (job.memory(), job.runtime(), view.table());
        let store_bytes = table.pages().size_bytes();
        let least_bytes =
            Streamer::FIXED_BYTES + 3 * PAGE_BYTES + WalkerSizes::least_bytes(updates, writers);
        let workers = memory.workers(2 * least_bytes);
        let walker = WalkerSizes::new(job, updates, workers, writers, memory.part(4) / workers);
        walker.take(&mut memory);
        memory.take("gathering updates", updates.cache_bytes());
        let reader_bytes = memory.take_readers(2 * workers, 16);
        let batch_bytes = (memory.part(16) / workers).min(MAX_BATCH_BYTES);
        let batch_len =
            memory.window_len(batch_bytes, Streamer::NEIGHBOR_BYTES).max(SEGMENT_NEIGHBORS);
        let streamer_bytes = Streamer::FIXED_BYTES + batch_len * Streamer::NEIGHBOR_BYTES;
        memory.take_each("batches of lists", workers, streamer_bytes);

        // The store's pages do not say how much of each is oriented, so all of it gets room.
        let whole = Grid::whole(job, first);
        let whole_words = (table.entries() as f64 * (1.0 + whole.row_share(0))) as usize
            + job.engine().vertex_count()
            + PAGE_WORDS;
        let index_bytes = 2 * PageSink::index_bytes(store_bytes);
        let room = (memory.left_bytes().saturating_sub(index_bytes) / 4).min(MAX_WINDOW_WORDS);
        let has_room = room >= runtime.window_bytes(PAGE_WORDS).max(16 * KIB)
            && runtime.require_scratch(Strips::bytes(job, view), "strips of edges").is_ok();
        let words = if has_room { memory.window_len(4 * room, 4) } else { 0 };
        let words = job.engine().combine(Min(words as u64))?.0 as usize;
        let has_strips = words < whole_words;
        // One cell has no place for a checkpoint.
        if words == 0 || job.engine().is_local() || !has_strips && saves {
            return Ok(None);
        }
        let grid = if has_strips { Grid::new(job, view, first, words)? } else { whole };
        let window_words = if has_strips { words.max(room.min(PAGE_WORDS)) } else { whole_words };
        memory.take("the window of lists", 4 * window_words);
        let step = PlanStep {
            windows: grid.cell_count() as u64,
            bytes_written: updates.spilled_bytes(),
            ..memory.step("walk in cells", updates.resident_bytes())
        };
        let step = with_traffic(job, view, has_strips.then_some(&grid), step);
        Ok(Some(Self { walker, grid, has_strips, window_words, reader_bytes, batch_len, step }))
    }
}

/// A rank streams its own middles. It loads every cell, and so sends its part of each to all others.
fn with_traffic(job: &JobContext, view: View<'_>, grid: Option<&Grid>, step: PlanStep) -> PlanStep {
    let (store_bytes, ranks) = (view.table().pages().size_bytes(), job.runtime().ranks() as u64);
    let Some(grid) = grid else {
        return PlanStep {
            bytes_read: store_bytes,
            bytes_sent: store_bytes / ranks * (ranks - 1),
            ..step
        };
    };
    let own_bytes = Strips::bytes(job, view);
    // A middle comes before its parents, so a row needs about three quarters of each column.
    let passes = grid.rows().len() as u64 * 3 / 4 + grid.column_count() as u64;
    let cuts = (grid.rows().len() + grid.column_count()).div_ceil(Strips::pace(job).1) as u64;
    PlanStep {
        bytes_read: cuts * store_bytes / ranks + own_bytes / 2 * (passes + ranks),
        bytes_written: step.bytes_written + own_bytes,
        bytes_sent: own_bytes / 2 * (ranks - 1),
        ..step
    }
}
