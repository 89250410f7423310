//! The delta: what the commits in a store's log have done, sorted for readers to merge with the pages.
//!
//! It holds effects, and not requests, so reading a log takes no page. It names vertices by their
//! numbers in the pages. New ones get the next numbers, and no number changes before the fold.

mod runs;

pub(crate) use runs::{Entries, Runs};

use crate::Store;
use bytemuck::{Pod, Zeroable};
use kwalk_buffer::cells::Raw;
use kwalk_buffer::{Budget, Result};
use std::ops::{Index, IndexMut, Range};

/// The maps of a delta. Most keys are two numbers, [`pack`]ed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    /// A vertex and an out-neighbour, to a [`Listed`].
    OutArcs,
    InArcs,
    /// A vertex and the row of an edge that leaves it, to the same.
    OutRows,
    InRows,
    /// A column of the table of edges and a row, to a [cell](put_cell).
    Cells,
    /// A vertex column and a vertex, to the same.
    Values,
    /// A new vertex, to the key of its id.
    Keys,
    /// The [hash](key_hash) of that key and the vertex, to nothing.
    Hashes,
    /// A vertex that is gone, to a [`Removal`]. It has no edge any more.
    Removals,
}

pub(crate) const PARTS: [Part; 9] = {
    use Part::*;
    [OutArcs, InArcs, OutRows, InRows, Cells, Values, Keys, Hashes, Removals]
};

/// Something for each part.
#[derive(Clone, Default)]
pub(crate) struct ByPart<T>([T; PARTS.len()]);

impl<T> Index<Part> for ByPart<T> {
    type Output = T;

    #[inline]
    fn index(&self, part: Part) -> &T {
        &self.0[part as usize]
    }
}

impl<T> IndexMut<Part> for ByPart<T> {
    fn index_mut(&mut self, part: Part) -> &mut T {
        &mut self.0[part as usize]
    }
}

impl ByPart<Entries> {
    pub fn memory_bytes(&self) -> usize {
        self.0.iter().map(Entries::memory_bytes).sum()
    }
}

/// What is known about the graph without reading it.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
pub(crate) struct Totals {
    pub version: u64,
    pub stamp: u64,
    /// How many vertices have had a number, and how many of those are gone.
    pub numbered: u64,
    pub removed: u64,
    /// As the lists count them.
    pub edges: u64,
    pub self_loops: u64,
    /// Of the table of edges: its rows, and those that are edges and loops.
    pub rows: u64,
    pub row_edges: u64,
    pub row_loops: u64,
    /// What the commits since the pages have merged, as [`Merges`](crate::repeats::Merges) has it. The rules
    /// count only where nobody chose one.
    pub merged_listings: u64,
    pub lost_rules: u64,
}

#[derive(Clone)]
pub(crate) struct Delta {
    pub parts: ByPart<Runs>,
    pub totals: Totals,
}

impl Delta {
    /// One that changes nothing in `store`.
    pub fn none(store: &Store) -> Self {
        let rows = store.edge_rows.as_ref();
        let totals = Totals {
            version: store.version.number,
            stamp: store.version.stamp,
            numbered: store.facts.vertices,
            removed: 0,
            edges: store.facts.edges,
            self_loops: store.facts.self_loops,
            rows: rows.map_or(0, |rows| rows.row_count().into()),
            row_edges: rows.map_or(0, |rows| rows.edges),
            row_loops: rows.map_or(0, |rows| rows.self_loops),
            merged_listings: 0,
            lost_rules: 0,
        };
        Self { parts: ByPart::default(), totals }
    }

    pub fn memory_bytes(&self) -> usize {
        self.parts.0.iter().map(Runs::memory_bytes).sum()
    }

    /// Takes in `entries`, and leaves them settled.
    pub fn insert(&mut self, budget: &Budget, entries: &mut ByPart<Entries>) -> Result<()> {
        for (runs, entries) in self.parts.0.iter_mut().zip(&mut entries.0) {
            entries.settle();
            *runs = runs.with(budget, entries)?;
        }
        Ok(())
    }

    /// Counts `vertices`, which ascend, as removed, and adds their removals to `entries`.
    pub fn put_removals(&mut self, entries: &mut ByPart<Entries>, vertices: &[u32]) {
        let totals = &mut self.totals;
        // From the back, so that no vertex moves only to be removed.
        for &vertex in vertices.iter().rev() {
            let removal =
                Removal { order: totals.removed as u32, numbered: totals.numbered as u32 };
            entries[Part::Removals].push(vertex.into(), bytemuck::bytes_of(&removal));
            totals.removed += 1;
        }
    }

    #[inline]
    pub fn has_removed(&self, vertex: u32) -> bool {
        self.parts[Part::Removals].get(vertex.into()).is_some()
    }
}

/// The state of one entry of a list: a byte of flags, and any weight but 1.
#[derive(Clone, Copy)]
pub(crate) struct Listed {
    /// Whether the pages have it.
    pub is_stored: bool,
    /// Its weight, unless it is gone.
    pub weight: Option<f64>,
}

impl Listed {
    pub fn put(self, entries: &mut Entries, key: u64) {
        let mut bytes = [u8::from(self.is_stored) | u8::from(self.weight.is_some()) << 1; 9];
        let weight = self.weight.filter(|&weight| weight != 1.0);
        bytes[1..].copy_from_slice(&weight.unwrap_or(1.0).to_le_bytes());
        entries.push(key, &bytes[..weight.map_or(1, |_| 9)]);
    }

    #[inline]
    pub fn read(bytes: &[u8]) -> Self {
        let flags = bytes.first().copied().unwrap_or(0);
        let weight = bytes.last_chunk().map_or(1.0, |&bits| f64::from_le_bytes(bits));
        Self { is_stored: flags & 1 != 0, weight: (flags & 2 != 0).then_some(weight) }
    }
}

/// When a vertex was removed.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(crate) struct Removal {
    /// How many were removed before it, and how many had had a number by then.
    pub order: u32,
    pub numbered: u32,
}

/// A null has no bytes. A number is a 0 and its eight bytes, and a string a 1 and its own.
pub(crate) fn put_cell(entries: &mut Entries, key: u64, cell: Raw<'_>) {
    match cell {
        Raw::Null => entries.push(key, &[]),
        Raw::Word(word) => entries.push(key, &(u128::from(word) << 8).to_le_bytes()[..9]),
        Raw::Text(text) => entries.push(key, &[&[1], text].concat()),
    }
}

pub(crate) fn read_cell(bytes: &[u8]) -> Raw<'_> {
    match bytes {
        [1, text @ ..] => Raw::Text(text),
        _ => bytes.last_chunk().map_or(Raw::Null, |&word| Raw::Word(u64::from_le_bytes(word))),
    }
}

pub(crate) fn key_hash(key: &[u8]) -> u32 {
    let mut digest = crate::Digest::new(0);
    digest.add_bytes(key);
    digest.get() as u32
}

#[inline]
pub(crate) fn pack(high: u32, low: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

#[inline]
pub(crate) fn unpack(both: u64) -> (u32, u32) {
    ((both >> 32) as u32, both as u32)
}

/// The keys that start with `high`. No vertex and no row has the greatest number.
#[inline]
pub(crate) fn keys_of(high: u32) -> Range<u64> {
    pack(high, 0)..pack(high, u32::MAX)
}
