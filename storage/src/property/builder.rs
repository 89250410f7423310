//! Builds the pages of one property.

use super::blocks::{BLOCK_ROWS, Encoder, OVERHEAD_BYTES, PADDING_BYTES};
use super::text::{Strings, put_compressed};
use super::{Bounds, MAX_ROWS, too_many_rows};
use crate::table::HEADER_BYTES;
use crate::{ColumnKind, PageSink, PageSummary, TableId};
use kwalk_buffer::cells::{MAX_TEXT_BYTES, Raw, Slice};
use kwalk_buffer::{Buffer, Error, ErrorKind, Reservation, Result, Runtime, SECTOR_BYTES};
use std::ops::Range;

const PURPOSE: &str = "building the pages of columns";

pub(super) struct Builder {
    table: TableId,
    kind: ColumnKind,
    page: Buffer<u8>,
    limit_bytes: usize,
    /// Those in the page's blocks.
    rows: Range<u32>,
    bounds: Bounds,
    block_rows: usize,
    /// For the next block: the values that are not null, and which rows are.
    words: Vec<u64>,
    nulls: Vec<bool>,
    encoder: Encoder,
    strings: Option<Strings>,
    _memory: Reservation,
}

impl Builder {
    /// For pages of `page_bytes`, which are whole sectors.
    pub fn memory_bytes(kind: ColumnKind, page_bytes: usize) -> usize {
        let text_bytes =
            if kind == ColumnKind::String { Strings::memory_bytes(page_bytes) } else { 0 };
        page_bytes + 17 * BLOCK_ROWS.min(page_bytes / 16) + text_bytes
    }

    pub fn new(
        runtime: &Runtime,
        table: TableId,
        kind: ColumnKind,
        page_bytes: usize,
    ) -> Result<Self> {
        let limit_bytes = runtime.window_bytes(page_bytes).max(1024) - PADDING_BYTES;
        let (block_rows, budget) =
            (BLOCK_ROWS.min((limit_bytes + PADDING_BYTES) / 16), runtime.budget());
        let mut builder = Self {
            _memory: budget.reserve(Self::memory_bytes(kind, page_bytes) - page_bytes, PURPOSE)?,
            table,
            kind,
            page: Buffer::with_capacity(budget, page_bytes.max(SECTOR_BYTES), PURPOSE)?,
            limit_bytes,
            rows: 0..0,
            bounds: Bounds::NONE,
            block_rows,
            words: Vec::with_capacity(block_rows),
            nulls: Vec::with_capacity(block_rows),
            encoder: Encoder::default(),
            strings: (kind == ColumnKind::String).then(|| Strings::new(page_bytes)),
        };
        builder.begin_page(0);
        Ok(builder)
    }

    /// The row that the next value goes in.
    pub fn next_row(&self) -> u32 {
        self.rows.end + self.nulls.len() as u32
    }

    /// Starts a blank page at `row`. One of strings first says where those are.
    pub fn begin_page(&mut self, row: u32) {
        self.page.resize(HEADER_BYTES + if self.strings.is_some() { 4 } else { 0 }, 0);
        (self.rows, self.bounds) = (row..row, Bounds::NONE);
    }

    #[inline(always)]
    pub fn push(&mut self, sink: &mut PageSink<'_>, value: Raw<'_>) -> Result<()> {
        match value {
            Raw::Word(word) => self.words.push(word),
            Raw::Null if self.strings.is_none() => {}
            Raw::Null => self.make_room(sink, 0)?,
            Raw::Text(text) => return self.push_text(sink, text),
        }
        self.end_row(sink, value == Raw::Null)
    }

