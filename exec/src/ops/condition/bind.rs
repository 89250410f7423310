//! Finds the columns that a condition names, and checks its types.

use super::like::Pattern;
use super::scope::{Field, Owner, Scope, Slot, position};
use super::term::{Term, Value};
use crate::api::condition::{Comparison, Expression, Fault, Form, Operator, interval};
use crate::api::{Condition, Query};
use kwalk_buffer::Result;
use kwalk_buffer::cells::{NANOS_PER_DAY, Scalar};
use kwalk_storage::ColumnKind;

/// What a condition is about.
#[derive(Clone, Copy)]
pub(crate) enum Subject<'a> {
    /// An edge, with the vertices that are its source and its destination.
    Edge([usize; 2]),
    Vertex,
    Match(&'a Query),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Type {
    /// That of a null, which goes with any other.
    Unknown,
    Boolean,
    Integer,
    Float,
    Text,
    Date,
    Timestamp,
    Time,
    Interval,
}

impl Type {
    fn of(kind: Option<ColumnKind>) -> Self {
        match kind {
            None => Self::Unknown,
            Some(ColumnKind::Boolean) => Self::Boolean,
            Some(ColumnKind::Float) => Self::Float,
            Some(ColumnKind::String) => Self::Text,
            Some(ColumnKind::Date) => Self::Date,
            Some(ColumnKind::Time) => Self::Time,
            Some(ColumnKind::Timestamp { .. }) => Self::Timestamp,
            Some(_) => Self::Integer,
        }
    }

    fn name(self) -> &'static str {
        [
            "null",
            "true or false",
            "a number",
            "a number",
            "a string",
            "a date",
            "a timestamp",
            "a time",
            "an interval",
        ][self as usize]
    }

    /// Types compare if they have one family.
    fn family(self) -> Self {
        match self {
            Self::Integer => Self::Float,
            Self::Date => Self::Timestamp,
            other => other,
        }
    }
}

type Bound = Result<(Term, Type), Fault>;

/// Binds any number of conditions, which share its slots.
pub(crate) struct Binder<'a> {
    scope: &'a Scope,
    pub slots: Vec<Slot>,
}

fn literal(value: &Scalar<'_>) -> (Term, Type) {
    let term = match *value {
        Scalar::Boolean(truth) => Term::Constant(Value::Boolean(truth)),
        Scalar::Integer(number) | Scalar::Timestamp { nanos: number, .. } => Term::integer(number),
        Scalar::Float(number) => Term::Constant(Value::Float(number)),
        Scalar::String(ref text) => Term::Text(text.as_bytes().into()),
        Scalar::Date(days) => Term::integer(i128::from(days) * NANOS_PER_DAY),
        Scalar::Time(nanos) => Term::integer(nanos.into()),
        _ => Term::Constant(Value::Null),
    };
    (term, Type::of(value.kind()))
}

/// What a string says, where no string would do. Parameters from a command line are all strings.
fn read_text(text: &[u8]) -> Option<(Term, Type)> {
    let text = str::from_utf8(text).ok()?.trim();
    let value = (text.parse().map(Scalar::Integer).ok())
        .or_else(|| text.parse().map(Scalar::Float).ok())
        .or_else(|| text.to_lowercase().parse().map(Scalar::Boolean).ok())
        .or_else(|| Scalar::from_iso(text));
    value.map(|it| literal(&it)).or_else(|| Some((Term::integer(interval(text)?), Type::Interval)))
}

/// `operator` on `operands`, worked out now if those are constants.
fn applied(operator: Operator, operands: Vec<Term>) -> Term {
    let is_constant = operands.iter().all(|operand| operand.constant().is_some());
    let term = Term::Apply(operator, operands);
    match is_constant.then(|| term.value(&|_| unreachable!("constants read no slot"))) {
        Some(Value::Boolean(truth)) => Term::Constant(Value::Boolean(truth)),
        Some(Value::Integer(number)) => Term::integer(number),
        Some(Value::Float(number)) => Term::Constant(Value::Float(number)),
        _ => term,
    }
}

