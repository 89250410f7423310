//! Truss numbers of the simple undirected graph, by lowering upper bounds (Sariyüce, Seshadhri and Pinar).
//!
//! An edge's bound starts from its ends' degrees. It falls to the greatest k such that the edge is in
//! k − 2 triangles whose other edges have bounds of at least k. When none falls, all are exact.

use crate::descriptor::*;
use kwalk_exec::{Degree, Edges, Job, Max, Min, Result, Rows};

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Find each edge's truss number in the simple undirected graph",
    examples: &["graph.kwalk -o trusses.parquet"],
    result: "Trusses",
    rows: RowsOf::Each("edge"),
    columns: &[
        Output::new("src", Kind::Id, "the end with the smaller id"),
        Output::new("dst", Kind::Id, "the other end"),
        Output::new("truss", Kind::Count, "its truss number, which is 2 if it is in no triangle"),
    ],
    totals: &[Output::new("max_truss", Kind::Count, "the greatest truss number")],
    scale: None,
    ..Algorithm::new("truss", |call| {
        let Trusses { rows, max_truss } = truss(call.job)?;
        call.listed(&[max_truss.into()], rows)
    })
};

/// The truss decomposition of a graph.
#[derive(Debug)]
#[non_exhaustive]
pub struct Trusses {
    /// Each edge's ends, the smaller id first, and the greatest k such that it is in a subgraph whose
    /// edges are all in k − 2 triangles.
    pub rows: Rows,
    /// The greatest truss number, or 0 if there are no edges.
    pub max_truss: u64,
}

/// Finds every edge's truss number.
pub fn truss(job: &Job) -> Result<Trusses> {
    let bounds = {
        let (degrees, bounds) =
            (job.map(Degree(Edges::Simple), |_, degree| degree as u32)?, job.writer()?);
        job.edges(Edges::Oriented).with_ends(&degrees).fold(|edge| {
            let bound = edge.source_value.min(edge.target_value) + 1;
            bounds.push([edge.source, edge.target], Min(bound));
        })?;
        bounds.finish()?
    };
    let trusses = bounds.lower_by_triangles(|triangles| triangles + 2)?;
    let Max(max_truss) = trusses.fold(|_, Min(truss)| Max(truss))?;
    Ok(Trusses { rows: trusses.undirected_rows()?, max_truss: max_truss.into() })
}
