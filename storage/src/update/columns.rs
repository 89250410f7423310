//! Writes columns anew, or only those of their pages that change.

use super::change::{self, Change, Kind};
use super::{ChangeLog, Output, TABLE, Transaction};
use crate::cursor::ColumnCursor;
use crate::delta::unpack;
use crate::{Column, ColumnBuilder, ColumnKind, Keyed, Lane, NamedColumn, PageSink, Sort, named};
use kwalk_buffer::{Buffer, Error, ErrorKind, PageReader, Result};

/// Writes a whole column, in three pages of memory or more.
pub(super) struct ColumnWriter<'a> {
    output: Output<'a>,
    sink: PageSink<'a>,
    builder: ColumnBuilder,
}

impl<'a> ColumnWriter<'a> {
    pub fn new(output: Output<'a>) -> Result<Self> {
        let builder = ColumnBuilder::new(output.runtime, TABLE, 0)?;
        Ok(Self { output, sink: output.sink()?, builder })
    }

    #[inline]
    pub fn push(&mut self, value: u64) -> Result<()> {
        self.builder.push(&mut self.sink, value)
    }

    /// Fills the column with zeros up to `rows`.
    pub fn finish(mut self, rows: u32) -> Result<Column> {
        self.builder.skip_to(&mut self.sink, rows)?;
        self.builder.finish(&mut self.sink)?;
        self.output.table([self.sink]).map(Column)
    }
}

/// Writes a column from the values that `fill` gives to rows, in any order. Other rows are zero.
pub(super) fn scatter(
    output: Output<'_>,
    rows: u32,
    sort_bytes: usize,
    fill: impl FnOnce(&mut Lane<Keyed<u64>>) -> Result<()>,
) -> Result<Column> {
    let mut sort = Sort::new(output.runtime, 1, sort_bytes, rows.into())?;
    fill(&mut sort.lanes()[0])?;
    sort.finish(1)?;
    let (mut sorted, mut writer) = (sort.merge(None, None)?, ColumnWriter::new(output)?);
    while let Some(Keyed { key, value }) = sorted.next_if(|next| next.key < rows)? {
        writer.builder.skip_to(&mut writer.sink, key)?;
        writer.push(value)?;
    }
    writer.finish(rows)
}

/// The inverse of a permutation.
pub(super) fn invert(output: Output<'_>, column: &Column) -> Result<Column> {
    let (runtime, rows) = (output.runtime, column.0.end_row());
    scatter(output, rows, output.sort_bytes(4), |lane| {
        let mut reader = PageReader::new(runtime, 0)?;
        let mut values = ColumnCursor::new(runtime, column)?;
        (0..rows).try_for_each(|row| {
            lane.push(Keyed { key: values.get(&mut reader, row)? as u32, value: row.into() })
        })
    })
}

/// Changes ascending rows of a column, and shortens it or lengthens it with zeros. It takes five pages or more.
pub(super) struct ColumnPatch<'a> {
    old: &'a Column,
    rows: u32,
    reader: PageReader,
    values: ColumnCursor<'a>,
    writer: ColumnWriter<'a>,
    replaced: Buffer<u8>,
    /// The rows of the page being rewritten that are still to come.
    next_row: u32,
    end_row: u32,
}

impl<'a> ColumnPatch<'a> {
    pub fn new(output: Output<'a>, old: &'a Column, rows: u32) -> Result<Self> {
        let runtime = output.runtime;
        Ok(Self {
            old,
            rows,
            reader: PageReader::new(runtime, 0)?,
            values: ColumnCursor::new(runtime, old)?,
            writer: ColumnWriter::new(output)?,
            replaced: Buffer::zeroed(runtime.budget(), old.0.index().len(), "the page index")?,
            next_row: 0,
            end_row: 0,
        })
    }

    pub fn change(&mut self, row: u32, change: impl FnOnce(u64) -> u64) -> Result<()> {
        self.open_page_of(row)?;
        self.copy_before(row)?;
        self.next_row += 1;
        self.writer.push(change(self.values.get(&mut self.reader, row)?))
    }

