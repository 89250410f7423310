//! Weakly connected components, by the engine's union-find.

use kwalk_exec::{Error, ErrorKind, Job, Max, Pair, Result, Sum, Values, Vertex};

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
    if options.min_weight.is_some_and(f64::is_nan) {
        return Err(Error::new(
            ErrorKind::InvalidArgument,
            "the least weight must be a number, not NaN",
        ));
    }
    let labels = job.components(|weight| options.min_weight.is_none_or(|least| weight >= least))?;
    let sizes = job.group(&labels, |_, label| Some((label, Sum(1u64))))?;
    let Pair(Sum(components), Max(largest)) =
        job.fold(&sizes, |_, Sum(size)| Pair(Sum(u64::from(size > 0)), Max(size)))?;
    Ok(Wcc { labels, components, largest })
}
