//! Graphs with short edges, which get packed pages, sliding windows, caches and orders of their own.

use crate::model::{Model, Settings, by_id, config, id_pairs, settings};
use crate::{components, pagerank, paths};
use kwalk::program::{IdOrder, MatrixVector, Schedule, Sum, Vertex};
use kwalk::{Graph, Import, Options, PageRankOptions, Update, WccOptions};
use proptest::prelude::*;

/// A prime above every id, so that multiplying by `factor` permutes them.
const ID_END: i64 = 4001;

/// A strip `width` wide with some edges missing, a few long ones, and perhaps a hub.
fn strips() -> impl Strategy<Value = Model> {
    let weights = prop::sample::select(vec![[1.0, 2.0], [1e-9, 7.0], [3.5, 1e30], [0.0, 200.0]]);
    let factor = prop::sample::select(vec![1, 1, 1777]);
    let links = prop::collection::vec(any::<u8>(), 300..1500);
    (links, 2..12i64, weights, factor, any::<[bool; 3]>()).prop_map(
        |(links, width, weights, factor, [directed, weighted, has_hub])| {
            let (count, mut edges) = (links.len() as i64, Vec::new());
            for (vertex, bits) in (0..).zip(links) {
                let weight = weights[usize::from(bits % 3 == 0)] * f64::from(1 + bits % 5);
                let others = [
                    (vertex + 1, bits & 3 > 0),
                    (vertex + width, bits & 12 > 0),
                    (vertex + width + 1, bits & 48 == 0),
                    (vertex * 31 % count, bits == 255),
                    (count / 2, has_hub && vertex < 140),
                ];
                for (other, _) in others.into_iter().filter(|other| other.1) {
                    let [source, target] = [vertex, other].map(|id| id * factor % ID_END);
                    edges.push((source, target, if weighted { weight } else { 1.0 }));
                }
            }
            Model { directed, weighted, edges, extra_vertices: (ID_END..ID_END + 200).collect() }
        },
    )
}

fn answers(graph: &Graph, source: i64) -> String {
    let ranks = graph.pagerank(&PageRankOptions::new().iterations(4).weighted(true)).unwrap().ranks;
    let (depths, cores) = (graph.bfs(source).unwrap().depths, graph.kcore().unwrap().cores);
    let (corners, colors) = (graph.triangles().unwrap().counts, graph.color().unwrap().color);
    let partners = id_pairs(graph, &graph.matching().unwrap().partners);
    format!("{:?}", ([&depths, &cores, &corners, &colors].map(by_id), by_id(&ranks), partners))
}

/// The form of PageRank's rounds, as its plan names it.
fn rounds_form(graph: &Graph) -> &'static str {
    let plan = graph.explain(|graph| graph.pagerank(&PageRankOptions::new()).map(drop)).unwrap();
    plan.steps.iter().find_map(|step| step.name.strip_prefix("matrix-vector rounds")).unwrap()
}

fn slides(graph: &Graph) -> bool {
    rounds_form(graph) == " in sliding windows"
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn short_edges_give_the_same_answers(model in strips(), made in settings(), settings in settings()) {
        let (directory, source) = (tempfile::tempdir().unwrap(), model.edges[0].0);
        model.to_import().store(directory.path()).run(&made.options()).unwrap().verify().unwrap();
        let graph = Graph::open(directory.path(), &settings.options()).unwrap();

        let ranks = by_id(&graph.pagerank(&PageRankOptions::new().iterations(3)).unwrap().ranks);
        for (vertex, expected) in pagerank::oracle(&model, 3, &[], false) {
            prop_assert!((ranks[&vertex] - expected).abs() < 1e-12, "{vertex}");
        }
        let distances = by_id(&graph.sssp(source).unwrap().distances);
        prop_assert_eq!(distances, paths::distances(&model, source, |weight| weight));
        let labels = graph.wcc(&WccOptions::new().min_weight(1.0)).unwrap().labels;
        prop_assert_eq!(id_pairs(&graph, &labels), components::oracle(&model, 1.0));
        prop_assert_eq!(answers(&graph, source), answers(&model.import(Settings::ROOMY), source));
    }
}

