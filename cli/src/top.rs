//! The few rows of a result that are shown on the screen.

use crate::console::escaped;
use crate::summary::Value;
use kwalk::unstable::descriptor::Order;
use kwalk::{Cell, Error, ErrorKind, Result, Table};
use std::collections::BTreeMap;
use std::io::{self, Write};

/// What a row of two short values costs, with its place in the map.
pub const ROW_BYTES: u64 = 256;
/// A longer value pushes the rest of its own line aside, rather than widening every line.
const MAX_COLUMN_WIDTH: usize = 48;

/// The first rows of a table in some order.
pub struct Top {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Value>>,
}

/// A key that ascends with the number in `cell`.
fn number_key(cell: Cell<'_>) -> Option<u64> {
    match cell {
        Cell::Unsigned(number) => Some(number),
        Cell::Float(number) if number < 0.0 => Some(!number.to_bits()),
        Cell::Float(number) => Some(number.to_bits() | 1 << 63),
        _ => None,
    }
}

fn row_bytes(row: &[Value]) -> u64 {
    let text_bytes = |value: &Value| if let Value::Text(text) = value { text.len() } else { 0 };
    row.iter().map(|value| text_bytes(value) as u64 + ROW_BYTES / 4).sum()
}

impl Top {
    /// Picks `count` rows of `table` by its first column of numbers, holding at most `memory_bytes`.
    pub fn pick(table: &Table, order: Order, count: usize, memory_bytes: u64) -> Result<Self> {
        let (mut kept, mut held_bytes, mut position) = (BTreeMap::new(), 0, 0u64);
        // In the table's own order, only a row that has nothing but its id is left out.
        let is_complete = order == Order::Given && table.columns().len() > 2;
        let numbers = table.columns().iter().position(|column| !column.holds_ids);
        let place = numbers.filter(|_| order != Order::Given).unwrap_or(1);
        table.read(0..if is_complete { count as u64 } else { table.row_count() }, |row| {
            position += 1;
            let value = row[place.min(row.len() - 1)];
            let key = match order {
                Order::Highest | Order::LargestGroups => number_key(value).map(|key| !key),
                Order::Lowest => number_key(value),
                Order::Given => (is_complete || value != Cell::Null).then_some(0),
            };
            let Some(key) = key.map(|key| (key, position)) else { return Ok(()) };
            if kept.len() == count && kept.last_key_value().is_none_or(|(last, _)| *last < key) {
                return Ok(());
            }
            let row: Vec<_> = row.iter().copied().map(Value::from).collect();
            held_bytes += row_bytes(&row);
            kept.insert(key, row);
            if kept.len() > count {
                held_bytes -= kept.pop_last().map_or(0, |(_, row)| row_bytes(&row));
            }
            if held_bytes > memory_bytes / 3 * 2 { Err(too_many(count)) } else { Ok(()) }
        })?;
        let columns = table.columns().iter().map(|column| column.name.clone()).collect();
        Ok(Self { columns, rows: kept.into_values().collect() })
    }

    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let lines = || {
            let header = self.columns.iter().map(|name| escaped(name)).collect::<Vec<_>>();
            let rows = self.rows.iter().map(|row| row.iter().map(Value::readable).collect());
            std::iter::once(header).chain(rows)
        };
        let mut widths = vec![0; self.columns.len()];
        for line in lines() {
            for (width, text) in widths.iter_mut().zip(line) {
                *width = text.chars().count().min(MAX_COLUMN_WIDTH).max(*width);
            }
        }
        writeln!(out)?;
        lines().try_for_each(|line| {
            let padded = line.iter().zip(&widths).map(|(text, &width)| format!("{text:width$}  "));
            writeln!(out, "{}", padded.collect::<String>().trim_end())
        })
    }
}

fn too_many(count: usize) -> Error {
    Error::new(ErrorKind::TooLarge, format!("the top {count} rows do not fit in memory"))
        .with_remedy("they may take a quarter of --memory, and -o FILE writes every row")
}
