//! Random choices that follow from a seed and the order of ids, and so are the same in every run.

use crate::descriptor::{Accepts, Parameter};
use kwalk_exec::Id;

pub(crate) const SEED: u64 = 1;

pub(crate) const SEED_PARAMETER: Parameter =
    Parameter::new("seed", "N", Accepts::Count(Some(SEED)), "Fixes every random choice");

/// Random bits for each `seed` and `item`.
#[inline]
pub(crate) fn draw(seed: u64, item: u64) -> u64 {
    Id::from(Id::from(seed).stable_hash().wrapping_add(item)).stable_hash()
}

/// A random order of the numbers below some count, which takes no table.
#[derive(Clone, Copy)]
pub(crate) struct Shuffle {
    count: u64,
    bits: u32,
    keys: [u64; 4],
}

impl Shuffle {
    pub fn new(count: u64, seed: u64) -> Self {
        let bits = count.next_power_of_two().ilog2().max(4);
        Self { count, bits, keys: [0, 1, 2, 3].map(|round| draw(seed, round)) }
    }

    /// The place of `number`, which must be below the count.
    #[inline]
    pub fn place_of(self, mut number: u64) -> u32 {
        // Each step can be undone, so this permutes the numbers of so many bits. Repeating it until
        // the result is below the count permutes those.
        loop {
            for key in self.keys {
                number =
                    number.wrapping_add(key >> 32).wrapping_mul(key | 1) & ((1 << self.bits) - 1);
                number ^= number >> self.bits.div_ceil(2);
            }
            if number < self.count {
                return number as u32;
            }
        }
    }
}
