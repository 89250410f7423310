//! kwalk's built-in algorithms, one to a file, written with the API that users get.
//!
//! This crate is internal: only what the `kwalk` crate exports is stable.

mod bfs;
mod kcore;
mod pagerank;
mod sssp;
mod triangles;
mod wcc;
mod weights;

pub use bfs::{Bfs, bfs};
pub use kcore::{Cores, kcore};
pub use pagerank::{PageRank, PageRankOptions, pagerank};
pub use sssp::{Sssp, sssp};
pub use triangles::{Triangles, triangle_count, triangles};
pub use wcc::{Wcc, WccOptions, wcc};
