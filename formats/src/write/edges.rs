//! Whole graphs, written so that they import back.

use super::escape::{needs_quotes, push_float, push_integer, push_json_string};
use super::output::Buffered;
use super::table::invalid;
use super::{Cell, CellKind, Content, Target};
use super::{TableColumn, TableFormat, TableWriter, WriteOptions};
use crate::ADJACENCY_BANNER;
use crate::read::{Token, classify};
use kwalk_buffer::{Budget, Error, Notice, Remedy, Result, Setting};
use std::str::FromStr;

/// How a graph's edges are laid out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum EdgeLayout {
    /// A table of `src,dst[,weight]`.
    Table(TableFormat),
    /// A line per vertex, with its neighbours. It also keeps isolated vertices and the direction.
    Adjacency,
    /// GraphML, which a [`GraphMlWriter`](super::GraphMlWriter) writes.
    GraphMl,
}

impl EdgeLayout {
    /// The layout that the target's extension names, or else a CSV table.
    pub fn of(target: &Target) -> Self {
        target.extension().0.parse().unwrap_or(Self::Table(TableFormat::Csv))
    }
}

impl FromStr for EdgeLayout {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.to_lowercase().as_str() {
            "adjacency" | "adj" | "adjlist" => Ok(Self::Adjacency),
            "graphml" => Ok(Self::GraphMl),
            "edgelist" | "edges" => Ok(Self::Table(TableFormat::Csv)),
            word => word.parse().map(Self::Table).map_err(|_| {
                invalid(format!(
                    "{text:?} is not an export format; use csv, tsv, jsonl, parquet, adjacency or graphml"
                ))
            }),
        }
    }
}

/// The graph that an [`EdgeWriter`] is given.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct EdgeSchema {
    /// The type of the ids.
    pub ids: CellKind,
    /// Whether weights are written.
    pub weighted: bool,
    /// Whether edges have a direction. Give an undirected edge once.
    pub directed: bool,
}

enum Lines {
    Table(TableWriter),
    Adjacency(Buffered),
}

/// Writes a graph: for each vertex, [`EdgeWriter::vertex`], then [`EdgeWriter::edge`] for each of
/// its edges. Ids are exact. The file appears on [`EdgeWriter::finish`].
pub struct EdgeWriter {
    lines: Lines,
    schema: EdgeSchema,
    layout: EdgeLayout,
    /// A string id looks like a number, so that CSV or TSV might import differently.
    has_numeric_text: bool,
    is_untyped: bool,
}

impl EdgeWriter {
    /// Starts a file in `layout`, or in the one that the extension names. Memory is as for
    /// [`TableWriter::create`].
    pub fn create(
        target: Target,
        layout: Option<EdgeLayout>,
        schema: EdgeSchema,
        budget: &Budget,
        memory_bytes: usize,
    ) -> Result<Self> {
        target.check_name(layout.map_or(Content::Graph, Content::Chosen))?;
        let layout = layout.unwrap_or_else(|| EdgeLayout::of(&target));
        let [source, destination] =
            ["src", "dst"].map(|name| TableColumn::of_ids(name, schema.ids));
        let columns = [source, destination, TableColumn::new("weight", CellKind::Float)];
        Self::with_columns(
            target,
            layout,
            (schema, &columns[..2 + usize::from(schema.weighted)]),
            budget,
            memory_bytes,
        )
    }

    /// The same, for a table of any columns whose first two are the ends.
    pub fn with_columns(
        target: Target,
        layout: EdgeLayout,
        (schema, columns): (EdgeSchema, &[TableColumn]),
        budget: &Budget,
        memory_bytes: usize,
    ) -> Result<Self> {
        let lines = match layout {
            EdgeLayout::Table(format) => {
                let options = WriteOptions { raw_ids: true, format: Some(format) };
                let mut table =
                    TableWriter::create(target, columns, options, budget, memory_bytes)?;
                if !schema.directed {
                    table.declare_undirected();
                }
                Lines::Table(table)
            }
            EdgeLayout::Adjacency => {
                let mut buffer = Buffered::create(target, budget)?;
                let direction = if schema.directed { "directed" } else { "undirected" };
                let weights = if schema.weighted { "weighted" } else { "unweighted" };
                let ids = if schema.ids == CellKind::String { "string" } else { "integer" };
                buffer
                    .bytes
                    .extend(format!("{ADJACENCY_BANNER} {direction} {weights} {ids}").bytes());
                Lines::Adjacency(buffer)
            }
            EdgeLayout::GraphMl => return Err(invalid("GraphML needs the vertices first".into())),
        };
        let is_untyped = matches!(layout, EdgeLayout::Table(TableFormat::Csv | TableFormat::Tsv));
        Ok(Self { lines, schema, layout, has_numeric_text: false, is_untyped })
    }

