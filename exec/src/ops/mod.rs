//! What the programming models are built from: scan, gather, join, derive, save and restore.

mod changes;
pub(crate) mod checkpoint;
pub(crate) mod condition;
pub(crate) mod contract;
pub(crate) mod derive;
pub(crate) mod edge_values;
pub(crate) mod edges;
pub(crate) mod gather;
pub(crate) mod join;
pub(crate) mod keyed;
pub(crate) mod lookup;
pub(crate) mod pieces;
pub(crate) mod route;
pub(crate) mod scan;
pub(crate) mod valued_scan;
pub(crate) mod view;

pub use changes::{Changes, ColumnSetter};
pub use checkpoint::{LoopState, open_journal};
pub use condition::Scope;
