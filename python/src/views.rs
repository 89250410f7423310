//! Views of a graph, and its edges and vertices as tables.

use crate::call::Listener;
use crate::cells;
use crate::error::parse;
use crate::graph::Graph;
use crate::table::Table;
use kwalk::Filter;
use pyo3::prelude::*;
use std::path::PathBuf;

#[pyfunction]
pub fn filter(
    graph: &Bound<'_, Graph>,
    listener: Listener,
    edges: Option<&str>,
    vertices: Option<&str>,
    parameters: &Bound<'_, PyAny>,
) -> PyResult<Graph> {
    let filter = vertices
        .into_iter()
        .fold(edges.into_iter().fold(Filter::new(), Filter::edges), Filter::vertices);
    let filter = cells::parameters(parameters)?
        .into_iter()
        .fold(filter, |filter, (name, value)| filter.parameter(&name, value));
    graph.get().view(graph.py(), &listener, |graph| graph.filter(&filter))
}

#[pyfunction]
pub fn weighted_by(graph: &Bound<'_, Graph>, listener: Listener, name: &str) -> PyResult<Graph> {
    graph.get().view(graph.py(), &listener, |graph| graph.weighted_by(name))
}

#[pyfunction]
pub fn direction(graph: &Bound<'_, Graph>, listener: Listener, way: &str) -> PyResult<Graph> {
    let way = parse(way)?;
    graph.get().view(graph.py(), &listener, |graph| graph.direction(way))
}

#[pyfunction]
pub fn largest_component(graph: &Bound<'_, Graph>, listener: Listener) -> PyResult<Graph> {
    graph.get().view(graph.py(), &listener, kwalk::Graph::largest_component)
}

#[pyfunction]
pub fn around(
    graph: &Bound<'_, Graph>,
    listener: Listener,
    id: &Bound<'_, PyAny>,
    hops: u64,
    way: &str,
) -> PyResult<Graph> {
    let (id, way) = (cells::id(id)?, parse(way)?);
    graph.get().view(graph.py(), &listener, |graph| graph.around(id, hops, way))
}

#[pyfunction]
pub fn save_as(
    graph: &Bound<'_, Graph>,
    listener: Listener,
    store: PathBuf,
    force: bool,
) -> PyResult<()> {
    graph.get().run(graph.py(), &listener, |graph| graph.save_as(store, force))
}

/// A filter's view may have to sort its edges into lists to know.
#[pyfunction]
pub fn has_parallel_edges(graph: &Bound<'_, Graph>, listener: Listener) -> PyResult<bool> {
    let ask = |graph: &kwalk::Graph| Ok(graph.job().listed_engine()?.store.has_parallel_edges());
    graph.get().run(graph.py(), &listener, ask)
}

#[pyfunction]
pub fn listing(graph: &Bound<'_, Graph>, listener: Listener, of: &str) -> PyResult<Table> {
    let list = match of {
        "vertices" => kwalk::Graph::vertices,
        "edges" => kwalk::Graph::edges,
        _ => kwalk::Graph::edges_for_others,
    };
    Ok(Table::with_values(
        graph.get().session()?,
        graph.get().run(graph.py(), &listener, list)?,
        true,
    ))
}
