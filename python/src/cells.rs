//! Columns of Arrow arrays and of Python objects, behind one interface.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, types::*};
use arrow_schema::{DataType, TimeUnit};
use kwalk::unstable::typed::{FloatWidth, Origin, Value};
use kwalk::{ColumnKind, Id, Scalar};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyFloat, PyInt, PyString};

/// The extension types of Arrow whose cells are what their storage holds, or are UUIDs.
const KNOWN_EXTENSIONS: [&str; 2] = ["arrow.json", "arrow.uuid"];

pub type Column = Box<dyn Cells>;

pub trait Cells: Send + Sync {
    fn get(&self, row: usize) -> Value<'_>;

    /// The kind of kept column that its type calls for, if it has a type.
    fn kind(&self) -> Option<ColumnKind> {
        None
    }
}

impl Cells for Vec<Value<'static>> {
    fn get(&self, row: usize) -> Value<'_> {
        self[row].clone()
    }
}

struct Typed<A, F>(A, F);

impl<A: Array, F: Fn(&A, usize) -> Value<'_> + Send + Sync> Cells for Typed<A, F> {
    fn get(&self, row: usize) -> Value<'_> {
        if self.0.is_null(row) { Value::Null } else { self.1(&self.0, row) }
    }

    fn kind(&self) -> Option<ColumnKind> {
        kind_of(self.0.data_type())
    }
}

struct Range {
    start: i64,
    step: i64,
    first_row: u64,
}

impl Cells for Range {
    fn get(&self, row: usize) -> Value<'_> {
        Origin::in_range(self.start, self.step, self.first_row + row as u64)
    }
}

struct Dictionary {
    keys: Column,
    values: Column,
    value_count: usize,
}

impl Cells for Dictionary {
    fn get(&self, row: usize) -> Value<'_> {
        match self.keys.get(row) {
            // pandas marks a missing category with the key -1.
            Value::Integer(key) if (0..self.value_count as i128).contains(&key) => {
                self.values.get(key as usize)
            }
            _ => Value::Null,
        }
    }

    fn kind(&self) -> Option<ColumnKind> {
        self.values.kind()
    }
}

fn kind_of(data_type: &DataType) -> Option<ColumnKind> {
    Some(match data_type {
        DataType::Null => return None,
        DataType::Boolean => ColumnKind::Boolean,
        DataType::UInt64 => ColumnKind::Unsigned,
        DataType::Decimal32(_, 0) | DataType::Decimal64(_, 0) | DataType::Decimal128(_, 0) => {
            ColumnKind::Signed
        }
        DataType::Date32 | DataType::Date64 => ColumnKind::Date,
        DataType::Time32(_) | DataType::Time64(_) => ColumnKind::Time,
        DataType::Timestamp(unit, zone) => ColumnKind::Timestamp {
            has_nanos: *unit == TimeUnit::Nanosecond,
            is_utc: zone.is_some(),
        },
        other if other.is_integer() => ColumnKind::Signed,
        other if other.is_numeric() => ColumnKind::Float,
        _ => ColumnKind::String,
    })
}

fn typed<A: Array + Clone + 'static>(
    array: &A,
    get: impl Fn(&A, usize) -> Value<'_> + Send + Sync + 'static,
) -> Column {
    Box::new(Typed(array.clone(), get))
}

fn integers<T: ArrowPrimitiveType<Native: Into<i128>>>(array: &dyn Array) -> Column {
    typed(array.as_primitive::<T>(), |array, row| Value::Integer(array.value(row).into()))
}

fn floats<T: ArrowPrimitiveType<Native: Into<f64>>>(
    array: &dyn Array,
    width: FloatWidth,
) -> Column {
    typed(array.as_primitive::<T>(), move |array, row| Value::Float(array.value(row).into(), width))
}

fn decimals<T: ArrowPrimitiveType<Native: Into<i128>>>(array: &dyn Array, scale: i8) -> Column {
    typed(array.as_primitive::<T>(), move |array, row| {
        Value::narrow_decimal(array.value(row).into(), scale.into())
    })
}

fn times<T: ArrowPrimitiveType<Native: Into<i64>>>(array: &dyn Array, tick_nanos: i128) -> Column {
    let kind = kind_of(array.data_type()).unwrap_or(ColumnKind::Time);
    typed(array.as_primitive::<T>(), move |array, row| {
        Value::time(kind, array.value(row).into(), tick_nanos)
    })
}

