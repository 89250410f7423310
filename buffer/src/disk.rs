//! The file system as kwalk sees it: two small traits that tests can wrap to inject faults.

use std::io::{self, IoSliceMut};
use std::path::{Path, PathBuf};

/// How [`Disk::open`] treats its path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OpenMode {
    /// An existing file, for reading.
    Read,
    /// The same through the system's page cache, which allows any offsets and lengths.
    ReadCached,
    /// An existing file, for reading and writing through that cache.
    WriteCached,
    /// A file that must not exist yet, for reading and writing.
    Create,
    /// Like [`Self::Create`], and only its owner may use it.
    CreatePrivate,
    /// A file with no name inside the given directory. It vanishes when closed, even by a kill.
    Unnamed,
}

impl OpenMode {
    pub(crate) fn is_cached(self) -> bool {
        matches!(self, Self::ReadCached | Self::WriteCached)
    }
}

/// Holds a directory's lock until it is dropped or its process dies.
pub type DirectoryLock = Box<dyn Send + Sync>;

/// Directories and the files in them.
pub trait Disk: Send + Sync {
    /// Opens a file.
    fn open(&self, path: &Path, mode: OpenMode) -> io::Result<Box<dyn DiskFile>>;
    /// Makes a directory that must not exist yet.
    fn create_dir(&self, path: &Path) -> io::Result<()>;
    /// Creates a file for those who may use `model`, and at no moment for anyone else.
    /// Without such a model, the file is as any new one.
    fn create_like(&self, path: &Path, _model: &Path) -> io::Result<Box<dyn DiskFile>> {
        self.open(path, OpenMode::Create)
    }
    /// Like [`Self::create_like`], for a directory.
    fn create_dir_like(&self, path: &Path, _model: &Path) -> io::Result<()> {
        self.create_dir(path)
    }
    /// The paths inside a directory.
    fn list(&self, directory: &Path) -> io::Result<Vec<PathBuf>>;
    /// Moves a file or directory in one step.
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;
    /// Removes a file or an empty directory.
    fn remove(&self, path: &Path) -> io::Result<()>;
    /// Makes a directory's entries durable.
    fn sync_dir(&self, directory: &Path) -> io::Result<()>;
    /// Takes a directory's one lock, or fails with [`io::ErrorKind::WouldBlock`] if it is held.
    fn lock(&self, directory: &Path) -> io::Result<DirectoryLock>;
    /// The space left under a directory, if the system tells.
    fn free_bytes(&self, directory: &Path) -> Option<u64>;
    /// Whether a directory's files take up memory rather than a disk.
    fn is_in_memory(&self, _directory: &Path) -> bool {
        false
    }
}

/// An open file. Unless it is cached, offsets, lengths and addresses are multiples of [`SECTOR_BYTES`](crate::SECTOR_BYTES).
pub trait DiskFile: Send + Sync {
    /// Reads into `targets` in turn, and may stop short.
    fn read_at(&self, targets: &mut [IoSliceMut<'_>], offset: u64) -> io::Result<usize>;
    /// Writes `bytes`, and may stop short.
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<usize>;
    /// Makes completed writes durable.
    fn sync(&self) -> io::Result<()>;
    /// The same, but for the file's times and permissions, which saves the disk a write.
    fn sync_data(&self) -> io::Result<()> {
        self.sync()
    }
    /// The file's length.
    fn size_bytes(&self) -> io::Result<u64>;
    /// Which file this is, whatever its name, if the system tells.
    fn inode(&self) -> io::Result<Option<Inode>> {
        Ok(None)
    }
    /// Grows or cuts the file.
    fn set_size(&self, bytes: u64) -> io::Result<()>;
    /// The descriptor that io_uring may use in place of the methods above, up to the byte `end`.
    fn descriptor(&self, _end: u64) -> Option<i32> {
        None
    }
    /// The way to read the file, if it is on another machine. The methods above then fail.
    fn remote(&self) -> Option<&dyn RemoteFile> {
        None
    }
    /// Whether transfers pass through the system's page cache.
    fn is_buffered(&self) -> bool {
        false
    }
}

/// A file apart from its names.
#[derive(Debug, Clone, Copy)]
pub struct Inode {
    /// The device, and the number on it.
    pub id: (u64, u64),
    /// How many names it has.
    pub links: u64,
}

/// A file on another machine, which can only be read.
pub trait RemoteFile: Send + Sync {
    /// Has `landing` filled from `offset`, without waiting for that.
    fn start_read(&self, offset: u64, landing: crate::Landing);
}

impl DiskFile for Box<dyn RemoteFile> {
    fn read_at(&self, _: &mut [IoSliceMut<'_>], _: u64) -> io::Result<usize> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn write_at(&self, _: &[u8], _: u64) -> io::Result<usize> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn sync(&self) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn size_bytes(&self) -> io::Result<u64> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn set_size(&self, _: u64) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn remote(&self) -> Option<&dyn RemoteFile> {
        Some(&**self)
    }
}
