//! Views: graphs that share another's store, with fewer edges or vertices, another weight or another direction.

use crate::program::{ArgMax, Descending, IdOrder, Pair, Reduce, Sum};
use crate::{Condition, Direction, Error, ErrorKind, Graph, Id, Result, Scalar};
use std::path::Path;

/// Which edges and vertices [`Graph::filter`] takes. Each [`Condition`] that is added must hold.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct Filter {
    edges: Vec<String>,
    vertices: Vec<String>,
    parameters: Vec<(String, Scalar<'static>)>,
}

impl Filter {
    /// One that takes everything.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only these edges; every vertex stays. `src.x` and `dst.x` are the ends' columns.
    pub fn edges(mut self, condition: &str) -> Self {
        self.edges.push(condition.to_owned());
        self
    }

    /// Only these vertices, and the edges among them.
    pub fn vertices(mut self, condition: &str) -> Self {
        self.vertices.push(condition.to_owned());
        self
    }

    /// Gives `$name` a value, which is never read as a part of the condition. Several make a list for `IN ($name)`.
    pub fn parameter<'a>(mut self, name: &str, value: impl Into<Scalar<'a>>) -> Self {
        self.parameters.push((name.to_owned(), value.into().into_owned()));
        self
    }

    /// Not stable. The conditions on edges, and those on vertices.
    #[doc(hidden)]
    pub fn conditions(&self) -> Result<[Vec<Condition>; 2]> {
        let parse =
            |text: &String| Condition::with_parameters(text, self.parameters.iter().cloned());
        Ok([
            self.edges.iter().map(parse).collect::<Result<_>>()?,
            self.vertices.iter().map(parse).collect::<Result<_>>()?,
        ])
    }
}

impl Graph {
    /// A view of the edges and vertices that pass `filter`. Any algorithm or program runs on it.
    ///
    /// It reads the columns that the filter names, now, and keeps what it needs in scratch space. It stays on
    /// this version and cannot be updated, but its results can be [saved](crate::Update::save_column) here.
    ///
    /// ```
    /// use kwalk::{ColumnKind, Edge, Filter, Import, Options, WccOptions};
    ///
    /// let payments = [(1, 2, 900), (2, 3, 5), (2, 3, 7)].map(|(from, to, amount)| Edge::from((from, to)).with([amount]));
    /// let graph = Import::edges(payments).edge_columns([("amount", ColumnKind::Signed)]).run(&Options::new())?;
    /// let small = graph.filter(&Filter::new().edges("amount < $most").parameter("most", 10))?;
    /// assert_eq!((small.info().edges, small.wcc(&WccOptions::new())?.components), (2, 2));
    /// # Ok::<(), kwalk::Error>(())
    /// ```
    pub fn filter(&self, filter: &Filter) -> Result<Self> {
        let ([edges, vertices], job) = (filter.conditions()?, self.job());
        let scope = job.scope();
        edges.iter().try_for_each(|condition| scope.check_edges(condition))?;
        vertices.iter().try_for_each(|condition| scope.check_vertices(condition))?;
        let job = edges.iter().try_fold(job, |job, condition| job.filter_edges(condition))?;
        Ok(self.derived(
            &vertices.iter().try_fold(job, |job, condition| job.filter_vertices(condition))?,
        ))
    }

    /// A view whose edges weigh what their column `name` says.
    pub fn weighted_by(&self, name: &str) -> Result<Self> {
        Ok(self.derived(&self.job().weighted_by(name)?))
    }

    /// A view whose edges are reversed or have no direction, so that searches and look-ups go that way.
    pub fn direction(&self, direction: Direction) -> Result<Self> {
        Ok(self.derived(&self.job().along(direction)?))
    }

    /// A view of the largest weakly connected component. Of equals, it is the one with the least id.
    pub fn largest_component(&self) -> Result<Self> {
        let job = self.job().described("largest_component");
        let labels = job.weak_components()?;
        let sizes = job.group(&labels, |_, label| Some((label, Sum(1u64))))?;
        let largest = job.fold((&sizes, IdOrder), |vertex, (Sum(size), position)| match size {
            0 => ArgMax::IDENTITY,
            _ => ArgMax::new(Pair(size, Descending(position)), vertex),
        })?;
        drop(sizes);
        let largest = largest.get().map(|(_, label)| label);
        Ok(self.derived(&job.keep_vertices(&labels, |_, label| Some(label) == largest)?))
    }

    /// A view of the vertices that are within `hops` of `id` in `direction`, and all edges among them.
    pub fn around<'a>(
        &self,
        id: impl Into<Id<'a>>,
        hops: u64,
        direction: Direction,
    ) -> Result<Self> {
        let graph = self.snapshot();
        let depths = graph.direction(direction)?.bfs(id)?.depths;
        Ok(self.derived(
            &graph.job().keep_vertices(&depths, |_, depth| depth <= hops.min(u64::MAX - 1))?,
        ))
    }

    /// Writes this graph, which may be a view, as a store in the new directory `path`.
    ///
    /// With `force` it replaces a store of that name, once the new one is whole.
    pub fn save_as(&self, path: impl AsRef<Path>, force: bool) -> Result<()> {
        if self.runtime.ranks() > 1 {
            let message =
                "a graph is saved as a store by one process; do it without MPI, or export it";
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        let (job, path) = (self.job(), path.as_ref());
        let store = &job.listed_engine()?.store;
        self.runtime.take_turn(|| {
            (!self.is_explaining())
                .then(|| store.save_as(&self.runtime, path, force))
                .transpose()
                .map(drop)
        })
    }
}
