//! Rows as Parquet. Row groups have a fixed size, so that no budget changes the bytes.

mod footer;

use super::table::invalid;
use super::{Cell, CellKind, Output, TableColumn, Target};
use crate::{MAX_ID_BYTES, PARQUET_UNDIRECTED};
use footer::Pages;
use kwalk_buffer::{Budget, Error, KIB, MIB, Reservation, Result};
use parquet::basic::Compression;
use parquet::data_type::{
    BoolType, ByteArray, ByteArrayType, DataType, DoubleType, Int32Type, Int64Type,
};
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use std::io;
use std::sync::Arc;

const GROUP_BYTES: usize = 2 * MIB;
const PAGE_BYTES: usize = 64 * KIB;
/// A page being encoded and compressed, and the values on their way to it.
const ENCODER_BYTES: usize = 768 * KIB;
/// What the footer keeps of each column of each row group, until the file is closed.
const FOOTER_BYTES_PER_CHUNK: usize = KIB;
const TEXT_BYTES_PER_ROW: usize = 16;
/// A long one is gathered, handed over, encoded and compressed.
const COPIES_OF_A_STRING: usize = 4;
const STEP_ROWS: usize = 1024;
const STEP_TEXT_BYTES: u64 = 32 * KIB as u64;

/// One column of the row group being gathered.
struct Gathered {
    kind: CellKind,
    /// Per row: the bits of a number, or where a string ends in `text`.
    words: Vec<u64>,
    is_present: Vec<bool>,
    text: Vec<u8>,
    /// Whether a value in any row group so far is 2^63 or more.
    has_huge: bool,
}

pub(super) struct ParquetRows {
    writer: SerializedFileWriter<Pages>,
    schema: Vec<TableColumn>,
    columns: Vec<Gathered>,
    group_rows: usize,
    used_bytes: usize,
    memory: Reservation,
}

/// Recovers the error of a failed write, with its `io_kind`.
fn error(cause: ParquetError) -> Error {
    let written =
        std::error::Error::source(&cause).and_then(|source| source.downcast_ref::<io::Error>());
    let own = written.and_then(io::Error::get_ref).and_then(|inner| inner.downcast_ref::<Error>());
    own.cloned().unwrap_or_else(|| invalid(format!("cannot write Parquet: {cause}")))
}

impl ParquetRows {
    pub fn new(
        target: Target,
        columns: &[TableColumn],
        budget: &Budget,
        memory_bytes: usize,
    ) -> Result<Self> {
        let text_columns = columns.iter().filter(|column| column.kind == CellKind::String).count();
        let row_bytes = columns.len() * (size_of::<u64>() + 1) + text_columns * TEXT_BYTES_PER_ROW;
        let group_rows = GROUP_BYTES.div_ceil(row_bytes);
        let used_bytes = GROUP_BYTES + ENCODER_BYTES + text_columns * MAX_ID_BYTES;
        let mut memory = budget.reserve(used_bytes, "writing Parquet")?;
        // The rest of the share is kept for the footer.
        memory.resize(memory_bytes.max(used_bytes)).ok();
        let properties = WriterProperties::builder()
            .set_created_by("kwalk".into())
            .set_compression(Compression::SNAPPY)
            .set_dictionary_enabled(false)
            .set_data_page_size_limit(PAGE_BYTES)
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_offset_index_disabled(true);
        let schema = footer::schema(columns, &vec![false; columns.len()]).map_err(error)?;
        let writer = SerializedFileWriter::new(
            Pages::new(Output::create(target, budget)?),
            schema,
            Arc::new(properties.build()),
        );
        let gathered = |column: &TableColumn| Gathered {
            kind: column.kind,
            words: Vec::with_capacity(group_rows),
            is_present: Vec::with_capacity(group_rows),
            text: Vec::with_capacity(if column.kind == CellKind::String {
                group_rows * TEXT_BYTES_PER_ROW + MAX_ID_BYTES
            } else {
                0
            }),
            has_huge: false,
        };
        let (schema, columns) = (columns.to_vec(), columns.iter().map(gathered).collect());
        Ok(Self { writer: writer.map_err(error)?, schema, columns, group_rows, used_bytes, memory })
    }

    /// Says in the file's metadata that its rows are edges without a direction.
    pub fn declare_undirected(&mut self) {
        let (key, value) = PARQUET_UNDIRECTED;
        self.writer.append_key_value_metadata(KeyValue::new(key.into(), value.to_owned()));
    }

    pub fn write(&mut self, cells: &[Cell]) -> Result<()> {
        if let Some((column, cell)) =
            self.columns.iter().zip(cells).find(|(column, cell)| column.word(cell).is_none())
        {
            return Err(invalid(format!(
                "{cell:?} does not suit a column of kind {:?}",
                column.kind
            )));
        }
        let text_bytes = |cell: &Cell| {
            if let Cell::String(text) = cell { text.len().saturating_sub(MAX_ID_BYTES) } else { 0 }
        };
        let long_bytes = COPIES_OF_A_STRING * cells.iter().map(text_bytes).sum::<usize>();
        if self.used_bytes + long_bytes > self.memory.bytes() {
            self.memory.resize(self.used_bytes + long_bytes)?;
        }
        let mut is_full = false;
        for (column, cell) in self.columns.iter_mut().zip(cells) {
            column.words.extend(column.word(cell));
            column.is_present.push(!matches!(cell, Cell::Null));
            if let Cell::String(text) = cell {
                column.text.reserve_exact(text.len());
                column.text.extend_from_slice(text.as_bytes());
            }
            is_full |= column.words.len() >= self.group_rows
                || column.text.len() >= self.group_rows * TEXT_BYTES_PER_ROW;
        }
        if is_full { self.write_group() } else { Ok(()) }
    }

