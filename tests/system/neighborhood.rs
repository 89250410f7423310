use crate::model::{Model, Settings, by_id, config, models, settings};
use kwalk::program::{Edges, IdOrder, NeighborValues, Neighborhood, Vertex};
use kwalk::{Import, Options};
use proptest::prelude::*;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A rule that notices any value that is lost, repeated, stale or out of order, and dies down.
struct Scramble<const BY_PRIORITY: bool> {
    edges: Edges,
    max_rounds: u64,
}

fn scramble(own: u32, ascending: impl Iterator<Item = u32>) -> u32 {
    let digest = ascending
        .fold(own, |digest, value| (digest ^ value).wrapping_mul(0x9e37_79b1).rotate_left(9));
    if is_settled(own) || digest % 3 > 0 { own } else { digest }
}

fn is_settled(value: u32) -> bool {
    value % 11 == 5
}

fn is_hidden(value: u32) -> bool {
    value % 7 == 1
}

fn priority(value: u32) -> u64 {
    (value % 5).into()
}

impl<const BY_PRIORITY: bool> Neighborhood for Scramble<BY_PRIORITY> {
    type Value = u32;

    const BY_PRIORITY: bool = BY_PRIORITY;

    fn edges(&self) -> Edges {
        self.edges
    }

    fn max_rounds(&self) -> u64 {
        self.max_rounds
    }

    fn update(&self, _: Vertex, own: u32, neighbors: &mut NeighborValues<u32>) -> u32 {
        let count = neighbors.count();
        assert_eq!(neighbors.iter().count() as u64, count);
        scramble(own, neighbors.ascending())
    }

    fn priority(&self, value: &u32) -> u64 {
        priority(*value)
    }

    fn is_hidden(&self, value: &u32) -> bool {
        is_hidden(*value)
    }

    fn is_settled(&self, value: &u32) -> bool {
        is_settled(*value)
    }
}

/// Each vertex's neighbours, with repeats.
pub fn lists(model: &Model, edges: Edges) -> BTreeMap<i64, Vec<i64>> {
    let mut lists: BTreeMap<_, _> =
        model.vertices().into_iter().map(|id| (id, Vec::new())).collect();
    for (from, list) in model.out_lists() {
        for to in
            list.into_keys().filter(|&to| to != from || matches!(edges, Edges::Out | Edges::In))
        {
            if edges != Edges::In {
                lists.get_mut(&from).unwrap().push(to);
            }
            if edges == Edges::In || edges != Edges::Out && model.directed {
                lists.get_mut(&to).unwrap().push(from);
            }
        }
    }
    for list in lists.values_mut().filter(|_| edges == Edges::Simple) {
        list.sort_unstable();
        list.dedup();
    }
    lists
}

/// Updates every vertex in every round.
fn oracle(
    lists: &BTreeMap<i64, Vec<i64>>,
    max_rounds: u64,
    mut limit: u64,
) -> (u64, BTreeMap<i64, u32>) {
    let (mut rounds, mut values): (_, BTreeMap<_, _>) =
        (0, lists.keys().copied().zip(0..).collect());
    while rounds < max_rounds && limit < 5 {
        let mut next = values.clone();
        for (id, value) in next.iter_mut().filter(|entry| priority(*entry.1) <= limit) {
            let mut seen: Vec<_> = lists[id]
                .iter()
                .map(|other| values[other])
                .filter(|&value| !is_hidden(value))
                .collect();
            seen.sort_unstable();
            *value = scramble(*value, seen.into_iter());
        }
        if next == values {
            limit += 1
        } else {
            rounds += 1
        }
        values = next;
    }
    (rounds, values)
}

fn check<const BY_PRIORITY: bool>(
    model: &Model,
    settings: Settings,
    program: Scramble<BY_PRIORITY>,
) {
    let job = model.import(settings).job();
    let mut values = job.map(IdOrder, |_, position| position as u32).unwrap();
    let rounds = job.iterate(&program, &mut values).unwrap();
    let expected =
        oracle(&lists(model, program.edges), program.max_rounds, if BY_PRIORITY { 0 } else { 4 });
    assert_eq!((rounds, by_id(&values)), expected);
}

proptest! {
    #![proptest_config(config(64))]

    #[test]
    fn is_as_if_every_vertex_ran_in_every_round(
        model in models(900, 2000), settings in settings(), by_priority: bool, max_rounds in 0..40u64,
        edges in prop::sample::select(vec![Edges::Out, Edges::In, Edges::Both, Edges::Simple]),
    ) {
        match by_priority {
            true => check(&model, settings, Scramble::<true> { edges, max_rounds }),
            false => check(&model, settings, Scramble::<false> { edges, max_rounds }),
        }
    }
}

/// Spreads the smallest value, counts its updates, and panics on request.
#[derive(Default)]
struct Least {
    updates: AtomicU64,
    panics: bool,
}

impl Neighborhood for Least {
    type Value = u64;

    fn update(&self, _: Vertex, own: u64, neighbors: &mut NeighborValues<u64>) -> u64 {
        assert!(!self.panics, "as requested");
        self.updates.fetch_add(1, Relaxed);
        neighbors.iter().fold(own, u64::min)
    }
}

#[test]
fn a_round_runs_only_around_the_changes_and_a_panic_does_no_harm() {
    const LEN: u64 = 20_000;
    let graph = Import::edges((0..LEN).map(|id| (id, id + 1)))
        .run(&Options::new().memory(1 << 20))
        .unwrap();
    let job = graph.job();
    let mut values = job.map(IdOrder, |_, position| position.min(1)).unwrap();
    let failing = || job.iterate(&Least { panics: true, ..Least::default() }, &mut values);
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(failing)).is_err());
    let program = Least::default();
    assert_eq!(job.iterate(&program, &mut values).unwrap(), LEN);
    assert!(program.updates.into_inner() <= 4 * LEN);
    assert!(by_id(&values).values().all(|&value| value == 0));
}

#[test]
fn explaining_runs_no_program() {
    let (graph, program) =
        (Import::edges([(1, 2), (2, 3)]).run(&Options::new()).unwrap(), Least::default());
    let plan = graph.explain(|graph| {
        let job = graph.job();
        job.iterate(&program, &mut job.map(IdOrder, |_, position| position)?)?;
        graph.table("label", graph.cdlp(&Default::default())?.labels)?;
        Ok((graph.color()?, graph.mis()?, graph.matching()?))
    });
    assert_eq!(
        plan.unwrap().steps.iter().filter(|step| step.name == "neighbourhood rounds").count(),
        5
    );
    assert_eq!((program.updates.into_inner(), graph.usage().supersteps), (0, 0));
}
