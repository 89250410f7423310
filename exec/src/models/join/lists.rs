//! A chunk of an atom in memory, as lists that are found by their vertex.

use super::cells::{Cells, Chunk};
use crate::context::JobContext;
use crate::ops::join::{pair, row_of};
use kwalk_buffer::cells::Slice;
use kwalk_buffer::{Buffer, Result};
use kwalk_storage::property::{Resident, Scan};
use std::ops::Range;

const PURPOSE: &str = "cells of edges";
/// Longer lists are left to the search, which need not read all of them.
const MAX_SIFTED: usize = 64;

/// One chunk of an atom, in memory.
pub(super) struct Loaded<'a> {
    pub chunk: Option<&'a Chunk>,
    /// The end that is bound first, above the other.
    keys: Buffer<u64>,
    /// Where the keys start whose first end, shifted down, is each number.
    directory: Buffer<u32>,
    shift: u32,
    carried: Vec<Resident>,
}

impl<'a> Loaded<'a> {
    /// With room for any chunk of `cells`, which must have one.
    pub fn new(job: &JobContext, cells: &Cells) -> Result<Self> {
        let (runtime, chunks) = (job.runtime(), cells.0.iter().flatten());
        let len =
            chunks.clone().map(|chunk| chunk.columns[0].row_count() as usize).max().unwrap_or(0);
        let text_bytes =
            |at: usize| chunks.clone().map(|chunk| chunk.text_bytes[at]).max().unwrap_or(0);
        let kinds = chunks.clone().take(1).flat_map(|chunk| &chunk.columns[2..]).map(|it| it.kind);
        Ok(Self {
            chunk: None,
            keys: Buffer::with_capacity(runtime.budget(), len, PURPOSE)?,
            directory: Buffer::with_capacity(runtime.budget(), len / 2 + 3, PURPOSE)?,
            shift: 0,
            carried: kinds
                .enumerate()
                .map(|(at, kind)| Resident::new(runtime, kind, len, text_bytes(at)))
                .collect::<Result<_>>()?,
        })
    }

    pub fn load(&mut self, job: &JobContext, chunk: &'a Chunk, stream_bytes: usize) -> Result<()> {
        let (rows, vertices) = (chunk.columns[0].row_count(), job.vertex_count());
        self.keys.clear();
        self.carried.iter_mut().for_each(Resident::clear);
        Scan::new(job.runtime(), &Vec::from_iter(&chunk.columns), stream_bytes)?.for_each(
            0..rows,
            |rows, slices| {
                let start = self.keys.len();
                self.keys.resize(start + rows.len(), 0);
                let ends = slices[0].words.iter().zip(slices[1].words);
                self.keys[start..]
                    .iter_mut()
                    .zip(ends)
                    .for_each(|(key, (first, other))| *key = first << 32 | other);
                self.carried
                    .iter_mut()
                    .zip(&slices[2..])
                    .for_each(|(held, &values)| held.extend(values));
                Ok(())
            },
        )?;
        self.shift = (0..u32::BITS)
            .find(|shift| vertices >> shift <= u64::from(rows / 2))
            .unwrap_or(u32::BITS);
        self.directory.clear();
        self.directory.resize((vertices >> self.shift) as usize + 2, 0);
        for (key, end) in self.keys.iter().zip(1..) {
            let slot = self.directory.get_mut((key >> 32 >> self.shift) as usize + 1);
            *slot.ok_or_else(|| job.engine().store.damaged_rows())? = end;
        }
        self.directory.iter_mut().fold(0, |before, end| {
            *end = before.max(*end);
            *end
        });
        self.chunk = Some(chunk);
        Ok(())
    }

    pub fn lists(&self) -> Lists<'_> {
        let Self { keys, directory, shift, carried, .. } = self;
        Lists {
            keys,
            directory,
            shift: *shift,
            carried: carried.iter().map(Resident::all).collect(),
        }
    }
}

/// A loaded chunk, as workers read it.
pub(super) struct Lists<'a> {
    pub keys: &'a [u64],
    directory: &'a [u32],
    shift: u32,
    pub carried: Vec<Slice<'a>>,
}

/// How many of the ascending `keys` are less than `key`.
#[inline(always)]
fn count_below(keys: &[u64], key: u64) -> usize {
    match keys.len() {
        ..=8 => keys.iter().filter(|&&other| other < key).count(),
        _ => keys.partition_point(|&other| other < key),
    }
}

impl Lists<'_> {
    #[inline(always)]
    pub fn bucket(&self, vertex: u32) -> &[u32] {
        let bucket = (u64::from(vertex) >> self.shift) as usize;
        self.directory.get(bucket..bucket + 2).unwrap_or(&[0, 0])
    }

    /// The rows whose first end is `vertex`.
    #[inline(always)]
    pub fn of(&self, vertex: u32) -> Range<usize> {
        let bucket = self.bucket(vertex);
        let (start, keys) =
            (bucket[0] as usize, &self.keys[bucket[0] as usize..bucket[1] as usize]);
        start + count_below(keys, pair(vertex, 0))
            ..start + count_below(keys, pair(vertex, u32::MAX))
    }

    /// Those of `rows` that have this key.
    #[inline(always)]
    pub fn equal(&self, rows: Range<usize>, key: u64) -> Range<usize> {
        let start = rows.start + count_below(&self.keys[rows.clone()], key);
        let rest = &self.keys[start..rows.end];
        start..start + if rest.first() == Some(&key) { count_below(rest, key + 1) } else { 0 }
    }
}

/// Rules out, with few branches, most edges whose ends have no common neighbour.
///
/// Edges come in the order of their first end, so a small Bloom filter of its list serves several.
pub(super) struct Corner<'a> {
    of_first: &'a Lists<'a>,
    of_second: &'a Lists<'a>,
    first: Option<u32>,
    filter: [u64; 8],
}

impl<'a> Corner<'a> {
    pub fn new((of_first, of_second): (&'a Lists<'a>, &'a Lists<'a>)) -> Self {
        Self { of_first, of_second, first: None, filter: [0; 8] }
    }

    /// The word and the bit for the end of an edge.
    #[inline(always)]
    fn place(key: u64) -> (usize, u32) {
        let hash = (key as u32).wrapping_mul(0x85eb_ca6b) >> 23;
        (hash as usize / 64, hash % 64)
    }

    #[inline(always)]
    pub fn may_close(&mut self, edge: u64) -> bool {
        if self.first.replace(row_of(edge)) != Some(row_of(edge)) {
            let keys = &self.of_first.keys[self.of_first.of(row_of(edge))];
            self.filter = [if keys.len() > 4 * MAX_SIFTED { u64::MAX } else { 0 }; 8];
            for (word, bit) in keys.iter().take(4 * MAX_SIFTED).map(|&key| Self::place(key)) {
                self.filter[word] |= 1 << bit;
            }
        }
        let bucket = self.of_second.bucket(edge as u32);
        let keys = &self.of_second.keys[bucket[0] as usize..bucket[1] as usize];
        let hit = |&key: &u64| {
            let (word, bit) = Self::place(key);
            self.filter[word] >> bit & u64::from(row_of(key) == edge as u32)
        };
        keys.len() > MAX_SIFTED || keys.iter().fold(0, |any, key| any | hit(key)) != 0
    }
}
