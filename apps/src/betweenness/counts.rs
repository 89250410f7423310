//! Counts of shortest paths, and shares of them, whose sums are the same in any order.

use bytemuck::{Pod, Zeroable};
use kwalk_exec::{Data, FloatSum, Reduce};

pub(super) trait Count: Data {
    type Sum: Reduce;

    const ONE: Self;

    fn term(self) -> Self::Sum;

    /// The sum must be above zero.
    fn of(sum: Self::Sum) -> Self;

    /// Whether it is small enough to [divide](Self::divide) by.
    fn is_in_range(self) -> bool;

    /// The share of `whole` that each of so many paths has.
    fn divide(self, whole: f64) -> Self;

    /// What so many paths have, if each has `share`.
    fn times(self, share: Self) -> f64;
}

/// A whole number in a float, with exact sums. Most graphs with hubs need no more.
#[repr(transparent)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Narrow(f64);

#[repr(C, packed)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct WholeSum(u128);

impl Reduce for WholeSum {
    const IDENTITY: Self = Self(0);

    #[inline]
    fn reduce(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }
}

impl Narrow {
    /// Shares are in units of this power of two. A vertex's add up to less than there are vertices.
    const UNIT: i64 = -95;
    const FRACTION_BITS: i64 = 52;
}

impl Count for Narrow {
    type Sum = WholeSum;

    const ONE: Self = Self(1.0);

    /// Like a cast, which is several times slower.
    #[inline]
    fn term(self) -> WholeSum {
        let bits = self.0.to_bits();
        let mantissa = u128::from(bits << 11 | 1 << 63) << 64;
        WholeSum(mantissa.wrapping_shr((1023 + 127u32).wrapping_sub((bits >> 52) as u32)))
    }

    #[inline]
    fn of(WholeSum(sum): WholeSum) -> Self {
        Self(((sum >> 64) as u64) as f64 * power_of_two(64) + (sum as u64) as f64)
    }

    /// Beyond this, a share would be no whole number of units.
    #[inline]
    fn is_in_range(self) -> bool {
        self.0 <= power_of_two(-Self::UNIT - Self::FRACTION_BITS)
    }

    #[inline]
    fn divide(self, whole: f64) -> Self {
        Self(whole / self.0 * power_of_two(-Self::UNIT))
    }

    #[inline]
    fn times(self, share: Self) -> f64 {
        self.0 * share.0 * power_of_two(Self::UNIT)
    }
}

/// `fraction` × 2<sup>`exponent`</sup>. A mesh has more shortest paths than a float can count.
#[repr(C, packed)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Wide {
    fraction: f64,
    exponent: i32,
}

impl Wide {
    /// Sums hold their terms times this power of two, as they take no negative shift.
    const BIAS: i64 = 1 << 31;
}

impl Count for Wide {
    type Sum = FloatSum;

    const ONE: Self = Self { fraction: 1.0, exponent: 0 };

    #[inline]
    fn term(self) -> FloatSum {
        FloatSum::scaled(self.fraction, (i64::from(self.exponent) + Self::BIAS) as u32)
    }

    /// With a fraction from 1 to 2.
    #[inline]
    fn of(sum: FloatSum) -> Self {
        let (units, exponent) = sum.get_scaled();
        let own = (units.to_bits() >> 52) as i64 - 1023;
        Self {
            fraction: units * power_of_two(-own),
            exponent: (exponent + own - Self::BIAS) as i32,
        }
    }

    #[inline]
    fn is_in_range(self) -> bool {
        true
    }

    #[inline]
    fn divide(self, whole: f64) -> Self {
        Self { fraction: whole / self.fraction, exponent: -self.exponent }
    }

    #[inline]
    fn times(self, share: Self) -> f64 {
        let exponent = i64::from(self.exponent) + i64::from(share.exponent);
        self.fraction * share.fraction * power_of_two(exponent)
    }
}

/// Zero if it is too small for a normal float.
#[inline]
fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent.clamp(-1023, 1023) + 1023) as u64) << 52)
}
