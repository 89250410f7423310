//! The write-ahead log: the commits that a store's pages do not have yet.

mod frames;
mod record;
mod writer;

pub use frames::LogEnd;
pub use writer::LogWriter;

pub(crate) use record::{put_commit, put_entries};

use crate::delta::{ByPart, Delta, Entries};
use crate::{Snapshot, directory};
use frames::Frames;
use kwalk_buffer::{File, KIB, OpenMode, Result, Runtime};
use record::Shape;
use std::path::Path;

/// The entries of small commits are sorted together, until they take this much.
const BATCH_BYTES: usize = 128 * KIB;

impl Snapshot {
    /// The same, which has only its pages so far, with the commits in their log.
    pub(crate) fn with_log(mut self, runtime: &Runtime) -> Result<Self> {
        let Some((path, tag)) = self.store.directory.as_ref().zip(self.store.log_tag) else {
            return Ok(self);
        };
        self.log =
            Some(runtime.open(&directory::log_path(path, tag), OpenMode::ReadCached, tag)?);
        self.read_on(runtime)
    }

    /// Whether the log that it has open is the one in `directory`, which a copy may have replaced.
    pub(crate) fn has_log_in(&self, runtime: &Runtime, directory: &Path) -> Result<bool> {
        let Some(log) = &self.log else { return Ok(true) };
        match runtime.open(&directory::log_path(directory, log.tag()), OpenMode::ReadCached, 0) {
            Err(error) if error.io_kind() == Some(std::io::ErrorKind::NotFound) => Ok(false),
            named => Ok(named?.inode()?.map(|it| it.id) == log.inode()?.map(|it| it.id)),
        }
    }

    /// The same, with the commits that the log has gained.
    pub(crate) fn read_on(mut self, runtime: &Runtime) -> Result<Self> {
        let Some(file) = self.log.clone() else { return Ok(self) };
        let durable_bytes = self.store.closed_log_bytes.max(self.log_end.durable_bytes());
        if !self.log_end.is_in(&file)? {
            (self.delta, self.log_end) = (Delta::none(&self.store), LogEnd::default());
        }
        let mut frames = Frames::new(runtime, &file, self.log_end)?;
        if !frames.is_idle()? {
            let new_bytes = frames.end.file_bytes.saturating_sub(self.log_end.offset) as usize;
            let bytes = self.delta.memory_bytes() + 4 * new_bytes;
            runtime.beside_jobs(bytes, || self.replay(runtime, &file, &mut frames))?;
        }
        if frames.end.offset < durable_bytes {
            return Err(frames::damaged(
                &file,
                frames.end.offset,
                "fails its checksum, or is cut short",
            ));
        }
        Ok(Self { log_end: frames.end, ..self })
    }

    fn replay(&mut self, runtime: &Runtime, file: &File, frames: &mut Frames<'_>) -> Result<()> {
        let (shape, budget, delta) = (Shape::of(&self.store), runtime.budget(), &mut self.delta);
        let batch_bytes = BATCH_BYTES.min(runtime.serving_bytes() / 4);
        let (mut entries, mut offset) = (ByPart::<Entries>::default(), frames.end.offset);
        while let Some(mut commits) = frames.next()? {
            while !commits.is_empty() {
                let totals = shape.take_commit(&mut commits, delta.totals, &mut entries);
                delta.totals =
                    totals.ok_or_else(|| frames::damaged(file, offset, "makes no sense"))?;
                if entries.memory_bytes() > batch_bytes {
                    delta.insert(budget, &mut std::mem::take(&mut entries))?;
                }
            }
            offset = frames.end.offset;
        }
        delta.insert(budget, &mut entries)
    }
}
