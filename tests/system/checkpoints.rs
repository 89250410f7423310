//! Work is interrupted at random points and resumed under other settings.

use crate::cluster::on_ranks;
use crate::model::{Model, Settings, config, models, settings};
use crate::samples::samples;
use kwalk::{
    Checkpoint, ErrorKind, Graph, Import, Observer, Options, PageRankOptions, Progress, Result,
};
use proptest::prelude::*;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

/// Cancels after this many more rounds or stretches of a walk.
struct Fuse(AtomicI64);

impl Observer for Fuse {
    fn progress(&self, progress: Progress) {
        self.0.fetch_sub(
            i64::from(matches!(
                progress.stage,
                "rounds" | "walking" | "passes" | "summing wedges" | "searching local graphs"
            )),
            Relaxed,
        );
    }

    fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed) < 0
    }
}

pub fn fused(options: Options, rounds: i64) -> Options {
    options.observer(Arc::new(Fuse(rounds.into())))
}

/// Every kind of long operation, one after another.
fn everything(graph: &Graph, source: i64) -> Result<String> {
    let ranks = graph.pagerank(&PageRankOptions::new().iterations(7).weighted(true))?;
    let (paths, triangles, cores) = (graph.sssp(source)?, graph.triangles()?, graph.kcore()?);
    let (colors, communities) =
        (graph.color()?, graph.cdlp(&kwalk::CdlpOptions::new().iterations(4))?);
    let totals = (
        ranks.iterations,
        paths.reached,
        triangles.triangles,
        cores.max_core,
        communities.communities,
    );
    let values = (
        ranks.ranks.to_vec()?,
        paths.distances.to_vec()?,
        triangles.counts.to_vec()?,
        cores.cores.to_vec()?,
    );
    Ok(format!(
        "{totals:?} {values:?} {:?} {:?}",
        colors.color.to_vec()?,
        communities.labels.to_vec()?
    ))
}

fn files_in(directory: &Path) -> usize {
    directory.read_dir().unwrap().count()
}

fn source_of(model: &Model) -> i64 {
    model.edges.first().map_or(model.extra_vertices[0], |edge| edge.0)
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn interrupted_work_gets_to_the_same_results(
        model in models(150, 700), settings in prop::collection::vec(settings(), 3), interval in 1..4u64,
        ranks in prop::collection::vec(prop::sample::select(vec![1, 1, 2, 3]), 2),
    ) {
        let expected = everything(&model.import(Settings::ROOMY), source_of(&model)).unwrap();
        let directory = tempfile::tempdir().unwrap();
        let checkpoint = Checkpoint::new(directory.path().join("a/b")).every_rounds(interval);
        // No attempt lasts long enough to finish, unless it carries on from the ones before.
        let attempts = settings.iter().cycle().zip(ranks.iter().cycle());
        let finished = attempts.take(100).find_map(|(&settings, &ranks)| {
            let work = |options| {
                let graph = model.import_with(&fused(options, 29));
                graph.checkpointed(&checkpoint, |graph| everything(graph, source_of(&model)))
            };
            match on_ranks(ranks, settings, work).remove(0) {
                Err(error) if error.to_string().ends_with("cancelled") => None,
                outcome => Some(outcome.unwrap()),
            }
        });
        prop_assert!(finished == Some(expected));
        prop_assert_eq!(files_in(&directory.path().join("a/b")), 0);
    }
}

proptest! {
    #![proptest_config(config(2))]

    #[test]
    fn every_algorithm_resumes(model in models(100, 400), settings in [settings(), settings()], has_options in any::<bool>()) {
        let (directory, roomy) = (tempfile::tempdir().unwrap(), model.import(Settings::ROOMY));
        let checkpoint = Checkpoint::new(directory.path()).every_rounds(1);
        for sample in samples(&source_of(&model).to_string(), has_options) {
            // Each attempt lasts longer, so that work which saves nothing ends too.
            let finished = (1..).find_map(|attempt| {
                let graph = model.import_with(&fused(settings[attempt % 2].options(), 3i64.pow(attempt as u32) - 2));
                match graph.checkpointed(&checkpoint, |graph| sample.outcome(graph)) {
                    Err(error) if error.kind() == ErrorKind::Cancelled => None,
                    outcome => Some(outcome.unwrap()),
                }
            });
            prop_assert_eq!((finished, files_in(directory.path())), (sample.outcome(&roomy).ok(), 0));
        }
    }
}

fn ring(len: u64, rounds: i64) -> Graph {
    Import::edges((0..len).map(|vertex| (vertex, (vertex + 1) % len)))
        .run(&fused(Options::new().memory(1 << 20), rounds))
        .unwrap()
}

#[test]
fn a_resumed_run_does_only_the_rounds_that_were_not_saved() {
    let directory = tempfile::tempdir().unwrap();
    let checkpoint = Checkpoint::new(directory.path()).every_rounds(20);
    let search = |graph: &Graph| graph.checkpointed(&checkpoint, |graph| graph.bfs(0));
    assert_eq!(search(&ring(100, 70)).unwrap_err().kind(), ErrorKind::Cancelled);
    let graph = ring(100, i64::MAX);
    assert_eq!((search(&graph).unwrap().reached, graph.usage().supersteps), (100, 40));
}

#[test]
fn checkpoints_of_other_work_and_damaged_ones_are_refused_and_kept() {
    let directory = tempfile::tempdir().unwrap();
    let checkpoint = Checkpoint::new(directory.path()).every_rounds(5);
    let search = |graph: Graph, source: u64| {
        graph.checkpointed(&checkpoint, |graph| graph.bfs(source)).unwrap_err()
    };
    assert_eq!(search(ring(100, 12), 0).kind(), ErrorKind::Cancelled);

    assert!(search(ring(101, i64::MAX), 0).to_string().contains("another graph"));
    assert!(search(ring(100, i64::MAX), 1).to_string().contains("other options (bfs"));
    let other_work =
        ring(100, i64::MAX).checkpointed(&checkpoint, Graph::triangle_count).unwrap_err();
    assert_eq!(other_work.kind(), ErrorKind::InvalidArgument);

    let file = directory.path().read_dir().unwrap().next().unwrap().unwrap().path();
    let mut bytes = std::fs::read(&file).unwrap();
    bytes[700] ^= 4;
    std::fs::write(&file, bytes).unwrap();
    assert_eq!(
        (search(ring(100, i64::MAX), 0).kind(), files_in(directory.path())),
        (ErrorKind::Corrupt, 1)
    );
}
