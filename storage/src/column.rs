//! Columns: one 64-bit number per row, stored in as few bytes as each page needs.

use crate::table::{HEADER_BYTES, blank_page};
use crate::{PageSink, PageSummary, Table, TableId};
use kwalk_buffer::{Access, Buffer, PAGE_BYTES, PageReader, Result, Runtime};
use std::ops::Range;

/// The header and one byte of width.
const VALUES_START: usize = HEADER_BYTES + 1;
/// Values are loaded eight bytes at a time, so a page ends with padding.
const PADDING_BYTES: usize = 7;

/// A table with one number in every row.
#[derive(Clone)]
pub struct Column(pub(crate) Table);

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
                let (width, values) = self.values(page, bytes)?;
                let mask = u64::MAX >> (64 - 8 * width);
                let words = values[(wanted.start - present.start) as usize * width..]
                    .windows(8)
                    .step_by(width);
                wanted.zip(words).for_each(|(row, word)| {
                    visit(row, bytemuck::pod_read_unaligned::<u64>(word) & mask)
                });
                Ok(())
            },
        )
    }

    /// A page's width, and its values with their padding.
    #[inline]
    pub(crate) fn values<'a>(&self, page: usize, bytes: &'a [u8]) -> Result<(usize, &'a [u8])> {
        let rows = self.0.index()[page].rows().len();
        match self.0.body(page, bytes)?.split_first() {
            Some((&width @ 1..=8, values))
                if values.len() >= rows * usize::from(width) + PADDING_BYTES =>
            {
                Ok((usize::from(width), values))
            }
            _ => Err(self.0.malformed(page)),
        }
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
        })
    }

    /// Makes a finished builder go on from `row`.
    pub fn restart_at(&mut self, row: u32) {
        self.rows = row..row;
    }

    /// Adds the next row.
    #[inline]
    pub fn push(&mut self, sink: &mut PageSink<'_>, value: u64) -> Result<()> {
        let width = (value | 1).ilog2() as usize / 8 + 1;
        if VALUES_START + (self.rows.len() + 1) * width.max(self.width) > self.limit_bytes {
            self.finish(sink)?;
        }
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
        self.page.resize(self.page.len() + PADDING_BYTES, 0);
        (self.rows, self.width) = (end..end, 1);
        let summary = PageSummary {
            first_row: start,
            last_row: end - 1,
            entries: end - start,
            ..Default::default()
        };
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
