//! Ranks as threads, on a network that delays and reorders. The other modules check one process
//! against oracles; these check that more ranks change nothing.

use crate::model::{Model, Settings, config, models, settings};
use crate::samples::quick_samples;
use kwalk::program::{Degree, Edges, Sum};
use kwalk::*;
use kwalk_net::Cluster;
use proptest::prelude::*;

use std::path::Path;

/// Each rank's outcome. The budget is that of `settings` besides what messages and their sorts take.
pub fn on_ranks<R: Send>(
    ranks: usize,
    settings: Settings,
    work: impl Fn(Options) -> R + Sync,
) -> Vec<R> {
    if ranks == 1 {
        return vec![work(settings.options())];
    }
    let run = |cluster: &Cluster| {
        let memory = settings.memory + cluster.memory_bytes(settings.threads) as u64 + (128 << 10);
        work(Settings { memory, ..settings }.options().cluster_for_tests(cluster))
    };
    Cluster::simulate(ranks, settings.memory + settings.threads as u64, run).unwrap()
}

/// What the algorithms find. Which of them run, and with which options, depends on the graph.
fn everything(graph: &Graph, source: i64) -> Result<Vec<String>> {
    let edges = graph.info().edges;
    let samples = quick_samples(&source.to_string(), edges.is_multiple_of(2), edges / 2);
    let limited = graph.matches(&"a-b,b-c".parse()?, &MatchOptions::new().list(true).limit(5))?;
    let counts = (graph.triangle_count()?, limited.subgraphs, limited.rows.unwrap().len());
    samples.iter().map(|sample| sample.outcome(graph)).chain([Ok(format!("{counts:?}"))]).collect()
}

fn check_all(
    ranks: usize,
    settings: Settings,
    model: &Model,
    open: impl Fn(&Options) -> Graph + Sync,
) {
    let source = model.edges.first().map_or(model.extra_vertices[0], |edge| edge.0);
    let expected = everything(&model.import(Settings::ROOMY), source).unwrap();
    for found in on_ranks(ranks, settings, |options| everything(&open(&options), source)) {
        found
            .unwrap()
            .iter()
            .zip(&expected)
            .for_each(|(found, expected)| assert_eq!(found, expected));
    }
}

fn store(model: &Model, path: &Path, partitions: usize, options: &Options) -> Graph {
    model.to_import().store(path).partitions(partitions).run(options).unwrap()
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn ranks_that_import_together_find_the_same(model in models(300, 1200), settings in settings(), ranks in 2..=4usize) {
        check_all(ranks, settings, &model, |options| model.import_with(options));
    }

    #[test]
    fn any_ranks_run_a_store_of_any_partitions(
        model in models(300, 1200), settings in settings(), builders in 1..=3usize, partitions in 1..=5usize, ranks in 1..=4usize,
    ) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("store");
        on_ranks(builders, settings, |options| drop(store(&model, &path, partitions, &options)));
        let graph = Graph::open(&path, &Options::new()).unwrap();
        graph.verify().unwrap();
        prop_assert_eq!(graph.info().partitions, partitions as u64);
        check_all(ranks, settings, &model, |options| Graph::open(&path, options).unwrap());
    }

    #[test]
    fn updates_and_repartitioning_keep_a_store_whole(
        model in models(200, 600), settings in settings(), partitions in (1..=4usize, 1..=4usize), ranks in 2..=3usize,
    ) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("store");
        let mut first = model.clone();
        let later = first.edges.split_off(model.edges.len().div_ceil(2));
        let graph = store(&first, &path, partitions.0, &settings.options());
        let update = match model.weighted {
            true => Update::new().add_edges(later),
            false => Update::new().add_edges(later.into_iter().map(|edge| (edge.0, edge.1))),
        };
        graph.update(update).unwrap();
        if partitions.1 != partitions.0 { graph.repartition(partitions.1).unwrap(); }
        graph.verify().unwrap();
        prop_assert_eq!(graph.partition_edges().len(), partitions.1);
        check_all(ranks, settings, &model, |options| Graph::open(&path, options).unwrap());
    }
}

