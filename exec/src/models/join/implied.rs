//! Bounds that follow from a condition, and can be tested sooner than it.
//!
//! With `f.ts < g.ts`, the window `g.ts - e.ts < 60` also holds of `f.ts`. So a path that has left
//! the window is dropped at once, and not when its last edge is found.

use crate::api::condition::{Comparison, Operator};
use crate::ops::condition::{Slot, Term};
use kwalk_storage::ColumnKind;
use std::collections::BTreeSet;

const MAX_IMPLIED: usize = 32;

/// That the slots with a plus, less those with a minus, are under some constant.
struct Bound<'a> {
    term: &'a Term,
    /// Each slot, and whether it has a plus.
    signs: Vec<(usize, bool)>,
}

/// Nothing unless `term` only adds and subtracts.
fn add_signs(term: &Term, is_plus: bool, signs: &mut Vec<(usize, bool)>) -> Option<()> {
    match term {
        Term::Slot(slot) => signs.push((*slot, is_plus)),
        Term::Constant(value) if !value.float()?.is_nan() => {}
        Term::Apply(operator @ (Operator::Add | Operator::Subtract), operands) => {
            add_signs(&operands[0], is_plus, signs)?;
            add_signs(&operands[1], is_plus == (*operator == Operator::Add), signs)?;
        }
        _ => return None,
    }
    Some(())
}

impl<'a> Bound<'a> {
    /// Floats are left out, as NaN is in their order but not in their arithmetic.
    fn of(term: &'a Term, slots: &[Slot]) -> Option<Self> {
        let Term::Apply(Operator::Compare(Comparison([less, _, greater])), sides) = term else {
            return None;
        };
        let mut signs = Vec::new();
        add_signs(&sides[0], *less, &mut signs)?;
        add_signs(&sides[1], *greater, &mut signs)?;
        let is_exact = signs
            .iter()
            .all(|it| !matches!(slots[it.0].kind, ColumnKind::Float | ColumnKind::String));
        (less != greater && is_exact).then_some(Self { term, signs })
    }

    /// The lesser and the greater, if it compares two slots and nothing else.
    fn order(&self) -> Option<[usize; 2]> {
        let Term::Apply(_, sides) = self.term else { return None };
        let [Term::Slot(left), Term::Slot(right)] = sides[..] else { return None };
        Some(if self.signs[0].1 { [left, right] } else { [right, left] })
    }

    /// The weaker bound that has the other of two ordered slots in the place of one.
    fn weakened(&self, [lesser, greater]: [usize; 2]) -> Option<Term> {
        let named =
            Vec::from_iter(self.signs.iter().filter(|it| [lesser, greater].contains(&it.0)));
        match named[..] {
            [&(slot, true)] if slot == greater => Some(replaced(self.term, greater, lesser)),
            [&(slot, false)] if slot == lesser => Some(replaced(self.term, lesser, greater)),
            _ => None,
        }
    }
}

fn replaced(term: &Term, old: usize, new: usize) -> Term {
    match term {
        &Term::Slot(slot) if slot == old => Term::Slot(new),
        Term::Apply(operator, operands) => {
            Term::Apply(*operator, operands.iter().map(|it| replaced(it, old, new)).collect())
        }
        other => other.clone(),
    }
}

/// Adds what the orders among `terms` make of their other bounds.
pub(super) fn add_implied(terms: &mut Vec<Term>, slots: &[Slot]) {
    let orders = Vec::from_iter(terms.iter().filter_map(|it| Bound::of(it, slots)?.order()));
    let (most, mut seen, mut next) = (terms.len() + MAX_IMPLIED, BTreeSet::new(), 0);
    while let Some(term) = terms.get(next).filter(|_| terms.len() < most) {
        let bound = Bound::of(term, slots).filter(|it| it.order().is_none() && it.signs.len() > 1);
        let mut implied = Vec::from_iter(
            bound.iter().flat_map(|it| orders.iter().filter_map(|&order| it.weakened(order))),
        );
        implied.retain(|term| seen.insert(format!("{term:?}")));
        terms.extend(implied);
        next += 1;
    }
}
