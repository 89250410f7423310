//! Walks as text, with a line of ids for each.

use super::edges::push_id;
use super::output::Buffered;
use super::{Cell, Target};
use kwalk_buffer::{Budget, Result};

/// Writes walks a vertex at a time. The file appears on [`WalkWriter::finish`].
pub struct WalkWriter {
    buffer: Buffered,
    has_line: bool,
}

impl WalkWriter {
    /// Whether the name of `target` asks for such lines rather than for a table.
    pub fn suits(target: &Target) -> bool {
        target.extension().0 == "txt"
    }

    /// Starts a file, in the memory of a [table](super::TableWriter::create) of text.
    pub fn create(target: Target, budget: &Budget) -> Result<Self> {
        Ok(Self { buffer: Buffered::create(target, budget)?, has_line: false })
    }

    /// Appends the vertex at `step`, of which 0 starts a walk. An id with a space is quoted as in JSON.
    #[inline]
    pub fn write(&mut self, step: u64, id: Cell<'_>) -> Result<()> {
        if std::mem::replace(&mut self.has_line, true) {
            self.buffer.bytes.push(if step == 0 { b'\n' } else { b' ' });
        }
        push_id(&mut self.buffer, id)
    }

    /// Completes the file.
    pub fn finish(mut self) -> Result<()> {
        self.buffer.bytes.extend(self.has_line.then_some(b'\n'));
        self.buffer.finish()
    }
}
