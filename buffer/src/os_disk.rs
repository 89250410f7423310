//! The real file system, with direct I/O where it is allowed.

use crate::{DirectoryLock, Disk, DiskFile, Inode, OpenMode, copy_permissions, sys, unique_tag};
use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};
use std::fs::{self, DirBuilder, OpenOptions};
use std::io::{self, IoSliceMut};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

/// The operating system's files.
pub struct OsDisk;

struct OsFile {
    file: fs::File,
    direct: bool,
    /// The process's limit on a file that it writes. Passing it would raise a fatal signal.
    max_bytes: u64,
}

impl OsFile {
    fn boxed(file: fs::File, mode: OpenMode) -> Box<dyn DiskFile> {
        let limit = (mode != OpenMode::Read).then(|| getrlimit(Resource::Fsize).current);
        let max_bytes = limit.flatten().unwrap_or(u64::MAX);
        Box::new(Self {
            direct: !mode.is_cached() && sys::enable_direct_io(&file),
            file,
            max_bytes,
        })
    }

    fn require_room(&self, end: u64) -> io::Result<()> {
        if end <= self.max_bytes { Ok(()) } else { Err(Errno::FBIG.into()) }
    }
}

struct OsLock(fs::File);

impl Drop for OsLock {
    /// Closing is not enough, since a forked child may have a copy of the descriptor.
    fn drop(&mut self) {
        let _ = self.0.unlock();
    }
}

impl Disk for OsDisk {
    fn open(&self, path: &Path, mode: OpenMode) -> io::Result<Box<dyn DiskFile>> {
        let file = match mode {
            OpenMode::Read | OpenMode::ReadCached => fs::File::open(path)?,
            OpenMode::WriteCached => writable().open(path)?,
            OpenMode::Create => writable().create_new(true).open(path)?,
            OpenMode::CreatePrivate => private().create_new(true).open(path)?,
            OpenMode::Unnamed => open_unnamed(path)?,
        };
        Ok(OsFile::boxed(file, mode))
    }

    fn create_like(&self, path: &Path, model: &Path) -> io::Result<Box<dyn DiskFile>> {
        if !fs::exists(model)? {
            return self.open(path, OpenMode::Create);
        }
        let file = private().create_new(true).open(path)?;
        copy_permissions(&file, model).inspect_err(|_| drop(fs::remove_file(path)))?;
        Ok(OsFile::boxed(file, OpenMode::Create))
    }

    fn create_dir_like(&self, path: &Path, model: &Path) -> io::Result<()> {
        if !fs::exists(model)? {
            return self.create_dir(path);
        }
        DirBuilder::new().mode(0o700).create(path)?;
        let copied = fs::File::open(path).and_then(|handle| copy_permissions(&handle, model));
        copied.inspect_err(|_| drop(fs::remove_dir(path)))
    }

    fn create_dir(&self, path: &Path) -> io::Result<()> {
        fs::create_dir(path)
    }

    fn list(&self, directory: &Path) -> io::Result<Vec<PathBuf>> {
        fs::read_dir(directory)?.map(|entry| Ok(entry?.path())).collect()
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        if fs::symlink_metadata(path)?.is_dir() {
            fs::remove_dir(path)
        } else {
            fs::remove_file(path)
        }
    }

    fn sync_dir(&self, directory: &Path) -> io::Result<()> {
        use io::ErrorKind::{InvalidInput, Unsupported};
        match fs::File::open(directory)?.sync_all() {
            // Some file systems, such as CIFS, cannot sync a directory. There is no more to be done.
            Err(cause) if matches!(cause.kind(), InvalidInput | Unsupported) => Ok(()),
            outcome => outcome,
        }
    }

    fn lock(&self, directory: &Path) -> io::Result<DirectoryLock> {
        let handle = fs::File::open(directory)?;
        handle.try_lock()?;
        Ok(Box::new(OsLock(handle)))
    }

    fn free_bytes(&self, directory: &Path) -> Option<u64> {
        let status = rustix::fs::statvfs(directory).ok().filter(|status| status.f_blocks > 0)?;
        Some(status.f_bavail.saturating_mul(status.f_frsize))
    }

    fn is_in_memory(&self, directory: &Path) -> bool {
        sys::is_in_memory(directory)
    }
}

fn writable() -> OpenOptions {
    let mut options = OpenOptions::new();
    options.read(true).write(true);
    options
}

fn private() -> OpenOptions {
    let mut options = writable();
    options.mode(0o600);
    options
}

fn open_unnamed(directory: &Path) -> io::Result<fs::File> {
    if let Some(file) = sys::open_unnamed(&private(), directory) {
        return Ok(file);
    }
    let path = directory.join(format!(".kwalk-scratch-{:016x}", unique_tag()));
    let file = private().create_new(true).open(&path)?;
    fs::remove_file(&path)?;
    Ok(file)
}

impl DiskFile for OsFile {
    fn read_at(&self, targets: &mut [IoSliceMut<'_>], offset: u64) -> io::Result<usize> {
        Ok(rustix::io::preadv(&self.file, targets, offset)?)
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<usize> {
        self.require_room(offset + bytes.len() as u64)?;
        self.file.write_at(bytes, offset)
    }

    fn sync(&self) -> io::Result<()> {
        self.file.sync_all()
    }

    fn sync_data(&self) -> io::Result<()> {
        self.file.sync_data()
    }

    fn size_bytes(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len())
    }

    fn inode(&self) -> io::Result<Option<Inode>> {
        self.file.metadata().map(|it| Some(Inode { id: (it.dev(), it.ino()), links: it.nlink() }))
    }

    fn set_size(&self, bytes: u64) -> io::Result<()> {
        self.require_room(bytes)?;
        self.file.set_len(bytes)
    }

    fn descriptor(&self, end: u64) -> Option<i32> {
        self.require_room(end).ok().map(|()| self.file.as_raw_fd())
    }

    fn is_buffered(&self) -> bool {
        !self.direct
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_directory_that_cannot_be_synced_is_no_failure() {
        let refusal = fs::File::open("/proc").unwrap().sync_all().unwrap_err();
        assert_eq!(Errno::from_io_error(&refusal), Some(Errno::INVAL));
        OsDisk.sync_dir(Path::new("/proc")).unwrap();
        assert!(OsDisk.sync_dir(Path::new("/proc/absent")).is_err());
    }
}
