//! kwalk's built-in algorithms, one to a file, written with the API that users get.
//!
//! To add one, write its file with a [descriptor](descriptor::Algorithm), and list that in [`ALGORITHMS`].
//!
//! This crate is internal: only what the `kwalk` crate exports is stable.

mod bfs;
mod cdlp;
mod color;
mod degree;
pub mod descriptor;
mod kcore;
mod lcc;
mod matches;
mod matching;
mod mis;
mod motifs;
mod neighbors;
mod pagerank;
mod run;
mod sssp;
mod triangles;
mod wcc;
mod weights;

pub use bfs::{Bfs, bfs};
pub use cdlp::{Cdlp, CdlpOptions, cdlp};
pub use color::{Coloring, color};
pub use degree::{Degrees, degree, weighted_degree};
pub use kcore::{Cores, kcore};
pub use lcc::{Lcc, LccOptions, lcc};
pub use matches::{MatchOptions, Matches, Pattern, matches};
pub use matching::{Matching, matching};
pub use mis::{IndependentSet, mis};
pub use motifs::{Motif, Motifs, motifs};
pub use neighbors::{Nearby, NeighborsOptions, neighbors};
pub use pagerank::{PageRank, PageRankOptions, pagerank};
pub use run::ALGORITHM as RUN_ALGORITHM;
pub use sssp::{Sssp, sssp};
pub use triangles::{Triangles, triangle_count, triangles};
pub use wcc::{Wcc, WccOptions, wcc};

/// Every algorithm, in the order of the command's help.
pub static ALGORITHMS: &[&descriptor::Algorithm] = &[
    &degree::ALGORITHM,
    &pagerank::ALGORITHM,
    &bfs::ALGORITHM,
    &sssp::ALGORITHM,
    &wcc::ALGORITHM,
    &cdlp::ALGORITHM,
    &triangles::ALGORITHM,
    &lcc::ALGORITHM,
    &kcore::ALGORITHM,
    &color::ALGORITHM,
    &mis::ALGORITHM,
    &matching::ALGORITHM,
    &matches::ALGORITHM,
    &motifs::ALGORITHM,
    &neighbors::ALGORITHM,
    &run::ALGORITHM,
];
