//! Counts of patterns by every method, against a look at every set of vertices.

use crate::checkpoints::fused;
use crate::model::{Model, Settings, config, models, ranks, settings};
use kwalk::{Checkpoint, ErrorKind, Graph, Import, MatchOptions, Options, Pattern, Result};
use proptest::prelude::*;
use std::collections::{BTreeMap, BTreeSet};

/// A graph on some vertices, with a bit for each of their [`pairs`].
type Shape = u16;

fn pairs(size: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..size).flat_map(|high| (0..high).map(move |low| (low, high)))
}

fn shape_of(size: usize, is_joined: impl Fn(usize, usize) -> bool) -> Shape {
    pairs(size).enumerate().map(|(bit, (low, high))| Shape::from(is_joined(low, high)) << bit).sum()
}

fn edges_of(size: usize, shape: Shape) -> Vec<(usize, usize)> {
    pairs(size).enumerate().filter(|pair| shape >> pair.0 & 1 == 1).map(|pair| pair.1).collect()
}

fn pattern_of(size: usize, shape: Shape) -> Result<Pattern> {
    let edges = edges_of(size, shape).into_iter().map(|(low, high)| format!("{low}-{high}"));
    Vec::from_iter((0..size).map(|vertex| vertex.to_string()).chain(edges)).join(",").parse()
}

/// The lists of `size` of the numbers below `end` in which each `may_follow` the earlier ones.
fn tuples(end: usize, size: usize, may_follow: fn(&[usize], usize) -> bool) -> Vec<Vec<usize>> {
    (0..size).fold(vec![vec![]], |all, _| {
        let longer = |front: &Vec<usize>| {
            Vec::from_iter(
                (0..end)
                    .filter(|&next| may_follow(front, next))
                    .map(|next| [front, &[next][..]].concat()),
            )
        };
        all.iter().flat_map(longer).collect()
    })
}

/// For each shape, the least that is like it.
fn least_shapes(size: usize) -> Vec<Shape> {
    let (orders, mut least) =
        (tuples(size, size, |front, next| !front.contains(&next)), BTreeMap::new());
    for shape in 0..1 << pairs(size).count() {
        let edges = edges_of(size, shape);
        for order in orders.iter().take(if least.contains_key(&shape) { 0 } else { usize::MAX }) {
            let is_joined = |low: usize, high: usize| {
                edges.contains(&(order[low].min(order[high]), order[low].max(order[high])))
            };
            least.insert(shape_of(size, is_joined), shape);
        }
    }
    least.into_values().collect()
}

/// Every connected pattern of `size`, with its subgraphs and its induced ones.
fn brute_force(model: &Model, size: usize) -> Vec<(Pattern, [u128; 2])> {
    let (lists, least) = (Vec::from_iter(model.simple_lists()), least_shapes(size));
    let (mut seen, mut counts) = (vec![0; least.len()], BTreeMap::new());
    for set in tuples(lists.len(), size, |front, next| front.last().is_none_or(|&last| last < next))
    {
        seen[usize::from(shape_of(size, |low, high| {
            lists[set[low]].1.contains(&lists[set[high]].0)
        }))] += 1;
    }
    for (whole, &count) in seen.iter().enumerate() {
        for part in (0..=whole).filter(|part| part & !whole == 0) {
            let [all, induced] = counts.entry(least[part]).or_insert([0; 2]);
            (*all, *induced) = (*all + count, *induced + if part == whole { count } else { 0 });
        }
    }
    counts
        .into_iter()
        .filter_map(|(shape, counts)| Some((pattern_of(size, shape).ok()?, counts)))
        .collect()
}

fn count(graph: &Graph, pattern: &Pattern, induced: bool) -> Result<u128> {
    Ok(graph.matches(pattern, &MatchOptions::new().induced(induced))?.subgraphs)
}

