//! What a cache knows of sparse rounds, each of which sweeps upward through much the same units.
//!
//! If those do not all fit, dropping the least recently used would drop each just before its turn.
//! So the cache keeps what it has, and the other units pass through a few slots, read ahead.

use std::collections::VecDeque;

/// Later ones are read when they are wanted.
const MAX_EXPECTED: usize = 2048;
const MAX_UNITS_AHEAD: usize = 16;

#[derive(Default)]
pub(super) struct Sweeps {
    /// The missing units that the current sweep will want.
    expected: Vec<u32>,
    /// How many of those have been read ahead.
    started: usize,
    /// The slots through which units pass, oldest first.
    passing: VecDeque<usize>,
    /// The cache's clock at the starts of the last round and of this one.
    round_starts: [u64; 2],
}

impl Sweeps {
    pub fn begin_round(&mut self, clock: u64) {
        self.round_starts = [self.round_starts[1], clock];
    }

    pub fn begin_sweep(&mut self) {
        self.expected.clear();
        self.started = 0;
    }

    #[inline]
    pub fn expect(&mut self, unit: usize) {
        if self.expected.len() < MAX_EXPECTED {
            self.expected.push(unit as u32);
        }
    }

    /// Whether the sweep expects nothing from `unit` on, as when a scan has taken over.
    pub fn is_past(&self, unit: usize) -> bool {
        self.expected.iter().all(|&other| (other as usize) < unit)
    }

    /// The next unit to read while `unit` is in use, in a cache of `slots`.
    pub fn next_ahead(&mut self, unit: usize, slots: usize) -> Option<usize> {
        if self.started == 0 {
            self.expected.sort_unstable();
        }
        let after = self.expected.partition_point(|&other| other as usize <= unit);
        let next = Some(self.started.max(after)).filter(|next| next - after < depth(slots))?;
        self.started = next + 1;
        self.expected.get(next).map(|&unit| unit as usize)
    }

    /// The slot that makes room, and one that will soon, given the one that was used least recently.
    pub fn victims(&mut self, oldest: (usize, u64), slots: usize) -> (usize, Option<usize>) {
        if oldest.1 < self.round_starts[0] {
            return (oldest.0, None);
        }
        let is_full = self.passing.len() > 2 * depth(slots);
        let victim = is_full.then(|| self.passing.pop_front()).flatten().unwrap_or(oldest.0);
        self.passing.push_back(victim);
        (victim, self.passing.get(depth(slots) / 2).copied().filter(|_| is_full))
    }
}

fn depth(slots: usize) -> usize {
    (slots / 8).min(MAX_UNITS_AHEAD)
}
