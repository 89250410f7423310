//! A segment's weights, in the narrowest format that keeps all of them exactly.

use kwalk_buffer::Buffer;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum WeightFormat {
    AllOnes = 0,
    Byte = 1,
    Single = 2,
    Double = 3,
}

impl WeightFormat {
    #[inline]
    pub fn from_header(header: u64) -> Self {
        [Self::AllOnes, Self::Byte, Self::Single, Self::Double][header as usize & 3]
    }

    pub fn narrowest(weights: &[f64]) -> Self {
        let format = |&weight: &f64| match weight.to_bits() {
            _ if weight == 1.0 => Self::AllOnes,
            bits if bits == f64::from(weight as u8).to_bits() => Self::Byte,
            bits if bits == f64::from(weight as f32).to_bits() => Self::Single,
            _ => Self::Double,
        };
        weights.iter().map(format).max().unwrap_or(Self::AllOnes)
    }

    #[inline]
    pub fn width_bytes(self) -> usize {
        [0, 1, 4, 8][self as usize]
    }

    pub fn encode(self, weights: &[f64], bytes: &mut Buffer<u8>) {
        for &weight in weights {
            match self {
                Self::AllOnes => return,
                Self::Byte => bytes.push(weight as u8),
                Self::Single => bytes.extend_from_slice(&(weight as f32).to_le_bytes()),
                Self::Double => bytes.extend_from_slice(&weight.to_le_bytes()),
            }
        }
    }

    #[inline]
    pub fn decode(self, bytes: &[u8], weights: &mut [f64]) {
        fn each<const WIDTH: usize>(
            bytes: &[u8],
            weights: &mut [f64],
            read: impl Fn([u8; WIDTH]) -> f64,
        ) {
            weights
                .iter_mut()
                .zip(bytes.as_chunks().0)
                .for_each(|(weight, &bytes)| *weight = read(bytes));
        }
        match self {
            Self::AllOnes => weights.fill(1.0),
            Self::Byte => each(bytes, weights, |[byte]| f64::from(byte)),
            Self::Single => each(bytes, weights, |bytes| f64::from(f32::from_le_bytes(bytes))),
            Self::Double => each(bytes, weights, f64::from_le_bytes),
        }
    }
}
