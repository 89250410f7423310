//! Writes properties side by side, by one worker or by all.

use super::builder::Builder;
use super::{MAX_ROWS, Property, Scan, too_many_rows};
use crate::{ColumnKind, PageSink, Table, TableId, WrittenPages};
use kwalk_buffer::cells::{Raw, Slice};
use kwalk_buffer::{MIB, PAGE_BYTES, PageFile, Result, Runtime, SECTOR_BYTES};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const TASKS_PER_WORKER: u32 = 4;
/// A task ends the pages of what it writes, so it should fill several.
const MIN_TASK_ROWS: usize = 1 << 17;

/// One worker's way to write some columns. Each gets its values on its own.
pub struct RowWriter<'a> {
    sink: PageSink<'a>,
    builders: Vec<Builder>,
}

/// What a [`RowWriter`] has written.
pub(crate) struct WrittenRows(pub(super) WrittenPages);

impl<'a> RowWriter<'a> {
    /// What one takes if its pages are whole.
    pub fn usual_bytes(kinds: &[ColumnKind]) -> usize {
        2 * PAGE_BYTES + builders_bytes(kinds, PAGE_BYTES)
    }

    /// A writer in about `memory_bytes`. Many columns in little memory get short pages.
    pub fn new(
        runtime: &'a Runtime,
        file: &'a PageFile,
        kinds: &[ColumnKind],
        memory_bytes: usize,
    ) -> Result<Self> {
        let mut page_bytes = PAGE_BYTES;
        while page_bytes > SECTOR_BYTES
            && 2 * PAGE_BYTES + builders_bytes(kinds, page_bytes) > memory_bytes
        {
            page_bytes /= 2;
        }
        let sink_bytes =
            (memory_bytes.saturating_sub(builders_bytes(kinds, page_bytes)) / 2).min(2 * MIB);
        let builder = |(&kind, id)| Builder::new(runtime, TableId(id), kind, page_bytes);
        let builders = kinds.iter().zip(0..).map(builder).collect::<Result<_>>()?;
        Ok(Self { sink: PageSink::new(runtime, file, sink_bytes)?, builders })
    }

    /// The row that the next value of `column` goes in.
    pub fn next_row(&self, column: usize) -> u32 {
        self.builders[column].next_row()
    }

    /// Adds a value to one column.
    #[inline(always)]
    pub fn push(&mut self, column: usize, value: Raw<'_>) -> Result<()> {
        self.builders[column].push(&mut self.sink, value)
    }

    /// Adds `values` to one column. With `kept`, which ascend, all others become null.
    pub fn push_all(
        &mut self,
        column: usize,
        values: Slice<'_>,
        kept: Option<&[u32]>,
    ) -> Result<()> {
        self.builders[column].push_all(&mut self.sink, values, kept)
    }

    /// Adds the `picked` of `values` to one column.
    pub fn push_some(&mut self, column: usize, values: Slice<'_>, picked: &[u32]) -> Result<()> {
        self.builders[column].push_some(&mut self.sink, values, picked)
    }

    /// Adds nulls to one column, up to `row`.
    pub fn skip_to(&mut self, column: usize, row: u32) -> Result<()> {
        let builder = &mut self.builders[column];
        builder.push_nulls(&mut self.sink, row.saturating_sub(builder.next_row()) as usize)
    }

    /// Ends the pages of all columns, which go on from `row`.
    pub(super) fn restart_at(&mut self, row: u32) -> Result<()> {
        let Self { sink, builders } = self;
        builders.iter_mut().try_for_each(|it| it.finish(sink).map(|()| it.begin_page(row)))
    }

    /// The columns that it has written. It was made with this `file` and these `kinds`.
    pub fn into_columns(
        self,
        runtime: &Runtime,
        file: &PageFile,
        kinds: &[ColumnKind],
    ) -> Result<Vec<Property>> {
        concatenate(runtime, file, kinds, &[self.finish()?])
    }

    pub(crate) fn finish(mut self) -> Result<WrittenRows> {
        self.restart_at(0)?;
        self.sink.finish().map(WrittenRows)
    }
}

