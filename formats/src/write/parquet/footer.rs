//! The schema of a Parquet file, and its footer.
//!
//! Dataframes join `int64` with their own ids, but `uint64` wrongly or not at all. Both are stored
//! alike, so a column is signed unless a value of 2^63 or more turns up; then only the footer changes.

use crate::write::{CellKind, Output, TableColumn};
use parquet::basic::{LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::errors::Result;
use parquet::file::metadata::{FileMetaData, ParquetMetaData, ParquetMetaDataWriter};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::{SchemaDescriptor, Type};
use std::io;
use std::sync::Arc;

/// The output as the parquet crate writes to it.
pub(super) struct Pages {
    pub output: Output,
    is_muted: bool,
}

impl Pages {
    pub fn new(output: Output) -> Self {
        Self { output, is_muted: false }
    }
}

impl io::Write for Pages {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !self.is_muted {
            self.output.put(bytes).map_err(io::Error::other)?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) fn schema(columns: &[TableColumn], is_unsigned: &[bool]) -> Result<Arc<Type>> {
    let field = |(column, &is_unsigned): (&TableColumn, &bool)| {
        let (physical, logical) = match column.kind {
            CellKind::Unsigned | CellKind::Signed => {
                (Physical::INT64, is_unsigned.then(|| LogicalType::integer(64, false)))
            }
            CellKind::Float => (Physical::DOUBLE, None),
            CellKind::String => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
            CellKind::Boolean => (Physical::BOOLEAN, None),
            CellKind::Date => (Physical::INT32, Some(LogicalType::Date)),
            CellKind::Time => (Physical::INT64, Some(LogicalType::time(false, TimeUnit::MICROS))),
            CellKind::Timestamp { has_nanos, is_utc } => {
                let unit = if has_nanos { TimeUnit::NANOS } else { TimeUnit::MICROS };
                (Physical::INT64, Some(LogicalType::timestamp(is_utc, unit)))
            }
        };
        let builder =
            Type::primitive_type_builder(&column.name, physical).with_logical_type(logical);
        builder.with_repetition(Repetition::OPTIONAL).build().map(Arc::new)
    };
    let fields = columns.iter().zip(is_unsigned).map(field).collect::<Result<_>>()?;
    Type::group_type_builder("schema").with_fields(fields).build().map(Arc::new)
}

/// Ends the file with a footer in which the columns that `is_unsigned` marks are `uint64`.
pub(super) fn finish_unsigned(
    writer: &mut SerializedFileWriter<Pages>,
    columns: &[TableColumn],
    is_unsigned: &[bool],
) -> Result<()> {
    writer.flush()?;
    writer.inner_mut().is_muted = true;
    let signed = writer.finish()?;
    writer.inner_mut().is_muted = false;

    let file = signed.file_metadata();
    let file = FileMetaData::new(
        file.version(),
        file.num_rows(),
        file.created_by().map(str::to_owned),
        file.key_value_metadata().cloned(),
        Arc::new(SchemaDescriptor::new(schema(columns, is_unsigned)?)),
        None,
    );
    let mut groups = signed.into_builder().take_row_groups();
    for group in &mut groups {
        // The least and the greatest value were found by comparing them as signed.
        for (chunk, _) in group.columns_mut().iter_mut().zip(is_unsigned).filter(|pair| *pair.1) {
            *chunk = chunk.clone().into_builder().clear_statistics().build()?;
        }
    }
    ParquetMetaDataWriter::new(writer.inner_mut(), &ParquetMetaData::new(file, groups)).finish()
}
