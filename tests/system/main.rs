//! Whole-system tests, through the public API. One binary, so that it is linked once.

mod components;
mod kcore;
mod lookup;
mod model;
mod multiply;
mod pagerank;
mod paths;
mod sharing;
mod triangles;
