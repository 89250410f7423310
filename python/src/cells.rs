//! Columns of Arrow arrays and of Python objects, behind one interface.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, types::*};
use arrow_schema::DataType;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyString};
use std::borrow::Cow;

/// A cell of the user's table.
#[derive(Clone)]
pub enum Value<'a> {
    Null,
    Integer(i128),
    /// With the number of bits that its type has for whole numbers.
    Float(f64, u32),
    /// The digits, and how many of them follow the point.
    Decimal(i128, i8),
    Boolean(bool),
    Text(Cow<'a, str>),
    /// A description of what is neither a number nor a string.
    Other(Cow<'a, str>),
}

pub type Column = Box<dyn Cells>;

pub trait Cells: Send + Sync {
    fn get(&self, row: usize) -> Value<'_>;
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

fn floats<T: ArrowPrimitiveType<Native: Into<f64>>>(array: &dyn Array, bits: u32) -> Column {
    typed(array.as_primitive::<T>(), move |array, row| Value::Float(array.value(row).into(), bits))
}

fn decimals<T: ArrowPrimitiveType<Native: Into<i128>>>(array: &dyn Array, scale: i8) -> Column {
    typed(array.as_primitive::<T>(), move |array, row| {
        Value::Decimal(array.value(row).into(), scale)
    })
}

fn text(text: &str) -> Value<'_> {
    Value::Text(text.into())
}

fn bytes(bytes: &[u8]) -> Value<'_> {
    str::from_utf8(bytes).map_or(Value::Other("bytes that are not UTF-8".into()), text)
}

fn uuid(bytes: &[u8]) -> Value<'_> {
    let hex = format!("{:032x}", bytes.iter().fold(0, |all, &byte| all << 8 | u128::from(byte)));
    Value::Text([&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-").into())
}

/// The cells of `array`, which is not copied.
pub fn from_arrow(array: &ArrayRef) -> Column {
    match *array.data_type() {
        DataType::Int8 => integers::<Int8Type>(array),
        DataType::Int16 => integers::<Int16Type>(array),
        DataType::Int32 => integers::<Int32Type>(array),
        DataType::Int64 => integers::<Int64Type>(array),
        DataType::UInt8 => integers::<UInt8Type>(array),
        DataType::UInt16 => integers::<UInt16Type>(array),
        DataType::UInt32 => integers::<UInt32Type>(array),
        DataType::UInt64 => integers::<UInt64Type>(array),
        DataType::Float16 => floats::<Float16Type>(array, 11),
        DataType::Float32 => floats::<Float32Type>(array, f32::MANTISSA_DIGITS),
        DataType::Float64 => floats::<Float64Type>(array, f64::MANTISSA_DIGITS),
        DataType::Decimal32(_, scale) => decimals::<Decimal32Type>(array, scale),
        DataType::Decimal64(_, scale) => decimals::<Decimal64Type>(array, scale),
        DataType::Decimal128(_, scale) => decimals::<Decimal128Type>(array, scale),
        DataType::Boolean => typed(array.as_boolean(), |all, row| Value::Boolean(all.value(row))),
        DataType::Utf8 => typed(array.as_string::<i32>(), |all, row| text(all.value(row))),
        DataType::LargeUtf8 => typed(array.as_string::<i64>(), |all, row| text(all.value(row))),
        DataType::Utf8View => typed(array.as_string_view(), |all, row| text(all.value(row))),
        DataType::Binary => typed(array.as_binary::<i32>(), |all, row| bytes(all.value(row))),
        DataType::LargeBinary => typed(array.as_binary::<i64>(), |all, row| bytes(all.value(row))),
        DataType::BinaryView => typed(array.as_binary_view(), |all, row| bytes(all.value(row))),
        DataType::FixedSizeBinary(16) => {
            typed(array.as_fixed_size_binary(), |all, row| uuid(all.value(row)))
        }
        DataType::Dictionary(..) => {
            let array = array.as_any_dictionary();
            Box::new(Dictionary {
                keys: from_arrow(&array.keys().slice(0, array.len())),
                values: from_arrow(array.values()),
                value_count: array.values().len(),
            })
        }
        DataType::Null => typed(array, |_, _| Value::Null),
        _ => typed(array, |all, _| Value::Other(format!("of type {}", all.data_type()).into())),
    }
}

/// The cell that a Python or NumPy scalar stands for.
pub fn from_python(object: &Bound<'_, PyAny>) -> PyResult<Value<'static>> {
    Ok(if object.is_none() {
        Value::Null
    } else if let Ok(text) = object.cast::<PyString>() {
        let broken = Value::Other("a string that is not valid Unicode".into());
        text.to_str().map_or(broken, |text| Value::Text(text.to_owned().into()))
    } else if let Ok(truth) = object.cast::<PyBool>() {
        Value::Boolean(truth.is_true())
    } else if let Ok(float) = object.cast::<PyFloat>() {
        Value::Float(float.value(), f64::MANTISSA_DIGITS)
    } else if let Ok(integer) =
        object.extract::<i64>().map(i128::from).or_else(|_| object.extract())
    {
        Value::Integer(integer)
    } else if let Ok(float) = object.extract::<f64>() {
        other_number(object, float)?
    } else {
        match object.get_type().name()?.to_str()? {
            "UUID" => Value::Text(object.str()?.to_string().into()),
            name => Value::Other(format!("of type {name}").into()),
        }
    })
}

/// One of NumPy's narrow floats, or an exact number such as a `Decimal`, that is near `float`.
fn other_number(object: &Bound<'_, PyAny>, float: f64) -> PyResult<Value<'static>> {
    if object.hasattr("dtype")? {
        return Ok(Value::Float(float, f32::MANTISSA_DIGITS));
    }
    Ok(match object.call_method0("as_integer_ratio").and_then(|ratio| ratio.extract()) {
        Ok((whole, 1)) => Value::Integer(whole),
        _ => Value::Float(float, f64::MANTISSA_DIGITS),
    })
}
