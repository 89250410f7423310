//! The files inside a zip or tar archive, each read in place.

use super::{Source, unreadable};
use crate::read::allowance::{Allowance, Lease};
use crate::read::decode::{self, Bytestream, Lookahead};
use crate::read::stream::read_error;
use flate2::CrcReader;
use kwalk_buffer::{KIB, MIB, Result};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};
use zip::CompressionMethod;

const PURPOSE: &str = "the list of an archive's files";
/// What is kept about each member, beside its name and the archive's.
const MEMBER_BYTES: usize = 256;
/// The buffers of a listing, with one member's headers.
const LISTING_BYTES: usize = 64 * KIB;
const MAX_TAR_HEADER_BYTES: usize = MIB;

/// Where a file is in its archive.
#[derive(Clone)]
pub(crate) struct Member {
    pub archive: PathBuf,
    /// Of its header in a zip archive, and of its content in an uncompressed tar archive.
    pub offset_bytes: u64,
    pub size_bytes: u64,
    packing: Packing,
}

#[derive(Clone, Copy)]
enum Packing {
    Tar,
    CompressedTar,
    Zip {
        method: CompressionMethod,
        packed_bytes: u64,
        crc: u32,
    },
    /// It cannot be read, for this reason.
    Refused(&'static str),
}

/// An archive's files, by their paths inside it.
pub(super) struct Archive {
    pub members: BTreeMap<PathBuf, Member>,
    memory: Lease,
}

impl Archive {
    /// Lists the file at `path`, if it is an archive.
    pub fn open(path: &Path, allowance: &Allowance) -> Result<Option<Self>> {
        let open = || File::open(path).map_err(|cause| unreadable(path, &cause));
        let mut raw = Lookahead::new(Box::new(open()?));
        // Whoever reads a damaged file as edges says what is wrong with it.
        let Ok(head) = raw.peek(decode::SIGNATURE_BYTES) else { return Ok(None) };
        let (is_zip, is_compressed) = (is_zip(head), decode::compression(head).is_some());
        let Ok(plain) = decode::decompressed(Box::new(raw), allowance) else { return Ok(None) };
        let mut plain = Lookahead::new(plain);
        if !is_zip && !plain.peek(512).is_ok_and(is_tar) {
            return Ok(None);
        }
        let _buffers = allowance.lease(LISTING_BYTES, PURPOSE)?;
        let mut archive = Self { members: BTreeMap::new(), memory: allowance.lease(0, PURPOSE)? };
        let listed = match () {
            () if is_zip => archive.list_zip(path, open()?),
            () if is_compressed => archive.list_tar(path, Tape::Stream(plain), allowance),
            () => archive.list_tar(path, Tape::File(open()?), allowance),
        };
        listed.map_err(|cause| read_error(&super::printable(path), &cause))?;
        Ok(Some(archive))
    }

    fn list_zip(&mut self, path: &Path, file: File) -> io::Result<()> {
        let broken = |cause| match cause {
            zip::result::ZipError::Io(cause) => cause,
            cause => io::Error::other(format!("{cause}; is it cut off?")),
        };
        let mut directory =
            zip::unstable::read::ZipIterable::try_new(BufReader::new(file), Default::default())
                .map_err(broken)?;
        for entry in directory.files().map_err(broken)? {
            let entry = entry.map_err(broken)?;
            let (method, packed_bytes) = (entry.compression(), entry.compressed_size());
            let packing = match () {
                () if entry.is_dir() => continue,
                () if entry.encrypted() => Packing::Refused("it is encrypted"),
                () if entry.is_symlink() => Packing::Refused("it is a link"),
                () if !ZIP_METHODS.contains(&method) => {
                    Packing::Refused("it is compressed by a method that cannot be read")
                }
                () => Packing::Zip { method, packed_bytes, crc: entry.crc32() },
            };
            let (offset_bytes, size_bytes) = (entry.header_start(), entry.size());
            let member = Member { archive: path.to_owned(), offset_bytes, size_bytes, packing };
            self.add(Path::new(&*entry.name().map_err(broken)?), member)?;
        }
        Ok(())
    }

    fn list_tar(&mut self, path: &Path, tape: Tape, allowance: &Allowance) -> io::Result<()> {
        let packing =
            if matches!(tape, Tape::File(_)) { Packing::Tar } else { Packing::CompressedTar };
        let memory = allowance.lease(0, PURPOSE).map_err(io::Error::other)?;
        let mut tar = tar::Archive::new(Headers { tape, position: 0, header_bytes: 0, memory });
        for entry in tar.entries_with_seek()? {
            let entry = entry?;
            let packing = match entry.header().entry_type() {
                tar::EntryType::Regular | tar::EntryType::Continuous => packing,
                tar::EntryType::Directory | tar::EntryType::XGlobalHeader => continue,
                _ => Packing::Refused("it is a link or another special file"),
            };
            let (offset_bytes, size_bytes) = (entry.raw_file_position(), entry.size());
            let member = Member { archive: path.to_owned(), offset_bytes, size_bytes, packing };
            self.add(&entry.path()?, member)?;
        }
        // A compression's checksum is at its end, which no member reaches.
        if let Tape::Stream(mut rest) = tar.into_inner().tape {
            io::copy(&mut rest, &mut io::sink())?;
        }
        Ok(())
    }

