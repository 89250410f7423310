//! What each thread writes as it reads the pool, kept apart so that threads share no cache line.

use super::Pool;
use super::frame::Watchers;
use crate::PAGE_BYTES;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

/// Further threads share these.
const LANES: usize = 16;

/// How the page pool has done since it was made.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PoolStats {
    /// How often a page that was wanted was in memory.
    pub hits: u64,
    /// How often one had to be read.
    pub misses: u64,
    /// How many pages had to leave, for other pages or for a job's memory.
    pub evictions: u64,
    /// The memory that holds pages now.
    pub resident_bytes: u64,
}

#[repr(align(128))]
pub(super) struct Lane {
    /// One for each frame.
    pub watchers: Box<[Watchers]>,
    pub point_hits: AtomicU64,
    pub hits: AtomicU64,
    pub misses: AtomicU64,
    pub evictions: AtomicU64,
}

pub(super) struct Lanes([Lane; LANES]);

thread_local! {
    static OWN: usize = {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        NEXT.fetch_add(1, Relaxed) % LANES
    };
}

impl Lanes {
    pub const BYTES_PER_FRAME: usize = LANES * size_of::<Watchers>();

    pub fn new(frames: usize) -> Self {
        Self(std::array::from_fn(|_| Lane {
            watchers: Watchers::many(frames),
            point_hits: 0.into(),
            hits: 0.into(),
            misses: 0.into(),
            evictions: 0.into(),
        }))
    }

    /// That of the calling thread.
    #[inline]
    pub fn own(&self) -> &Lane {
        &self.0[OWN.with(|&own| own)]
    }

    /// Whether any thread watches `frame`.
    pub fn watch(&self, frame: u32) -> bool {
        self.0.iter().any(|lane| lane.watchers[frame as usize].any())
    }

    fn sum(&self, count: fn(&Lane) -> &AtomicU64) -> u64 {
        self.0.iter().map(|lane| count(lane).load(Relaxed)).sum()
    }
}

impl Pool {
    /// How many pages point reads have found in memory.
    pub fn point_hits(&self) -> u64 {
        self.lanes.sum(|lane| &lane.point_hits)
    }

    pub fn stats(&self) -> PoolStats {
        let stock = self.stock.lock();
        let frames = self.held_frames.load(Relaxed) - stock.free_frames.len();
        PoolStats {
            hits: self.lanes.sum(|lane| &lane.hits) + self.point_hits(),
            misses: self.lanes.sum(|lane| &lane.misses),
            evictions: self.lanes.sum(|lane| &lane.evictions),
            resident_bytes: (frames * PAGE_BYTES) as u64,
        }
    }
}
