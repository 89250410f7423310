//! Delimited text: one edge, vertex or label per record.

mod comments;
mod doubts;
mod fields;
mod header;
mod layout;
mod plain;
mod sample;
mod sniff;

pub(crate) use plain::PlainLines;
pub(crate) use sniff::open;

use super::cells::Cells;
use super::files::Role;
use super::grammar::{Cut, Fault, Grammar, Place, Tally, is_marked, is_tag, shown};
use super::number::{DecimalMark, Token, classify};
use super::rows::{Picked, RowRules};
use super::sink::Sink;
use fields::{BLANKS, Field, Fields, record_end};
use kwalk_buffer::{Remedy, Setting};
use std::ops::RangeInclusive;

struct Delimited {
    delimiter: u8,
    rules: RowRules,
    /// How many fields a record may have, empty ones at its end aside.
    widths: RangeInclusive<usize>,
    has_header: bool,
    /// The header's text, which files joined end to end repeat.
    header: Option<Vec<u8>>,
    /// The second number of a first row that could be `VERTICES EDGES`.
    declared_edges: Option<u64>,
    null_like: doubts::NullLike,
    /// That of each kept column.
    decimal_marks: Vec<DecimalMark>,
    /// Whether the user said that the file is CSV, whose quoted fields may hold anything.
    believes_quotes: bool,
}

impl Delimited {
    fn plain_lines(&self) -> Option<PlainLines> {
        let [Some(0), Some(1), None | Some(2), None] = self.rules.columns else { return None };
        let weighted = self.rules.weighted;
        let applies = self.rules.role == Role::Edges
            && self.rules.constants.iter().all(Option::is_none)
            && self.widths.contains(&(2 + usize::from(weighted)))
            && (!weighted || self.rules.decimal_mark == DecimalMark::Point);
        let separators = if self.delimiter == BLANKS { *b" \t" } else { [self.delimiter; 2] };
        applies.then_some(PlainLines { separators, weighted, bounds: (0, u64::MAX) })
    }

    /// Whether a record that starts with a comment mark is a full row, such as `#rust,2,3`.
    #[cold]
    fn is_marked_data(&self, record: &[u8], has_text_ids: bool) -> bool {
        let Ok(Some([first, second, ..])) = self.pick(record) else { return false };
        let is_tag = is_tag(record);
        let marks_an_id = self.rules.columns[..2].contains(&Some(0));
        if has_text_ids {
            let is_full = match *self.widths.end() {
                usize::MAX if !self.has_header => {
                    fields::width(record, self.delimiter) == *self.widths.start()
                }
                _ => true,
            };
            return is_full
                && (is_tag || (self.has_header && !marks_an_id && self.delimiter != BLANKS));
        }
        let ids = [first, second].into_iter().zip(self.rules.columns);
        let mut ids = ids.filter(|&(_, column)| column != Some(0));
        let could_be_row = match marks_an_id {
            true => is_tag && self.has_header && self.rules.role == Role::Edges,
            false => is_tag || self.delimiter != BLANKS,
        };
        could_be_row && ids.all(|(id, _)| matches!(classify(id.raw), Token::Integer(_)))
    }

    /// The chosen fields, or nothing for a record of empty fields.
    #[inline]
    fn pick<'a>(&'a self, record: &'a [u8]) -> Result<Option<Picked<Field<'a>>>, Fault> {
        let mut picked =
            [0, 1, 2, 3].map(|slot| Field { raw: self.rules.constant(slot), quoted: false });
        let (mut count, mut filled_count) = (0, 0);
        for field in Fields::new(record, self.delimiter) {
            let field = field?;
            for (slot, index) in picked.iter_mut().zip(self.rules.columns) {
                if index == Some(count) {
                    *slot = field;
                }
            }
            count += 1;
            filled_count = if field.raw.is_empty() { filled_count } else { count };
        }
        if filled_count > 0 && (count < *self.widths.start() || filled_count > *self.widths.end()) {
            return Err(self.wrong_width(record, count));
        }
        Ok((filled_count > 0).then_some(picked))
    }