    /// Adds all of `values`. With `kept`, which ascend, the others become null.
    pub fn push_all(
        &mut self,
        sink: &mut PageSink<'_>,
        values: Slice<'_>,
        kept: Option<&[u32]>,
    ) -> Result<()> {
        let Some(kept) = kept else {
            if self.strings.is_some() || values.nulls.contains(&true) {
                return (0..values.len()).try_for_each(|row| self.push(sink, values.get(row)));
            }
            let mut rest = values.words;
            while let Some(now @ [_, ..]) = rest.split_off(..rest.len().min(self.room())) {
                self.words.extend_from_slice(now);
                self.end_rows(sink, now.len(), false)?;
            }
            return Ok(());
        };
        if self.strings.is_none() {
            return self.push_kept_numbers(sink, values, kept);
        }
        let mut next = 0;
        for &row in kept {
            self.push_nulls(sink, row as usize - next)?;
            self.push(sink, values.get(row as usize))?;
            next = row as usize + 1;
        }
        self.push_nulls(sink, values.len() - next)
    }

    fn push_kept_numbers(
        &mut self,
        sink: &mut PageSink<'_>,
        values: Slice<'_>,
        mut kept: &[u32],
    ) -> Result<()> {
        let mut done = 0;
        while let count @ 1.. = (values.len() - done).min(self.room()) {
            let (now, start) =
                (kept.partition_point(|&row| (row as usize) < done + count), self.nulls.len());
            self.nulls.resize(start + count, true);
            for row in kept[..now].iter().map(|&row| row as usize).filter(|&row| !values.nulls[row])
            {
                self.nulls[start + row - done] = false;
                self.words.push(values.words[row]);
            }
            (kept, done) = (&kept[now..], done + count);
            self.end_rows(sink, 0, true)?;
        }
        Ok(())
    }

    /// Adds the `picked` of `values`, in that order.
    pub fn push_some(
        &mut self,
        sink: &mut PageSink<'_>,
        values: Slice<'_>,
        mut picked: &[u32],
    ) -> Result<()> {
        if self.strings.is_some()
            || picked.iter().fold(false, |any, &row| any | values.nulls[row as usize])
        {
            return picked.iter().try_for_each(|&row| self.push(sink, values.get(row as usize)));
        }
        while let Some(now @ [_, ..]) = picked.split_off(..picked.len().min(self.room())) {
            self.words.extend(now.iter().map(|&row| values.words[row as usize]));
            self.end_rows(sink, now.len(), false)?;
        }
        Ok(())
    }

    #[inline]
    pub fn push_nulls(&mut self, sink: &mut PageSink<'_>, mut count: usize) -> Result<()> {
        if self.strings.is_some() {
            return (0..count).try_for_each(|_| self.push(sink, Raw::Null));
        }
        while let now @ 1.. = count.min(self.room()) {
            self.end_rows(sink, now, true)?;
            count -= now;
        }
        Ok(())
    }

    #[inline]
    fn room(&self) -> usize {
        self.block_rows - self.nulls.len()
    }

    #[inline(always)]
    fn end_row(&mut self, sink: &mut PageSink<'_>, is_null: bool) -> Result<()> {
        self.nulls.push(is_null);
        if self.room() == 0 { self.end_block(sink) } else { Ok(()) }
    }

    #[inline]
    fn end_rows(&mut self, sink: &mut PageSink<'_>, count: usize, are_null: bool) -> Result<()> {
        self.nulls.resize(self.nulls.len() + count, are_null);
        if self.room() == 0 { self.end_block(sink) } else { Ok(()) }
    }

    fn push_text(&mut self, sink: &mut PageSink<'_>, text: &[u8]) -> Result<()> {
        if text.len() > self.limit_bytes / 2 {
            return self.push_long(sink, text);
        }
        self.make_room(sink, text.len())?;
        if let Some(strings) = &mut self.strings {
            let number = strings.find(text).unwrap_or_else(|slot| {
                self.bounds.add(Bounds::text_key(text));
                strings.insert(slot, text)
            });
            self.words.push(number.into());
        }
        self.end_row(sink, false)
    }