fn check_all(model: &Model, settings: Settings, ranks: usize) {
    let expected = Vec::from_iter((1..=5).map(|size| brute_force(model, size)));
    assert_eq!(Vec::from_iter(expected.iter().map(Vec::len)), [1, 1, 2, 6, 21]);
    model.on_ranks(ranks, settings, |graph| {
        for (pattern, counts) in expected.iter().flatten() {
            assert_eq!(
                [count(graph, pattern, false)?, count(graph, pattern, true)?],
                *counts,
                "{pattern:?}"
            );
        }
        for size in [3, 4] {
            let motifs = graph.motifs(size as u64)?;
            let mut left = Vec::from_iter(expected[size - 1].iter().map(|pattern| pattern.1));
            assert_eq!(motifs.connected_sets, left.iter().map(|counts| counts[1]).sum());
            for motif in motifs.counts {
                let place =
                    left.iter().position(|&counts| counts == [motif.subgraphs, motif.induced]);
                left.remove(place.unwrap_or_else(|| panic!("{motif:?} is not among {left:?}")));
                assert_eq!(
                    count(graph, &motif.pattern.parse()?, true)?,
                    motif.induced,
                    "{motif:?}"
                );
            }
            assert!(left.is_empty());
        }
        Ok(())
    });
}

proptest! {
    #![proptest_config(config(8))]

    #[test]
    fn every_pattern_of_up_to_five_vertices_has_its_count(model in models(18, 110), settings in settings(), ranks in ranks()) {
        check_all(&model, settings, ranks);
    }
}

/// The method that a plan shows first.
fn method(graph: &Graph, pattern: &Pattern, induced: bool) -> String {
    let plan = graph.explain(|graph| count(graph, pattern, induced)).unwrap();
    let choice =
        plan.steps.iter().flat_map(|step| &step.choices).find(|it| it.contains(" by ")).unwrap();
    assert!(plan.to_string().contains(choice) && choice.contains("has about"), "{plan}");
    choice.split_once(" by ").unwrap().1.split(';').next().unwrap().to_owned()
}

#[test]
fn every_method_is_chosen_and_right_in_a_tiny_budget_and_on_ranks() {
    let model = Model::random(22, 260, 2);
    let settings = Settings { window_cap: Some(256), memory: 1 << 20, threads: 1, pread: false };
    let (graph, patterns) =
        (model.import(settings), (3..=5).flat_map(|size| brute_force(&model, size)));
    let methods =
        patterns.flat_map(|(pattern, _)| [false, true].map(|it| method(&graph, &pattern, it)));
    assert_eq!(BTreeSet::from_iter(methods).len(), 5);
    check_all(&model, settings, 1);
    check_all(&model, settings, 3);
}

#[test]
fn wide_local_graphs_and_hubs_too_large_for_one_agree_with_enumeration() {
    let mut model = Model::random(150, 4000, 1);
    model.edges.extend((0..1200).map(|leaf| (-7, leaf * 7919 % 100_003, 1.0)));
    let graph = model.import(Settings { memory: 4 << 20, ..Settings::ROOMY });
    for (text, induced) in [
        ("a-b-c-d-a-c,b-d", false),
        ("a-b-c-d-e-a-c-e-b-d-a", false),
        ("a-b-c-d-e-f-a-c-e-a-d-f-b-d,b-e,c-f", false),
        ("a-b-c-a,a-d,b-d,c-d,a-e,b-e,c-e", false),
        ("a-b-c-d-a,a-e,b-e,c-e,d-e", true),
    ] {
        let pattern = text.parse().unwrap();
        assert_eq!(method(&graph, &pattern, induced), "local bit graphs", "{text}");
        let walked =
            graph.matches(&pattern, &MatchOptions::new().induced(induced).limit(u64::MAX)).unwrap();
        assert!(
            walked.subgraphs > 0 && count(&graph, &pattern, induced).unwrap() == walked.subgraphs,
            "{text}"
        );
    }
}

#[test]
fn the_cliques_of_a_clique_are_binomials() {
    let edges = pairs(140).map(|(low, high)| (low as u32, high as u32));
    let graph = Import::edges(edges).run(&Options::new().memory(1 << 20)).unwrap();
    assert_eq!(
        count(&graph, &"a-b-c-d-e-a-c-e-b-d-a".parse().unwrap(), false).unwrap(),
        416_965_528
    );
}

