//! Reading: files → streams of plain text → chunks of whole records → batches.
//!
//! `Input::open` looks at the start of each file and gives it a `Grammar`. Threads then take
//! chunks from one `Feed` in turn and parse them side by side.

mod adjacency;
mod allowance;
mod binary;
mod bvgraph;
mod cells;
mod columns;
mod coordinates;
mod counted;
mod decode;
mod delimited;
mod detect;
mod dimacs;
mod disguise;
mod document;
mod feed;
mod files;
mod foreign;
mod grammar;
mod input;
mod keep;
mod kept_columns;
mod keyed;
mod konect;
mod lists;
mod matrix_market;
mod number;
mod numbered_lists;
mod options;
#[cfg(feature = "parquet")]
mod parquet;
mod parser;
mod plan;
mod properties;
mod rows;
mod share;
mod sink;
mod strays;
mod stream;
mod table_layout;
mod tve;
pub mod typed;

pub use columns::{Added, Choice, KeptColumn, Preview, Side};
pub use files::{Role, is_data_name, stored_path};
pub use input::{Input, Schema};
pub use keep::Keep;
pub(crate) use number::{Token, classify};
pub use options::{ColumnRef, EdgeColumns, Format, ReadIds, ReadOptions, WeightUse};
pub use parser::Parser;
pub use table_layout::TableLayout;
