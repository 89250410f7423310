//! Bound expressions, and their values in one row.

use super::like::Pattern;
use crate::api::condition::{Comparison, Operator};
use kwalk_buffer::cells::{Raw, Slice};
use kwalk_storage::ColumnKind;
use std::cmp::Ordering;

/// Dates, times and intervals are integers of nanoseconds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Value<'a> {
    Null,
    Boolean(bool),
    Integer(i128),
    Float(f64),
    Text(&'a [u8]),
}

#[derive(Debug, Clone)]
pub(crate) enum Term {
    /// By its place among the binder's slots.
    Slot(usize),
    Constant(Value<'static>),
    Text(Box<[u8]>),
    Apply(Operator, Vec<Term>),
    /// Whether a value is among constants, which ascend and are not null.
    Among(Box<Term>, Vec<Term>),
    Like(Box<Term>, Pattern),
}

impl<'a> Value<'a> {
    #[inline]
    fn of(values: &Slice<'a>, row: usize) -> Self {
        match (values.get(row), values.kind) {
            (Raw::Null, _) => Self::Null,
            (Raw::Text(text), _) => Self::Text(text),
            (Raw::Word(word), ColumnKind::Float) => Self::Float(f64::from_bits(word)),
            (Raw::Word(word), ColumnKind::Boolean) => Self::Boolean(word != 0),
            (Raw::Word(word), ColumnKind::Unsigned) => Self::Integer(word.into()),
            (Raw::Word(word), kind) => Self::Integer(i128::from(word as i64) * kind.unit_nanos()),
        }
    }

    #[inline]
    pub fn float(self) -> Option<f64> {
        match self {
            Self::Integer(number) => {
                Some(i64::try_from(number).map_or_else(|_| number as f64, |it| it as f64))
            }
            Self::Float(number) => Some(number),
            _ => None,
        }
    }

    /// Nothing if either is null.
    #[inline]
    pub fn order(self, other: Self) -> Option<Ordering> {
        let rank = |number: f64| ColumnKind::Float.rank(number.to_bits());
        Some(match (self, other) {
            (Self::Integer(left), Self::Integer(right)) => left.cmp(&right),
            (Self::Text(left), Self::Text(right)) => left.cmp(right),
            (Self::Boolean(left), Self::Boolean(right)) => left.cmp(&right),
            _ => rank(self.float()?).cmp(&rank(other.float()?)),
        })
    }

    /// Integers stay exact while they fit in 128 bits.
    fn combined(self, operator: Operator, other: Self) -> Option<Self> {
        if let (Self::Integer(left), Self::Integer(right)) = (self, other) {
            let exact = match operator {
                Operator::Add => left.checked_add(right),
                Operator::Subtract => left.checked_sub(right),
                Operator::Multiply => left.checked_mul(right),
                Operator::Remainder => return left.checked_rem(right).map(Self::Integer),
                _ => None,
            };
            if let Some(exact) = exact {
                return Some(Self::Integer(exact));
            }
        }
        let (left, right) = (self.float()?, other.float()?);
        Some(Self::Float(match operator {
            Operator::Add => left + right,
            Operator::Subtract => left - right,
            Operator::Multiply => left * right,
            Operator::Divide => left / right,
            _ => left % right,
        }))
    }
}

impl Term {
    pub fn comparing(comparison: Comparison, left: Self, right: Self) -> Self {
        Self::Apply(Operator::Compare(comparison), vec![left, right])
    }

    pub fn integer(number: i128) -> Self {
        Self::Constant(Value::Integer(number))
    }

    /// Its value, if that is the same in every row.
    pub fn constant(&self) -> Option<Value<'_>> {
        match self {
            Self::Constant(value) => Some(*value),
            Self::Text(text) => Some(Value::Text(text)),
            _ => None,
        }
    }

    /// Adds the slots that it reads and that are not among `slots`.
    pub fn add_slots(&self, slots: &mut Vec<usize>) {
        match self {
            Self::Slot(slot) => slots.extend((!slots.contains(slot)).then_some(slot)),
            Self::Apply(_, operands) => operands.iter().for_each(|it| it.add_slots(slots)),
            Self::Among(operand, _) | Self::Like(operand, _) => operand.add_slots(slots),
            Self::Constant(_) | Self::Text(_) => {}
        }
    }

    /// `cell` gives each slot's column and the row in that.
    #[inline]
    pub fn value<'a>(&'a self, cell: &impl Fn(usize) -> (&'a Slice<'a>, usize)) -> Value<'a> {
        match self {
            Self::Slot(slot) => {
                let (values, row) = cell(*slot);
                Value::of(values, row)
            }
            Self::Constant(value) => *value,
            Self::Text(text) => Value::Text(text),
            _ => self.applied(cell).unwrap_or(Value::Null),
        }
    }

    /// Nothing stands for null.
    fn applied<'a>(&'a self, cell: &impl Fn(usize) -> (&'a Slice<'a>, usize)) -> Option<Value<'a>> {
        let present =
            |term: &'a Term| Some(term.value(cell)).filter(|it| !matches!(it, Value::Null));
        let (operator, operands) = match self {
            Self::Apply(operator, operands) => (*operator, operands),
            Self::Among(operand, candidates) => {
                let value = present(operand)?;
                let order = |it: &Term| {
                    it.constant().and_then(|it| it.order(value)).unwrap_or(Ordering::Less)
                };
                return Some(Value::Boolean(candidates.binary_search_by(order).is_ok()));
            }
            Self::Like(operand, pattern) => {
                let Value::Text(text) = present(operand)? else { return None };
                return Some(Value::Boolean(pattern.matches(text)));
            }
            _ => return None,
        };
        let operand = |at: usize| present(&operands[at]);
        Some(Value::Boolean(match operator {
            Operator::And | Operator::Or => {
                let (deciding, mut is_known) = (operator == Operator::Or, true);
                for operand in operands {
                    match operand.value(cell) {
                        Value::Boolean(truth) if truth == deciding => {
                            return Some(Value::Boolean(truth));
                        }
                        value => is_known &= matches!(value, Value::Boolean(_)),
                    }
                }
                is_known.then_some(!deciding)?
            }
            Operator::Not => operand(0)? == Value::Boolean(false),
            Operator::IsNull => operand(0).is_none(),
            Operator::IsTrue => operand(0) == Some(Value::Boolean(true)),
            Operator::Compare(comparison) => comparison.accepts(operand(0)?.order(operand(1)?)?),
            Operator::Negate | Operator::Abs => {
                let value = operand(0)?;
                let flips = operator == Operator::Negate || value.float()? < 0.0;
                return value
                    .combined(Operator::Multiply, Value::Integer(if flips { -1 } else { 1 }));
            }
            _ => return operand(0)?.combined(operator, operand(1)?),
        }))
    }
}
