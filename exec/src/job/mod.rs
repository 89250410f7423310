//! The facade: a job's operations, as programs call them.

mod choices;
mod derived;
mod edges;
mod groups;
mod programs;
mod records;
mod vertices;
mod views;
mod wedges;
mod weights;

pub use choices::DegreeClass;
pub use derived::Derived;
pub use edges::EdgeScan;
pub use groups::Contracted;
pub use programs::Walked;
pub use views::Joined;
pub use wedges::Wedges;

use crate::api::{Id, Vertex};
use crate::context::{Engine, JobContext, JobSettings};
use crate::data::values::foreign_vertex;
use kwalk_buffer::{Notice, PageReader, Reservation, Result};
use std::sync::Arc;

/// Runs programs on a graph.
///
/// Each method is one operation, which plans with all the memory that is free when it starts.
/// Operations on one graph take turns, also across jobs and threads, and each uses all workers.
/// Edge layouts that a job derives on the way stay in scratch space until it and its clones are dropped.
///
/// Under MPI every rank must run the same operations in the same order. Each calls a program for
/// its own vertices, and all get the same totals.
#[derive(Clone)]
pub struct Job(JobContext);

impl std::fmt::Debug for Job {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let description = &self.0.settings.description;
        formatter.debug_struct("Job").field("description", description).finish_non_exhaustive()
    }
}

impl Job {
    /// Not stable. Starts a job.
    #[doc(hidden)]
    pub fn new(engine: Arc<Engine>, settings: JobSettings) -> Self {
        Self(JobContext::new(engine, settings))
    }

    /// Not stable. Its version of its graph, and how it runs.
    #[doc(hidden)]
    pub fn parts(&self) -> (&Arc<Engine>, &JobSettings) {
        (self.0.engine(), &self.0.settings)
    }

    /// Says what the job is, with all of its parameters, so that it refuses a checkpoint of others.
    /// A job with checkpoints must be described.
    #[must_use]
    pub fn described(mut self, description: impl Into<String>) -> Self {
        self.0.settings.description = description.into();
        self
    }

    /// How many vertices the graph has.
    pub fn vertex_count(&self) -> u64 {
        self.0.vertex_count()
    }

    /// Whether the edges have a direction.
    pub fn is_directed(&self) -> bool {
        self.0.is_directed()
    }

    /// Tells the graph's observer something that the user should know.
    pub fn note(&self, message: &str) {
        self.0.note(message);
    }

    /// How many edges the graph has, counting an undirected one once, and parallel ones as one.
    pub fn edge_count(&self) -> u64 {
        self.facts().edges
    }

    /// How many of those are loops.
    pub fn loop_count(&self) -> u64 {
        self.facts().self_loops
    }

    /// A view may have to make its lists for these. If that fails, so does the next operation.
    fn facts(&self) -> &kwalk_storage::Facts {
        if let Err(error) = self.listed_engine() {
            self.0.layouts.failure.get_or_init(|| error);
        }
        self.0.engine().store.facts()
    }

    /// The vertex with this id, or an error of kind `NotFound`.
    ///
    /// In a bipartite graph, an id that is on both sides is written `side:id`.
    pub fn vertex<'a>(&self, id: impl Into<Id<'a>>) -> Result<Vertex> {
        let (id, store) = (id.into(), &self.0.engine().store);
        let find = |id: &Id<'_>| {
            let found =
                id.key(store).map(|key| self.look_up(|reader| store.vertices().find(reader, &key)));
            found.transpose().map(Option::flatten)
        };
        let mut found = find(&id)?;
        if let (None, Some(sides)) = (found, &store.origin().sides) {
            let [first, second] =
                sides.names.each_ref().map(|side| find(&format!("{side}:{id}").into()));
            found = match (first?, second?) {
                (Some(_), Some(_)) => return Err(sides.which_side(&id.to_string())),
                (first, second) => first.or(second),
            };
        }
        found.map(|number| self.0.numbering().vertex(number as u32)).ok_or_else(|| id.not_found())
    }

    /// The id of a vertex. It costs a few page reads, so use it for messages and not for results.
    pub fn id(&self, vertex: Vertex) -> Result<Id<'static>> {
        let (store, number) = (&self.0.engine().store, self.0.numbering().number(vertex));
        if number as usize >= self.0.engine().vertex_count() && !self.0.is_explaining() {
            return Err(foreign_vertex());
        }
        let key = self.look_up(|reader| store.vertices().key(reader, number))?;
        Ok(Id::from_key(store.facts().id_kind, &key).into_owned())
    }

    /// The number that [`Label`](crate::Label) gives the vertices labelled `name`, if there are any.
    pub fn label(&self, name: &str) -> Result<Option<u64>> {
        let Some(labels) = self.0.engine().store.labels() else { return Ok(None) };
        Ok(self
            .look_up(|reader| labels.names.find(reader, name.as_bytes()))?
            .map(|row| u64::from(row) + 1))
    }

    /// Not stable. Takes `bytes` of the budget, for what a program itself allocates.
    #[doc(hidden)]
    pub fn reserve(&self, bytes: usize, purpose: &'static str) -> Result<Reservation> {
        self.0.runtime().budget().reserve(bytes, purpose)
    }

    /// Not stable. The most threads that call a program at once.
    #[doc(hidden)]
    pub fn worker_count(&self) -> usize {
        self.0.runtime().team().size()
    }

    /// Like [`Self::note`], for what puts a result in doubt. No front end hides it.
    pub fn warn(&self, message: &str) {
        if !self.0.is_explaining() {
            self.0.runtime().tell(&Notice::warning(message));
        }
    }

    fn look_up<R>(&self, look_up: impl FnOnce(&mut PageReader) -> Result<R>) -> Result<R> {
        self.0.runtime().take_turn(|| look_up(&mut PageReader::new(self.0.runtime(), 0)?))
    }
}

/// A job that runs as `parent` does, on a graph that was derived from its own.
fn child_of(parent: &JobContext, engine: Arc<Engine>) -> Job {
    Job::new(engine, parent.settings.clone())
}
