//! Look-ups, commits and transactions beside jobs and beside each other, and what they cost.

#[allow(dead_code, reason = "its `main` function")]
#[path = "../../examples/service/main.rs"]
mod service;

use crate::host::within_a_minute;
use crate::model::{files_in, small};
use kwalk::Direction::Out;
use kwalk::{Budget, ErrorKind, Graph, Id, Import, Options, PageRankOptions, Scalar, Update};
use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Each vertex has `degree` scattered neighbours.
fn scattered(vertices: u64, degree: u64) -> Import<'static> {
    let target =
        move |edge: u64| edge.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29) % vertices;
    Import::edges((0..vertices * degree).map(move |edge| (edge / degree, target(edge))))
}

#[test]
fn reads_and_commits_go_on_in_the_middle_of_a_job() {
    within_a_minute(|| {
        let (folder, options) = (tempfile::tempdir().unwrap(), Options::new().memory(64 << 20));
        drop(scattered(1000, 4).store(folder.path()).run(&options).unwrap());
        let graph = &Graph::open(folder.path(), &options).unwrap();
        let (meeting, is_first) = (&Barrier::new(2), &AtomicBool::new(true));
        std::thread::scope(|scope| {
            let pause = move |_, ()| {
                (0..2 * usize::from(is_first.swap(false, Relaxed))).for_each(|_| _ = meeting.wait())
            };
            scope.spawn(move || graph.job().fold((), pause).unwrap());
            meeting.wait();
            // This one waits for the job, and must hold nobody up meanwhile.
            scope.spawn(|| graph.compact().unwrap());
            std::thread::sleep(std::time::Duration::from_millis(20));
            graph.update(Update::new().add_edges([(5, 7000)]).remove_vertices([9])).unwrap();
            let mut transaction = graph.transaction().unwrap();
            transaction.update(Update::new().add_edges([(7000, 6)])).unwrap();
            transaction.commit().unwrap();
            let reader = graph.reader().unwrap();
            assert_eq!(reader.neighbors(7000, Out).unwrap(), [6.into()]);
            assert_eq!(reader.neighbors_of([7000, 7000], Out).unwrap().row_count(), 2);
            assert!(!reader.contains(9).unwrap() && !graph.refresh().unwrap());
            meeting.wait();
        });
    });
}

#[test]
fn a_commit_writes_little_and_leaves_the_pool_as_it_is() {
    let (folder, options) = (tempfile::tempdir().unwrap(), Options::new().memory(64 << 20));
    let graph = scattered(100_000, 8).store(folder.path()).run(&options).unwrap();
    let follower = Graph::open(folder.path(), &options).unwrap();
    let misses = |graph: &Graph| {
        let (before, reader) = (graph.pool_stats().misses, graph.reader().unwrap());
        (0..100_000).step_by(97).for_each(|id| _ = reader.neighbors(id, Out).unwrap());
        graph.pool_stats().misses - before
    };
    assert!(misses(&graph) > 30 && misses(&graph) == 0 && misses(&follower) > 30);
    let written = |update| {
        let before = graph.usage().bytes_written;
        graph.update(update).map(|_| graph.usage().bytes_written - before).unwrap()
    };
    assert!(written(Update::new().add_edges([(1, 2)])) < 3 * 4096);
    assert!(written(Update::new().add_edges([(3, 4)])) < 100);
    assert_eq!(misses(&graph), 0);
    graph.job();
    assert!(follower.refresh().is_ok() && misses(&graph) <= 4 && misses(&follower) <= 4);
    written(Update::new());
    assert!(written(Update::new().add_edges([(1, 1_000_000)]).remove_vertices([50])) < 1000);
}

#[test]
fn a_scan_of_far_more_than_the_pool_leaves_the_pages_of_point_reads() {
    let graph =
        scattered(100_000, 80).directed(false).run(&Options::new().memory(16 << 20)).unwrap();
    let reader = graph.reader().unwrap();
    let look_up =
        || (0..100_000).step_by(20_000).for_each(|id| _ = reader.neighbors(id, Out).unwrap());
    look_up();
    let before = graph.pool_stats();
    graph.pagerank(&PageRankOptions::new().iterations(4)).unwrap();
    let between = graph.pool_stats();
    look_up();
    let after = graph.pool_stats();
    assert!(
        (between.misses - before.misses) * 65_536 > 4 * (16 << 20)
            && between.evictions > before.evictions
    );
    assert!(
        after.misses == between.misses
            && after.hits > between.hits
            && after.resident_bytes < 16 << 20
    );
}

