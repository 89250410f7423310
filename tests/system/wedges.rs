//! Sums over wedges, against two nested loops.

use crate::cluster::on_ranks;
use crate::model::{
    Model, Settings, cells, config, edge_kinds, id_values, models, ranks, settings, sevenths,
};
use kwalk::{Graph, program::*};
use proptest::prelude::*;
use std::collections::BTreeMap;

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn each_root_sums_by_end(
        model in models(250, 900), settings in settings(), ranks in ranks(), edges in [edge_kinds(), edge_kinds()], spacing in 1..9i64,
    ) {
        let term = |middle: i64, [first, second]: [f64; 2]| 1 + middle.abs() + sevenths(first) * 2 + sevenths(second);
        let ([near, far], mut sums) = (edges.map(|edges| model.lists(edges)), BTreeMap::new());
        for (&root, list) in near.iter().filter(|list| list.0 % spacing == 0) {
            for (&middle, &first) in list {
                for (&end, &second) in far[&middle].iter().filter(|edge| *edge.0 != root) {
                    *sums.entry([root, end]).or_insert(0) += term(middle, [first, second]);
                }
            }
        }
        let expected = Vec::from_iter(sums.iter().map(|(&[root, end], &sum)| vec![root, end, sum]));
        let most_ends = expected.chunk_by(|left, right| left[0] == right[0]).map(<[_]>::len).max();
        model.on_ranks(ranks, settings, |graph| {
            let job = graph.job();
            let (ids, pairs) = (id_values(&job, &model)?, job.writer()?);
            let roots = job.select(&ids, |_, id| id % spacing == 0)?;
            let wedges = job.wedges(edges).with_middles(&ids).with_weights();
            let most = if spacing > 1 { wedges.from(&roots) } else { wedges }.fold_by_root(
                |wedge| Sum(term(wedge.middle_value, wedge.weights)),
                |root, end, sum| {
                    pairs.push([root, end], sum);
                    Sum(1u64)
                },
                |_, Sum(ends)| Max(ends),
            )?;
            assert!(cells(&pairs.finish()?.rows()?)? == expected);
            assert_eq!(most.0, most_ends.unwrap_or(0) as u64);
            Ok(())
        });
    }
}

#[test]
fn lists_that_do_not_fit_are_taken_a_range_of_ends_at_a_time() {
    let model = Model { directed: true, ..Model::random(300, 9000, 2) };
    let (lists, mut sums) = (model.lists(Edges::Out), BTreeMap::new());
    for (root, middles) in &lists {
        let ends = middles.keys().flat_map(|middle| lists[middle].keys());
        ends.filter(|&end| end != root).for_each(|end| *sums.entry([root, end]).or_insert(0) += 1);
    }
    let expected = sums.values().map(|count: &u64| count * count).sum();
    let capped =
        |cap| Settings { window_cap: Some(cap), memory: 16 << 20, threads: 2, pread: false };
    let directory = tempfile::tempdir().unwrap();
    let store = directory.path().join("graph.kwalk");
    model.to_import().store(&store).partitions(2).run(&capped(600).options()).unwrap();
    let squares = |graph: &Graph| {
        graph.job().wedges([Edges::Out; 2]).fold(|_| Sum(1u64), |_, _, sum| Sum(sum.0 * sum.0))
    };
    for ranks in [1, 2] {
        on_ranks(ranks, capped(12_000), |options| {
            let graph = Graph::open(&store, &options).unwrap();
            let step = graph.explain(squares).unwrap().steps.remove(0);
            assert!(
                step.windows > 1 && step.memory_bytes.iter().all(|part| part.0 != "sorting"),
                "{step:?}"
            );
            assert_eq!(squares(&graph).unwrap(), Sum(expected));
        });
    }
}
