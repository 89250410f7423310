//! The cache through which one worker uses the values that are in scratch space.
//!
//! For a pass in order it has a few blocks, reads ahead and writes behind. For sparse rounds it may
//! grow, but only as far as what the last rounds used: the page pool has the rest.

use super::spilled::{Slot, Spilled, disk_bytes, values_in};
use super::sweeps::Sweeps;
use crate::api::Data;
use crate::context::engine::LEAST_BLOCK_VERTICES;
use kwalk_buffer::Result;
use std::ops::Range;

/// One block in use, one to spare, and of the rest, half being read and half being written.
const PASSING_SLOTS: usize = 10;
/// The same for the least budgets, and for wide values.
const LEAST_SLOTS: usize = 4;
const WIDE_BYTES: usize = 32;
/// A miss looks at every slot.
const MOST_SLOTS: usize = 8192;
/// It grows by so many at once, since aligning an allocation costs a page.
const SLOTS_AT_ONCE: usize = 16;
const HINTS_PER_SLOT: usize = 8;
/// A cache that has grown takes blocks to be wanted in order once so many have been.
const LEAST_STREAK: usize = 4;
const MAX_BLOCKS_AHEAD: usize = 16;
/// A unit that has not been used for about this many rounds gives up its slot.
const ROUNDS_KEPT: u32 = 16;

/// What a cache is used for.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum Pattern {
    /// Whole blocks, of which the one that was used least recently makes room.
    #[default]
    Blocks,
    /// [Sweeps] through whole blocks.
    SweptBlocks,
    /// Sweeps through single values. A thin frontier needs far less memory in parts of blocks.
    SweptValues,
}

/// Some *units* of one array: blocks, or parts of them.
#[derive(Default)]
pub(crate) struct BlockCache {
    slots: Vec<Slot>,
    pattern: Pattern,
    /// A unit has `1 << shift` values.
    shift: u32,
    /// What it starts with.
    min_slots: usize,
    /// By how much it has grown, and may.
    grown_bytes: usize,
    max_grown_bytes: usize,
    /// Where a unit probably is, by its low bits.
    hints: Vec<u16>,
    last_unit: usize,
    /// How many units in a row have been loaded in order.
    streak: usize,
    /// Counts the uses of units.
    clock: u64,
    rounds: u32,
    /// The clock at the starts of the last two spans of [`ROUNDS_KEPT`] rounds.
    span_starts: [u64; 2],
    sweeps: Sweeps,
}

impl BlockCache {
    fn min_slots<T>(block_vertices: usize) -> usize {
        let is_frugal = block_vertices == LEAST_BLOCK_VERTICES || size_of::<T>() > WIDE_BYTES;
        if is_frugal { LEAST_SLOTS } else { PASSING_SLOTS }
    }

    pub(crate) fn memory_bytes<T>(block_vertices: usize) -> usize {
        Slot::memory_bytes(Self::min_slots::<T>(block_vertices), disk_bytes::<T>(block_vertices))
    }

    /// What a cache must be allowed in order to hold `len` more values.
    pub(crate) fn growth_bytes<T>(block_vertices: usize, len: usize) -> usize {
        let (count, unit_bytes) = (len.div_ceil(block_vertices), disk_bytes::<T>(block_vertices));
        count / SLOTS_AT_ONCE * Slot::memory_bytes(SLOTS_AT_ONCE, unit_bytes)
            + Slot::memory_bytes(count % SLOTS_AT_ONCE, unit_bytes)
    }

    pub(crate) fn new<T: Data>(array: &Spilled<T>) -> Result<Self> {
        Self::for_pattern(array, Pattern::Blocks)
    }

    fn for_pattern<T: Data>(array: &Spilled<T>, pattern: Pattern) -> Result<Self> {
        let unit_vertices = if pattern == Pattern::SweptValues {
            array.part_vertices
        } else {
            array.block_vertices
        };
        let (shift, min_slots) =
            (unit_vertices.ilog2(), Self::min_slots::<T>(array.block_vertices));
        let mut cache = Self { pattern, shift, min_slots, ..Self::default() };
        cache.add_slots(array, min_slots).map(|()| cache)
    }

    fn unit_bytes<T>(&self) -> usize {
        disk_bytes::<T>(1 << self.shift)
    }

    fn add_slots<T: Data>(&mut self, array: &Spilled<T>, count: usize) -> Result<()> {
        self.slots.extend(Slot::several(array, count, self.unit_bytes::<T>())?);
        self.hints.resize((HINTS_PER_SLOT * self.slots.len()).next_power_of_two(), 0);
        Ok(())
    }

