//! What the store's targets check: whatever lies under a good checksum, opening and verifying give
//! an answer and no panic, and a store that verifies can be rewritten into one that does too.

use kwalk_buffer::{
    Disk, IoBackend, MIB, Result, Runtime, RuntimeOptions, SECTOR_BYTES, SimulatedDisk, seal,
};
use kwalk_storage::{
    Action, Batch, ColumnKind, Ids, Import, ImportOptions, Rules, Snapshot, Texts, Transaction,
};
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

pub(crate) const STORE: &str = "/store";

/// A small store with every kind of table, whose pages each take one sector.
static DISK: LazyLock<SimulatedDisk> = LazyLock::new(|| {
    let disk = SimulatedDisk::new(0);
    build(&runtime(&disk)).expect("a store");
    disk
});

pub(crate) fn runtime(disk: &SimulatedDisk) -> Runtime {
    let options = RuntimeOptions {
        io: IoBackend::Pread,
        scratch_dirs: vec!["/".into()],
        disk: Arc::new(disk.clone()),
        window_cap_bytes: SECTOR_BYTES,
        ..RuntimeOptions::new(MIB, 1)
    };
    Runtime::new(options).expect("a runtime")
}

fn build(runtime: &Runtime) -> Result<()> {
    let options = ImportOptions { directed: true, weighted: true, ..Default::default() };
    let ends: Vec<u64> = (0..200).map(|end| end * end % 41).collect();
    let import = Import::read(runtime, &options, Some(Path::new(STORE)), 0, |feed| {
        feed.add_vertices(Ids::Unsigned(&[1, 2]), Texts { bytes: b"ab", ends: &[1, 2] })?;
        feed.add_edges(Ids::Unsigned(&ends), &[2.0, 0.5, 0.1])
    })?;
    update(runtime, &import.build()?.into(), false).map(drop)
}

fn update(runtime: &Runtime, store: &Snapshot, compact: bool) -> Result<Snapshot> {
    let (mut transaction, mut batch) =
        (Transaction::begin(runtime, store)?, Batch::new(runtime, false));
    batch.read(|feed| {
        feed.push(Action::AddEdge, Ids::Unsigned(&[1, 50 + u64::from(compact)]), &[0], 0)?;
        feed.push(Action::SetValue(0), Ids::Unsigned(&[1]), &[7], 0)
    })?;
    let rules = Rules { columns: vec![("mark".into(), ColumnKind::Unsigned)], ..Rules::default() };
    transaction.apply_batch(batch, &rules)?;
    if compact {
        transaction.compact()?;
    }
    transaction.commit().map(Snapshot::from)
}

/// Alters the manifest, or else a page. The first byte of `data` picks the page, the next two where
/// to start, and the rest are the bits to flip.
pub fn check(data: &[u8], in_manifest: bool) {
    let [choice, low, high, flips @ ..] = data else { return };
    let disk = DISK.copy(0);
    let sectors = |path: PathBuf| {
        let size_bytes = disk.tamper(&path, |bytes| bytes.len()).expect("a file");
        (0..size_bytes).step_by(SECTOR_BYTES).map(move |offset| (path.clone(), offset))
    };
    let files = disk.list(Path::new(STORE)).expect("a store").into_iter();
    let pages: Vec<_> =
        files.filter(|path| path.ends_with("MANIFEST") == in_manifest).flat_map(sectors).collect();
    let (path, offset) = &pages[usize::from(*choice) % pages.len()];
    let tag = path.file_stem().and_then(|stem| u64::from_str_radix(stem.to_str()?, 16).ok());
    let alter = |bytes: &mut Vec<u8>| {
        let page = &mut bytes[*offset..][..SECTOR_BYTES];
        let start = usize::from(u16::from_le_bytes([*low, *high])) % SECTOR_BYTES;
        page[start..].iter_mut().zip(flips).for_each(|(byte, flip)| *byte ^= flip);
        seal(tag.unwrap_or(0), *offset as u64, page);
    };
    disk.tamper(path, alter).expect("a file");

    let runtime = runtime(&disk);
    // An update may still be refused: a column may have another kind now.
    if let Ok(store) = Snapshot::open(&runtime, Path::new(STORE))
        && store.verify(&runtime).is_ok()
        && let Ok(rewritten) = update(&runtime, &store, true)
    {
        rewritten.verify(&runtime).expect("a sound store stays sound");
    }
}
