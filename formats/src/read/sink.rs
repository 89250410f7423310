//! Where grammars put what they parse: a batch of fixed capacity.

use super::cells::Cells;
use super::files::Role;
use super::grammar::{Fault, Tally, shown};
use super::number::{self, Token, classify};
use super::{KeptColumn, ReadIds};
use crate::{Batch, Ids, MAX_ID_BYTES, Texts};
use kwalk_buffer::cells::Vector;
use std::mem;
use std::sync::Arc;

/// What all of an input's sinks have in common.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SinkShape {
    /// The edges or vertices that fill a batch.
    pub records: usize,
    pub text_ids: bool,
    pub labelled: bool,
    /// What the user asked for.
    pub ids: ReadIds,
    /// The kind of id is that of a graph that exists.
    pub is_update: bool,
    /// Whether `007` is 7, which only the user may say.
    pub allows_padded_ids: bool,
    /// How many columns are kept, of edges and of vertices together.
    pub kept_columns: usize,
}

impl SinkShape {
    /// The text that fills a list of ids or labels.
    fn text_bytes(&self) -> usize {
        8 * self.records
    }

    /// The text that fills the kept columns.
    fn cell_text_bytes(&self) -> usize {
        self.text_bytes() * self.kept_columns.max(1)
    }

    /// The memory of one sink, with an unescaped id in the making.
    pub fn memory_bytes(&self) -> usize {
        let id_bytes = if self.text_ids { size_of::<u32>() } else { size_of::<u64>() };
        let text_lists = 2 * usize::from(self.text_ids) + usize::from(self.labelled);
        let record_bytes = 3 * id_bytes
            + size_of::<f64>()
            + size_of::<u32>()
            + self.kept_columns * Vector::ROW_BYTES;
        (self.records + 1) * record_bytes
            + text_lists * (self.text_bytes() + 2 * MAX_ID_BYTES)
            + 3 * MAX_ID_BYTES
    }

    /// Room for `count` strings, with the record that overfills the list.
    fn texts(&self, count: usize) -> Texts {
        let bytes = Vec::with_capacity(self.text_bytes() + 2 * MAX_ID_BYTES);
        Texts { bytes, ends: Vec::with_capacity(count) }
    }
}

/// Ids being collected.
pub(crate) struct IdList {
    /// Integers, negative ones in two's complement. Only those below 2^63 may be pushed directly.
    pub numbers: Vec<u64>,
    texts: Texts,
    shape: SinkShape,
    has_negative: bool,
    has_huge: bool,
    float_ids: u64,
    padded_ids: u64,
}

impl IdList {
    fn new(shape: SinkShape, count: usize) -> Self {
        let (numbers, texts) = if shape.text_ids {
            (Vec::new(), shape.texts(count))
        } else {
            (Vec::with_capacity(count), Texts::default())
        };
        Self {
            numbers,
            texts,
            shape,
            has_negative: false,
            has_huge: false,
            float_ids: 0,
            padded_ids: 0,
        }
    }

    #[inline]
    fn len(&self) -> usize {
        self.numbers.len() + self.texts.len()
    }

    /// Adds an id that the format knows to be an integer of 64 bits.
    #[inline]
    pub fn push_integer(&mut self, id: impl Into<i128>) {
        let id = id.into();
        if self.shape.text_ids {
            self.texts.push(itoa::Buffer::new().format(id).as_bytes());
        } else {
            self.has_negative |= id < 0;
            self.has_huge |= id > i64::MAX.into();
            self.numbers.push(id as u64);
        }
    }

    /// Adds a whole number that was stored as a float.
    pub fn push_float(&mut self, id: i64) {
        self.float_ids += 1;
        self.push_integer(id);
    }

    /// Adds an id as it was written.
    #[inline]
    pub fn push_field(&mut self, field: &[u8]) -> Result<(), Fault> {
        check_length(field, "id")?;
        if self.shape.text_ids {
            check_encoding(field, "id")?;
            self.texts.push(field);
            return Ok(());
        }
        match classify(field) {
            Token::Integer(id) => self.push_integer(id),
            Token::Digits(Some(id)) if self.shape.allows_padded_ids => {
                self.padded_ids += 1;
                self.push_integer(id)
            }
            Token::Float(id) => self.push_float(id),
            token => return Err(self.not_an_integer(field, token)),
        }
        Ok(())
    }

