//! Spanning forests against Kruskal's method, and bridges against taking each edge away.

use crate::model::{Model, cells, config, graph_of, models, ranks, refusal, settings};
use kwalk::{ForestOptions, Import, Options};
use proptest::prelude::*;
use std::collections::BTreeMap;

fn kruskal(model: &Model, maximum: bool) -> Vec<Vec<i64>> {
    let arcs = model.out_lists().into_iter().flat_map(|(from, list)| {
        list.into_iter().map(move |(to, weight)| (weight as i64, from.min(to), from.max(to)))
    });
    let mut arcs = Vec::from_iter(arcs);
    arcs.sort_by_key(|&(weight, low, high)| (if maximum { -weight } else { weight }, low, high));
    let (mut trees, mut taken) =
        (BTreeMap::from_iter(model.vertices().into_iter().zip(0..)), Vec::new());
    for (weight, low, high) in arcs {
        let (kept, merged) = (trees[&low], trees[&high]);
        if kept != merged {
            trees.values_mut().filter(|tree| **tree == merged).for_each(|tree| *tree = kept);
            taken.push(vec![low, high, (weight as f64).to_bits() as i64]);
        }
    }
    taken.sort();
    taken
}

proptest! {
    #![proptest_config(config(16))]

    #[test]
    fn a_forest_is_kruskals(model in models(300, 700), settings in settings(), ranks in ranks(), maximum: bool) {
        let mut model = model.with_small_weights(-2);
        // Some weights of zero are negative zeros.
        model.edges.iter_mut().step_by(2).filter(|edge| edge.2 == 0.0).for_each(|edge| edge.2 = -0.0);
        let expected = kruskal(&model, maximum);
        let total: f64 = expected.iter().map(|row| f64::from_bits(row[2] as u64)).sum();
        model.on_ranks(ranks, settings, |graph| {
            let found = graph.forest(&ForestOptions::new().maximum(maximum))?;
            assert_eq!((found.forest_edges, found.total_weight), (expected.len() as u64, total));
            assert_eq!(cells(&found.rows)?, expected);
            Ok(())
        });
    }

    #[test]
    fn a_bridge_is_the_only_way_between_its_ends(model in models(200, 220), settings in settings(), ranks in ranks()) {
        let lists = model.simple_weights();
        let edges = lists.iter().flat_map(|(&low, list)| list.range(low..).map(move |(&high, _)| vec![low, high]));
        let expected = Vec::from_iter(edges.filter(|ends| {
            let mut without = lists.clone();
            without.get_mut(&ends[0]).unwrap().remove(&ends[1]);
            !Model::distances(&without, ends[0], |_| 1).contains_key(&ends[1])
        }));
        model.on_ranks(ranks, settings, |graph| {
            assert_eq!(cells(&graph.bridges()?.rows)?, expected);
            Ok(())
        });
    }
}

#[test]
fn a_long_ring_with_a_long_tail() {
    let edges = (0..6000).map(|id| (id, id + 1)).chain([(0, 4000)]);
    let graph = Import::edges(edges).run(&Options::new().memory(1 << 20)).unwrap();
    let tail = Vec::from_iter((4000..6000).map(|id| vec![id, id + 1]));
    assert_eq!(cells(&graph.bridges().unwrap().rows).unwrap(), tail);
    assert_eq!(graph.forest(&ForestOptions::new()).unwrap().forest_edges, 6000);
}

#[test]
fn a_forest_refuses_a_weight_that_is_not_finite() {
    let graph = graph_of([(1, 2, 1.0), (2, 3, f64::INFINITY)], false);
    assert!(refusal(graph.forest(&ForestOptions::new())).contains("2 – 3 weighs inf"));
}
