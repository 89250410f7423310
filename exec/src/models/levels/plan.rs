//! How the lists are cut, and how each pass divides the memory.

use super::chase::Waiting;
use super::checker::CHUNK_LEN;
use super::part::Entry;
use super::window;
use crate::context::{JobContext, PlanStep};
use crate::data::spill_buffer::SpillWriter;
use kwalk_buffer::{KIB, MIB, Spool};

/// A window's entries are numbered in 32 bits.
const MAX_WINDOW_WORDS: usize = u32::MAX as usize;
/// A part is written again if any of its edges falls, so it should be small. Each also takes some
/// memory, so there should be no more than this many.
const PART_BYTES: usize = 2 * MIB;
const PARTS: usize = 256;
/// Every pass clears its marks, and more would miss the processor's cache.
const MAX_MARKS: usize = 1 << 21;

/// What stays the same in all passes.
#[derive(Clone, Copy)]
pub(super) struct ListPlan {
    pub workers: usize,
    /// Of each stream to or from scratch space.
    pub block_bytes: usize,
    /// A list with more entries is a *giant*, which is never in memory whole.
    pub list_len: usize,
    /// What a part of several lists may take in a window.
    pub part_words: usize,
}

impl ListPlan {
    pub fn new(job: &JobContext, edges: u64) -> Self {
        let memory = job.memory();
        let workers = memory.workers(16 * Spool::stream_bytes(Spool::MIN_BLOCK_BYTES));
        let block_bytes = Spool::block_bytes_for(memory.part(16), 2 * workers).min(256 * KIB);
        let len = memory.window_len(memory.part(8), size_of::<Entry>());
        let most_words = window::words(1, len).min(MAX_WINDOW_WORDS / 4);
        let all_words = window::words(job.engine().vertex_count(), 2 * edges as usize);
        let part_words = (most_words / 4).min(PART_BYTES / 4).max(all_words / PARTS);
        let list_len = len.min(job.engine().vertex_count()).clamp(1, MAX_WINDOW_WORDS / 4);
        Self { workers, block_bytes, list_len, part_words: part_words.min(most_words) }
    }

    pub fn stream_bytes(&self) -> usize {
        Spool::stream_bytes(self.block_bytes)
    }

    /// What a writer of records is offered.
    pub fn offered_bytes(&self) -> usize {
        2 * self.stream_bytes()
    }
}

pub(super) struct PassPlan {
    pub workers: usize,
    /// These four are for each worker.
    pub offered_bytes: usize,
    pub marks_len: usize,
    pub weaker_len: usize,
    pub waiting_len: usize,
    /// For the window, and for the batches of earlier lists that are swept past it.
    pub window_words: usize,
    pub batch_words: usize,
    pub step: PlanStep,
}

impl PassPlan {
    /// For lists that would take `all_words` in one window.
    pub fn new(job: &JobContext, lists: &ListPlan, all_words: usize) -> Self {
        let (mut memory, workers) = (job.memory(), lists.workers);
        let offered_bytes = lists.offered_bytes();
        let stream_bytes = lists.stream_bytes() + SpillWriter::<u32>::memory_bytes(offered_bytes);
        memory.take_each("streams", workers, stream_bytes);
        let len = |divisor, bytes| memory.window_len(memory.part(divisor) / workers, bytes);
        let marks_len = len(12, 4).min(job.engine().vertex_count()).min(MAX_MARKS);
        let weaker_len = len(64, 4).min(lists.list_len).min(MAX_MARKS);
        let waiting_len = len(32, size_of::<Waiting>()).min(all_words / 16 / workers + 64);
        memory.take_each("mark tables", workers, 4 * (marks_len + weaker_len + CHUNK_LEN));
        memory.take_each("queues of edges", workers, waiting_len * size_of::<Waiting>());

        let batch_words = window::words(1, lists.list_len).max(lists.part_words);
        let batch_words = batch_words.max(memory.window_len(memory.part(8), 4)).min(all_words);
        let window_bytes = memory.left_bytes().saturating_sub(4 * batch_words);
        let window_words = (4 * memory.window_len(window_bytes / 4, 4)).max(batch_words);
        let [window_words, batch_words] =
            [window_words.min(all_words), batch_words].map(|words| words.min(MAX_WINDOW_WORDS));
        memory.take("the window of lists", 4 * (window_words + batch_words));
        let (windows, bytes) = (all_words.div_ceil(window_words) as u64, 4 * all_words as u64);
        let step = PlanStep {
            windows,
            per_round: true,
            bytes_read: bytes * (windows + 3) / 2,
            bytes_written: 2 * bytes,
            ..memory.step("lower edges by their triangles", 0)
        };
        Self {
            workers,
            offered_bytes,
            marks_len,
            weaker_len,
            waiting_len,
            window_words,
            batch_words,
            step,
        }
    }
}
