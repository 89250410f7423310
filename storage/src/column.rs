//! Columns: one 64-bit number per row, stored in as few bytes as each page needs.
//!
//! A long run of equal or consecutive numbers takes a page that says only where it starts.

use crate::table::{HEADER_BYTES, blank_page};
use crate::{PageSink, PageSummary, Table, TableId};
use kwalk_buffer::{Access, Buffer, PAGE_BYTES, PageReader, Result, Runtime, SECTOR_BYTES};
use std::ops::{Deref, Range};

/// The header and one byte of width.
const VALUES_START: usize = HEADER_BYTES + 1;
/// Values are loaded eight bytes at a time, so a page ends with padding.
const PADDING_BYTES: usize = 7;

/// A table with one number in every row.
#[derive(Clone)]
pub struct Column(pub(crate) Table);

/// The values on one page. A run has a width of 0, and so reads its first value for every row.
pub(crate) struct PageValues<B> {
    width: usize,
    mask: u64,
    step: u64,
    pub bytes: B,
}

impl<B: Deref<Target = [u8]>> PageValues<B> {
    /// The value in the page's row number `index`.
    #[inline(always)]
    pub fn get(&self, index: usize) -> u64 {
        let word: u64 = bytemuck::pod_read_unaligned(&self.bytes[index * self.width..][..8]);
        (word & self.mask).wrapping_add(self.step * index as u64)
    }
}

impl<'a> PageValues<&'a [u8]> {
    /// Those in the `body` of a page of `table`.
    #[inline]
    pub fn of(table: &Table, page: usize, body: &'a [u8]) -> Result<Self> {
        let rows = table.index()[page].rows().len();
        match *body {
            [0, step @ (0 | 1), ref bytes @ ..] if bytes.len() >= size_of::<u64>() => {
                Ok(Self { width: 0, mask: u64::MAX, step: step.into(), bytes })
            }
            [width @ 1..=8, ref bytes @ ..]
                if bytes.len() >= rows * usize::from(width) + PADDING_BYTES =>
            {
                Ok(Self { width: width.into(), mask: u64::MAX >> (64 - 8 * width), step: 0, bytes })
            }
            _ => Err(table.malformed(page)),
        }
    }
}

impl PageValues<Buffer<u8>> {
    /// Room for a copy of any page.
    pub fn new(bytes: Buffer<u8>) -> Self {
        Self { width: 0, mask: 0, step: 0, bytes }
    }

    pub fn copy_from(&mut self, page: &PageValues<&[u8]>) {
        (self.width, self.mask, self.step) = (page.width, page.mask, page.step);
        self.bytes.clear();
        self.bytes.extend_from_slice(page.bytes);
    }
}

impl Column {
    /// The column whose pages a [`ColumnBuilder`] wrote into `table`.
    pub fn new(table: Table) -> Self {
        Self(table)
    }

    /// The pages and their index.
    pub fn table(&self) -> &Table {
        &self.0
    }

    /// Shows `visit` each of `rows` and its value, in order.
    #[inline]
    pub fn read(
        &self,
        reader: &mut PageReader,
        rows: Range<u32>,
        mut visit: impl FnMut(u32, u64),
    ) -> Result<()> {
        reader.stream(
            self.0.pages(),
            self.0.pages_of(rows.clone()),
            Access::Lookup,
            |page, bytes| {
                let present = self.0.index()[page].rows();
                let wanted = rows.start.max(present.start)..rows.end.min(present.end);
                let values = self.values(page, bytes)?;
                wanted.for_each(|row| visit(row, values.get((row - present.start) as usize)));
                Ok(())
            },
        )
    }

    #[inline]
    pub(crate) fn values<'a>(&self, page: usize, bytes: &'a [u8]) -> Result<PageValues<&'a [u8]>> {
        PageValues::of(&self.0, page, self.0.body(page, bytes)?)
    }

    /// A point read of `rows`, which ascend. `visit` gets the place and the value of those that it has.
    #[inline]
    pub(crate) fn get_all(
        &self,
        runtime: &Runtime,
        rows: &[u32],
        mut visit: impl FnMut(usize, u64),
    ) -> Result<()> {
        self.0.read_rows(runtime, rows, |page, bytes, places| {
            let (values, first) = (self.values(page, bytes)?, self.0.index()[page].first_row);
            places.for_each(|place| visit(place, values.get((rows[place] - first) as usize)));
            Ok(())
        })
    }

    /// A point read of one row, which is zero past the last.
    #[inline]
    pub(crate) fn get_one(&self, runtime: &Runtime, row: u32) -> Result<u64> {
        let mut found = 0;
        self.get_all(runtime, &[row], |_, value| found = value).map(|()| found)
    }

    /// The value in `row`, or zero past the last row.
    pub fn get(&self, reader: &mut PageReader, row: u32) -> Result<u64> {
        let mut found = 0;
        self.read(reader, row..row.saturating_add(1), |_, value| found = value)?;
        Ok(found)
    }
}

