//! A vertex's edges, with their weights and columns.

use super::{Reader, ways};
use crate::{Direction, Id, Result, Scalar};
use kwalk_storage::{EdgeRows, Query, Wanted, Way};
use std::cmp::Ordering;

/// How many edges' columns are read at a time.
const BATCH_EDGES: usize = 256;

/// An edge that a [`Reader`] has found.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct EdgeRow {
    /// In an undirected graph, the vertex that was asked for.
    pub source: Id<'static>,
    /// The other end.
    pub target: Id<'static>,
    /// None if the graph has no weights, or if this one is missing.
    pub weight: Option<f64>,
    /// One for each of [the edges' columns](crate::Graph::edge_columns).
    pub values: Vec<Scalar<'static>>,
}

/// Edges on their way to a visitor.
struct Edges<'a, V> {
    reader: &'a Reader,
    table: &'a EdgeRows,
    /// Those that still lack their columns, and their rows.
    bare: Vec<EdgeRow>,
    rows: Vec<u32>,
    /// Parallel ones, which wait to be put in order.
    parallel: Vec<EdgeRow>,
    visit: V,
}

impl Reader {
    /// Each edge of a vertex, by the id of its other end, and parallel ones by their values. A loop comes
    /// once. The vector is the caller's memory.
    pub fn edges<'a>(&self, id: impl Into<Id<'a>>, direction: Direction) -> Result<Vec<EdgeRow>> {
        let mut edges = Vec::new();
        self.for_each_edge(id, direction, |edge| {
            edges.push(edge);
            Ok(())
        })?;
        Ok(edges)
    }

    /// Shows `visit` those of [`Self::edges`], holding at once only a few and all between two vertices.
    pub fn for_each_edge<'a>(
        &self,
        id: impl Into<Id<'a>>,
        direction: Direction,
        mut visit: impl FnMut(EdgeRow) -> Result<()>,
    ) -> Result<()> {
        let (points, store, vertex) =
            (self.points(), self.snapshot.store(), self.vertex(&id.into())?);
        let own = self.id(&points.key(vertex)?).into_owned();
        let edge = |key: &[u8], way: Way, weight: Option<f64>| {
            let (own, other) = (own.clone(), self.id(key).into_owned());
            let is_inward = way == Way::In && store.facts().directed;
            let (source, target) = if is_inward { (other, own) } else { (own, other) };
            EdgeRow { source, target, weight, values: Vec::new() }
        };
        let query = Query { vertices: &[vertex], ways: ways(direction), wanted: Wanted::Edges };
        let Some(table) = store.edge_rows() else {
            return points.neighbors(query, &mut |found| {
                let weight = Some(f64::from_bits(found.value))
                    .filter(|it| store.facts().weighted && !it.is_nan());
                visit(edge(found.key, found.way, weight))
            });
        };
        let (bare, rows, parallel) = Default::default();
        let mut edges = Edges { reader: self, table, bare, rows, parallel, visit };
        points.neighbors(query, &mut |found| {
            edges.bare.push(edge(found.key, found.way, None));
            edges.rows.push(found.value as u32);
            if edges.rows.len() == BATCH_EDGES { edges.fill() } else { Ok(()) }
        })?;
        edges.fill()?;
        edges.show_parallel()
    }

    /// Not stable. Whether edges have weights, and the names of their columns.
    #[doc(hidden)]
    pub fn edge_shape(&self) -> (bool, impl Iterator<Item = &str>) {
        let store = self.snapshot.store();
        let columns = store.edge_rows().into_iter().flat_map(|rows| &rows.columns);
        (store.facts().weighted, columns.map(|column| &*column.0))
    }
}

impl<V: FnMut(EdgeRow) -> Result<()>> Edges<'_, V> {
    fn fill(&mut self) -> Result<()> {
        let (points, first) = (self.reader.points(), 2 + usize::from(self.table.weight.is_some()));
        if self.table.weight.is_some() {
            let weights = points.edge_cells(first - 1, &self.rows)?;
            let weight =
                |row| Some(EdgeRows::weight_at(&weights.all(), row)).filter(|it| !it.is_nan());
            (0..).zip(&mut self.bare).for_each(|(row, edge)| edge.weight = weight(row));
        }
        for column in first..first + self.table.columns.len() {
            let values = points.edge_cells(column, &self.rows)?;
            let value = |row| Scalar::of(values.kind, values.all().get(row)).into_owned();
            (0..).zip(&mut self.bare).for_each(|(row, edge)| edge.values.push(value(row)));
        }
        self.rows.clear();
        for edge in std::mem::take(&mut self.bare) {
            if self
                .parallel
                .last()
                .is_some_and(|last| (&last.source, &last.target) != (&edge.source, &edge.target))
            {
                self.show_parallel()?;
            }
            self.parallel.push(edge);
        }
        Ok(())
    }

    /// The order of rows differs from one import to the next, so parallel edges go by their values.
    fn show_parallel(&mut self) -> Result<()> {
        self.parallel.sort_by(|one, other| {
            let weights = compare(&one.weight.into(), &other.weight.into());
            one.values
                .iter()
                .zip(&other.values)
                .fold(weights, |order, (one, other)| order.then_with(|| compare(one, other)))
        });
        self.parallel.drain(..).try_for_each(&mut self.visit)
    }
}

/// Two values of one column. A null comes last.
fn compare(one: &Scalar<'_>, other: &Scalar<'_>) -> Ordering {
    match (one, other) {
        (Scalar::Boolean(one), Scalar::Boolean(other)) => one.cmp(other),
        (Scalar::Integer(one), Scalar::Integer(other)) => one.cmp(other),
        (Scalar::Float(one), Scalar::Float(other)) => one.total_cmp(other),
        (Scalar::String(one), Scalar::String(other)) => one.cmp(other),
        (Scalar::Date(one), Scalar::Date(other)) => one.cmp(other),
        (Scalar::Time(one), Scalar::Time(other)) => one.cmp(other),
        (Scalar::Timestamp { nanos: one, .. }, Scalar::Timestamp { nanos: other, .. }) => {
            one.cmp(other)
        }
        _ => (*one == Scalar::Null).cmp(&(*other == Scalar::Null)),
    }
}
