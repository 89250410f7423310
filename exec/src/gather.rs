//! Collects updates that workers send to any vertices.
//!
//! Updates for the resident window are binned by range, and a full bin is reduced into the window
//! under that range's lock, so there is no lock or atomic per update. The others are combined in a
//! small cache, then sorted and spilled, to be read back when their window comes.

use crate::reduce::is_identity;
use crate::schedule::Shards;
use crate::values::foreign_vertex;
use crate::{Job, Reduce, Values};
use kwalk_buffer::{Buffer, KIB, Result};
use kwalk_storage::{Keyed, Lane, Merge, Sort};

/// The first range. After it there are two to each doubling, since low numbers get most updates.
const FIRST_RANGE_BITS: u32 = 10;
const BIN_BYTES: usize = 4 * KIB;
const COMBINER_SLOTS: usize = 256;
/// A worker's own copy of the busiest vertices should stay in its second-level cache.
const MAX_PRIVATE_BYTES: usize = 512 * KIB;
const NO_VERTEX: u32 = u32::MAX;

#[inline]
fn range_of(vertex: u32) -> usize {
    match (vertex | 1).ilog2() {
        octave @ FIRST_RANGE_BITS.. => {
            (2 * (octave - FIRST_RANGE_BITS) + 1 + (vertex >> (octave - 1) & 1)) as usize
        }
        _ => 0,
    }
}

fn range_start(range: usize) -> usize {
    range
        .checked_sub(1)
        .map_or(0, |range| (2 + range % 2) << (range as u32 / 2 + FIRST_RANGE_BITS - 1))
}

pub(crate) struct Gather<U: Reduce> {
    vertex_count: usize,
    stages: Vec<Stage<U>>,
    spill: Option<Sort<Keyed<U>>>,
    /// No update has reached the window at or past this vertex.
    touched_end: usize,
}

/// What one worker holds back.
#[repr(align(128))]
struct Stage<U> {
    private: Buffer<U>,
    bins: Buffer<Keyed<U>>,
    bin_len: usize,
    fills: Vec<usize>,
    combiner: Buffer<Keyed<U>>,
}

/// One worker's way to send updates.
#[repr(align(128))]
pub(crate) struct Outlet<'a, 'w, U: Reduce> {
    /// The vertices that this worker updates in place: its private ones, or alone, the whole window.
    own: &'a mut [U],
    bins: &'a mut [Keyed<U>],
    bin_len: usize,
    fills: &'a mut [usize],
    combiner: &'a mut [Keyed<U>],
    window: &'a Shards<'w, U>,
    window_len: usize,
    lane: Option<&'a mut Lane<Keyed<U>>>,
    vertex_count: usize,
    highest: u32,
}

impl<U: Reduce> Gather<U> {
    /// What each worker needs at least, if the window does not hold every vertex.
    pub const MIN_SPILL_BYTES: usize =
        Sort::<Keyed<U>>::MIN_LANE_BYTES + COMBINER_SLOTS * size_of::<Keyed<U>>();

    /// What the bins of `workers` workers take.
    pub fn bins_bytes(workers: usize, window_len: usize) -> usize {
        if workers == 1 {
            0
        } else {
            workers * (range_of(window_len as u32) + 1) * BIN_BYTES.max(size_of::<Keyed<U>>())
        }
    }

