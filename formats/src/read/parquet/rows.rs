//! A row group, turned into batches.

use super::column::ColumnValues;
use super::guard::{CheckedPages, guarded};
use super::table::{Column, Table};
use crate::ReadIds;
use crate::read::cells::Quoting;
use crate::read::files::Role;
use crate::read::grammar::Fault;
use crate::read::number::DecimalMark;
use crate::read::sink::{IdList, Sink, SinkShape};
use crate::read::typed::{Flaw, Origin, Value, is_two_way};
use parquet::column::reader::get_column_reader;
use parquet::errors::ParquetError;
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::serialized_reader::SerializedPageReader;
use std::fs::File;
use std::ops::Range;
use std::sync::Arc;

/// How many rows are decoded at once.
pub(super) const STEP_ROWS: usize = 256;

/// One column of a row group.
pub(super) enum Cells {
    Decoded(Box<ColumnValues>),
    Range { start: i64, step: i64 },
    Constant(Option<String>),
}

impl Cells {
    pub fn open(
        column: &Column,
        file: &Arc<File>,
        group: &RowGroupMetaData,
    ) -> Result<Self, ParquetError> {
        let (leaf, meaning) = match *column {
            Column::Leaf(leaf, meaning) => (leaf, meaning),
            Column::Range { start, step } => return Ok(Self::Range { start, step }),
            Column::Constant(ref value) => return Ok(Self::Constant(value.clone())),
        };
        let chunk = &super::pages::repaired(group.column(leaf))?;
        let pages =
            SerializedPageReader::new(file.clone(), chunk, group.num_rows() as usize, None)?;
        let pages = CheckedPages::new(pages, chunk.column_descr_ptr());
        let reader = get_column_reader(chunk.column_descr_ptr(), Box::new(pages));
        ColumnValues::new(reader, meaning).map(|values| Self::Decoded(Box::new(values)))
    }

    /// Decodes the next `rows`.
    pub fn read(&mut self, rows: usize) -> Result<(), ParquetError> {
        if let Self::Decoded(values) = self { values.read(rows) } else { Ok(()) }
    }

    /// The cell of a row, given its place among those decoded and in the file.
    #[inline(always)]
    pub fn get(&self, decoded_row: usize, file_row: u64) -> Value<'_> {
        match self {
            Self::Decoded(values) => values.get(decoded_row),
            &Self::Range { start, step } => Origin::in_range(start, step, file_row),
            Self::Constant(Some(value)) => Value::Text(value.as_bytes().into()),
            Self::Constant(None) => Value::Null,
        }
    }
}

pub(crate) struct RowGroup {
    columns: Vec<Cells>,
    direction: Option<(Cells, bool)>,
    kept: Vec<(String, Cells)>,
    side: Option<Cells>,
    allows_missing_weights: bool,
    /// The file's rows that are still to be passed on, from 0.
    pub rows: Range<u64>,
    /// The decoded rows that are still to be passed on.
    decoded: Range<usize>,
    /// The file's bytes and rows.
    file_size: (u64, u64),
}

impl RowGroup {
    pub(super) fn new(
        file: File,
        group: &RowGroupMetaData,
        table: &Table,
        rows: Range<u64>,
        file_size: (u64, u64),
    ) -> Result<Self, String> {
        let file = Arc::new(file);
        let open = |column| guarded(|| Cells::open(column, &file, group));
        let direction = table.direction.as_ref();
        let direction = direction.map(|(column, directed)| open(column).map(|it| (it, *directed)));
        Ok(Self {
            columns: table.columns.iter().map(open).collect::<Result<_, _>>()?,
            direction: direction.transpose()?,
            kept: table
                .kept
                .iter()
                .map(|(name, it)| open(it).map(|it| (name.clone(), it)))
                .collect::<Result<_, _>>()?,
            side: table.side.as_ref().map(open).transpose()?,
            allows_missing_weights: table.allows_missing_weights,
            rows,
            decoded: 0..0,
            file_size,
        })
    }

    /// The share of the file's bytes that the rows before this point stand for.
    pub fn offset_bytes(&self) -> u64 {
        let (bytes, rows) = self.file_size;
        (u128::from(self.rows.start) * u128::from(bytes) / u128::from(rows.max(1))) as u64
    }

    /// Passes rows on until the group ends or `sink` is full. On a fault, `rows` starts at its row.
    pub fn parse(&mut self, role: Role, sink: &mut Sink) -> Result<(), Fault> {
        while !self.rows.is_empty() && !sink.is_full() {
            if self.decoded.is_empty() {
                let count = (self.rows.end - self.rows.start).min(STEP_ROWS as u64) as usize;
                let direction = self.direction.iter_mut().map(|(cells, _)| cells);
                let others = self.kept.iter_mut().map(|(_, cells)| cells).chain(&mut self.side);
                let mut columns = self.columns.iter_mut().chain(direction).chain(others);
                guarded(|| columns.try_for_each(|column| column.read(count)))?;
                self.decoded = 0..count;
            }
            self.push_row(role, sink)?;
            self.decoded.start += 1;
            self.rows.start += 1;
        }
        Ok(())
    }

