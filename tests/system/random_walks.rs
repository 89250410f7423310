use crate::model::{Model, Settings, cells, config, graph_of, models, ranks, refusal, settings};
use kwalk::{Graph, WalksOptions};
use proptest::prelude::*;
use std::collections::BTreeMap;

/// Each walk's ids, after checking that walks and steps are numbered in order.
fn walks(graph: &Graph, length: u64, options: &WalksOptions) -> Vec<Vec<i64>> {
    let (found, mut walks) = (graph.walks(length, options).unwrap(), Vec::<Vec<i64>>::new());
    for row in cells(&found.rows).unwrap() {
        walks.extend((row[2] == 0).then(Vec::new));
        assert_eq!(row[1..], [walks.len() as i64 - 1, walks[walks.len() - 1].len() as i64]);
        walks.last_mut().unwrap().push(row[0]);
    }
    assert_eq!(walks.len() as u64, found.walks);
    walks
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn follow_edges_until_there_are_none_and_are_the_same_under_any_settings(
        model in models(200, 600), settings in settings(), ranks in ranks(), weighted: bool, length in 1..6u64,
        (p, q) in prop::sample::select(vec![(1.0, 1.0), (0.7, 1.0), (1.2, 0.8)]),
    ) {
        let options = WalksOptions::new().per_vertex(2).weighted(weighted).p(p).q(q);
        let (roomy, mut lists) = (walks(&model.import(Settings::ROOMY), length, &options), model.out_lists());
        lists.values_mut().for_each(|list| list.retain(|_, weight| !weighted || *weight > 0.0));
        prop_assert!(roomy.iter().map(|walk| walk[0]).eq(lists.keys().flat_map(|&id| [id, id])));
        for walk in &roomy {
            prop_assert!(walk.windows(2).all(|step| lists[&step[0]].contains_key(&step[1])));
            prop_assert!(walk.len() as u64 == length || lists[walk.last().unwrap()].is_empty());
        }
        model.on_ranks(ranks, settings, |graph| {
            assert!(walks(graph, length, &options) == roomy);
            Ok(())
        });
    }
}

#[test]
fn steps_are_as_frequent_as_node2vec_says() {
    let edges = vec![
        (1, 2, 1.0),
        (1, 3, 3.0),
        (2, 3, 2.0),
        (3, 4, 1.0),
        (4, 1, 0.5),
        (4, 2, 4.0),
        (2, 2, 1.0),
        (3, 1, 3.0),
    ];
    for (directed, weighted, p, q) in
        [(false, false, 1.0, 1.0), (false, true, 0.5, 3.0), (true, true, 2.0, 0.4)]
    {
        let model =
            Model { directed, weighted: true, edges: edges.clone(), extra_vertices: vec![1] };
        let (lists, options) =
            (model.out_lists(), WalksOptions::new().per_vertex(1000).weighted(weighted).p(p).q(q));
        // By the vertex before, if there is one, and the vertex that the step leaves.
        let mut counts = BTreeMap::<_, BTreeMap<i64, f64>>::new();
        for walk in walks(&model.import(Settings::ROOMY), 4, &options) {
            for step in 1..walk.len() {
                let from = (step.checked_sub(2).map(|it| walk[it]), walk[step - 1]);
                *counts.entry(from).or_default().entry(walk[step]).or_default() += 1.0;
            }
        }
        assert!(counts.len() >= 12);
        for ((behind, at), taken) in counts {
            let chance = |(to, &weight): (&i64, &f64)| {
                let bias = match behind {
                    Some(behind) if behind == *to => p,
                    Some(behind) if !lists[&behind].contains_key(to) => q,
                    _ => 1.0,
                };
                (if weighted { weight } else { 1.0 }) / bias
            };
            let (all, steps) =
                (lists[&at].iter().map(chance).sum::<f64>(), taken.values().sum::<f64>());
            for edge in &lists[&at] {
                let (share, seen) = (chance(edge) / all, taken.get(edge.0).copied().unwrap_or(0.0));
                let deviation = (steps * share * (1.0 - share)).sqrt();
                assert!(
                    (seen - steps * share).abs() <= 4.0 * deviation + 1e-9,
                    "{behind:?} {at} {edge:?}: {seen} of {steps}"
                );
            }
        }
    }
}

#[test]
fn the_seed_matters_and_bad_options_are_named() {
    let (graph, options) =
        (graph_of((0..30).map(|id| (id % 6, id / 6, 1.0)), false), WalksOptions::new());
    assert_ne!(walks(&graph, 9, &options), walks(&graph, 9, &options.clone().seed(2)));
    assert!(refusal(graph.walks(0, &options)).contains("length must be"));
    assert!(refusal(graph.walks(5, &options.q(1e-6))).contains("q must lie between"));
}
