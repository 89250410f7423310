//! Joins the pages that each rank has of a table into one table that all can read.

use crate::{PageSummary, Table};
use bytemuck::{Pod, Zeroable};
use kwalk_buffer::{Buffer, File, PageLocation, Result, Runtime, SharedFiles, diverged};
use std::sync::Arc;

/// The files of all ranks. Every method is collective, and changes nothing for a rank that is alone.
///
/// The others can read this rank's files for as long as it lives.
pub struct Joint {
    runtime: Runtime,
    files: Vec<Arc<File>>,
    pub(crate) shared: Option<Arc<dyn SharedFiles>>,
}

#[repr(C, packed)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Entry {
    summary: PageSummary,
    location: PageLocation,
}

impl Joint {
    /// Shares the files that this rank holds.
    pub fn new(runtime: &Runtime, own: Vec<Arc<File>>) -> Result<Self> {
        let Some(peers) = runtime.peers() else {
            return Ok(Self { runtime: runtime.clone(), files: own, shared: None });
        };
        let (shared, mut files) = (peers.share(runtime, own.clone()), Vec::new());
        let tags: Vec<u8> = own.iter().flat_map(|file| file.tag().to_le_bytes()).collect();
        for (rank, tags) in peers.gather_bytes(&tags)?.into_iter().enumerate() {
            for (index, &tag) in tags.as_chunks().0.iter().enumerate() {
                let tag = u64::from_le_bytes(tag);
                let name = format!("{tag:016x}.pages on rank {rank}");
                files.push(match rank == peers.rank() {
                    true => own[index].clone(),
                    false => Arc::new(File::remote(shared.file_at(rank, index), name, tag)),
                });
            }
        }
        Ok(Self { runtime: runtime.clone(), files, shared: Some(shared) })
    }

    /// The file with this tag, if any rank holds it.
    pub(crate) fn file(&self, tag: u64) -> Option<&Arc<File>> {
        self.files.iter().find(|file| file.tag() == tag)
    }

    /// The table of the pages that each rank's `own` has in its own files.
    pub fn table(&self, own: &Table) -> Result<Table> {
        let (runtime, budget) = (&self.runtime, self.runtime.budget());
        let Some(peers) = runtime.peers() else { return Ok(own.clone()) };
        let pages = || (0..own.index().len()).filter(|&page| !own.file_of(page).is_remote());
        let place = |file: &Arc<File>| self.files.iter().position(|it| it.tag() == file.tag());
        let places: Vec<_> = own.pages().files().iter().map(place).collect();
        let counts = peers.gather(pages().count())?;
        let mut entries = Buffer::<Entry>::zeroed(budget, counts.iter().sum(), "the page index")?;
        let (mut streams, mut rest) = (peers.streams(), &mut *entries);
        for (rank, &count) in counts.iter().enumerate() {
            let part = rest.split_off_mut(..count).unwrap_or_default();
            if rank != peers.rank() {
                streams.read(rank, bytemuck::cast_slice_mut(part))?;
                continue;
            }
            for (entry, page) in part.iter_mut().zip(pages()) {
                let location = own.pages().locations()[page];
                let file = places[location.file as usize].ok_or_else(diverged)? as u32;
                *entry = Entry {
                    summary: own.index()[page],
                    location: PageLocation { file, ..location },
                };
            }
            for to in (0..peers.size()).filter(|&to| to != rank) {
                streams.write(to, bytemuck::cast_slice(part))?;
            }
            streams.flush()?;
        }
        entries.sort_unstable_by_key(|entry| { entry.summary }.start());
        let mut index = Buffer::with_capacity(budget, entries.len(), "the page index")?;
        let mut locations = Buffer::with_capacity(budget, entries.len(), "the page index")?;
        for &Entry { summary, location } in entries.iter() {
            index.push(summary);
            locations.push(location);
        }
        drop(entries);
        Table::new(runtime, &self.files, locations, index)
    }
}
