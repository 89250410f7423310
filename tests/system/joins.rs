//! Patterns with directions, named edges and conditions, against trying every assignment.

use crate::cluster::on_ranks;
use crate::ledger::{Account, Ledger, Payment, ledgers, line, lines, sorted};
use crate::model::{Settings, config, ranks};
use crate::views::column_settings;
use kwalk::*;
use proptest::prelude::*;
use std::collections::BTreeSet;

type Holds = fn(&[&Account], &[&Payment]) -> bool;

/// Each edge's ends, whether it has a direction, and whether it has a name.
#[derive(Debug, Clone)]
struct Shape(Vec<([usize; 2], bool, bool)>);

fn less(one: Option<i64>, other: Option<i64>) -> bool {
    one.zip(other).is_some_and(|(one, other)| one < other)
}

/// Each with the number of named edges that it needs.
const CONDITIONS: [(usize, &str, Holds); 7] = [
    (0, "", |_, _| true),
    (0, "v0.country <> v1.country", |at, _| {
        at[0].country.zip(at[1].country).is_some_and(|(one, other)| one != other)
    }),
    (0, "v1.risk > 1", |at, _| less(Some(1), at[1].risk)),
    (1, "e0.rate < 250 OR v0.risk = 2", |at, named| named[0].rate < 250.0 || at[0].risk == Some(2)),
    (2, "e0.ts < e1.ts", |_, named| less(named[0].second, named[1].second)),
    (2, "e0.kind = e1.kind AND e1.amount > 20", |_, named| {
        named[0].kind.is_some() && named[0].kind == named[1].kind && less(Some(20), named[1].amount)
    }),
    (3, "e0.ts < e1.ts AND e1.ts < e2.ts AND e2.ts - e0.ts < INTERVAL '40 minutes'", |_, named| {
        less(named[0].second, named[1].second)
            && less(named[1].second, named[2].second)
            && less(named[2].second, named[0].second.map(|it| it + 2400))
    }),
];

/// A tree whose vertices come in order, and some more edges between other pairs.
fn shapes() -> impl Strategy<Value = Shape> {
    let edge = (any::<prop::sample::Index>(), any::<prop::sample::Index>(), any::<[bool; 3]>());
    (2..=4usize, prop::collection::vec(edge, 3..=5)).prop_map(|(size, draws)| {
        let mut edges: Vec<([usize; 2], bool, bool)> = Vec::new();
        for (at, (one, other, [turns, directed, named])) in draws.into_iter().enumerate() {
            let ends = if at + 1 < size {
                [one.index(at + 1), at + 1]
            } else {
                [one.index(size), other.index(size)]
            };
            let ends = if turns && at > 0 { [ends[1], ends[0]] } else { ends };
            let is_known = edges.iter().any(|known| {
                known.0 == ends || known.0 == [ends[1], ends[0]] && !(directed && known.1)
            });
            edges.extend((ends[0] != ends[1] && !is_known).then_some((
                ends,
                directed,
                named || at == 0,
            )));
        }
        Shape(edges)
    })
}

impl Shape {
    fn text(&self) -> String {
        let mut names = 0..;
        let edge = |&([from, to], directed, named): &([usize; 2], bool, bool)| {
            let name = if named { format!("-[e{}]", names.next().unwrap()) } else { String::new() };
            format!("v{from}{name}{}v{to}", if directed { "->" } else { "-" })
        };
        Vec::from_iter(self.0.iter().map(edge)).join(",")
    }

