//! Reads the options of `Graph.read` and `Graph.open`, which arrive as dictionaries.

use crate::call::{Caller, Calls};
use crate::error::{exception, invalid, parse};
use crate::input;
use crate::rows::{Ids, Rows};
use kwalk::{Duplicates, Import, Options, ReadIds};
use pyo3::prelude::*;
use pyo3::types::PyIterator;
use std::path::PathBuf;
use std::sync::Arc;

const LEAST_BUDGET_BYTES: u64 = 1 << 20;
/// Covers the library's own code once resident, and the batches on their way to and from Python.
const MAX_HOST_BYTES: u64 = 16 << 20;

/// What a graph may use.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Resources {
    memory: Option<String>,
    threads: Option<i64>,
    temp_dir: Option<PathBuf>,
    io: String,
}

impl Resources {
    pub fn options(self, calls: &Arc<Calls>) -> PyResult<Options> {
        let memory =
            self.memory.as_deref().map(kwalk::parse_size).transpose().map_err(exception)?;
        let memory_bytes = memory.unwrap_or_else(Options::default_memory);
        let spare_bytes = memory_bytes.saturating_sub(LEAST_BUDGET_BYTES);
        let mut options = (Options::new().memory(memory_bytes))
            .host_memory((spare_bytes / 8).min(MAX_HOST_BYTES))
            .io(parse(&self.io)?)
            .observer(calls.clone());
        if let Some(threads) = self.threads {
            if threads < 1 {
                return Err(invalid(format!("threads must be at least 1, not {threads}")));
            }
            options = options.threads(threads as usize);
        }
        Ok(self.temp_dir.into_iter().fold(options, Options::temp_dir))
    }
}

/// The options that hold for any source.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Meaning {
    store: Option<PathBuf>,
    force: bool,
    directed: Option<bool>,
    duplicates: String,
    ids: String,
}

impl Meaning {
    fn apply<'a>(&self, import: Import<'a>, duplicates: Duplicates) -> Import<'a> {
        let import =
            self.store.iter().fold(import.duplicates(duplicates).force(self.force), Import::store);
        self.directed.into_iter().fold(import, Import::directed)
    }
}

/// Files, and how to read them.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Files<'py> {
    paths: Vec<PathBuf>,
    vertices: Option<PathBuf>,
    labels: Option<PathBuf>,
    format: String,
    columns: Option<Bound<'py, PyAny>>,
    header: Option<bool>,
}

impl Files<'_> {
    pub fn import(self, meaning: &Meaning) -> PyResult<Import<'static>> {
        let columns = self.columns.as_ref().map(input::columns).transpose()?;
        let import =
            Import::files(self.paths).format(parse(&self.format)?).ids(parse(&meaning.ids)?);
        let import = self.vertices.into_iter().fold(import, Import::vertices_file);
        let import = self.labels.into_iter().fold(import, Import::labels_file);
        let import = columns.into_iter().fold(import, Import::columns);
        let import = self.header.into_iter().fold(import, Import::header);
        Ok(meaning.apply(import, parse(&meaning.duplicates)?))
    }
}

/// Iterators of chunks: the edges, the vertices and the labels.
pub struct Tables {
    chunks: [Arc<Py<PyIterator>>; 3],
    ids: Ids,
    duplicates: Duplicates,
    meaning: Meaning,
}

impl Tables {
    pub fn new(chunks: [Py<PyIterator>; 3], meaning: Meaning) -> PyResult<Self> {
        let ids = Ids::new(parse::<ReadIds>(&meaning.ids)?);
        Ok(Self {
            chunks: chunks.map(Arc::new),
            ids,
            duplicates: parse(&meaning.duplicates)?,
            meaning,
        })
    }

    pub fn import<'a>(&'a self, caller: &'a Caller) -> Import<'a> {
        let [edges, vertices, labels] = &self.chunks;
        let rows = |table, chunks| Rows::new(table, chunks, caller, &self.ids);
        let import = Import::try_edges(rows("edges", edges).edges())
            .vertices(rows("vertices", vertices).vertices())
            .labels(rows("labels", labels).labels());
        self.meaning.apply(import, self.duplicates)
    }
}
