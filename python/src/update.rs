//! The calls that change or check a store.

use crate::call::{Caller, Listener};
use crate::choice::Kind;
use crate::error::{exception, parse};
use crate::graph::Graph;
use crate::input;
use crate::process::ProcessBound;
use crate::reader::Reader;
use crate::rows::{Reading, Rows, until_failure};
use crate::table::Table;
use kwalk::unstable::{ReadOptions, WeightUse};
use kwalk::{ColumnKind, Error, ErrorKind, IdKind, Keep, ReadIds, Result, Update};
use parking_lot::Mutex;
use pyo3::prelude::*;
use pyo3::types::PyIterator;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

/// A batch. Files and iterators of tables come with the name of the argument that gave them.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Changes<'py> {
    files: Vec<(String, PathBuf)>,
    tables: Vec<(String, Py<PyIterator>)>,
    set_values: Vec<(String, Py<PyIterator>)>,
    save_columns: Vec<(String, Py<Table>)>,
    remove_columns: Vec<String>,
    duplicates: Option<String>,
    format: String,
    columns: Option<Bound<'py, PyAny>>,
    header: Option<bool>,
    if_version: Option<u64>,
}

/// An open transaction. It is absent once it has ended, and while a call is using it.
#[pyclass(frozen, module = "kwalk._native")]
pub struct Transaction {
    open: ProcessBound<Mutex<Option<kwalk::Transaction>>>,
    graph: Py<Graph>,
}

#[pyfunction]
pub fn transaction(graph: &Bound<'_, Graph>, listener: Listener) -> PyResult<Transaction> {
    let open = graph.get().run(graph.py(), &listener, kwalk::Graph::transaction)?;
    Ok(Transaction {
        open: ProcessBound::new(Mutex::new(Some(open))),
        graph: graph.clone().unbind(),
    })
}

impl Transaction {
    fn take(&self) -> Result<kwalk::Transaction> {
        self.open.get()?.lock().take().ok_or_else(ended)
    }
}

fn ended() -> Error {
    Error::new(ErrorKind::InvalidArgument, "the transaction has ended, or another call is using it")
}

#[pymethods]
impl Transaction {
    /// What it sees now, or what the graph has once it has ended.
    fn reader(&self) -> PyResult<Reader> {
        let (open, session) =
            (self.open.get().map_err(exception)?.lock(), self.graph.get().session()?);
        let reader = open.as_deref().cloned().map_or_else(|| session.graph.reader(), Ok);
        Ok(Reader::new(reader.map_err(exception)?, session))
    }

    fn update(&self, py: Python<'_>, listener: Listener, changes: Changes<'_>) -> PyResult<Report> {
        let mut open = self.take().map_err(exception)?;
        // It may have columns, or a kind of ids, that the graph does not have yet.
        let (like, place) = (open.as_graph(), self.open.get().map_err(exception)?);
        let outcome =
            apply(self.graph.bind(py), &like, listener, changes, |update| open.update(update));
        *place.lock() = Some(open);
        outcome
    }

    fn commit(&self, py: Python<'_>, listener: Listener) -> PyResult<u64> {
        self.graph.get().run(py, &listener, |_| self.take()?.commit())
    }

    fn roll_back(&self) {
        drop(self.take());
    }
}

type Report = BTreeMap<&'static str, u64>;

#[pyfunction]
pub fn update(
    graph: &Bound<'_, Graph>,
    listener: Listener,
    changes: Changes<'_>,
) -> PyResult<Report> {
    let own = &graph.get().session()?.graph;
    apply(graph, own, listener, changes, |update| own.update(update))
}

