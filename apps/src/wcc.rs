//! Weakly connected components, by the engine's union-find.

use crate::descriptor::*;
use crate::weights::refuse_weights;
use kwalk_exec::{Duplicates, Error, ErrorKind, Job, Max, Pair, Result, Sum, Values, Vertex};

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Find the weakly connected components, each labelled by its smallest id",
    examples: &["edges/ --memory 4G -o components.parquet", "matches.csv --min-weight 0.9"],
    parameters: &[Parameter::new(
        "min_weight",
        "W",
        Accepts::Real(None),
        "Follow only the edges of at least this weight",
    )],
    result: "Wcc",
    columns: &[Output::new("component", Kind::Id, "the smallest id in its component")],
    totals: &[
        Output::new("components", Kind::Count, "how many there are"),
        Output::new("largest", Kind::Count, "how many vertices the largest has"),
    ],
    order: Order::LargestGroups,
    scale: Some(Scale::Logarithmic),
    weight_rule: |given| given.real("min_weight").map(|_| Duplicates::Max),
    needs_locality: false,
    ..Algorithm::new("wcc", |call| {
        let found = wcc(call.job, &WccOptions { min_weight: call.arguments.real("min_weight") })?;
        call.per_vertex(&[found.components.into(), found.largest.into()], [found.labels.into()])
    })
};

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
    let labels = match options.min_weight {
        Some(least) => heavy_components(&job.weighted(Duplicates::Max)?, least)?,
        None => job.weak_components()?,
    };
    let sizes = job.group(&labels, |_, label| Some((label, Sum(1u32))))?;
    let Pair(Sum(components), Max(largest)) =
        job.fold(&sizes, |_, Sum(size)| Pair(Sum(u64::from(size > 0)), Max(u64::from(size))))?;
    Ok(Wcc { labels, components, largest })
}

fn heavy_components(job: &Job, least: f64) -> Result<Values<Vertex>> {
    if least.is_nan() {
        let message = "the least weight must be a number, not NaN";
        return Err(Error::new(ErrorKind::InvalidArgument, message));
    }
    if job.weights().has_negative_or_nan() {
        refuse_weights(job, "a least weight needs every edge's weight", |weight| !weight.is_nan())?;
    }
    // The limit as the input's floats hold it. One too small for those must not let in the weights of zero.
    let narrow = Some(job.as_weight(least)).filter(|&narrow| narrow != 0.0).unwrap_or(least);
    job.components(|weight| weight >= least || weight == narrow)
}