    #[cold]
    fn not_an_integer(&self, field: &[u8], token: Token) -> Fault {
        let problem = match token {
            Token::Digits(Some(_)) => "would not come back as written if read as an integer",
            Token::Digits(None) => "is not a 64-bit integer",
            Token::InexactFloat => "is a float above 2^53, so its last digits may be lost",
            _ => "is not an integer",
        };
        let fault = Fault::from(format!("the id {} {problem}", shown(field)));
        let fault = match token {
            Token::RoundedFloat => number::rounded_id(field),
            _ if self.shape.is_update && self.shape.ids == ReadIds::Integer => {
                fault.with_remedy("the graph's ids are integers")
            }
            _ if number::is_missing(field) => number::missing_id(field),
            _ => fault.with_remedy(number::text_ids_remedy()),
        };
        let wants_text_ids = matches!(token, Token::Digits(_)) && self.shape.ids == ReadIds::Auto;
        Fault { wants_text_ids, ..fault }
    }

    fn lend(&mut self) -> Ids {
        if self.shape.text_ids {
            Ids::Text(mem::take(&mut self.texts))
        } else if self.has_negative {
            Ids::Signed(bytemuck::cast_vec(mem::take(&mut self.numbers)))
        } else {
            Ids::Unsigned(mem::take(&mut self.numbers))
        }
    }

    fn take_back(&mut self, ids: Ids) {
        match ids {
            Ids::Unsigned(numbers) => self.numbers = numbers,
            Ids::Signed(numbers) => self.numbers = bytemuck::cast_vec(numbers),
            Ids::Text(texts) => self.texts = texts,
        }
        self.numbers.clear();
        self.texts.clear();
        (self.has_negative, self.has_huge) = (false, false);
    }
}

#[inline]
fn check_length(field: &[u8], what: &str) -> Result<(), Fault> {
    match field.len() {
        0 => Err(format!("the {what} is missing (empty or null)").into()),
        1..=MAX_ID_BYTES => Ok(()),
        _ => Err(format!(
            "the {what} {} is longer than the limit of {MAX_ID_BYTES} bytes",
            shown(field)
        )
        .into()),
    }
}

#[inline]
fn check_encoding(field: &[u8], what: &str) -> Result<(), Fault> {
    if field.is_ascii() || str::from_utf8(field).is_ok() {
        return Ok(());
    }
    Err(format!("the {what} {} is not valid UTF-8; save the file as UTF-8", shown(field)).into())
}

/// A batch being filled.
pub(crate) struct Sink {
    pub endpoints: IdList,
    pub weights: Vec<f64>,
    pub vertices: IdList,
    labels: Texts,
    /// The name of each vertex's side, if its table says.
    pub sides: Texts,
    /// Those of edges, and those of vertices.
    pub cells: [Cells; 2],
    pub tally: Tally,
    pub shape: SinkShape,
}

impl Sink {
    pub fn new(shape: SinkShape, kept: &[Arc<[KeptColumn]>; 2]) -> Self {
        // One record can hold two edges.
        let records = shape.records + 1;
        Self {
            endpoints: IdList::new(shape, 2 * records),
            weights: Vec::with_capacity(records),
            vertices: IdList::new(shape, records),
            labels: if shape.labelled { shape.texts(records) } else { Texts::default() },
            sides: Texts::default(),
            cells: [0, 1].map(|whose| Cells::new(&kept[whose], whose, records)),
            tally: Tally::default(),
            shape,
        }
    }

    /// How many more edges fit, text aside.
    #[inline]
    pub fn edge_room(&self) -> usize {
        self.shape.records.saturating_sub(self.endpoints.len() / 2)
    }

    /// Whether another record might not fit.
    #[inline]
    pub fn is_full(&self) -> bool {
        let texts = [&self.endpoints.texts, &self.vertices.texts, &self.labels, &self.sides];
        self.edge_room() == 0
            || self.vertices.len() >= self.shape.records
            || texts.iter().any(|texts| texts.bytes.len() >= self.shape.text_bytes())
            || self.cells[0].text_bytes + self.cells[1].text_bytes >= self.shape.cell_text_bytes()
    }

