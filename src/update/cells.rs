//! The values that come with an update's edges and vertices: in memory while they are few, and else in
//! scratch space.

use crate::ColumnKind;
use kwalk_buffer::cells::{Raw, Vector};
use kwalk_buffer::{PAGE_BYTES, PageFile, Result, Runtime};
use kwalk_storage::Property;
use kwalk_storage::property::{RowWriter, write_rows};
use std::cell::OnceCell;

/// Some columns of values.
pub(super) enum Cells {
    Held(Vec<Vector>),
    Written(Vec<Property>),
}

/// The memory and the file of a [`CellWriter`] that has spilled.
pub(super) type Spill = OnceCell<(Runtime, PageFile)>;

pub(super) struct CellWriter<'a> {
    runtime: &'a Runtime,
    kinds: Vec<ColumnKind>,
    held: Vec<Vector>,
    held_bytes: usize,
    spill: &'a Spill,
    writer: Option<RowWriter<'a>>,
}

impl<'a> CellWriter<'a> {
    pub fn new(runtime: &'a Runtime, kinds: Vec<ColumnKind>, spill: &'a Spill) -> Self {
        let held = kinds.iter().map(|&kind| Vector::with_capacity(kind, 0)).collect();
        Self { runtime, kinds, held, held_bytes: 0, spill, writer: None }
    }

    /// Adds a value to one column.
    #[inline]
    pub fn push(&mut self, column: usize, cell: Raw<'_>) -> Result<()> {
        if let Some(writer) = &mut self.writer {
            return writer.push(column, cell);
        }
        self.held[column].push(cell);
        self.held_bytes +=
            Vector::ROW_BYTES + if let Raw::Text(text) = cell { text.len() } else { 0 };
        if self.held_bytes > self.runtime.serving_bytes() / 8 { self.spill() } else { Ok(()) }
    }

    #[cold]
    fn spill(&mut self) -> Result<()> {
        let (runtime, kinds) = (self.runtime, &self.kinds);
        let (share, bytes) = runtime.take_turn(|| {
            let bytes =
                (runtime.plannable_bytes() / 4).max(4 * PAGE_BYTES + kinds.len() * PAGE_BYTES / 4);
            let bytes = bytes.min(8 * RowWriter::usual_bytes(kinds));
            Ok((runtime.share(bytes, "the values of an update")?, bytes))
        })?;
        let file = PageFile::new(runtime.open_scratch_file()?, 0);
        let (share, file) = self.spill.get_or_init(|| (share, file));
        let writer = self.writer.insert(RowWriter::new(share, file, kinds, bytes / 2)?);
        push_all(writer, &std::mem::take(&mut self.held))
    }

    pub fn finish(self) -> Result<Cells> {
        let Some((writer, (share, file))) = self.writer.zip(self.spill.get()) else {
            return Ok(Cells::Held(self.held));
        };
        let columns = writer.into_columns(share, file, &self.kinds)?;
        share.budget().trim();
        Ok(Cells::Written(columns))
    }
}

fn push_all(writer: &mut RowWriter<'_>, columns: &[Vector]) -> Result<()> {
    (0..).zip(columns).try_for_each(|(column, values)| writer.push_all(column, values.all(), None))
}

impl Cells {
    /// The caller has the graph's turn.
    pub fn into_properties(self, runtime: &Runtime) -> Result<Vec<Property>> {
        match self {
            Self::Written(columns) => Ok(columns),
            Self::Held(columns) if columns.is_empty() => Ok(Vec::new()),
            Self::Held(columns) => {
                let kinds = Vec::from_iter(columns.iter().map(|values| values.kind));
                write_rows(runtime, None, &kinds, |writer| push_all(writer, &columns))
            }
        }
    }
}
