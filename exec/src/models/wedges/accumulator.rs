//! One root's sums, by the vertex at which the wedges end.
//!
//! The first vertices, where most wedges end, have a place each. Terms for the others are listed and
//! sorted, and go through scratch space if a root has very many.

use crate::api::{Reduce, is_identity};
use crate::context::JobContext;
use crate::context::search::{members, ones};
use crate::ops::join::for_each_sorted;
use crate::ops::scan::split_below;
use kwalk_buffer::{Buffer, MIB, Result, prefetch};
use kwalk_storage::{Keyed, Sort};
use std::ops::Range;

const PURPOSE: &str = "sums of each root's ends";
/// Noting that a place is used takes as long as sweeping so many.
const SWEPT_PER_TERM: usize = 8;
const CACHED_BYTES: usize = MIB;
/// The ends in a longer list are close together, as a rule.
const MOST_FETCHED: usize = 128;

pub(super) struct Accumulator<S: Reduce> {
    /// The end that has the first place.
    first: u32,
    sums: Buffer<S>,
    /// The places in `sums` that have been used. A sum that returns to the identity may be listed twice.
    touched: Buffer<u32>,
    touched_len: usize,
    /// The cost of listing so far, in swept places. At the greatest, listing has stopped for a sweep.
    listing_cost: usize,
    listed: Buffer<Keyed<S>>,
    /// Absent if every vertex has a place.
    spilled: Option<Sort<Keyed<S>>>,
}

impl<S: Reduce> Accumulator<S> {
    const PLACE_BYTES: usize = size_of::<S>() + 2 * size_of::<u32>();

    /// What it takes if each of `ends` has a place.
    pub fn bytes_for(ends: &Range<u32>) -> usize {
        ends.len() * Self::PLACE_BYTES
    }

    pub fn new(job: &JobContext, ends: &Range<u32>, memory_bytes: usize) -> Result<Self> {
        let (runtime, memory) = (job.runtime(), job.memory());
        let is_full = memory.window_len(memory_bytes, 1) >= Self::bytes_for(ends);
        let [sums_bytes, listed_bytes] =
            if is_full { [memory_bytes, 0] } else { [memory_bytes / 2, memory_bytes / 4] };
        let len = memory.window_len(sums_bytes, Self::PLACE_BYTES);
        let listed_len = memory.window_len(listed_bytes, size_of::<Keyed<S>>()).max(1);
        Ok(Self {
            first: ends.start,
            sums: Buffer::filled(runtime.budget(), len, S::IDENTITY, PURPOSE)?,
            touched: Buffer::zeroed(runtime.budget(), 2 * len + 1, PURPOSE)?,
            touched_len: 0,
            listing_cost: 0,
            listed: Buffer::with_capacity(runtime.budget(), listed_len, PURPOSE)?,
            spilled: (!is_full)
                .then(|| Sort::new(runtime, 1, listed_bytes, u64::MAX))
                .transpose()?,
        })
    }

    /// Hints that terms for `ends` are about to be added, unless the sums stay in the cache anyway.
    #[inline(always)]
    pub fn prefetch(&self, ends: &[u32]) {
        if size_of_val(&*self.sums) > CACHED_BYTES && ends.len() <= MOST_FETCHED {
            let place = |end: &u32| end.wrapping_sub(self.first) as usize;
            ends.iter().for_each(|end| prefetch(self.sums.as_ptr().wrapping_add(place(end))));
        }
    }

    /// Adds a term for each of the ascending `ends` from `least` on. It is given the end's index.
    #[inline(always)]
    pub fn add(&mut self, ends: &[u32], least: u32, term: impl Fn(usize, u32) -> S) -> Result<()> {
        let (near, far) = split_below(ends, self.first.saturating_add(self.sums.len() as u32));
        let (first, sums, touched) = (self.first, &mut *self.sums, &mut *self.touched);
        // From the back, since a search for `least` would take as long as a short list does.
        let wanted = near.iter().enumerate().rev().take_while(|end| *end.1 >= least);
        if self.listing_cost < sums.len() && self.touched_len + near.len() < touched.len() {
            let (mut len, mut listing_cost) = (self.touched_len, self.listing_cost);
            for (index, &end) in wanted {
                let sum = &mut sums[(end - first) as usize];
                (touched[len], len) = (end - first, len + usize::from(is_identity(sum)));
                (*sum, listing_cost) =
                    (sum.reduce(term(index, end)), listing_cost + SWEPT_PER_TERM);
            }
            (self.touched_len, self.listing_cost) = (len, listing_cost);
        } else {
            self.listing_cost = usize::MAX;
            for (index, &end) in wanted {
                let sum = &mut sums[(end - first) as usize];
                *sum = sum.reduce(term(index, end));
            }
        }
        for (index, &end) in (near.len()..).zip(far).filter(|end| *end.1 >= least) {
            if self.listed.room() == 0 {
                self.spill()?;
            }
            self.listed.push(Keyed { key: end, value: term(index, end) });
        }
        Ok(())
    }

    #[cold]
    fn spill(&mut self) -> Result<()> {
        let Some(sort) = &mut self.spilled else { return Ok(()) };
        self.listed.iter().try_for_each(|&term| sort.lanes()[0].push(term))?;
        self.listed.clear();
        Ok(())
    }

    /// Shows `visit` each sum that is not the identity, and forgets them all.
    #[inline]
    pub fn drain(&mut self, mut visit: impl FnMut(u32, S)) -> Result<()> {
        if self.listing_cost < usize::MAX {
            let (first, sums) = (self.first, &mut *self.sums);
            for &place in &self.touched[..std::mem::take(&mut self.touched_len)] {
                let sum = std::mem::replace(&mut sums[place as usize], S::IDENTITY);
                if !is_identity(&sum) {
                    visit(first + place, sum);
                }
            }
        }
        let mut show = |end: u32, sum: S| {
            if !is_identity(&sum) {
                visit(end, sum);
            }
        };
        if std::mem::take(&mut self.listing_cost) == usize::MAX {
            self.touched_len = 0;
            for (start, sums) in (self.first..).step_by(64).zip(self.sums.chunks_mut(64)) {
                for place in ones(members(sums, |sum| !is_identity(&sum))) {
                    show(start + place as u32, std::mem::replace(&mut sums[place], S::IDENTITY));
                }
            }
        }
        if self.listed.is_empty() {
            return Ok(());
        }
        let (mut end, mut sum) = (0, S::IDENTITY);
        let mut merge = |Keyed { key, value }| {
            if key != end {
                show(std::mem::replace(&mut end, key), std::mem::replace(&mut sum, S::IDENTITY));
            }
            sum = sum.reduce(value);
            Ok(())
        };
        if self.spilled.as_ref().is_some_and(|sort| !sort.is_empty()) {
            self.spill()?;
            self.spilled
                .iter_mut()
                .try_for_each(|sort| for_each_sorted(sort, &mut merge).map(|()| sort.clear()))?;
        }
        self.listed.sort_unstable_by_key(|term| term.key);
        self.listed.iter().try_for_each(|&term| merge(term))?;
        self.listed.clear();
        show(end, sum);
        Ok(())
    }
}
