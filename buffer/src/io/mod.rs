//! Transfers that run while the caller computes, over io_uring or plain positioned calls.
#![allow(unsafe_code)]

mod landing;
mod pread;
#[cfg(all(target_os = "linux", not(kwalk_portable)))]
mod uring;
mod write_behind;

pub use landing::Landing;
pub use write_behind::WriteBehind;

use crate::{Buffer, Error, ErrorKind, File, Remedy, Result, Setting};
use bytemuck::Pod;
use std::io;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Rings cost a descriptor each, so further workers share these.
const MAX_RINGS: usize = 16;

/// How the engine talks to the disk.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum IoBackend {
    /// io_uring where the system allows it, otherwise `pread`.
    #[default]
    Auto,
    /// io_uring, or an error.
    Uring,
    /// Blocking positioned reads and writes.
    Pread,
}

impl FromStr for IoBackend {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "auto" => Ok(Self::Auto),
            "uring" => Ok(Self::Uring),
            "pread" => Ok(Self::Pread),
            _ => {
                let message = format!("{name:?} is no I/O back end; choose auto, uring or pread");
                Err(Error::new(ErrorKind::InvalidArgument, message))
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Read,
    Write,
}

/// Memory that a request reads into or writes from, laid out as an `iovec`.
#[repr(C)]
#[derive(Clone, Copy)]
pub(crate) struct Span {
    pub start: *mut u8,
    pub bytes: usize,
}

// SAFETY: a span is only an address; `Io::start` obliges its caller to keep the memory alive.
unsafe impl Send for Span {}

/// One contiguous range of a file, scattered over memory.
pub(crate) struct Request {
    pub file: Arc<File>,
    pub direction: Direction,
    pub offset: u64,
    pub spans: Vec<Span>,
}

#[cfg_attr(any(not(target_os = "linux"), kwalk_portable), allow(dead_code))]
enum Ticket {
    Done(io::Result<()>),
    InFlight(usize),
    Remote(landing::Arrival),
}

/// The back end lost track of a request, so its memory may still be written to.
struct Lost(io::Error);

trait Backend: Send + Sync {
    /// # Safety
    /// The spans must stay valid and untouched until the ticket is done or waited for.
    unsafe fn submit(&self, request: Request) -> Ticket;
    fn wait(&self, slot: usize) -> Result<io::Result<()>, Lost>;
}

/// The queues of all workers, and their traffic counts.
pub struct Io {
    queues: Vec<Arc<dyn Backend>>,
    bytes_read: AtomicU64,
    bytes_written: AtomicU64,
}

impl Io {
    /// Also returns why io_uring was passed over, if `Auto` had to.
    pub(crate) fn new(backend: IoBackend, workers: usize) -> Result<(Self, Option<io::Error>)> {
        let blocking = || vec![Arc::new(pread::Pread) as Arc<dyn Backend>];
        let (queues, refusal) = match backend {
            IoBackend::Pread => (blocking(), None),
            _ => match (0..workers.min(MAX_RINGS)).map(|_| new_ring()).collect() {
                Ok(rings) => (rings, None),
                Err(cause) if backend == IoBackend::Auto => (blocking(), Some(cause)),
                Err(cause) => {
                    let error = Error::io("cannot set up io_uring", &cause);
                    let auto = [Setting::word("io", "auto")];
                    return Err(error.with_remedy(Remedy::new("{} falls back to pread", auto)));
                }
            },
        };
        Ok((Self { queues, bytes_read: 0.into(), bytes_written: 0.into() }, refusal))
    }

    /// Bytes asked of the disk so far.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Relaxed)
    }

    /// Bytes given to the disk so far.
    pub fn bytes_written(&self) -> u64 {
        self.bytes_written.load(Relaxed)
    }

    /// Starts filling the whole length of `buffer` from `offset`.
    pub fn read<T: Pod>(
        &self,
        file: &Arc<File>,
        offset: u64,
        buffer: Buffer<T>,
    ) -> Pending<Buffer<T>> {
        self.transfer(file, Direction::Read, offset, buffer)
    }

    /// Starts writing the whole length of `buffer` at `offset`.
    pub fn write<T: Pod>(
        &self,
        file: &Arc<File>,
        offset: u64,
        buffer: Buffer<T>,
    ) -> Pending<Buffer<T>> {
        self.transfer(file, Direction::Write, offset, buffer)
    }

    /// Fills `buffer` from a local file before returning, and so keeps no worker's queue waiting.
    pub fn read_now(&self, file: &Arc<File>, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.bytes_read.fetch_add(buffer.len() as u64, Relaxed);
        let spans = vec![Span { start: buffer.as_mut_ptr(), bytes: buffer.len() }];
        let request = Request { file: file.clone(), direction: Direction::Read, offset, spans };
        // SAFETY: the span is borrowed for the whole call.
        unsafe { pread::complete(&request, 0) }.map_err(|cause| file.error("read", &cause))
    }

