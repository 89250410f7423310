//! The columns of a table of edges that stands alone.
//!
//! Names choose the ends if they mark one pair. Position does so only in a narrow table or one
//! without names, and only if nothing speaks against it. Values never choose: they only object.

use super::names::Meaning;
use super::pairs::{self, Pair};
use super::positions::COMPARED_COLUMNS;
use super::table::Table;
use super::values::Kind;
use crate::read::TableLayout;
use kwalk_buffer::{Error, Result};

impl Table<'_> {
    pub fn edges(&self) -> Result<TableLayout> {
        let ends = match self.marked_ends()? {
            Some(ends) => ends,
            None if self.starts_with_two_kinds() => [0, 1],
            None => self.ends_by_position()?,
        };
        Ok(self.layout(ends, self.weight(ends)?))
    }

    /// The pairs of columns that could hold ids: not `start_time` and `end_time`.
    pub fn pairs(&self) -> Vec<Pair> {
        let mut pairs = pairs::find(&self.names);
        pairs.retain(|pair| {
            let has_other_values = [pair.source, pair.destination]
                .iter()
                .any(|&column| self.values(column).rules_out_ids());
            let is_plain = pair.is_marked && pair.stem.words.is_empty();
            !matches!(pair.stem.meaning(), Meaning::Time | Meaning::Amount | Meaning::Weight)
                && (is_plain || !has_other_values)
        });
        pairs
    }

    /// The one pair that the names mark, if they mark any.
    pub fn marked_ends(&self) -> Result<Option<[usize; 2]>> {
        let pairs = Vec::from_iter(self.pairs().into_iter().filter(|pair| pair.is_marked));
        let pair = match &pairs[..] {
            _ if self.is_unnamed() => return Ok(None),
            [] => return Ok(None),
            [pair] => pair,
            _ => return Err(self.doubt("the names mark more than one pair")),
        };
        let ends = [pair.source, pair.destination];
        let others = self.others(&ends);
        if pair.is_tail_first() && !others.iter().any(|&other| self.is_relation(other)) {
            return Err(self.doubt("either a head or a tail can be the source"));
        }
        if self.only_describes(pair) {
            return Err(self.doubt("the names suggest more than one pair"));
        }
        Ok(Some(ends))
    }

    /// Whether a pair may only describe the ends, as in `user,friend,address1,address2`.
    fn only_describes(&self, pair: &Pair) -> bool {
        let ends = [pair.source, pair.destination];
        let mut rivals = self.others(&ends);
        rivals.retain(|&other| {
            matches!(self.meaning(other), Meaning::Vertex | Meaning::RowKey | Meaning::Unknown)
                && !self.is_measure(other)
        });
        rivals.truncate(COMPARED_COLUMNS);
        let is_vertex = |&&other: &&usize| self.meaning(other) == Meaning::Vertex;
        if pair.stem.words.is_empty() {
            // `source` and `target` may name the few tables that the ids beside them are from.
            let most =
                ends.map(|end| self.values(end).distinct().len()).into_iter().max().unwrap_or(0);
            let is_richer = |&&other: &&usize| self.values(other).distinct().len() > 2 * most;
            return rivals.iter().filter(is_vertex).filter(is_richer).count() >= 2;
        }
        let is_row_key = |&&other: &&usize| self.meaning(other) == Meaning::RowKey;
        let are_two = |rivals: &[usize]| {
            rivals.len() >= 2 && rivals.iter().filter(is_row_key).count() < rivals.len()
        };
        let ids = Vec::from_iter(
            rivals.iter().filter(|other| is_vertex(other) || is_row_key(other)).copied(),
        );
        let before =
            &rivals[..rivals.partition_point(|&other| other < pair.source.min(pair.destination))];
        match pair.stem.meaning() {
            Meaning::Vertex => false,
            Meaning::Label if are_two(&ids) => true,
            _ if !pair.has_direction() && are_two(&ids) => true,
            _ => are_two(before) || self.kin_among(&rivals).is_some(),
        }
    }

    /// Two of `columns` with names such as `payer` and `payee`, the one who acts first.
    fn kin_among(&self, columns: &[usize]) -> Option<[usize; 2]> {
        let mut pairs = columns
            .iter()
            .enumerate()
            .flat_map(|(at, &one)| columns[at + 1..].iter().map(move |&other| [one, other]));
        let stem = |column: usize| self.names[column].without("");
        let [one, other] = pairs
            .find(|&[one, other]| stem(one) != stem(other) && stem(one).is_kin_of(&stem(other)))?;
        let is_passive =
            ["ee", "ed"].iter().any(|ending| stem(one).words.concat().ends_with(ending));
        Some(if is_passive { [other, one] } else { [one, other] })
    }

    fn is_relation(&self, column: usize) -> bool {
        self.names[column].has("relation rel predicate")
    }

    /// The column that is named as the weight, or else a third that could be one.
    pub fn weight(&self, ends: [usize; 2]) -> Result<Option<usize>> {
        if let Some(named) = self.named_weight(ends)? {
            return Ok(Some(named));
        }
        let [third] = self.others(&ends)[..] else { return Ok(None) };
        let values = self.values(third);
        let is_numeric = matches!(values.kind(), Kind::Integers | Kind::Fractions);
        let is_weight = match self.meaning(third) {
            _ if values.are_timestamps() => false,
            Meaning::Amount => is_numeric || values.kind() == Kind::Unseen,
            Meaning::Unknown => {
                ends.iter().all(|&end| end < third)
                    && (is_numeric || self.preview.rows.is_empty())
                    && !values.are_years()
                    && !values.are_codes()
                    // As `osmid` and `OBJECTID` do.
                    && !self.names[third].words.concat().ends_with("id")
            }
            _ => false,
        };
        Ok(is_weight.then_some(third))
    }

    pub fn named_weight(&self, ends: [usize; 2]) -> Result<Option<usize>> {
        let others = self.others(&ends).into_iter();
        match Vec::from_iter(others.filter(|&other| self.meaning(other) == Meaning::Weight))[..] {
            [] => Ok(None),
            [weight] => Ok(Some(weight)),
            [weight, ..] => {
                let cause = "more than one column is named as the weight";
                Err(self.question(cause, &[ends[0], ends[1], weight]))
            }
        }
    }

    /// Asks for the ends, and suggests the likeliest.
    pub fn doubt(&self, reason: &str) -> Error {
        let cause = format!("cannot tell which columns are the ends of the edges: {reason}");
        let ends = self.likely_ends();
        let weight = self.weight(ends).ok().flatten().filter(|&weight| {
            self.is_measure(weight)
                || !ends.iter().any(|&end| self.names[end].is_kin_of(&self.names[weight]))
        });
        self.question(&cause, &Vec::from_iter(ends.into_iter().chain(weight)))
    }

    fn likely_ends(&self) -> [usize; 2] {
        let unlikeliness = |column: usize| match self.meaning(column) {
            _ if self.is_measure(column) => 4,
            _ if !self.columns.contains(&column) => 3,
            _ if self.values(column).all(|cell| !cell.contains(char::is_alphanumeric)) => 4,
            Meaning::Vertex => 0,
            Meaning::Label | Meaning::RowKey => 3,
            _ if self.values(column).are_row_numbers() && self.values(column).len() > 2 => 2,
            _ if self.values(column).are_years() || self.values(column).are_timestamps() => 2,
            _ => 1,
        };
        let rank =
            |pair: &Pair| (!pair.is_marked, !pair.stem.words.is_empty(), unlikeliness(pair.source));
        let mut pairs = if self.is_unnamed() { Vec::new() } else { self.pairs() };
        pairs.retain(|pair| !self.only_describes(pair));
        if let Some(pair) = pairs.into_iter().min_by_key(rank) {
            return [pair.source, pair.destination];
        }
        let mut columns = Vec::from_iter(0..self.names.len());
        let paired =
            Vec::from_iter(self.pairs().iter().flat_map(|pair| [pair.source, pair.destination]));
        let likely = columns
            .iter()
            .copied()
            .filter(|column| unlikeliness(*column) < 3 && !paired.contains(column));
        if let Some(ends) = self.kin_among(&Vec::from_iter(likely.take(COMPARED_COLUMNS))) {
            return ends;
        }
        columns.sort_by_cached_key(|&column| unlikeliness(column));
        let [first, second, ..] = columns[..] else { return [0, 0] };
        // The other end is likely of the same kind, and names the same things.
        let first_values = self.values(first);
        let likeness = |&&other: &&usize| {
            let values = self.values(other);
            (values.kind() == first_values.kind(), values.name_the_same(&first_values))
        };
        let as_likely = |&&other: &&usize| unlikeliness(other) == unlikeliness(second);
        let others = columns[1..].iter().take(COMPARED_COLUMNS).rev();
        let second = *others.filter(as_likely).max_by_key(likeness).unwrap_or(&second);
        [first.min(second), first.max(second)]
    }
}
