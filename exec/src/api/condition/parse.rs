//! The grammar of conditions, from `OR`, which binds least, down to literals and names.

use super::tokens::{Token, tokens};
use super::{Comparison, Expression, Fault, Form, Operator};
use kwalk_buffer::cells::{NANOS_PER_DAY, Scalar};
use std::ops::Range;

const MAX_HEIGHT: usize = 64;
/// Its tokens take many times as much memory.
const MAX_TEXT_BYTES: usize = 64 << 10;
const KEYWORDS: [&str; 9] = ["AND", "OR", "NOT", "IN", "IS", "BETWEEN", "LIKE", "ILIKE", "ESCAPE"];
const COMPARISONS: [(&str, Comparison); 8] = [
    ("=", Comparison::EQUAL),
    ("==", Comparison::EQUAL),
    ("<>", Comparison::UNEQUAL),
    ("!=", Comparison::UNEQUAL),
    ("<", Comparison::LESS),
    ("<=", AT_MOST),
    (">", Comparison([false, false, true])),
    (">=", AT_LEAST),
];
const AT_MOST: Comparison = Comparison([true, true, false]);
const AT_LEAST: Comparison = Comparison([false, true, true]);
const UNITS: [(&str, i128); 7] = [
    ("microsecond", 1_000),
    ("millisecond", 1_000_000),
    ("second", 1_000_000_000),
    ("minute", 60_000_000_000),
    ("hour", NANOS_PER_DAY / 24),
    ("day", NANOS_PER_DAY),
    ("week", 7 * NANOS_PER_DAY),
];

type Parsed = Result<Expression, Fault>;

struct Parser<'a> {
    tokens: Vec<(Token<'a>, Range<usize>)>,
    next: usize,
    /// How many brackets and prefixes are open.
    depth: usize,
    parameters: &'a [(String, Scalar<'static>)],
}