impl<'a> Binder<'a> {
    pub fn new(scope: &'a Scope) -> Self {
        Self { scope, slots: Vec::new() }
    }

    pub fn slot(&mut self, owner: Owner, field: Field, kind: ColumnKind) -> Term {
        let slot = Slot { owner, field, kind };
        let place = self.slots.iter().take_while(|&&known| known != slot).count();
        self.slots.extend((place == self.slots.len()).then_some(slot));
        Term::Slot(place)
    }

    /// That `vertex` has this text as its label or its side.
    pub fn has(&mut self, vertex: usize, field: Field, text: &str) -> Term {
        let own = self.slot(Owner::Vertex(vertex), field, ColumnKind::String);
        Term::comparing(Comparison::EQUAL, own, Term::Text(text.as_bytes().into()))
    }

    /// The terms that must all be true.
    pub fn bind(&mut self, condition: &Condition, subject: Subject<'_>) -> Result<Vec<Term>> {
        let root =
            self.truth(&condition.root, subject).map_err(|fault| condition.refusal(fault))?;
        let (mut terms, mut open) = (Vec::new(), vec![root]);
        while let Some(term) = open.pop() {
            match term {
                Term::Apply(Operator::And, operands) => open.extend(operands.into_iter().rev()),
                term => terms.push(term),
            }
        }
        Ok(terms)
    }

    fn truth(&mut self, expression: &Expression, subject: Subject<'_>) -> Result<Term, Fault> {
        match self.term(expression, subject)? {
            (term, Type::Boolean | Type::Unknown) => Ok(term),
            (_, other) => Err(Fault(
                expression.place.clone(),
                format!("this is {}, not true or false", other.name()),
            )),
        }
    }

    fn term(&mut self, expression: &Expression, subject: Subject<'_>) -> Bound {
        let fault = |cause: String| Fault(expression.place.clone(), cause);
        let (operator, operands) = match &expression.form {
            Form::Literal(value) => return Ok(literal(value)),
            Form::Interval(nanos) => return Ok((Term::integer(*nanos), Type::Interval)),
            Form::Name(owner, name) => {
                return self.column(owner.as_deref(), name, subject).map_err(fault);
            }
            Form::Apply(operator, operands) => (*operator, &operands[..]),
        };
        let term = match operator {
            Operator::And | Operator::Or | Operator::Not | Operator::IsTrue => applied(
                operator,
                operands.iter().map(|it| self.truth(it, subject)).collect::<Result<_, _>>()?,
            ),
            Operator::IsNull => applied(operator, vec![self.term(&operands[0], subject)?.0]),
            Operator::Compare(_) => {
                let [left, right] =
                    [self.term(&operands[0], subject)?, self.term(&operands[1], subject)?];
                let right = self.alike(right, &left).map_err(fault)?;
                applied(operator, vec![self.alike(left, &right).map_err(fault)?.0, right.0])
            }
            Operator::In => self.among(operands, subject)?,
            Operator::Like(ignores_case) => self.like(operands, ignores_case, subject)?,
            _ => {
                let operands =
                    operands.iter().map(|it| self.term(it, subject)).collect::<Result<_, _>>()?;
                return arithmetic(operator, operands).map_err(fault);
            }
        };
        Ok((term, Type::Boolean))
    }