    pub fn finish(mut self) -> Result<Column> {
        if self.rows != self.old.0.end_row() && self.rows > 0 {
            self.open_page_of(self.rows - 1)?;
        }
        self.copy_before(self.end_row)?;
        let (runtime, fresh) = (self.writer.output.runtime, self.writer.finish(0)?);
        let is_gone = |page: usize| {
            self.replaced[page] != 0 || self.old.0.index()[page].first_row >= self.rows
        };
        self.old.0.splice(runtime, is_gone, &fresh.0).map(Column)
    }

    /// Rows past the old ones belong to the last page.
    fn open_page_of(&mut self, row: u32) -> Result<()> {
        if row < self.end_row {
            return Ok(());
        }
        self.copy_before(self.end_row)?;
        let index = self.old.0.index();
        let page = index.partition_point(|page| page.first_row <= row).saturating_sub(1);
        if let Some(summary) = index.get(page) {
            self.replaced[page] = 1;
            if summary.first_row != self.next_row {
                self.writer.builder.finish(&mut self.writer.sink)?;
                self.writer.builder.restart_at(summary.first_row);
                self.next_row = summary.first_row;
            }
        }
        self.end_row = index.get(page + 1).map_or(self.rows, |next| next.first_row.min(self.rows));
        Ok(())
    }

    fn copy_before(&mut self, end: u32) -> Result<()> {
        (std::mem::replace(&mut self.next_row, end)..end)
            .try_for_each(|row| self.writer.push(self.values.get(&mut self.reader, row)?))
    }
}

/// Gives `column` so many `rows`.
pub(super) fn resize(output: Output<'_>, column: &mut Column, rows: u32) -> Result<()> {
    if column.0.end_row() != rows {
        *column = ColumnPatch::new(output, &column.clone(), rows)?.finish()?;
    }
    Ok(())
}

/// Applies the changes that set values in `columns`.
pub(super) fn set_values(
    transaction: &mut Transaction<'_>,
    logs: &[ChangeLog],
    columns: &[(String, ColumnKind)],
) -> Result<()> {
    if columns.is_empty() {
        return Ok(());
    }
    let output = Output { runtime: transaction.runtime, file: &transaction.staging.pages };
    let (runtime, store) = (transaction.runtime, &mut transaction.store);
    let count = change::count(logs, &[Kind::SetValue]);
    let mut sort = Sort::<Change>::new(runtime, 1, output.sort_bytes(6), count)?;
    change::read(runtime, logs, &[Kind::SetValue], |change| sort.lanes()[0].push(change))?;
    sort.finish(1)?;
    let mut sorted = sort.merge(None, None)?;
    for ((name, kind), number) in columns.iter().zip(0..) {
        let old = existing_values(store.columns.get(name), name, *kind)?;
        let old = old.map_or_else(|| output.empty_column(), Ok)?;
        let mut patch = ColumnPatch::new(output, &old, store.vertex_count())?;
        while let Some(Change { ends, value, .. }) =
            sorted.next_if(|next| unpack(next.ends).0 == number)?
        {
            while sorted.next_if(|next| (next.ends, next.value) == (ends, value))?.is_some() {}
            if sorted.next_if(|next| next.ends == ends)?.is_some() {
                let id = store.vertices.describe(runtime, store.facts.id_kind, ends as u32)?;
                let message = format!("the update gives vertex {id} two values in column {name:?}");
                return Err(Error::new(ErrorKind::Input, message));
            }
            patch.change(ends as u32, |_| value)?;
            transaction.tally.values_set += 1;
        }
        store.columns.insert(name.clone(), NamedColumn { kind: *kind, values: patch.finish()? });
    }
    Ok(())
}

fn existing_values(
    column: Option<&NamedColumn>,
    name: &str,
    kind: ColumnKind,
) -> Result<Option<Column>> {
    named::check_name(name)?;
    match column {
        Some(column) if column.kind != kind => {
            let message = format!("column {name:?} holds {} values, not {kind} ones", column.kind);
            Err(Error::new(ErrorKind::InvalidArgument, message))
        }
        _ => Ok(column.map(|column| column.values.clone())),
    }
}
