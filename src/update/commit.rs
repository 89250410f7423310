//! The operations that move a graph from one version to the next, and the one that checks it.

use super::Update;
use super::parts;
use super::writers::Claim;
use crate::{Error, ErrorKind, Graph, Result, UpdateReport};
use kwalk_exec::{Changes, Engine, Job, JobSettings};
use kwalk_storage::{Action, Rules, Store, Transaction};
use std::sync::Arc;

impl Graph {
    /// Applies a batch to the store's latest version. It is durable once this returns.
    ///
    /// On an error or a crash the store has all of the batch or none of it. Jobs that are running,
    /// and results that exist, keep the version that they began with. If another graph or process
    /// is writing to the store, this fails with [`ErrorKind::Conflict`](crate::ErrorKind::Conflict).
    ///
    /// The batch's iterators run on the calling thread. They hold up no other call on this graph,
    /// and may read it or its results.
    pub fn update(&self, update: Update<'_>) -> Result<UpdateReport> {
        let Update { column_steps, parts, checks, read, mut rules } = update;
        let Some((_claim, engine)) = self.begin_writing()? else {
            return Ok(UpdateReport::default());
        };
        let staged = parts::read(&self.runtime, &engine.store, &read, parts, &mut rules)?;
        checks.into_iter().try_for_each(|check| check())?;
        drop(engine);
        let _ticket = self.writers.queue_up(&self.runtime)?;
        self.commit(|transaction| {
            column_steps.into_iter().try_for_each(|step| step(transaction))?;
            let removes = |action| action == Action::RemoveVertex;
            transaction.apply_batch(staged.batch(&self.runtime, removes)?, &Rules::default())?;
            let others = staged.batch(&self.runtime, |action| !removes(action))?;
            drop(staged);
            transaction.apply_batch(others, &rules)
        })
    }

    /// Runs a job that emits [`Changes`], and commits them as one batch if it succeeds.
    ///
    /// The job reads the store's latest version, and its changes are committed on that very one:
    /// other writers of this graph wait, while readers go on. The job sees none of its own changes,
    /// and has no checkpoints.
    ///
    /// No writer waits for ever. If `work` itself updates the graph, or does no work on it for three
    /// seconds while another writer waits, that writer goes first. This call then commits nothing,
    /// and fails with [`ErrorKind::Conflict`](crate::ErrorKind::Conflict).
    ///
    /// ```
    /// use kwalk::program::{Degree, Edges};
    /// use kwalk::{Import, Options};
    ///
    /// let graph = Import::edges([(1, 2), (2, 3), (3, 1), (3, 4)]).directed(false).run(&Options::new())?;
    /// graph.update_with(|job, changes| {
    ///     job.fold(Degree(Edges::Simple), |vertex, degree| {
    ///         if degree < 2 {
    ///             changes.remove_vertex(vertex);
    ///         }
    ///     })
    /// })?;
    /// assert_eq!(graph.info().vertices, 3);
    /// # Ok::<(), kwalk::Error>(())
    /// ```
    pub fn update_with(
        &self,
        work: impl FnOnce(&Job, &Changes) -> Result<()>,
    ) -> Result<UpdateReport> {
        let claim = self.begin_writing()?.map(|(claim, _)| claim);
        let _ticket = claim.as_ref().map(|_| self.writers.queue_up(&self.runtime)).transpose()?;
        let (engine, changes) = self.runtime.take_turn(|| {
            let engine = self.latest.lock().clone();
            Changes::new(&engine).map(|changes| (engine, changes))
        })?;
        work(&Job::new(engine, JobSettings { journal: None, ..self.settings.clone() }), &changes)?;
        match claim {
            Some(_) => self.commit(|transaction| changes.apply(transaction)),
            None => Ok(UpdateReport::default()),
        }
    }

    /// Gives the store the layout that an import would, and frees the space that updates left.
    ///
    /// It commits as [`Self::update`] does, and needs room for a second copy meanwhile.
    pub fn compact(&self) -> Result<()> {
        self.rewrite(|transaction| transaction.compact())
    }

    /// Like [`Self::compact`], and cuts the store into this many partitions.
    pub fn repartition(&self, partitions: usize) -> Result<()> {
        self.rewrite(|transaction| transaction.repartition(partitions))
    }

    /// Moves to what other graphs or processes have committed, and says whether there was any.
    pub fn refresh(&self) -> Result<bool> {
        self.require_own_store("refreshed")?;
        self.runtime.take_turn(|| self.catch_up())
    }

    /// Checks every byte and the structure of the store's latest version, as it is on the disk.
    ///
    /// Damage is an error of kind [`ErrorKind::Corrupt`](crate::ErrorKind::Corrupt), which names
    /// the file and the page.
    pub fn verify(&self) -> Result<()> {
        self.require_own_store("verified")?;
        self.runtime.take_turn(|| self.engine().store.verify(&self.runtime))
    }

    /// Shuts out other graphs' writers, and returns the latest version. A graph that is being
    /// explained writes nothing, and gets nothing.
    fn begin_writing(&self) -> Result<Option<(Claim<'_>, Arc<Engine>)>> {
        self.require_own_store("changed")?;
        if self.is_explaining() {
            return Ok(None);
        }
        let claim = self.writers.claim(&self.runtime, &self.engine().store)?;
        self.runtime.take_turn(|| self.catch_up())?;
        Ok(Some((claim, self.latest.lock().clone())))
    }

    fn rewrite(&self, change: impl FnOnce(&mut Transaction<'_>) -> Result<()>) -> Result<()> {
        let Some((_claim, _)) = self.begin_writing()? else { return Ok(()) };
        let _ticket = self.writers.queue_up(&self.runtime)?;
        self.commit(change).map(drop)
    }

    /// The caller has a claim and a ticket.
    fn commit(
        &self,
        change: impl FnOnce(&mut Transaction<'_>) -> Result<()>,
    ) -> Result<UpdateReport> {
        self.runtime.take_turn(|| {
            let known = self.latest.lock().clone();
            let mut transaction = Transaction::begin(&self.runtime, &known.store)?;
            change(&mut transaction)?;
            // A small batch may end without having looked, and a cancelled source may have ended early.
            self.runtime.check_cancelled()?;
            let (store, report) = transaction.commit()?;
            self.move_to(store);
            Ok(report)
        })
    }

    fn require_own_store(&self, done: &str) -> Result<()> {
        if self.is_derived {
            let message = format!("a view or a derived graph has no store, and cannot be {done}");
            return Err(Error::new(ErrorKind::Unsupported, message)
                .with_remedy("use the whole graph, or save this one as a store first"));
        }
        let ranks @ 2.. = self.runtime.ranks() else { return Ok(()) };
        let message = format!(
            "a store is {done} by one process, and this is one of {ranks} ranks; do it without MPI"
        );
        Err(Error::new(ErrorKind::Unsupported, message))
    }

    /// The caller has the graph's turn.
    fn catch_up(&self) -> Result<bool> {
        let known = self.latest.lock().clone();
        Ok(self.move_to(known.store.latest(&self.runtime)?))
    }

    fn move_to(&self, store: Store) -> bool {
        let mut latest = self.latest.lock();
        let differs = latest.store.version() != store.version();
        if differs {
            *latest = latest.successor(store);
        }
        differs
    }
}
