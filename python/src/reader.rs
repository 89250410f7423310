//! Point reads. One vertex is read on the calling thread, as starting another would take longer.

use crate::call::Listener;
use crate::cells;
use crate::error::{exception, parse};
use crate::graph::{Graph, Session};
use crate::process::ProcessBound;
use crate::table::Table;
use kwalk::{Id, Result, Scalar};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyInt, PyList};
use std::sync::Arc;

#[pyclass(frozen, module = "kwalk._native")]
pub struct Reader(ProcessBound<(kwalk::Reader, Arc<Session>)>);

#[pyfunction]
pub fn reader(graph: &Bound<'_, Graph>, listener: Listener) -> PyResult<Reader> {
    let (py, graph) = (graph.py(), graph.get());
    let session = graph.session()?;
    // Only a view may have work to do.
    let reader = match session.graph.is_view() {
        true => graph.run(py, &listener, kwalk::Graph::reader)?,
        false => session.graph.reader().map_err(exception)?,
    };
    Ok(Reader::new(reader, session))
}

impl Reader {
    pub fn new(reader: kwalk::Reader, session: &Arc<Session>) -> Self {
        Self(ProcessBound::new((reader, session.clone())))
    }

    /// Runs `work` without the GIL, since it may have to wait for the disk.
    #[inline]
    fn read<R: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&kwalk::Reader) -> Result<R> + Send,
    ) -> PyResult<R> {
        let (reader, session) = self.0.get().map_err(exception)?;
        py.detach(|| session.calls.run_unattended(|| work(reader))).map_err(exception)
    }
}

#[pymethods]
impl Reader {
    fn version(&self, py: Python<'_>) -> PyResult<u64> {
        self.read(py, |reader| Ok(reader.version()))
    }

    fn contains(&self, id: &Bound<'_, PyAny>) -> PyResult<bool> {
        let (py, id) = (id.py(), given_id(id)?);
        self.read(py, |reader| reader.contains(id))
    }

    fn neighbors<'py>(&self, id: &Bound<'py, PyAny>, way: &str) -> PyResult<Bound<'py, PyList>> {
        let (py, id, way) = (id.py(), given_id(id)?, parse(way)?);
        let neighbors = self.read(py, |reader| reader.neighbors(id, way))?;
        let objects: Vec<_> =
            neighbors.iter().map(|id| id_object(py, id)).collect::<PyResult<_>>()?;
        PyList::new(py, objects)
    }

    fn edges<'py>(&self, id: &Bound<'py, PyAny>, way: &str) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let (py, id, way) = (id.py(), given_id(id)?, parse(way)?);
        let (is_weighted, names) = self.0.get().map_err(exception)?.0.edge_shape();
        // As in the table of all edges, a column does not hide an end.
        let names = Vec::from_iter(names.map(|name| match name {
            "src" | "dst" => format!("{name}_1"),
            _ => name.to_owned(),
        }));
        let row = |edge: kwalk::EdgeRow| {
            let row = PyDict::new(py);
            row.set_item("src", id_object(py, &edge.source)?)?;
            row.set_item("dst", id_object(py, &edge.target)?)?;
            if is_weighted {
                row.set_item("weight", edge.weight)?;
            }
            for (name, value) in names.iter().zip(edge.values) {
                row.set_item(name, value_object(py, value)?)?;
            }
            Ok(row)
        };
        self.read(py, |reader| reader.edges(id, way))?.into_iter().map(row).collect()
    }

    fn degree(&self, id: &Bound<'_, PyAny>, way: &str) -> PyResult<u64> {
        let (py, id, way) = (id.py(), given_id(id)?, parse(way)?);
        self.read(py, |reader| reader.degree(id, way))
    }

    fn has_edge(&self, source: &Bound<'_, PyAny>, target: &Bound<'_, PyAny>) -> PyResult<bool> {
        let (py, source, target) = (source.py(), given_id(source)?, given_id(target)?);
        self.read(py, |reader| reader.has_edge(source, target))
    }

    fn value<'py>(&self, column: &str, id: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let (py, id) = (id.py(), given_id(id)?);
        value_object(py, self.read(py, |reader| reader.value(column, id))?)
    }

    /// All neighbours of `ids`, or a `sample` of so many with this seed.
    fn batch(
        &self,
        listener: Listener,
        ids: &Bound<'_, PyAny>,
        way: &str,
        sample: Option<(usize, u64)>,
    ) -> PyResult<Table> {
        let ((reader, session), py, way) =
            (self.0.get().map_err(exception)?, ids.py(), parse(way)?);
        let ids: Vec<_> = ids.try_iter()?.map(|id| given_id(&id?)).collect::<PyResult<_>>()?;
        let (table, has_huge_ids) = session.calls.run(py, &listener, |_| {
            let table = match sample {
                Some((fanout, seed)) => reader.sample_neighbors(ids, way, fanout, seed)?,
                None => reader.neighbors_of(ids, way)?,
            };
            Ok((table, reader.has_huge_ids()?))
        })?;
        Ok(Table::within(session.knowing_ids(has_huge_ids), table, false))
    }
}

#[inline]
fn given_id(given: &Bound<'_, PyAny>) -> PyResult<Id<'static>> {
    let small = given.cast_exact::<PyInt>().ok().and_then(|id| id.extract::<i64>().ok());
    small.map_or_else(|| cells::id(given), |id| Ok(id.into()))
}

#[inline]
fn integer_object(py: Python<'_>, number: i128) -> PyResult<Bound<'_, PyAny>> {
    match i64::try_from(number) {
        Ok(number) => number.into_bound_py_any(py),
        Err(_) => (number as u64).into_bound_py_any(py),
    }
}

#[inline]
fn id_object<'py>(py: Python<'py>, id: &Id<'_>) -> PyResult<Bound<'py, PyAny>> {
    match id {
        Id::Integer(id) => integer_object(py, *id),
        Id::String(id) => id.into_bound_py_any(py),
    }
}

fn value_object<'py>(py: Python<'py>, value: Scalar<'_>) -> PyResult<Bound<'py, PyAny>> {
    let time = |function: &str, count: i64| {
        py.import("kwalk._times")?.call_method1(function, ([count],))?.get_item(0)
    };
    match value {
        Scalar::Boolean(truth) => truth.into_bound_py_any(py),
        Scalar::Integer(number) => integer_object(py, number),
        Scalar::Float(number) => number.into_bound_py_any(py),
        Scalar::String(text) => text.into_bound_py_any(py),
        Scalar::Date(days) => time("dates", days.into()),
        Scalar::Time(nanos) => time("times", nanos / 1000),
        Scalar::Timestamp { nanos, is_utc } => {
            time(if is_utc { "instants" } else { "datetimes" }, nanos.div_euclid(1000) as i64)
        }
        _ => Ok(py.None().into_bound(py)),
    }
}
