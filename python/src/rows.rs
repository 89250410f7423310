//! Turns the rows of a table into edges and vertices, or says which row is wrong.

use crate::call::Caller;
use crate::choice::Kind;
use crate::cursor::Cursor;
use crate::ids::Ids;
use kwalk::unstable::typed::{Flaw, Value, is_two_way};
use kwalk::unstable::{ReadOptions, Side, TableLayout, WeightUse};
use kwalk::{ColumnKind, Edge, Id, Keep, Notice, Result, Scalar};
use pyo3::prelude::*;
use pyo3::types::PyIterator;
use std::sync::{Arc, Once};

/// How all the tables of one import or update are read.
pub struct Reading {
    options: ReadOptions,
    ids: Ids,
    /// The graph has a direction, so a table that has none needs each edge both ways.
    is_directed: bool,
    missing_weights_told: Once,
}

/// The rows of the tables that a Python iterator yields.
pub struct Rows<'a> {
    cursor: Cursor<'a>,
    reading: &'a Reading,
    /// For each column of ids, whether its first cell was a string.
    text_columns: [Option<bool>; 2],
}

/// What the first rows of edges tell of the graph.
#[derive(Default)]
pub struct Start {
    pub layout: Option<TableLayout>,
    pub directed: Option<bool>,
    pub narrow_weight_bits: Option<u8>,
}

type Tables = Arc<Py<PyIterator>>;

impl Reading {
    pub fn new(options: ReadOptions, is_directed: bool) -> Self {
        Self {
            ids: Ids::new(options.ids, options.is_update),
            options,
            is_directed,
            missing_weights_told: Once::new(),
        }
    }

    /// The rows of `tables` of edges, which messages call `name`.
    pub fn edges<'a>(
        &'a self,
        name: &'static str,
        weights: WeightUse,
        tables: Tables,
        caller: &'a Caller,
    ) -> Rows<'a> {
        // Only rows that are added bring their columns.
        let keep =
            if weights == WeightUse::Unknown { self.options.keep.clone() } else { Keep::default() };
        let options = ReadOptions { weights, keep, ..self.options.clone() };
        let cursor = Cursor::new(name, Kind::Edges, options, tables, caller);
        Rows { cursor, reading: self, text_columns: [None; 2] }
    }

    /// The rows of `tables` that start with a vertex.
    pub fn list<'a>(
        &'a self,
        name: &'static str,
        kind: Kind,
        tables: Tables,
        caller: &'a Caller,
    ) -> Rows<'a> {
        // Of two columns, the ids may be taken for being first: setting values removes nothing.
        let is_update = self.options.is_update && kind != Kind::Values;
        let options = ReadOptions { columns: None, is_update, ..self.options.clone() };
        let cursor = Cursor::new(name, kind, options, tables, caller);
        Rows { cursor, reading: self, text_columns: [None; 2] }
    }
}

impl<'a> Rows<'a> {
    /// Lets a list of vertices name its ids as the `edges` name their ends.
    pub fn beside(mut self, edges: Option<&TableLayout>) -> Self {
        let options = &mut self.cursor.options;
        let unnamed =
            || (options.bipartite == Some(true)).then(|| ["src", "dst"].map(String::from));
        options.sides = edges.map_or_else(unnamed, |layout| layout.sides(options.bipartite));
        options.remembered = edges.cloned();
        self
    }

    /// The columns that the rows have values for: `known` ones, or else those of the first chunk.
    pub fn kept(
        &mut self,
        known: Option<Vec<(String, ColumnKind)>>,
    ) -> Result<Vec<(String, ColumnKind)>> {
        self.cursor.kept = known;
        self.cursor.has_next()?;
        Ok(self.cursor.kept.clone().unwrap_or_default())
    }

