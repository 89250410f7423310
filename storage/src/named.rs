//! Vertex columns that users name and fill.

use crate::{Column, ColumnKind, Property};
use kwalk_buffer::cells::Raw;
use kwalk_buffer::{Error, ErrorKind, Result};

const MAX_NAME_BYTES: usize = 255;

/// A column and the meaning of its numbers.
#[derive(Clone)]
pub struct NamedColumn {
    /// What it holds.
    pub kind: ColumnKind,
    /// For each vertex number, one more than its value's bits, or zero for no value. A column of
    /// strings has a [property's](Self::property) pages instead, and may end early.
    pub values: Column,
}

impl NamedColumn {
    /// Its values, whatever their kind.
    pub fn property(&self) -> Property {
        Property::new(self.kind, self.values.0.clone())
    }
}

/// The sign of such values is stored in the lowest bit, so that small negative ones take few bytes.
fn is_zigzag(kind: ColumnKind) -> bool {
    matches!(
        kind,
        ColumnKind::Signed | ColumnKind::Date | ColumnKind::Time | ColumnKind::Timestamp { .. }
    )
}

/// The value that a column has `stored`.
#[inline]
pub(crate) fn word_of(kind: ColumnKind, stored: u64) -> Option<u64> {
    let bits = stored.checked_sub(1)?;
    Some(if is_zigzag(kind) { bits >> 1 ^ (bits & 1).wrapping_neg() } else { bits })
}

/// The reverse of [`word_of`]. One value of each kind has no room, as zero is no value.
#[inline]
pub(crate) fn stored_of(kind: ColumnKind, cell: Raw<'_>) -> Option<u64> {
    let Raw::Word(word) = cell else { return Some(0) };
    if is_zigzag(kind) { word << 1 ^ (word as i64 >> 63) as u64 } else { word }.checked_add(1)
}

pub(crate) fn check_name(name: &str) -> Result<()> {
    if (1..=MAX_NAME_BYTES).contains(&name.len()) {
        return Ok(());
    }
    let message = format!("a column's name must have 1 to {MAX_NAME_BYTES} bytes");
    Err(Error::new(ErrorKind::InvalidArgument, message))
}
