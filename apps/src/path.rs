//! A shortest path between two vertices, searched from both ends.
//!
//! A first search finds the distances in a ball around the source. A second goes back from the target,
//! and gives each vertex its first step towards it. Once it has met the ball, it leaves out every vertex
//! that cannot be on a shortest path. So the path is the one that a whole search from the target would find.

use crate::bfs;
use crate::descriptor::*;
use crate::sssp::{self, Buckets, Effort};
use crate::weights::or_unweighted;
use bytemuck::{Pod, Zeroable};
use kwalk_exec::{
    Duplicates, Edges, Id, IdOrder, Job, MatrixVector, Min, Pair, Reduce, Result, Rows, Schedule,
    Sum, Values, Vertex,
};

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Find a shortest path between two vertices, by the edges' weights if they have any",
    examples: &["roads.gr 1 3000 -o route.csv", "follows.kwalk alice bob --direction both"],
    parameters: &[
        Parameter::new("source", "A", Accepts::Id, "The vertex to start from").positional(),
        Parameter::new("target", "B", Accepts::Id, "The vertex to end at").positional(),
        Parameter::flag("unweighted", "Take the fewest edges, whatever they weigh"),
    ],
    result: "ShortestPath",
    rows: RowsOf::Each("vertex on it"),
    columns: &[
        Output::new("step", Kind::Count, "how many edges come before the vertex"),
        Output::new("id", Kind::Id, "the vertex"),
        Output::new("distance", Kind::Real, "its distance from the source"),
    ],
    totals: &[
        Output::new("hops", Kind::Count, "how many edges the path has, if there is one").nullable(),
        Output::new("distance", Kind::Real, "its length, if there is one").nullable(),
    ],
    order: Order::Given,
    scale: None,
    is_search: true,
    weight_rule: |given| (!given.flag("unweighted")).then_some(Duplicates::Min),
    ..Algorithm::new("path", |call| {
        let (given, options) = (call.arguments, PathOptions::new());
        let options = options.unweighted(given.flag("unweighted"));
        let found = path(call.job, given.id("source")?, given.id("target")?, &options)?;
        call.listed(&[found.hops.into(), found.distance.into()], found.rows)
    })
};

/// The ball grows until it has this many times the root of the number of vertices. In a small world
/// the other search then meets it at about the same size.
const BALL_PER_ROOT: u64 = 4;
/// The two searches add up a path's weights in different orders, and so round them differently.
const SLACK: f64 = 1.0 + 1e-6;

/// How to measure a path.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[must_use]
pub struct PathOptions {
    unweighted: bool,
}

impl PathOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the fewest edges, whatever they weigh.
    pub fn unweighted(self, unweighted: bool) -> Self {
        Self { unweighted }
    }
}

/// A shortest path, or the lack of one.
#[derive(Debug)]
#[non_exhaustive]
pub struct ShortestPath {
    /// For each vertex on it: its step from 0, its id and its distance from the source.
    pub rows: Rows,
    /// How many edges it has.
    pub hops: Option<u64>,
    /// Its length.
    pub distance: Option<f64>,
}

/// Of the shortest paths, finds one with the fewest edges, and of those the first by its ids.
pub fn path(
    job: &Job,
    source: Id<'_>,
    target: Id<'_>,
    options: &PathOptions,
) -> Result<ShortestPath> {
    let (source, target) = (job.vertex(source)?, job.vertex(target)?);
    let weighted =
        (!options.unweighted).then(|| sssp::weighted(job)).transpose().map_err(or_unweighted)?;
    let job = weighted.as_ref().unwrap_or(job);
    let is_weighted = !options.unweighted && job.is_weighted();

    let (ball, radius) = ball_around(job, source, is_weighted)?;
    let mut states = job.map((&ball, IdOrder), |vertex, (from_source, position)| State {
        route: if vertex == target { Route::ARRIVED } else { Route::IDENTITY },
        from_source,
        position: position as u32,
    })?;
    drop(ball);
    let mut search = Search {
        buckets: if is_weighted { sssp::buckets(job) } else { Buckets::single() },
        is_weighted,
        radius,
        shortest: if source == target { 0.0 } else { f64::INFINITY },
    };
    job.multiply(&mut search, &mut states)?;
    while search.buckets.change_width() {
        job.multiply(&mut search, &mut states)?;
    }

    let (steps, mut end) = (job.writer()?, None);
    if search.shortest.is_finite() {
        let (mut vertex, mut step, mut distance) = (source, 0u64, 0.0);
        steps.push(step, Pair(vertex, distance));
        while vertex != target {
            let route = states.get(vertex)?.route;
            (vertex, step, distance) = (route.next, step + 1, distance + route.weight);
            steps.push(step, Pair(vertex, distance));
        }
        end = Some((step, distance));
    }
    let (hops, distance) = end.unzip();
    Ok(ShortestPath { rows: steps.finish()?.rows()?, hops, distance })
}

