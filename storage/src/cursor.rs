//! Readers that the caller pulls along a table, so that several can move side by side.
//!
//! Each keeps a copy of one page, which it takes from the budget.

use crate::column::PageValues;
use crate::dictionary::{KeyPage, KeyReader};
use crate::{Column, Dictionary};
use kwalk_buffer::{Buffer, PAGE_BYTES, PageReader, Result, Runtime};
use std::ops::Range;

const NEAR_ROWS: usize = 16;

fn page_copy(runtime: &Runtime) -> Result<Buffer<u8>> {
    Buffer::with_capacity(runtime.budget(), PAGE_BYTES, "reading a table")
}

/// Reads any rows of a column, quickly if they ascend.
pub struct ColumnCursor<'a> {
    column: &'a Column,
    rows: Range<u32>,
    values: PageValues<Buffer<u8>>,
}

impl<'a> ColumnCursor<'a> {
    /// A cursor that takes one page from the budget.
    pub fn new(runtime: &Runtime, column: &'a Column) -> Result<Self> {
        Ok(Self { column, rows: 0..0, values: PageValues::new(page_copy(runtime)?) })
    }

    /// The value in `row`, or zero past the last row.
    #[inline]
    pub fn get(&mut self, reader: &mut PageReader, row: u32) -> Result<u64> {
        if !self.rows.contains(&row) && !self.load(reader, row)? {
            return Ok(0);
        }
        Ok(self.values.get((row - self.rows.start) as usize))
    }

    fn load(&mut self, reader: &mut PageReader, row: u32) -> Result<bool> {
        let table = &self.column.0;
        if row >= table.end_row() {
            return Ok(false);
        }
        let page = table.pages_of(row..row + 1).start;
        reader.with_page(table.pages(), page, |bytes| {
            self.values.copy_from(&self.column.values(page, bytes)?);
            self.rows = table.index()[page].rows();
            Ok(true)
        })
    }
}

/// Moves forward through a dictionary.
pub(crate) struct DictionaryCursor<'a> {
    dictionary: &'a Dictionary,
    page: usize,
    /// From the current row to the end of the page; empty past the last row.
    rows: Range<u32>,
    keys: KeyReader,
    body: Buffer<u8>,
}

impl<'a> DictionaryCursor<'a> {
    /// A cursor on the first row.
    pub fn new(
        runtime: &Runtime,
        reader: &mut PageReader,
        dictionary: &'a Dictionary,
    ) -> Result<Self> {
        let (keys, body) = (KeyReader::default(), page_copy(runtime)?);
        let mut cursor = Self { dictionary, page: 0, rows: 0..0, keys, body };
        cursor.open(reader, 0)?;
        Ok(cursor)
    }

    /// The current row, which past the last is the number of rows.
    #[inline]
    pub fn row(&self) -> u32 {
        self.rows.start
    }

    #[inline]
    pub fn key(&self) -> Option<&[u8]> {
        (!self.rows.is_empty()).then_some(self.keys.key())
    }

    #[inline]
    pub fn advance(&mut self, reader: &mut PageReader) -> Result<()> {
        if self.rows.len() <= 1 {
            return self.open(reader, self.page + 1);
        }
        self.rows.start += 1;
        self.take_key()
    }

    /// Moves to the first key that is not less than `wanted`, without reading all pages before it.
    pub fn seek(&mut self, reader: &mut PageReader, wanted: &[u8]) -> Result<()> {
        // A large batch mostly wants one of the next few.
        for _ in 0..NEAR_ROWS {
            if self.key().is_none_or(|key| key >= wanted) {
                return Ok(());
            }
            self.advance(reader)?;
        }
        while self.key().is_some_and(|key| key < wanted) {
            let (table, dictionary) = (&self.dictionary.0, self.dictionary);
            let (Ok(place) | Err(place)) =
                KeyPage::new(table, self.page, &self.body)?.search(&mut self.keys, wanted)?;
            let row = (table.index()[self.page].first_row + place as u32).max(self.rows.start + 1);
            if row < self.rows.end {
                self.rows.start = row;
                self.take_key()?;
            } else {
                let no_later = |row| Ok(*dictionary.key(reader, row)? <= *wanted);
                let page = dictionary.page_for(wanted, no_later)?;
                self.open(reader, page.max(self.page + 1))?;
            }
        }
        Ok(())
    }

    fn open(&mut self, reader: &mut PageReader, page: usize) -> Result<()> {
        let table = &self.dictionary.0;
        let Some(summary) = table.index().get(page) else {
            (self.page, self.rows) = (table.index().len(), table.end_row()..table.end_row());
            return Ok(());
        };
        (self.page, self.rows) = (page, summary.rows());
        self.body.clear();
        self.keys.restart();
        reader.with_page(table.pages(), page, |bytes| {
            table.body(page, bytes).map(|body| self.body.extend_from_slice(body))
        })?;
        self.take_key()
    }

    #[inline]
    fn take_key(&mut self) -> Result<()> {
        let table = &self.dictionary.0;
        let place = self.rows.start - table.index()[self.page].first_row;
        KeyPage::new(table, self.page, &self.body)?.key(&mut self.keys, place as usize).map(drop)
    }
}
