//! Results whose values are vertices, given back as the user's ids.

use crate::table::{Rows, Visit, id_cell, sealed};
use crate::{Cell, Field, Graph, Kind, Result, Table, Values, Vertex, VertexIds};
use kwalk_storage::Transaction;
use std::ops::Range;

impl Graph {
    /// Turns values that are vertices, such as components or partners, into ids.
    ///
    /// ```
    /// use kwalk::{Id, Import, Options, WccOptions};
    ///
    /// let graph = Import::edges([(9, 4), (6, 5)]).run(&Options::new())?;
    /// let labels = graph.ids(&graph.wcc(&WccOptions::new())?.labels)?.to_vec()?;
    /// assert_eq!(labels[3], (Id::from(9), Some(Id::from(4))));
    /// # Ok::<(), kwalk::Error>(())
    /// ```
    pub fn ids(&self, vertices: &Values<Vertex>) -> Result<VertexIds> {
        self.snapshot_of(vertices).job().ids(vertices)
    }
}

struct IdRows {
    ids: VertexIds,
    vertices: Values<Vertex>,
    kind: Kind,
}

impl sealed::Sealed for Vertex {}

/// A vertex is given as its id, and [`Vertex::NONE`] as null.
impl Field for Vertex {
    fn table(graph: &Graph, name: &str, values: Values<Self>) -> Result<Table> {
        let columns = vec![graph.id_column("id"), graph.id_column(name)];
        let rows = IdRows { ids: graph.ids(&values)?, vertices: values, kind: columns[0].kind };
        Ok(Table::new(graph, columns, graph.info().vertices, rows))
    }
}

impl Rows for IdRows {
    fn save(&self, transaction: &mut Transaction<'_>, name: &str) -> Result<()> {
        self.vertices.save(transaction, name)
    }

    fn read(&self, rows: Range<u64>, visit: Visit<'_>) -> Result<()> {
        self.ids.for_each_in(rows, |id, target| {
            let target = target.as_ref().map_or(Cell::Null, |target| id_cell(target, self.kind));
            visit(&[id_cell(&id, self.kind), target])
        })
    }
}
