use crate::model::{Model, Settings, cells, config, models, ranks, settings};
use proptest::prelude::*;

/// For each k in turn, takes away the edges that are in too few triangles.
fn peel(model: &Model) -> Vec<Vec<i64>> {
    let (mut lists, mut rows, mut truss) = (model.simple_lists(), Vec::new(), 2);
    while lists.values().any(|list| !list.is_empty()) {
        let edges =
            lists.iter().flat_map(|(&low, list)| list.range(low..).map(move |&high| (low, high)));
        let weak = Vec::from_iter(
            edges.filter(|(a, b)| lists[a].intersection(&lists[b]).count() as i64 <= truss - 2),
        );
        for &(low, high) in &weak {
            lists.get_mut(&low).unwrap().remove(&high);
            lists.get_mut(&high).unwrap().remove(&low);
            rows.push(vec![low, high, truss]);
        }
        truss += i64::from(weak.is_empty());
    }
    rows.sort();
    rows
}

fn check(model: &Model, ranks: usize, settings: Settings) {
    let expected = peel(model);
    model.on_ranks(ranks, settings, |graph| {
        let found = graph.truss()?;
        assert_eq!(cells(&found.rows)?, expected);
        assert_eq!(found.max_truss as i64, expected.iter().map(|row| row[2]).max().unwrap_or(0));
        Ok(())
    });
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn matches_peeling(model in models(80, 600), settings in settings(), ranks in ranks()) {
        check(&model, ranks, settings);
    }
}

#[test]
fn bounds_that_start_far_too_high_come_down_exactly() {
    let mut model = Model::random(150, 5000, 3);
    // Two hubs with a common fan, whose edge has hundreds of weak triangles.
    model.edges.extend((1..300).flat_map(|leaf| [(-1000, -leaf, 1.0), (-1001, -leaf, 1.0)]));
    model.edges.push((-1000, -1001, 1.0));
    check(&model, 1, Settings::ROOMY);
}
