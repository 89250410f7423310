//! HITS, eigenvector and Katz scores as NetworkX defines them, by power iteration.

pub(crate) mod eigenvector;
pub(crate) mod hits;
pub(crate) mod katz;
mod options;
mod rounds;

pub use eigenvector::eigenvector;
pub use hits::{Hits, hits};
pub use katz::katz;
pub use options::ScoreOptions;

use crate::descriptor::*;
use kwalk_exec::{Duplicates, Job, Result, Values};

/// What the three descriptors have in common.
const fn descriptor(name: &'static str, run: fn(Call<'_>) -> Result<Found>) -> Algorithm {
    const TOTALS: &[Output] = &[
        Output::new("iterations", Kind::Count, "how many rounds ran"),
        Output::new(
            "converged",
            Kind::Flag,
            "whether the last round changed the scores by less than the tolerance",
        ),
    ];
    const COLUMNS: &[Output] =
        &[Output::new("score", Kind::Real, "its score; their squares sum to 1")];
    Algorithm {
        parameters: &options::PARAMETERS,
        columns: COLUMNS,
        totals: TOTALS,
        scale: Some(Scale::Logarithmic),
        weight_rule: |given| given.flag("weighted").then_some(Duplicates::Sum),
        ..Algorithm::new(name, run)
    }
}

/// Eigenvector or Katz scores.
#[derive(Debug)]
#[non_exhaustive]
pub struct Scores {
    /// The scores, whose squares sum to 1.
    pub scores: Values<f64>,
    /// How many rounds ran.
    pub iterations: u64,
    /// Whether the last round changed the scores by less than the tolerance.
    pub converged: bool,
}

impl Scores {
    fn found(self, call: &Call<'_>) -> Result<Found> {
        call.per_vertex(&[self.iterations.into(), self.converged.into()], [self.scores.into()])
    }
}

fn ones(job: &Job) -> Result<Values<f64>> {
    job.map((), |_, ()| 1.0)
}

#[inline]
fn share(score: f64, sum: f64) -> f64 {
    if sum > 0.0 { score / sum } else { 0.0 }
}
