//! Rows as CSV, TSV or JSON Lines.

use super::escape::{is_formula, push_field, push_float, push_integer, push_json_string};
use super::output::Buffered;
use super::{Cell, TableColumn};
use kwalk_buffer::cells::Scalar;
use kwalk_buffer::{Notice, Remedy, Result, Setting};

pub(super) struct DelimitedRows {
    buffer: Buffered,
    delimiter: u8,
    raw_ids: bool,
    neutralised: u64,
}

impl DelimitedRows {
    pub fn new(
        buffer: Buffered,
        columns: &[TableColumn],
        delimiter: u8,
        raw_ids: bool,
    ) -> Result<Self> {
        let mut rows = Self { buffer, delimiter, raw_ids, neutralised: 0 };
        let names: Vec<_> = columns.iter().map(|column| Cell::String(&column.name)).collect();
        rows.write(&names)?;
        Ok(rows)
    }

    #[inline]
    pub fn write(&mut self, cells: &[Cell]) -> Result<()> {
        for (index, cell) in cells.iter().enumerate() {
            let bytes = &mut self.buffer.bytes;
            if index > 0 {
                bytes.push(self.delimiter);
            }
            match *cell {
                // Readers skip a blank line.
                Cell::Null if cells.len() == 1 => bytes.extend(b"\"\""),
                Cell::Null => {}
                Cell::Unsigned(value) => push_integer(bytes, value),
                Cell::Signed(value) => push_integer(bytes, value),
                Cell::Float(value) => push_float(bytes, value),
                Cell::String(text) => {
                    let neutralised = !self.raw_ids && is_formula(text);
                    self.neutralised += u64::from(neutralised);
                    push_field(bytes, text, self.delimiter, neutralised);
                    self.buffer.flush_if_full()?;
                }
                other => bytes.extend(Scalar::from(other).to_string().bytes()),
            }
        }
        self.buffer.bytes.push(b'\n');
        self.buffer.flush_if_full()
    }

    pub fn finish(self) -> Result<Vec<Notice>> {
        self.buffer.finish()?;
        let message = format!(
            "ids or strings that a spreadsheet would run as formulas were written with a leading ' ({} in all)",
            self.neutralised
        );
        let remedy = Remedy::new("{} writes them unchanged", [Setting::flag("raw_ids", true)]);
        let warning = Notice::warning(message).with_remedy(remedy);
        Ok(Vec::from_iter((self.neutralised > 0).then_some(warning)))
    }
}

pub(super) struct JsonRows {
    buffer: Buffered,
    /// What precedes each value, such as `{"id":`.
    keys: Vec<Vec<u8>>,
}

impl JsonRows {
    pub fn new(buffer: Buffered, columns: &[TableColumn]) -> Self {
        let key = |(index, column): (usize, &TableColumn)| {
            let mut key = vec![if index == 0 { b'{' } else { b',' }];
            push_json_string(&mut key, &column.name);
            key.push(b':');
            key
        };
        Self { buffer, keys: columns.iter().enumerate().map(key).collect() }
    }

    pub fn write(&mut self, cells: &[Cell]) -> Result<()> {
        for (key, cell) in self.keys.iter().zip(cells) {
            let bytes = &mut self.buffer.bytes;
            bytes.extend_from_slice(key);
            match *cell {
                Cell::Null => bytes.extend(b"null"),
                Cell::Unsigned(value) => push_integer(bytes, value),
                Cell::Signed(value) => push_integer(bytes, value),
                Cell::Float(value) if value.is_finite() => push_float(bytes, value),
                // JSON has no such numbers, and null would mean that there is no value.
                Cell::Float(f64::INFINITY) => push_json_string(bytes, "Infinity"),
                Cell::Float(f64::NEG_INFINITY) => push_json_string(bytes, "-Infinity"),
                Cell::Float(_) => push_json_string(bytes, "NaN"),
                Cell::String(text) => push_json_string(bytes, text),
                Cell::Boolean(truth) => bytes.extend(truth.to_string().bytes()),
                time => push_json_string(bytes, &Scalar::from(time).to_string()),
            }
            self.buffer.flush_if_full()?;
        }
        self.buffer.bytes.extend(b"}\n");
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        self.buffer.finish()
    }
}
