//! Builds Arrow arrays from cells, and Python lists from those.

use arrow_array::ArrayRef;
use arrow_array::builder::{
    BooleanBuilder, Date32Builder, Float64Builder, Int64Builder, StringBuilder, UInt64Builder,
};
use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_schema::{DataType, TimeUnit};
use kwalk::Cell;
use pyo3::prelude::*;
use pyo3::types::PyList;
use std::sync::Arc;

pub enum Builder {
    /// Integers, and times that count ticks.
    Signed(Int64Builder, DataType),
    Unsigned(UInt64Builder),
    Float(Float64Builder),
    Boolean(BooleanBuilder),
    Date(Date32Builder),
    Text(StringBuilder),
}

impl Builder {
    pub fn new(data_type: &DataType, rows: usize) -> Self {
        match data_type {
            DataType::UInt64 => Self::Unsigned(UInt64Builder::with_capacity(rows)),
            DataType::Float64 => Self::Float(Float64Builder::with_capacity(rows)),
            DataType::Boolean => Self::Boolean(BooleanBuilder::with_capacity(rows)),
            DataType::Date32 => Self::Date(Date32Builder::with_capacity(rows)),
            DataType::Utf8 => Self::Text(StringBuilder::with_capacity(rows, 0)),
            other => Self::Signed(Int64Builder::with_capacity(rows), other.clone()),
        }
    }

    /// Returns the bytes of text that were added.
    pub fn push(&mut self, cell: &Cell<'_>) -> usize {
        match (self, *cell) {
            (
                Self::Signed(to, _),
                Cell::Signed(value) | Cell::Time(value) | Cell::Timestamp { ticks: value, .. },
            ) => to.append_value(value),
            (Self::Signed(to, _), Cell::Unsigned(value)) => to.append_value(value as i64),
            (Self::Unsigned(to), Cell::Unsigned(value)) => to.append_value(value),
            (Self::Float(to), Cell::Float(value)) => to.append_value(value),
            (Self::Boolean(to), Cell::Boolean(value)) => to.append_value(value),
            (Self::Date(to), Cell::Date(value)) => to.append_value(value),
            (Self::Text(to), Cell::String(value)) => to.append_value(value),
            (Self::Signed(to, _), _) => to.append_null(),
            (Self::Unsigned(to), _) => to.append_null(),
            (Self::Float(to), _) => to.append_null(),
            (Self::Boolean(to), _) => to.append_null(),
            (Self::Date(to), _) => to.append_null(),
            (Self::Text(to), _) => to.append_null(),
        }
        if let Cell::String(text) = cell { text.len() } else { 0 }
    }

    pub fn finish(self) -> ArrayRef {
        match self {
            Self::Signed(mut values, DataType::Time64(_)) => {
                Arc::new(values.finish().reinterpret_cast::<Time64MicrosecondType>())
            }
            Self::Signed(mut values, DataType::Timestamp(TimeUnit::Nanosecond, zone)) => Arc::new(
                values
                    .finish()
                    .reinterpret_cast::<TimestampNanosecondType>()
                    .with_timezone_opt(zone),
            ),
            Self::Signed(mut values, DataType::Timestamp(_, zone)) => Arc::new(
                values
                    .finish()
                    .reinterpret_cast::<TimestampMicrosecondType>()
                    .with_timezone_opt(zone),
            ),
            Self::Signed(mut values, _) => Arc::new(values.finish()),
            Self::Unsigned(mut values) => Arc::new(values.finish()),
            Self::Float(mut values) => Arc::new(values.finish()),
            Self::Boolean(mut values) => Arc::new(values.finish()),
            Self::Date(mut values) => Arc::new(values.finish()),
            Self::Text(mut values) => Arc::new(values.finish()),
        }
    }
}

/// Python's own times end at microseconds.
pub fn list<'py>(py: Python<'py>, column: &ArrayRef) -> PyResult<Bound<'py, PyList>> {
    let times = |function, counts: Bound<'py, PyList>| {
        Ok(py.import("kwalk._times")?.call_method1(function, (counts,))?.cast_into()?)
    };
    match column.data_type() {
        DataType::Int64 => PyList::new(py, column.as_primitive::<Int64Type>()),
        DataType::UInt64 => PyList::new(py, column.as_primitive::<UInt64Type>()),
        DataType::Float64 => PyList::new(py, column.as_primitive::<Float64Type>()),
        DataType::Boolean => PyList::new(py, column.as_boolean()),
        DataType::Date32 => times("dates", PyList::new(py, column.as_primitive::<Date32Type>())?),
        DataType::Time64(_) => {
            times("times", PyList::new(py, column.as_primitive::<Time64MicrosecondType>())?)
        }
        DataType::Timestamp(unit, zone) => {
            let micros = match unit {
                TimeUnit::Nanosecond => column
                    .as_primitive::<TimestampNanosecondType>()
                    .unary(|nanos| nanos.div_euclid(1000)),
                _ => column.as_primitive::<TimestampMicrosecondType>().clone(),
            };
            times(if zone.is_some() { "instants" } else { "datetimes" }, PyList::new(py, &micros)?)
        }
        _ => PyList::new(py, column.as_string::<i32>()),
    }
}
