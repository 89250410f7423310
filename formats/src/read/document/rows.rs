//! The second reading of a document, which turns its records into rows that parse in any chunks.
//!
//! A row is its length, its line, a [`Tag`], and then its ids, any weight and its kept values. Each
//! of those fields is a length and that many bytes. Lengths and lines are little-endian.

use super::Document;
use super::attributes::{Attributes, GML_NAN, WEIGHT, float};
use super::record::{EDGE, VERTEX};
use crate::MAX_LINE_BYTES;
use crate::read::allowance::{Allowance, Lease};
use crate::read::cells::{Cells, Quoting};
use crate::read::grammar::{Cut, Fault, Grammar, Place, shown};
use crate::read::number::{self, DecimalMark, Token, classify};
use crate::read::sink::Sink;
use crate::read::stream::Stream;
use crate::read::{Format, Keep, Role, WeightUse};
use kwalk_buffer::cells::{ColumnKind, Scalar};
use kwalk_buffer::{Remedy, Result, Setting};
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

/// The length of a field that has no value.
const ABSENT: u32 = u32::MAX;
const LENGTH_BYTES: usize = size_of::<u32>();

#[repr(u8)]
enum Tag {
    Vertex,
    Edge,
    /// An undirected edge of a directed graph.
    BothWays,
}

/// An attribute that goes into rows.
pub(super) struct Column {
    place: usize,
    name: String,
    default: Option<Vec<u8>>,
}

impl Column {
    pub fn new(attributes: &Attributes, place: usize) -> Self {
        let attribute = &attributes.list[place];
        Self { place, name: attribute.name.clone(), default: attribute.default.clone() }
    }
}

/// What the survey settled. Arrays are for edges, then vertices.
pub(super) struct Selection {
    pub format: Format,
    pub weight: Option<Column>,
    pub kept: [Vec<Column>; 2],
    /// How many attributes it saw.
    pub surveyed: [usize; 2],
    pub keep: [Keep; 2],
    /// Whether a weight would have been taken, had it seen one.
    pub seeks_weight: bool,
    pub weights: WeightUse,
    pub is_directed_by_default: bool,
    pub directed: bool,
    pub mirrors: bool,
    pub vertices: Range<u64>,
    pub _memory: [Lease; 2],
}

/// A document as the bytes of its rows.
struct Encoder {
    document: Document<'static>,
    selection: Arc<Selection>,
    /// How many attributes are known not to matter, or were surveyed.
    checked: [usize; 2],
    row: Vec<u8>,
    done_bytes: usize,
}

impl Encoder {
    /// Refuses what the survey of a pipe came too late for.
    fn check_foretold(&mut self, has_record: bool) -> io::Result<()> {
        let (Document { record, outline, .. }, selection) = (&self.document, &self.selection);
        let unforetold = |what: &str| {
            let cause = format!("the start of the input did not show {what}");
            record.fault(Fault::from(cause).with_remedy("give a file and not a pipe"))
        };
        for (whose, attributes) in outline.attributes.iter().enumerate() {
            let keep = &selection.keep[whose];
            for attribute in attributes.list.iter().skip(self.checked[whose]) {
                let name = &attribute.name;
                let is_weight =
                    name == WEIGHT || (selection.format == Format::Gml && name == "value");
                if keep.is_all
                    || keep.columns.iter().any(|it| it.name.eq_ignore_ascii_case(name))
                    || (whose == EDGE && is_weight && selection.seeks_weight)
                {
                    return Err(unforetold(&format!("the attribute {}", shown(name.as_bytes()))));
                }
            }
            if attributes.is_overfull && (whose == EDGE || !keep.is_empty()) {
                return Err(unforetold("that there are too many attributes"));
            }
            self.checked[whose] = self.checked[whose].max(attributes.list.len());
        }
        let is_changed = !has_record && outline.is_directed != selection.is_directed_by_default;
        if is_changed || (has_record && record.directed == Some(true) && !selection.directed) {
            return Err(unforetold("the direction of its edges"));
        }
        if !has_record && outline.vertices != selection.vertices {
            return Err(unforetold("the number of its vertices"));
        }
        Ok(())
    }

    fn encode(&mut self) -> io::Result<()> {
        let (record, selection, row) = (&self.document.record, &self.selection, &mut self.row);
        let is_directed = record.directed.unwrap_or(selection.is_directed_by_default);
        let tag = match record.whose {
            VERTEX => Tag::Vertex,
            _ if selection.mirrors && !is_directed => Tag::BothWays,
            _ => Tag::Edge,
        };
        row.extend([0; LENGTH_BYTES].into_iter().chain(record.line.to_le_bytes()));
        row.push(tag as u8);
        let mut push = |field: Option<&[u8]>| {
            if row.len() + LENGTH_BYTES + field.map_or(0, <[u8]>::len) > MAX_LINE_BYTES {
                let cause = "its ids and kept values are longer than the limit of 1 MiB";
                return Err(record.fault(cause));
            }
            row.extend(field.map_or(ABSENT, |field| field.len() as u32).to_le_bytes());
            row.extend_from_slice(field.unwrap_or_default());
            Ok(())
        };
        record.ids().try_for_each(|id| push(Some(id?)))?;
        let several = |column: &Column, remedy: Remedy| {
            let cause = format!("the attribute {:?} has several values here", column.name);
            record.fault(Fault::from(cause).with_remedy(remedy))
        };
        if let Some(weight) = selection.weight.as_ref().filter(|_| record.whose == EDGE) {
            if record.has_several(weight.place) && selection.weights != WeightUse::Unused {
                return Err(several(weight, without_weights()));
            }
            push(record.value(weight.place).or(weight.default.as_deref()))?;
        }
        for column in &selection.kept[record.whose] {
            if let Some(flaw) = record.flaw {
                return Err(record.fault(flaw));
            } else if record.has_several(column.place) {
                let option = Setting::open(["keep", "keep_vertex"][record.whose]);
                return Err(several(column, Remedy::new("name only others in {}", [option])));
            }
            push(record.value(column.place).or(column.default.as_deref()))?;
        }
        let length = row.len() as u32;
        row[..LENGTH_BYTES].copy_from_slice(&length.to_le_bytes());
        Ok(())
    }
}

