use crate::checkpoints::fused;
use crate::cluster::on_ranks;
use crate::model::{Model, Settings, cells, config, graph_of, models, ranks, refusal, settings};
use kwalk::program::{Attempt, Proposal, RandomWalk};
use kwalk::{Checkpoint, ErrorKind, Graph, Id, Import, Options, Rows, WalksOptions};
use proptest::prelude::*;
use std::collections::BTreeMap;

/// Each walk's ids, after checking that walks and steps are numbered in order.
fn ids_by_walk(rows: &Rows) -> Vec<Vec<i64>> {
    let mut walks = Vec::<Vec<i64>>::new();
    for row in cells(rows).unwrap() {
        walks.extend((row[2] == 0).then(Vec::new));
        assert_eq!(row[1..], [walks.len() as i64 - 1, walks[walks.len() - 1].len() as i64]);
        walks.last_mut().unwrap().push(row[0]);
    }
    walks
}

fn walks(graph: &Graph, length: u64, options: &WalksOptions) -> Vec<Vec<i64>> {
    let found = graph.walks(length, options).unwrap();
    let walks = ids_by_walk(&found.rows);
    assert_eq!(walks.len() as u64, found.walks);
    walks
}

/// Two walks from each vertex, which take a step back, near or away in so many of 8 attempts.
#[derive(Debug, Clone, Copy)]
struct Rules {
    length: u32,
    is_weighted: bool,
    eighths: [u64; 3],
}

fn rules() -> impl Strategy<Value = Rules> {
    let eighths = prop::sample::select(vec![[8, 8, 8], [8, 1, 1], [2, 8, 1], [8, 1, 5]]);
    (1..14u32, any::<bool>(), eighths).prop_map(|(length, is_weighted, eighths)| Rules {
        length,
        is_weighted,
        eighths,
    })
}

impl Rules {
    fn draw(&self, walk: u64, step: u32, rejected: u32) -> Proposal {
        let bits = Id::from(walk << 40 | u64::from(step << 20 | rejected)).stable_hash();
        let [if_back, if_near, if_away] = self.eighths.map(|eighths| bits >> 61 < eighths);
        Proposal { pick: bits as u32, if_back, if_near, if_away }
    }

    /// The walks, one after another.
    fn expected(&self, model: &Model) -> Vec<Vec<i64>> {
        let lists = model.out_lists();
        let weigh = |weight: &f64| if self.is_weighted { *weight } else { 1.0 };
        let pick = |at: i64, pick: u32| {
            let total: f64 = lists[&at].values().map(weigh).sum();
            let (share, mut sum) = (f64::from(pick) / 2f64.powi(32) * total, 0.0);
            lists[&at].iter().find_map(|(&to, weight)| {
                sum += weigh(weight);
                (sum > share).then_some(to)
            })
        };
        let walk = |(start, number): (i64, u64)| {
            let (mut walk, mut rejected) = (vec![start], 0);
            while walk.len() < self.length as usize {
                let proposal = self.draw(number, walk.len() as u32 - 1, rejected);
                let Some(to) = pick(walk[walk.len() - 1], proposal.pick) else { break };
                let is_taken = match *walk {
                    [.., behind, _] if behind == to => proposal.if_back,
                    [.., behind, _] if lists[&behind].contains_key(&to) => proposal.if_near,
                    [.., _, _] => proposal.if_away,
                    _ => true,
                };
                walk.extend(is_taken.then_some(to));
                rejected = if is_taken { 0 } else { rejected + 1 };
            }
            walk
        };
        lists.keys().flat_map(|&id| [id, id]).zip(0..).map(walk).collect()
    }
}

impl RandomWalk for Rules {
    fn length(&self) -> u32 {
        self.length
    }

    fn walks_per_vertex(&self) -> u32 {
        2
    }

    fn is_weighted(&self) -> bool {
        self.is_weighted
    }

    fn tells_near_from_away(&self) -> bool {
        self.eighths[1] != self.eighths[2]
    }

    fn propose(&self, attempt: Attempt) -> Proposal {
        self.draw(attempt.walk, attempt.step, attempt.rejected)
    }
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn are_those_of_a_plain_walker(model in models(250, 1200), settings in settings(), ranks in ranks(), rules in rules()) {
        let expected = rules.expected(&model);
        model.on_ranks(ranks, settings, |graph| {
            let rows = graph.job().random_walks(&rules)?;
            assert!(ids_by_walk(&rows) == expected);
            let (first, mut later) = (rows.len() / 3, Vec::new());
            rows.for_each_in(first.., |_, numbers| {
                later.push(numbers[1] as usize);
                Ok(())
            })?;
            assert!(expected.iter().flat_map(|walk| 0..walk.len()).skip(first as usize).eq(later));
            Ok(())
        });
    }
}

