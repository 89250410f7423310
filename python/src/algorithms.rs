//! Runs any built-in algorithm through its descriptor.

use crate::call::Listener;
use crate::cells::{id, parameters};
use crate::error::{exception, invalid, parse};
use crate::graph::Graph;
use crate::table::Table;
use kwalk::unstable::descriptor::{
    Accepts, Algorithm, Argument, Arguments, Cells, Parameter, Wanted,
};
use kwalk::{Direction, Pattern, Total};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use std::path::PathBuf;

/// Returns the rows, if they are wanted, and the totals. An option that is `None` is not given.
#[pyfunction]
pub fn run_algorithm<'py>(
    graph: &Bound<'py, Graph>,
    listener: Listener,
    name: &str,
    options: &Bound<'py, PyDict>,
    wants_rows: bool,
) -> PyResult<(Option<Table>, Bound<'py, PyDict>)> {
    let algorithm =
        Algorithm::find(name).ok_or_else(|| invalid(format!("no algorithm is {name}")))?;
    let mut arguments = Arguments::default();
    for (parameter, _) in algorithm.all_parameters() {
        let given = options.get_item(parameter.name)?;
        if let Some(given) = given.filter(|given| parameter.is_required || !given.is_none()) {
            arguments.add(parameter.name, argument(parameter, &given)?);
        }
    }
    if let Some(given) = options.get_item("parameters")? {
        arguments.add("parameters", Argument::Parameters(parameters(&given)?));
    }
    let direction =
        options.get_item("direction")?.map(|word| parse(&word.extract::<String>()?)).transpose()?;
    let (table, totals, has_own_values) = graph.get().run(graph.py(), &listener, |graph| {
        let turned = direction
            .filter(|&way| way != Direction::Out)
            .map(|way| graph.direction(way))
            .transpose()?;
        let graph = turned.as_ref().unwrap_or(graph);
        let found = graph.call(
            algorithm,
            &arguments,
            if wants_rows { Wanted::All } else { Wanted::Totals },
        )?;
        let has_own_values = matches!(found.cells, Some(Cells::Listing(_)));
        Ok((
            found.cells.map(|cells| graph.tabulate(cells)).transpose()?,
            found.totals,
            has_own_values,
        ))
    })?;
    let (session, figures) = (graph.get().session()?, PyDict::new(graph.py()));
    totals.into_iter().try_for_each(|(name, total)| match total {
        Total::Count(count) => figures.set_item(name, count),
        Total::Real(number) => figures.set_item(name, number),
        Total::Flag(flag) => figures.set_item(name, flag),
        _ => figures.set_item(name, graph.py().None()),
    })?;
    Ok((table.map(|table| Table::with_values(session, table, has_own_values)), figures))
}

fn argument(parameter: Parameter, given: &Bound<'_, PyAny>) -> PyResult<Argument> {
    Ok(match parameter.accepts {
        Accepts::Flag => Argument::Flag(given.extract()?),
        Accepts::Count(_) if given.lt(0)? || given.gt(u64::MAX)? => {
            return Err(invalid(format!("{} must be a count from 0, not {given}", parameter.name)));
        }
        Accepts::Count(_) => Argument::Count(given.extract()?),
        Accepts::Real(_)
        | Accepts::NotNegative(_)
        | Accepts::Fraction(_)
        | Accepts::Positive(_) => Argument::Real(given.extract()?),
        Accepts::Id => Argument::Id(id(given)?),
        Accepts::Ids => {
            Argument::Ids(given.try_iter()?.map(|item| id(&item?)).collect::<PyResult<_>>()?)
        }
        Accepts::IdFile => Argument::IdFile(given.extract()?),
        Accepts::Pattern => Argument::Pattern(match given.extract::<String>() {
            Ok(text) => parse(&text)?,
            Err(_) => Pattern::from_file(given.extract::<PathBuf>()?).map_err(exception)?,
        }),
        Accepts::Reals if !given.is_instance_of::<PyString>() => Argument::Real(given.extract()?),
        Accepts::Reals | Accepts::Word(_) | Accepts::Column => {
            let cause = |cause| invalid(format!("{}: {cause}", parameter.name));
            parameter.parse(&given.extract::<String>()?).map_err(cause)?
        }
        Accepts::Condition | Accepts::Algorithms => {
            parameter.parse(&given.extract::<String>()?).map_err(invalid)?
        }
    })
}
