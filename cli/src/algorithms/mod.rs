//! Runs any algorithm's command.

mod runner;
mod shown;

use crate::args::Algorithm;
use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::wording::sentence;
use kwalk::unstable::descriptor::{Argument, RowsOf};
use kwalk::{Error, Graph, Pattern, Ranks};
use runner::Runner;
use std::path::Path;
use std::sync::Arc;

pub fn run(mut algorithm: Algorithm, console: &Arc<Console>) -> Result<()> {
    // All of this comes before the graph, whose import may take long.
    if let Some((name, path)) = &algorithm.pattern_file {
        algorithm.arguments.add(name, Argument::Pattern(Pattern::from_file(path)?));
    }
    let parameters = &algorithm.run.view.parameters;
    if !parameters.is_empty() {
        let values = parameters.iter().map(|(name, value)| (name.clone(), value.clone().into()));
        algorithm.arguments.add("parameters", Argument::Parameters(values.collect()));
    }
    if algorithm.run.save.is_some() {
        check_saving(&algorithm)?;
    }
    let usage = |error: Error| Failure::usage(sentence(error.message(), error.remedy()));
    algorithm.descriptor.check(&algorithm.arguments).map_err(usage)?;
    if let Some(path) =
        algorithm.arguments.named_vertices().1.filter(|&path| path != Path::new("-"))
    {
        let unreadable = |cause| Error::io(format_args!("cannot read {}", path.display()), &cause);
        path.metadata().map_err(unreadable)?;
    }
    Runner::open(&algorithm, console)?.execute()
}

fn check_saving(algorithm: &Algorithm) -> Result<()> {
    if !matches!(algorithm.descriptor.rows, RowsOf::Vertices | RowsOf::Parts) {
        Err(Failure::usage(format!(
            "{} has no value for each vertex to --save",
            algorithm.descriptor.name
        )))
    } else if Ranks::join()?.count() > 1 {
        Err(Failure::usage("a store is changed by one process")
            .hint("run this without MPI, or write a file with -o"))
    } else if algorithm.run.graph.exists() && !Graph::is_store(&algorithm.run.graph) {
        Err(Failure::usage("--save needs a store to save in").hint("make one with `kwalk import`"))
    } else {
        Ok(())
    }
}
