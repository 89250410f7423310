//! Results that are rows of vertices rather than a value for each vertex.
//!
//! Rows are made of vertex numbers, then turned into positions in the order of ids and sorted.
//! The ids themselves are joined in as the rows are read. Only the pages that are named get read.

mod sort;
mod walks;

pub(crate) use sort::{rows_of_records, sort_rows};
pub(crate) use walks::rows_of_walks;

use crate::api::{Id, clamped, plain_bits};
use crate::context::Engine;
use crate::data::gathered::Gathered;
use crate::ops::join::{pair, row_of};
use crate::output::ids::window::{GATHERED_WINDOW_BYTES, window_bytes};
use kwalk_buffer::{Budget, Buffer, Result, prefetch};
use kwalk_storage::{ColumnKind, MAX_KEY_BYTES, radix_sort};
use std::ops::{Range, RangeBounds};
use std::sync::Arc;

const PURPOSE: &str = "finding the ids of rows";
/// Room for a short key and its length.
const KEY_BYTES: usize = 14;
/// What a vertex takes besides its word: its entry in the list that is sorted, room to sort, and its key.
const VERTEX_BYTES: usize = 8 + 4 + KEY_BYTES;
/// So many entries are sorted within the processor's cache.
const SPARE_CELLS: usize = 1 << 15;
const ROWS_AHEAD: usize = 8;

/// Rows of vertices and numbers, in ascending order. Vertices go by their ids.
///
/// All but a few rows are kept in scratch space, until they are dropped.
pub struct Rows {
    engine: Arc<Engine>,
    shape: Shape,
    /// Absent if there are none.
    words: Option<Gathered<u32>>,
    /// Whether the words are packed as those of [`walks`].
    are_walks: bool,
    len: u64,
}

/// A vertex is one word, and a number two. They ascend as the cells do.
struct Shape {
    kinds: Vec<ColumnKind>,
    vertex_words: Vec<usize>,
    /// Each number's kind and its first word.
    numbers: Vec<(ColumnKind, usize)>,
    width: usize,
}

impl Shape {
    fn new(kinds: Vec<ColumnKind>) -> Self {
        let (mut vertex_words, mut numbers, mut width) = (Vec::new(), Vec::new(), 0);
        for &kind in &kinds {
            match kind {
                ColumnKind::Vertex => vertex_words.push(width),
                _ => numbers.push((kind, width)),
            }
            width += if kind == ColumnKind::Vertex { 1 } else { 2 };
        }
        Self { kinds, vertex_words, numbers, width }
    }
}

impl Rows {
    /// Not stable. The version of the graph that they belong to.
    #[doc(hidden)]
    pub fn engine(&self) -> &Arc<Engine> {
        &self.engine
    }

    /// What each column holds.
    pub fn kinds(&self) -> &[ColumnKind] {
        &self.shape.kinds
    }

