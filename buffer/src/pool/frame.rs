//! The frame protocol: one atomic word holds a frame's page, pin count, clock mark and state.
//!
//! Because the word names its page, a stale page-table entry simply fails to pin, and eviction
//! never has to touch a page table.
//!
//! Point reads on many threads would fight over the words of a few pages. So they do not pin, but
//! *watch*: each counts itself in a place of its own, and only reads the word. A page that has been
//! watched is *hot*, and whoever takes a hot frame looks at those places first.

#[cfg(kwalk_loom)]
use loom::sync::atomic::{AtomicU16, AtomicU64};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
#[cfg(not(kwalk_loom))]
use std::sync::atomic::{AtomicU16, AtomicU64};

const PINS: u64 = (1 << 16) - 1;
const MARKED: u64 = 1 << 16;
/// Holds a checked page and may be pinned. Otherwise the frame has one owner, or no memory.
const READY: u64 = 1 << 17;
const HOT: u64 = 1 << 18;
const KEY_SHIFT: u32 = 19;
/// The bits that change while a frame holds one page.
const USE: u64 = PINS | MARKED | HOT;

pub(super) struct Frame(AtomicU64);

/// How many threads of one lane are watching one frame.
#[repr(transparent)]
pub(super) struct Watchers(AtomicU16);

/// A frame that its page has left.
pub(super) struct Taken {
    pub was_hot: bool,
}

impl Frame {
    /// A frame that belongs to whoever made it.
    pub fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    /// Pins and marks the frame if it holds the page `key`.
    #[inline]
    pub fn pin(&self, key: u64) -> bool {
        let pinned = |word: u64| {
            (word & !USE == ready(key) && word & PINS < PINS).then(|| (word + 1) | MARKED)
        };
        self.0.fetch_update(Acquire, Relaxed, pinned).is_ok()
    }

    #[inline]
    pub fn unpin(&self) {
        self.0.fetch_sub(1, Release);
    }

    /// Makes the frame hot and marked if it holds the page `key`, and says whether it was hot before.
    ///
    /// The page then stays for as long as the caller is among the frame's [`Watchers`].
    #[inline]
    pub fn heat(&self, key: u64) -> Option<bool> {
        if self.0.load(Acquire) & !PINS == ready(key) | MARKED | HOT {
            return Some(true);
        }
        let heated = |word: u64| (word & !USE == ready(key)).then_some(word | MARKED | HOT);
        self.0.fetch_update(AcqRel, Relaxed, heated).ok().map(|before| before & HOT != 0)
    }

    /// Lets others pin a frame that the caller owns and has filled. The caller keeps one pin.
    pub fn publish(&self, key: u64) {
        self.0.store(ready(key) | MARKED | 1, Release);
    }

    /// One step of the clock: clears the mark, or takes the frame if it is unmarked and not in use.
    pub fn sweep(&self, is_watched: impl FnOnce() -> bool) -> Option<Taken> {
        let swept = |word: u64| match word & (READY | MARKED | PINS) {
            READY => Some(0),
            state => (state == READY | MARKED).then_some(word & !MARKED),
        };
        let before = self.0.fetch_update(AcqRel, Relaxed, swept).ok();
        self.keep(before.filter(|before| before & MARKED == 0)?, is_watched)
    }

    /// Takes the frame if it is not in use and `evictable` accepts its page.
    pub fn evict(
        &self,
        evictable: impl Fn(u64) -> bool,
        is_watched: impl FnOnce() -> bool,
    ) -> Option<Taken> {
        let taken = |word: u64| {
            (word & (READY | PINS) == READY && evictable(word >> KEY_SHIFT)).then_some(0)
        };
        self.keep(self.0.fetch_update(AcqRel, Relaxed, taken).ok()?, is_watched)
    }