fn builders_bytes(kinds: &[ColumnKind], page_bytes: usize) -> usize {
    kinds.iter().map(|&kind| Builder::memory_bytes(kind, page_bytes)).sum()
}

/// The columns that have the rows of each of `parts` in turn.
pub(crate) fn concatenate(
    runtime: &Runtime,
    file: &PageFile,
    kinds: &[ColumnKind],
    parts: &[WrittenRows],
) -> Result<Vec<Property>> {
    let column = |(&kind, id)| {
        let table =
            parts.iter().try_fold(Table::empty(runtime)?, |before, WrittenRows(pages)| {
                let part = Table::assemble(
                    runtime,
                    file.file(),
                    std::slice::from_ref(pages),
                    TableId(id),
                )?;
                followed_by(runtime, &before, before.end_row(), &part)
            })?;
        Ok(Property::new(kind, table))
    };
    kinds.iter().zip(0..).map(column).collect()
}

/// The pages of `first` before `row`, and then those of `second`.
fn followed_by(runtime: &Runtime, first: &Table, row: u32, second: &Table) -> Result<Table> {
    if u64::from(row) + u64::from(second.end_row()) >= MAX_ROWS {
        return Err(too_many_rows());
    }
    first.splice(
        runtime,
        |page| first.index()[page].first_row >= row,
        &second.shifted(runtime, row)?,
    )
}

fn in_file<R>(
    runtime: &Runtime,
    file: Option<&PageFile>,
    write: impl FnOnce(&PageFile) -> Result<R>,
) -> Result<R> {
    match file {
        Some(file) => write(file),
        None => write(&PageFile::new(runtime.open_scratch_file()?, 0)),
    }
}