/// Reads `changes` for a graph that is `like` this one, and gives them to `commit`.
fn apply(
    graph: &Bound<'_, Graph>,
    like: &kwalk::Graph,
    listener: Listener,
    changes: Changes<'_>,
    commit: impl FnOnce(Update<'_>) -> Result<kwalk::UpdateReport> + Send,
) -> PyResult<Report> {
    let Changes { files, tables, set_values, save_columns, remove_columns, if_version, .. } =
        changes;
    let duplicates = changes.duplicates.as_deref().map(parse).transpose()?;
    let format = parse(&changes.format)?;
    let (columns, header) =
        (changes.columns.as_ref().map(input::columns).transpose()?, changes.header);
    let results = save_columns.iter().map(|(name, table)| Ok((name, table.get().rows()?)));
    let results: Vec<_> = results.collect::<PyResult<_>>()?;
    let session = graph.get().session()?;
    let report = session.calls.run(graph.py(), &listener, |caller| {
        let (ids, remembered) = (id_kind(like), like.table_layout());
        let options = ReadOptions {
            columns: columns.clone(),
            ids,
            remembered,
            is_update: true,
            keep: keep(&like.edge_columns(), true),
            keep_vertex: keep(&settable_columns(like), false),
            sides: like.info().sides,
            ..Default::default()
        };
        let reading = Reading::new(options, like.info().directed);
        let mut update =
            duplicates.into_iter().fold(Update::new().format(format), Update::duplicates);
        update = header
            .into_iter()
            .fold(columns.into_iter().fold(update, Update::columns), Update::header);
        update = files.into_iter().fold(update, with_file);
        for table in tables {
            update = with_table(update, table, like, caller, &reading)?;
        }
        update =
            results.into_iter().fold(update, |update, (name, rows)| update.save_table(name, rows));
        update = remove_columns.iter().fold(update, |update, name| update.remove_column(name));
        for (name, tables) in set_values {
            let rows = reading.list("set_values", Kind::Values, Arc::new(tables), caller);
            let kept = |column: &(String, _)| column.0 == name && !remove_columns.contains(&name);
            let kind = like.columns().into_iter().find(kept).map(|column| column.1);
            update = with_values(update, &name, kind, rows)?;
        }
        commit(if_version.into_iter().fold(update, Update::if_version))
    })?;
    Ok(BTreeMap::from([
        ("vertices_added", report.vertices_added),
        ("vertices_removed", report.vertices_removed),
        ("edges_added", report.edges_added),
        ("edges_removed", report.edges_removed),
        ("duplicates_merged", report.duplicates_merged),
        ("weights_set", report.weights_set),
        ("values_set", report.values_set),
        ("absent", report.absent),
    ]))
}

fn keep(columns: &[(String, ColumnKind)], are_required: bool) -> Keep {
    columns
        .iter()
        .fold(Keep::default(), |keep, (name, kind)| keep.with(name, Some(*kind), are_required))
}

/// The vertex columns that a table of vertices may have values for.
fn settable_columns(graph: &kwalk::Graph) -> Vec<(String, ColumnKind)> {
    graph.columns().into_iter().filter(|column| column.1 != ColumnKind::Vertex).collect()
}

fn id_kind(graph: &kwalk::Graph) -> ReadIds {
    match graph.info() {
        info if info.vertices == 0 => ReadIds::Auto,
        info if info.ids == IdKind::String => ReadIds::String,
        _ => ReadIds::Integer,
    }
}

fn with_file(update: Update<'_>, (argument, path): (String, PathBuf)) -> Update<'_> {
    match &*argument {
        "add_edges" => update.add_edges_file(path),
        "remove_edges" => update.remove_edges_file(path),
        "set_weights" => update.set_weights_file(path),
        "add_vertices" => update.add_vertices_file(path),
        _ => update.remove_vertices_file(path),
    }
}

fn with_table<'a>(
    update: Update<'a>,
    (argument, tables): (String, Py<PyIterator>),
    graph: &kwalk::Graph,
    caller: &'a Caller,
    reading: &'a Reading,
) -> Result<Update<'a>> {
    let tables = Arc::new(tables);
    let edges = |name, weights| reading.edges(name, weights, tables.clone(), caller);
    let vertices = |name| reading.list(name, Kind::Vertices, tables.clone(), caller);
    Ok(match &*argument {
        "add_edges" => {
            let mut rows = edges("add_edges", WeightUse::Unknown);
            rows.kept(Some(graph.edge_columns()))?;
            let update = update.narrow_weights(rows.start()?.narrow_weight_bits);
            update.add_edges(until_failure(rows.edges(), caller))
        }
        "remove_edges" => update.remove_edges(edges("remove_edges", WeightUse::Unused).ends()),
        "set_weights" => {
            let mut rows = edges("set_weights", WeightUse::Needed);
            update.narrow_weights(rows.start()?.narrow_weight_bits).set_weights(rows.weights())
        }
        "add_vertices" => {
            let mut rows = vertices("add_vertices");
            let columns = rows.kept(Some(settable_columns(graph)))?;
            update.add_vertex_rows(columns.into_iter().map(|column| column.0), rows.vertex_rows())
        }
        _ => update.remove_vertices(vertices("remove_vertices").vertices()),
    })
}

/// A new column holds floats if there is one among its first values, and else signed integers.
fn with_values<'a>(
    update: Update<'a>,
    name: &str,
    kind: Option<ColumnKind>,
    mut rows: Rows<'a>,
) -> Result<Update<'a>> {
    Ok(match kind {
        Some(ColumnKind::Unsigned) => update.set_values(name, rows.integers::<u64>()),
        Some(ColumnKind::Float) => update.set_values(name, rows.floats()),
        None if rows.starts_with_floats()? => update.set_values(name, rows.floats()),
        _ => update.set_values(name, rows.integers::<i64>()),
    })
}

#[pyfunction]
pub fn compact(graph: &Bound<'_, Graph>, listener: Listener) -> PyResult<()> {
    graph.get().run(graph.py(), &listener, kwalk::Graph::compact)
}

#[pyfunction]
pub fn verify(graph: &Bound<'_, Graph>, listener: Listener) -> PyResult<()> {
    graph.get().run(graph.py(), &listener, kwalk::Graph::verify)
}

#[pyfunction]
pub fn refresh(graph: &Bound<'_, Graph>, listener: Listener) -> PyResult<bool> {
    graph.get().run(graph.py(), &listener, kwalk::Graph::refresh)
}

#[pyfunction]
pub fn columns(graph: &Bound<'_, Graph>, of_edges: bool) -> PyResult<Vec<(String, String)>> {
    let graph = &graph.get().session()?.graph;
    let columns = if of_edges { graph.edge_columns() } else { graph.columns() };
    Ok(columns.into_iter().map(|(name, kind)| (name, kind.to_string())).collect())
}

#[pyfunction]
pub fn column(graph: &Bound<'_, Graph>, listener: Listener, name: &str) -> PyResult<Table> {
    let (table, has_huge_values) = graph.get().run(graph.py(), &listener, |graph| {
        let (table, mut found) = (graph.column(name)?, false);
        if table.columns()[1].kind == kwalk::CellKind::Unsigned {
            table.read(.., |row| {
                found |= matches!(row[1], kwalk::Cell::Unsigned(value) if value > i64::MAX as u64);
                Ok(())
            })?;
        }
        Ok((table, found))
    })?;
    Ok(Table::with_values(graph.get().session()?, table, has_huge_values))
}