    /// A gather for windows of `window_len` that takes up to about `memory_bytes`.
    ///
    /// Merging `private_copies` of the busiest vertices pays off after long sends, not short rounds.
    pub fn new(
        job: &Job,
        workers: usize,
        window_len: usize,
        memory_bytes: usize,
        private_copies: bool,
    ) -> Result<Self> {
        let (runtime, vertex_count) = (job.runtime(), job.engine().vertex_count());
        let (budget, purpose, spills) =
            (runtime.budget(), "gathering updates", window_len < vertex_count);
        let private_bytes = if private_copies && workers > 1 {
            MAX_PRIVATE_BYTES.min(memory_bytes / workers / 4)
        } else {
            0
        };
        let private_len =
            (runtime.window_bytes(private_bytes) / size_of::<U>().max(1)).min(window_len / 2);
        let bin_len = (runtime.window_bytes(BIN_BYTES) / size_of::<Keyed<U>>()).max(1);
        let ranges = if workers == 1 { 0 } else { range_of(window_len as u32) + 1 };
        let vacant = Keyed { key: NO_VERTEX, value: U::IDENTITY };
        let combiner_len = if spills {
            COMBINER_SLOTS.min(1 << (runtime.window_bytes(usize::MAX) / 64).max(1).ilog2())
        } else {
            0
        };
        let stage = |_| {
            Ok(Stage {
                private: Buffer::filled(budget, private_len, U::IDENTITY, purpose)?,
                bins: Buffer::zeroed(budget, ranges * bin_len, purpose)?,
                bin_len,
                fills: vec![0; ranges],
                combiner: Buffer::filled(budget, combiner_len, vacant, purpose)?,
            })
        };
        let stages = (0..workers).map(stage).collect::<Result<_>>()?;
        let held_bytes = workers * (private_bytes + combiner_len * size_of::<Keyed<U>>())
            + Self::bins_bytes(workers, window_len);
        let spill = spills
            .then(|| Sort::new(runtime, workers, memory_bytes.saturating_sub(held_bytes), u64::MAX))
            .transpose()?;
        Ok(Self { vertex_count, stages, spill, touched_end: 0 })
    }

    /// Gives `send` an outlet for each of `workers` workers. On return `window`, which starts at
    /// the first vertex, has all of its updates.
    pub fn collect(
        &mut self,
        window: &mut [U],
        workers: usize,
        send: impl FnOnce(&mut [Outlet<'_, '_, U>]) -> Result<()>,
    ) -> Result<()> {
        let (window_len, alone) = (window.len(), workers == 1);
        let (whole, shared) = window.split_at_mut(if alone { window_len } else { 0 });
        let shards = Shards::new(shared, (1..=range_of(window_len as u32)).map(range_start));
        let (mut whole, mut lanes) =
            (Some(whole).filter(|_| alone), self.spill.iter_mut().flat_map(Sort::lanes));
        let mut outlets: Vec<_> = (self.stages[..workers].iter_mut())
            .map(|stage| Outlet {
                own: whole.take().unwrap_or(&mut stage.private),
                bins: &mut stage.bins,
                bin_len: stage.bin_len,
                fills: &mut stage.fills,
                combiner: &mut stage.combiner,
                window: &shards,
                window_len,
                lane: lanes.next(),
                vertex_count: self.vertex_count,
                highest: 0,
            })
            .collect();
        send(&mut outlets)?;
        for outlet in &mut outlets {
            outlet.close()?;
            self.touched_end = self.touched_end.max(window_len.min(outlet.highest as usize + 1));
        }
        for stage in self.stages[..workers].iter_mut().filter(|_| !alone) {
            for (sum, private) in window.iter_mut().zip(stage.private.iter_mut()) {
                *sum = sum.reduce(std::mem::replace(private, U::IDENTITY));
            }
        }
        Ok(())
    }

    /// Ends the sending. Returns how far the first window was touched, and the spilled updates.
    pub fn finish(&mut self) -> Result<(usize, Spill<'_, U>)> {
        let merge = match self.spill.as_mut().filter(|spill| !spill.is_empty()) {
            Some(spill) => Some(spill.finish(1).and_then(|()| spill.merge(None, None))?),
            None => None,
        };
        Ok((self.touched_end, Spill(merge)))
    }

    /// Forgets the spilled updates, ready for another round.
    pub fn clear(&mut self) {
        self.spill.iter_mut().for_each(Sort::clear);
        self.touched_end = 0;
    }

