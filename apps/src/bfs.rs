//! Breadth-first search along out-edges.
//!
//! The engine makes it direction-optimizing: when the frontier is large, unreached vertices look
//! for a reached neighbour and stop at the first.

use crate::descriptor::*;
use kwalk_exec::{Id, Job, MatrixVector, Max, Result, Sum, Values, Vertex};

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

const UNREACHED: u64 = u64::MAX;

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
    let source = job.vertex(source)?;
    let mut depths = job.map((), |vertex, ()| if vertex == source { 0 } else { UNREACHED })?;
    let mut search = Search { depth: 1, reached: 1 };
    job.multiply(&mut search, &mut depths)?;
    Ok(Bfs { depths, reached: search.reached })
}

struct Search {
    depth: u64,
    reached: u64,
}

impl MatrixVector for Search {
    type State = u64;
    type Signal = ();
    type Update = Max<u8>;
    type Total = Sum<u64>;

    const FIRST_UPDATE_SUFFICES: bool = true;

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
        true
    }
}
