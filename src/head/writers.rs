//! The order among one graph's writers, and their shared hold on the store's lock.

use kwalk_buffer::{Activity, DirectoryLock, POLL_INTERVAL, Result, Runtime};
use kwalk_storage::Store;
use parking_lot::{Condvar, Mutex};
use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How long the next writer waits for one that does no work on any graph.
const PATIENCE: Duration = Duration::from_secs(3);

/// What the writers among a graph and its clones share.
#[derive(Default)]
pub(crate) struct Writers {
    /// The store's lock, while there are claims, and how many those are.
    lock: Mutex<(Option<DirectoryLock>, usize)>,
    queue: Mutex<Queue>,
    moved: Condvar,
}

#[derive(Default)]
struct Queue {
    /// The first one may write.
    tickets: VecDeque<(u64, Activity)>,
    issued: u64,
}

/// Keeps other graphs and processes from writing, but not this graph's threads.
pub(crate) struct Claim(Arc<Writers>);

/// A place in the queue of writers.
pub(crate) struct Ticket(Arc<Writers>, u64);

impl Writers {
    /// Fails at once if another graph or process is writing.
    pub fn claim(self: &Arc<Self>, runtime: &Runtime, store: &Store) -> Result<Claim> {
        let (lock, claims) = &mut *self.lock.lock();
        if lock.is_none() {
            *lock = Some(store.lock(runtime)?);
        }
        *claims += 1;
        Ok(Claim(self.clone()))
    }

    /// Waits until the writers that came earlier are done.
    ///
    /// One of them may be in the user's code, waiting for this very call. So a writer that stays
    /// idle is overtaken, and finds at its commit that the version has changed.
    pub fn queue_up(self: &Arc<Self>, runtime: &Runtime) -> Result<Ticket> {
        runtime.require_no_turn()?;
        let ticket = self.issue();
        let (mut last_seen, mut since) = (None, Instant::now());
        loop {
            let mut queue = self.queue.lock();
            let place = queue.tickets.iter().position(|(number, _)| *number == ticket.1);
            let Some(place @ 1..) = place else { return Ok(ticket) };
            let (first, activity) = &queue.tickets[0];
            let seen = activity.idle_mark().map(|mark| (*first, mark));
            if seen.is_none() || std::mem::replace(&mut last_seen, seen) != seen {
                since = Instant::now();
            } else if place == 1 && since.elapsed() > PATIENCE {
                queue.tickets.pop_front();
                return Ok(ticket);
            }
            self.moved.wait_for(&mut queue, POLL_INTERVAL);
            drop(queue);
            runtime.check_cancelled()?;
        }
    }

    /// Like [`Self::queue_up`], but gives up at the `deadline`. So it may be called in a turn.
    pub fn queue_until(self: &Arc<Self>, deadline: Instant) -> Option<Ticket> {
        let ticket = self.issue();
        let is_behind =
            |queue: &mut Queue| queue.tickets.front().is_some_and(|it| it.0 != ticket.1);
        let mut queue = self.queue.lock();
        self.moved.wait_while_until(&mut queue, is_behind, deadline);
        let is_first = !is_behind(&mut queue);
        drop(queue);
        is_first.then_some(ticket)
    }

    fn issue(self: &Arc<Self>) -> Ticket {
        let (mut queue, own) = (self.queue.lock(), Activity::current());
        // A writer on this thread is certain to wait for this one.
        queue.tickets.retain(|(_, activity)| !activity.is_same(&own));
        queue.issued += 1;
        let number = queue.issued;
        queue.tickets.push_back((number, own));
        Ticket(self.clone(), number)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let (lock, claims) = &mut *self.0.lock.lock();
        *claims -= 1;
        lock.take_if(|_| *claims == 0);
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.0.queue.lock().tickets.retain(|(number, _)| *number != self.1);
        self.0.moved.notify_all();
    }
}
