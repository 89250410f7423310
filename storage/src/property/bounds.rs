//! The least and the greatest value of a page, coarsely enough to stay in its index.

/// No value of a page has a key outside these. Keys never fall as the values rise.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Bounds {
    pub least: u32,
    pub greatest: u32,
}

impl Bounds {
    /// Of a page of nulls.
    pub const NONE: Self = Self { least: Self::ANY.greatest, greatest: 0 };
    pub(crate) const ANY: Self = Self { least: 0, greatest: 0xff80_0000 };

    /// The key of a number, or of a date or time in its column's unit. NaN is the greatest.
    pub fn number_key(number: f64) -> u32 {
        let bits = if number.is_nan() { f32::INFINITY } else { number as f32 + 0.0 }.to_bits();
        bits ^ ((bits as i32 >> 31) as u32 | 1 << 31)
    }

    /// The key of a string: its first bytes.
    pub fn text_key(text: &[u8]) -> u32 {
        let first = std::array::from_fn(|at| text.get(at).copied().unwrap_or(0));
        u32::from_be_bytes(first).min(Self::ANY.greatest)
    }

    pub(super) fn add(&mut self, key: u32) {
        (self.least, self.greatest) = (self.least.min(key), self.greatest.max(key));
    }
}