    /// What its strings have made it take beyond what its shape says.
    pub fn grown_bytes(&self) -> usize {
        let texts = self.cells.iter().flat_map(|cells| &cells.vectors).map(|it| it.text.capacity());
        texts.sum::<usize>()
            + self.sides.bytes.capacity()
            + size_of::<u32>() * self.sides.ends.capacity()
    }

    /// Has `push` add the kept cells of the edge or the vertex that was just added.
    #[inline]
    pub fn push_cells(
        &mut self,
        role: Role,
        push: impl FnOnce(&mut Cells) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let (cells, rows) = match role {
            Role::Edges => (&mut self.cells[0], self.endpoints.len() / 2),
            Role::Vertices => (&mut self.cells[1], self.vertices.len()),
            Role::Labels => return Ok(()),
        };
        push(cells).map(|()| cells.end_row(rows))
    }

    pub fn is_empty(&self) -> bool {
        self.endpoints.len() + self.vertices.len() == 0
    }

    #[inline]
    pub fn push_numbered_edge(&mut self, source: u64, destination: u64, weight: Option<f64>) {
        self.endpoints.push_integer(source);
        self.endpoints.push_integer(destination);
        self.weights.extend(weight);
    }

    /// Adds a table's row: an edge without its weight, a vertex, or a vertex and its label.
    #[inline]
    pub fn push_row(&mut self, role: Role, first: &[u8], second: &[u8]) -> Result<(), Fault> {
        match role {
            Role::Edges => {
                self.endpoints.push_field(first).and_then(|()| self.endpoints.push_field(second))
            }
            Role::Vertices => self.vertices.push_field(first),
            Role::Labels => self.vertices.push_field(first).and_then(|()| self.push_label(second)),
        }
    }

    /// Gives the edge that was just added no weight, if the table's [`Choice`] allows that.
    ///
    /// [`Choice`]: super::Choice
    pub fn push_missing_weight(&mut self, is_allowed: bool) -> Result<(), Fault> {
        if !is_allowed {
            return Err("the weight is missing".into());
        }
        self.tally.missing_weights += 1;
        self.weights.push(f64::NAN);
        Ok(())
    }

    /// Labels the vertex that was just added.
    pub fn push_label(&mut self, label: &[u8]) -> Result<(), Fault> {
        check_length(label, "label")?;
        check_encoding(label, "label")?;
        self.labels.push(label);
        Ok(())
    }

    /// Whether any id is negative, and whether any is above `i64::MAX`.
    pub fn extremes(&self) -> (bool, bool) {
        let (edges, vertices) = (&self.endpoints, &self.vertices);
        (edges.has_negative || vertices.has_negative, edges.has_huge || vertices.has_huge)
    }

    pub fn take_tally(&mut self) -> Tally {
        let float_ids =
            mem::take(&mut self.endpoints.float_ids) + mem::take(&mut self.vertices.float_ids);
        let padded_ids =
            mem::take(&mut self.endpoints.padded_ids) + mem::take(&mut self.vertices.padded_ids);
        Tally { float_ids, padded_ids, ..mem::take(&mut self.tally) }
    }

    /// Moves the records out. The sink is unusable until [`Self::take_back`].
    pub fn lend(&mut self) -> Batch {
        Batch {
            endpoints: self.endpoints.lend(),
            weights: mem::take(&mut self.weights),
            vertices: self.vertices.lend(),
            labels: mem::take(&mut self.labels),
            sides: mem::take(&mut self.sides),
            edge_columns: mem::take(&mut self.cells[0].vectors),
            vertex_columns: mem::take(&mut self.cells[1].vectors),
        }
    }

    /// Reuses the memory of a batch that was lent.
    pub fn take_back(&mut self, batch: Batch) {
        self.endpoints.take_back(batch.endpoints);
        self.vertices.take_back(batch.vertices);
        (self.weights, self.labels) = (batch.weights, batch.labels);
        self.sides = batch.sides;
        self.weights.clear();
        self.labels.clear();
        self.sides.clear();
        for (cells, vectors) in
            self.cells.iter_mut().zip([batch.edge_columns, batch.vertex_columns])
        {
            (cells.vectors, cells.text_bytes) = (vectors, 0);
            cells.vectors.iter_mut().for_each(Vector::clear);
        }
    }
}
