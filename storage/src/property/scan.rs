//! Reads properties side by side.

use super::Property;
use super::cursor::Cursor;
use kwalk_buffer::cells::Slice;
use kwalk_buffer::{MIB, PAGE_BYTES, PageReader, Result, Runtime};
use std::ops::Range;

/// One worker's way to any rows of some properties. It is quick if the rows ascend.
pub struct Scan<'a> {
    runtime: &'a Runtime,
    reader: PageReader,
    cursors: Vec<Cursor<'a>>,
}

impl<'a> Scan<'a> {
    /// The least that one takes, unless its strings are long.
    pub fn least_bytes(columns: &[&Property]) -> usize {
        let bytes = |it: &&Property| Cursor::decoding_bytes(it.kind) + Cursor::page_bytes(it);
        PAGE_BYTES + columns.iter().map(bytes).sum::<usize>()
    }

    /// A scan that reads ahead with what it does not need of `memory_bytes`.
    pub fn new(
        runtime: &'a Runtime,
        columns: &[&'a Property],
        memory_bytes: usize,
    ) -> Result<Self> {
        let spare_bytes = memory_bytes.saturating_sub(Self::least_bytes(columns));
        let ahead_bytes = (spare_bytes / (columns.len() + 1)).min(2 * MIB);
        let cursors = columns.iter().map(|column| Cursor::new(runtime, column, ahead_bytes));
        let cursors = cursors.collect::<Result<_>>()?;
        Ok(Self { runtime, reader: PageReader::new(runtime, ahead_bytes)?, cursors })
    }

    /// Decodes the first of `wanted`, which must not be empty, and returns which those are.
    #[inline]
    pub fn seek(&mut self, wanted: Range<u32>) -> Result<Range<u32>> {
        let mut end = wanted.end.min(wanted.start.saturating_add(super::blocks::BLOCK_ROWS as u32));
        for cursor in &mut self.cursors {
            end = end.min(cursor.seek(&mut self.reader, &wanted)?);
        }
        Ok(wanted.start..end)
    }

    /// One column of the rows that [`Self::seek`] has returned.
    #[inline]
    pub fn slice(&self, column: usize, rows: Range<u32>) -> Slice<'_> {
        self.cursors[column].slice(rows)
    }

    /// All columns of those.
    pub fn slices(&self, rows: Range<u32>) -> Vec<Slice<'_>> {
        self.cursors.iter().map(|cursor| cursor.slice(rows.clone())).collect()
    }

    /// Shows `visit` all of `rows`, up to 1,024 at a time.
    pub fn for_each(
        &mut self,
        mut rows: Range<u32>,
        mut visit: impl FnMut(Range<u32>, &[Slice<'_>]) -> Result<()>,
    ) -> Result<()> {
        while !rows.is_empty() {
            self.runtime.check_cancelled()?;
            let decoded = self.seek(rows.clone())?;
            rows.start = decoded.end;
            visit(decoded.clone(), &self.slices(decoded))?;
        }
        Ok(())
    }
}
