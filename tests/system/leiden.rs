//! Leiden's communities, and the modularity of any.

use crate::model::{
    Model, Settings, config, data, graph_of, id_pairs, models, ranks, refusal, settings,
};
use kwalk::program::IdOrder;
use kwalk::{Graph, Import, LeidenOptions, ModularityOptions, Options, Update};
use proptest::prelude::*;
use std::collections::{BTreeMap, BTreeSet};

type Labels = BTreeMap<i64, Option<i64>>;

fn modularity(model: &Model, labels: &Labels, resolution: f64) -> f64 {
    let lists = Model { directed: model.directed && model.weighted, ..model.clone() }.out_lists();
    let arcs = lists
        .iter()
        .flat_map(|(from, list)| list.iter().map(move |(to, weight)| (from, to, weight)));
    let (mut inside, mut total, mut volumes) = (0.0, 0.0, BTreeMap::<_, f64>::new());
    for (from, to, weight) in arcs.filter(|arc| model.directed && model.weighted || arc.0 <= arc.1)
    {
        (inside, total) = (inside + weight * f64::from(labels[from] == labels[to]), total + weight);
        [from, to].into_iter().for_each(|end| *volumes.entry(labels[end]).or_default() += weight);
    }
    let squares: f64 = volumes.values().map(|volume| (volume / total / 2.0).powi(2)).sum();
    if total > 0.0 { inside / total - resolution * squares } else { 0.0 }
}

/// The highest modularity after two adjacent communities have become one.
fn best_merger(model: &Model, labels: &Labels, resolution: f64) -> f64 {
    let pairs = BTreeSet::from_iter(model.edges.iter().map(|it| (labels[&it.0], labels[&it.1])));
    let merged = pairs.into_iter().filter(|(one, other)| one != other).map(|(one, other)| {
        labels.iter().map(|(&id, &label)| (id, if label == one { other } else { label })).collect()
    });
    merged.map(|labels| modularity(model, &labels, resolution)).fold(f64::NEG_INFINITY, f64::max)
}

/// Splits the groups into their connected parts, and labels each by its smallest id.
fn connected_parts(model: &Model, labels: &Labels) -> Labels {
    let edges =
        model.edges.iter().copied().filter(|edge| labels[&edge.0] == labels[&edge.1]).collect();
    let within = Model { edges, extra_vertices: labels.keys().copied().collect(), ..*model };
    crate::components::oracle(&within, 0.0)
}

fn hierarchy(graph: &Graph, options: &LeidenOptions) -> (Vec<Labels>, f64) {
    let found = graph.leiden(options).unwrap();
    let all =
        Vec::from_iter(found.hierarchy.iter().chain([&found.labels]).map(|it| id_pairs(graph, it)));
    assert_eq!(all.len() as u64, found.levels + 1);
    assert_eq!(BTreeSet::from_iter(all[all.len() - 1].values()).len() as u64, found.communities);
    (all, found.modularity)
}

proptest! {
    #![proptest_config(config(8))]

    #[test]
    fn levels_are_connected_nested_and_the_same_under_any_settings(
        model in models(150, 400), settings in settings(), ranks in ranks(), seed in 0..9u64,
        resolution in prop::sample::select(vec![1.0, 1.0, 0.3, 3.0]),
    ) {
        let options = LeidenOptions::new().resolution(resolution).seed(seed).levels(true);
        let (levels, reported) = hierarchy(&model.import(Settings::ROOMY), &options);
        let alone = Labels::from_iter(model.vertices().into_iter().map(|id| (id, Some(id))));
        for (finer, coarser) in [&alone].into_iter().chain(&levels).zip(&levels) {
            prop_assert_eq!(&connected_parts(&model, coarser), coarser);
            prop_assert!(finer.iter().all(|(id, label)| coarser[id] == coarser[&label.unwrap()]));
        }
        let measured = modularity(&model, levels.last().unwrap(), resolution);
        prop_assert!((reported - measured).abs() < 1e-12, "{} is not {}", reported, measured);
        prop_assert!(measured >= modularity(&model, &alone, resolution));
        prop_assert!(best_merger(&model, levels.last().unwrap(), resolution) <= measured + 1e-9);
        model.on_ranks(ranks, settings, |graph| {
            assert!(hierarchy(graph, &options) == (levels.clone(), reported));
            Ok(())
        });
    }

    #[test]
    fn the_modularity_of_a_column_is_its_definition(model in models(300, 900), settings in settings(), ranks in ranks(), groups in 1..40u64) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("store");
        let graph = model.to_import().store(&path).run(&settings.options()).unwrap();
        let column = graph.table("group", graph.job().map(IdOrder, |_, position| position * 7 % groups).unwrap()).unwrap();
        graph.update(Update::new().save_table("group", &column)).unwrap();
        let labels = Labels::from_iter(model.vertices().into_iter().zip(0..).map(|(id, at)| (id, Some(at * 7 % groups as i64))));
        let measure = |options| Graph::open(&path, &options)?.modularity("group", &ModularityOptions::new().resolution(0.7)).map(|it| (it.modularity, it.communities));
        for found in crate::cluster::on_ranks(ranks, settings, measure) {
            let (found, communities) = found.unwrap();
            prop_assert!((found - modularity(&model, &labels, 0.7)).abs() < 1e-12);
            prop_assert_eq!(communities, BTreeSet::from_iter(labels.values()).len() as u64);
        }
    }
}

#[test]
fn finds_the_cliques_of_a_ring_and_every_lone_pair() {
    let cliques = (0..96).flat_map(|a| (a + 1..a / 8 * 8 + 8).map(move |b| (a, b, 1.0)));
    let ring = (0..12).map(|clique| (8 * clique, (8 * clique + 9) % 96, 1.0));
    let graph = graph_of(
        cliques.chain(ring).chain((50..150).map(|pair| (2 * pair, 2 * pair + 1, 1.0))),
        false,
    );
    let labels = id_pairs(&graph, &graph.leiden(&LeidenOptions::new()).unwrap().labels);
    let expected = |id: i64| Some(if id < 96 { id / 8 * 8 } else { id / 2 * 2 });
    assert!(labels.iter().all(|(&id, &label)| label == expected(id)), "{labels:?}");
}

#[test]
fn leaves_no_leaf_of_a_large_star_alone() {
    for leaves in [70_000, 250_000] {
        let graph = graph_of((1..leaves).map(|leaf| (0, leaf, 0.1)), false);
        for seed in 0..8 {
            let options = LeidenOptions::new().seed(seed).unweighted(seed % 2 == 0);
            assert_eq!(graph.leiden(&options).unwrap().communities, 1, "{leaves}, {seed}");
        }
    }
}

#[test]
fn refuses_a_negative_weight_or_resolution() {
    let (graph, options) = (graph_of([(1, 2, 1.0), (2, 3, -1.0)], false), LeidenOptions::new());
    assert!(refusal(graph.leiden(&options)).contains("2 – 3 weighs -1"));
    assert!(refusal(graph.leiden(&options.clone().resolution(-1.0))).contains("resolution"));
    assert_eq!(graph.leiden(&options.unweighted(true)).unwrap().communities, 1);
}

#[test]
#[ignore = "needs KWALK_TEST_DATA"]
fn is_within_a_hundredth_of_igraphs_modularity_on_a_crawl() {
    let graph = Import::file(data("graphs/cnr-2000.graph-txt.gz")).run(&Options::new()).unwrap();
    let found = graph.leiden(&LeidenOptions::new()).unwrap().modularity;
    assert!(found > 0.99 * 0.913, "{found}");
}
