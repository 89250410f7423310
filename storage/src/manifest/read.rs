//! Opens a store by its manifest. Any bytes give a store or an error, never a panic.

use super::{FIELDS_PER_PAGE, FORMAT_VERSION, ID_KINDS, MAGIC, NAME, PREAMBLE_BYTES};
use crate::directory::data_path;
use crate::store::{DataFile, too_many_vertices};
use crate::{Facts, MAX_VERTICES, PageSummary, Store, Table, Version, WeightSummary, varint};
use kwalk_buffer::{
    Buffer, Error, ErrorKind, File, OpenMode, PAGE_BYTES, PageLocation, Result, Runtime,
    SECTOR_BYTES, is_sealed,
};
use std::io::ErrorKind::{NotADirectory, NotFound};
use std::path::Path;
use std::sync::Arc;

/// How many commits in a row may overtake a reader that is opening the store.
const MAX_ATTEMPTS: usize = 1000;

/// Opens the store in `directory`, sharing what it has in common with `known`.
pub(crate) fn read(runtime: &Runtime, directory: &Path, known: Option<&Store>) -> Result<Store> {
    let mut incomplete = None;
    for _ in 0..MAX_ATTEMPTS {
        let file = open(runtime, directory)?;
        let bytes = load(runtime, &file)?;
        let mut parser = Parser { runtime, file: &file, bytes: &bytes[PREAMBLE_BYTES..] };
        let [identity, number, stamp, numbering] = parser.numbers()?;
        let version = Version { identity, number, stamp, numbering };
        if let Some(known) = known.filter(|known| known.version == version) {
            return Ok(known.clone());
        }
        match parser.store(version, directory, known) {
            // A commit may have removed a file since the manifest was read.
            Err(error) if error.io_kind() == Some(NotFound) => {
                if incomplete.replace(version) == Some(version) {
                    let message = format!("{} is damaged: {error}", directory.display());
                    return Err(Error::new(ErrorKind::Corrupt, message));
                }
            }
            outcome => return Ok(Store { manifest_bytes: bytes.len() as u64, ..outcome? }),
        }
    }
    let message = format!("{} changes faster than it can be opened", directory.display());
    Err(Error::new(ErrorKind::Conflict, message))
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
    let version = bytemuck::pod_read_unaligned::<u32>(&bytes[12..PREAMBLE_BYTES]);
    let sealed = is_sealed(0, 0, &bytes);
    if bytes[4..12] != *MAGIC || !sealed && version <= FORMAT_VERSION {
        return Err(damaged("it fails its checksum"));
    }
    if version != FORMAT_VERSION {
        // A later format may have another checksum, so a failure proves no damage.
        let doubt = if sealed { "" } else { " (or is damaged)" };
        let message = format!(
            "{} has format version {version}{doubt}, and this kwalk reads version \
             {FORMAT_VERSION}; use a newer kwalk",
            file.name()
        );
        return Err(Error::new(ErrorKind::Unsupported, message));
    }
    Ok(bytes)
}

struct Parser<'a> {
    runtime: &'a Runtime,
    file: &'a File,
    bytes: &'a [u8],
}

