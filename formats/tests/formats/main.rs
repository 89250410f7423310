//! The readers, writers and generators, through the crate's public API.

mod archives;
mod bvgraph;
mod columns;
mod declared;
mod delimited;
mod documents;
mod folders;
mod generate;
mod inputs;
mod lists;
#[cfg(feature = "parquet")]
mod parquet_files;
mod public_data;
mod rows;
mod support;
mod writers;
