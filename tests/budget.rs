//! The engine never holds more than its budget, as the allocator counts it, and writes the same
//! bytes as with plenty of memory. These are small versions of the large runs in the benchmarks.

#[path = "common/samples.rs"]
mod samples;

use kwalk::unstable::descriptor::{Algorithm, RowsOf};
use kwalk::{Checkpoint, Graph, Import, Options, Output, PageRankOptions, Plan, Result, Update};
use kwalk::{ColumnKind, Direction, Edge, Filter, MatchOptions, Scalar};
use kwalk_formats::generate::Generator;
use peak_alloc::PeakAlloc;
use samples::{Sample, samples};
use std::path::Path;

#[global_allocator]
static ALLOCATOR: PeakAlloc = PeakAlloc;
/// The counts are the process's, so the tests take turns.
static TURN: parking_lot::Mutex<()> = parking_lot::Mutex::new(());

const MIB: u64 = 1 << 20;

/// One for each way of running: rounds, a walk and union-find.
fn core() -> Vec<Sample> {
    let is_core =
        |sample: &Sample| ["pagerank", "triangles", "wcc"].contains(&sample.algorithm.name);
    samples("", false).into_iter().filter(is_core).collect()
}

fn all_but_costly(with_all_options: bool) -> Vec<Sample> {
    let all = samples(&first_id(), with_all_options).into_iter();
    all.filter(|sample| !sample.is_costly()).collect()
}

fn generator(scale: u32, edge_factor: u64) -> Generator {
    Generator::kronecker(scale, edge_factor, 1, true).unwrap()
}

fn first_id() -> String {
    generator(16, 4).edges(0..1).next().unwrap().0.to_string()
}

fn within<R>(budget: u64, what: &str, baseline: usize, work: impl FnOnce() -> Result<R>) -> R {
    ALLOCATOR.reset_peak_usage();
    let outcome = work().unwrap_or_else(|error| panic!("{what} in {budget} bytes: {error}"));
    let held = (ALLOCATOR.peak_usage() - baseline) as u64;
    assert!(held <= budget, "{what} held {held} bytes of a budget of {budget}");
    outcome
}

fn run_all(import: Import<'_>, algorithms: &[Sample], budget: u64, threads: usize, folder: &Path) {
    std::fs::create_dir(folder).unwrap();
    let (options, baseline) =
        (Options::new().memory(budget).threads(threads), ALLOCATOR.current_usage());
    let graph = within(budget, "import", baseline, || import.run(&options));
    for sample in algorithms {
        let name = sample.algorithm.name;
        within(budget, name, baseline, || {
            sample.run(&graph)?.0.write(&Output::file(folder.join(name)))
        });
    }
}

fn check<'a>(import: impl Fn() -> Import<'a>, algorithms: &[Sample], budget: u64, threads: usize) {
    let (_turn, folder) = (TURN.lock(), tempfile::tempdir().unwrap());
    let (tight, roomy) = (folder.path().join("tight"), folder.path().join("roomy"));
    run_all(import(), algorithms, budget, threads, &tight);
    run_all(import(), algorithms, 1024 * MIB, 1, &roomy);
    for &Algorithm { name, rows, .. } in algorithms.iter().map(|sample| sample.algorithm) {
        let least_bytes = match rows {
            RowsOf::Patterns => 60,
            _ if name == "path" => 20,
            _ => 20_000,
        };
        let [tight, roomy] =
            [&tight, &roomy].map(|folder| std::fs::read(folder.join(name)).unwrap());
        assert!(tight.len() > least_bytes && tight == roomy, "{name} depends on the budget");
    }
}

#[test]
fn a_weighted_directed_graph_in_the_least_budget() {
    let generator = generator(16, 4);
    let edges = || {
        generator
            .edges(0..u64::MAX)
            .map(|(source, target, weight)| (source, target, f64::from(weight)))
    };
    check(
        || Import::edges(edges()).duplicates(kwalk::Duplicates::Min),
        &all_but_costly(true),
        MIB,
        1,
    );
}

#[test]
fn costly_algorithms_on_a_graph_without_great_hubs() {
    let end = |draw: u64| kwalk::Id::from(draw).stable_hash();
    // Most edges are short, so that there are triangles and communities.
    let edge = move |edge: u64| {
        (edge / 3, (edge / 3 + end(edge) % [9, 9, 12_000][edge as usize % 3]) % 12_000)
    };
    let import = || Import::edges((0..36_000).map(edge)).duplicates(kwalk::Duplicates::Min);
    let costly = samples("", true).into_iter().filter(Sample::is_costly);
    let (wide, others): (Vec<_>, _) = costly.partition(|it| it.algorithm.name == "harmonic");
    check(import, &others, MIB, 1);
    check(import, &wide, 2 * MIB, 1);
}

#[test]
fn more_threads_than_the_budget_can_feed() {
    let generator = generator(16, 4);
    let edges = || generator.edges(0..u64::MAX).map(|(source, target, _)| (source, target));
    let import = || Import::edges(edges()).directed(false).duplicates(kwalk::Duplicates::Min);
    check(import, &all_but_costly(false), 9 * MIB, 64);
}

#[test]
fn a_star_whose_list_is_larger_than_the_budget() {
    check(|| Import::edges((1..600_000u64).map(|leaf| (0, leaf))).directed(false), &core(), MIB, 1);
}

#[test]
fn string_ids_that_are_larger_than_the_budget() {
    let id = |number: u128| {
        format!("{:036x}", number.wrapping_mul(0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835))
    };
    check(
        || Import::edges((0..100_000).map(move |edge| (id(edge), id(edge * edge % 170_003)))),
        &core(),
        2 * MIB,
        2,
    );
}

