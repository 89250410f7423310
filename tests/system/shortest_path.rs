use crate::model::{Model, cells, config, graph_of, models, ranks, refusal, settings};
use kwalk::PathOptions;
use kwalk::program::Edges;
use proptest::prelude::*;

/// An edge costs its weight, and then a little for being one more.
const PER_WEIGHT: i64 = 1 << 20;

/// Takes the smallest id, of those that keep the path best, at each step.
fn oracle(model: &Model, [source, target]: [i64; 2], unweighted: bool) -> Vec<Vec<i64>> {
    let cost = |weight: f64| PER_WEIGHT * if unweighted { 1 } else { weight as i64 } + 1;
    let (lists, left) =
        (model.out_lists(), Model::distances(&model.lists(Edges::In), target, cost));
    let next = |at: &i64| {
        let keeps_best =
            |(to, weight): &(&i64, &f64)| left.get(to) == Some(&(left[at] - cost(**weight)));
        lists[at].iter().find(keeps_best).map(|(&to, _)| to)
    };
    let path = std::iter::successors(left.contains_key(&source).then_some(source), next);
    let distance = |at| ((left[&source] - left[&at]) / PER_WEIGHT) as f64;
    path.zip(0..).map(|(at, step)| vec![at, step, distance(at).to_bits() as i64]).collect()
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn is_the_first_by_ids_of_those_with_the_fewest_edges(
        model in models(900, 2000), settings in settings(), ranks in ranks(), unweighted: bool,
        pairs in any::<[[prop::sample::Index; 2]; 3]>(),
    ) {
        let model = model.with_small_weights(0);
        let ids = Vec::from_iter(model.vertices());
        model.on_ranks(ranks, settings, |graph| {
            for ends in pairs.map(|pair| pair.map(|end| *end.get(&ids))) {
                let (found, expected) = (graph.path(ends[0], ends[1], &PathOptions::new().unweighted(unweighted))?, oracle(&model, ends, unweighted));
                assert_eq!(cells(&found.rows)?, expected);
                let last = expected.last().map(|row| (row[1] as u64, f64::from_bits(row[2] as u64)));
                assert_eq!((found.hops, found.distance), last.unzip());
            }
            Ok(())
        });
    }
}

#[test]
fn crosses_a_mesh_with_weights_of_mixed_scales() {
    let weight = |id: i64| if id % 7 == 0 { 100_000.0 } else { (id * id % 5) as f64 };
    let across = (0..3600).filter(|id| id % 60 < 59).map(|id| (id, id + 1, weight(id)));
    let edges = across.chain((0..3540).map(|id| (id, id + 60, weight(id + 3)))).collect();
    let model = Model { directed: false, weighted: true, edges, extra_vertices: vec![0] };
    let graph = model.import(crate::model::Settings::ROOMY);
    for (ends, unweighted) in
        [([0, 3599], false), ([1830, 59], false), ([3599, 0], true), ([5, 5], false)]
    {
        let found =
            graph.path(ends[0], ends[1], &PathOptions::new().unweighted(unweighted)).unwrap();
        assert_eq!(cells(&found.rows).unwrap(), oracle(&model, ends, unweighted));
    }
}

#[test]
fn refuses_a_negative_weight_unless_it_counts_edges() {
    let graph = graph_of([(1, 2, 1.0), (2, 3, -1.0)], true);
    assert!(refusal(graph.path(1, 3, &PathOptions::new())).contains("2 → 3 weighs -1"));
    assert_eq!(graph.path(1, 3, &PathOptions::new().unweighted(true)).unwrap().hops, Some(2));
}
