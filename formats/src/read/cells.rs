//! The cells of kept columns, from text or from typed values into a batch.

use super::grammar::{Fault, shown};
use super::number::{self, DecimalMark, Token, classify, is_missing};
use super::{KeptColumn, disguise};
use kwalk_buffer::cells::{ColumnKind, MAX_TEXT_BYTES, Raw, Scalar, Vector};
use kwalk_buffer::{Remedy, Setting};
use std::sync::Arc;

/// How a cell stands in its text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Quoting {
    Bare,
    /// In CSV's quotes, which some writers put round every cell. Only they tell an empty string from null.
    Quoted,
    /// A string of a format that has numbers too.
    String,
}

/// What a cell that is not missing is, if nothing else is known of its column.
fn guess(cell: &[u8], quoting: Quoting, mark: DecimalMark) -> Option<Scalar<'_>> {
    let text = str::from_utf8(cell).ok()?;
    let time_or_text = || Scalar::from_iso(text).unwrap_or(text.into());
    Some(match classify(cell) {
        _ if quoting == Quoting::String => time_or_text(),
        Token::Integer(number) => Scalar::Integer(number),
        Token::Digits(_) => text.into(),
        _ if text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false") => {
            (text.len() == 4).into()
        }
        _ if !cell.iter().any(u8::is_ascii_digit) && !["inf", "-inf"].contains(&text) => {
            text.into()
        }
        _ if number::float(cell).is_none() => {
            disguise::grouped_number(text).map_or_else(time_or_text, Scalar::Float)
        }
        _ => number::weight(cell, mark).map_or(text.into(), Scalar::Float),
    })
}

/// Whether one has instants, and the other what some clock or calendar showed.
fn zones_differ(one: ColumnKind, other: ColumnKind) -> bool {
    let is_utc = |kind| match kind {
        ColumnKind::Timestamp { is_utc, .. } => Some(is_utc),
        _ => (kind == ColumnKind::Date).then_some(false),
    };
    is_utc(one).zip(is_utc(other)).is_some_and(|(one, other)| one != other)
}

/// The kind that a column's first `cells` show, if any. Nothing but words such as `NA` may well be names.
pub(crate) fn kind_of<'a>(
    cells: impl Iterator<Item = (&'a [u8], Quoting)>,
    mark: DecimalMark,
) -> Option<ColumnKind> {
    let (mut kind, mut has_words) = (None::<ColumnKind>, false);
    for (cell, quoting) in cells.filter(|(cell, _)| !cell.is_empty()) {
        has_words = true;
        let own = (!is_missing(cell)).then(|| match guess(cell, quoting, mark) {
            Some(Scalar::String(text)) => disguise::kind_of(&text).unwrap_or(ColumnKind::String),
            value => value.and_then(|it| it.kind()).unwrap_or(ColumnKind::String),
        });
        // The row that has the other kind of time is refused when it is read.
        let merged =
            |kind: ColumnKind, own| if zones_differ(kind, own) { kind } else { kind.merged(own) };
        kind = own.map(|own| kind.map_or(own, |kind| merged(kind, own))).or(kind);
    }
    kind.or(has_words.then_some(ColumnKind::String))
}

/// The kept columns of one batch's edges, or of its vertices.
pub(crate) struct Cells {
    /// Those of all files.
    columns: Arc<[KeptColumn]>,
    /// 0 for those of edges, and 1 for those of vertices.
    whose: usize,
    pub vectors: Vec<Vector>,
    /// For each kept column of the file that is being read, its place among those of all.
    pub places: Arc<[usize]>,
    /// The text of all cells so far.
    pub text_bytes: usize,
}

impl Cells {
    pub fn new(columns: &Arc<[KeptColumn]>, whose: usize, rows: usize) -> Self {
        let vector = |column: &KeptColumn| {
            Vector::with_capacity(column.kind.unwrap_or(ColumnKind::String), rows)
        };
        let vectors = columns.iter().map(vector).collect();
        Self { columns: columns.clone(), whose, vectors, places: Arc::default(), text_bytes: 0 }
    }

    /// That of the file's kept column `at`.
    pub fn kind(&self, at: usize) -> Option<ColumnKind> {
        self.columns[self.places[at]].kind
    }

