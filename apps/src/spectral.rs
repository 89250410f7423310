//! HITS, eigenvector and Katz scores as NetworkX defines them, by power iteration.
//!
//! Each round sends the scores as fractions of their sum, so that what a vertex receives can be
//! added up in fixed point. Where small scores may later grow into large ones, it is not.

use crate::descriptor::*;
use crate::weights::require_finite_from_zero;
use kwalk_exec::{
    Duplicates, Edges, FixedSum, FloatSum, Job, MatrixVector, Reduce, Remedy, Result, Schedule,
    Setting, Values, Vertex,
};
use std::marker::PhantomData;

const ALPHA: f64 = 0.1;
const TOLERANCE: f64 = 1e-9;
/// With no number of rounds given, an iteration gives up converging after this many.
const MAX_ITERATIONS: u64 = 10_000;
/// Katz scores that sum to more are taken to diverge. Their squares still fit in a float.
const MAX_KATZ_SUM: f64 = 1e100;

const PARAMETERS: [Parameter; 4] = [
    Parameter::new(
        "alpha",
        "A",
        Accepts::Positive(Some(ALPHA)),
        "What each edge of a path multiplies it by; under 1 / the greatest eigenvalue",
    ),
    Parameter::new("iterations", "N", Accepts::Count(None), "Run exactly this many rounds"),
    Parameter::new(
        "tolerance",
        "T",
        Accepts::NotNegative(Some(TOLERANCE)),
        "Stop once a round changes the scores by less than this share of their sum",
    ),
    Parameter::flag("weighted", "Multiply by the edges' weights"),
];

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
        parameters: PARAMETERS.split_at(1).1,
        columns: COLUMNS,
        totals: TOTALS,
        scale: Some(Scale::Logarithmic),
        weight_rule: |given| given.flag("weighted").then_some(Duplicates::Sum),
        ..Algorithm::new(name, run)
    }
}

pub(crate) static HITS: Algorithm = Algorithm {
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

pub(crate) static EIGENVECTOR: Algorithm = Algorithm {
    help: "Score each vertex by eigenvector centrality, along the edges that enter it",
    examples: &["friends.csv --undirected --top 20"],
    result: "Eigenvector",
    ..descriptor("eigenvector", |call| {
        eigenvector(call.job, &ScoreOptions::of(call.arguments))?.found(&call)
    })
};

pub(crate) static KATZ: Algorithm = Algorithm {
    help: "Score each vertex by Katz centrality: the paths that end at it, long ones less",
    examples: &["citations.csv --alpha 0.01 -o scores.csv"],
    parameters: &PARAMETERS,
    result: "Katz",
    ..descriptor("katz", |call| {
        let alpha = call.arguments.real("alpha").unwrap_or(ALPHA);
        katz(call.job, alpha, &ScoreOptions::of(call.arguments))?.found(&call)
    })
};

/// How to iterate HITS, eigenvector and Katz scores.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct ScoreOptions {
    iterations: Option<u64>,
    tolerance: f64,
    weighted: bool,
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

    /// Stops once a round changes the scores by less than this share of their sum. The default is 1e-9.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Multiplies by the edges' weights, which must be finite and not negative.
    pub fn weighted(self, weighted: bool) -> Self {
        Self { weighted, ..self }
    }

    fn of(given: &Arguments) -> Self {
        Self {
            iterations: given.count("iterations"),
            tolerance: given.real("tolerance").unwrap_or(TOLERANCE),
            weighted: given.flag("weighted"),
        }
    }

    /// Checks them. If they use weights, returns the job that has those.
    fn weighted_job(&self, job: &Job) -> Result<Option<Job>> {
        if self.tolerance.is_nan() || self.tolerance < 0.0 {
            let message = format!("the tolerance must not be negative, and is {}", self.tolerance);
            return Err(refusal(message));
        }
        let weighted = self.weighted.then(|| job.weighted(Duplicates::Sum)).transpose()?;
        weighted
            .iter()
            .try_for_each(|job| require_finite_from_zero(job, "weighted scores need"))?;
        Ok(weighted)
    }

    fn goes_on(&self, iterations: u64, converged: bool) -> bool {
        match self.iterations {
            Some(wanted) => iterations < wanted,
            None => !converged && iterations < MAX_ITERATIONS,
        }
    }

    fn warn_unless(&self, converged: bool, job: &Job, name: &str) {
        if self.iterations.is_none() && !converged {
            let tolerance = self.tolerance;
            job.warn(&format!(
                "{name} scores did not reach the tolerance {tolerance} in {MAX_ITERATIONS} rounds"
            ));
        }
    }
}

