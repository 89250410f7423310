//! A numbered set of immutable pages: where each lies on disk, and which frame may hold it.

use super::{Pinned, Pool};
use crate::{
    Buffer, Error, ErrorKind, File, PAGE_BYTES, Reservation, Result, Runtime, SECTOR_BYTES,
};
use bytemuck::{Pod, Zeroable};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Where a page lies. A page that is not full takes only the sectors that it needs.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
pub struct PageLocation {
    /// The position in its file.
    pub offset: u64,
    /// The length on disk.
    pub bytes: u32,
    /// Which of the set's files.
    pub file: u32,
}

/// Pages numbered from zero, read through the pool.
pub struct PageSet {
    pool: Arc<Pool>,
    files: Vec<Arc<File>>,
    locations: Buffer<PageLocation>,
    /// The page table: the frame that last held each page.
    frames: Box<[AtomicU32]>,
    first_key: u64,
    _table: Reservation,
}

impl PageSet {
    /// The pages at `locations` in `files`.
    pub fn new(
        runtime: &Runtime,
        files: Vec<Arc<File>>,
        locations: Buffer<PageLocation>,
    ) -> Result<Self> {
        let possible = |place: &PageLocation| {
            (place.file as usize) < files.len()
                && (1..=PAGE_BYTES).contains(&(place.bytes as usize))
                && place.offset < 1 << 62
                && (place.offset | u64::from(place.bytes)).is_multiple_of(SECTOR_BYTES as u64)
        };
        if let Some(page) = locations.iter().position(|place| !possible(place)) {
            let name = files.first().map_or("a store", |file| file.name());
            let message =
                format!("the index of {name} is damaged: page {page} has an impossible place");
            return Err(Error::new(ErrorKind::Corrupt, message));
        }
        let pool = runtime.pool().clone();
        Ok(Self {
            _table: runtime.budget().reserve(4 * locations.len(), "the page table")?,
            frames: locations.iter().map(|_| AtomicU32::new(u32::MAX)).collect(),
            first_key: pool.next_key.fetch_add(locations.len() as u64, Relaxed),
            pool,
            files,
            locations,
        })
    }

    /// Where each page lies.
    #[inline]
    pub fn locations(&self) -> &[PageLocation] {
        &self.locations
    }

    /// The files that the locations number.
    pub fn files(&self) -> &[Arc<File>] {
        &self.files
    }

    /// The pages' total size on disk.
    pub fn size_bytes(&self) -> u64 {
        self.locations.iter().map(|place| u64::from(place.bytes)).sum()
    }

    /// The error for a page whose contents make no sense.
    #[cold]
    pub fn damaged(&self, page: usize, cause: &str) -> Error {
        self.file_of(page).damaged(self.locations[page].offset, cause)
    }

    pub(super) fn pool(&self) -> &Arc<Pool> {
        &self.pool
    }

    pub(super) fn file_of(&self, page: usize) -> &Arc<File> {
        &self.files[self.locations[page].file as usize]
    }

    #[inline]
    pub(super) fn pin(&self, page: usize) -> Option<Pinned<'_>> {
        self.pool.pin(self.frames[page].load(Relaxed), self.first_key + page as u64)
    }

    /// If two readers load one page at once, the later wins and the clock takes the other frame.
    pub(super) fn publish<'a>(&self, page: usize, frame: super::Claimed<'a>) -> Pinned<'a> {
        let pinned = frame.publish(self.first_key + page as u64);
        self.frames[page].store(pinned.frame, Relaxed);
        pinned
    }
}

impl Drop for PageSet {
    fn drop(&mut self) {
        self.pool.forget(self.first_key..self.first_key + self.locations.len() as u64);
    }
}
