//! HITS, eigenvector and Katz scores, against plain power iterations.

use crate::model::{
    Model, Settings, assert_close, by_id, config, graph_of, models, refusal, settings,
};
use kwalk::program::Edges;
use kwalk::{Graph, ScoreOptions};
use proptest::prelude::*;
use std::collections::BTreeMap;

type Scores = BTreeMap<i64, f64>;

/// Gives each vertex the sum of the scores in its list of `edges`.
fn gather(model: &Model, edges: Edges, weighted: bool, scores: &Scores) -> Scores {
    let term = |(other, &weight): (&i64, &f64)| scores[other] * if weighted { weight } else { 1.0 };
    model.lists(edges).iter().map(|(&vertex, list)| (vertex, list.iter().map(term).sum())).collect()
}

fn normalised(scores: Scores, power: i32) -> Scores {
    let norm =
        scores.values().map(|score| score.powi(power)).sum::<f64>().powf(1.0 / f64::from(power));
    scores
        .into_iter()
        .map(|(id, score)| (id, if norm > 0.0 { score / norm } else { 0.0 }))
        .collect()
}

fn all_of(graph: &Graph, options: &ScoreOptions) -> [Scores; 4] {
    let hits = graph.hits(options).unwrap();
    let (eigenvector, katz) =
        (graph.eigenvector(options).unwrap(), graph.katz(0.01, options).unwrap());
    [hits.hubs, hits.authorities, eigenvector.scores, katz.scores].map(|scores| by_id(&scores))
}

proptest! {
    #![proptest_config(config(16))]

    #[test]
    fn match_their_definitions_with_the_same_bits(model in models(300, 1000), settings in settings(), rounds in 0..4u64, weighted: bool) {
        let options = ScoreOptions::new().iterations(rounds).weighted(weighted);
        let graph = model.import(settings);
        let shift = if weighted { graph.job().weights().typical() } else { 1.0 };
        let ones = Scores::from_iter(model.vertices().into_iter().map(|id| (id, 1.0)));
        let [mut hubs, mut eigenvector, mut katz] = [(); 3].map(|()| ones.clone());
        let from_in = |scores: &Scores| gather(&model, Edges::In, weighted, scores);
        for _ in 0..rounds {
            hubs = gather(&model, Edges::Out, weighted, &from_in(&hubs));
            eigenvector = from_in(&eigenvector).into_iter().map(|(id, sum)| (id, sum + shift * eigenvector[&id])).collect();
            katz = from_in(&katz).into_iter().map(|(id, sum)| (id, 1.0 + 0.01 * sum)).collect();
        }
        let authorities = from_in(&hubs);
        let expected = [normalised(hubs, 1), normalised(authorities, 1), normalised(eigenvector, 2), normalised(katz, 2)];
        let found = all_of(&graph, &options);
        found.iter().zip(&expected).for_each(|(found, expected)| assert_close(found, expected, 1e-11));
        prop_assert_eq!(found, all_of(&model.import(Settings::ROOMY), &options));
    }
}

#[test]
fn a_star_converges_although_it_is_bipartite() {
    let graph = graph_of((1..=4).map(|leaf| (0, leaf, 1e-7)), false);
    let found = graph.eigenvector(&ScoreOptions::new().weighted(true)).unwrap();
    let expected = (0..=4).map(|id| (id, if id == 0 { 0.5f64 } else { 0.125 }.sqrt()));
    assert_close(&by_id(&found.scores), &expected.collect(), 1e-8);
    assert!(found.converged && found.iterations < 50, "{found:?}");
}

#[test]
fn an_iteration_gives_up_after_the_most_rounds() {
    let chain = graph_of((0..40).map(|id| (id, id + 1, 1.0)), true);
    for rounds in [0, 5] {
        let options = ScoreOptions::new().max_iterations(rounds);
        for found in [chain.eigenvector(&options).unwrap(), chain.katz(2.0, &options).unwrap()] {
            assert_eq!((found.iterations, found.converged), (rounds, false));
        }
    }
    let found = chain.hits(&ScoreOptions::new().max_iterations(5)).unwrap();
    assert_eq!((found.iterations, found.converged), (2, true));
}

#[test]
fn katz_refuses_an_alpha_that_diverges_but_not_one_that_only_grows() {
    let pairs =
        || (0..6).flat_map(|a| (0..6).map(move |b| (a, b, 1.0))).filter(|edge| edge.0 != edge.1);
    for directed in [false, true] {
        let (graph, options) = (graph_of(pairs(), directed), ScoreOptions::new());
        assert!(graph.katz(0.19, &options).unwrap().converged);
        let message = refusal(graph.katz(0.5, &options));
        assert!(message.contains("alpha of 0.5") && message.contains("2.00e-1"), "{message}");
        assert!(refusal(graph.katz(0.0, &options)).contains("alpha must be a number above 0"));
    }
    let chain = graph_of((0..40).map(|id| (id, id + 1, 1.0)), true);
    let scores = by_id(&chain.katz(10.0, &ScoreOptions::new()).unwrap().scores);
    assert!((scores[&40] / scores[&39] - 10.0).abs() < 1e-9);
    assert!(refusal(chain.katz(1e4, &ScoreOptions::new())).contains("pass 1e100"));
    let ring = graph_of([(1, 2, 1.0), (2, 3, 1.0), (3, 1, 1.0)], true);
    assert!(refusal(ring.katz(1.0005, &ScoreOptions::new().tolerance(1e-3))).contains("diverge"));
}

#[test]
fn weights_that_would_leave_the_range_of_floats_are_refused() {
    for (weight, bound) in [(1e308, "1e280"), (1e-320, "1e-280")] {
        let graph = graph_of([(1, 2, weight), (2, 3, weight)], false);
        assert!(refusal(graph.eigenvector(&ScoreOptions::new().weighted(true))).contains(bound));
    }
    let negative = graph_of([(1, 2, -1.0)], true).hits(&ScoreOptions::new().weighted(true));
    assert!(refusal(negative).contains("1 → 2 weighs -1"));
}