    #[inline]
    fn push_row(&self, role: Role, sink: &mut Sink) -> Result<(), Fault> {
        if role != Role::Edges {
            push_id(&mut sink.vertices, self.cell(&self.columns[0]), sink.shape)?;
            if let Some(side) = &self.side {
                sink.sides
                    .push(self.cell(side).label().map_err(|flaw| fault("side", flaw))?.as_bytes());
            }
            if role == Role::Vertices {
                return self.push_weight(1, sink).and_then(|()| self.push_kept(role, sink));
            }
            let Some(labels) = self.columns.get(1) else { return Ok(()) };
            let label = self.cell(labels);
            return sink.push_label(label.label().map_err(|flaw| fault("label", flaw))?.as_bytes());
        }
        self.push_edge([0, 1], sink)?;
        let Some((cells, directed)) = &self.direction else { return Ok(()) };
        let is_two_way =
            is_two_way(&self.cell(cells), *directed).map_err(|it| fault("edge", it))?;
        let [source, destination] = [0, 1].map(|end| self.cell(&self.columns[end]));
        if is_two_way && source.text_id().ok() != destination.text_id().ok() {
            self.push_edge([1, 0], sink)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn push_edge(&self, ends: [usize; 2], sink: &mut Sink) -> Result<(), Fault> {
        for end in ends {
            push_id(&mut sink.endpoints, self.cell(&self.columns[end]), sink.shape)?;
        }
        self.push_weight(2, sink).and_then(|()| self.push_kept(Role::Edges, sink))
    }

    #[inline(always)]
    fn push_kept(&self, role: Role, sink: &mut Sink) -> Result<(), Fault> {
        sink.push_cells(role, |kept| {
            self.kept.iter().enumerate().try_for_each(|(at, (name, cells))| {
                if let Cells::Constant(Some(text)) = cells {
                    return kept.push_text(at, text.as_bytes(), Quoting::Bare, DecimalMark::Point);
                } else if let Cells::Decoded(values) = cells
                    && let Some(float) = values.short_decimal(self.decoded.start)
                {
                    return kept.push(at, &float.into());
                }
                let value = self.cell(cells);
                kept.push(
                    at,
                    &value
                        .scalar()
                        .map_err(|flaw| fault(&format!("value in column {name:?}"), flaw))?,
                )
            })
        })
    }

    #[inline(always)]
    fn push_weight(&self, column: usize, sink: &mut Sink) -> Result<(), Fault> {
        let Some(weights) = self.columns.get(column) else { return Ok(()) };
        match self.cell(weights).weight().map_err(|flaw| fault("weight", flaw))? {
            weight if weight.is_nan() => sink.push_missing_weight(self.allows_missing_weights)?,
            weight => sink.weights.push(weight),
        }
        Ok(())
    }

    #[inline(always)]
    fn cell<'a>(&self, column: &'a Cells) -> Value<'a> {
        column.get(self.decoded.start, self.rows.start)
    }
}

#[inline(always)]
fn push_id(ids: &mut IdList, value: Value, shape: SinkShape) -> Result<(), Fault> {
    match value {
        Value::Integer(id) if i64::try_from(id).is_ok() => ids.push_integer(id),
        other => push_other_id(ids, &other, shape.text_ids, shape.ids)?,
    }
    Ok(())
}

fn push_other_id(
    ids: &mut IdList,
    value: &Value,
    as_text: bool,
    wanted: ReadIds,
) -> Result<(), Fault> {
    let fault = |flaw: Flaw| {
        let wants_text_ids = flaw.wants_text_ids && wanted == ReadIds::Auto;
        Fault { wants_text_ids, ..fault("id", flaw) }
    };
    match value {
        Value::Text(text) if text.is_ascii() => ids.push_field(text)?,
        Value::Text(_) => ids.push_field(value.text_id().map_err(fault)?.as_bytes())?,
        Value::Float(..) => ids.push_float(value.integer_id().map_err(fault)? as i64),
        _ if as_text => ids.push_field(value.text_id().map_err(fault)?.as_bytes())?,
        _ => ids.push_integer(value.integer_id().map_err(fault)?),
    }
    Ok(())
}

#[cold]
fn fault(what: &str, flaw: Flaw) -> Fault {
    let fault = Fault::from(format!("the {what} {}", flaw.cause));
    flaw.remedy.into_iter().fold(fault, Fault::with_remedy)
}
