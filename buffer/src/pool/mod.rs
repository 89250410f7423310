//! The page pool: a clock cache that grows into unreserved memory and gives it back on demand.
//!
//! Nobody waits for a frame or for another thread's read. A reader that gets no frame uses its own
//! ring, so pinning cannot deadlock and the pool may even be empty.
#![allow(unsafe_code)]

mod frame;
mod lanes;
mod pages;
mod point;
mod reader;
mod slabs;
mod writer;

pub use lanes::PoolStats;
pub use pages::{PageLocation, PageSet};
pub use reader::{Access, PageReader};
pub use writer::{PageFile, PageWriter};

use crate::budget::Cache;
use crate::{Budget, MIB, PAGE_BYTES, Reservation, Result};
use frame::{Frame, Taken};
use lanes::Lanes;
use parking_lot::Mutex;
use slabs::Slabs;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicPtr, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

/// Keeps frame numbers within the page table's 32 bits, and the frame words small.
const MAX_FRAMES: usize = 1 << 22;
/// How many milliseconds a reservation waits for point reads to leave a slab.
const PATIENCE_MILLIS: usize = 200;

pub(crate) struct Pool {
    budget: Budget,
    frames: Box<[Frame]>,
    /// Frames come in slabs of `1 << slab_shift`, which are what is allocated and freed.
    slab_shift: u32,
    slab_starts: Box<[AtomicPtr<u8>]>,
    stock: Mutex<Stock>,
    held_frames: AtomicUsize,
    /// No frame at or past this number has memory.
    frames_end: AtomicUsize,
    hand: AtomicUsize,
    next_key: AtomicU64,
    lanes: Lanes,
    hot_frames: AtomicUsize,
    _bookkeeping: Reservation,
}

/// What only a miss or a resize needs.
struct Stock {
    slabs: Slabs,
    free_frames: Vec<u32>,
}

impl Pool {
    pub fn new(budget: &Budget) -> Result<Arc<Self>> {
        // Whole huge pages where the budget can spare them.
        let slab_shift = match budget.limit_bytes() / MIB {
            64.. => 5,
            16.. => 2,
            _ => 0,
        };
        let slabs = (budget.limit_bytes() / PAGE_BYTES).min(MAX_FRAMES) >> slab_shift;
        let bookkeeping_bytes = (slabs << slab_shift) * (16 + Lanes::BYTES_PER_FRAME)
            + slabs * 3 * size_of::<Reservation>();
        let pool = Arc::new(Self {
            _bookkeeping: budget.reserve(bookkeeping_bytes, "the page pool")?,
            budget: budget.clone(),
            frames: (0..slabs << slab_shift).map(|_| Frame::new()).collect(),
            slab_shift,
            slab_starts: (0..slabs).map(|_| AtomicPtr::default()).collect(),
            stock: Mutex::new(Stock {
                slabs: Slabs::new(slabs, PAGE_BYTES << slab_shift),
                free_frames: Vec::new(),
            }),
            held_frames: 0.into(),
            frames_end: 0.into(),
            hand: 0.into(),
            next_key: 0.into(),
            lanes: Lanes::new(slabs << slab_shift),
            hot_frames: 0.into(),
        });
        budget.attach_cache(Arc::downgrade(&pool) as _);
        Ok(pool)
    }