    fn column(
        &mut self,
        owner: Option<&str>,
        name: &str,
        subject: Subject<'_>,
    ) -> Result<(Term, Type), String> {
        let scope = self.scope;
        let of_vertex =
            |vertex, name| scope.vertex_field(name).map(|it| (Owner::Vertex(vertex), it));
        let of_edge = |edge| scope.edge_field(name).map(|it| (Owner::Edge(edge), it));
        let by_id = |vertex| (Owner::Vertex(vertex), (Field::Id, Some(scope.id_kind)));
        let (owner, (field, kind)) = match (subject, owner) {
            (Subject::Vertex, None) => of_vertex(0, name)?,
            (Subject::Vertex, Some(_)) => {
                return Err("a vertex's column stands alone, without a dot".into());
            }
            (Subject::Edge(ends), None) => of_edge(0)
                .or_else(|cause| scope.end(name).map(|end| by_id(ends[end])).ok_or(cause))?,
            (Subject::Edge(ends), Some(end)) => {
                of_vertex(ends[scope.end(end).ok_or("before a dot, write src or dst")?], name)?
            }
            (Subject::Match(query), _) => {
                let wanted = owner.unwrap_or(name);
                let vertices = query.vertices.iter().map(|it| &*it.0);
                let edges = query.edges.iter().map(|it| it.name.as_deref().unwrap_or("\0"));
                match (position(vertices.chain(edges), wanted), owner) {
                    (Some(vertex), None) if vertex < query.vertices.len() => by_id(vertex),
                    (Some(vertex), _) if vertex < query.vertices.len() => of_vertex(vertex, name)?,
                    (Some(edge), Some(_)) => of_edge(edge - query.vertices.len())?,
                    (_, None) => {
                        return Err(
                            "say whose column it is, as in e.amount for the edge a-[e]->b".into()
                        );
                    }
                    (None, _) => {
                        return Err(format!("the pattern has no vertex or edge {wanted:?}"));
                    }
                }
            }
        };
        Ok((self.slot(owner, field, kind.unwrap_or(ColumnKind::String)), Type::of(kind)))
    }

    /// `own` as it compares with `other`. Beside a number or a date, a string is one too.
    fn alike(&self, own: (Term, Type), other: &(Term, Type)) -> Result<(Term, Type), String> {
        let own = match own {
            (Term::Text(text), _) if !matches!(other.1, Type::Text | Type::Unknown) => {
                let hint = match other.1.family() {
                    Type::Timestamp | Type::Time => {
                        "; write a date as '2024-01-31', and a time as '12:30:00'"
                    }
                    _ => "",
                };
                let read = read_text(&text).filter(|it| it.1.family() == other.1.family());
                read.ok_or_else(|| {
                    format!(
                        "the string {:.40?} is not {}{hint}",
                        String::from_utf8_lossy(&text),
                        other.1.name()
                    )
                })?
            }
            own => own,
        };
        let own = match (own, &other.0) {
            // A 32-bit weight of 0.9 is a little under 0.9.
            ((Term::Constant(Value::Float(number)), _), &Term::Slot(slot))
                if self.scope.has_narrow_weights && self.slots[slot].field == Field::Weight =>
            {
                literal(&f64::from(number as f32).into())
            }
            (own, _) => own,
        };
        let will_be = matches!(other.0, Term::Text(_));
        if own.1.family() == other.1.family()
            || [own.1, other.1].contains(&Type::Unknown)
            || will_be
        {
            return Ok(own);
        }
        Err(format!("cannot compare {} with {}", other.1.name(), own.1.name()))
    }

    fn among(&mut self, operands: &[Expression], subject: Subject<'_>) -> Result<Term, Fault> {
        let (value, mut constants, mut tests) =
            (self.term(&operands[0], subject)?, Vec::new(), Vec::new());
        for candidate in &operands[1..] {
            let (bound, fault) =
                (self.term(candidate, subject)?, |cause| Fault(candidate.place.clone(), cause));
            let (term, kind) = self.alike(bound, &value).map_err(fault)?;
            if matches!(value.0, Term::Text(_)) && kind != Type::Text {
                let (own, _) = self.alike(value.clone(), &(term.clone(), kind)).map_err(fault)?;
                tests.push(Term::comparing(Comparison::EQUAL, own, term));
                continue;
            }
            match (term.constant(), &value.0) {
                (Some(Value::Null), _) => tests.push(term),
                (Some(_), _) => constants.push(term),
                (None, Term::Slot(_) | Term::Constant(_) | Term::Text(_)) => {
                    tests.push(Term::comparing(Comparison::EQUAL, value.0.clone(), term))
                }
                _ => return Err(fault("after an expression, IN takes only constants".into())),
            }
        }
        // Integers beside a float compare as floats, and only so are they all in one order.
        if value.1 == Type::Float
            || constants.iter().any(|it| matches!(it, Term::Constant(Value::Float(_))))
        {
            let as_float =
                |it: &Term| it.constant()?.float().map(|it| Term::Constant(Value::Float(it)));
            constants = constants.iter().filter_map(as_float).collect();
        }
        constants.retain(|_| value.1 != Type::Unknown);
        constants.sort_by(|one, other| {
            one.constant()
                .zip(other.constant())
                .and_then(|(one, other)| one.order(other))
                .unwrap_or(std::cmp::Ordering::Equal)
        });
        tests.push(Term::Among(value.0.into(), constants));
        Ok(if tests.len() == 1 { tests.remove(0) } else { Term::Apply(Operator::Or, tests) })
    }

