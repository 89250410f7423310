//! Sets of sources in 64 bytes, whose reduction is their union.

use bytemuck::{Pod, Zeroable};
use kwalk_exec::Reduce;

pub(super) trait Set: Reduce + PartialEq {
    /// How many members it has, or an estimate.
    fn size(self) -> f64;
}

/// A bit for each of a few sources.
#[repr(transparent)]
#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
pub(super) struct Bits([u64; 8]);

impl Bits {
    pub const SOURCES: u64 = 512;

    pub fn of(source: u64) -> Self {
        Self(std::array::from_fn(|word| u64::from(word as u64 == source / 64) << (source % 64)))
    }
}

impl Reduce for Bits {
    const IDENTITY: Self = Self([0; 8]);

    #[inline]
    fn reduce(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }
}

impl Set for Bits {
    #[inline]
    fn size(self) -> f64 {
        self.0.iter().map(|word| word.count_ones()).sum::<u32>().into()
    }
}

/// A HyperLogLog counter (Flajolet, Fusy, Gandouet and Meunier). A member's hash picks a register, which
/// keeps one more than the most leading zeros of such hashes.
#[repr(transparent)]
#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
pub(super) struct Sketch([u8; 64]);

impl Sketch {
    pub const REGISTERS: u64 = 64;
    /// The paper's correction for so many registers.
    const ALPHA: f64 = 0.709;

    pub fn of(hash: u64) -> Self {
        let mut sketch = Self::IDENTITY;
        sketch.0[(hash % Self::REGISTERS) as usize] = hash.leading_zeros() as u8 + 1;
        sketch
    }
}

impl Reduce for Sketch {
    const IDENTITY: Self = Self([0; 64]);

    #[inline]
    fn reduce(mut self, other: Self) -> Self {
        for index in 0..self.0.len() {
            self.0[index] = self.0[index].max(other.0[index]);
        }
        self
    }
}

impl Set for Sketch {
    #[inline]
    fn size(self) -> f64 {
        const UNIT_BITS: u32 = 57;
        let registers = Self::REGISTERS as f64;
        let units: u64 =
            self.0.iter().map(|&it| (1u64 << UNIT_BITS).unbounded_shr(it.into())).sum();
        let raw = Self::ALPHA * registers * registers * (1u64 << UNIT_BITS) as f64 / units as f64;
        match self.0.iter().filter(|&&register| register == 0).count() {
            // So few members are better told by the registers that none has picked.
            empty @ 1.. if raw <= 2.5 * registers => {
                (empty as f64 / registers).ln() / (1.0 - 1.0 / registers).ln()
            }
            _ => raw,
        }
    }
}
