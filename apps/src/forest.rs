//! A minimum or maximum spanning forest, by Borůvka's method.
//!
//! In each pass every tree takes the first edge that leaves it, which at least halves the trees that
//! have any. Edges go by weight and then by their ends' ids, so there is just one such forest.

use crate::descriptor::*;
use crate::weights::refuse_weights;
use kwalk_exec::{
    ArgMin, Duplicates, Edges, FloatSum, IdOrder, Job, Min, Pair, Records, Result, Rows,
    ScannedEdge, Vertex,
};

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Find a minimum spanning forest, ignoring the edges' direction",
    examples: &["roads.gr -o tree.csv", "matches.csv --maximum -o strongest.csv"],
    parameters: &[Parameter::flag("maximum", "Find the heaviest forest instead")],
    result: "Forest",
    rows: RowsOf::Each("of its edges"),
    columns: &[
        Output::new("src", Kind::Id, "the end with the smaller id"),
        Output::new("dst", Kind::Id, "the other end"),
        Output::new("weight", Kind::Real, "its weight"),
    ],
    totals: &[
        Output::new("forest_edges", Kind::Count, "how many edges the forest has"),
        Output::new("total_weight", Kind::Real, "the sum of their weights"),
    ],
    order: Order::Given,
    scale: None,
    weight_rule: |given| Some(rule(given.flag("maximum"))),
    ..Algorithm::new("forest", |call| {
        let found = forest(call.job, &ForestOptions { maximum: call.arguments.flag("maximum") })?;
        call.listed(&[found.forest_edges.into(), found.total_weight.into()], found.rows)
    })
};

/// Which spanning forest to find.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[must_use]
pub struct ForestOptions {
    maximum: bool,
}

impl ForestOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Finds the heaviest forest instead of the lightest.
    pub fn maximum(self, maximum: bool) -> Self {
        Self { maximum }
    }
}

/// A tree for each weak component.
#[derive(Debug)]
#[non_exhaustive]
pub struct Forest {
    /// Each edge's ends, the smaller id first, and its weight.
    pub rows: Rows,
    /// How many edges it has.
    pub forest_edges: u64,
    /// The sum of their weights.
    pub total_weight: f64,
}

fn rule(maximum: bool) -> Duplicates {
    if maximum { Duplicates::Max } else { Duplicates::Min }
}

/// Finds the forest. Weights must be finite.
pub fn forest(job: &Job, options: &ForestOptions) -> Result<Forest> {
    let job = &job.weighted(rule(options.maximum))?;
    if job.weights().has_negative_or_nan() || job.weights().has_infinite() {
        refuse_weights(job, "a spanning forest needs finite weights", f64::is_finite)?;
    }
    let edges = spanning_edges(job, options.maximum)?;
    let total_weight = edges.fold(|_, Min(weight)| FloatSum::new(weight))?.get();
    Ok(Forest { rows: edges.undirected_rows()?, forest_edges: edges.len(), total_weight })
}

/// Each edge of the forest once, with its weight.
pub(crate) fn spanning_edges(job: &Job, maximum: bool) -> Result<Records<[Vertex; 2], Min<f64>>> {
    // Adding zero turns -0 into 0.
    let cost = |weight: f64| if maximum { -weight + 0.0 } else { weight + 0.0 };
    let mut taken: Records<[Vertex; 2], Min<f64>> = job.writer()?.finish()?;
    job.repeat(&mut taken, |taken| {
        let ends = {
            let trees = taken.derive(false, |Min(weight)| weight)?.weak_components()?;
            job.map((&trees, IdOrder), |_, (tree, position)| Pair(tree, position as u32))?
        };
        let firsts = job.edges(Edges::Both).with_ends(&ends).group(|edge| {
            let ScannedEdge { source, target, weight, .. } = edge;
            let (Pair(tree, own), Pair(other_tree, other)) = (edge.source_value, edge.target_value);
            let key = Pair(cost(weight), [own.min(other), own.max(other)]);
            (tree != other_tree)
                .then(|| (tree, ArgMin::new(key, [source.min(target), source.max(target)])))
        })?;
        drop(ends);
        let all = job.writer()?;
        taken.fold(|ends, weight| all.push(ends, weight))?;
        job.fold(&firsts, |_, first| {
            if let Some((Pair(least, _), ends)) = first.get() {
                all.push(ends, Min(cost(least)));
            }
        })?;
        drop(firsts);
        // Two trees may have taken the same edge.
        let before = std::mem::replace(taken, all.finish()?.reduce_by_key()?);
        Ok(taken.len() > before.len())
    })?;
    Ok(taken)
}