fn tiny_windows() -> Options {
    Options::new().memory(8 << 20).threads(2).window_cap_for_tests(16_384)
}

fn ring(factor: i64) -> Import<'static> {
    const LEN: i64 = 40_009;
    Import::edges((0..LEN).map(move |place| (place * factor % LEN, (place + 1) * factor % LEN)))
}

#[test]
fn a_store_finds_the_locality_that_its_ids_lack() {
    let directory = tempfile::tempdir().unwrap();
    let in_scratch = ring(12_345).run(&tiny_windows()).unwrap();
    let stored = ring(12_345).store(directory.path()).run(&tiny_windows()).unwrap();
    assert_eq!([&in_scratch, &stored].map(slides), [false, true]);
    let before = stored.usage().bytes_read;
    let depths = stored.bfs(0).unwrap().depths;
    assert!(stored.usage().bytes_read - before < 4 << 20, "each block is read a few times at most");
    assert_eq!(by_id(&depths), by_id(&in_scratch.bfs(0).unwrap().depths));
}

#[test]
fn long_edges_from_an_update_change_no_answer() {
    let chords = || (0..30_000).map(|place: i64| (place, place * 7919 % 40_009));
    let graph = ring(1).run(&tiny_windows()).unwrap();
    graph.update(Update::new().add_edges(chords())).unwrap();
    let ranks = || by_id(&graph.pagerank(&PageRankOptions::new().iterations(3)).unwrap().ranks);
    let (was_sliding, before) = (slides(&graph), ranks());
    graph.compact().unwrap();
    assert_eq!((was_sliding, slides(&graph), ranks() == before), (true, false, true));
}

#[test]
fn consecutive_ids_and_short_lists_take_little_space() {
    let graph = ring(1).directed(false).run(&Options::new()).unwrap();
    assert!(
        graph.info().store_bytes < 2 * 2 * graph.info().edges + (32 << 10),
        "{:?}",
        graph.info()
    );
}

#[test]
fn weights_of_many_scales_take_few_rounds() {
    let leaves = 1..20_000;
    let weight = |leaf: i32| 10f64.powf(f64::from(leaf) * 18.0 / 20_000.0 - 9.0);
    let star = Import::edges(leaves.clone().map(|leaf| (0, leaf, weight(leaf))));
    let graph = star.directed(false).run(&Options::new()).unwrap();
    let distances = by_id(&graph.sssp(0).unwrap().distances);
    assert!(leaves.into_iter().all(|leaf| distances[&leaf.into()] == weight(leaf)));
    assert!(graph.usage().supersteps < 2000, "{:?}", graph.usage());
}

#[test]
fn the_order_by_clusters_is_the_same_in_any_budget() {
    let numbers = |options: Options| {
        let import = ring(12_345).clustering(kwalk::unstable::Clustering::Always);
        let graph = import.run(&options.window_cap_for_tests(16_384)).unwrap();
        assert!(slides(&graph));
        by_id(&graph.job().map((), |vertex, ()| vertex).unwrap())
    };
    assert!(
        numbers(Options::new().memory(2 << 20).threads(1)) == numbers(Options::new().threads(3))
    );
}

/// Sums of wide signals, which leave no room for ghosts.
struct Wide(u32);

impl MatrixVector for Wide {
    type State = [Sum<u64>; 16];
    type Signal = Self::State;
    type Update = Self::State;
    type Total = ();

    const SCHEDULE: Schedule = Schedule::Everyone;

    fn signal(&self, _: Vertex, state: &Self::State) -> Self::State {
        state.map(|Sum(it)| Sum(it % 1000 + u64::from(self.0)))
    }

    fn combine(&self, signal: Self::State, _: f64) -> Self::State {
        signal
    }

    fn assign(&self, _: Vertex, state: &mut Self::State, sum: Self::State, (): &mut ()) -> bool {
        *state = sum;
        true
    }

    fn end_round(&mut self, (): ()) -> bool {
        self.0 += 1;
        self.0 < 3
    }
}

