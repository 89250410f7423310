//! Results with one value per vertex, as tables.

use crate::program::Sum;
use crate::table::{Rows, Visit, id_cell};
use crate::{Cell, CellKind, Graph, Result, Table, TableColumn, Values, Vertex, VertexIds};
use kwalk_storage::Transaction;
use std::ops::Range;

/// A kind of vertex value that a [`Table`] can hold.
///
/// The greatest `u32` or `u64`, the least `i64`, and an infinite or NaN `f64` mean "no value" and become null.
pub trait Field: kwalk_exec::Data + sealed::Sealed {
    #[doc(hidden)]
    fn table(graph: &Graph, name: &str, values: Values<Self>) -> Result<Table>;
}

#[allow(unnameable_types)]
mod sealed {
    pub trait Sealed {}
}

impl Graph {
    /// The table with a row for each vertex, in ascending order of ids: `id`, and `values` as `name`.
    pub fn table<T: Field>(&self, name: &str, values: Values<T>) -> Result<Table> {
        T::table(&self.snapshot_of(values.engine()), name, values)
    }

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
        self.snapshot_of(vertices.engine()).job().ids(vertices)
    }

    /// Not stable. Given each vertex's group, the `size` of the group that each vertex labels.
    #[doc(hidden)]
    pub fn group_sizes(&self, groups: &Table) -> Result<Table> {
        let labels = groups.groups()?;
        let graph = self.snapshot_of(labels.engine());
        let job = graph.job();
        let members = job.group(labels, |_, label| Some((label, Sum(1u64))))?;
        graph.table(
            "size",
            job.map(&members, |_, Sum(size)| if size == 0 { u64::MAX } else { size })?,
        )
    }

    /// Not stable. Given each vertex's group, rows of `group` and `id` in ascending order.
    #[doc(hidden)]
    pub fn group_members(&self, groups: &Table) -> Result<Table> {
        let labels = groups.groups()?;
        let job = self.snapshot_of(labels.engine()).job();
        let members = job.writer()?;
        job.fold(labels, |vertex, label| {
            if label != Vertex::NONE {
                members.push(label, vertex);
            }
        })?;
        self.table_of_rows(&["group", "id"], members.finish()?.rows()?)
    }
}

struct IdRows {
    ids: VertexIds,
    vertices: Values<Vertex>,
    kind: CellKind,
}

impl sealed::Sealed for Vertex {}

/// A vertex is given as its id, and [`Vertex::NONE`] as null.
impl Field for Vertex {
    fn table(graph: &Graph, name: &str, values: Values<Self>) -> Result<Table> {
        let columns = vec![graph.id_column("id"), graph.id_column(name)];
        let rows = IdRows { ids: graph.ids(&values)?, vertices: values, kind: columns[0].kind };
        Ok(Table::of_vertices(graph, columns, rows))
    }
}

impl Rows for IdRows {
    fn vertices(&self) -> Option<&Values<Vertex>> {
        Some(&self.vertices)
    }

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

struct NumberRows<T> {
    values: Values<T>,
    id_kind: CellKind,
}

macro_rules! number_fields {
    ($($number:ty: $kind:ident, $value:ident => $present:expr;)*) => {$(
        impl sealed::Sealed for $number {}

        impl Field for $number {
            fn table(graph: &Graph, name: &str, values: Values<Self>) -> Result<Table> {
                let columns = vec![graph.id_column("id"), TableColumn::new(name, CellKind::$kind)];
                let rows = NumberRows { values, id_kind: columns[0].kind };
                Ok(Table::of_vertices(graph, columns, rows))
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
    i64: Signed, value => value != i64::MIN;
    f64: Float, value => value.is_finite();
}
