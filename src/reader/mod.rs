//! Point reads: a few vertices at a time, by id.

mod batch;
mod edges;

pub use edges::EdgeRow;

use crate::{ColumnKind, Direction, Error, ErrorKind, Graph, Id, Result, Scalar};
use kwalk_buffer::Runtime;
use kwalk_storage::{Points, Query, Snapshot, Wanted, Way};

/// One version of a graph, for look-ups. [`Graph::reader`] gives one.
///
/// It takes no turn, so any number of threads may use it while jobs and commits run. Neighbours come
/// in ascending order of ids. An id that the graph lacks is an error of kind [`ErrorKind::NotFound`],
/// unless a method says otherwise.
///
/// ```
/// use kwalk::{Direction, Id, Import, Options, Update};
///
/// let graph = Import::edges([("ann", "cy"), ("ann", "bo")]).run(&Options::new())?;
/// let before = graph.reader()?;
/// graph.update(Update::new().remove_vertices(["bo"]))?;
/// assert_eq!(before.neighbors("ann", Direction::Out)?, [Id::from("bo"), Id::from("cy")]);
/// assert_eq!(graph.reader()?.degree("ann", Direction::Out)?, 1);
/// # Ok::<(), kwalk::Error>(())
/// ```
#[derive(Clone)]
pub struct Reader {
    runtime: Runtime,
    snapshot: Snapshot,
}

impl Graph {
    /// A reader of this version. It is cheap: take a new one to see later commits.
    ///
    /// The first reader of a filtered view lays out the view's lists, as its first job would.
    pub fn reader(&self) -> Result<Reader> {
        let state = self.state();
        if !state.snapshot.store().is_listed() && state.listed.get().is_none() {
            let listed = self.job().listed_engine()?.store.clone();
            state.listed.get_or_init(|| listed.into());
        }
        Ok(Reader::new(&self.runtime, state.listed.get().unwrap_or(&state.snapshot).clone()))
    }
}

fn ways(direction: Direction) -> &'static [Way] {
    match direction {
        Direction::Out => &[Way::Out],
        Direction::In => &[Way::In],
        Direction::Both => &[Way::Out, Way::In],
    }
}

impl Reader {
    pub(crate) fn new(runtime: &Runtime, snapshot: Snapshot) -> Self {
        Self { runtime: runtime.clone(), snapshot }
    }

    /// How many commits the store had had, counting the import.
    pub fn version(&self) -> u64 {
        self.snapshot.version()
    }

