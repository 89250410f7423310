//! One writer and many readers.

use crate::model::{files_in, small};
use crate::updates::path_graph;
use kwalk::program::{Degree, Edges, Sum};
use kwalk::{ErrorKind, Graph, Import, Update, WccOptions};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

#[test]
fn jobs_results_and_other_graphs_keep_their_version() {
    let directory = tempfile::tempdir().unwrap();
    let graph = path_graph(directory.path());
    let (clone, snapshot, job) = (graph.clone(), graph.snapshot(), graph.job());
    let other = Graph::open(directory.path(), &small()).unwrap();
    let labels = graph.wcc(&WccOptions::new()).unwrap().labels;
    graph.update(Update::new().remove_vertices([1]).add_edges([(3, 4), (4, 5)])).unwrap();
    graph.compact().unwrap();

    assert_eq!([&clone, &snapshot, &other].map(|graph| graph.info().edges), [3, 2, 2]);
    assert_eq!(job.fold(Degree(Edges::Out), |_, degree| Sum(degree)).unwrap().0, 2);
    assert_eq!(other.bfs(1).unwrap().reached, 3);
    assert_eq!(graph.table("component", labels).unwrap().row_count(), 3);

    other.update(Update::new().add_edges([(5, 6)])).unwrap();
    assert_eq!((other.info().edges, graph.info().edges), (4, 3));
    assert_eq!((graph.refresh().unwrap(), graph.refresh().unwrap()), (true, false));
    assert_eq!(clone.bfs(2).unwrap().reached, 5);
}

#[test]
fn a_second_writer_is_refused_but_readers_are_not() {
    let directory = tempfile::tempdir().unwrap();
    let (path, graph) = (directory.path(), path_graph(directory.path()));
    let meanwhile = || {
        let other = Graph::open(path, &small())?;
        let forced = Import::edges([(1, 1)]).store(path).force(true).run(&small());
        for refusal in [other.update(Update::new()).err(), other.compact().err(), forced.err()] {
            let refusal = refusal.unwrap();
            assert!(
                refusal.kind() == ErrorKind::Conflict
                    && refusal.to_string().contains("another writer")
            );
        }
        other.verify().map(|()| assert_eq!(other.info().edges, 2))
    };
    graph.update(Update::new().add_edges([(3, 4)]).check(meanwhile)).unwrap();
    assert_eq!(Graph::open(path, &small()).unwrap().info().edges, 3);
}

#[test]
fn tidying_spares_an_import_that_is_running() {
    let directory = tempfile::tempdir().unwrap();
    let graph = path_graph(&directory.path().join("first"));
    let edges = (0..3).map(|vertex| graph.compact().map(|()| (vertex, 9).into()));
    Import::try_edges(edges)
        .store(directory.path().join("second"))
        .run(&small())
        .unwrap()
        .verify()
        .unwrap();
    assert_eq!(files_in(directory.path()), 2);
}

#[test]
fn readers_that_open_during_commits_see_whole_versions() {
    let directory = tempfile::tempdir().unwrap();
    let (graph, done) = (path_graph(directory.path()), AtomicBool::new(false));
    let read = || {
        while !done.load(Relaxed) {
            let graph = Graph::open(directory.path(), &small()).unwrap();
            assert_eq!(graph.bfs(1).unwrap().reached, graph.info().version + 2);
        }
    };
    std::thread::scope(|scope| {
        (0..2).for_each(|_| drop(scope.spawn(read)));
        let grown = (3..60)
            .try_for_each(|end| graph.update(Update::new().add_edges([(end, end + 1)])).map(drop));
        done.store(true, Relaxed);
        grown.unwrap();
    });
}

#[test]
fn an_update_that_is_cancelled_at_its_end_commits_nothing() {
    struct Switch(AtomicBool);
    impl kwalk::Observer for Switch {
        fn is_cancelled(&self) -> bool {
            self.0.load(Relaxed)
        }
    }
    let switch = std::sync::Arc::new(Switch(AtomicBool::new(false)));
    let graph =
        Import::edges([(1, 2)]).run(&kwalk::Options::new().observer(switch.clone())).unwrap();
    let update = Update::new().check(|| {
        switch.0.store(true, Relaxed);
        Ok(())
    });
    assert_eq!(graph.update(update).unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(graph.info().version, 1);
}
