//! Properties: typed, compressed columns with nulls, and the few operations that all work on rows needs.
//!
//! Those run in one process. Among ranks, each runs them for itself.

mod blocks;
mod bounds;
mod builder;
mod cursor;
mod gather;
mod patch;
mod point;
mod resident;
mod scan;
mod sort;
mod text;
mod write;

pub use bounds::Bounds;
pub use gather::gather;
pub use resident::Resident;
pub use scan::Scan;
pub use sort::{RowSort, sorted};
pub use write::{Order, RowWriter, transform, write_rows, write_together};

pub(crate) use patch::Patch;
pub(crate) use write::{WrittenRows, append, concatenate, copy};

use crate::{Column, ColumnKind, Table};
use kwalk_buffer::{Error, ErrorKind};

/// The most rows in a property. The format has room for more.
pub const MAX_ROWS: u64 = crate::MAX_VERTICES;

/// A typed column. Rows past its last page are null.
#[derive(Clone)]
pub struct Property {
    /// What it holds.
    pub kind: ColumnKind,
    pub(crate) table: Table,
    /// Its pages are those of a [`Column`] of bare numbers, where zero is no null.
    is_bare: bool,
}

impl Property {
    /// From pages of properties, or from those of a [named column](crate::NamedColumn).
    pub(crate) fn new(kind: ColumnKind, table: Table) -> Self {
        Self { kind, table, is_bare: false }
    }

    /// A column of vertex numbers or positions.
    pub fn of_numbers(column: &Column) -> Self {
        Self { kind: ColumnKind::Vertex, table: column.0.clone(), is_bare: true }
    }

    /// How many rows its pages have.
    pub fn row_count(&self) -> u32 {
        self.table.end_row()
    }

    /// What its pages take.
    pub fn size_bytes(&self) -> u64 {
        self.table.pages().size_bytes()
    }

    /// The end of the page that has `row`, and what is known of its values.
    pub fn bounds_at(&self, row: u32) -> (u32, Bounds) {
        match self.table.index().get(self.table.pages_of(row..row + 1).start) {
            Some(page) if page.is_property() => (
                page.rows().end,
                Bounds { least: page.first_neighbor, greatest: page.last_neighbor },
            ),
            Some(page) => (page.rows().end, Bounds::ANY),
            None => (u32::MAX, Bounds::NONE),
        }
    }
}

pub(crate) fn too_many_rows() -> Error {
    let message = format!("this version of kwalk handles at most {MAX_ROWS} rows with columns");
    Error::new(ErrorKind::Unsupported, message)
}