/// The length of some path from `source` to each vertex that was reached, and a radius. The lengths
/// under that are the shortest, and no other vertex is nearer.
fn ball_around(job: &Job, source: Vertex, is_weighted: bool) -> Result<(Values<f64>, f64)> {
    let enough = BALL_PER_ROOT * job.vertex_count().isqrt();
    if is_weighted {
        let mut distances = sssp::starting_at(job, source)?;
        let radius = sssp::relax(job, &mut distances, enough)?.radius;
        return Ok((distances, radius));
    }
    let mut depths = bfs::starting_at(job, source)?;
    let radius = bfs::search(job, Edges::Out, &mut depths, bfs::Limit::Reached(enough))?.radius;
    let length = |depth| if depth == bfs::UNREACHED { f64::INFINITY } else { depth as f64 };
    Ok((job.map(&depths, |_, depth| length(depth))?, length(radius)))
}

/// A way from a vertex to the target.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Route {
    distance: f64,
    hops: u32,
    /// Its first step: the vertex's position, the vertex, and the edge's weight.
    position: u32,
    next: Vertex,
    weight: f64,
}

impl Route {
    const ARRIVED: Self = Self { distance: 0.0, hops: 0, position: 0, ..Self::IDENTITY };

    /// Floats that are not negative have the order of their bits.
    #[inline]
    fn rank(self) -> (u64, u32, u32) {
        (self.distance.to_bits(), self.hops, self.position)
    }
}

impl Reduce for Route {
    const IDENTITY: Self = Self {
        distance: f64::INFINITY,
        hops: u32::MAX,
        position: u32::MAX,
        next: Vertex::NONE,
        weight: 0.0,
    };

    #[inline]
    fn reduce(self, other: Self) -> Self {
        if other.rank() < self.rank() { other } else { self }
    }
}

#[repr(C, packed)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct State {
    route: Route,
    from_source: f64,
    position: u32,
}

struct Search {
    buckets: Buckets,
    is_weighted: bool,
    radius: f64,
    /// The length of the shortest whole path that is known.
    shortest: f64,
}

impl MatrixVector for Search {
    type State = State;
    type Signal = Route;
    type Update = Route;
    type Total = Pair<Effort, Min<f64>>;

    const SCHEDULE: Schedule = Schedule::ByPriority;
    const WEIGHTED: bool = true;

    fn edges(&self) -> Edges {
        Edges::In
    }

    #[inline]
    fn starts(&self, _: Vertex, state: &State) -> bool {
        let distance = state.route.distance;
        distance.is_finite() && self.buckets.may_wait(distance)
    }

    #[inline]
    fn priority(&self, state: &State) -> u64 {
        self.buckets.of(state.route.distance)
    }

    fn begin_round(&mut self, bucket: u64) {
        self.buckets.enter(bucket);
    }

    #[inline]
    fn signal(&self, vertex: Vertex, state: &State) -> Route {
        Route { hops: state.route.hops + 1, position: state.position, next: vertex, ..state.route }
    }

    #[inline]
    fn combine(&self, route: Route, weight: f64) -> Route {
        let weight = if self.is_weighted { weight } else { 1.0 };
        Route { distance: route.distance + weight, weight, ..route }
    }

    #[inline]
    fn accepts(&self, state: &State, offer: &Route) -> bool {
        let least = offer.distance + self.radius.min(state.from_source);
        least.is_finite() && least <= self.shortest * SLACK && offer.rank() < state.route.rank()
    }

    #[inline]
    fn assign(&self, _: Vertex, state: &mut State, offer: Route, total: &mut Self::Total) -> bool {
        if !self.accepts(state, &offer) {
            return false;
        }
        let old = state.route;
        state.route = offer;
        let counts = [old.distance.is_infinite(), self.buckets.has_acted(old.distance)];
        let effort = Pair(counts.map(|is_so| Sum(is_so.into())), Min(offer.distance.to_bits()));
        *total = total.reduce(Pair(effort, Min(offer.distance + state.from_source)));
        (offer.distance, offer.hops) != (old.distance, old.hops)
    }

    fn end_round(&mut self, Pair(effort, Min(shortest)): Self::Total) -> bool {
        self.shortest = self.shortest.min(shortest);
        !self.is_weighted || self.buckets.still_suit(effort)
    }
}
