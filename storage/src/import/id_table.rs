//! A worker's hash table from ids to short codes, with a count of each id's edges.

use crate::sort::radix;
use crate::{MAX_KEY_BYTES, integer_key};
use bytemuck::{Pod, Zeroable};
use kwalk_buffer::{Buffer, KIB, Result, Runtime, prefetch, unique_tag};
use std::hash::BuildHasher;

const PURPOSE: &str = "the id table";
const GROWTH: usize = 4;
const FIRST_SLOTS: usize = 4096;
/// Each costs the table a quarter. A much smaller one would only multiply the epochs.
const MAX_CONCESSIONS: u32 = 5;
/// What the sort of a full table works on in the cache.
const MAX_SPARE_SLOTS: usize = 256 * KIB / size_of::<Slot>();

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Slot {
    /// An integer id, or the hash of a string id.
    word: u64,
    code: u32,
    /// One more than the id's edges, or zero in an empty slot.
    count: u32,
}

/// Codes count up from zero until the table is full and is drained.
pub(super) struct IdTable {
    runtime: Runtime,
    slots: Buffer<Slot>,
    max_slots: usize,
    memory_bytes: usize,
    /// How many more times the table will give up memory.
    concessions: u32,
    len: usize,
    /// Random, so that no input can be made to collide.
    multiplier: u64,
    hasher: foldhash::fast::RandomState,
    /// String ids back to back, and where each code's ends. Both have no room for integer ids.
    text: Buffer<u8>,
    text_ends: Buffer<u32>,
}

impl IdTable {
    pub fn new(runtime: &Runtime, memory_bytes: usize, text_ids: bool) -> Result<Self> {
        let text_bytes = if text_ids {
            (memory_bytes / 2).clamp(2 * MAX_KEY_BYTES, u32::MAX as usize)
        } else {
            0
        };
        // While it grows the table exists twice, a quarter and a whole.
        let bytes_per_slot =
            size_of::<Slot>() + size_of::<Slot>() / GROWTH + if text_ids { 3 } else { 0 };
        let max_slots = (runtime.window_bytes(memory_bytes.saturating_sub(text_bytes))
            / bytes_per_slot)
            .clamp(8, 1 << 31);
        let first_slots = std::iter::successors(Some(max_slots), |slots| Some(slots / GROWTH))
            .find(|&slots| slots <= FIRST_SLOTS);
        Ok(Self {
            runtime: runtime.clone(),
            slots: Buffer::zeroed(runtime.budget(), first_slots.unwrap_or(max_slots), PURPOSE)?,
            max_slots,
            memory_bytes,
            concessions: MAX_CONCESSIONS,
            len: 0,
            multiplier: unique_tag() | 1,
            hasher: Default::default(),
            text: Buffer::with_capacity(runtime.budget(), text_bytes, PURPOSE)?,
            text_ends: Buffer::with_capacity(
                runtime.budget(),
                if text_ids { load_limit(max_slots) } else { 0 },
                PURPOSE,
            )?,
        })
    }

    /// How many more ids surely fit, after growing if need be. Under two means that it is full.
    pub fn room(&mut self) -> usize {
        if load_limit(self.slots.len()) - self.len < 2 && self.slots.len() * 2 <= self.max_slots {
            self.grow();
        }
        load_limit(self.slots.len()) - self.len
    }

    /// Whether what else grows during intake, such as labels, needs some of the table's memory.
    pub fn is_crowded(&self) -> bool {
        self.concessions > 0
            && self.runtime.budget().available_bytes() < self.runtime.usable_bytes() / 32
    }

    /// Gives up some memory. The table must be empty.
    pub fn concede(&mut self) -> Result<()> {
        let (text_ids, budget) = (self.text.capacity() > 0, self.runtime.budget());
        self.slots = Buffer::with_capacity(budget, 0, PURPOSE)?;
        self.text = Buffer::with_capacity(budget, 0, PURPOSE)?;
        self.text_ends = Buffer::with_capacity(budget, 0, PURPOSE)?;
        let smaller = Self::new(&self.runtime, self.memory_bytes / 4 * 3, text_ids)?;
        *self = Self { concessions: self.concessions - 1, ..smaller };
        Ok(())
    }

    /// How many more bytes of string ids fit.
    pub fn text_room(&self) -> usize {
        self.text.room()
    }

    #[inline]
    pub fn hash_text(&self, id: &[u8]) -> u64 {
        self.hasher.hash_one(id)
    }

    #[inline]
    pub fn prefetch(&self, word: u64) {
        prefetch(self.slots.as_ptr().wrapping_add(self.home(word)));
    }

