//! Many rows of a property, in memory.

use crate::ColumnKind;
use kwalk_buffer::cells::{Slice, Vector};
use kwalk_buffer::{Buffer, Result, Runtime};

const PURPOSE: &str = "columns in memory";

/// Like a [`Vector`], of a fixed size and within the budget.
pub struct Resident {
    kind: ColumnKind,
    words: Buffer<u64>,
    nulls: Buffer<u8>,
    text: Buffer<u8>,
}

impl Resident {
    /// With room for `rows` that have `text_bytes` in all.
    pub fn new(
        runtime: &Runtime,
        kind: ColumnKind,
        rows: usize,
        text_bytes: usize,
    ) -> Result<Self> {
        let budget = runtime.budget();
        Ok(Self {
            kind,
            words: Buffer::with_capacity(budget, rows, PURPOSE)?,
            nulls: Buffer::with_capacity(budget, rows, PURPOSE)?,
            text: Buffer::with_capacity(budget, text_bytes, PURPOSE)?,
        })
    }

    /// Drops every row.
    pub fn clear(&mut self) {
        self.words.clear();
        self.nulls.clear();
        self.text.clear();
    }

    /// How many of `rows` it has room for.
    pub fn room_for(&self, rows: Slice<'_>) -> usize {
        let (count, mut room) = (rows.len().min(self.words.room()), Some(self.text.room()));
        let fits = |&row: &usize| {
            room = room.and_then(|room| room.checked_sub(rows.text_at(row).len()));
            room.is_some()
        };
        if self.kind == ColumnKind::String { (0..count).take_while(fits).count() } else { count }
    }

    /// Adds `rows`, which must fit.
    pub fn extend(&mut self, rows: Slice<'_>) {
        self.nulls.extend_from_slice(bytemuck::cast_slice(rows.nulls));
        if self.kind != ColumnKind::String {
            return self.words.extend_from_slice(rows.words);
        }
        for text in (0..rows.len()).map(|row| rows.text_at(row)) {
            self.words.push(Vector::span(self.text.len(), text.len()));
            self.text.extend_from_slice(text);
        }
    }

    /// All of its rows. This takes a pass over them, so keep the slice.
    pub fn all(&self) -> Slice<'_> {
        let nulls = bytemuck::checked::cast_slice(&self.nulls);
        Slice { kind: self.kind, words: &self.words, nulls, text: &self.text }
    }
}
