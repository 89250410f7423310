//! kwalk's built-in algorithms, one to a file, written with the API that users get.
//!
//! This crate is internal: only what the `kwalk` crate exports is stable.

mod bfs;
mod kcore;
mod lcc;
mod matches;
mod neighbors;
mod pagerank;
mod sssp;
mod triangles;
mod wcc;
mod weights;

pub use bfs::{Bfs, bfs};
pub use kcore::{Cores, kcore};
pub use lcc::{Lcc, LccOptions, lcc};
pub use matches::{MatchOptions, Matches, Pattern, matches};
pub use neighbors::{Nearby, NeighborsOptions, neighbors};
pub use pagerank::{PageRank, PageRankOptions, pagerank};
pub use sssp::{Sssp, sssp};
pub use triangles::{Triangles, triangle_count, triangles};
pub use wcc::{Wcc, WccOptions, wcc};
