//! Typed values with nulls, one at a time and in columns. Readers, the store and programs share them.

mod kind;
mod scalar;
mod vector;

pub use kind::ColumnKind;
pub use scalar::{NANOS_PER_DAY, Scalar};
pub use vector::{Raw, Slice, Vector};

/// The longest string in a column.
pub const MAX_TEXT_BYTES: usize = 1 << 20;

/// The name and kind of each of some columns.
pub type Schema = Vec<(String, ColumnKind)>;
