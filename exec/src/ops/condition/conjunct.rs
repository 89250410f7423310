//! One of the terms that must all be true: how to test it quickly, and which pages it rules out.

use super::scope::Slot;
use super::term::{Term, Value};
use crate::api::condition::{Comparison, Operator};
use kwalk_buffer::cells::Slice;
use kwalk_storage::property::Bounds;
use kwalk_storage::{ColumnKind, Property};
use std::ops::Range;

/// The forms that need no walk of the term.
#[derive(Debug, Clone, Copy)]
enum Shortcut {
    /// The [rank](ColumnKind::rank) of a slot's value against that of a constant.
    Constant(usize, Comparison, u64),
    /// Two slots of one kind.
    Slots([usize; 2], Comparison),
}

#[derive(Debug, Clone)]
pub(crate) struct Conjunct {
    term: Term,
    /// Those that it reads.
    pub slots: Vec<usize>,
    shortcut: Option<Shortcut>,
}

/// A comparison of a slot with a constant, with the slot on the left.
fn with_constant(term: &Term) -> Option<(usize, Comparison, Value<'_>)> {
    let Term::Apply(Operator::Compare(comparison), operands) = term else { return None };
    match &operands[..] {
        [Term::Slot(slot), other] => Some((*slot, *comparison, other.constant()?)),
        [other, Term::Slot(slot)] => Some((*slot, comparison.flipped(), other.constant()?)),
        _ => None,
    }
}

fn shortcut(term: &Term, slots: &[Slot]) -> Option<Shortcut> {
    if let Term::Apply(Operator::Compare(comparison), operands) = term
        && let [Term::Slot(left), Term::Slot(right)] = operands[..]
    {
        let is_simple =
            slots[left].kind == slots[right].kind && slots[left].kind != ColumnKind::String;
        return is_simple.then_some(Shortcut::Slots([left, right], *comparison));
    }
    let (slot, comparison, constant) = with_constant(term)?;
    let word = match (slots[slot].kind, constant) {
        (ColumnKind::Float, _) => constant.float()?.to_bits(),
        (ColumnKind::Unsigned, Value::Integer(number)) => number.try_into().ok()?,
        (kind, Value::Integer(number))
            if kind != ColumnKind::String && number % kind.unit_nanos() == 0 =>
        {
            i64::try_from(number / kind.unit_nanos()).ok()? as u64
        }
        _ => return None,
    };
    Some(Shortcut::Constant(slot, comparison, slots[slot].kind.rank(word)))
}

#[inline(always)]
fn retain(picked: &mut Vec<u32>, holds: impl Fn(usize) -> bool) {
    let (rows, mut len) = (&mut picked[..], 0);
    for index in 0..rows.len() {
        let row = rows[index];
        rows[len] = row;
        len += usize::from(holds(row as usize));
    }
    picked.truncate(len);
}

/// Compares all rows with the constant that has this `rank`, in a loop without branches.
fn retain_compared(
    picked: &mut Vec<u32>,
    values: &Slice<'_>,
    Comparison([less, equal, greater]): Comparison,
    rank: u64,
) {
    let Slice { kind, words, nulls, .. } = *values;
    let accepts = |is_less: bool, is_at_most: bool| {
        is_less & less | is_at_most & !is_less & equal | !is_at_most & greater
    };
    match kind {
        // NaN is the greatest, so it is right that it is neither less nor equal.
        ColumnKind::Float if rank < u64::MAX => {
            let limit = f64::from_bits(if rank >> 63 == 1 { rank ^ 1 << 63 } else { !rank });
            let number = |row: usize| f64::from_bits(words[row]);
            retain(picked, |row| !nulls[row] & accepts(number(row) < limit, number(row) <= limit))
        }
        _ => retain(picked, |row| {
            let own = kind.rank(words[row]);
            !nulls[row] & accepts(own < rank, own <= rank)
        }),
    }
}

impl Conjunct {
    pub fn new(term: Term, all_slots: &[Slot]) -> Self {
        let mut slots = Vec::new();
        term.add_slots(&mut slots);
        Self { shortcut: shortcut(&term, all_slots), term, slots }
    }

    /// The two slots, if it says that the first is less than the second.
    pub fn strict_order(&self) -> Option<[usize; 2]> {
        let Term::Apply(Operator::Compare(comparison), operands) = &self.term else { return None };
        let [Term::Slot(left), Term::Slot(right)] = operands[..] else { return None };
        let by_order = [(*comparison, [left, right]), (comparison.flipped(), [right, left])];
        by_order.into_iter().find(|it| it.0 == Comparison::LESS).map(|it| it.1)
    }

