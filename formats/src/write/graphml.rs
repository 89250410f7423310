//! Whole graphs as GraphML.

use super::escape::{push_float, push_integer};
use super::output::Buffered;
use super::table::invalid;
use super::{Cell, CellKind, TableColumn, Target};
use crate::read::{Token, classify};
use kwalk_buffer::cells::Scalar;
use kwalk_buffer::{Budget, KIB, Notice, Remedy, Result, Setting};

const START: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
"#;
/// So much text is escaped at once, which the buffer has room for.
const PIECE_BYTES: usize = 8 * KIB;

/// Writes all of a graph's vertices, then its edges. The file appears on [`Self::finish`].
pub struct GraphMlWriter {
    buffer: Buffered,
    /// Those of a bipartite graph, whose vertices have the name of theirs in their last column.
    sides: Option<[String; 2]>,
    /// Whether every id so far is a string that looks like an integer. Unknown before the first.
    are_ids_numeric_text: Option<bool>,
}

impl GraphMlWriter {
    /// Starts a file. `columns` are those of the vertices, with the id first, and those of the
    /// edges, with their ends first.
    pub fn create(
        target: Target,
        columns: [&[TableColumn]; 2],
        is_directed: bool,
        sides: Option<[String; 2]>,
        budget: &Budget,
    ) -> Result<Self> {
        let buffer = Buffered::create(target, budget)?;
        let mut writer = Self { buffer, sides, are_ids_numeric_text: None };
        writer.put(START);
        for (element, columns) in [("node", &columns[0][1..]), ("edge", &columns[1][2..])] {
            for (number, column) in columns.iter().enumerate() {
                let kind = match column.kind {
                    CellKind::Unsigned | CellKind::Signed => "long",
                    CellKind::Float => "double",
                    CellKind::Boolean => "boolean",
                    _ => "string",
                };
                let key = &element[..1];
                writer.put(&format!(r#"  <key id="{key}{number}" for="{element}" attr.name=""#));
                writer.put_text(&column.name)?;
                writer.put(&format!("\" attr.type=\"{kind}\"/>\n"));
            }
        }
        let direction = if is_directed { "directed" } else { "undirected" };
        writer.put(&format!("  <graph edgedefault=\"{direction}\">\n"));
        Ok(writer)
    }

    /// Writes a vertex with a cell for each of its columns.
    pub fn vertex(&mut self, row: &[Cell<'_>]) -> Result<()> {
        let is_numeric_text = self.sides.is_none()
            && matches!(row[0], Cell::String(id) if matches!(classify(id.as_bytes()), Token::Integer(_)));
        *self.are_ids_numeric_text.get_or_insert(true) &= is_numeric_text;
        self.put("    <node id=\"");
        if let Some(&side) = row.last().filter(|_| self.sides.is_some()) {
            self.put_cell(side)?;
            self.put(":");
        }
        self.put_cell(row[0])?;
        self.end_element("node", &row[1..])
    }

    /// Writes an edge with a cell for each of its columns.
    pub fn edge(&mut self, row: &[Cell<'_>]) -> Result<()> {
        for (end, start) in ["    <edge source=\"", "\" target=\""].into_iter().enumerate() {
            self.put(start);
            if let Some(sides) = &self.sides {
                put_text(&mut self.buffer, &sides[end])?;
                self.put(":");
            }
            self.put_cell(row[end])?;
        }
        self.end_element("edge", &row[2..])
    }

    /// Completes the file and returns what the user should know of it.
    pub fn finish(mut self) -> Result<Vec<Notice>> {
        self.put("  </graph>\n</graphml>\n");
        self.buffer.finish()?;
        let remedy = Remedy::new("import the file with {}", [Setting::word("ids", "string")]);
        let note = Notice::note("the string ids look like numbers").with_remedy(remedy);
        Ok(Vec::from_iter((self.are_ids_numeric_text == Some(true)).then_some(note)))
    }

    fn end_element(&mut self, element: &str, values: &[Cell<'_>]) -> Result<()> {
        if values.iter().all(|value| matches!(value, Cell::Null)) {
            self.put("\"/>\n");
            return self.buffer.flush_if_full();
        }
        self.put("\">");
        for (number, &value) in values.iter().enumerate().filter(|it| !matches!(it.1, Cell::Null)) {
            self.put("<data key=\"");
            self.put(&element[..1]);
            push_integer(&mut self.buffer.bytes, number);
            self.put("\">");
            self.put_cell(value)?;
            self.put("</data>");
        }
        ["</", element, ">\n"].into_iter().for_each(|markup| self.put(markup));
        self.buffer.flush_if_full()
    }

    fn put(&mut self, markup: &str) {
        self.buffer.bytes.extend_from_slice(markup.as_bytes());
    }

    fn put_text(&mut self, text: &str) -> Result<()> {
        put_text(&mut self.buffer, text)
    }

    fn put_cell(&mut self, cell: Cell<'_>) -> Result<()> {
        match cell {
            Cell::String(text) => return self.put_text(text),
            Cell::Unsigned(number) => push_integer(&mut self.buffer.bytes, number),
            Cell::Signed(number) => push_integer(&mut self.buffer.bytes, number),
            // GraphML's types are Java's.
            Cell::Float(f64::INFINITY) => self.put("Infinity"),
            Cell::Float(f64::NEG_INFINITY) => self.put("-Infinity"),
            Cell::Float(number) => push_float(&mut self.buffer.bytes, number),
            other => self.put(&Scalar::from(other).to_string()),
        }
        self.buffer.flush_if_full()
    }
}

/// Escapes markup, and the white space that a reader would otherwise change.
fn put_text(buffer: &mut Buffered, text: &str) -> Result<()> {
    let is_banned = |letter| matches!(letter, '\0'..='\x08' | '\x0b' | '\x0c' | '\x0e'..='\x1f' | '\u{fffe}' | '\u{ffff}');
    if text.contains(is_banned) {
        let start = String::from_iter(text.chars().take(40));
        return Err(invalid(format!("XML cannot hold the control character in {start:?}"))
            .with_remedy("export a table, such as .parquet"));
    }
    for piece in text.as_bytes().chunks(PIECE_BYTES) {
        for byte in piece {
            buffer.bytes.extend_from_slice(match byte {
                b'&' => b"&amp;",
                b'<' => b"&lt;",
                b'>' => b"&gt;",
                b'"' => b"&quot;",
                b'\t' => b"&#9;",
                b'\n' => b"&#10;",
                b'\r' => b"&#13;",
                _ => std::slice::from_ref(byte),
            });
        }
        buffer.flush_if_full()?;
    }
    Ok(())
}