    /// Writes any bytes at any place of a file that was opened with [`OpenMode::WriteCached`](crate::OpenMode::WriteCached).
    pub fn write_cached(&self, file: &File, mut offset: u64, mut bytes: &[u8]) -> Result<()> {
        self.bytes_written.fetch_add(bytes.len() as u64, Relaxed);
        while !bytes.is_empty() {
            match file.handle.write_at(bytes, offset) {
                Ok(0) => return Err(file.error("write", &io::ErrorKind::WriteZero.into())),
                Ok(done) => (bytes, offset) = (&bytes[done..], offset + done as u64),
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => return Err(file.error("write", &cause)),
            }
        }
        Ok(())
    }

    fn transfer<T: Pod>(
        &self,
        file: &Arc<File>,
        direction: Direction,
        offset: u64,
        mut buffer: Buffer<T>,
    ) -> Pending<Buffer<T>> {
        buffer.prepare_for_direct_io();
        let spans =
            vec![Span { start: buffer.start().as_ptr().cast(), bytes: size_of_val(&*buffer) }];
        // SAFETY: the span is the buffer's heap memory, any bytes are valid values of a `Pod`,
        // and the buffer is out of reach until the transfer is over.
        unsafe {
            self.start(Request { file: file.clone(), direction, offset, spans }, buffer, false)
        }
    }

    /// With `is_blocking`, a local transfer is over when this returns.
    ///
    /// # Safety
    /// `owner` must keep the request's spans valid, and nothing else may use them while it is held.
    pub(crate) unsafe fn start<M>(
        &self,
        request: Request,
        owner: M,
        is_blocking: bool,
    ) -> Pending<M> {
        let (file, direction) = (request.file.clone(), request.direction);
        let worker = rayon_core::current_thread_index().unwrap_or(0);
        let queue = self.queues[worker % self.queues.len()].clone();
        let ticket = if let Some(remote) = file.handle.remote() {
            // SAFETY: `Pending` releases `owner` only after the wait.
            let (landing, arrival) = unsafe { Landing::new(request.spans) };
            remote.start_read(request.offset, landing);
            Ticket::Remote(arrival)
        } else {
            let counter =
                if direction == Direction::Read { &self.bytes_read } else { &self.bytes_written };
            counter.fetch_add(request.spans.iter().map(|span| span.bytes as u64).sum(), Relaxed);
            let backend = if is_blocking { &pread::Pread } else { &*queue };
            // SAFETY: `Pending` releases `owner` only after the wait, and leaks it if that fails.
            unsafe { backend.submit(request) }
        };
        Pending { queue, file, direction, flight: Some((ticket, owner)) }
    }
}

#[cfg(all(target_os = "linux", not(kwalk_portable)))]
fn new_ring() -> io::Result<Arc<dyn Backend>> {
    Ok(Arc::new(uring::Uring::new()?))
}

#[cfg(any(not(target_os = "linux"), kwalk_portable))]
fn new_ring() -> io::Result<Arc<dyn Backend>> {
    Err(io::ErrorKind::Unsupported.into())
}

/// A transfer under way. It owns the memory until the disk is done with it, even when dropped.
pub struct Pending<M> {
    queue: Arc<dyn Backend>,
    file: Arc<File>,
    direction: Direction,
    flight: Option<(Ticket, M)>,
}

impl<M> Pending<M> {
    /// Blocks until the transfer is over, and hands the memory back.
    pub fn wait(mut self) -> Result<M> {
        let verb = if self.direction == Direction::Read { "read" } else { "write" };
        self.land().map_err(|cause| self.file.error(verb, &cause))
    }

    fn land(&mut self) -> io::Result<M> {
        let (ticket, owner) = self.flight.take().ok_or(io::ErrorKind::NotFound)?;
        let outcome = match ticket {
            Ticket::Done(outcome) => Ok(outcome),
            Ticket::InFlight(slot) => self.queue.wait(slot),
            Ticket::Remote(arrival) => Ok(arrival.wait().map_err(io::Error::other)),
        };
        match outcome {
            Ok(outcome) => outcome.map(|()| owner),
            Err(Lost(cause)) => {
                std::mem::forget(owner);
                Err(cause)
            }
        }
    }
}

impl<M> Drop for Pending<M> {
    fn drop(&mut self) {
        // Whoever cares about the outcome calls `wait`.
        let _ = self.land();
    }
}
