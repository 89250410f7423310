//! Point reads: a few vertices of a snapshot, from its pages and its delta together.
//!
//! They take no turn. Each step sorts what it wants and then reads those pages in order, so one
//! vertex and a batch of thousands go the same way.

mod ids;
mod lists;
mod neighbors;
mod sample;
mod values;

pub use lists::Way;
pub use neighbors::{Neighbor, Query, Wanted};

pub(crate) use lists::{Lists, stored_entries};

use crate::{Snapshot, Store};
use kwalk_buffer::Runtime;

/// The way to read a snapshot. A *vertex* here is its number in that snapshot.
#[derive(Clone, Copy)]
pub struct Points<'a> {
    runtime: &'a Runtime,
    snapshot: &'a Snapshot,
    store: &'a Store,
}

impl Snapshot {
    /// Reads it through the pool of `runtime`.
    #[inline]
    pub fn points<'a>(&'a self, runtime: &'a Runtime) -> Points<'a> {
        Points { runtime, snapshot: self, store: &self.store }
    }
}

impl<'a> Points<'a> {
    #[inline]
    fn part(&self, part: crate::delta::Part) -> &'a crate::delta::Runs {
        &self.snapshot.delta.parts[part]
    }
}

/// The places of `items` in the order of their keys.
#[inline]
fn order_by<'a, T, K: Ord>(items: &'a [T], key: impl Fn(&'a T) -> K) -> Vec<u32> {
    let mut order = Vec::from_iter(0..items.len() as u32);
    order.sort_unstable_by_key(|&place| key(&items[place as usize]));
    order
}