    /// The line of every embedding, and the number of distinct subgraphs among them.
    fn embeddings(&self, ledger: &Ledger, holds: Holds) -> (Vec<String>, usize) {
        let size = self.0.iter().flat_map(|edge| edge.0).max().unwrap() + 1;
        let extended = |some: Vec<i64>| {
            ledger
                .accounts
                .keys()
                .filter(|id| !some.contains(id))
                .map(|&id| [&some[..], &[id]].concat())
                .collect::<Vec<_>>()
        };
        let (mut found, mut subgraphs) = (Vec::new(), BTreeSet::new());
        for ids in
            (0..size).fold(vec![vec![]], |all, _| all.into_iter().flat_map(extended).collect())
        {
            let mut choices: Vec<Vec<usize>> = vec![vec![]];
            for &(ends, directed, named) in &self.0 {
                let rows = (0..ledger.payments.len())
                    .filter(|&row| ledger.payments[row].joins(ends.map(|end| ids[end]), directed));
                let rows = Vec::from_iter(rows);
                choices.retain(|_| !rows.is_empty());
                if named {
                    choices = choices
                        .iter()
                        .flat_map(|some| rows.iter().map(move |&row| [&some[..], &[row]].concat()))
                        .collect();
                }
            }
            let accounts = Vec::from_iter(ids.iter().map(|id| &ledger.accounts[id]));
            for rows in choices {
                let named = Vec::from_iter(rows.iter().map(|&row| &ledger.payments[row]));
                if holds(&accounts, &named) {
                    let cells = named.iter().map(|payment| format!("|{}", payment.cells()));
                    found.push(line(ids.iter().map(|&id| id.into())) + &String::from_iter(cells));
                    let mut rows = rows.iter();
                    subgraphs.insert(BTreeSet::from_iter(self.0.iter().map(
                        |&(ends, directed, named)| {
                            let [from, to] = ends.map(|end| ids[end]);
                            (
                                if directed { (from, to) } else { (from.min(to), from.max(to)) },
                                directed,
                                named.then(|| rows.next().copied()),
                            )
                        },
                    )));
                }
            }
        }
        (sorted(found), subgraphs.len())
    }
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn a_join_finds_every_match(
        ledger in ledgers(9, 36),
        mut shape in shapes(),
        condition in 0..CONDITIONS.len(),
        settings in column_settings(),
        ranks in ranks(),
    ) {
        shape.0.iter_mut().for_each(|edge| edge.1 &= ledger.directed);
        let mut pairs = BTreeSet::new();
        shape.0.retain(|&([from, to], directed, _)| {
            pairs.insert((from.min(to), from.max(to))) || directed
        });
        let named = shape.0.iter().filter(|edge| edge.2).count();
        let (_, text, holds) = *CONDITIONS[..=condition].iter().rfind(|it| it.0 <= named).unwrap();
        let (embeddings, subgraphs) = shape.embeddings(&ledger, holds);
        let options = if text.is_empty() {
            MatchOptions::new()
        } else {
            MatchOptions::new().such_that(text.parse().unwrap())
        };
        let pattern: Pattern = shape.text().parse().unwrap();
        let listed = |resources: Options| -> Result<_> {
            let graph = ledger.to_import().run(&resources)?;
            let (counted, found) = (
                graph.matches(&pattern, &options)?,
                graph.matches(&pattern, &options.clone().list(true))?,
            );
            for matches in [&counted, &found] {
                assert_eq!(
                    [matches.embeddings, matches.subgraphs],
                    [embeddings.len(), subgraphs].map(|it| it as u128),
                    "{} {text}",
                    shape.text()
                );
            }
            lines(&graph.table_of(found.listing.unwrap()))
        };
        let rows = listed(Settings::ROOMY.options()).unwrap();
        prop_assert!(
            rows.len() == subgraphs && rows.iter().all(|row| embeddings.binary_search(row).is_ok())
        );
        on_ranks(ranks, settings, listed)
            .into_iter()
            .for_each(|found| assert_eq!(found.unwrap(), rows));
    }
}

proptest! {
    #![proptest_config(config(6))]

    #[test]
    fn time_ordered_cycles_are_found_in_many_windows(
        ledger in ledgers(400, 6000),
        settings in column_settings(),
        ranks in ranks(),
    ) {
        let ledger = Ledger { directed: true, ..ledger };
        let mut by_source = std::collections::BTreeMap::<_, Vec<_>>::new();
        ledger
            .payments
            .iter()
            .filter(|it| it.ends[0] != it.ends[1])
            .for_each(|it| by_source.entry(it.ends[0]).or_default().push(it));
        let after = |last: &Payment| {
            Vec::from_iter(
                by_source
                    .get(&last.ends[1])
                    .into_iter()
                    .flatten()
                    .copied()
                    .filter(|next| less(last.second, next.second)),
            )
        };
        let closing = |first: &Payment| {
            after(first)
                .into_iter()
                .flat_map(after)
                .filter(|last| last.ends[1] == first.ends[0])
                .count()
        };
        let expected =
            by_source.values().flatten().map(|first| closing(first)).sum::<usize>() as u128;
        let options = MatchOptions::new().such_that("e.ts < f.ts AND f.ts < g.ts".parse().unwrap());
        let count = |resources: Options| {
            ledger
                .to_import()
                .run(&resources)?
                .matches(&"a-[e]->b-[f]->c-[g]->a".parse()?, &options)
        };
        on_ranks(ranks, settings, count)
            .into_iter()
            .for_each(|found| assert_eq!(found.unwrap().subgraphs, expected));
    }
}

#[test]
fn a_directed_cycle_counts_once_and_an_induced_path_has_no_other_edge() {
    let graph = Import::edges([(1, 2), (2, 3), (3, 1), (3, 4), (2, 4), (4, 5)])
        .run(&Options::new())
        .unwrap();
    let count = |pattern: &str, induced| {
        let found = graph
            .matches(&pattern.parse().unwrap(), &MatchOptions::new().induced(induced))
            .unwrap();
        (found.subgraphs, found.embeddings)
    };
    assert_eq!([count("a-b-c-a", false), count("a->b->c->a", false)], [(2, 12), (1, 3)]);
    assert_eq!([count("a->b->c", false), count("a->b->c", true)], [(7, 7), (3, 3)]);
}
