//! Readers that undo compression and old line ends.

use super::allowance::{Allowance, Lease};
use crate::Compression;
use bzip2::bufread::MultiBzDecoder;
use flate2::bufread::{DeflateDecoder, GzDecoder};
use kwalk_buffer::{Bytes, KIB};
use liblzma::stream as lzma;
use std::io::{self, BufRead, Read};
use zstd::stream::raw::{DParameter, Decoder, Operation};

pub(crate) type Bytestream = Box<dyn Read + Send>;

/// The buffer of a [`Lookahead`] under a decoder.
pub(crate) const LOOKAHEAD_BYTES: usize = 16 * KIB;
const DEFLATE_BYTES: usize = 48 * KIB;
/// The decoder's tables, and four bytes for each of the 900,000 that a block may have.
const BZIP2_BYTES: usize = 100 * KIB + 4 * 900_000;
/// What [`compression`] needs to see.
pub(crate) const SIGNATURE_BYTES: usize = 10;

/// The compression whose signature `head` starts with.
pub(crate) fn compression(head: &[u8]) -> Option<Compression> {
    Some(match head {
        [0x1f, 0x8b] | [0x1f, 0x8b, 8] | [0x1f, 0x8b, 8, 0..32, ..] => Compression::Gzip,
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Compression::Zstd,
        [b'B', b'Z', b'h', b'1'..=b'9', block @ ..]
            if [b"1AY&SY", b"\x17rE8P\x90"]
                .iter()
                .any(|it| it.starts_with(&block[..block.len().min(6)])) =>
        {
            Compression::Bzip2
        }
        [0xfd, b'7', b'z', b'X', b'Z', ..] => Compression::Xz,
        _ => return None,
    })
}

/// Undoes the compression of `raw`, if it has one.
pub(crate) fn decompressed(raw: Bytestream, allowance: &Allowance) -> io::Result<Bytestream> {
    let mut input = Lookahead::new(raw);
    let Some(compression) = compression(input.peek(SIGNATURE_BYTES)?) else {
        return Ok(Box::new(input));
    };
    let lease = |bytes| allowance.lease(bytes, "decompression").map_err(io::Error::other);
    let fixed_bytes = if compression == Compression::Bzip2 { BZIP2_BYTES } else { DEFLATE_BYTES };
    let memory = lease(LOOKAHEAD_BYTES + fixed_bytes)?;
    let reader: Bytestream = match compression {
        Compression::Gzip => Box::new(Gzip::new(input)),
        Compression::Zstd => Box::new(Zstd::new(input, lease(0)?)?),
        Compression::Bzip2 => Box::new(MultiBzDecoder::new(input)),
        Compression::Xz => Box::new(Xz::new(input, lease(0)?)?),
    };
    Ok(Box::new(Leased { reader, _memory: memory }))
}

/// Undoes deflate with no header, as zip archives have it.
pub(crate) fn inflated(raw: Bytestream, allowance: &Allowance) -> io::Result<Bytestream> {
    let memory = allowance.lease(LOOKAHEAD_BYTES + DEFLATE_BYTES, "decompression");
    let memory = memory.map_err(io::Error::other)?;
    let reader = Box::new(DeflateDecoder::new(Lookahead::new(raw)));
    Ok(Box::new(Leased { reader, _memory: memory }))
}

/// A reader, with the memory that it takes.
struct Leased {
    reader: Bytestream,
    _memory: Lease,
}

impl Read for Leased {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.reader.read(into)
    }
}

/// A buffered reader that can show several bytes at once.
pub(crate) struct Lookahead {
    inner: Bytestream,
    buffer: Vec<u8>,
    start: usize,
}

impl Lookahead {
    pub fn new(inner: Bytestream) -> Self {
        Self { inner, buffer: Vec::new(), start: 0 }
    }

    /// At least the next `bytes`, unless the stream ends first.
    pub fn peek(&mut self, bytes: usize) -> io::Result<&[u8]> {
        if self.buffer.len() - self.start < bytes {
            self.buffer.drain(..self.start);
            self.start = 0;
            let wanted = bytes - self.buffer.len();
            self.buffer.reserve_exact(wanted);
            self.inner.by_ref().take(wanted as u64).read_to_end(&mut self.buffer)?;
        }
        Ok(&self.buffer[self.start..])
    }
}

impl Read for Lookahead {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if self.start == self.buffer.len() {
            return self.inner.read(into);
        }
        let count = (&self.buffer[self.start..]).read(into)?;
        self.start += count;
        Ok(count)
    }
}

impl BufRead for Lookahead {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek(if self.start == self.buffer.len() { LOOKAHEAD_BYTES } else { 1 })
    }

    fn consume(&mut self, count: usize) {
        self.start += count;
    }
}

/// Decodes zstd frames, reserving each one's window before the library allocates it.
struct Zstd {
    input: Lookahead,
    decoder: Decoder<'static>,
    in_frame: bool,
    memory: Lease,
}

impl Zstd {
    /// The decoder's tables and block buffers.
    const FIXED_BYTES: usize = 512 * KIB;
    const FRAME_HEADER_BYTES: usize = 18;

    pub fn new(input: Lookahead, memory: Lease) -> io::Result<Self> {
        let mut decoder = Decoder::new()?;
        decoder.set_parameter(DParameter::WindowLogMax(if usize::BITS < 64 { 30 } else { 31 }))?;
        Ok(Self { input, decoder, in_frame: false, memory })
    }

