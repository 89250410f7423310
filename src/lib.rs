//! An embedded graph engine for graphs far larger than memory.
//!
//! Name a memory budget, and get exact results with your own ids. The budget holds from import to
//! output, and the results are the same whatever the budget, the threads or the ranks.
//!
//! ```
//! use kwalk::{Import, Options, PageRankOptions};
//!
//! let options = Options::new().memory(64 << 20);
//! let graph = Import::edges([("ann", "bo"), ("bo", "cy"), ("cy", "ann"), ("di", "ann")]).run(&options)?;
//! assert_eq!(graph.triangle_count()?, 1);
//! graph.pagerank(&PageRankOptions::new())?.ranks.for_each(|id, rank| {
//!     println!("{id}: {rank:.3}");
//!     Ok(())
//! })?;
//! # Ok::<(), kwalk::Error>(())
//! ```
//!
//! [`Import`] builds a [`Graph`], whose methods are the built-in algorithms. Programs of your own
//! use the [`program`] module.

mod algorithms;
mod checkpoint;
mod columns;
mod export;
mod generate;
mod graph;
mod import;
mod options;
mod ranks;
mod row_table;
mod table;
mod update;
mod vertex_table;

pub use generate::Generator;
pub use graph::{Graph, Info, Usage};
pub use import::{Edge, Import, ImportReport};
pub use kwalk_apps::{Bfs, Cores, Sssp};
pub use kwalk_apps::{Cdlp, CdlpOptions, Coloring, IndependentSet, Matching};
pub use kwalk_apps::{Lcc, LccOptions, MatchOptions, Matches, Nearby, NeighborsOptions, Pattern};
pub use kwalk_apps::{PageRank, PageRankOptions, Triangles};
pub use kwalk_apps::{Wcc, WccOptions};
pub use kwalk_buffer::Bytes;
pub use kwalk_buffer::{Error, ErrorKind, IoBackend, Observer, Progress, Result, parse_size};
pub use kwalk_exec::VertexIds;
pub use kwalk_exec::{Checkpoint, Id, Plan, PlanStep, Rows, Values, Vertex};
pub use kwalk_formats::{Cell, Column, Columns, Format, IdKind as ReadIds, Kind, TableFormat};
#[doc(hidden)]
pub use kwalk_formats::{ColumnChoice, ColumnRef};
pub use kwalk_storage::{ColumnKind, Duplicates, IdKind, Tally as UpdateReport};
pub use options::Options;
pub use ranks::Ranks;
pub use table::{Field, Output, Table};
pub use update::Update;

/// The API for writing graph programs, which the built-in algorithms use too.
pub mod program {
    pub use kwalk_exec::{Changes, ColumnSetter, ColumnValue, SavedColumn, Storable};
    pub use kwalk_exec::{Data, FixedSum, FloatSum, Max, Min, Pair, Reduce, Sum};
    pub use kwalk_exec::{Degree, Edges, IdOrder, Job, Label, Source, Values, Vertex};
    pub use kwalk_exec::{MatrixVector, Schedule};
    pub use kwalk_exec::{NeighborValues, Neighborhood};
    pub use kwalk_exec::{Neighbors, Rows, Step, Walk, Walked};
    pub use kwalk_storage::WeightSummary;
}

#[cfg(doctest)]
#[doc = include_str!("../docs/guide.md")]
struct Guide;
