//! One column's values, whatever their physical type.

use super::annotations::ArrowType;
use crate::MAX_ID_BYTES;
use crate::read::typed::{FloatWidth, Value};
use kwalk_buffer::cells::{ColumnKind, NANOS_PER_DAY, Scalar};
use num_bigint::BigInt;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{
    BoolType, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType, Int32Type,
    Int64Type, Int96Type,
};
use parquet::errors::{ParquetError, Result};
use parquet::schema::types::ColumnDescriptor;

/// What a column's stored values stand for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Meaning {
    Boolean,
    Signed,
    Unsigned,
    /// Sixteen bytes, the lowest first.
    Int128 {
        is_signed: bool,
    },
    Float(FloatWidth),
    Decimal {
        scale: i32,
    },
    Text,
    Uuid,
    /// Only a kept column is read as this. Each stored unit is so many nanoseconds.
    Time(ColumnKind, i64),
}

/// A type that is neither a number nor a string.
#[derive(Debug, Clone, Copy)]
pub(super) enum Unreadable {
    Time,
    Other(&'static str),
}

impl Unreadable {
    pub fn name(self) -> &'static str {
        if let Self::Other(name) = self { name } else { "date or time" }
    }
}

impl Meaning {
    pub fn of(column: &ColumnDescriptor, arrow: Option<ArrowType>) -> Result<Self, Unreadable> {
        use ConvertedType as C;
        let (logical, length) = (column.logical_type_ref(), column.type_length());
        Ok(match (column.physical_type(), column.converted_type()) {
            _ if arrow == Some(ArrowType::Duration) => return Err(Unreadable::Time),
            (Type::BOOLEAN, _) => Self::Boolean,
            (Type::FLOAT, _) => Self::Float(FloatWidth::Single),
            (Type::DOUBLE, _) => Self::Float(FloatWidth::Double),
            (Type::FIXED_LEN_BYTE_ARRAY, _) if length <= 0 => {
                return Err(Unreadable::Other("empty binary"));
            }
            (_, C::DECIMAL) if column.type_scale() as usize <= MAX_ID_BYTES => {
                Self::Decimal { scale: column.type_scale() }
            }
            (Type::INT32 | Type::INT64, C::UINT_8 | C::UINT_16 | C::UINT_32 | C::UINT_64) => {
                Self::Unsigned
            }
            (Type::INT32 | Type::INT64, C::INT_8 | C::INT_16 | C::INT_32 | C::INT_64) => {
                Self::Signed
            }
            (Type::INT32 | Type::INT64, C::NONE) if logical.is_none() => Self::Signed,
            // A column of nothing but nulls.
            (Type::INT32, _) if logical == Some(&LogicalType::Unknown) => Self::Signed,
            (Type::INT32 | Type::INT64 | Type::INT96, _) => return Err(Unreadable::Time),
            (Type::BYTE_ARRAY, C::UTF8 | C::ENUM) => Self::Text,
            _ if logical == Some(&LogicalType::Uuid) => Self::Uuid,
            _ if logical == Some(&LogicalType::Float16) => Self::Float(FloatWidth::Half),
            (_, C::NONE) if logical.is_none() => match arrow {
                Some(ArrowType::Int128 { is_signed }) if length == 16 => Self::Int128 { is_signed },
                _ => Self::Text,
            },
            _ => return Err(Unreadable::Other("structured binary")),
        })
    }