    fn reserve_window(&mut self) -> io::Result<()> {
        let window = window_bytes(self.input.peek(Self::FRAME_HEADER_BYTES)?);
        let needed = usize::try_from(window).unwrap_or(usize::MAX);
        let needed = needed.saturating_add(Self::FIXED_BYTES).max(self.memory.bytes());
        let purpose = format!("a zstd window of {}", Bytes(window));
        self.memory.resize(needed, &purpose).map_err(io::Error::other)
    }
}

/// The history that a frame needs, from its header (RFC 8878, section 3.1.1.1).
fn window_bytes(header: &[u8]) -> u64 {
    let [0x28, 0xb5, 0x2f, 0xfd, flags, rest @ ..] = header else { return 0 };
    let single_segment = flags & 0x20 != 0;
    let size_at = usize::from(!single_segment) + [0, 1, 2, 4][usize::from(flags & 3)];
    let size_bytes = [usize::from(single_segment), 2, 4, 8][usize::from(flags >> 6)];
    let content = rest.get(size_at..size_at + size_bytes).filter(|field| !field.is_empty());
    let content = content.map_or(u64::MAX, |field| {
        let stored = field.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
        if size_bytes == 2 { stored + 256 } else { stored }
    });
    match rest.first() {
        Some(descriptor) if !single_segment => {
            let base = 1u64 << (10 + (descriptor >> 3));
            content.min(base + base / 8 * u64::from(descriptor & 7))
        }
        _ if content == u64::MAX => 0,
        _ => content,
    }
}

impl Read for Zstd {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        loop {
            let ended = self.input.fill_buf()?.is_empty();
            if into.is_empty() || (ended && !self.in_frame) {
                return Ok(0);
            }
            if !self.in_frame {
                self.reserve_window()?;
            }
            let status = self.decoder.run_on_buffers(self.input.fill_buf()?, into)?;
            self.input.consume(status.bytes_read);
            self.in_frame = status.remaining != 0;
            if status.bytes_written > 0 {
                return Ok(status.bytes_written);
            }
            if ended && self.in_frame {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
    }
}

/// Decodes xz streams, reserving each block's dictionary before the library allocates it.
struct Xz {
    input: Lookahead,
    decoder: lzma::Stream,
    has_ended: bool,
    memory: Lease,
}

impl Xz {
    fn new(input: Lookahead, memory: Lease) -> io::Result<Self> {
        let decoder = lzma::Stream::new_stream_decoder(1, lzma::CONCATENATED)?;
        Ok(Self { input, decoder, has_ended: false, memory })
    }

    /// The library tells what a block needs only by refusing any lower limit.
    fn reserve_dictionary(&mut self) -> io::Result<()> {
        let (mut too_few, mut enough) = (self.decoder.memlimit(), 1 << 40);
        while too_few + 1 < enough {
            let middle = too_few.midpoint(enough);
            *if self.decoder.set_memlimit(middle).is_ok() { &mut enough } else { &mut too_few } =
                middle;
        }
        self.decoder.set_memlimit(enough)?;
        let purpose = format!("an xz dictionary of {}", Bytes(enough));
        let needed = usize::try_from(enough).unwrap_or(usize::MAX);
        self.memory.resize(needed, &purpose).map_err(io::Error::other)
    }
}

impl Read for Xz {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while !self.has_ended && !into.is_empty() {
            let packed = self.input.fill_buf()?;
            let action = if packed.is_empty() { lzma::Action::Finish } else { lzma::Action::Run };
            let before = (self.decoder.total_in(), self.decoder.total_out());
            let status = self.decoder.process(packed, into, action);
            self.input.consume((self.decoder.total_in() - before.0) as usize);
            match status {
                Ok(lzma::Status::StreamEnd) => self.has_ended = true,
                // This is the library's word for a second call that made no progress.
                Ok(lzma::Status::MemNeeded) => return Err(io::ErrorKind::UnexpectedEof.into()),
                Ok(_) => {}
                Err(lzma::Error::MemLimit) => self.reserve_dictionary()?,
                Err(cause) => return Err(cause.into()),
            }
            if let count @ 1.. = self.decoder.total_out() - before.1 {
                return Ok(count as usize);
            }
        }
        Ok(0)
    }
}

/// Decodes gzip members. Zeros after one are padding, as tape and some archivers leave.
struct Gzip(Option<GzDecoder<Lookahead>>);

impl Gzip {
    pub fn new(input: Lookahead) -> Self {
        Self(Some(GzDecoder::new(input)))
    }
}

impl Read for Gzip {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(into)?;
            if count > 0 || into.is_empty() {
                return Ok(count);
            }
            let input = member.get_mut();
            let rest = input.fill_buf()?;
            match rest.iter().take_while(|&&byte| byte == 0).count() {
                _ if rest.is_empty() => self.0 = None,
                0 => self.0 = self.0.take().map(|member| GzDecoder::new(member.into_inner())),
                zeros => input.consume(zeros),
            }
        }
        Ok(0)
    }
}

/// Turns the lone carriage returns that end lines in old Mac files into line feeds.
pub(crate) struct MacLines {
    input: Bytestream,
    after_return: bool,
}

impl MacLines {
    pub fn new(input: Bytestream) -> Self {
        Self { input, after_return: false }
    }

    /// Whether the first line ends in a lone carriage return.
    pub fn recognises(head: &[u8]) -> bool {
        let Some(end) = memchr::memchr2(b'\r', b'\n', head) else { return false };
        head[end..].iter().find(|&&byte| byte != b'\r').is_some_and(|&byte| byte != b'\n')
    }
}

impl Read for MacLines {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.input.read(into)?;
            let mut kept = 0;
            for index in 0..count {
                let byte = into[index];
                if !(self.after_return && byte == b'\n') {
                    into[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
                self.after_return = byte == b'\r';
            }
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}
