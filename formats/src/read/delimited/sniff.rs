//! Settles a table's layout from its first rows.

use super::fields::BLANKS;
use super::sample::{self, Row, is_number};
use super::{Delimited, header};
use crate::read::columns::is_known_header;
use crate::read::detect::{Context, Opened};
use crate::read::files::Role;
use crate::read::grammar::{Facts, first_line, is_marked, lines};
use crate::read::number::{DecimalMark, Token, classify, float, is_grouped};
use crate::read::stream::{Stream, line_error};
use crate::read::{ColumnChoice, Format};
use kwalk_buffer::{Error, Result};

/// Evidence on whether a column of ids holds strings.
#[derive(Default)]
pub(crate) struct IdVotes {
    words: usize,
    numbers: usize,
    has_literal_digits: bool,
}

impl IdVotes {
    pub fn add(&mut self, field: &[u8]) {
        match classify(field) {
            _ if field.is_empty() => {}
            Token::Word => self.words += 1,
            Token::Digits(_) => self.has_literal_digits = true,
            _ => self.numbers += 1,
        }
    }

    /// A few words among integers are more likely mistakes than ids, and are refused later.
    pub fn are_text(&self) -> bool {
        self.has_literal_digits || self.words > self.numbers
    }
}

/// Reads past any title and header. `format` is a hint at the delimiter.
pub(crate) fn open(
    stream: &mut Stream,
    role: Role,
    format: Format,
    context: &Context,
) -> Result<Opened> {
    let declared = skip_preamble(stream)?;
    let (name, start_line) = (stream.name.clone(), stream.line);
    let (sample, _) = stream.sample()?;
    let line_of = |row: &Row| start_line + lines(&sample[..row.at]).count() as u64;
    let delimiter = declared.unwrap_or_else(|| delimiter(sample, role, format));
    let mut rows = sample::first_rows(sample, delimiter);
    if rows.is_empty() && delimiter != BLANKS {
        rows.extend(sample::rows(sample, delimiter).filter(|row| looks_like_tags(row)).take(2));
    }
    let Some(first) = rows.first() else { return Ok(Opened::empty(role)) };
    let header = header::find(&rows, role, context)
        .map_err(|cause| line_error(&name, line_of(first), &cause))?;
    let table = Table {
        sample,
        header: header.map(|index| rows[index]),
        rows: &rows[header.map_or(0, |index| index + 1)..],
        role,
    };
    let line = line_of(table.header.as_ref().unwrap_or(first));
    let (grammar, mut facts) = table
        .settle(delimiter, context)
        .map_err(|error| Error::new(error.kind(), format!("{name}, line {line}: {error}")))?;
    let is_guess = context.options.header.is_none() && context.first_header.is_none();
    facts.notes.extend(match header {
        Some(1..) => Some(format!("skipped the title above the header on line {line}")),
        Some(0) if role != Role::Edges => Some(format!("took line {line} as a header")),
        None if (is_guess || role != Role::Edges)
            && !first.fields().any(|field| is_number(field.raw)) =>
        {
            Some(format!("took line {line} as data, not as a header"))
        }
        _ => None,
    });
    let start = table.data_start().min(sample.len());
    stream.skip(start);
    Ok(Opened::records(grammar, facts))
}

/// Whether a row with a comment mark has one on its second field too, as in `#rust,#go`.
fn looks_like_tags(row: &Row) -> bool {
    (0..2).all(|index| matches!(row.field(index), [b'#', next, ..] if next.is_ascii_alphanumeric()))
}

/// Skips comments that would crowd the sample, and returns the delimiter of Excel's `sep=;` line.
fn skip_preamble(stream: &mut Stream) -> Result<Option<u8>> {
    loop {
        let (sample, is_whole) = stream.sample()?;
        let line = first_line(sample);
        if let [b's', b'e', b'p', b'=', delimiter] | [b's', b'e', b'p', b'=', delimiter, b'\r'] =
            *line
        {
            let length = sample.len().min(line.len() + 1);
            stream.skip(length);
            return Ok(Some(delimiter));
        }
        let is_comment = |line: &&[u8]| match line.trim_ascii() {
            [_, next, ..] if next.is_ascii_alphanumeric() => false,
            line => line.is_empty() || is_marked(line),
        };
        let comments = sample.split_inclusive(|&byte| byte == b'\n').take_while(is_comment);
        let length: usize = comments.map(<[u8]>::len).sum();
        stream.skip(length);
        if length == 0 || is_whole {
            return Ok(None);
        }
    }
}

