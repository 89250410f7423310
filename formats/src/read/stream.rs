//! One file as plain UTF-8 bytes, whatever its compression and encoding.

use super::allowance::{Allowance, Lease};
use super::decode::{Bytestream, Lookahead, MacLines, decompressed};
use super::files::Source;
use super::grammar::Fault;
use crate::{MAX_LINE_BYTES, name};
use encoding_rs_io::DecodeReaderBytesBuilder;
use kwalk_buffer::{Bytes, Error, ErrorKind, KIB, Result};
use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::{fmt, mem};

/// How much of a file settles its layout. It is fixed so that no budget changes the outcome.
pub(crate) const SAMPLE_BYTES: usize = 32 * KIB;
const HEAD_BYTES: usize = 4 * KIB;

/// A decoded file that can be looked into and pushed back.
pub(crate) struct Stream {
    pub name: String,
    /// The line that the next byte is on, from 1.
    pub line: u64,
    /// The decoded bytes given up by [`Self::skip`].
    pub skipped_bytes: u64,
    /// The bytes taken from the file itself.
    pub raw_bytes: Arc<AtomicU64>,
    reader: Bytestream,
    pending: Vec<u8>,
    ended: bool,
    pending_memory: Lease,
    decoder_memory: Lease,
}

struct Counted(Bytestream, Arc<AtomicU64>);

impl Read for Counted {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(into)?;
        self.1.fetch_add(count as u64, Relaxed);
        Ok(count)
    }
}

impl Stream {
    /// Opens `source`. Unless it is `binary`, its text is made UTF-8 with line feeds.
    pub fn open(source: &Source, binary: bool, allowance: &Allowance) -> Result<Self> {
        let name = source.name();
        let raw_bytes = Arc::default();
        let raw = Box::new(Counted(source.open(allowance)?, Arc::clone(&raw_bytes)));
        let memory = allowance.lease(4 * HEAD_BYTES, "reading the input")?;
        // A binary id can look like gzip's signature, so a binary file must be named as compressed.
        let is_raw =
            binary && source.size_bytes.is_some() && name::extension(&source.path).1.is_none();
        let plain: io::Result<Bytestream> =
            if is_raw { Ok(raw) } else { decompressed(raw, allowance) };
        let reader = plain
            .and_then(|plain| if binary { Ok(plain) } else { as_utf8(plain) })
            .map_err(|cause| read_error(&name, &cause))?;
        Ok(Self {
            name,
            line: 1,
            skipped_bytes: 0,
            raw_bytes,
            reader,
            pending: Vec::new(),
            ended: false,
            pending_memory: allowance.lease(0, "reading the input")?,
            decoder_memory: memory,
        })
    }

    /// The next `bytes`, or all that are left.
    pub fn peek(&mut self, bytes: usize) -> Result<&[u8]> {
        if self.pending.len() < bytes && !self.ended {
            self.make_room(bytes)?;
            let wanted = (bytes - self.pending.len()) as u64;
            let read = self.reader.by_ref().take(wanted).read_to_end(&mut self.pending);
            self.ended = (read.map_err(|cause| read_error(&self.name, &cause))? as u64) < wanted;
        }
        Ok(&self.pending[..bytes.min(self.pending.len())])
    }

    /// The whole lines at the start, two or more if there are, and whether they are all there is.
    pub fn sample(&mut self) -> Result<(&[u8], bool)> {
        let mut bytes = SAMPLE_BYTES;
        loop {
            let seen = self.peek(bytes)?;
            if seen.len() < bytes {
                return Ok((&self.pending, true));
            }
            let mut ends = memchr::memrchr_iter(b'\n', seen);
            match (ends.next(), ends.next().is_some() || bytes > MAX_LINE_BYTES) {
                (Some(end), true) => return Ok((&self.pending[..=end], false)),
                (None, true) => return Err(self.line_too_long()),
                (_, false) => bytes = (2 * bytes).min(MAX_LINE_BYTES + 1),
            }
        }
    }

    /// The next line with its line feed, left in place. It is empty at the end of the file.
    pub fn peek_line(&mut self) -> Result<&[u8]> {
        let length = match memchr::memchr(b'\n', &self.pending) {
            Some(end) => end + 1,
            None => self
                .sample()?
                .0
                .split_inclusive(|&byte| byte == b'\n')
                .next()
                .map_or(0, <[u8]>::len),
        };
        Ok(&self.pending[..length])
    }

    /// Gives up `bytes` that were peeked.
    pub fn skip(&mut self, bytes: usize) {
        self.line += memchr::memchr_iter(b'\n', &self.pending[..bytes]).count() as u64;
        self.skipped_bytes += bytes as u64;
        self.pending.drain(..bytes);
    }

    pub fn skip_line(&mut self) -> Result<()> {
        let bytes = self.peek_line()?.len();
        self.skip(bytes);
        Ok(())
    }

