//! The columns and the values of tables.

use kwalk_buffer::cells::{ColumnKind, Scalar, Slice};

/// The type of a column's values. Any column may also hold nulls.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum CellKind {
    /// `u64`.
    Unsigned,
    /// `i64`.
    Signed,
    /// `f64`.
    Float,
    /// UTF-8.
    String,
    /// True or false.
    Boolean,
    /// Days since 1970.
    Date,
    /// Microseconds since midnight.
    Time,
    /// Dates with a time.
    Timestamp {
        /// They count nanoseconds since 1970, and not microseconds.
        has_nanos: bool,
        /// They are instants in UTC, and not what some clock showed.
        is_utc: bool,
    },
}

impl From<ColumnKind> for CellKind {
    fn from(kind: ColumnKind) -> Self {
        match kind {
            ColumnKind::Signed => Self::Signed,
            ColumnKind::Float => Self::Float,
            ColumnKind::String => Self::String,
            ColumnKind::Boolean => Self::Boolean,
            ColumnKind::Date => Self::Date,
            ColumnKind::Time => Self::Time,
            ColumnKind::Timestamp { has_nanos, is_utc } => Self::Timestamp { has_nanos, is_utc },
            _ => Self::Unsigned,
        }
    }
}

/// A column of a table.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableColumn {
    /// Its name in the header.
    pub name: String,
    /// The type of its values.
    pub kind: CellKind,
    /// Whether its values are the ids of vertices.
    pub holds_ids: bool,
}

impl TableColumn {
    /// Not stable.
    #[doc(hidden)]
    pub fn new(name: &str, kind: CellKind) -> Self {
        Self { name: name.to_owned(), kind, holds_ids: false }
    }

    /// Not stable. A column of vertex ids.
    #[doc(hidden)]
    pub fn of_ids(name: &str, kind: CellKind) -> Self {
        Self { holds_ids: true, ..Self::new(name, kind) }
    }
}

/// One value of a row.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Cell<'a> {
    /// No value.
    Null,
    /// A value of a [`CellKind::Unsigned`] column.
    Unsigned(u64),
    /// A value of a [`CellKind::Signed`] column.
    Signed(i64),
    /// A value of a [`CellKind::Float`] column.
    Float(f64),
    /// A value of a [`CellKind::String`] column.
    String(&'a str),
    /// A value of a [`CellKind::Boolean`] column.
    Boolean(bool),
    /// A value of a [`CellKind::Date`] column.
    Date(i32),
    /// A value of a [`CellKind::Time`] column.
    Time(i64),
    /// A value of a [`CellKind::Timestamp`] column.
    Timestamp {
        /// Microseconds or nanoseconds since 1970.
        ticks: i64,
        /// As in the column's kind.
        has_nanos: bool,
        /// As in the column's kind.
        is_utc: bool,
    },
}

impl<'a> Cell<'a> {
    /// Not stable. One row of a column.
    #[doc(hidden)]
    #[inline]
    pub fn at(values: &Slice<'a>, row: usize) -> Self {
        let word = values.words[row];
        match values.kind {
            _ if values.nulls[row] => Self::Null,
            ColumnKind::String => {
                Self::String(str::from_utf8(values.text_at(row)).unwrap_or("\u{fffd}"))
            }
            ColumnKind::Signed => Self::Signed(word as i64),
            ColumnKind::Float => Self::Float(f64::from_bits(word)),
            ColumnKind::Boolean => Self::Boolean(word != 0),
            ColumnKind::Date => Self::Date(word as i32),
            ColumnKind::Time => Self::Time(word as i64),
            ColumnKind::Timestamp { has_nanos, is_utc } => {
                Self::Timestamp { ticks: word as i64, has_nanos, is_utc }
            }
            _ => Self::Unsigned(word),
        }
    }
}

impl<'a> From<Cell<'a>> for Scalar<'a> {
    fn from(cell: Cell<'a>) -> Self {
        match cell {
            Cell::Null => Self::Null,
            Cell::Unsigned(number) => number.into(),
            Cell::Signed(number) => number.into(),
            Cell::Float(number) => number.into(),
            Cell::String(text) => text.into(),
            Cell::Boolean(truth) => truth.into(),
            Cell::Date(days) => Self::Date(days),
            Cell::Time(micros) => Self::Time(micros.saturating_mul(1000)),
            Cell::Timestamp { ticks, has_nanos, is_utc } => Self::Timestamp {
                nanos: i128::from(ticks) * if has_nanos { 1 } else { 1000 },
                is_utc,
            },
        }
    }
}
