//! Sweeps in which each vertex may move to a neighbouring group.
//!
//! A sweep deals the vertices into a few random batches. Those of one batch [choose](choice) at once,
//! all seeing the groups as they were before it (as in Mt-KaHyPar). So the outcome depends on the seed,
//! and not on any schedule. A sweep takes one of two forms with the same result: [`resident`] if labels
//! and masses fit in memory, and otherwise [`joined`].

mod choice;
mod joined;
mod resident;
mod tally;

use super::map;
use crate::api::{Moves, Reduce, Vertex};
use crate::context::JobContext;
use crate::data::values::Array;
use crate::data::{IdOrder, Source, Values};
use crate::ops::lookup::follow;
use kwalk_buffer::Result;
use resident::MemoryPlan;

/// What a sweep reads.
pub(crate) struct Sweep<'a, P: Moves> {
    pub job: &'a JobContext,
    pub program: &'a P,
    pub owns: &'a Values<P::Own>,
    /// While groups are refined, those that their parts must stay in.
    pub bounds: Option<&'a Values<u32>>,
    pub seed: u64,
}

impl<P: Moves> Sweep<'_, P> {
    /// Returns the sum of what the vertices expected to gain.
    pub fn improve(&self, labels: &mut Values<u32>) -> Result<f64> {
        let job = self.job;
        labels.check_owner(job)?;
        let gain = job.operate(|| {
            let Some(plan) = MemoryPlan::choose(self, labels)? else { return Ok(None) };
            labels.change(|labels| resident::sweep(self, &plan, labels)).map(Some)
        })?;
        gain.map_or_else(|| joined::sweep(self, labels), Ok)
    }

    /// The parts that the vertices form within `bounds`, if each starts alone.
    pub fn refine(&self, bounds: &Values<u32>) -> Result<Values<u32>> {
        let job = self.job;
        bounds.check_owner(job)?;
        let parts = job.operate(|| {
            let Some(plan) = MemoryPlan::choose(self, bounds)? else { return Ok(None) };
            let partition = &job.engine().partition;
            let mut parts = Array::with_head(job, partition, partition.count(), 0)?;
            resident::sweep(self, &plan, &mut parts).map(|_| Some(Values::new(parts)))
        })?;
        parts.map(Ok).unwrap_or_else(|| {
            let mut parts = map::map(job, IdOrder, |_, position| position as u32)?;
            joined::sweep(self, &mut parts).map(|_| parts)
        })
    }
}

/// Gives each vertex the reduction of the `term` of all that have its label.
pub(crate) fn reduce_by_label<S: Source, R: Reduce>(
    job: &JobContext,
    labels: &Values<u32>,
    source: S,
    term: impl Fn(Vertex, S::Item) -> R + Sync,
) -> Result<Values<R>> {
    // A label's total is kept where the vertex with that number has its value.
    let totals = map::group(job, (labels, source), |vertex, (label, item)| {
        Some((job.numbering().vertex(label), term(vertex, item)))
    })?;
    follow(job, labels, Some, &totals, |total| total, R::IDENTITY)
}
