//! A sum of any floats that is the same in every order.

use crate::api::Reduce;
use bytemuck::{Pod, Zeroable};

const BIN_BITS: i64 = 30;
const BINS: usize = 3;
/// The place of a sum that is no longer finite. Its first bin then holds the flags below.
const NOT_FINITE: i64 = i64::MAX;
const POSITIVE: i64 = 1;
const NEGATIVE: i64 = 2;

/// A sum of floats of any magnitude, in 32 bytes.
///
/// Terms are cut at fixed bit positions into bins that never carry into each other, and the three
/// highest bins are kept. Each term is good to 2<sup>-60</sup> of the largest term, for up to
/// 2<sup>33</sup> terms.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
pub struct FloatSum {
    /// The highest bin's place, in bins above the least bit of the least float.
    place: i64,
    bins: [i64; BINS],
}

impl FloatSum {
    /// The sum of the one term `value`.
    #[inline]
    pub fn new(value: f64) -> Self {
        Self::scaled(value, 0)
    }

    /// The sum of the one term `value` × 2<sup>`shift`</sup>, which may be far more than a float holds.
    #[inline]
    pub fn scaled(value: f64, shift: u32) -> Self {
        if !value.is_finite() {
            let flags = if value.is_nan() {
                POSITIVE | NEGATIVE
            } else if value > 0.0 {
                POSITIVE
            } else {
                NEGATIVE
            };
            return Self { place: NOT_FINITE, bins: [flags, 0, 0] };
        }
        let exponent = (value.to_bits() >> 52 & 0x7ff) as i64;
        let mantissa = value.to_bits() & ((1 << 52) - 1) | u64::from(exponent > 0) << 52;
        let least_bit = exponent.max(1) - 1 + if mantissa > 0 { i64::from(shift) } else { 0 };
        let place = (least_bit + i64::from((mantissa | 1).ilog2())) / BIN_BITS;
        let bits = u128::from(mantissa) << (least_bit - (place - 2) * BIN_BITS);
        let bin =
            |index: usize| (bits >> ((2 - index as i64) * BIN_BITS)) as i64 & ((1 << BIN_BITS) - 1);
        Self {
            place,
            bins: std::array::from_fn(|index| if value < 0.0 { -bin(index) } else { bin(index) }),
        }
    }

    /// The total.
    pub fn get(self) -> f64 {
        if self.place == NOT_FINITE {
            return [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::NAN]
                [self.bins[0] as usize & 3];
        }
        let (units, exponent) = self.get_scaled();
        // In two steps, because the whole scale may be out of a float's range when the total is not.
        let power_of_two =
            |exponent: i64| f64::from_bits(((exponent.min(1023) + 1023) as u64) << 52);
        units * power_of_two(exponent / 2) * power_of_two(exponent - exponent / 2)
    }

    /// The total as a number, and the power of two to multiply it by.
    pub fn get_scaled(self) -> (f64, i64) {
        if self.place == NOT_FINITE {
            return (self.get(), 0);
        }
        let units = self.bins.iter().fold(0, |sum, &bin| (sum << BIN_BITS) + i128::from(bin));
        (units as f64, (self.place - 2) * BIN_BITS - 1074)
    }
}

impl Reduce for FloatSum {
    const IDENTITY: Self = Self { place: 0, bins: [0; BINS] };

    #[inline]
    fn reduce(self, other: Self) -> Self {
        let (mut high, low) = if self.place >= other.place { (self, other) } else { (other, self) };
        if low.place == NOT_FINITE {
            high.bins[0] |= low.bins[0];
            return high;
        }
        for (sum, bin) in high.bins.iter_mut().skip((high.place - low.place) as usize).zip(low.bins)
        {
            *sum = sum.wrapping_add(bin);
        }
        high
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn sum(terms: impl IntoIterator<Item = f64>) -> FloatSum {
        terms.into_iter().map(FloatSum::new).fold(FloatSum::IDENTITY, Reduce::reduce)
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn one_term_comes_back_exactly(bits in any::<u64>().prop_filter("a number", |&bits| !f64::from_bits(bits).is_nan())) {
            prop_assert_eq!(FloatSum::new(f64::from_bits(bits)).get(), f64::from_bits(bits));
        }

        #[test]
        fn order_changes_nothing(terms in prop::collection::vec((-1.0..1.0f64, -60..60i32), 1..50)) {
            let terms: Vec<f64> = terms.into_iter().map(|(fraction, exponent)| fraction * 2f64.powi(exponent)).collect();
            prop_assert_eq!(sum(terms.clone()), sum(terms.iter().rev().copied()));
            let scale: f64 = terms.iter().map(|term| term.abs()).sum();
            prop_assert!((sum(terms.clone()).get() - terms.iter().sum::<f64>()).abs() <= 1e-14 * scale);
        }
    }

    #[test]
    fn scaled_terms_add_beyond_the_range_of_floats() {
        let terms = [(3.0, 5000), (1.0, 5002), (9.0, 0), (0.0, 9000)];
        let total = terms.map(|(value, shift)| FloatSum::scaled(value, shift));
        let total = total.into_iter().fold(FloatSum::IDENTITY, Reduce::reduce);
        let (units, exponent) = total.get_scaled();
        assert_eq!((units * 2f64.powi(exponent as i32 - 5000), total.get()), (7.0, f64::INFINITY));
    }

    #[test]
    fn infinities_and_the_smallest_floats_add_as_floats_do() {
        assert_eq!(sum([1.0, f64::INFINITY, 2.0]).get(), f64::INFINITY);
        assert!(sum([f64::NEG_INFINITY, 1.0, f64::INFINITY]).get().is_nan());
        assert_eq!(sum([5e-324, 5e-324, 0.0]).get(), 1e-323);
    }
}
