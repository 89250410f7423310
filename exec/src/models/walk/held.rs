//! Lists that are in a window.
//!
//! Vertices are numbered by falling degree, so a list is densest at its start. As far as it is
//! dense, a list that later levels will use is followed by a *row*: the same vertices as bits.

use super::intersect;
use super::kernels::{BLOCK_BITS, BLOCK_WORDS, has_bit};
use bytemuck::{Pod, Zeroable};
use kwalk_buffer::{Buffer, prefetch};
use std::ops::Range;

/// A block of a row costs about as much time as this many probes.
const PROBES_PER_BLOCK: usize = 8;
const MAX_ROW_BLOCKS: u32 = 127;
/// No row reaches this vertex.
pub(super) const ROWS_END: u32 = MAX_ROW_BLOCKS * BLOCK_BITS;
/// In place of a list's start: it is too long for the window, and is read as it is used.
pub(super) const STREAMED: u32 = u32::MAX;

/// Where a list is in its window.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub(super) struct Place {
    pub start: u32,
    pub len: u32,
    row_words: u16,
    /// How many of the list's vertices the row holds.
    covered: u16,
}

impl Place {
    pub fn empty_at(start: usize) -> Self {
        Self { start: start as u32, ..Self::default() }
    }

    /// The list and its row.
    #[inline(always)]
    pub fn words(&self) -> Range<usize> {
        self.start as usize..self.start as usize + self.len as usize + usize::from(self.row_words)
    }

    /// Gives the list, which is the last in `lists`, the row that saves most, if there is room.
    #[inline]
    pub fn add_row(&mut self, lists: &mut Buffer<u32>) {
        if self.start != STREAMED && self.choose_row(lists, lists.room()) {
            lists.resize(self.words().end, 0);
            self.fill_row(lists);
        }
    }

    /// Returns whether a row of at most `room` words saves time.
    #[inline]
    pub fn choose_row(&mut self, lists: &[u32], room: usize) -> bool {
        if self.len as usize <= PROBES_PER_BLOCK {
            return false;
        }
        let max_blocks = MAX_ROW_BLOCKS.min((room / BLOCK_WORDS) as u32);
        let (mut blocks, mut covered, mut best_saving) = (0, 0, 0);
        for (count, &vertex) in (1usize..).zip(&lists[self.words()]) {
            let needed = vertex / BLOCK_BITS + 1;
            let cost = PROBES_PER_BLOCK * needed as usize;
            if needed > max_blocks || cost + best_saving > self.len as usize {
                break;
            } else if count > cost + best_saving {
                (blocks, covered, best_saving) = (needed as usize, count, count - cost);
            }
        }
        (self.row_words, self.covered) = ((blocks * BLOCK_WORDS) as u16, covered as u16);
        blocks > 0
    }

    /// Sets the bits of the chosen row, which must be clear.
    #[inline]
    pub fn fill_row(&self, lists: &mut [u32]) {
        let (list, row) = lists[self.words()].split_at_mut(self.len as usize);
        intersect::set_bits(row, &list[..self.covered.into()]);
    }

    /// Fetches what an intersection with a list of vertices before `end` would start on.
    #[inline(always)]
    pub fn prefetch(&self, lists: &[u32], end: u32) {
        let list = lists.as_ptr().wrapping_add(self.start as usize);
        let row = list.wrapping_add(self.len as usize);
        let words = usize::from(self.row_words).min(end as usize / 32);
        (0..4).for_each(|line| prefetch(row.wrapping_add(words.min(BLOCK_WORDS * line))));
        let rest = list.wrapping_add(self.covered.into());
        (0..2).for_each(|line| prefetch(rest.wrapping_add(BLOCK_WORDS * line)));
    }
}

/// A stretch of a list.
#[derive(Clone, Copy)]
pub(super) struct Held<'a> {
    /// The whole list and its row.
    words: &'a [u32],
    len: u32,
    from: u32,
    to: u32,
    covered: u16,
    /// Steps on one vertex run in a row, so marking a step's own list serves them all.
    pub is_own: bool,
}

impl<'a> Held<'a> {
    #[inline(always)]
    pub fn new(lists: &'a [u32], place: Place, is_own: bool) -> Self {
        let Place { len, covered, .. } = place;
        Self { words: &lists[place.words()], len, from: 0, to: len, covered, is_own }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        (self.to - self.from) as usize
    }

    #[inline(always)]
    pub fn part(&self) -> &'a [u32] {
        &self.words[self.from as usize..self.to as usize]
    }

    #[inline(always)]
    pub fn whole(&self) -> &'a [u32] {
        &self.words[..self.len as usize]
    }

    #[inline(always)]
    pub fn row(&self) -> &'a [u32] {
        &self.words[self.len as usize..]
    }

    /// The first vertex that the row has no bit for.
    #[inline(always)]
    pub fn row_end(&self) -> u32 {
        32 * (self.words.len() as u32 - self.len)
    }

    /// The vertices among which the stretch is the whole list, found without reading an uncut end.
    #[inline(always)]
    pub fn bounds(&self) -> Range<u32> {
        let at = |index: u32| if index < self.len { self.words[index as usize] } else { u32::MAX };
        (if self.from == 0 { 0 } else { at(self.from) })..at(self.to)
    }

    /// The part of the stretch from the vertex `start` on.
    #[inline(always)]
    pub fn part_from(&self, start: u32) -> &'a [u32] {
        if start == self.row_end() {
            let from = self.from.max(self.covered.into()).min(self.to);
            return &self.words[from as usize..self.to as usize];
        }
        intersect::within(self.part(), start, u32::MAX)
    }

    #[inline]
    pub fn within(self, start: u32, end: u32) -> Self {
        let rest = if start == 0 { self.part() } else { self.part_from(start) };
        let from = self.to - rest.len() as u32;
        Self { from, to: from + intersect::within(rest, 0, end).len() as u32, ..self }
    }

    /// Moves the ascending `candidates` that are in the stretch to the front, and counts them.
    #[inline]
    pub fn retain(&self, candidates: &mut [u32]) -> usize {
        let (bounds, mut kept, mut done) = (self.bounds(), 0, 0);
        while let Some(&vertex) = candidates.get(done).filter(|&&vertex| vertex < self.row_end()) {
            candidates[kept] = vertex;
            kept += usize::from(has_bit(self.row(), vertex) & bounds.contains(&vertex));
            done += 1;
        }
        let found = intersect::retain(&mut candidates[done..], self.part_from(self.row_end()));
        if kept < done && found > 0 {
            candidates.copy_within(done..done + found, kept);
        }
        kept + found
    }
}
