//! Sets of sources in 64 bytes, whose reduction is their union.

use bytemuck::{Pod, Zeroable};
use kwalk_exec::Reduce;
use std::sync::LazyLock;

pub(super) trait Set: Reduce {
    /// How many members it has, or an estimate.
    fn size(self) -> f32;

    /// Unlike `==`, it makes no call.
    #[inline]
    fn is_same(self, other: Self) -> bool {
        let [left, right] = [self, other].map(bytemuck::cast::<_, [u64; 8]>);
        left.into_iter().zip(right).fold(0, |bits, (left, right)| bits | left ^ right) == 0
    }
}

/// A bit for each of a few sources.
#[repr(transparent)]
#[derive(Clone, Copy, Pod, Zeroable)]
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
    fn size(self) -> f32 {
        self.0.iter().map(|word| word.count_ones()).sum::<u32>() as f32
    }
}

/// A HyperLogLog counter (Flajolet, Fusy, Gandouet and Meunier). A member's hash picks a register, which
/// keeps one more than the most leading zeros of such hashes.
#[repr(transparent)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Sketch([u8; 64]);

impl Sketch {
    pub const REGISTERS: u64 = 64;
    /// The paper's correction for so many registers.
    const ALPHA: f32 = 0.709;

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
    fn size(self) -> f32 {
        // Each register r adds 2^-r, in sums that run side by side.
        let mut sums = [0.0; 16];
        for registers in self.0.as_chunks::<16>().0 {
            for (sum, &register) in sums.iter_mut().zip(registers) {
                *sum += f32::from_bits((127 - u32::from(register)) << 23);
            }
        }
        let quarters: [f32; 4] =
            std::array::from_fn(|at| (sums[at] + sums[at + 4]) + (sums[at + 8] + sums[at + 12]));
        let registers = Self::REGISTERS as f32;
        let raw = Self::ALPHA * registers * registers / quarters.iter().sum::<f32>();
        if raw > 2.5 * registers {
            return raw;
        }
        // So few members are better told by the registers that none has picked.
        match self.0.iter().map(|&register| u8::from(register == 0)).sum::<u8>() {
            0 => raw,
            empty => FOR_EMPTY[usize::from(empty)],
        }
    }
}

/// How many members leave so many registers empty, as a rule.
static FOR_EMPTY: LazyLock<[f32; 65]> = LazyLock::new(|| {
    let registers = Sketch::REGISTERS as f64;
    std::array::from_fn(|empty| {
        ((empty as f64 / registers).ln() / (1.0 - 1.0 / registers).ln()) as f32
    })
});
