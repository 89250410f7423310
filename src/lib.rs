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
//!
//! | to | use |
//! |---|---|
//! | set the memory, the threads and the disk | [`Options`] |
//! | read files or iterators, and keep a store | [`Import`], [`Graph::open`] |
//! | work on a part, another weight or another direction | [`Graph::filter`], [`Graph::weighted_by`], [`Graph::direction`] |
//! | get results out | [`Values`], [`Graph::table`], [`Output`] |
//! | look up a few vertices, on any thread | [`Graph::reader`] |
//! | change a store | [`Update`], [`Graph::transaction`] |
//! | share memory among graphs | [`Budget`] |
//! | follow or cancel the work | [`Observer`], [`Cancellation`], [`Graph::explain`] |
//! | resume after a kill | [`Graph::checkpointed`] |
//!
//! # Features
//!
//! None is on by default.
//!
//! | feature | adds | needs |
//! |---|---|---|
//! | `parquet` | reading and writing Parquet | |
//! | `mpi` | running as several [`Ranks`] | an MPI library and libclang |
//! | `hwloc` | NUMA nodes from hwloc instead of sysfs | the hwloc library |
//!
//! # Stability
//!
//! What these pages show follows semantic versioning. Hidden items, the `kwalk-*` crates that this
//! one is made of, and the wording of errors, notes and plans do not.
#![warn(missing_debug_implementations, unnameable_types)]

mod algorithms;
mod budget;
mod checkpoint;
mod described;
mod export;
mod generate;
mod graph;
mod head;
mod import;
mod options;
mod output;
mod ranks;
mod reader;
mod restarts;
mod table;
mod update;
mod view;

pub use budget::{Budget, Reserved};
pub use described::{Combined, RunOptions};
pub use generate::Generator;
pub use graph::{Graph, Info, Usage};
pub use import::{Edge, Import, ImportReport};
pub use kwalk_apps::descriptor::Total;
pub use kwalk_apps::{Betweenness, BetweennessOptions, Harmonic, HarmonicOptions};
pub use kwalk_apps::{Bfs, Cores, Degrees, Sssp};
pub use kwalk_apps::{Bridges, Forest, ForestOptions, PathOptions, Scc, ShortestPath, Trusses};
pub use kwalk_apps::{Cdlp, CdlpOptions, Coloring, IndependentSet, Matching};
pub use kwalk_apps::{Hits, ScoreOptions, Scores};
pub use kwalk_apps::{Lcc, LccOptions, MatchOptions, Matches, Nearby, NeighborsOptions, Pattern};
pub use kwalk_apps::{Leiden, LeidenOptions, Modularity, ModularityOptions};
pub use kwalk_apps::{Metric, Similar, SimilarOptions, Walks, WalksOptions};
pub use kwalk_apps::{Motif, Motifs};
pub use kwalk_apps::{PageRank, PageRankOptions, Triangles};
pub use kwalk_apps::{Wcc, WccOptions};
pub use kwalk_buffer::{Cancellation, Notice, PoolStats, Remedy, Setting, SettingValue};
pub use kwalk_buffer::{Error, ErrorKind, IoBackend, Observer, Progress, Result, parse_size};
pub use kwalk_exec::{Checkpoint, Id, Plan, PlanStep, Rows, Values, Vertex, VertexIds};
pub use kwalk_exec::{Condition, Direction, Listing, Scalar};
pub use kwalk_formats::{Cell, CellKind, TableColumn, TableFormat};
pub use kwalk_formats::{ColumnRef, EdgeColumns, Format, Keep, ReadIds};
pub use kwalk_storage::{ColumnKind, Duplicates, IdKind, UpdateReport};
pub use options::Options;
pub use output::Output;
pub use ranks::Ranks;
pub use reader::{EdgeRow, Reader};
pub use table::{Field, Table};
pub use update::{Transaction, Update};
pub use view::Filter;

/// The API for writing graph programs, which the built-in algorithms use too.
pub mod program {
    /// Derives what a struct of your own needs to be [`Data`].
    pub use bytemuck;
    pub use kwalk_exec::{ArgMax, ArgMin, FixedSum, FloatSum, Max, Min, Or, Reduce, Sum, TopK};
    pub use kwalk_exec::{Attempt, Proposal, RandomWalk};
    pub use kwalk_exec::{Changes, ColumnKeys, ColumnSetter, ColumnValue, SavedColumn, Storable};
    pub use kwalk_exec::{Contracted, Moves};
    pub use kwalk_exec::{Data, Descending, Key, Pair, Row};
    pub use kwalk_exec::{Degree, Edges, IdOrder, Job, Label, Source, Values, Vertex, VertexSet};
    pub use kwalk_exec::{DegreeClass, Derived, LocalGraph, LoopState};
    pub use kwalk_exec::{EdgeList, ListedEdge, Neighbors, Rows, Step, Uses, Walk, Walked};
    pub use kwalk_exec::{EdgeScan, EdgeValues, ScannedEdge, Wedge, Wedges, Weight};
    pub use kwalk_exec::{Joined, Query, QueryEdge};
    pub use kwalk_exec::{MatrixVector, Schedule};
    pub use kwalk_exec::{NeighborValues, Neighborhood};
    pub use kwalk_exec::{RecordWriter, Records, Sorted};
    pub use kwalk_storage::WeightSummary;
}

/// What the command and the Python package share with the engine.
#[doc(hidden)]
pub mod unstable {
    pub use kwalk_apps::{ALGORITHMS, descriptor};
    pub use kwalk_buffer::{Bytes, copy_permissions};
    pub use kwalk_exec::Scope;
    pub use kwalk_formats::{Added, Content, Target, is_data_name, stored_path, typed};
    pub use kwalk_formats::{
        Choice, Preview, ReadOptions, Role, TableLayout, WeightUse, extension,
    };
    pub use kwalk_formats::{KeptColumn, Side};
    pub use kwalk_storage::Clustering;
}

#[cfg(doctest)]
#[doc = include_str!("../docs/guide.md")]
struct Guide;

#[cfg(doctest)]
#[doc = include_str!("../tests/manual-0.1.md")]
struct ReleasedManual;
