//! Reads a manifest, and opens the files that it lists.

use super::{FORMAT_VERSION, Head, Listed, MAGIC, NAME, format_version};
use crate::Store;
use crate::directory::data_path;
use kwalk_buffer::{
    Buffer, Error, ErrorKind, File, OpenMode, Result, Runtime, SECTOR_BYTES, is_sealed,
};
use std::io::ErrorKind::{NotADirectory, NotFound};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// How many commits in a row may overtake a reader that is opening the store.
pub(crate) const MAX_ATTEMPTS: usize = 1000;

/// Bytes that have passed their checksum, and are of a format that this build reads.
pub(crate) struct Manifest {
    pub directory: PathBuf,
    pub bytes: Buffer<u8>,
}

impl Manifest {
    pub fn load(runtime: &Runtime, directory: &Path) -> Result<Self> {
        Ok(Self {
            directory: directory.to_owned(),
            bytes: load(runtime, &open(runtime, directory)?)?,
        })
    }
}

/// Opens the store in `directory`, sharing what it has in common with `known`.
pub(crate) fn read(runtime: &Runtime, directory: &Path, known: Option<&Store>) -> Result<Store> {
    let mut incomplete = None;
    for _ in 0..MAX_ATTEMPTS {
        let manifest = Manifest::load(runtime, directory)?;
        let head = Head::of(&manifest.bytes);
        let partition = std::cell::Cell::new(0);
        let data_file = |entry: &Listed| {
            partition.set(entry.partition);
            let mut open = known.iter().flat_map(|known| &known.files).map(|data| &data.file);
            match open.find(|file| file.tag() == entry.tag) {
                Some(file) => check_size(file.clone(), entry),
                None => open_listed(runtime, directory, entry),
            }
            .map(|file| entry.with(file))
        };
        match manifest.store(runtime, known, |listed| listed.iter().map(data_file).collect()) {
            // A commit may have removed a file since the manifest was read.
            Err(error) if error.io_kind() == Some(NotFound) => {
                if incomplete.replace(head) == Some(head) {
                    return Err(missing_file(directory, partition.get(), &error));
                }
            }
            outcome => return outcome,
        }
    }
    Err(overtaken(directory))
}

pub(crate) fn overtaken(directory: &Path) -> Error {
    let message = format!("{} changes faster than it can be opened", directory.display());
    Error::new(ErrorKind::Conflict, message)
}

/// Whether the manifest in `directory` is still that of `store`. It costs no read from the disk.
pub(crate) fn is_current(runtime: &Runtime, directory: &Path, store: &Store) -> Result<bool> {
    let file = match runtime.open(&directory.join(NAME), OpenMode::ReadCached, 0) {
        // Reading it anew has the words for that.
        Err(error) if matches!(error.io_kind(), Some(NotFound | NotADirectory)) => {
            return Ok(false);
        }
        outcome => outcome?,
    };
    let mut head = Head::default();
    file.read_cached(0, head.0.as_flattened_mut())?;
    Ok(head == store.manifest_head)
}

fn missing_file(directory: &Path, partition: u32, cause: &Error) -> Error {
    let directory = directory.display();
    if partition == 0 {
        return Error::new(ErrorKind::Corrupt, format!("{directory} is damaged: {cause}"));
    }
    let advice = "if that is on another rank's disk, run under MPI or copy it here";
    Error::new(
        ErrorKind::NotFound,
        format!("{directory} lacks partition {partition}: {cause}; {advice}"),
    )
}

pub(crate) fn open_listed(
    runtime: &Runtime,
    directory: &Path,
    entry: &Listed,
) -> Result<Arc<File>> {
    check_size(runtime.open(&data_path(directory, entry.tag), OpenMode::Read, entry.tag)?, entry)
}

fn check_size(file: Arc<File>, Listed { size_bytes, .. }: &Listed) -> Result<Arc<File>> {
    let found_bytes = file.size_bytes()?;
    if found_bytes == *size_bytes {
        return Ok(file);
    }
    let message =
        format!("{} is damaged: it has {found_bytes} bytes, not {size_bytes}", file.name());
    Err(Error::new(ErrorKind::Corrupt, message))
}

/// Whether `directory` has a manifest of kwalk's, be it damaged or of another format.
pub(crate) fn has_magic(runtime: &Runtime, directory: &Path) -> Result<bool> {
    let file = runtime.open(&directory.join(NAME), OpenMode::Read, 0)?;
    if file.size_bytes()? < SECTOR_BYTES as u64 {
        return Ok(false);
    }
    let sector = Buffer::<u8>::zeroed(runtime.budget(), SECTOR_BYTES, "the manifest")?;
    Ok(runtime.io().read(&file, 0, sector).wait()?[4..12] == *MAGIC)
}

fn open(runtime: &Runtime, directory: &Path) -> Result<Arc<File>> {
    runtime.open(&directory.join(NAME), OpenMode::Read, 0).map_err(|error| {
        if !matches!(error.io_kind(), Some(NotFound | NotADirectory)) {
            return error;
        }
        match runtime.disk().list(directory) {
            Err(cause) if cause.kind() != NotADirectory => {
                Error::io(format_args!("cannot open {}", directory.display()), &cause)
            }
            _ => Error::new(
                ErrorKind::NotFound,
                format!("{} is not a kwalk store: it has no {NAME}", directory.display()),
            ),
        }
    })
}

fn load(runtime: &Runtime, file: &Arc<File>) -> Result<Buffer<u8>> {
    let damaged = |cause: &str| {
        Error::new(ErrorKind::Corrupt, format!("{} is damaged: {cause}", file.name()))
    };
    let size_bytes = file.size_bytes()? as usize;
    if size_bytes == 0 || !size_bytes.is_multiple_of(SECTOR_BYTES) {
        return Err(damaged("it is cut short, or is no kwalk manifest"));
    }
    let blank = Buffer::<u8>::zeroed(runtime.budget(), size_bytes, "the manifest")?;
    let bytes = runtime.io().read(file, 0, blank).wait()?;
    let version = format_version(&bytes);
    let sealed = is_sealed(0, 0, &bytes);
    if bytes[4..12] != *MAGIC || !sealed && version <= FORMAT_VERSION {
        return Err(damaged("it fails its checksum"));
    }
    if !(1..=FORMAT_VERSION).contains(&version) {
        // A later format may have another checksum, so a failure proves no damage.
        let doubt = if sealed { "" } else { " (or is damaged)" };
        let message = format!(
            "{} has format version {version}{doubt}, and this kwalk reads up to version \
             {FORMAT_VERSION}; use a newer kwalk",
            file.name()
        );
        return Err(Error::new(ErrorKind::Unsupported, message));
    }
    Ok(bytes)
}
