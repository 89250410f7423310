//! Named vertex columns, read back as tables.

use crate::table::{Rows, Visit, id_cell};
use crate::{
    Cell, CellKind, ColumnKind, Graph, Listing, Result, Table, TableColumn, Values, Vertex,
};
use kwalk_buffer::cells::Scalar;
use kwalk_exec::{ColumnValue, Storable};
use std::ops::Range;

/// Each vertex's value as the column stores it.
struct StoredRows {
    values: Values<u64>,
    id_kind: CellKind,
    cell: fn(u64) -> Option<Cell<'static>>,
}

/// A listing of each vertex's id, its value, and any side.
struct ListedRows(Listing);

impl Graph {
    /// The names and kinds of the vertex columns, in the order of their names.
    pub fn columns(&self) -> Vec<(String, ColumnKind)> {
        let engine = self.pages();
        engine.store.columns().iter().map(|(name, column)| (name.clone(), column.kind)).collect()
    }

    /// Not stable. Refuses, before the work, a name that a result cannot be saved under.
    #[doc(hidden)]
    pub fn check_saving(&self, name: &str) -> Result<()> {
        self.pages().store.check_saving(name)
    }

    /// A vertex column as a table of `id` and `name`. Programs use [`Job::column`](crate::program::Job::column).
    pub fn column(&self, name: &str) -> Result<Table> {
        let graph = self.snapshot();
        match graph.engine().store.columns().get(name).map(|column| column.kind) {
            Some(ColumnKind::Vertex) => {
                let job = graph.job();
                let vertices = job.map(job.column(name)?, |_, it| it.unwrap_or(Vertex::NONE))?;
                graph.table(name, vertices)
            }
            Some(ColumnKind::Signed) => graph.numbers::<i64>(name, CellKind::Signed, |stored| {
                i64::from_stored(stored).map(Cell::Signed)
            }),
            Some(ColumnKind::Float) => graph.numbers::<f64>(name, CellKind::Float, |stored| {
                f64::from_stored(stored).filter(|value| value.is_finite()).map(Cell::Float)
            }),
            Some(ColumnKind::Unsigned) | None => {
                graph.numbers::<u64>(name, CellKind::Unsigned, |stored| {
                    u64::from_stored(stored).map(Cell::Unsigned)
                })
            }
            Some(kind) => {
                let columns = vec![graph.id_column("id"), TableColumn::new(name, kind.into())];
                let rows = ListedRows(graph.job().list_vertices(Some(name))?);
                Ok(Table::of_vertices(&graph, columns, rows))
            }
        }
    }

    fn numbers<T: ColumnValue>(
        &self,
        name: &str,
        kind: CellKind,
        cell: fn(u64) -> Option<Cell<'static>>,
    ) -> Result<Table> {
        let job = self.job();
        let values = job.map(job.column::<T>(name)?, |_, it| it.map_or(0, Storable::to_stored))?;
        let columns = vec![self.id_column("id"), TableColumn::new(name, kind)];
        let rows = StoredRows { values, id_kind: columns[0].kind, cell };
        Ok(Table::of_vertices(self, columns, rows))
    }
}

impl Rows for StoredRows {
    fn read(&self, rows: Range<u64>, visit: Visit<'_>) -> Result<()> {
        self.values.for_each_in(rows, |id, stored| {
            visit(&[id_cell(&id, self.id_kind), (self.cell)(stored).unwrap_or(Cell::Null)])
        })
    }
}

impl Rows for ListedRows {
    fn read(&self, rows: Range<u64>, visit: Visit<'_>) -> Result<()> {
        Rows::read(&self.0, rows, &mut |row| match *row {
            // The table takes the two apart again, once it has been joined.
            [id, value, Cell::String(side)] => {
                visit(&[Cell::String(&format!("{side}:{}", Scalar::from(id))), value])
            }
            _ => visit(row),
        })
    }
}
