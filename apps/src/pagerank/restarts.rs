//! Where PageRank's restarts go.

use kwalk_exec::{Error, ErrorKind, FloatSum, Job, Pair, Result, Sum, Values, Vertex};
use std::sync::{Mutex, PoisonError};

/// Up to this many vertices are kept in a list. With more, every vertex's state has its chance.
const MAX_LISTED: u64 = 256;

pub(super) struct Restarts {
    total_weight: f64,
    /// This rank's vertices that have a chance of their own, in ascending order.
    listed: Vec<(Vertex, f64)>,
    unlisted_chance: f64,
}

impl Restarts {
    /// Gives `weights` back if too many have one for a list.
    pub fn new(job: &Job, weights: Option<Values<f64>>) -> Result<(Self, Option<Values<f64>>)> {
        let Some(weights) = weights else {
            let total_weight = job.vertex_count() as f64;
            return Ok((
                Self { total_weight, listed: Vec::new(), unlisted_chance: 1.0 / total_weight },
                None,
            ));
        };
        let listed = Mutex::new(Vec::new());
        let Pair(total, Sum(count)) = job.fold(&weights, |vertex, weight| {
            if weight > 0.0 {
                let mut listed = listed.lock().unwrap_or_else(PoisonError::into_inner);
                if (listed.len() as u64) < MAX_LISTED {
                    listed.push((vertex, weight));
                }
            }
            Pair(FloatSum::new(weight), Sum(u64::from(weight > 0.0)))
        })?;
        if total.get().is_infinite() {
            let message = "the weights to personalize by sum to more than a float holds";
            return Err(Error::new(ErrorKind::Input, message).with_remedy("scale them"));
        }
        let mut listed = listed.into_inner().unwrap_or_else(PoisonError::into_inner);
        listed.sort_unstable_by_key(|entry| entry.0);
        listed.iter_mut().for_each(|entry| entry.1 /= total.get());
        let restarts = Self { total_weight: total.get(), listed, unlisted_chance: 0.0 };
        Ok((restarts, (count > MAX_LISTED).then_some(weights)))
    }

    pub fn chance_for(&self, weight: f64) -> f64 {
        weight / self.total_weight
    }

    /// Only if [`Self::new`] has kept the weights.
    #[inline(always)]
    pub fn chance_of(&self, vertex: Vertex) -> f64 {
        if self.listed.is_empty() { self.unlisted_chance } else { self.search(vertex) }
    }

    #[inline(never)]
    fn search(&self, vertex: Vertex) -> f64 {
        let found = self.listed.binary_search_by_key(&vertex, |entry| entry.0);
        found.map_or(self.unlisted_chance, |index| self.listed[index].1)
    }
}