    /// That of a column of dates, times or timestamps.
    pub fn of_time(column: &ColumnDescriptor) -> Option<Self> {
        use ConvertedType as C;
        let nanos = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1_000,
            TimeUnit::NANOS => 1,
        };
        let stamp = |is_utc, nanos| {
            Self::Time(ColumnKind::Timestamp { has_nanos: nanos == 1, is_utc }, nanos)
        };
        Some(match (column.logical_type_ref(), column.converted_type()) {
            _ if column.physical_type() == Type::INT96 => stamp(false, 1_000),
            (Some(LogicalType::Timestamp(it)), _) => {
                stamp(it.is_adjusted_to_u_t_c, nanos(&it.unit))
            }
            (Some(LogicalType::Time(it)), _) => Self::Time(ColumnKind::Time, nanos(&it.unit)),
            (_, C::DATE) => Self::Time(ColumnKind::Date, NANOS_PER_DAY as i64),
            (_, C::TIMESTAMP_MILLIS) => stamp(true, 1_000_000),
            (_, C::TIMESTAMP_MICROS) => stamp(true, 1_000),
            (_, C::TIME_MILLIS) => Self::Time(ColumnKind::Time, 1_000_000),
            (_, C::TIME_MICROS) => Self::Time(ColumnKind::Time, 1_000),
            _ => return None,
        })
    }

    /// The kind of column that it is kept as.
    pub fn kind(self) -> ColumnKind {
        match self {
            Self::Boolean => ColumnKind::Boolean,
            Self::Signed | Self::Unsigned | Self::Int128 { .. } | Self::Decimal { scale: 0 } => {
                ColumnKind::Signed
            }
            Self::Float(_) | Self::Decimal { .. } => ColumnKind::Float,
            Self::Text | Self::Uuid => ColumnKind::String,
            Self::Time(kind, _) => kind,
        }
    }

    pub fn is_text(self) -> bool {
        matches!(self, Self::Text | Self::Uuid)
    }

    #[inline]
    fn of_integer(self, signed: i64, unsigned: u64) -> Value<'static> {
        match self {
            Self::Unsigned => Value::Integer(unsigned.into()),
            Self::Decimal { scale } => Value::narrow_decimal(signed.into(), scale),
            Self::Time(kind, nanos) => Value::time(kind, signed, nanos.into()),
            _ => Value::Integer(signed.into()),
        }
    }

    #[inline]
    fn of_bytes(self, bytes: &[u8]) -> Value<'_> {
        match (self, <[u8; 16]>::try_from(bytes), bytes) {
            (Self::Text, ..) => Value::Text(bytes.into()),
            (Self::Decimal { scale }, ..) => decimal(bytes, scale),
            (Self::Uuid, Ok(bytes), _) => Value::uuid(bytes),
            (Self::Int128 { is_signed: true }, Ok(bytes), _) => {
                Value::Integer(i128::from_le_bytes(bytes))
            }
            (Self::Int128 { .. }, Ok(bytes), _) => {
                let number = u128::from_le_bytes(bytes);
                number.try_into().map_or_else(|_| Value::decimal(number, 0), Value::Integer)
            }
            (Self::Float(width), _, &[low, high]) => {
                Value::Float(half::f16::from_le_bytes([low, high]).into(), width)
            }
            _ => Value::Other("binary of the wrong length".into()),
        }
    }
}

/// A decimal's digits are an integer in two's complement, the highest byte first.
fn decimal(bytes: &[u8], scale: i32) -> Value<'static> {
    let sign = if bytes.first() >= Some(&0x80) { -1 } else { 0 };
    let append = |sum: i128, &byte: &u8| sum.checked_mul(256)?.checked_add(byte.into());
    match bytes.iter().try_fold(sign, append) {
        Some(digits) => Value::narrow_decimal(digits, scale),
        None if bytes.len() > MAX_ID_BYTES => Value::Other("overlong decimal".into()),
        None => Value::decimal(BigInt::from_signed_bytes_be(bytes), scale),
    }
}

struct Typed<T: DataType> {
    reader: ColumnReaderImpl<T>,
    values: Vec<T::T>,
}

impl<T: DataType> Typed<T> {
    fn new(reader: ColumnReaderImpl<T>) -> Self {
        Self { reader, values: Vec::new() }
    }

    /// Decodes `rows` rows, each to its own place in `values`, and says whether there were as many.
    fn read(&mut self, rows: usize, levels: &mut Vec<i16>) -> Result<bool> {
        self.values.clear();
        let found = self.reader.read_records(rows, Some(levels), None, &mut self.values)?.0;
        // Values are stored without gaps for the nulls.
        let mut stored = self.values.len();
        if stored == rows {
            levels.clear();
        }
        self.values.resize(rows, T::T::default());
        for row in (0..levels.len().min(rows)).rev().filter(|&row| levels[row] == 1) {
            let Some(last) = stored.checked_sub(1) else { return Ok(false) };
            self.values.swap(row, last);
            stored = last;
        }
        Ok(found == rows)
    }
}

