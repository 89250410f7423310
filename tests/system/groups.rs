//! Moves between groups, and their contraction.

use crate::model::{Model, Settings, config, models, ranks, settings};
use kwalk::program::*;
use kwalk::{Graph, Result};
use proptest::prelude::*;
use std::collections::BTreeMap;

/// Follows the links, but not into groups that are too heavy.
struct Limited(u32);

impl Moves for Limited {
    type Own = u32;

    fn mass(&self, own: u32) -> u32 {
        own
    }

    fn worth(&self, _: u32, links: u64, others: u32) -> f64 {
        if others < self.0 { links as f64 } else { -1.0 }
    }
}

fn in_order<T: Data>(values: &Values<T>) -> Vec<T> {
    crate::model::by_id(values).into_values().collect()
}

/// The labels after each of three sweeps and after refining, and the gains.
fn sweeps(graph: &Graph, limit: u32) -> Result<(Vec<Vec<u32>>, Vec<f64>)> {
    let (job, program) = (graph.job(), Limited(limit));
    let masses = job.map(IdOrder, |_, position| 1 + position as u32 % 3)?;
    let mut labels = job.map(IdOrder, |_, position| position as u32)?;
    let (mut all, mut gains) = (Vec::new(), Vec::new());
    for seed in 0..3 {
        gains.push(job.move_vertices(&program, &masses, &mut labels, seed)?);
        all.push(in_order(&labels));
    }
    all.push(in_order(&job.refine_groups(&program, &masses, &labels, 3)?));
    Ok((all, gains))
}

/// Each vertex's neighbours in the simple undirected graph, all as positions.
fn neighbors(model: &Model) -> Vec<Vec<usize>> {
    let ids = Vec::from_iter(model.vertices());
    let position = |id: i64| ids.binary_search(&id).unwrap();
    let lists = model.simple_lists().into_values();
    lists.map(|list| list.into_iter().map(position).collect()).collect()
}

proptest! {
    #![proptest_config(config(8))]

    #[test]
    fn moves_are_the_same_under_any_settings(
        mut model in models(200, 500), settings in settings(), ranks in ranks(), limit in 2..30u32,
    ) {
        // A list that outgrows a cramped worker's table.
        let ids = Vec::from_iter(model.vertices());
        model.edges.extend(ids.iter().map(|&id| (ids[0], id, 1.0)));
        let expected = sweeps(&model.import(Settings::ROOMY), limit).unwrap();
        let (lists, [first, _, last, parts]) = (neighbors(&model), &expected.0[..]) else { panic!() };
        for (vertex, list) in lists.iter().enumerate() {
            prop_assert!(!list.is_empty() || first[vertex] as usize == vertex);
            prop_assert_eq!(last[parts[vertex] as usize], last[vertex]);
            prop_assert!(parts[vertex] as usize == vertex || list.iter().any(|&it| parts[it] == parts[vertex]));
        }
        prop_assert!(ids.len() < 2 || expected.1[0] > 0.0);
        model.on_ranks(ranks, settings, |graph| {
            assert!(sweeps(graph, limit)? == expected);
            Ok(())
        });
    }

    #[test]
    fn a_contraction_gathers_and_spreads(model in models(200, 500), settings in settings(), ranks in ranks(), groups in 1..40u64) {
        let lists = neighbors(&model);
        let (count, group) = (lists.len() as u64, |position: u64| position % groups);
        let mut between = BTreeMap::<_, u64>::new();
        for (from, list) in (0..).zip(&lists) {
            for &to in list.iter().filter(|&&to| group(to as u64) != group(from)) {
                *between.entry((group(from), group(to as u64))).or_default() += 1;
            }
        }
        let size = |label| (0..count).filter(|&it| group(it) == label).count() as u64;
        model.on_ranks(ranks, settings, |graph| {
            let job = graph.job();
            let labels = job.map(IdOrder, |_, position| group(position) as u32)?;
            let upper = job.contract(labels, Edges::Simple, |_| Sum(1u64), |Sum(links)| links as f64)?;
            let (coarse, sizes) = (upper.job(), upper.gather((), |_, ()| Sum(1u64))?);
            let positions = coarse.map(IdOrder, |_, position| position)?;
            let Sum(matching) = coarse.edges(Edges::Out).with_ends(&positions).fold(|edge| {
                assert_eq!(between[&(edge.source_value, edge.target_value)] as f64, edge.weight);
                Sum(1u64)
            })?;
            assert_eq!((coarse.vertex_count(), matching), (groups.min(count), between.len() as u64));
            assert_eq!(in_order(&upper.spread(&sizes)?), Vec::from_iter((0..count).map(|it| Sum(size(group(it))))));
            Ok(())
        });
    }
}

#[test]
fn a_label_that_names_no_vertex_is_refused() {
    let job = crate::model::graph_of([(1, 2, 1.0)], false).job();
    let (masses, labels) = (job.map((), |_, ()| 1).unwrap(), || job.map((), |_, ()| 2).unwrap());
    assert!(job.move_vertices(&Limited(9), &masses, &mut labels(), 0).is_err());
    assert!(job.reduce_by_label(&labels(), (), |_, ()| Sum(1u32)).is_err());
    assert!(job.contract(labels(), Edges::Simple, |_| (), |()| 1.0).is_err());
}
