//! Opens one store on all ranks, each of which may see only some of its files.

use super::{Joint, Sharing, Stripes};
use crate::directory::data_path;
use crate::manifest::{self, Listed, Manifest};
use crate::store::DataFile;
use crate::{PageSink, Snapshot, Store, Table, TableId};
use kwalk_buffer::{
    Access, Buffer, Error, ErrorKind, File, Notice, PAGE_BYTES, PageFile, PageReader, Peers,
    Remedy, Result, Runtime, Setting, diverged,
};
use std::path::Path;
use std::sync::Arc;

/// Which of a manifest's files this rank holds.
type Held<'a> = &'a dyn Fn(&[Listed]) -> Result<Vec<Arc<File>>>;

/// Collective. Rank 0's manifest is the one that counts.
pub(crate) fn open_together(
    runtime: &Runtime,
    peers: &dyn Peers,
    directory: &Path,
) -> Result<Store> {
    let mut shared = Vec::new();
    let mut open = |manifest: Manifest, held: Held<'_>| {
        manifest.store(runtime, None, |listed| {
            let joint = Joint::new(runtime, held(listed)?)?;
            shared.extend(joint.shared.clone());
            let file = |entry: &Listed| joint.file(entry.tag).cloned().ok_or_else(diverged);
            listed.iter().map(|entry| Ok(entry.with(file(entry)?))).collect()
        })
    };
    let manifest = broadcast(runtime, peers, directory, || Manifest::load(runtime, directory))?;
    let mut store = open(manifest, &|listed| held_files(runtime, peers, directory, listed))?;
    if store.log_tag.is_some() {
        // Rank 0 folds the log into its scratch space, and the others read those pages from there.
        let alone = runtime.alone();
        let manifest = broadcast(runtime, peers, directory, || {
            store = Snapshot::from(store.clone()).with_log(&alone)?.folded(&alone)?;
            Ok(Manifest {
                directory: directory.to_owned(),
                bytes: manifest::encode(runtime, &store)?,
            })
        })?;
        let files = store.files.iter().map(|data| data.file.clone());
        store = open(manifest, &|_| Ok(files.clone().filter(|file| !file.is_remote()).collect()))?;
    }
    let (ranks, partitions) = (peers.size(), store.facts.partitions as usize);
    let homes = if ranks <= partitions {
        store.stripes.folded(ranks)
    } else {
        let note = Notice::note(format!(
            "the store has fewer partitions ({partitions}) than there are ranks, so it is \
             repartitioned into scratch space"
        ));
        let enough = [Setting::word("partitions", ranks)];
        runtime
            .tell(&note.with_remedy(Remedy::new("compact it with {} to do that for good", enough)));
        Stripes::of_lists(ranks, &store.outgoing.lists, store.vertex_count())
    };
    shared.extend(bring_lists_home(runtime, &mut store, &homes)?.and_then(|joint| joint.shared));
    Ok(Store { sharing: Some(Arc::new(Sharing { homes, files: shared })), ..store })
}

/// The manifest that rank 0 gets from `load`.
fn broadcast(
    runtime: &Runtime,
    peers: &dyn Peers,
    directory: &Path,
    load: impl FnOnce() -> Result<Manifest>,
) -> Result<Manifest> {
    let mut streams = peers.streams();
    if peers.rank() > 0 {
        let mut bytes = Buffer::zeroed(runtime.budget(), streams.take(0)?, "the manifest")?;
        streams.read(0, &mut bytes)?;
        return Ok(Manifest { directory: directory.to_owned(), bytes });
    }
    let manifest = load()?;
    for to in 1..peers.size() {
        streams.put(to, manifest.bytes.len())?;
        streams.write(to, &manifest.bytes)?;
    }
    streams.flush().map(|()| manifest)
}

/// A file is held by its partition's rank or, if that cannot see it, by the next rank that can.
fn held_files(
    runtime: &Runtime,
    peers: &dyn Peers,
    directory: &Path,
    listed: &[Listed],
) -> Result<Vec<Arc<File>>> {
    let present = runtime.disk().list(directory).unwrap_or_default();
    let sees = |entry: &Listed| u8::from(present.contains(&data_path(directory, entry.tag)));
    let (seen, mut held) =
        (peers.gather_bytes(&Vec::from_iter(listed.iter().map(sees)))?, Vec::new());
    for (index, entry) in listed.iter().enumerate() {
        let mut ranks =
            (0..peers.size()).map(|step| (entry.partition as usize + step) % peers.size());
        let Some(holder) = ranks.find(|&rank| seen[rank].get(index) == Some(&1)) else {
            let message = format!(
                "no rank has {}, a file of partition {}",
                data_path(directory, entry.tag).display(),
                entry.partition
            );
            return Err(Error::new(ErrorKind::Corrupt, message));
        };
        if holder == peers.rank() {
            held.push(manifest::open_listed(runtime, directory, entry)?);
        }
    }
    Ok(held)
}

/// Copies to scratch space the edge pages that start with a vertex of this rank's and lie on another.
fn bring_lists_home(
    runtime: &Runtime,
    store: &mut Store,
    homes: &Stripes,
) -> Result<Option<Joint>> {
    let is_own =
        |table: &Table, page: usize| homes.part_of(table.index()[page].first_row) == runtime.rank();
    let strays =
        |table: &Table, page: usize| is_own(table, page) && table.file_of(page).is_remote();
    let adjacencies = std::iter::once(&mut store.outgoing).chain(&mut store.incoming);
    let tables: Vec<_> = adjacencies.map(|adjacency| &mut adjacency.lists).collect();
    let stray_bytes = |table: &&mut Table| -> u64 {
        let places = table.pages().locations().iter().enumerate();
        places.filter(|place| strays(table, place.0)).map(|place| u64::from(place.1.bytes)).sum()
    };
    let bytes: u64 = tables.iter().map(stray_bytes).sum();
    if runtime.gather(bytes)?.iter().all(|&bytes| bytes == 0) {
        return Ok(None);
    }
    runtime.require_scratch(bytes, "repartitioning")?;
    let copies = PageFile::new(runtime.open_scratch_file()?, 0);
    let held =
        store.files.iter().map(|DataFile { file, .. }| file).filter(|file| !file.is_remote());
    let joint = Joint::new(runtime, held.chain([copies.file()]).cloned().collect())?;
    for table in tables {
        let (stream_bytes, pages) =
            ((runtime.plannable_bytes() / 8).min(64 * PAGE_BYTES), table.index().len());
        let mut sink = PageSink::new(runtime, &copies, stream_bytes)?;
        let wanted = (0..pages).filter(|&page| strays(table, page));
        PageReader::new(runtime, stream_bytes)?.stream(
            table.pages(),
            wanted,
            Access::Scan,
            |page, bytes| {
                runtime.progress("repartitioning", page as u64, Some(pages as u64))?;
                sink.copy(TableId(0), table.index()[page], bytes)
            },
        )?;
        let copied = Table::assemble(runtime, copies.file(), &[sink.finish()?], TableId(0))?;
        *table =
            table.splice(runtime, |page| !is_own(table, page) || strays(table, page), &copied)?;
        *table = joint.table(table)?;
    }
    Ok(Some(joint))
}
