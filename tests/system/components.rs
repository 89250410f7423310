use crate::model::{Model, config, data, id_pairs, models, settings};
use kwalk::{ErrorKind, Format, Graph, Import, Options, WccOptions};
use proptest::prelude::*;
use std::collections::BTreeMap;

/// Floods from each vertex in ascending order.
pub fn oracle(model: &Model, min_weight: f64) -> BTreeMap<i64, Option<i64>> {
    let lists = model.out_lists();
    let arcs = lists
        .iter()
        .flat_map(|(&from, list)| list.iter().map(move |(&to, &weight)| (from, to, weight)));
    let edges = arcs.filter(|arc| arc.2 >= min_weight).collect();
    let extra_vertices = lists.keys().copied().collect();
    let lists = Model { edges, extra_vertices, ..*model }.simple_lists();
    let mut labels = BTreeMap::new();
    for &first in lists.keys() {
        let mut stack = vec![first];
        while let Some(vertex) = stack.pop() {
            labels.entry(vertex).or_insert_with(|| {
                stack.extend(&lists[&vertex]);
                Some(first)
            });
        }
    }
    labels
}

proptest! {
    #![proptest_config(config(48))]

    #[test]
    fn match_a_flood_fill_under_any_settings(
        model in models(2000, 3000), settings in settings(),
        min_weight in prop::sample::select(vec![None, None, Some(1.0), Some(5.0), Some(200.0)]),
    ) {
        let graph = model.import(settings);
        let wcc = graph.wcc(&min_weight.into_iter().fold(WccOptions::new(), WccOptions::min_weight)).unwrap();
        let expected = oracle(&model, min_weight.unwrap_or(0.0));
        let mut sizes = BTreeMap::<_, u64>::new();
        expected.values().for_each(|label| *sizes.entry(label).or_default() += 1);
        prop_assert_eq!((wcc.components, wcc.largest), (sizes.len() as u64, *sizes.values().max().unwrap()));
        prop_assert_eq!(id_pairs(&graph, &wcc.labels), expected);
    }
}

proptest! {
    #![proptest_config(config(6))]

    /// Many thresholds on a dense graph go by a spanning forest.
    #[test]
    fn several_least_weights_match_it_too(model in models(60, 1500), settings in settings(), count in prop_oneof![Just(2), Just(30)]) {
        let thresholds = Vec::from_iter((0..count).map(|step| f64::from(570 - 19 * step)));
        let graph = model.import(settings);
        for (found, &least) in graph.wcc_at(&thresholds).unwrap().iter().zip(&thresholds) {
            prop_assert_eq!(id_pairs(&graph, &found.labels), oracle(&model, least));
        }
    }
}

#[test]
fn scrambled_cycles_are_joined_across_many_windows() {
    const COUNT: i64 = 300_000;
    let id = |place: i64| place % COUNT * 7919 % COUNT;
    let edges = (0..COUNT).map(move |place| (id(place), id(place + 3)));
    let graph = Import::edges(edges).run(&Options::new().memory(1 << 20)).unwrap();
    let plan = graph.explain(|graph| graph.wcc(&WccOptions::new())).unwrap();
    assert!(plan.steps[0].windows > 4, "{plan}");
    let wcc = graph.wcc(&WccOptions::new()).unwrap();
    assert_eq!((wcc.components, wcc.largest), (3, 100_000));
    assert!(id_pairs(&graph, &wcc.labels).iter().all(|(id, &label)| label == Some(id % 3)));
}

#[test]
fn large_ids_and_direction_do_not_matter() {
    let edges = [(5, 6), (4_294_967_301, 7), (1 << 53, 8), ((1 << 53) + 1, u64::MAX)];
    let graph = Import::edges(edges).run(&Options::new()).unwrap();
    let labels = graph.ids(&graph.wcc(&WccOptions::new()).unwrap().labels).unwrap();
    let labels: Vec<_> = labels.to_vec().unwrap().into_iter().map(|row| row.1.unwrap()).collect();
    assert_eq!(labels, [5, 5, 7, 8, 7, 8, (1u64 << 53) + 1, (1 << 53) + 1].map(Into::into));
    let refusal = graph.wcc(&WccOptions::new().min_weight(f64::NAN)).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::InvalidArgument);
}

/// A Graphalytics input in the least budget, and the labels in the file `output` beside it.
pub fn published_labels(
    input: &str,
    directed: bool,
    output: &str,
) -> (Graph, BTreeMap<i64, Option<i64>>) {
    let format = input.ends_with("-input").then_some(Format::Adjacency);
    let import = format.into_iter().fold(Import::file(data(input)), Import::format);
    let graph = import.directed(directed).run(&Options::new().memory(1 << 20)).unwrap();
    let text = std::fs::read_to_string(data(input).with_file_name(output)).unwrap();
    let rows = text.lines().map(|line| line.split_once(' ').unwrap());
    (graph, rows.map(|(id, label)| (id.parse().unwrap(), Some(label.parse().unwrap()))).collect())
}

#[test]
#[ignore = "needs KWALK_TEST_DATA"]
fn are_the_partitions_of_graphalytics() {
    for (input, directed, output) in [
        ("graphalytics/wcc/dir-input", true, "dir-output"),
        ("graphalytics/wcc/undir-input", false, "undir-output"),
        ("graphalytics/example/example-directed.e", true, "example-directed-WCC"),
        ("graphalytics/example/example-undirected.e", false, "example-undirected-WCC"),
        ("p2p-31/p2p-31.e", false, "p2p-31-WCC"),
    ] {
        let (graph, mut expected) = published_labels(input, directed, output);
        let mut firsts = BTreeMap::new();
        expected
            .iter_mut()
            .for_each(|(&id, label)| *label = Some(*firsts.entry(*label).or_insert(id)));
        assert!(
            id_pairs(&graph, &graph.wcc(&WccOptions::new()).unwrap().labels) == expected,
            "{input}"
        );
    }
}
