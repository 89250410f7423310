//! Tables in which every line names its own cells. The keys of the first lines are the columns.

mod json;
mod networkx;

pub(crate) use json::{JsonLines, unescape};
pub(crate) use networkx::NetworkxEdges;

use super::cells::{Cells, Quoting, kind_of};
use super::columns::{self, Meaning, Name};
use super::counted::header_line;
use super::detect::{Context, Opened};
use super::files::{Role, Source};
use super::grammar::{Facts, Fault, Grammar, Place, each_line, lines, shown};
use super::number::{DecimalMark, IdLook, IdVotes};
use super::rows::{Picked, RowRules};
use super::sink::Sink;
use super::stream::Stream;
use super::{ColumnRef, Preview, WeightUse};
use kwalk_buffer::{Remedy, Result, Setting};
use std::borrow::Cow;
use std::marker::PhantomData;

/// How a line spells its keys and values.
pub(crate) trait Syntax: Send + Sync + 'static {
    fn is_comment(line: &[u8]) -> bool;

    /// Calls `visit` with each key, and each value as it is written.
    fn members<'a>(line: &'a [u8], visit: impl FnMut(&[u8], &'a [u8])) -> Result<(), Fault>;

    /// A string's text, or a number's digits.
    fn text(value: &[u8]) -> Result<Cow<'_, [u8]>, Fault>;

    /// A value for a kept column. A list or an object is kept as it is written.
    fn cell(value: &[u8]) -> Result<(Cow<'_, [u8]>, Quoting), Fault>;
}

struct Keyed<S> {
    rules: RowRules,
    keys: Picked<Option<String>>,
    /// The keys of the first lines, if a later line could bring a weight that these did not show.
    seen_keys: Option<Vec<String>>,
    /// The key of each kept column.
    kept_keys: Vec<String>,
    /// The keys of the first lines, if all are to be kept.
    all_keys: Option<Vec<String>>,
    syntax: PhantomData<S>,
}

pub(crate) fn open<S: Syntax>(
    stream: &mut Stream,
    source: &Source,
    context: &Context,
) -> Result<Opened> {
    if header_line(stream, S::is_comment)?.is_empty() {
        return Ok(Opened::empty(source.role));
    }
    let place = format!("{}, line {}", stream.name, stream.line);
    let (sample, is_whole) = stream.sample()?;
    let records = lines(sample).filter(|line| !line.is_empty() && !S::is_comment(line));
    let mut preview = preview::<S>(records.clone()).map_err(|fault| fault.at(&place))?;
    let has = |key| preview.names.iter().any(|name| name == key);
    if has("nodes") && (has("links") || has("edges")) {
        return Err(super::foreign::json_document().at(&place));
    }
    // A key that the user names may first appear further on.
    let keep = if source.role == Role::Edges {
        &context.options.keep
    } else {
        &context.options.keep_vertex
    };
    let kept =
        keep.columns.iter().filter(|it| it.is_required).map(|it| ColumnRef::Name(it.name.clone()));
    for wanted in &Vec::from_iter(
        context.options.columns.iter().flat_map(|wanted| wanted.weight.clone()).chain(kept),
    ) {
        if let ColumnRef::Name(name) = wanted
            && !is_whole
            && columns::position(wanted, &preview.names).is_none()
            && !source.partition.iter().any(|(key, _)| key.eq_ignore_ascii_case(name))
        {
            preview.names.push(name.clone());
        }
    }
    let (rules, mut choice) =
        RowRules::choose(preview, source, context).map_err(|error| error.at(&place))?;
    let kept_keys =
        Vec::from_iter(choice.kept.iter().map(|it| choice.layout.names[it.position].clone()));
    for (column, key) in choice.kept.iter_mut().zip(&kept_keys) {
        let mut cells = Vec::new();
        for line in records.clone() {
            S::members(line, |own, value| {
                cells.extend((own == key.as_bytes()).then(|| S::cell(value).ok()).flatten())
            })
            .ok();
        }
        column.admit(kind_of(
            cells.iter().map(|(text, quoting)| (&**text, *quoting)),
            DecimalMark::Point,
        ));
    }
    let layout = &choice.layout;
    let may_gain_weights = source.role == Role::Edges
        && !(is_whole || rules.weighted || layout.is_given || !keep.is_empty())
        && context.options.weights != WeightUse::Unused;
    let grammar = Keyed::<S> {
        keys: rules.columns.map(|column| Some(layout.names[column?].clone())),
        seen_keys: may_gain_weights.then(|| layout.names.clone()),
        kept_keys,
        all_keys: keep.is_all.then(|| layout.names.clone()),
        rules,
        syntax: PhantomData,
    };
    let facts = Facts { ids: grammar.id_look(records), ..Facts::of_table(source.role, &choice) };
    Ok(Opened::records(grammar, facts))
}

/// Fails only if the first record is broken. Any other is reported later, with its line.
fn preview<'a, S: Syntax>(
    records: impl Iterator<Item = &'a [u8]> + Clone,
) -> Result<Preview, Fault> {
    let mut names = Vec::<String>::new();
    for (index, line) in records.clone().enumerate() {
        let parsed = S::members(line, |key, _| {
            let key = String::from_utf8_lossy(key);
            if !names.iter().any(|name| *name == key) {
                names.push(key.into_owned());
            }
        });
        parsed.or_else(|fault| if index == 0 { Err(fault) } else { Ok(()) })?;
    }
    let row = |line| {
        let mut row = vec![String::new(); names.len()];
        let parsed = S::members(line, |key, value| {
            if let Some(column) = names.iter().position(|name| name.as_bytes() == key) {
                row[column] =
                    String::from_utf8_lossy(&S::text(value).unwrap_or(value.into())).into();
            }
        });
        parsed.ok().map(|()| row)
    };
    let rows = records.filter_map(row).take(Preview::row_count(names.len())).collect();
    Ok(Preview { names, rows })
}

