//! One vertex or edge of a document.

use super::Outline;
use super::text::{MAX_TOKEN_BYTES, grow, lease};
use crate::read::allowance::{Allowance, Lease};
use crate::read::cells::Quoting;
use crate::read::grammar::Fault;
use crate::read::stream::fault_on_line;
use std::io;
use std::ops::Range;

/// The place of what belongs to edges, in an array that also has the same for vertices.
pub(super) const EDGE: usize = 0;
pub(super) const VERTEX: usize = 1;
/// Its text is held in a vector that doubles, and so is its row.
const TEXT_COPIES: usize = 4;

#[derive(Clone)]
enum Value {
    Absent,
    One(Range<usize>, Quoting),
    Several,
}

pub(super) struct Record {
    /// [`EDGE`] or [`VERTEX`].
    pub whose: usize,
    pub line: u64,
    /// An edge's own direction, if it states one.
    pub directed: Option<bool>,
    /// Why its attributes cannot be trusted. That matters only to whoever keeps them.
    pub flaw: Option<&'static str>,
    text: Vec<u8>,
    ids: [Option<Range<usize>>; 2],
    /// By the places of the attributes. Those at the end may be missing.
    values: Vec<Value>,
    memory: Lease,
}

impl Record {
    pub fn new(allowance: &Allowance) -> io::Result<Self> {
        Ok(Self {
            whose: EDGE,
            line: 1,
            directed: None,
            flaw: None,
            text: Vec::new(),
            ids: [None, None],
            values: Vec::new(),
            memory: lease(allowance)?,
        })
    }

    pub fn start(&mut self, whose: usize, line: u64) {
        (self.whose, self.line, self.directed, self.flaw) = (whose, line, None, None);
        self.ids = [None, None];
        self.text.clear();
        self.values.clear();
    }

    pub fn fault(&self, fault: impl Into<Fault>) -> io::Error {
        fault_on_line(self.line, fault)
    }

    fn store(&mut self, text: &[u8]) -> io::Result<Range<usize>> {
        let span = self.text.len()..self.text.len() + text.len();
        if span.end > MAX_TOKEN_BYTES {
            return Err(self.fault("what starts here is longer than the limit of 16 MiB"));
        }
        grow(&mut self.memory, TEXT_COPIES * span.end.next_multiple_of(1024))?;
        self.text.extend_from_slice(text);
        Ok(span)
    }

    /// Sets a vertex's id or an edge's source, which are number 0, or an edge's target.
    pub fn set_id(&mut self, number: usize, id: Option<&[u8]>) -> io::Result<()> {
        if self.ids[number].is_some() {
            return Err(self.fault(format!("{} twice", self.having(number, "its"))));
        }
        self.ids[number] = id.map(|id| self.store(id)).transpose()?;
        Ok(())
    }

    fn having(&self, number: usize, article: &str) -> String {
        match self.whose {
            EDGE => format!("the edge has {article} {}", ["source", "target"][number]),
            _ => format!("the vertex has {article} id"),
        }
    }

    /// The id of a vertex, or the source and target of an edge.
    pub fn ids(&self) -> impl Iterator<Item = io::Result<&[u8]>> {
        let count = if self.whose == EDGE { 2 } else { 1 };
        (0..count).map(|number| match self.ids[number].clone() {
            Some(span) if !span.is_empty() => Ok(&self.text[span]),
            _ => Err(self.fault(self.having(number, "no"))),
        })
    }

    /// Gives a value to the attribute that the document calls `key`.
    pub fn set(
        &mut self,
        outline: &mut Outline,
        key: &[u8],
        value: &[u8],
        quoting: Quoting,
    ) -> io::Result<()> {
        let Some(place) = outline.attributes[self.whose].place(key)? else { return Ok(()) };
        self.values.resize(self.values.len().max(place + 1), Value::Absent);
        self.values[place] = match &self.values[place] {
            Value::Absent => Value::One(self.store(value)?, quoting),
            Value::One(span, _) if self.text[span.clone()] == *value => return Ok(()),
            _ => Value::Several,
        };
        Ok(())
    }

    /// The place of each attribute that has one value, and that value.
    pub fn values(&self) -> impl Iterator<Item = (usize, &[u8], Quoting)> {
        self.values.iter().enumerate().filter_map(|(place, value)| match value {
            Value::One(span, quoting) => Some((place, &self.text[span.clone()], *quoting)),
            _ => None,
        })
    }

    pub fn value(&self, place: usize) -> Option<&[u8]> {
        let Value::One(span, _) = self.values.get(place)? else { return None };
        Some(&self.text[span.clone()])
    }

    pub fn has_several(&self, place: usize) -> bool {
        matches!(self.values.get(place), Some(Value::Several))
    }
}
