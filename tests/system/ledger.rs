//! Random tables of payments and accounts as plain collections, and conditions on them.

use crate::model::Model;
use kwalk::{ColumnKind, Edge, Import, Result, Scalar, Table};
use proptest::option::weighted;
use proptest::prelude::*;
use std::collections::BTreeMap;

const SECOND_NANOS: i128 = 1_000_000_000;
const KINDS: [&str; 5] = ["card", "cash", "", "wire é", "c%"];
const COUNTRIES: [&str; 3] = ["DE", "FR", "Côte d'Ivoire"];

#[derive(Debug, Clone, PartialEq)]
pub struct Payment {
    pub ends: [i64; 2],
    pub amount: Option<i64>,
    pub rate: f64,
    pub kind: Option<String>,
    /// Within the first hour of 1970.
    pub second: Option<i64>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Account {
    pub country: Option<&'static str>,
    pub risk: Option<i64>,
}

#[derive(Debug, Clone)]
pub struct Ledger {
    pub directed: bool,
    pub payments: Vec<Payment>,
    /// Every vertex.
    pub accounts: BTreeMap<i64, Account>,
}

pub fn ids(count: i64) -> impl Strategy<Value = i64> + Clone {
    (0..count, 0..count).prop_map(|(one, other)| one.min(other) * 7919 % 100_003 - 500)
}

pub fn payments(vertices: i64, most: usize) -> impl Strategy<Value = Vec<Payment>> {
    let kind = prop_oneof![
        200 => prop::sample::select(&KINDS[..]).prop_map(String::from),
        20 => "[a-d]{1,40}",
        1 => (1..9000usize).prop_map(|length| "long".repeat(length)),
    ];
    let amount = prop_oneof![50 => -5..100i64, 1 => Just(i64::MAX), 1 => Just(i64::MIN)];
    let cells = (weighted(0.9, amount), 0..4000u16, weighted(0.9, kind), weighted(0.9, 0..3600i64));
    let payment = (ids(vertices), ids(vertices), cells).prop_map(
        |(from, to, (amount, rate, kind, second))| Payment {
            ends: [from, to],
            amount,
            rate: f64::from(rate) / 8.0,
            kind,
            second,
        },
    );
    prop::collection::vec(payment, 0..=most)
}

pub fn accounts(vertices: i64) -> impl Strategy<Value = BTreeMap<i64, Account>> {
    let account = (weighted(0.8, prop::sample::select(&COUNTRIES[..])), weighted(0.8, 0..5i64));
    let all = prop::collection::vec((ids(vertices + 3), account), 1..=2 * vertices as usize);
    all.prop_map(|all| {
        all.into_iter().map(|(id, (country, risk))| (id, Account { country, risk })).collect()
    })
}

pub fn ledgers(max_vertices: i64, max_payments: usize) -> impl Strategy<Value = Ledger> {
    (1..=max_vertices)
        .prop_flat_map(move |count| (any::<bool>(), payments(count, max_payments), accounts(count)))
        .prop_map(|(directed, payments, accounts)| {
            let mut ledger = Ledger { directed, payments: Vec::new(), accounts };
            ledger.add(payments);
            ledger
        })
}

impl Payment {
    fn values<'a>(&self) -> [Scalar<'a>; 4] {
        let time = |second: i64| Scalar::Timestamp {
            nanos: i128::from(second) * SECOND_NANOS,
            is_utc: false,
        };
        [
            self.amount.into(),
            self.rate.into(),
            self.kind.clone().into(),
            self.second.map(time).into(),
        ]
    }

    pub fn edge<'a>(&self) -> Edge<'a> {
        Edge::from((self.ends[0], self.ends[1])).with(self.values())
    }

    /// Its columns, as [`lines`] shows them.
    pub fn cells(&self) -> String {
        line(self.values())
    }

    pub fn joins(&self, [from, to]: [i64; 2], directed: bool) -> bool {
        self.ends == [from, to] || !directed && self.ends == [to, from]
    }
}

impl Account {
    pub fn values<'a>(&self) -> Vec<Scalar<'a>> {
        vec![self.country.into(), self.risk.into()]
    }
}

impl Ledger {
    pub fn add(&mut self, payments: Vec<Payment>) {
        payments
            .iter()
            .flat_map(|payment| payment.ends)
            .for_each(|id| _ = self.accounts.entry(id).or_default());
        self.payments.extend(payments);
    }

    pub fn to_import(&self) -> Import<'_> {
        let time = ColumnKind::Timestamp { has_nanos: false, is_utc: false };
        let columns = [
            ("amount", ColumnKind::Signed),
            ("rate", ColumnKind::Float),
            ("kind", ColumnKind::String),
            ("ts", time),
        ];
        let accounts = self.accounts.iter().map(|(&id, account)| (id, account.values()));
        Import::edges(self.payments.iter().map(Payment::edge))
            .edge_columns(columns)
            .vertex_rows([("country", ColumnKind::String), ("risk", ColumnKind::Signed)], accounts)
            .directed(self.directed)
    }

    pub fn keep_accounts(&mut self, keep: impl Fn(i64, &Account) -> bool) {
        self.accounts.retain(|&id, account| keep(id, account));
        self.payments
            .retain(|payment| payment.ends.iter().all(|id| self.accounts.contains_key(id)));
    }

    /// An undirected edge passes if it does either way round.
    pub fn keep_payments(&mut self, test: &Test) {
        self.payments.retain(|payment| {
            let [from, to] = payment.ends.map(|id| &self.accounts[&id]);
            test.of(payment, [from, to]) == Some(true)
                || !self.directed && test.of(payment, [to, from]) == Some(true)
        });
    }

    /// The bare graph, whose weights are the rates.
    pub fn model(&self) -> Model {
        let edges = self.payments.iter().map(|it| (it.ends[0], it.ends[1], it.rate)).collect();
        Model {
            directed: self.directed,
            weighted: true,
            edges,
            extra_vertices: self.accounts.keys().copied().collect(),
        }
    }

    /// Sorted as text.
    pub fn edge_lines(&self) -> Vec<String> {
        let line = |payment: &Payment| {
            let [from, to] = payment.ends;
            let (from, to) = if self.directed { (from, to) } else { (from.min(to), from.max(to)) };
            format!("{}|{}", line([from.into(), to.into()]), payment.cells())
        };
        sorted(self.payments.iter().map(line).collect())
    }

    pub fn vertex_lines(&self) -> Vec<String> {
        self.accounts
            .iter()
            .map(|(&id, account)| line([id.into()].into_iter().chain(account.values())))
            .collect()
    }
}

