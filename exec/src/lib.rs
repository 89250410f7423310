//! Runs programs on a kwalk store: the planner, the windows, the scheduler and the programming API.
//!
//! Each folder imports only those before it: `api`, `context`, `data`, `ops`, `models` and `output`.
//! `job` is the facade on top of them.
//!
//! This crate is internal: only what the `kwalk` crate exports is stable.

mod api;
mod context;
mod data;
mod job;
mod models;
mod ops;
mod output;

pub use api::*;
pub use context::{Checkpoint, Engine, JobSettings, Plan, PlanStep, Planner};
pub use data::*;
pub use job::*;
pub use kwalk_buffer::cells::Scalar;
pub use kwalk_buffer::{Cancellation, Error, ErrorKind, Remedy, Reservation, Result, Setting};
pub use kwalk_storage::{ColumnKind, Duplicates};
pub use models::{EdgeList, ListedEdge, LocalGraph, Neighbors};
pub use ops::*;
pub use output::*;
