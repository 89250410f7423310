//! Follows falls from edge to edge within a window, so that a long chain of them takes one pass.
//!
//! This only saves passes. The next one finds whatever a chase has missed, so it may give up.

use super::checker::Checker;
use super::window::{GALLOP_RATIO, List, Window, for_each_common, level, neighbor};
use kwalk_buffer::{Result, Runtime};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::atomic::Ordering::Relaxed;

/// A pass takes as long as about this many steps of a merge for each entry. With more work than
/// that waiting, it is the faster way.
const STEPS_PER_ENTRY: usize = 4;
const CHECKS_PER_POLL: u64 = 1 << 12;

/// An edge's turn, one of its ends, and its place in the window.
pub(super) type Waiting = Reverse<(u64, u32, u32)>;

pub(super) struct Chase<'a> {
    window: &'a Window<'a>,
    /// Cheap edges go first, so that one between hubs waits for the end of a chain beside it.
    queue: BinaryHeap<Waiting>,
    queued: u64,
    /// The steps that are waiting, and how many there may be.
    steps: usize,
    most_steps: usize,
}

impl<'a> Chase<'a> {
    /// For one of so many `workers`. Room for `len` edges must have been reserved.
    pub fn new(window: &'a Window<'a>, workers: usize, len: usize) -> Self {
        let most_steps = STEPS_PER_ENTRY * window.entries.len() / workers;
        Self { window, queue: BinaryHeap::with_capacity(len), queued: 0, steps: 0, most_steps }
    }

    /// Queues the edges that have lost a triangle by a fall that a sweep found between `ends`.
    #[inline]
    pub fn start_from(&mut self, ends: [List<'_>; 2], fall: [u32; 2]) {
        if self.steps <= self.most_steps {
            self.steps += steps(ends);
            self.wake(ends, fall);
        }
    }

    fn wake(&mut self, ends: [List<'_>; 2], [old, new]: [u32; 2]) {
        for_each_common(ends.map(|end| end.entries), |places| {
            let sides = [0, 1].map(|side| &ends[side].entries[places[side]]);
            let (third, levels) = (neighbor(sides[0]), sides.map(level));
            let weakest = old.min(levels[0]).min(levels[1]);
            if new < weakest && self.window.vertices.contains(&third) {
                for side in (0..2).filter(|&side| levels[side] == weakest) {
                    self.queue([ends[side], self.window.list(third)], places[side]);
                }
            }
        });
    }

    /// Queues the edge at `place` in the first of `ends`, unless it is waiting or the other is a giant.
    fn queue(&mut self, ends: [List<'_>; 2], place: usize) {
        let place = ends[0].start + place;
        let (word, bit) = (&self.window.waiting[place / 32], 1 << (place % 32));
        if self.queue.len() == self.queue.capacity() {
            self.most_steps = 0;
        } else if !ends[1].entries.is_empty() && word.fetch_or(bit, Relaxed) & bit == 0 {
            let class = u64::from(steps(ends).ilog2() / 2);
            (self.steps, self.queued) = (self.steps + steps(ends), self.queued + 1);
            self.queue.push(Reverse((class << 56 | self.queued, ends[0].vertex, place as u32)));
        }
    }

    /// Checks the edges in the queue, and those that their falls wake, while they are few.
    pub fn run(mut self, runtime: &Runtime, checker: &mut Checker<'_>) -> Result<()> {
        while self.steps <= self.most_steps
            && let Some(Reverse((turn, vertex, place))) = self.queue.pop()
        {
            if turn.is_multiple_of(CHECKS_PER_POLL) {
                runtime.check_cancelled()?;
            }
            self.window.waiting[place as usize / 32].fetch_and(!(1 << (place % 32)), Relaxed);
            let entry = &self.window.entries[place as usize];
            let ends = [vertex, neighbor(entry)].map(|end| self.window.list(end));
            self.steps -= steps(ends);
            if let Some(fall) = checker.check(ends[0], entry, ends[1])? {
                self.wake(ends, fall);
            }
        }
        Ok(())
    }
}

/// About how many steps it takes to intersect two lists.
#[inline]
fn steps(ends: [List<'_>; 2]) -> usize {
    let [left, right] = ends.map(|end| end.entries.len());
    (left + right).min(GALLOP_RATIO * left.min(right))
}
