//! The edges, the vertices and other listings, as tables.

use crate::table::{Rows, Visit};
use crate::{Cell, ColumnKind, Graph, Listing, Result, Table, TableColumn};
use std::ops::Range;

impl Graph {
    /// The names and kinds of the edges' columns.
    pub fn edge_columns(&self) -> Vec<(String, ColumnKind)> {
        self.pages().store.edge_rows().map(|rows| rows.schema()).unwrap_or_default()
    }

    /// Not stable. [`Self::edges`] for other tools, which look for the weights under the name `weight`.
    #[doc(hidden)]
    pub fn edges_for_others(&self) -> Result<Table> {
        Ok(self.table_of(self.job().list_edges_for_others()?))
    }

    /// Every edge: `src`, `dst`, any weight, and the kept columns. Rows ascend by all of those.
    ///
    /// An undirected edge is listed once. In a bipartite graph, the ends have the names of their sides.
    pub fn edges(&self) -> Result<Table> {
        Ok(self.table_of(self.job().list_edges()?))
    }

    /// Every vertex in ascending order of ids: `id`, any `label`, the columns, and any `side`.
    pub fn vertices(&self) -> Result<Table> {
        Ok(self.table_of(self.job().list_vertices(None)?))
    }

    /// The table of a listing, such as that of a [pattern with named edges](crate::Matches::listing).
    pub fn table_of(&self, listing: Listing) -> Table {
        let column = |(name, kind, holds_ids): (&str, ColumnKind, bool)| match holds_ids {
            true => TableColumn::of_ids(name, kind.into()),
            false => TableColumn::new(name, kind.into()),
        };
        let columns = listing.columns().map(column).collect();
        // Its ids have their sides beside them already.
        Table { sides: None, ..Table::new(self, columns, listing.len(), listing) }
            .with_sides_shown()
    }
}

impl Rows for Listing {
    fn read(&self, rows: Range<u64>, visit: Visit<'_>) -> Result<()> {
        Listing::read(self, rows, |columns| {
            let mut cells = Vec::with_capacity(columns.len());
            (0..columns[0].len()).try_for_each(|row| {
                cells.clear();
                cells.extend(columns.iter().map(|values| Cell::at(values, row)));
                visit(&cells)
            })
        })
    }
}
