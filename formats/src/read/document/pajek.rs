//! Pajek: `*Vertices N` and their labels, then sections of arcs and edges in lines, lists or a matrix.

use super::attributes::WEIGHT;
use super::record::{EDGE, Record, VERTEX};
use super::text::Text;
use super::{Outline, SECOND_GRAPH, Syntax, gml};
use crate::read::cells::Quoting;
use crate::read::counted::{self, MAX_DECLARED_VERTICES, natural, unexpected};
use crate::read::grammar::{lines, words};
use crate::read::number::{float, is_missing};
use std::io;
use std::iter::Peekable;

const SHAPES: &str = "ellipse box diamond triangle cross empty house man woman";
const UNPAIRED: &str = "the line's attributes are not in pairs; a label with spaces needs quotes";
const LEFT_PARTS: &str = "left the project's partitions, vectors and the like";

/// Whether `head` starts as a network does. A file that `is_named` as one may have any title.
pub(crate) fn recognises(head: &[u8], is_named: bool) -> bool {
    let mut lines = lines(head).filter(|line| !line.is_empty() && !line.starts_with(b"%"));
    let is_start = |line: &[u8]| {
        let word = words(line).next().unwrap_or_default();
        word.eq_ignore_ascii_case(b"*vertices") || word.eq_ignore_ascii_case(b"*network")
    };
    if is_named { lines.any(is_start) } else { lines.next().is_some_and(is_start) }
}

#[derive(Clone, Copy, PartialEq)]
enum Section {
    /// What precedes the vertices.
    Title,
    Vertices,
    Lines {
        directed: bool,
    },
    /// `source` is that of the list that is being read.
    Lists {
        directed: bool,
        source: Option<u64>,
    },
    /// `cells` have been read.
    Matrix {
        cells: u64,
    },
    /// A part of a project that is no network.
    Other,
}

pub(super) struct Pajek<'a> {
    text: Text<'a>,
    section: Section,
    has_vertices: bool,
    /// The vertices of the first kind, in a network of two.
    first_mode: Option<u64>,
    /// What the section's edges stand for, in a network of several relations.
    relation: Vec<u8>,
    line: Vec<u8>,
}

/// The fields of a line, each with whether it was in quotes.
fn fields(line: &[u8]) -> Peekable<impl Iterator<Item = (&[u8], Quoting)> + Clone> {
    let mut rest = line;
    let next = move || {
        rest = rest.trim_ascii_start();
        let (field, quoting, length) = match rest {
            [] => return None,
            [b'"', inner @ ..] => {
                let is_end = |&at: &usize| inner.get(at + 1).is_none_or(u8::is_ascii_whitespace);
                let end = memchr::memchr_iter(b'"', inner).find(is_end).unwrap_or(inner.len());
                (&inner[..end], Quoting::String, rest.len().min(end + 2))
            }
            _ => words(rest).next().map(|word| (word, Quoting::Bare, word.len()))?,
        };
        rest = &rest[length..];
        Some((field, quoting))
    };
    std::iter::from_fn(next).peekable()
}

fn is_number(&(field, quoting): &(&[u8], Quoting)) -> bool {
    quoting == Quoting::Bare && float(field).is_some()
}

fn set(
    record: &mut Record,
    outline: &mut Outline,
    key: &[u8],
    (value, quoting): (&[u8], Quoting),
) -> io::Result<()> {
    // This is how igraph writes a quote.
    let mut value = value.to_vec();
    gml::undo_escapes(&mut value);
    record.set(outline, key, &value, quoting)
}

fn set_id(record: &mut Record, number: usize, id: u64) -> io::Result<()> {
    record.set_id(number, Some(itoa::Buffer::new().format(id).as_bytes()))
}

/// Reads the pairs of a key and a value that end a line, and the times in brackets.
fn read_pairs<'a>(
    mut fields: impl Iterator<Item = (&'a [u8], Quoting)>,
    record: &mut Record,
    outline: &mut Outline,
) -> io::Result<()> {
    while let Some((key, _)) = fields.next() {
        if key.starts_with(b"[") {
            record.set(outline, b"time", key, Quoting::String)?;
        } else if let Some(value) = fields.next().filter(|_| float(key).is_none()) {
            set(record, outline, key, value)?;
        } else {
            record.flaw = Some(UNPAIRED);
            break;
        }
    }
    Ok(())
}

impl<'a> Pajek<'a> {
    pub fn new(text: Text<'a>) -> Self {
        let (relation, line) = (Vec::new(), Vec::new());
        Self {
            text,
            section: Section::Title,
            has_vertices: false,
            first_mode: None,
            relation,
            line,
        }
    }

