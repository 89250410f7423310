//! One column's values, whatever their physical type.

use parquet::basic::{ConvertedType, LogicalType, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{
    ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType, Int32Type, Int64Type,
};
use parquet::errors::{ParquetError, Result};
use parquet::schema::types::ColumnDescriptor;

/// What a column's stored values stand for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Meaning {
    Signed,
    Unsigned,
    Float,
    Decimal { scale: i32 },
    Text,
    Uuid,
}

impl Meaning {
    pub fn of(column: &ColumnDescriptor) -> Option<Self> {
        use ConvertedType as C;
        let is_bare = column.logical_type_ref().is_none();
        Some(match (column.physical_type(), column.converted_type()) {
            (Type::BOOLEAN | Type::INT96, _) => return None,
            (Type::FLOAT | Type::DOUBLE, _) => Self::Float,
            (_, C::DECIMAL) => Self::Decimal { scale: column.type_scale() },
            (Type::INT32 | Type::INT64, C::UINT_8 | C::UINT_16 | C::UINT_32 | C::UINT_64) => {
                Self::Unsigned
            }
            (Type::INT32 | Type::INT64, C::INT_8 | C::INT_16 | C::INT_32 | C::INT_64) => {
                Self::Signed
            }
            (Type::INT32 | Type::INT64, C::NONE) if is_bare => Self::Signed,
            (Type::BYTE_ARRAY, C::UTF8 | C::ENUM) => Self::Text,
            _ if column.logical_type_ref() == Some(&LogicalType::Uuid) => Self::Uuid,
            (Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY, C::NONE) if is_bare => Self::Text,
            _ => return None,
        })
    }

    pub fn is_text(self) -> bool {
        matches!(self, Self::Text | Self::Uuid)
    }
}

pub(super) enum Value<'a> {
    Null,
    Integer(i128),
    /// With the bits of its significand.
    Float(f64, u32),
    /// An integer and a power of ten to divide it by, if it fits in 128 bits.
    Decimal(Option<i128>, i32),
    Text(&'a [u8]),
    Uuid(u128),
}

struct Typed<T: DataType> {
    reader: ColumnReaderImpl<T>,
    values: Vec<T::T>,
}

impl<T: DataType> Typed<T> {
    fn new(reader: ColumnReaderImpl<T>) -> Self {
        Self { reader, values: Vec::new() }
    }

    fn read(&mut self, rows: usize, levels: &mut Vec<i16>) -> Result<usize> {
        self.values.clear();
        Ok(self.reader.read_records(rows, Some(levels), None, &mut self.values)?.0)
    }
}

enum Storage {
    Int32(Typed<Int32Type>),
    Int64(Typed<Int64Type>),
    Float(Typed<FloatType>),
    Double(Typed<DoubleType>),
    Bytes(Typed<ByteArrayType>),
    FixedBytes(Typed<FixedLenByteArrayType>),
}

/// A few decoded rows of a column.
pub(super) struct ColumnValues {
    storage: Storage,
    meaning: Meaning,
    levels: Vec<i16>,
    /// Values are stored without gaps, so they match rows only up to here.
    first_null: usize,
}

impl ColumnValues {
    pub fn new(reader: ColumnReader, meaning: Meaning) -> Result<Self> {
        let storage = match reader {
            ColumnReader::Int32ColumnReader(reader) => Storage::Int32(Typed::new(reader)),
            ColumnReader::Int64ColumnReader(reader) => Storage::Int64(Typed::new(reader)),
            ColumnReader::FloatColumnReader(reader) => Storage::Float(Typed::new(reader)),
            ColumnReader::DoubleColumnReader(reader) => Storage::Double(Typed::new(reader)),
            ColumnReader::ByteArrayColumnReader(reader) => Storage::Bytes(Typed::new(reader)),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                Storage::FixedBytes(Typed::new(reader))
            }
            _ => return Err(ParquetError::General("a column changed its type".into())),
        };
        Ok(Self { storage, meaning, levels: Vec::new(), first_null: 0 })
    }

    /// Decodes the next `rows`.
    pub fn read(&mut self, rows: usize) -> Result<()> {
        let levels = &mut self.levels;
        levels.clear();
        let found = match &mut self.storage {
            Storage::Int32(typed) => typed.read(rows, levels),
            Storage::Int64(typed) => typed.read(rows, levels),
            Storage::Float(typed) => typed.read(rows, levels),
            Storage::Double(typed) => typed.read(rows, levels),
            Storage::Bytes(typed) => typed.read(rows, levels),
            Storage::FixedBytes(typed) => typed.read(rows, levels),
        }?;
        self.first_null = levels.iter().position(|&level| level != 1).unwrap_or(rows);
        if found == rows {
            Ok(())
        } else {
            Err(ParquetError::General("a column has too few rows".into()))
        }
    }

    /// The value of a decoded row. Every row after a null reads as null.
    #[inline]
    pub fn get(&self, row: usize) -> Value<'_> {
        let integer = |signed: i64, unsigned: u64| match self.meaning {
            Meaning::Unsigned => Value::Integer(unsigned.into()),
            Meaning::Decimal { scale } => Value::Decimal(Some(signed.into()), scale),
            _ => Value::Integer(signed.into()),
        };
        match &self.storage {
            _ if row >= self.first_null => Value::Null,
            Storage::Int32(typed) => {
                integer(typed.values[row].into(), (typed.values[row] as u32).into())
            }
            Storage::Int64(typed) => integer(typed.values[row], typed.values[row] as u64),
            Storage::Float(typed) => Value::Float(typed.values[row].into(), f32::MANTISSA_DIGITS),
            Storage::Double(typed) => Value::Float(typed.values[row], f64::MANTISSA_DIGITS),
            Storage::Bytes(typed) => self.of_bytes(typed.values[row].data()),
            Storage::FixedBytes(typed) => self.of_bytes(typed.values[row].data()),
        }
    }

    #[inline]
    fn of_bytes<'a>(&self, bytes: &'a [u8]) -> Value<'a> {
        match (self.meaning, bytes.try_into()) {
            (Meaning::Uuid, Ok(bytes)) => Value::Uuid(u128::from_be_bytes(bytes)),
            (Meaning::Decimal { scale }, _) => {
                let sign = if bytes.first() >= Some(&0x80) { -1 } else { 0 };
                let append = |sum: i128, &byte: &u8| sum.checked_mul(256)?.checked_add(byte.into());
                Value::Decimal(bytes.iter().try_fold(sign, append), scale)
            }
            _ => Value::Text(bytes),
        }
    }
}
