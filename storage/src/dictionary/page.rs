//! Reads one page of a dictionary. Any bytes give an answer or an error, never a panic.

use crate::column::PageValues;
use crate::key::take_entry;
use crate::{PageSummary, Table};
use kwalk_buffer::Result;

/// On a page of text, every so many keys are whole, and a slot says where they are.
pub(super) const RESTART_ROWS: usize = 16;
pub(super) const SLOT_BYTES: usize = 2;

pub(crate) struct KeyPage<'a> {
    table: &'a Table,
    page: usize,
    rows: usize,
    keys: Keys<'a>,
}

enum Keys<'a> {
    Integers {
        sign: u8,
        base: u64,
        offsets: PageValues<&'a [u8]>,
    },
    /// A page of format 1 has no slots.
    Texts {
        entries: &'a [u8],
        slots: &'a [[u8; SLOT_BYTES]],
    },
}

/// A key on a page, from which the next is quick to reach.
#[derive(Default)]
pub(crate) struct KeyReader {
    key: Vec<u8>,
    /// The place of the key after it, and where that one's entry starts.
    next: usize,
    offset: usize,
}

/// The first eight bytes, as a number that ascends with the keys.
pub(super) fn text_fence(key: &[u8]) -> u64 {
    u64::from_be_bytes(std::array::from_fn(|at| key.get(at).copied().unwrap_or(0)))
}

/// The first byte of every key on a page of integers.
#[inline]
pub(super) fn sign_of(page: &PageSummary) -> Option<u8> {
    page.encoding.checked_sub(PageSummary::NEGATIVE_KEYS).map(|sign| sign as u8)
}

#[inline]
pub(super) fn signed_key(sign: u8, bits: u64) -> [u8; 9] {
    let mut key = [sign; 9];
    key[1..].copy_from_slice(&bits.to_be_bytes());
    key
}

/// How many of `0..len` are `early`. Those come first.
#[inline]
pub(super) fn count_early(
    len: usize,
    mut early: impl FnMut(usize) -> Result<bool>,
) -> Result<usize> {
    let (mut low, mut high) = (0, len);
    while low < high {
        let middle = low.midpoint(high);
        if early(middle)? { low = middle + 1 } else { high = middle }
    }
    Ok(low)
}

impl<'a> KeyPage<'a> {
    /// The keys in the `body` of a page of `table`.
    #[inline]
    pub fn new(table: &'a Table, page: usize, body: &'a [u8]) -> Result<Self> {
        let summary = &table.index()[page];
        let rows = summary.rows().len();
        let keys = if let Some(sign) = sign_of(summary) {
            let offsets = PageValues::of(table, page, body)?;
            Keys::Integers { sign, base: summary.fence(), offsets }
        } else {
            let slots = if summary.encoding == 0 { 0 } else { rows.div_ceil(RESTART_ROWS) };
            let end = body.len().checked_sub(slots * SLOT_BYTES);
            let (entries, slots) = body.split_at(end.ok_or_else(|| table.malformed(page))?);
            Keys::Texts { entries, slots: slots.as_chunks().0 }
        };
        Ok(Self { table, page, rows, keys })
    }

    /// The key at `place`. The `reader` must be new, or have last been on this page.
    #[inline]
    pub fn key<'k>(&self, reader: &'k mut KeyReader, place: usize) -> Result<&'k [u8]> {
        match &self.keys {
            Keys::Integers { sign, base, offsets } => {
                reader.key.clear();
                reader.key.extend(signed_key(*sign, base.wrapping_add(offsets.get(place))));
            }
            Keys::Texts { entries, slots } => {
                let found = reader.move_to(entries, slots, place);
                found.ok_or_else(|| self.table.malformed(self.page))?;
            }
        }
        Ok(&reader.key)
    }

    /// The place of `key`, or else how many keys come before it.
    pub fn search(&self, reader: &mut KeyReader, key: &[u8]) -> Result<Result<usize, usize>> {
        let stride = match (&self.keys, key.split_first()) {
            (
                Keys::Integers { sign, base, offsets },
                Some((first, bits @ [_, _, _, _, _, _, _, _])),
            ) if first == sign => {
                let Some(wanted) = text_fence(bits).checked_sub(*base) else { return Ok(Err(0)) };
                let place = count_early(self.rows, |place| Ok(offsets.get(place) < wanted))?;
                let is_there = place < self.rows && offsets.get(place) == wanted;
                return Ok(if is_there { Ok(place) } else { Err(place) });
            }
            (Keys::Integers { .. }, _) => 1,
            (Keys::Texts { slots: [], .. }, _) => self.rows,
            _ => RESTART_ROWS,
        };
        let starts = self.rows.div_ceil(stride);
        let early = count_early(starts, |start| Ok(self.key(reader, start * stride)? <= key))?;
        for place in early.saturating_sub(1) * stride..self.rows {
            match self.key(reader, place)?.cmp(key) {
                std::cmp::Ordering::Less => {}
                std::cmp::Ordering::Equal => return Ok(Ok(place)),
                std::cmp::Ordering::Greater => return Ok(Err(place)),
            }
        }
        Ok(Err(self.rows))
    }

    /// Whether the fence and the slots lead to the keys that reading in order finds.
    pub fn is_searchable(&self) -> Result<bool> {
        let (summary, mut reader) = (&self.table.index()[self.page], KeyReader::default());
        let slots = match &self.keys {
            Keys::Integers { offsets, .. } => return Ok(offsets.get(0) == 0),
            Keys::Texts { slots: [], .. } => return Ok(true),
            Keys::Texts { slots, .. } => slots,
        };
        let mut agrees = text_fence(self.key(&mut reader, 0)?) == summary.fence();
        for place in 1..self.rows {
            let key = self.key(&mut reader, place)?;
            if place.is_multiple_of(RESTART_ROWS) {
                agrees &= key == self.key(&mut KeyReader::default(), place)?;
            }
        }
        Ok(agrees && slots[0] == [0; SLOT_BYTES])
    }
}

impl KeyReader {
    /// Makes it fit for another page.
    #[inline]
    pub fn restart(&mut self) {
        self.key.clear();
        (self.next, self.offset) = (0, 0);
    }

    #[inline]
    pub fn key(&self) -> &[u8] {
        &self.key
    }

    #[inline]
    fn move_to(&mut self, entries: &[u8], slots: &[[u8; 2]], place: usize) -> Option<()> {
        let slot = slots.get(place / RESTART_ROWS);
        let start = slot.map_or(0, |_| place - place % RESTART_ROWS);
        if !(start..=place + 1).contains(&self.next) {
            self.key.clear();
            (self.next, self.offset) = (start, slot.map_or(0, |&it| u16::from_le_bytes(it).into()));
        }
        let mut rest = entries.get(self.offset..)?;
        while self.next <= place {
            take_entry(&mut rest, &mut self.key)?;
            self.next += 1;
        }
        self.offset = entries.len() - rest.len();
        Some(())
    }
}
