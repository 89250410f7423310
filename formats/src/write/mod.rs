//! Writing tables and graphs to files that appear whole or not at all.

mod cell;
mod edges;
mod escape;
mod graphml;
mod naming;
mod output;
#[cfg(feature = "parquet")]
mod parquet;
mod table;
mod text;
mod walks;

pub use cell::{Cell, CellKind, TableColumn};
pub use edges::{EdgeLayout, EdgeSchema, EdgeWriter};
pub use graphml::GraphMlWriter;
pub use naming::Content;
pub(crate) use output::Output;
pub use output::Target;
pub use table::{TableFormat, TableWriter, WriteOptions};
pub use walks::WalkWriter;