    /// The code of the id `word`, or of `text` if given, whose hash is then `word`.
    #[inline]
    pub fn code(&mut self, word: u64, text: Option<&[u8]>, edges: u32) -> u32 {
        let mut index = self.home(word);
        loop {
            let Slot { word: found, code, count } = self.slots[index];
            if count == 0 {
                return self.insert(index, word, text, edges);
            }
            if found == word
                && text.is_none_or(|text| text == text_of(&self.text, &self.text_ends, code))
            {
                self.slots[index].count = count.saturating_add(edges);
                return code;
            }
            index = if index + 1 == self.slots.len() { 0 } else { index + 1 };
        }
    }

    #[inline]
    fn insert(&mut self, index: usize, word: u64, text: Option<&[u8]>, edges: u32) -> u32 {
        if let Some(text) = text {
            self.text.extend_from_slice(text);
            self.text_ends.push(self.text.len() as u32);
        }
        self.slots[index] = Slot { word, code: self.len as u32, count: 1 + edges };
        self.len += 1;
        self.len as u32 - 1
    }

    /// Empties the table, showing `visit` each key with its code and edge count, in key order.
    pub fn drain(
        &mut self,
        signed: bool,
        mut visit: impl FnMut(&[u8], u32, u32) -> Result<()>,
    ) -> Result<()> {
        let mut kept = 0;
        for index in 0..self.slots.len() {
            self.slots[kept] = self.slots[index];
            kept += usize::from(self.slots[kept].count != 0);
        }
        // A quarter of the slots are always empty, and lend the sort its spare room.
        let (entries, spare) = self.slots.split_at_mut(kept);
        let spare_slots = spare.len().min(MAX_SPARE_SLOTS);
        let spare = &mut spare[..spare_slots];
        if self.text_ends.is_empty() {
            let id = |slot: &Slot| {
                if signed { i128::from(slot.word as i64) } else { i128::from(slot.word) }
            };
            let order = |slot: &Slot| slot.word ^ u64::from(signed) << 63;
            radix::sort(entries, spare, &order, &order);
            entries
                .iter()
                .try_for_each(|slot| visit(&integer_key(id(slot)), slot.code, slot.count - 1))?;
        } else {
            let text = |code| text_of(&self.text, &self.text_ends, code);
            sort_texts(entries, spare, &text);
            for (index, slot) in entries.iter().enumerate() {
                entries.get(index + 8).inspect(|ahead| prefetch(text(ahead.code).as_ptr()));
                visit(text(slot.code), slot.code, slot.count - 1)?;
            }
        }
        self.slots.fill(Slot::zeroed());
        self.text.clear();
        self.text_ends.clear();
        self.len = 0;
        Ok(())
    }

    #[inline]
    fn home(&self, word: u64) -> usize {
        let product = u128::from(word ^ self.multiplier) * 0x9e37_79b9_7f4a_7c15;
        let hash = (product as u64 ^ (product >> 64) as u64).wrapping_mul(self.multiplier);
        ((u128::from(hash) * self.slots.len() as u128) >> 64) as usize
    }

    /// If the memory has gone to something else meanwhile, the epoch just ends early.
    fn grow(&mut self) {
        let Ok(larger) = Buffer::zeroed(self.runtime.budget(), self.slots.len() * GROWTH, PURPOSE)
        else {
            return;
        };
        for &slot in
            std::mem::replace(&mut self.slots, larger).iter().filter(|slot| slot.count != 0)
        {
            let mut index = self.home(slot.word);
            while self.slots[index].count != 0 {
                index = (index + 1) % self.slots.len();
            }
            self.slots[index] = slot;
        }
    }
}

fn load_limit(slots: usize) -> usize {
    slots / 4 * 3
}

#[inline]
fn text_of<'a>(text: &'a [u8], ends: &[u32], code: u32) -> &'a [u8] {
    let start = code.checked_sub(1).map_or(0, |before| ends[before as usize]);
    &text[start as usize..ends[code as usize] as usize]
}

/// Sorts on eight bytes kept in the slot, taken past the prefix that all ids share.
fn sort_texts<'a>(entries: &mut [Slot], spare: &mut [Slot], text: &impl Fn(u32) -> &'a [u8]) {
    let first = text(0);
    let common_with_first =
        |code| first.iter().zip(text(code)).take_while(|(left, right)| left == right).count();
    let shared = (0..entries.len() as u32).map(common_with_first).min().unwrap_or(0);
    for slot in entries.iter_mut() {
        let (mut word, rest) = ([0; 8], &text(slot.code)[shared..]);
        word[..rest.len().min(8)].copy_from_slice(&rest[..rest.len().min(8)]);
        slot.word = u64::from_be_bytes(word);
    }
    radix::sort(entries, spare, &|slot| slot.word, &|slot| slot.word);
    for ties in entries.chunk_by_mut(|left, right| left.word == right.word) {
        ties.sort_unstable_by_key(|slot| text(slot.code));
    }
}
