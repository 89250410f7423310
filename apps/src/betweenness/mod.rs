//! Betweenness as igraph defines it, by Brandes's method.
//!
//! A pass takes one source in each component. It [counts](sweep) the shortest paths from there to each
//! vertex, layer by layer, and then goes back to add up the shares of them that pass through each. With
//! weights, the layers are those of a graph of just the edges that are on shortest paths.

mod counts;
mod sweep;

use crate::descriptor::*;
use crate::layers::layers;
use crate::random::{SEED, SEED_PARAMETER, Shuffle};
use crate::sources::{Turns, turns, warn_if_long};
use crate::sssp;
use crate::weights::refuse_weights;
use counts::{Count, Narrow, Wide};
use kwalk_exec::{Duplicates, Edges, IdOrder, Job, Max, Min, Or, Pair, Result, Values};
use std::path::{Path, PathBuf};
use sweep::{Paths, UNREACHED};

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Count the shortest paths through each vertex, each pair's adding up to 1",
    examples: &["graph.kwalk --samples 256 --top 20", "roads.gr --weighted -o traffic.csv"],
    parameters: &[
        Parameter::new(
            "samples",
            "N",
            Accepts::Count(None),
            "Estimate it from this many random sources",
        )
        .within(SAMPLES),
        Parameter::new(
            "sources",
            "FILE",
            Accepts::IdFile,
            "Count only the paths from the ids in a table",
        ),
        Parameter::flag("weighted", "Measure paths by their weights"),
        SEED_PARAMETER,
    ],
    result: "Betweenness",
    columns: &[Output::new("betweenness", Kind::Real, "the shortest paths through it")],
    totals: &[Output::new("sources", Kind::Count, "how many vertices were searched from")],
    scale: Some(Scale::Logarithmic),
    weight_rule: |given| given.flag("weighted").then_some(Duplicates::Min),
    ..Algorithm::new("betweenness", |mut call| {
        let options = BetweennessOptions {
            samples: call.arguments.count("samples"),
            weighted: call.arguments.flag("weighted"),
            seed: call.arguments.count("seed").unwrap_or(SEED),
            sources: None,
        };
        let named = call.vertices_named_by(&["sources"]);
        let Betweenness { scores, sources } = betweenness(call.job, &options, named)?;
        call.per_vertex(&[sources.into()], [scores.into()])
    })
};

const SAMPLES: [u64; 2] = [1, u64::MAX];
/// Lengths that differ by less than this share count as equal, as in igraph.
const EQUAL_WITHIN: f64 = 1e-10;

/// Which paths to count.
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct BetweennessOptions {
    samples: Option<u64>,
    sources: Option<PathBuf>,
    weighted: bool,
    seed: u64,
}

impl BetweennessOptions {
    /// The defaults, which count all paths.
    pub fn new() -> Self {
        Self::default()
    }

    /// Searches from this many random vertices, and scales the counts to estimate those of all.
    pub fn samples(self, samples: u64) -> Self {
        Self { samples: Some(samples), ..self }
    }

    /// Counts only the paths from the vertices in a table of ids. This cannot be combined with [`Self::samples`].
    pub fn sources(self, path: impl Into<PathBuf>) -> Self {
        Self { sources: Some(path.into()), ..self }
    }

    /// Not stable. The table of sources.
    #[doc(hidden)]
    pub fn sources_file(&self) -> Option<&Path> {
        self.sources.as_deref()
    }

    /// Measures paths by their weights, which must be finite and above zero.
    pub fn weighted(self, weighted: bool) -> Self {
        Self { weighted, ..self }
    }

    /// Fixes the samples. The default is 1.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }
}

impl Default for BetweennessOptions {
    fn default() -> Self {
        Self { samples: None, sources: None, weighted: false, seed: SEED }
    }
}

/// How much each vertex lies between others.
#[derive(Debug)]
#[non_exhaustive]
pub struct Betweenness {
    /// Over the pairs of other vertices, the sum of the share of their shortest paths that pass
    /// through the vertex. In an undirected graph, a pair counts a half from each end.
    pub scores: Values<f64>,
    /// How many vertices were searched from.
    pub sources: u64,
}