    fn vertex(&self, field: &[u8], outline: &Outline) -> io::Result<u64> {
        counted::vertex(field, &outline.vertices).map_err(|fault| self.text.fault(fault))
    }

    /// The rows of a matrix, its columns, and the vertices that precede its first column's.
    fn matrix_shape(&self, outline: &Outline) -> (u64, u64, u64) {
        let count = outline.vertices.end - 1;
        self.first_mode.map_or((count, count, 0), |rows| (rows, count - rows, rows))
    }

    fn end_section(&self, outline: &Outline) -> io::Result<()> {
        let Section::Matrix { cells } = self.section else { return Ok(()) };
        let (rows, columns, _) = self.matrix_shape(outline);
        if cells == rows * columns {
            return Ok(());
        }
        Err(self.text.fault(format!("a matrix of {rows} by {columns} ends after {cells} numbers")))
    }

    fn start_section(&mut self, outline: &mut Outline) -> io::Result<()> {
        self.end_section(outline)?;
        let name = self.line[1..].iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
        let (name, rest) = self.line[1..].split_at(name);
        self.section = match &*name.to_ascii_lowercase() {
            b"network" if self.has_vertices => return Err(self.text.fault(SECOND_GRAPH)),
            b"network" => Section::Title,
            // Each such part counts the vertices again.
            b"vertices" if self.section == Section::Other => Section::Other,
            b"vertices" if self.has_vertices => return Err(self.text.fault(SECOND_GRAPH)),
            b"vertices" => {
                let (count, first_mode) = match counted::naturals(rest).as_deref() {
                    Some(&[count]) => (count, None),
                    Some(&[count, first]) if first <= count => (count, Some(first)),
                    _ => return Err(self.text.fault(unexpected("`*Vertices COUNT`", &self.line))),
                };
                if count > MAX_DECLARED_VERTICES {
                    return Err(self.text.fault(counted::too_many(count)));
                }
                (outline.vertices, self.first_mode) =
                    (1..count + 1, first_mode.filter(|&it| it > 0));
                self.has_vertices = true;
                Section::Vertices
            }
            b"partition" | b"vector" | b"permutation" | b"cluster" | b"hierarchy" => {
                outline.warning = Some(LEFT_PARTS);
                Section::Other
            }
            _ if !self.has_vertices => {
                return Err(self.text.fault(unexpected("`*Vertices COUNT`", &self.line)));
            }
            b"arcs" => Section::Lines { directed: true },
            b"edges" => Section::Lines { directed: false },
            b"arcslist" => Section::Lists { directed: true, source: None },
            b"edgeslist" => Section::Lists { directed: false, source: None },
            b"matrix" => Section::Matrix { cells: 0 },
            _ => return Err(self.text.fault(unexpected("a section of arcs or edges", &self.line))),
        };
        // As in `*Arcs :2 "likes"`.
        let relation =
            rest.trim_ascii().strip_prefix(b":").and_then(|it| fields(it).take(2).last());
        relation.map_or(&[][..], |it| it.0).clone_into(&mut self.relation);
        Ok(())
    }

    /// `NUMBER [LABEL [X Y [Z]] [SHAPE] [KEY VALUE]...]`
    fn read_vertex(&self, record: &mut Record, outline: &mut Outline) -> io::Result<()> {
        let mut fields = fields(&self.line);
        record.start(VERTEX, self.text.token_line());
        set_id(record, 0, self.vertex(fields.next().map_or(&[], |it| it.0), outline)?)?;
        let Some((label, _)) = fields.next() else { return Ok(()) };
        set(record, outline, b"label", (label, Quoting::String))?;
        let mut has_position = false;
        for (key, value) in
            [b"x", b"y", b"z"].into_iter().zip(std::iter::from_fn(|| fields.next_if(is_number)))
        {
            record.set(outline, key, value.0, Quoting::Bare)?;
            has_position = true;
        }
        let is_odd = fields.clone().filter(|it| !it.0.starts_with(b"[")).count() % 2 == 1;
        let is_shape = |(word, _): &(&[u8], _)| {
            is_odd && (has_position || SHAPES.split(' ').any(|it| it.as_bytes() == *word))
        };
        if let Some((shape, _)) = fields.next_if(is_shape) {
            record.set(outline, b"shape", shape, Quoting::String)?;
        }
        read_pairs(fields, record, outline)
    }

    fn start_edge(&self, ends: [u64; 2], directed: bool, record: &mut Record) -> io::Result<()> {
        record.start(EDGE, self.text.token_line());
        record.directed = Some(directed);
        set_id(record, 0, ends[0]).and_then(|()| set_id(record, 1, ends[1]))
    }

