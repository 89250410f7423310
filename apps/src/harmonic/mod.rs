//! Harmonic centrality: the sum of 1 / distance over the vertices that have a path to a vertex.
//!
//! Each vertex has a [set](sets) of the sources within some hops of it, and each round unites it with
//! its in-neighbours' sets (HyperBall, by Boldi and Vigna). A pass takes a share of the sources, so more
//! passes make an estimate finer, or the answer exact, in the same memory.

mod balls;
mod distances;
mod sets;

use crate::descriptor::*;
use crate::random::{SEED, SEED_PARAMETER, draw};
use crate::sources::{turns, warn_if_long};
use balls::{Ball, grow};
use distances::Distances;
use kwalk_exec::{IdOrder, Job, Min, Result, Source, Values};
use sets::{Bits, Set, Sketch};

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Estimate harmonic centrality: the sum of 1 / hops from the other vertices",
    examples: &["links.kwalk --top 20", "edges.csv --undirected --exact -o harmonic.csv"],
    parameters: &[
        Parameter::flag("exact", "Search from every vertex instead"),
        Parameter::new(
            "registers",
            "N",
            Accepts::Count(Some(REGISTERS)),
            "Four times as many halve the error, and take four times as long",
        )
        .within(REGISTER_BOUNDS),
        SEED_PARAMETER,
    ],
    result: "Harmonic",
    columns: &[Output::new("harmonic", Kind::Real, "the sum of 1 / hops from the other vertices")],
    totals: &[
        Output::new("exact", Kind::Flag, "whether the scores are exact"),
        Output::new(
            "relative_error",
            Kind::Real,
            "about the standard error of a score, as a share of it",
        ),
        Output::new(
            "effective_diameter",
            Kind::Real,
            "the hops within which 90% of connected pairs lie",
        ),
    ],
    is_search: true,
    ..Algorithm::new("harmonic", |call| {
        let options = HarmonicOptions {
            exact: call.arguments.flag("exact"),
            registers: call.arguments.count("registers").unwrap_or(REGISTERS),
            seed: call.arguments.count("seed").unwrap_or(SEED),
        };
        let found = harmonic(call.job, &options)?;
        let totals =
            [found.exact.into(), found.relative_error.into(), found.effective_diameter.into()];
        call.per_vertex(&totals, [found.scores.into()])
    })
};

const REGISTERS: u64 = 256;
const REGISTER_BOUNDS: [u64; 2] = [Sketch::REGISTERS, 1 << 16];
/// About how many rounds' worth of edges a pass follows.
const ROUNDS_PER_PASS: u64 = 20;

/// How to find harmonic centrality.
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct HarmonicOptions {
    exact: bool,
    registers: u64,
    seed: u64,
}

impl HarmonicOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Searches from every vertex, which takes a pass for each 512 vertices of the largest component.
    pub fn exact(self, exact: bool) -> Self {
        Self { exact, ..self }
    }

    /// How many HyperLogLog registers each vertex has in all, rounded up to a multiple of 64. The default is 256.
    pub fn registers(self, registers: u64) -> Self {
        Self { registers, ..self }
    }

    /// Fixes the estimate's hashes. The default is 1.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }
}

impl Default for HarmonicOptions {
    fn default() -> Self {
        Self { exact: false, registers: REGISTERS, seed: SEED }
    }
}

/// How near the other vertices are to each.
#[derive(Debug)]
#[non_exhaustive]
pub struct Harmonic {
    /// The sum of 1 / hops over the other vertices that have a path to the vertex.
    pub scores: Values<f64>,
    /// Whether the scores are exact.
    pub exact: bool,
    /// About the standard error of a score, as a share of it: 1.04 / √registers, or 0.
    pub relative_error: f64,
    /// The hops within which 90% of the pairs that have a path lie, interpolated between whole numbers.
    pub effective_diameter: f64,
}

/// Finds or estimates the scores. Weights are ignored.
pub fn harmonic(job: &Job, options: &HarmonicOptions) -> Result<Harmonic> {
    let HarmonicOptions { exact, registers, seed } = *options;
    require_within("registers", registers, REGISTER_BOUNDS)?;
    let ((scores, distances), relative_error) = if exact {
        let turns = turns(job, &job.map((), |_, ()| 1)?)?;
        let passes = turns.count.div_ceil(Bits::SOURCES);
        let advice = "the estimate, which is the default, takes a few passes";
        warn_if_long(job, "exact harmonic centrality", passes * ROUNDS_PER_PASS, advice);
        let own = |pass, Min(turn): Min<u32>| {
            let turn = u64::from(turn);
            (turn / Bits::SOURCES == pass).then(|| Bits::of(turn % Bits::SOURCES))
        };
        (sum_passes(job, passes, &turns.of_vertex, own)?, 0.0)
    } else {
        let passes = registers.div_ceil(Sketch::REGISTERS);
        let own = |pass, position| {
            let hash = draw(seed, position);
            (draw(hash, 0) % passes == pass).then(|| Sketch::of(hash))
        };
        (
            sum_passes(job, passes, IdOrder, own)?,
            1.04 / ((passes * Sketch::REGISTERS) as f64).sqrt(),
        )
    };
    Ok(Harmonic { scores, exact, relative_error, effective_diameter: distances.within(0.9) })
}

/// `own` gives the set of just a vertex, if that is a source in the pass.
fn sum_passes<S: Set, I: Source + Copy>(
    job: &Job,
    passes: u64,
    source: I,
    own: impl Fn(u64, I::Item) -> Option<S> + Sync,
) -> Result<(Values<f64>, Distances)> {
    let mut state = (job.set_aside(job.map((), |_, ()| 0.0)?)?, Distances::NONE.0, 0u64);
    job.repeat(&mut state, |(scores, pairs, pass)| {
        let mut balls = job.map(source, |_, item| Ball::new(own(*pass, item)))?;
        let mut distances = Distances(*pairs);
        grow(job, &mut balls, &mut distances)?;
        job.apply(scores, &balls, |_, score, ball| {
            *score += ball.score;
            false
        })?;
        (*pairs, *pass) = (distances.0, *pass + 1);
        Ok(*pass < passes)
    })?;
    Ok((state.0, Distances(state.1)))
}
