//! Keeps the memory of full batches for the next ones. The allocator would give it back to the
//! kernel, and faulting it in again costs more than sending it.

use crate::link::BATCHES_AHEAD;
use crate::message::HEADER_BYTES;
use parking_lot::Mutex;

/// Enough for one channel in both directions.
const MAX_KEPT: usize = 2 * BATCHES_AHEAD;
/// For the headers of a batch and of its message.
const SLACK_BYTES: usize = 2 * HEADER_BYTES;

/// The memory of batches that have been sent or read.
pub struct Spares {
    capacity: usize,
    kept: Mutex<Vec<Vec<u8>>>,
}

impl Spares {
    /// For batches of this size.
    pub fn new(batch_bytes: usize) -> Self {
        Self { capacity: batch_bytes + SLACK_BYTES, kept: Mutex::default() }
    }

    /// The most that is kept.
    pub fn memory_bytes(&self) -> usize {
        MAX_KEPT * self.capacity
    }

    /// `len` bytes to overwrite, with room for `capacity`.
    pub fn take(&self, len: usize, capacity: usize) -> Vec<u8> {
        let mut bytes = match (self.capacity / 2..=self.capacity).contains(&capacity) {
            true => self.kept.lock().pop().unwrap_or_else(|| Vec::with_capacity(self.capacity)),
            false => Vec::with_capacity(capacity),
        };
        bytes.resize(len, 0);
        bytes
    }

    /// Keeps the memory of a full batch, if there is room.
    pub fn give(&self, bytes: Vec<u8>) {
        let mut kept = self.kept.lock();
        if bytes.capacity() == self.capacity && kept.len() < MAX_KEPT {
            kept.push(bytes);
        }
    }
}
