//! Views: stores that share another's pages, with fewer edges or vertices, or other weights.
//!
//! A view of rows has no lists until [`Store::listed`] makes them.

use crate::derived::Kept;
use crate::property::{RowSort, Scan, gather, write_rows};
use crate::{
    Adjacency, ChosenBy, Column, ColumnKind, Dictionary, Duplicates, EdgePage, EdgeRows, FlatEdges,
    IdKind, NamedColumn, Property, Sides, Store, Table, Version, key_integer,
};
use kwalk_buffer::cells::{Raw, Scalar};
use kwalk_buffer::{Access, PageReader, Result, Runtime, unique_tag};
use std::sync::Arc;

/// The store that a view with fewer vertices is a part of.
#[derive(Clone)]
pub(crate) struct Whole {
    pub version: Version,
    pub vertices: u64,
    /// For each vertex of the part, its number in the whole.
    pub originals: Property,
}

/// What a vertex has besides its columns.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Naming {
    /// Its id, without its side.
    Id,
    /// The name of its side, in a bipartite graph.
    Side,
}

impl Store {
    /// The table of its edges, if it has one.
    pub fn edge_rows(&self) -> Option<&EdgeRows> {
        self.edge_rows.as_ref()
    }

    /// Whether it has lists. A view of rows has none at first.
    pub fn is_listed(&self) -> bool {
        self.is_listed
    }

    /// Whether the lists hold fewer edges than the rows.
    pub fn has_parallel_edges(&self) -> bool {
        self.edge_rows.as_ref().is_some_and(|rows| rows.edges > self.facts.edges)
    }

    /// The kind of column that its ids make, without their sides.
    pub fn id_column_kind(&self) -> ColumnKind {
        match (self.facts.id_kind, &self.origin.sides) {
            (_, Some(Sides { text_ids: false, .. })) | (IdKind::Signed, _) => ColumnKind::Signed,
            (IdKind::Unsigned, _) => ColumnKind::Unsigned,
            _ => ColumnKind::String,
        }
    }

    /// The table of its edges. If it has none, that is made of its lists.
    pub fn rows(&self, runtime: &Runtime) -> Result<EdgeRows> {
        let Self { facts, outgoing, .. } = self;
        let made = || rows_of_lists(runtime, &outgoing.lists, facts.directed, facts.weighted);
        self.edge_rows.clone().map_or_else(made, Ok)
    }

    /// Collective. A copy that is not this store, but whose results may be saved to it.
    fn view(&self, runtime: &Runtime) -> Result<Self> {
        let version = Version { stamp: runtime.gather(unique_tag())?[0], ..self.version };
        Ok(Self { directory: None, version, row_index: None, ..self.clone() })
    }

    /// Collective. The same vertices with these edges, and no lists.
    pub fn with_rows(&self, runtime: &Runtime, rows: EdgeRows, is_directed: bool) -> Result<Self> {
        let (mut view, none) = (self.view(runtime)?, Table::empty(runtime)?);
        let none = Adjacency { lists: none.clone(), degrees: Column(none) };
        (view.incoming, view.outgoing) = (is_directed.then(|| none.clone()), none);
        let origin = Arc::make_mut(&mut view.origin);
        if self.edge_rows.is_none()
            && origin.chosen_by == ChosenBy::Default
            && origin.lost_rules.is_empty()
        {
            (origin.duplicates, origin.chosen_by) = (Duplicates::Keep, ChosenBy::User);
        }
        view.facts.weighted |= rows.weight.is_some();
        (view.facts.directed, view.facts.edges, view.facts.self_loops) =
            (is_directed, rows.edges, rows.self_loops);
        Ok(Self { edge_rows: Some(rows), is_listed: false, ..view })
    }

    /// Collective. These `rows`, which weigh what the one of their columns at this place says.
    pub fn weighted_by(
        &self,
        runtime: &Runtime,
        mut rows: EdgeRows,
        column: usize,
    ) -> Result<Self> {
        let (name, weight) = rows.columns[column].clone();
        (rows.weight, rows.weight_name) = (Some(weight), Some(name.clone()));
        let mut view = self.with_rows(runtime, rows, self.facts.directed)?;
        let origin = Arc::make_mut(&mut view.origin);
        (origin.has_weights, origin.reading.narrow_weight_bits) = (true, None);
        if let Some(table) = &mut origin.reading.table {
            table.weight = table.names.iter().position(|known| *known == name);
        }
        Ok(view)
    }

    /// Collective. Each edge the other way.
    pub fn reversed(&self, runtime: &Runtime) -> Result<Self> {
        let mut view = self.view(runtime)?;
        if let Some(incoming) = &mut view.incoming {
            std::mem::swap(incoming, &mut view.outgoing);
            view.edge_rows.iter_mut().for_each(|rows| rows.ends.reverse());
            let origin = Arc::make_mut(&mut view.origin);
            origin.reading.table.iter_mut().for_each(|table| table.ends.reverse());
            origin.is_reversed = !origin.is_reversed;
        }
        Ok(view)
    }