    /// Whether the graph has this vertex.
    pub fn contains<'a>(&self, id: impl Into<Id<'a>>) -> Result<bool> {
        Ok(self.find(&id.into(), None)?.is_some())
    }

    /// Each neighbour once. The vector is the caller's memory.
    pub fn neighbors<'a>(
        &self,
        id: impl Into<Id<'a>>,
        direction: Direction,
    ) -> Result<Vec<Id<'static>>> {
        let mut neighbors = Vec::with_capacity(16);
        self.for_each_neighbor(id, direction, |neighbor| {
            neighbors.push(neighbor.into_owned());
            Ok(())
        })?;
        Ok(neighbors)
    }

    /// Shows `visit` each neighbour once, within the budget however many there are.
    pub fn for_each_neighbor<'a>(
        &self,
        id: impl Into<Id<'a>>,
        direction: Direction,
        mut visit: impl FnMut(Id<'_>) -> Result<()>,
    ) -> Result<()> {
        let vertices = &[self.vertex(&id.into())?];
        let query = Query { vertices, ways: ways(direction), wanted: Wanted::Neighbors };
        self.points().neighbors(query, &mut |neighbor| visit(self.id(neighbor.key)))
    }

    /// The degree as [`Graph::degree`] counts it: parallel edges are one, and a loop has two ends.
    pub fn degree<'a>(&self, id: impl Into<Id<'a>>, direction: Direction) -> Result<u64> {
        let (vertex, is_directed) =
            (self.vertex(&id.into())?, self.snapshot.store().facts().directed);
        let ways = if is_directed { ways(direction) } else { &[Way::Out] };
        ways.iter().map(|&way| self.points().degree(vertex, way)).sum()
    }

    /// Whether an edge leads from `source` to `target`. None does if either is no vertex.
    ///
    /// In a bipartite graph each end is on its own side, unless it names another.
    pub fn has_edge<'a>(
        &self,
        source: impl Into<Id<'a>>,
        target: impl Into<Id<'a>>,
    ) -> Result<bool> {
        let ends = self.find(&source.into(), Some(0))?.zip(self.find(&target.into(), Some(1))?);
        ends.map_or(Ok(false), |(source, target)| self.points().has_edge(source, target))
    }

    /// A vertex's value in a column, or its `label`. A value that is a vertex comes as its id.
    pub fn value<'a>(&self, column: &str, id: impl Into<Id<'a>>) -> Result<Scalar<'static>> {
        let (store, points) = (self.snapshot.store(), self.points());
        let values = match store.columns().keys().position(|name| name == column) {
            Some(place) => points.values(place, &[self.vertex(&id.into())?])?,
            None if column == "label" && store.labels().is_some() => {
                points.label(self.vertex(&id.into())?)?
            }
            None => {
                let names = Vec::from_iter(store.columns().keys());
                let message = format!("there is no column {column:?}; the vertices have {names:?}");
                return Err(Error::new(ErrorKind::NotFound, message));
            }
        };
        Ok(match Scalar::of(values.kind, values.all().get(0)) {
            Scalar::Integer(vertex) if values.kind == ColumnKind::Vertex => {
                match self.id(&points.key(vertex as u32)?) {
                    Id::Integer(id) => Scalar::Integer(id),
                    Id::String(id) => id.into_owned().into(),
                }
            }
            // As in the column's table, where a vertex that a search did not reach has no distance.
            Scalar::Float(number) if !number.is_finite() => Scalar::Null,
            value => value.into_owned(),
        })
    }

    /// Not stable. Whether an id may be above `i64::MAX`.
    #[doc(hidden)]
    pub fn has_huge_ids(&self) -> Result<bool> {
        self.points().has_huge_ids()
    }

    #[inline]
    fn points(&self) -> Points<'_> {
        self.snapshot.points(&self.runtime)
    }

    #[inline]
    fn id<'k>(&self, key: &'k [u8]) -> Id<'k> {
        Id::from_key(self.snapshot.store().facts().id_kind, key)
    }

    /// The key of `id`, unless no vertex can have it. An id without its side is on that of its `end` of an edge, or
    /// else on the one side that has it.
    #[inline]
    fn key(&self, id: &Id<'_>, end: Option<usize>) -> Result<Option<Vec<u8>>> {
        let store = self.snapshot.store();
        let Some(sides) =
            store.origin().sides.as_ref().filter(|it| it.split(&id.to_string()).is_none())
        else {
            return Ok(id.key(store));
        };
        let on = |side: usize| Id::from(format!("{}:{id}", sides.names[side])).key(store);
        if let Some(end) = end {
            return Ok(on(end ^ usize::from(store.origin().is_reversed && store.facts().directed)));
        }
        let find = |side| on(side).map_or(Ok(None), |key| self.points().find(&key));
        match (find(0)?, find(1)?) {
            (Some(_), Some(_)) => Err(sides.which_side(&id.to_string())),
            (first, _) => Ok(on(usize::from(first.is_none()))),
        }
    }

    #[inline]
    fn find(&self, id: &Id<'_>, end: Option<usize>) -> Result<Option<u32>> {
        self.key(id, end)?.map_or(Ok(None), |key| self.points().find(&key))
    }

    #[inline]
    fn vertex(&self, id: &Id<'_>) -> Result<u32> {
        self.find(id, None)?.ok_or_else(|| id.not_found())
    }
}

impl std::fmt::Debug for Reader {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Reader").field("version", &self.version()).finish_non_exhaustive()
    }
}
