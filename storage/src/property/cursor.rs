//! Decodes a property a block at a time, from its own copy of a few pages.

use super::Property;
use super::blocks::{BLOCK_ROWS, Block};
use super::text::{read_strings, take_compressed, take_length};
use crate::table::HEADER_BYTES;
use crate::{Column, ColumnKind};
use kwalk_buffer::cells::{MAX_TEXT_BYTES, Slice, Vector};
use kwalk_buffer::{Access, Buffer, PAGE_BYTES, PageReader, Reservation, Result, Runtime};
use std::ops::Range;

const PURPOSE: &str = "reading columns";

pub(super) struct Cursor<'a> {
    property: &'a Property,
    copies: Buffer<u8>,
    /// The pages that are copied.
    held: Range<usize>,
    /// The page that is being decoded, where its next block is in it, and that block's first row.
    next: Option<(usize, usize, u32)>,
    /// Those that are decoded.
    rows: Range<u32>,
    values: Vector,
    spans: Vec<u64>,
    memory: Reservation,
}

impl<'a> Cursor<'a> {
    /// What one takes besides its copies, unless its strings are long.
    pub fn decoding_bytes(kind: ColumnKind) -> usize {
        BLOCK_ROWS * Vector::ROW_BYTES + if kind == ColumnKind::String { 2 * PAGE_BYTES } else { 0 }
    }

    /// The least room for copies.
    pub fn page_bytes(property: &Property) -> usize {
        property.table.pages().locations().iter().map(|page| page.bytes as usize).max().unwrap_or(0)
    }

    pub fn new(runtime: &Runtime, property: &'a Property, copies_bytes: usize) -> Result<Self> {
        let bytes =
            copies_bytes.min(property.size_bytes() as usize).max(Self::page_bytes(property));
        Ok(Self {
            memory: runtime.budget().reserve(BLOCK_ROWS * Vector::ROW_BYTES, PURPOSE)?,
            property,
            copies: Buffer::with_capacity(runtime.budget(), bytes, PURPOSE)?,
            held: 0..0,
            next: None,
            rows: 0..0,
            values: Vector::with_capacity(property.kind, BLOCK_ROWS),
            spans: Vec::new(),
        })
    }

