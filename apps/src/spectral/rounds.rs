//! The products with the matrix.
//!
//! Each round sends the scores as fractions of their sum, so that what a vertex receives can be
//! added up in fixed point. Where small scores may later grow into large ones, it is not.

use super::options::TOLERANCE;
use super::{ScoreOptions, Scores, share};
use kwalk_exec::{
    Edges, FixedSum, FloatSum, Job, MatrixVector, Reduce, Result, Schedule, Values, Vertex,
};
use std::marker::PhantomData;

/// Katz scores that sum to more are taken to diverge. Their squares still fit in a float.
pub(super) const MAX_KATZ_SUM: f64 = 1e100;
/// Changes of a smaller share of the scores may be those of rounding.
const ROUNDING: f64 = 1e-12;

#[derive(Clone, Copy)]
pub(super) enum Method {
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
pub(super) struct Rounds<'a> {
    method: Method,
    options: &'a ScoreOptions,
    edges: Edges,
    is_directed: bool,
    /// Of the scores.
    pub sum: f64,
    /// The Euclidean length of the last round's changes, and that over the length before.
    step: f64,
    pub step_growth: f64,
    pub iterations: u64,
    pub converged: bool,
    pub diverges: bool,
}

impl<'a> Rounds<'a> {
    /// From scores of 1.
    pub fn new(job: &Job, method: Method, options: &'a ScoreOptions) -> Self {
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

    /// One product along `edges`, of scores that add up to `sum`.
    pub fn once(job: &Job, edges: Edges, sum: f64, options: &'a ScoreOptions) -> Self {
        Self { edges, sum, ..Self::new(job, Method::Once, options) }
    }

    pub fn run(mut self, job: &Job, scores: &mut Values<f64>) -> Result<Self> {
        let is_once = matches!(self.method, Method::Once);
        if !is_once && !self.options.goes_on(0, false) {
            return Ok(self);
        }
        match self.options.weighted && job.is_weighted() || self.is_directed && !is_once {
            true => job.multiply(&mut Product::<FloatSum>(&mut self, PhantomData), scores)?,
            false => job.multiply(&mut Product::<FixedSum>(&mut self, PhantomData), scores)?,
        }
        Ok(self)
    }

    pub fn scores(self, job: &Job, scores: &Values<f64>) -> Result<Scores> {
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
                // Scores that diverge slowly also change by an ever smaller share.
                rounds.converged &= rounds.step_growth < 1.0 || change <= ROUNDING * sum;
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
