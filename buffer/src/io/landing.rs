//! Reads that another machine answers: the memory is lent to whoever receives the bytes.

use super::Span;
use crate::{Error, ErrorKind, Result};
use parking_lot::Mutex;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

/// The memory of a read under way. Its reader waits until this is finished or dropped.
pub struct Landing {
    spans: Vec<Span>,
    outcome: SyncSender<Result<()>>,
}

/// Waits for its [`Landing`] to end, even when dropped.
pub(super) struct Arrival(Mutex<Receiver<Result<()>>>);

impl Landing {
    /// # Safety
    /// The spans must stay valid and otherwise unused until the arrival is waited for or dropped.
    pub(super) unsafe fn new(spans: Vec<Span>) -> (Self, Arrival) {
        let (outcome, arrival) = sync_channel(1);
        (Self { spans, outcome }, Arrival(Mutex::new(arrival)))
    }

    /// Lends `target` to `start`, and waits until the landing has ended.
    pub fn wait_on(target: &mut [u8], start: impl FnOnce(Self)) -> Result<()> {
        let spans = vec![Span { start: target.as_mut_ptr(), bytes: target.len() }];
        // SAFETY: `target` stays borrowed until the arrival is gone, also if `start` panics.
        let (landing, arrival) = unsafe { Self::new(spans) };
        start(landing);
        arrival.wait()
    }

    /// How many bytes are wanted.
    pub fn size_bytes(&self) -> usize {
        self.spans.iter().map(|span| span.bytes).sum()
    }

    /// Puts `bytes` at `offset` in the read. What lies past its end is left out.
    pub fn fill(&mut self, mut offset: usize, mut bytes: &[u8]) {
        for span in &self.spans {
            let skipped = offset.min(span.bytes);
            let (now, later) = bytes.split_at(bytes.len().min(span.bytes - skipped));
            // SAFETY: the range is inside the span, which only this landing may use.
            unsafe { span.start.add(skipped).copy_from_nonoverlapping(now.as_ptr(), now.len()) };
            (offset, bytes) = (offset - skipped, later);
        }
    }

    /// Gives the memory back.
    pub fn finish(self, outcome: Result<()>) {
        // The arrival outlives the landing.
        let _ = self.outcome.send(outcome);
    }
}

impl Arrival {
    pub(super) fn wait(self) -> Result<()> {
        self.0
            .lock()
            .recv()
            .unwrap_or_else(|_| Err(Error::new(ErrorKind::Io, "a read got no answer")))
    }
}

impl Drop for Arrival {
    fn drop(&mut self) {
        while self.0.lock().recv().is_ok() {}
    }
}