impl Default for ScoreOptions {
    fn default() -> Self {
        Self { iterations: None, tolerance: TOLERANCE, weighted: false }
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
        let rounds = Rounds { edges, sum, ..Rounds::new(job, Method::Once, options) };
        Ok(rounds.run(job, scores)?.sum)
    };
    let shares = |scores: &Values<f64>, sum: f64| job.map(scores, |_, score| share(score, sum));

    let mut state = (ones(job)?, job.vertex_count() as f64, f64::INFINITY, 0u64);
    if options.iterations != Some(0) {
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

/// Counts the paths that end at each vertex, each multiplied by `alpha` for each of its edges.
pub fn katz(job: &Job, alpha: f64, options: &ScoreOptions) -> Result<Scores> {
    require_positive("alpha", alpha)?;
    let weighted = options.weighted_job(job)?;
    let job = weighted.as_ref().unwrap_or(job);
    let mut scores = ones(job)?;
    let rounds = Rounds::new(job, Method::Katz { alpha }, options).run(job, &mut scores)?;
    let has_given_up = options.iterations.is_none() && rounds.iterations == MAX_ITERATIONS;
    let has_grown = has_given_up && !rounds.converged && rounds.step_growth >= 1.0;
    if rounds.diverges || has_grown {
        let limit = Some(alpha / rounds.step_growth).filter(|&limit| limit > 0.0 && limit <= alpha);
        let bound = if job.is_directed() { "about" } else { "at most" };
        let limit = limit.map_or(String::new(), |limit| format!(", which is {bound} {limit:.2e}"));
        let message = format!(
            "Katz scores diverge with an alpha of {alpha}; it must be under 1 / the greatest \
             eigenvalue{limit}"
        );
        let remedy = Remedy::new("give a smaller {}", [Setting::open("alpha")]);
        return Err(refusal(message).with_remedy(remedy));
    }
    options.warn_unless(rounds.converged, job, "Katz");
    rounds.scores(job, &scores)
}

fn ones(job: &Job) -> Result<Values<f64>> {
    job.map((), |_, ()| 1.0)
}

#[inline]
fn share(score: f64, sum: f64) -> f64 {
    if sum > 0.0 { score / sum } else { 0.0 }
}

#[derive(Clone, Copy)]
enum Method {
    /// One product with the matrix.
    Once,
    /// `growth` is what the last round multiplied the scores by.
    Eigenvector {
        shift: f64,
        growth: f64,
    },
    Katz {
        alpha: f64,
    },
}

/// An iteration, and how far it has come.
#[derive(Clone, Copy)]
struct Rounds<'a> {
    method: Method,
    options: &'a ScoreOptions,
    edges: Edges,
    is_directed: bool,
    /// Of the scores.
    sum: f64,
    /// The Euclidean length of the last round's changes, and that over the length before.
    step: f64,
    step_growth: f64,
    iterations: u64,
    converged: bool,
    diverges: bool,
}

impl<'a> Rounds<'a> {
    /// From scores of 1.
    fn new(job: &Job, method: Method, options: &'a ScoreOptions) -> Self {
        let sum = job.vertex_count() as f64;
        Self {
            method,
            options,
            edges: Edges::Out,
            is_directed: job.is_directed(),
            sum,
            step: sum.sqrt(),
            step_growth: 0.0,
            iterations: 0,
            converged: false,
            diverges: false,
        }
    }

    fn run(mut self, job: &Job, scores: &mut Values<f64>) -> Result<Self> {
        let is_once = matches!(self.method, Method::Once);
        if self.options.iterations == Some(0) && !is_once {
            return Ok(self);
        }
        match self.options.weighted && job.is_weighted() || self.is_directed && !is_once {
            true => job.multiply(&mut Product::<FloatSum>(&mut self, PhantomData), scores)?,
            false => job.multiply(&mut Product::<FixedSum>(&mut self, PhantomData), scores)?,
        }
        Ok(self)
    }

