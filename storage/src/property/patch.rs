//! Changes some rows of a property, and writes only the pages that have them.

use super::{Property, RowWriter, Scan};
use crate::{Table, TableId};
use kwalk_buffer::cells::Raw;
use kwalk_buffer::{Buffer, PageFile, Result, Runtime};

/// The rows that it is given must ascend. Those past the old ones lengthen the property.
pub(crate) struct Patch<'a> {
    runtime: &'a Runtime,
    file: &'a PageFile,
    old: &'a Property,
    scan: Scan<'a>,
    writer: RowWriter<'a>,
    replaced: Buffer<u8>,
    /// The end of the page that is being written again. The last page has none.
    end_row: u32,
}

impl<'a> Patch<'a> {
    pub fn new(runtime: &'a Runtime, file: &'a PageFile, old: &'a Property) -> Result<Self> {
        Ok(Self {
            runtime,
            file,
            old,
            scan: Scan::new(runtime, &[old], 0)?,
            writer: RowWriter::new(runtime, file, &[old.kind], runtime.plannable_bytes() / 4)?,
            replaced: Buffer::zeroed(runtime.budget(), old.table.index().len(), "the page index")?,
            end_row: 0,
        })
    }

    pub fn set(&mut self, row: u32, value: Raw<'_>) -> Result<()> {
        self.move_to(row)?;
        self.writer.push(0, value)
    }

    /// Gives `row` what `change` makes of its value.
    pub fn change(&mut self, row: u32, change: impl FnOnce(Raw<'_>) -> Raw<'static>) -> Result<()> {
        self.move_to(row)?;
        let rows = self.scan.seek(row..row + 1)?;
        self.writer.push(0, change(self.scan.slice(0, rows).get(0)))
    }

    /// The new property, without any rows from `end` on.
    pub fn finish(mut self, end: u32) -> Result<Property> {
        let old = &self.old.table;
        if (1..old.end_row()).contains(&end) {
            self.open_page_of(end - 1)?;
        }
        self.copy_before(self.end_row.min(old.end_row()).min(end))?;
        let written = [self.writer.finish()?.0];
        let fresh = Table::assemble(self.runtime, self.file.file(), &written, TableId(0))?;
        let is_gone = |page: usize| self.replaced[page] != 0 || old.index()[page].first_row >= end;
        Ok(Property::new(self.old.kind, old.splice(self.runtime, is_gone, &fresh)?))
    }

    fn move_to(&mut self, row: u32) -> Result<()> {
        self.open_page_of(row)?;
        self.copy_before(row)
    }

    fn open_page_of(&mut self, row: u32) -> Result<()> {
        if row < self.end_row {
            return Ok(());
        }
        self.copy_before(self.end_row)?;
        let table = &self.old.table;
        let known_row = row.min(table.end_row().saturating_sub(1));
        // A long string has several.
        let pages = table.pages_of(known_row..known_row + 1);
        self.replaced[pages.clone()].fill(1);
        let first_row = table.index().get(pages.start).map_or(0, |page| page.first_row);
        if first_row != self.writer.next_row(0) {
            self.writer.restart_at(first_row)?;
        }
        self.end_row = table.index().get(pages.end).map_or(u32::MAX, |next| next.first_row);
        Ok(())
    }

    fn copy_before(&mut self, end: u32) -> Result<()> {
        let Self { scan, writer, .. } = self;
        scan.for_each(writer.next_row(0)..end, |_, slices| writer.push_all(0, slices[0], None))
    }
}
