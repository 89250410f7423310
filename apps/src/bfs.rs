//! Breadth-first search along out-edges.
//!
//! The engine makes it direction-optimizing: when the frontier is large, unreached vertices look
//! for a reached neighbour and stop at the first.

use crate::descriptor::*;
use kwalk_exec::{Edges, Id, Job, MatrixVector, Max, Result, Sum, Values, Vertex};

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Find each vertex's depth: its hops from a source, along out-edges",
    examples: &["edges.txt --undirected --source 1", "graph.kwalk --source alice -o depths.csv"],
    parameters: &[Parameter::new("source", "ID", Accepts::Id, "The vertex to start from")],
    result: "Bfs",
    columns: &[Output::new("depth", Kind::Count, "its hops from the source").nullable()],
    totals: &[Output::new(
        "reached",
        Kind::Count,
        "how many vertices have a path from the source, the source included",
    )],
    order: Order::Lowest,
    is_search: true,
    ..Algorithm::new("bfs", |call| {
        let Bfs { depths, reached } = bfs(call.job, call.arguments.id("source")?)?;
        call.per_vertex(&[reached.into()], [depths.into()])
    })
};

pub(crate) const UNREACHED: u64 = u64::MAX;

/// The outcome of a breadth-first search.
#[derive(Debug)]
#[non_exhaustive]
pub struct Bfs {
    /// The hops from the source to each vertex; `u64::MAX` where there is no path.
    pub depths: Values<u64>,
    /// How many vertices have a path from the source, the source included.
    pub reached: u64,
}

/// Searches from the vertex `source`.
pub fn bfs(job: &Job, source: Id<'_>) -> Result<Bfs> {
    let mut depths = starting_at(job, job.vertex(source)?)?;
    let reached = 1 + search(job, Edges::Out, &mut depths, Limit::None)?.reached;
    Ok(Bfs { depths, reached })
}

/// A vertex's depth before a search.
#[inline]
pub(crate) fn start_if(is_source: bool) -> u64 {
    if is_source { 0 } else { UNREACHED }
}

pub(crate) fn starting_at(job: &Job, source: Vertex) -> Result<Values<u64>> {
    job.map((), |vertex, ()| start_if(vertex == source))
}

/// When a search stops early.
#[derive(Clone, Copy)]
pub(crate) enum Limit {
    None,
    /// After the round in which it has reached this many.
    Reached(u64),
}

/// Searches along `edges` from all vertices whose depth is 0.
pub(crate) fn search(
    job: &Job,
    edges: Edges,
    depths: &mut Values<u64>,
    limit: Limit,
) -> Result<Search> {
    let mut search = Search { edges, limit, depth: 1, reached: 0, radius: UNREACHED };
    job.multiply(&mut search, depths)?;
    Ok(search)
}

pub(crate) struct Search {
    edges: Edges,
    limit: Limit,
    depth: u64,
    /// Besides the sources.
    pub reached: u64,
    /// No vertex that was not reached is nearer.
    pub radius: u64,
}

impl MatrixVector for Search {
    type State = u64;
    type Signal = ();
    type Update = Max<u8>;
    type Total = Sum<u64>;

    const FIRST_UPDATE_SUFFICES: bool = true;

    fn edges(&self) -> Edges {
        self.edges
    }

    #[inline]
    fn starts(&self, _: Vertex, &depth: &u64) -> bool {
        depth == 0
    }

    #[inline]
    fn signal(&self, _: Vertex, _: &u64) {}

    #[inline]
    fn combine(&self, (): (), _: f64) -> Max<u8> {
        Max(1)
    }

    #[inline]
    fn is_settled(&self, &depth: &u64) -> bool {
        depth != UNREACHED
    }

    #[inline]
    fn assign(&self, _: Vertex, depth: &mut u64, _: Max<u8>, reached: &mut Sum<u64>) -> bool {
        let is_new = *depth == UNREACHED;
        *depth = self.depth.min(*depth);
        reached.0 += u64::from(is_new);
        is_new
    }

    fn end_round(&mut self, reached: Sum<u64>) -> bool {
        self.depth += 1;
        self.reached += reached.0;
        let stops = match self.limit {
            Limit::None => false,
            Limit::Reached(enough) => self.reached >= enough,
        };
        if stops {
            self.radius = self.depth;
        }
        !stops
    }
}
