//! The built-in algorithms. Each returns its table and its summary figures.

use crate::call::Listener;
use crate::cells::{self, Value};
use crate::graph::Graph;
use crate::table::Table;
use kwalk::{Id, PageRankOptions, Result, WccOptions};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

type Outcome<Figures> = PyResult<(Table, Figures)>;

fn tabulate<Figures: Send>(
    graph: &Bound<'_, Graph>,
    listener: Listener,
    work: impl FnOnce(&kwalk::Graph) -> Result<(kwalk::Table, Figures)> + Send,
) -> Outcome<Figures> {
    let (table, figures) = graph.get().run(graph.py(), &listener, work)?;
    Ok((Table::new(graph.get().session()?, table), figures))
}

fn id(given: &Bound<'_, PyAny>) -> PyResult<Id<'static>> {
    match cells::from_python(given)? {
        Value::Integer(id) => Ok(Id::Integer(id)),
        Value::Float(id, bits) if id.fract() == 0.0 && id.abs() <= (1u64 << bits) as f64 => {
            Ok(Id::Integer(id as i128))
        }
        Value::Text(id) => Ok(Id::Text(id)),
        _ => Err(PyTypeError::new_err(format!("an id is an integer or a string, not {given:?}"))),
    }
}

#[pyfunction]
pub fn pagerank(
    graph: &Bound<'_, Graph>,
    listener: Listener,
    damping: f64,
    iterations: Option<u64>,
    tolerance: f64,
    personalize: Vec<Bound<'_, PyAny>>,
    weighted: bool,
) -> Outcome<(u64, bool)> {
    let options = PageRankOptions::new().damping(damping).tolerance(tolerance).weighted(weighted);
    let mut options = iterations.into_iter().fold(options, PageRankOptions::iterations);
    for restart in &personalize {
        options = options.personalize(id(restart)?);
    }
    tabulate(graph, listener, |graph| {
        let found = graph.pagerank(&options)?;
        Ok((graph.table("rank", found.ranks)?, (found.iterations, found.converged)))
    })
}

#[pyfunction]
pub fn bfs(
    graph: &Bound<'_, Graph>,
    listener: Listener,
    source: &Bound<'_, PyAny>,
) -> Outcome<u64> {
    let source = id(source)?;
    tabulate(graph, listener, |graph| {
        let found = graph.bfs(source)?;
        Ok((graph.table("depth", found.depths)?, found.reached))
    })
}

#[pyfunction]
pub fn sssp(
    graph: &Bound<'_, Graph>,
    listener: Listener,
    source: &Bound<'_, PyAny>,
) -> Outcome<u64> {
    let source = id(source)?;
    tabulate(graph, listener, |graph| {
        let found = graph.sssp(source)?;
        Ok((graph.table("distance", found.distances)?, found.reached))
    })
}

#[pyfunction]
pub fn kcore(graph: &Bound<'_, Graph>, listener: Listener) -> Outcome<u64> {
    tabulate(graph, listener, |graph| {
        let found = graph.kcore()?;
        Ok((graph.table("core", found.cores)?, found.max_core))
    })
}

#[pyfunction]
pub fn triangles(graph: &Bound<'_, Graph>, listener: Listener) -> Outcome<u128> {
    tabulate(graph, listener, |graph| {
        let found = graph.triangles()?;
        Ok((graph.table("triangles", found.counts)?, found.total))
    })
}

#[pyfunction]
pub fn triangle_count(graph: &Bound<'_, Graph>, listener: Listener) -> PyResult<u128> {
    graph.get().run(graph.py(), &listener, kwalk::Graph::triangle_count)
}

#[pyfunction]
pub fn wcc(
    graph: &Bound<'_, Graph>,
    listener: Listener,
    min_weight: Option<f64>,
) -> Outcome<(u64, u64)> {
    let options = min_weight.into_iter().fold(WccOptions::new(), WccOptions::min_weight);
    tabulate(graph, listener, |graph| {
        let found = graph.wcc(&options)?;
        Ok((graph.table("component", found.labels)?, (found.components, found.largest)))
    })
}
