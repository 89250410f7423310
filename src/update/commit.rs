//! The operations that move a graph from one version to the next, and the one that checks it.

use super::Update;
use super::prepared::Prepared;
use crate::head::{Claim, Ticket};
use crate::{Error, ErrorKind, Graph, Result, UpdateReport};
use kwalk_exec::{Changes, Job, JobSettings};
use kwalk_storage::{Draft, Snapshot, Transaction};

impl Graph {
    /// Applies a batch to the store's latest version. It is durable once this returns.
    ///
    /// On an error or a crash the store has all of the batch or none of it. Jobs that are running,
    /// and results that exist, keep the version that they began with. If another graph or process
    /// is writing to the store, this fails with [`ErrorKind::Conflict`](crate::ErrorKind::Conflict).
    ///
    /// The batch's iterators run on the calling thread. They hold up no other call on this graph,
    /// and may read it or its results.
    ///
    /// A small batch goes to the store's log, and does not wait for a job. Those of several threads
    /// share one sync of the disk.
    pub fn update(&self, update: Update<'_>) -> Result<UpdateReport> {
        let Some(_claim) = self.begin_writing()? else { return Ok(UpdateReport::default()) };
        let update = Prepared::read(&self.runtime, &self.head.latest().pages.store, update)?;
        let (ticket, mut report) = (self.head.queue_up()?, None);
        let logged = self.head.log(|tip| {
            update.require_version(tip)?;
            let mut draft = Draft::from(tip.clone());
            report = update.draft(&self.runtime, &mut draft)?;
            Ok(report.map(|_| draft))
        })?;
        drop(ticket);
        if let Some((pending, report)) = logged.zip(report) {
            return pending.wait().map(|_| report);
        }
        self.commit(None, |latest| {
            update.require_version(latest)?;
            let mut transaction = Transaction::begin(&self.runtime, latest)?;
            update.write(&self.runtime, &mut transaction).map(|()| transaction)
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
        let claim = self.begin_writing()?;
        let ticket = claim.as_ref().map(|_| self.head.queue_up()).transpose()?;
        let cancellation = self.settings.cancellation.as_ref();
        let engine = self.head.engine_of(&self.head.settled(), claim.is_some(), cancellation)?;
        let changes = self.runtime.take_turn(|| Changes::new(&engine))?;
        work(&Job::new(engine, JobSettings { journal: None, ..self.settings.clone() }), &changes)?;
        match claim {
            Some(_) => self.change_pages(ticket.as_ref(), |transaction| changes.apply(transaction)),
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
        self.head.catch_up()
    }

    /// Not stable. Leaves the store's log as dropping the graph would.
    #[doc(hidden)]
    pub fn close_log(&self) {
        // Every commit is durable without this.
        let _ = (!self.is_explaining()).then(|| self.head.close_log());
    }

    /// Checks every byte and the structure of the store's latest version, as it is on the disk.
    ///
    /// Damage is an error of kind [`ErrorKind::Corrupt`](crate::ErrorKind::Corrupt), which names
    /// the file and the page.
    pub fn verify(&self) -> Result<()> {
        self.require_own_store("verified")?;
        self.runtime.take_turn(|| self.state().snapshot.verify(&self.runtime))
    }

    /// Shuts out other graphs' writers, and moves to the latest version. A graph that is being
    /// explained writes nothing, and gets no claim.
    pub(super) fn begin_writing(&self) -> Result<Option<Claim>> {
        self.require_own_store("changed")?;
        if self.is_explaining() {
            return Ok(None);
        }
        let claim = self.head.claim()?;
        self.head.catch_up().map(|_| Some(claim))
    }

    fn rewrite(&self, change: impl FnOnce(&mut Transaction<'_>) -> Result<()>) -> Result<()> {
        let Some(_claim) = self.begin_writing()? else { return Ok(()) };
        self.change_pages(None, change).map(drop)
    }

    fn change_pages(
        &self,
        ticket: Option<&Ticket>,
        change: impl FnOnce(&mut Transaction<'_>) -> Result<()>,
    ) -> Result<UpdateReport> {
        self.commit(ticket, |latest| {
            let mut transaction = Transaction::begin(&self.runtime, latest)?;
            change(&mut transaction).map(|()| transaction)
        })
    }

    /// Commits the pages that `write` makes of the latest version. The caller has a claim.
    pub(super) fn commit<'a>(
        &'a self,
        ticket: Option<&Ticket>,
        write: impl FnOnce(&Snapshot) -> Result<Transaction<'a>>,
    ) -> Result<UpdateReport> {
        let mut report = UpdateReport::default();
        self.head.rewrite(ticket, |latest| {
            let transaction = write(latest)?;
            // A small batch may end without having looked, and a cancelled source may have ended early.
            self.runtime.check_cancelled()?;
            report = transaction.report();
            transaction.commit()
        })?;
        Ok(report)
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
}