    /// Lets the cache take up to `extra_bytes` more than a new one. To shrink or to change its
    /// pattern, it is flushed.
    pub(super) fn allow<T: Data>(
        &mut self,
        array: &Spilled<T>,
        pattern: Pattern,
        extra_bytes: usize,
    ) -> Result<()> {
        if self.grown_bytes > extra_bytes || self.pattern != pattern {
            self.flush(array)?;
            self.slots.clear();
            *self = Self::for_pattern(array, pattern)?;
        }
        self.max_grown_bytes = extra_bytes;
        Ok(())
    }

    pub(crate) fn grown_bytes(&self) -> usize {
        self.grown_bytes
    }

    /// Tells the cache that a round has passed.
    #[inline]
    pub(crate) fn age(&mut self) {
        self.sweeps.begin_round(self.clock);
        self.rounds = (self.rounds + 1) % ROUNDS_KEPT;
        if self.rounds == 0 {
            self.span_starts = [self.span_starts[1], self.clock];
        }
    }

    /// Whether the value of `vertex` can be had without a new read.
    #[inline]
    pub(super) fn has(&self, vertex: usize) -> bool {
        self.slots.iter().any(|slot| slot.unit == Some(vertex >> self.shift))
    }

    /// Hints that the values of these ascending vertices are about to be used, and no others.
    #[inline]
    pub(super) fn expect<T>(&mut self, vertices: impl Iterator<Item = usize>) {
        self.sweeps.begin_sweep();
        let mut held = (usize::MAX, None);
        for vertex in vertices {
            let unit = vertex >> self.shift;
            if held.0 != unit {
                let bytes = self.ready(unit).and_then(|index| self.slots[index].bytes.as_ref());
                held = (unit, bytes.map(|bytes| bytes.as_ptr().cast::<T>()));
                if held.1.is_none() {
                    self.sweeps.expect(unit);
                }
            }
            if let Some(values) = held.1 {
                kwalk_buffer::prefetch(values.wrapping_add(vertex & ((1 << self.shift) - 1)));
            }
        }
    }

    /// The slot of `unit`, if its hint is right and no transfer is under way.
    #[inline(always)]
    fn ready(&self, unit: usize) -> Option<usize> {
        let index = usize::from(*self.hints.get(unit & self.hints.len().wrapping_sub(1))?);
        let slot = self.slots.get(index)?;
        (slot.unit == Some(unit) && slot.bytes.is_some()).then_some(index)
    }

    /// The value of `vertex`, and the flag to set if it is changed.
    #[inline(always)]
    pub(crate) fn value<T: Data>(
        &mut self,
        array: &Spilled<T>,
        vertex: usize,
    ) -> Result<(&mut T, &mut bool)> {
        let within = vertex & ((1 << self.shift) - 1);
        let (values, changed) = self.unit(array, vertex >> self.shift, usize::MAX)?;
        Ok((&mut values[within], changed))
    }

    /// The values of `block`, and the flag to set if they are changed.
    ///
    /// If the blocks are being taken in order, the next ones before `own_end` are read meanwhile.
    #[inline]
    pub(crate) fn block<T: Data>(
        &mut self,
        array: &Spilled<T>,
        block: usize,
        own_end: usize,
    ) -> Result<(&mut [T], &mut bool)> {
        assert!(self.pattern != Pattern::SweptValues, "the cache holds parts of blocks");
        self.unit(array, block, own_end)
    }

    #[inline(always)]
    fn unit<T: Data>(
        &mut self,
        array: &Spilled<T>,
        unit: usize,
        own_end: usize,
    ) -> Result<(&mut [T], &mut bool)> {
        let index = self.ready(unit).map_or_else(|| self.load(array, unit, own_end), Ok)?;
        self.clock += 1;
        let Slot { bytes, changed, used_at, .. } = &mut self.slots[index];
        *used_at = self.clock;
        Ok((bytes.as_mut().map_or(&mut [], |bytes| values_in(bytes, 1 << self.shift)), changed))
    }

