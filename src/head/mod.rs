//! The latest version that a graph and its clones know, and the two ways in which they move it on.
//!
//! A small commit goes to the store's [`log`], and takes no turn. Any other writes pages in a turn, and
//! folds the log into them. Both hold the `tail`. Who has that may wait for the turn, but not the other way round.

mod log;
mod state;
mod writers;

pub(crate) use state::State;
pub(crate) use writers::{Claim, Ticket};

use kwalk_buffer::{Cancellation, KIB, Result, Runtime};
use kwalk_exec::Engine;
use kwalk_storage::{Snapshot, Store, Transaction};
use log::Tail;
use parking_lot::{Condvar, Mutex};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};
use writers::Writers;

/// A writer leaves no more in the log when it ends, since every later job would have to fold that.
const MAX_LEFT_BYTES: usize = 4 * KIB;
/// How long a commit that has the turn waits for small ones to end.
const BRIEFLY: Duration = Duration::from_millis(50);

pub(crate) struct Head {
    runtime: Runtime,
    /// It has only commits that are durable.
    latest: Mutex<Arc<State>>,
    writers: Arc<Writers>,
    tail: Mutex<Tail>,
    flushed: Condvar,
    /// This graph is writing pages, and so has the store's lock and its latest version.
    is_rewriting: AtomicBool,
}

impl Head {
    pub fn new(state: Arc<State>) -> Arc<Self> {
        let (writers, tail, flushed, is_rewriting) = Default::default();
        let runtime = state.pages.runtime.clone();
        Arc::new(Self { runtime, latest: Mutex::new(state), writers, tail, flushed, is_rewriting })
    }

    pub fn latest(&self) -> Arc<State> {
        self.latest.lock().clone()
    }

    /// Shuts out other graphs' writers.
    pub fn claim(&self) -> Result<Claim> {
        self.writers.claim(&self.runtime, self.latest().snapshot.store())
    }

    /// Waits for this graph's writers that came earlier.
    pub fn queue_up(&self) -> Result<Ticket> {
        self.writers.queue_up(&self.runtime)
    }

    /// Moves to what others have committed, and says whether there was any.
    pub fn catch_up(&self) -> Result<bool> {
        self.runtime.require_no_turn()?;
        let tail = loop {
            match self.tail.try_lock_for(Duration::from_millis(1)) {
                Some(tail) => break tail,
                None if self.is_rewriting.load(Relaxed) => return Ok(false),
                None => self.runtime.check_cancelled()?,
            }
        };
        let known = self.latest();
        // While commits are on their way, this graph has the store's lock.
        if !tail.is_idle() {
            return Ok(false);
        }
        let latest = self.move_to(known.snapshot.latest(&self.runtime)?);
        Ok(!latest.snapshot.is_same(&known.snapshot))
    }

    /// The latest version, once the commits that are on their way have ended.
    pub fn settled(&self) -> Arc<State> {
        let _tail = self.idle_tail();
        self.latest()
    }

    /// Has `write` turn the latest version into new pages, in a turn. The caller has a claim, and
    /// gives its `ticket` if nobody may go first.
    pub fn rewrite(
        &self,
        ticket: Option<&Ticket>,
        write: impl FnOnce(&Snapshot) -> Result<Store>,
    ) -> Result<()> {
        let mut write = Some(write);
        if ticket.is_none() {
            // It holds nothing while it waits for a job, so that small commits go on.
            self.runtime.take_turn(|| {
                let deadline = Instant::now() + BRIEFLY;
                let Some(_ticket) = self.writers.queue_until(deadline) else { return Ok(()) };
                while let Some(mut tail) =
                    self.tail.try_lock_until(deadline).filter(|_| Instant::now() < deadline)
                {
                    if let Some(write) = write.take_if(|_| tail.is_idle()) {
                        return self.write_pages(&mut tail, write).map(drop);
                    }
                    drop(tail);
                    std::thread::sleep(Duration::from_micros(100));
                }
                Ok(())
            })?;
        }
        let Some(write) = write else { return Ok(()) };
        let _ticket = ticket.is_none().then(|| self.queue_up()).transpose()?;
        let mut tail = self.idle_tail();
        self.runtime.take_turn(|| self.write_pages(&mut tail, write).map(drop))
    }

