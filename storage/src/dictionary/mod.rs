//! Dictionaries: distinct keys in ascending order, one per row.

use crate::key::{ENTRY_OVERHEAD_BYTES, KeyReader, RUN_ENTRY, put_entry, successor};
use crate::table::blank_page;
use crate::{PageSink, PageSummary, Table, TableId, varint};
use kwalk_buffer::{Access, Buffer, PAGE_BYTES, PageReader, Result, Runtime};
use std::ops::Range;

const MAX_RUN_BYTES: usize = RUN_ENTRY.len() + 3;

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
        let mut keys = KeyReader::default();
        reader.stream(self.0.pages(), self.0.pages_of(rows.clone()), access, |page, bytes| {
            let mut entries = self.0.body(page, bytes)?;
            keys.restart();
            for row in self.0.index()[page].rows().take_while(|&row| row < rows.end) {
                keys.advance(&mut entries).ok_or_else(|| self.0.malformed(page))?;
                if row >= rows.start {
                    visit(row, keys.key())?;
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
    /// How many of the last keys are a run that has yet to be written.
    run: u64,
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
            run: 0,
        })
    }

    #[inline]
    pub fn push(&mut self, sink: &mut PageSink<'_>, key: &[u8]) -> Result<()> {
        // A look-up goes through a page's keys, so their number is limited even in runs.
        let needed_bytes = MAX_RUN_BYTES + ENTRY_OVERHEAD_BYTES + key.len() + MAX_RUN_BYTES;
        if self.page.len() + needed_bytes > self.limit_bytes
            || self.rows.len() >= self.limit_bytes / 2
        {
            self.finish(sink)?;
        }
        if successor(&self.previous).is_some_and(|next| next == key) {
            self.previous.copy_from_slice(key);
            self.run += 1;
        } else {
            self.end_run();
            put_entry(&mut self.page, &mut self.previous, key);
        }
        self.rows.end += 1;
        Ok(())
    }

    #[inline]
    fn end_run(&mut self) {
        if self.run > 0 {
            self.page.extend_from_slice(&RUN_ENTRY);
            varint::put(&mut self.page, std::mem::take(&mut self.run));
        }
    }

    pub fn finish(&mut self, sink: &mut PageSink<'_>) -> Result<()> {
        let Range { start, end } = self.rows;
        if start == end {
            return Ok(());
        }
        self.end_run();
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
