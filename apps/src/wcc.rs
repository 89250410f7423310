//! Weakly connected components, by the engine's union-find.

use crate::descriptor::*;
use crate::weights::refuse_weights;
use crate::{forest, groups};
use kwalk_exec::{Duplicates, Error, ErrorKind, Job, Min, Result, Values, Vertex};

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Find the weakly connected components, each labelled by its smallest id",
    examples: &["edges/ --memory 4G -o components.parquet", "matches.csv --min-weight 0.8,0.9"],
    parameters: &[Parameter::new(
        "min_weight",
        "W,...",
        Accepts::Reals,
        "Follow only edges of at least this weight; several give a column each",
    )],
    result: "Wcc",
    columns: &[Output::new("component", Kind::Id, "the smallest id in its component")],
    totals: &[
        Output::new("components", Kind::Count, "how many there are"),
        Output::new("largest", Kind::Count, "how many vertices the largest has"),
        Output::new("thresholds", Kind::Count, "how many least weights there are, if several")
            .optional(),
    ],
    order: Order::LargestGroups,
    scale: Some(Scale::Logarithmic),
    weight_rule: |given| given.flag("min_weight").then_some(Duplicates::Max),
    needs_locality: false,
    ..Algorithm::new("wcc", |call| {
        if let Some(Argument::Reals(given)) = call.arguments.get("min_weight") {
            return columns_at(&call, given);
        }
        let min_weight = call.arguments.real("min_weight");
        let Wcc { labels, components, largest } = wcc(call.job, &WccOptions { min_weight })?;
        call.per_vertex(&[components.into(), largest.into()], [labels.into()])
    })
};

/// A spanning forest takes about as long as finding the components so many times.
const PASSES_PER_FOREST: u64 = 16;

/// A column for each of the thresholds that were `given`, and the totals of the first.
fn columns_at(call: &Call<'_>, given: &[(String, f64)]) -> Result<Found> {
    let is_repeat = |at: &usize| given[..*at].iter().any(|earlier| earlier.1 == given[*at].1);
    if let Some(at) = (0..given.len()).find(is_repeat) {
        return Err(refusal(format!("the least weight {} is given twice", given[at].0)));
    }
    let found = wcc_at(call.job, &Vec::from_iter(given.iter().map(|threshold| threshold.1)))?;
    let totals = [found[0].components, found[0].largest, found.len() as u64];
    let names = given.iter().map(|(text, _)| format!("component_{text}"));
    let columns = names.zip(found.into_iter().map(|wcc| wcc.labels.into()));
    call.found(&totals.map(Into::into), Some(Cells::PerVertex(columns.collect())))
}

/// How to find components.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct WccOptions {
    min_weight: Option<f64>,
}

impl WccOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Follows only the edges of at least this weight. Without weights, every edge weighs 1.
    pub fn min_weight(self, min_weight: f64) -> Self {
        Self { min_weight: Some(min_weight) }
    }
}

/// The weakly connected components of a graph.
#[derive(Debug)]
#[non_exhaustive]
pub struct Wcc {
    /// For each vertex, the member of its component that has the smallest id.
    pub labels: Values<Vertex>,
    /// How many components there are.
    pub components: u64,
    /// How many vertices the largest has.
    pub largest: u64,
}

/// Finds the components, ignoring the edges' direction.
pub fn wcc(job: &Job, options: &WccOptions) -> Result<Wcc> {
    let Some(least) = options.min_weight else { return Wcc::new(job, job.weak_components()?) };
    let job = &weighted(job, &[least])?;
    Wcc::new(job, job.components(at_least(job, least))?)
}

/// Finds the components for each of several least weights.
pub fn wcc_at(job: &Job, min_weights: &[f64]) -> Result<Vec<Wcc>> {
    let job = &weighted(job, min_weights)?;
    // The heaviest spanning forest has the same components at every threshold, and may be far smaller.
    let saved_edges = job.edge_count().saturating_sub(job.vertex_count());
    let forest_pays = min_weights.len() as u64 * saved_edges > PASSES_PER_FOREST * job.edge_count();
    let forest = || forest::spanning_edges(job, true)?.derive(false, |Min(weight)| weight);
    let graph = if forest_pays { forest()? } else { job.clone() };
    let at = |&least: &f64| Wcc::new(job, job.set_aside(graph.components(at_least(job, least))?)?);
    min_weights.iter().map(at).collect()
}

impl Wcc {
    fn new(job: &Job, labels: Values<Vertex>) -> Result<Self> {
        let (components, largest) = groups::count(job, &labels)?;
        Ok(Self { labels, components, largest })
    }
}

/// The job with the weights that `min_weights` are compared with.
fn weighted(job: &Job, min_weights: &[f64]) -> Result<Job> {
    let job = job.weighted(Duplicates::Max)?;
    if min_weights.iter().any(|least| least.is_nan()) {
        let message = "the least weight must be a number, not NaN";
        return Err(Error::new(ErrorKind::InvalidArgument, message));
    }
    if job.weights().has_negative_or_nan() {
        refuse_weights(&job, "a least weight needs every edge's weight", |weight| {
            !weight.is_nan()
        })?;
    }
    Ok(job)
}

fn at_least(job: &Job, least: f64) -> impl Fn(f64) -> bool + Sync + use<> {
    // The limit as the input's floats hold it. One too small for those must not let in the weights of zero.
    let narrow = Some(job.as_weight(least)).filter(|&narrow| narrow != 0.0).unwrap_or(least);
    move |weight| weight >= least || weight == narrow
}