    /// Whether it names the values that a slot may have, and so likely leaves few rows.
    pub fn is_equality(&self) -> bool {
        matches!(
            (&self.term, with_constant(&self.term)),
            (Term::Among(..), _) | (_, Some((_, Comparison::EQUAL, _)))
        )
    }

    /// `cell` gives each slot's column and the row in that.
    #[inline(always)]
    pub fn holds<'a>(&'a self, cell: impl Fn(usize) -> (&'a Slice<'a>, usize)) -> bool {
        let rank = |slot: usize| {
            let (values, row) = cell(slot);
            (!values.nulls[row], values.kind.rank(values.words[row]))
        };
        let ((is_present, left), comparison, (is_other_present, right)) = match self.shortcut {
            Some(Shortcut::Constant(slot, comparison, constant)) => {
                (rank(slot), comparison, (true, constant))
            }
            Some(Shortcut::Slots([left, right], comparison)) => {
                (rank(left), comparison, rank(right))
            }
            None => return matches!(self.term.value(&cell), Value::Boolean(true)),
        };
        is_present & is_other_present & comparison.accepts(left.cmp(&right))
    }

    /// Leaves those of `picked` for which it is true. `column` gives each slot's.
    pub fn retain<'a>(&'a self, picked: &mut Vec<u32>, column: impl Fn(usize) -> &'a Slice<'a>) {
        match (self.shortcut, with_constant(&self.term)) {
            (Some(Shortcut::Constant(slot, comparison, constant)), _) => {
                retain_compared(picked, column(slot), comparison, constant)
            }
            (_, Some((slot, Comparison::EQUAL, Value::Text(wanted)))) => {
                let values = column(slot);
                retain(picked, |row| !values.nulls[row] && values.text_at(row) == wanted)
            }
            _ => retain(picked, |row| self.holds(|slot| (column(slot), row))),
        }
    }
}

/// Whether `term`, which reads one column of `kind`, can be true of a value within `bounds`.
fn may_hold(term: &Term, kind: ColumnKind, bounds: Bounds) -> bool {
    let may_compare = |Comparison([less, equal, greater]): Comparison, constant: Value<'_>| {
        let key = match constant {
            Value::Text(text) => Bounds::text_key(text),
            Value::Integer(number) => {
                Bounds::number_key(number.div_euclid(kind.unit_nanos()) as f64)
            }
            Value::Float(number) => Bounds::number_key(number / kind.unit_nanos() as f64),
            Value::Boolean(truth) => Bounds::number_key(u8::from(truth).into()),
            Value::Null => return false,
        };
        let (has_less, has_greater) = (bounds.least <= key, key <= bounds.greatest);
        less && has_less || greater && has_greater || equal && has_less && has_greater
    };
    match (term, with_constant(term)) {
        (_, Some((_, comparison, constant))) => may_compare(comparison, constant),
        (Term::Apply(Operator::And, terms), _) => terms.iter().all(|it| may_hold(it, kind, bounds)),
        (Term::Apply(Operator::Or, terms), _) => terms.iter().any(|it| may_hold(it, kind, bounds)),
        (Term::Among(value, candidates), _) if matches!(**value, Term::Slot(_)) => candidates
            .iter()
            .filter_map(Term::constant)
            .any(|it| may_compare(Comparison::EQUAL, it)),
        _ => true,
    }
}

/// The first stretch of `rows` that no page's bounds rule out. It is empty, at their end, if there is none.
///
/// `ends` must not be null, and `column` gives each slot's, if it has pages.
pub(crate) fn stretch_to_read<'a>(
    conjuncts: &[&Conjunct],
    ends: &[Property],
    column: impl Fn(usize) -> Option<&'a Property>,
    rows: Range<u32>,
) -> Range<u32> {
    // Whether the rows from this one on may pass, and where a page that this rests on ends.
    let judge = |row: u32| {
        let of_ends =
            ends.iter().map(|end| end.bounds_at(row)).map(|(end, it)| (it != Bounds::NONE, end));
        let of_columns = conjuncts.iter().filter_map(|conjunct| {
            let column = column(*conjunct.slots.first().filter(|_| conjunct.slots.len() == 1)?)?;
            let (end, bounds) = column.bounds_at(row);
            Some((may_hold(&conjunct.term, column.kind, bounds), end))
        });
        of_ends.chain(of_columns).min().unwrap_or((true, rows.end))
    };
    let pass = |mut row: u32, wanted: bool| {
        while row < rows.end
            && let (may_pass, end) = judge(row)
            && may_pass == wanted
        {
            row = end.min(rows.end);
        }
        row
    };
    let start = pass(rows.start, false);
    start..pass(start, true)
}