fn text(text: &(impl AsRef<[u8]> + ?Sized)) -> Value<'_> {
    Value::Text(text.as_ref().into())
}

/// The cells of a pandas range, from `first_row` on.
pub fn from_range(start: i64, step: i64, first_row: u64) -> Column {
    Box::new(Range { start, step, first_row })
}

/// The cells of `array`, which is not copied. Its field may name an `extension` type.
pub fn from_arrow(array: &ArrayRef, extension: Option<&str>) -> Column {
    if let Some(name) = extension.filter(|name| !KNOWN_EXTENSIONS.contains(name)) {
        let name = name.to_owned();
        return typed(array, move |_, _| Value::Other(name.clone().into()));
    }
    match *array.data_type() {
        DataType::Int8 => integers::<Int8Type>(array),
        DataType::Int16 => integers::<Int16Type>(array),
        DataType::Int32 => integers::<Int32Type>(array),
        DataType::Int64 => integers::<Int64Type>(array),
        DataType::UInt8 => integers::<UInt8Type>(array),
        DataType::UInt16 => integers::<UInt16Type>(array),
        DataType::UInt32 => integers::<UInt32Type>(array),
        DataType::UInt64 => integers::<UInt64Type>(array),
        DataType::Float16 => floats::<Float16Type>(array, FloatWidth::Half),
        DataType::Float32 => floats::<Float32Type>(array, FloatWidth::Single),
        DataType::Float64 => floats::<Float64Type>(array, FloatWidth::Double),
        DataType::Decimal32(_, scale) => decimals::<Decimal32Type>(array, scale),
        DataType::Decimal64(_, scale) => decimals::<Decimal64Type>(array, scale),
        DataType::Decimal128(_, scale) => decimals::<Decimal128Type>(array, scale),
        DataType::Decimal256(_, scale) => {
            let array = array.as_primitive::<Decimal256Type>();
            typed(array, move |all, row| match all.value(row).to_i128() {
                Some(digits) => Value::narrow_decimal(digits, scale.into()),
                None => Value::decimal(all.value(row), scale.into()),
            })
        }
        DataType::Boolean => typed(array.as_boolean(), |all, row| Value::Boolean(all.value(row))),
        DataType::Utf8 => typed(array.as_string::<i32>(), |all, row| text(all.value(row))),
        DataType::LargeUtf8 => typed(array.as_string::<i64>(), |all, row| text(all.value(row))),
        DataType::Utf8View => typed(array.as_string_view(), |all, row| text(all.value(row))),
        DataType::Binary => typed(array.as_binary::<i32>(), |all, row| text(all.value(row))),
        DataType::LargeBinary => typed(array.as_binary::<i64>(), |all, row| text(all.value(row))),
        DataType::BinaryView => typed(array.as_binary_view(), |all, row| text(all.value(row))),
        DataType::FixedSizeBinary(_) => {
            let is_uuid = extension == Some("arrow.uuid");
            typed(array.as_fixed_size_binary(), move |all, row| match all.value(row).try_into() {
                Ok(bytes) if is_uuid => Value::uuid(bytes),
                _ => text(all.value(row)),
            })
        }
        DataType::Dictionary(..) => {
            let array = array.as_any_dictionary();
            Box::new(Dictionary {
                keys: from_arrow(&array.keys().slice(0, array.len()), None),
                values: from_arrow(array.values(), None),
                value_count: array.values().len(),
            })
        }
        DataType::Date32 => times::<Date32Type>(array, ColumnKind::Date.unit_nanos()),
        DataType::Date64 => times::<Date64Type>(array, 1_000_000),
        DataType::Time32(TimeUnit::Second) => times::<Time32SecondType>(array, 1_000_000_000),
        DataType::Time32(TimeUnit::Millisecond) => times::<Time32MillisecondType>(array, 1_000_000),
        DataType::Time64(TimeUnit::Microsecond) => times::<Time64MicrosecondType>(array, 1000),
        DataType::Time64(TimeUnit::Nanosecond) => times::<Time64NanosecondType>(array, 1),
        DataType::Timestamp(TimeUnit::Second, _) => {
            times::<TimestampSecondType>(array, 1_000_000_000)
        }
        DataType::Timestamp(TimeUnit::Millisecond, _) => {
            times::<TimestampMillisecondType>(array, 1_000_000)
        }
        DataType::Timestamp(TimeUnit::Microsecond, _) => {
            times::<TimestampMicrosecondType>(array, 1000)
        }
        DataType::Timestamp(TimeUnit::Nanosecond, _) => times::<TimestampNanosecondType>(array, 1),
        DataType::Null => typed(array, |_, _| Value::Null),
        ref other if other.is_temporal() => typed(array, |_, _| Value::Time(None)),
        _ => typed(array, |all, _| Value::Other(all.data_type().to_string().into())),
    }
}

