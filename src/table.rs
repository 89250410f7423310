//! Results as rows of ids and values, to read in batches or to write to a file.

use crate::{Cell, Column, Graph, Id, IdKind, Kind, Result, TableFormat, Values};
use kwalk_buffer::Runtime;
use kwalk_formats::{TableWriter, Target, WriteOptions};
use kwalk_storage::Transaction;
use std::ops::Range;
use std::path::PathBuf;

/// Rows in a fixed order, which are the same for every budget.
pub struct Table {
    runtime: Runtime,
    columns: Vec<Column>,
    row_count: u64,
    pub(crate) rows: Box<dyn Rows>,
}

pub(crate) type Visit<'a> = &'a mut dyn FnMut(&[Cell<'_>]) -> Result<()>;

/// Where a table's rows come from.
pub(crate) trait Rows: Send + Sync {
    fn read(&self, rows: Range<u64>, visit: Visit<'_>) -> Result<()>;

    /// Writes the values as the vertex column `name`.
    fn save(&self, _: &mut Transaction<'_>, name: &str) -> Result<()> {
        let message = format!("only a result with one value per vertex can be saved as {name:?}");
        Err(crate::Error::new(crate::ErrorKind::InvalidArgument, message))
    }
}

/// Where and how to write a [`Table`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Output {
    pub(crate) target: Target,
    pub(crate) options: WriteOptions,
}

impl Output {
    /// A file, which appears whole or not at all. Its extension picks the format; CSV by default.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self { target: Target::Path(path.into()), options: WriteOptions::default() }
    }

    /// Standard output, as CSV by default.
    pub fn stdout() -> Self {
        Self { target: Target::Stdout, options: WriteOptions::default() }
    }

    /// Sets the format, whatever the extension.
    pub fn format(mut self, format: TableFormat) -> Self {
        self.options.format = Some(format);
        self
    }

    /// Leaves string ids that a spreadsheet would run as formulas as they are in CSV and TSV.
    pub fn raw_ids(mut self, raw_ids: bool) -> Self {
        self.options.raw_ids = raw_ids;
        self
    }
}

impl Table {
    pub(crate) fn new(
        graph: &Graph,
        columns: Vec<Column>,
        row_count: u64,
        rows: impl Rows + 'static,
    ) -> Self {
        Self { runtime: graph.runtime.clone(), columns, row_count, rows: Box::new(rows) }
    }

    /// The names and types of the columns.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// How many rows there are.
    pub fn row_count(&self) -> u64 {
        self.row_count
    }

    /// Shows `visit` each of `rows`. The graph is busy meanwhile: `visit` cannot start work on it.
    pub fn read(
        &self,
        rows: Range<u64>,
        mut visit: impl FnMut(&[Cell<'_>]) -> Result<()>,
    ) -> Result<()> {
        self.rows.read(rows.start.min(self.row_count)..rows.end.min(self.row_count), &mut visit)
    }

    /// Writes every row. Of several ranks, only rank 0 does.
    pub fn write(&self, output: &Output) -> Result<()> {
        if self.runtime.rank() > 0 {
            return Ok(());
        }
        let runtime = &self.runtime;
        let create = || {
            TableWriter::create(
                output.target.clone(),
                &self.columns,
                output.options,
                runtime.budget(),
                runtime.plannable_bytes() / 4,
            )
        };
        let mut writer = runtime.take_turn(create)?;
        self.read(0..self.row_count, |row| writer.write_row(row))?;
        writer.finish()?.iter().for_each(|note| runtime.note(note));
        Ok(())
    }
}

impl std::fmt::Debug for Table {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Table")
            .field("columns", &self.columns)
            .field("row_count", &self.row_count)
            .finish_non_exhaustive()
    }
}

/// A kind of vertex value that a [`Table`] can hold.
///
/// The greatest `u32` or `u64`, and an infinite `f64`, mean "no value" and become null.
pub trait Field: kwalk_exec::Data + sealed::Sealed {
    #[doc(hidden)]
    fn table(graph: &Graph, name: &str, values: Values<Self>) -> Result<Table>;
}

pub(crate) mod sealed {
    pub trait Sealed {}
}

impl Graph {
    /// The table with a row for each vertex, in ascending order of ids: `id`, and `values` as `name`.
    pub fn table<T: Field>(&self, name: &str, values: Values<T>) -> Result<Table> {
        T::table(&self.snapshot_of(&values), name, values)
    }

    /// A column of this graph's ids.
    pub(crate) fn id_column(&self, name: &str) -> Column {
        let kind = match self.engine().store.facts().id_kind {
            IdKind::Unsigned => Kind::Unsigned,
            IdKind::Signed => Kind::Signed,
            _ => Kind::Text,
        };
        Column { name: name.to_owned(), kind }
    }
}

/// An id as a cell of a column of `kind`.
#[inline]
pub(crate) fn id_cell<'a>(id: &'a Id<'_>, kind: Kind) -> Cell<'a> {
    match id {
        Id::Text(id) => Cell::Text(id),
        &Id::Integer(id) if kind == Kind::Signed => Cell::Signed(id as i64),
        &Id::Integer(id) => Cell::Unsigned(id as u64),
    }
}

struct NumberRows<T> {
    values: Values<T>,
    id_kind: Kind,
}

macro_rules! number_fields {
    ($($number:ty: $kind:ident, $value:ident => $present:expr;)*) => {$(
        impl sealed::Sealed for $number {}

        impl Field for $number {
            fn table(graph: &Graph, name: &str, values: Values<Self>) -> Result<Table> {
                let columns = vec![graph.id_column("id"), Column { name: name.to_owned(), kind: Kind::$kind }];
                let rows = NumberRows { values, id_kind: columns[0].kind };
                Ok(Table::new(graph, columns, graph.info().vertices, rows))
            }
        }

        impl Rows for NumberRows<$number> {
            fn save(&self, transaction: &mut Transaction<'_>, name: &str) -> Result<()> {
                self.values.save(transaction, name)
            }

            fn read(&self, rows: Range<u64>, visit: Visit<'_>) -> Result<()> {
                self.values.for_each_in(rows, |id, $value| {
                    let cell = if $present { Cell::$kind($value.into()) } else { Cell::Null };
                    visit(&[id_cell(&id, self.id_kind), cell])
                })
            }
        }
    )*};
}

number_fields! {
    u8: Unsigned, value => true;
    u32: Unsigned, value => value != u32::MAX;
    u64: Unsigned, value => value != u64::MAX;
    i64: Signed, value => true;
    f64: Float, value => value.is_finite();
}
