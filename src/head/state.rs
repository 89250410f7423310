//! One version of a graph, as point reads and jobs each need it.

use kwalk_buffer::{Cancellation, Result};
use kwalk_exec::Engine;
use kwalk_storage::Snapshot;
use std::sync::{Arc, OnceLock};

pub(crate) struct State {
    /// What point reads use.
    pub snapshot: Snapshot,
    /// The engine of its pages, which may lack the last commits.
    pub pages: Arc<Engine>,
    /// That of the whole version, once a job has needed it.
    pub(super) folded: OnceLock<Arc<Engine>>,
    /// For a view without lists: the same with them, once a reader has needed those.
    pub listed: OnceLock<Snapshot>,
}

impl State {
    pub fn new(snapshot: Snapshot, pages: Arc<Engine>) -> Arc<Self> {
        let folded = if snapshot.is_folded() { pages.clone().into() } else { OnceLock::new() };
        Arc::new(Self { snapshot, pages, folded, listed: OnceLock::new() })
    }

    /// The version that `engine` has.
    pub fn of(engine: Arc<Engine>) -> Arc<Self> {
        Self::new(engine.store.clone().into(), engine)
    }

    /// A later `snapshot` of the same store, or this one read again. It keeps the engines that still hold.
    pub fn followed_by(&self, snapshot: Snapshot) -> Arc<Self> {
        if !snapshot.has_pages_of(&self.snapshot) {
            let pages = self.pages.successor(snapshot.store().clone());
            return Self::new(snapshot, pages);
        }
        let folded = self.folded.get().filter(|_| snapshot.is_same(&self.snapshot));
        let next = Self::new(snapshot, self.pages.clone());
        folded.inspect(|&engine| _ = next.folded.set(engine.clone()));
        next
    }

    /// Folds the last commits into scratch space, which leaves the store as it is.
    pub(super) fn fold_privately(
        &self,
        cancellation: Option<&Cancellation>,
    ) -> Result<Arc<Engine>> {
        let runtime = &self.pages.runtime;
        runtime.take_turn_unless(cancellation, || {
            if let Some(engine) = self.folded.get() {
                return Ok(engine.clone());
            }
            let engine = self.pages.successor(self.snapshot.folded(runtime)?);
            Ok(self.folded.get_or_init(|| engine).clone())
        })
    }
}
