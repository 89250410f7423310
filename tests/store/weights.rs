//! Repeated edges and missing weights: weighted work gives the multigraph's answer, or asks.

use crate::model::{Random, small};
use kwalk::{Duplicates, Graph, Import, Notice, Observer, Output, Setting, Update};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

type Edge = (u64, u64, f64);
type Weights = BTreeMap<(u64, u64), f64>;
const RULES: [Duplicates; 3] = [Duplicates::Min, Duplicates::Max, Duplicates::Sum];

#[derive(Default)]
struct Warnings(Mutex<Vec<String>>);

impl Observer for Warnings {
    fn notice(&self, notice: &Notice) {
        self.0.lock().unwrap().extend(notice.is_warning.then(|| notice.message.clone()));
    }
}

/// Each edge's weights, given in batches. With `pairs_ways`, one listing each way is one edge.
fn multigraph(
    batches: &[Vec<Edge>],
    directed: bool,
    pairs_ways: bool,
) -> BTreeMap<(u64, u64), Vec<f64>> {
    let mut all = BTreeMap::<_, Vec<f64>>::new();
    for batch in batches {
        let mut listings = BTreeMap::<_, Vec<_>>::new();
        for &(from, to, weight) in batch {
            let ends = if directed { (from, to) } else { (from.min(to), from.max(to)) };
            listings.entry(ends).or_default().push((from, weight));
        }
        for (ends, mut listed) in listings {
            if pairs_ways && matches!(listed[..], [one, two] if one.0 != two.0 && one.1 == two.1) {
                listed.pop();
            }
            all.entry(ends).or_default().extend(listed.iter().map(|listing| listing.1));
        }
    }
    all
}

fn merged(multigraph: &BTreeMap<(u64, u64), Vec<f64>>, rule: Duplicates) -> Weights {
    let merge = match rule {
        Duplicates::Min => f64::min,
        Duplicates::Max => f64::max,
        _ => |left, right| left + right,
    };
    multigraph
        .iter()
        .map(|(&ends, all)| (ends, all.iter().copied().reduce(merge).unwrap()))
        .collect()
}

fn stored(graph: &Graph) -> Weights {
    let directory = tempfile::tempdir().unwrap();
    graph.export(&Output::file(directory.path().join("g.csv"))).unwrap();
    let text = std::fs::read_to_string(directory.path().join("g.csv")).unwrap();
    let edge = |line: &str| {
        let fields = Vec::from_iter(line.split(',').map(|field| field.parse::<f64>().unwrap()));
        ((fields[0] as u64, fields[1] as u64), fields[2])
    };
    text.lines().skip(1).map(edge).collect()
}

#[test]
fn a_store_has_the_weights_of_its_rule_and_asks_exactly_when_another_would_differ() {
    let mut asked = 0;
    for seed in 0..150 {
        let (mut random, directory) = (Random(seed), tempfile::tempdir().unwrap());
        let (directed, is_given, rule) =
            (random.below(3) == 0, random.below(3) == 0, random.pick(&RULES));
        let mut batch = |_| {
            let mut edges = Vec::new();
            for _ in 0..=random.below(4) {
                let (from, to) = (random.below(5) as u64, random.below(5) as u64);
                let weight = random.pick(&[1.0, 1.0, 2.5, 8.0]);
                edges.push((from, to, weight));
                edges.extend((random.below(3) == 0).then_some((to, from, weight)));
            }
            edges
        };
        let batches = Vec::from_iter((0..=seed % 3).map(&mut batch));
        let warnings = Arc::new(Warnings::default());
        let options = small().observer(warnings.clone());
        let import = Import::edges(batches[0].clone()).directed(directed).store(directory.path());
        let import =
            if is_given { import.duplicates(rule) } else { import.default_duplicates(rule) };
        import.run(&options).unwrap();
        for batch in &batches[1..] {
            let graph = Graph::open(directory.path(), &options).unwrap();
            graph
                .update(Update::new().add_edges(batch.clone()))
                .and_then(|_| graph.compact())
                .unwrap();
        }

        let graph = Graph::open(directory.path(), &small()).unwrap();
        let expected = multigraph(&batches, directed, !is_given);
        graph.verify().unwrap();
        assert_eq!(stored(&graph), merged(&expected, rule), "seed {seed}");
        let listings = batches.iter().flatten().count() as u64;
        assert_eq!(graph.info().duplicates_merged, Some(listings - graph.info().edges));
        let has_repeats = expected.values().any(|weights| weights.len() > 1);
        assert_eq!(!warnings.0.lock().unwrap().is_empty(), has_repeats && !is_given, "seed {seed}");
        for needed in RULES {
            let differs = !is_given && merged(&expected, needed) != merged(&expected, rule);
            let refusal = graph.job().weighted(needed).err();
            assert_eq!(refusal.is_some(), differs, "seed {seed}, {needed}");
            if let Some(refusal) = refusal {
                assert_eq!(
                    refusal.remedy().unwrap().settings()[0],
                    Setting::word("duplicates", needed)
                );
                asked += 1;
            }
        }
    }
    assert!(asked > 50);
}

#[test]
fn an_edge_without_a_weight_weighs_1_only_where_that_is_plain() {
    let add = |graph: &Graph, edge: (u64, u64)| graph.update(Update::new().add_edges([edge]));
    let weighted = Import::edges([(1, 2, 10.0)]).run(&small()).unwrap();
    for edge in [(1, 2), (2, 3)] {
        let error = add(&weighted, edge).unwrap_err();
        assert!(error.to_string().contains("is added without a weight"), "{error}");
    }

    let counted =
        Import::edges([(1, 2), (1, 2)]).duplicates(Duplicates::Sum).run(&small()).unwrap();
    add(&counted, (1, 2)).unwrap();
    assert_eq!(stored(&counted), Weights::from([((1, 2), 3.0)]));

    let plain = Import::edges([(1, 2), (2, 3)]).run(&small()).unwrap();
    plain.update(Update::new().set_weights([(1, 2, 10.0)])).unwrap();
    assert!(
        add(&plain, (1, 2)).is_err() && add(&plain, (2, 3)).is_ok() && add(&plain, (3, 4)).is_ok()
    );
    assert_eq!(stored(&plain), Weights::from([((1, 2), 10.0), ((2, 3), 1.0), ((3, 4), 1.0)]));
}
