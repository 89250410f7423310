use crate::model::{Settings, by_id, config, data, models, settings};
use kwalk::{Import, LccOptions, Options};
use proptest::prelude::*;
use std::collections::{BTreeMap, BTreeSet};

proptest! {
    #![proptest_config(config(32))]

    #[test]
    fn matches_the_definition_with_the_same_bits_under_any_settings(
        model in models(200, 2000), settings in settings(), count_arcs: bool,
    ) {
        let (lists, arcs) = (model.simple_lists(), model.out_lists());
        let linked = |from: &i64, to: &i64| from != to && if count_arcs { arcs[from].contains_key(to) } else { lists[from].contains(to) };
        let coefficient = |list: &BTreeSet<i64>| {
            let links: usize = list.iter().map(|from| list.iter().filter(|to| linked(from, to)).count()).sum();
            if list.len() < 2 { 0.0 } else { links as f64 / (list.len() * (list.len() - 1)) as f64 }
        };
        let expected: BTreeMap<i64, f64> = lists.iter().map(|(&vertex, list)| (vertex, coefficient(list))).collect();
        let options = LccOptions::new().count_arcs(count_arcs);
        let lcc = model.import(settings).lcc(&options).unwrap();
        prop_assert!((lcc.mean - expected.values().sum::<f64>() / expected.len() as f64).abs() < 1e-12);
        prop_assert_eq!(by_id(&lcc.coefficients), expected);
        prop_assert_eq!(lcc.mean, model.import(Settings::ROOMY).lcc(&options).unwrap().mean);
    }
}

#[test]
fn duplicates_and_loops_change_nothing() {
    let edges = [(1, 2), (1, 2), (1, 2), (2, 1), (2, 3), (3, 1), (3, 3), (3, 4)];
    let lcc = Import::edges(edges).run(&Options::new()).unwrap().lcc(&LccOptions::new()).unwrap();
    assert_eq!(Vec::from_iter(by_id(&lcc.coefficients).into_values()), [1.0, 1.0, 1.0 / 3.0, 0.0]);
}

#[test]
fn an_empty_graph_has_a_mean_of_zero() {
    let graph = Import::edges([(0, 0); 0]).run(&Options::new()).unwrap();
    assert_eq!(graph.lcc(&LccOptions::new().count_arcs(true)).unwrap().mean, 0.0);
}

#[test]
#[ignore = "needs KWALK_TEST_DATA"]
fn matches_the_published_means() {
    for (file, mean) in [
        ("wiki-Vote.txt", 0.1409),
        ("email-Eu-core.txt.gz", 0.3994),
        ("facebook_combined.txt.gz", 0.6055),
    ] {
        let graph = Import::file(data("graphs").join(file)).run(&Options::new()).unwrap();
        let found = graph.lcc(&LccOptions::new()).unwrap().mean;
        assert!((found - mean).abs() < 5e-5, "{file}: {found}");
    }
}

#[test]
#[ignore = "needs KWALK_TEST_DATA"]
fn matches_graphalytics() {
    for (input, directed, output) in [
        ("graphalytics/lcc/dir-input", true, "graphalytics/lcc/dir-output"),
        ("graphalytics/lcc/undir-input", false, "graphalytics/lcc/undir-output"),
        (
            "graphalytics/example/example-directed.e",
            true,
            "graphalytics/example/example-directed-LCC",
        ),
        (
            "graphalytics/example/example-undirected.e",
            false,
            "graphalytics/example/example-undirected-LCC",
        ),
        ("p2p-31/p2p-31.e", false, "p2p-31/p2p-31-LCC"),
    ] {
        let mut import = Import::file(data(input)).directed(directed);
        if input.ends_with("-input") {
            import = import.format(kwalk::Format::Adjacency);
        }
        let graph = import.run(&Options::new().memory(4 << 20)).unwrap();
        let found = by_id(&graph.lcc(&LccOptions::new().count_arcs(true)).unwrap().coefficients);
        let expected = std::fs::read_to_string(data(output)).unwrap();
        assert_eq!(found.len(), expected.lines().count(), "{input}");
        for (id, value) in expected.lines().map(|line| line.split_once(' ').unwrap()) {
            let (found, value): (f64, f64) = (found[&id.parse().unwrap()], value.parse().unwrap());
            assert!((found - value).abs() <= 1e-4 * value, "{input}: {id} has {found}");
        }
    }
}
