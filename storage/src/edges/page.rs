//! Reads an edge page. Any bytes give an answer or an error, never a panic.

use super::gaps::{Decoder, Numbers, OUTPUT_LEN};
use super::packed::{GROUP_ROWS, GROUP_SHIFT, Lengths};
use super::weights::WeightFormat;
use super::{HAS_LOOP, LENGTH_SHIFT, SEGMENT_NEIGHBORS, SLOT_BYTES};
use crate::{Table, varint};
use kwalk_buffer::Result;
use std::cell::Cell;
use std::ops::Range;

/// The places that decoding a segment may write to.
pub const SEGMENT_ROOM: usize = OUTPUT_LEN;
const PREFETCH_BYTES: usize = 4096;

/// A view of one edge page.
pub struct EdgePage<'a> {
    table: &'a Table,
    page: usize,
    body: &'a [u8],
    /// Each record's end, last vertex first.
    slots: &'a [[u8; SLOT_BYTES]],
    vertices: Range<u32>,
    /// A record has the lists of `1 << shift` vertices.
    shift: u32,
    /// Set instead of failing at once, which keeps `Result` out of the innermost loops.
    malformed: Cell<bool>,
}

impl<'a> EdgePage<'a> {
    /// Shows `visit` the page number `page` of `table`, and fails if what it read was malformed.
    #[inline]
    pub fn read<R>(
        table: &'a Table,
        page: usize,
        bytes: &'a [u8],
        visit: impl FnOnce(&Self) -> Result<R>,
    ) -> Result<R> {
        Self::read_body(table, page, table.index()[page].rows(), table.body(page, bytes)?, visit)
    }

    #[inline(always)]
    fn read_body<R>(
        table: &'a Table,
        page: usize,
        vertices: Range<u32>,
        body: &'a [u8],
        visit: impl FnOnce(&Self) -> Result<R>,
    ) -> Result<R> {
        let shift = table.index()[page].record_shift();
        let records = ((vertices.end - 1) >> shift) - (vertices.start >> shift) + 1;
        let slots_start = body.len().checked_sub(records as usize * SLOT_BYTES);
        let slots = body[slots_start.ok_or_else(|| table.malformed(page))?..].as_chunks().0;
        let view = Self { table, page, body, slots, vertices, shift, malformed: Cell::new(false) };
        let outcome = visit(&view);
        if view.malformed.get() { Err(view.table.malformed(view.page)) } else { outcome }
    }

