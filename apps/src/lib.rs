//! kwalk's built-in algorithms, one to a file, written with the API that users get.
//!
//! This crate is internal: only what the `kwalk` crate exports is stable.

mod bfs;
mod cdlp;
mod color;
mod kcore;
mod lcc;
mod matches;
mod matching;
mod mis;
mod neighbors;
mod pagerank;
mod sssp;
mod triangles;
mod wcc;
mod weights;

pub use bfs::{Bfs, bfs};
pub use cdlp::{Cdlp, CdlpOptions, cdlp};
pub use color::{Coloring, color};
pub use kcore::{Cores, kcore};
pub use lcc::{Lcc, LccOptions, lcc};
pub use matches::{MatchOptions, Matches, Pattern, matches};
pub use matching::{Matching, matching};
pub use mis::{IndependentSet, mis};
pub use neighbors::{Nearby, NeighborsOptions, neighbors};
pub use pagerank::{PageRank, PageRankOptions, pagerank};
pub use sssp::{Sssp, sssp};
pub use triangles::{Triangles, triangle_count, triangles};
pub use wcc::{Wcc, WccOptions, wcc};
