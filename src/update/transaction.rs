//! Several updates that read each other's effects, and are committed as one.

use super::Update;
use super::prepared::Prepared;
use crate::head::{Claim, Ticket};
use crate::{Error, ErrorKind, Graph, Reader, Result, UpdateReport};
use kwalk_storage::{Draft, Snapshot};

/// Reads and updates that take effect together or not at all. [`Graph::transaction`] begins one.
///
/// It is a [`Reader`] that sees its own updates. Nobody else does before [`Self::commit`], and dropping
/// it undoes them.
///
/// ```
/// use kwalk::{Direction, Import, Options, Update};
///
/// let graph = Import::edges([(1, 2)]).run(&Options::new())?;
/// let mut transaction = graph.transaction()?;
/// transaction.update(Update::new().add_edges([(1, 3)]))?;
/// if transaction.degree(1, Direction::Out)? > 1 {
///     transaction.update(Update::new().remove_edges([(1, 2)]))?;
/// }
/// assert!(graph.reader()?.has_edge(1, 2)?);
/// transaction.commit()?;
/// assert_eq!(graph.reader()?.neighbors(1, Direction::Out)?, [3.into()]);
/// # Ok::<(), kwalk::Error>(())
/// ```
#[must_use]
pub struct Transaction {
    /// The version that it began with.
    start: Snapshot,
    draft: Draft,
    reader: Reader,
    has_updates: bool,
    /// Some update was too large for the log, and so has pages in scratch space.
    has_pages: bool,
    ticket: Ticket,
    _claim: Claim,
    /// It is dropped last, as its end may need the store's lock.
    graph: Graph,
}

impl Graph {
    /// Begins a transaction on the store's latest version.
    ///
    /// Until it ends, other graphs and processes cannot write to the store, and this graph's other
    /// writers wait. None waits for over three seconds, or for a transaction of its own thread: it
    /// goes first, and the transaction's commit then fails with [`ErrorKind::Conflict`].
    pub fn transaction(&self) -> Result<Transaction> {
        let explained = || Error::new(ErrorKind::Unsupported, "a transaction cannot be explained");
        let (claim, ticket) = (self.begin_writing()?.ok_or_else(explained)?, self.head.queue_up()?);
        let start = self.head.settled().snapshot.clone();
        Ok(Transaction {
            draft: start.clone().into(),
            reader: Reader::new(&self.runtime, start.clone()),
            start,
            has_updates: false,
            has_pages: false,
            ticket,
            _claim: claim,
            graph: self.clone(),
        })
    }
}

impl Transaction {
    /// Applies a batch, which may be larger than the budget. One that fails changes nothing, and the
    /// transaction can go on.
    pub fn update(&mut self, update: Update<'_>) -> Result<UpdateReport> {
        let runtime = &self.graph.runtime;
        let update = Prepared::read(runtime, self.draft.snapshot.store(), update)?;
        update.require_version(&self.start)?;
        // A source that was cancelled may have ended early.
        runtime.check_cancelled()?;
        let report = match update.draft(runtime, &mut self.draft)? {
            Some(report) => report,
            None => runtime.take_turn(|| {
                let mut pages =
                    kwalk_storage::Transaction::begin_private(runtime, &self.draft.snapshot)?;
                update.write(runtime, &mut pages)?;
                let report = pages.report();
                (self.draft.snapshot, self.has_pages) = (pages.settle()?.into(), true);
                self.draft.effects.clear();
                Ok(report)
            })?,
        };
        (self.reader, self.has_updates) = (Reader::new(runtime, self.draft.snapshot.clone()), true);
        Ok(report)
    }

    /// Not stable. A graph with the columns and the kind that it sees, to read an update for.
    #[doc(hidden)]
    pub fn as_graph(&self) -> Graph {
        self.graph.pinned_to(self.graph.head.latest().followed_by(self.draft.snapshot.clone()))
    }

    /// Makes the updates durable as one version, and returns that.
    pub fn commit(self) -> Result<u64> {
        let (graph, start, draft) = (&self.graph, &self.start, &self.draft);
        if !self.has_updates {
            return Ok(start.version());
        }
        let require_start = |latest: &Snapshot| {
            let message = "the graph was changed while this transaction was open, so none of its updates were committed";
            let conflict = || Error::new(ErrorKind::Conflict, message).with_remedy("run it again");
            if latest.is_same(start) { Ok(()) } else { Err(conflict()) }
        };
        let logged = graph.head.log(|tip| {
            require_start(tip)?;
            Ok((!self.has_pages && tip.has_pages_of(start)).then(|| draft.clone()))
        })?;
        if let Some(pending) = logged {
            drop(self.ticket);
            return pending.wait();
        }
        graph.commit(Some(&self.ticket), |latest| {
            require_start(latest)?;
            kwalk_storage::Transaction::adopt(&graph.runtime, latest, &draft.snapshot)
        })?;
        draft.warnings.iter().for_each(|warning| graph.runtime.tell(warning));
        Ok(start.version() + 1)
    }
}

impl std::ops::Deref for Transaction {
    type Target = Reader;

    fn deref(&self) -> &Reader {
        &self.reader
    }
}

impl std::fmt::Debug for Transaction {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Transaction")
            .field("version", &self.version())
            .finish_non_exhaustive()
    }
}
