//! The commands that make, describe and write out graphs.

use crate::algorithms;
use crate::args::{self, Arguments, Command, Layout, Shape};
use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::meter::Meter;
use crate::output::{check_format, output_at, print};
use crate::overwrite::Files;
use crate::report::{Report, Subject};
use crate::session::{Session, facts};
use crate::summary::{Cost, Fact, Value};
use crate::view::View;
use clap::CommandFactory;
use kwalk::unstable::Content;
use kwalk::{Generator, Graph, IdKind};
use std::path::Path;
use std::sync::Arc;

pub fn run(command: Command, console: &Arc<Console>) -> Result<()> {
    match command {
        Command::Import(arguments) => import(&arguments, console),
        Command::Info(arguments) => info(&arguments, console),
        Command::Export(arguments) => export(&arguments, console),
        Command::Subgraph(arguments) => crate::subgraph::run(&arguments, console),
        Command::Store(command) => crate::store::run(&command, console),
        Command::Generate(shape) => generate(&shape, console),
        Command::Algorithm(algorithm) => algorithms::run(*algorithm, console),
        Command::Completions { shell } => {
            // The generator panics when a write fails.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "kwalk", &mut script);
            print(|out| out.write_all(&script))
        }
    }
}

fn import(arguments: &args::Import, console: &Arc<Console>) -> Result<()> {
    let args::Import { inputs, output, force, input, resources } = arguments;
    if output == Path::new("-") {
        return Err(Failure::usage("a store is a directory, and cannot go to standard output")
            .hint("name it, as in -o graph.kwalk"));
    }
    if let Some(store) = inputs.iter().find(|input| Graph::is_store(input)) {
        return Err(Failure::usage(format!("{} is a store already", store.display()))
            .hint("the other commands take it as it is, and `kwalk export` writes its edges"));
    }
    let (session, meter) = (Session::new(resources, console, Some(output))?, Meter::start());
    let graph = input.import(inputs).store(output).force(*force).run(&session.options(0))?;
    session.show(&session.summary(facts(&graph, kind(&graph)), meter.read(&graph))?)
}

fn kind(graph: &Graph) -> Vec<Fact> {
    let info = graph.info();
    let ids = if info.ids == IdKind::String { "string" } else { "integer" };
    let mut facts = vec![
        ("self_loops", info.self_loops.into()),
        ("labelled", Value::Flag(info.labelled)),
        ("ids", Value::Text(ids.into())),
    ];
    for (key, columns) in
        [("edge_columns", graph.edge_columns()), ("vertex_columns", graph.columns())]
    {
        let typed = Vec::from_iter(
            columns.iter().map(|(name, kind)| Value::Text(format!("{name}:{kind}"))),
        );
        facts.extend((!typed.is_empty()).then_some((key, Value::List(typed))));
    }
    facts.push(("store_bytes", Value::Size(info.store_bytes)));
    facts
}

fn info(arguments: &args::Info, console: &Arc<Console>) -> Result<()> {
    let session = Session::new(&arguments.resources, console, None)?;
    let (inputs, report) =
        (arguments.input.paths_read(&arguments.graph), arguments.report.as_deref());
    session.check(&Files { inputs, report, ..Files::default() })?;
    let report = report.map(|path| Report::start(path, "info", &arguments.graph));
    let view = View::parse(&arguments.view)?;
    let whole = session.open(&arguments.graph, &arguments.input, &view, 0)?;
    let (meter, graph) = (Meter::start_on(&whole, console), view.of(&whole)?);
    let info = graph.info();
    let format = [
        ("partitions", info.partitions.into()),
        ("version", info.version.into()),
        ("format_version", u64::from(info.format_version).into()),
    ];
    let edges = graph.partition_edges();
    let balance = [
        ("least_partition_edges", edges.iter().min()),
        ("most_partition_edges", edges.iter().max()),
    ];
    let balance = balance
        .into_iter()
        .filter_map(|(key, edges)| Some((key, (*edges?).into())))
        .filter(|_| info.partitions > 1);
    let facts = facts(&graph, kind(&graph).into_iter().chain(format).chain(balance));
    let summary = session.summary(facts, meter.read(&graph))?;
    if let Some(report) = report {
        report.write(&session, &graph, &summary, Subject::Hubs, || Ok((None, None)))?;
    }
    session.show(&summary.with_peak_memory())
}

fn export(arguments: &args::Export, console: &Arc<Console>) -> Result<()> {
    let args::Export { store, output, format, vertices, resources } = arguments;
    let (session, meter) = (Session::new(resources, console, Some(output))?, Meter::start());
    if session.once(|| Ok(store.exists() && !Graph::is_store(store)))? == Some(true) {
        return Err(Failure::usage(format!("{} is not a store", store.display()))
            .hint("make one with `kwalk import`"));
    }
    if format.is_none() {
        check_format(output, if *vertices { Content::Table } else { Content::Graph })?;
    }
    session.check(&Files {
        inputs: vec![store.clone()],
        output: Some(output),
        ..Files::default()
    })?;
    let (graph, output) = (Graph::open(store, &session.options(0))?, output_at(output));
    match (*format, vertices) {
        (None, false) => graph.export(&output)?,
        (None, true) => graph.export_vertices(&output)?,
        (Some(Layout::Table(format)), false) => graph.export(&output.format(format))?,
        (Some(Layout::Table(format)), true) => graph.export_vertices(&output.format(format))?,
        (Some(Layout::Adjacency), false) => graph.export_adjacency(&output)?,
        (Some(Layout::GraphMl), false) => graph.export_graphml(&output)?,
        (Some(Layout::Adjacency | Layout::GraphMl), true) => {
            return Err(Failure::usage(
                "the vertices are a table, not an adjacency list or GraphML",
            ));
        }
    }
    session.show(&session.summary(facts(&graph, []), meter.read(&graph))?)
}

fn generate(shape: &Shape, console: &Arc<Console>) -> Result<()> {
    let &args::Generate { seed, weighted, ref output, ref resources } = shape.common();
    let generator = match *shape {
        Shape::Kronecker { scale, edge_factor, .. } => Generator::kronecker(scale, edge_factor),
        Shape::Grid { side, .. } => Generator::grid(side),
    };
    let generator = generator.map_err(Failure::usage)?.seed(seed).weighted(weighted);
    check_format(output, Content::Table)?;
    let (session, meter) = (Session::new(resources, console, Some(output))?, Meter::start());
    session.check(&Files { output: Some(output), ..Files::default() })?;
    generator.write(&output_at(output), &session.options(0))?;
    let facts = vec![
        ("vertices", generator.id_count().into()),
        ("edges", generator.edge_count().into()),
        ("directed", Value::Flag(false)),
        ("weighted", Value::Flag(weighted)),
        ("duplicates_merged", 0u64.into()),
    ];
    session.show(&session.summary(facts, Cost { seconds: meter.seconds(), ..Cost::default() })?)
}
