//! Whole-system tests, through the public API. One binary, so that it is linked once.

mod components;
mod kcore;
mod lookup;
mod model;
mod pagerank;
mod paths;
mod triangles;
