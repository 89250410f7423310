//! Graph500's Kronecker edges, drawn five levels at a time from an alias table.

use super::{mix, random};

pub(super) const MAX_SCALE: u32 = 48;
/// Leaves each edge eight counters of the random sequence.
pub(super) const MAX_EDGES: u64 = 1 << 60;

/// The chance of each quadrant, in percent, by source bit and destination bit.
const QUADRANT_PERCENT: [[u64; 2]; 2] = [[57, 19], [19, 5]];
const LEVELS: u32 = 5;
const OUTCOMES: usize = 1 << (2 * LEVELS);
/// A draw of 32 bits picks a slot, and with its other bits either the slot or its alias.
const THRESHOLD_BITS: u32 = 32 - 2 * LEVELS;

#[derive(Debug, Clone)]
pub(super) struct Kronecker {
    scale: u32,
    edge_key: u64,
    scramble_keys: [u64; 3],
    /// Each slot's alias, above its threshold.
    slots: Box<[u32; OUTCOMES]>,
}

/// Walker's alias table, in integers so that it is the same on every machine.
fn alias_table() -> Box<[u32; OUTCOMES]> {
    let whole_slot = 100u64.pow(LEVELS);
    let chance = |outcome: usize| -> u64 {
        let bit = |index: u32| outcome >> index & 1;
        (0..LEVELS).map(|level| QUADRANT_PERCENT[bit(LEVELS + level)][bit(level)]).product()
    };
    let mut mass: Vec<u64> =
        (0..OUTCOMES).map(|outcome| chance(outcome) * OUTCOMES as u64).collect();
    let (mut light, mut heavy): (Vec<_>, Vec<_>) =
        (0..OUTCOMES).partition(|&outcome| mass[outcome] < whole_slot);
    let mut slots = Box::new(std::array::from_fn(|outcome| (outcome as u32) << THRESHOLD_BITS));
    while let (Some(slot), Some(&alias)) = (light.pop(), heavy.last()) {
        let threshold = (mass[slot] << THRESHOLD_BITS) / whole_slot;
        slots[slot] = (alias as u32) << THRESHOLD_BITS | threshold as u32;
        mass[alias] -= whole_slot - mass[slot];
        if mass[alias] < whole_slot {
            light.extend(heavy.pop());
        }
    }
    slots
}

impl Kronecker {
    pub fn new(scale: u32, seed: u64) -> Self {
        let key = |index| random(mix(seed), index);
        Self {
            scale,
            edge_key: key(2),
            scramble_keys: [key(3), key(4) | 1, key(5) | 1],
            slots: alias_table(),
        }
    }

    /// Five bits of the source, at bit 0, and five of the destination, at bit 32.
    #[inline(always)]
    fn draw(&self, bits: u32) -> u64 {
        let low_bits = (1 << THRESHOLD_BITS) - 1;
        let slot = self.slots[(bits >> THRESHOLD_BITS) as usize];
        let chosen = std::hint::select_unpredictable(bits & low_bits < slot & low_bits, bits, slot);
        let outcome = u64::from(chosen >> THRESHOLD_BITS);
        outcome >> LEVELS | (outcome & ((1 << LEVELS) - 1)) << 32
    }

    #[inline]
    pub fn edge(&self, index: u64) -> (u64, u64) {
        let (mut source, mut destination) = (0, 0);
        // Levels are independent, so the surplus ones can simply be masked off.
        for counter in 0..self.scale.div_ceil(2 * LEVELS) {
            let word = random(self.edge_key, 8 * index + u64::from(counter));
            let both = self.draw(word as u32) << LEVELS | self.draw((word >> 32) as u32);
            source = source << (2 * LEVELS) | both & u64::from(u32::MAX);
            destination = destination << (2 * LEVELS) | both >> 32;
        }
        (self.scramble(source), self.scramble(destination))
    }

    /// A bijection on the low `scale` bits: odd multiplications and shifts that fold down.
    #[inline(always)]
    fn scramble(&self, id: u64) -> u64 {
        let [offset, first, second] = self.scramble_keys;
        let round = |id: u64, factor: u64| {
            let product = id.wrapping_mul(factor) & ((1 << self.scale) - 1);
            product ^ product >> self.scale.div_ceil(2)
        };
        round(round(id.wrapping_add(offset), first), second)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scrambling_is_a_bijection() {
        for (scale, seed) in [(1, 0), (2, 1), (7, 2), (12, 3)] {
            let kronecker = Kronecker::new(scale, seed);
            let mut ids: Vec<_> = (0..1 << scale).map(|id| kronecker.scramble(id)).collect();
            ids.sort_unstable();
            assert!(ids.into_iter().eq(0..1 << scale));
        }
    }

    #[test]
    fn every_level_has_the_graph500_chances() {
        let (kronecker, draws) = (Kronecker::new(5, 0), 200_000);
        let mut counts = [[[0u64; 2]; 2]; LEVELS as usize];
        for counter in 0..draws {
            let both = kronecker.draw(random(7, counter) as u32) as usize;
            for (level, counts) in counts.iter_mut().enumerate() {
                counts[both >> level & 1][both >> (32 + level) & 1] += 1;
            }
        }
        for level in counts {
            assert_eq!(
                level.map(|row| row.map(|count| (count * 100 + draws / 2) / draws)),
                [[57, 19], [19, 5]]
            );
        }
    }
}