#[test]
fn hubs_that_would_make_enumeration_quadratic_have_exact_counts() {
    const LEAVES: u128 = 300_000;
    let import = |hubs: u32| {
        let edges = (0..hubs).flat_map(|hub| (2..LEAVES as u32 + 2).map(move |leaf| (hub, leaf)));
        Import::edges(edges).directed(false).run(&Options::new().memory(8 << 20)).unwrap()
    };
    let (star, two_stars, cycle) = (import(1), import(2), "a-b-c-d-a".parse().unwrap());
    let claws = count(&star, &"a-b,a-c,a-d".parse().unwrap(), true).unwrap();
    assert_eq!(claws, LEAVES * (LEAVES - 1) * (LEAVES - 2) / 6);
    assert_eq!(count(&star, &"a-x,a-y,a-z,b-x,b-y,b-z".parse().unwrap(), false).unwrap(), 0);
    for induced in [false, true] {
        assert_eq!(count(&two_stars, &cycle, induced).unwrap(), LEAVES * (LEAVES - 1) / 2);
    }
}

#[test]
fn dense_communities_are_enumerated_rather_than_summed_up() {
    let cliques = (0..30).flat_map(|clique| {
        pairs(80).map(move |(low, high)| (80 * clique + low, 80 * clique + high))
    });
    let edges = cliques.chain((0..30).map(|clique| (80 * clique, (80 * clique + 81) % 2400)));
    let graph = Import::edges(edges.map(|(low, high)| (low as u32, high as u32)))
        .run(&Options::new())
        .unwrap();
    assert_eq!(count(&graph, &"a-b-c-d-e".parse().unwrap(), true).unwrap(), 4740);
    assert_eq!(graph.usage().supersteps, 2, "one walk for the triangles, and one for the paths");
}

#[test]
fn estimates_follow_the_degrees() {
    let expected = |model: &Model, pattern: &str| {
        let (graph, pattern) = (model.import(Settings::ROOMY), pattern.parse().unwrap());
        let plan = graph.explain(|graph| count(graph, &pattern, false)).unwrap();
        let text = plan.steps.iter().flat_map(|step| &step.choices).next().unwrap();
        let estimate: f64 = text.rsplit(' ').next().unwrap().parse().unwrap();
        (estimate + 1.0) / (count(&graph, &pattern, false).unwrap() + 1) as f64
    };
    let star = Model {
        edges: Vec::from_iter((1..5000).map(|leaf| (0, leaf, 1.0))),
        ..Model::random(1, 0, 1)
    };
    for model in [
        star,
        Model::random(5000, 40_000, 1),
        Model { directed: true, ..Model::random(5000, 40_000, 2) },
    ] {
        for pattern in ["a-b-c", "a-b-c-a", "a-b-c-d-a"] {
            let ratio = expected(&model, pattern);
            assert!((0.2..5.0).contains(&ratio), "{pattern}: {ratio}");
        }
    }
}

#[test]
fn motifs_resume_in_another_budget() {
    let (model, directory) = (Model::random(400, 5000, 3), tempfile::tempdir().unwrap());
    let (checkpoint, mut interruptions) = (Checkpoint::new(directory.path()).every_rounds(1), 0);
    let store = directory.path().join("graph.kwalk");
    let capped =
        |cap| Settings { window_cap: Some(cap), memory: 16 << 20, threads: 2, pread: false };
    let expected =
        model.to_import().store(&store).run(&capped(600).options()).unwrap().motifs(4).unwrap();
    let found =
        [capped(20_000), capped(4096), Settings::ROOMY].into_iter().cycle().take(200).find_map(
            |settings| {
                let graph = Graph::open(&store, &fused(settings.options(), 11)).unwrap();
                match graph.checkpointed(&checkpoint, |graph| graph.motifs(4)) {
                    Err(error) if error.kind() == ErrorKind::Cancelled => {
                        interruptions += 1;
                        None
                    }
                    outcome => Some(outcome.unwrap()),
                }
            },
        );
    assert!(interruptions > 3 && found == Some(expected), "{interruptions} interruptions");
}

#[test]
fn other_sizes_are_refused() {
    let graph = Import::edges([(1, 2)]).run(&Options::new()).unwrap();
    assert!(graph.motifs(5).unwrap_err().to_string().contains("must be 3 or 4, not 5"));
}