    /// Like [`Self::read`], for a piece with these `rows` that [`Self::copy_piece`] has made.
    #[inline]
    pub fn read_piece<R>(
        table: &'a Table,
        page: usize,
        (rows, piece): (Range<u32>, &'a [u8]),
        visit: impl FnOnce(&Self) -> Result<R>,
    ) -> Result<R> {
        Self::read_body(table, page, rows, piece, visit)
    }

    /// Of a packed page: fills `piece` with the records that start in the same `span_bytes` as that
    /// of `vertex`, and their slots. Returns their rows, unless even its own record does not fit.
    pub fn copy_piece(
        &self,
        vertex: u32,
        span_bytes: usize,
        piece: &mut [u8],
    ) -> Option<Range<u32>> {
        let (first, last) =
            (self.vertices.start >> self.shift, (self.vertices.end - 1) >> self.shift);
        let record = |group: u32| self.record(group << self.shift);
        let slots_bytes = |groups: u32| groups as usize * SLOT_BYTES;
        let span = |group: u32| (record(group).start + slots_bytes(group - first)) / span_bytes;
        let own = vertex >> self.shift;
        let mut low =
            (first..own).rev().take_while(|&group| span(group) == span(own)).last().unwrap_or(own);
        let mut high = (own..=last).take_while(|&group| span(group) == span(own)).last()?;
        // A last record that reaches too far is a piece of its own.
        if record(high).end + slots_bytes(high - low + 1) > record(low).start + piece.len() {
            (low, high) = if own == high { (own, own) } else { (low, high - 1) };
        }
        let bytes = self.body.get(record(low).start..record(high).end)?;
        let (body, slots) =
            piece.split_at_mut_checked(piece.len().checked_sub(slots_bytes(high - low + 1))?)?;
        body.get_mut(..bytes.len())?.copy_from_slice(bytes);
        for (slot, group) in slots.as_chunks_mut().0.iter_mut().rev().zip(low..) {
            *slot = (record(group).end.wrapping_sub(record(low).start) as u16).to_le_bytes();
        }
        let end = self.vertices.end.min((high << self.shift).saturating_add(1 << self.shift));
        Some(self.vertices.start.max(low << self.shift)..end)
    }

    /// The vertices that have a slot here.
    #[inline]
    pub fn vertices(&self) -> Range<u32> {
        self.vertices.clone()
    }

    /// Makes the visit fail, for a reader that finds the contents impossible.
    #[cold]
    pub fn reject(&self) {
        self.malformed.set(true);
    }

    /// Whether it has short lists, in groups that decode together.
    #[inline]
    pub fn is_packed(&self) -> bool {
        self.shift > 0
    }

    /// The part of the list of `vertex` that is on this page; nothing if it has no slot here.
    #[inline]
    pub fn list(&self, vertex: u32) -> Segments<'_> {
        let Range { start, end } =
            if self.vertices.contains(&vertex) { self.record(vertex) } else { 0..0 };
        Segments { page: self, vertex, start, end }
    }

    #[inline(always)]
    fn record(&self, vertex: u32) -> Range<usize> {
        let slot =
            ((self.vertices.end - 1) >> self.shift).wrapping_sub(vertex >> self.shift) as usize;
        let record_end =
            |slot: usize| self.slots.get(slot).map(|&end| usize::from(u16::from_le_bytes(end)));
        record_end(slot).map_or(0..0, |end| record_end(slot + 1).unwrap_or(0)..end)
    }

    /// On a packed page: the lengths of the lists in the group of `vertex`, and all of them as one.
    #[inline(always)]
    pub(super) fn group(&self, vertex: u32) -> Option<(Lengths, Segment<'a>)> {
        self.group_in(self.record(vertex), vertex)
    }

    #[inline(always)]
    fn group_in(&self, record: Range<usize>, vertex: u32) -> Option<(Lengths, Segment<'a>)> {
        if record.is_empty() {
            return None;
        }
        let parts = self.body.get(record.start..).and_then(<[u8]>::split_first_chunk);
        let Some((&lengths, bytes)) = parts else {
            self.reject();
            return None;
        };
        let lengths = Lengths(u64::from_le_bytes(lengths));
        let (len, base) = (lengths.total(), vertex >> GROUP_SHIFT << GROUP_SHIFT);
        let (header, size_bytes) = (lengths.flags(), record.len().wrapping_sub(GROUP_ROWS));
        let group = Some(Place { base, skipped: 0, len: len as u16 });
        Some((lengths, Segment { bytes, len, header, size_bytes, group }))
    }
}

/// The segments of one list, in ascending order of neighbours.
#[derive(Clone)]
pub struct Segments<'a> {
    page: &'a EdgePage<'a>,
    vertex: u32,
    start: usize,
    end: usize,
}

