//! Settles a table's columns, ids and decimal mark from its first rows.

use super::doubts::NullLike;
use super::fields::BLANKS;
use super::sample::{self, Row, is_number, looks_like_tags};
use super::{Delimited, doubts};
use crate::read::cells::kind_of;
use crate::read::columns::{HeaderLook, header_look};
use crate::read::detect::Context;
use crate::read::files::{Role, Source};
use crate::read::grammar::{Facts, is_marked, is_tag, shown};
use crate::read::number::{DecimalMark, IdLook, IdVotes, is_grouped};
use crate::read::rows::RowRules;
use crate::read::{Format, Preview, ReadIds};
use kwalk_buffer::{Notice, Result};

const TELLING_ROWS: usize = 8;

pub(super) struct Table<'a> {
    /// The sample, from where the data starts.
    pub data: &'a [u8],
    pub header: Option<Vec<String>>,
    /// The header's line, unless it is a comment.
    pub header_text: Option<&'a [u8]>,
    /// The first rows of data that have no comment mark.
    pub rows: &'a [Row<'a>],
    pub delimiter: u8,
}

impl Table<'_> {
    fn names(&self, role: Role) -> Vec<String> {
        self.header.clone().unwrap_or_else(|| {
            // The first row decides, so that an error names the line that departs from it.
            let first = self.rows[0].width();
            let has_gaps = first < self.rows[0].fields().count() || first < 2;
            let widest = self.rows.iter().map(Row::width).max().unwrap_or(first);
            vec![String::new(); if has_gaps && role != Role::Vertices { widest } else { first }]
        })
    }

    fn preview(&self, role: Role) -> Preview {
        let names = self.names(role);
        let cells = |row: Row| {
            let fields = row.fields().take(names.len());
            fields.map(|field| String::from_utf8_lossy(&field.text()).into_owned()).collect()
        };
        let rows = self.data_rows().filter(|row| Some(row.text.trim_ascii()) != self.header_text);
        Preview { rows: rows.take(Preview::row_count(names.len())).map(cells).collect(), names }
    }

    /// An error does not name the file.
    pub fn settle(&self, source: &Source, context: &Context) -> Result<(Delimited, Facts)> {
        let (role, options, delimiter) = (source.role, context.options, self.delimiter);
        let preview = self.preview(role);
        let width = preview.names.len();
        let (mut rules, mut choice) = RowRules::choose(preview, source, context)?;
        let decimal_marks =
            Vec::from_iter(rules.kept.iter().map(|place| self.decimal_mark(place.clone().ok())));
        for (column, &mark) in choice.kept.iter_mut().zip(&decimal_marks) {
            let rows =
                self.data_rows().filter(|row| Some(row.text.trim_ascii()) != self.header_text);
            let fields = rows.filter_map(|row| row.fields().nth(column.position));
            column.admit(kind_of(fields.map(|field| (field.raw, field.quoting())), mark));
        }
        let mut facts = Facts::of_table(role, &choice);
        facts.ids = self.id_look(&rules);
        facts.text_form = (role == Role::Edges).then_some((delimiter, self.header.is_some()));
        rules.decimal_mark = self.decimal_mark(rules.columns[2]);
        if rules.decimal_mark == DecimalMark::Comma
            && let Some(weight) =
                self.weights(rules.columns[2]).find(|field| is_grouped(field, b','))
        {
            let message =
                format!("took the comma in the weight {} as a decimal mark", shown(weight));
            facts.notes.push(Notice::warning(message));
        }
        let needed = 1 + rules.columns.iter().flatten().max().unwrap_or(&0);
        let is_loose =
            (role == Role::Vertices && !options.weighs_vertices && rules.kept.is_empty())
                || (choice.layout.is_given && delimiter == BLANKS);
        let is_known =
            |names: &Vec<String>| header_look(names, Role::Edges, None) >= HeaderLook::Likely;
        let may_be_counts = role == Role::Edges
            && self.header.is_none()
            && (options.header.is_none() && options.columns.is_none() && !options.is_update)
            && context.first_layout.is_none();
        let grammar = Delimited {
            delimiter,
            widths: if is_loose { needed..=usize::MAX } else { width..=width },
            has_header: self.header.is_some(),
            header: self
                .header_text
                .filter(|_| role == Role::Edges || self.header.as_ref().is_some_and(is_known))
                .map(<[u8]>::to_vec),
            declared_edges: doubts::declared_edges(self.rows).filter(|_| may_be_counts),
            null_like: match role {
                Role::Edges => self.null_like(&rules, facts.ids, context),
                _ => NullLike::Ids,
            },
            decimal_marks,
            believes_quotes: matches!(options.format, Format::Csv | Format::Tsv),
            rules,
        };
        Ok((grammar, facts))
    }

    pub fn data_rows(&self) -> impl Iterator<Item = Row<'_>> {
        let is_data = |row: &Row| match &self.header {
            _ if !is_marked(row.text) || looks_like_tags(row) => true,
            Some(names) => self.rows.is_empty() && is_tag(row.text) && row.width() == names.len(),
            None => false,
        };
        sample::rows(self.data, self.delimiter).filter(is_data)
    }

    fn id_look(&self, rules: &RowRules) -> IdLook {
        let look = |slot: usize| {
            let mut votes = IdVotes::default();
            for row in self.data_rows() {
                votes.add(
                    rules.columns[slot].map_or(rules.constant(slot), |column| row.field(column)),
                );
            }
            votes.verdict()
        };
        if rules.role == Role::Edges { look(0).max(look(1)) } else { look(0) }
    }

    fn null_like(&self, rules: &RowRules, ids: IdLook, context: &Context) -> NullLike {
        let ends = [0, 1].map(|slot| {
            self.data_rows().filter_map(move |row| row.fields().nth(rules.columns[slot]?))
        });
        match doubts::null_like(ends) {
            _ if ids == IdLook::Integers => NullLike::Doubtful,
            NullLike::Missing if context.options.ids != ReadIds::Auto => NullLike::Doubtful,
            verdict => verdict,
        }
    }

    fn weights(&self, column: Option<usize>) -> impl Iterator<Item = &[u8]> {
        let fields = self.data_rows().filter_map(move |row| Some(row.field(column?)));
        fields.filter(|field| !field.is_empty())
    }

    fn decimal_mark(&self, column: Option<usize>) -> DecimalMark {
        let shows = |mark| {
            self.weights(column)
                .any(|field| field.contains(&mark) && !is_grouped(field, mark) && is_number(field))
        };
        // Among many numbers with thousands marked, some would be under a thousand.
        let all_have_points = self.weights(column).count() >= TELLING_ROWS
            && self.weights(column).all(|field| field.contains(&b'.'));
        // Semicolons are what spreadsheets use where the comma marks decimals.
        if shows(b',') || (self.delimiter == b';' && !shows(b'.') && !all_have_points) {
            DecimalMark::Comma
        } else {
            DecimalMark::Point
        }
    }
}
