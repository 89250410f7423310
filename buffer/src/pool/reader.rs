//! Streams pages to a worker, reading ahead of it and merging neighbours into large requests.

use super::{Claimed, PageSet, Pinned, Pool};
use crate::io::{Direction, Request, Span};
use crate::{Buffer, Error, ErrorKind, PAGE_BYTES, Pending, Result, Runtime, is_sealed};
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// A read takes up to a quarter of the ring.
const MAX_RING_PAGES: usize = u64::BITS as usize;

/// How a stream's pages compete for the pool once it is full.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// Much of the set, in order. The pages pass through the reader's ring and leave the pool be.
    Scan,
    /// A few pages that may soon be wanted again. They evict others.
    Lookup,
    /// A [point read's](PageSet::read_points). Jobs evict these pages last.
    Point,
}

/// One worker's way to read pages.
pub struct PageReader {
    runtime: Runtime,
    /// Shared with the reads in flight, so that it outlives a lost one.
    ring: Arc<Buffer<u8>>,
    ring_pages: usize,
    /// One bit for each place in the ring that has been zeroed.
    used_places: u64,
    reads_since_sweep: usize,
}

enum Step<'a> {
    Resident(usize, Pinned<'a>),
    Reading(Pending<Read<'a>>),
}

/// Pages that are adjacent on disk, each with its frame or else a place in the ring.
struct Read<'a> {
    targets: Vec<(usize, Span, Option<Claimed<'a>>)>,
    _memory: (Arc<Buffer<u8>>, Arc<Pool>),
}

impl PageReader {
    /// The most pages that [`Self::stream_in_groups`] shows at once.
    pub const GROUP_PAGES: usize = 16;

    /// A reader that reads ahead by about `memory_bytes`, and by at least one page.
    pub fn new(runtime: &Runtime, memory_bytes: usize) -> Result<Self> {
        let ring_pages = Self::memory_bytes(memory_bytes) / PAGE_BYTES;
        // Zeroed on first use, so that it never becomes resident if the pool has room for every page.
        let mut ring =
            Buffer::with_capacity(runtime.budget(), ring_pages * PAGE_BYTES, "read-ahead")?;
        ring.prepare_for_direct_io();
        Ok(Self {
            runtime: runtime.clone(),
            ring: Arc::new(ring),
            ring_pages,
            used_places: 0,
            reads_since_sweep: 0,
        })
    }

    /// What a reader takes when offered `offered_bytes`.
    pub fn memory_bytes(offered_bytes: usize) -> usize {
        (offered_bytes / PAGE_BYTES).clamp(1, MAX_RING_PAGES) * PAGE_BYTES
    }

    /// Shows one page to `visit`.
    pub fn with_page<R>(
        &mut self,
        set: &PageSet,
        page: usize,
        visit: impl FnOnce(&[u8]) -> Result<R>,
    ) -> Result<R> {
        let (mut visit, mut outcome) = (Some(visit), None);
        self.stream(set, std::iter::once(page), Access::Lookup, |_, bytes| {
            outcome = visit.take().map(|visit| visit(bytes));
            Ok(())
        })?;
        outcome.unwrap_or_else(|| Err(set.damaged(page, "was not read")))
    }

    /// Shows `pages` to `visit` in order, each with its checksum verified.
    #[inline]
    pub fn stream(
        &mut self,
        set: &PageSet,
        mut pages: impl Iterator<Item = usize>,
        access: Access,
        mut visit: impl FnMut(usize, &[u8]) -> Result<()>,
    ) -> Result<()> {
        self.stream_erased(set, &mut pages, access, &mut visit)
    }

    /// Like [`Self::stream`] for a lookup, but shows several resident pages at a time, so that a
    /// visitor who needs a few bytes of each can overlap their cache misses.
    #[inline]
    pub fn stream_in_groups(
        &mut self,
        set: &PageSet,
        pages: impl Iterator<Item = usize>,
        mut visit: impl FnMut(&[(usize, &[u8])]) -> Result<()>,
    ) -> Result<()> {
        let (mut pages, mut pins) = (pages.peekable(), Vec::with_capacity(Self::GROUP_PAGES));
        while pages.peek().is_some() {
            while pins.len() < Self::GROUP_PAGES
                && let Some(pinned) = pages.peek().and_then(|&page| set.pin(page))
            {
                pins.extend(pages.next().zip(Some(pinned)));
            }
            if pins.is_empty() {
                let stretch = pages.by_ref().take(2 * MAX_RING_PAGES);
                self.stream(set, stretch, Access::Lookup, |page, bytes| visit(&[(page, bytes)]))?;
                continue;
            }
            let mut group = [(0, &[][..]); Self::GROUP_PAGES];
            for (entry, (page, pinned)) in group.iter_mut().zip(&pins) {
                *entry = (*page, pinned.bytes(set.locations()[*page].bytes as usize));
            }
            visit(&group[..pins.len()])?;
            set.pool().lanes.own().hits.fetch_add(pins.len() as u64, Relaxed);
            pins.clear();
        }
        Ok(())
    }

    fn stream_erased(
        &mut self,
        set: &PageSet,
        pages: &mut dyn Iterator<Item = usize>,
        access: Access,
        visit: &mut dyn FnMut(usize, &[u8]) -> Result<()>,
    ) -> Result<()> {
        if Arc::strong_count(&self.ring) > 1 {
            return Err(Error::new(
                ErrorKind::Io,
                "cannot read pages: an earlier read never ended",
            ));
        }
        let mut pages = pages.fuse().peekable();
        let pages_per_read = self.ring_pages.div_ceil(4);
        let mut steps = VecDeque::new();
        // Every queued page uses up one place in the ring, in turn, whether it lands there or not.
        let (mut queued, mut visited, mut hits) = (0, 0, 0);
        loop {
            while queued - visited + pages_per_read <= self.ring_pages {
                let Some(page) = pages.next() else { break };
                let resident = set.pin(page);
                hits += u64::from(resident.is_some());
                if let (Some(pinned), Access::Point) = (&resident, access) {
                    set.heat(page, pinned);
                }
                match resident {
                    Some(pinned) if steps.is_empty() => {
                        visit(page, pinned.bytes(set.locations()[page].bytes as usize))?;
                    }
                    Some(pinned) => {
                        steps.push_back(Step::Resident(page, pinned));
                        queued += 1;
                    }
                    None => {
                        let mut run = vec![page];
                        while run.len() < pages_per_read {
                            let last = run[run.len() - 1];
                            let joins =
                                |&next: &usize| adjoin(set, last, next) && set.pin(next).is_none();
                            let Some(next) = pages.next_if(joins) else { break };
                            run.push(next);
                        }
                        steps.push_back(Step::Reading(self.start_read(set, &run, queued, access)));
                        queued += run.len();
                    }
                }
            }
            visited += match steps.pop_front() {
                None => {
                    set.pool().lanes.own().hits.fetch_add(hits, Relaxed);
                    return Ok(());
                }
                Some(Step::Resident(page, pinned)) => {
                    visit(page, pinned.bytes(set.locations()[page].bytes as usize))?;
                    1
                }
                Some(Step::Reading(reading)) => deliver(set, reading.wait()?, access, visit)?,
            };
        }
    }

    fn start_read<'a>(
        &mut self,
        set: &'a PageSet,
        run: &[usize],
        first_place: usize,
        access: Access,
    ) -> Pending<Read<'a>> {
        let (pool, clock_steps) = (set.pool(), self.clock_steps(set, access));
        let target = |(&page, place): (&usize, usize)| {
            let frame = pool.claim_free().or_else(|| pool.claim_by_clock(clock_steps, access));
            let start = match &frame {
                Some(claimed) => pool.address(claimed.frame),
                None => self.ring_place(place % self.ring_pages),
            };
            (page, Span { start, bytes: set.locations()[page].bytes as usize }, frame)
        };
        let targets: Vec<_> = run.iter().zip(first_place..).map(target).collect();
        let request = Request {
            file: set.file_of(run[0]).clone(),
            direction: Direction::Read,
            offset: set.locations()[run[0]].offset,
            spans: targets.iter().map(|target| target.1).collect(),
        };
        let read = Read { targets, _memory: (self.ring.clone(), pool.clone()) };
        pool.lanes.own().misses.fetch_add(run.len() as u64, Relaxed);
        // One page at a time gains nothing from a queue, which it would share with a worker.
        let is_blocking = access == Access::Point && self.ring_pages == 1;
        // SAFETY: each span is a claimed frame, or a ring place that no other queued page has, and
        // no page is longer than either. `Read` holds the claims and their memory.
        unsafe { self.runtime.io().start(request, read, is_blocking) }
    }

    fn ring_place(&mut self, place: usize) -> *mut u8 {
        let start = self.ring.start().as_ptr().wrapping_add(place * PAGE_BYTES);
        if self.used_places >> place & 1 == 0 {
            self.used_places |= 1 << place;
            // SAFETY: the place is inside the ring, and nothing has had its address yet.
            unsafe { start.write_bytes(0, PAGE_BYTES) };
        }
        start
    }

    /// How far a missing page may move the clock in search of a frame.
    ///
    /// A scan moves it at most half a turn per pass. Pages that every pass marks then stay, however
    /// large the scan is, while pages that nobody uses any more are replaced within a few passes.
    fn clock_steps(&mut self, set: &PageSet, access: Access) -> usize {
        let (pages, frames) = (set.locations().len(), set.pool().held_frames.load(Relaxed));
        if access != Access::Scan || pages <= frames / 2 {
            return usize::MAX;
        }
        self.reads_since_sweep += 1;
        if self.reads_since_sweep * frames < 2 * pages {
            return 0;
        }
        self.reads_since_sweep = 0;
        1
    }
}

fn adjoin(set: &PageSet, first: usize, second: usize) -> bool {
    let (first, second) = (set.locations()[first], set.locations()[second]);
    first.file == second.file && first.offset + u64::from(first.bytes) == second.offset
}

/// Checks each page just before its visit, which then finds it in the processor's cache.
fn deliver(
    set: &PageSet,
    read: Read<'_>,
    access: Access,
    visit: &mut dyn FnMut(usize, &[u8]) -> Result<()>,
) -> Result<usize> {
    let count = read.targets.len();
    for (page, span, frame) in read.targets {
        // SAFETY: the finished read filled the span. A frame stays claimed or pinned below, and a
        // ring place is not queued again before this returns.
        let bytes = unsafe { std::slice::from_raw_parts(span.start, span.bytes) };
        if !is_sealed(set.file_of(page).tag(), set.locations()[page].offset, bytes) {
            return Err(set.damaged(page, "fails its checksum"));
        }
        let pinned = frame.map(|frame| set.publish(page, frame));
        if let (Some(pinned), Access::Point) = (&pinned, access) {
            set.heat(page, pinned);
        }
        visit(page, bytes)?;
    }
    Ok(count)
}
