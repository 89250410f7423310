//! Tables of results.

use super::output::Buffered;
use super::text::{DelimitedRows, JsonRows};
use super::{Cell, TableColumn};
use super::{Content, EdgeLayout, Target};
use kwalk_buffer::{Budget, Error, ErrorKind, Notice, Result};
use std::str::FromStr;

/// The format of a table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum TableFormat {
    /// Commas, with a header.
    Csv,
    /// Tabs, with a header.
    Tsv,
    /// One JSON object per row.
    JsonLines,
    /// Apache Parquet.
    Parquet,
}

impl TableFormat {
    /// The format that the target's extension names, or else CSV.
    pub(crate) fn of(target: &Target) -> Self {
        target.extension().0.parse().unwrap_or(Self::Csv)
    }
}

impl FromStr for TableFormat {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.to_lowercase().as_str() {
            "csv" => Ok(Self::Csv),
            "tsv" | "tab" => Ok(Self::Tsv),
            "jsonl" | "ndjson" | "json" => Ok(Self::JsonLines),
            "parquet" | "pq" => Ok(Self::Parquet),
            _ => Err(invalid(format!(
                "{text:?} is not a table format; use csv, tsv, jsonl or parquet"
            ))),
        }
    }
}

/// How to write a table.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct WriteOptions {
    /// Leave strings that a spreadsheet would run as formulas as they are in CSV and TSV.
    pub raw_ids: bool,
    /// The format, in place of the one that the extension names.
    pub format: Option<TableFormat>,
}

enum Rows {
    Delimited(DelimitedRows),
    Json(JsonRows),
    #[cfg(feature = "parquet")]
    Parquet(Box<super::parquet::ParquetRows>),
}

/// Writes a table row by row. The file appears on [`TableWriter::finish`], and never if the
/// writer is dropped or the process killed.
pub struct TableWriter {
    rows: Rows,
    width: usize,
}

impl TableWriter {
    /// Starts a table, reserving from `budget` all that it will use.
    ///
    /// Text takes 128 KiB, gzip 448 KiB more and zstd 1.5 MiB more. Parquet takes 2.75 MiB even if
    /// `memory_bytes` is less, as no budget may change the bytes written, and keeps the rest of
    /// `memory_bytes` for its footer.
    pub fn create(
        target: Target,
        columns: &[TableColumn],
        options: WriteOptions,
        budget: &Budget,
        memory_bytes: usize,
    ) -> Result<Self> {
        if columns.is_empty() {
            return Err(invalid("a table needs a column".into()));
        }
        let chosen = options.format.map(|format| Content::Chosen(EdgeLayout::Table(format)));
        target.check_name(chosen.unwrap_or(Content::Table))?;
        let delimited = |target, delimiter| {
            DelimitedRows::new(
                Buffered::create(target, budget)?,
                columns,
                delimiter,
                options.raw_ids,
            )
        };
        let rows = match options.format.unwrap_or_else(|| TableFormat::of(&target)) {
            TableFormat::Csv => Rows::Delimited(delimited(target, b',')?),
            TableFormat::Tsv => Rows::Delimited(delimited(target, b'\t')?),
            TableFormat::JsonLines => {
                Rows::Json(JsonRows::new(Buffered::create(target, budget)?, columns))
            }
            #[cfg(feature = "parquet")]
            TableFormat::Parquet => Rows::Parquet(Box::new(super::parquet::ParquetRows::new(
                target,
                columns,
                budget,
                memory_bytes,
            )?)),
            #[cfg(not(feature = "parquet"))]
            TableFormat::Parquet => {
                let _ = memory_bytes;
                let message = "this build cannot write Parquet; build with the `parquet` feature";
                return Err(Error::new(ErrorKind::Unsupported, message));
            }
        };
        Ok(Self { rows, width: columns.len() })
    }

    /// Says, if the format can, that the rows are edges without a direction.
    pub(super) fn declare_undirected(&mut self) {
        #[cfg(feature = "parquet")]
        if let Rows::Parquet(rows) = &mut self.rows {
            rows.declare_undirected();
        }
    }

    /// Appends a row with one cell per column.
    #[inline]
    pub fn write_row(&mut self, cells: &[Cell<'_>]) -> Result<()> {
        if cells.len() != self.width {
            return Err(invalid(format!(
                "a row has {} cells for {} columns",
                cells.len(),
                self.width
            )));
        }
        match &mut self.rows {
            Rows::Delimited(rows) => rows.write(cells),
            Rows::Json(rows) => rows.write(cells),
            #[cfg(feature = "parquet")]
            Rows::Parquet(rows) => rows.write(cells),
        }
    }

    /// Completes the file and returns what the user should know of it.
    pub fn finish(self) -> Result<Vec<Notice>> {
        match self.rows {
            Rows::Delimited(rows) => rows.finish(),
            Rows::Json(rows) => rows.finish().map(|()| Vec::new()),
            #[cfg(feature = "parquet")]
            Rows::Parquet(rows) => rows.finish().map(|()| Vec::new()),
        }
    }
}

#[cold]
pub(super) fn invalid(message: String) -> Error {
    Error::new(ErrorKind::InvalidArgument, message)
}
