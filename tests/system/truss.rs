//! Truss numbers, and the lowering of edges' levels that finds them.

use crate::checkpoints::fused;
use crate::model::{Model, Settings, cells, config, models, ranks, settings};
use kwalk::program::{Edges, Min, Vertex};
use kwalk::{Checkpoint, ErrorKind};
use proptest::prelude::*;
use std::collections::BTreeSet;

/// Windows of about a hundred edges. A list of over 32 is too long for them.
const TINY: Settings = Settings { window_cap: Some(256), memory: 8 << 20, threads: 2, pread: true };

/// For each level in turn, takes away the edges that cannot have a higher one.
fn peel(
    model: &Model,
    ceiling: impl Fn(i64, i64) -> u32,
    supported: impl Fn(u32) -> u32,
) -> Vec<Vec<i64>> {
    let (mut lists, mut rows, mut level) = (model.simple_lists(), Vec::new(), 0);
    loop {
        let highest = |low: i64, high: i64| {
            let triangles = lists[&low].intersection(&lists[&high]).count();
            (supported(triangles as u32).min(ceiling(low, high)), low, high)
        };
        let edges =
            lists.iter().flat_map(|(&low, list)| list.range(low..).map(move |&high| (low, high)));
        let edges = Vec::from_iter(edges.map(|(low, high)| highest(low, high)));
        let Some(weakest) = edges.iter().min() else { break };
        level = level.max(weakest.0);
        for &(_, low, high) in edges.iter().filter(|edge| edge.0 <= level) {
            lists.get_mut(&low).unwrap().remove(&high);
            lists.get_mut(&high).unwrap().remove(&low);
            rows.push(vec![low, high, level.into()]);
        }
    }
    rows.sort();
    rows
}

fn trusses(model: &Model) -> Vec<Vec<i64>> {
    peel(model, |_, _| u32::MAX, |triangles| triangles + 2)
}

fn check(model: &Model, runs: &[(usize, Settings)]) {
    let expected = trusses(model);
    let max_truss = expected.iter().map(|row| row[2]).max().unwrap_or(0);
    for &(ranks, settings) in runs {
        model.on_ranks(ranks, settings, |graph| {
            let found = graph.truss()?;
            assert_eq!((&cells(&found.rows)?, found.max_truss as i64), (&expected, max_truss));
            Ok(())
        });
    }
}

fn model_of(edges: impl IntoIterator<Item = (i64, i64)>) -> Model {
    let edges = edges.into_iter().map(|(source, target)| (source, target, 1.0)).collect();
    Model { edges, ..Model::random(1, 0, 1) }
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn matches_peeling(model in models(80, 600), settings in settings(), ranks in ranks()) {
        check(&model, &[(ranks, settings)]);
    }

    #[test]
    fn any_ceilings_fall_to_what_any_rule_supports(
        model in models(50, 500), settings in settings(), ranks in ranks(),
        step in prop::sample::select(vec![1, 300, 1 << 29]), per_step in 1..4u32, least in 0..3u32,
    ) {
        let supported = |triangles: u32| (triangles / per_step + least).saturating_mul(step);
        let ceiling = |weight: f64| (weight * f64::from(step) * 1.5) as u32;
        let weights = model.simple_weights();
        let expected = peel(&model, |low, high| ceiling(weights[&low][&high]), supported);
        model.on_ranks(ranks, settings, |graph| {
            // With loops, and with many edges twice.
            let (job, levels) = (graph.job(), graph.job().writer()?);
            job.edges(Edges::Out).fold(|edge| levels.push([edge.source, edge.target], Min(ceiling(edge.weight))))?;
            assert_eq!(cells(&levels.finish()?.lower_by_triangles(supported)?.undirected_rows()?)?, expected);
            Ok(())
        });
    }
}

#[test]
fn hubs_whose_lists_fit_in_no_window() {
    let mut model = Model::random(60, 500, 3);
    // Three hubs with a common fan, whose edges have many weak triangles and some strong ones.
    let fan = BTreeSet::from_iter(model.vertices().into_iter().step_by(2).chain(-99..0));
    let spokes = fan.iter().flat_map(|&leaf| [-1000, -1001, -1002].map(|hub| (hub, leaf)));
    model.edges.extend(model_of(spokes.chain([(-1000, -1001), (-1000, -1002)])).edges);
    check(&model, &[(1, Settings::ROOMY), (1, TINY), (2, TINY)]);
}

/// A tube of triangles that is open at both ends, from where it peels a ring at a time.
fn tube(rings: i64) -> Model {
    let at = |ring: i64, place: i64| 5 * ring + place % 5;
    let cell = |(ring, place): (i64, i64)| {
        [(0, 1), (1, 0), (1, 1)].map(|(on, round)| (at(ring, place), at(ring + on, place + round)))
    };
    model_of((0..5 * rings).map(|vertex| (vertex / 5, vertex % 5)).flat_map(cell))
}

#[test]
fn a_long_chain_of_falls_takes_few_passes() {
    check(&tube(20), &[(1, TINY)]);
    let mut model = tube(2000);
    // Each fall in the chain then takes a triangle from the edge between two hubs.
    let spokes = model.vertices().into_iter().flat_map(|vertex| [(-2, vertex), (-3, vertex)]);
    model.edges.extend(model_of(spokes.filter(|spoke| spoke.1 >= 0).chain([(-2, -3)])).edges);
    let graph = model.import(Settings { threads: 2, ..Settings::ROOMY });
    assert_eq!(graph.truss().unwrap().max_truss, 5);
    // A ring from each end in each pass would take a thousand.
    assert!(graph.usage().supersteps < 250, "{} passes", graph.usage().supersteps);
}

#[test]
fn a_resumed_run_does_not_start_again() {
    let (model, directory) = (tube(20), tempfile::tempdir().unwrap());
    let checkpoint = Checkpoint::new(directory.path()).every_rounds(1);
    let mut attempts = (1..100).map(|attempt| {
        let graph = model.import_with(&fused(TINY.options(), 2));
        (attempt, graph.checkpointed(&checkpoint, |graph| cells(&graph.truss()?.rows)))
    });
    let is_cancelled = |error: &kwalk::Error| error.kind() == ErrorKind::Cancelled;
    let (attempt, rows) = attempts.find(|it| !it.1.as_ref().is_err_and(is_cancelled)).unwrap();
    assert_eq!((attempt > 1, rows.unwrap()), (true, trusses(&model)));
}

#[test]
fn an_edge_to_no_vertex_is_refused() {
    let job = tube(1).import(Settings::ROOMY).job();
    let levels = job.writer().unwrap();
    levels.push([job.vertex(0).unwrap(), Vertex::NONE], Min(3));
    crate::model::refusal(levels.finish().unwrap().lower_by_triangles(|triangles| triangles));
}
