use crate::model::{config, id_pairs, models, settings};
use kwalk::{Id, Import, Options};
use proptest::prelude::*;
use std::collections::BTreeMap;

proptest! {
    #![proptest_config(config(32))]

    #[test]
    fn matches_a_sequential_greedy_under_any_settings(model in models(900, 3000), settings in settings()) {
        let (lists, hash) = (model.simple_lists(), |id: i64| Id::from(id).stable_hash());
        let mut edges: Vec<_> = lists.iter().flat_map(|(&low, list)| list.range(low..).map(move |&high| (low, high))).collect();
        edges.sort_by_key(|&(low, high)| Id::from(hash(low).wrapping_add(hash(high))).stable_hash());
        let mut expected: BTreeMap<_, _> = lists.keys().map(|&id| (id, None)).collect();
        for (low, high) in edges {
            if expected[&low].is_none() && expected[&high].is_none() {
                expected.extend([(low, Some(high)), (high, Some(low))]);
            }
        }
        let graph = model.import(settings);
        let matching = graph.matching().unwrap();
        prop_assert_eq!(2 * matching.size, expected.values().flatten().count() as u64);
        prop_assert_eq!(id_pairs(&graph, &matching.partners), expected);
    }
}

#[test]
fn a_long_path_takes_few_rounds_in_the_least_budget() {
    let path = Import::edges((0..100_000).map(|id| (id, id + 1)));
    let graph = path.run(&Options::new().memory(1 << 20)).unwrap();
    assert!(graph.matching().unwrap().size > 33_333);
    assert!(graph.mis().unwrap().size > 33_333);
    assert!(graph.usage().supersteps < 50, "{:?}", graph.usage());
}
