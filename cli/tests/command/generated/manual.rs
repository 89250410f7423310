//! The rows of the manual's tables of algorithms.

use super::python;
use kwalk::unstable::ALGORITHMS;
use kwalk::unstable::descriptor::{Accepts, Algorithm, Order, Output, Parameter, RowsOf};

pub fn commands() -> String {
    String::from_iter(ALGORITHMS.iter().map(|algorithm| {
        let options = String::from_iter(algorithm.parameters.iter().map(usage));
        let more = if algorithm.rows == RowsOf::Parts { " [their options]" } else { "" };
        let top = match algorithm.order {
            _ if algorithm.rows == RowsOf::Parts => "by the first",
            Order::Highest => "highest",
            Order::Lowest => "lowest",
            Order::Given => "first",
            Order::LargestGroups => "largest groups",
        };
        format!("\n| `{} GRAPH{options}{more}` | {} | {top} |", algorithm.name, outputs(algorithm))
    }))
}

pub fn methods() -> String {
    String::from_iter(ALGORITHMS.iter().map(|algorithm| {
        let option = |parameter: &Parameter| match python::default(parameter) {
            Some(default) => format!("{}={default}", parameter.name),
            None => parameter.name.to_owned(),
        };
        let options = algorithm.parameters.iter().map(option);
        let extras =
            python::extras(algorithm).into_iter().map(|it| format!("{}={}", it.name, it.default));
        let options = Vec::from_iter(options.chain(extras)).join(", ");
        let more = if algorithm.rows == RowsOf::Parts { ", ..." } else { "" };
        format!("\n| `{}({options}{more})` | {} |", algorithm.name, outputs(algorithm))
    }))
}

fn usage(parameter: &Parameter) -> String {
    let (name, value) = (parameter.name.replace('_', "-"), parameter.value_name);
    match parameter.accepts {
        _ if parameter.is_positional => format!(" {value}"),
        Accepts::Pattern => format!(" (--{name} {value} \\| --{name}-file FILE)"),
        _ if parameter.is_required => format!(" --{name} {value}"),
        Accepts::Flag => format!(" [--{name}]"),
        Accepts::Word(words) => format!(" [--{name} {}]", words.join("\\|")),
        Accepts::Ids => format!(" [--{name} {value}]..."),
        _ => format!(" [--{name} {}]", parameter.default_text().unwrap_or(value.into())),
    }
}

/// The cells of its columns and of its totals.
fn outputs(algorithm: &Algorithm) -> String {
    let names = |outputs: &[Output]| {
        Vec::from_iter(outputs.iter().map(|output| format!("`{}`", output.name))).join(", ")
    };
    let (columns, totals) = (names(algorithm.columns), names(algorithm.totals));
    match algorithm.rows {
        RowsOf::Vertices => format!("{columns} | {totals}"),
        RowsOf::SomeVertices => format!("{columns}, for some vertices | {totals}"),
        RowsOf::Matches => format!("one per pattern vertex | {totals}"),
        RowsOf::Patterns => format!("{columns}, for each pattern and with no `id` | {totals}"),
        RowsOf::Each(row) => format!("{columns}, for each {row} | {totals}"),
        RowsOf::Parts => "each one's | each one's".into(),
    }
}
