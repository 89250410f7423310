//! HITS: each round goes along the edges to the authorities, and back to the hubs.

use super::rounds::Rounds;
use super::{ScoreOptions, descriptor, ones, share};
use crate::descriptor::*;
use kwalk_exec::{Edges, FloatSum, Job, Result, Values};

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Score each vertex as a hub and as an authority, by HITS",
    examples: &["links.csv -o scores.csv"],
    result: "Hits",
    columns: &[
        Output::new("hub", Kind::Real, "how much it points to authorities; they sum to 1"),
        Output::new("authority", Kind::Real, "how much hubs point to it; they sum to 1"),
    ],
    ..descriptor("hits", |call| {
        let found = hits(call.job, &ScoreOptions::of(call.arguments))?;
        let totals = [found.iterations.into(), found.converged.into()];
        call.per_vertex(&totals, [found.hubs.into(), found.authorities.into()])
    })
};

/// The outcome of HITS. Each kind of score sums to 1, or to 0 if there are no edges.
#[derive(Debug)]
#[non_exhaustive]
pub struct Hits {
    /// How much each vertex points to authorities.
    pub hubs: Values<f64>,
    /// How much hubs point to each vertex.
    pub authorities: Values<f64>,
    /// How many rounds ran, each along the edges and back.
    pub iterations: u64,
    /// Whether the last round changed the hubs' scores by less than the tolerance.
    pub converged: bool,
}

/// Finds the scores that start from even hubs.
pub fn hits(job: &Job, options: &ScoreOptions) -> Result<Hits> {
    let weighted = options.weighted_job(job)?;
    let job = weighted.as_ref().unwrap_or(job);
    let along = |edges, scores: &mut Values<f64>, sum: f64| -> Result<f64> {
        Ok(Rounds::once(job, edges, sum, options).run(job, scores)?.sum)
    };
    let shares = |scores: &Values<f64>, sum: f64| job.map(scores, |_, score| share(score, sum));

    let mut state = (ones(job)?, job.vertex_count() as f64, f64::INFINITY, 0u64);
    if options.goes_on(0, false) {
        job.repeat(&mut state, |(scores, sum, change, iterations)| {
            let before = shares(scores, *sum)?;
            *sum = along(Edges::Out, scores, *sum)?;
            *sum = along(Edges::In, scores, *sum)?;
            let changes = job.fold((&before, &*scores), |_, (before, score)| {
                FloatSum::new((share(score, *sum) - before).abs())
            })?;
            (*change, *iterations) = (changes.get(), *iterations + 1);
            Ok(options.goes_on(*iterations, *change < options.tolerance))
        })?;
    }
    let (mut scores, sum, change, iterations) = state;
    let (hubs, converged) = (shares(&scores, sum)?, change < options.tolerance);
    options.warn_unless(converged, job, "HITS");
    let sum = along(Edges::Out, &mut scores, sum)?;
    Ok(Hits { hubs, authorities: shares(&scores, sum)?, iterations, converged })
}
