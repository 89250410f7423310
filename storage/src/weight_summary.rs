//! What a store remembers about its weights, so that algorithms need no pass to find it out.

/// Bounds on the weights, and their typical size. After edges are removed they may be too wide.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct WeightSummary {
    /// Whether a weight may be negative or NaN.
    pub(crate) negative_or_nan: bool,
    /// Whether a weight may be infinite.
    pub(crate) infinite: bool,
    /// How many arcs have a positive, finite weight, and the sum of their biased binary exponents.
    pub(crate) positive: u64,
    pub(crate) exponents: u64,
}

impl WeightSummary {
    /// Whether a weight may be negative or NaN.
    pub fn has_negative_or_nan(&self) -> bool {
        self.negative_or_nan
    }

    /// Whether a weight may be infinite.
    pub fn has_infinite(&self) -> bool {
        self.infinite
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
        self.negative_or_nan |= weight < 0.0 || weight.is_nan();
        self.infinite |= weight.is_infinite();
        if weight > 0.0 && weight.is_finite() {
            self.positive += 1;
            self.exponents += weight.to_bits() >> 52;
        }
    }

    pub(crate) fn merged(self, other: Self) -> Self {
        Self {
            negative_or_nan: self.negative_or_nan | other.negative_or_nan,
            infinite: self.infinite | other.infinite,
            positive: self.positive + other.positive,
            exponents: self.exponents + other.exponents,
        }
    }
}
