//! A disk that counts its reads and can cut its transfers short.

use kwalk_buffer::{Disk, DiskFile, IoBackend, OpenMode, OsDisk, Runtime, RuntimeOptions};
use proptest::prelude::*;
use std::io::{self, IoSliceMut};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub const BACKENDS: [IoBackend; 2] = [IoBackend::Auto, IoBackend::Pread];

pub fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = prop::test_runner::RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..Default::default() }
}

pub fn runtime(memory_bytes: usize, threads: usize, io: IoBackend) -> Runtime {
    Runtime::new(RuntimeOptions { io, ..RuntimeOptions::new(memory_bytes, threads) }).unwrap()
}

#[derive(Default)]
pub struct Tap {
    pub reads: AtomicUsize,
    /// Unless zero, no transfer moves more, and every third read is interrupted.
    pub limit_bytes: AtomicUsize,
    /// Unless zero, every read has this byte flipped.
    pub flipped_byte: AtomicUsize,
}

pub fn tapped_runtime(memory_bytes: usize) -> (Runtime, Arc<Tap>) {
    let tap = Arc::new(Tap::default());
    let disk = Arc::new(Tapped(OsDisk, tap.clone()));
    (Runtime::new(RuntimeOptions { disk, ..RuntimeOptions::new(memory_bytes, 1) }).unwrap(), tap)
}

impl Tap {
    fn limited(&self, bytes: usize) -> usize {
        match self.limit_bytes.load(Relaxed) {
            0 => bytes,
            limit_bytes => bytes.min(limit_bytes),
        }
    }
}

struct Tapped<T>(T, Arc<Tap>);

impl DiskFile for Tapped<Box<dyn DiskFile>> {
    fn read_at(&self, targets: &mut [IoSliceMut<'_>], offset: u64) -> io::Result<usize> {
        let tap = &self.1;
        if tap.reads.fetch_add(1, Relaxed).is_multiple_of(3) && tap.limit_bytes.load(Relaxed) > 0 {
            return Err(io::ErrorKind::Interrupted.into());
        }
        let read_bytes = self.0.read_at(targets, offset)?;
        if let byte @ 1.. = tap.flipped_byte.load(Relaxed) {
            targets[0][byte] ^= 1;
        }
        let kept_bytes = tap.limited(read_bytes);
        if kept_bytes < read_bytes {
            let bytes = targets.iter_mut().flat_map(|target| target.iter_mut());
            bytes.skip(kept_bytes).take(8192).for_each(|byte| *byte = 0xee);
        }
        Ok(kept_bytes)
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<usize> {
        let kept_bytes = self.1.limited(bytes.len());
        self.0.write_at(&bytes[..kept_bytes.next_multiple_of(4096)], offset).map(|_| kept_bytes)
    }

    fn sync(&self) -> io::Result<()> {
        self.0.sync()
    }

    fn size_bytes(&self) -> io::Result<u64> {
        self.0.size_bytes()
    }

    fn set_size(&self, bytes: u64) -> io::Result<()> {
        self.0.set_size(bytes)
    }
}

impl Disk for Tapped<OsDisk> {
    fn open(&self, path: &Path, mode: OpenMode) -> io::Result<Box<dyn DiskFile>> {
        Ok(Box::new(Tapped(self.0.open(path, mode)?, self.1.clone())))
    }

    fn create_dir(&self, path: &Path) -> io::Result<()> {
        self.0.create_dir(path)
    }

    fn list(&self, directory: &Path) -> io::Result<Vec<PathBuf>> {
        self.0.list(directory)
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.0.rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.0.remove(path)
    }

    fn sync_dir(&self, directory: &Path) -> io::Result<()> {
        self.0.sync_dir(directory)
    }

    fn lock(&self, directory: &Path) -> io::Result<kwalk_buffer::DirectoryLock> {
        OsDisk.lock(directory)
    }

    fn free_bytes(&self, directory: &Path) -> Option<u64> {
        self.0.free_bytes(directory)
    }
}
