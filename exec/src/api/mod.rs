//! The traits and value types that programs use.

pub(crate) mod condition;
mod direction;
mod edges;
mod float_sum;
mod handles;
mod key;
mod matrix_vector;
mod neighborhood;
mod pattern;
mod range;
mod reduce;
mod row;
mod select;
mod truncate;
mod vertex;
mod walk;

pub use condition::Condition;
pub use direction::Direction;
pub use edges::{Edges, ScannedEdge, Wedge, Weight};
pub use float_sum::FloatSum;
pub(crate) use handles::{Driver, Drives};
pub use handles::{NeighborValues, Step, Uses};
pub use key::{Descending, Key};
pub use matrix_vector::{MatrixVector, Schedule};
pub use neighborhood::Neighborhood;
pub use pattern::{Query, QueryEdge};
pub use range::clamped;
pub(crate) use reduce::is_identity;
pub use reduce::{Data, FixedSum, Max, Min, Or, Pair, Reduce, Sum};
pub use row::Row;
pub(crate) use row::plain_bits;
pub use select::{ArgMax, ArgMin, TopK};
pub(crate) use vertex::Numbering;
pub use vertex::{Id, Vertex};
pub use walk::Walk;