#[test]
fn ranks_see_the_commits_in_a_log_and_can_look_vertices_up() {
    let folder = tempfile::tempdir().unwrap();
    let import = Import::edges((0..300).map(|id| (id, (id * 7 + 1) % 300))).partitions(2);
    let writer = import.store(folder.path()).run(&Settings::ROOMY.options()).unwrap();
    writer.update(Update::new().add_edges([(5, 400), (400, 9)]).remove_vertices([8, 299])).unwrap();
    let look = |options: Options| {
        let graph = Graph::open(folder.path(), &options).unwrap();
        let neighbors = graph.reader().unwrap().neighbors(400, Direction::Both).unwrap();
        (neighbors, graph.pagerank(&PageRankOptions::new()).unwrap().ranks.to_vec().unwrap())
    };
    let found = [2, 3].map(|ranks| on_ranks(ranks, Settings::ROOMY, look)).concat();
    writer.compact().unwrap();
    let expected = look(Settings::ROOMY.options());
    assert!(expected.0 == [5, 9].map(Id::from) && found.iter().all(|found| *found == expected));
}

fn import_text(ranks: usize, text: &str) -> Vec<Result<(Info, u128)>> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("edges");
    std::fs::write(&path, text).unwrap();
    on_ranks(ranks, Settings { memory: 2 << 20, ..Settings::ROOMY }, |options| {
        let graph = Import::file(&path).run(&options)?;
        Ok((graph.info(), graph.triangle_count()?))
    })
}

/// Many chunks of a strip of triangles, with some lines replaced.
fn strip(replaced: &[(usize, &str)]) -> String {
    let mut lines = Vec::from_iter(
        (0..60_000).map(|edge| format!("{} {}\n", edge / 2 + 1, edge / 2 + 2 + edge % 2)),
    );
    replaced.iter().for_each(|&(line, text)| lines[line - 1] = format!("{text}\n"));
    lines.concat()
}

#[test]
fn ranks_share_a_file_and_add_up_its_declared_counts() {
    let header = |entries| {
        format!("%%MatrixMarket matrix coordinate pattern general\n30002 30002 {entries}\n")
    };
    for outcome in import_text(3, &(header(60_000) + &strip(&[]))) {
        let (info, triangles) = outcome.unwrap();
        assert_eq!((info.vertices, info.edges, triangles), (30_002, 60_000, 29_999));
    }
    for outcome in import_text(3, &(header(60_001) + &strip(&[]))) {
        assert!(outcome.unwrap_err().to_string().contains("60001"));
    }
}

#[test]
fn all_ranks_report_the_earliest_bad_line() {
    for outcome in import_text(3, &strip(&[(31_000, "7"), (34_000, "8"), (37_000, "9")])) {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains("31000"), "{message}");
    }
}

#[test]
fn a_padded_id_on_any_rank_makes_all_ids_strings() {
    for line in [40_000, 43_000, 46_000] {
        for outcome in import_text(3, &strip(&[(line, "007 1")])) {
            assert_eq!(outcome.unwrap().0.ids, IdKind::String);
        }
    }
}

fn ring(options: &Options) -> Graph {
    Import::edges((0..500u64).map(|vertex| (vertex, (vertex + 1) % 500))).run(options).unwrap()
}

#[test]
fn a_panic_on_one_rank_ends_the_work_of_all() {
    let outcomes = on_ranks(3, Settings::ROOMY, |options| {
        let graph = ring(&options);
        let rank = graph.ranks().rank();
        let work = || {
            graph.job().fold(Degree(Edges::Out), |_, degree| {
                assert!(rank != 1, "on purpose");
                Sum(degree)
            })
        };
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(work))
            .ok()
            .map(|outcome| outcome.unwrap_err().to_string())
    });
    assert!(outcomes[1].is_none());
    assert!(
        [0, 2].iter().all(|&rank| outcomes[rank].as_ref().unwrap().contains("rank 1 panicked"))
    );
}

#[test]
fn ranks_that_run_different_programs_are_told_so() {
    let work = |options| match ring(&options) {
        graph if graph.ranks().rank() == 0 => graph.kcore().map(drop),
        graph => graph.triangle_count().map(drop),
    };
    for outcome in on_ranks(2, Settings::ROOMY, work) {
        assert!(outcome.unwrap_err().to_string().contains("same program"));
    }
}

#[test]
fn ranks_cannot_change_a_store() {
    for outcome in on_ranks(2, Settings::ROOMY, |options| ring(&options).compact()) {
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Unsupported);
    }
}

#[test]
fn copies_of_the_input_that_differ_are_refused() {
    let folders = [strip(&[]), strip(&[(3, "2 9")])].map(|text| {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("edges"), text).unwrap();
        folder
    });
    let next = std::sync::atomic::AtomicUsize::new(0);
    let own =
        || folders[next.fetch_add(1, std::sync::atomic::Ordering::Relaxed)].path().join("edges");
    for outcome in on_ranks(2, Settings::ROOMY, |options| Import::file(own()).run(&options)) {
        assert!(outcome.unwrap_err().to_string().contains("copies of the input differ"));
    }
}
