//! Appends frames to a log, and starts one in a store that has none.

use super::frames::{self, LogEnd};
use crate::{FORMAT_VERSION, Snapshot, Store, directory, manifest};
use kwalk_buffer::{File, OpenMode, Result, Runtime, SECTOR_BYTES, unique_tag};
use std::io::ErrorKind::PermissionDenied;
use std::path::Path;
use std::sync::Arc;

/// The way to one log's end. Each use needs the store's lock.
pub struct LogWriter {
    file: Arc<File>,
    /// The same file, as the snapshots that this writer is for have it open.
    read_as: Option<Arc<File>>,
    directory: std::path::PathBuf,
    closed_bytes: u64,
}

impl Snapshot {
    /// The same with a log, which is made if need be, and a writer of it. There is none if the store
    /// has no directory, or if only another user may write to its log.
    ///
    /// The caller has the store's lock, and this is the latest version.
    pub fn open_writer(&self, runtime: &Runtime) -> Result<Option<(Self, LogWriter)>> {
        let Some(path) = &self.store.directory else { return Ok(None) };
        directory::remove_unused(runtime, path, &self.store, false);
        directory::remove_dead_imports(runtime, path);
        let (snapshot, tag) = match self.store.log_tag {
            Some(tag) => {
                // Whoever wrote the manifest may have died before its name was durable.
                runtime
                    .disk()
                    .sync_dir(path)
                    .map_err(|cause| manifest::cannot_commit(path, &cause))?;
                (self.clone(), tag)
            }
            None => {
                let (tag, store) = (unique_tag().max(1), &self.store);
                let start = || start_log(runtime, path, Store::clone(store), tag);
                (
                    Self::from(runtime.beside_jobs(store.index_bytes(), start)?)
                        .with_log(runtime)?,
                    tag,
                )
            }
        };
        match runtime.open(&directory::log_path(path, tag), OpenMode::WriteCached, tag) {
            Err(error)
                if error.io_kind() == Some(PermissionDenied) && self.store.log_tag.is_some() =>
            {
                Ok(None)
            }
            file => {
                let (read_as, closed_bytes) =
                    (snapshot.log.clone(), snapshot.store.closed_log_bytes);
                let writer =
                    LogWriter { file: file?, read_as, directory: path.clone(), closed_bytes };
                Ok(Some((snapshot, writer)))
            }
        }
    }
}

/// The manifest names the log, so that one that is missing cannot pass for an empty one.
fn start_log(runtime: &Runtime, path: &Path, store: Store, tag: u64) -> Result<Store> {
    let mut store =
        Store { log_tag: Some(tag), closed_log_bytes: 0, format_version: FORMAT_VERSION, ..store };
    let (log, mut may_be_listed) = (directory::log_path(path, tag), false);
    let outcome = directory::create(runtime, &log, tag)?.sync().and_then(|()| {
        manifest::replace(runtime, path, &mut store, || {
            may_be_listed = true;
            Ok(())
        })
    });
    if !may_be_listed {
        let _ = runtime.disk().remove(&log);
        let _ = runtime.disk().remove(&path.join(directory::NEXT_MANIFEST));
    }
    outcome.map(|()| store)
}

impl LogWriter {
    /// Whether it writes to the log of `snapshot`.
    pub fn is_for(&self, snapshot: &Snapshot) -> bool {
        self.read_as
            .as_ref()
            .zip(snapshot.log.as_ref())
            .is_some_and(|(own, log)| Arc::ptr_eq(own, log))
    }

    /// Writes `commits` at the log's `end`, makes them durable, and returns the new end.
    pub fn append(&self, runtime: &Runtime, end: LogEnd, commits: &[u8]) -> Result<LogEnd> {
        let (file, io) = (&self.file, runtime.io());
        if !end.is_synced && end.offset > self.closed_bytes {
            // Its writer may have died, or its sync have failed, and then only writing it again helps.
            let len = (end.offset - end.last.0) as usize;
            runtime.beside_jobs(len, || {
                let mut last =
                    kwalk_buffer::Buffer::zeroed(runtime.budget(), len, "the store's log")?;
                file.read_cached(end.last.0, &mut last)?;
                io.write_cached(file, end.last.0, &last)
            })?;
            file.sync_data()?;
        }
        let frame = frames::encode(file.tag(), end.offset, commits);
        let mut after = end.after(&frame);
        // A write that does not lengthen the file is quicker to sync, so it grows by whole sectors.
        if after.offset > end.file_bytes {
            after.file_bytes = after.offset.next_multiple_of(SECTOR_BYTES as u64);
            io.write_cached(
                file,
                after.offset,
                &vec![0; (after.file_bytes - after.offset) as usize],
            )?;
        }
        io.write_cached(file, end.offset, &frame)?;
        file.sync_data().map_err(|error| {
            error.at(format_args!(
                "{} was changed, but may not keep the change",
                self.directory.display()
            ))
        })?;
        Ok(LogEnd { is_synced: true, ..after })
    }

    /// If this writer's commit is the `latest`, cuts the log off after it and has the manifest say so.
    /// Damage to the last commit can then be told from a write that a crash cut short.
    pub fn close(self, runtime: &Runtime, latest: &Snapshot) -> Result<()> {
        let end = latest.log_end;
        if !self.is_for(latest) || !end.is_synced {
            return Ok(());
        }
        self.file.set_size(end.offset)?;
        let mut store = Store { closed_log_bytes: end.offset, ..Store::clone(&latest.store) };
        runtime.beside_jobs(store.index_bytes(), || {
            manifest::replace(runtime, &self.directory, &mut store, || Ok(()))
        })
    }
}
