//! When the iteration stops, and whether it takes weights.

use crate::descriptor::*;
use crate::weights::{refuse_weights, require_finite_from_zero};
use kwalk_exec::{Duplicates, Job, Result};

pub(super) const TOLERANCE: f64 = 1e-9;
pub(super) const MAX_ITERATIONS: u64 = 10_000;

pub(super) const PARAMETERS: [Parameter; 4] = [
    Parameter::new("iterations", "N", Accepts::Count(None), "Run exactly this many rounds"),
    Parameter::new(
        "max_iterations",
        "N",
        Accepts::Count(Some(MAX_ITERATIONS)),
        "Otherwise give up converging after this many",
    ),
    Parameter::new(
        "tolerance",
        "T",
        Accepts::NotNegative(Some(TOLERANCE)),
        "Stop once a round changes the scores by less than this share of their sum",
    ),
    Parameter::flag("weighted", "Multiply by the edges' weights"),
];

/// How to iterate HITS, eigenvector and Katz scores.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct ScoreOptions {
    pub(super) iterations: Option<u64>,
    max_iterations: u64,
    pub(super) tolerance: f64,
    pub(super) weighted: bool,
}

impl ScoreOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs exactly this many rounds, instead of stopping at the tolerance.
    pub fn iterations(self, iterations: u64) -> Self {
        Self { iterations: Some(iterations), ..self }
    }

    /// Gives up converging after this many rounds, with a warning. The default is 10,000.
    pub fn max_iterations(self, max_iterations: u64) -> Self {
        Self { max_iterations, ..self }
    }

    /// Stops once a round changes the scores by less than this share of their sum. The default is 1e-9.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Multiplies by the edges' weights, which must be finite and not negative.
    pub fn weighted(self, weighted: bool) -> Self {
        Self { weighted, ..self }
    }

    pub(super) fn of(given: &Arguments) -> Self {
        Self {
            iterations: given.count("iterations"),
            max_iterations: given.count("max_iterations").unwrap_or(MAX_ITERATIONS),
            tolerance: given.real("tolerance").unwrap_or(TOLERANCE),
            weighted: given.flag("weighted"),
        }
    }

    /// Checks them. If they use weights, returns the job that has those.
    pub(super) fn weighted_job(&self, job: &Job) -> Result<Option<Job>> {
        if self.tolerance.is_nan() || self.tolerance < 0.0 {
            let message = format!("the tolerance must not be negative, and is {}", self.tolerance);
            return Err(refusal(message));
        }
        let weighted = self.weighted.then(|| job.weighted(Duplicates::Sum)).transpose()?;
        weighted.iter().try_for_each(check_weights)?;
        Ok(weighted)
    }

    pub(super) fn goes_on(&self, iterations: u64, converged: bool) -> bool {
        match self.iterations {
            Some(wanted) => iterations < wanted,
            None => !converged && iterations < self.max_iterations,
        }
    }

    pub(super) fn warn_unless(&self, converged: bool, job: &Job, name: &str) {
        if self.iterations.is_none() && !converged {
            let Self { tolerance, max_iterations, .. } = self;
            job.warn(&format!(
                "{name} scores did not reach the tolerance {tolerance:?} in {max_iterations} rounds"
            ));
        }
    }
}

/// Sums of weights beyond these bounds could leave the range of floats.
fn check_weights(job: &Job) -> Result<()> {
    require_finite_from_zero(job, "weighted scores need")?;
    refuse_weights(job, "weighted scores need weights of at most 1e280", |weight| weight <= 1e280)?;
    if job.weights().typical() < 1e-280 {
        let message = "weighted scores need most weights to be 0 or at least 1e-280";
        return Err(refusal(message.into()).with_remedy("scale them"));
    }
    Ok(())
}

impl Default for ScoreOptions {
    fn default() -> Self {
        Self {
            iterations: None,
            max_iterations: MAX_ITERATIONS,
            tolerance: TOLERANCE,
            weighted: false,
        }
    }
}