    fn set_relation(relation: &[u8], record: &mut Record, outline: &mut Outline) -> io::Result<()> {
        if relation.is_empty() {
            Ok(())
        } else {
            record.set(outline, b"relation", relation, Quoting::String)
        }
    }

    fn set_weight(weight: &[u8], record: &mut Record, outline: &mut Outline) -> io::Result<()> {
        outline.attributes[EDGE].declare_weight(WEIGHT.as_bytes())?;
        record.set(outline, WEIGHT.as_bytes(), weight, Quoting::Bare)
    }

    /// `[RELATION:] FROM TO [WEIGHT] [KEY VALUE]...`
    fn read_edge(
        &self,
        directed: bool,
        record: &mut Record,
        outline: &mut Outline,
    ) -> io::Result<()> {
        let mut fields = fields(&self.line);
        let own_relation = fields.next_if(|it| it.0.strip_suffix(b":").and_then(natural).is_some());
        let (Some(source), Some(target)) = (fields.next(), fields.next()) else {
            return Err(self.text.fault(unexpected("`FROM TO [WEIGHT]`", &self.line)));
        };
        let ends = [self.vertex(source.0, outline)?, self.vertex(target.0, outline)?];
        self.start_edge(ends, directed, record)?;
        // A key starts with a letter and has a value, so anything else is meant as the weight.
        let is_last = fields.clone().nth(1).is_none();
        let is_weight = |field: &(&[u8], _)| match field.0.first() {
            None | Some(b'[') => false,
            Some(first) => {
                is_last || !first.is_ascii_alphabetic() || is_number(field) || is_missing(field.0)
            }
        };
        if let Some((weight, _)) = fields.next_if(is_weight) {
            Self::set_weight(weight, record, outline)?;
        }
        let relation = own_relation.map_or(&*self.relation, |(it, _)| &it[..it.len() - 1]);
        Self::set_relation(relation, record, outline)?;
        read_pairs(fields, record, outline)
    }

    /// Takes the next number of a list or a matrix, and returns whether that made an edge.
    fn read_number(&mut self, record: &mut Record, outline: &mut Outline) -> io::Result<bool> {
        self.line.clear();
        self.text.take_while(&mut self.line, |byte| !byte.is_ascii_whitespace())?;
        match self.section {
            Section::Lists { directed, source } => {
                // Pajek takes no notice of a minus here.
                let id =
                    self.vertex(self.line.strip_prefix(b"-").unwrap_or(&self.line), outline)?;
                self.section = Section::Lists { directed, source: source.or(Some(id)) };
                let Some(source) = source else { return Ok(false) };
                self.start_edge([source, id], directed, record)?;
            }
            Section::Matrix { cells } => {
                let (rows, columns, before) = self.matrix_shape(outline);
                if cells == rows * columns {
                    return Err(self
                        .text
                        .fault(format!("the matrix has more than {rows} by {columns} numbers")));
                }
                self.section = Section::Matrix { cells: cells + 1 };
                match float(&self.line) {
                    None => return Err(self.text.fault(unexpected("a number", &self.line))),
                    Some(0.0) => return Ok(false),
                    Some(_) => {}
                }
                let ends = [cells / columns + 1, before + cells % columns + 1];
                self.start_edge(ends, self.first_mode.is_none(), record)?;
                Self::set_weight(&self.line, record, outline)?;
            }
            _ => return Ok(false),
        }
        Self::set_relation(&self.relation, record, outline).map(|()| true)
    }
}

impl Syntax for Pajek<'_> {
    fn next(&mut self, record: &mut Record, outline: &mut Outline) -> io::Result<bool> {
        loop {
            let line = self.text.line;
            self.text.skip_while(|byte| byte.is_ascii_whitespace())?;
            if let (Section::Lists { source, .. }, true) =
                (&mut self.section, self.text.line > line)
            {
                *source = None;
            }
            match (self.text.peek()?, self.section) {
                (None, _) if self.has_vertices => return self.end_section(outline).map(|()| false),
                (None, _) => return Err(self.text.fault(unexpected("`*Vertices COUNT`", b""))),
                (Some(b'*'), _) => {
                    self.text.take_line(&mut self.line)?;
                    self.start_section(outline)?;
                }
                (Some(b'%'), _) | (_, Section::Title | Section::Other) => {
                    self.text.skip_while(|byte| byte != b'\n')?
                }
                (_, Section::Vertices) => {
                    self.text.take_line(&mut self.line)?;
                    return self.read_vertex(record, outline).map(|()| true);
                }
                (_, Section::Lines { directed }) => {
                    self.text.take_line(&mut self.line)?;
                    return self.read_edge(directed, record, outline).map(|()| true);
                }
                _ if self.read_number(record, outline)? => return Ok(true),
                _ => {}
            }
        }
    }
}
