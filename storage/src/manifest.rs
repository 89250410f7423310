//! The manifest: the one file that says what a store is made of, page by page.

use crate::store::too_many_vertices;
use crate::{Facts, IdKind, MAX_VERTICES, PageSummary, Store, Table, WeightSummary, varint};
use kwalk_buffer::{
    Buffer, Error, ErrorKind, File, OpenMode, PageLocation, PageSet, Result, Runtime, SECTOR_BYTES,
    is_sealed, seal,
};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The version of the format that this build writes, and the newest that it reads.
pub const FORMAT_VERSION: u32 = 1;

pub(crate) const NAME: &str = "MANIFEST";
const MAGIC: &[u8; 8] = b"kwalk\r\n\x1a";
/// The checksum, the magic and the version. These stay put in every version.
const PREAMBLE_BYTES: usize = 16;
const ID_KINDS: [IdKind; 3] = [IdKind::Unsigned, IdKind::Signed, IdKind::Text];
const FIELDS_PER_PAGE: usize = 8;
/// The most bytes that a page's entry takes while the engine's numbers have 32 bits.
const PAGE_ENTRY_BYTES: usize = 40;

/// A file of pages, named after its tag.
pub(crate) struct DataFile {
    pub tag: u64,
    pub size_bytes: u64,
}

pub(crate) fn data_path(directory: &Path, tag: u64) -> PathBuf {
    directory.join(format!("{tag:016x}.pages"))
}

/// Writes and syncs the manifest of `store` at `path`, and returns its size.
pub(crate) fn write(runtime: &Runtime, store: &Store, path: &Path) -> Result<u64> {
    let (tables, facts) = (store.tables(), &store.facts);
    let pages: usize = tables.iter().map(|table| table.1.index().len()).sum();
    let capacity =
        pages * PAGE_ENTRY_BYTES + store.files.len() * 2 * varint::MAX_BYTES + 2 * SECTOR_BYTES;
    let mut bytes = Buffer::with_capacity(runtime.budget(), capacity, "the manifest")?;
    bytes.resize(4, 0);
    bytes.extend_from_slice(MAGIC);
    bytes.extend_from_slice(&FORMAT_VERSION.to_le_bytes());
    let put = |bytes: &mut Buffer<u8>, numbers: &[u64]| {
        numbers.iter().for_each(|&number| varint::put(bytes, number))
    };
    let id_kind = ID_KINDS.iter().position(|&kind| kind == facts.id_kind).unwrap_or(0) as u64;
    put(&mut bytes, &[facts.directed.into(), facts.weighted.into(), id_kind]);
    put(&mut bytes, &[facts.vertices, facts.edges, facts.self_loops, facts.partitions]);
    let WeightSummary { negative_or_nan, infinite, positive, exponents } = facts.weights;
    put(&mut bytes, &[negative_or_nan.into(), infinite.into(), positive, exponents]);
    put(&mut bytes, &[store.files.len() as u64, tables.len() as u64]);
    store.files.iter().for_each(|file| put(&mut bytes, &[file.tag, file.size_bytes]));
    for (name, table) in tables {
        put(&mut bytes, &[name.len() as u64, table.index().len() as u64]);
        bytes.extend_from_slice(name.as_bytes());
        for (page, place) in table.index().iter().zip(table.pages().locations()) {
            let sector = SECTOR_BYTES as u64;
            put(
                &mut bytes,
                &[place.file.into(), place.offset / sector, u64::from(place.bytes) / sector],
            );
            let rows = page.last_row - page.first_row + 1;
            put(
                &mut bytes,
                &[page.first_row, rows, page.first_neighbor, page.last_neighbor, page.entries]
                    .map(u64::from),
            );
        }
    }
    bytes.resize(bytes.len().next_multiple_of(SECTOR_BYTES), 0);
    seal(0, 0, &mut bytes);
    let file = runtime.open(path, OpenMode::Create, 0)?;
    let size_bytes = runtime.io().write(&file, 0, bytes).wait()?.len() as u64;
    file.sync().map(|()| size_bytes)
}

/// Opens the store in `directory`.
pub(crate) fn read(runtime: &Runtime, directory: &Path) -> Result<Store> {
    if !Store::exists(runtime.disk(), directory) {
        return Err(match runtime.disk().list(directory) {
            Err(cause) if cause.kind() != std::io::ErrorKind::NotADirectory => {
                Error::io(format_args!("cannot open {}", directory.display()), &cause)
            }
            _ => Error::new(
                ErrorKind::NotFound,
                format!("{} is not a kwalk store: it has no {NAME}", directory.display()),
            ),
        });
    }
    let file = runtime.open(&directory.join(NAME), OpenMode::Read, 0)?;
    let bytes = load(runtime, &file)?;
    let mut parser = Parser { runtime, file: &file, bytes: &bytes[PREAMBLE_BYTES..] };
    let facts = parser.facts()?;
    let [file_count, table_count] = parser.numbers()?;
    let (files, handles): (Vec<_>, Vec<_>) =
        (0..file_count).map(|_| parser.data_file(directory)).collect::<Result<_>>()?;
    let tables: BTreeMap<_, _> =
        (0..table_count).map(|_| parser.table(&handles)).collect::<Result<_>>()?;
    let store = Store::from_tables(facts, files, tables).ok_or_else(|| parser.malformed())?;
    Ok(Store { manifest_bytes: bytes.len() as u64, ..store })
}