impl<S: Syntax> Keyed<S> {
    fn pick<'a>(&self, line: &'a [u8]) -> Result<Picked<Option<&'a [u8]>>, Fault> {
        let (mut values, mut late_key) = ([None; 4], None);
        S::members(line, |key, value| {
            for (slot, wanted) in values.iter_mut().zip(&self.keys) {
                if wanted.as_ref().is_some_and(|wanted| wanted.as_bytes() == key) {
                    *slot = Some(value);
                }
            }
            if self.is_late_weight(key) {
                late_key = Some(String::from_utf8_lossy(key).into_owned());
            }
        })?;
        if let Some(key) = late_key {
            let cause = format!(
                "this edge has the key {}, but the first ones do not",
                shown(key.as_bytes())
            );
            let ends = self.keys[..2].iter().flatten();
            let columns = [Setting::columns(ends.clone().chain([&key])), Setting::columns(ends)];
            let remedy = Remedy::new("take it as the weight with {}, or leave it with {}", columns);
            return Err(Fault::from(cause).with_remedy(remedy));
        }
        match self.keys[..2]
            .iter()
            .zip(values)
            .find(|(key, value)| key.is_some() && value.is_none())
        {
            Some((Some(key), _)) => {
                Err(format!("the key {} is missing", shown(key.as_bytes())).into())
            }
            _ => Ok(values),
        }
    }

    fn push_kept(&self, line: &[u8], cells: &mut Cells) -> Result<(), Fault> {
        let (mut values, mut late_key) = (vec![None; self.kept_keys.len()], None);
        if !values.is_empty() || self.all_keys.is_some() {
            S::members(line, |key, value| {
                self.kept_keys
                    .iter()
                    .position(|it| it.as_bytes() == key)
                    .inspect(|&at| values[at] = Some(value));
                if self
                    .all_keys
                    .as_ref()
                    .is_some_and(|all| all.iter().all(|it| it.as_bytes() != key))
                {
                    late_key = Some(String::from_utf8_lossy(key).into_owned());
                }
            })?;
        }
        if let Some(key) = late_key {
            let option = if self.rules.role == Role::Edges { "keep" } else { "keep_vertex" };
            let remedy =
                Remedy::new("keep it too with {}", [Setting::word(option, format!("all,{key}"))]);
            let cause = format!(
                "this line has the key {}, but the first ones do not",
                shown(key.as_bytes())
            );
            return Err(Fault::from(cause).with_remedy(remedy));
        }
        values.into_iter().zip(&self.rules.kept).enumerate().try_for_each(|(at, (value, place))| {
            let constant = place.as_ref().err().map_or(&[][..], |it| it.as_bytes());
            let (text, quoting) = value.map_or(Ok((constant.into(), Quoting::Bare)), S::cell)?;
            cells.push_text(at, &text, quoting, DecimalMark::Point)
        })
    }

    /// Whether `key` would have been the weight, had the first lines shown it.
    fn is_late_weight(&self, key: &[u8]) -> bool {
        let Some(seen) = &self.seen_keys else { return false };
        !seen.iter().any(|seen| seen.as_bytes() == key)
            && match Name::new(&String::from_utf8_lossy(key)).meaning() {
                Meaning::Weight => true,
                Meaning::Amount | Meaning::Unknown => seen.len() == 2,
                _ => false,
            }
    }

    fn id_look<'a>(&self, records: impl Iterator<Item = &'a [u8]>) -> IdLook {
        let mut votes = [IdVotes::default(), IdVotes::default()];
        let id_columns = 1 + usize::from(self.rules.role == Role::Edges);
        for values in records.filter_map(|line| self.pick(line).ok()) {
            for (slot, votes) in votes.iter_mut().enumerate().take(id_columns) {
                // With its quotes on, any JSON string votes as a word.
                votes.add(values[slot].unwrap_or(self.rules.constant(slot)));
            }
        }
        votes[0].verdict().max(votes[1].verdict())
    }
}

impl<S: Syntax> Grammar for Keyed<S> {
    fn parse(&self, data: &[u8], place: &mut Place, sink: &mut Sink) -> Result<(), Fault> {
        each_line(data, place, sink, |line, sink| {
            if S::is_comment(line) {
                return Ok(());
            }
            let values = self.pick(line)?;
            let cell =
                |slot: usize| values[slot].map_or(Ok(self.rules.constant(slot).into()), S::text);
            self.rules.push(
                [&cell(0)?, &cell(1)?, &cell(2)?, &cell(3)?],
                |cells| self.push_kept(line, cells),
                sink,
            )
        })
    }
}