    /// Looks at the first chunk of edges. No row must have been read.
    pub fn start(&mut self) -> Result<Start> {
        if !self.cursor.has_next()? {
            return Ok(Start::default());
        }
        let Cursor { chunk, choice, first_layout, .. } = &self.cursor;
        let weights = chunk.columns.get(2).filter(|_| self.is_weighted());
        let cells = weights.into_iter().flat_map(|it| (0..chunk.row_count).map(|row| it.get(row)));
        let bits =
            |cell| if let Value::Float(_, width) = cell { width.narrow_bits() } else { None };
        Ok(Start {
            layout: first_layout.clone(),
            directed: choice.as_ref().and_then(|choice| choice.directed),
            narrow_weight_bits: cells.filter_map(bits).min(),
        })
    }

    /// Whether the first chunk has a float among its values. No row must have been read.
    pub fn starts_with_floats(&mut self) -> Result<bool> {
        self.cursor.has_next()?;
        let chunk = &self.cursor.chunk;
        let is_float =
            |row| matches!(chunk.columns[1].get(row), Value::Float(..) | Value::Decimal(_));
        Ok((0..chunk.row_count).any(is_float))
    }

    pub fn edges(self) -> impl Iterator<Item = Result<Edge<'a>>> + Send {
        let rest = |rows: &Self| {
            Ok((rows.is_weighted().then(|| rows.weight()).transpose()?, rows.cursor.values()?))
        };
        self.arcs(rest).map(|edge| {
            Ok(match edge? {
                (source, target, (Some(weight), values)) => {
                    Edge::from((source, target, weight)).with(values)
                }
                (source, target, (None, values)) => Edge::from((source, target)).with(values),
            })
        })
    }

    /// The edges, whatever their weights are.
    pub fn ends(self) -> impl Iterator<Item = (Id<'a>, Id<'a>)> + Send {
        let caller = self.cursor.caller;
        until_failure(self.arcs(|_| Ok(())), caller).map(|(source, target, ())| (source, target))
    }

    pub fn weights(self) -> impl Iterator<Item = (Id<'a>, Id<'a>, f64)> + Send {
        let caller = self.cursor.caller;
        until_failure(self.arcs(Self::weight), caller)
    }

    pub fn vertices(self) -> impl Iterator<Item = Id<'a>> + Send {
        self.by_id(|_| Ok(())).map(|(id, ())| id)
    }

    pub fn vertex_rows(self) -> impl Iterator<Item = (Id<'a>, Vec<Scalar<'a>>)> + Send {
        self.by_id(|cursor| cursor.values())
    }

    pub fn labels(self) -> impl Iterator<Item = (Id<'a>, String)> + Send {
        self.by_id(|cursor| {
            cursor.cell(1).label().map(Into::into).map_err(|flaw| cursor.refusal("label", flaw))
        })
    }

    pub fn floats(self) -> impl Iterator<Item = (Id<'a>, f64)> + Send {
        self.by_id(|cursor| {
            let value = match cursor.cell(1) {
                Value::Null => Err(Flaw::missing()),
                cell => cell.weight(),
            };
            value.map_err(|flaw| cursor.refusal("value", Flaw { remedy: None, ..flaw }))
        })
    }

    pub fn integers<T: TryFrom<i128>>(self) -> impl Iterator<Item = (Id<'a>, T)> + Send {
        self.by_id(|cursor| {
            let narrowed = |value| {
                T::try_from(value).map_err(|_| Flaw::new(format!("{value} is out of range"), None))
            };
            let value = cursor.cell(1).integer().and_then(narrowed);
            value.map_err(|flaw| cursor.refusal("value", Flaw { remedy: None, ..flaw }))
        })
    }

    /// Each edge with what `rest` reads of its row, and the way back if the graph needs it.
    fn arcs<T: Clone + Send + 'a>(
        mut self,
        rest: fn(&Self) -> Result<T>,
    ) -> impl Iterator<Item = Result<(Id<'a>, Id<'a>, T)>> + Send {
        let mut way_back = None;
        let mut next = move || {
            if way_back.is_some() || !self.advance(2)? {
                return Ok(way_back.take());
            }
            let (source, target) = (self.id(0, "source id")?, self.id(1, "destination id")?);
            let rest = rest(&self)?;
            if self.needs_way_back()? && source != target {
                way_back = Some((target.clone(), source.clone(), rest.clone()));
            }
            Ok(Some((source, target, rest)))
        };
        std::iter::from_fn(move || next().transpose())
    }

    /// Each id with what `rest` reads of its row.
    fn by_id<T>(
        mut self,
        rest: fn(&Cursor<'_>) -> Result<T>,
    ) -> impl Iterator<Item = (Id<'a>, T)> + Send {
        let caller = self.cursor.caller;
        let mut next = move || {
            if !self.advance(1)? {
                return Ok(None);
            }
            let rest = rest(&self.cursor)?;
            Ok(Some((self.vertex()?, rest)))
        };
        until_failure(std::iter::from_fn(move || next().transpose()), caller)
    }

    /// In a bipartite graph it is written `side:id`, unless the table gives its side.
    fn vertex(&mut self) -> Result<Id<'a>> {
        let cursor = &self.cursor;
        let text = |cell: Value<'_>, what| {
            cell.text_id().map(String::from).map_err(|flaw| cursor.refusal(what, flaw))
        };
        let side = match cursor.choice.as_ref().and_then(|choice| choice.side.as_ref()) {
            _ if cursor.options.sides.is_none() => return self.id(0, "id"),
            None => return text(cursor.cell(0), "id").map(Id::from),
            Some(Side::Named(side)) => side.clone(),
            Some(Side::Column(_)) => text(cursor.last_cell(), "side")?,
        };
        Ok(format!("{side}:{}", text(cursor.cell(0), "id")?).into())
    }

    fn advance(&mut self, id_columns: usize) -> Result<bool> {
        let has_row = self.cursor.advance()?;
        if has_row {
            self.reading.ids.settle(&self.cursor.chunk, id_columns, self.cursor.caller);
        }
        Ok(has_row)
    }

    fn id(&mut self, column: usize, what: &str) -> Result<Id<'a>> {
        let (cursor, is_text) = (&self.cursor, &mut self.text_columns[column]);
        let id = self.reading.ids.read(cursor.cell(column), is_text, cursor.caller);
        id.map_err(|flaw| cursor.refusal(what, flaw))
    }

    fn needs_way_back(&self) -> Result<bool> {
        let cursor = &self.cursor;
        let Some(directed) = cursor.choice.as_ref().and_then(|it| it.directed) else {
            return Ok(false);
        };
        let cell = cursor.last_cell();
        let is_two_way =
            is_two_way(&cell, directed).map_err(|flaw| cursor.refusal("edge", flaw))?;
        Ok(is_two_way || (self.reading.is_directed && !directed))
    }

    fn is_weighted(&self) -> bool {
        self.cursor.choice.as_ref().is_some_and(|choice| choice.layout.weight.is_some())
    }

    fn weight(&self) -> Result<f64> {
        let may_miss = self.cursor.choice.as_ref().is_some_and(|it| it.allows_missing_weights);
        let weight = match self.is_weighted().then(|| self.cursor.cell(2).weight()) {
            Some(Ok(weight)) if weight.is_nan() && !may_miss => Err(Flaw::missing()),
            Some(weight) => weight,
            None => Err(Flaw::missing()),
        };
        if weight.as_ref().is_ok_and(|weight| weight.is_nan()) {
            let message = "some edges have no weight, so work that uses weights is refused";
            let tell = || self.cursor.caller.tell(Notice::warning(message));
            self.reading.missing_weights_told.call_once(tell);
        }
        weight.map_err(|flaw| self.cursor.refusal("weight", flaw))
    }
}

/// The engine takes most records from iterators that cannot fail, so a failure cancels it instead.
pub fn until_failure<T>(
    records: impl Iterator<Item = Result<T>> + Send,
    caller: &Caller,
) -> impl Iterator<Item = T> + Send {
    records.map_while(move |record| record.map_err(|error| caller.fail(error)).ok())
}