pub(super) fn parse(text: &str, parameters: &[(String, Scalar<'static>)]) -> Parsed {
    if text.len() > MAX_TEXT_BYTES {
        return Err(Fault(0..text.len(), "it is longer than the limit of 64 KiB".into()));
    }
    let mut parser = Parser { tokens: tokens(text)?, next: 0, depth: 0, parameters };
    let root = parser.disjunction()?;
    if *parser.peek() == Token::End { Ok(root) } else { Err(parser.expected("AND, OR or the end")) }
}

fn too_deep(place: Range<usize>) -> Fault {
    Fault(place, format!("it is nested deeper than the limit of {MAX_HEIGHT}"))
}

impl<'a> Parser<'a> {
    fn peek(&self) -> &Token<'a> {
        &self.tokens[self.next].0
    }

    fn place(&self) -> Range<usize> {
        self.tokens[self.next].1.clone()
    }

    fn expected(&self, what: &str) -> Fault {
        Fault(self.place(), format!("expected {what}"))
    }

    /// Moves past the next token if it is this keyword or sign.
    fn take(&mut self, wanted: &str) -> bool {
        let is_there = matches!(self.peek(), Token::Word(it) | Token::Sign(it) if it.eq_ignore_ascii_case(wanted));
        self.next += usize::from(is_there);
        is_there
    }

    fn require(&mut self, wanted: &str) -> Result<(), Fault> {
        if self.take(wanted) { Ok(()) } else { Err(self.expected(wanted)) }
    }

    /// What stands from the byte `start` to here.
    fn leaf(&self, start: usize, form: Form) -> Expression {
        Expression { place: start..self.tokens[self.next - 1].1.end, form, height: 1 }
    }

    fn apply(&self, start: usize, operator: Operator, operands: Vec<Expression>) -> Parsed {
        let height = 1 + operands.iter().map(|operand| operand.height).max().unwrap_or(0);
        let applied = Expression { height, ..self.leaf(start, Form::Apply(operator, operands)) };
        if height > MAX_HEIGHT { Err(too_deep(applied.place)) } else { Ok(applied) }
    }

    fn nested(&mut self, parse: fn(&mut Self) -> Parsed) -> Parsed {
        self.depth += 1;
        let parsed =
            if self.depth > MAX_HEIGHT { Err(too_deep(self.place())) } else { parse(self) };
        self.depth -= 1;
        parsed
    }

    fn series(
        &mut self,
        word: &str,
        operator: Operator,
        operand: fn(&mut Self) -> Parsed,
    ) -> Parsed {
        let (start, mut operands) = (self.place().start, vec![operand(self)?]);
        while self.take(word) {
            operands.push(operand(self)?);
        }
        if operands.len() == 1 {
            Ok(operands.remove(0))
        } else {
            self.apply(start, operator, operands)
        }
    }

    fn disjunction(&mut self) -> Parsed {
        self.series("OR", Operator::Or, |parser| {
            parser.series("AND", Operator::And, Self::negation)
        })
    }

    fn negation(&mut self) -> Parsed {
        let start = self.place().start;
        if self.take("NOT") {
            let operand = self.nested(Self::negation)?;
            return self.apply(start, Operator::Not, vec![operand]);
        }
        let mut operand = self.comparison()?;
        while self.take("IS") {
            let is_negated = self.take("NOT");
            operand = if self.take("NULL") {
                self.apply(start, Operator::IsNull, vec![operand])?
            } else if self.take("TRUE") {
                self.apply(start, Operator::IsTrue, vec![operand])?
            } else if self.take("FALSE") {
                self.apply(
                    start,
                    Operator::IsTrue,
                    vec![self.apply(start, Operator::Not, vec![operand])?],
                )?
            } else {
                return Err(self.expected("NULL, TRUE or FALSE"));
            };
            operand =
                if is_negated { self.apply(start, Operator::Not, vec![operand])? } else { operand };
        }
        Ok(operand)
    }

    fn comparison(&mut self) -> Parsed {
        let (start, left) = (self.place().start, self.sum()?);
        if let Some(&(_, comparison)) = COMPARISONS.iter().find(|(sign, _)| self.take(sign)) {
            let operands = vec![left, self.sum()?];
            return self.apply(start, Operator::Compare(comparison), operands);
        }
        let is_negated = self.take("NOT");
        let test = if self.take("BETWEEN") {
            let (low, (), high) = (self.sum()?, self.require("AND")?, self.sum()?);
            // The value is copied, so nested tests would double at each level.
            if left.height > MAX_HEIGHT / 8 {
                return Err(too_deep(left.place));
            }
            let bound = |comparison, bound| {
                self.apply(start, Operator::Compare(comparison), vec![left.clone(), bound])
            };
            self.apply(start, Operator::And, vec![bound(AT_LEAST, low)?, bound(AT_MOST, high)?])?
        } else if self.take("IN") {
            let operands = self.candidates(left)?;
            self.apply(start, Operator::In, operands)?
        } else if let Some(word) = ["LIKE", "ILIKE"].into_iter().find(|word| self.take(word)) {
            let mut operands = vec![left, self.sum()?];
            operands.extend(self.take("ESCAPE").then(|| self.sum()).transpose()?);
            self.apply(start, Operator::Like(word == "ILIKE"), operands)?
        } else {
            return if is_negated { Err(self.expected("IN, BETWEEN or LIKE")) } else { Ok(left) };
        };
        if is_negated { self.apply(start, Operator::Not, vec![test]) } else { Ok(test) }
    }

    /// `left`, and the list that it is to be in.
    fn candidates(&mut self, left: Expression) -> Result<Vec<Expression>, Fault> {
        let mut operands = vec![left];
        self.require("(")?;
        loop {
            let is_alone =
                matches!(self.tokens.get(self.next + 1), Some((Token::Sign("," | ")"), _)));
            match *self.peek() {
                Token::Parameter(name) if is_alone => operands.extend(self.parameter(name)?),
                _ => operands.push(self.sum()?),
            }
            if !self.take(",") {
                return self.require(")").map(|()| operands);
            }
        }
    }

    /// All values of the parameter that is the next token.
    fn parameter(&mut self, name: &str) -> Result<Vec<Expression>, Fault> {
        let (place, given) = (self.place(), self.parameters.iter().filter(|known| known.0 == name));
        self.next += 1;
        let values = Vec::from_iter(
            given.map(|known| self.leaf(place.start, Form::Literal(known.1.clone()))),
        );
        if values.is_empty() {
            Err(Fault(place, "no value was given for this parameter".into()))
        } else {
            Ok(values)
        }
    }

    fn chain(&mut self, signs: &[(&str, Operator)], operand: fn(&mut Self) -> Parsed) -> Parsed {
        let (start, mut left) = (self.place().start, operand(self)?);
        while let Some(&(_, operator)) = signs.iter().find(|(sign, _)| self.take(sign)) {
            let operands = vec![left, operand(self)?];
            left = self.apply(start, operator, operands)?;
        }
        Ok(left)
    }

    fn sum(&mut self) -> Parsed {
        self.chain(&[("+", Operator::Add), ("-", Operator::Subtract)], |parser| {
            let signs =
                [("*", Operator::Multiply), ("/", Operator::Divide), ("%", Operator::Remainder)];
            parser.chain(&signs, Self::atom)
        })
    }

    fn atom(&mut self) -> Parsed {
        let (start, token) = (self.place().start, self.peek().clone());
        let name = match token {
            Token::Parameter(name) => {
                let mut values = self.parameter(name)?;
                let list = || {
                    Fault(self.tokens[self.next - 1].1.clone(), "a list can only follow IN".into())
                };
                return values.pop().filter(|_| values.is_empty()).ok_or_else(list);
            }
            Token::Literal(value) => {
                self.next += 1;
                return Ok(self.leaf(start, Form::Literal(value)));
            }
            _ if self.take("(") => {
                let inner = self.nested(Self::disjunction)?;
                return self.require(")").map(|()| inner);
            }
            _ if self.take("-") => {
                let operand = self.nested(Self::atom)?;
                return self.apply(start, Operator::Negate, vec![operand]);
            }
            _ if self.take("+") => return self.nested(Self::atom),
            Token::Word(word) if !KEYWORDS.contains(&&*word.to_uppercase()) => {
                self.next += 1;
                if let Some(form) = self.literal_after(&word.to_uppercase())? {
                    return Ok(self.leaf(start, form));
                }
                word.to_owned()
            }
            Token::Quoted(name) => {
                self.next += 1;
                name
            }
            _ => return Err(self.expected("a column or a value")),
        };
        self.after_name(start, name)
    }

    /// A column, perhaps of an owner, or a call.
    fn after_name(&mut self, start: usize, name: String) -> Parsed {
        if self.take("(") {
            if !name.eq_ignore_ascii_case("abs") {
                return Err(Fault(
                    start..self.tokens[self.next - 2].1.end,
                    "the only function is abs".into(),
                ));
            }
            let (operand, ()) = (self.nested(Self::sum)?, self.require(")")?);
            return self.apply(start, Operator::Abs, vec![operand]);
        }
        if !self.take(".") {
            return Ok(self.leaf(start, Form::Name(None, name)));
        }
        let column = match self.peek() {
            Token::Word(column) => (*column).to_owned(),
            Token::Quoted(column) => column.clone(),
            _ => return Err(self.expected("a column")),
        };
        self.next += 1;
        Ok(self.leaf(start, Form::Name(Some(name), column)))
    }

    /// The literal that `word` is or starts, unless it is a name. A column may be called `date`.
    fn literal_after(&mut self, word: &str) -> Result<Option<Form>, Fault> {
        let (place, next) = (self.place(), self.peek().clone());
        let form = match (word, next) {
            ("NULL", _) => return Ok(Some(Form::Literal(Scalar::Null))),
            ("TRUE" | "FALSE", _) => return Ok(Some(Form::Literal((word == "TRUE").into()))),
            (
                "DATE" | "TIME" | "TIMESTAMP" | "TIMESTAMPTZ",
                Token::Literal(Scalar::String(text)),
            ) => match (word, Scalar::from_iso(text.trim())) {
                ("DATE", Some(it @ Scalar::Date(_))) | ("TIME", Some(it @ Scalar::Time(_))) => {
                    Form::Literal(it)
                }
                ("TIMESTAMP" | "TIMESTAMPTZ", Some(Scalar::Date(days))) => {
                    Form::Literal(Scalar::Timestamp {
                        nanos: i128::from(days) * NANOS_PER_DAY,
                        is_utc: false,
                    })
                }
                ("TIMESTAMP" | "TIMESTAMPTZ", Some(it @ Scalar::Timestamp { .. })) => {
                    Form::Literal(it)
                }
                _ => {
                    return Err(Fault(
                        place,
                        "write a date as '2024-01-31', and a time as '12:30:00'".into(),
                    ));
                }
            },
            ("INTERVAL", Token::Literal(amount)) => {
                let mut text = amount.to_string();
                if let (Token::Word(unit), Ok(_)) =
                    (&self.tokens[self.next + 1].0, text.parse::<f64>())
                {
                    (text, self.next) = (format!("{text} {unit}"), self.next + 1);
                }
                let cause =
                    "write an interval as '3 days', in weeks, days, hours, minutes or seconds";
                Form::Interval(
                    interval(&text)
                        .ok_or_else(|| Fault(place.start..self.place().end, cause.into()))?,
                )
            }
            _ => return Ok(None),
        };
        self.next += 1;
        Ok(Some(form))
    }
}

/// The nanoseconds in such as `1 day 12 hours`. Months and years have no fixed length.
pub(crate) fn interval(text: &str) -> Option<i128> {
    let (text, mut nanos) = (text.to_lowercase(), None::<i128>);
    for part in Vec::from_iter(text.split_whitespace()).chunks(2) {
        let &[amount, unit] = part else { return None };
        let unit = UNITS.iter().find(|known| known.0 == unit.trim_end_matches('s'))?.1;
        let fraction = || {
            amount
                .parse::<f64>()
                .ok()
                .filter(|it| it.abs() < 1e15)
                .map(|it| (it * unit as f64).round() as i128)
        };
        let whole = amount.parse::<i64>().ok().map(|whole| i128::from(whole) * unit);
        nanos = Some(nanos.unwrap_or(0).checked_add(whole.or_else(fraction)?)?);
    }
    nanos
}