/// The cell that a Python or NumPy scalar stands for.
pub fn from_python(object: &Bound<'_, PyAny>) -> PyResult<Value<'static>> {
    let owned = |bytes: &[u8]| Value::Text(bytes.to_vec().into());
    Ok(if object.is_none() {
        Value::Null
    } else if let Ok(text) = object.cast::<PyString>() {
        let broken = Value::Other("str with lone surrogates".into());
        text.to_str().map_or(broken, |text| owned(text.as_bytes()))
    } else if let Ok(truth) = object.cast::<PyBool>() {
        Value::Boolean(truth.is_true())
    } else if let Ok(float) = object.cast::<PyFloat>() {
        Value::Float(float.value(), FloatWidth::Double)
    } else if let Ok(integer) =
        object.extract::<i64>().map(i128::from).or_else(|_| object.extract())
    {
        Value::Integer(integer)
    } else if let Ok(bytes) = object.cast::<PyBytes>() {
        owned(bytes.as_bytes())
    } else if object.is_instance_of::<PyInt>() {
        Value::decimal(object.str()?, 0)
    } else {
        from_library_type(object)?
    })
}

/// Goes by the type's name, so that no module has to be imported.
fn from_library_type(object: &Bound<'_, PyAny>) -> PyResult<Value<'static>> {
    let name = object.get_type().name()?;
    let float = |width| object.extract().map(|float| Value::Float(float, width));
    Ok(match name.to_str()? {
        "NAType" | "NaTType" => Value::Null,
        "bool" | "bool_" => Value::Boolean(object.is_truthy()?),
        "float16" => float(FloatWidth::Half)?,
        "float32" => float(FloatWidth::Single)?,
        "UUID" => Value::Text(object.str()?.to_string().into_bytes().into()),
        "Decimal" if object.call_method0("is_finite")?.is_truthy()? => {
            Value::Decimal(object.call_method1("__format__", ("f",))?.extract()?)
        }
        "date" | "datetime" | "datetime64" | "time" | "Timestamp" => {
            match object.str()?.to_str()? {
                "NaT" => Value::Null,
                text => Value::Time(Scalar::from_iso(text)),
            }
        }
        "timedelta" | "timedelta64" | "Timedelta" => Value::Time(None),
        name => float(FloatWidth::Double).unwrap_or_else(|_| Value::Other(name.to_owned().into())),
    })
}

/// The id that an argument names.
pub fn id(given: &Bound<'_, PyAny>) -> PyResult<Id<'static>> {
    let id = match from_python(given)? {
        Value::Text(text) => String::from_utf8(text.into_owned()).ok().map(Id::from),
        other => other
            .integer()
            .map(Id::Integer)
            .or_else(|_| other.text_id().map(|id| id.into_owned().into()))
            .ok(),
    };
    id.ok_or_else(|| {
        PyTypeError::new_err(format!("an id is an integer or a string, not {given:?}"))
    })
}

/// The values of a condition's parameters, from pairs of a name and an object.
pub fn parameters(given: &Bound<'_, PyAny>) -> PyResult<Vec<(String, Scalar<'static>)>> {
    let parameter =
        |(name, object): (String, Bound<'_, PyAny>)| match from_python(&object)?.scalar() {
            Ok(value) => Ok((name, value.into_owned())),
            Err(_) => Err(PyTypeError::new_err(format!(
                "${name} is a number, a flag, a string, a date or a time, not {object:?}"
            ))),
        };
    given.extract::<Vec<_>>()?.into_iter().map(parameter).collect()
}
