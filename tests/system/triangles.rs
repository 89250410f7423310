use crate::checkpoints::fused;
use crate::model::{Model, Settings, by_id, cells, config, data, models, settings};
use kwalk::program::{Edges, Step, Sum, Walk};
use kwalk::{Checkpoint, ErrorKind, Graph, Import, MatchOptions, Options};
use proptest::prelude::*;
use std::collections::{BTreeMap, BTreeSet};

/// The count at each vertex, and the total.
fn naive(model: &Model) -> (BTreeMap<i64, u64>, u128) {
    let lists = model.simple_lists();
    let links = |list: &BTreeSet<i64>| {
        list.iter().map(|other| lists[other].intersection(list).count() as u64).sum::<u64>() / 2
    };
    let counts = BTreeMap::from_iter(lists.iter().map(|(&vertex, list)| (vertex, links(list))));
    let total = counts.values().sum::<u64>() / 3;
    (counts, total.into())
}

proptest! {
    #![proptest_config(config(48))]

    #[test]
    fn match_a_naive_count_under_any_settings(model in models(400, 4000), settings in settings()) {
        let ((expected, total), graph) = (naive(&model), model.import(settings));
        let triangles = graph.triangles().unwrap();
        prop_assert_eq!((triangles.triangles, graph.triangle_count().unwrap()), (total, total));
        prop_assert_eq!(by_id(&triangles.counts), expected);
    }
}

fn capped(window_cap: usize, threads: usize) -> Settings {
    Settings { window_cap: Some(window_cap), memory: 16 << 20, threads, pread: false }
}

fn cell_count(graph: &Graph) -> kwalk::Result<u64> {
    let plan = graph.explain(|graph| graph.triangle_count())?;
    Ok(plan.steps.iter().find(|step| step.name == "walk in cells").map_or(0, |step| step.windows))
}

#[test]
fn are_the_same_in_cells() {
    // The second has lists that are longer than a window, and the last has no hubs.
    for ((vertices, edges, skew), window_cap, ranks) in [
        ((3000, 20_000, 4), 4096, 1),
        ((130, 9000, 1), 256, 2),
        ((3000, 20_000, 4), 8192, 3),
        ((6000, 50_000, 1), 16_384, 1),
    ] {
        let model = Model { directed: ranks == 2, ..Model::random(vertices, edges, skew) };
        let (expected, total) = naive(&model);
        let (lists, pattern) = (model.simple_lists(), "a-b-c-a".parse().unwrap());
        model.on_ranks(ranks, capped(window_cap, 4 - ranks), |graph| {
            assert!(cell_count(graph)? > 8, "{vertices} vertices");
            let triangles = graph.triangles()?;
            assert_eq!(triangles.triangles, total);
            assert!(by_id(&triangles.counts) == expected);
            if skew > 1 {
                let rows = cells(
                    &graph.matches(&pattern, &MatchOptions::new().list(true))?.rows.unwrap(),
                )?;
                let is_triangle =
                    |row: &Vec<i64>| (0..3).all(|at| lists[&row[at]].contains(&row[(at + 1) % 3]));
                assert!(
                    rows.is_sorted_by(|left, right| left < right) && rows.iter().all(is_triangle)
                );
                assert_eq!(rows.len() as u128, total);
            }
            Ok(())
        });
    }
}

#[test]
fn cells_and_nested_windows_resume_from_each_other() {
    let (model, directory) = (Model::random(3000, 20_000, 4), tempfile::tempdir().unwrap());
    let (checkpoint, mut interruptions) = (Checkpoint::new(directory.path()).every_rounds(1), 0);
    let turns = [capped(4096, 2), Settings::ROOMY, capped(10_000, 1)].into_iter().cycle();
    let found = turns.take(60).find_map(|settings| {
        let fuse = if settings.window_cap.is_some() { 9 } else { 1 };
        let graph = model.import_with(&fused(settings.options(), fuse));
        match graph
            .checkpointed(&checkpoint, |graph| graph.triangles().map(|found| by_id(&found.counts)))
        {
            Err(error) if error.kind() == ErrorKind::Cancelled => {
                interruptions += 1;
                None
            }
            outcome => Some(outcome.unwrap()),
        }
    });
    assert!(interruptions > 0 && found == Some(naive(&model).0));
}

/// Counts triangles, and makes no promise unless its levels are wrong.
struct Plain(Edges);

impl Walk for Plain {
    type Update = ();
    type Total = Sum<u128>;

    fn levels(&self) -> Vec<Edges> {
        vec![self.0; 2]
    }

    fn only_finds_triangles(&self) -> bool {
        self.0 != Edges::Oriented
    }

    fn step(&self, at: &Step<'_, Self>) {
        match at.level() {
            0 => at.follow_all(at.neighbors(0)),
            _ => at.add(Sum(at.neighbors(0).count_common(at.neighbors(1)).into())),
        }
    }
}

#[test]
fn any_walk_that_rereads_oriented_lists_gets_a_copy_of_them() {
    let model = Model::random(30_000, 150_000, 2);
    let graph = model.import(Settings { memory: 1 << 20, window_cap: None, ..Settings::ROOMY });
    let plan = graph.explain(|graph| graph.job().walk(&Plain(Edges::Oriented))).unwrap();
    assert_eq!(plan.steps[0].name, "copy the oriented edges");
    assert_eq!(graph.job().walk(&Plain(Edges::Oriented)).unwrap().total.0, naive(&model).1);
    let refusal = graph.job().walk(&Plain(Edges::Simple)).unwrap_err();
    assert!(refusal.to_string().contains("two levels of Edges::Oriented"), "{refusal}");
}

#[test]
#[ignore = "needs KWALK_TEST_DATA"]
fn match_the_published_counts() {
    for (file, count) in [
        ("wiki-Vote.txt", 608_389),
        ("email-Eu-core.txt.gz", 105_461),
        ("facebook_combined.txt.gz", 1_612_010),
        ("out.opsahl-powergrid", 651),
        ("jagmesh7.mtx", 2016),
    ] {
        for memory in [1 << 20, 256 << 20] {
            let graph = Import::file(data("graphs").join(file))
                .run(&Options::new().memory(memory))
                .unwrap();
            assert_eq!(graph.triangle_count().unwrap(), count, "{file} in {memory} bytes");
        }
    }
}