    /// Ends a gather whose window was the head of `values`, by reducing the rest into their tail.
    pub fn apply_spilled(mut self, values: &mut Values<U>) -> Result<()> {
        let (_, mut spill) = self.finish()?;
        let (engine, mut cache) = (values.engine().clone(), values.cache()?);
        let tail = values.head().len()..engine.vertex_count();
        let mut cursor = values.cursor(&mut cache);
        for block in engine.blocks(tail) {
            if spill.next_vertex().is_some_and(|vertex| vertex < block.vertices.end) {
                spill.drain_into(block.vertices.start, cursor.block(&block, true)?)?;
            }
        }
        values.flush(&mut cache)
    }
}

/// Spilled updates, to be taken window by window in ascending order.
pub(crate) struct Spill<'a, U: Reduce>(Option<Merge<'a, Keyed<U>>>);

impl<U: Reduce> Spill<'_, U> {
    pub fn next_vertex(&self) -> Option<u32> {
        self.0.as_ref()?.peek().map(|update| update.key)
    }

    /// Reduces into `window` the updates for the vertices from `first` on.
    pub fn drain_into(&mut self, first: u32, window: &mut [U]) -> Result<()> {
        let Some(merge) = &mut self.0 else { return Ok(()) };
        merge
            .drain_below(first + window.len() as u32, |updates| reduce_into(window, first, updates))
    }
}

#[inline]
fn reduce_into<U: Reduce>(window: &mut [U], first: u32, updates: &[Keyed<U>]) {
    for &Keyed { key, value } in updates {
        let sum = &mut window[(key - first) as usize];
        *sum = sum.reduce(value);
    }
}

impl<U: Reduce> Outlet<'_, '_, U> {
    #[inline(always)]
    pub fn send(&mut self, vertex: u32, update: U) -> Result<()> {
        self.highest = self.highest.max(vertex);
        if let Some(sum) = self.own.get_mut(vertex as usize) {
            *sum = sum.reduce(update);
        } else if (vertex as usize) < self.window_len {
            let range = range_of(vertex);
            self.bins[range * self.bin_len + self.fills[range]] =
                Keyed { key: vertex, value: update };
            self.fills[range] += 1;
            if self.fills[range] == self.bin_len {
                self.empty_bin(range);
            }
        } else {
            return self.send_past_window(vertex, update);
        }
        Ok(())
    }

    #[inline(never)]
    fn empty_bin(&mut self, range: usize) {
        let bin = &self.bins[range * self.bin_len..][..std::mem::take(&mut self.fills[range])];
        if !bin.is_empty() {
            reduce_into(&mut self.window.lock(range), range_start(range) as u32, bin);
        }
    }

    fn send_past_window(&mut self, vertex: u32, update: U) -> Result<()> {
        let Some(lane) = self.lane.as_mut().filter(|_| (vertex as usize) < self.vertex_count)
        else {
            return Err(foreign_vertex());
        };
        let slot = &mut self.combiner[vertex as usize & (self.combiner.len() - 1)];
        if slot.key == vertex {
            slot.value = update.reduce(slot.value);
            return Ok(());
        }
        let evicted = std::mem::replace(slot, Keyed { key: vertex, value: update });
        if is_identity(&{ evicted.value }) { Ok(()) } else { lane.push(evicted) }
    }

    fn close(&mut self) -> Result<()> {
        (0..self.fills.len()).for_each(|range| self.empty_bin(range));
        let Some(lane) = &mut self.lane else { return Ok(()) };
        let held = self
            .combiner
            .iter_mut()
            .map(|slot| std::mem::replace(slot, Keyed { key: NO_VERTEX, value: U::IDENTITY }));
        held.filter(|update| !is_identity(&{ update.value }))
            .try_for_each(|update| lane.push(update))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_start_where_their_first_vertex_is() {
        assert_eq!((0..5).map(range_start).collect::<Vec<_>>(), [0, 1024, 1536, 2048, 3072]);
        for range in 1..=range_of(u32::MAX) {
            let start = range_start(range) as u32;
            assert_eq!((range_of(start - 1), range_of(start)), (range - 1, range));
        }
    }
}
