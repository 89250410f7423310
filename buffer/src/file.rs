//! An open file with the name that errors quote and the tag that checksums cover.

use crate::{DiskFile, Error, ErrorKind, Inode, RemoteFile, Result};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, IoSliceMut};

/// The bytes at the start of a sealed block that hold its checksum.
pub const CHECKSUM_BYTES: usize = 4;

/// An open file.
pub struct File {
    pub(crate) handle: Box<dyn DiskFile>,
    pub(crate) name: String,
    pub(crate) tag: u64,
    pub(crate) is_scratch: bool,
}

impl File {
    /// A file on another machine, whose blocks are sealed with `tag`.
    pub fn remote(file: Box<dyn RemoteFile>, name: String, tag: u64) -> Self {
        Self { handle: Box::new(file), name, tag, is_scratch: false }
    }

    /// Whether the file is on another machine.
    pub fn is_remote(&self) -> bool {
        self.handle.remote().is_some()
    }

    /// What messages call this file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number that tells this file's blocks from any other file's.
    pub fn tag(&self) -> u64 {
        self.tag
    }

    /// The file's length.
    pub fn size_bytes(&self) -> Result<u64> {
        self.handle.size_bytes().map_err(|cause| self.error("measure", &cause))
    }

    /// Which file this is, whatever its name, if the system tells.
    pub fn inode(&self) -> Result<Option<Inode>> {
        self.handle.inode().map_err(|cause| self.error("examine", &cause))
    }

    /// Makes completed writes durable. A failure must not be retried: the data may be gone.
    pub fn sync(&self) -> Result<()> {
        self.handle.sync().map_err(|cause| self.error("sync", &cause))
    }

    /// Like [`Self::sync`], for the file's bytes and length alone.
    pub fn sync_data(&self) -> Result<()> {
        self.handle.sync_data().map_err(|cause| self.error("sync", &cause))
    }

    /// Of a file that was opened as cached: fills `target` up to the file's end, and says how far.
    pub fn read_cached(&self, offset: u64, target: &mut [u8]) -> Result<usize> {
        let mut done = 0;
        while done < target.len() {
            let rest = &mut [IoSliceMut::new(&mut target[done..])];
            match self.handle.read_at(rest, offset + done as u64) {
                Ok(0) => break,
                Ok(more) => done += more,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => return Err(self.error("read", &cause)),
            }
        }
        Ok(done)
    }

    /// Grows or cuts the file.
    pub fn set_size(&self, bytes: u64) -> Result<()> {
        self.handle.set_size(bytes).map_err(|cause| self.error("resize", &cause))
    }

    pub(crate) fn error(&self, verb: &str, cause: &io::Error) -> Error {
        if let Some(relayed) = cause.get_ref().and_then(|inner| inner.downcast_ref::<Error>()) {
            return relayed.clone();
        }
        if cause.kind() == io::ErrorKind::UnexpectedEof {
            return Error::new(ErrorKind::Corrupt, format!("{} is cut short", self.name));
        }
        crate::limits::file_error(verb, &self.name, self.is_scratch, cause)
    }

    /// The error for a block at `offset` that is not what was written.
    pub fn damaged(&self, offset: u64, cause: &str) -> Error {
        let message = format!("{} is damaged: the page at byte {offset} {cause}", self.name);
        Error::new(ErrorKind::Corrupt, message)
    }
}

/// A checksum of `bytes` and of where they belong, so that a misplaced block fails too.
pub fn checksum(tag: u64, offset: u64, bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&tag.to_le_bytes());
    hasher.update(&offset.to_le_bytes());
    hasher.update(bytes);
    hasher.finalize()
}

/// Writes the checksum of the rest of `block` into its first bytes.
pub fn seal(tag: u64, offset: u64, block: &mut [u8]) {
    let (sum, body) = block.split_at_mut(CHECKSUM_BYTES);
    sum.copy_from_slice(&checksum(tag, offset, body).to_le_bytes());
}

/// Whether `block` is what [`seal`] left for this place.
pub fn is_sealed(tag: u64, offset: u64, block: &[u8]) -> bool {
    block
        .split_first_chunk()
        .is_some_and(|(sum, body)| u32::from_le_bytes(*sum) == checksum(tag, offset, body))
}

/// A random number for naming and tagging files.
pub fn unique_tag() -> u64 {
    RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now()))
}