    /// Skips as far as an earlier stream of the same file did.
    pub fn skip_to(&mut self, offset_bytes: u64) -> Result<()> {
        while self.skipped_bytes < offset_bytes {
            let step = (offset_bytes - self.skipped_bytes).min(SAMPLE_BYTES as u64);
            match self.peek(step as usize)?.len() {
                0 => return Err(self.error("the file changed while it was being read")),
                bytes => self.skip(bytes),
            }
        }
        Ok(())
    }

    /// Fills `into` from `filled` on. It stays short at the end of the file, or on an error.
    pub fn fill(&mut self, into: &mut [u8], filled: &mut usize) -> Result<()> {
        let count = self.pending.len().min(into.len() - *filled);
        into[*filled..][..count].copy_from_slice(&self.pending[..count]);
        self.pending.drain(..count);
        *filled += count;
        while *filled < into.len() && !self.ended {
            match self.reader.read(&mut into[*filled..]) {
                Ok(0) => self.ended = true,
                Ok(count) => *filled += count,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => return Err(read_error(&self.name, &cause)),
            }
        }
        Ok(())
    }

    /// All that is left, for a pass after which the stream is not used again.
    pub fn rest(&mut self) -> impl Read + Send {
        let unread = if self.ended { 0 } else { u64::MAX };
        self.pending.as_slice().chain(self.reader.by_ref().take(unread))
    }

    /// Replaces all that is left with what `decoder` makes of it.
    pub fn decode_with(
        &mut self,
        decoder: impl FnOnce(Bytestream) -> io::Result<Bytestream>,
    ) -> Result<()> {
        let peeked_bytes = self.pending_memory.bytes();
        self.pending_memory.resize(0, "reading the input")?;
        self.decoder_memory
            .resize(self.decoder_memory.bytes() + peeked_bytes, "reading the input")?;
        let unread = if mem::take(&mut self.ended) { 0 } else { u64::MAX };
        let reader = mem::replace(&mut self.reader, Box::new(io::empty())).take(unread);
        let rest = io::Cursor::new(mem::take(&mut self.pending)).chain(reader);
        self.reader = decoder(Box::new(rest)).map_err(|cause| read_error(&self.name, &cause))?;
        Ok(())
    }

    /// Makes `bytes` the next to be read.
    pub fn push_back(&mut self, bytes: &[u8]) -> Result<()> {
        self.make_room(self.pending.len() + bytes.len())?;
        self.pending.extend_from_slice(bytes);
        self.pending.rotate_right(bytes.len());
        Ok(())
    }

    fn make_room(&mut self, bytes: usize) -> Result<()> {
        if bytes > self.pending_memory.bytes() {
            self.pending_memory.resize(bytes, "the input's longest line")?;
            self.pending.reserve_exact(bytes - self.pending.len());
        }
        Ok(())
    }

    /// An error on the next line.
    pub fn error(&self, cause: &str) -> Error {
        line_error(&self.name, self.line, cause)
    }

    pub fn line_too_long(&self) -> Error {
        let limit = Bytes(MAX_LINE_BYTES as u64);
        self.error(&format!(
            "the line is longer than the limit of {limit}, or a quote on it is never closed"
        ))
    }
}

pub(crate) fn line_error(name: &str, line: u64, cause: &str) -> Error {
    Error::new(ErrorKind::Input, format!("{name}, line {line}: {cause}"))
}

pub(crate) fn file_error(name: &str, cause: &str) -> Error {
    Error::new(ErrorKind::Input, format!("{name}: {cause}"))
}

/// A fault that a decoder found, on its way up to the stream, which knows the file's name.
#[derive(Debug)]
struct OnLine(u64, Error);

impl fmt::Display for OnLine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.1.fmt(formatter)
    }
}

impl std::error::Error for OnLine {}

#[cold]
pub(crate) fn fault_on_line(line: u64, fault: impl Into<Fault>) -> io::Error {
    io::Error::other(OnLine(line, fault.into().into_error()))
}

pub(crate) fn read_error(name: &str, cause: &io::Error) -> Error {
    if let Some(OnLine(line, error)) = cause.get_ref().and_then(|inner| inner.downcast_ref()) {
        error.clone().at(format!("{name}, line {line}"))
    } else if let Some(refusal) = cause.get_ref().and_then(|inner| inner.downcast_ref::<Error>()) {
        refusal.clone().at(name)
    } else if cause.raw_os_error().is_some() {
        Error::io(format_args!("cannot read {name}"), cause)
    } else if cause.kind() == io::ErrorKind::UnexpectedEof {
        file_error(name, "the compressed stream or the archive is cut off; the file is incomplete")
    } else {
        file_error(name, &format!("the file is damaged: {cause}"))
    }
}

fn as_utf8(plain: Bytestream) -> io::Result<Bytestream> {
    // Invalid UTF-8 is passed on, so that an error can name its line.
    let text = DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(plain);
    let mut input = Lookahead::new(Box::new(text));
    let head = input.peek(HEAD_BYTES)?;
    let is_mac = !head.contains(&0) && MacLines::recognises(head);
    Ok(if is_mac { Box::new(MacLines::new(Box::new(input))) } else { Box::new(input) })
}
