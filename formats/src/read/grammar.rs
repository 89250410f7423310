//! What every text and binary format provides, and what parsing it leaves behind.

use super::allowance::Allowance;
use super::files::Role;
use super::number::IdLook;
use super::sink::Sink;
use super::stream::Stream;
use super::{Choice, KeptColumn, TableLayout};
use kwalk_buffer::cells::ColumnKind;
use kwalk_buffer::{Error, ErrorKind, Notice, Remedy};
use std::ops::Range;

/// What is wrong with a record.
#[derive(Debug)]
pub(crate) struct Fault {
    pub cause: String,
    pub remedy: Option<Box<Remedy>>,
    /// The record is fine if ids are strings, and shows that they are.
    pub wants_text_ids: bool,
    /// The record is fine if this kept column of the edges (0) or vertices (1) is of this kind.
    pub wider: Option<Box<(usize, (String, ColumnKind))>>,
}

impl<T: Into<String>> From<T> for Fault {
    #[cold]
    fn from(cause: T) -> Self {
        Self { cause: cause.into(), remedy: None, wants_text_ids: false, wider: None }
    }
}

impl Fault {
    #[cold]
    pub fn with_remedy(self, remedy: impl Into<Remedy>) -> Self {
        Self { remedy: Some(Box::new(remedy.into())), ..self }
    }

    pub fn into_error(self) -> Error {
        let error = Error::new(ErrorKind::Input, self.cause);
        self.remedy.into_iter().fold(error, |error, remedy| error.with_remedy(*remedy))
    }

    /// The error for this fault at `place`, such as a file and a line.
    pub fn at(self, place: impl std::fmt::Display) -> Error {
        self.into_error().at(place)
    }
}

/// A field as a message quotes it: short, and safe on a terminal.
pub(crate) fn shown(field: &[u8]) -> String {
    const MAX_CHARS: usize = 40;
    let text = String::from_utf8_lossy(&field[..field.len().min(4 * MAX_CHARS + 4)]);
    let start: String = text.chars().take(MAX_CHARS).collect();
    format!("{start:?}{}", if start.len() < text.len() { "…" } else { "" })
}

/// A position in a chunk.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Place {
    /// Where the next record starts.
    pub at: usize,
    /// Its line in the file, from 1.
    pub line: u64,
    /// How many lists precede it, in formats that number vertices by their lines.
    pub list: u64,
    /// How much of a list went into earlier batches.
    pub done_bytes: usize,
}

impl Place {
    /// Moves past `line` and its line feed.
    #[inline]
    pub fn pass(&mut self, line: &[u8]) {
        self.at += line.len() + 1;
        self.line += 1;
        self.done_bytes = 0;
    }
}

/// Where a chunk ends.
#[derive(Debug, Default)]
pub(crate) struct Cut {
    pub end: usize,
    /// The start of a list that was cut short, which the next chunk repeats.
    pub repeat_bytes: usize,
    /// How many lists end in the chunk.
    pub lists: u64,
}

impl Cut {
    pub fn at(end: usize) -> Self {
        Self { end, ..Self::default() }
    }

    pub fn after_last_line(data: &[u8]) -> Option<Self> {
        memchr::memrchr(b'\n', data).map(|end| Self::at(end + 1))
    }
}

/// Counts that add up over a file's chunks in any order.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
pub(crate) struct Tally {
    /// Edge records, as the file's header counts them.
    pub edges: u64,
    /// Vertex records, likewise.
    pub vertices: u64,
    /// One more than the last list seen, in formats that number vertices by their lines.
    pub lists: u64,
    pub loops: u64,
    /// Hashes of the edges listed upward less those listed downward: zero if each is listed twice.
    pub asymmetry: u64,
    pub float_ids: u64,
    /// Integer ids with a plus or leading zeros.
    pub padded_ids: u64,
    /// Records that begin like a comment.
    pub marked_records: u64,
    /// Edges that read the same as the header.
    pub header_lookalikes: u64,
    pub missing_weights: u64,
    /// String ids such as `NA`.
    pub null_like_ids: u64,
    /// Lines inside a quoted field that look like rows.
    pub quoted_rows: u64,
}

impl Tally {
    pub fn add(&mut self, other: &Self) {
        self.edges += other.edges;
        self.vertices += other.vertices;
        self.lists = self.lists.max(other.lists);
        self.loops += other.loops;
        self.asymmetry = self.asymmetry.wrapping_add(other.asymmetry);
        self.float_ids += other.float_ids;
        self.padded_ids += other.padded_ids;
        self.header_lookalikes += other.header_lookalikes;
        self.missing_weights += other.missing_weights;
        self.null_like_ids += other.null_like_ids;
        self.quoted_rows += other.quoted_rows;
        self.marked_records += other.marked_records;
    }

