//! External sort of fixed-size records: each worker fills a lane, and any key range can be merged.

mod merge;
mod tournament;

pub use merge::Merge;
pub(crate) use tournament::Tournament;

use bytemuck::{Pod, Zeroable};
use kwalk_buffer::{Buffer, Result, Runtime, Spool, SpoolPart, SpoolWriter};
use std::ops::Bound;

/// Runs are written in blocks small enough to merge about this many at once.
const INTENDED_FAN_IN: usize = 256;
const MAX_SAMPLES: usize = 512;

/// Something to sort. Records with equal keys come out in no particular order.
pub trait Record: Pod + Send + Sync {
    /// What is compared.
    type Key: Ord + Copy + Send + Sync;

    /// This record's key.
    fn key(&self) -> Self::Key;
}

impl Record for u64 {
    type Key = u64;

    #[inline]
    fn key(&self) -> u64 {
        *self
    }
}

/// A value that is sorted by a number alone: the format of updates bound for another window.
#[repr(C, packed)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Keyed<T> {
    /// The number.
    pub key: u32,
    /// The value.
    pub value: T,
}

impl<T: Pod + Send + Sync> Record for Keyed<T> {
    type Key = u32;

    #[inline]
    fn key(&self) -> u32 {
        self.key
    }
}

/// A sort that stays within one share of the budget from its first record to its last merge.
pub struct Sort<T: Record> {
    runtime: Runtime,
    lanes: Vec<Lane<T>>,
    /// Each part of each spool is a sorted run.
    spilled: Vec<Spool>,
    block_bytes: usize,
    memory_bytes: usize,
}

/// One worker's entrance to a [`Sort`].
#[repr(align(128))]
pub struct Lane<T: Record> {
    runtime: Runtime,
    records: Buffer<T>,
    capacity: usize,
    block_bytes: usize,
    runs: Option<SpoolWriter>,
    /// Every `sample_stride`-th record of the sorted runs.
    samples: Vec<T::Key>,
    sample_stride: usize,
}

impl<T: Record> Sort<T> {
    /// The least memory for each lane, and for each merge that is open at one time.
    pub const MIN_LANE_BYTES: usize = 8 * Spool::MIN_BLOCK_BYTES;

    /// A sort of at most about `max_records`, through `lanes` lanes, in `memory_bytes`.
    pub fn new(
        runtime: &Runtime,
        lanes: usize,
        memory_bytes: usize,
        max_records: u64,
    ) -> Result<Self> {
        let record_bytes = size_of::<T>().max(1);
        let lane_bytes = (memory_bytes / lanes).max(Self::MIN_LANE_BYTES);
        let block_bytes = Spool::block_bytes_for(lane_bytes, INTENDED_FAN_IN);
        let wanted_bytes = (max_records as usize)
            .saturating_mul(record_bytes)
            .saturating_add(Self::MIN_LANE_BYTES);
        let lane_bytes = lane_bytes.min(wanted_bytes.max(8 * block_bytes));
        let runtime = runtime.share(lane_bytes * lanes, "sorting")?;
        let buffer_bytes = lane_bytes - 3 * block_bytes;
        let capacity = (runtime.window_bytes(buffer_bytes) / record_bytes).max(2);
        let lane = |_| {
            let records = Buffer::with_capacity(runtime.budget(), 0, "sorting")?;
            Ok(Lane {
                runtime: runtime.clone(),
                records,
                capacity,
                block_bytes,
                runs: None,
                samples: Vec::new(),
                sample_stride: 1,
            })
        };
        let lanes: Vec<_> = (0..lanes).map(lane).collect::<Result<_>>()?;
        Ok(Self {
            memory_bytes: lane_bytes * lanes.len(),
            runtime,
            lanes,
            spilled: Vec::new(),
            block_bytes,
        })
    }

    /// The lanes, one for each worker.
    pub fn lanes(&mut self) -> &mut [Lane<T>] {
        &mut self.lanes
    }

