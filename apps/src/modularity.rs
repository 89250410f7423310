//! Modularity as NetworkX defines it for an undirected graph, with a resolution.
//!
//! It is the share of the weight that lies within communities, less the sum of the squares of the
//! communities' shares of all edges' ends.

use crate::descriptor::*;
use crate::groups::First;
use crate::weights::{or_unweighted, require_finite_from_zero};
use kwalk_exec::{
    Degree, Duplicates, Edges, FixedSum, FloatSum, IdOrder, Job, Min, Or, Pair, Reduce, Result,
    Rows, Sum, Values,
};

pub(crate) const RESOLUTION: f64 = 1.0;

pub(crate) const RESOLUTION_PARAMETER: Parameter = Parameter::new(
    "resolution",
    "R",
    Accepts::NotNegative(Some(RESOLUTION)),
    "A higher one favours smaller communities",
);

pub(crate) const UNWEIGHTED_PARAMETER: Parameter =
    Parameter::flag("unweighted", "Count every edge as 1, whatever it weighs");

pub(crate) fn weight_rule(given: &Arguments) -> Option<Duplicates> {
    (!given.flag("unweighted")).then_some(Duplicates::Sum)
}

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Measure the modularity of the communities that a vertex column names",
    examples: &["graph.kwalk label", "edges.csv club --vertices members.csv --keep-vertex club"],
    parameters: &[
        Parameter::new("column", "COLUMN", Accepts::Column, "The vertex column").positional(),
        RESOLUTION_PARAMETER,
        UNWEIGHTED_PARAMETER,
    ],
    result: "Modularity",
    rows: RowsOf::Each("community"),
    columns: &[
        Output::new("community", Kind::Id, "the smallest id in it"),
        Output::new("size", Kind::Count, "how many vertices it has"),
    ],
    totals: &[
        Output::new("communities", Kind::Count, "how many there are"),
        Output::new("modularity", Kind::Real, "their modularity"),
    ],
    scale: Some(Scale::Logarithmic),
    weight_rule,
    needs_locality: false,
    ..Algorithm::new("modularity", |call| {
        let column = call.arguments.word("column").unwrap_or_default();
        let found = modularity(call.job, column, &ModularityOptions::of(call.arguments))?;
        call.listed(&[found.communities.into(), found.modularity.into()], found.rows)
    })
};

/// Which modularity to measure.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct ModularityOptions {
    pub(crate) resolution: f64,
    pub(crate) unweighted: bool,
}

impl ModularityOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// A higher one favours smaller communities. The default is 1.
    pub fn resolution(self, resolution: f64) -> Self {
        Self { resolution, ..self }
    }

    /// Counts every edge as 1, whatever it weighs.
    pub fn unweighted(self, unweighted: bool) -> Self {
        Self { unweighted, ..self }
    }

    pub(crate) fn of(given: &Arguments) -> Self {
        let resolution = given.real("resolution").unwrap_or(RESOLUTION);
        Self { resolution, unweighted: given.flag("unweighted") }
    }
}

impl Default for ModularityOptions {
    fn default() -> Self {
        Self { resolution: RESOLUTION, unweighted: false }
    }
}

/// How good some communities are.
#[derive(Debug)]
#[non_exhaustive]
pub struct Modularity {
    /// Their modularity, which is 0 if no edge weighs anything.
    pub modularity: f64,
    /// How many they are.
    pub communities: u64,
    /// Each one's smallest id, and its size.
    pub rows: Rows,
}

/// Measures the communities of the vertices that have equal values in `column`.
pub fn modularity(job: &Job, column: &str, options: &ModularityOptions) -> Result<Modularity> {
    let mut labels = job.set_aside(job.map((), |_, ()| 0)?)?;
    // A loop of one pass, so that a checkpoint can follow the sort.
    job.repeat(&mut labels, |labels| {
        labels_of(job, column).map(|found| *labels = found).and(Ok(false))
    })?;
    let network = Network::new(job, options)?;
    let modularity = network.modularity(&labels, network.crossing(&labels)?)?;
    let (sizes, rows) = (job.reduce_by_label(&labels, (), |_, ()| Sum(1u32))?, job.writer()?);
    job.fold((&labels, &sizes, IdOrder), |vertex, (label, Sum(size), position)| {
        if u64::from(label) == position {
            rows.push(vertex, size);
        }
    })?;
    let rows = rows.finish()?.rows()?;
    Ok(Modularity { modularity, communities: rows.len(), rows })
}

