//! How the listings of one edge become one weight, and what that loses.

use kwalk_buffer::{Error, ErrorKind, Notice, Remedy, Result, Setting};
use std::fmt;
use std::str::FromStr;

/// What becomes of an edge that appears more than once.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Duplicates {
    /// One edge with the smallest weight.
    #[default]
    Min,
    /// One edge with the largest weight.
    Max,
    /// One edge with the sum of the weights. Edges without weights are counted.
    Sum,
    /// The import fails.
    Error,
    /// They stay apart, as parallel edges. Work that uses weights gives the multigraph's answer.
    Keep,
}

/// The rules that give a weight, in the order of their numbers.
const MERGING: [Duplicates; 3] = [Duplicates::Min, Duplicates::Max, Duplicates::Sum];

impl Duplicates {
    /// What a merged edge weighs, as a message says it.
    pub(crate) fn outcome(self) -> &'static str {
        match self {
            Self::Max => "the greatest of its weights",
            Self::Sum => "the sum of its weights",
            Self::Min | Self::Error | Self::Keep => "the least of its weights",
        }
    }
}

impl fmt::Display for Duplicates {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(["min", "max", "sum", "error", "keep"][*self as usize])
    }
}

impl FromStr for Duplicates {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let mut rules = MERGING.into_iter().chain([Self::Error, Self::Keep]);
        rules.find(|rule| rule.to_string() == name).ok_or_else(|| {
            let message =
                format!("{name:?} is no rule for duplicates; choose min, max, sum, error or keep");
            Error::new(ErrorKind::InvalidArgument, message)
        })
    }
}

/// Who chose the rule for repeated edges.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum ChosenBy {
    /// The user. Every listing of an edge counts.
    #[default]
    User,
    /// The input's format. An undirected edge listed once each way with one weight is no repeat.
    Format,
    /// Nobody. Listings count as for a format, and work that needs another rule asks.
    Default,
}

/// What merging has done to some edges. An undirected edge counts once.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) struct Merges {
    /// Listings that were merged into another.
    pub listings: u64,
    /// Those of them that were more than the way back of an undirected edge.
    pub repeats: u64,
    /// A bit for each rule that would have given some edge another weight.
    pub differing_rules: u64,
}

impl Merges {
    pub fn and(self, other: Self) -> Self {
        Self {
            listings: self.listings + other.listings,
            repeats: self.repeats + other.repeats,
            differing_rules: self.differing_rules | other.differing_rules,
        }
    }

    /// The rules that would have given some edge another weight.
    pub fn differing(self) -> impl Iterator<Item = Duplicates> {
        MERGING.into_iter().filter(move |&rule| self.differing_rules >> rule as u64 & 1 == 1)
    }

    /// For a graph with weights: tells of those that were merged by a rule which the user did not give.
    pub fn warning(self, rule: Duplicates, chosen_by: ChosenBy) -> Option<Notice> {
        let reason = match chosen_by {
            _ if self.repeats == 0 => return None,
            ChosenBy::User => return None,
            ChosenBy::Format => ", as the format says",
            ChosenBy::Default => "",
        };
        let message = format!(
            "repeated edges were merged ({} in all), and each weighs {}{reason}",
            self.repeats,
            rule.outcome()
        );
        let remedy = Remedy::new("choose the rule with {}", [Setting::open("duplicates")]);
        Some(Notice::warning(message).with_remedy(remedy))
    }
}

/// Some weights, merged by each of [`MERGING`].
#[derive(Clone, Copy)]
struct Weights {
    count: u64,
    by_rule: [f64; 3],
}

impl Weights {
    fn of(weight: f64) -> Self {
        Self { count: 1, by_rule: [weight; 3] }
    }

    fn and(self, other: Self) -> Self {
        let ([least, greatest, sum], others) = (self.by_rule, other.by_rule);
        let by_rule = match least.is_nan() || others[0].is_nan() {
            // `min` and `max` would hide a NaN, which weighted work must get to refuse.
            true => [f64::NAN; 3],
            false => [
                std::cmp::min_by(least, others[0], f64::total_cmp),
                std::cmp::max_by(greatest, others[1], f64::total_cmp),
                sum + others[2],
            ],
        };
        Self { count: self.count + other.count, by_rule }
    }
}

/// The listings of one arc: those that went its way, and those of an undirected edge that came back.
///
/// The two are summed apart, so that both arcs of an undirected edge get the very same sum.
#[derive(Clone, Copy, Default)]
pub(crate) struct Listings([Option<Weights>; 2]);

impl Listings {
    pub fn add(&mut self, is_reversed: bool, weight: f64) {
        let (held, weight) = (&mut self.0[usize::from(is_reversed)], Weights::of(weight));
        *held = Some(held.map_or(weight, |held| held.and(weight)));
    }

    /// The arc's weight, given that it may be `stored` already. `None` if `rule` forbids the merge.
    pub fn merge(self, stored: Option<f64>, rule: Duplicates) -> Option<(f64, Merges)> {
        let is_one_edge = matches!(self.0, [Some(there), Some(back)]
            if there.count + back.count == 2
                && there.by_rule[0].to_bits() == back.by_rule[0].to_bits());
        let ways = self.0.into_iter().flatten().take(if is_one_edge { 1 } else { 2 });
        let all = ways.reduce(Weights::and).into_iter().chain(stored.map(Weights::of));
        let Weights { count, by_rule } = all.reduce(Weights::and)?;
        // The lists of parallel edges hold the least weight.
        let weight =
            *by_rule.get(if count == 1 || rule == Duplicates::Keep { 0 } else { rule as usize })?;
        let differs = |rule: usize| u64::from(by_rule[rule].to_bits() != weight.to_bits()) << rule;
        let merges = Merges {
            listings: count - 1 + u64::from(is_one_edge),
            repeats: count - 1,
            differing_rules: (0..MERGING.len()).map(differs).sum(),
        };
        Some((weight, merges))
    }
}

/// The refusal of an `edge` that must not be repeated.
pub(crate) fn repeated(edge: &str) -> Error {
    let remedy = Remedy::new("another rule for {} would merge it", [Setting::open("duplicates")]);
    Error::new(ErrorKind::Input, format!("{edge} appears more than once")).with_remedy(remedy)
}