impl Read for Encoder {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if self.done_bytes == self.row.len() {
            self.row.clear();
            self.done_bytes = 0;
            let has_record = self.document.next()?;
            self.check_foretold(has_record)?;
            if has_record {
                self.encode()?;
            }
        }
        let count = (&self.row[self.done_bytes..]).read(into)?;
        self.done_bytes += count;
        Ok(count)
    }
}

/// What is left of a row.
#[derive(Clone, Copy)]
struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn take<const N: usize>(&mut self) -> [u8; N] {
        let (bytes, rest) = self.0.split_first_chunk().expect("a row has all its fields");
        self.0 = rest;
        *bytes
    }

    fn field(&mut self) -> Option<&'a [u8]> {
        let length = Some(u32::from_le_bytes(self.take())).filter(|&length| length != ABSENT)?;
        self.0.split_off(..length as usize)
    }

    fn push_cells(mut self, cells: &mut Cells) -> Result<(), Fault> {
        (0..cells.places.len()).try_for_each(|at| match self.field() {
            Some(value) => push_cell(cells, at, value),
            None => cells.push(at, &Scalar::Null),
        })
    }
}

fn push_cell(cells: &mut Cells, at: usize, value: &[u8]) -> Result<(), Fault> {
    let kind = cells.kind(at);
    let value = if kind == Some(ColumnKind::String) { value } else { value.trim_ascii() };
    let typed = match (kind, value) {
        (Some(ColumnKind::Boolean), b"0" | b"1") => Some(Scalar::Boolean(value == b"1")),
        (_, GML_NAN) if kind != Some(ColumnKind::String) => Some(Scalar::Null),
        (Some(ColumnKind::Float), _) => float(value).map(Scalar::Float),
        (Some(ColumnKind::Signed), _) => match classify(value) {
            Token::Digits(number) => number.map(Scalar::Integer),
            _ => None,
        },
        _ => None,
    };
    match typed {
        Some(typed) => cells.push(at, &typed),
        None => cells.push_text(at, value, Quoting::Quoted, DecimalMark::Point),
    }
}

fn without_weights() -> Remedy {
    Remedy::new("leave the weights with {}", [Setting::columns(["source", "target"])])
}

fn row_length(data: &[u8]) -> Option<usize> {
    Some(u32::from_le_bytes(*data.first_chunk()?) as usize).filter(|&length| length <= data.len())
}

pub(super) struct Rows(pub Arc<Selection>);

impl Rows {
    fn push_edge(&self, ends: [&[u8]; 2], mut rest: Fields, sink: &mut Sink) -> Result<(), Fault> {
        sink.push_row(Role::Edges, ends[0], ends[1])?;
        if self.0.weight.is_some() {
            match rest.field().unwrap_or_default().trim_ascii() {
                cell if number::is_missing(cell) => {
                    sink.push_missing_weight(self.0.weights != WeightUse::Needed)?
                }
                cell => {
                    let weight = number::weight(cell, DecimalMark::Point);
                    sink.weights.push(weight.map_err(|fault| fault.with_remedy(without_weights()))?)
                }
            }
        }
        sink.push_cells(Role::Edges, |cells| rest.push_cells(cells))
    }
}

impl Grammar for Rows {
    fn prepare(&self, stream: &mut Stream, allowance: &Allowance) -> Result<()> {
        stream.decode_with(|text| {
            let document = Document::new(self.0.format, text, allowance)?;
            let (selection, checked) = (self.0.clone(), self.0.surveyed);
            Ok(Box::new(Encoder { document, selection, checked, row: Vec::new(), done_bytes: 0 }))
        })
    }

    fn cut(&self, data: &[u8]) -> Option<Cut> {
        let mut end = 0;
        while let Some(length) = row_length(&data[end..]) {
            end += length;
        }
        (end > 0).then(|| Cut::at(end))
    }

    fn parse(&self, data: &[u8], place: &mut Place, sink: &mut Sink) -> Result<(), Fault> {
        while let Some(length) = row_length(&data[place.at..]).filter(|_| !sink.is_full()) {
            let mut row = Fields(&data[place.at..][LENGTH_BYTES..length]);
            place.line = u64::from_le_bytes(row.take());
            let ([tag], first) = (row.take(), row.field().unwrap_or_default());
            if tag == Tag::Vertex as u8 {
                sink.vertices.push_field(first)?;
                if !self.0.kept[VERTEX].is_empty() {
                    sink.push_cells(Role::Vertices, |cells| row.push_cells(cells))?;
                }
            } else {
                let second = row.field().unwrap_or_default();
                self.push_edge([first, second], row, sink)?;
                if tag == Tag::BothWays as u8 && first != second {
                    self.push_edge([second, first], row, sink)?;
                }
            }
            place.at += length;
        }
        Ok(())
    }
}
