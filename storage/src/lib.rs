//! Graphs on disk for kwalk: pages, their index, columns, the id dictionary, sorting, import,
//! updates, their log, and point reads.
//!
//! This crate is internal: only what the `kwalk` crate exports is stable.

mod column;
mod cursor;
mod delta;
mod derived;
mod dictionary;
mod digest;
mod directory;
mod edge_rows;
mod edges;
mod find;
mod import;
mod key;
mod listing;
mod locality;
mod log;
mod manifest;
mod named;
mod origin;
mod partition;
mod point;
pub mod property;
mod repeats;
mod sides;
mod snapshot;
mod sort;
mod staging;
mod store;
mod table;
mod update;
pub mod varint;
mod verify;
mod view;
mod weight_summary;

pub use column::{Column, ColumnBuilder};
pub use cursor::ColumnCursor;
pub use derived::WrittenLists;
pub use dictionary::Dictionary;
pub use digest::Digest;
pub use edge_rows::EdgeRows;
pub use edges::{
    AdjacencyBuilder, Counts, EdgeBuilder, EdgePage, EdgeRun, EdgeValueBuilder, EdgeValueCursor,
    FlatEdges, NeighborBuffer, PageDecoder, PagePreview, SEGMENT_NEIGHBORS, SEGMENT_ROOM, Segment,
    Segments, uses_vector_code,
};
pub use import::{Feed, Ids, Import, ImportOptions, Texts};
pub use key::{MAX_KEY_BYTES, integer_key, key_integer};
pub use kwalk_buffer::cells::ColumnKind;
pub use locality::{Clustering, Locality, VertexOrder};
pub use log::{LogEnd, LogWriter};
pub use manifest::FORMAT_VERSION;
pub use named::NamedColumn;
pub use origin::{EdgeTable, Origin, Reading};
pub use partition::{Joint, MAX_PARTITIONS, Stripes};
pub use point::{Neighbor, Points, Query, Wanted, Way};
pub use property::Property;
pub use repeats::{ChosenBy, Duplicates};
pub use sides::Sides;
pub use snapshot::{GraphCounts, Snapshot};
pub use sort::radix::sort as radix_sort;
pub use sort::{Keyed, Lane, Merge, Record, Router, Sort, shuffle};
pub use store::{Adjacency, Facts, IdKind, Labels, MAX_VERTICES, Store, Version, VertexTables};
pub use table::{PageSink, PageSummary, Table, TableId, WrittenPages};
pub use update::{
    Action, Batch, ChangeFeed, ChangeLog, ChangeWriter, Draft, Edit, Edits, NO_WEIGHT, Rules,
    Transaction, UpdateReport,
};
pub use view::{Naming, rows_of_lists};
pub use weight_summary::WeightSummary;
