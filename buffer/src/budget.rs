//! The memory budget, from which everything that grows is reserved before it is allocated.

use crate::memory::Region;
use crate::{Bytes, Error, ErrorKind, MIB, Remedy, Result, Setting};
use parking_lot::Mutex;
use std::alloc::Layout;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock, Weak};

/// A holder of memory that can give it back on demand.
pub(crate) trait Cache: Send + Sync {
    fn held_bytes(&self) -> usize;
    /// Frees some memory, or returns false if none can be freed now.
    fn shrink(&self) -> bool;
}

/// A limit on memory. Clones share it.
#[derive(Clone)]
pub struct Budget(Arc<Ledger>);

struct Ledger {
    limit_bytes: usize,
    reserved_bytes: AtomicUsize,
    peak_bytes: AtomicUsize,
    cache: OnceLock<Weak<dyn Cache>>,
    /// The memory of large buffers that were dropped, oldest first. It is reserved until it is wanted.
    kept: Mutex<VecDeque<Region>>,
    /// For a share: its part of the budget above, which grows if the share is overdrawn.
    backing: Option<Mutex<Reservation>>,
}

impl Budget {
    /// A budget of `limit_bytes` with nothing reserved.
    pub fn new(limit_bytes: usize) -> Self {
        Self::backed(limit_bytes, None)
    }

    /// Sets `bytes` aside, so that what is reserved from the result later cannot be refused.
    pub(crate) fn share(&self, bytes: usize, purpose: &'static str) -> Result<Self> {
        Ok(Self::backed(self.limit_bytes(), Some(self.reserve(bytes, purpose)?)))
    }

    fn backed(limit_bytes: usize, backing: Option<Reservation>) -> Self {
        Self(Arc::new(Ledger {
            limit_bytes,
            reserved_bytes: AtomicUsize::new(0),
            peak_bytes: AtomicUsize::new(0),
            cache: OnceLock::new(),
            kept: Mutex::default(),
            backing: backing.map(Mutex::new),
        }))
    }

    /// Of a share: gives back what has not been drawn.
    pub fn trim(&self) {
        if let Some(backing) = &self.0.backing {
            // Shrinking is never refused.
            let _ = backing.lock().resize(self.0.reserved_bytes.load(Relaxed));
        }
    }

    /// The limit.
    pub fn limit_bytes(&self) -> usize {
        self.0.limit_bytes
    }

    /// The most that was ever reserved at once.
    pub fn peak_bytes(&self) -> usize {
        self.0.peak_bytes.load(Relaxed)
    }

    /// What could be reserved now, counting the pages that the pool would give up.
    pub fn available_bytes(&self) -> usize {
        if let Some(backing) = &self.0.backing {
            let backing = backing.lock();
            let undrawn_bytes = backing.bytes - self.0.reserved_bytes.load(Relaxed);
            return undrawn_bytes + backing.budget.available_bytes();
        }
        self.unreserved_bytes() + self.cache().map_or(0, |cache| cache.held_bytes())
    }

    /// Reserves `bytes` for `purpose`, a noun phrase that a refusal quotes.
    pub fn reserve(&self, bytes: usize, purpose: &'static str) -> Result<Reservation> {
        let mut reservation = Reservation { budget: self.clone(), bytes: 0, purpose };
        reservation.resize(bytes)?;
        Ok(reservation)
    }

    /// The error for `purpose` needing `missing_bytes` more than the budget has left.
    pub fn refusal(&self, missing_bytes: usize, purpose: &str) -> Error {
        self.refusal_under(self.limit_bytes().saturating_add(missing_bytes), purpose)
    }

    /// The error for `purpose` needing a whole budget of at least `least_bytes`.
    ///
    /// It names a third more, since planners hand out shares of any budget to other uses.
    pub fn refusal_under(&self, least_bytes: usize, purpose: &str) -> Error {
        let needed_mib = least_bytes.max(self.limit_bytes()).div_ceil(MIB / 4 * 3) as u64;
        let (given, needed) = (self.limit_bytes() as u64, needed_mib.saturating_mul(MIB as u64));
        let message = format!("a memory budget of {} is too small for {purpose}", Bytes(given));
        let enough = [Setting::word("memory", format_args!("{needed_mib}MiB"))];
        let remedy = Remedy::new(format!("use {{}}, as it needs about {}", Bytes(needed)), enough);
        Error::new(ErrorKind::TooLarge, message).with_remedy(remedy)
    }

    pub(crate) fn unreserved_bytes(&self) -> usize {
        let kept = self.0.kept.lock();
        let kept_bytes: usize = kept.iter().map(|region| region.layout().size()).sum();
        self.limit_bytes() - self.0.reserved_bytes.load(Relaxed) + kept_bytes
    }

    /// A dropped buffer's memory with this layout. If there is none, as much of the others is freed,
    /// so that keeping them does not make the process larger.
    pub(crate) fn reuse(
        &self,
        layout: Layout,
        purpose: &'static str,
    ) -> Option<(Region, Reservation)> {
        let mut kept = self.0.kept.lock();
        let Some(place) = kept.iter().rposition(|region| region.layout() == layout) else {
            let mut freed_bytes = 0;
            while freed_bytes < layout.size() {
                freed_bytes += self.free_oldest(&mut kept)?;
            }
            return None;
        };
        Some((
            kept.remove(place)?,
            Reservation { budget: self.clone(), bytes: layout.size(), purpose },
        ))
    }

