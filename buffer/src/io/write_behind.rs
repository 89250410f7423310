//! Double buffering for writers: one buffer fills while the other is on its way to the disk.

use crate::{Budget, Buffer, File, Io, Pending, Result};
use std::sync::Arc;

/// A pair of buffers that take turns.
pub struct WriteBehind {
    /// The buffer being filled.
    pub filling: Buffer<u8>,
    spare: Option<Buffer<u8>>,
    writing: Option<Pending<Buffer<u8>>>,
    budget: Budget,
}

impl WriteBehind {
    /// Two empty buffers of `buffer_bytes` each.
    pub fn new(budget: &Budget, buffer_bytes: usize, purpose: &'static str) -> Result<Self> {
        let buffer = || Buffer::with_capacity(budget, buffer_bytes, purpose);
        Ok(Self {
            filling: buffer()?,
            spare: Some(buffer()?),
            writing: None,
            budget: budget.clone(),
        })
    }

    /// Starts writing the filled buffer, and makes the other one the empty buffer to fill.
    pub fn write(&mut self, io: &Io, file: &Arc<File>, offset: u64) -> Result<()> {
        self.settle()?;
        let mut next = match self.spare.take() {
            Some(spare) => spare,
            // A failed write took its buffer with it.
            None => Buffer::with_capacity(&self.budget, self.filling.capacity(), "a write buffer")?,
        };
        next.clear();
        self.writing = Some(io.write(file, offset, std::mem::replace(&mut self.filling, next)));
        Ok(())
    }

    /// Waits for the write under way, if any.
    pub fn settle(&mut self) -> Result<()> {
        if let Some(writing) = self.writing.take() {
            self.spare = Some(writing.wait()?);
        }
        Ok(())
    }
}
