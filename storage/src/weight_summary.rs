//! What a store remembers about its weights, so that algorithms need no pass to find it out.

/// Which odd weights there are, and the typical size of the others.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct WeightSummary {
    /// How many arcs have a negative or NaN weight.
    pub(crate) negative_or_nan: u64,
    /// How many arcs have an infinite weight.
    pub(crate) infinite: u64,
    /// How many arcs have a positive, finite weight, and the sum of their biased binary exponents.
    pub(crate) positive: u64,
    pub(crate) exponents: u64,
}

impl WeightSummary {
    /// Whether a weight is negative or NaN.
    pub fn has_negative_or_nan(&self) -> bool {
        self.negative_or_nan > 0
    }

    /// Whether a weight is infinite.
    pub fn has_infinite(&self) -> bool {
        self.infinite > 0
    }

    /// The geometric mean of the positive weights, to within a factor of two; 1 if there are none.
    pub fn typical(&self) -> f64 {
        if self.positive == 0 {
            1.0
        } else {
            (self.exponents as f64 / self.positive as f64 - 1023.0).exp2()
        }
    }

    #[inline]
    pub(crate) fn add(&mut self, weight: f64) {
        self.negative_or_nan += u64::from(weight < 0.0 || weight.is_nan());
        self.infinite += u64::from(weight.is_infinite());
        if weight > 0.0 && weight.is_finite() {
            self.positive += 1;
            self.exponents += weight.to_bits() >> 52;
        }
    }

    /// The summary of `arcs` arcs that weigh 1.
    pub(crate) fn of_ones(arcs: u64) -> Self {
        Self { positive: arcs, exponents: 1023 * arcs, ..Self::default() }
    }

    pub(crate) fn merged(self, other: Self) -> Self {
        self.zip(other, u64::saturating_add)
    }

    pub(crate) fn without(self, other: Self) -> Self {
        self.zip(other, u64::saturating_sub)
    }

    fn zip(self, other: Self, combine: fn(u64, u64) -> u64) -> Self {
        Self {
            negative_or_nan: combine(self.negative_or_nan, other.negative_or_nan),
            infinite: combine(self.infinite, other.infinite),
            positive: combine(self.positive, other.positive),
            exponents: combine(self.exponents, other.exponents),
        }
    }
}
