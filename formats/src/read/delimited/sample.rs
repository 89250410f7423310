//! The first rows of a table, and the delimiter that they show.

use super::fields::{BLANKS, Field, Fields, record_end, width};
use crate::read::Format;
use crate::read::grammar::{is_marked, words};
use crate::read::number::float;

/// How many rows settle the delimiter and the header.
const LAYOUT_ROWS: usize = 200;

/// A record of the sample.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    /// Where it starts in the sample.
    pub at: usize,
    pub text: &'a [u8],
    pub delimiter: u8,
}

impl<'a> Row<'a> {
    pub fn fields(&self) -> impl Iterator<Item = Field<'a>> + use<'a> {
        Fields::new(self.text, self.delimiter).map_while(Result::ok)
    }

    pub fn field(&self, index: usize) -> &'a [u8] {
        self.fields().nth(index).unwrap_or_default().raw
    }

    pub fn width(&self) -> usize {
        width(self.text, self.delimiter)
    }

    pub fn names(&self) -> Vec<String> {
        let names = self.fields().take(self.width());
        names.map(|field| String::from_utf8_lossy(&field.text()).trim().to_owned()).collect()
    }

    /// Where the next record starts.
    pub fn end(&self) -> usize {
        self.at + self.text.len() + 1
    }
}

/// The records that hold something, comments included.
pub(super) fn rows(sample: &[u8], delimiter: u8) -> impl Iterator<Item = Row<'_>> + Clone {
    let mut at = 0;
    let records = std::iter::from_fn(move || {
        let rest = sample.get(at..)?;
        let text = &rest[..record_end(rest, delimiter).unwrap_or(rest.len())];
        let row = Row { at, text, delimiter };
        at = row.end();
        Some(row)
    });
    records.filter(|row| {
        Fields::new(row.text, row.delimiter)
            .any(|field| field.map_or(true, |field| !field.raw.is_empty()))
    })
}

/// The rows that settle the layout.
pub(super) fn first_rows(sample: &[u8], delimiter: u8) -> Vec<Row<'_>> {
    rows(sample, delimiter).filter(|row| !is_marked(row.text)).take(LAYOUT_ROWS).collect()
}

/// The commonest width, and how many rows have it. Of equals, the first seen.
pub(super) fn usual_width(rows: &[Row]) -> (usize, usize) {
    let widths: Vec<_> = rows.iter().map(Row::width).collect();
    let counted = widths
        .iter()
        .rev()
        .map(|width| (*width, widths.iter().filter(|&other| other == width).count()));
    counted.max_by_key(|&(_, count)| count).unwrap_or_default()
}

pub(super) fn is_number(field: &[u8]) -> bool {
    field.iter().any(u8::is_ascii_digit) && float(field).is_some()
}

/// The delimiter of a table in `format`, which is `EdgeList` if neither name nor user says more.
pub(super) fn delimiter(sample: &[u8], format: Format) -> u8 {
    let candidates: &[u8] = if format == Format::Csv { b";,\t|" } else { b"\t;|," };
    let scored =
        candidates.iter().rev().filter(|&&byte| sample.contains(&byte)).filter_map(|&delimiter| {
            let mut rows = first_rows(sample, delimiter);
            let all = rows.len();
            rows.retain(|row| row.fields().nth(1).is_some());
            (2 * rows.len() >= all).then(|| (delimiter, usual_width(&rows).1))
        });
    match scored.max_by_key(|&(_, agreeing)| agreeing) {
        Some((b'\t', _)) if format != Format::Tsv && is_aligned_numbers(sample) => BLANKS,
        Some((delimiter @ (b',' | b';' | b'|'), _))
            if format != Format::Csv && is_inside_words(sample, delimiter) =>
        {
            BLANKS
        }
        Some((delimiter, _)) => delimiter,
        None => BLANKS,
    }
}

/// Whether tabs merely space out columns of numbers, perhaps along with spaces.
fn is_aligned_numbers(sample: &[u8]) -> bool {
    let rows = first_rows(sample, BLANKS);
    usual_width(&rows).1 == rows.len()
        && rows
            .iter()
            .skip(usize::from(rows.len() > 1))
            .all(|row| row.fields().all(|field| is_number(field.raw)))
}

/// Whether `mark` is part of the fields, as in `1 2 0,5` or `gi|12 gi|34`.
fn is_inside_words(sample: &[u8], mark: u8) -> bool {
    let rows = first_rows(sample, BLANKS);
    let is_inner = |word: &[u8]| word.len() > 2 && word[1..word.len() - 1].contains(&mark);
    rows.iter().all(|row| {
        let mut marked = words(row.text).enumerate().filter(|(_, word)| word.contains(&mark));
        row.width() >= 2
            && (words(row.text).take(2).all(is_inner)
                && row.fields().all(|field| !field.raw.contains(&b'"'))
                || marked
                    .all(|(index, word)| index >= 2 && (is_number(word) || word.starts_with(b"{"))))
    })
}

/// Whether a row with a comment mark has one on its second field too, as in `#rust,#go`.
pub(super) fn looks_like_tags(row: &Row) -> bool {
    (0..2).all(|index| matches!(row.field(index), [b'#', next, ..] if next.is_ascii_alphanumeric()))
}
