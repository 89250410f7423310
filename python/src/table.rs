//! A result, read in batches as Arrow arrays or as Python objects.

use crate::arrays::{Builder, list};
use crate::call::Listener;
use crate::capsule;
use crate::error::{exception, parse};
use crate::graph::Session;
use crate::process::ProcessBound;
use arrow_array::{ArrayRef, RecordBatch, RecordBatchIterator};
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef, TimeUnit};
use kwalk::{CellKind, Error, ErrorKind, Output, Result};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyList};
use std::path::PathBuf;
use std::sync::Arc;

/// A batch ends at this size, or at a 32nd of the budget.
const MAX_BATCH_BYTES: usize = 2 << 20;
const CELL_BYTES: usize = 8;

struct Source {
    table: kwalk::Table,
    session: Arc<Session>,
    /// Whether a value is above `i64::MAX`.
    has_huge_values: bool,
}

#[pyclass(frozen, module = "kwalk._native")]
pub struct Table(Arc<ProcessBound<Source>>);

impl Table {
    pub fn new(session: &Arc<Session>, table: kwalk::Table) -> Self {
        Self::with_values(session, table, false)
    }

    /// For the user's own values, which unlike an algorithm's may be above `i64::MAX`.
    pub fn with_values(session: &Arc<Session>, table: kwalk::Table, has_huge_values: bool) -> Self {
        Self::within(session.snapshot(), table, has_huge_values)
    }

    /// For a `session` that stays on one version.
    pub fn within(session: Arc<Session>, table: kwalk::Table, has_huge_values: bool) -> Self {
        Self(Arc::new(ProcessBound::new(Source { table, session, has_huge_values })))
    }

    pub fn rows(&self) -> PyResult<&kwalk::Table> {
        Ok(&self.source()?.table)
    }

    fn source(&self) -> PyResult<&Source> {
        self.0.get().map_err(exception)
    }
}

#[pymethods]
impl Table {
    #[getter]
    fn names(&self) -> PyResult<Vec<String>> {
        Ok(self.source()?.table.columns().iter().map(|column| column.name.clone()).collect())
    }

    #[getter]
    fn row_count(&self) -> PyResult<u64> {
        Ok(self.source()?.table.row_count())
    }

    /// The place of the last column of numbers that are no ids.
    #[getter]
    fn last_measure(&self) -> PyResult<Option<usize>> {
        let numbers = [CellKind::Unsigned, CellKind::Signed, CellKind::Float];
        let mut columns = self.source()?.table.columns().iter();
        Ok(columns.rposition(|column| numbers.contains(&column.kind) && !column.holds_ids))
    }

    /// Whether the column at `place` gives each vertex a vertex.
    fn holds_vertices(&self, place: usize) -> PyResult<bool> {
        Ok(self.source()?.table.only(place).is_ok_and(|table| table.groups().is_ok()))
    }

    /// If the column at `place` labels each vertex with its group: the size of the group that each labels.
    fn group_sizes(&self, py: Python<'_>, listener: Listener, place: usize) -> PyResult<Self> {
        let Source { table, session, .. } = self.source()?;
        let table = &table.only(place).map_err(exception)?;
        let sizes = session.calls.run(py, &listener, |_| session.graph.group_sizes(table))?;
        Ok(Self::new(session, sizes))
    }

    /// For such a column: a row of `group` and `id` for each vertex, in that order.
    fn group_members(&self, py: Python<'_>, listener: Listener, place: usize) -> PyResult<Self> {
        let Source { table, session, .. } = self.source()?;
        let table = &table.only(place).map_err(exception)?;
        let members = session.calls.run(py, &listener, |_| session.graph.group_members(table))?;
        Ok(Self::new(session, members))
    }

    /// This table with the columns of `other`. No row is copied.
    fn join(&self, other: &Self, suffix: &str) -> PyResult<Self> {
        let (own, other) = (self.source()?, other.source()?);
        let both = own.table.clone().join_with_suffix(other.table.clone(), suffix);
        let has_huge_values = own.has_huge_values || other.has_huge_values;
        Ok(Self::with_values(&own.session, both.map_err(exception)?, has_huge_values))
    }

    #[getter]
    fn memory_budget_bytes(&self) -> PyResult<u64> {
        Ok(self.source()?.session.graph.usage().memory_budget_bytes)
    }

