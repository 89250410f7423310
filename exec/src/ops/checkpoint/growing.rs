//! Records that only grow. Each checkpoint adds a file of the new ones, and rewrites none.

use super::{LoopState, Reader, Saver};
use crate::api::{Data, Pair};
use crate::context::JobContext;
use crate::data::Records;
use crate::data::spill_buffer::{SpillBuffer, SpillWriter};
use kwalk_buffer::Result;

pub(crate) struct SavedRecords<'a, K, V> {
    job: &'a JobContext,
    /// How many files there are. The operation's own file must say so, or they do not count.
    pub files: u64,
    /// What it may yet take, with one more stream of records.
    pub memory_bytes: usize,
    /// This rank's share of what they hold.
    kept: SpillWriter<Pair<K, V>>,
}

impl<'a, K: Data, V: Data> SavedRecords<'a, K, V> {
    pub fn new(job: &'a JobContext) -> Result<Self> {
        let offered_bytes = job.memory().part(16);
        let memory_bytes = 2 * SpillWriter::<Pair<K, V>>::memory_bytes(offered_bytes);
        Ok(Self {
            job,
            files: 0,
            memory_bytes,
            kept: SpillWriter::new(job.runtime(), 1, offered_bytes)?,
        })
    }

    /// Collective. Reads so many of the `files` of `saver`.
    pub fn restore(&mut self, saver: &Saver<'_>, files: u64) -> Result<()> {
        (0..files).try_for_each(|file| {
            let records = saver.part(file).restore(|reader| take_records(self.job, reader))?;
            records.into_iter().try_for_each(|records| self.keep(records))
        })
    }

    /// Collective.
    pub fn add(&mut self, saver: &Saver<'_>, new: Records<K, V>) -> Result<()> {
        saver.part(self.files).save(|writer| new.save(writer))?;
        self.keep(new)
    }

    fn keep(&mut self, file: Records<K, V>) -> Result<()> {
        self.files += 1;
        let mut parts = file.parts.iter();
        parts.try_for_each(|part| part.for_each_block(self.job.runtime(), |it| self.kept.push(it)))
    }

    pub fn finish(self) -> Result<SpillBuffer<Pair<K, V>>> {
        self.kept.finish()
    }
}

/// Collective.
pub(crate) fn take_records<K: Data, V: Data>(
    job: &JobContext,
    reader: &mut Reader<'_>,
) -> Result<Records<K, V>> {
    let mut records = Records::empty(job);
    records.restore(reader).map(|()| records)
}
