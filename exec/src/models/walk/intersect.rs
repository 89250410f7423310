//! Intersections of sorted lists that are in memory.

use super::kernels::{BLOCK_BITS, BLOCK_WORDS};
use crate::context::JobContext;
use crate::context::search::gallop;
use kwalk_buffer::{Budget, Buffer, Result};

/// Searching beats merging once one list is this many times longer than the other.
const GALLOP_RATIO: usize = 8;

/// The part of `list` from `start` up to but not including `end`.
#[inline]
pub(super) fn within(mut list: &[u32], start: u32, end: u32) -> &[u32] {
    if start > 0 && list.first().is_some_and(|&first| first < start) {
        list = &list[list.partition_point(|&vertex| vertex < start)..];
    }
    if end < u32::MAX && list.last().is_some_and(|&last| last >= end) {
        list = &list[..list.partition_point(|&vertex| vertex < end)];
    }
    list
}

/// Moves the ascending `candidates` that are in `list` to the front, and counts them.
pub(super) fn retain(candidates: &mut [u32], list: &[u32]) -> usize {
    let (Some(&first), Some(&last)) = (candidates.first(), candidates.last()) else { return 0 };
    let (mut list, mut kept) = (within(list, first, last.saturating_add(1)), 0);
    if list.len() / GALLOP_RATIO > candidates.len() {
        for index in 0..candidates.len() {
            let candidate = candidates[index];
            list = &list[gallop(list, |&vertex| vertex < candidate)..];
            candidates[kept] = candidate;
            kept += usize::from(list.first() == Some(&candidate));
        }
        return kept;
    }
    let (mut left, mut right) = (0, 0);
    while left < candidates.len() && right < list.len() {
        let (candidate, vertex) = (candidates[left], list[right]);
        candidates[kept] = candidate;
        kept += usize::from(candidate == vertex);
        left += usize::from(candidate <= vertex);
        right += usize::from(candidate >= vertex);
    }
    kept
}

/// Sets the bits of the ascending `vertices`, as far as there are any, and counts those.
#[inline]
pub(super) fn set_bits(bits: &mut [u32], vertices: &[u32]) -> usize {
    // The word is carried along rather than loaded, so no store waits for the one before.
    let (mut last_index, mut word) = (0, 0);
    for (count, &vertex) in vertices.iter().enumerate() {
        let index = vertex as usize / 32;
        let Some(stored) = bits.get_mut(index) else { return count };
        word = std::hint::select_unpredictable(index == last_index, word, 0) | 1 << (vertex % 32);
        (*stored, last_index) = (word, index);
    }
    vertices.len()
}

/// A bit for each of the first vertices, set for those in one list.
///
/// Lists are dense in the first vertices, so the part of the table that is probed most stays in
/// the first-level cache. Vertices past the table are intersected by merging.
pub(super) struct Marks {
    table: Buffer<u32>,
    /// A copy of the vertices that are marked, if they are few; otherwise the table is swept.
    marked: Buffer<u32>,
    /// The vertex after the last that is marked.
    end: u32,
    /// The address and length of the list that is marked.
    list: (usize, usize),
}

/// Sweeping this many words of the table costs as much as clearing one by its index.
const SWEPT_WORDS_PER_MARK: usize = 16;

impl Marks {
    pub fn memory_bytes(words: usize) -> usize {
        4 * (words + words / SWEPT_WORDS_PER_MARK)
    }

    /// How long a table fits in `bytes`, or covers every vertex.
    pub fn words_in(job: &JobContext, bytes: usize) -> usize {
        let blocks = (job.runtime().window_bytes(bytes) / 4 / (4 * BLOCK_WORDS))
            .min(job.engine().vertex_count().div_ceil(BLOCK_BITS as usize));
        blocks.clamp(1, (u32::MAX / BLOCK_BITS) as usize) * BLOCK_WORDS
    }

    pub fn new(budget: &Budget, words: usize) -> Result<Self> {
        let table = Buffer::zeroed(budget, words, "a mark table")?;
        let marked = Buffer::with_capacity(budget, words / SWEPT_WORDS_PER_MARK, "a mark table")?;
        Ok(Self { table, marked, end: 0, list: (0, 0) })
    }

    #[inline]
    pub fn clear(&mut self) {
        if self.list.1 > 0 {
            self.wipe();
        }
    }

    fn wipe(&mut self) {
        let table = &mut *self.table;
        if self.marked.is_empty() {
            table[..self.end.div_ceil(32) as usize].fill(0);
        }
        self.marked.iter().for_each(|&vertex| table[vertex as usize / 32] = 0);
        self.marked.clear();
        self.list = (0, 0);
    }

    /// The bits of `list`, and the vertex from which on they have none of it.
    #[inline(always)]
    pub fn of(&mut self, list: &[u32]) -> (&[u32], u32) {
        if self.list != (list.as_ptr().addr(), list.len()) {
            self.mark(list);
        }
        (&self.table, self.end)
    }

    fn mark(&mut self, list: &[u32]) {
        self.clear();
        self.list = (list.as_ptr().addr(), list.len());
        let list = &list[..set_bits(&mut self.table, list)];
        self.end = list.last().map_or(0, |last| last.saturating_add(1));
        if list.len() < self.end as usize / 32 / SWEPT_WORDS_PER_MARK {
            self.marked.extend_from_slice(list);
        }
    }
}
