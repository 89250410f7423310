//! Forms the sorted runs of one worker.

use super::{Layout, Record, radix};
use kwalk_buffer::{Buffer, Result, Runtime, Spool, SpoolWriter};
use std::hash::BuildHasher;

pub(super) const MAX_SAMPLES: usize = 256;

/// One worker's entrance to a [`Sort`](super::Sort).
#[repr(align(128))]
pub struct Lane<T: Record> {
    runtime: Runtime,
    layout: Layout,
    pub(super) records: Buffer<T>,
    runs: Option<SpoolWriter>,
    /// One key for every `sample_stride` records of the sorted runs.
    samples: Vec<T::Key>,
    pub(super) sample_stride: usize,
    sorted_runs: usize,
}

impl<T: Record> Lane<T> {
    pub(super) fn new(runtime: &Runtime, layout: Layout) -> Result<Self> {
        Ok(Self {
            runtime: runtime.clone(),
            layout,
            records: Buffer::with_capacity(runtime.budget(), 0, "sorting")?,
            runs: None,
            samples: Vec::new(),
            sample_stride: 1,
            sorted_runs: 0,
        })
    }

    /// Adds a record.
    #[inline]
    pub fn push(&mut self, record: T) -> Result<()> {
        if self.records.room() == 0 {
            self.make_room()?;
        }
        self.records.push(record);
        Ok(())
    }

    /// The buffer is made on first use, by the worker, so that it lies on the worker's node.
    #[cold]
    fn make_room(&mut self) -> Result<()> {
        if self.records.capacity() == 0 {
            let capacity = self.layout.run_records;
            self.records = Buffer::with_capacity(self.runtime.budget(), capacity, "sorting")?;
        }
        self.spill()
    }

    pub(super) fn has_spilled(&self) -> bool {
        self.runs.is_some()
    }

    pub(super) fn clear(&mut self) {
        self.records.clear();
        self.samples.clear();
        (self.runs, self.sample_stride) = (None, 1);
    }

    pub(super) fn sort(&mut self) -> Result<()> {
        if !self.records.is_sorted_by_key(T::key) {
            let spare_records = self.layout.batch_records.min(self.records.len());
            let mut spare = Buffer::zeroed(self.runtime.budget(), spare_records, "sorting")?;
            radix::sort(&mut self.records, &mut spare, &T::prefix, &T::key);
        }
        self.sample();
        Ok(())
    }

    fn sample(&mut self) {
        while self.samples.len() + self.records.len().div_ceil(self.sample_stride) > MAX_SAMPLES {
            self.samples = self.samples_at(2 * self.sample_stride).collect();
            self.sample_stride *= 2;
        }
        self.sorted_runs += 1;
        let samples = one_in(&self.records, self.sample_stride, self.sorted_runs);
        self.samples.reserve_exact(self.records.len().div_ceil(self.sample_stride));
        self.samples.extend(samples.map(T::key));
    }

    /// About one key for every `stride` records, a multiple of the lane's own stride.
    pub(super) fn samples_at(&self, stride: usize) -> impl Iterator<Item = T::Key> + Clone {
        one_in(&self.samples, stride / self.sample_stride, !stride).copied()
    }

    pub(super) fn spill(&mut self) -> Result<()> {
        if self.records.is_empty() {
            return Ok(());
        }
        self.sort()?;
        let runs = match &mut self.runs {
            Some(runs) => runs.next_part().map(|()| runs)?,
            None => self.runs.insert(self.layout.writer(&self.runtime)?),
        };
        runs.push_many(bytemuck::cast_slice(&self.records), size_of::<T>())?;
        self.records.clear();
        Ok(())
    }

    /// Gives up the lane's memory, and returns the runs that it has spilled.
    pub(super) fn take_runs(&mut self) -> Result<Option<Spool>> {
        self.records = Buffer::with_capacity(self.runtime.budget(), 0, "sorting")?;
        self.runs.take().map(|mut runs| runs.finish()).transpose()
    }
}

/// One of each `stride` values, from varying places, or short runs would all offer their least.
fn one_in<V>(values: &[V], stride: usize, seed: usize) -> impl Iterator<Item = &V> + Clone {
    let hasher = foldhash::quality::FixedState::with_seed(seed as u64);
    let place = move |chunk: usize| hasher.hash_one(chunk) as usize % stride;
    values.chunks(stride).enumerate().filter_map(move |(chunk, values)| values.get(place(chunk)))
}