    /// How many rows there are.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Keeps no more than the first `len` rows.
    pub fn truncate(&mut self, len: u64) {
        self.len = self.len.min(len);
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many vertices a row has, and how many numbers.
    pub fn shape(&self) -> (usize, usize) {
        (self.shape.vertex_words.len(), self.shape.numbers.len())
    }

    /// Shows `visit` every row's ids and numbers. A signed number or a float comes as its bits.
    pub fn for_each(&self, visit: impl FnMut(&[Id<'_>], &[u64]) -> Result<()>) -> Result<()> {
        self.for_each_in(.., visit)
    }

    /// Like [`Self::for_each`], for the rows at `positions`.
    pub fn for_each_in(
        &self,
        positions: impl RangeBounds<u64>,
        mut visit: impl FnMut(&[Id<'_>], &[u64]) -> Result<()>,
    ) -> Result<()> {
        let runtime = &self.engine.runtime;
        let Range { mut start, end } = clamped(positions, self.len());
        let mut join = runtime.take_turn(|| Join::new(self, end.saturating_sub(start)))?;
        while start < end {
            start += runtime.take_turn(|| join.load(start..end))?;
            join.show(&mut visit)?;
        }
        Ok(())
    }
}

impl std::fmt::Debug for Rows {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Rows").field("len", &self.len()).finish_non_exhaustive()
    }
}

/// A window of rows, and the keys of the ids in it.
struct Join<'a> {
    rows: &'a Rows,
    window_rows: usize,
    /// Once the keys are found, a vertex's word says where its key is.
    words: Buffer<u32>,
    wanted: Cells,
    /// Each follows its length.
    keys: Buffer<u8>,
}

impl<'a> Join<'a> {
    fn new(rows: &'a Rows, row_count: u64) -> Result<Self> {
        let (runtime, (width, vertices)) =
            (&rows.engine.runtime, (rows.shape.width, rows.shape().0));
        // A word more is for unpacking walks.
        let row_bytes = 4 * (width + 1) + vertices * VERTEX_BYTES;
        let window_rows = window_bytes(runtime, GATHERED_WINDOW_BYTES) / row_bytes;
        let window_rows = (window_rows as u64).min(row_count).max(1) as usize;
        let key_bytes = vertices * (window_rows * KEY_BYTES).max(2 + MAX_KEY_BYTES);
        Ok(Self {
            rows,
            window_rows,
            words: Buffer::with_capacity(runtime.budget(), window_rows * width, PURPOSE)?,
            wanted: Cells::new(runtime.budget(), window_rows * vertices)?,
            keys: Buffer::with_capacity(runtime.budget(), key_bytes, PURPOSE)?,
        })
    }

    /// Holds as many of `wanted` as fit, and returns how many those are.
    fn load(&mut self, wanted: Range<u64>) -> Result<u64> {
        let Rows { engine, shape, words, are_walks, len: all } = self.rows;
        engine.runtime.progress("writing results", wanted.start, Some(*all))?;
        loop {
            let len = (wanted.end - wanted.start).min(self.window_rows as u64) as usize;
            self.words.resize(len * shape.width, 0);
            let read = if *are_walks { walks::read } else { Gathered::read };
            words.iter().try_for_each(|words| read(words, wanted.start, &mut self.words))?;
            if self.find_keys()? {
                return Ok(len as u64);
            }
            self.window_rows = len.div_ceil(2);
        }
    }

    /// Returns false if the keys are too long for the window. Those of one row never are.
    fn find_keys(&mut self) -> Result<bool> {
        let Self { rows, words, wanted, keys, .. } = self;
        let (ids, mut fits) = (&rows.engine.store.vertices().ids, true);
        let (mut reader, cells) =
            (rows.engine.memory().reader(16)?, wanted.list(words, &rows.shape));
        keys.clear();
        let position = |&cell: &u64| row_of(cell);
        ids.read_each(&mut reader, cells, position, |cells, key| {
            fits &= 2 + key.len() <= keys.room();
            if fits {
                cells.iter().for_each(|&cell| words[cell as u32 as usize] = keys.len() as u32);
                keys.extend_from_slice(&(key.len() as u16).to_le_bytes());
                keys.extend_from_slice(key);
            }
        })?;
        Ok(fits)
    }

    fn show(&self, visit: &mut impl FnMut(&[Id<'_>], &[u64]) -> Result<()>) -> Result<()> {
        let Shape { width, ref vertex_words, numbers: ref number_words, .. } = self.rows.shape;
        let kind = self.rows.engine.store.facts().id_kind;
        let (mut ids, mut numbers) = (Vec::new(), Vec::new());
        let id = |start: u32| {
            let (len, key) = self.keys[start as usize..].split_at(2);
            Id::from_key(kind, &key[..u16::from_le_bytes([len[0], len[1]]).into()])
        };
        self.words.chunks(width).enumerate().try_for_each(|(row, words)| {
            ids.clear();
            for &word in vertex_words {
                // The keys are in the order of ids, and so in none of the rows'.
                let later = self.words.get((row + ROWS_AHEAD) * width + word);
                later.inspect(|&&start| prefetch(self.keys.as_ptr().wrapping_add(start as usize)));
                ids.push(id(words[word]));
            }
            numbers.clear();
            numbers.extend(
                number_words
                    .iter()
                    .map(|&(kind, word)| plain_bits(kind, pair(words[word], words[word + 1]))),
            );
            visit(&ids, &numbers)
        })
    }
}

/// Room to sort the vertices of a window of rows.
struct Cells {
    entries: Buffer<u64>,
    spare: Buffer<u64>,
}

impl Cells {
    fn new(budget: &Budget, len: usize) -> Result<Self> {
        Ok(Self {
            entries: Buffer::with_capacity(budget, len, PURPOSE)?,
            spare: Buffer::zeroed(budget, (len / 2).min(SPARE_CELLS), PURPOSE)?,
        })
    }

    /// The vertices among `words` in ascending order, each above the index of its word.
    fn list(&mut self, words: &[u32], shape: &Shape) -> &[u64] {
        self.entries.clear();
        for first in (0..words.len()).step_by(shape.width) {
            let own = shape.vertex_words.iter().map(|word| first + word);
            own.for_each(|cell| self.entries.push(pair(words[cell], cell as u32)));
        }
        let vertex = |entry: &u64| entry >> 32;
        radix_sort(&mut self.entries, &mut self.spare, &vertex, &vertex);
        &self.entries
    }
}
