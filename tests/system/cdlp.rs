use crate::components::published_labels;
use crate::model::{Model, config, id_pairs, models, settings};
use crate::neighborhood::lists;
use kwalk::program::Edges;
use kwalk::{CdlpOptions, Import, Options};
use proptest::prelude::*;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

fn oracle(model: &Model, rounds: u64) -> BTreeMap<i64, Option<i64>> {
    let lists = lists(model, Edges::Both);
    let start = lists.keys().map(|&id| (id, Some(id))).collect();
    (0..rounds).fold(start, |labels: BTreeMap<_, _>, _| {
        let vote = |(&id, list): (&i64, &Vec<i64>)| {
            let mut votes = BTreeMap::from([(labels[&id], 0)]);
            list.iter().for_each(|other| *votes.entry(labels[other]).or_default() += 1);
            (id, votes.into_iter().min_by_key(|&(label, count)| (Reverse(count), label)).unwrap().0)
        };
        lists.iter().map(vote).collect()
    })
}

proptest! {
    #![proptest_config(config(32))]

    #[test]
    fn matches_the_definition_under_any_settings(model in models(900, 3000), settings in settings(), rounds in 0..8u64) {
        let graph = model.import(settings);
        let cdlp = graph.cdlp(&CdlpOptions::new().iterations(rounds)).unwrap();
        let expected = oracle(&model, rounds);
        prop_assert_eq!(cdlp.communities, expected.values().collect::<BTreeSet<_>>().len() as u64);
        prop_assert_eq!(id_pairs(&graph, &cdlp.labels), expected);
    }
}

#[test]
fn a_hub_counts_more_votes_than_fit_in_the_budget() {
    const LEAVES: i64 = 300_000;
    // Only the leaf that is linked both ways has two votes.
    let edges = (1..=LEAVES).map(|leaf| (0, leaf)).chain([(LEAVES / 3, 0)]);
    let graph = Import::edges(edges).run(&Options::new().memory(1 << 20)).unwrap();
    let labels = id_pairs(&graph, &graph.cdlp(&CdlpOptions::new().iterations(1)).unwrap().labels);
    assert!(
        labels
            .into_iter()
            .eq((0..=LEAVES).map(|id| (id, Some(if id == 0 { LEAVES / 3 } else { 0 }))))
    );
}

#[test]
#[ignore = "needs KWALK_TEST_DATA"]
fn matches_graphalytics() {
    for (input, directed, rounds, output) in [
        ("graphalytics/cdlp/dir-input", true, 5, "dir-output"),
        ("graphalytics/cdlp/undir-input", false, 5, "undir-output"),
        ("graphalytics/example/example-directed.e", true, 2, "example-directed-CDLP"),
        ("graphalytics/example/example-undirected.e", false, 2, "example-undirected-CDLP"),
        ("p2p-31/p2p-31.e", false, 10, "p2p-31-CDLP"),
    ] {
        let (graph, expected) = published_labels(input, directed, output);
        let labels = graph.cdlp(&CdlpOptions::new().iterations(rounds)).unwrap().labels;
        assert!(id_pairs(&graph, &labels) == expected, "{input}");
    }
}