    /// The caller has replaced the word `before` by zero, and must put it back if someone is reading.
    fn keep(&self, before: u64, is_watched: impl FnOnce() -> bool) -> Option<Taken> {
        let was_hot = before & HOT != 0;
        if was_hot && is_watched() {
            self.0.store(before, Release);
            return None;
        }
        Some(Taken { was_hot })
    }

    pub fn is_unpinned_page(&self) -> bool {
        self.0.load(Relaxed) & (READY | PINS) == READY
    }

    pub fn is_hot(&self) -> bool {
        self.0.load(Relaxed) & HOT != 0
    }
}

impl Watchers {
    /// Comes before [`Frame::heat`].
    #[inline]
    pub fn enter(&self) {
        self.0.fetch_add(1, AcqRel);
    }

    #[inline]
    pub fn leave(&self) {
        self.0.fetch_sub(1, Release);
    }

    /// It writes, so that either this sees a thread enter, or that thread sees the frame taken.
    pub fn any(&self) -> bool {
        self.0.fetch_add(0, AcqRel) > 0
    }

    /// They take no memory until they are used.
    #[cfg(not(kwalk_loom))]
    pub fn many(count: usize) -> Box<[Self]> {
        let zeros = Box::into_raw(vec![0u16; count].into_boxed_slice());
        // SAFETY: an atomic has the size and the values of its integer, and here its alignment too.
        unsafe { Box::from_raw(zeros as *mut [Self]) }
    }

    #[cfg(kwalk_loom)]
    pub fn many(count: usize) -> Box<[Self]> {
        (0..count).map(|_| Self(AtomicU16::new(0))).collect()
    }
}

fn ready(key: u64) -> u64 {
    key << KEY_SHIFT | READY
}

#[cfg(all(test, kwalk_loom))]
mod loom_tests {
    use super::{Frame, Watchers};
    use loom::{cell::UnsafeCell, sync::Arc, thread};

    /// loom reports any access to the cell that the protocol leaves unordered.
    struct Shared {
        frame: Frame,
        lanes: Box<[Watchers]>,
        page: UnsafeCell<u64>,
    }

    impl Shared {
        fn is_watched(&self) -> bool {
            self.lanes.iter().any(Watchers::any)
        }
    }

    fn holding(key: u64) -> Arc<Shared> {
        let shared =
            Shared { frame: Frame::new(), lanes: Watchers::many(2), page: UnsafeCell::new(key) };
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

    fn watch(shared: &Shared, lane: usize, key: u64) {
        shared.lanes[lane].enter();
        if shared.frame.heat(key).is_some() {
            // SAFETY: the watch is what this test checks.
            assert_eq!(shared.page.with(|page| unsafe { *page }), key);
        }
        shared.lanes[lane].leave();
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
        let sweep = || shared.frame.sweep(|| shared.is_watched()).is_some();
        if sweep() || sweep() {
            refill(shared, 2);
        }
    }

    fn replace_by_force(shared: &Shared) {
        if shared.frame.evict(|_| true, || shared.is_watched()).is_some() {
            refill(shared, 3);
        }
    }

    #[test]
    fn readers_see_only_the_page_that_they_pinned() {
        race(&[|shared| read(shared, 1), |shared| read(shared, 2), replace_by_clock]);
    }

    #[test]
    fn a_watched_page_stays_until_its_readers_leave() {
        // The second look finds the frame hot, and so writes nothing to its word.
        let twice: fn(&Shared) = |shared| (0..2).for_each(|_| watch(shared, 0, 1));
        race(vec![twice, replace_by_force].leak());
        race(vec![twice, replace_by_clock].leak());
        race(&[|shared| watch(shared, 0, 1), |shared| watch(shared, 1, 3), replace_by_force]);
        race(&[|shared| watch(shared, 0, 1), |shared| watch(shared, 0, 1), replace_by_force]);
    }

    #[test]
    fn a_frame_has_one_owner_at_a_time() {
        race(&[replace_by_clock, replace_by_force, |shared| read(shared, 1)]);
    }
}
