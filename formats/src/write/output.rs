//! The file behind a writer.

use crate::name::{self, Compression};
use crate::system;
use kwalk_buffer::{Budget, Error, KIB, MIB, Reservation, Result, copy_permissions};
use std::fs::{self, File, OpenOptions, Permissions};
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use tempfile::TempPath;

/// At most twice this much is dirty in the page cache.
const WRITE_BEHIND_BYTES: u64 = 4 * MIB as u64;
const GZIP_BYTES: usize = 448 * KIB;
const ZSTD_BYTES: usize = 1536 * KIB;

/// Where a writer's bytes go.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Target {
    /// A file. A name that ends in `.gz` or `.zst` is compressed.
    Path(PathBuf),
    /// Standard output.
    Stdout,
}

impl Target {
    /// The target that a command line means by `path`, where `-` is standard output.
    pub fn from_argument(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        if path == Path::new("-") { Self::Stdout } else { Self::Path(path) }
    }

    pub(crate) fn extension(&self) -> (String, Option<Compression>) {
        match self {
            Self::Path(path) => name::extension(path),
            Self::Stdout => (String::new(), None),
        }
    }

    pub(crate) fn error(&self, cause: &io::Error) -> Error {
        match self {
            Self::Path(path) => Error::io(format_args!("cannot write {}", path.display()), cause),
            Self::Stdout => Error::io("cannot write to standard output", cause),
        }
    }
}

/// An open file, and the name that it takes once complete.
struct Draft {
    file: File,
    /// Absent for pipes and devices, which are written in place.
    final_path: Option<PathBuf>,
    /// Present where the system has no unnamed files.
    temporary_path: Option<TempPath>,
    written_bytes: u64,
    flushed_bytes: u64,
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn temporary_names() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".kwalk-").suffix(".partial");
    builder
}

impl Draft {
    fn in_place(file: File) -> Self {
        Self { file, final_path: None, temporary_path: None, written_bytes: 0, flushed_bytes: 0 }
    }