    /// Starts a vertex's line in an adjacency list. A table ignores it.
    pub fn vertex(&mut self, id: Cell<'_>) -> Result<()> {
        match &mut self.lines {
            Lines::Table(_) => Ok(()),
            Lines::Adjacency(buffer) => push_word(buffer, b'\n', id),
        }
    }

    /// Writes an edge of the vertex last started, `source`. An unweighted file ignores `weight`.
    #[inline]
    pub fn edge(&mut self, source: Cell<'_>, destination: Cell<'_>, weight: f64) -> Result<()> {
        let cells = [source, destination, Cell::Float(weight)];
        self.row(&cells[..2 + usize::from(self.schema.weighted)])
    }

    /// Writes an edge with a cell for each column.
    #[inline]
    pub fn row(&mut self, cells: &[Cell<'_>]) -> Result<()> {
        if self.is_untyped && !self.has_numeric_text {
            let is_number =
                |text: &str| !matches!(classify(text.as_bytes()), Token::Word | Token::Digits(_));
            self.has_numeric_text =
                cells[..2].iter().any(|cell| matches!(cell, Cell::String(text) if is_number(text)));
        }
        match &mut self.lines {
            Lines::Table(table) => table.write_row(cells),
            Lines::Adjacency(buffer) => {
                cells[1..].iter().try_for_each(|&cell| push_word(buffer, b' ', cell))
            }
        }
    }

    /// Completes the file and returns what the user should know of it.
    pub fn finish(self) -> Result<Vec<Notice>> {
        let mut notices = match self.lines {
            Lines::Table(table) => table.finish()?,
            Lines::Adjacency(mut buffer) => {
                buffer.bytes.push(b'\n');
                buffer.finish().map(|()| Vec::new())?
            }
        };
        let import_with = |setting| Remedy::new("import the file with {}", [setting]);
        let keeps_direction =
            matches!(self.layout, EdgeLayout::Adjacency | EdgeLayout::Table(TableFormat::Parquet));
        if !self.schema.directed && !keeps_direction {
            let message =
                "each edge is written once, and the file cannot say that it goes both ways";
            let remedy = import_with(Setting::flag("directed", false));
            notices.push(Notice::warning(message).with_remedy(remedy));
        }
        if self.has_numeric_text {
            let note = Notice::note("some string ids look like numbers");
            notices.push(note.with_remedy(import_with(Setting::word("ids", "string"))));
        }
        Ok(notices)
    }
}

#[inline]
fn push_word(buffer: &mut Buffered, separator: u8, word: Cell) -> Result<()> {
    buffer.bytes.push(separator);
    push_id(buffer, word)
}

#[inline]
pub(super) fn push_id(buffer: &mut Buffered, word: Cell) -> Result<()> {
    let bytes = &mut buffer.bytes;
    match word {
        Cell::Unsigned(id) => push_integer(bytes, id),
        Cell::Signed(id) => push_integer(bytes, id),
        Cell::Float(weight) => push_float(bytes, weight),
        Cell::String(id)
            if needs_quotes(id, b' ') || !id.is_ascii() && id.contains(char::is_whitespace) =>
        {
            push_json_string(bytes, id)
        }
        Cell::String(id) => bytes.extend_from_slice(id.as_bytes()),
        other => return Err(invalid(format!("a vertex id cannot be {other:?}"))),
    }
    buffer.flush_if_full()
}
