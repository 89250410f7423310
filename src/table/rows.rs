//! Results that are rows of vertices, such as matches or neighbours, as tables.

use crate::table::{self, Visit, id_cell};
use crate::{
    Cell, CellKind, ColumnKind, Error, ErrorKind, Graph, Result, Rows, Table, TableColumn,
};
use std::ops::Range;

impl Graph {
    /// The table of `rows`, given a name for each of their columns.
    ///
    /// ```
    /// use kwalk::{Import, MatchOptions, NeighborsOptions, Options, Pattern};
    ///
    /// let graph = Import::edges([(1, 2), (2, 3), (3, 1), (3, 4)]).run(&Options::new())?;
    /// let nearby = graph.neighbors(2, &NeighborsOptions::new().hops(2))?;
    /// assert_eq!(graph.table_of_rows(&["id", "hops"], nearby.rows)?.row_count(), 3);
    ///
    /// let pattern: Pattern = "a-b,b-c,c-a".parse()?;
    /// let rows = graph.matches(&pattern, &MatchOptions::new().list(true))?.rows.unwrap();
    /// assert_eq!(graph.table_of_rows(pattern.names(), rows)?.row_count(), 1);
    /// # Ok::<(), kwalk::Error>(())
    /// ```
    pub fn table_of_rows(&self, names: &[impl AsRef<str>], rows: Rows) -> Result<Table> {
        let kinds = rows.kinds();
        if names.len() != kinds.len() {
            let message = format!("{} names for {} columns", names.len(), kinds.len());
            return Err(Error::new(ErrorKind::InvalidArgument, message));
        }
        let graph = self.snapshot_of(rows.engine());
        let column = |(name, kind): (&str, &ColumnKind)| match kind {
            ColumnKind::Vertex => graph.id_column(name),
            ColumnKind::Signed => TableColumn::new(name, CellKind::Signed),
            ColumnKind::Float => TableColumn::new(name, CellKind::Float),
            _ => TableColumn::new(name, CellKind::Unsigned),
        };
        let columns = names.iter().map(AsRef::as_ref).zip(kinds).map(column).collect();
        Ok(Table::new(self, columns, rows.len(), Cells { rows, id_kind: graph.id_column("").kind }))
    }
}

struct Cells {
    rows: Rows,
    id_kind: CellKind,
}

impl table::Rows for Cells {
    fn read(&self, rows: Range<u64>, visit: Visit<'_>) -> Result<()> {
        let mut spare = Vec::<Cell<'static>>::new();
        self.rows.for_each_in(rows, |ids, numbers| {
            let (mut ids, mut numbers) = (ids.iter(), numbers.iter().copied());
            let cell = |kind: &ColumnKind| match kind {
                ColumnKind::Vertex => ids.next().map(|id| id_cell(id, self.id_kind)),
                ColumnKind::Signed => numbers.next().map(|bits| Cell::Signed(bits as i64)),
                ColumnKind::Float => numbers
                    .next()
                    .map(f64::from_bits)
                    .filter(|number| number.is_finite())
                    .map(Cell::Float),
                _ => numbers.next().map(Cell::Unsigned),
            };
            let mut row: Vec<Cell<'_>> = std::mem::take(&mut spare);
            row.extend(self.rows.kinds().iter().map(cell).map(|cell| cell.unwrap_or(Cell::Null)));
            visit(&row)?;
            // This keeps the allocation for the next row, whose cells borrow other ids.
            row.clear();
            spare = row.into_iter().map(|_| Cell::Null).collect();
            Ok(())
        })
    }
}
