//! One root's sums, by the vertex at which the wedges end.
//!
//! The first vertices, where most wedges end, have a place each. Terms for the others are listed and
//! sorted, and go through scratch space if a root has very many.

use crate::api::{Reduce, is_identity};
use crate::context::JobContext;
use crate::ops::join::for_each_sorted;
use crate::ops::scan::split_below;
use kwalk_buffer::{Buffer, Result};
use kwalk_storage::{Keyed, Sort};
use std::ops::Range;

const PURPOSE: &str = "sums of each root's ends";

pub(super) struct Accumulator<S: Reduce> {
    /// The end that has the first place.
    first: u32,
    sums: Buffer<S>,
    /// The places in `sums` that have been used. A sum that returns to the identity may be listed twice.
    touched: Buffer<u32>,
    touched_len: usize,
    /// Whether `touched` has overflowed, so that every place must be looked at.
    must_sweep: bool,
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
            must_sweep: false,
            listed: Buffer::with_capacity(runtime.budget(), listed_len, PURPOSE)?,
            spilled: (!is_full)
                .then(|| Sort::new(runtime, 1, listed_bytes, u64::MAX))
                .transpose()?,
        })
    }

    /// Adds a term for each of the ascending `ends`. It is given the end's index.
    #[inline(always)]
    pub fn add(&mut self, ends: &[u32], term: impl Fn(usize, u32) -> S) -> Result<()> {
        let (near, far) = split_below(ends, self.first.saturating_add(self.sums.len() as u32));
        // A list may have each vertex twice, which is what there is room for.
        if self.touched_len + near.len() >= self.touched.len() {
            (self.touched_len, self.must_sweep) = (0, true);
        }
        let (sums, touched, mut len) = (&mut *self.sums, &mut *self.touched, self.touched_len);
        let first = self.first;
        for (index, &end) in near.iter().enumerate() {
            let sum = &mut sums[(end - first) as usize];
            touched[len] = end - first;
            len += usize::from(is_identity(sum));
            *sum = sum.reduce(term(index, end));
        }
        self.touched_len = len;
        for (index, &end) in (near.len()..).zip(far) {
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
        let mut show = |end: u32, sum: S| {
            if !is_identity(&sum) {
                visit(end, sum);
            }
        };
        let swept = if std::mem::take(&mut self.must_sweep) { self.sums.len() as u32 } else { 0 };
        let touched = &self.touched[..std::mem::take(&mut self.touched_len)];
        for place in touched.iter().copied().chain(0..swept) {
            show(
                self.first + place,
                std::mem::replace(&mut self.sums[place as usize], S::IDENTITY),
            );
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
