//! The commands that change or check a store.

mod stress;

use crate::args::store::{self as args, StoreCommand};
use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::meter::Meter;
use crate::session::{Session, facts};
use crate::summary::{Fact, Value};
use kwalk::{Graph, Update};
use std::path::Path;
use std::sync::Arc;

pub fn run(command: &StoreCommand, console: &Arc<Console>) -> Result<()> {
    if kwalk::Ranks::join()?.count() > 1 {
        return Err(Failure::usage("a store is changed or checked by one process")
            .hint("run this without MPI"));
    }
    match command {
        StoreCommand::Update(arguments) => update(arguments, console),
        StoreCommand::Compact(args::Compact { store, partitions }) => {
            work_on(store, console, true, |graph| {
                let before_bytes = graph.info().store_bytes;
                partitions
                    .map_or_else(|| graph.compact(), |count| graph.repartition(count.get()))?;
                Ok(vec![(
                    "freed_bytes",
                    Value::Size(before_bytes.saturating_sub(graph.info().store_bytes)),
                )])
            })
        }
        StoreCommand::Verify(store) => work_on(store, console, false, |graph| {
            graph.verify().map(|()| vec![("verified", Value::Flag(true))])
        }),
        StoreCommand::Stress(arguments) => stress::run(arguments, console),
    }
}

fn work_on(
    store: &args::Store,
    console: &Arc<Console>,
    writes: bool,
    work: impl FnOnce(&Graph) -> kwalk::Result<Vec<Fact>>,
) -> Result<()> {
    let session = Session::new(&store.resources, console, writes.then_some(&*store.path))?;
    let (meter, graph) = (Meter::start(), Graph::open(&store.path, &session.options(0))?);
    let found = work(&graph)?;
    graph.close_log();
    let info = graph.info();
    let state = [("version", info.version.into()), ("store_bytes", Value::Size(info.store_bytes))];
    session
        .show(&session.summary(facts(&graph, found.into_iter().chain(state)), meter.read(&graph))?)
}

fn update(arguments: &args::Update, console: &Arc<Console>) -> Result<()> {
    let args::Update { add, remove, add_vertices, remove_vertices, set_weights, .. } = arguments;
    let paths = [add, remove, add_vertices, remove_vertices, set_weights].into_iter().flatten();
    if paths.filter(|&path| path == Path::new("-")).count() > 1 {
        return Err(Failure::usage("standard input can be read only once"));
    }
    let header = (arguments.header || arguments.no_header).then_some(arguments.header);
    let update = header.into_iter().fold(Update::new(), Update::header);
    let update = arguments.if_version.into_iter().fold(update, Update::if_version);
    let update = arguments.format.into_iter().fold(update, Update::format);
    let update = arguments.columns.clone().into_iter().fold(update, Update::columns);
    let update = add.iter().fold(update, Update::add_edges_file);
    let update = remove.iter().fold(update, Update::remove_edges_file);
    let update = add_vertices.iter().fold(update, Update::add_vertices_file);
    let update = remove_vertices.iter().fold(update, Update::remove_vertices_file);
    let update = set_weights.iter().fold(update, Update::set_weights_file);
    work_on(&arguments.store, console, true, |graph| {
        let report =
            graph.update(arguments.duplicates.into_iter().fold(update, Update::duplicates))?;
        let counts = [
            ("vertices_added", report.vertices_added),
            ("vertices_removed", report.vertices_removed),
            ("edges_added", report.edges_added),
            ("edges_removed", report.edges_removed),
            ("duplicates_merged", report.duplicates_merged),
            ("weights_set", report.weights_set),
            ("absent", report.absent),
        ];
        Ok(counts.map(|(key, count)| (key, count.into())).into())
    })
}
