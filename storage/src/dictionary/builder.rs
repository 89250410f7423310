//! Writes a dictionary's pages: integers as a column does, and other keys as changes to the one before.

use super::page::{RESTART_ROWS, SLOT_BYTES, text_fence};
use crate::key::{ENTRY_OVERHEAD_BYTES, put_entry};
use crate::table::HEADER_BYTES;
use crate::{ColumnBuilder, PageSink, PageSummary, TableId};
use kwalk_buffer::{PAGE_BYTES, Result, Runtime, SECTOR_BYTES};

/// It takes one page from the budget.
pub(crate) struct DictionaryBuilder {
    table: TableId,
    /// It lends its page to the texts.
    integers: ColumnBuilder,
    limit_bytes: usize,
    rows: u32,
    /// How many of the last rows are on a page of text that is under construction.
    text_rows: u32,
    fence: u64,
    previous: Vec<u8>,
    slots: Vec<u16>,
}

impl DictionaryBuilder {
    pub fn new(runtime: &Runtime, table: TableId) -> Result<Self> {
        Ok(Self {
            table,
            integers: ColumnBuilder::new(runtime, table, 0)?,
            limit_bytes: runtime.window_bytes(PAGE_BYTES),
            rows: 0,
            text_rows: 0,
            fence: 0,
            previous: Vec::new(),
            slots: Vec::new(),
        })
    }

    #[inline]
    pub fn push(&mut self, sink: &mut PageSink<'_>, key: &[u8]) -> Result<()> {
        match <[u8; 9]>::try_from(key) {
            Ok([sign @ (0 | 1), bits @ ..]) if self.text_rows == 0 => {
                let encoding = PageSummary::NEGATIVE_KEYS + u32::from(sign);
                if encoding != self.integers.encoding {
                    self.integers.finish(sink)?;
                    self.integers.restart_at(self.rows);
                    self.integers.encoding = encoding;
                }
                self.integers.push(sink, u64::from_be_bytes(bits))?;
            }
            _ => self.push_text(sink, key)?,
        }
        self.rows += 1;
        Ok(())
    }

    fn push_text(&mut self, sink: &mut PageSink<'_>, key: &[u8]) -> Result<()> {
        let needed_bytes = ENTRY_OVERHEAD_BYTES + key.len() + SLOT_BYTES * (self.slots.len() + 1);
        if self.text_rows == 0 || self.integers.idle_page().len() + needed_bytes > self.limit_bytes
        {
            self.finish(sink)?;
            self.fence = text_fence(key);
        }
        let page = self.integers.idle_page();
        if (self.text_rows as usize).is_multiple_of(RESTART_ROWS) {
            self.previous.clear();
            self.slots.push((page.len() - HEADER_BYTES) as u16);
        }
        put_entry(page, &mut self.previous, key);
        self.text_rows += 1;
        Ok(())
    }

    /// Writes the page under construction.
    pub fn finish(&mut self, sink: &mut PageSink<'_>) -> Result<()> {
        self.integers.finish(sink)?;
        self.integers.encoding = 0;
        let rows = self.rows - std::mem::take(&mut self.text_rows)..self.rows;
        if rows.is_empty() {
            return Ok(());
        }
        let (page, slots) = (self.integers.idle_page(), bytemuck::cast_slice(&self.slots));
        page.resize((page.len() + slots.len()).next_multiple_of(SECTOR_BYTES) - slots.len(), 0);
        page.extend_from_slice(slots);
        self.slots.clear();
        sink.emit(self.table, PageSummary::of_rows(rows, PageSummary::TEXT_KEYS, self.fence), page)
    }
}