#[test]
fn columns_filters_and_joins() {
    let (_turn, folder, generator) = (TURN.lock(), tempfile::tempdir().unwrap(), generator(15, 4));
    let payment = |((source, target, amount), row): ((u64, u64, _), u64)| {
        let memo = format!("{row:x}").repeat(if row % 30_000 == 0 { 20_000 } else { 5 });
        Edge::from((source, target)).with([Scalar::from(f64::from(amount)), memo.into()])
    };
    let outputs = [4 * MIB, 256 * MIB].map(|budget| {
        let (baseline, file) = (ALLOCATOR.current_usage(), folder.path().join("out.csv"));
        let import = Import::edges(generator.edges(0..u64::MAX).zip(0..).map(payment));
        let import =
            import.edge_columns([("amount", ColumnKind::Float), ("memo", ColumnKind::String)]);
        let graph =
            within(budget, "import", baseline, || import.run(&Options::new().memory(budget)));
        let filter = Filter::new().edges("amount > 200 AND src.id < dst.id OR memo LIKE '1%'");
        let view = within(budget, "filter", baseline, || graph.filter(&filter));
        within(budget, "export", baseline, || view.export(&Output::file(&file)));
        let options = MatchOptions::new()
            .such_that("e.amount < f.amount AND f.memo < g.memo".parse().unwrap());
        let cycles = within(budget, "match", baseline, || {
            view.matches(&"a-[e]->b-[f]->c-[g]->a".parse()?, &options)
        });
        (cycles.subgraphs, std::fs::read(file).unwrap())
    });
    assert!(outputs[0].0 > 0 && outputs[0] == outputs[1]);
}

#[test]
fn updates_checkpoints_and_export() {
    let (_turn, folder, generator) = (TURN.lock(), tempfile::tempdir().unwrap(), generator(16, 4));
    let edges = |range| generator.edges(range).map(|(source, target, _)| (source, target));
    let (budget, baseline) = (2 * MIB, ALLOCATOR.current_usage());
    let import = Import::edges(edges(0..100_000)).store(folder.path().join("g.kwalk"));
    let graph = within(budget, "import", baseline, || import.run(&Options::new().memory(budget)));
    let update = Update::new().add_edges(edges(100_000..u64::MAX));
    let report = within(budget, "update", baseline, || graph.update(update));
    assert!(report.edges_added > 100_000);
    within(budget, "compact", baseline, || graph.compact());
    within(budget, "verify", baseline, || graph.verify());
    within(budget, "export", baseline, || graph.export(&Output::file(folder.path().join("g.csv"))));
    let checkpoint = Checkpoint::new(folder.path().join("saved")).every_rounds(1);
    within(budget, "checkpoints", baseline, || {
        graph.checkpointed(&checkpoint, |graph| core()[0].run(graph))
    });
}

#[test]
fn point_reads_of_a_hub_and_many_small_commits() {
    let (_turn, budget, baseline) = (TURN.lock(), 2 * MIB, ALLOCATOR.current_usage());
    let star = Import::edges((1..300_000u64).map(|leaf| (0, leaf * 7919 % 1_000_003)));
    let graph = within(budget, "import", baseline, || star.run(&Options::new().memory(budget)));
    let batch =
        |first: u64| Update::new().add_edges((first..first + 100).map(|new| (0, 2_000_000 + new)));
    within(budget, "commits", baseline, || {
        (0..30).try_for_each(|it| graph.update(batch(100 * it)).map(drop))
    });
    let (reader, mut count) = (graph.reader().unwrap(), 0);
    within(budget, "a list", baseline, || {
        reader.for_each_edge(0, Direction::Out, |_| {
            count += 1;
            Ok(())
        })
    });
    let table = within(budget, "a batch", baseline, || reader.neighbors_of(0..1, Direction::Both));
    assert_eq!([count, table.row_count()], [302_999; 2]);
    let removal = Update::new().remove_vertices([0]);
    assert_eq!(
        within(budget, "a removal", baseline, || graph.update(removal)).edges_removed,
        count
    );
}

#[test]
fn plans_predict_the_bytes_read() {
    let (_turn, folder, generator) = (TURN.lock(), tempfile::tempdir().unwrap(), generator(17, 16));
    let (store, options) = (folder.path().join("g.kwalk"), Options::new().memory(2 * MIB));
    let edges = generator.edges(0..u64::MAX).map(|(source, target, _)| (source, target));
    Import::edges(edges)
        .directed(false)
        .store(&store)
        .run(&Options::new().memory(64 * MIB))
        .unwrap();
    let bytes_read = |work: &dyn Fn(&Graph)| {
        let graph = Graph::open(&store, &options).unwrap();
        work(&graph);
        graph.usage().bytes_read as f64
    };
    let largest_step = |plan: Result<Plan>| {
        plan.unwrap().steps.iter().map(|step| step.bytes_read).max().unwrap() as f64
    };
    let graph = Graph::open(&store, &options).unwrap();

    let rounds = |count| {
        bytes_read(&|graph| {
            drop(graph.pagerank(&PageRankOptions::new().iterations(count)).unwrap())
        })
    };
    let ratio = largest_step(graph.explain(|graph| graph.pagerank(&PageRankOptions::new())))
        / ((rounds(4) - rounds(2)) / 2.0);
    assert!(
        (0.75..1.25).contains(&ratio),
        "a PageRank round was predicted at {ratio} of its reads"
    );

    let ratio = largest_step(graph.explain(Graph::triangle_count))
        / bytes_read(&|graph| assert!(graph.triangle_count().unwrap() > 0));
    assert!((0.5..2.0).contains(&ratio), "triangles were predicted at {ratio} of their reads");
    assert_eq!(graph.usage().supersteps, 0);
}