/// For each vertex, the position of the first that has its value in `column`.
fn labels_of(job: &Job, column: &str) -> Result<Values<u32>> {
    let (keys, members) = (job.column_keys(column)?, job.writer()?);
    let lacking = job.fold((keys, IdOrder), |vertex, (key, position)| match key {
        Some(key) => {
            members.push(key, Pair(position as u32, vertex));
            First::IDENTITY
        }
        None => First::new(position as u32, vertex),
    })?;
    if let Some((_, vertex)) = lacking.get() {
        let id = job.id(vertex)?.to_string();
        let message = format!("the vertex {} has no value in {column:?}", id.escape_debug());
        return Err(refusal(message).with_remedy("give it one, or filter such vertices out"));
    }
    let (members, labels) = (members.finish()?, job.writer()?);
    members.scan_by_key(None, |first, _, Pair(position, vertex)| {
        labels.push(vertex, Min(*first.get_or_insert(position)));
    })?;
    drop(members);
    job.map(&labels.finish()?.group()?, |_, Min(label)| label)
}

/// How to read a graph's edges as undirected ones, each with a share of the weight of all edges' ends.
#[derive(Clone, Copy)]
pub(crate) struct Links {
    pub edges: Edges,
    pub is_weighted: bool,
    /// Of all edges' ends.
    pub total: f64,
}

impl Links {
    #[inline]
    pub fn weight(self, stored: f64) -> f64 {
        if self.is_weighted { stored } else { 1.0 }
    }

    #[inline]
    pub fn share(self, stored: f64) -> f64 {
        self.weight(stored) / self.total
    }
}

/// A graph, as modularity sees it.
pub(crate) struct Network {
    pub job: Job,
    pub links: Links,
    /// Each vertex's share of all edges' ends. A loop has two.
    pub strengths: Values<f64>,
    pub resolution: f64,
}

impl Network {
    /// With weights, edges in opposite directions add up. Without, they are one edge.
    pub fn new(job: &Job, options: &ModularityOptions) -> Result<Self> {
        let ModularityOptions { resolution, unweighted } = *options;
        if !(0.0..f64::INFINITY).contains(&resolution) {
            let message = format!("the resolution must be a number from 0, not {resolution}");
            return Err(refusal(message));
        }
        let is_weighted = !unweighted && job.is_weighted();
        let job = match unweighted {
            true => job.clone(),
            // This asks if weights were lost. A sum would give a graph without any its repeats as weights.
            false => job
                .weighted(if is_weighted { Duplicates::Sum } else { Duplicates::Min })
                .map_err(or_unweighted)?,
        };
        let ends = if is_weighted { weighted_ends(&job)? } else { plain_ends(&job)? };
        let total = job.fold(&ends, |_, ends| FloatSum::new(ends))?.get();
        if !total.is_finite() {
            let message = "the weights sum to more than a float holds".into();
            return Err(refusal(message).with_remedy("scale them"));
        }
        let edges = if is_weighted { Edges::Both } else { Edges::Simple };
        let links = Links { edges, is_weighted, total: if total > 0.0 { total } else { 1.0 } };
        let strengths = job.set_aside(job.map(&ends, |_, ends| ends / links.total)?)?;
        Ok(Self { job, links, strengths, resolution })
    }

    /// The share of all edges' ends that are on edges between `communities`.
    pub fn crossing(&self, communities: &Values<u32>) -> Result<f64> {
        let crossing = self.job.edges(self.links.edges).with_ends(communities).fold(|edge| {
            match edge.source_value == edge.target_value {
                true => FloatSum::IDENTITY,
                false => FloatSum::new(self.links.share(edge.weight)),
            }
        });
        crossing.map(FloatSum::get)
    }

    /// Each of `communities` is the position of a member.
    pub fn modularity(&self, communities: &Values<u32>, crossing: f64) -> Result<f64> {
        let Self { job, strengths, resolution, .. } = self;
        let volumes = job.reduce_by_label(communities, strengths, |_, it| FixedSum::new(it))?;
        let [all, squares] =
            job.fold((&volumes, communities, IdOrder), |_, (volume, community, position)| {
                match u64::from(community) == position {
                    true => [volume.get(), volume.get().powi(2)].map(FloatSum::new),
                    false => Reduce::IDENTITY,
                }
            })?;
        Ok(all.get() - crossing - resolution * squares.get())
    }
}

fn weighted_ends(job: &Job) -> Result<Values<f64>> {
    require_finite_from_zero(job, "communities need")?;
    Ok(crate::degree::summed_weights(job)?.degrees)
}

fn plain_ends(job: &Job) -> Result<Values<f64>> {
    let loops: Values<Or<u8>> = crate::degree::loops(job)?;
    job.map((Degree(Edges::Simple), &loops), |_, (degree, Or(loops))| {
        (degree + 2 * u64::from(loops)) as f64
    })
}