    /// A list per column of at least one and at most `count` rows, if any follow `start`.
    fn lists<'py>(
        &self,
        py: Python<'py>,
        listener: Listener,
        start: u64,
        count: usize,
    ) -> PyResult<Vec<Bound<'py, PyList>>> {
        let source = self.source()?;
        let read = |_: &_| source.batch(&source.schema()?, start, count);
        let columns = source.session.calls.run(py, &listener, read)?;
        columns.iter().map(|column| list(py, column)).collect()
    }

    /// A new stream of all the rows. It holds the graph only while it reads a batch.
    fn stream<'py>(&self, py: Python<'py>, listener: Listener) -> PyResult<Bound<'py, PyCapsule>> {
        let source = self.source()?;
        let schema = source.session.calls.run(py, &listener, |_| source.schema())?;
        let batches = Batches { source: self.0.clone(), schema: schema.clone(), start: 0 };
        capsule::give(py, RecordBatchIterator::new(batches, schema))
    }

    fn write(
        &self,
        py: Python<'_>,
        listener: Listener,
        path: PathBuf,
        format: Option<String>,
        raw_ids: bool,
    ) -> PyResult<()> {
        let (output, source) = (output(path, format.as_deref())?.raw_ids(raw_ids), self.source()?);
        source.session.calls.run(py, &listener, |_| source.table.write(&output))
    }
}

/// A file in `format`, or else in the one that its extension names.
pub fn output(path: PathBuf, format: Option<&str>) -> PyResult<Output> {
    Ok(format.map(parse).transpose()?.into_iter().fold(Output::file(path), Output::format))
}

impl Source {
    /// Integers are signed where they fit, since dataframes join those with their own ids.
    fn schema(&self) -> Result<SchemaRef> {
        let has_huge_ids = self.session.has_huge_ids()?;
        let field = |column: &kwalk::TableColumn| {
            let data_type = match column.kind {
                CellKind::Unsigned if has_huge_ids || self.has_huge_values && !column.holds_ids => {
                    DataType::UInt64
                }
                CellKind::Unsigned | CellKind::Signed => DataType::Int64,
                CellKind::Float => DataType::Float64,
                CellKind::Boolean => DataType::Boolean,
                CellKind::Date => DataType::Date32,
                CellKind::Time => DataType::Time64(TimeUnit::Microsecond),
                CellKind::Timestamp { has_nanos, is_utc } => {
                    let unit = if has_nanos { TimeUnit::Nanosecond } else { TimeUnit::Microsecond };
                    DataType::Timestamp(unit, is_utc.then(|| "UTC".into()))
                }
                _ => DataType::Utf8,
            };
            Field::new(&column.name, data_type, true)
        };
        Ok(Arc::new(Schema::new(self.table.columns().iter().map(field).collect::<Vec<_>>())))
    }

    fn batch(&self, schema: &SchemaRef, start: u64, max_rows: usize) -> Result<Vec<ArrayRef>> {
        let budget_bytes = self.session.graph.usage().memory_budget_bytes;
        let max_bytes = (budget_bytes / 32).min(MAX_BATCH_BYTES as u64) as usize;
        let rows_left = self.table.row_count().saturating_sub(start);
        let rows =
            rows_left.min(max_rows.min(max_bytes / CELL_BYTES / schema.fields().len()) as u64);
        let new = |field: &Arc<Field>| Builder::new(field.data_type(), rows as usize);
        let mut builders: Vec<_> = schema.fields().iter().map(new).collect();
        let mut text_bytes = 0;
        let outcome = self.table.read(start..start + rows, |row| {
            text_bytes +=
                builders.iter_mut().zip(row).map(|(to, cell)| to.push(cell)).sum::<usize>();
            if text_bytes > max_bytes {
                return Err(Error::new(ErrorKind::Cancelled, "the batch is full"));
            }
            Ok(())
        });
        if text_bytes <= max_bytes {
            outcome?;
        }
        Ok(builders.into_iter().map(Builder::finish).collect())
    }
}

struct Batches {
    source: Arc<ProcessBound<Source>>,
    schema: SchemaRef,
    start: u64,
}

impl Batches {
    fn read(&self) -> Result<Option<Vec<ArrayRef>>> {
        let source = self.source.get()?;
        let read = || source.batch(&self.schema, self.start, usize::MAX);
        let columns = source.session.calls.run_unattended(read)?;
        // A result that was only explained ends before its row count.
        Ok(Some(columns).filter(|columns| !columns[0].is_empty()))
    }
}

impl Iterator for Batches {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        let columns = self.read().map_err(|error| ArrowError::ExternalError(error.into()));
        let batch = (columns.transpose()?)
            .and_then(|columns| RecordBatch::try_new(self.schema.clone(), columns));
        Some(batch.inspect(|batch| self.start += batch.num_rows() as u64))
    }
}
