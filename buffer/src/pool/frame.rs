//! The frame protocol: one atomic word holds a frame's page, pin count, clock mark and state.
//!
//! Because the word names its page, a stale page-table entry simply fails to pin, and eviction
//! never has to touch a page table.

#[cfg(kwalk_loom)]
use loom::sync::atomic::AtomicU64;
#[cfg(not(kwalk_loom))]
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

const PINS: u64 = (1 << 16) - 1;
const MARKED: u64 = 1 << 16;
/// Holds a checked page and may be pinned. Otherwise the frame has one owner, or no memory.
const READY: u64 = 1 << 17;
const KEY_SHIFT: u32 = 18;

pub(super) struct Frame(AtomicU64);

impl Frame {
    /// A frame that belongs to whoever made it.
    pub fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    /// Pins and marks the frame if it holds the page `key`.
    #[inline]
    pub fn pin(&self, key: u64) -> bool {
        let pinned = |word: u64| {
            (word & !(PINS | MARKED) == ready(key) && word & PINS < PINS)
                .then(|| (word + 1) | MARKED)
        };
        self.0.fetch_update(Acquire, Relaxed, pinned).is_ok()
    }

    #[inline]
    pub fn unpin(&self) {
        self.0.fetch_sub(1, Release);
    }

    /// Lets others pin a frame that the caller owns and has filled. The caller keeps one pin.
    pub fn publish(&self, key: u64) {
        self.0.store(ready(key) | MARKED | 1, Release);
    }

    /// One step of the clock: clears the mark, or takes the frame if it is unmarked and unpinned.
    pub fn sweep(&self) -> bool {
        let swept = |word: u64| match word & (READY | MARKED | PINS) {
            READY => Some(0),
            state => (state == READY | MARKED).then_some(word & !MARKED),
        };
        self.0.fetch_update(AcqRel, Relaxed, swept).is_ok_and(|before| before & MARKED == 0)
    }

    /// Takes the frame if it is unpinned and `evictable` accepts its page.
    pub fn evict(&self, evictable: impl Fn(u64) -> bool) -> bool {
        let taken = |word: u64| {
            (word & (READY | PINS) == READY && evictable(word >> KEY_SHIFT)).then_some(0)
        };
        self.0.fetch_update(AcqRel, Relaxed, taken).is_ok()
    }

    pub fn is_unpinned_page(&self) -> bool {
        self.0.load(Relaxed) & (READY | PINS) == READY
    }
}

fn ready(key: u64) -> u64 {
    key << KEY_SHIFT | READY
}

#[cfg(all(test, kwalk_loom))]
mod loom_tests {
    use super::Frame;
    use loom::{cell::UnsafeCell, sync::Arc, thread};

    /// loom reports any access to the cell that the protocol leaves unordered.
    struct Shared {
        frame: Frame,
        page: UnsafeCell<u64>,
    }

    fn holding(key: u64) -> Arc<Shared> {
        let shared = Shared { frame: Frame::new(), page: UnsafeCell::new(key) };
        shared.frame.publish(key);
        shared.frame.unpin();
        Arc::new(shared)
    }

    fn read(shared: &Shared, key: u64) {
        if shared.frame.pin(key) {
            // SAFETY: the pin is what this test checks.
            assert_eq!(shared.page.with(|page| unsafe { *page }), key);
            shared.frame.unpin();
        }
    }

    fn refill(shared: &Shared, key: u64) {
        // SAFETY: the ownership is what this test checks.
        shared.page.with_mut(|page| unsafe { *page = key });
        shared.frame.publish(key);
        shared.frame.unpin();
    }

    fn race(tasks: &'static [fn(&Shared)]) {
        // The unbounded search takes minutes. `LOOM_MAX_PREEMPTIONS` overrides the bound.
        let mut model = loom::model::Builder::new();
        model.preemption_bound.get_or_insert(2);
        model.check(move || {
            let shared = holding(1);
            let threads: Vec<_> = tasks
                .iter()
                .map(|task| {
                    let shared = shared.clone();
                    thread::spawn(move || task(&shared))
                })
                .collect();
            threads.into_iter().for_each(|thread| thread.join().unwrap());
            assert!(shared.frame.is_unpinned_page(), "a pin or an owner was left behind");
        });
    }

    fn replace_by_clock(shared: &Shared) {
        if shared.frame.sweep() || shared.frame.sweep() {
            refill(shared, 2);
        }
    }

    fn replace_by_force(shared: &Shared) {
        if shared.frame.evict(|_| true) {
            refill(shared, 3);
        }
    }

    #[test]
    fn readers_see_only_the_page_that_they_pinned() {
        race(&[|shared| read(shared, 1), |shared| read(shared, 2), replace_by_clock]);
    }

    #[test]
    fn a_frame_has_one_owner_at_a_time() {
        race(&[replace_by_clock, replace_by_force, |shared| read(shared, 1)]);
    }
}