    /// Rows that are decoded.
    #[inline]
    pub fn slice(&self, rows: Range<u32>) -> Slice<'_> {
        let first = self.rows.start;
        self.values.all().part((rows.start - first) as usize..(rows.end - first) as usize)
    }

    /// Decodes the first of `wanted`, and returns the end of those that are decoded with it.
    #[inline]
    pub fn seek(&mut self, reader: &mut PageReader, wanted: &Range<u32>) -> Result<u32> {
        if !self.rows.contains(&wanted.start) {
            self.load(reader, wanted)?;
        }
        Ok(self.rows.end)
    }

    fn load(&mut self, reader: &mut PageReader, wanted: &Range<u32>) -> Result<()> {
        let (table, row) = (&self.property.table, wanted.start);
        let pages = table.pages_of(row..row + 1);
        self.rows = row..row.saturating_add(BLOCK_ROWS as u32);
        if pages.is_empty() {
            self.next = None;
            self.values.clear();
            self.values.words.resize(BLOCK_ROWS, 0);
            self.values.nulls.resize(BLOCK_ROWS, true);
            return Ok(());
        }
        let (page, summary) = (pages.start, table.index()[pages.start]);
        let bytes = self.copy(reader, page, wanted.end)?;
        if !summary.is_property() {
            self.rows.end = self.rows.end.min(summary.rows().end);
            return self.decode_column(page, bytes);
        }
        let body = table.body(page, &self.copies[bytes.clone()])?;
        if self.property.kind == ColumnKind::String && body.starts_with(&[0; 4]) {
            self.join_parts(reader, pages)?;
        } else if self.decode_block(page, bytes.start + HEADER_BYTES..bytes.end).is_none() {
            (self.rows, self.next) = (0..0, None);
            return Err(table.malformed(page));
        }
        self.memory.resize(self.values.memory_bytes() + size_of::<u64>() * self.spans.capacity())
    }

    /// Where the copy of `page` is. Those after it are read with it, up to the row `end`.
    fn copy(&mut self, reader: &mut PageReader, page: usize, end: u32) -> Result<Range<usize>> {
        let table = &self.property.table;
        let bytes = |page: usize| table.pages().locations()[page].bytes as usize;
        if !self.held.contains(&page) {
            let mut room = Some(self.copies.capacity());
            let fits = |&next: &usize| {
                room = room.and_then(|room| room.checked_sub(bytes(next)));
                room.is_some() && (next == page || table.index()[next].first_row < end)
            };
            let pages = page..page + (page..table.index().len()).take_while(fits).count();
            self.held = 0..0;
            self.copies.clear();
            reader.stream(table.pages(), pages.clone(), Access::Scan, |_, page| {
                self.copies.extend_from_slice(page);
                Ok(())
            })?;
            self.held = pages;
        }
        let start = (self.held.start..page).map(bytes).sum();
        Ok(start..start + bytes(page))
    }

    fn decode_block(&mut self, page: usize, body: Range<usize>) -> Option<()> {
        let (body, all) = (&self.copies[body], self.property.table.index()[page].rows());
        let (row, is_text) = (self.rows.start, self.property.kind == ColumnKind::String);
        let known = self.next.filter(|next| next.0 == page);
        if is_text && known.is_none() {
            read_strings(
                body.get(take_length(&mut { body })?..)?,
                &mut self.values,
                &mut self.spans,
            )?;
        }
        let (_, offset, mut first) = known.filter(|next| next.2 <= row).unwrap_or((
            page,
            4 * usize::from(is_text),
            all.start,
        ));
        let mut rest = &body[offset..];
        let block = loop {
            let block = Block::take(&mut rest)?;
            self.rows = first..first + block.rows as u32;
            first = Some(self.rows.end).filter(|&end| end <= all.end)?;
            if first > row {
                break block;
            }
        };
        self.next = Some((page, body.len() - rest.len(), first));
        let Vector { words, nulls, .. } = &mut self.values;
        block.decode(words, nulls);
        if is_text {
            for (word, _) in words.iter_mut().zip(nulls).filter(|(_, is_null)| !**is_null) {
                *word = *self.spans.get(*word as usize)?;
            }
        }
        Some(())
    }

    /// Decodes a long string.
    fn join_parts(&mut self, reader: &mut PageReader, pages: Range<usize>) -> Result<()> {
        let (table, row) = (&self.property.table, self.rows.start);
        (self.rows, self.next) = (0..0, None);
        self.values.clear();
        for page in pages {
            let bytes = self.copy(reader, page, row + 1)?;
            let mut part = &table.body(page, &self.copies[bytes])?[4..];
            let taken = take_compressed(&mut part, &mut self.values.text);
            taken
                .filter(|()| self.values.text.len() <= MAX_TEXT_BYTES)
                .ok_or_else(|| table.malformed(page))?;
        }
        self.values.words.push(Vector::span(0, self.values.text.len()));
        self.values.nulls.push(false);
        self.rows = row..row + 1;
        Ok(())
    }

    fn decode_column(&mut self, page: usize, bytes: Range<usize>) -> Result<()> {
        let Property { kind, ref table, is_bare } = *self.property;
        if kind == ColumnKind::String {
            return Err(table.malformed(page));
        }
        let stored = Column(table.clone()).values(page, &self.copies[bytes])?;
        self.values.clear();
        for row in self.rows.clone() {
            let stored = stored.get((row - table.index()[page].first_row) as usize);
            let word = if is_bare { Some(stored) } else { crate::named::word_of(kind, stored) };
            self.values.words.push(word.unwrap_or(0));
            self.values.nulls.push(word.is_none());
        }
        Ok(())
    }
}
