//! What the crates that know no network need of the other ranks.

use crate::{Error, ErrorKind, File, RemoteFile, Result, Runtime};
use bytemuck::Pod;
use std::sync::Arc;

/// Sends a batch to a rank, this one too, and waits while that rank is behind.
pub type Post = Arc<dyn Fn(usize, &[u8]) -> Result<()> + Send + Sync>;

/// Posts all of one rank's batches.
pub type Dispatch<'a> = Box<dyn FnOnce(&Post) -> Result<()> + 'a>;

/// Takes in batches, on a thread of its own.
pub type Recipient<'a> = Box<dyn FnMut(&[u8]) -> Result<()> + Send + 'a>;

/// The ranks of a cluster. All must call its *collective* methods in the same order.
pub trait Peers: Send + Sync {
    /// This rank's number, from 0.
    fn rank(&self) -> usize;
    /// How many ranks there are.
    fn size(&self) -> usize;
    /// How large a batch should be.
    fn batch_bytes(&self) -> usize;
    /// Collective. Every rank's `part`, which should be small.
    fn gather_bytes(&self, part: &[u8]) -> Result<Vec<Vec<u8>>>;
    /// Collective. Runs `send`, while each batch that any rank posts to this one goes to one of
    /// `recipients`. It ends when all of those have come.
    fn exchange(&self, recipients: Vec<Recipient<'_>>, send: Dispatch<'_>) -> Result<()>;
    /// Collective, but does not wait. A stream of bytes to and from each other rank.
    fn streams(&self) -> Box<dyn Streams>;
    /// Collective, but does not wait. Lets the others read `files` once the ranks have next gathered.
    fn share(&self, runtime: &Runtime, files: Vec<Arc<File>>) -> Arc<dyn SharedFiles>;
}

/// Streams whose readers know what to expect. A writer waits while its reader is far behind.
pub trait Streams: Send {
    /// Appends to the stream to a rank.
    fn write(&mut self, to: usize, bytes: &[u8]) -> Result<()>;
    /// Sends what has been held back.
    fn flush(&mut self) -> Result<()>;
    /// Fills `bytes` from the stream from a rank.
    fn read(&mut self, from: usize, bytes: &mut [u8]) -> Result<()>;
}

impl dyn Streams {
    /// Writes one value.
    pub fn put<T: Pod>(&mut self, to: usize, value: T) -> Result<()> {
        self.write(to, bytemuck::bytes_of(&value))
    }

    /// Reads one value.
    pub fn take<T: Pod>(&mut self, from: usize) -> Result<T> {
        let mut value = T::zeroed();
        self.read(from, bytemuck::bytes_of_mut(&mut value)).map(|()| value)
    }
}

/// The files that the ranks have shared. This rank's can be read until it is dropped.
pub trait SharedFiles: Send + Sync {
    /// The file at `index` among those of `rank`.
    fn file_at(&self, rank: usize, index: usize) -> Box<dyn RemoteFile>;
}

impl Runtime {
    /// This rank's number, which is 0 if it is alone.
    pub fn rank(&self) -> usize {
        self.peers().map_or(0, Peers::rank)
    }

    /// How many ranks there are.
    pub fn ranks(&self) -> usize {
        self.peers().map_or(1, Peers::size)
    }

    /// Collective. Every rank's `part`.
    pub fn gather<T: Pod>(&self, part: T) -> Result<Vec<T>> {
        self.peers().map_or_else(|| Ok(vec![part]), |peers| peers.gather(part))
    }
}

impl dyn Peers + '_ {
    /// Collective. Every rank's `part`.
    pub fn gather<T: Pod>(&self, part: T) -> Result<Vec<T>> {
        let parts = self.gather_bytes(bytemuck::bytes_of(&part))?;
        let read = |part: &Vec<u8>| bytemuck::try_pod_read_unaligned(part).map_err(|_| diverged());
        parts.iter().map(read).collect()
    }
}

/// The error for ranks that are not at the same place in one program.
pub fn diverged() -> Error {
    let message = "the ranks have come to different operations; all must run the same program, \
                   from one thread each";
    Error::new(ErrorKind::Cluster, message)
}