    fn create(target: &Target) -> io::Result<Self> {
        let Target::Path(path) = target else {
            return Ok(Self::in_place(io::stdout().as_fd().try_clone_to_owned()?.into()));
        };
        let existing = fs::metadata(path).ok();
        let is_descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"]
            .iter()
            .any(|start| path.starts_with(start));
        if is_descriptor || existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return OpenOptions::new().append(true).open(path).map(Self::in_place);
        }
        // A symbolic link keeps pointing at the file.
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.clone());
        fs::metadata(folder_of(&path))?;
        // Whoever opened the draft before it got its final mode could go on reading it.
        let mode = if existing.is_some() { 0o600 } else { 0o666 };
        let mut draft = match system::create_unnamed(folder_of(&path), mode) {
            Some(file) => Self::in_place(file),
            None => {
                let mut names = temporary_names();
                names.permissions(Permissions::from_mode(mode));
                let (file, name) = names.tempfile_in(folder_of(&path))?.into_parts();
                Self { temporary_path: Some(name), ..Self::in_place(file) }
            }
        };
        if existing.is_some() {
            copy_permissions(&draft.file, &path)?;
        }
        draft.final_path = Some(path);
        Ok(draft)
    }

    fn publish(self) -> io::Result<()> {
        let Some(path) = &self.final_path else { return Ok(()) };
        self.file.sync_data()?;
        let named = match self.temporary_path {
            Some(named) => named,
            None => match system::link(&self.file, path) {
                // A link cannot replace a file, but a rename can.
                Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {
                    let link = |name: &Path| system::link(&self.file, name);
                    temporary_names().make_in(folder_of(path), link)?.into_temp_path()
                }
                linked => return linked,
            },
        };
        named.persist(path).map_err(|refusal| refusal.error)
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.file.write(bytes)?;
        self.written_bytes += count as u64;
        if self.final_path.is_some()
            && self.written_bytes - self.flushed_bytes >= WRITE_BEHIND_BYTES
        {
            system::write_behind(&self.file, self.flushed_bytes..self.written_bytes)?;
            self.flushed_bytes = self.written_bytes;
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

enum Encoder {
    Plain(Draft),
    Gzip(flate2::write::GzEncoder<Draft>),
    Zstd(zstd::Encoder<'static, Draft>),
}

/// An unbuffered stream of bytes that becomes a file on [`Output::finish`], and nothing if dropped.
pub(crate) struct Output {
    target: Target,
    /// Absent once finished.
    encoder: Option<Encoder>,
    /// After a failed write the file has a gap, and must not be published.
    failure: Option<Error>,
    _memory: Reservation,
}

impl Output {
    pub fn create(target: Target, budget: &Budget) -> Result<Self> {
        let compression = target.extension().1;
        let memory_bytes = compression
            .map_or(0, |kind| if kind == Compression::Gzip { GZIP_BYTES } else { ZSTD_BYTES });
        let memory = budget.reserve(memory_bytes, "compressing the output")?;
        let encoder = Draft::create(&target).and_then(|draft| match compression {
            None => Ok(Encoder::Plain(draft)),
            Some(Compression::Gzip) => {
                Ok(Encoder::Gzip(flate2::write::GzEncoder::new(draft, flate2::Compression::new(2))))
            }
            Some(Compression::Zstd) => {
                let mut encoder = zstd::Encoder::new(draft, 1)?;
                encoder.include_checksum(true)?;
                Ok(Encoder::Zstd(encoder))
            }
            Some(Compression::Bzip2 | Compression::Xz) => Err(io::ErrorKind::Unsupported.into()),
        });
        let encoder = Some(encoder.map_err(|cause| target.error(&cause))?);
        Ok(Self { target, encoder, failure: None, _memory: memory })
    }

    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        if let (None, Some(encoder)) = (&self.failure, &mut self.encoder) {
            let written = match encoder {
                Encoder::Plain(draft) => draft.write_all(bytes),
                Encoder::Gzip(encoder) => encoder.write_all(bytes),
                Encoder::Zstd(encoder) => encoder.write_all(bytes),
            };
            self.failure = written.err().map(|cause| self.target.error(&cause));
        }
        self.failure.clone().map_or(Ok(()), Err)
    }

    pub fn finish(&mut self) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let Some(encoder) = self.encoder.take() else { return Ok(()) };
        let draft = match encoder {
            Encoder::Plain(draft) => Ok(draft),
            Encoder::Gzip(encoder) => encoder.finish(),
            Encoder::Zstd(encoder) => encoder.finish(),
        };
        draft.and_then(Draft::publish).map_err(|cause| self.target.error(&cause))
    }
}

/// An [`Output`] behind a buffer that callers append records to.
pub(crate) struct Buffered {
    pub bytes: Vec<u8>,
    output: Output,
    _memory: Reservation,
}

impl Buffered {
    /// Fixed, so that compressed output is the same for every budget.
    const FLUSH_BYTES: usize = 64 * KIB;
    /// Holds a field of the longest id with every byte escaped.
    const SLACK_BYTES: usize = 64 * KIB;

    pub fn create(target: Target, budget: &Budget) -> Result<Self> {
        let memory = budget.reserve(Self::FLUSH_BYTES + Self::SLACK_BYTES, "the output buffer")?;
        // This comes first: copying an older file's access lists briefly takes that memory.
        let output = Output::create(target, budget)?;
        Ok(Self { bytes: Vec::with_capacity(memory.bytes()), output, _memory: memory })
    }

    /// Call after each field of text and each record.
    #[inline]
    pub fn flush_if_full(&mut self) -> Result<()> {
        if self.bytes.len() < Self::FLUSH_BYTES {
            return Ok(());
        }
        let written = self.output.put(&self.bytes);
        self.bytes.clear();
        written
    }

    pub fn finish(mut self) -> Result<()> {
        self.output.put(&self.bytes)?;
        self.output.finish()
    }
}
