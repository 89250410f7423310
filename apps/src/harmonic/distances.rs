//! How many pairs of vertices are how far apart, in a fixed space.

/// Distances under this have a bin each. Beyond it, each doubling has an eighth as many.
const EXACT: u64 = 128;
const PER_DOUBLING: u64 = EXACT / 8;
const BINS: usize = (EXACT + PER_DOUBLING * (u32::BITS - EXACT.ilog2()) as u64) as usize;

#[derive(Clone, Copy)]
pub(super) struct Distances(pub [f64; BINS]);

impl Distances {
    pub const NONE: Self = Self([0.0; BINS]);

    pub fn add(&mut self, hops: u64, pairs: f64) {
        let bin = match hops < EXACT {
            true => hops,
            false => {
                let steps = hops >> (hops.ilog2() - PER_DOUBLING.ilog2());
                EXACT
                    + PER_DOUBLING * u64::from(hops.ilog2() - EXACT.ilog2())
                    + steps % PER_DOUBLING
            }
        };
        self.0[bin as usize] += pairs;
    }

    /// The least distance in a bin.
    fn start(bin: u64) -> f64 {
        let Some(beyond) = bin.checked_sub(EXACT) else { return bin as f64 };
        let step = (EXACT / PER_DOUBLING) << (beyond / PER_DOUBLING);
        ((PER_DOUBLING + beyond % PER_DOUBLING) * step) as f64
    }

    /// The distance within which this `share` of the pairs lie, or 0 if there are none.
    pub fn within(&self, share: f64) -> f64 {
        let mut wanted = share * self.0.iter().sum::<f64>();
        for (bin, &pairs) in (0..).zip(&self.0) {
            if pairs > 0.0 && pairs >= wanted {
                let (start, end) = (Self::start(bin), Self::start(bin + 1));
                return start - 1.0 + (end - start) * wanted / pairs;
            }
            wanted -= pairs;
        }
        0.0
    }
}