fn load(runtime: &Runtime, file: &Arc<File>) -> Result<Buffer<u8>> {
    let damaged = |cause: &str| {
        Error::new(ErrorKind::Corrupt, format!("{} is damaged: {cause}", file.name()))
    };
    let size_bytes = file.size_bytes()? as usize;
    if size_bytes == 0 || !size_bytes.is_multiple_of(SECTOR_BYTES) {
        return Err(damaged("it is cut short, or is no kwalk manifest"));
    }
    let bytes: Buffer<u8> = runtime
        .io()
        .read(file, 0, Buffer::zeroed(runtime.budget(), size_bytes, "the manifest")?)
        .wait()?;
    if bytes[4..12] != *MAGIC || !is_sealed(0, 0, &bytes) {
        return Err(damaged("it fails its checksum"));
    }
    match bytemuck::pod_read_unaligned::<u32>(&bytes[12..PREAMBLE_BYTES]) {
        FORMAT_VERSION => Ok(bytes),
        version => {
            let message = format!(
                "{} has format version {version}, and this kwalk reads version {FORMAT_VERSION}; use a newer kwalk",
                file.name()
            );
            Err(Error::new(ErrorKind::Unsupported, message))
        }
    }
}

struct Parser<'a> {
    runtime: &'a Runtime,
    file: &'a File,
    bytes: &'a [u8],
}

impl Parser<'_> {
    fn malformed(&self) -> Error {
        Error::new(
            ErrorKind::Corrupt,
            format!("{} is damaged: its contents make no sense", self.file.name()),
        )
    }

    fn numbers<const COUNT: usize>(&mut self) -> Result<[u64; COUNT]> {
        let mut numbers = [0; COUNT];
        for number in &mut numbers {
            *number = varint::take(&mut self.bytes).ok_or_else(|| self.malformed())?;
        }
        Ok(numbers)
    }

    fn facts(&mut self) -> Result<Facts> {
        let [directed, weighted, id_kind, vertices, edges, self_loops, partitions] =
            self.numbers()?;
        if vertices > MAX_VERTICES {
            return Err(too_many_vertices());
        }
        let id_kind = *ID_KINDS.get(id_kind as usize).ok_or_else(|| self.malformed())?;
        let [negative_or_nan, infinite, positive, exponents] = self.numbers()?;
        Ok(Facts {
            weights: WeightSummary {
                negative_or_nan: negative_or_nan != 0,
                infinite: infinite != 0,
                positive,
                exponents,
            },
            directed: directed != 0,
            weighted: weighted != 0,
            id_kind,
            vertices,
            edges,
            self_loops,
            partitions,
        })
    }

    fn data_file(&mut self, directory: &Path) -> Result<(DataFile, Arc<File>)> {
        let [tag, size_bytes] = self.numbers()?;
        let file = self.runtime.open(&data_path(directory, tag), OpenMode::Read, tag)?;
        let found_bytes = file.size_bytes()?;
        if found_bytes != size_bytes {
            let message =
                format!("{} is damaged: it has {found_bytes} bytes, not {size_bytes}", file.name());
            return Err(Error::new(ErrorKind::Corrupt, message));
        }
        Ok((DataFile { tag, size_bytes }, file))
    }

    fn table(&mut self, files: &[Arc<File>]) -> Result<(String, Table)> {
        let [name_bytes, pages] = self.numbers()?.map(|number| number as usize);
        let name = self
            .bytes
            .split_off(..name_bytes)
            .filter(|_| pages <= self.bytes.len() / FIELDS_PER_PAGE);
        let name = String::from_utf8_lossy(name.ok_or_else(|| self.malformed())?).into_owned();
        let mut index =
            Buffer::<PageSummary>::with_capacity(self.runtime.budget(), pages, "the page index")?;
        let mut locations = Buffer::with_capacity(self.runtime.budget(), pages, "the page index")?;
        for _ in 0..pages {
            let follows = |page: &(PageSummary, _)| {
                index.last().is_none_or(|before| before.last_row <= page.0.first_row)
            };
            let (summary, location) =
                page_entry(self.numbers()?).filter(follows).ok_or_else(|| self.malformed())?;
            index.push(summary);
            locations.push(location);
        }
        Ok((name, Table::new(PageSet::new(self.runtime, files.to_vec(), locations)?, index)))
    }
}

fn page_entry(fields: [u64; FIELDS_PER_PAGE]) -> Option<(PageSummary, PageLocation)> {
    let [file, sector, sectors, first_row, rows, first_neighbor, last_neighbor, entries] = fields;
    let narrow = |number: u64| (number < MAX_VERTICES).then_some(number as u32);
    let summary = PageSummary {
        first_row: narrow(first_row)?,
        last_row: narrow(first_row.checked_add(rows.checked_sub(1)?)?)?,
        first_neighbor: narrow(first_neighbor)?,
        last_neighbor: narrow(last_neighbor)?,
        entries: narrow(entries)?,
    };
    let bytes = narrow(sectors.checked_mul(SECTOR_BYTES as u64)?)?;
    Some((
        summary,
        PageLocation {
            offset: sector.checked_mul(SECTOR_BYTES as u64)?,
            bytes,
            file: narrow(file)?,
        },
    ))
}
