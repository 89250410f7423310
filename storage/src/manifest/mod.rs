//! The manifest: the one file that says what a store is made of, page by page.

mod parse;
mod read;
mod tables;

pub(crate) use parse::Listed;
pub(crate) use read::{
    MAX_ATTEMPTS, Manifest, has_magic, is_current, open_listed, overtaken, read,
};

use crate::directory::NEXT_MANIFEST;
use crate::{IdKind, Locality, Store, Table, Version, VertexOrder, WeightSummary, varint};
use kwalk_buffer::{Buffer, Error, Result, Runtime, SECTOR_BYTES, seal};
use std::path::Path;

/// The version of the format that this build writes, and the newest that it reads.
pub const FORMAT_VERSION: u32 = 2;

pub(crate) const NAME: &str = "MANIFEST";
const MAGIC: &[u8; 8] = b"kwalk\r\n\x1a";
/// The checksum, the magic and the version. These stay put in every version.
const PREAMBLE_BYTES: usize = 16;
const ID_KINDS: [IdKind; 3] = [IdKind::Unsigned, IdKind::Signed, IdKind::String];
const ORDERS: [VertexOrder; 3] = [VertexOrder::Degree, VertexOrder::Id, VertexOrder::Clusters];
/// Besides the encoding, which format 1 lacks.
const FIELDS_PER_PAGE: usize = 8;
/// The most bytes that a page's entry takes while the engine's numbers have 32 bits.
const PAGE_ENTRY_BYTES: usize = 40;

fn format_version(manifest: &[u8]) -> u32 {
    bytemuck::pod_read_unaligned(&manifest[12..PREAMBLE_BYTES])
}

/// A manifest's first bytes. With its checksum and its version, they tell it from any other.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Head([[u8; 32]; 2]);

impl Head {
    fn of(manifest: &[u8]) -> Self {
        Self(bytemuck::pod_read_unaligned(&manifest[..size_of::<Self>()]))
    }
}

/// Writes and syncs the manifest of `store` at `path`.
pub(crate) fn write(runtime: &Runtime, store: &mut Store, path: &Path) -> Result<()> {
    let (bytes, file) = (encode(runtime, store)?, crate::directory::create(runtime, path, 0)?);
    (store.manifest_bytes, store.manifest_head) = (bytes.len() as u64, Head::of(&bytes));
    runtime.io().write(&file, 0, bytes).wait()?;
    file.sync()
}

/// Makes `store` the one in `directory`. Once `last_check` has passed, either manifest may be the one
/// that lasts, so the files of both must stay.
pub(crate) fn replace(
    runtime: &Runtime,
    directory: &Path,
    store: &mut Store,
    last_check: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let (disk, name, next) = (runtime.disk(), directory.display(), directory.join(NEXT_MANIFEST));
    let failed = |cause| cannot_commit(directory, &cause);
    let _ = disk.remove(&next);
    write(runtime, store, &next)?;
    disk.sync_dir(directory).map_err(failed)?;
    last_check()?;
    disk.rename(&next, &directory.join(NAME)).map_err(failed)?;
    disk.sync_dir(directory).map_err(|cause| {
        Error::io(format_args!("{name} was changed, but may not keep the change"), &cause)
    })
}

pub(crate) fn cannot_commit(directory: &Path, cause: &std::io::Error) -> Error {
    Error::io(format_args!("cannot commit to {}", directory.display()), cause)
}

/// The bytes of the manifest of `store`.
pub(crate) fn encode(runtime: &Runtime, store: &Store) -> Result<Buffer<u8>> {
    let (tables, facts, origin) = (store.tables(), &store.facts, store.origin.to_json());
    let table_bytes =
        |(name, table): &(String, &Table)| name.len() + table.index().len() * PAGE_ENTRY_BYTES;
    let capacity = tables.iter().map(table_bytes).sum::<usize>()
        + (store.files.len() + tables.len() + store.stripes.iter().len()) * 3 * varint::MAX_BYTES
        + origin.len()
        + 2 * SECTOR_BYTES;
    let mut bytes = Buffer::with_capacity(runtime.budget(), capacity, "the manifest")?;
    bytes.resize(4, 0);
    bytes.extend_from_slice(MAGIC);
    bytes.extend_from_slice(&FORMAT_VERSION.to_le_bytes());
    let Version { identity, number, stamp, numbering } = store.version;
    put(&mut bytes, &[identity, number, stamp, numbering]);
    let id_kind = ID_KINDS.iter().position(|&kind| kind == facts.id_kind).unwrap_or(0) as u64;
    put(&mut bytes, &[facts.directed.into(), facts.weighted.into(), id_kind]);
    put(&mut bytes, &[facts.vertices, facts.edges, facts.self_loops, facts.partitions]);
    let WeightSummary { negative_or_nan, infinite, positive, exponents } = facts.weights;
    put(&mut bytes, &[negative_or_nan, infinite, positive, exponents]);
    put(&mut bytes, &[origin.len() as u64]);
    bytes.extend_from_slice(origin.as_bytes());
    let Locality { order, hubs, hub_arcs, spans } = facts.locality;
    put(&mut bytes, &[order as u64, hubs.into(), hub_arcs]);
    put(&mut bytes, &spans);
    let row_counts = store.edge_rows.as_ref().map_or([0; 3], |rows| {
        let weight = rows.columns.iter().position(|it| Some(&it.0) == rows.weight_name.as_ref());
        [rows.edges, rows.self_loops, weight.map_or(0, |place| place as u64 + 1)]
    });
    put(&mut bytes, &row_counts);
    put(&mut bytes, &store.log_tag.map_or([0; 2], |tag| [tag, store.closed_log_bytes]));
    put(&mut bytes, &[store.files.len() as u64, tables.len() as u64]);
    store.files.iter().for_each(|data| put(&mut bytes, &[data.file.tag(), data.size_bytes]));
    if facts.partitions > 1 {
        store.files.iter().for_each(|data| put(&mut bytes, &[data.partition.into()]));
        put(&mut bytes, &[store.stripes.iter().len() as u64]);
        store
            .stripes
            .iter()
            .for_each(|(start, part)| put(&mut bytes, &[start.into(), part as u64]));
    }
    for (name, table) in tables {
        put(&mut bytes, &[name.len() as u64, table.index().len() as u64]);
        bytes.extend_from_slice(name.as_bytes());
        (0..table.index().len()).for_each(|page| put_page(&mut bytes, store, table, page));
    }
    bytes.resize(bytes.len().next_multiple_of(SECTOR_BYTES), 0);
    seal(0, 0, &mut bytes);
    Ok(bytes)
}

fn put_page(bytes: &mut Buffer<u8>, store: &Store, table: &Table, page: usize) {
    let tag = table.file_of(page).tag();
    let file = store.files.iter().take_while(|data| data.file.tag() != tag).count() as u64;
    let (page, place) = (table.index()[page], table.pages().locations()[page]);
    let (sector, rows) = (SECTOR_BYTES as u64, page.rows().len() as u32);
    put(bytes, &[file, place.offset / sector, u64::from(place.bytes) / sector]);
    let summary = [page.first_row, rows, page.first_neighbor, page.last_neighbor, page.entries];
    put(bytes, &summary.map(u64::from));
    put(bytes, &[page.encoding.into()]);
}

fn put(bytes: &mut Buffer<u8>, numbers: &[u64]) {
    numbers.iter().for_each(|&number| varint::put(bytes, number));
}
