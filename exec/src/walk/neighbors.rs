//! A sorted list of neighbours, whether it is in a window or is too long for one.

use super::intersect::{self, CHUNK_LEN};
use super::step::Lookups;
use super::streamed::StreamedList;
use crate::Vertex;
use kwalk_storage::SEGMENT_NEIGHBORS;

/// Marking a list pays unless the other list is this many times longer.
const MAX_PROBES_PER_MARK: usize = 32;

/// The neighbours of one vertex of a walk, in the order of [`Vertex`].
///
/// The list may be far larger than memory, so it offers questions rather than a slice.
#[derive(Clone, Copy)]
pub struct Neighbors<'a> {
    lookups: &'a Lookups,
    list: List<'a>,
}

#[derive(Clone, Copy)]
enum List<'a> {
    Held {
        part: &'a [u32],
        /// If this is the step's own list, all of it. Steps on one vertex run in a row, so the
        /// table that marks it serves them all.
        markable: Option<&'a [u32]>,
    },
    Streamed(StreamedList<'a>),
}

impl<'a> Neighbors<'a> {
    #[inline(always)]
    pub(super) fn held(lookups: &'a Lookups, part: &'a [u32], is_own: bool) -> Self {
        Self { lookups, list: List::Held { part, markable: is_own.then_some(part) } }
    }

    pub(super) fn streamed(lookups: &'a Lookups, list: StreamedList<'a>) -> Self {
        Self { lookups, list: List::Streamed(list) }
    }

    /// How many there are.
    #[inline]
    pub fn len(self) -> u64 {
        match self.list {
            List::Held { part, .. } => part.len() as u64,
            List::Streamed(list) => self.lookups.noted(list.len(self.lookups)),
        }
    }

    /// Whether there are none.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// Whether `vertex` is among them.
    #[inline]
    pub fn contains(self, vertex: Vertex) -> bool {
        self.retain(&mut [vertex.narrow()]) == 1
    }

    /// Those that come before `vertex`.
    #[inline]
    pub fn before(self, vertex: Vertex) -> Self {
        self.within(0, vertex.narrow())
    }

    /// Those that come after `vertex`.
    #[inline]
    pub fn after(self, vertex: Vertex) -> Self {
        self.within(vertex.narrow().saturating_add(1), u32::MAX)
    }

    /// Shows `visit` each of them.
    #[inline]
    pub fn for_each(self, mut visit: impl FnMut(Vertex)) {
        self.for_each_chunk(|chunk| chunk.iter().for_each(|&vertex| visit(Vertex::new(vertex))));
    }

    /// How many are in `other` too.
    #[inline(always)]
    pub fn count_common(self, other: Self) -> u64 {
        match (self.list, other.list) {
            (List::Held { part: own, markable: Some(whole) }, List::Held { part: probes, .. })
            | (List::Held { part: probes, .. }, List::Held { part: own, markable: Some(whole) })
                if probes.len() / MAX_PROBES_PER_MARK <= own.len() + 8 =>
            {
                self.lookups.marks.borrow_mut().count(whole, own, probes)
            }
            _ => Self::count_common_to(&[self, other]),
        }
    }

    /// How many vertices are in all of `lists`.
    pub fn count_common_to(lists: &[Self]) -> u64 {
        let mut count = 0;
        Self::common_chunks(lists, |chunk| count += chunk.len() as u64);
        count
    }

    /// Shows `visit` each vertex that is in all of `lists`.
    #[inline]
    pub fn for_each_common_to(lists: &[Self], mut visit: impl FnMut(Vertex)) {
        Self::common_chunks(lists, |chunk| {
            chunk.iter().for_each(|&vertex| visit(Vertex::new(vertex)))
        });
    }

    #[inline]
    fn within(self, start: u32, end: u32) -> Self {
        let list = match self.list {
            List::Held { part, markable } => {
                List::Held { part: intersect::within(part, start, end), markable }
            }
            List::Streamed(list) => List::Streamed(list.within(start, end)),
        };
        Self { list, ..self }
    }

    #[inline]
    pub(super) fn for_each_chunk(self, mut visit: impl FnMut(&[u32])) {
        match self.list {
            List::Held { part, .. } => visit(part),
            List::Streamed(list) => self.stream_chunks(list, &mut visit),
        }
    }

    #[cold]
    fn stream_chunks(self, mut list: StreamedList<'_>, visit: &mut dyn FnMut(&[u32])) {
        let mut chunk = [0; SEGMENT_NEIGHBORS];
        while let len @ 1.. = self.lookups.noted(list.read_front(self.lookups, &mut chunk)) {
            visit(&chunk[..len]);
            list = list.within(chunk[len - 1].saturating_add(1), u32::MAX);
        }
    }

    /// A bound on the length that costs no reading.
    #[inline]
    fn max_len(&self) -> usize {
        match self.list {
            List::Held { part, .. } => part.len(),
            List::Streamed(list) => list.max_len(),
        }
    }

    #[inline]
    fn marked(&self) -> Option<(&'a [u32], &'a [u32])> {
        match self.list {
            List::Held { part, markable } => Some((markable?, part)),
            List::Streamed(_) => None,
        }
    }

    /// Takes candidates from the cheapest list, and has the others strike out those that they lack.
    #[inline]
    pub(super) fn common_chunks(lists: &[Self], mut visit: impl FnMut(&[u32])) {
        let cost = |list: &Self| {
            list.max_len().saturating_mul(if list.marked().is_some() {
                MAX_PROBES_PER_MARK
            } else {
                1
            })
        };
        let Some(driver) = (0..lists.len()).min_by_key(|&index| cost(&lists[index])) else {
            return;
        };
        let sieve =
            (0..lists.len()).find(|&index| index != driver && lists[index].marked().is_some());
        let sieve_lists = sieve.and_then(|index| lists[index].marked());
        lists[driver].for_each_chunk(|mut candidates| {
            let mut kept = [0; CHUNK_LEN];
            while let Some(chunk) = candidates
                .split_off(..candidates.len().min(CHUNK_LEN))
                .filter(|chunk| !chunk.is_empty())
            {
                let mut len = match sieve_lists {
                    Some((_, part)) if part.last().is_none_or(|&last| last < chunk[0]) => return,
                    Some((whole, part)) => lists[driver]
                        .lookups
                        .marks
                        .borrow_mut()
                        .select(whole, part, chunk, &mut kept),
                    None => {
                        kept[..chunk.len()].copy_from_slice(chunk);
                        chunk.len()
                    }
                };
                for index in
                    (0..lists.len()).filter(|&index| index != driver && Some(index) != sieve)
                {
                    len = lists[index].retain(&mut kept[..len]);
                }
                if len > 0 {
                    visit(&kept[..len]);
                }
            }
        });
    }

    /// Moves the ascending `candidates` that are in this list to the front, and counts them.
    #[inline]
    fn retain(self, candidates: &mut [u32]) -> usize {
        match self.list {
            List::Held { part, .. } => intersect::retain(candidates, part),
            List::Streamed(list) => self.lookups.noted(list.retain(self.lookups, candidates)),
        }
    }
}
