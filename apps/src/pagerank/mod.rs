//! PageRank as LDBC Graphalytics defines it, also weighted and personalized.
//!
//! Each round is one matrix-vector product in fixed point. The rank of vertices without out-edges
//! goes where a restart goes: to all vertices evenly, or to the named ones.

mod options;
mod restarts;
mod state;

pub use options::PageRankOptions;

use crate::descriptor::*;
use crate::weights::{first_refused, require_finite_from_zero};
use kwalk_exec::{
    Degree, Duplicates, Edges, Error, ErrorKind, FixedSum, FloatSum, Job, MatrixVector, Reduce,
    Result, Schedule, Values, Vertex,
};
use restarts::Restarts;
use state::{Spread, State};
use std::marker::PhantomData;

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Rank the vertices by PageRank, as LDBC Graphalytics defines it",
    examples: &[
        "edges.csv --top 20",
        "graph.kwalk --iterations 10 --memory 128MiB -o ranks.parquet",
        "follows.csv --personalize alice --personalize bob",
    ],
    parameters: &[
        Parameter::new(
            "damping",
            "D",
            Accepts::Fraction(Some(DAMPING)),
            "The chance of following an edge rather than restarting",
        ),
        Parameter::new("iterations", "N", Accepts::Count(None), "Run exactly this many rounds"),
        Parameter::new(
            "tolerance",
            "T",
            Accepts::NotNegative(Some(TOLERANCE)),
            "Stop once a round's absolute changes sum to less",
        ),
        Parameter::new(
            "personalize",
            "ID",
            Accepts::Ids,
            "Restart at these vertices, evenly, instead of at all",
        ),
        Parameter::new(
            "personalize_file",
            "FILE",
            Accepts::IdFile,
            "Restart at the ids in a table, by its weights if it has any",
        ),
        Parameter::flag("weighted", "Follow edges in proportion to their weights"),
    ],
    result: "PageRank",
    columns: &[Output::new("rank", Kind::Real, "its rank; they sum to 1")],
    totals: &[
        Output::new("iterations", Kind::Count, "how many rounds ran"),
        Output::new(
            "converged",
            Kind::Flag,
            "whether the last round changed the ranks by less than the tolerance",
        ),
    ],
    scale: Some(Scale::Logarithmic),
    weight_rule: |given| given.flag("weighted").then_some(Duplicates::Sum),
    ..Algorithm::new("pagerank", |mut call| {
        let given = call.arguments;
        let options = PageRankOptions {
            damping: given.real("damping").unwrap_or(DAMPING),
            iterations: given.count("iterations"),
            tolerance: given.real("tolerance").unwrap_or(TOLERANCE),
            weighted: given.flag("weighted"),
            ..PageRankOptions::new()
        };
        let restarts = call.vertices_named_by(&["personalize", "personalize_file"]);
        let found = pagerank(call.job, &options, restarts)?;
        call.per_vertex(&[found.iterations.into(), found.converged.into()], [found.ranks.into()])
    })
};

const WHO_NEEDS: &str = "weighted PageRank needs";
const DAMPING: f64 = 0.85;
const TOLERANCE: f64 = 1e-9;
/// With no number of rounds given, PageRank gives up converging after this many.
const MAX_ITERATIONS: u64 = 10_000;
/// Beyond these, a rank divided by the sum would overflow or lose its digits.
const OUT_WEIGHT_RANGE: std::ops::RangeInclusive<f64> = 1e-280..=1e280;

/// The outcome of PageRank.
#[derive(Debug)]
#[non_exhaustive]
pub struct PageRank {
    /// The ranks, which sum to 1.
    pub ranks: Values<f64>,
    /// How many rounds ran.
    pub iterations: u64,
    /// Whether the last round changed the ranks by less than the tolerance.
    pub converged: bool,
}

/// Ranks the vertices. Restarts go in proportion to `restart_weights`, or else to all evenly.
pub fn pagerank(
    job: &Job,
    options: &PageRankOptions,
    restart_weights: Option<Values<f64>>,
) -> Result<PageRank> {
    let refuse = |message: String| Err(Error::new(ErrorKind::InvalidArgument, message));
    if !(0.0..=1.0).contains(&options.damping) {
        return refuse(format!("the damping must lie between 0 and 1, not {}", options.damping));
    }
    if options.tolerance.is_nan() || options.tolerance < 0.0 {
        return refuse(format!("the tolerance must not be negative, and is {}", options.tolerance));
    }
    let weighted = options.weighted.then(|| job.weighted(Duplicates::Sum)).transpose()?;
    let job = weighted.as_ref().unwrap_or(job);
    if options.weighted {
        require_finite_from_zero(job, WHO_NEEDS)?;
    }
    let (restarts, weights) = Restarts::new(job, restart_weights)?;
    let run = match (options.weighted && job.is_weighted(), weights.is_some()) {
        (false, false) => run::<u32, 0>,
        (true, false) => run::<f64, 0>,
        (false, true) => run::<u32, 1>,
        (true, true) => run::<f64, 1>,
    };
    run(job, options, restarts, weights)
}

struct Rounds<'a, S, const OWN: usize> {
    options: &'a PageRankOptions,
    restarts: Restarts,
    sink_rank: f64,
    iterations: u64,
    converged: bool,
    spread: PhantomData<S>,
}

