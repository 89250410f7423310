//! A disk in memory that fails on demand, and forgets what was not synced when its power is cut.
//!
//! Every operation is one *step*. All chance comes from the seed, so a run on one thread replays.

mod state;

use crate::{DirectoryLock, Disk, DiskFile, OpenMode};
use parking_lot::Mutex;
use state::{Edit, Node, State};
use std::io::{self, ErrorKind, IoSliceMut};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// What goes wrong at a step.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    /// The step fails. If it syncs a file, the writes that it should have saved never will be.
    Error,
    /// From this step on, nothing that needs space succeeds.
    Full,
    /// From this step on, every other read or write stops short.
    Short,
    /// The process dies: from this step on, nothing succeeds.
    Halt,
}

/// The simulated disk. It starts with the empty directory `/`. Clones share it.
#[derive(Clone)]
pub struct SimulatedDisk(Arc<Mutex<State>>);

struct Handle(SimulatedDisk, usize);
struct Lock(SimulatedDisk, usize);

impl SimulatedDisk {
    /// An empty disk.
    pub fn new(seed: u64) -> Self {
        Self(Arc::new(Mutex::new(State::new(seed))))
    }

    /// Lets `steps` more steps pass, and has `fault` strike at the next.
    pub fn fail_after(&self, steps: u64, fault: Fault) {
        self.0.lock().plan = Some((steps, fault));
    }

    /// Makes the disk say that it has this much room. Writes are not held to it.
    pub fn report_free_bytes(&self, bytes: u64) {
        self.0.lock().free_bytes = Some(bytes);
    }

    /// Ends any fault, and says whether one had struck.
    pub fn recover(&self) -> bool {
        let mut state = self.0.lock();
        state.plan = None;
        state.struck.take().is_some()
    }

    /// Another disk with the same contents, synced or not, and no open file.
    pub fn copy(&self, seed: u64) -> Self {
        Self(Arc::new(Mutex::new(self.0.lock().copy(seed))))
    }

    /// The disk as a power cut might leave it. Each unsynced write is kept, dropped or torn, and
    /// each unsynced change to a directory is kept or dropped, whatever became of earlier ones.
    pub fn after_power_cut(&self, seed: u64) -> Self {
        let copy = self.copy(seed);
        copy.0.lock().cut_power();
        copy
    }

    /// Lets `change` read or damage a file, behind the back of whoever has it open.
    pub fn tamper<R>(&self, path: &Path, change: impl FnOnce(&mut Vec<u8>) -> R) -> io::Result<R> {
        let mut state = self.0.lock();
        let node = state.find(path)?;
        let file = &mut state.nodes[node];
        let outcome = change(&mut file.now.bytes);
        (file.durable, file.unsynced) = (file.now.clone(), Vec::new());
        Ok(outcome)
    }

    fn step(&self, needs_space: bool) -> io::Result<parking_lot::MutexGuard<'_, State>> {
        let mut state = self.0.lock();
        state.step(needs_space).map(|()| state)
    }

    fn create(&self, path: &Path, is_directory: bool) -> io::Result<usize> {
        let mut state = self.step(true)?;
        let (parent, name) = state.find_parent(path)?;
        if state.find(path).is_ok() {
            return Err(ErrorKind::AlreadyExists.into());
        }
        let node = state.add(Node { is_directory, ..Node::default() });
        state.edit(parent, Edit::Entries(vec![(name, Some(node))]));
        Ok(node)
    }
}

impl Disk for SimulatedDisk {
    fn open(&self, path: &Path, mode: OpenMode) -> io::Result<Box<dyn DiskFile>> {
        let node = match mode {
            OpenMode::Read | OpenMode::ReadCached | OpenMode::WriteCached => {
                self.step(false)?.find(path)?
            }
            OpenMode::Create | OpenMode::CreatePrivate => self.create(path, false)?,
            OpenMode::Unnamed => {
                let mut state = self.step(true)?;
                state.find_directory(path)?;
                state.add(Node { is_unnamed: true, ..Node::default() })
            }
        };
        Ok(Box::new(Handle(self.clone(), node)))
    }

    fn create_dir(&self, path: &Path) -> io::Result<()> {
        self.create(path, true).map(drop)
    }

    fn list(&self, directory: &Path) -> io::Result<Vec<PathBuf>> {
        let state = self.step(false)?;
        let entries = &state.nodes[state.find_directory(directory)?].now.entries;
        Ok(entries.iter().map(|(name, _)| directory.join(name)).collect())
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let mut state = self.step(false)?;
        let ((parent, old), (other, new)) = (state.find_parent(from)?, state.find_parent(to)?);
        let node = state.find(from)?;
        if parent != other {
            return Err(ErrorKind::CrossesDevices.into());
        }
        state.find(to).map_or(Ok(()), |replaced| state.require_no_entries(replaced))?;
        state.edit(parent, Edit::Entries(vec![(old, None), (new, Some(node))]));
        Ok(())
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        let mut state = self.step(false)?;
        state.require_no_entries(state.find(path)?)?;
        let (parent, name) = state.find_parent(path)?;
        state.edit(parent, Edit::Entries(vec![(name, None)]));
        Ok(())
    }

    fn sync_dir(&self, directory: &Path) -> io::Result<()> {
        let mut state = self.step(false)?;
        let node = state.find_directory(directory)?;
        state.nodes[node].sync();
        Ok(())
    }

    fn lock(&self, directory: &Path) -> io::Result<DirectoryLock> {
        let mut state = self.step(false)?;
        let node = state.find_directory(directory)?;
        if std::mem::replace(&mut state.nodes[node].is_locked, true) {
            return Err(ErrorKind::WouldBlock.into());
        }
        Ok(Box::new(Lock(self.clone(), node)))
    }

    fn free_bytes(&self, _: &Path) -> Option<u64> {
        self.0.lock().free_bytes
    }
}

impl DiskFile for Handle {
    fn read_at(&self, targets: &mut [IoSliceMut<'_>], offset: u64) -> io::Result<usize> {
        let mut state = self.0.step(false)?;
        let allowed_bytes = state.transfer_bytes(targets.iter().map(|target| target.len()).sum());
        let rest = state.nodes[self.1].now.bytes.get(offset as usize..).unwrap_or_default();
        io::Read::read_vectored(&mut &rest[..rest.len().min(allowed_bytes)], targets)
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<usize> {
        let mut state = self.0.step(true)?;
        let allowed_bytes = state.transfer_bytes(bytes.len());
        state.edit(self.1, Edit::Write(offset as usize, bytes[..allowed_bytes].to_vec()));
        Ok(allowed_bytes)
    }

    fn sync(&self) -> io::Result<()> {
        let mut state = self.0.0.lock();
        let outcome = state.step(true);
        match (&outcome, state.struck) {
            (Ok(()), _) => state.nodes[self.1].sync(),
            (Err(_), Some(Fault::Halt)) => {}
            (Err(_), _) => state.nodes[self.1].unsynced.clear(),
        }
        outcome
    }

    fn size_bytes(&self) -> io::Result<u64> {
        Ok(self.0.step(false)?.nodes[self.1].now.bytes.len() as u64)
    }

    fn set_size(&self, bytes: u64) -> io::Result<()> {
        self.0.step(false).map(|mut state| state.edit(self.1, Edit::Resize(bytes as usize)))
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        let node = &mut self.0.0.lock().nodes[self.1];
        if node.is_unnamed {
            *node = Node::default();
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        self.0.0.lock().nodes[self.1].is_locked = false;
    }
}
