//! External sort of rows of any length, by all of their cells in turn. Nulls come last.
//!
//! A row is kept as bytes that compare as it does.

use super::{Property, Scan, write_rows};
use crate::{ColumnKind, radix_sort};
use kwalk_buffer::cells::{Raw, Vector};
use kwalk_buffer::{Buffer, KIB, Reservation, Result, Runtime, Spool, SpoolReader, SpoolWriter};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

const PURPOSE: &str = "sorting rows";
const NULL: u8 = 2;
const SPARE_ENTRIES: usize = 16 * KIB;

/// A row's first eight bytes, and where it starts and ends.
type Entry = [u32; 4];

/// Takes rows, and gives them back in order.
pub struct RowSort<'a> {
    runtime: &'a Runtime,
    kinds: Vec<ColumnKind>,
    memory_bytes: usize,
    /// The rows of the next run.
    bytes: Buffer<u8>,
    entries: Buffer<Entry>,
    runs: Vec<Spool>,
    row: Vec<u8>,
    row_memory: Reservation,
}

impl<'a> RowSort<'a> {
    /// A sort of about `rows` rows of `kinds`, in `memory_bytes`.
    pub fn new(
        runtime: &'a Runtime,
        kinds: &[ColumnKind],
        rows: u64,
        memory_bytes: usize,
    ) -> Result<Self> {
        let cell_bytes = |&kind| if kind == ColumnKind::String { 32 } else { 9 };
        let row_bytes: usize = kinds.iter().map(cell_bytes).sum();
        let run_bytes = runtime.window_bytes(memory_bytes / 8 * 5).min(u32::MAX as usize / 2);
        let len = (run_bytes / (row_bytes + size_of::<Entry>())).min(4 * rows as usize).max(16);
        Ok(Self {
            runtime,
            kinds: kinds.to_vec(),
            memory_bytes,
            bytes: Buffer::with_capacity(runtime.budget(), len * row_bytes, PURPOSE)?,
            entries: Buffer::with_capacity(runtime.budget(), len, PURPOSE)?,
            runs: Vec::new(),
            row: Vec::new(),
            row_memory: runtime.budget().reserve(0, PURPOSE)?,
        })
    }

    /// Adds a row, with a cell for each kind.
    #[inline]
    pub fn push<'v>(&mut self, cells: impl IntoIterator<Item = Raw<'v>>) -> Result<()> {
        self.row.clear();
        self.kinds.iter().zip(cells).for_each(|(&kind, cell)| put(kind, cell, &mut self.row));
        if self.row.capacity() > self.row_memory.bytes() {
            self.row_memory.resize(self.row.capacity())?;
        }
        if self.row.len() > self.bytes.room() || self.entries.room() == 0 {
            self.spill()?;
        }
        if self.row.len() > self.bytes.room() {
            self.bytes = Buffer::with_capacity(self.runtime.budget(), self.row.len(), PURPOSE)?;
        }
        let byte = |at: usize| self.row.get(at).copied().unwrap_or(0);
        let [high, low] =
            [0, 4].map(|first| u32::from_be_bytes(std::array::from_fn(|at| byte(first + at))));
        let start = self.bytes.len() as u32;
        self.bytes.extend_from_slice(&self.row);
        self.entries.push([high, low, start, self.bytes.len() as u32]);
        Ok(())
    }

    fn block_bytes(&self) -> usize {
        Spool::block_bytes_for(self.memory_bytes, 128)
    }

    /// Shows `visit` the rows that are in memory, in order, and forgets them.
    fn drain(&mut self, visit: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let spare_len = SPARE_ENTRIES.min(self.entries.len()).min(self.memory_bytes / 256);
        let (mut spare, bytes) =
            (Buffer::zeroed(self.runtime.budget(), spare_len, PURPOSE)?, &*self.bytes);
        let prefix = |entry: &Entry| u64::from(entry[0]) << 32 | u64::from(entry[1]);
        let row = |entry: &Entry| &bytes[entry[2] as usize..entry[3] as usize];
        radix_sort(&mut self.entries, &mut spare, &prefix, &|entry| (prefix(entry), row(entry)));
        for (index, entry) in self.entries.iter().enumerate() {
            self.entries.get(index + 16).inspect(|soon| kwalk_buffer::prefetch(row(soon).as_ptr()));
            visit(row(entry))?;
        }
        self.entries.clear();
        self.bytes.clear();
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        if self.entries.is_empty() {
            return Ok(());
        }
        let mut run = SpoolWriter::new(self.runtime, self.block_bytes())?;
        self.drain(&mut |row| write_row(&mut run, row))?;
        self.runs.push(run.finish()?);
        Ok(())
    }

    /// Shows `visit` every row in order, as the only row of each vector.
    pub fn for_each(mut self, mut visit: impl FnMut(&[Vector]) -> Result<()>) -> Result<()> {
        self.row_memory.resize(2 * self.row.capacity())?;
        let mut cells =
            Vec::from_iter(self.kinds.iter().map(|&kind| Vector::with_capacity(kind, 1)));
        let mut show = |mut row: &[u8]| {
            cells.iter_mut().for_each(|cell| take(&mut row, cell));
            visit(&cells)
        };
        if self.runs.is_empty() {
            return self.drain(&mut show);
        }
        self.spill()?;
        let (block_bytes, longest_bytes) = (self.block_bytes(), self.row.capacity());
        let Self { runtime, mut runs, memory_bytes, bytes, entries, .. } = self;
        drop((bytes, entries));
        let fan_in = (memory_bytes / (Spool::stream_bytes(block_bytes) + longest_bytes)).max(4) - 2;
        while runs.len() > fan_in {
            let group = Vec::from_iter(runs.drain(..fan_in.min(runs.len() + 1 - fan_in)));
            let mut run = SpoolWriter::new(runtime, block_bytes)?;
            merge(runtime, &group, longest_bytes, &mut |row| write_row(&mut run, row))?;
            runs.push(run.finish()?);
        }
        merge(runtime, &runs, longest_bytes, &mut show)
    }
}