impl<'a> Segments<'a> {
    #[inline(always)]
    fn parse(&mut self) -> Option<Segment<'a>> {
        let body = self.page.body;
        let mut bytes = body.get(self.start..)?;
        let header = varint::take(&mut bytes)?;
        let len = (header >> LENGTH_SHIFT) as usize;
        self.start = match len {
            1..SEGMENT_NEIGHBORS => self.end,
            SEGMENT_NEIGHBORS => {
                let (size, rest) = bytes.split_first_chunk()?;
                bytes = rest;
                body.len() - bytes.len() + usize::from(u16::from_le_bytes(*size))
            }
            _ => return None,
        };
        Some(Segment {
            bytes,
            len,
            header,
            size_bytes: self.start.wrapping_sub(body.len() - bytes.len()),
            group: None,
        })
    }

    #[inline(always)]
    fn unpack(&mut self) -> Option<Segment<'a>> {
        let record = std::mem::replace(&mut self.start, self.end)..self.end;
        let (lengths, whole) = self.page.group_in(record, self.vertex)?;
        let row = self.vertex % GROUP_ROWS as u32;
        let group = whole.group.map(|place| Place { skipped: lengths.before(row) as u16, ..place });
        Some(Segment { len: lengths.of(row), group, ..whole }).filter(|list| list.len > 0)
    }
}

impl<'a> Iterator for Segments<'a> {
    type Item = Segment<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Segment<'a>> {
        if self.start >= self.end {
            return None;
        }
        if self.page.is_packed() {
            return self.unpack();
        }
        self.parse().or_else(|| {
            self.page.reject();
            self.start = self.end;
            None
        })
    }
}

/// Up to [`SEGMENT_NEIGHBORS`] neighbours, still compressed.
#[derive(Clone, Copy)]
pub struct Segment<'a> {
    /// From the gaps to the end of the page, so that vector loads may overrun.
    bytes: &'a [u8],
    len: usize,
    header: u64,
    /// On a packed page, `bytes` and this size are those of the whole group.
    size_bytes: usize,
    group: Option<Place>,
}

/// Where a list is among those of its group.
#[derive(Clone, Copy)]
struct Place {
    /// The group's first vertex.
    base: u32,
    /// How many of the group's neighbours come before the list, and how many there are.
    skipped: u16,
    len: u16,
}

impl<'a> Segment<'a> {
    /// How many neighbours there are; never none.
    #[inline]
    pub fn neighbor_count(&self) -> usize {
        self.len
    }

    /// Whether it decodes only with the other lists of its group.
    #[inline]
    pub fn is_packed(&self) -> bool {
        self.group.is_some()
    }

    /// The header, and the bytes of the gaps and weights unless they overrun the page.
    #[inline]
    pub(crate) fn encoded(&self) -> Option<(u64, &'a [u8])> {
        Some((self.header, self.bytes.get(..self.size_bytes)?))
    }

    /// How many neighbours are encoded before it, and how many with it.
    #[inline(always)]
    fn among(&self) -> (usize, usize) {
        self.group.map_or((0, self.len), |place| (place.skipped.into(), place.len.into()))
    }

    /// Whether the gaps and the weights fill the segment, or its group, exactly.
    pub(crate) fn is_exact(&self) -> bool {
        let (Some((_, bytes)), (_, len)) = (self.encoded(), self.among()) else { return false };
        let code = |gap: usize| bytes.get(gap / 4).map_or(0, |byte| byte >> (gap % 4 * 2) & 3);
        let gaps_bytes: usize = (0..len).map(|gap| usize::from(code(gap)) + 1).sum();
        let weights_bytes = len * WeightFormat::from_header(self.header).width_bytes();
        bytes.len() == len.div_ceil(4) + gaps_bytes + weights_bytes
    }

    /// Whether the vertex itself may be among them. On a packed page, that is so if any list of its
    /// group has a loop.
    #[inline]
    pub fn may_have_loop(&self) -> bool {
        self.header & HAS_LOOP != 0
    }

    /// Decodes the neighbours to the front of `neighbors`, which has [`SEGMENT_ROOM`] places.
    #[inline(always)]
    pub fn decode_into(&self, neighbors: &mut [u32]) {
        const SHORT_LEN: usize = 8;
        let room = neighbors.first_chunk_mut().expect("no room for a segment");
        let Some(Place { base, .. }) = self.group else {
            return Decoder::best().decode(self.bytes, self.len, room);
        };
        let (skipped, len) = self.among();
        Decoder::best().decode_steps(base, self.bytes, [len, skipped + self.len], room);
        if self.len <= SHORT_LEN {
            room.copy_within(skipped..skipped + SHORT_LEN, 0);
        } else if skipped > 0 {
            room.copy_within(skipped..skipped + self.len, 0);
        }
    }

