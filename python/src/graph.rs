//! An open graph.

use crate::budget::stats_by_name;
use crate::call::{Calls, Listener};
use crate::error::exception;
use crate::import::{Files, Meaning, Resources, Tables};
use crate::process::ProcessBound;
use crate::table::output;
use kwalk::{IdKind, Result};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

/// A dictionary of the named fields of a struct.
macro_rules! fields {
    ($py:expr, $from:expr, $($field:ident),*) => {{
        let (fields, from) = (PyDict::new($py), $from);
        $(fields.set_item(stringify!($field), from.$field)?;)*
        fields
    }};
}

/// What a graph shares with its results.
pub struct Session {
    pub graph: kwalk::Graph,
    pub calls: Arc<Calls>,
    has_huge_ids: OnceLock<bool>,
}

impl Session {
    /// A session that stays on the graph's present version, as a result must.
    pub fn snapshot(&self) -> Arc<Self> {
        let (graph, calls) = (self.graph.snapshot(), self.calls.clone());
        Arc::new(Self { graph, calls, has_huge_ids: OnceLock::new() })
    }

    /// A session for the tables of a reader, which must not start a job to learn about its ids.
    pub fn knowing_ids(&self, has_huge_ids: bool) -> Arc<Self> {
        let (graph, calls) = (self.graph.snapshot(), self.calls.clone());
        Arc::new(Self { graph, calls, has_huge_ids: has_huge_ids.into() })
    }

    /// Whether an id is above `i64::MAX`.
    pub fn has_huge_ids(&self) -> Result<bool> {
        if let Some(&known) = self.has_huge_ids.get() {
            return Ok(known);
        }
        let (info, mut found) = (self.graph.info(), false);
        if info.ids == IdKind::Unsigned {
            let all = self.graph.job().map((), |_, ()| 0u8)?;
            all.for_each_in(info.vertices.saturating_sub(1).., |greatest, _| {
                found = greatest > i64::MAX.into();
                Ok(())
            })?;
        }
        Ok(*self.has_huge_ids.get_or_init(|| found))
    }
}

#[pyclass(frozen, module = "kwalk._native")]
pub struct Graph(ProcessBound<Arc<Session>>);

impl Graph {
    fn new(graph: kwalk::Graph, calls: Arc<Calls>) -> Self {
        Self(ProcessBound::new(Arc::new(Session { graph, calls, has_huge_ids: OnceLock::new() })))
    }

    /// The view that `make` gives, which shares this graph's calls.
    pub fn view(
        &self,
        py: Python<'_>,
        listener: &Listener,
        make: impl FnOnce(&kwalk::Graph) -> Result<kwalk::Graph> + Send,
    ) -> PyResult<Self> {
        Ok(Self::new(self.run(py, listener, make)?, self.session()?.calls.clone()))
    }

    pub fn session(&self) -> PyResult<&Arc<Session>> {
        self.0.get().map_err(exception)
    }

    pub fn run<R: Send>(
        &self,
        py: Python<'_>,
        listener: &Listener,
        work: impl FnOnce(&kwalk::Graph) -> Result<R> + Send,
    ) -> PyResult<R> {
        let session = self.session()?;
        session.calls.run(py, listener, |_| work(&session.graph))
    }
}

#[pymethods]
impl Graph {
    #[staticmethod]
    fn open(
        py: Python<'_>,
        listener: Listener,
        resources: Resources,
        store: PathBuf,
    ) -> PyResult<Self> {
        let calls = Arc::default();
        let options = resources.options(&calls)?;
        let graph = calls.run(py, &listener, |_| kwalk::Graph::open(store, &options))?;
        Ok(Self::new(graph, calls))
    }

    #[staticmethod]
    fn from_files(
        py: Python<'_>,
        listener: Listener,
        resources: Resources,
        meaning: Meaning,
        files: Files<'_>,
    ) -> PyResult<Self> {
        let calls = Arc::default();
        let (options, import) = (resources.options(&calls)?, files.import(&meaning)?);
        let graph = calls.run(py, &listener, |_| import.run(&options))?;
        Ok(Self::new(graph, calls))
    }

    #[staticmethod]
    fn from_tables(
        py: Python<'_>,
        listener: Listener,
        resources: Resources,
        meaning: Meaning,
        tables: [Py<PyIterator>; 3],
        columns: Option<Bound<'_, PyAny>>,
    ) -> PyResult<Self> {
        let calls = Arc::default();
        let (options, tables) =
            (resources.options(&calls)?, Tables::new(tables, columns, meaning)?);
        let graph = calls.run(py, &listener, |caller| tables.import(caller)?.run(&options))?;
        Ok(Self::new(graph, calls))
    }

    fn info<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let graph = &self.session()?.graph;
        let info = graph.info();
        let all = fields!(py, &info, vertices, edges, self_loops, directed, weighted, labelled);
        all.update(
            fields!(py, &info, store_bytes, partitions, format_version, version).as_mapping(),
        )?;
        all.set_item("ids", if info.ids == IdKind::String { "string" } else { "integer" })?;
        let merged = graph.import_report().map(|report| report.duplicates_merged);
        all.set_item("duplicates_merged", merged)?;
        all.set_item("sides", info.sides.map(|[first, second]| (first, second)))?;
        Ok(all)
    }

    fn usage<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let usage = self.session()?.graph.usage();
        let all = fields!(py, &usage, memory_budget_bytes, peak_memory_bytes, threads);
        all.update(fields!(py, &usage, bytes_read, bytes_written, supersteps).as_mapping())?;
        Ok(all)
    }

    fn pool_stats(&self) -> PyResult<BTreeMap<&'static str, u64>> {
        Ok(stats_by_name(self.session()?.graph.pool_stats()))
    }

    /// Leaves the store's log as the end of the graph would, which its results may put off.
    fn close_log(&self, py: Python<'_>) {
        if let Ok(session) = self.session() {
            py.detach(|| session.calls.run_unattended(|| session.graph.close_log()));
        }
    }

    fn export(
        &self,
        py: Python<'_>,
        listener: Listener,
        path: PathBuf,
        format: Option<&str>,
    ) -> PyResult<()> {
        let (export, format): (fn(&kwalk::Graph, &_) -> _, _) = match format {
            Some("adjacency") => (kwalk::Graph::export_adjacency, None),
            Some("graphml") => (kwalk::Graph::export_graphml, None),
            table => (kwalk::Graph::export, table),
        };
        let output = output(path, format)?;
        self.run(py, &listener, |graph| export(graph, &output))
    }

    /// The plan of what `work` does with the graph that it is given.
    fn explain(&self, work: &Bound<'_, PyAny>) -> PyResult<String> {
        let session = self.session()?;
        let mut outcome = Ok(());
        let plan = session.graph.explain(|planned| {
            outcome = work.call1((Self::new(planned.clone(), session.calls.clone()),)).map(drop);
            Ok(())
        });
        outcome.and(plan.map(|plan| plan.to_string()).map_err(exception))
    }
}

#[pyfunction]
pub fn is_store(path: PathBuf) -> bool {
    kwalk::Graph::is_store(path)
}