fn delimiter(sample: &[u8], role: Role, format: Format) -> u8 {
    let delimiter = sample::delimiter(sample, format);
    let rows = sample::first_rows(sample, delimiter);
    // In a list of names, a space belongs to the name.
    let is_names =
        role == Role::Vertices && !rows.iter().skip(1).all(|row| is_number(row.field(0)));
    match delimiter {
        BLANKS if is_names => b'\t',
        BLANKS if rows.is_empty() => {
            *b"\t,;".iter().find(|byte| sample.contains(byte)).unwrap_or(&BLANKS)
        }
        _ => delimiter,
    }
}

struct Table<'a> {
    sample: &'a [u8],
    header: Option<Row<'a>>,
    /// The first rows of data.
    rows: &'a [Row<'a>],
    role: Role,
}

impl Table<'_> {
    /// Where data starts, past a header that was written as a comment.
    fn data_start(&self) -> usize {
        let Some(first) = self.rows.first().filter(|_| self.header.is_none()) else {
            return self.header.map_or(0, |row| row.end());
        };
        let comments = sample::rows(&self.sample[..first.at], first.delimiter);
        comments
            .filter(|row| is_known_header(&row.names(), self.role))
            .last()
            .map_or(0, |row| row.end())
    }

    fn names(&self) -> Vec<String> {
        let Some(header) = self.header else {
            // The first row decides, so that an error names the line that departs from it.
            let first = self.rows[0].width();
            let has_gaps = first < self.rows[0].fields().count() || first < 2;
            let widest = self.rows.iter().map(Row::width).max().unwrap_or(first);
            return vec![
                String::new();
                if has_gaps && self.role != Role::Vertices { widest } else { first }
            ];
        };
        header.names()
    }

    fn settle(&self, delimiter: u8, context: &Context) -> Result<(Delimited, Facts)> {
        let names = self.names();
        let wanted = context.options.columns.as_ref().filter(|_| self.role == Role::Edges);
        let mut columns = ColumnChoice::new(&names, self.role, wanted)?;
        if columns.guessed_weight(&names, wanted) && self.holds_no_weights(columns.weight) {
            columns.weight = None;
        }
        let needed = 1 + columns.source.max(columns.destination).max(columns.weight.unwrap_or(0));
        let is_loose = self.role == Role::Vertices || (wanted.is_some() && delimiter == BLANKS);
        let grammar = Delimited {
            delimiter,
            role: self.role,
            columns,
            widths: if is_loose { needed..=usize::MAX } else { names.len()..=names.len() },
            decimal_mark: self.decimal_mark(columns.weight, delimiter),
            header: self
                .header
                .filter(|_| is_known_header(&names, Role::Edges))
                .map(|row| row.text.trim_ascii().to_vec()),
        };
        let mut facts = Facts::of_table(self.role, &columns, &names);
        facts.text_ids = self.has_text_ids(&columns, delimiter);
        facts.weighted.take_if(|_| self.rows.is_empty());
        facts.header = self.header.map(|_| names);
        Ok((grammar, facts))
    }

    /// Whether a third column is named text, or NetworkX's empty attributes.
    fn holds_no_weights(&self, column: Option<usize>) -> bool {
        let Some(column) = column else { return true };
        let is_named = self.header.is_some_and(|row| is_known_header(&row.names(), Role::Edges));
        let is_text = |field: &[u8]| {
            float(field).is_none() && !field.iter().all(|byte| b"0123456789.,".contains(byte))
        };
        let mut fields = self.rows.iter().map(|row| row.field(column));
        !self.rows.is_empty() && fields.all(|field| field == b"{}" || (is_named && is_text(field)))
    }

    fn data_rows(&self, delimiter: u8) -> impl Iterator<Item = Row<'_>> {
        let data = self.sample.get(self.data_start()..).unwrap_or_default();
        sample::rows(data, delimiter).filter(|row| !is_marked(row.text) || looks_like_tags(row))
    }

    fn has_text_ids(&self, columns: &ColumnChoice, delimiter: u8) -> bool {
        let mut votes = [IdVotes::default(), IdVotes::default()];
        for row in self.data_rows(delimiter) {
            votes[0].add(row.field(columns.source));
            if self.role == Role::Edges {
                votes[1].add(row.field(columns.destination));
            }
        }
        votes.iter().any(IdVotes::are_text)
    }

    fn decimal_mark(&self, column: Option<usize>, delimiter: u8) -> DecimalMark {
        let weights = || self.data_rows(delimiter).filter_map(|row| Some(row.field(column?)));
        let shows = |mark| {
            weights()
                .any(|field| field.contains(&mark) && !is_grouped(field, mark) && is_number(field))
        };
        let all_have_points = column.is_some() && weights().all(|field| field.contains(&b'.'));
        // Semicolons are what spreadsheets use where the comma marks decimals.
        if shows(b',') || (delimiter == b';' && !shows(b'.') && !all_have_points) {
            DecimalMark::Comma
        } else {
            DecimalMark::Point
        }
    }
}
