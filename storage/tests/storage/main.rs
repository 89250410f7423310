//! The storage crate against naive models.

mod failure;
mod import;
mod model;
mod sort;
mod support;
mod tables;
