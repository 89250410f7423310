//! A part is the lists of a range of vertices, with their levels, in scratch space.

use super::plan::ListPlan;
use super::window;
use crate::context::JobContext;
use bytemuck::{Pod, Zeroable};
use kwalk_buffer::{Buffer, Reservation, Result, Runtime, Spool, SpoolReader, SpoolWriter};
use std::marker::PhantomData;
use std::ops::Range;

/// A neighbour, and the level of the edge to it.
pub(super) type Entry = [u32; 2];

/// Of some edges that fell in the last pass: the least new level, and the greatest old one.
#[repr(C)]
#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
pub(super) struct Falls {
    pub least: u32,
    pub greatest: u32,
}

impl Falls {
    pub const NONE: Self = Self { least: u32::MAX, greatest: 0 };
    pub const ALL: Self = Self { least: 0, greatest: u32::MAX };

    #[inline]
    pub fn and(self, other: Self) -> Self {
        Self { least: self.least.min(other.least), greatest: self.greatest.max(other.greatest) }
    }

    /// Whether one may have fallen past `level`, and so taken a triangle from an edge that has it.
    #[inline]
    pub fn pass(self, level: u32) -> bool {
        (self.least < level) & (level <= self.greatest)
    }
}

/// Where a vertex's entries end, and how they fell.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Head {
    pub end: u32,
    pub falls: Falls,
}

/// All vertices are cut into this many slices, and a part knows in which it has neighbours.
const SLICES: usize = 1024;

/// What is known of a part without reading it.
pub(super) struct Summary {
    pub vertices: Range<u32>,
    pub len: usize,
    /// Once this is none, the heads' own are out of date.
    pub falls: Falls,
    pub least_level: u32,
    /// It is one list, too long for a window.
    pub is_giant: bool,
    slice_shift: u32,
    slices: [u64; SLICES / 64],
}

impl Summary {
    fn empty(slice_shift: u32) -> Self {
        let (falls, least_level, slices) = (Falls::NONE, u32::MAX, [0; SLICES / 64]);
        Self { vertices: 0..0, len: 0, falls, least_level, is_giant: false, slice_shift, slices }
    }

    pub fn has_fallen(&self) -> bool {
        self.falls != Falls::NONE
    }

    /// Whether it may have a neighbour among `vertices`, of which there is at least one.
    pub fn reaches(&self, vertices: &Range<u32>) -> bool {
        (vertices.start >> self.slice_shift..=(vertices.end - 1) >> self.slice_shift)
            .any(|slice| self.slices[slice as usize / 64] >> (slice % 64) & 1 == 1)
    }
}

pub(super) struct Part {
    pub summary: Summary,
    heads: Spool,
    entries: Spool,
    _memory: Reservation,
}

impl Part {
    pub fn heads<'a>(&'a self, runtime: &'a Runtime) -> Result<Cursor<'a, Head>> {
        Cursor::new(runtime, &self.heads)
    }

    pub fn entries<'a>(&'a self, runtime: &'a Runtime) -> Result<Cursor<'a, Entry>> {
        Cursor::new(runtime, &self.entries)
    }

    /// Shows `visit` each vertex with its entries, in order and in pieces.
    #[inline]
    pub fn for_each_list(
        &self,
        runtime: &Runtime,
        mut visit: impl FnMut(u32, &[Entry]) -> Result<()>,
    ) -> Result<()> {
        let (mut heads, mut entries) = (self.heads(runtime)?, self.entries(runtime)?);
        let (mut vertices, mut done) = (self.summary.vertices.clone(), 0);
        while let heads @ [_, ..] = heads.take(usize::MAX)? {
            for (head, vertex) in heads.iter().zip(&mut vertices) {
                while done < head.end as usize
                    && let piece @ [_, ..] = entries.take(head.end as usize - done)?
                {
                    done += piece.len();
                    visit(vertex, piece)?;
                }
            }
        }
        Ok(())
    }
}

/// Reads a spool of `T`s in order.
pub(super) struct Cursor<'a, T> {
    reader: SpoolReader<'a>,
    taken_bytes: usize,
    items: PhantomData<T>,
}

impl<'a, T: Pod> Cursor<'a, T> {
    fn new(runtime: &'a Runtime, spool: &'a Spool) -> Result<Self> {
        let reader = SpoolReader::new(runtime, spool.whole())?;
        Ok(Self { reader, taken_bytes: 0, items: PhantomData })
    }

    /// Up to `most` of the next ones; none only at the end.
    #[inline]
    pub fn take(&mut self, most: usize) -> Result<&[T]> {
        if self.taken_bytes == self.reader.block().len() {
            self.reader.advance()?;
            self.taken_bytes = 0;
        }
        let rest = &self.reader.block()[self.taken_bytes..];
        let bytes = rest.len().min(most.saturating_mul(size_of::<T>()));
        self.taken_bytes += bytes;
        Ok(bytemuck::cast_slice(&rest[..bytes]))
    }

    /// Fills `target` with the next ones.
    pub fn read(&mut self, mut target: &mut [T]) -> Result<()> {
        while let items @ [_, ..] = self.take(target.len())? {
            target.split_off_mut(..items.len()).unwrap_or_default().copy_from_slice(items);
        }
        Ok(())
    }
}

