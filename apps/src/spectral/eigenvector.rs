//! Eigenvector centrality: each vertex's score is in proportion to the sum of those that point to it.

use super::rounds::{Method, Rounds};
use super::{ScoreOptions, Scores, descriptor, ones};
use crate::descriptor::*;
use kwalk_exec::{Job, Result};

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Score each vertex by eigenvector centrality, along the edges that enter it",
    examples: &["friends.csv --undirected --top 20"],
    result: "Eigenvector",
    ..descriptor("eigenvector", |call| {
        eigenvector(call.job, &ScoreOptions::of(call.arguments))?.found(&call)
    })
};

/// Finds the eigenvector of the greatest eigenvalue that even scores lead to.
pub fn eigenvector(job: &Job, options: &ScoreOptions) -> Result<Scores> {
    let weighted = options.weighted_job(job)?;
    let job = weighted.as_ref().unwrap_or(job);
    // A vertex also keeps its own score, or those of a bipartite graph would swing for ever.
    let shift = if options.weighted { job.weights().typical() } else { 1.0 };
    let mut scores = ones(job)?;
    let method = Method::Eigenvector { shift, growth: shift };
    let rounds = Rounds::new(job, method, options).run(job, &mut scores)?;
    options.warn_unless(rounds.converged, job, "eigenvector");
    rounds.scores(job, &scores)
}
