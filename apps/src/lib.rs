//! kwalk's built-in algorithms, one to a file, written with the API that users get.
//!
//! To add one, write its file with a [descriptor](descriptor::Algorithm), and list that in [`ALGORITHMS`].
//!
//! This crate is internal: only what the `kwalk` crate exports is stable.

mod betweenness;
mod bfs;
mod bridges;
mod cdlp;
mod color;
mod degree;
pub mod descriptor;
mod forest;
mod groups;
mod harmonic;
mod kcore;
mod layers;
mod lcc;
mod leiden;
mod matches;
mod matching;
mod mis;
mod modularity;
mod motifs;
mod neighbors;
mod pagerank;
mod path;
mod random;
mod run;
mod scc;
mod similar;
mod sources;
mod spectral;
mod sssp;
mod triangles;
mod truss;
mod walks;
mod wcc;
mod weights;

pub use betweenness::{Betweenness, BetweennessOptions, betweenness};
pub use bfs::{Bfs, bfs};
pub use bridges::{Bridges, bridges};
pub use cdlp::{Cdlp, CdlpOptions, cdlp};
pub use color::{Coloring, color};
pub use degree::{Degrees, degree, weighted_degree};
pub use forest::{Forest, ForestOptions, forest};
pub use harmonic::{Harmonic, HarmonicOptions, harmonic};
pub use kcore::{Cores, kcore};
pub use lcc::{Lcc, LccOptions, lcc};
pub use leiden::{Leiden, LeidenOptions, leiden};
pub use matches::{MatchOptions, Matches, Pattern, matches};
pub use matching::{Matching, matching};
pub use mis::{IndependentSet, mis};
pub use modularity::{Modularity, ModularityOptions, modularity};
pub use motifs::{Motif, Motifs, motifs};
pub use neighbors::{Nearby, NeighborsOptions, neighbors};
pub use pagerank::{PageRank, PageRankOptions, pagerank};
pub use path::{PathOptions, ShortestPath, path};
pub use run::ALGORITHM as RUN_ALGORITHM;
pub use scc::{Scc, scc};
pub use similar::{Metric, Similar, SimilarOptions, similar};
pub use spectral::{Hits, ScoreOptions, Scores, eigenvector, hits, katz};
pub use sssp::{Sssp, sssp};
pub use triangles::{Triangles, triangle_count, triangles};
pub use truss::{Trusses, truss};
pub use walks::{Walks, WalksOptions, walks};
pub use wcc::{Wcc, WccOptions, wcc, wcc_at};

/// Every algorithm, in the order of the command's help.
pub static ALGORITHMS: &[&descriptor::Algorithm] = &[
    &degree::ALGORITHM,
    &pagerank::ALGORITHM,
    &spectral::hits::ALGORITHM,
    &spectral::eigenvector::ALGORITHM,
    &spectral::katz::ALGORITHM,
    &betweenness::ALGORITHM,
    &harmonic::ALGORITHM,
    &bfs::ALGORITHM,
    &sssp::ALGORITHM,
    &path::ALGORITHM,
    &wcc::ALGORITHM,
    &scc::ALGORITHM,
    &forest::ALGORITHM,
    &bridges::ALGORITHM,
    &cdlp::ALGORITHM,
    &leiden::ALGORITHM,
    &modularity::ALGORITHM,
    &triangles::ALGORITHM,
    &lcc::ALGORITHM,
    &kcore::ALGORITHM,
    &truss::ALGORITHM,
    &color::ALGORITHM,
    &mis::ALGORITHM,
    &matching::ALGORITHM,
    &matches::ALGORITHM,
    &motifs::ALGORITHM,
    &neighbors::ALGORITHM,
    &similar::ALGORITHM,
    &walks::ALGORITHM,
    &run::ALGORITHM,
];
