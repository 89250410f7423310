//! kwalk's built-in algorithms, one to a file, written with the API that users get.
//!
//! This crate is internal: only what the `kwalk` crate exports is stable.

mod pagerank;
mod triangles;

pub use pagerank::{PageRank, PageRankOptions, pagerank};
pub use triangles::{Triangles, triangle_count, triangles};
