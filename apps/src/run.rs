//! Several algorithms in one job, for one table of all their columns.

use crate::ALGORITHMS;
use crate::descriptor::*;
use kwalk_exec::{Job, Result};

const PARTS: &str = "algorithms";

/// The descriptor of `run`.
pub static ALGORITHM: Algorithm = Algorithm {
    help: "Run several algorithms, for one table of all their columns",
    examples: &[
        "edges.csv degree,pagerank,wcc -o features.parquet",
        "graph.kwalk bfs,sssp --source alice",
    ],
    parameters: &[Parameter::new(
        PARTS,
        "ALGORITHMS",
        Accepts::Algorithms,
        "Their names, such as degree,pagerank",
    )
    .positional()],
    result: "Combined",
    rows: RowsOf::Parts,
    // A graph keeps one weight per edge. A part that needs another asks, as it does on a store.
    weight_rule: |given| given.algorithms(PARTS).iter().find_map(|part| (part.weight_rule)(given)),
    ..Algorithm::new("run", run)
};

fn run(Call { job, arguments, named_vertices, .. }: Call<'_>) -> Result<Found> {
    let parts = arguments.algorithms(PARTS);
    let (mut totals, mut columns) = (Vec::new(), Vec::new());
    for &algorithm in parts {
        let call = Call { algorithm, job, arguments, named_vertices, wanted: Wanted::All };
        let found = (algorithm.run)(call).map_err(|error| error.at(algorithm.name))?;
        // A name that two parts have starts with the part's.
        let distinct = |name: String, outputs: fn(&Algorithm) -> &[Output]| {
            let owners = parts.iter().filter(|part| outputs(part).iter().any(|it| it.name == name));
            if owners.count() > 1 { format!("{}_{name}", algorithm.name) } else { name }
        };
        for (name, total) in found.totals {
            totals.push((distinct(name, |part| part.totals), total));
        }
        if let Some(Cells::PerVertex(own)) = found.cells {
            for (name, column) in own {
                columns.push((distinct(name, |part| part.columns), set_aside(job, column)?));
            }
        }
    }
    let (order, scale) =
        parts.first().map_or((Order::Given, None), |first| (first.order, first.scale));
    Ok(Found { totals, cells: Some(Cells::PerVertex(columns)), order, scale })
}

fn set_aside(job: &Job, column: VertexColumn) -> Result<VertexColumn> {
    match column {
        VertexColumn::Bit(values) => job.set_aside(values).map(Into::into),
        VertexColumn::Count(values) => job.set_aside(values).map(Into::into),
        VertexColumn::Real(values) => job.set_aside(values).map(Into::into),
        VertexColumn::Vertex(values) => job.set_aside(values).map(Into::into),
    }
}

fn possible_parts() -> impl Iterator<Item = &'static Algorithm> {
    ALGORITHMS.iter().copied().filter(|algorithm| algorithm.rows == RowsOf::Vertices)
}

fn takes(algorithm: &Algorithm, option: &str) -> bool {
    algorithm.parameters.iter().any(|parameter| parameter.name == option)
}

fn names(algorithms: impl Iterator<Item = &'static Algorithm>) -> String {
    Vec::from_iter(algorithms.map(|algorithm| algorithm.name)).join(", ")
}

/// The algorithm with this name, if it can be a part.
pub(crate) fn part(name: &str) -> Result<&'static Algorithm, String> {
    possible_parts().find(|part| part.name == name).ok_or_else(|| {
        format!(
            "{name:?} is none of the algorithms that have a row for every vertex: {}",
            names(possible_parts())
        )
    })
}

/// Each option of any possible part once, with its help. It goes to all the parts that take it.
pub(crate) fn passed_on() -> Vec<(Parameter, String)> {
    let mut all: Vec<(Parameter, String)> = Vec::new();
    for parameter in possible_parts().flat_map(|part| part.parameters) {
        if all.iter().all(|known| known.0.name != parameter.name) {
            let takers = names(possible_parts().filter(|part| takes(part, parameter.name)));
            all.push((parameter.passed_on(), format!("For {takers}")));
        }
    }
    all
}

/// Refuses what no part would use, and what a part lacks.
pub(crate) fn check(arguments: &Arguments) -> Result<()> {
    let parts = arguments.algorithms(PARTS);
    for (index, part) in parts.iter().enumerate() {
        if parts[..index].iter().any(|earlier| earlier.name == part.name) {
            return Err(refusal(format!("{} is named twice", part.name)));
        }
        part.check(arguments)?;
    }
    let names_vertices =
        |name: &&str| matches!(arguments.get(name), Some(Argument::Ids(_) | Argument::IdFile(_)));
    if let [first, second, ..] = Vec::from_iter(arguments.names().filter(names_vertices))[..] {
        return Err(refusal(format!("one run cannot take both {first} and {second}")));
    }
    match arguments
        .names()
        .find(|&name| name != PARTS && !parts.iter().any(|part| takes(part, name)))
    {
        None => Ok(()),
        Some(unused) => {
            let takers = names(possible_parts().filter(|part| takes(part, unused)));
            Err(refusal(format!(
                "none of the algorithms named takes {unused}, which is for {takers}"
            )))
        }
    }
}
