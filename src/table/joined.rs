//! Reads tables of the same vertices side by side, a window of rows at a time.

use super::{Rows, Visit};
use crate::{Cell, Error, ErrorKind, Result};
use kwalk_buffer::{MIB, Reservation, Runtime};
use kwalk_storage::MAX_KEY_BYTES;
use std::ops::Range;
use std::sync::Arc;

/// What a held cell takes, with room for a short string id.
const CELL_BYTES: usize = size_of::<Held>() + TEXT_BYTES;
const TEXT_BYTES: usize = 16;

#[derive(Clone, Copy)]
enum Held {
    Plain(Cell<'static>),
    /// Where a string starts and ends in its window's text.
    Text(usize, usize),
}

/// Some rows of one table's last column. It grows only for a string that would not fit alone.
struct Window {
    cells: Vec<Held>,
    text: String,
    growth: Option<Reservation>,
}

/// Shows `visit` each of `rows` of `first`, with the last cell of each of `others`.
pub(super) fn read(
    runtime: &Runtime,
    (first, others): (&dyn Rows, &[Arc<dyn Rows>]),
    mut rows: Range<u64>,
    visit: Visit<'_>,
) -> Result<()> {
    let (max_len, _memory) = runtime.take_turn(|| {
        let bytes = runtime.window_bytes((runtime.plannable_bytes() / 4).min(64 * MIB));
        let len = (bytes / others.len() / CELL_BYTES).min(rows.clone().count()).max(1);
        let bytes = others.len() * (len * CELL_BYTES + MAX_KEY_BYTES);
        Ok((len, runtime.budget().reserve(bytes, "joining tables")?))
    })?;
    let new = |_| Window {
        cells: Vec::with_capacity(max_len),
        text: String::with_capacity(max_len * TEXT_BYTES + MAX_KEY_BYTES),
        growth: None,
    };
    let (mut windows, mut len) = (Vec::from_iter(others.iter().map(new)), max_len);
    while !rows.is_empty() {
        let mut held = rows.start..rows.end.min(rows.start + len as u64);
        for (window, table) in windows.iter_mut().zip(others) {
            held.end = held.start + window.load(runtime, &**table, held.clone())? as u64;
        }
        let mut index = 0;
        first.read(held.clone(), &mut |row| {
            let more = windows.iter().map(|window| window.cell(index));
            let row = Vec::from_iter(row.iter().copied().chain(more));
            index += 1;
            visit(&row)
        })?;
        // A result that was only explained has no rows.
        rows.start = if held.is_empty() { rows.end } else { held.end };
        // Long ids make short windows, and rows that were loaded beyond those are lost.
        len = (2 * index).clamp(1, max_len);
    }
    Ok(())
}

impl Window {
    /// Holds as many of `rows` as it has room for, and returns how many those are.
    fn load(&mut self, runtime: &Runtime, table: &dyn Rows, rows: Range<u64>) -> Result<usize> {
        let (Self { cells, text, growth }, mut is_full) = (self, false);
        cells.clear();
        text.clear();
        let outcome = table.read(rows, &mut |row| {
            if let ([], Cell::String(long)) = (&cells[..], row[row.len() - 1])
                && long.len() > text.capacity()
            {
                (*text, *growth) = (String::new(), None);
                let reserve = || runtime.budget().reserve(long.len(), "joining tables");
                *growth = Some(runtime.take_turn(reserve)?);
                text.reserve_exact(long.len());
            }
            cells.push(match row[row.len() - 1] {
                Cell::String(id) if id.len() > text.capacity() - text.len() => {
                    is_full = true;
                    return Err(Error::new(ErrorKind::Cancelled, "the window is full"));
                }
                Cell::String(id) => {
                    text.push_str(id);
                    Held::Text(text.len() - id.len(), text.len())
                }
                Cell::Unsigned(number) => Held::Plain(Cell::Unsigned(number)),
                Cell::Signed(number) => Held::Plain(Cell::Signed(number)),
                Cell::Float(number) => Held::Plain(Cell::Float(number)),
                Cell::Boolean(truth) => Held::Plain(Cell::Boolean(truth)),
                Cell::Date(days) => Held::Plain(Cell::Date(days)),
                Cell::Time(ticks) => Held::Plain(Cell::Time(ticks)),
                Cell::Timestamp { ticks, has_nanos, is_utc } => {
                    Held::Plain(Cell::Timestamp { ticks, has_nanos, is_utc })
                }
                _ => Held::Plain(Cell::Null),
            });
            Ok(())
        });
        if is_full { Ok(cells.len()) } else { outcome.map(|()| cells.len()) }
    }

    fn cell(&self, index: usize) -> Cell<'_> {
        match self.cells[index] {
            Held::Plain(cell) => cell,
            Held::Text(start, end) => Cell::String(&self.text[start..end]),
        }
    }
}
