//! Katz centrality: each round adds the paths that are one edge longer.

use super::options::{MAX_ITERATIONS, PARAMETERS};
use super::rounds::{MAX_KATZ_SUM, Method, Rounds};
use super::{ScoreOptions, Scores, descriptor, ones};
use crate::descriptor::*;
use kwalk_exec::{Job, Remedy, Result, Setting};

const ALPHA: f64 = 0.1;
const ALPHA_PARAMETER: Parameter = Parameter::new(
    "alpha",
    "A",
    Accepts::Positive(Some(ALPHA)),
    "What each edge of a path multiplies it by; under 1 / the greatest eigenvalue",
);

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Score each vertex by Katz centrality: the paths that end at it, long ones less",
    examples: &["citations.csv --alpha 0.01 -o scores.csv"],
    parameters: &[ALPHA_PARAMETER, PARAMETERS[0], PARAMETERS[1], PARAMETERS[2], PARAMETERS[3]],
    result: "Katz",
    ..descriptor("katz", |call| {
        let alpha = call.arguments.real("alpha").unwrap_or(ALPHA);
        katz(call.job, alpha, &ScoreOptions::of(call.arguments))?.found(&call)
    })
};

/// Counts the paths that end at each vertex, each multiplied by `alpha` for each of its edges.
pub fn katz(job: &Job, alpha: f64, options: &ScoreOptions) -> Result<Scores> {
    require_positive("alpha", alpha)?;
    let weighted = options.weighted_job(job)?;
    let job = weighted.as_ref().unwrap_or(job);
    let mut scores = ones(job)?;
    let rounds = Rounds::new(job, Method::Katz { alpha }, options).run(job, &mut scores)?;
    // With fewer rounds, scores that still grow may only be on their way along a chain.
    let has_given_up = options.iterations.is_none() && rounds.iterations >= MAX_ITERATIONS;
    let has_grown = has_given_up && !rounds.converged && rounds.step_growth >= 1.0;
    if rounds.diverges || has_grown {
        let limit = Some(alpha / rounds.step_growth).filter(|&limit| limit > 0.0 && limit <= alpha);
        let message = match (job.is_directed(), limit) {
            // Growth along a chain looks like that around a cycle, and tells nothing of an eigenvalue.
            (true, Some(limit)) => format!(
                "Katz scores pass {MAX_KATZ_SUM:e} or diverge with an alpha of {alpha}; they would \
                 stop growing with one under about {limit:.2e}"
            ),
            (_, limit) => format!(
                "Katz scores diverge with an alpha of {alpha}; it must be under 1 / the greatest \
                 eigenvalue{}",
                limit.map_or(String::new(), |limit| format!(", which is at most {limit:.2e}"))
            ),
        };
        let remedy = Remedy::new("give a smaller {}", [Setting::open("alpha")]);
        return Err(refusal(message).with_remedy(remedy));
    }
    options.warn_unless(rounds.converged, job, "Katz");
    rounds.scores(job, &scores)
}