    /// The numbers of strings hold for one page, so that is ended before it could overflow.
    #[inline]
    fn make_room(&mut self, sink: &mut PageSink<'_>, text_bytes: usize) -> Result<()> {
        let Some(strings) = &self.strings else { return Ok(()) };
        let block_bytes = 2 * OVERHEAD_BYTES + 3 * self.nulls.len();
        let is_full = self.page.len() + block_bytes + strings.page_bytes() + text_bytes
            > self.limit_bytes
            || strings.is_full()
            || self.rows.len() + self.nulls.len() == PageSummary::MAX_ROWS;
        if is_full { self.finish(sink) } else { Ok(()) }
    }

    /// A long string has pages of its own, which the index numbers in place of their bounds.
    #[cold]
    fn push_long(&mut self, sink: &mut PageSink<'_>, text: &[u8]) -> Result<()> {
        if text.len() > MAX_TEXT_BYTES {
            let start = String::from_utf8_lossy(&text[..40]);
            let message =
                format!("the string that starts {start:?} is longer than the limit of 1 MiB");
            return Err(Error::new(ErrorKind::Input, message));
        }
        self.finish(sink)?;
        let row = self.rows.end;
        for (part, least) in text.chunks(self.limit_bytes - 2 * OVERHEAD_BYTES).zip(0..) {
            self.begin_page(row);
            put_compressed(part, &mut self.page);
            (self.rows.end, self.bounds) = (row + 1, Bounds { least, ..Bounds::ANY });
            self.emit(sink)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn end_block(&mut self, sink: &mut PageSink<'_>) -> Result<()> {
        let (rows, kind) = (self.nulls.len(), self.kind);
        let bytes = self.encoder.prepare(&self.words, rows, kind == ColumnKind::Float);
        if self.strings.is_none() {
            if self.page.len() + bytes > self.limit_bytes
                || self.rows.len() + rows > PageSummary::MAX_ROWS
            {
                self.emit(sink)?;
            }
            let words = || self.words.iter().copied();
            let extremes = match kind {
                ColumnKind::Unsigned => {
                    [words().min(), words().max()].map(|it| it.map(|it| it as f64))
                }
                ColumnKind::Float => {
                    let rank = |&word: &u64| ColumnKind::Float.rank(word);
                    [words().min_by_key(rank), words().max_by_key(rank)]
                        .map(|it| it.map(f64::from_bits))
                }
                _ => {
                    let signed = || words().map(|word| word as i64);
                    [signed().min(), signed().max()].map(|it| it.map(|it| it as f64))
                }
            };
            extremes.into_iter().flatten().for_each(|it| self.bounds.add(Bounds::number_key(it)));
        }
        if u64::from(self.next_row()) >= MAX_ROWS {
            return Err(too_many_rows());
        }
        self.encoder.write(rows, &self.nulls, &mut self.page);
        self.rows.end += rows as u32;
        self.words.clear();
        self.nulls.clear();
        Ok(())
    }

    /// Writes the page under construction.
    pub fn finish(&mut self, sink: &mut PageSink<'_>) -> Result<()> {
        if !self.nulls.is_empty() {
            self.end_block(sink)?;
        }
        if self.rows.is_empty() {
            return Ok(());
        }
        if let Some(strings) = &mut self.strings {
            let start = (self.page.len() - HEADER_BYTES) as u32;
            self.page[HEADER_BYTES..][..4].copy_from_slice(&start.to_le_bytes());
            strings.write(&mut self.encoder, self.block_rows, &mut self.page);
        }
        self.emit(sink)
    }

    fn emit(&mut self, sink: &mut PageSink<'_>) -> Result<()> {
        self.page.resize(self.page.len() + PADDING_BYTES, 0);
        let summary = PageSummary {
            first_row: self.rows.start,
            last_row: self.rows.end - 1,
            first_neighbor: self.bounds.least,
            last_neighbor: self.bounds.greatest,
            entries: self.rows.len() as u32,
            encoding: PageSummary::PROPERTY,
        };
        sink.emit(self.table, summary, &mut self.page)?;
        self.begin_page(self.rows.end);
        Ok(())
    }
}