enum Storage {
    Boolean(Typed<BoolType>),
    Int32(Typed<Int32Type>),
    Int64(Typed<Int64Type>),
    Int96(Typed<Int96Type>),
    Float(Typed<FloatType>),
    Double(Typed<DoubleType>),
    Bytes(Typed<ByteArrayType>),
    FixedBytes(Typed<FixedLenByteArrayType>),
}

/// A few decoded rows of a column.
pub(super) struct ColumnValues {
    storage: Storage,
    meaning: Meaning,
    /// 1 for each row that has a value. Empty if all have.
    levels: Vec<i16>,
}

impl ColumnValues {
    pub fn new(reader: ColumnReader, meaning: Meaning) -> Result<Self> {
        let storage = match reader {
            ColumnReader::BoolColumnReader(reader) => Storage::Boolean(Typed::new(reader)),
            ColumnReader::Int32ColumnReader(reader) => Storage::Int32(Typed::new(reader)),
            ColumnReader::Int64ColumnReader(reader) => Storage::Int64(Typed::new(reader)),
            ColumnReader::FloatColumnReader(reader) => Storage::Float(Typed::new(reader)),
            ColumnReader::DoubleColumnReader(reader) => Storage::Double(Typed::new(reader)),
            ColumnReader::ByteArrayColumnReader(reader) => Storage::Bytes(Typed::new(reader)),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                Storage::FixedBytes(Typed::new(reader))
            }
            ColumnReader::Int96ColumnReader(reader) => Storage::Int96(Typed::new(reader)),
        };
        Ok(Self { storage, meaning, levels: Vec::new() })
    }

    /// Decodes the next `rows`.
    pub fn read(&mut self, rows: usize) -> Result<()> {
        let levels = &mut self.levels;
        levels.clear();
        let is_whole = match &mut self.storage {
            Storage::Boolean(typed) => typed.read(rows, levels),
            Storage::Int32(typed) => typed.read(rows, levels),
            Storage::Int64(typed) => typed.read(rows, levels),
            Storage::Int96(typed) => typed.read(rows, levels),
            Storage::Float(typed) => typed.read(rows, levels),
            Storage::Double(typed) => typed.read(rows, levels),
            Storage::Bytes(typed) => typed.read(rows, levels),
            Storage::FixedBytes(typed) => typed.read(rows, levels),
        }?;
        let too_few = || ParquetError::General("a column has too few rows".into());
        is_whole.then_some(()).ok_or_else(too_few)
    }

    /// The float for a short decimal, without the way through its text.
    #[inline]
    pub fn short_decimal(&self, row: usize) -> Option<f64> {
        let Meaning::Decimal { scale: scale @ 1..=15 } = self.meaning else { return None };
        let digits = match &self.storage {
            _ if self.levels.get(row).is_some_and(|&level| level != 1) => return None,
            Storage::Int32(typed) => typed.values[row].into(),
            Storage::Int64(typed) => typed.values[row],
            _ => return None,
        };
        (digits.unsigned_abs() < 10u64.pow(f64::DIGITS))
            .then(|| digits as f64 / 10u64.pow(scale as u32) as f64)
    }

    /// The value of a decoded row.
    #[inline(always)]
    pub fn get(&self, row: usize) -> Value<'_> {
        let meaning = self.meaning;
        match &self.storage {
            _ if self.levels.get(row).is_some_and(|&level| level != 1) => Value::Null,
            Storage::Boolean(typed) => Value::Boolean(typed.values[row]),
            Storage::Int32(typed) => {
                meaning.of_integer(typed.values[row].into(), (typed.values[row] as u32).into())
            }
            Storage::Int64(typed) => {
                meaning.of_integer(typed.values[row], typed.values[row] as u64)
            }
            Storage::Int96(typed) => {
                let (micros, rest) = (typed.values[row].to_micros(), typed.values[row].to_nanos());
                let nanos = i128::from(micros) * 1000
                    + i128::from(rest.wrapping_sub(micros.wrapping_mul(1000)));
                Value::Time(Some(Scalar::Timestamp { nanos, is_utc: false }))
            }
            Storage::Float(typed) => Value::Float(typed.values[row].into(), FloatWidth::Single),
            Storage::Double(typed) => Value::Float(typed.values[row], FloatWidth::Double),
            Storage::Bytes(typed) => meaning.of_bytes(typed.values[row].data()),
            Storage::FixedBytes(typed) => meaning.of_bytes(typed.values[row].data()),
        }
    }
}