impl Parser<'_> {
    fn malformed(&self) -> Error {
        let message = format!("{} is damaged: its contents make no sense", self.file.name());
        Error::new(ErrorKind::Corrupt, message)
    }

    fn numbers<const COUNT: usize>(&mut self) -> Result<[u64; COUNT]> {
        let mut numbers = [0; COUNT];
        for number in &mut numbers {
            *number = varint::take(&mut self.bytes).ok_or_else(|| self.malformed())?;
        }
        Ok(numbers)
    }

    fn store(
        &mut self,
        version: Version,
        directory: &Path,
        known: Option<&Store>,
    ) -> Result<Store> {
        let facts = self.facts()?;
        let [file_count, table_count] = self.numbers()?;
        let files: Vec<_> =
            (0..file_count).map(|_| self.data_file(directory, known)).collect::<Result<_>>()?;
        let tables = (0..table_count).map(|_| self.table(&files)).collect::<Result<_>>()?;
        let store = Store::from_tables(version, facts, tables).ok_or_else(|| self.malformed())?;
        // Absolute, so that updates find the store after the process has changed its directory.
        let directory = std::path::absolute(directory).unwrap_or_else(|_| directory.to_owned());
        Ok(Store { directory: Some(directory), files, ..store })
    }

    fn facts(&mut self) -> Result<Facts> {
        let [directed, weighted, id_kind, vertices, edges, self_loops, partitions] =
            self.numbers()?;
        if vertices > MAX_VERTICES {
            return Err(too_many_vertices());
        }
        if partitions != 1 {
            let message = format!(
                "{} has {partitions} partitions, and this kwalk reads stores with one",
                self.file.name()
            );
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        let id_kind = *ID_KINDS.get(id_kind as usize).ok_or_else(|| self.malformed())?;
        let [negative_or_nan, infinite, positive, exponents] = self.numbers()?;
        Ok(Facts {
            weights: WeightSummary { negative_or_nan, infinite, positive, exponents },
            directed: directed != 0,
            weighted: weighted != 0,
            id_kind,
            vertices,
            edges,
            self_loops,
            partitions,
        })
    }

    fn data_file(&mut self, directory: &Path, known: Option<&Store>) -> Result<DataFile> {
        let [tag, size_bytes] = self.numbers()?;
        let open = known.iter().flat_map(|known| &known.files).find(|data| data.file.tag() == tag);
        let file = match open {
            Some(data) => data.file.clone(),
            None => self.runtime.open(&data_path(directory, tag), OpenMode::Read, tag)?,
        };
        let found_bytes = file.size_bytes()?;
        if found_bytes != size_bytes {
            let message =
                format!("{} is damaged: it has {found_bytes} bytes, not {size_bytes}", file.name());
            return Err(Error::new(ErrorKind::Corrupt, message));
        }
        Ok(DataFile { file, size_bytes })
    }

    fn table(&mut self, files: &[DataFile]) -> Result<(String, Table)> {
        let [name_bytes, pages] = self.numbers()?.map(|number| number as usize);
        let name = self.bytes.split_off(..name_bytes);
        let name = name.filter(|_| pages <= self.bytes.len() / FIELDS_PER_PAGE);
        let name = String::from_utf8_lossy(name.ok_or_else(|| self.malformed())?).into_owned();
        let budget = self.runtime.budget();
        let mut index = Buffer::<PageSummary>::with_capacity(budget, pages, "the page index")?;
        let mut locations = Buffer::with_capacity(budget, pages, "the page index")?;
        for _ in 0..pages {
            let follows = |(page, _): &(PageSummary, _)| {
                let after = |before: &PageSummary| {
                    before.last_row <= page.first_row && before.start() < page.start()
                };
                index.last().is_none_or(after)
            };
            let entry = page_entry(self.numbers()?, files).filter(follows);
            let (summary, location) = entry.ok_or_else(|| self.malformed())?;
            index.push(summary);
            locations.push(location);
        }
        let files: Vec<_> = files.iter().map(|data| data.file.clone()).collect();
        Ok((name, Table::new(self.runtime, &files, locations, index)?))
    }
}

fn page_entry(
    fields: [u64; FIELDS_PER_PAGE],
    files: &[DataFile],
) -> Option<(PageSummary, PageLocation)> {
    let [file, sector, sectors, first_row, rows, first_neighbor, last_neighbor, entries] = fields;
    let narrow = |number: u64| (number < MAX_VERTICES).then_some(number as u32);
    let summary = PageSummary {
        first_row: narrow(first_row)?,
        last_row: narrow(first_row.checked_add(rows.checked_sub(1)?)?)?,
        first_neighbor: narrow(first_neighbor)?,
        last_neighbor: narrow(last_neighbor)?,
        entries: narrow(entries)?,
    };
    let offset = sector.checked_mul(SECTOR_BYTES as u64)?;
    let bytes = sectors.checked_mul(SECTOR_BYTES as u64)?;
    let possible = (1..=PAGE_BYTES as u64).contains(&bytes)
        && rows <= bytes
        && offset.checked_add(bytes)? <= files.get(file as usize)?.size_bytes;
    possible.then_some((summary, PageLocation { offset, bytes: bytes as u32, file: file as u32 }))
}