/// The columns that `fill` writes, into `file` or else into scratch space.
pub fn write_rows(
    runtime: &Runtime,
    file: Option<&PageFile>,
    kinds: &[ColumnKind],
    fill: impl FnOnce(&mut RowWriter<'_>) -> Result<()>,
) -> Result<Vec<Property>> {
    write_together(runtime, file, (kinds, 1), |writers| fill(&mut writers[0]))
}

/// The same with so many writers, whose rows follow each other.
pub fn write_together(
    runtime: &Runtime,
    file: Option<&PageFile>,
    (kinds, count): (&[ColumnKind], usize),
    fill: impl FnOnce(&mut [RowWriter<'_>]) -> Result<()>,
) -> Result<Vec<Property>> {
    in_file(runtime, file, |file| {
        let memory_bytes =
            (runtime.plannable_bytes() / 4 / count).min(RowWriter::usual_bytes(kinds) + 2 * MIB);
        let writers = (0..count).map(|_| RowWriter::new(runtime, file, kinds, memory_bytes));
        let mut writers: Vec<_> = writers.collect::<Result<_>>()?;
        fill(&mut writers)?;
        let parts: Vec<_> = writers.into_iter().map(RowWriter::finish).collect::<Result<_>>()?;
        concatenate(runtime, file, kinds, &parts)
    })
}

/// `old`, with the rows that `fill` writes. A last page that is short is written again with those.
pub(crate) fn append(
    runtime: &Runtime,
    file: &PageFile,
    old: &[&Property],
    fill: impl FnOnce(&mut RowWriter<'_>) -> Result<()>,
) -> Result<Vec<Property>> {
    let kept_rows = |Property { table, .. }: &Property| {
        let last = table.index().last().zip(table.pages().locations().last());
        let short = last.filter(|(_, place)| place.bytes as usize <= PAGE_BYTES / 2);
        short.map_or(table.end_row(), |(page, _)| page.first_row)
    };
    let kinds = Vec::from_iter(old.iter().map(|column| column.kind));
    let new = write_rows(runtime, Some(file), &kinds, |writer| {
        for (index, column) in old.iter().enumerate() {
            Scan::new(runtime, &[column], 0)?
                .for_each(kept_rows(column)..column.row_count(), |_, values| {
                    writer.push_all(index, values[0], None)
                })?;
        }
        fill(writer)
    })?;
    let join = |(old, new): (&&Property, Property)| {
        Ok(Property::new(old.kind, followed_by(runtime, &old.table, kept_rows(old), &new.table)?))
    };
    old.iter().zip(new).map(join).collect()
}

/// Where the rows go that a [`transform`] writes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// One for each row that it reads, in that row.
    Aligned,
    /// Any number, in no order.
    Any,
}

/// Reads some rows, and writes what it makes of them.
type Work<'a> = &'a (dyn Fn(&mut Scan<'_>, Range<u32>, &mut RowWriter<'_>) -> Result<()> + Sync);

/// Has all workers make columns of `kinds` from the first `rows` of `inputs`. `work` gets a range at a time.
pub fn transform(
    runtime: &Runtime,
    file: Option<&PageFile>,
    (inputs, rows): (&[&Property], u32),
    (kinds, order): (&[ColumnKind], Order),
    work: Work<'_>,
) -> Result<Vec<Property>> {
    // The rest is for what `work` holds, and for long strings.
    let free_bytes = runtime.plannable_bytes() / 2;
    let least_bytes = Scan::least_bytes(inputs) + RowWriter::usual_bytes(kinds);
    let least_rows = runtime.window_bytes(MIN_TASK_ROWS) as u32;
    let workers = (free_bytes / least_bytes).min(rows.div_ceil(least_rows) as usize);
    let workers = workers.clamp(1, runtime.team().size());
    let task_rows = rows.div_ceil(workers as u32 * TASKS_PER_WORKER).max(least_rows);
    in_file(runtime, file, |file| {
        let equip = |_| {
            let writer_bytes = (free_bytes / workers).saturating_sub(Scan::least_bytes(inputs)) / 2;
            let writer = RowWriter::new(runtime, file, kinds, writer_bytes)?;
            Ok((Scan::new(runtime, inputs, free_bytes / workers - writer_bytes)?, writer))
        };
        let mut equipped: Vec<_> = (0..workers).map(equip).collect::<Result<_>>()?;
        let next = AtomicU64::new(0);
        runtime.team().run(&mut equipped, |_, (scan, writer)| {
            while let start = next.fetch_add(task_rows.into(), Relaxed)
                && start < rows.into()
            {
                runtime.progress("reading columns", start, Some(rows.into()))?;
                let task = start as u32..(start as u32).saturating_add(task_rows).min(rows);
                if order == Order::Aligned {
                    writer.restart_at(task.start)?;
                }
                work(scan, task, writer)?;
            }
            Ok(())
        })?;
        let parts =
            equipped.into_iter().map(|(_, writer)| writer.finish()).collect::<Result<Vec<_>>>()?;
        if order == Order::Any {
            return concatenate(runtime, file, kinds, &parts);
        }
        let pages = Vec::from_iter(parts.into_iter().map(|part| part.0));
        let table = |id| Table::assemble(runtime, file.file(), &pages, TableId(id));
        kinds.iter().zip(0..).map(|(&kind, id)| Ok(Property::new(kind, table(id)?))).collect()
    })
}

/// The rows of `values` in which none of `guards` is null, in their order.
pub(crate) fn copy(
    runtime: &Runtime,
    file: Option<&PageFile>,
    values: &Property,
    guards: &[&Property],
) -> Result<Property> {
    let written = write_rows(runtime, file, &[values.kind], |writer| {
        let columns = [&[values], guards].concat();
        let mut scan = Scan::new(runtime, &columns, runtime.plannable_bytes() / 4)?;
        scan.for_each(0..guards.first().unwrap_or(&values).row_count(), |_, slices| {
            let stays = |&row: &u32| slices[1..].iter().all(|guard| !guard.nulls[row as usize]);
            writer.push_some(
                0,
                slices[0],
                &Vec::from_iter((0..slices[0].len() as u32).filter(stays)),
            )
        })
    });
    Ok(written?.remove(0))
}
