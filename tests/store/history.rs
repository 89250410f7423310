//! Random updates, reopenings, compactions and algorithms.

use crate::model::{Model, Random, files_in};
use crate::readers::check_reader;
use kwalk::{Graph, Id, IoBackend, Options, PageRankOptions, WccOptions};
use kwalk_buffer::OsDisk;
use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

pub fn options(random: &mut Random, capped: bool) -> Options {
    let options = (Options::new().memory(random.pick(&[1 << 20, 5 << 20, 64 << 20])))
        .threads(1 + random.below(4))
        .io(random.pick(&[IoBackend::Auto, IoBackend::Pread]));
    let cap = random.pick(&[Some(256), Some(600), Some(4096), None]).filter(|_| capped);
    cap.into_iter().fold(options, Options::window_cap_for_tests)
}

fn results(graph: &Graph, source: Option<Id<'static>>) -> String {
    let ranks = graph.pagerank(&PageRankOptions::new().iterations(3)).unwrap().ranks.to_vec();
    let labels = graph.ids(&graph.wcc(&WccOptions::new()).unwrap().labels).unwrap().to_vec();
    let cores = graph.kcore().unwrap().cores.to_vec();
    let triangles = graph.triangles().unwrap().counts.to_vec();
    let distances = source.map(|source| graph.sssp(source).unwrap().distances.to_vec());
    format!("{ranks:?} {labels:?} {cores:?} {triangles:?} {distances:?}")
}

fn check_search(graph: &Graph, model: &Model, source: i64) {
    let (mut depths, mut queue) =
        (BTreeMap::from([(model.id(source), 0)]), VecDeque::from([(source, 0)]));
    while let Some((vertex, depth)) = queue.pop_front() {
        for (&(_, next), _) in model.arcs.range((vertex, i64::MIN)..=(vertex, i64::MAX)) {
            depths.entry(model.id(next)).or_insert_with(|| {
                queue.push_back((next, depth + 1));
                depth + 1
            });
        }
    }
    let found = graph.bfs(model.id(source)).unwrap().depths.to_vec().unwrap();
    assert_eq!(BTreeMap::from_iter(found.into_iter().filter(|row| row.1 != u64::MAX)), depths);
}

pub fn check_algorithms(graph: &Graph, model: &Model) {
    let source = model.edges().first().map(|edge| edge.0);
    source.inspect(|&source| check_search(graph, model, source));
    let imported = model.import().run(&Options::new().memory(64 << 20).threads(1)).unwrap();
    let source = source.map(|source| model.id(source));
    assert!(results(graph, source.clone()) == results(&imported, source));
}

fn run_history(seed: u64, span: usize, size: usize, steps: usize) {
    println!("seed {seed}");
    let (mut random, directory) = (Random(seed), tempfile::tempdir().unwrap());
    let (path, capped) = (directory.path().join("g.kwalk"), size < 1000);
    let mut model = Model::random(&mut random, span, size);
    let mut graph = model.import().store(&path).run(&options(&mut random, capped)).unwrap();
    for step in 1..=steps {
        let before = graph.info();
        match random.below(8) {
            0 => graph = Graph::open(&path, &options(&mut random, capped)).unwrap(),
            1 => graph
                .compact()
                .map(|()| assert_eq!(files_in(&path), 1 + usize::from(before.vertices > 0)))
                .unwrap(),
            _ => {
                let size = random.pick(&[1, 5, size]);
                let batch = model.step(&mut random, span, size);
                let report = graph.update(model.update(&batch)).unwrap();
                let after = graph.info();
                assert_eq!(before.edges + report.edges_added - report.edges_removed, after.edges);
                let vertices = before.vertices + report.vertices_added - report.vertices_removed;
                assert_eq!((vertices, before.version + 1), (after.vertices, after.version));
            }
        }
        graph.verify().unwrap();
        check_reader(&graph.reader().unwrap(), &model, &mut random);
        assert!(model.stored(Arc::new(OsDisk), &path).unwrap() == model, "step {step}");
        assert_eq!(graph.info().edges, model.edges().len() as u64);
        if step % 6 == 0 {
            check_algorithms(&graph, &model);
        }
    }
}

pub fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("KWALK_TEST_EFFORT").map_or(1, |text| text.parse().unwrap())
}

#[test]
fn any_history_gives_the_graph_and_the_results_of_an_import() {
    for seed in seeds(16) {
        let (span, size) = [(4, 2), (30, 40), (400, 300), (150, 500)][seed as usize % 4];
        run_history(seed, span, size, 12);
    }
}

#[test]
fn so_does_one_with_hubs_that_span_pages_and_batches_beyond_the_budget() {
    seeds(2).for_each(|seed| run_history(100 + seed, 30_000, 60_000, 6));
}
