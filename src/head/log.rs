//! Group commit: the commits that arrive during one sync of the log share the next.
//!
//! Each is drafted on the one before it, and becomes visible only once it is durable.

use super::Head;
use kwalk_buffer::{Notice, Result};
use kwalk_storage::{Draft, LogWriter, Snapshot};
use parking_lot::MutexGuard;
use std::sync::{Arc, OnceLock};

/// The end of the log.
#[derive(Default)]
pub(super) struct Tail {
    /// The version after the commits that are on their way, if any are.
    tip: Option<Snapshot>,
    /// Those of them that no thread is writing yet.
    waiting: Group,
    is_flushing: bool,
    /// The thread that is flushing has it meanwhile.
    pub writer: Option<LogWriter>,
}

#[derive(Default)]
struct Group {
    commits: Vec<u8>,
    outcome: Arc<OnceLock<Result<()>>>,
}

/// A commit that has its place in the log.
#[must_use]
pub(crate) struct Pending<'a> {
    head: &'a Head,
    outcome: Arc<OnceLock<Result<()>>>,
    version: u64,
    warnings: Vec<Notice>,
}

impl Tail {
    pub fn is_idle(&self) -> bool {
        self.tip.is_none()
    }
}

impl Head {
    /// Queues what `make` drafts on the newest version, unless that must go into pages.
    ///
    /// The caller has a claim until the commit has ended.
    pub fn log(
        &self,
        make: impl FnOnce(&Snapshot) -> Result<Option<Draft>>,
    ) -> Result<Option<Pending<'_>>> {
        let (runtime, mut tail) = (&self.runtime, self.tail.lock());
        if tail.is_idle() && tail.writer.is_none() {
            // A commit that failed at its last step may have changed the store after all.
            self.move_to(self.latest().snapshot.latest(runtime)?);
        }
        let mut tip = tail.tip.clone().unwrap_or_else(|| self.latest().snapshot.clone());
        let Some(Draft { snapshot, effects, warnings }) = make(&tip)? else { return Ok(None) };
        if !self.latest().snapshot.has_log_room(tail.waiting.commits.len() + effects.len())? {
            return Ok(None);
        }
        let has_writer = tail.writer.as_ref().is_some_and(|writer| writer.is_for(&tip));
        if tip.store().is_durable() && tail.is_idle() && !has_writer {
            let Some((with_log, writer)) = tip.open_writer(runtime)? else { return Ok(None) };
            (tip, tail.writer) = (self.move_to(with_log).snapshot.clone(), Some(writer));
        }
        // A source that was cancelled may have ended early.
        runtime.check_cancelled()?;
        let next = tip.followed_by(&snapshot, &effects, &mut tail.waiting.commits);
        let (version, outcome) = (next.version(), tail.waiting.outcome.clone());
        tail.tip = Some(next);
        Ok(Some(Pending { head: self, outcome, version, warnings }))
    }

    /// The tail, once no commit is on its way.
    pub(super) fn idle_tail(&self) -> MutexGuard<'_, Tail> {
        let mut tail = self.tail.lock();
        while !tail.is_idle() {
            self.flush(&mut tail);
        }
        tail
    }

    /// Makes the waiting commits durable, or else waits for the thread that is flushing earlier ones.
    fn flush(&self, tail: &mut MutexGuard<'_, Tail>) {
        if tail.is_flushing {
            return self.flushed.wait(tail);
        }
        let Some(mut tip) = tail.tip.clone() else { return };
        let (group, writer) = (std::mem::take(&mut tail.waiting), tail.writer.take());
        let end = self.latest().snapshot.log_end;
        tail.is_flushing = true;
        let outcome = MutexGuard::unlocked(tail, || {
            writer.as_ref().map_or(Ok(end), |it| it.append(&self.runtime, end, &group.commits))
        });
        (tail.is_flushing, tail.writer) = (false, writer);
        match &outcome {
            Ok(end) => {
                tip.log_end = *end;
                self.move_to(tip);
            }
            // The later ones were drafted on these, and fail with them.
            Err(error) => _ = std::mem::take(&mut tail.waiting).outcome.set(Err(error.clone())),
        }
        if tail.waiting.commits.is_empty() {
            tail.tip = None;
        }
        let _ = group.outcome.set(outcome.map(drop));
        self.flushed.notify_all();
    }
}

impl Pending<'_> {
    /// Returns the commit's version, once it is durable.
    pub fn wait(self) -> Result<u64> {
        let mut tail = self.head.tail.lock();
        let outcome = loop {
            match self.outcome.get() {
                Some(outcome) => break outcome.clone(),
                None => self.head.flush(&mut tail),
            }
        };
        drop(tail);
        outcome?;
        self.warnings.iter().for_each(|warning| self.head.runtime.tell(warning));
        Ok(self.version)
    }
}
