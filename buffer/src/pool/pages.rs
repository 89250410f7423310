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
    /// What frames call the pages. A page keeps its key in every set that has it.
    keys: Box<[u64]>,
    /// Those that the keys came from, ascending.
    issues: Vec<Arc<KeyIssue>>,
    _table: Reservation,
}

/// The consecutive keys that one set gave its new pages, and how many sets have each of those now.
struct KeyIssue {
    first_key: u64,
    holders: Box<[AtomicU32]>,
    _memory: Reservation,
}

impl PageSet {
    /// The pages at `locations` in `files`.
    pub fn new(
        runtime: &Runtime,
        files: Vec<Arc<File>>,
        locations: Buffer<PageLocation>,
    ) -> Result<Self> {
        Self::sharing(runtime, files, locations, &|_| None)
    }

    /// Like [`Self::new`]. `twin` names a page of another set with the same contents, if there is one,
    /// and the two then share a frame.
    pub fn sharing<'a>(
        runtime: &Runtime,
        files: Vec<Arc<File>>,
        locations: Buffer<PageLocation>,
        twin: &dyn Fn(usize) -> Option<(&'a Self, usize)>,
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
        let (pool, budget, pages) = (runtime.pool().clone(), runtime.budget(), locations.len());
        let twin = |page| twin(page).filter(|(set, _)| Arc::ptr_eq(&set.pool, &pool));
        let new_pages = (0..pages).filter(|&page| twin(page).is_none()).count();
        let own = Arc::new(KeyIssue {
            _memory: budget.reserve(4 * new_pages, "the page table")?,
            first_key: pool.next_key.fetch_add(new_pages as u64, Relaxed),
            holders: (0..new_pages).map(|_| AtomicU32::new(1)).collect(),
        });
        let _table = budget.reserve(12 * pages, "the page table")?;
        let (mut frames, mut keys) = (Vec::with_capacity(pages), Vec::with_capacity(pages));
        let mut new_keys = own.first_key..;
        let mut issues = Vec::from_iter((new_pages > 0).then_some(own));
        for page in 0..pages {
            let Some((set, page)) = twin(page) else {
                frames.push(AtomicU32::new(u32::MAX));
                keys.extend(new_keys.next());
                continue;
            };
            let ((frame, key), (issue, holders)) = (set.last_frame(page), set.holders(page));
            holders.fetch_add(1, Relaxed);
            if let Err(place) = issues.binary_search_by_key(&issue.first_key, |it| it.first_key) {
                issues.insert(place, issue.clone());
            }
            frames.push(AtomicU32::new(frame));
            keys.push(key);
        }
        let (frames, keys) = (frames.into(), keys.into());
        Ok(Self { pool, files, locations, frames, keys, issues, _table })
    }

    fn holders(&self, page: usize) -> (&Arc<KeyIssue>, &AtomicU32) {
        let key = self.keys[page];
        let issue = &self.issues[self.issues.partition_point(|it| it.first_key <= key) - 1];
        (issue, &issue.holders[(key - issue.first_key) as usize])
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

    /// The frame that last held `page`, and the key that it has if it still does.
    #[inline]
    pub(super) fn last_frame(&self, page: usize) -> (u32, u64) {
        (self.frames[page].load(Relaxed), self.keys[page])
    }

    #[inline]
    pub(super) fn pin(&self, page: usize) -> Option<Pinned<'_>> {
        let (frame, key) = self.last_frame(page);
        self.pool.pin(frame, key)
    }

    /// Counts a page that the caller has pinned among those of point reads.
    pub(super) fn heat(&self, page: usize, pinned: &Pinned<'_>) {
        self.pool.heat(pinned.frame, self.keys[page]);
    }

    /// If two readers load one page at once, the later wins and the clock takes the other frame.
    pub(super) fn publish<'a>(&self, page: usize, frame: super::Claimed<'a>) -> Pinned<'a> {
        let pinned = frame.publish(self.keys[page]);
        self.frames[page].store(pinned.frame, Relaxed);
        pinned
    }
}

impl Drop for PageSet {
    fn drop(&mut self) {
        let is_last = |&page: &usize| self.holders(page).1.fetch_sub(1, Relaxed) == 1;
        self.pool.forget((0..self.keys.len()).filter(is_last).map(|page| self.last_frame(page)));
    }
}
