//! Whole-system tests, through the public API. One binary, so that it is linked once.

mod model;
mod pagerank;
mod triangles;
