//! Vertex columns that users name and fill.

use crate::Column;
use kwalk_buffer::{Error, ErrorKind, Result};
use std::fmt;

const MAX_NAME_BYTES: usize = 255;

/// What a vertex column holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColumnKind {
    /// 64-bit integers, none negative.
    Unsigned,
    /// 64-bit integers.
    Signed,
    /// 64-bit floats.
    Float,
    /// Vertices of the graph.
    Vertex,
}

impl fmt::Display for ColumnKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Unsigned => "unsigned",
            Self::Signed => "signed",
            Self::Float => "float",
            Self::Vertex => "vertex",
        })
    }
}

/// A column and the meaning of its numbers.
#[derive(Clone)]
pub struct NamedColumn {
    /// What it holds.
    pub kind: ColumnKind,
    /// For each vertex number, one more than its value's bits, or zero for no value.
    pub values: Column,
}

pub(crate) fn check_name(name: &str) -> Result<()> {
    if (1..=MAX_NAME_BYTES).contains(&name.len()) {
        return Ok(());
    }
    let message = format!("a column's name must have 1 to {MAX_NAME_BYTES} bytes");
    Err(Error::new(ErrorKind::InvalidArgument, message))
}