    /// As in unpacking, a later member replaces one of the same name.
    fn add(&mut self, name: &Path, member: Member) -> io::Result<()> {
        let name = inner_path(name);
        let bytes = MEMBER_BYTES + 2 * name.as_os_str().len() + member.archive.as_os_str().len();
        self.memory.resize(self.memory.bytes() + bytes, PURPOSE).map_err(io::Error::other)?;
        self.members.insert(name, member);
        Ok(())
    }
}

const ZIP_METHODS: [CompressionMethod; 5] = [
    CompressionMethod::STORE,
    CompressionMethod::DEFLATE,
    CompressionMethod::BZIP2,
    CompressionMethod::ZSTD,
    CompressionMethod::XZ,
];

/// `name` without a leading `/` or `./`.
pub(super) fn inner_path(name: &Path) -> PathBuf {
    name.components().filter(|part| matches!(part, Component::Normal(_))).collect()
}

pub(crate) fn is_zip(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06")
}

pub(crate) fn is_tar(head: &[u8]) -> bool {
    matches!(head.get(257..265), Some(b"ustar\x0000" | b"ustar  \0"))
}

enum Tape {
    File(File),
    Stream(Lookahead),
}

/// A tar archive for the `tar` crate, which reads headers, holds them whole, and seeks past the rest.
struct Headers {
    tape: Tape,
    position: u64,
    /// What was read since the last seek.
    header_bytes: usize,
    memory: Lease,
}

impl Read for Headers {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = match &mut self.tape {
            Tape::File(file) => file.read(into)?,
            Tape::Stream(stream) => stream.read(into)?,
        };
        // A whole archive ends with zeros, where the listing stops.
        if count == 0 && !into.is_empty() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        self.position += count as u64;
        self.header_bytes += count;
        if self.header_bytes > MAX_TAR_HEADER_BYTES {
            return Err(io::Error::other("a header in the archive is longer than 1 MiB"));
        }
        let bytes = self.memory.bytes().max(6 * self.header_bytes);
        self.memory.resize(bytes, PURPOSE).map_err(io::Error::other)?;
        Ok(count)
    }
}

impl Seek for Headers {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let SeekFrom::Current(bytes @ 0..) = to else {
            return Err(io::ErrorKind::Unsupported.into());
        };
        self.header_bytes = 0;
        self.position = match &mut self.tape {
            // No file system can seek as far as a damaged header may say.
            Tape::File(file) if bytes as u64 > file.metadata()?.len() => {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            Tape::File(file) => file.seek(to)?,
            Tape::Stream(stream) => self.position + pass_over(stream, bytes as u64)?,
        };
        Ok(self.position)
    }
}

fn pass_over(stream: &mut impl Read, bytes: u64) -> io::Result<u64> {
    io::copy(&mut stream.take(bytes), &mut io::sink())
}

impl Member {
    /// Whether all that precedes it is decompressed each time that it is opened.
    pub fn is_in_stream(&self) -> bool {
        matches!(self.packing, Packing::CompressedTar)
    }

    pub fn open(&self, source: &Source, allowance: &Allowance) -> Result<Bytestream> {
        if let Packing::Refused(cause) = self.packing {
            return Err(super::refusal(&source.name(), cause).with_remedy("unpack the archive"));
        }
        let file = File::open(&self.archive).map_err(|cause| unreadable(&self.archive, &cause))?;
        crate::system::advise_sequential(&file);
        let content =
            self.content(file, allowance).map_err(|cause| read_error(&source.name(), &cause))?;
        let crc = if let Packing::Zip { crc, .. } = self.packing { Some(crc) } else { None };
        Ok(Box::new(Checked { content: CrcReader::new(content), left_bytes: self.size_bytes, crc }))
    }

    fn content(&self, mut file: File, allowance: &Allowance) -> io::Result<Bytestream> {
        if self.is_in_stream() {
            let mut plain = decode::decompressed(Box::new(file), allowance)?;
            pass_over(&mut plain, self.offset_bytes)?;
            return Ok(Box::new(plain.take(self.size_bytes)));
        }
        file.seek(SeekFrom::Start(self.offset_bytes.min(file.metadata()?.len())))?;
        let Packing::Zip { method, packed_bytes, .. } = self.packing else {
            return Ok(Box::new(file.take(self.size_bytes)));
        };
        // The local header ends with the lengths of the two fields that follow it.
        let mut header = [0; 30];
        file.read_exact(&mut header)?;
        let length = |at: usize| i64::from(u16::from_le_bytes([header[at], header[at + 1]]));
        file.seek_relative(length(26) + length(28))?;
        let packed = Box::new(file.take(packed_bytes));
        match method {
            CompressionMethod::STORE => Ok(packed),
            CompressionMethod::DEFLATE => decode::inflated(packed, allowance),
            _ => decode::decompressed(packed, allowance),
        }
    }
}

/// A member's content, which must have the size and any checksum that the archive gives.
struct Checked {
    content: CrcReader<Bytestream>,
    left_bytes: u64,
    crc: Option<u32>,
}

impl Read for Checked {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = self.content.read(into)?;
        let too_long = || io::Error::other("it is longer than the archive says");
        self.left_bytes = self.left_bytes.checked_sub(count as u64).ok_or_else(too_long)?;
        match count {
            0 if into.is_empty() => Ok(0),
            0 if self.left_bytes > 0 => Err(io::ErrorKind::UnexpectedEof.into()),
            0 if self.crc.is_some_and(|crc| crc != self.content.crc().sum()) => {
                Err(io::Error::other("its checksum is not the one that the archive gives"))
            }
            _ => Ok(count),
        }
    }
}
