//! The command that writes a part of a graph.

use crate::args::Subgraph;
use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::meter::Meter;
use crate::output::{check_format, is_stdout, output_at};
use crate::overwrite::Files;
use crate::session::{Session, facts};
use crate::view::View;
use kwalk::unstable::Content;
use kwalk::{Direction, Graph};
use std::sync::Arc;

pub fn run(arguments: &Subgraph, console: &Arc<Console>) -> Result<()> {
    let Subgraph { graph: path, output, force, input, resources, .. } = arguments;
    let (session, meter) = (Session::new(resources, console, Some(output))?, Meter::start());
    let is_store =
        !is_stdout(output) && output.extension().is_none_or(|extension| extension == "kwalk");
    if is_store && kwalk::Ranks::join()?.count() > 1 {
        return Err(Failure::usage("a subgraph is saved as a store by one process")
            .hint("run this without MPI, or write a file"));
    } else if is_store && output.exists() && !(*force && Graph::is_store(output)) {
        return Err(Failure::usage(format!("{} exists already", output.display()))
            .hint("--force replaces a store"));
    } else if !is_store {
        check_format(output, Content::Graph)?;
        session.check(&Files {
            inputs: input.paths_read(path),
            output: Some(output),
            ..Files::default()
        })?;
    }
    let mut view = View::parse(&arguments.view)?;
    view.is_kept = true;
    // Here it says only which vertices are near, and turns no edge round.
    let direction = view.direction.take();
    if direction.is_some() && arguments.around.is_none() {
        return Err(Failure::usage("a subgraph takes --direction only for --around"));
    }
    let mut graph = view.of(&session.open(path, input, &view, 0)?)?;
    if let Some(id) = &arguments.around {
        graph = graph.around(&**id, arguments.hops, direction.unwrap_or(Direction::Both))?;
    }
    if arguments.largest_component {
        graph = graph.largest_component()?;
    }
    match is_store {
        true => graph.save_as(output, *force)?,
        false => graph.export(&output_at(output))?,
    }
    session.show(&session.summary(facts(&graph, []), meter.read(&graph))?)
}
