//! Communities by the Leiden method (Traag, Waltman and van Eck), which raises modularity level by level.
//!
//! On each level, vertices move to better communities. Each community is then refined into
//! connected parts, and those parts are the next level's vertices, which start in the communities that
//! they came from. It ends when refining merges nothing. The last level's vertices are then the
//! communities, so each of them is connected.

use crate::descriptor::*;
use crate::groups::{least_by_label, least_of_members, positions};
use crate::modularity::{self, ModularityOptions, Network};
use crate::random::{SEED, SEED_PARAMETER, draw};
use kwalk_exec::{
    Contracted, Edges, FixedSum, IdOrder, Job, Moves, Or, Result, Sum, Values, Vertex,
};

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

const MAX_SWEEPS: u64 = 20;
/// A level's sweeps end with one that gains less than this share of all of them, or less than this.
/// The next level can still move the parts.
const LEAST_SHARE: f64 = 0.125;
const LEAST_GAIN: f64 = 1e-5;
/// What all weights add up to as links. Floats hold any sum of them exactly.
const ALL_LINKS: f64 = (1u64 << 52) as f64;
/// More than the rounding of strengths. That must not make a good move seem bad, or the last leaves
/// of a large star, which gain next to nothing, would stay alone.
const ROUNDING: f64 = 1e-5;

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

/// Finds communities, ignoring the edges' direction. Weights must be finite and not negative.
pub fn leiden(job: &Job, options: &LeidenOptions) -> Result<Leiden> {
    let network = Network::new(job, &options.modularity)?;
    let (job, mut gains) = (&network.job, Gains::new(&network));
    let mut strengths = job.set_aside(job.map(&network.strengths, |_, share| share as f32)?)?;
    let mut communities = positions(job)?;
    let mut levels: Vec<Contracted> = Vec::new();
    loop {
        let level = levels.last().map_or(job, Contracted::job);
        let seed = draw(options.seed, levels.len() as u64);
        let mut state = (communities, 0u64, 0.0);
        level.repeat(&mut state, |(labels, sweeps, gained)| {
            let gain = level.move_vertices(&gains, &strengths, labels, draw(seed, *sweeps))?;
            (*sweeps, *gained) = (*sweeps + 1, *gained + gain);
            Ok(*sweeps < MAX_SWEEPS && gain > LEAST_SHARE * *gained && gain > LEAST_GAIN)
        })?;
        let parts = level.refine_groups(&gains, &strengths, &state.0, draw(seed, MAX_SWEEPS))?;
        let has_moved = |_, (part, position)| Or(u8::from(u64::from(part) != position));
        if level.fold((&parts, IdOrder), has_moved)? == Or(0) {
            break;
        }
        let lower = level.set_aside(state.0)?;
        let link = |weight| Sum(gains.link(weight));
        let upper = level.contract(parts, gains.edges, link, |Sum(links)| links as f64)?;
        let sums = upper.gather(&strengths, |_, strength| FixedSum::new(strength.into()))?;
        strengths =
            upper.job().set_aside(upper.job().map(&{ sums }, |_, sum| sum.get() as f32)?)?;
        communities = carry_up(level, &upper, &lower)?;
        gains = Gains { edges: Edges::Simple, is_weighted: true, scale: [1.0; 2], ..gains };
        levels.push(upper);
    }
    drop(strengths);

    let communities = levels.last().map_or(job, Contracted::job).vertex_count();
    let firsts_after = |count: usize| first_members(job, &positions(job)?, &levels[..count]);
    let wanted = (1..=levels.len()).filter(|_| options.levels);
    let hierarchy = wanted.map(|count| job.set_aside(job.vertices_at(&firsts_after(count)?)?));
    let hierarchy = hierarchy.collect::<Result<_>>()?;
    let firsts = firsts_after(levels.len())?;
    // Without weights the links are exact, and the last level has just those between communities.
    let crossing = match levels.last().filter(|_| !network.links.is_weighted) {
        Some(last) => {
            let links = last.job().edges(Edges::Out).fold(|edge| Sum(edge.weight as u64))?;
            links.0 as f64 / network.links.total
        }
        None => network.crossing(&firsts)?,
    };
    let (modularity, labels) = (network.modularity(&firsts, crossing)?, job.vertices_at(&firsts)?);
    Ok(Leiden { labels, communities, modularity, levels: levels.len() as u64, hierarchy })
}

/// The `communities` of the parts, each labelled by the position of its first part.
fn carry_up(job: &Job, upper: &Contracted, communities: &Values<u32>) -> Result<Values<u32>> {
    let parts = job.set_aside(upper.spread(&positions(upper.job())?)?)?;
    least_of_members(upper, &least_by_label(job, communities, &parts)?)
}

/// Gives each vertex the least of the `positions` of those that `levels` merge it with.
fn first_members(job: &Job, positions: &Values<u32>, levels: &[Contracted]) -> Result<Values<u32>> {
    let [upper, above @ ..] = levels else { return job.map(positions, |_, position| position) };
    upper.spread(&first_members(upper.job(), &least_of_members(upper, positions)?, above)?)
}

/// What a vertex adds to modularity in a community. Its own value is its share of all edges' ends.
#[derive(Clone, Copy)]
struct Gains {
    edges: Edges,
    is_weighted: bool,
    /// What a weight is divided by and then multiplied by, to make a whole number of links.
    scale: [f64; 2],
    share_per_link: f64,
    /// The mass of all vertices, before each is rounded.
    all_mass: f64,
    resolution_per_mass: f64,
}

impl Gains {
    fn new(Network { job, links, resolution, .. }: &Network) -> Self {
        let all_links = if links.is_weighted { ALL_LINKS } else { links.total };
        let all_mass = (u64::from(u32::MAX) - job.vertex_count()) as f64 * (1.0 - ROUNDING);
        Self {
            edges: links.edges,
            is_weighted: links.is_weighted,
            scale: [links.total, all_links],
            share_per_link: 1.0 / all_links,
            all_mass,
            resolution_per_mass: resolution / all_mass.max(1.0) * (1.0 - ROUNDING),
        }
    }
}

impl Moves for Gains {
    type Own = f32;

    fn edges(&self) -> Edges {
        self.edges
    }

    #[inline]
    fn link(&self, weight: f64) -> u64 {
        if self.is_weighted { (weight / self.scale[0] * self.scale[1]) as i64 as u64 } else { 1 }
    }

    #[inline]
    fn mass(&self, strength: f32) -> u32 {
        ((f64::from(strength) * self.all_mass + 0.5) as u32).max(1)
    }

    /// The share of the weight that is between the vertex and the others, less what chance would put there.
    #[inline]
    fn worth(&self, strength: f32, links: u64, mass: u32) -> f64 {
        // A vertex's mass may have been rounded up.
        let mass = f64::from(mass.saturating_sub(1));
        links as i64 as f64 * self.share_per_link
            - self.resolution_per_mass * f64::from(strength) * mass
    }
}
