//! Steps through the rows of Python's tables, and chooses the columns of each as it comes to it.

use crate::call::Caller;
use crate::cells::Column;
use crate::choice::{Head, Kind};
use crate::input::Chunk;
use kwalk::unstable::typed::{Flaw, Value};
use kwalk::unstable::{Choice, KeptColumn, ReadOptions, Side, TableLayout};
use kwalk::{ColumnKind, Error, ErrorKind, Result, Scalar};
use pyo3::prelude::*;
use pyo3::types::PyIterator;
use std::sync::Arc;

/// A row of the chosen columns: the id or the source, any destination or label, any weight,
/// the kept columns, and any side or direction.
pub struct Cursor<'a> {
    /// What the rows are, for messages.
    name: &'static str,
    kind: Kind,
    pub options: ReadOptions,
    pub caller: &'a Caller,
    tables: Arc<Py<PyIterator>>,
    /// Those of the current table.
    chunks: Option<Arc<Py<PyIterator>>>,
    /// That of the current table.
    pub choice: Option<Choice>,
    /// That of the first table whose columns were chosen.
    pub first_layout: Option<TableLayout>,
    /// The columns that the graph keeps, once they are known, and where each is in `chunk`.
    pub kept: Option<Vec<(String, ColumnKind)>>,
    kept_places: Vec<Option<usize>>,
    pub chunk: Chunk,
    /// The position in `chunk` of the row after the current one.
    next_row: usize,
    rows_before_chunk: u64,
}

impl<'a> Cursor<'a> {
    pub fn new(
        name: &'static str,
        kind: Kind,
        options: ReadOptions,
        tables: Arc<Py<PyIterator>>,
        caller: &'a Caller,
    ) -> Self {
        Self {
            name,
            kind,
            options,
            caller,
            tables,
            chunks: None,
            choice: None,
            first_layout: None,
            kept: None,
            kept_places: Vec::new(),
            chunk: Chunk::default(),
            next_row: 0,
            rows_before_chunk: 0,
        }
    }

    /// Fetches the chunk of the next row, if there is one, without moving to that row.
    pub fn has_next(&mut self) -> Result<bool> {
        while self.next_row >= self.chunk.row_count {
            self.rows_before_chunk += std::mem::take(&mut self.chunk).row_count as u64;
            self.next_row = 0;
            match self.next_chunk()? {
                Some(chunk) => {
                    self.chunk = chunk;
                    self.place_kept_columns()?;
                }
                None if self.open_next_table()? => {}
                None => return Ok(false),
            }
        }
        Ok(true)
    }

    pub fn advance(&mut self) -> Result<bool> {
        let has_next = self.has_next()?;
        self.next_row += usize::from(has_next);
        Ok(has_next)
    }

