//! Graphs on disk for kwalk: pages, their index, columns, the id dictionary, sorting and import.
//!
//! This crate is internal: only what the `kwalk` crate exports is stable.

mod column;
mod dictionary;
mod edges;
mod import;
mod key;
mod manifest;
mod sort;
mod staging;
mod store;
mod table;
mod varint;
mod weight_summary;

pub use column::{Column, ColumnBuilder};
pub use dictionary::Dictionary;
pub use edges::{
    EdgeBuilder, EdgePage, NeighborBuffer, SEGMENT_NEIGHBORS, SEGMENT_ROOM, Segment, Segments,
    uses_vector_code,
};
pub use import::{Duplicates, Feed, Ids, Import, ImportOptions, Texts};
pub use key::{MAX_KEY_BYTES, integer_key, key_integer};
pub use manifest::FORMAT_VERSION;
pub use sort::{Keyed, Lane, Merge, Record, Sort};
pub use store::{Adjacency, Facts, IdKind, Labels, MAX_VERTICES, Store, VertexTables};
pub use table::{PageSink, PageSummary, Table, TableId, WrittenPages};
pub use weight_summary::WeightSummary;