    /// Collective. Only the `kept` vertices, with all of their columns and the edges among them.
    pub fn induced(&self, runtime: &Runtime, kept: Kept<'_>) -> Result<Self> {
        let successors = write_rows(runtime, None, &[ColumnKind::Vertex], |writer| {
            let mut numbers = 0..;
            kept(&mut |vertex| {
                writer.skip_to(0, vertex)?;
                writer.push(0, numbers.next().map_or(Raw::Null, Raw::Word))
            })
        })?;
        let rows = self.rows(runtime)?.renumbered(runtime, None, &successors[0])?;
        let mut whole = self.clone();
        // The vertices that these name may be gone, but their ids still mean something.
        for (name, column) in
            self.columns.iter().filter(|column| column.1.kind == ColumnKind::Vertex)
        {
            let ids = self.vertex_column(runtime, &column.property())?;
            whole
                .columns
                .insert(name.clone(), NamedColumn { kind: ids.kind, values: Column(ids.table) });
        }
        whole.with_vertices(runtime, kept)?.with_rows(runtime, rows, self.facts.directed)
    }

    /// A vertex column as users see it, with ids in place of vertices.
    pub fn vertex_column(&self, runtime: &Runtime, column: &Property) -> Result<Property> {
        if column.kind != ColumnKind::Vertex {
            return Ok(column.clone());
        }
        let positions =
            gather(runtime, None, column, &Property::of_numbers(&self.vertices.positions))?;
        gather(runtime, None, &positions, &self.by_position(runtime, Naming::Id)?)
    }

    /// Each vertex's id or side, in the order of ids.
    pub fn by_position(&self, runtime: &Runtime, naming: Naming) -> Result<Property> {
        let kind = if naming == Naming::Id { self.id_column_kind() } else { ColumnKind::String };
        keys(runtime, &self.vertices.ids, kind, |key| match Sides::parts(key) {
            Some((side, _)) if naming == Naming::Side => side.into(),
            Some((_, id)) => id,
            None if kind == ColumnKind::String => Scalar::String(String::from_utf8_lossy(key)),
            None => key_integer(key).map_or(Scalar::Null, Scalar::Integer),
        })
    }

    /// Each vertex's label, if the graph has any.
    pub fn label_column(&self, runtime: &Runtime) -> Result<Option<Property>> {
        let Some(labels) = &self.labels else { return Ok(None) };
        let names = keys(runtime, &labels.names, ColumnKind::String, |key| {
            Scalar::String(String::from_utf8_lossy(key))
        })?;
        gather(
            runtime,
            None,
            &Property::new(ColumnKind::Vertex, labels.of_vertex.0.clone()),
            &names,
        )
        .map(Some)
    }
}

fn keys(
    runtime: &Runtime,
    keys: &Dictionary,
    kind: ColumnKind,
    value: impl Fn(&[u8]) -> Scalar<'_>,
) -> Result<Property> {
    let written = write_rows(runtime, None, &[kind], |writer| {
        let mut reader = PageReader::new(runtime, runtime.plannable_bytes() / 8)?;
        keys.read(&mut reader, 0..u32::MAX, |_, key| {
            writer.push(0, value(key).to_raw(kind).unwrap_or(Raw::Null))
        })
    });
    Ok(written?.remove(0))
}

/// A row for each arc of `lists`. Unless it is to take `all`, it leaves those to an earlier vertex.
pub fn rows_of_lists(
    runtime: &Runtime,
    lists: &Table,
    all: bool,
    is_weighted: bool,
) -> Result<EdgeRows> {
    let mut rows = EdgeRows::empty(runtime, is_weighted, &Vec::new())?;
    let (kinds, mut flat) =
        (Vec::from_iter(rows.all().map(|column| column.kind)), FlatEdges::new());
    let written = write_rows(runtime, None, &kinds, |writer| {
        let mut reader = PageReader::new(runtime, runtime.plannable_bytes() / 4)?;
        reader.stream(lists.pages(), 0..lists.index().len(), Access::Scan, |page, bytes| {
            runtime.progress("reading edges", page as u64, Some(lists.index().len() as u64))?;
            EdgePage::read(lists, page, bytes, |page| {
                flat.scan(page, page.vertices(), is_weighted, &mut |run| {
                    for (source, target, weight) in
                        run.edges().filter(|edge| all || edge.0 <= edge.1)
                    {
                        writer.push(0, Raw::Word(source.into()))?;
                        writer.push(1, Raw::Word(target.into()))?;
                        if is_weighted {
                            writer.push(2, EdgeRows::weight_cell(weight))?;
                        }
                        (rows.edges, rows.self_loops) =
                            (rows.edges + 1, rows.self_loops + u64::from(source == target));
                    }
                    Ok(())
                })
            })
        })
    })?;
    rows.all_mut().zip(written).for_each(|(column, written)| *column = written);
    Ok(rows)
}

/// Sorts the values that are not null by their `places`, and shows `visit` each with its place.
pub(crate) fn for_each_by_place(
    runtime: &Runtime,
    places: &Property,
    values: &Property,
    mut visit: impl FnMut(u32, Raw<'_>) -> Result<()>,
) -> Result<()> {
    let (rows, free_bytes) = (values.row_count(), runtime.plannable_bytes());
    let mut sort =
        RowSort::new(runtime, &[ColumnKind::Vertex, values.kind], rows.into(), free_bytes / 3)?;
    Scan::new(runtime, &[places, values], free_bytes / 8)?.for_each(0..rows, |rows, slices| {
        let present = (0..rows.len()).filter(|&row| !slices[0].nulls[row] && !slices[1].nulls[row]);
        { present }.try_for_each(|row| sort.push([slices[0].get(row), slices[1].get(row)]))
    })?;
    sort.for_each(|cells| visit(cells[0].words[0] as u32, cells[1].all().get(0)))
}