    #[cold]
    fn wrong_width(&self, record: &[u8], count: usize) -> Fault {
        let (expected, text) = (self.widths.start(), shown(record.trim_ascii()));
        let fault = Fault::from(format!("expected {expected} fields but found {count} in {text}"));
        if self.declared_edges.is_some() {
            let advice = "if the first row counts the vertices and the edges, use {}";
            return fault.with_remedy(Remedy::new(advice, [Setting::flag("header", true)]));
        }
        if self.delimiter != BLANKS || self.rules.role != Role::Edges {
            return fault;
        }
        let advice = "if lines list neighbours, use {} (or metis, or webgraph)";
        fault.with_remedy(Remedy::new(advice, [Setting::word("format", "adjacency")]))
    }

    #[inline]
    fn parse_record(&self, record: &[u8], sink: &mut Sink) -> Result<(), Fault> {
        let record = record.strip_prefix("\u{feff}".as_bytes()).unwrap_or(record);
        if is_marked(record) {
            if !self.is_marked_data(record, sink.shape.text_ids) {
                return Ok(());
            }
            sink.tally.marked_records += u64::from(!(self.has_header && is_tag(record)));
        }
        let Some([first, second, weight, direction]) = self.pick(record)? else { return Ok(()) };
        if self.header.as_deref() == Some(record.trim_ascii()) {
            if !sink.shape.text_ids || *self.widths.start() > 2 {
                return Ok(());
            }
            sink.tally.header_lookalikes += 1;
        }
        self.check_id(first, sink)?;
        if self.rules.role == Role::Edges {
            self.check_id(second, sink)?;
        }
        let picked = [&first.text(), &second.text(), weight.raw, direction.raw];
        self.rules.push(picked, |cells| self.push_kept(record, cells), sink)
    }

    #[inline]
    fn push_kept(&self, record: &[u8], cells: &mut Cells) -> Result<(), Fault> {
        let (mut fields, mut passed) = (Fields::new(record, self.delimiter), 0);
        for (at, (place, &mark)) in self.rules.kept.iter().zip(&self.decimal_marks).enumerate() {
            let field = match place {
                Ok(column) => {
                    fields.nth(column - std::mem::replace(&mut passed, column + 1)).transpose()?
                }
                Err(constant) => Some(Field { raw: constant.as_bytes(), quoted: false }),
            };
            let field = field.unwrap_or_default();
            cells.push_text(at, &field.unquoted(usize::MAX), field.quoting(), mark)?;
        }
        Ok(())
    }
}

impl Grammar for Delimited {
    fn cut(&self, data: &[u8]) -> Option<Cut> {
        let Some(quote) = memchr::memchr(b'"', data) else { return Cut::after_last_line(data) };
        let mut end = Cut::after_last_line(&data[..quote]).map_or(0, |cut| cut.end);
        while let Some(length) = record_end(&data[end..], self.delimiter) {
            end += length + 1;
        }
        (end > 0).then(|| Cut::at(end))
    }

    fn parse(&self, data: &[u8], place: &mut Place, sink: &mut Sink) -> Result<(), Fault> {
        let plain_lines = self.plain_lines().filter(|_| sink.cells[0].vectors.is_empty());
        loop {
            if let Some(plain_lines) = &plain_lines {
                plain_lines.parse(data, place, sink);
            }
            if place.at >= data.len() || sink.is_full() {
                return Ok(());
            }
            let rest = &data[place.at..];
            let record = &rest[..record_end(rest, self.delimiter).unwrap_or(rest.len())];
            let inner_lines = record.iter().filter(|&&byte| byte == b'\n').count() as u64;
            if inner_lines > 0 {
                self.check_quoted_lines(record, sink)?;
            }
            self.parse_record(record, sink)?;
            place.at += record.len() + 1;
            place.line += 1 + inner_lines;
        }
    }

    fn check(&self, tally: &Tally) -> Result<(), Fault> {
        match self.declared_edges.filter(|&edges| Some(edges) == tally.edges.checked_sub(1)) {
            Some(edges) => Err(Fault::from(format!(
                "the first row could be a header that counts the vertices and the {edges} edges below, or an edge"
            ))
            .with_remedy(doubts::header_remedy())),
            None => Ok(()),
        }
    }
}
