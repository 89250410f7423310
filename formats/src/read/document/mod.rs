//! Formats that list vertices and edges with their attributes, and can only be parsed in order.
//!
//! Any record may bring a new attribute, a weight or a direction. So a survey reads the document
//! once to settle its schema. The second reading turns it into rows, which parsers take in chunks.

mod attributes;
mod gexf;
pub(super) mod gml;
mod graphml;
pub(super) mod ntriples;
pub(super) mod pajek;
mod record;
mod rows;
mod survey;
mod text;
pub(super) mod xml;

pub(crate) use survey::open;

use super::Format;
use super::allowance::Allowance;
use attributes::Attributes;
use record::Record;
use std::io::{self, Read};
use std::ops::Range;
use text::Text;

/// How deep elements or lists may nest.
const MAX_DEPTH: usize = 64;
const SECOND_GRAPH: &str = "a second graph starts here; give each its own file";

/// What a document has said so far of its whole graph.
struct Outline {
    /// Those of edges, and those of vertices.
    attributes: [Attributes; 2],
    /// The direction of an edge that states none.
    is_directed: bool,
    /// The vertices that a count declares.
    vertices: Range<u64>,
    /// What the user should know.
    warning: Option<&'static str>,
}

/// The syntax of one format.
trait Syntax: Send {
    /// Reads the next vertex or edge into `record`, and returns false at the end.
    fn next(&mut self, record: &mut Record, outline: &mut Outline) -> io::Result<bool>;
}

/// A document that is being read.
struct Document<'a> {
    syntax: Box<dyn Syntax + 'a>,
    record: Record,
    outline: Outline,
}

impl<'a> Document<'a> {
    fn new(
        format: Format,
        input: impl Read + Send + 'a,
        allowance: &Allowance,
    ) -> io::Result<Self> {
        let text = Text::new(input, allowance)?;
        let syntax: Box<dyn Syntax> = match format {
            Format::GraphMl => Box::new(graphml::GraphMl::new(text)?),
            Format::Gexf => Box::new(gexf::Gexf::new(text)?),
            Format::Gml => Box::new(gml::Gml::new(text)),
            Format::Pajek => Box::new(pajek::Pajek::new(text)),
            _ => Box::new(ntriples::NTriples::new(text)),
        };
        let outline = Outline {
            attributes: [
                Attributes::new(&["source", "target"], allowance)?,
                Attributes::new(&["id"], allowance)?,
            ],
            is_directed: format == Format::NTriples,
            vertices: 0..0,
            warning: None,
        };
        Ok(Self { syntax, record: Record::new(allowance)?, outline })
    }

    fn next(&mut self) -> io::Result<bool> {
        self.syntax.next(&mut self.record, &mut self.outline)
    }
}
