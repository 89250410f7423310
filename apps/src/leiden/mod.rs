//! Communities by the Leiden method (Traag, Waltman and van Eck), which raises modularity level by level.
//!
//! On each level, vertices [move](moves) to better communities. Each community is then refined into
//! connected parts, and those parts are the next level's vertices, which start in the communities that
//! they came from. It ends when refining merges nothing. The last level's vertices are then the
//! communities, so each of them is connected.

mod moves;

use crate::descriptor::*;
use crate::groups::{self, First};
use crate::modularity::{self, Links, ModularityOptions, Network};
use crate::random::{SEED, SEED_PARAMETER, draw};
use kwalk_exec::{Derived, Edges, FixedSum, IdOrder, Job, Reduce, Result, Sum, Values, Vertex};
use moves::Level;

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Find connected communities of high modularity by the Leiden method",
    examples: &[
        "edges.csv -o communities.csv",
        "graph.kwalk --resolution 2 --levels -o levels.csv",
    ],
    parameters: &[
        modularity::RESOLUTION_PARAMETER,
        SEED_PARAMETER,
        Parameter::flag("levels", "Add the columns level_1, level_2, ... from the finest parts up"),
        modularity::UNWEIGHTED_PARAMETER,
    ],
    result: "Leiden",
    columns: &[Output::new("community", Kind::Id, "the smallest id in its community")],
    totals: &[
        Output::new("communities", Kind::Count, "how many there are"),
        Output::new("modularity", Kind::Real, "their modularity"),
        Output::new("levels", Kind::Count, "how many times parts were merged into larger ones"),
    ],
    order: Order::LargestGroups,
    scale: Some(Scale::Logarithmic),
    weight_rule: modularity::weight_rule,
    ..Algorithm::new("leiden", |call| {
        let options = LeidenOptions {
            modularity: ModularityOptions::of(call.arguments),
            seed: call.arguments.count("seed").unwrap_or(SEED),
            levels: call.arguments.flag("levels"),
        };
        let found = leiden(call.job, &options)?;
        let levels =
            (1..).zip(found.hierarchy).map(|(at, labels)| (format!("level_{at}"), labels.into()));
        let columns = [("community".to_owned(), found.labels.into())].into_iter().chain(levels);
        let totals = [found.communities.into(), found.modularity.into(), found.levels.into()];
        call.found(&totals, Some(Cells::PerVertex(columns.collect())))
    })
};

/// How to find communities.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct LeidenOptions {
    modularity: ModularityOptions,
    seed: u64,
    levels: bool,
}

impl LeidenOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// A higher one favours smaller communities. The default is 1.
    pub fn resolution(self, resolution: f64) -> Self {
        Self { modularity: self.modularity.resolution(resolution), ..self }
    }

    /// Counts every edge as 1, whatever it weighs.
    pub fn unweighted(self, unweighted: bool) -> Self {
        Self { modularity: self.modularity.unweighted(unweighted), ..self }
    }

    /// Fixes every random choice. The default is 1.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Also gives the [hierarchy](Leiden::hierarchy).
    pub fn levels(self, levels: bool) -> Self {
        Self { levels, ..self }
    }
}

impl Default for LeidenOptions {
    fn default() -> Self {
        Self { modularity: ModularityOptions::new(), seed: SEED, levels: false }
    }
}

/// The communities that the Leiden method found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Leiden {
    /// For each vertex, the member of its community that has the smallest id.
    pub labels: Values<Vertex>,
    /// How many communities there are.
    pub communities: u64,
    /// Their modularity.
    pub modularity: f64,
    /// How many times parts were merged into larger ones.
    pub levels: u64,
    /// If they were asked for, the labels after each of those. Each part is connected and lies within
    /// one of the next level, and the last are the communities.
    pub hierarchy: Vec<Values<Vertex>>,
}

/// The way from one level to the next.
struct Merger {
    /// For each vertex of the lower level, the one that stands for its part.
    leaders: Values<Vertex>,
    /// The upper level, which has only those.
    upper: Derived,
}

