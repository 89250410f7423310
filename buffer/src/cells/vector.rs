//! Some rows of one column.

use super::ColumnKind;
use std::ops::Range;

/// A value without its type.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Raw<'a> {
    /// No value.
    Null,
    /// The bits of anything but a string.
    Word(u64),
    /// A string's UTF-8.
    Text(&'a [u8]),
}

/// Values of one kind. Whoever holds one counts its memory.
#[derive(Debug, Clone, PartialEq)]
pub struct Vector {
    /// What they are.
    pub kind: ColumnKind,
    /// Each one's bits, or the [span](Self::span) of its text. That of a null is 0.
    pub words: Vec<u64>,
    /// Whether each is null.
    pub nulls: Vec<bool>,
    /// What the spans refer to.
    pub text: Vec<u8>,
}

/// Borrowed rows of a [`Vector`].
#[derive(Debug, Clone, Copy)]
#[allow(missing_docs)]
pub struct Slice<'a> {
    pub kind: ColumnKind,
    pub words: &'a [u64],
    pub nulls: &'a [bool],
    pub text: &'a [u8],
}

impl Vector {
    /// What a row takes besides its text.
    pub const ROW_BYTES: usize = size_of::<u64>() + size_of::<bool>();

    /// An empty one with room for `rows`.
    pub fn with_capacity(kind: ColumnKind, rows: usize) -> Self {
        let (words, nulls) = (Vec::with_capacity(rows), Vec::with_capacity(rows));
        Self { kind, words, nulls, text: Vec::new() }
    }

    /// The word for some bytes of the text.
    #[inline]
    pub fn span(start: usize, len: usize) -> u64 {
        (start as u64) << 24 | len as u64
    }

    /// What it has allocated.
    pub fn memory_bytes(&self) -> usize {
        self.words.capacity() * Self::ROW_BYTES + self.text.capacity()
    }

    /// Drops every row and keeps the memory.
    pub fn clear(&mut self) {
        self.words.clear();
        self.nulls.clear();
        self.text.clear();
    }

    /// Adds a row.
    #[inline]
    pub fn push(&mut self, value: Raw<'_>) {
        self.nulls.push(value == Raw::Null);
        self.words.push(match value {
            Raw::Null => 0,
            Raw::Word(word) => word,
            Raw::Text(text) => {
                self.text.extend_from_slice(text);
                Self::span(self.text.len() - text.len(), text.len())
            }
        });
    }

    /// Adds rows.
    pub fn extend(&mut self, rows: Slice<'_>) {
        if self.kind == ColumnKind::String {
            return (0..rows.len()).for_each(|row| self.push(rows.get(row)));
        }
        self.words.extend_from_slice(rows.words);
        self.nulls.extend_from_slice(rows.nulls);
    }

    /// All of its rows.
    #[inline]
    pub fn all(&self) -> Slice<'_> {
        Slice { kind: self.kind, words: &self.words, nulls: &self.nulls, text: &self.text }
    }
}

impl<'a> Slice<'a> {
    /// How many rows there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.words.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// Some of the rows.
    #[inline]
    pub fn part(self, rows: Range<usize>) -> Self {
        Self { words: &self.words[rows.clone()], nulls: &self.nulls[rows], ..self }
    }

    /// The string in `row`, which is empty for a null.
    #[inline(always)]
    pub fn text_at(&self, row: usize) -> &'a [u8] {
        let span = self.words[row];
        &self.text[(span >> 24) as usize..][..span as usize & 0xff_ffff]
    }

    /// The value in `row`.
    #[inline(always)]
    pub fn get(&self, row: usize) -> Raw<'a> {
        match self.kind {
            _ if self.nulls[row] => Raw::Null,
            ColumnKind::String => Raw::Text(self.text_at(row)),
            _ => Raw::Word(self.words[row]),
        }
    }
}
