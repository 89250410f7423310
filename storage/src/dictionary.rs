//! Dictionaries: distinct keys in ascending order, one per row.

use crate::key::{ENTRY_OVERHEAD_BYTES, put_entry, take_entry};
use crate::table::blank_page;
use crate::{PageSink, PageSummary, Table, TableId};
use kwalk_buffer::{Access, Buffer, PAGE_BYTES, PageReader, Result, Runtime};
use std::ops::Range;

/// A table of ascending keys. Each page starts with a whole key.
#[derive(Clone)]
pub struct Dictionary(pub(crate) Table);

impl Dictionary {
    /// The pages and their index.
    pub fn table(&self) -> &Table {
        &self.0
    }

    /// Shows `visit` each of `rows` and its key, in order.
    #[inline]
    pub fn read(
        &self,
        reader: &mut PageReader,
        rows: Range<u32>,
        mut visit: impl FnMut(u32, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let access = if rows.len() == 1 { Access::Lookup } else { Access::Scan };
        let mut key = Vec::new();
        reader.stream(self.0.pages(), self.0.pages_of(rows.clone()), access, |page, bytes| {
            let mut entries = self.0.body(page, bytes)?;
            key.clear();
            for row in self.0.index()[page].rows().take_while(|&row| row < rows.end) {
                take_entry(&mut entries, &mut key).ok_or_else(|| self.0.malformed(page))?;
                if row >= rows.start {
                    visit(row, &key)?;
                }
            }
            Ok(())
        })
    }

    /// The key in `row`; empty past the last row.
    pub fn key(&self, reader: &mut PageReader, row: u32) -> Result<Vec<u8>> {
        let mut found = Vec::new();
        self.read(reader, row..row.saturating_add(1), |_, key| {
            found.extend_from_slice(key);
            Ok(())
        })?;
        Ok(found)
    }

    /// The row that holds `key`, found by reading a logarithmic number of pages.
    pub fn find(&self, reader: &mut PageReader, key: &[u8]) -> Result<Option<u32>> {
        let mut pages = self.0.index();
        while pages.len() > 1 {
            let (before, after) = pages.split_at(pages.len() / 2);
            pages = if *self.key(reader, after[0].first_row)? <= *key { after } else { before };
        }
        let mut found = None;
        self.read(reader, pages.first().map_or(0..0, PageSummary::rows), |row, candidate| {
            found = found.or((candidate == key).then_some(row));
            Ok(())
        })?;
        Ok(found)
    }
}

/// Builds a dictionary. It takes one page from the budget.
pub(crate) struct DictionaryBuilder {
    table: TableId,
    page: Buffer<u8>,
    limit_bytes: usize,
    rows: Range<u32>,
    previous: Vec<u8>,
}

impl DictionaryBuilder {
    pub fn new(runtime: &Runtime, table: TableId) -> Result<Self> {
        let limit_bytes = runtime.window_bytes(PAGE_BYTES);
        Ok(Self {
            table,
            page: blank_page(runtime)?,
            limit_bytes,
            rows: 0..0,
            previous: Vec::new(),
        })
    }

    #[inline]
    pub fn push(&mut self, sink: &mut PageSink<'_>, key: &[u8]) -> Result<()> {
        if self.page.len() + ENTRY_OVERHEAD_BYTES + key.len() > self.limit_bytes {
            self.finish(sink)?;
        }
        put_entry(&mut self.page, &mut self.previous, key);
        self.rows.end += 1;
        Ok(())
    }

    pub fn finish(&mut self, sink: &mut PageSink<'_>) -> Result<()> {
        let Range { start, end } = self.rows;
        if start == end {
            return Ok(());
        }
        self.rows = end..end;
        self.previous.clear();
        let summary = PageSummary {
            first_row: start,
            last_row: end - 1,
            entries: end - start,
            ..Default::default()
        };
        sink.emit(self.table, summary, &mut self.page)
    }
}
