//! The vertices within a few hops of one vertex, along out-edges.
//!
//! Only the pages of the vertices on the way are read, so the cost follows the answer's size.

use crate::descriptor::*;
use kwalk_exec::{Edges, Id, Job, Result, Rows};

const HOPS: u64 = 1;

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "List the other vertices near one vertex, reading only the pages that this needs",
    examples: &["graph.kwalk alice", "graph.kwalk 42 --hops 2 -o -"],
    parameters: &[
        Parameter::new("id", "ID", Accepts::Id, "The vertex").positional(),
        Parameter::new("hops", "K", Accepts::Count(Some(HOPS)), "The most out-edges to follow"),
    ],
    result: "Nearby",
    rows: RowsOf::SomeVertices,
    columns: &[Output::new("hops", Kind::Count, "its least number of hops")],
    totals: &[Output::new("neighbors", Kind::Count, "how many there are")],
    order: Order::Lowest,
    is_search: true,
    needs_locality: false,
    ..Algorithm::new("neighbors", |call| {
        let options = NeighborsOptions { hops: call.arguments.count("hops").unwrap_or(HOPS) };
        let Nearby { neighbors, rows } = neighbors(call.job, call.arguments.id("id")?, &options)?;
        call.found(&[neighbors.into()], Some(Cells::Listed(vec!["id".into(), "hops".into()], rows)))
    })
};

/// How far to look for neighbours.
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct NeighborsOptions {
    hops: u64,
}

impl NeighborsOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The most edges between the vertex and a neighbour. The default is 1.
    pub fn hops(self, hops: u64) -> Self {
        Self { hops }
    }
}

impl Default for NeighborsOptions {
    fn default() -> Self {
        Self { hops: HOPS }
    }
}

/// The neighbours of a vertex. The vertex itself is not among them.
#[derive(Debug)]
#[non_exhaustive]
pub struct Nearby {
    /// How many there are.
    pub neighbors: u64,
    /// Each one's id and its least number of hops, in ascending order of ids.
    pub rows: Rows,
}

/// Finds the neighbours of the vertex `id`.
pub fn neighbors(job: &Job, id: Id<'_>, options: &NeighborsOptions) -> Result<Nearby> {
    let rows = job.reach(job.vertex(id)?, Edges::Out, options.hops)?;
    Ok(Nearby { neighbors: rows.len(), rows })
}
