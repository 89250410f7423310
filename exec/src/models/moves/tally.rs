//! One vertex's links, added up by label in a hash table.

use bytemuck::{Pod, Zeroable};
use kwalk_buffer::{Budget, Buffer, Result};

/// A short list uses so many slots, which stay in the first-level cache and seldom collide.
const LEAST_SLOTS: usize = 256;
pub(super) const PURPOSE: &str = "links to neighbouring groups";

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Slot {
    /// One more than the label, or zero if the slot is free.
    key: u64,
    links: u64,
}

pub(super) struct Tally {
    slots: Buffer<Slot>,
    /// The slots that are taken, and room to note one more.
    taken: Buffer<u32>,
    len: usize,
}

impl Tally {
    pub const BYTES_PER_LABEL: usize = 2 * size_of::<Slot>() + size_of::<u32>();

    /// For up to `capacity` labels, which is a power of two.
    pub fn new(budget: &Budget, capacity: usize) -> Result<Self> {
        Ok(Self {
            slots: Buffer::zeroed(budget, 2 * capacity, PURPOSE)?,
            taken: Buffer::zeroed(budget, capacity + 1, PURPOSE)?,
            len: 0,
        })
    }

    /// Adds the links of a list that has at most `list_len` labels. Returns false if they are too many.
    #[inline(always)]
    pub fn add(&mut self, list_len: usize, links: impl Iterator<Item = (u32, u64)>) -> bool {
        let size = (4 * list_len).next_power_of_two().max(LEAST_SLOTS).min(self.slots.len());
        let (slots, taken, shift) = (&mut self.slots[..size], &mut *self.taken, 32 - size.ilog2());
        let mut len = self.len;
        for (label, link) in links {
            let (key, mut place) = (u64::from(label) + 1, label.wrapping_mul(0x9e37_79b1) >> shift);
            // One test for both outcomes, as only a collision can be predicted.
            while slots[place as usize].key.min(slots[place as usize].key ^ key) != 0 {
                place = (place + 1) & (size as u32 - 1);
            }
            let slot = &mut slots[place as usize];
            let next_len = len + usize::from(slot.key == 0);
            if next_len >= taken.len() {
                self.len = len;
                return false;
            }
            (taken[len], len) = (place, next_len);
            *slot = Slot { key, links: slot.links.saturating_add(link) };
        }
        self.len = len;
        true
    }

    /// Shows `visit` each label with its links, and forgets them all.
    #[inline(always)]
    pub fn drain(&mut self, mut visit: impl FnMut(u32, u64)) {
        let slots = &mut *self.slots;
        for &place in &self.taken[..std::mem::take(&mut self.len)] {
            let Slot { key, links } = std::mem::replace(&mut slots[place as usize], Slot::zeroed());
            visit((key - 1) as u32, links);
        }
    }
}
