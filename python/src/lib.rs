//! The native part of the Python package, `kwalk._native`. Its interface is private: the Python
//! code beside it gives the signatures, defaults and documentation that users see.

#![cfg(feature = "extension")]

mod algorithms;
mod arrays;
mod budget;
mod call;
mod capsule;
mod cells;
mod choice;
mod cursor;
mod error;
mod graph;
mod ids;
mod import;
mod input;
mod process;
mod reader;
mod rows;
mod table;
mod update;
mod views;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        algorithms::run_algorithm,
        budget::{Budget, Reserved},
        graph::{Graph, is_store},
        input::{Chunk, Stream, is_data_name},
        process::note_process,
        reader::{Reader, reader},
        table::Table,
        update::{Transaction, column, columns, compact, refresh, transaction, update, verify},
        views::{around, direction, filter, has_parallel_edges},
        views::{largest_component, listing, save_as, weighted_by},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyo3::pyfunction]
    fn run_command(py: pyo3::Python<'_>, arguments: Vec<std::ffi::OsString>) -> u8 {
        py.detach(|| kwalk_cli::run(arguments))
    }
}