/// Finds communities, ignoring the edges' direction. Weights must be finite and not negative.
pub fn leiden(job: &Job, options: &LeidenOptions) -> Result<Leiden> {
    let network = Network::new(job, &options.modularity)?;
    let job = &network.job;
    let mut level = Level {
        job: job.clone(),
        links: network.links,
        resolution: network.resolution,
        seed: draw(options.seed, 0),
    };
    let mut strengths = job.map(&network.strengths, |_, strength| FixedSum::new(strength))?;
    let mut starts = themselves(job)?;
    let mut mergers = Vec::new();
    loop {
        let leaders;
        (starts, leaders, strengths) = {
            let own = level.job.set_aside(strengths)?;
            let (communities, leaders) = level.partition(starts, &own)?;
            let strengths = level.job.group((&leaders, &own), |_, sent| Some(sent))?;
            (level.job.set_aside(communities)?, leaders, level.job.set_aside(strengths)?)
        };
        let merged = level.job.fold(&leaders, |vertex, leader| Sum(u64::from(vertex != leader)))?;
        if merged == Sum(0) {
            break;
        }
        let upper = contract(&level, &leaders)?;
        let leaders = level.job.set_aside(leaders)?;
        starts = carry_communities(&level.job, &upper, &starts)?;
        strengths = upper.carry_in(&strengths)?;
        level = Level {
            job: upper.job().clone(),
            links: Links { edges: Edges::Simple, is_weighted: true, total: 1.0 },
            seed: draw(options.seed, mergers.len() as u64 + 1),
            ..level
        };
        mergers.push(Merger { leaders, upper });
    }
    drop((starts, strengths));

    let labels = labels_after(job, &mergers)?;
    let (communities, modularity) = (groups::count(job, &labels)?.0, network.modularity(&labels)?);
    let wanted = (1..=mergers.len()).filter(|_| options.levels);
    let hierarchy = wanted.map(|count| job.set_aside(labels_after(job, &mergers[..count])?));
    let hierarchy = hierarchy.collect::<Result<_>>()?;
    Ok(Leiden { labels, communities, modularity, levels: mergers.len() as u64, hierarchy })
}

fn themselves(job: &Job) -> Result<Values<Vertex>> {
    job.map((), |vertex, ()| vertex)
}

/// The graph of the `leaders`, with the edges between their parts. Those within a part count only in its strength.
fn contract(Level { job, links, .. }: &Level, leaders: &Values<Vertex>) -> Result<Derived> {
    let between = job.writer()?;
    job.edges(links.edges).with_ends(leaders).fold(|edge| {
        if edge.source_value < edge.target_value {
            let share = FixedSum::new(links.share(edge.weight));
            between.push([edge.source_value, edge.target_value], share);
        }
    })?;
    let merged = between.finish()?.derive(false, FixedSum::get)?;
    merged.derive(leaders, |vertex, leader| vertex == leader)
}

/// The `communities` of the upper level's vertices, each named by its first vertex there.
fn carry_communities(
    job: &Job,
    upper: &Derived,
    communities: &Values<Vertex>,
) -> Result<Values<Vertex>> {
    let firsts = job.group(
        (communities, &upper.counterparts()?, IdOrder),
        |_, (community, own, position)| {
            (own != Vertex::NONE).then(|| (community, First::new(position as u32, own)))
        },
    )?;
    let found = job.lookup(communities, &firsts, First::IDENTITY)?;
    drop(firsts);
    groups::vertices_of(upper.job(), &upper.carry_in(&found)?)
}

/// Labels each of `job`'s vertices by the smallest id in what `mergers` make of it.
fn labels_after(job: &Job, mergers: &[Merger]) -> Result<Values<Vertex>> {
    let firsts = job.map(IdOrder, |vertex, position| First::new(position as u32, vertex))?;
    groups::vertices_of(job, &first_of_merged(job, firsts, mergers)?)
}

/// Gives each vertex the first of the `firsts` of those that it is merged with.
fn first_of_merged(job: &Job, firsts: Values<First>, mergers: &[Merger]) -> Result<Values<First>> {
    let [Merger { leaders, upper }, above @ ..] = mergers else { return Ok(firsts) };
    let of_parts = upper.carry_in(&job.group((leaders, &firsts), |_, sent| Some(sent))?)?;
    drop(firsts);
    let of_parts = first_of_merged(upper.job(), of_parts, above)?;
    job.lookup(leaders, &upper.carry_back(&of_parts, First::IDENTITY)?, First::IDENTITY)
}
