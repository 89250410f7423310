//! Patterns whose edges have a direction or a name, or which have a condition.

use super::Condition;

/// An edge of a [`Query`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct QueryEdge {
    /// The places of its two vertices.
    pub ends: [usize; 2],
    /// Whether it must go from the first to the second.
    pub is_directed: bool,
    /// With a name, each parallel edge is a match of its own, and the condition may use its columns.
    pub name: Option<String>,
}

/// A connected pattern for [`Job::join`](crate::Job::join). Its vertices match different ones of the graph.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Query {
    /// The name of each vertex, and any label that it must have.
    pub vertices: Vec<(String, Option<String>)>,
    /// The edges. Named ones match different ones of the graph.
    pub edges: Vec<QueryEdge>,
    /// What must hold of a match, as in `e.ts < f.ts AND a.country <> b.country`.
    pub condition: Option<Condition>,
    /// Whether the graph must have no other edges among the vertices.
    pub induced: bool,
    /// Whether to list the matches, besides counting them.
    pub list: bool,
    /// Stop after this many subgraphs.
    pub limit: Option<u64>,
    /// Only the matches whose first vertex has one of so many least ids.
    pub among_first: Option<u64>,
}
