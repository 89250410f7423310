use crate::model::{
    Model, Settings, assert_close, by_id, config, graph_of, models, ranks, refusal, settings,
};
use kwalk::BetweennessOptions;
use proptest::prelude::*;
use std::collections::BTreeMap;

/// From the definition: a path through a vertex is one to it and one from it.
fn oracle(model: &Model, sources: &[i64], weighted: bool) -> BTreeMap<i64, f64> {
    let (lists, length) =
        (model.out_lists(), |weight: f64| if weighted { weight as i64 } else { 1 });
    let paths_from = |&source: &i64| {
        let mut nearest_first = Vec::from_iter(Model::distances(&lists, source, length));
        let mut paths = BTreeMap::from_iter(
            nearest_first.iter().map(|&(id, far)| (id, (far, f64::from(id == source)))),
        );
        nearest_first.sort_by_key(|&(_, distance)| distance);
        for (from, distance) in nearest_first {
            for (to, &weight) in &lists[&from] {
                let count = paths[&from].1 * f64::from(paths[to].0 == distance + length(weight));
                paths.get_mut(to).unwrap().1 += count;
            }
        }
        (source, paths)
    };
    let paths = BTreeMap::from_iter(lists.keys().map(paths_from));
    let mut scores = BTreeMap::from_iter(lists.keys().map(|&id| (id, 0.0)));
    for source in sources {
        for (middle, (near, before)) in paths[source].iter().filter(|it| it.0 != source) {
            for (target, (far, after)) in paths[middle].iter().filter(|it| it.0 != middle) {
                let (whole, all) = paths[source][target];
                let share = f64::from(near + far == whole) * before * after / all;
                *scores.get_mut(middle).unwrap() +=
                    if model.directed { share } else { share / 2.0 };
            }
        }
    }
    scores
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn from_some_sources_is_the_definition_with_the_same_bits(
        model in models(120, 250), settings in settings(), ranks in ranks(), weighted: bool,
    ) {
        let (model, folder) = (model.with_small_weights(1), tempfile::tempdir().unwrap());
        let sources = Vec::from_iter(model.vertices().into_iter().step_by(19));
        let path = folder.path().join("sources.txt");
        std::fs::write(&path, String::from_iter(sources.iter().map(|id| format!("{id}\n")))).unwrap();
        let options = BetweennessOptions::new().sources(path).weighted(weighted);
        let roomy = by_id(&model.import(Settings::ROOMY).betweenness(&options).unwrap().scores);
        assert_close(&roomy, &oracle(&model, &sources, weighted), 1e-12);
        model.on_ranks(ranks, settings, |graph| {
            let found = graph.betweenness(&options)?;
            assert_eq!((by_id(&found.scores), found.sources), (roomy.clone(), sources.len() as u64));
            Ok(())
        });
    }
}

#[test]
fn all_components_are_searched_at_once() {
    let edges = (0..300).flat_map(|star| (1..4).map(move |leaf| (4 * star, 4 * star + leaf, 1.0)));
    let graph = graph_of(edges, false);
    let found = graph.betweenness(&BetweennessOptions::new()).unwrap();
    assert!(
        by_id(&found.scores)
            .iter()
            .all(|(id, &score)| score == if id % 4 == 0 { 3.0 } else { 0.0 })
    );
    assert!(found.sources == 1200 && graph.usage().supersteps < 40, "{:?}", graph.usage());
}

#[test]
fn samples_are_scaled_and_follow_the_seed() {
    // Every source of a ring adds the same total.
    let graph = graph_of((0..21).map(|id| (id, (id + 1) % 21, 1.0)), false);
    let [first, second] = [1, 2].map(|seed| {
        let found = graph.betweenness(&BetweennessOptions::new().samples(4).seed(seed)).unwrap();
        assert_eq!(found.sources, 4);
        by_id(&found.scores)
    });
    assert!(first != second && (first.values().sum::<f64>() - 21.0 * 45.0).abs() < 1e-9);
}

#[test]
fn counts_more_paths_than_a_float_holds() {
    // Each of 1,100 diamonds in a row doubles the paths.
    let diamond =
        |at: i64| [(0, 1), (0, 2), (1, 3), (2, 3)].map(|(a, b)| (3 * at + a, 3 * at + b, 1.0));
    let (graph, folder) =
        (graph_of((0..1100).flat_map(diamond), true), tempfile::tempdir().unwrap());
    std::fs::write(folder.path().join("first.txt"), "0\n").unwrap();
    let options = BetweennessOptions::new().sources(folder.path().join("first.txt"));
    let scores = by_id(&graph.betweenness(&options).unwrap().scores);
    assert_eq!([3, 1, 3297, 3298].map(|id| scores[&id]), [3297.0, 1649.0, 3.0, 0.5]);
}

#[test]
fn is_as_precise_on_both_sides_of_the_most_paths_that_narrow_counts_hold() {
    // Each fan triples the paths, and 2^43 lies between 3^27 and 3^28.
    for fans in [27, 28] {
        let fan = |at: i64| {
            (1..4).flat_map(move |way| [(4 * at, 4 * at + way), (4 * at + way, 4 * at + 4)])
        };
        let edges = Vec::from_iter((0..fans).flat_map(fan).map(|(from, to)| (from, to, 1.0)));
        let model = Model { directed: true, weighted: false, edges, extra_vertices: Vec::new() };
        let found = model.import(Settings::ROOMY).betweenness(&BetweennessOptions::new()).unwrap();
        let expected = oracle(&model, &Vec::from_iter(model.vertices()), false);
        assert!(
            by_id(&found.scores).iter().all(|(id, it)| (it - expected[id]).abs() <= 1e-13 * it)
        );
    }
}

#[test]
fn refuses_weights_that_hide_paths() {
    let weighted = |weight| {
        graph_of([(1, 2, 1.0), (2, 3, weight)], true)
            .betweenness(&BetweennessOptions::new().weighted(true))
    };
    assert!(refusal(weighted(0.0)).contains("2 → 3 weighs 0"));
    assert!(refusal(weighted(1e-30)).contains("too far apart"));
}