pub fn sorted(mut lines: Vec<String>) -> Vec<String> {
    lines.sort();
    lines
}

pub fn line<'a>(values: impl IntoIterator<Item = Scalar<'a>>) -> String {
    Vec::from_iter(values.into_iter().map(|value| format!("{value:?}"))).join("|")
}

pub fn lines(table: &Table) -> Result<Vec<String>> {
    let mut lines = Vec::new();
    table.read(.., |row| {
        lines.push(line(row.iter().map(|&cell| cell.into())));
        Ok(())
    })?;
    Ok(lines)
}

/// A condition on a payment.
#[derive(Debug, Clone)]
pub enum Test {
    AmountAbove(i64),
    RateAtMost(f64),
    KindIn(Vec<&'static str>),
    KindStartsWith(&'static str),
    NoKind,
    WithinMinutes(i64, i64),
    FromCountry(&'static str),
    RiskRises,
    Not(Box<Test>),
    And(Box<[Test; 2]>),
    Or(Box<[Test; 2]>),
}

pub fn tests() -> impl Strategy<Value = Test> {
    let leaf = prop_oneof![
        (-10..110i64).prop_map(Test::AmountAbove),
        (0..4000u16).prop_map(|rate| Test::RateAtMost(f64::from(rate) / 8.0)),
        prop::sample::subsequence(&KINDS[..], 1..4).prop_map(Test::KindIn),
        prop::sample::select(&["c", "ca", "wire", "long"][..]).prop_map(Test::KindStartsWith),
        Just(Test::NoKind),
        (0..40i64, 10..60i64).prop_map(|(first, last)| Test::WithinMinutes(first, last)),
        prop::sample::select(&COUNTRIES[..]).prop_map(Test::FromCountry),
        Just(Test::RiskRises),
    ];
    leaf.prop_recursive(3, 8, 2, |inner| {
        prop_oneof![
            inner.clone().prop_map(|test| Test::Not(test.into())),
            [inner.clone(), inner.clone()].prop_map(|both| Test::And(both.into())),
            [inner.clone(), inner].prop_map(|both| Test::Or(both.into())),
        ]
    })
}

impl Test {
    pub fn sql(&self) -> String {
        let quoted = |text: &&str| format!("'{}'", text.replace('\'', "''"));
        match self {
            Self::AmountAbove(least) => format!("amount > {least}"),
            Self::RateAtMost(most) => format!("{most:?} >= rate"),
            Self::KindIn(kinds) => {
                format!("kind IN ({})", Vec::from_iter(kinds.iter().map(quoted)).join(", "))
            }
            Self::KindStartsWith(start) => format!("kind LIKE '{start}%'"),
            Self::NoKind => "kind IS NULL".into(),
            Self::WithinMinutes(first, last) => {
                format!("ts BETWEEN '1970-01-01 00:{first:02}:00' AND '1970-01-01T00:{last:02}:00'")
            }
            Self::FromCountry(country) => format!("src.country = {}", quoted(country)),
            Self::RiskRises => "src.risk + 1 <= dst.risk".into(),
            Self::Not(test) => format!("NOT ({})", test.sql()),
            Self::And(both) => format!("({}) AND ({})", both[0].sql(), both[1].sql()),
            Self::Or(both) => format!("({}) OR ({})", both[0].sql(), both[1].sql()),
        }
    }

    /// Nothing is SQL's null.
    fn of(&self, payment: &Payment, ends: [&Account; 2]) -> Option<bool> {
        let decided_by =
            |both: &[Test; 2], truth| match both.each_ref().map(|test| test.of(payment, ends)) {
                outcomes if outcomes.contains(&Some(truth)) => Some(truth),
                [first, second] => first.and(second),
            };
        Some(match self {
            Self::AmountAbove(least) => payment.amount? > *least,
            Self::RateAtMost(most) => payment.rate <= *most,
            Self::KindIn(kinds) => kinds.contains(&payment.kind.as_deref()?),
            Self::KindStartsWith(start) => payment.kind.as_ref()?.starts_with(start),
            Self::NoKind => payment.kind.is_none(),
            Self::WithinMinutes(first, last) => (60 * first..=60 * last).contains(&payment.second?),
            Self::FromCountry(country) => ends[0].country? == *country,
            Self::RiskRises => ends[0].risk? < ends[1].risk?,
            Self::Not(test) => !test.of(payment, ends)?,
            Self::And(both) => decided_by(both, false)?,
            Self::Or(both) => decided_by(both, true)?,
        })
    }
}
