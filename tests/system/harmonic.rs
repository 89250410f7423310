use crate::model::{
    Model, Settings, assert_close, by_id, config, graph_of, models, ranks, settings,
};
use kwalk::HarmonicOptions;
use proptest::prelude::*;
use std::collections::BTreeMap;

/// The scores and the effective diameter, from a search for each vertex.
fn oracle(model: &Model) -> (BTreeMap<i64, f64>, f64) {
    let (lists, mut all) = (model.out_lists(), Vec::new());
    let mut scores = BTreeMap::from_iter(lists.keys().map(|&id| (id, 0.0)));
    for &source in lists.keys() {
        let mut level = vec![source];
        let mut seen = std::collections::BTreeSet::from([source]);
        for hops in (1..).map(f64::from) {
            level = level
                .iter()
                .flat_map(|id| lists[id].keys().copied())
                .filter(|&id| seen.insert(id))
                .collect();
            level.iter().for_each(|id| *scores.get_mut(id).unwrap() += 1.0 / hops);
            all.extend(level.iter().map(|_| hops));
            if level.is_empty() {
                break;
            }
        }
    }
    all.sort_by(f64::total_cmp);
    let wanted = 0.9 * all.len() as f64;
    let Some(&hops) = all.get((wanted.ceil() as usize).wrapping_sub(1)) else {
        return (scores, 0.0);
    };
    let [nearer, within] =
        [hops - 1.0, hops].map(|most| all.partition_point(|&it| it <= most) as f64);
    (scores, hops - 1.0 + (wanted - nearer) / (within - nearer))
}

proptest! {
    #![proptest_config(config(8))]

    #[test]
    fn is_exact_if_asked_and_otherwise_the_same_under_any_settings(model in models(200, 400), settings in settings(), ranks in ranks()) {
        let ((scores, diameter), estimate) = (oracle(&model), HarmonicOptions::new().registers(100));
        let roomy = model.import(Settings::ROOMY).harmonic(&estimate).unwrap();
        let roomy = (by_id(&roomy.scores), roomy.effective_diameter);
        model.on_ranks(ranks, settings, |graph| {
            let exact = graph.harmonic(&HarmonicOptions::new().exact(true))?;
            assert_close(&by_id(&exact.scores), &scores, 1e-12);
            assert!((exact.effective_diameter - diameter).abs() < 1e-9 && exact.relative_error == 0.0);
            let found = graph.harmonic(&estimate)?;
            assert!((by_id(&found.scores), found.effective_diameter) == roomy);
            Ok(())
        });
    }
}

#[test]
fn an_estimate_is_within_its_stated_error_of_several_exact_passes() {
    let model = Model::random(700, 1200, 2);
    let (graph, (scores, diameter)) = (model.import(Settings::ROOMY), oracle(&model));
    assert!(graph.wcc(&Default::default()).unwrap().largest > 512);
    assert_close(
        &by_id(&graph.harmonic(&HarmonicOptions::new().exact(true)).unwrap().scores),
        &scores,
        1e-12,
    );
    let found = graph.harmonic(&HarmonicOptions::new()).unwrap();
    let errors = by_id(&found.scores)
        .into_iter()
        .map(|(id, score)| ((score - scores[&id]) / scores[&id].max(1.0)).powi(2));
    let error = (errors.sum::<f64>() / scores.len() as f64).sqrt();
    assert!(error > 0.0 && error < found.relative_error && !found.exact, "{error}");
    assert!((found.effective_diameter - diameter).abs() < 0.3);
}

#[test]
fn long_distances_are_binned_finely() {
    let graph = graph_of((0..300).map(|id| (id, (id + 1) % 300, 1.0)), true);
    let found = graph.harmonic(&HarmonicOptions::new().exact(true)).unwrap().effective_diameter;
    assert!((found - 0.9 * 299.0).abs() < 1e-9, "{found}");
}