/// Builds the pages of one range of a column. It takes one page from the budget.
pub struct ColumnBuilder {
    table: TableId,
    page: Buffer<u8>,
    limit_bytes: usize,
    rows: Range<u32>,
    width: usize,
    /// The first value and the step, while all the rows so far are a run. The page is then blank.
    run: Option<(u64, u64)>,
    /// Unless this is 0, the values ascend, and each page counts them from its first, the `base`.
    pub(crate) encoding: u32,
    base: u64,
}

impl ColumnBuilder {
    /// A builder whose first value goes in `first_row`.
    pub fn new(runtime: &Runtime, table: TableId, first_row: u32) -> Result<Self> {
        let limit_bytes = runtime.window_bytes(PAGE_BYTES) - PADDING_BYTES;
        Ok(Self {
            table,
            page: blank_page(runtime)?,
            limit_bytes,
            rows: first_row..first_row,
            width: 1,
            run: None,
            encoding: 0,
            base: 0,
        })
    }

    /// Makes a finished builder go on from `row`.
    pub fn restart_at(&mut self, row: u32) {
        self.rows = row..row;
    }

    /// The page of a finished builder, for another use that leaves it blank again.
    pub(crate) fn idle_page(&mut self) -> &mut Buffer<u8> {
        &mut self.page
    }

    /// Adds the next row.
    #[inline]
    pub fn push(&mut self, sink: &mut PageSink<'_>, value: u64) -> Result<()> {
        let len = self.rows.len();
        self.run = match self.run {
            None if len > 0 && self.has_room(value) => return self.push_plain(sink, value),
            None if len > 0 => return self.start_page(sink, value),
            None => Some((value, 0)),
            Some((first, _)) if len == 1 && value.wrapping_sub(first) <= 1 => {
                Some((first, value.wrapping_sub(first)))
            }
            Some((first, step))
                if value == first.wrapping_add(step * len as u64) && len < self.max_run() =>
            {
                self.run
            }
            Some(run) => return self.break_run(sink, run, value),
        };
        self.rows.end += 1;
        Ok(())
    }

    #[cold]
    fn start_page(&mut self, sink: &mut PageSink<'_>, value: u64) -> Result<()> {
        self.finish(sink).and_then(|()| self.push(sink, value))
    }

    #[inline]
    fn has_room(&self, value: u64) -> bool {
        let width = width_of(value.wrapping_sub(self.base)).max(self.width);
        VALUES_START + (self.rows.len() + 1) * width <= self.limit_bytes
    }

    fn max_run(&self) -> usize {
        (4 * self.limit_bytes).min(PageSummary::MAX_ROWS)
    }

    #[cold]
    fn break_run(&mut self, sink: &mut PageSink<'_>, run: (u64, u64), value: u64) -> Result<()> {
        let (len, (first, step)) = (self.rows.len(), run);
        if len >= SECTOR_BYTES.min(self.limit_bytes) {
            return self.start_page(sink, value);
        }
        (self.rows.end, self.run) = (self.rows.start, None);
        let values = (0..len as u64).map(|index| first.wrapping_add(step * index));
        values.chain([value]).try_for_each(|value| self.push_plain(sink, value))
    }

    #[inline]
    fn push_plain(&mut self, sink: &mut PageSink<'_>, value: u64) -> Result<()> {
        if !self.has_room(value) {
            self.finish(sink)?;
        }
        if self.rows.is_empty() && self.encoding != 0 {
            self.base = value;
        }
        let value = value.wrapping_sub(self.base);
        let width = width_of(value);
        if width > self.width || self.rows.is_empty() {
            self.widen(width);
        }
        self.page.extend_from_slice(&value.to_le_bytes());
        self.rows.end += 1;
        self.page.truncate(VALUES_START + self.rows.len() * self.width);
        Ok(())
    }

    /// Adds rows of zero up to `row`.
    #[inline]
    pub fn skip_to(&mut self, sink: &mut PageSink<'_>, row: u32) -> Result<()> {
        (self.rows.end..row).try_for_each(|_| self.push(sink, 0))
    }

    /// Writes the page under construction.
    pub fn finish(&mut self, sink: &mut PageSink<'_>) -> Result<()> {
        let Range { start, end } = self.rows;
        if start == end {
            return Ok(());
        }
        if let Some((first, step)) = self.run.take() {
            self.base = if self.encoding == 0 { 0 } else { first };
            self.page.extend_from_slice(&[0, step as u8]);
            self.page.extend_from_slice(&(first - self.base).to_le_bytes());
        }
        self.page.resize(self.page.len() + PADDING_BYTES, 0);
        (self.rows, self.width) = (end..end, 1);
        let summary = PageSummary::of_rows(start..end, self.encoding, self.base);
        sink.emit(self.table, summary, &mut self.page)
    }

    fn widen(&mut self, width: usize) {
        self.page.resize(VALUES_START + self.rows.len() * width, 0);
        self.page[HEADER_BYTES] = width as u8;
        let values = &mut self.page[VALUES_START..];
        for row in (0..self.rows.len()).rev() {
            values.copy_within(row * self.width..(row + 1) * self.width, row * width);
            values[row * width + self.width..(row + 1) * width].fill(0);
        }
        self.width = width;
    }
}

#[inline]
fn width_of(value: u64) -> usize {
    (value | 1).ilog2() as usize / 8 + 1
}