    fn like(
        &mut self,
        operands: &[Expression],
        ignores_case: bool,
        subject: Subject<'_>,
    ) -> Result<Term, Fault> {
        let fault = |at: usize, cause: &str| Fault(operands[at].place.clone(), cause.into());
        let (value, kind) = self.term(&operands[0], subject)?;
        if !matches!(kind, Type::Text | Type::Unknown) {
            return Err(fault(0, &format!("LIKE is for strings, and this is {}", kind.name())));
        }
        let text = |at: usize| match &operands[at].form {
            Form::Literal(Scalar::String(text)) => Ok(text),
            _ => Err(fault(at, "expected a string in quotes")),
        };
        let escape = (operands.len() > 2)
            .then(|| text(2)?.parse().or(Err(fault(2, "expected one character"))));
        let pattern = Pattern::new(text(1)?, escape.transpose()?, ignores_case);
        Ok(Term::Like(
            value.into(),
            pattern.ok_or_else(|| fault(1, "the pattern ends with its escape"))?,
        ))
    }
}

fn arithmetic(operator: Operator, operands: Vec<(Term, Type)>) -> Result<(Term, Type), String> {
    use Operator::{Abs, Add, Multiply, Negate, Subtract};
    use Type::{Date, Float, Integer, Interval, Time, Timestamp, Unknown};
    let read = |own: (Term, Type)| {
        if let Term::Text(text) = &own.0 { read_text(text).unwrap_or(own) } else { own }
    };
    let (mut terms, types): (Vec<_>, Vec<_>) = operands.into_iter().map(read).unzip();
    let day = || Term::integer(NANOS_PER_DAY);
    let result = match (operator, &types[..]) {
        _ if types.contains(&Unknown) => return Ok((Term::Constant(Value::Null), Unknown)),
        (Negate | Abs, &[own @ (Integer | Float | Interval)]) => own,
        (_, [Integer, Integer]) if operator != Operator::Divide => Integer,
        (_, [Integer | Float, Integer | Float]) => Float,
        (Add | Subtract, [Interval, Interval])
        | (Multiply, [Interval, Integer] | [Integer, Interval]) => Interval,
        (Subtract, [Date, Date]) => {
            return Ok((applied(Operator::Divide, vec![applied(operator, terms), day()]), Float));
        }
        (Subtract, [Date | Timestamp, Date | Timestamp] | [Time, Time]) => Interval,
        (Add | Subtract, [Date | Timestamp, Interval]) | (Add, [Interval, Date | Timestamp]) => {
            Timestamp
        }
        (Add | Subtract, [Date, Integer]) => {
            terms[1] = applied(Multiply, vec![terms[1].clone(), day()]);
            Date
        }
        _ => {
            let names = Vec::from_iter(types.iter().map(|it| it.name())).join(" and ");
            let hint = if types.contains(&Timestamp) {
                "; a span of time is written INTERVAL '1 hour'"
            } else {
                ""
            };
            return Err(format!("cannot do this arithmetic with {names}{hint}"));
        }
    };
    Ok((applied(operator, terms), result))
}
