//! The distinct strings of one page, which its rows name by their numbers.

use super::blocks::{Block, Encoder, OVERHEAD_BYTES, PADDING_BYTES};
use kwalk_buffer::cells::Vector;
use kwalk_buffer::{Buffer, PAGE_BYTES};
use std::hash::BuildHasher;

/// A page has a distinct string for at most every so many of its bytes.
const BYTES_PER_STRING: usize = 8;
pub(super) const MAX_STRINGS: usize = PAGE_BYTES / BYTES_PER_STRING;

pub(super) struct Strings {
    bytes: Vec<u8>,
    ends: Vec<u16>,
    /// A hash table of one more than each string's number.
    slots: Vec<u16>,
}

impl Strings {
    /// What one takes, with its room to compress.
    pub fn memory_bytes(page_bytes: usize) -> usize {
        3 * page_bytes
    }

    pub fn new(page_bytes: usize) -> Self {
        let count = 1 << (page_bytes / BYTES_PER_STRING).ilog2();
        let (bytes, ends) = (Vec::with_capacity(page_bytes), Vec::with_capacity(count));
        Self { bytes, ends, slots: vec![0; 2 * count] }
    }

    fn get(&self, number: usize) -> &[u8] {
        let start = number.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.bytes[start.into()..self.ends[number].into()]
    }

    /// The number of `text`, or else the slot for it.
    #[inline]
    pub fn find(&self, text: &[u8]) -> Result<u16, usize> {
        let mut slot = foldhash::fast::FixedState::default().hash_one(text) as usize;
        loop {
            slot &= self.slots.len() - 1;
            match self.slots[slot].checked_sub(1) {
                None => return Err(slot),
                Some(number) if self.get(number.into()) == text => return Ok(number),
                Some(_) => slot += 1,
            }
        }
    }

    pub fn is_full(&self) -> bool {
        2 * self.ends.len() == self.slots.len()
    }

    pub fn insert(&mut self, slot: usize, text: &[u8]) -> u16 {
        self.bytes.extend_from_slice(text);
        self.ends.push(self.bytes.len() as u16);
        self.slots[slot] = self.ends.len() as u16;
        self.slots[slot] - 1
    }

    /// The most that they take on a page, with one more of no length.
    #[inline]
    pub fn page_bytes(&self) -> usize {
        self.bytes.len() + 4 * self.ends.len() + 3 * OVERHEAD_BYTES
    }

    /// Appends them to `page`, with their lengths in blocks of `block_rows`, and forgets them.
    pub fn write(&mut self, encoder: &mut Encoder, block_rows: usize, page: &mut Buffer<u8>) {
        put_compressed(&self.bytes, page);
        page.extend_from_slice(&(self.ends.len() as u32).to_le_bytes());
        for first in (0..self.ends.len()).step_by(block_rows) {
            let numbers = first..self.ends.len().min(first + block_rows);
            let lengths = Vec::from_iter(numbers.map(|number| self.get(number).len() as u64));
            encoder.prepare(&lengths, lengths.len(), false);
            encoder.write(lengths.len(), &[], page);
        }
        self.bytes.clear();
        self.ends.clear();
        self.slots.fill(0);
    }
}

pub(super) fn take_length(bytes: &mut &[u8]) -> Option<usize> {
    Some(bytemuck::pod_read_unaligned::<u32>(bytes.split_off(..4)?) as usize)
}

/// Appends two lengths and then `text`, compressed if that is shorter.
pub(super) fn put_compressed(text: &[u8], page: &mut Buffer<u8>) {
    let compressed = lz4_flex::block::compress(text);
    let stored = if compressed.len() < text.len() { &compressed } else { text };
    page.extend_from_slice(bytemuck::cast_slice(&[text.len() as u32, stored.len() as u32]));
    page.extend_from_slice(stored);
}

/// The reverse of [`put_compressed`]. It appends to `text`.
pub(super) fn take_compressed(bytes: &mut &[u8], text: &mut Vec<u8>) -> Option<()> {
    let len = take_length(bytes).filter(|&len| len <= PAGE_BYTES)?;
    let (stored_len, start) = (take_length(bytes)?, text.len());
    let stored = bytes.split_off(..stored_len)?;
    text.reserve_exact(len);
    if stored_len == len {
        text.extend_from_slice(stored);
        return Some(());
    }
    text.resize(start + len, 0);
    (lz4_flex::block::decompress_into(stored, &mut text[start..]).ok()? == len).then_some(())
}

/// The reverse of [`Strings::write`]: gives `values` the text, and `spans` each string's place in it.
pub(super) fn read_strings(
    mut bytes: &[u8],
    values: &mut Vector,
    spans: &mut Vec<u64>,
) -> Option<()> {
    values.clear();
    spans.clear();
    take_compressed(&mut bytes, &mut values.text)?;
    let (count, mut start) = (take_length(&mut bytes).filter(|&it| it <= MAX_STRINGS)?, 0usize);
    spans.reserve_exact(count);
    while spans.len() < count {
        let block = Block::take(&mut bytes).filter(|block| spans.len() + block.rows <= count)?;
        block.decode(&mut values.words, &mut values.nulls);
        for &len in &values.words {
            spans.push(Vector::span(start, len as usize));
            start = start.checked_add(len as usize).filter(|&end| end <= values.text.len())?;
        }
    }
    (bytes.len() >= PADDING_BYTES).then_some(())
}
