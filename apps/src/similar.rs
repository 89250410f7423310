//! Each vertex's most similar others, by the out-neighbours that they have in common.
//!
//! Those are the wedges from a vertex along an edge and back along another. The engine adds them up for one
//! vertex at a time and keeps its best, so the pairs are never all held.

use crate::descriptor::*;
use crate::sources::warn_if_many;
use kwalk_exec::{
    Degree, Descending, Edges, IdOrder, Job, Key, Max, Pair, Result, Rows, Sum, Values, Vertex,
};

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "List each vertex's most similar others, by their common out-neighbours",
    examples: &[
        "friends.csv --undirected --metric adamic-adar -o suggestions.csv",
        "purchases.csv --bipartite --direction in --k 5 -o similar_products.csv",
    ],
    parameters: &[
        Parameter::new(
            "metric",
            "NAME",
            Accepts::Word(METRICS),
            "One of jaccard, cosine and adamic-adar",
        ),
        Parameter::new(
            "k",
            "K",
            Accepts::Count(Some(K)),
            "The most others to list for each vertex",
        )
        .within(K_BOUNDS),
        Parameter::new(
            "min_score",
            "S",
            Accepts::NotNegative(None),
            "Leave out the pairs that score less",
        ),
    ],
    result: "Similar",
    rows: RowsOf::Each("pair"),
    columns: &[
        Output::new("id", Kind::Id, "a vertex"),
        Output::new("other", Kind::Id, "one of those that are most similar to it"),
        Output::new("score", Kind::Real, "how similar they are"),
    ],
    totals: &[Output::new("pairs", Kind::Count, "how many rows there are")],
    scale: None,
    is_search: true,
    ..Algorithm::new("similar", |call| {
        let options = SimilarOptions {
            metric: match call.arguments.word("metric") {
                Some("cosine") => Metric::Cosine,
                Some("adamic-adar") => Metric::AdamicAdar,
                _ => Metric::Jaccard,
            },
            k: call.arguments.count("k").unwrap_or(K),
            min_score: call.arguments.real("min_score").unwrap_or(0.0),
        };
        let Similar { rows, pairs } = similar(call.job, &options)?;
        call.listed(&[pairs.into()], rows)
    })
};

const METRICS: &[&str] = &["jaccard", "cosine", "adamic-adar"];
const K: u64 = 10;
const K_BOUNDS: [u64; 2] = [1, u64::MAX];

/// How to score two vertices by their common neighbours.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Metric {
    /// Their number, over that of the neighbours of either.
    #[default]
    Jaccard,
    /// Their number, over the root of the product of the two degrees.
    Cosine,
    /// The sum of 1 / ln of their in-degrees.
    AdamicAdar,
}

/// Which pairs to list.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct SimilarOptions {
    metric: Metric,
    k: u64,
    min_score: f64,
}

impl SimilarOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// How to score a pair. The default is Jaccard's.
    pub fn metric(self, metric: Metric) -> Self {
        Self { metric, ..self }
    }

    /// The most others to list for each vertex. The default is 10.
    pub fn k(self, k: u64) -> Self {
        Self { k, ..self }
    }

    /// Leaves out the pairs that score less.
    pub fn min_score(self, min_score: f64) -> Self {
        Self { min_score, ..self }
    }
}

impl Default for SimilarOptions {
    fn default() -> Self {
        Self { metric: Metric::default(), k: K, min_score: 0.0 }
    }
}

/// Pairs of similar vertices.
#[derive(Debug)]
#[non_exhaustive]
pub struct Similar {
    /// A vertex, one of those that are most similar to it, and their score.
    pub rows: Rows,
    /// How many rows there are.
    pub pairs: u64,
}

/// Finds the best of the vertices that share a neighbour with each, ties by id. Loops and weights are ignored.
pub fn similar(job: &Job, options: &SimilarOptions) -> Result<Similar> {
    let SimilarOptions { metric, k, min_score } = *options;
    require_within("k", k, K_BOUNDS)?;
    if min_score.is_nan() || min_score < 0.0 {
        return Err(refusal(format!("min_score must be a number from 0, not {min_score}")));
    }
    let has_loops = job.loop_count() > 0;
    let simple = has_loops.then(|| job.edges(Edges::Out).derive(|edge| edge.source != edge.target));
    let simple = simple.transpose()?;
    let job = simple.as_ref().unwrap_or(job);

    let Sum(paths) = job.fold(Degree(Edges::In), |_, degree| Sum(u128::from(degree).pow(2)))?;
    warn_if_many(
        job,
        "similarity",
        paths as f64,
        "most of them pass through a few hubs, which a filter could leave out",
    );

    let ends: Values<[u32; 2]> = job
        .map((Degree(Edges::Out), IdOrder), |_, (degree, position)| {
            [degree as u32, position as u32]
        })?;
    let Max(max_degree) = job.fold(&ends, |_, [degree, _]| Max(degree))?;
    let ends = job.set_aside(ends)?;
    let key = |other: Vertex, position: u32, score: f64| {
        (score >= min_score).then_some(Pair(Descending(score), Pair(position, other)))
    };
    let wedges = job.wedges([Edges::Out, Edges::In]);
    let best = if metric == Metric::AdamicAdar {
        // In fixed point, with as many bits as the longest sum leaves. A term is at most 1 / ln 2.
        let one = (1u64 << (62 - (max_degree | 1).ilog2()).min(61)) as f64;
        let terms =
            job.map(Degree(Edges::In), |_, degree| (one / (degree.max(2) as f64).ln()) as u64)?;
        wedges.with_middles(&job.set_aside(terms)?).top_k(
            k,
            &ends,
            |wedge| Sum(wedge.middle_value),
            |other, [_, [_, position]], Sum(sum)| key(other, position, sum as f64 / one),
            |_, Sum(sum)| key(Vertex::LEAST, 0, sum as f64 / one),
        )?
    } else {
        let score = |counts: [u32; 3]| {
            let [own, degree, common] = counts.map(f64::from);
            match metric {
                // One division of whole numbers, so that equal scores round to equal floats.
                Metric::Cosine => (common * common / (own * degree)).sqrt(),
                _ => common / (own + degree - common),
            }
        };
        wedges.top_k(
            k,
            &ends,
            |_| Sum(1u32),
            |other, [[own, _], [degree, position]], Sum(common)| {
                key(other, position, score([own, degree, common]))
            },
            // At best, the other has no neighbours but the common ones.
            |[own, _], Sum(common)| key(Vertex::LEAST, 0, score([own, common, common])),
        )?
    };
    let pairs = job.writer()?;
    best.fold(|vertex, Pair(Descending(score), Pair(_, other))| {
        pairs.push([vertex, other], score)
    })?;
    drop(best);
    let rows = pairs.finish()?.rows()?;
    Ok(Similar { pairs: rows.len(), rows })
}
