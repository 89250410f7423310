//! Intersections of sorted lists that are in memory.

use crate::search::gallop;
use kwalk_buffer::{Budget, Buffer, Result};

/// Common neighbours are found this many candidates at a time.
pub(super) const CHUNK_LEN: usize = 128;
/// Searching beats merging once one list is this many times longer than the other.
const GALLOP_RATIO: usize = 8;
/// Probes go in groups of this many between looks at whether the marked list has ended.
const GROUP_LEN: usize = 16;

/// The part of `list` from `start` up to but not including `end`.
#[inline]
pub(super) fn within(mut list: &[u32], start: u32, end: u32) -> &[u32] {
    if list.first().is_some_and(|&first| first < start) {
        list = &list[list.partition_point(|&vertex| vertex < start)..];
    }
    if list.last().is_some_and(|&last| last >= end) {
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

/// A byte for each of the first vertices, set for those in one list.
///
/// Lists are dense in the first vertices, so the part of the table that is probed most stays in
/// the first-level cache. Vertices past the table are intersected by merging.
pub(super) struct Marks {
    table: Buffer<u8>,
    /// A copy of the vertices that are marked, if they are few; otherwise the table is swept.
    marked: Buffer<u32>,
    marked_end: usize,
    /// The address and length of the list that is marked.
    list: (usize, usize),
}

impl Marks {
    /// `len` is a power of two. The table takes a quarter as much again.
    pub fn new(budget: &Budget, len: usize) -> Result<Self> {
        let (table, marked) = (
            Buffer::zeroed(budget, len, "a mark table")?,
            Buffer::with_capacity(budget, len / 16, "a mark table")?,
        );
        Ok(Self { table, marked, marked_end: 0, list: (0, 0) })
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
            table[..self.marked_end].fill(0);
        }
        self.marked.iter().for_each(|&vertex| table[vertex as usize & (table.len() - 1)] = 0);
        self.marked.clear();
        self.list = (0, 0);
    }

    #[inline]
    fn mark(&mut self, list: &[u32]) {
        if self.list != (list.as_ptr().addr(), list.len()) {
            self.mark_anew(list);
        }
    }

    fn mark_anew(&mut self, list: &[u32]) {
        self.clear();
        self.list = (list.as_ptr().addr(), list.len());
        let (list, table) =
            (within(list, 0, self.table.len().min(u32::MAX as usize) as u32), &mut *self.table);
        list.iter().for_each(|&vertex| table[vertex as usize & (table.len() - 1)] = 1);
        self.marked_end = list.last().map_or(0, |&last| table.len().min(last as usize + 1));
        if list.len() <= self.marked.capacity() && list.len() < self.marked_end / 32 {
            self.marked.extend_from_slice(list);
        }
    }

    /// Cuts `probes` to what the marks of `whole` can answer for its `part`, and returns the last
    /// vertex worth probing for and the rest of `part`.
    #[inline(always)]
    fn prepare<'a>(
        &mut self,
        whole: &[u32],
        part: &'a [u32],
        probes: &mut &[u32],
    ) -> Option<(u32, &'a [u32])> {
        let (&first, &last) = (part.first()?, part.last()?);
        self.mark(whole);
        if part.as_ptr() != whole.as_ptr() {
            *probes = within(probes, first, u32::MAX);
        }
        Some(match u32::try_from(self.table.len()) {
            Ok(end) if last >= end => (end - 1, within(part, end, u32::MAX)),
            _ => (last, &[]),
        })
    }

    /// How many of `probes` are in `part`, which is a stretch of `whole`.
    #[inline]
    pub fn count(&mut self, whole: &[u32], part: &[u32], mut probes: &[u32]) -> u64 {
        let Some((last, unmarked)) = self.prepare(whole, part, &mut probes) else { return 0 };
        let (mask, mut count) = (self.table.len() - 1, 0);
        let table = &self.table[..=mask];
        while let Some((group, rest)) = probes.split_first_chunk::<GROUP_LEN>() {
            if group[GROUP_LEN - 1] > last {
                count += group
                    .iter()
                    .map(|&vertex| table[vertex as usize & mask] & u8::from(vertex <= last))
                    .sum::<u8>() as u64;
                return count + count_unmarked(unmarked, probes);
            }
            count += group.iter().map(|&vertex| table[vertex as usize & mask]).sum::<u8>() as u64;
            probes = rest;
        }
        count += probes
            .iter()
            .take_while(|&&vertex| vertex <= last)
            .map(|&vertex| u64::from(table[vertex as usize & mask]))
            .sum::<u64>();
        count + count_unmarked(unmarked, probes)
    }

    /// Copies those of up to [`CHUNK_LEN`] `probes` that are in `part` to `kept`, and counts them.
    #[inline]
    pub fn select(
        &mut self,
        whole: &[u32],
        part: &[u32],
        mut probes: &[u32],
        kept: &mut [u32; CHUNK_LEN],
    ) -> usize {
        let Some((last, unmarked)) = self.prepare(whole, part, &mut probes) else { return 0 };
        let (mask, mut len) = (self.table.len() - 1, 0);
        let (table, inside) = (&self.table[..=mask], within(probes, 0, last.saturating_add(1)));
        for &vertex in inside {
            kept[len % CHUNK_LEN] = vertex;
            len += usize::from(table[vertex as usize & mask]);
        }
        if unmarked.is_empty() {
            return len;
        }
        let outside = &mut kept[len..len + probes.len() - inside.len()];
        outside.copy_from_slice(&probes[inside.len()..]);
        len + retain(outside, unmarked)
    }
}

#[inline]
fn count_unmarked(unmarked: &[u32], probes: &[u32]) -> u64 {
    let (Some(&first), Some(&last)) = (unmarked.first(), unmarked.last()) else { return 0 };
    let count = |chunk: &[u32]| {
        let mut candidates = [0; CHUNK_LEN];
        candidates[..chunk.len()].copy_from_slice(chunk);
        retain(&mut candidates[..chunk.len()], unmarked) as u64
    };
    within(probes, first, last.saturating_add(1)).chunks(CHUNK_LEN).map(count).sum()
}