    #[inline]
    fn pin(&self, frame: u32, key: u64) -> Option<Pinned<'_>> {
        self.frames.get(frame as usize)?.pin(key).then(|| Pinned { pool: self, frame })
    }

    /// A frame that holds no page, growing the pool if the budget has room.
    fn claim_free(&self) -> Option<Claimed<'_>> {
        let mut stock = self.stock.lock();
        if stock.free_frames.is_empty() {
            self.grow(&mut stock);
        }
        stock.free_frames.pop().map(|frame| Claimed { pool: self, frame })
    }

    /// A frame taken from another page within `steps` of the clock.
    ///
    /// Only point reads take each other's pages, unless those fill over half of the pool.
    fn claim_by_clock(&self, steps: usize, access: Access) -> Option<Claimed<'_>> {
        let end = self.frames_end.load(Relaxed);
        let spares_hot = access != Access::Point
            && 2 * self.hot_frames.load(Relaxed) <= self.held_frames.load(Relaxed);
        let sweep = |&frame: &u32| {
            let word = &self.frames[frame as usize];
            !(spares_hot && word.is_hot()) && self.count(word.sweep(|| self.lanes.watch(frame)))
        };
        let hand = (0..steps.min(2 * end)).map(|_| self.hand.fetch_add(1, Relaxed) % end);
        let frame = hand.map(|frame| frame as u32).find(sweep)?;
        self.lanes.own().evictions.fetch_add(1, Relaxed);
        Some(Claimed { pool: self, frame })
    }

    fn evict(&self, frame: u32, evictable: impl Fn(u64) -> bool) -> bool {
        self.count(self.frames[frame as usize].evict(evictable, || self.lanes.watch(frame)))
    }

    fn count(&self, taken: Option<Taken>) -> bool {
        if let Some(Taken { was_hot: true }) = taken {
            self.hot_frames.fetch_sub(1, Relaxed);
        }
        taken.is_some()
    }

    /// Makes `frame` hot if it holds the page `key`.
    #[inline]
    fn heat(&self, frame: u32, key: u64) -> bool {
        let was_hot = self.frames[frame as usize].heat(key);
        if was_hot == Some(false) {
            self.hot_frames.fetch_add(1, Relaxed);
        }
        was_hot.is_some()
    }

    /// The pages that point reads have used.
    pub fn hot_bytes(&self) -> usize {
        self.hot_frames.load(Relaxed).min(self.frames.len()) * PAGE_BYTES
    }

    /// Frees those pages, once nobody has wanted them for long.
    pub fn forget_hot_pages(&self) {
        let mut stock = self.stock.lock();
        let frames = 0..self.frames_end.load(Relaxed) as u32;
        let hot = frames.filter(|&frame| self.frames[frame as usize].is_hot());
        stock.free_frames.extend(hot.filter(|&frame| self.evict(frame, |_| true)));
    }

    fn grow(&self, stock: &mut Stock) -> Option<()> {
        let slab_bytes = PAGE_BYTES << self.slab_shift;
        // Small reservations in mid-scan must not depend on a slab being unpinned.
        let headroom_bytes = (self.budget.limit_bytes() / 32).min(64 * MIB);
        self.budget.unreserved_bytes().checked_sub(slab_bytes + headroom_bytes)?;
        let slab = stock.slabs.first_vacant();
        let start = self.slab_starts.get(slab)?;
        let reservation = self.budget.reserve_spare(slab_bytes, "the page pool")?;
        start.store(stock.slabs.fill_vacant(reservation)?, Relaxed);
        let frames = self.frames_of(slab);
        self.held_frames.fetch_add(frames.len(), Relaxed);
        self.frames_end.fetch_max(frames.end as usize, Relaxed);
        stock.free_frames.extend(frames.rev());
        Some(())
    }

    fn frames_of(&self, slab: usize) -> Range<u32> {
        (slab << self.slab_shift) as u32..((slab + 1) << self.slab_shift) as u32
    }

    /// Frees a slab unless one of its frames is in use.
    fn release(&self, stock: &mut Stock, slab: usize) -> bool {
        let frames = self.frames_of(slab);
        let free =
            |stock: &Stock| stock.free_frames.iter().filter(|frame| frames.contains(frame)).count();
        let idle = frames.clone().filter(|&frame| self.frames[frame as usize].is_unpinned_page());
        if idle.count() + free(stock) < frames.len() {
            return false;
        }
        let before = stock.free_frames.len();
        stock.free_frames.extend(frames.clone().filter(|&frame| self.evict(frame, |_| true)));
        self.lanes.own().evictions.fetch_add((stock.free_frames.len() - before) as u64, Relaxed);
        if free(stock) < frames.len() {
            return false;
        }
        stock.free_frames.retain(|frame| !frames.contains(frame));
        // SAFETY: all of the slab's frames were free, and are no longer on offer.
        unsafe { stock.slabs.vacate(slab) };
        self.frames_end.store(stock.slabs.end() << self.slab_shift, Relaxed);
        self.held_frames.fetch_sub(frames.len(), Relaxed);
        true
    }

    /// Frees a slab, and one without hot pages if it can.
    fn release_any(&self) -> bool {
        let mut stock = self.stock.lock();
        let is_hot = |slab| self.frames_of(slab).any(|frame| self.frames[frame as usize].is_hot());
        [false, true].into_iter().any(|takes_hot| {
            (0..stock.slabs.end()).rev().any(|slab| {
                stock.slabs.is_held(slab)
                    && is_hot(slab) == takes_hot
                    && self.release(&mut stock, slab)
            })
        })
    }

    /// Frees these frames, if they still hold the pages with these keys, which no longer exist.
    fn forget(&self, pages: impl Iterator<Item = (u32, u64)>) {
        let held = pages.filter(|&(frame, _)| (frame as usize) < self.frames.len());
        let dead = held.filter(|&(frame, key)| self.evict(frame, |found| found == key));
        self.stock.lock().free_frames.extend(dead.map(|(frame, _)| frame));
    }

    #[inline]
    fn address(&self, frame: u32) -> *mut u8 {
        let slab_start = self.slab_starts[frame as usize >> self.slab_shift].load(Relaxed);
        slab_start.wrapping_add((frame as usize & ((1 << self.slab_shift) - 1)) * PAGE_BYTES)
    }
}

impl Cache for Pool {
    fn held_bytes(&self) -> usize {
        self.held_frames.load(Relaxed) * PAGE_BYTES
    }

    fn shrink(&self) -> bool {
        for _ in 0..PATIENCE_MILLIS {
            let is_released = self.release_any();
            // A job keeps its pins until it gets the memory, but a point read is soon over.
            if is_released || self.hot_frames.load(Relaxed) == 0 {
                return is_released;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        false
    }
}

/// A frame with one owner, who may fill it. It becomes free again unless published.
struct Claimed<'a> {
    pool: &'a Pool,
    frame: u32,
}

impl<'a> Claimed<'a> {
    fn publish(self, key: u64) -> Pinned<'a> {
        let Self { pool, frame } = *std::mem::ManuallyDrop::new(self);
        pool.frames[frame as usize].publish(key);
        Pinned { pool, frame }
    }
}

impl Drop for Claimed<'_> {
    fn drop(&mut self) {
        self.pool.stock.lock().free_frames.push(self.frame);
    }
}

/// A page that stays in its frame while this lives.
struct Pinned<'a> {
    pool: &'a Pool,
    frame: u32,
}

impl Pinned<'_> {
    #[inline]
    fn bytes(&self, len: usize) -> &[u8] {
        // SAFETY: a pinned frame is neither refilled nor freed, and its slab is initialised.
        unsafe { std::slice::from_raw_parts(self.pool.address(self.frame), len.min(PAGE_BYTES)) }
    }
}

impl Drop for Pinned<'_> {
    #[inline]
    fn drop(&mut self) {
        self.pool.frames[self.frame as usize].unpin();
    }
}
