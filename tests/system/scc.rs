use crate::model::{Model, config, id_pairs, models, ranks, settings};
use kwalk::{Import, Options};
use proptest::prelude::*;
use std::collections::{BTreeMap, BTreeSet};

proptest! {
    #![proptest_config(config(20))]

    #[test]
    fn vertices_that_reach_each_other_share_a_label(
        mut model in models(250, 350), settings in settings(), ranks in ranks(), every in 2..12usize,
    ) {
        // Some ways back make many small components.
        let back = Vec::from_iter(model.edges.iter().step_by(every).map(|&(from, to, weight)| (to, from, weight)));
        model.edges.extend(back);
        model.directed |= every > 2;
        let lists = model.out_lists();
        let reached = BTreeMap::from_iter(lists.keys().map(|&id| (id, Model::distances(&lists, id, |_| 1))));
        let least = |id: &i64| reached[id].keys().copied().find(|other| reached[other].contains_key(id));
        let expected = BTreeMap::from_iter(lists.keys().map(|id| (*id, least(id))));
        model.on_ranks(ranks, settings, |graph| {
            let found = graph.scc()?;
            assert_eq!(id_pairs(graph, &found.labels), expected);
            assert_eq!(found.components, BTreeSet::from_iter(expected.values()).len() as u64);
            Ok(())
        });
    }
}

#[test]
fn a_chain_of_small_cycles_takes_rounds_in_proportion_to_its_length() {
    const COUNT: i64 = 3000;
    let edges =
        (0..COUNT - 1).map(|id| (id, id + 1)).chain((0..COUNT).step_by(3).map(|id| (id + 2, id)));
    let graph = Import::edges(edges).run(&Options::new().memory(1 << 20)).unwrap();
    let found = graph.scc().unwrap();
    assert!(id_pairs(&graph, &found.labels).iter().all(|(id, &label)| label == Some(id / 3 * 3)));
    assert_eq!((found.components, found.largest), (1000, 3));
    assert!(graph.usage().supersteps < 8 * COUNT as u64, "{:?}", graph.usage());
}
