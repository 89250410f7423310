//! The storage crate against naive models.

mod import;
mod model;
mod support;
