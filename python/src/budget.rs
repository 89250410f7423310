//! A memory budget that graphs share.

use crate::call::{Calls, Listener};
use crate::error::exception;
use crate::graph::Graph;
use crate::import::Resources;
use crate::process::ProcessBound;
use pyo3::prelude::*;
use std::collections::BTreeMap;
use std::sync::Arc;

#[pyclass(frozen, module = "kwalk._native")]
pub struct Budget(ProcessBound<(kwalk::Budget, Arc<Calls>)>);

#[pyclass(frozen, module = "kwalk._native")]
pub struct Reserved(ProcessBound<kwalk::Reserved>);

impl Budget {
    pub fn shared(&self) -> PyResult<&kwalk::Budget> {
        Ok(&self.0.get().map_err(exception)?.0)
    }
}

#[pymethods]
impl Budget {
    #[new]
    fn new(resources: Resources) -> PyResult<Self> {
        let calls = Arc::default();
        let budget = kwalk::Budget::new(&resources.options(&calls)?).map_err(exception)?;
        Ok(Self(ProcessBound::new((budget, calls))))
    }

    #[staticmethod]
    fn of(graph: &Bound<'_, Graph>) -> PyResult<Self> {
        let session = graph.get().session()?;
        Ok(Self(ProcessBound::new((session.graph.budget(), session.calls.clone()))))
    }

    /// The whole of it, and what is available.
    fn sizes(&self) -> PyResult<(u64, u64)> {
        self.shared().map(|budget| (budget.limit_bytes(), budget.available_bytes()))
    }

    fn reserve(&self, py: Python<'_>, listener: Listener, size: &str) -> PyResult<Reserved> {
        let (budget, calls) = self.0.get().map_err(exception)?;
        let reserved = calls.run(py, &listener, |_| budget.reserve(kwalk::parse_size(size)?))?;
        Ok(Reserved(ProcessBound::new(reserved)))
    }

    fn pool_stats(&self) -> PyResult<BTreeMap<&'static str, u64>> {
        self.shared().map(|budget| stats_by_name(budget.pool_stats()))
    }
}

#[pymethods]
impl Reserved {
    fn size(&self) -> PyResult<u64> {
        self.0.get().map(kwalk::Reserved::bytes).map_err(exception)
    }
}

pub fn stats_by_name(stats: kwalk::PoolStats) -> BTreeMap<&'static str, u64> {
    let kwalk::PoolStats { hits, misses, evictions, resident_bytes, .. } = stats;
    [
        ("hits", hits),
        ("misses", misses),
        ("evictions", evictions),
        ("resident_bytes", resident_bytes),
    ]
    .into()
}