/// Counts the paths from the vertices that are `named` by a value above zero, or else as the options say.
pub fn betweenness(
    job: &Job,
    options: &BetweennessOptions,
    named: Option<Values<f64>>,
) -> Result<Betweenness> {
    options.samples.map_or(Ok(()), |samples| require_within("samples", samples, SAMPLES))?;
    if options.samples.is_some() && named.is_some() {
        return Err(refusal("give samples or sources, not both".into()));
    }
    let weighted = options.weighted.then(|| job.weighted(Duplicates::Min)).transpose()?;
    let job = weighted.as_ref().unwrap_or(job);
    let is_weighted = options.weighted && job.is_weighted();
    if is_weighted {
        let rule = "weighted betweenness needs finite weights above zero";
        refuse_weights(job, rule, |weight| weight > 0.0 && weight.is_finite())?;
    }

    let (count, is_named) = (job.vertex_count(), named.is_some());
    let (samples, shuffle) = (options.samples.unwrap_or(count), Shuffle::new(count, options.seed));
    let chosen = match named {
        Some(named) => job.map(&named, |_, weight| u8::from(weight > 0.0))?,
        None => job.map(IdOrder, |_, position| {
            u8::from(u64::from(shuffle.place_of(position)) < samples)
        })?,
    };
    let Turns { of_vertex: turns, count: passes, sources } = turns(job, &chosen)?;
    drop(chosen);
    let advice = "a few hundred samples give an estimate far sooner";
    warn_if_long(job, "this betweenness", passes * if is_weighted { 10 } else { 2 }, advice);

    // Once a search has found too many paths for narrow counts, the others are likely to.
    let mut state = (job.set_aside(job.map((), |_, ()| 0.0)?)?, 0u64, 0u64);
    job.repeat(&mut state, |(scores, pass, wide_passes)| {
        let turn = *pass as u32;
        if is_weighted {
            add(job, scores, &by_weights(job, &turns, turn)?)?;
        } else if *wide_passes > 0 || !add_by_hops::<Narrow>(job, scores, &turns, turn)? {
            add_by_hops::<Wide>(job, scores, &turns, turn)?;
            *wide_passes += 1;
        }
        *pass += 1;
        Ok(*pass < passes)
    })?;
    let for_all = if is_named { 1.0 } else { count as f64 / sources as f64 };
    let scale = if job.is_directed() { for_all } else { for_all / 2.0 };
    Ok(Betweenness { scores: job.map(&state.0, |_, score| score * scale)?, sources })
}

fn add<C: Count>(job: &Job, scores: &mut Values<f64>, paths: &Values<Paths<C>>) -> Result<()> {
    let add = |_, score: &mut f64, paths: Paths<C>| {
        *score += paths.dependency();
        false
    };
    job.apply(scores, paths, add).map(drop)
}

/// Returns false, with nothing added, if there are too many paths for a `C`.
fn add_by_hops<C: Count>(
    job: &Job,
    scores: &mut Values<f64>,
    turns: &Values<Min<u32>>,
    pass: u32,
) -> Result<bool> {
    let mut paths =
        job.map(turns, |_, Min(turn)| Paths::<C>::new(if turn == pass { 0 } else { UNREACHED }))?;
    let is_done = sweep::search_and_return(job, &mut paths)?;
    if is_done {
        add(job, scores, &paths)?;
    }
    Ok(is_done)
}

fn by_weights(job: &Job, turns: &Values<Min<u32>>, pass: u32) -> Result<Values<Paths<Wide>>> {
    let mut distances =
        job.map(turns, |_, Min(turn)| if turn == pass { 0.0 } else { f64::INFINITY })?;
    sssp::relax(job, &mut distances, u64::MAX)?;
    let tight = job.writer()?;
    let Or(overflows) = job.edges(Edges::Out).with_ends(&distances).fold(|edge| {
        let (near, far) = (edge.source_value, edge.target_value);
        if near < far && far.is_finite() && near + edge.weight - far <= EQUAL_WITHIN * far {
            tight.push([edge.source, edge.target], ());
        }
        Or(u8::from(near.is_finite() && far.is_infinite()))
    })?;
    let shortest = tight.finish()?.derive(true, |()| 1.0)?;
    let places = layers(&shortest, Edges::Out)?;
    let Pair(Max(deepest), Or(is_lost)) =
        job.fold((&places, &distances), |_, (place, distance)| {
            let layer = place.layer().unwrap_or(0);
            Pair(Max(layer), Or(u8::from(layer == 0 && distance > 0.0 && distance.is_finite())))
        })?;
    if overflows | is_lost > 0 {
        let message =
            "the weights are too large, or too far apart, to add up along a path as floats";
        return Err(refusal(message.into()).with_remedy("scale or round them"));
    }
    let mut paths = job.map((&places, &distances), |_, (place, distance)| {
        Paths::new(place.layer().filter(|_| distance.is_finite()).unwrap_or(UNREACHED))
    })?;
    drop((places, distances));
    sweep::descend_and_return(&shortest, &mut paths, deepest)?;
    Ok(paths)
}
