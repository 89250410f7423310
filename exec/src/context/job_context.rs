//! What the operations of one job share.

use super::memory::MemoryPlanner;
use super::partition::PartitionMap;
use crate::api::Numbering;
use crate::context::{Engine, Journal, PlanStep, Planner};
use kwalk_buffer::{Cancellation, Result, Runtime, diverged};
use kwalk_storage::{Adjacency, WrittenLists};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

/// How a job runs.
#[derive(Clone, Default)]
pub struct JobSettings {
    /// With one, the job is only explained: its operations run no program, return totals that are
    /// their identity, and make values that take up budget but hold nothing.
    pub planner: Option<Planner>,
    /// With one, its long operations have checkpoints.
    pub journal: Option<Arc<Journal>>,
    /// What may stop it.
    pub cancellation: Option<Cancellation>,
    /// What it is, with all of its parameters.
    pub description: String,
}

/// The lists that a job has derived from the store's.
#[derive(Default)]
pub(crate) struct Layouts {
    /// Without and with repeated neighbours. They are absent if the job is only being explained.
    pub undirected: [OnceLock<Option<WrittenLists>>; 2],
    pub oriented: OnceLock<Option<WrittenLists>>,
    pub empty: OnceLock<Adjacency>,
    /// Why the lists of a view could not be made, where no error could be returned.
    pub failure: OnceLock<kwalk_buffer::Error>,
}

/// A job, as its operations see it. Clones share its layouts.
#[derive(Clone)]
pub struct JobContext {
    engine: Arc<Engine>,
    pub(crate) layouts: Arc<Layouts>,
    pub(crate) settings: JobSettings,
}

impl JobContext {
    pub(crate) fn new(engine: Arc<Engine>, settings: JobSettings) -> Self {
        Self { engine, layouts: Arc::default(), settings }
    }

    pub(crate) fn vertex_count(&self) -> u64 {
        self.engine.store.facts().vertices
    }

    pub(crate) fn is_directed(&self) -> bool {
        self.engine.store.facts().directed
    }

    pub(crate) fn is_weighted(&self) -> bool {
        self.engine.store.facts().weighted
    }

    pub(crate) fn note(&self, message: &str) {
        if !self.is_explaining() {
            self.runtime().note(message);
        }
    }

    /// Tells a user who asked for checkpoints that `what` has none.
    pub(crate) fn note_no_checkpoints(&self, what: &str) {
        // In a loop, the pass is what starts again.
        if self.settings.journal.as_ref().is_some_and(|journal| !journal.is_in_loop()) {
            self.note(&format!("{what} saves no checkpoints, and starts again after a kill"));
        }
    }

    /// The same job, for operations that are part of its plan but have no checkpoints.
    pub(crate) fn without_checkpoints(&self) -> Self {
        Self { settings: JobSettings { journal: None, ..self.settings.clone() }, ..self.clone() }
    }

    #[inline]
    pub(crate) fn engine(&self) -> &Arc<Engine> {
        self.engine.listed.get().unwrap_or(&self.engine)
    }

    /// Collective, and within an operation. Makes the lists of a view, unless it has them.
    pub(crate) fn require_lists(&self) -> Result<()> {
        let (engine, store) = (self.engine(), &self.engine().store);
        if !store.is_listed() {
            let listed = engine.sibling(store.listed(self.runtime(), store.origin().duplicates)?);
            engine.listed.get_or_init(|| listed);
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn runtime(&self) -> &Runtime {
        &self.engine.runtime
    }

    #[inline]
    pub(crate) fn numbering(&self) -> Numbering {
        self.engine.numbering
    }

    #[inline]
    pub(crate) fn partition(&self) -> &PartitionMap {
        &self.engine.partition
    }

    pub(crate) fn memory(&self) -> MemoryPlanner<'_> {
        self.engine.memory()
    }

    pub(crate) fn is_alone(&self) -> bool {
        self.engine.cluster.is_none()
    }

    pub(crate) fn is_explaining(&self) -> bool {
        self.settings.planner.is_some()
    }

    /// Refuses a step that the disk has no room for. Records it if the job is only being
    /// explained, and says whether it is.
    pub(crate) fn explained(&self, step: PlanStep) -> Result<bool> {
        let purpose = format!("the step {:?}", step.name);
        self.runtime().require_scratch(step.bytes_written, &purpose)?;
        self.settings
            .planner
            .as_ref()
            .map_or(Ok(false), |planner| planner.record(step).map(|()| true))
    }

    pub(crate) fn count_round(&self) {
        self.engine.rounds.fetch_add(1, Relaxed);
    }

    /// Runs one operation in its turn, on a worker.
    pub(crate) fn operate<R: Send>(
        &self,
        operation: impl FnOnce() -> Result<R> + Send,
    ) -> Result<R> {
        let name = std::any::type_name_of_val(&operation);
        let (mut operation, mut outcome) = (Some(operation), None);
        self.operate_once(name, &mut || {
            outcome = operation.take().map(|operation| operation()).transpose()?;
            Ok(())
        })?;
        outcome.ok_or_else(diverged)
    }

    /// Not generic, so that the way to a worker is compiled once for all programs.
    fn operate_once(
        &self,
        name: &str,
        operation: &mut (dyn FnMut() -> Result<()> + Send),
    ) -> Result<()> {
        self.layouts.failure.get().map_or(Ok(()), |error| Err(error.clone()))?;
        let (runtime, cancellation) = (self.runtime(), self.settings.cancellation.as_ref());
        let work = || runtime.team().enter(|| self.engine.together(name, operation));
        runtime.take_turn_unless(cancellation, work)
    }

    /// The local numbers of this rank's vertices.
    pub(crate) fn own_vertices(&self) -> std::ops::Range<usize> {
        0..self.partition().count()
    }

    /// Equips one worker, and more while they leave half of the free memory for other uses.
    pub(crate) fn equip_workers<W>(&self, equip: impl Fn() -> Result<W>) -> Result<Vec<W>> {
        let (budget, mut workers) = (self.runtime().budget(), Vec::new());
        let before_bytes = budget.available_bytes();
        let affordable = |count: usize| {
            before_bytes.saturating_sub(budget.available_bytes()) * (count + 1)
                <= before_bytes / 2 * count
        };
        while workers.len() < self.runtime().team().size()
            && (workers.is_empty() || affordable(workers.len()))
        {
            workers.push(equip()?);
        }
        Ok(workers)
    }
}
