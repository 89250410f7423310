//! Budgeted arrays that are aligned for direct I/O, and are resident only while the budget counts them.
#![allow(unsafe_code)]

use crate::{Budget, Error, ErrorKind, MIB, Reservation, Result, SECTOR_BYTES, Team, sys};
use bytemuck::Pod;
use std::alloc::{self, Layout};
use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub(crate) const HUGE_PAGE_BYTES: usize = 2 * MIB;

/// A vector of plain values whose capacity is fixed and reserved from a [`Budget`].
///
/// Exceeding the capacity is a bug, and panics.
pub struct Buffer<T> {
    start: NonNull<T>,
    len: usize,
    capacity: usize,
    allocation: Arc<Allocation>,
}

/// The memory of one buffer, or of several that do not overlap.
struct Allocation {
    /// Present until it is dropped.
    region: Option<Region>,
    reservation: Reservation,
}

/// Memory from the allocator, which leaves the resident set when dropped.
pub(crate) struct Region {
    start: NonNull<u8>,
    layout: Layout,
    /// Whether a forked child gets a copy.
    is_inherited: AtomicBool,
}

// SAFETY: it gives no access to the memory, and any thread may free that.
unsafe impl Send for Region {}
// SAFETY: as above.
unsafe impl Sync for Region {}

// SAFETY: a buffer owns its values, as a `Vec` does.
unsafe impl<T: Send> Send for Buffer<T> {}
// SAFETY: shared references give only shared access to the values.
unsafe impl<T: Sync> Sync for Buffer<T> {}

impl<T: Pod> Buffer<T> {
    /// An empty buffer with room for `capacity` values.
    pub fn with_capacity(budget: &Budget, capacity: usize, purpose: &'static str) -> Result<Self> {
        let bytes = capacity.saturating_mul(size_of::<T>());
        let alignment = match bytes {
            HUGE_PAGE_BYTES.. => HUGE_PAGE_BYTES,
            SECTOR_BYTES.. => SECTOR_BYTES,
            _ => 16,
        };
        let layout = Layout::from_size_align(bytes.max(1), alignment.max(align_of::<T>())).ok();
        let reused = layout.filter(is_worth_keeping).and_then(|it| budget.reuse(it, purpose));
        let (region, reservation) = match reused {
            Some(reused) => reused,
            None => {
                let reservation = budget.reserve(bytes, purpose)?;
                let refused = || {
                    Error::new(
                        ErrorKind::TooLarge,
                        format!("the system has no {bytes} bytes of memory to give"),
                    )
                };
                (layout.and_then(Region::new).ok_or_else(refused)?, reservation)
            }
        };
        let (start, region) = (region.start.cast(), Some(region));
        Ok(Self {
            start,
            len: 0,
            capacity,
            allocation: Arc::new(Allocation { region, reservation }),
        })
    }

    /// A full buffer of `len` copies of `value`.
    pub fn filled(budget: &Budget, len: usize, value: T, purpose: &'static str) -> Result<Self> {
        let mut buffer = Self::with_capacity(budget, len, purpose)?;
        buffer.resize(len, value);
        Ok(buffer)
    }

    /// A full buffer of `len` zeroed values.
    pub fn zeroed(budget: &Budget, len: usize, purpose: &'static str) -> Result<Self> {
        Self::filled(budget, len, T::zeroed(), purpose)
    }

    /// Cuts the values into full buffers of `len`. Their memory is freed with the last of them.
    pub fn into_parts(self, len: usize) -> impl Iterator<Item = Self> {
        (0..self.len / len).map(move |part| Self {
            // SAFETY: the part is inside the buffer, which nothing else can use any more.
            start: unsafe { self.start.add(part * len) },
            len,
            capacity: len,
            allocation: self.allocation.clone(),
        })
    }

    /// How many values fit.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// How many more values fit.
    #[inline]
    pub fn room(&self) -> usize {
        self.capacity - self.len
    }

    /// Appends a value.
    #[inline]
    pub fn push(&mut self, value: T) {
        assert!(self.len < self.capacity, "buffer overfilled");
        // SAFETY: `len` is inside the allocation.
        unsafe { self.start.add(self.len).write(value) };
        self.len += 1;
    }