    fn reserve_footer(&mut self, groups: usize) -> Result<()> {
        self.used_bytes += groups * self.columns.len() * FOOTER_BYTES_PER_CHUNK;
        self.memory.resize(self.used_bytes.max(self.memory.bytes()))
    }

    fn write_group(&mut self) -> Result<()> {
        self.reserve_footer(1)?;
        let mut group = self.writer.next_row_group().map_err(error)?;
        for column in &mut self.columns {
            let mut writer =
                group.next_column().map_err(error)?.expect("the schema has this column");
            column.drain_into(&mut writer).and_then(|()| writer.close()).map_err(error)?;
        }
        group.close().map(drop).map_err(error)
    }

    pub fn finish(mut self) -> Result<()> {
        if !self.columns[0].words.is_empty() {
            self.write_group()?;
        }
        let is_unsigned = self.unsigned_columns();
        if is_unsigned.contains(&true) {
            // Writing another footer copies it.
            self.reserve_footer(self.writer.flushed_row_groups().len())?;
            footer::finish_unsigned(&mut self.writer, &self.schema, &is_unsigned).map_err(error)?;
        } else {
            self.writer.finish().map_err(error)?;
        }
        self.writer.inner_mut().output.finish()
    }

    /// Which columns do not fit `int64`. All columns of ids have one type, so that they join.
    fn unsigned_columns(&self) -> Vec<bool> {
        let columns = self.schema.iter().zip(&self.columns);
        let has_huge_ids = columns.clone().any(|(column, rows)| column.holds_ids && rows.has_huge);
        columns.map(|(column, rows)| rows.has_huge || (column.holds_ids && has_huge_ids)).collect()
    }
}

impl Gathered {
    /// What `words` would hold for `cell`, if it suits the column.
    #[inline]
    fn word(&self, cell: &Cell) -> Option<u64> {
        match (self.kind, *cell) {
            (_, Cell::Null) => Some(self.text.len() as u64),
            (CellKind::String, Cell::String(text)) => Some((self.text.len() + text.len()) as u64),
            (CellKind::Float, Cell::Float(value)) => Some(value.to_bits()),
            (CellKind::Unsigned, Cell::Unsigned(value)) => Some(value),
            (CellKind::Unsigned, Cell::Signed(value)) => value.try_into().ok(),
            (CellKind::Signed, Cell::Signed(value)) => Some(value as u64),
            (CellKind::Signed, Cell::Unsigned(value)) => i64::try_from(value).ok().map(|_| value),
            (CellKind::Boolean, Cell::Boolean(truth)) => Some(truth.into()),
            (CellKind::Date, Cell::Date(days)) => Some(days as u64),
            (CellKind::Time, Cell::Time(ticks))
            | (CellKind::Timestamp { .. }, Cell::Timestamp { ticks, .. }) => Some(ticks as u64),
            _ => None,
        }
    }

    fn text_start(&self, row: usize) -> u64 {
        row.checked_sub(1).map_or(0, |before| self.words[before])
    }

    fn drain_into(&mut self, writer: &mut SerializedColumnWriter) -> Result<(), ParquetError> {
        match self.kind {
            CellKind::Boolean => self.encode::<BoolType>(writer, |row| self.words[row] != 0),
            CellKind::Date => self.encode::<Int32Type>(writer, |row| self.words[row] as i32),
            CellKind::Unsigned | CellKind::Signed | CellKind::Time | CellKind::Timestamp { .. } => {
                self.encode::<Int64Type>(writer, |row| self.words[row] as i64)
            }
            CellKind::Float => {
                self.encode::<DoubleType>(writer, |row| f64::from_bits(self.words[row]))
            }
            CellKind::String => self.encode::<ByteArrayType>(writer, |row| {
                ByteArray::from(&self.text[self.text_start(row) as usize..self.words[row] as usize])
            }),
        }?;
        self.has_huge |=
            self.kind == CellKind::Unsigned && self.words.iter().any(|&word| word >> 63 == 1);
        self.words.clear();
        self.is_present.clear();
        self.text.clear();
        Ok(())
    }

    fn encode<T: DataType>(
        &self,
        writer: &mut SerializedColumnWriter,
        value: impl Fn(usize) -> T::T,
    ) -> Result<(), ParquetError> {
        let mut start = 0;
        while start < self.words.len() {
            let mut end = self.words.len().min(start + STEP_ROWS);
            if self.kind == CellKind::String {
                let limit = self.text_start(start) + STEP_TEXT_BYTES;
                end = start + self.words[start..end].partition_point(|&end| end <= limit).max(1);
            }
            let levels: Vec<_> =
                self.is_present[start..end].iter().map(|&present| i16::from(present)).collect();
            let values: Vec<_> =
                (start..end).filter(|&row| self.is_present[row]).map(&value).collect();
            writer.typed::<T>().write_batch(&values, Some(&levels), None)?;
            start = end;
        }
        Ok(())
    }
}
