//! Operations take turns, so that each can plan with all the free memory.

use crate::{Error, ErrorKind, Result, Runtime};
use parking_lot::{ReentrantMutex, ReentrantMutexGuard, RwLock};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// How often a waiting thread looks whether it has been cancelled.
pub const POLL_INTERVAL: Duration = Duration::from_millis(50);
const BEGUN: u64 = 1 << 32;

#[derive(Default)]
pub(crate) struct Turn {
    /// Reentrant only so that it knows its holder.
    lock: ReentrantMutex<()>,
    /// That of the operation which has the turn. The flag spares the others a look at it.
    cancellation: RwLock<Option<Cancellation>>,
    is_cancellable: AtomicBool,
}

/// A switch that stops the jobs that it was given to, and no others. Clones share it.
#[derive(Debug, Clone, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    /// One that has not been used.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes those jobs fail with [`ErrorKind::Cancelled`], from now on. Any thread may call it.
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }

    /// Whether [`Self::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed)
    }
}

pub(crate) fn cancelled() -> Error {
    Error::new(ErrorKind::Cancelled, "cancelled")
}

thread_local! {
    static ACTIVITY: Activity = Activity::default();
}

/// Shows other threads whether one thread is at work on a graph, or is doing something else.
///
/// The word has the count of the operations that it has begun, above the count of those it is in.
#[derive(Clone, Default)]
pub struct Activity(Arc<AtomicU64>);

impl Activity {
    /// That of the calling thread.
    pub fn current() -> Self {
        ACTIVITY.try_with(Self::clone).unwrap_or_default()
    }

    /// Whether both are of one thread.
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Nothing while the thread is in an operation or waits for one. Otherwise a number that stays
    /// the same until it begins the next.
    pub fn idle_mark(&self) -> Option<u64> {
        Some(self.0.load(Relaxed)).filter(|word| word.is_multiple_of(BEGUN))
    }
}

struct Operation(Activity);

impl Operation {
    fn begin() -> Self {
        let activity = Activity::current();
        activity.0.fetch_add(BEGUN + 1, Relaxed);
        Self(activity)
    }
}

impl Drop for Operation {
    fn drop(&mut self) {
        self.0.0.fetch_sub(1, Relaxed);
    }
}

impl Runtime {
    /// Runs `work` while no other operation runs. It must not wait for anything of the user's.
    ///
    /// Operations from several threads take turns. One that starts inside another would wait for
    /// itself, so it is refused.
    pub fn take_turn<R>(&self, work: impl FnOnce() -> Result<R>) -> Result<R> {
        self.take_turn_unless(None, work)
    }

    /// Like [`Self::take_turn`], for work that `cancellation` stops.
    pub fn take_turn_unless<R>(
        &self,
        cancellation: Option<&Cancellation>,
        work: impl FnOnce() -> Result<R>,
    ) -> Result<R> {
        let (_operation, turn) = self.wait_for_turn(cancellation)?;
        let outcome = self.check_cancelled().and_then(|()| work());
        ReentrantMutexGuard::unlock_fair(turn);
        outcome
    }

    /// Runs `work` as an operation if the turn comes within `patience`.
    pub(crate) fn try_turn<R>(&self, patience: Duration, work: impl FnOnce() -> R) -> Option<R> {
        let (_operation, turn) = (Operation::begin(), self.begin_turn(patience, None)?);
        let outcome = work();
        ReentrantMutexGuard::unlock_fair(turn);
        Some(outcome)
    }

    fn wait_for_turn(
        &self,
        cancellation: Option<&Cancellation>,
    ) -> Result<(Operation, ReentrantMutexGuard<'_, ()>)> {
        self.require_no_turn()?;
        let operation = Operation::begin();
        while !cancellation.is_some_and(Cancellation::is_cancelled) {
            if let Some(held) = self.begin_turn(POLL_INTERVAL, cancellation) {
                return Ok((operation, held));
            }
            self.check_cancelled()?;
        }
        Err(cancelled())
    }

    fn begin_turn(
        &self,
        patience: Duration,
        cancellation: Option<&Cancellation>,
    ) -> Option<ReentrantMutexGuard<'_, ()>> {
        let turn = self.turn();
        let held = turn.lock.try_lock_for(patience)?;
        *turn.cancellation.write() = cancellation.cloned();
        turn.is_cancellable.store(cancellation.is_some(), Relaxed);
        self.plan_serving();
        self.observer().turn_began();
        Some(held)
    }

    /// Whether some operation is running.
    pub fn is_busy(&self) -> bool {
        self.turn().lock.is_locked()
    }

    /// Whether this thread works for an operation that has been cancelled.
    #[inline]
    pub(crate) fn is_turn_cancelled(&self) -> bool {
        let turn = self.turn();
        turn.is_cancellable.load(Relaxed)
            && turn.cancellation.read().as_ref().is_some_and(Cancellation::is_cancelled)
            && self.is_in_turn()
    }

    pub(crate) fn is_in_turn(&self) -> bool {
        self.team().is_current() || self.turn().lock.is_owned_by_current_thread()
    }

    /// Fails inside an operation, where waiting for any other would never end.
    pub fn require_no_turn(&self) -> Result<()> {
        if self.is_in_turn() {
            let message =
                "a graph cannot be used from inside one of its own programs or its observer";
            return Err(Error::new(ErrorKind::InvalidArgument, message));
        }
        Ok(())
    }
}
