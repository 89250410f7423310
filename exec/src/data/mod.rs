//! Values per vertex and per edge, frontiers, sets of vertices and keyed records.

mod column_keys;
pub(crate) mod columns;
pub(crate) mod edge_values;
pub(crate) mod frontier;
pub(crate) mod gathered;
mod records;
pub(crate) mod source;
pub(crate) mod spill_buffer;
pub(crate) mod values;
mod vertex_set;

pub use column_keys::ColumnKeys;
pub use columns::{ColumnValue, SavedColumn, Storable};
pub use edge_values::EdgeValues;
pub use gathered::Sorted;
pub use records::{RecordWriter, Records};
pub use source::{Degree, IdOrder, Label, Source};
pub use values::Values;
pub use vertex_set::VertexSet;