fn run<S: Spread, const OWN: usize>(
    job: &Job,
    options: &PageRankOptions,
    restarts: Restarts,
    restart_weights: Option<Values<f64>>,
) -> Result<PageRank> {
    let start = |vertex, out_weight| State::<S, OWN>::new(restarts.chance_of(vertex), out_weight);
    let is_plain = OWN == 0 && !S::WEIGHTED;
    let mut states = match restart_weights.filter(|_| OWN > 0) {
        None if S::WEIGHTED => job.map(&out_weights(job, WHO_NEEDS)?, start)?,
        None => job.map(Degree(Edges::Out), |vertex, degree| start(vertex, degree as f64))?,
        Some(weights) => {
            let start = |weight, out_weight| State::new(restarts.chance_for(weight), out_weight);
            match S::WEIGHTED {
                true => job
                    .map((&weights, &out_weights(job, WHO_NEEDS)?), |_, (weight, out)| {
                        start(weight, out)
                    })?,
                false => job.map((&weights, Degree(Edges::Out)), |_, (weight, out)| {
                    start(weight, out as f64)
                })?,
            }
        }
    };
    // Degrees take far less reading than states that are on disk.
    let sink_rank = match is_plain {
        true => {
            job.fold(Degree(Edges::Out), |vertex, degree| start(vertex, degree as f64).sink_rank())
        }
        false => job.fold(&states, |_, state| state.sink_rank()),
    };
    let mut rounds = Rounds::<S, OWN> {
        options,
        sink_rank: sink_rank?.get(),
        restarts,
        iterations: 0,
        converged: false,
        spread: PhantomData,
    };

    if options.iterations != Some(0) {
        job.multiply(&mut rounds, &mut states)?;
    }
    if options.iterations.is_none() && !rounds.converged {
        job.warn(&format!(
            "PageRank did not reach the tolerance {} in {} rounds",
            options.tolerance, rounds.iterations
        ));
    }
    let ranks = job.map(&states, |_, state| state.rank)?;
    Ok(PageRank { ranks, iterations: rounds.iterations, converged: rounds.converged })
}

impl<S: Spread, const OWN: usize> MatrixVector for Rounds<'_, S, OWN> {
    type State = State<S, OWN>;
    /// The bits of an `f64` if weighted. Otherwise of a `FixedSum`, which spares a conversion per edge.
    type Signal = u64;
    type Update = FixedSum;
    /// The sinks' rank, and half of the change, which could otherwise reach the limit of 2.
    type Total = [FixedSum; 2];

    const SCHEDULE: Schedule = Schedule::Everyone;
    const WEIGHTED: bool = S::WEIGHTED;

    #[inline]
    fn signal(&self, _: Vertex, state: &State<S, OWN>) -> u64 {
        let part = state.rank * state.share();
        if S::WEIGHTED { part.to_bits() } else { bytemuck::cast(FixedSum::new(part)) }
    }

    #[inline]
    fn combine(&self, signal: u64, weight: f64) -> FixedSum {
        if S::WEIGHTED {
            FixedSum::new(f64::from_bits(signal) * weight)
        } else {
            bytemuck::cast(signal)
        }
    }

    #[inline(always)]
    fn assign(
        &self,
        vertex: Vertex,
        state: &mut State<S, OWN>,
        received: FixedSum,
        total: &mut Self::Total,
    ) -> bool {
        let damping = self.options.damping;
        let chance = state.own_chance().unwrap_or_else(|| self.restarts.chance_of(vertex));
        let rank = damping * received.get() + (1.0 - damping + damping * self.sink_rank) * chance;
        let change = (rank - state.rank).abs();
        state.rank = rank;
        *total = total.reduce([state.sink_rank(), FixedSum::new(change / 2.0)]);
        true
    }

    fn end_round(&mut self, [sink_rank, half_change]: Self::Total) -> bool {
        self.sink_rank = sink_rank.get();
        self.iterations += 1;
        self.converged = 2.0 * half_change.get() < self.options.tolerance;
        match self.options.iterations {
            Some(wanted) => self.iterations < wanted,
            None => !self.converged && self.iterations < MAX_ITERATIONS,
        }
    }
}

/// The total weight of each vertex's out-edges. `who_needs` starts a refusal.
pub(crate) fn out_weights(job: &Job, who_needs: &str) -> Result<Values<f64>> {
    let mut sums = job.map((), |_, ()| 0.0)?;
    job.multiply(&mut OutWeights, &mut sums)?;
    let is_usable = |sum: f64| sum == 0.0 || OUT_WEIGHT_RANGE.contains(&sum);
    let Some(vertex) = first_refused(job, &sums, is_usable)? else { return Ok(sums) };
    let message = format!(
        "{who_needs} each vertex's weights to sum to zero or to {OUT_WEIGHT_RANGE:?}, \
         but those of {} sum to {:e}; scale them",
        job.id(vertex)?.to_string().escape_debug(),
        sums.get(vertex)?
    );
    Err(Error::new(ErrorKind::InvalidArgument, message))
}

struct OutWeights;

impl MatrixVector for OutWeights {
    type State = f64;
    type Signal = ();
    type Update = FloatSum;
    type Total = ();

    const SCHEDULE: Schedule = Schedule::Everyone;
    const WEIGHTED: bool = true;

    fn edges(&self) -> Edges {
        Edges::In
    }

    fn signal(&self, _: Vertex, _: &f64) {}

    fn combine(&self, (): (), weight: f64) -> FloatSum {
        FloatSum::new(weight)
    }

    fn assign(&self, _: Vertex, sum: &mut f64, weights: FloatSum, (): &mut ()) -> bool {
        *sum = weights.get();
        false
    }

    fn end_round(&mut self, (): ()) -> bool {
        false
    }
}
