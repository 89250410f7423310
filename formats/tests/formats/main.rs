//! The readers, writers and generators, through the crate's public API.

mod delimited;
mod generate;
mod support;
