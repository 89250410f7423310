//! Keeps a forked child away from what belongs to its parent.

use kwalk::{Error, ErrorKind, Result};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// This process's id, which a look-up then need not ask the system for.
static PROCESS: AtomicU32 = AtomicU32::new(0);

/// The package calls this as it is imported, and in every forked child.
#[pyo3::pyfunction]
pub fn note_process() {
    PROCESS.store(std::process::id(), Relaxed);
}

/// A value that only the process that made it may use or drop.
///
/// A forked child has none of the workers, so using a graph there would hang. It also shares the
/// parent's scratch files and I/O rings, which dropping a graph would disturb.
pub struct ProcessBound<T> {
    process: u32,
    /// Absent only while being dropped.
    value: Option<T>,
}

impl<T> ProcessBound<T> {
    pub fn new(value: T) -> Self {
        Self { process: std::process::id(), value: Some(value) }
    }

    pub fn get(&self) -> Result<&T> {
        self.value.as_ref().filter(|_| self.process == PROCESS.load(Relaxed)).ok_or_else(|| {
            let message = "a graph and its results cannot be used in a forked child process; \
                           keep the graph with store=..., and call Graph.open in the child";
            Error::new(ErrorKind::Unsupported, message)
        })
    }
}

impl<T> Drop for ProcessBound<T> {
    fn drop(&mut self) {
        if self.process != std::process::id() {
            std::mem::forget(self.value.take());
        }
    }
}