    /// What the user should know of how doubtful records were read.
    pub fn warnings(&self) -> impl Iterator<Item = Notice> {
        let counts = [
            (self.float_ids, "ids written as floats (like 1.0 or 1e3) were read as integers"),
            (self.padded_ids, "ids like 007 or +7 were read as the integers they stand for"),
            (self.marked_records, "lines like `#name ...` were read as data; a comment needs `# `"),
            (self.header_lookalikes, "lines that repeat the header were read as edges"),
            (
                self.missing_weights,
                "some edges have no weight, so work that uses weights will refuse the graph",
            ),
            (
                self.null_like_ids,
                "ids like NA or NULL were read as vertices, not as missing values",
            ),
            (self.quoted_rows, "lines that look like rows were read as parts of a quoted field"),
        ];
        let told = counts.into_iter().filter(|&(count, _)| count > 0);
        told.map(|(count, note)| Notice::warning(format!("{note} ({count} in all)")))
    }
}

/// The rules of one file's records, fixed once its header is read.
pub(crate) trait Grammar: Send + Sync {
    /// Puts a decoder on the stream, if the file's own bytes cannot be cut into chunks.
    fn prepare(&self, _stream: &mut Stream, _allowance: &Allowance) -> Result<(), Error> {
        Ok(())
    }

    /// The longest start of `data` that parses alone, if it has one.
    fn cut(&self, data: &[u8]) -> Option<Cut> {
        Cut::after_last_line(data)
    }

    /// Parses from `place` until `data` ends or `sink` is full. On a fault, `place` is at its line.
    fn parse(&self, data: &[u8], place: &mut Place, sink: &mut Sink) -> Result<(), Fault>;

    /// Compares the whole file with what its header declared.
    fn check(&self, _tally: &Tally) -> Result<(), Fault> {
        Ok(())
    }
}

/// What the start of a file says of it.
#[derive(Debug, Default)]
pub(crate) struct Facts {
    pub ids: IdLook,
    /// Unknown for a file with no edges.
    pub weighted: Option<bool>,
    pub directed: Option<bool>,
    pub labelled: bool,
    pub sums_repeats: bool,
    pub keeps_repeats: bool,
    pub narrow_weight_bits: Option<u8>,
    /// Only of a table of edges.
    pub layout: Option<TableLayout>,
    /// Only of a table, or of a document's edges.
    pub kept: Option<Vec<KeptColumn>>,
    /// Only of a document.
    pub kept_of_vertices: Option<Vec<KeptColumn>>,
    /// Only of edges in delimited text: the delimiter, and whether there is a header.
    pub text_form: Option<(u8, bool)>,
    /// The vertices that the header declares.
    pub vertices: Range<u64>,
    /// How many records of vertices it has, if its format has one for each.
    pub listed_vertices: Option<u64>,
    pub binary: bool,
    pub notes: Vec<Notice>,
}

impl Facts {
    /// The facts of a table that has rows, but for the kind of its ids.
    pub fn of_table(role: Role, choice: &Choice) -> Self {
        Self {
            weighted: (role == Role::Edges).then_some(choice.layout.weight.is_some()),
            directed: choice.directed,
            labelled: role == Role::Labels,
            layout: (role == Role::Edges).then(|| choice.layout.clone()),
            kept: Some(choice.kept.clone()),
            notes: choice.notices.clone(),
            ..Self::default()
        }
    }
}

/// Calls `parse_line` on each trimmed line that is not blank, until the sink is full.
#[inline]
pub(crate) fn each_line(
    data: &[u8],
    place: &mut Place,
    sink: &mut Sink,
    mut parse_line: impl FnMut(&[u8], &mut Sink) -> Result<(), Fault>,
) -> Result<(), Fault> {
    while place.at < data.len() && !sink.is_full() {
        let line = first_line(&data[place.at..]);
        if !line.trim_ascii().is_empty() {
            parse_line(line.trim_ascii(), sink)?;
        }
        place.pass(line);
    }
    Ok(())
}

/// The bytes before the first line feed.
#[inline]
pub(crate) fn first_line(data: &[u8]) -> &[u8] {
    &data[..memchr::memchr(b'\n', data).unwrap_or(data.len())]
}

pub(crate) fn lines(data: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    data.split_inclusive(|&byte| byte == b'\n').map(<[u8]>::trim_ascii)
}

pub(crate) fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

/// Whether a line begins with a comment mark, as opposed to a spreadsheet's `#N/A`.
#[inline]
pub(crate) fn is_marked(line: &[u8]) -> bool {
    const CELL_ERRORS: [&[u8]; 7] =
        [b"N/A", b"DIV/0!", b"VALUE!", b"REF!", b"NAME?", b"NUM!", b"NULL!"];
    match line.trim_ascii_start() {
        [b'#', rest @ ..] => !CELL_ERRORS.iter().any(|error| rest.starts_with(error)),
        [b'%', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..] => true,
        _ => false,
    }
}

/// Whether the mark that a line begins with could be part of an id, as in `#rust`.
pub(crate) fn is_tag(line: &[u8]) -> bool {
    let text = line.trim_ascii();
    let next = text.get(1 + usize::from(text.starts_with(b"//")));
    next.is_some_and(|next| !next.is_ascii_whitespace() && !b"#%`-=".contains(next))
}

/// Fails unless a count in a header is the count in the file.
pub(crate) fn check_count(what: &str, declared: u64, found: u64) -> Result<(), Fault> {
    if declared == found {
        return Ok(());
    }
    let hint = if found < declared { "; is it cut off?" } else { "" };
    Err(format!("the header declares {declared} {what} but the file has {found}{hint}").into())
}
