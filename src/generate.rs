//! Synthetic graphs, written as edge files.

use crate::{Options, Output, Result};
use kwalk_formats::generate;

/// A synthetic graph. The same parameters always give the same file.
///
/// Weights, where asked for, are integers from 1 to 255.
#[derive(Debug, Clone)]
pub struct Generator {
    edges: generate::Generator,
    id_count: u64,
}

impl Generator {
    /// Graph500's Kronecker graph: `edge_factor` × 2^`scale` edges between scrambled ids below
    /// 2^`scale`, unsorted, with duplicates and loops.
    pub fn kronecker(scale: u32, edge_factor: u64, seed: u64, weighted: bool) -> Result<Self> {
        let edges = generate::Generator::kronecker(scale, edge_factor, seed, weighted)?;
        Ok(Self { edges, id_count: 1 << scale })
    }

    /// A square grid in which each vertex has an edge to the right and one down.
    pub fn grid(side: u64, seed: u64, weighted: bool) -> Result<Self> {
        Ok(Self { edges: generate::Generator::grid(side, seed, weighted)?, id_count: side * side })
    }

    /// The ids are below this. A Kronecker graph leaves some of them unused.
    pub fn id_count(&self) -> u64 {
        self.id_count
    }

    /// How many edges are written.
    pub fn edge_count(&self) -> u64 {
        self.edges.edge_count()
    }

    /// Writes `src dst[ weight]` lines with no header, in constant memory. A file that is named as
    /// Parquet or JSON Lines gets that format instead.
    pub fn write(&self, output: &Output, options: &Options) -> Result<()> {
        if options.ranks()?.rank() > 0 {
            return Ok(());
        }
        let runtime = options.start(None)?;
        let progress = |done| runtime.progress("generating edges", done, Some(self.edge_count()));
        let (target, threads) = (output.target.clone(), runtime.team().size());
        generate::write(&self.edges, target, threads, runtime.budget(), &progress)
    }
}