/// Cuts ascending entries into parts.
pub(super) struct PartWriter<'a> {
    runtime: &'a Runtime,
    part_words: usize,
    parts: Vec<Part>,
    open: Summary,
    heads: SpoolWriter,
    entries: SpoolWriter,
    /// The last list waits here, since its length decides which part it belongs in.
    vertex: u32,
    list: Buffer<Entry>,
    falls: Falls,
}

impl<'a> PartWriter<'a> {
    pub fn memory_bytes(plan: &ListPlan) -> usize {
        2 * plan.stream_bytes() + plan.list_len * size_of::<Entry>()
    }

    pub fn new(job: &'a JobContext, plan: &ListPlan) -> Result<Self> {
        let runtime = job.runtime();
        let slice_len = job.engine().vertex_count().div_ceil(SLICES).next_power_of_two();
        Ok(Self {
            runtime,
            part_words: plan.part_words,
            parts: Vec::new(),
            open: Summary::empty(slice_len.ilog2()),
            heads: SpoolWriter::new(runtime, plan.block_bytes)?,
            entries: SpoolWriter::new(runtime, plan.block_bytes)?,
            vertex: 0,
            list: Buffer::with_capacity(runtime.budget(), plan.list_len, "a list with levels")?,
            falls: Falls::NONE,
        })
    }

    /// Goes on to the list of `vertex`, unless it is there.
    #[inline]
    pub fn go_to(&mut self, vertex: u32) -> Result<()> {
        if vertex != self.vertex {
            self.end_list()?;
            self.vertex = vertex;
        }
        Ok(())
    }

    /// Notes that edges of the list have fallen.
    #[inline]
    pub fn note(&mut self, falls: Falls) {
        self.falls = self.falls.and(falls);
    }

    #[inline]
    pub fn push(&mut self, entry: Entry) -> Result<()> {
        if self.list.room() == 0 {
            self.spill_giant()?;
        }
        self.list.push(entry);
        Ok(())
    }

    /// Appends a whole part, in which nothing has fallen.
    pub fn keep(&mut self, mut part: Part) -> Result<()> {
        self.end_list()?;
        self.end_part()?;
        part.summary.falls = Falls::NONE;
        self.parts.push(part);
        Ok(())
    }

    pub fn finish(&mut self) -> Result<Vec<Part>> {
        self.end_list()?;
        self.end_part()?;
        Ok(std::mem::take(&mut self.parts))
    }

    #[cold]
    fn spill_giant(&mut self) -> Result<()> {
        if !self.open.is_giant {
            self.end_part()?;
            self.open.is_giant = true;
        }
        self.write_entries()
    }

    fn end_list(&mut self) -> Result<()> {
        let (vertex, falls) = (self.vertex, std::mem::replace(&mut self.falls, Falls::NONE));
        if self.list.is_empty() {
            return Ok(());
        }
        let vertices = (vertex + 1 - self.open.vertices.start) as usize;
        let words = window::words(vertices, self.open.len + self.list.len());
        if words > self.part_words && !self.open.is_giant {
            self.end_part()?;
        }
        if self.open.vertices.is_empty() {
            self.open.vertices = vertex..vertex;
        }
        for _ in self.open.vertices.end..vertex {
            self.write_head(Falls::NONE)?;
        }
        self.write_entries()?;
        self.write_head(falls)?;
        if self.open.is_giant { self.end_part() } else { Ok(()) }
    }

    #[inline]
    fn write_head(&mut self, falls: Falls) -> Result<()> {
        self.open.vertices.end += 1;
        self.open.falls = self.open.falls.and(falls);
        self.heads.push(bytemuck::bytes_of(&Head { end: self.open.len as u32, falls }))
    }

    fn write_entries(&mut self) -> Result<()> {
        let (open, mut last_slice, mut word) = (&mut self.open, 0, 0);
        if open.len == 0 {
            self.entries.expect_bytes(4 * self.part_words as u64);
        }
        open.len += self.list.len();
        open.least_level = self.list.iter().fold(open.least_level, |least, it| least.min(it[1]));
        // The word is carried along, so that no store waits for the one before.
        for &[neighbor, _] in self.list.iter() {
            let slice = (neighbor >> open.slice_shift) as usize;
            if slice / 64 != last_slice / 64 {
                open.slices[last_slice / 64] |= std::mem::take(&mut word);
            }
            (last_slice, word) = (slice, word | 1 << (slice % 64));
        }
        open.slices[last_slice / 64] |= word;
        self.entries.push_many(bytemuck::cast_slice(&self.list), size_of::<Entry>())?;
        self.list.clear();
        Ok(())
    }

    fn end_part(&mut self) -> Result<()> {
        if self.open.len > 0 {
            let empty = Summary::empty(self.open.slice_shift);
            self.parts.push(Part {
                summary: std::mem::replace(&mut self.open, empty),
                heads: self.heads.finish()?,
                entries: self.entries.finish()?,
                _memory: self.runtime.budget().reserve(3 * size_of::<Part>(), "parts of lists")?,
            });
        }
        Ok(())
    }
}