#[test]
fn resume_under_other_settings_and_ranks() {
    let (model, directory) = (Model::random(150, 700, 3), tempfile::tempdir().unwrap());
    let rules = Rules { length: 10, is_weighted: false, eighths: [4, 8, 4] };
    let checkpoint = Checkpoint::new(directory.path()).every_rounds(2);
    let tight = |cap, threads| Settings { window_cap: Some(cap), threads, ..Settings::ROOMY };
    let attempts = [(tight(256, 1), 1), (tight(600, 2), 2), (tight(256, 3), 3)];
    // No attempt lasts for more than five rounds.
    let mut outcomes = attempts.iter().cycle().take(60).map(|&(settings, ranks)| {
        let work = |options| {
            model.import_with(&fused(options, 5)).checkpointed(&checkpoint, |graph| {
                graph.job().described("walks").random_walks(&rules).map(|rows| ids_by_walk(&rows))
            })
        };
        on_ranks(ranks, settings, work).remove(0)
    });
    assert_eq!(outcomes.next().unwrap().unwrap_err().kind(), ErrorKind::Cancelled);
    let finished =
        outcomes.find(|it| !it.as_ref().is_err_and(|it| it.to_string().ends_with("cancelled")));
    assert!(finished.unwrap().unwrap() == rules.expected(&model));
    assert_eq!(directory.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_hub_sends_few_walks_round_again() {
    let edges = (1..400).map(|leaf| (0, leaf, 1.0)).collect();
    let model = Model { directed: false, weighted: false, edges, extra_vertices: vec![0] };
    let graph = model.import(Settings { window_cap: Some(600), ..Settings::ROOMY });
    // At the hub, seven of eight proposals are rejected. Each would cost a round if it had to be looked up.
    let rules = Rules { length: 4, is_weighted: false, eighths: [8, 1, 1] };
    assert!(ids_by_walk(&graph.job().random_walks(&rules).unwrap()) == rules.expected(&model));
    assert!(graph.usage().supersteps <= 8, "{} rounds", graph.usage().supersteps);
}

#[test]
fn the_greatest_length_costs_nothing_where_walks_end_early() {
    let graph = graph_of([(1, 2, 1.0), (2, 3, 1.0)], true);
    let expected = [vec![1, 2, 3], vec![2, 3], vec![3]];
    assert_eq!(walks(&graph, u32::MAX.into(), &WalksOptions::new()), expected);
    let empty = Import::edges(Vec::<(u64, u64)>::new()).run(&Options::new()).unwrap();
    assert!(walks(&empty, 5, &WalksOptions::new()).is_empty());
}

proptest! {
    #![proptest_config(config(6))]

    #[test]
    fn follow_edges_until_there_are_none_and_are_the_same_under_any_settings(
        model in models(200, 600), settings in settings(), ranks in ranks(), weighted: bool, length in 1..6u64,
        (p, q) in prop::sample::select(vec![(1.0, 1.0), (0.7, 1.0), (1.2, 0.8)]),
    ) {
        let options = WalksOptions::new().per_vertex(2).weighted(weighted).p(p).q(q);
        let (roomy, mut lists) = (walks(&model.import(Settings::ROOMY), length, &options), model.out_lists());
        lists.values_mut().for_each(|list| list.retain(|_, weight| !weighted || *weight > 0.0));
        prop_assert!(roomy.iter().map(|walk| walk[0]).eq(lists.keys().flat_map(|&id| [id, id])));
        for walk in &roomy {
            prop_assert!(walk.windows(2).all(|step| lists[&step[0]].contains_key(&step[1])));
            prop_assert!(walk.len() as u64 == length || lists[walk.last().unwrap()].is_empty());
        }
        model.on_ranks(ranks, settings, |graph| {
            assert!(walks(graph, length, &options) == roomy);
            Ok(())
        });
    }
}

#[test]
fn steps_are_as_frequent_as_node2vec_says() {
    let edges = vec![
        (1, 2, 1.0),
        (1, 3, 3.0),
        (2, 3, 2.0),
        (3, 4, 1.0),
        (4, 1, 0.5),
        (4, 2, 4.0),
        (2, 2, 1.0),
        (3, 1, 3.0),
    ];
    for (directed, weighted, p, q) in
        [(false, false, 1.0, 1.0), (false, true, 0.5, 3.0), (true, true, 2.0, 0.4)]
    {
        let model =
            Model { directed, weighted: true, edges: edges.clone(), extra_vertices: vec![1] };
        let (lists, options) =
            (model.out_lists(), WalksOptions::new().per_vertex(1000).weighted(weighted).p(p).q(q));
        // By the vertex before, if there is one, and the vertex that the step leaves.
        let mut counts = BTreeMap::<_, BTreeMap<i64, f64>>::new();
        for walk in walks(&model.import(Settings::ROOMY), 4, &options) {
            for step in 1..walk.len() {
                let from = (step.checked_sub(2).map(|it| walk[it]), walk[step - 1]);
                *counts.entry(from).or_default().entry(walk[step]).or_default() += 1.0;
            }
        }
        assert!(counts.len() >= 12);
        for ((behind, at), taken) in counts {
            let chance = |(to, &weight): (&i64, &f64)| {
                let bias = match behind {
                    Some(behind) if behind == *to => p,
                    Some(behind) if !lists[&behind].contains_key(to) => q,
                    _ => 1.0,
                };
                (if weighted { weight } else { 1.0 }) / bias
            };
            let (all, steps) =
                (lists[&at].iter().map(chance).sum::<f64>(), taken.values().sum::<f64>());
            for edge in &lists[&at] {
                let (share, seen) = (chance(edge) / all, taken.get(edge.0).copied().unwrap_or(0.0));
                let deviation = (steps * share * (1.0 - share)).sqrt();
                assert!(
                    (seen - steps * share).abs() <= 4.0 * deviation + 1e-9,
                    "{behind:?} {at} {edge:?}: {seen} of {steps}"
                );
            }
        }
    }
}

#[test]
fn the_seed_matters_and_bad_options_are_named() {
    let (graph, options) =
        (graph_of((0..30).map(|id| (id % 6, id / 6, 1.0)), false), WalksOptions::new());
    assert_ne!(walks(&graph, 9, &options), walks(&graph, 9, &options.clone().seed(2)));
    assert!(refusal(graph.walks(0, &options)).contains("length must be"));
    assert!(refusal(graph.walks(5, &options.q(1e-6))).contains("q must lie between"));
    let heavy = graph_of([(7, 1, f64::MAX), (7, 2, f64::MAX)], true);
    assert!(refusal(heavy.walks(5, &WalksOptions::new().weighted(true))).ends_with("those of 7"));
}