#[test]
fn wide_signals_go_in_parcels_where_a_third_of_the_edges_are_long() {
    const COUNT: i64 = 100_000;
    let targets = |id: i64| [(id + 1) % COUNT, (id + 2) % COUNT, (id * 7919 + 5000) % COUNT];
    let edges = std::collections::BTreeSet::from_iter(
        (0..COUNT).flat_map(|id| targets(id).map(|it| (id, it))),
    );
    let mut expected = Vec::from_iter(0..COUNT as u64);
    for round in 0..3 {
        let last = std::mem::replace(&mut expected, vec![0; COUNT as usize]);
        edges
            .iter()
            .for_each(|&(from, to)| expected[to as usize] += last[from as usize] % 1000 + round);
    }
    let run = |graph: &Graph| {
        let mut sums = graph.job().map(IdOrder, |_, position| [Sum(position); 16])?;
        graph.job().multiply(&mut Wide(0), &mut sums).map(|()| sums)
    };
    for threads in [1, 2] {
        let options = Options::new()
            .memory((6 << 20) * threads as u64)
            .threads(threads)
            .window_cap_for_tests(8192);
        let import = Import::edges(edges.clone()).clustering(kwalk::unstable::Clustering::Never);
        let graph = import.run(&options).unwrap();
        let plan = format!("{:?}", graph.explain(|graph| run(graph).map(drop)).unwrap());
        assert!(plan.contains("parcels of signals"), "{plan}");
        assert!(
            run(&graph)
                .unwrap()
                .to_vec()
                .unwrap()
                .iter()
                .map(|it| it.1[15].0)
                .eq(expected.iter().copied())
        );
    }
}

#[test]
fn a_graph_without_hubs_or_locality_is_summed_up_in_cells() {
    let end = |edge: i64, factor: i64| (edge * factor % 1_000_003 * edge % 1_000_003) % 9000;
    let edges =
        (0..90_000).map(|edge| (end(edge, 7919), end(edge + 1, 104_729), (1 + edge % 7) as f64));
    let distinct: std::collections::BTreeMap<_, _> =
        edges.map(|edge| ((edge.0, edge.1), edge)).collect();
    let edges = distinct.into_values().collect();
    let model = Model { directed: true, weighted: true, edges, extra_vertices: Vec::new() };
    let in_memory = model.import(Settings::ROOMY);
    for (memory, threads) in [(2 << 20, 1), (64 << 20, 3)] {
        let graph =
            model.import(Settings { window_cap: Some(8192), memory, threads, pread: false });
        assert_eq!([&in_memory, &graph].map(rounds_form), ["", " in a grid of cells"]);
        for weighted in [false, true] {
            let options = PageRankOptions::new().iterations(3).weighted(weighted);
            let ranks = by_id(&graph.pagerank(&options).unwrap().ranks);
            let expected = pagerank::oracle(&model, 3, &[], weighted);
            assert!(expected.into_iter().all(|(id, rank)| (ranks[&id] - rank).abs() < 1e-12));
            assert!(ranks == by_id(&in_memory.pagerank(&options).unwrap().ranks));
        }
    }
}

/// Real windows, long enough for workers to read ahead beside each other's writes.
#[test]
fn a_mesh_in_a_small_budget_gives_the_same_answers() {
    const SIDE: i64 = 530;
    let grid = || {
        let right = (0..SIDE * SIDE).filter(|at| at % SIDE > 0).map(|at| (at - 1, at));
        Import::edges(right.chain((SIDE..SIDE * SIDE).map(|at| (at - SIDE, at)))).directed(false)
    };
    let [tight, roomy] = [4 << 20, 256 << 20]
        .map(|memory| grid().run(&Options::new().memory(memory).threads(2)).unwrap());
    let depths = by_id(&tight.bfs(0).unwrap().depths);
    assert!(depths.iter().all(|(at, &depth)| depth as i64 == at / SIDE + at % SIDE));
    let found = |graph: &Graph| {
        let ranks = graph.pagerank(&PageRankOptions::new().iterations(2)).unwrap().ranks;
        (by_id(&ranks), by_id(&graph.mis().unwrap().in_set))
    };
    assert!(slides(&tight) && found(&tight) == found(&roomy));
}
