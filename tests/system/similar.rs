use crate::checkpoints::fused;
use crate::cluster::on_ranks;
use crate::model::{Model, Settings, cells, config, models, ranks, settings};
use kwalk::{Checkpoint, Graph, Metric, SimilarOptions};
use proptest::prelude::*;
use std::collections::{BTreeMap, BTreeSet};

/// Scores every pair. Rounding makes scores that are equal on paper equal here too.
fn oracle(model: &Model, metric: Metric, k: usize, min_score: f64) -> Vec<(i64, i64, f64)> {
    let without_loop = |(id, list): (i64, BTreeMap<i64, f64>)| {
        (id, BTreeSet::from_iter(list.into_keys().filter(|&it| it != id)))
    };
    let lists = BTreeMap::from_iter(model.out_lists().into_iter().map(without_loop));
    let mut in_degrees = BTreeMap::<i64, f64>::new();
    lists.values().flatten().for_each(|&id| *in_degrees.entry(id).or_default() += 1.0);
    let mut rows = Vec::new();
    for (&id, own) in &lists {
        let score = |list: &BTreeSet<i64>| match metric {
            Metric::Jaccard => (own & list).len() as f64 / (own | list).len() as f64,
            Metric::Cosine => (own & list).len() as f64 / ((own.len() * list.len()) as f64).sqrt(),
            _ => own.intersection(list).map(|middle| 1.0 / in_degrees[middle].ln()).sum(),
        };
        let others = lists.iter().filter(|(other, list)| **other != id && !own.is_disjoint(list));
        let mut best = Vec::from_iter(
            others.map(|(&other, list)| (id, other, score(list))).filter(|row| row.2 >= min_score),
        );
        best.sort_by_key(|row| -(row.2 * 1e10).round() as i64);
        best.truncate(k);
        best.sort_by_key(|row| row.1);
        rows.extend(best);
    }
    rows
}

proptest! {
    #![proptest_config(config(20))]

    #[test]
    fn lists_the_best_of_all_pairs(
        model in models(150, 500), settings in settings(), ranks in ranks(),
        metric in prop::sample::select(vec![Metric::Jaccard, Metric::Cosine, Metric::AdamicAdar]),
        k in prop::sample::select(vec![1, 3, 10, u64::MAX]), min_score in prop::sample::select(vec![0.0, 0.0, 0.317]),
    ) {
        let expected = oracle(&model, metric, k as usize, min_score);
        model.on_ranks(ranks, settings, |graph| {
            let found = cells(&graph.similar(&SimilarOptions::new().metric(metric).k(k).min_score(min_score))?.rows)?;
            assert_eq!(Vec::from_iter(found.iter().map(|row| (row[0], row[1]))), Vec::from_iter(expected.iter().map(|row| (row.0, row.1))));
            assert!(found.iter().zip(&expected).all(|(row, it)| (f64::from_bits(row[2] as u64) - it.2).abs() < 1e-12));
            Ok(())
        });
    }
}

#[test]
fn resumes_within_a_pass_under_other_settings_and_ranks() {
    let (model, directory) = (Model::random(150, 700, 2), tempfile::tempdir().unwrap());
    let checkpoint = Checkpoint::new(directory.path()).every_rounds(1);
    let find = |graph: &Graph| cells(&graph.similar(&SimilarOptions::new().k(3))?.rows);
    let tight = |cap, threads| Settings { window_cap: Some(cap), threads, ..Settings::ROOMY };
    // The second cannot finish the first one's range of ends. None lasts for more than five tasks.
    let later = [(tight(256, 2), 2), (tight(256, 1), 1)];
    let attempts = [(tight(600, 1), 1)].into_iter().chain(later.into_iter().cycle());
    let mut outcomes = attempts.take(200).map(|(settings, ranks)| {
        let work = |options| model.import_with(&fused(options, 5)).checkpointed(&checkpoint, find);
        on_ranks(ranks, settings, work).remove(0)
    });
    assert!(outcomes.next().unwrap().is_err() && directory.path().read_dir().unwrap().count() > 1);
    let finished =
        outcomes.find(|it| !it.as_ref().is_err_and(|it| it.to_string().ends_with("cancelled")));
    assert_eq!(finished.unwrap().unwrap(), find(&model.import(Settings::ROOMY)).unwrap());
}
