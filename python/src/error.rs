//! The engine's errors as Python exceptions.

use kwalk::{Error, ErrorKind};
use pyo3::prelude::*;

/// The exception that `kwalk._errors` has for the error's kind.
pub fn exception(error: Error) -> PyErr {
    if let Some(kind) = error.io_kind() {
        return std::io::Error::new(kind, error.to_string()).into();
    }
    Python::attach(|py| {
        let arguments = (format!("{:?}", error.kind()), error.to_string());
        let made = py.import("kwalk._errors")?.call_method1("from_engine", arguments)?;
        Ok(PyErr::from_value(made))
    })
    .unwrap_or_else(|failure| failure)
}

/// The exception for an argument that cannot be used.
pub fn invalid(message: impl Into<String>) -> PyErr {
    exception(Error::new(ErrorKind::InvalidArgument, message))
}

/// An option's word, read as the command reads it.
pub fn parse<T: std::str::FromStr<Err = Error>>(word: &str) -> PyResult<T> {
    word.parse().map_err(exception)
}
