//! Point reads: a few pages, for any thread at any time.
//!
//! Pages in memory are read with no lock, no system call, and no write to a shared cache line.

use super::frame::Watchers;
use super::{Access, PageReader, PageSet};
use crate::{PAGE_BYTES, Result, Runtime};
use std::sync::atomic::Ordering::Relaxed;

/// How far a miss looks ahead for others, to read them together.
const AHEAD_PAGES: usize = 64;

/// A page that stays in its frame while this lives.
struct Watched<'a> {
    watchers: &'a Watchers,
    bytes: &'a [u8],
}

impl Drop for Watched<'_> {
    #[inline]
    fn drop(&mut self) {
        self.watchers.leave();
    }
}

impl PageSet {
    /// Shows `visit` each of `pages` in order. It must be brief, and must not read other pages.
    #[inline]
    pub fn read_points(
        &self,
        runtime: &Runtime,
        mut pages: impl Iterator<Item = usize> + Clone,
        mut visit: impl FnMut(usize, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let (lane, mut hits) = (self.pool().lanes.own(), 0);
        let missing = loop {
            let Some(page) = pages.next() else { break None };
            let Some(watched) = self.watch(&lane.watchers, page) else { break Some(page) };
            visit(page, watched.bytes)?;
            hits += 1;
        };
        lane.point_hits.fetch_add(hits, Relaxed);
        let Some(page) = missing else { return Ok(()) };
        let mut rest = std::iter::once(page).chain(pages);
        let ahead = Vec::from_iter(rest.clone().take(AHEAD_PAGES));
        self.read_missing(runtime, &ahead, &mut rest, &mut visit)
    }

    #[inline]
    fn watch<'a>(&'a self, lane: &'a [Watchers], page: usize) -> Option<Watched<'a>> {
        let (pool, (frame, key)) = (self.pool(), self.last_frame(page));
        let watchers = lane.get(frame as usize)?;
        watchers.enter();
        let mut watched = Watched { watchers, bytes: &[] };
        pool.heat(frame, key).then(|| {
            let len = self.locations()[page].bytes as usize;
            // SAFETY: a watched frame is neither refilled nor freed, and no page is longer than one.
            watched.bytes = unsafe { std::slice::from_raw_parts(pool.address(frame), len) };
            watched
        })
    }

    #[cold]
    fn read_missing(
        &self,
        runtime: &Runtime,
        ahead: &[usize],
        pages: &mut dyn Iterator<Item = usize>,
        visit: &mut dyn FnMut(usize, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let has_more = ahead[1..].iter().any(|&page| self.pin(page).is_none());
        let wanted_bytes = if has_more { ahead.len() * PAGE_BYTES } else { 0 };
        let ring_bytes = PageReader::memory_bytes(wanted_bytes.min(runtime.spare_bytes()));
        runtime.beside_jobs(ring_bytes, || {
            PageReader::new(runtime, ring_bytes)?.stream(self, pages, Access::Point, visit)
        })
    }
}