    fn scores(self, job: &Job, scores: &Values<f64>) -> Result<Scores> {
        let squares = job.fold(scores, |_, score| FloatSum::new(share(score, self.sum).powi(2)))?;
        let length = squares.get().sqrt();
        let scores = job.map(scores, |_, score| share(score, self.sum) / length)?;
        Ok(Scores { scores, iterations: self.iterations, converged: self.converged })
    }
}

/// A way to add up what a vertex receives.
trait Received: Reduce {
    const TAKES_WEIGHTS: bool;

    fn signal(share: f64) -> u64;
    fn of(signal: u64, weight: f64) -> Self;
    fn value(self) -> f64;
}

impl Received for FixedSum {
    const TAKES_WEIGHTS: bool = false;

    #[inline]
    fn signal(share: f64) -> u64 {
        bytemuck::cast(Self::new(share))
    }

    #[inline]
    fn of(signal: u64, _: f64) -> Self {
        bytemuck::cast(signal)
    }

    #[inline]
    fn value(self) -> f64 {
        self.get()
    }
}

impl Received for FloatSum {
    const TAKES_WEIGHTS: bool = true;

    #[inline]
    fn signal(share: f64) -> u64 {
        share.to_bits()
    }

    #[inline]
    fn of(signal: u64, weight: f64) -> Self {
        Self::new(f64::from_bits(signal) * weight)
    }

    #[inline]
    fn value(self) -> f64 {
        self.get()
    }
}

struct Product<'r, 'a, R>(&'r mut Rounds<'a>, PhantomData<R>);

impl<R: Received> MatrixVector for Product<'_, '_, R> {
    type State = f64;
    type Signal = u64;
    type Update = R;
    /// The scores, their changes, and the squares of those.
    type Total = [FloatSum; 3];

    const SCHEDULE: Schedule = Schedule::Everyone;
    const WEIGHTED: bool = R::TAKES_WEIGHTS;

    fn edges(&self) -> Edges {
        self.0.edges
    }

    fn is_brief(&self) -> bool {
        matches!(self.0.method, Method::Once)
    }

    #[inline]
    fn signal(&self, _: Vertex, &score: &f64) -> u64 {
        R::signal(share(score, self.0.sum))
    }

    #[inline]
    fn combine(&self, signal: u64, weight: f64) -> R {
        R::of(signal, if self.0.options.weighted { weight } else { 1.0 })
    }

    #[inline]
    fn assign(&self, _: Vertex, score: &mut f64, received: R, total: &mut Self::Total) -> bool {
        let (received, own) = (received.value(), share(*score, self.0.sum));
        let (old, new) = match self.0.method {
            Method::Once => (received, received),
            Method::Eigenvector { shift, growth } => (own, (received + shift * own) / growth),
            Method::Katz { alpha } => (*score, 1.0 + alpha * self.0.sum * received),
        };
        *score = new;
        *total = total.reduce([new, (new - old).abs(), (new - old).powi(2)].map(FloatSum::new));
        true
    }

    fn end_round(&mut self, total: Self::Total) -> bool {
        let (rounds, [sum, change, squares]) = (&mut *self.0, total.map(FloatSum::get));
        rounds.converged = share(change, sum) < rounds.options.tolerance;
        rounds.step_growth = squares.sqrt() / rounds.step;
        (rounds.sum, rounds.step) = (sum, squares.sqrt());
        rounds.iterations += 1;
        match &mut rounds.method {
            Method::Once => return false,
            Method::Eigenvector { growth, .. } => *growth *= sum,
            Method::Katz { .. } => {
                // A symmetric matrix lengthens no vector by more than its greatest eigenvalue.
                let is_proven = !rounds.is_directed
                    && rounds.step_growth >= 1.0
                    && change > TOLERANCE * sum
                    && rounds.options.iterations.is_none();
                rounds.diverges = is_proven || sum.is_nan() || sum > MAX_KATZ_SUM;
            }
        }
        !rounds.diverges && rounds.options.goes_on(rounds.iterations, rounds.converged)
    }
}
