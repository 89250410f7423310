//! The built-in algorithms, each a job of its own.

use crate::{Graph, Result};
use kwalk_apps as apps;

impl Graph {
    /// Ranks the vertices by PageRank, as LDBC Graphalytics defines it.
    pub fn pagerank(&self, options: &apps::PageRankOptions) -> Result<apps::PageRank> {
        apps::pagerank(&self.job(), options)
    }

    /// Counts the triangles of the simple undirected graph.
    pub fn triangle_count(&self) -> Result<u128> {
        apps::triangle_count(&self.job())
    }

    /// Counts the triangles of the simple undirected graph, and those at each vertex.
    pub fn triangles(&self) -> Result<apps::Triangles> {
        apps::triangles(&self.job())
    }
}