    pub fn cell(&self, column: usize) -> Value<'_> {
        self.chunk.columns[column].get(self.next_row - 1)
    }

    /// The last of the chosen columns.
    pub fn last_cell(&self) -> Value<'_> {
        self.cell(self.chunk.columns.len() - 1)
    }

    /// The row's values for the columns that the graph keeps.
    pub fn values(&self) -> Result<Vec<Scalar<'static>>> {
        let value = |((name, kind), place): (&(String, ColumnKind), &Option<usize>)| {
            let cell = place.map_or(Value::Null, |place| self.cell(place));
            let value = cell.scalar().and_then(|value| fitted(value, *kind));
            value.map_err(|flaw| self.refusal(&format!("value of {name:?}"), flaw))
        };
        self.kept.iter().flatten().zip(&self.kept_places).map(value).collect()
    }

    /// The first chunk settles the columns and their kinds, unless the graph has.
    fn place_kept_columns(&mut self) -> Result<()> {
        let Some(choice) = self.choice.as_ref().filter(|_| self.chunk.row_count > 0) else {
            return Ok(());
        };
        let first = 1
            + usize::from(self.kind != Kind::Vertices)
            + usize::from(choice.layout.weight.is_some());
        let settled = |(mut column, cells): (KeptColumn, &Column)| {
            column.admit(cells.kind());
            for row in (0..self.chunk.row_count).take_while(|_| cells.kind().is_none()) {
                column.admit(cells.get(row).scalar().ok().and_then(|value| value.kind()));
            }
            (column.name, column.kind.unwrap_or(ColumnKind::String))
        };
        let own = choice.kept.iter().cloned().zip(self.chunk.columns.iter().skip(first));
        let kept = self.kept.get_or_insert_with(|| own.map(settled).collect());
        let place = |(name, _): &(String, _)| {
            choice.kept.iter().position(|it| it.name.eq_ignore_ascii_case(name))
        };
        self.kept_places = kept.iter().map(|column| Some(first + place(column)?)).collect();
        match (first..)
            .zip(&choice.kept)
            .find(|(place, _)| !self.kept_places.contains(&Some(*place)))
        {
            Some((_, extra)) => Err(Error::new(
                ErrorKind::Input,
                format!("the first table has no column {:?}", extra.name),
            )
            .at(self.name)),
            None => Ok(()),
        }
    }

    /// The error for a flaw in the current row.
    #[cold]
    pub fn refusal(&self, what: &str, flaw: Flaw) -> Error {
        let (name, row) = (self.name, self.rows_before_chunk + self.next_row as u64 - 1);
        let message = format!("{name}, row {row} (from 0): the {what} {}", flaw.cause);
        flaw.remedy.into_iter().fold(Error::new(ErrorKind::Input, message), Error::with_remedy)
    }

    fn next_chunk(&self) -> Result<Option<Chunk>> {
        let Some(chunks) = self.chunks.clone() else { return Ok(None) };
        self.caller.ask(move |py| match chunks.bind(py).clone().next() {
            Some(chunk) => Ok(Some(chunk?.cast::<Chunk>()?.get().clone())),
            None => Ok(None),
        })
    }

    fn open_next_table(&mut self) -> Result<bool> {
        self.chunks = None;
        let tables = self.tables.clone();
        let next = self.caller.ask(move |py| {
            let table = tables.bind(py).clone().next().transpose()?;
            table.map(|table| Ok((Head::of(&table)?, table.unbind()))).transpose()
        })?;
        let Some((head, table)) = next else { return Ok(false) };
        if head.is_empty() {
            return Ok(true);
        }
        let first = self.first_layout.as_ref().filter(|_| self.kind == Kind::Edges);
        let choice = head.choose(self.kind, &self.options, first).map_err(|it| it.at(self.name))?;
        let is_undirected = |choice: &Choice| choice.directed == Some(false);
        if self.choice.as_ref().is_some_and(|it| is_undirected(it) != is_undirected(&choice)) {
            let message = "the tables differ in whether their edges have a direction";
            return Err(Error::new(ErrorKind::Input, message).at(self.name));
        }
        if self.first_layout.is_none() && head.is_chosen(&self.options) {
            self.first_layout = Some(choice.layout.clone());
            choice.notices.iter().for_each(|notice| self.caller.tell(notice.clone()));
        }
        let layout = &choice.layout;
        let second = (self.kind != Kind::Vertices).then_some(layout.destination);
        let last = if let Some(Side::Column(side)) = choice.side {
            Some(side)
        } else {
            choice.direction_column
        };
        let kept = choice.kept.iter().map(|column| column.position);
        let positions = Vec::from_iter(
            [Some(layout.source), second, layout.weight]
                .into_iter()
                .flatten()
                .chain(kept)
                .chain(last),
        );
        self.chunks = Some(Arc::new(self.caller.ask(move |py| {
            Ok(table.bind(py).call_method1("chunks", (positions,))?.try_iter()?.unbind())
        })?));
        self.choice = Some(choice);
        Ok(true)
    }
}

/// The `value` as a column of `kind` holds it. As in a file, a time may be written as text.
fn fitted(value: Scalar<'_>, kind: ColumnKind) -> Result<Scalar<'static>, Flaw> {
    let converted = match &value {
        _ if value.to_raw(kind).is_some() => return Ok(value.into_owned()),
        _ if kind == ColumnKind::String => Some(value.to_string().into()),
        Scalar::String(text) => Scalar::from_iso(text),
        &Scalar::Float(number) if number.fract() == 0.0 && number.abs() < 2f64.powi(53) => {
            Some(Scalar::Integer(number as i128))
        }
        _ => None,
    };
    converted.filter(|value| value.to_raw(kind).is_some()).ok_or_else(|| {
        let advice = "an import takes a column's type after its name, as in \"zip:string\"";
        Flaw::new(
            format!("is {:.40}, but the column has {kind} values", value.to_string()),
            Some(advice.into()),
        )
    })
}