    /// Adds a cell of text to the file's kept column `at`.
    #[inline]
    pub fn push_text(
        &mut self,
        at: usize,
        cell: &[u8],
        quoting: Quoting,
        mark: DecimalMark,
    ) -> Result<(), Fault> {
        let KeptColumn { kind, is_fixed, ref name, .. } = self.columns[self.places[at]];
        let broken = || {
            Fault::from(format!(
                "the value {} in column {name:?} is not valid UTF-8; save the file as UTF-8",
                shown(cell)
            ))
        };
        let text = || str::from_utf8(cell).map_err(|_| broken());
        let value = match kind {
            _ if cell.is_empty()
                && (quoting == Quoting::Bare || kind != Some(ColumnKind::String)) =>
            {
                Scalar::Null
            }
            Some(ColumnKind::String) => text()?.into(),
            Some(_) if is_missing(cell) => Scalar::Null,
            Some(ColumnKind::Date | ColumnKind::Time | ColumnKind::Timestamp { .. }) => {
                Scalar::from_iso(text()?).unwrap_or(text()?.into())
            }
            // Whoever gives the kind means `007`, `"7"` and `7.0` to be 7.
            Some(kind) if is_fixed => match classify(cell) {
                Token::Digits(Some(number)) => Scalar::Integer(number),
                Token::Float(number) if kind != ColumnKind::Float => number.into(),
                Token::Integer(number @ (0 | 1)) if kind == ColumnKind::Boolean => {
                    (number == 1).into()
                }
                _ => guess(cell, Quoting::Bare, mark).ok_or_else(broken)?,
            },
            _ => guess(cell, quoting, mark).ok_or_else(broken)?,
        };
        self.push(at, &value)
    }

    /// Adds a typed value. A column of strings takes any, as its text.
    #[inline]
    pub fn push(&mut self, at: usize, value: &Scalar<'_>) -> Result<(), Fault> {
        let (place, is_null) = (self.places[at], matches!(value, Scalar::Null));
        let (column, vector) = (&self.columns[place], &mut self.vectors[place]);
        match value.to_raw(vector.kind).filter(|_| is_null || column.kind.is_some()) {
            Some(Raw::Text(text)) if text.len() > MAX_TEXT_BYTES => {
                return Err(format!(
                    "the value {} in column {:?} is longer than the limit of 1 MiB",
                    shown(text),
                    column.name
                )
                .into());
            }
            Some(raw) => {
                self.text_bytes += if let Raw::Text(text) = raw { text.len() } else { 0 };
                vector.push(raw);
            }
            None if column.kind == Some(ColumnKind::String) => {
                return self.push(at, &value.to_string().into());
            }
            None => return Err(misfit(column, self.whose, value)),
        }
        Ok(())
    }

    /// Gives the columns that the file lacks a null, so that all have `rows`.
    #[inline]
    pub fn end_row(&mut self, rows: usize) {
        if self.places.len() < self.vectors.len() {
            self.vectors
                .iter_mut()
                .filter(|it| it.words.len() < rows)
                .for_each(|it| it.push(Raw::Null));
        }
    }
}

#[cold]
fn misfit(column: &KeptColumn, whose: usize, value: &Scalar<'_>) -> Fault {
    let option = ["keep", "keep_vertex"][whose];
    let (name, own) = (&column.name, value.kind().unwrap_or(ColumnKind::String));
    let doubt = match disguise::kind_of(&value.to_string()).filter(|_| own == ColumnKind::String) {
        Some(ColumnKind::Float) => {
            Some("is no plain number; save numbers without separators, symbols or errors")
        }
        Some(_) => Some("is no ISO date; save dates as 2024-01-31"),
        None => column
            .kind
            .filter(|&kind| zones_differ(kind, own))
            .map(|_| "differs from the others in having an offset from UTC or not"),
    };
    if let Some(doubt) = doubt {
        let cause =
            format!("the value {} in column {name:?} {doubt}", shown(value.to_string().as_bytes()));
        let advice = "to keep the column as text, which compares letter by letter, use {}";
        return Fault::from(cause)
            .with_remedy(Remedy::new(advice, [Setting::word(option, format!("{name}:string"))]));
    }
    let wider = column.kind.map_or(own, |kind| kind.widened_for(own));
    let held = column.kind.map_or("no".to_owned(), |kind| kind.to_string());
    let cause = format!(
        "column {name:?} has {held} values, but this one is {}",
        shown(value.to_string().as_bytes())
    );
    let remedy = Remedy::new(
        "import it with a type for all of them, as in {}",
        [Setting::word(option, format!("{name}:{wider}"))],
    );
    let wider = (!column.is_fixed).then(|| Box::new((whose, (name.clone(), wider))));
    Fault { wider, ..Fault::from(cause).with_remedy(remedy) }
}