    /// Appends a value, first moving to a larger allocation if this one is full.
    pub fn push_growing(&mut self, budget: &Budget, value: T, purpose: &'static str) -> Result<()> {
        if self.room() == 0 {
            let mut larger = Self::with_capacity(budget, self.len + self.len / 2 + 8, purpose)?;
            larger.extend_from_slice(self);
            *self = larger;
        }
        self.push(value);
        Ok(())
    }

    /// Appends values.
    #[inline]
    pub fn extend_from_slice(&mut self, values: &[T]) {
        assert!(values.len() <= self.room(), "buffer overfilled");
        // SAFETY: the room was checked, and `values` cannot alias a buffer borrowed mutably.
        unsafe {
            self.start
                .add(self.len)
                .as_ptr()
                .copy_from_nonoverlapping(values.as_ptr(), values.len())
        };
        self.len += values.len();
    }

    /// Sets the length, filling new places with `value`.
    #[inline]
    pub fn resize(&mut self, len: usize, value: T) {
        assert!(len <= self.capacity, "buffer overfilled");
        for index in self.len..len {
            // SAFETY: `index` is below the capacity.
            unsafe { self.start.add(index).write(value) };
        }
        self.len = len;
    }

    /// Fills every free place with `value`. Workers share a large buffer, so that its pages are
    /// faulted in side by side, and on the nodes that will use them.
    pub fn fill_up(&mut self, team: &Team, value: T) -> Result<()>
    where
        T: Send + Sync,
    {
        let part_len =
            self.room().div_ceil(team.size()).max(HUGE_PAGE_BYTES.div_ceil(size_of::<T>().max(1)));
        // SAFETY: the free places are inside the allocation, and the borrow is exclusive.
        let free: &mut [MaybeUninit<T>] = unsafe {
            std::slice::from_raw_parts_mut(self.start.add(self.len).as_ptr().cast(), self.room())
        };
        let mut parts = Vec::from_iter(free.chunks_mut(part_len));
        if !parts.is_empty() {
            team.run(&mut parts, |_, part| {
                part.fill(MaybeUninit::new(value));
                Ok(())
            })?;
        }
        self.len = self.capacity;
        Ok(())
    }

    /// Drops the values past the first `len`.
    #[inline]
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// Drops every value.
    #[inline]
    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// The allocation's address, taken without borrowing the values.
    pub(crate) fn start(&self) -> NonNull<T> {
        self.start
    }

    /// Keeps the memory from forked children. Otherwise a `fork` on another thread during a direct
    /// transfer may leave the child with the pages that the disk is using: see `open(2)`.
    pub(crate) fn prepare_for_direct_io(&mut self) {
        if let Some(region) = &self.allocation.region
            && region.is_inherited.swap(false, Relaxed)
        {
            // SAFETY: a child has no workers and so cannot use a graph, and `drop` undoes this.
            unsafe { sys::set_inherited(region.bytes(), false) };
        }
    }
}

/// The kernel takes about as long to clear new memory as a simple pass takes to use it.
fn is_worth_keeping(layout: &Layout) -> bool {
    layout.size() >= HUGE_PAGE_BYTES
}

impl Drop for Allocation {
    fn drop(&mut self) {
        if let Some(region) = self.region.take().filter(|region| is_worth_keeping(&region.layout)) {
            self.reservation.keep(region);
        }
    }
}

impl Region {
    /// The size of `layout` must not be zero.
    fn new(layout: Layout) -> Option<Self> {
        // SAFETY: the size is not zero.
        let start = NonNull::new(unsafe { alloc::alloc(layout) })?;
        let region = Self { start, layout, is_inherited: true.into() };
        sys::prefer_huge_pages(region.bytes());
        Some(region)
    }

    pub fn layout(&self) -> Layout {
        self.layout
    }

    fn bytes(&self) -> NonNull<[u8]> {
        NonNull::slice_from_raw_parts(self.start, self.layout.size())
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: the first `len` values are initialised.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: the first `len` values are initialised, and the borrow is exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: allocated in `new` with this layout, and no value is used again.
        unsafe {
            sys::discard(self.bytes());
            if !*self.is_inherited.get_mut() {
                sys::set_inherited(self.bytes(), true);
            }
            alloc::dealloc(self.start.as_ptr(), self.layout);
        }
    }
}

/// Hints that the cache line at `value` is needed soon.
#[inline(always)]
pub fn prefetch<T>(value: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(value.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = value;
}
