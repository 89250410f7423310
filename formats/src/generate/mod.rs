//! Synthetic graphs. Each edge is a function of the seed and its index, so any thread can start
//! anywhere and the output never depends on the thread count.

mod kronecker;
mod lines;

pub use lines::write;

use kronecker::Kronecker;
use kwalk_buffer::{Error, ErrorKind, Result};
use std::ops::Range;

/// SplitMix64's output function: a bijection that spreads every bit over the word.
#[inline(always)]
pub(crate) fn mix(mut word: u64) -> u64 {
    word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}

/// The word at `counter` in the random sequence named by `key`.
#[inline(always)]
fn random(key: u64, counter: u64) -> u64 {
    mix(key.wrapping_add(counter.wrapping_mul(0x9e37_79b9_7f4a_7c15)))
}

#[derive(Debug, Clone)]
enum Shape {
    Kronecker(Kronecker),
    Grid { side: u64 },
}

/// A synthetic graph.
#[derive(Debug, Clone)]
pub struct Generator {
    shape: Shape,
    edge_count: u64,
    weight_key: Option<u64>,
}

impl Generator {
    /// Graph500's Kronecker graph: `edge_factor` × 2^`scale` edges on ids below 2^`scale`, which
    /// are scrambled. Duplicates and loops are kept.
    pub fn kronecker(scale: u32, edge_factor: u64, seed: u64, weighted: bool) -> Result<Self> {
        if !(1..=kronecker::MAX_SCALE).contains(&scale) {
            return Err(invalid(format!("the scale must be from 1 to {}", kronecker::MAX_SCALE)));
        }
        let most = kronecker::MAX_EDGES >> scale;
        if !(1..=most).contains(&edge_factor) {
            return Err(invalid(format!(
                "at scale {scale}, the edge factor must be from 1 to {most}"
            )));
        }
        let shape = Shape::Kronecker(Kronecker::new(scale, seed));
        Ok(Self::new(shape, edge_factor << scale, seed, weighted))
    }

    /// A square grid whose vertex `row × side + column` has an edge to the right and one down.
    /// The seed affects only the weights.
    pub fn grid(side: u64, seed: u64, weighted: bool) -> Result<Self> {
        if !(1..=1 << 31).contains(&side) {
            return Err(invalid(format!("the side must be from 1 to {}", 1u64 << 31)));
        }
        Ok(Self::new(Shape::Grid { side }, 2 * side * (side - 1), seed, weighted))
    }

    fn new(shape: Shape, edge_count: u64, seed: u64, weighted: bool) -> Self {
        Self { shape, edge_count, weight_key: weighted.then(|| random(mix(seed), 1)) }
    }

    /// How many edges there are.
    pub fn edge_count(&self) -> u64 {
        self.edge_count
    }

    /// Whether weights are drawn from 1 to 255. Otherwise they are all 1.
    pub fn is_weighted(&self) -> bool {
        self.weight_key.is_some()
    }

    /// The source, destination and weight of the edges at `indices`, up to the last edge.
    pub fn edges(&self, indices: Range<u64>) -> impl Iterator<Item = (u64, u64, u8)> + Send + '_ {
        (indices.start..indices.end.min(self.edge_count)).map(|index| {
            let (source, destination) = match &self.shape {
                Shape::Kronecker(kronecker) => kronecker.edge(index),
                Shape::Grid { side } => grid_edge(*side, index),
            };
            let weight = self.weight_key.map_or(0, |key| ((random(key, index) >> 8) * 255) >> 56);
            (source, destination, 1 + weight as u8)
        })
    }
}

/// Each row has its edges to the right, then those down. The last row has only the first kind.
#[inline]
fn grid_edge(side: u64, index: u64) -> (u64, u64) {
    let (row, offset) = (index / (2 * side - 1), index % (2 * side - 1));
    let (column, step) = if offset < side - 1 { (offset, 1) } else { (offset - (side - 1), side) };
    (row * side + column, row * side + column + step)
}

fn invalid(message: String) -> Error {
    Error::new(ErrorKind::InvalidArgument, message)
}