    #[cold]
    fn load<T: Data>(&mut self, array: &Spilled<T>, unit: usize, own_end: usize) -> Result<usize> {
        self.start_read(array, unit)?;
        let most_slots = self.min_slots + self.max_grown_bytes / self.unit_bytes::<T>();
        let depth = (self.min_slots / 2 - 1).max(most_slots / 4).min(MAX_BLOCKS_AHEAD);
        let is_in_order = (self.last_unit..self.last_unit + 2 + depth).contains(&unit);
        self.streak = if is_in_order { self.streak + 1 } else { 0 };
        // A cache that has grown may be asked for the last few blocks again.
        let kept = if self.max_grown_bytes == 0 { 0 } else { LEAST_STREAK };
        if self.pattern != Pattern::Blocks && !self.sweeps.is_past(unit) {
            while let Some(next) = self.sweeps.next_ahead(unit, self.slots.len()) {
                self.read_ahead(array, next..next + 1)?;
            }
        } else if self.streak > kept && self.pattern != Pattern::SweptValues {
            self.write_behind(array, unit.saturating_sub(kept + 4)..unit.saturating_sub(kept));
            self.read_ahead(array, unit + 1..own_end.min(unit + 1 + depth.min(self.streak)))?;
        }
        self.last_unit = unit;
        // Reading ahead may have taken its slot.
        let index = self.start_read(array, unit)?;
        self.slots[index].settle(array).map(|_| index)
    }

    /// Returns the slot that has, or will have, `unit`.
    fn start_read<T: Data>(&mut self, array: &Spilled<T>, unit: usize) -> Result<usize> {
        let has_it = |&index: &usize| self.slots.get(index).is_some_and(|it| it.unit == Some(unit));
        let hinted = self.hints.get(unit & self.hints.len().wrapping_sub(1)).map(|&it| it.into());
        let present = hinted.into_iter().chain(0..self.slots.len()).find(has_it);
        let index = present.map_or_else(|| self.make_room(array), Ok)?;
        let hint = unit & (self.hints.len() - 1);
        self.clock += 1;
        (self.slots[index].used_at, self.hints[hint]) = (self.clock, index as u16);
        self.slots[index].start_read(array, unit).map(|()| index)
    }

    fn make_room<T: Data>(&mut self, array: &Spilled<T>) -> Result<usize> {
        let oldest = |slots: &[Slot], but: usize| {
            (0..slots.len()).filter(|&index| index != but).min_by_key(|&index| slots[index].used_at)
        };
        let (len, unit_bytes) = (self.slots.len(), self.unit_bytes::<T>());
        let Some(index) = oldest(&self.slots, usize::MAX) else {
            return self.add_slots(array, self.min_slots).map(|()| 0);
        };
        let Slot { unit, used_at, .. } = self.slots[index];
        let fits = |&count: &usize| {
            self.grown_bytes + Slot::memory_bytes(count, unit_bytes) <= self.max_grown_bytes
        };
        if unit.is_some()
            && used_at >= self.span_starts[0]
            && let Some(count) = (1..=SLOTS_AT_ONCE.min(MOST_SLOTS - len)).rfind(fits)
        {
            self.grown_bytes += Slot::memory_bytes(count, unit_bytes);
            return self.add_slots(array, count).map(|()| len);
        }
        let (victim, next) = match self.pattern {
            Pattern::Blocks => (index, None),
            _ => self.sweeps.victims((index, used_at), len),
        };
        // The next to go is then clean in time.
        let next = next.or_else(|| oldest(&self.slots, index).filter(|_| victim == index));
        if let Some(next) = next.filter(|_| self.max_grown_bytes > 0) {
            self.slots[next].start_write(array);
        }
        Ok(victim)
    }

    /// Starts to read `units`, which must fit beside those in use.
    pub(super) fn read_ahead<T: Data>(
        &mut self,
        array: &Spilled<T>,
        units: Range<usize>,
    ) -> Result<()> {
        let unit_bytes = self.unit_bytes::<T>();
        units
            .filter(|&unit| array.has(unit, unit_bytes))
            .try_for_each(|unit| self.start_read(array, unit).map(drop))
    }

    /// Starts to write the changes in `units`.
    pub(super) fn write_behind<T: Data>(&mut self, array: &Spilled<T>, units: Range<usize>) {
        let is_meant = |slot: &&mut Slot| slot.unit.is_some_and(|unit| units.contains(&unit));
        self.slots.iter_mut().filter(is_meant).for_each(|slot| slot.start_write(array));
    }

    /// Writes the changes back and forgets every unit, so that others may use the array.
    pub(crate) fn flush<T: Data>(&mut self, array: &Spilled<T>) -> Result<()> {
        self.slots.iter_mut().for_each(|slot| slot.start_write(array));
        self.slots.iter_mut().try_for_each(|slot| {
            slot.settle(array)?;
            (slot.unit, slot.used_at) = (None, 0);
            Ok(())
        })
    }
}