    fn free_oldest(&self, kept: &mut VecDeque<Region>) -> Option<usize> {
        let bytes = kept.pop_front()?.layout().size();
        self.0.reserved_bytes.fetch_sub(bytes, Relaxed);
        Some(bytes)
    }

    /// Reserves only what nobody holds, so that a cache never evicts itself to grow.
    pub(crate) fn reserve_spare(&self, bytes: usize, purpose: &'static str) -> Option<Reservation> {
        self.try_take(bytes).then(|| Reservation { budget: self.clone(), bytes, purpose })
    }

    pub(crate) fn attach_cache(&self, cache: Weak<dyn Cache>) {
        self.0.cache.get_or_init(|| cache);
    }

    fn cache(&self) -> Option<Arc<dyn Cache>> {
        self.0.cache.get()?.upgrade()
    }

    fn try_take(&self, bytes: usize) -> bool {
        let add = |held: usize| held.checked_add(bytes).filter(|&sum| sum <= self.limit_bytes());
        let take = || self.0.reserved_bytes.fetch_update(Relaxed, Relaxed, add).ok();
        let before = take().or_else(|| {
            let mut kept = self.0.kept.lock();
            take()
                .or_else(|| std::iter::from_fn(|| self.free_oldest(&mut kept)).find_map(|_| take()))
        });
        before.map(|held| self.0.peak_bytes.fetch_max(held + bytes, Relaxed)).is_some()
    }

    fn take(&self, bytes: usize, purpose: &str) -> Result<()> {
        if let Some(backing) = &self.0.backing {
            let mut backing = backing.lock();
            let drawn_bytes =
                self.0.reserved_bytes.load(Relaxed).saturating_add(bytes).max(backing.bytes);
            backing.resize(drawn_bytes)?;
            self.0.reserved_bytes.fetch_add(bytes, Relaxed);
            return Ok(());
        }
        while !self.try_take(bytes) {
            if !self.cache().is_some_and(|cache| cache.shrink()) && bytes > self.unreserved_bytes()
            {
                return Err(self.refusal(bytes.saturating_sub(self.unreserved_bytes()), purpose));
            }
        }
        Ok(())
    }
}

/// A part of a [`Budget`], given back on drop.
pub struct Reservation {
    budget: Budget,
    bytes: usize,
    purpose: &'static str,
}

impl Reservation {
    /// The size of this part.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Leaves `region`, for which this part was, to the next buffer of its size.
    pub(crate) fn keep(&mut self, region: Region) {
        if self.budget.0.backing.is_none() && self.bytes == region.layout().size() {
            self.budget.0.kept.lock().push_back(region);
            self.bytes = 0;
        }
    }

    /// Grows or shrinks this part to `bytes`. On refusal it is unchanged.
    pub fn resize(&mut self, bytes: usize) -> Result<()> {
        if bytes > self.bytes {
            self.budget.take(bytes - self.bytes, self.purpose)?;
        } else {
            self.budget.0.reserved_bytes.fetch_sub(self.bytes - bytes, Relaxed);
        }
        self.bytes = bytes;
        Ok(())
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.budget.0.reserved_bytes.fetch_sub(self.bytes, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_share_keeps_its_memory_and_overdraws_on_the_budget() {
        let budget = Budget::new(100);
        let share = budget.share(60, "sorting").unwrap();
        let inside = share.reserve(50, "a run").unwrap();
        assert_eq!((budget.available_bytes(), share.available_bytes()), (40, 50));
        let overdrawn = share.reserve(30, "a run").unwrap();
        assert_eq!(budget.available_bytes(), 20);
        assert!(share.reserve(21, "a run").is_err());
        drop((inside, overdrawn, share));
        assert_eq!(budget.available_bytes(), 100);
    }

    #[test]
    fn a_dropped_buffer_serves_the_next_of_its_size_until_its_memory_is_wanted() {
        let budget = Budget::new(8 * MIB);
        let buffer = |bytes| crate::Buffer::filled(&budget, bytes, 7u8, "a test").unwrap();
        let reserved_bytes = || budget.0.reserved_bytes.load(Relaxed);
        let start = buffer(3 * MIB).as_ptr();
        assert_eq!((reserved_bytes(), budget.available_bytes()), (3 * MIB, 8 * MIB));
        assert_eq!(buffer(3 * MIB).as_ptr(), start);
        drop(buffer(4 * MIB));
        assert_eq!((reserved_bytes(), budget.peak_bytes()), (4 * MIB, 4 * MIB));
        drop(budget.reserve(8 * MIB, "everything").unwrap());
        assert_eq!(reserved_bytes(), 0);
    }

    #[test]
    fn refuses_past_the_limit_and_recovers_on_drop() {
        let budget = Budget::new(MIB);
        let mut held = budget.reserve(MIB - 10, "a window").unwrap();
        let refusal = budget.reserve(11, "a frontier").err().unwrap();
        assert_eq!(refusal.kind(), ErrorKind::TooLarge);
        let advice = "a frontier; use `memory(2MiB)`, as it needs about 2 MiB";
        assert!(refusal.to_string().ends_with(advice), "{refusal}");
        assert!(held.resize(usize::MAX).is_err());
        assert_eq!(budget.available_bytes(), 10);
        drop(held);
        assert_eq!((budget.available_bytes(), budget.peak_bytes()), (MIB, MIB - 10));
    }
}