    /// Whether no record has been pushed.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.spilled.is_empty()
            && self.lanes.iter().all(|lane| lane.records.is_empty() && lane.runs.is_none())
    }

    /// Ends the input, and merges runs until `readers` merges can be open at one time.
    pub fn finish(&mut self, readers: usize) -> Result<()> {
        let spilling = self.lanes.iter().any(|lane| lane.runs.is_some());
        let finish = |_, lane: &mut Lane<T>| {
            if spilling {
                return lane.spill();
            }
            lane.sort();
            Ok(())
        };
        if self.lanes.iter().filter(|lane| lane.records.len() > 4096).count() > 1 {
            self.runtime.team().run(&mut self.lanes, finish)?;
        } else {
            self.lanes.iter_mut().try_for_each(|lane| finish(0, lane))?;
        }
        for lane in self.lanes.iter_mut().filter(|_| spilling) {
            lane.records = Buffer::with_capacity(self.runtime.budget(), 0, "sorting")?;
            self.spilled.extend(lane.runs.take().map(|mut runs| runs.finish()).transpose()?);
        }
        while self.runs().count() > self.fan_in(readers) {
            self.merge_pass()?;
        }
        Ok(())
    }

    /// Forgets every record, ready for new input.
    pub fn clear(&mut self) {
        self.spilled.clear();
        for lane in &mut self.lanes {
            lane.records.clear();
            lane.samples.clear();
            (lane.runs, lane.sample_stride) = (None, 1);
        }
    }

    /// Ascending keys that cut the finished records into about `parts` equal ranges.
    pub fn splitters(&self, parts: usize) -> Vec<T::Key> {
        let stride = self.lanes.iter().map(|lane| lane.sample_stride).max().unwrap_or(1);
        let thinned = self
            .lanes
            .iter()
            .flat_map(|lane| lane.samples.iter().step_by(stride / lane.sample_stride));
        let mut samples: Vec<_> = thinned.copied().collect();
        samples.sort_unstable();
        (1..parts).filter_map(|part| samples.get(part * samples.len() / parts).copied()).collect()
    }

    /// The finished records from the key `start` up to but not including the key `end`.
    pub fn merge(&self, start: Option<T::Key>, end: Option<T::Key>) -> Result<Merge<'_, T>> {
        let held = self.lanes.iter().map(|lane| &*lane.records);
        Merge::new(
            &self.runtime,
            held,
            self.runs(),
            start.map_or(Bound::Unbounded, Bound::Included),
            end,
        )
    }

    fn runs(&self) -> impl Iterator<Item = SpoolPart<'_>> {
        self.spilled.iter().flat_map(Spool::parts).filter(|run| run.blocks() > 0)
    }

    /// How many runs each of `readers` merges may hold, leaving room for a writer and the output.
    fn fan_in(&self, readers: usize) -> usize {
        let streams = self.memory_bytes / readers / (2 * self.block_bytes);
        streams.saturating_sub(2).min(self.runtime.window_bytes(usize::MAX) / 64).max(2)
    }

    fn merge_pass(&mut self) -> Result<()> {
        let mut merged = SpoolWriter::new(&self.runtime, self.block_bytes)?;
        let (mut runs, fan_in) = (self.runs().peekable(), self.fan_in(1));
        while runs.peek().is_some() {
            let group = runs.by_ref().take(fan_in);
            let mut merge =
                Merge::<T>::new(&self.runtime, std::iter::empty(), group, Bound::Unbounded, None)?;
            while let records @ [_, ..] = merge.next_batch()? {
                merged.push_many(bytemuck::cast_slice(records), size_of::<T>())?;
            }
            if runs.peek().is_some() {
                merged.next_part()?;
            }
        }
        drop(runs);
        self.spilled = vec![merged.finish()?];
        Ok(())
    }
}

impl<T: Record> Lane<T> {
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
            self.records = Buffer::with_capacity(self.runtime.budget(), self.capacity, "sorting")?;
        }
        self.spill()
    }

    fn sort(&mut self) {
        self.records.sort_unstable_by_key(T::key);
        while self.samples.len() + self.records.len() / self.sample_stride > MAX_SAMPLES {
            self.samples = self.samples.iter().step_by(2).copied().collect();
            self.sample_stride *= 2;
        }
        // A different phase for each run, or short runs would all offer their least record.
        let phase = self.samples.len().wrapping_mul(0x9e37_79b9)
            % self.sample_stride.min(self.records.len().max(1));
        self.samples
            .extend(self.records.iter().skip(phase).step_by(self.sample_stride).map(T::key));
    }

    fn spill(&mut self) -> Result<()> {
        if self.records.is_empty() {
            return Ok(());
        }
        self.sort();
        let runs = match &mut self.runs {
            Some(runs) => runs.next_part().map(|()| runs)?,
            None => self.runs.insert(SpoolWriter::new(&self.runtime, self.block_bytes)?),
        };
        runs.push_many(bytemuck::cast_slice(&self.records), size_of::<T>())?;
        self.records.clear();
        Ok(())
    }
}
