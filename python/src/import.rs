//! Reads the options of `Graph.read` and `Graph.open`, which arrive as dictionaries.

use crate::budget::Budget;
use crate::call::{Caller, Calls};
use crate::choice::Kind;
use crate::error::{exception, invalid, parse};
use crate::input;
use crate::rows::Reading;
use kwalk::unstable::{ReadOptions, WeightUse};
use kwalk::{Duplicates, Import, Keep, Options, Result};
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
    budget: Option<Py<Budget>>,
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
            .host_memory(
                (spare_bytes / 8).min(MAX_HOST_BYTES) + kwalk_cli::limit_code(memory_bytes),
            )
            .io(parse(&self.io)?)
            .observer(calls.clone());
        if let Some(threads) = self.threads {
            if threads < 1 {
                return Err(invalid(format!("threads must be at least 1, not {threads}")));
            }
            options = options.threads(threads as usize);
        }
        if let Some(shared) = &self.budget {
            options = options.budget(shared.get().shared()?);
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
    #[pyo3(from_py_with = rule)]
    duplicates: Option<Duplicates>,
    /// Repeated edges add up, unless `duplicates` is given.
    sums_repeats: bool,
    ids: String,
    #[pyo3(from_py_with = keep)]
    keep: Keep,
    #[pyo3(from_py_with = keep)]
    keep_vertex: Keep,
    bipartite: Option<bool>,
}

/// Nothing, a text as on the command line, or a sequence of names.
fn keep(given: &Bound<'_, PyAny>) -> PyResult<Keep> {
    match given.extract::<Option<String>>() {
        Ok(text) => Ok(text.as_deref().map(parse).transpose()?.unwrap_or_default()),
        Err(_) => given.try_iter()?.try_fold(Keep::default(), |keep, name| {
            Ok(keep.with_typed_name(&name?.extract::<String>()?))
        }),
    }
}

fn rule(word: &Bound<'_, PyAny>) -> PyResult<Option<Duplicates>> {
    word.extract::<Option<String>>()?.as_deref().map(parse).transpose()
}

impl Meaning {
    fn apply<'a>(&self, import: Import<'a>) -> Import<'a> {
        let import = self.store.iter().fold(import.force(self.force), Import::store);
        let import = self.duplicates.into_iter().fold(import, Import::duplicates);
        let import =
            if self.sums_repeats { import.default_duplicates(Duplicates::Sum) } else { import };
        let import = self.bipartite.into_iter().fold(import, Import::bipartite);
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
        Ok(meaning
            .apply(import)
            .keep(meaning.keep.clone())
            .keep_vertex(meaning.keep_vertex.clone()))
    }
}

/// Iterators of tables: of the edges, the vertices and the labels.
pub struct Tables {
    tables: [Arc<Py<PyIterator>>; 3],
    reading: Reading,
    meaning: Meaning,
}

impl Tables {
    pub fn new(
        tables: [Py<PyIterator>; 3],
        columns: Option<Bound<'_, PyAny>>,
        meaning: Meaning,
    ) -> PyResult<Self> {
        let columns = columns.as_ref().map(input::columns).transpose()?;
        let (keep, keep_vertex, bipartite) =
            (meaning.keep.clone(), meaning.keep_vertex.clone(), meaning.bipartite);
        let options = ReadOptions {
            columns,
            ids: parse(&meaning.ids)?,
            keep,
            keep_vertex,
            bipartite,
            ..ReadOptions::default()
        };
        let reading = Reading::new(options, meaning.directed == Some(true));
        Ok(Self { tables: tables.map(Arc::new), reading, meaning })
    }

    pub fn import<'a>(&'a self, caller: &'a Caller) -> Result<Import<'a>> {
        let (reading, [edges, vertices, labels]) = (&self.reading, self.tables.clone());
        let mut edges = reading.edges("edges", WeightUse::Unknown, edges, caller);
        let (edge_columns, start) = (edges.kept(None)?, edges.start()?);
        let list = |name, kind, tables| {
            reading.list(name, kind, tables, caller).beside(start.layout.as_ref())
        };
        let mut vertices = list("vertices", Kind::Vertices, vertices);
        let mut import = Import::try_edges(edges.edges())
            .edge_columns(edge_columns)
            .vertex_rows(vertices.kept(None)?, vertices.vertex_rows())
            .labels(list("labels", Kind::Labels, labels).labels())
            .table(start.layout, start.narrow_weight_bits);
        import = start.directed.into_iter().fold(import, Import::directed);
        Ok(self.meaning.apply(import))
    }
}