/// The rows of `columns` in order, but for those with a null in one of the first `guards`.
pub fn sorted(runtime: &Runtime, columns: &[&Property], guards: usize) -> Result<Vec<Property>> {
    let (kinds, rows) = (Vec::from_iter(columns.iter().map(|it| it.kind)), columns[0].row_count());
    let mut scan = Scan::new(runtime, columns, runtime.plannable_bytes() / 8)?;
    let mut sort = RowSort::new(runtime, &kinds, rows.into(), runtime.plannable_bytes() / 2)?;
    scan.for_each(0..rows, |decoded, slices| {
        runtime.progress(PURPOSE, decoded.start.into(), Some(rows.into()))?;
        let stays = |&row: &usize| slices[..guards].iter().all(|guard| !guard.nulls[row]);
        (0..decoded.len())
            .filter(stays)
            .try_for_each(|row| sort.push(slices.iter().map(|it| it.get(row))))
    })?;
    drop(scan);
    write_rows(runtime, None, &kinds, |writer| {
        sort.for_each(|cells| {
            (0..).zip(cells).try_for_each(|(at, cell)| writer.push(at, cell.all().get(0)))
        })
    })
}

/// What to flip in a word so that it ascends with its value.
#[inline]
fn flipped(kind: ColumnKind, is_negative: bool) -> u64 {
    match kind {
        ColumnKind::Unsigned => 0,
        ColumnKind::Float if is_negative => u64::MAX,
        _ => 1 << 63,
    }
}

#[inline]
fn put(kind: ColumnKind, cell: Raw<'_>, row: &mut Vec<u8>) {
    match cell {
        Raw::Word(word) if kind == ColumnKind::Vertex => row.extend((word as u32).to_be_bytes()),
        Raw::Null if kind == ColumnKind::Vertex => row.extend(u32::MAX.to_be_bytes()),
        Raw::Null => row.push(NULL),
        Raw::Word(word) => {
            row.push(1);
            row.extend((word ^ flipped(kind, word >> 63 == 1)).to_be_bytes());
        }
        // UTF-8 has no byte of 255, so this frees 0 to end a string.
        Raw::Text(text) => {
            row.push(1);
            row.extend(text.iter().map(|byte| byte.saturating_add(1)));
            row.push(0);
        }
    }
}

#[inline]
fn take(row: &mut &[u8], cell: &mut Vector) {
    cell.clear();
    if cell.kind == ColumnKind::Vertex {
        let number = u32::from_be(bytemuck::pod_read_unaligned(&row[..4]));
        cell.push(if number == u32::MAX { Raw::Null } else { Raw::Word(number.into()) });
        *row = &row[4..];
    } else if row.split_off_first() == Some(&NULL) {
        cell.push(Raw::Null);
    } else if cell.kind == ColumnKind::String {
        cell.text.extend(row.iter().map_while(|byte| byte.checked_sub(1)));
        cell.push(Raw::Word(Vector::span(0, cell.text.len())));
        *row = &row[cell.text.len() + 1..];
    } else {
        let word = u64::from_be(bytemuck::pod_read_unaligned(&row[..8]));
        cell.push(Raw::Word(word ^ flipped(cell.kind, word >> 63 == 0)));
        *row = &row[8..];
    }
}

/// A row may be longer than a block, and goes on in the next.
#[inline]
fn write_row(run: &mut SpoolWriter, row: &[u8]) -> Result<()> {
    run.push(&(row.len() as u32).to_le_bytes())?;
    run.push_many(row, 1)
}

struct Run<'a> {
    blocks: SpoolReader<'a>,
    offset: usize,
}

impl Run<'_> {
    /// Replaces `into` with the next `len` bytes, or returns false if the run has ended.
    #[inline]
    fn read(&mut self, len: usize, into: &mut Vec<u8>) -> Result<bool> {
        into.clear();
        while into.len() < len {
            if self.offset == self.blocks.block().len() {
                self.offset = 0;
                if !self.blocks.advance()? {
                    return Ok(false);
                }
            }
            let rest = &self.blocks.block()[self.offset..];
            let taken = rest.len().min(len - into.len());
            into.extend_from_slice(&rest[..taken]);
            self.offset += taken;
        }
        Ok(true)
    }

    fn next(&mut self, row: &mut Vec<u8>) -> Result<bool> {
        Ok(self.read(4, row)?
            && self.read(bytemuck::pod_read_unaligned::<u32>(row) as usize, row)?)
    }
}

fn merge(
    runtime: &Runtime,
    runs: &[Spool],
    longest_bytes: usize,
    visit: &mut dyn FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let _rows = runtime.budget().reserve(runs.len() * longest_bytes, PURPOSE)?;
    let (mut readers, mut heads) = (Vec::new(), BinaryHeap::new());
    for spool in runs {
        let mut run = Run { blocks: SpoolReader::new(runtime, spool.whole())?, offset: 0 };
        let mut row = Vec::with_capacity(longest_bytes);
        if run.next(&mut row)? {
            heads.push(Reverse((row, readers.len())));
        }
        readers.push(run);
    }
    while let Some(mut least) = heads.peek_mut() {
        let Reverse((row, run)) = &mut *least;
        visit(row)?;
        if !readers[*run].next(row)? {
            PeekMut::pop(least);
        }
    }
    Ok(())
}