#[test]
fn commits_from_many_threads_all_count_and_a_conditional_one_loses_no_update() {
    within_a_minute(|| {
        let (folder, options) = (tempfile::tempdir().unwrap(), Options::new().memory(32 << 20));
        let graph = scattered(10, 1)
            .store(folder.path())
            .run(&options.clone().window_cap_for_tests(1024))
            .unwrap();
        graph.update(Update::new().set_values("count", [(0, 0i64)])).unwrap();
        let increment = |reader: &kwalk::Reader| match reader.value("count", 0).unwrap() {
            Scalar::Integer(count) => Update::new().set_values("count", [(0, count as i64 + 1)]),
            other => panic!("{other:?}"),
        };
        let work = |thread: u64| {
            for step in 0..25 {
                graph.update(Update::new().add_edges([(100 + thread, 1000 + step)])).unwrap();
                assert!(graph.reader().unwrap().has_edge(100 + thread, 1000 + step).unwrap());
                let conditional = || {
                    let reader = graph.reader()?;
                    graph.update(increment(&reader).if_version(reader.version())).map(drop)
                };
                let in_transaction = || {
                    let mut transaction = graph.transaction()?;
                    transaction.update(increment(&transaction))?;
                    transaction.commit().map(drop)
                };
                while let Err(error) = if thread < 4 { conditional() } else { in_transaction() } {
                    assert_eq!(error.kind(), ErrorKind::Conflict);
                }
            }
        };
        std::thread::scope(|scope| (0..6).for_each(|thread| _ = scope.spawn(move || work(thread))));
        let reopened = Graph::open(folder.path(), &options).unwrap();
        assert_eq!((reopened.info().edges, reopened.info().version), (160, 302));
        assert_eq!(reopened.reader().unwrap().value("count", 0).unwrap(), 150.into());
    });
}

#[test]
fn a_transaction_of_any_size_reads_its_writes_and_is_one_version_or_none() {
    for (count, has_job) in [(2, false), (2, true), (5000, false), (5000, true)] {
        let folder = tempfile::tempdir().unwrap();
        let graph = scattered(50, 2).store(folder.path()).run(&small()).unwrap();
        graph.update(Update::new().add_edges([(1, 70)])).unwrap();
        let begin = || {
            let mut transaction = graph.transaction().unwrap();
            transaction
                .update(Update::new().add_edges((0..count).map(|it| (70, 100 + it))))
                .unwrap();
            transaction
                .update(Update::new().remove_vertices([2]).set_weights([(70, 99, 1.0)]))
                .unwrap_err();
            transaction.update(Update::new().remove_vertices([100])).unwrap();
            assert_eq!(transaction.degree(70, Out).unwrap(), count - 1);
            assert!(
                transaction.contains(2).unwrap() && !graph.reader().unwrap().contains(101).unwrap()
            );
            transaction
        };
        drop(begin());
        let overtaken = begin();
        graph.update(Update::new().add_edges([(1, 71)])).unwrap();
        assert_eq!(overtaken.commit().unwrap_err().kind(), ErrorKind::Conflict);

        let transaction = begin();
        let other = Graph::open(folder.path(), &small()).unwrap();
        assert_eq!(other.update(Update::new()).unwrap_err().kind(), ErrorKind::Conflict);
        if has_job {
            assert_eq!(graph.bfs(70).unwrap().reached, 1);
        }
        assert_eq!(transaction.commit().unwrap(), 4);
        other.refresh().and_then(|_| other.verify()).unwrap();
        assert_eq!((other.info().version, other.bfs(70).unwrap().reached), (4, count));
    }
}

#[test]
fn a_writer_that_ends_leaves_no_long_log() {
    let folder = tempfile::tempdir().unwrap();
    let graph =
        scattered(50, 2).store(folder.path()).run(&Options::new().memory(64 << 20)).unwrap();
    graph.update(Update::new().add_edges((0..1000).map(|id| (id, id + 1)))).unwrap();
    assert_eq!(files_in(folder.path()), 3);
    drop(graph);
    assert_eq!(files_in(folder.path()), 2);
    assert_eq!(Graph::open(folder.path(), &small()).unwrap().bfs(0).unwrap().reached, 1001);
}

#[test]
fn graphs_and_their_host_share_one_budget() {
    within_a_minute(|| {
        let budget = Budget::new(&Options::new().memory(12 << 20)).unwrap();
        let options = Options::new().budget(&budget);
        let first = scattered(100_000, 4).run(&options).unwrap();
        // An import's source may use the other graphs.
        let reached = (0..3u64).map(|id| (id, first.bfs(id).unwrap().reached));
        let second = Import::edges(reached).run(&options).unwrap();
        let expected = first.kcore().unwrap().cores.to_vec().unwrap();
        let held = budget.reserve(8 << 20).unwrap();
        assert_eq!(budget.reserve(8 << 20).unwrap_err().kind(), ErrorKind::TooLarge);
        std::thread::scope(|scope| {
            scope.spawn(|| assert!(first.kcore().unwrap().cores.to_vec().unwrap() == expected));
            scope.spawn(|| assert_eq!(second.bfs(1).unwrap().reached, 2));
        });
        assert_eq!(
            second.reader().unwrap().neighbors(0, Out).unwrap(),
            [Id::from(first.bfs(0).unwrap().reached)]
        );
        assert!(budget.available_bytes() < 4 << 20 && second.usage().peak_memory_bytes <= 12 << 20);
        drop(held);
        assert!(budget.available_bytes() > 10 << 20 && budget.pool_stats() == first.pool_stats());
    });
}

#[test]
fn the_example_service_answers_and_ranks() {
    let graph = Import::edges([(1, 2), (2, 1), (3, 3)]).run(&small()).unwrap();
    let answer = |request| service::answer(&graph, request).unwrap_or_else(|it| it.to_string());
    assert_eq!(["drop 3", "get 3"].map(answer), ["done", "there is no such vertex: 3"]);
    service::refresh_ranks(&graph).unwrap();
    assert_eq!(["link 1 7", "get 1"].map(answer), ["done", "rank 0.5, links to 2 7"]);
}
