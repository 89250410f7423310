//! Parts in memory, where all workers read and lower their levels.

use super::part::{Falls, Head, Part};
use crate::context::JobContext;
use crate::context::atomic::shared;
use crate::context::schedule::{Shards, run_tasks};
use crate::context::search::gallop;
use kwalk_buffer::{Buffer, Result};
use std::borrow::Borrow;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

const HEAD_WORDS: usize = size_of::<Head>() / 4;
/// Searching beats merging once one list is this many times longer than the other.
pub(super) const GALLOP_RATIO: usize = 8;

/// An [`Entry`](super::part::Entry) that workers share.
pub(super) type SharedEntry = [AtomicU32; 2];

#[inline(always)]
pub(super) fn neighbor(entry: &SharedEntry) -> u32 {
    entry[0].load(Relaxed)
}

#[inline(always)]
pub(super) fn level(entry: &SharedEntry) -> u32 {
    entry[1].load(Relaxed)
}

/// What a window of so many vertices and entries takes.
#[inline]
pub(super) fn words(vertices: usize, entries: usize) -> usize {
    HEAD_WORDS * (vertices + 1) + 2 * entries + entries.div_ceil(32)
}

/// What a window of these `parts` takes.
pub(super) fn words_of(parts: &[impl Borrow<Part>]) -> usize {
    words(span(parts).len(), parts.iter().map(|part| part.borrow().summary.len).sum())
}

/// From the first of their vertices to the last.
pub(super) fn span(parts: &[impl Borrow<Part>]) -> Range<u32> {
    let start = parts.first().map_or(0, |part| part.borrow().summary.vertices.start);
    start..parts.last().map_or(0, |part| part.borrow().summary.vertices.end)
}

/// Takes the last of `parts`, as many as fit in `room`.
pub(super) fn take_last<'a>(parts: &mut &'a [&Part], room: usize) -> Option<&'a [&'a Part]> {
    let (end, mut entries) = (parts.last()?.summary.vertices.end, 0);
    let fitting = parts.iter().rev().take_while(|part| {
        entries += part.summary.len;
        words((end - part.summary.vertices.start) as usize, entries) <= room
    });
    parts.split_off(parts.len() - fitting.count().max(1)..)
}

#[derive(Clone, Copy)]
pub(super) struct List<'a> {
    pub vertex: u32,
    pub entries: &'a [SharedEntry],
    /// The place of its first entry in the window.
    pub start: usize,
    pub falls: Falls,
}

impl<'a> List<'a> {
    /// The entries for `vertex` and those after it.
    #[inline]
    pub fn from(&self, vertex: u32) -> &'a [SharedEntry] {
        &self.entries[self.entries.partition_point(|entry| neighbor(entry) < vertex)..]
    }

    #[inline]
    pub fn find(&self, vertex: u32) -> Option<&'a SharedEntry> {
        self.from(vertex).first().filter(|entry| neighbor(entry) == vertex)
    }
}

pub(super) struct Window<'a> {
    pub vertices: Range<u32>,
    /// One more than the vertices, for the start of the first.
    heads: &'a [Head],
    pub entries: &'a [SharedEntry],
    /// A bit for each entry that is in a queue.
    pub waiting: &'a [AtomicU32],
}

impl<'a> Window<'a> {
    /// The vertices between `parts` get empty lists.
    pub fn load(
        job: &JobContext,
        room: &'a mut Buffer<u32>,
        parts: &[&Part],
        workers: usize,
    ) -> Result<Self> {
        let (runtime, vertices, words) = (job.runtime(), span(parts), words_of(parts));
        room.resize(room.len().max(words), 0);
        let mut starts = vec![0];
        parts.iter().for_each(|part| starts.push(starts[starts.len() - 1] + part.summary.len));
        let (heads, rest) = room[..words].split_at_mut(HEAD_WORDS * (vertices.len() + 1));
        let (entries, waiting) = rest.split_at_mut(2 * starts[parts.len()]);
        let heads = bytemuck::cast_slice_mut(heads);
        let head_end = |part: &&Part| (part.summary.vertices.end - vertices.start) as usize + 1;
        let head_shards = Shards::new(heads, parts.iter().map(head_end));
        let entry_shards = Shards::new(entries.as_chunks_mut().0, starts[1..].iter().copied());
        run_tasks(runtime, &mut vec![(); workers], parts.len(), |(), mut claims| {
            claims.try_for_each(|index| {
                let (part, start) = (parts[index], starts[index] as u32);
                let mut heads = head_shards.lock(index);
                let gap_len = heads.len() - part.summary.vertices.len();
                let (gap, heads) = heads.split_at_mut(gap_len);
                gap.fill(Head { end: start, falls: Falls::NONE });
                part.heads(runtime)?.read(heads)?;
                for head in heads {
                    head.end += start;
                    head.falls = if part.summary.has_fallen() { head.falls } else { Falls::NONE };
                }
                part.entries(runtime)?.read(&mut entry_shards.lock(index))
            })
        })?;
        waiting.fill(0);
        let (entries, waiting) = (shared(entries).as_chunks().0, shared(waiting));
        Ok(Self { vertices, heads, entries, waiting })
    }

    #[inline(always)]
    pub fn list(&self, vertex: u32) -> List<'a> {
        let index = (vertex - self.vertices.start) as usize;
        let (start, Head { end, falls }) = (self.heads[index].end as usize, self.heads[index + 1]);
        List { vertex, entries: &self.entries[start..end as usize], start, falls }
    }

    /// The first vertex whose list starts at `place` or later.
    pub fn vertex_from(&self, place: usize) -> u32 {
        let starts = &self.heads[..self.vertices.len()];
        self.vertices.start + starts.partition_point(|head| (head.end as usize) < place) as u32
    }
}

/// Shows `visit` the places in both lists of each common neighbour.
#[inline(always)]
pub(super) fn for_each_common(lists: [&[SharedEntry]; 2], mut visit: impl FnMut([usize; 2])) {
    let is_swapped = lists[0].len() > lists[1].len();
    let [short, long] = if is_swapped { [lists[1], lists[0]] } else { lists };
    let gallops = long.len() / GALLOP_RATIO > short.len();
    let (mut near, mut far) = (0, 0);
    while near < short.len() && far < long.len() {
        let (wanted, found) = (neighbor(&short[near]), neighbor(&long[far]));
        if gallops && found < wanted {
            far += gallop(&long[far..], |entry| neighbor(entry) < wanted);
            continue;
        }
        if wanted == found {
            visit(if is_swapped { [far, near] } else { [near, far] });
        }
        near += usize::from(wanted <= found);
        far += usize::from(wanted >= found);
    }
}
