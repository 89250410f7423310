//! Users' files, to and from batches of plain records. Internal: only what the `kwalk` crate
//! exports is stable.

mod batch;
pub mod generate;
mod name;
mod read;
mod system;
mod write;

pub use batch::{Batch, Ids, Texts};
pub use name::{Compression, extension};
pub use read::{
    Added, Choice, ColumnRef, EdgeColumns, Format, Input, Keep, KeptColumn, Parser, Preview,
    ReadIds, ReadOptions, Role, Schema, Side, TableLayout, WeightUse,
};
pub use read::{is_data_name, stored_path, typed};
pub use write::{
    Cell, CellKind, Content, EdgeLayout, EdgeSchema, EdgeWriter, GraphMlWriter, TableColumn,
    TableFormat, TableWriter, Target, WalkWriter, WriteOptions,
};

/// The longest id or label, in bytes of UTF-8.
pub const MAX_ID_BYTES: usize = 8000;

/// The longest line. Lists of neighbours may be of any length.
pub const MAX_LINE_BYTES: usize = 1 << 20;

/// The key and value in a Parquet file's metadata that say that its edges have no direction.
#[cfg(feature = "parquet")]
const PARQUET_UNDIRECTED: (&str, &str) = ("kwalk.directed", "false");

/// Starts the first line of an exported adjacency list.
const ADJACENCY_BANNER: &str = "# adjacency list:";
