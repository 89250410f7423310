//! One worker's checks of edges: finding their triangles, and the level that those support.

use super::Supported;
use super::plan::PassPlan;
use super::window::{GALLOP_RATIO, List, SharedEntry, for_each_common, level, neighbor};
use crate::api::Pair;
use crate::context::JobContext;
use crate::data::spill_buffer::SpillWriter;
use kwalk_buffer::{Buffer, Result};
use std::sync::atomic::Ordering::Relaxed;

/// After this many neighbours, a check sees whether it has found enough triangles.
pub(super) const CHUNK_LEN: usize = 64;
/// Merging takes about this many times as long as marking.
const MERGE_COST: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Rule<'a> {
    pub supported: Supported<'a>,
    /// Every edge in the lists keeps this level, thanks to edges that may have left them.
    pub floor: u32,
}

impl Rule<'_> {
    /// The highest level up to `level` that an edge's triangles support. `count` says in how many
    /// of those both other edges have at least some level.
    #[inline]
    pub fn highest(&self, level: u32, mut count: impl FnMut(u32) -> Result<u32>) -> Result<u32> {
        let (mut low, mut high, mut guess) = (self.floor, level, level);
        while low < high {
            // A higher level has no more triangles, and a lower one no fewer.
            (low, high) = match (self.supported)(count(guess)?) {
                supported if supported >= guess => (guess, high.min(supported)),
                supported => (low.max(supported), guess - 1),
            };
            // Most falls are short, so the steps down start small.
            let step = (level - high).saturating_sub(1).saturating_mul(2);
            guess = high - step.min(high.saturating_sub(low) / 2);
        }
        Ok(low)
    }
}

#[repr(align(128))]
pub(super) struct Checker<'a> {
    pub rule: Rule<'a>,
    /// For each of the first vertices, the level of its edge in the marked list, or 0.
    marks: Buffer<u32>,
    /// How many of the entries in the list of the [run](Self::check_run) are marked, if it is.
    marked_len: Option<usize>,
    /// For each triangle of one edge, the level of its weaker other edge.
    weaker: Buffer<u32>,
    pub fallen: SpillWriter<Pair<[u32; 2], u32>>,
    /// The least level that an edge has fallen to.
    pub least: u32,
}

impl<'a> Checker<'a> {
    pub fn new(job: &JobContext, plan: &PassPlan, rule: Rule<'a>) -> Result<Self> {
        let buffer = |len| Buffer::zeroed(job.runtime().budget(), len, "a mark table");
        Ok(Self {
            rule,
            marks: buffer(plan.marks_len)?,
            marked_len: None,
            weaker: buffer(plan.weaker_len + CHUNK_LEN)?,
            fallen: SpillWriter::new(job.runtime(), 1, plan.offered_bytes)?,
            least: u32::MAX,
        })
    }

    /// Checks `edges` of one list, each given as its entry and the list of its other end.
    /// `on_fall` gets that list, and the old level and the new.
    #[inline]
    pub fn check_run<'b>(
        &mut self,
        own: List<'_>,
        edges: impl Iterator<Item = (&'b SharedEntry, List<'b>)>,
        mut on_fall: impl FnMut(List<'b>, [u32; 2]),
    ) -> Result<()> {
        let mut work = 0;
        for (entry, other) in edges {
            // Marking a hub's list would not pay for a few short ones.
            work += MERGE_COST * other.entries.len();
            if self.marked_len.is_none() && work >= own.entries.len() {
                self.marked_len = Some(self.mark(own, level));
            }
            if let Some(fall) = self.check(own, entry, other)? {
                if let (Some(_), Some(mark)) =
                    (self.marked_len, self.marks.get_mut(other.vertex as usize))
                {
                    *mark = fall[1];
                }
                on_fall(other, fall);
            }
        }
        if self.marked_len.take().is_some() {
            self.mark(own, |_| 0);
        }
        Ok(())
    }

    #[inline(always)]
    fn mark(&mut self, list: List<'_>, value: impl Fn(&SharedEntry) -> u32) -> usize {
        let marks = &mut *self.marks;
        let mark = |it: &_| marks.get_mut(neighbor(it) as usize).map(|mark| *mark = value(it));
        list.entries.iter().map_while(mark).count()
    }

    /// Checks the edge that is `entry` of `own`. If it falls, returns its old level and its new.
    #[inline]
    pub fn check(
        &mut self,
        own: List<'_>,
        entry: &SharedEntry,
        other: List<'_>,
    ) -> Result<Option<[u32; 2]>> {
        let old = level(entry);
        let new = if old > self.rule.floor { self.highest(own, other, old)? } else { old };
        if new >= old {
            return Ok(None);
        }
        for entry in std::iter::once(entry).chain(other.find(own.vertex)) {
            entry[1].fetch_min(new, Relaxed);
        }
        self.note_fall([own.vertex, other.vertex], new).map(|()| Some([old, new]))
    }

    #[inline]
    pub fn note_fall(&mut self, ends: [u32; 2], level: u32) -> Result<()> {
        self.least = self.least.min(level);
        self.fallen.push(&[Pair(ends, level)])
    }

    fn highest(&mut self, own: List<'_>, other: List<'_>, old: u32) -> Result<u32> {
        let (rule, weaker, mut lists) =
            (self.rule, &mut *self.weaker, [own.entries, other.entries]);
        let (shortest, room) = (lists[0].len().min(lists[1].len()), weaker.len() - CHUNK_LEN);
        let weaker_at = |lists: [&[SharedEntry]; 2], [left, right]: [usize; 2]| {
            level(&lists[0][left]).min(level(&lists[1][right]))
        };
        if shortest > room {
            return rule.highest(old, |least| {
                let mut count = 0;
                for_each_common(lists, |at| count += u32::from(weaker_at(lists, at) >= least));
                Ok(count)
            });
        }
        let (mut len, mut strong) = (0, 0);
        let probes = lists[1].len() / GALLOP_RATIO <= lists[0].len();
        if let Some(marked_len) = self.marked_len.filter(|_| probes) {
            lists[0] = &lists[0][marked_len..];
            while let Some(found) = weaker[len..].first_chunk_mut() {
                let chunk = &lists[1][..lists[1].len().min(CHUNK_LEN)];
                let (probed, count) = probe(&self.marks, chunk, rule.floor, found);
                (lists[1], len) = (&lists[1][probed..], len + count);
                strong += count_from(&found[..count], old);
                if (rule.supported)(strong) >= old {
                    return Ok(old);
                } else if probed < CHUNK_LEN {
                    break;
                }
            }
        }
        for_each_common(lists, |places| {
            weaker[len] = weaker_at(lists, places);
            len += 1;
        });
        rule.highest(old, |least| Ok(count_from(&weaker[..len], least)))
    }
}

/// Looks up `entries` as far as there are `marks`, and puts the weaker levels that are above the
/// `floor` in `found`. Returns how many it has looked up, and how many it has found.
#[inline(always)]
fn probe(
    marks: &[u32],
    entries: &[SharedEntry],
    floor: u32,
    found: &mut [u32; CHUNK_LEN],
) -> (usize, usize) {
    let mut count = 0;
    for (probed, entry) in entries.iter().enumerate() {
        let Some(&mark) = marks.get(neighbor(entry) as usize) else { return (probed, count) };
        let weaker = mark.min(level(entry));
        found[count % CHUNK_LEN] = weaker;
        count += usize::from(weaker > floor);
    }
    (entries.len(), count)
}

#[inline(always)]
fn count_from(levels: &[u32], least: u32) -> u32 {
    levels.iter().map(|&level| u32::from(level >= least)).sum()
}