    /// The caller has the turn, and the `tail` is idle.
    fn write_pages(
        &self,
        tail: &mut Tail,
        write: impl FnOnce(&Snapshot) -> Result<Store>,
    ) -> Result<Arc<State>> {
        // A commit that failed at its last step may have changed the store after all.
        let latest = self.move_to(self.latest().snapshot.latest(&self.runtime)?);
        let writer = tail.writer.take();
        self.is_rewriting.store(true, Relaxed);
        let outcome = write(&latest.snapshot).map(|store| self.move_to(store.into()));
        self.is_rewriting.store(false, Relaxed);
        // After a failure, the log is still the store's only if the manifest is as it was.
        let is_current = || latest.snapshot.is_current(&self.runtime).unwrap_or(false);
        tail.writer = writer.filter(|_| outcome.is_err() && is_current());
        outcome
    }

    /// The engine that has all of `state`, for a job. The store itself is folded only if this graph
    /// has been writing to it and `may_write` now.
    pub fn engine_of(
        &self,
        state: &State,
        may_write: bool,
        cancellation: Option<&Cancellation>,
    ) -> Result<Arc<Engine>> {
        if let Some(engine) = state.folded.get() {
            return Ok(engine.clone());
        }
        // If the store cannot be folded, scratch space may still do.
        if may_write && let Ok(Some(folded)) = self.fold(&state.snapshot, cancellation) {
            return Ok(state.folded.get_or_init(|| folded.pages.clone()).clone());
        }
        state.fold_privately(cancellation)
    }

    /// Folds the log into the store, if this graph writes to that log and it ends with `snapshot`.
    fn fold(
        &self,
        snapshot: &Snapshot,
        cancellation: Option<&Cancellation>,
    ) -> Result<Option<Arc<State>>> {
        let runtime = &self.runtime;
        runtime.take_turn_unless(cancellation, || {
            let (tail, latest) = (self.tail.try_lock_for(BRIEFLY), self.latest());
            let Some(mut tail) =
                tail.filter(|it| it.is_idle() && latest.snapshot.is_same(snapshot))
            else {
                return Ok(None);
            };
            if latest.snapshot.is_folded() {
                return Ok(Some(latest));
            }
            if tail.writer.is_none() && snapshot.store().is_durable() {
                return Ok(None);
            }
            let _claim = self.claim()?;
            if !latest.snapshot.latest(runtime)?.is_same(snapshot) {
                return Ok(None);
            }
            self.write_pages(&mut tail, |latest| Transaction::begin(runtime, latest)?.settle())
                .map(Some)
        })
    }

    /// Folds the log that this graph has written if it is long, and else marks its end.
    pub fn close_log(&self) -> Result<()> {
        self.runtime.require_no_turn()?;
        if self.tail.lock().writer.is_none() {
            return Ok(());
        }
        let known = self.settled().snapshot.clone();
        if known.delta_bytes() > MAX_LEFT_BYTES && self.fold(&known, None).is_ok() {
            return Ok(());
        }
        let (mut tail, _claim) = (self.idle_tail(), self.claim()?);
        let (runtime, Some(writer)) = (&self.runtime, tail.writer.take()) else { return Ok(()) };
        let latest = self.latest().snapshot.latest(runtime)?;
        writer.close(runtime, &latest)?;
        // Only the log's size is news, unless others have committed.
        if latest.is_same(&self.latest().snapshot) {
            self.move_to(latest.latest(runtime)?);
        }
        Ok(())
    }

    /// The caller holds the tail.
    fn move_to(&self, snapshot: Snapshot) -> Arc<State> {
        // The old version is dropped last, as no reader should wait for that.
        let old = self.latest();
        let new = old.followed_by(snapshot);
        *self.latest.lock() = new.clone();
        new
    }
}

impl Drop for Head {
    fn drop(&mut self) {
        // Every commit is durable without this.
        let _ = self.close_log();
    }
}