    /// Decodes the weights to the front of `weights`.
    #[inline]
    pub fn decode_weights_into(&self, weights: &mut [f64]) {
        let (format, (skipped, len)) = (WeightFormat::from_header(self.header), self.among());
        let start = self.size_bytes.wrapping_sub((len - skipped) * format.width_bytes());
        format.decode(self.bytes.get(start..).unwrap_or(&[]), &mut weights[..self.len]);
    }

    /// Hints that the page will be read on from here. Random lookups between two segments keep
    /// the processor from noticing that itself.
    #[inline]
    pub fn prefetch_onward(&self) {
        let ahead = self.bytes.as_ptr().wrapping_add(PREFETCH_BYTES);
        (0..self.size_bytes.min(PREFETCH_BYTES))
            .step_by(64)
            .for_each(|line| kwalk_buffer::prefetch(ahead.wrapping_add(line)));
    }

    /// The neighbours one by one, for readers that stop early.
    #[inline]
    pub fn neighbors(&self) -> impl Iterator<Item = u32> + use<'a> {
        let (skipped, len) = self.among();
        Numbers::new(self.bytes, len, self.group.map(|place| place.base))
            .within(skipped..skipped + self.len)
    }
}

/// Room to decode one segment in.
#[repr(C, align(64))]
pub struct NeighborBuffer {
    /// The neighbours decoded last, followed by leftovers.
    pub neighbors: [u32; OUTPUT_LEN],
    /// The weights decoded last, followed by leftovers.
    pub weights: [f64; SEGMENT_NEIGHBORS],
}

impl Default for NeighborBuffer {
    fn default() -> Self {
        Self { neighbors: [0; OUTPUT_LEN], weights: [1.0; SEGMENT_NEIGHBORS] }
    }
}

impl NeighborBuffer {
    /// Decodes the segment's neighbours.
    #[inline]
    pub fn decode(&mut self, segment: &Segment<'_>) -> &[u32] {
        segment.decode_into(&mut self.neighbors);
        &self.neighbors[..segment.len]
    }

    /// Decodes the segment's weights.
    #[inline]
    pub fn decode_weights(&mut self, segment: &Segment<'_>) -> &[f64] {
        segment.decode_weights_into(&mut self.weights);
        &self.weights[..segment.len]
    }
}

/// Decodes lists of one page. A group's lists are decoded once, when the first of them is wanted.
pub struct PageDecoder<'a> {
    buffer: &'a mut NeighborBuffer,
    weighted: bool,
    /// The first vertex of the group that is in the buffer.
    held: Option<u32>,
}

impl<'a> PageDecoder<'a> {
    /// A decoder for one visit to one page.
    #[inline]
    pub fn new(buffer: &'a mut NeighborBuffer, weighted: bool) -> Self {
        Self { buffer, weighted, held: None }
    }

    /// The neighbours and as many weights, which mean nothing unless they were asked for. A caller
    /// that changes them must not ask for that list again.
    #[inline(always)]
    pub fn decode(&mut self, segment: &Segment<'_>) -> (&mut [u32], &mut [f64]) {
        let (base, (skipped, len)) = (segment.group.map(|place| place.base), segment.among());
        if base.is_none() || std::mem::replace(&mut self.held, base) != base {
            let group = segment.group.map(|place| Place { skipped: 0, ..place });
            let whole = Segment { len, group, ..*segment };
            whole.decode_into(&mut self.buffer.neighbors);
            if self.weighted {
                whole.decode_weights_into(&mut self.buffer.weights);
            }
        }
        let own = skipped..skipped + segment.len;
        (&mut self.buffer.neighbors[own.clone()], &mut self.buffer.weights[own])
    }
}
