//! Whole-system tests, through the public API. One binary, so that it is linked once.

mod kcore;
mod model;
mod pagerank;
mod paths;
mod triangles;
