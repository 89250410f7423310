//! Memory for point reads and small commits, which take no turn and so run beside jobs.
//!
//! A job plans with all that is free. Once a graph is being served from, jobs leave a part, and the
//! work beside them keeps within that. The pool has whatever of it is not in use.

use crate::{MIB, Result, Runtime};
use parking_lot::Mutex;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Jobs need all of a budget this small, so what is not cached waits for its turn.
const LEAST_SHARED_BYTES: usize = 8 * MIB;
/// The same in every budget, so that the least one can read the log that the greatest has written.
const MAX_UNIT_BYTES: usize = 4 * MIB;
/// The changes in memory, their copy while they merge, a batch, read-ahead and a hub's list.
const UNITS: usize = 5;
/// How long jobs go on leaving memory after the last use of it.
const GRACE: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(crate) struct Serving {
    /// What the running operation, or else the last, has left.
    left_bytes: AtomicUsize,
    lent_bytes: AtomicUsize,
    loans: AtomicU64,
    /// How many loans and point reads there had been when that count last grew, and when that was.
    last_use: Mutex<(u64, Option<Instant>)>,
}

impl Serving {
    pub fn left_bytes(&self) -> usize {
        self.left_bytes.load(Relaxed)
    }
}

/// Memory that is in use beside the jobs, until this is dropped.
pub struct Loan<'a>(&'a Serving, usize);

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        self.0.lent_bytes.fetch_sub(self.1, Relaxed);
    }
}

impl Runtime {
    /// The most memory for one purpose beside the jobs.
    pub fn serving_bytes(&self) -> usize {
        let cap_bytes = self.window_bytes(usize::MAX).saturating_mul(8);
        (self.usable_bytes() / 32).min(MAX_UNIT_BYTES).min(cap_bytes)
    }

    /// What to ask for where less will do, so as not to wait for a job.
    pub fn spare_bytes(&self) -> usize {
        self.serving_bytes().min(if self.is_busy() { self.room_bytes() / 2 } else { usize::MAX })
    }

    /// Runs `work`, which reserves up to `bytes` and runs no user's code, without failing a job.
    ///
    /// It waits for a turn only if the running job has not left that much.
    pub fn beside_jobs<R>(&self, bytes: usize, work: impl FnOnce() -> Result<R>) -> Result<R> {
        self.borrow(bytes, work).map(|(outcome, _)| outcome)
    }

    /// Like [`Self::beside_jobs`], for memory that outlasts `work`.
    pub fn borrow<R>(
        &self,
        bytes: usize,
        work: impl FnOnce() -> Result<R>,
    ) -> Result<(R, Loan<'_>)> {
        let serving = self.serving();
        if self.is_in_turn() {
            return Ok((work()?, Loan(serving, 0)));
        }
        serving.loans.fetch_add(1, Relaxed);
        let mut work = Some(work);
        let mut run = || work.take().map_or_else(|| Err(crate::turn::cancelled()), |work| work());
        loop {
            let fits = |lent: usize| Some(lent + bytes).filter(|&sum| sum < self.room_bytes());
            if serving.lent_bytes.fetch_update(Relaxed, Relaxed, fits).is_ok() {
                let loan = Loan(serving, bytes);
                return Ok((run()?, loan));
            }
            if let Some(outcome) = self.try_turn(Duration::from_millis(1), &mut run) {
                return Ok((outcome?, Loan(serving, 0)));
            }
            self.check_cancelled()?;
        }
    }

    /// A job that began before any serving has left only its room for bookkeeping.
    fn room_bytes(&self) -> usize {
        match self.usable_bytes() {
            ..LEAST_SHARED_BYTES => 0,
            usable_bytes => self.serving().left_bytes().max(usable_bytes / 64),
        }
    }

    /// Settles what the operation that now begins must leave.
    pub(crate) fn plan_serving(&self) {
        let (serving, pool) = (self.serving(), self.pool());
        let (seen, since) = &mut *serving.last_use.lock();
        let uses = serving.loans.load(Relaxed) + pool.point_hits();
        if std::mem::replace(seen, uses) != uses {
            *since = Some(Instant::now());
        } else if since.take_if(|since| since.elapsed() > GRACE).is_some() {
            pool.forget_hot_pages();
        }
        let wanted_bytes = since.map_or(0, |_| UNITS * self.serving_bytes() + pool.hot_bytes());
        let most_bytes = self.usable_bytes().saturating_sub(LEAST_SHARED_BYTES) / 3;
        serving.left_bytes.store(wanted_bytes.min(most_bytes), Relaxed);
    }
}
