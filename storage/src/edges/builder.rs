//! Packs ascending edges into pages.

use super::packed::{GROUP_SHIFT, Group, MAX_LIST_LEN};
use super::weights::WeightFormat;
use super::{HAS_LOOP, LENGTH_SHIFT, SEGMENT_NEIGHBORS, SEGMENT_ROOM, SLOT_BYTES, Segment, gaps};
use crate::table::{HEADER_BYTES, blank_page};
use crate::{PageSink, PageSummary, TableId, VertexOrder, varint};
use kwalk_buffer::{Buffer, KIB, PAGE_BYTES, Result, Runtime, SECTOR_BYTES};

/// The most slots on a page. Runs of vertices without edges end a page rather than fill it.
const MAX_RECORDS: usize = 16 * KIB;
const MAX_SEGMENT_BYTES: usize = gaps::max_bytes(SEGMENT_NEIGHBORS) + 8 * SEGMENT_NEIGHBORS;
/// A header of two bytes and a size of two.
const MAX_PREFIX_BYTES: usize = 4;
/// Longer lists gain little from being packed, and are slower to find in their group.
const MAX_PACKED_MEAN_LEN: usize = 16;

/// Builds the edge pages of one range of vertices.
pub struct EdgeBuilder {
    table: TableId,
    page: Buffer<u8>,
    record_ends: Buffer<u16>,
    summary: PageSummary,
    page_limit_bytes: usize,
    segment_limit: usize,
    source: u32,
    neighbors: Buffer<u32>,
    weights: Buffer<f64>,
    encoded: Buffer<u8>,
    /// The start and the length of the page's last segment, if it was copied and so never decoded.
    copied_last: Option<(usize, usize)>,
    /// Absent if no page is to be packed.
    group: Option<Group>,
    /// The mean length of the lists on the last page, which decides whether the next is packed.
    mean_len: Option<usize>,
}

impl EdgeBuilder {
    /// What a builder takes from the budget.
    pub const MEMORY_BYTES: usize =
        PAGE_BYTES + SLOT_BYTES * MAX_RECORDS + 2 * MAX_SEGMENT_BYTES + Group::MEMORY_BYTES;

    /// A builder of pages for `table`, whose vertices are in this `order`.
    pub fn new(runtime: &Runtime, table: TableId, order: VertexOrder) -> Result<Self> {
        let (budget, purpose) = (runtime.budget(), "building pages");
        let page_limit_bytes = runtime.window_bytes(PAGE_BYTES);
        Ok(Self {
            table,
            page: blank_page(runtime)?,
            record_ends: Buffer::with_capacity(budget, MAX_RECORDS, purpose)?,
            summary: PageSummary::default(),
            page_limit_bytes,
            segment_limit: (page_limit_bytes / 16).clamp(1, SEGMENT_NEIGHBORS),
            source: 0,
            neighbors: Buffer::with_capacity(budget, SEGMENT_ROOM, purpose)?,
            weights: Buffer::with_capacity(budget, SEGMENT_NEIGHBORS, purpose)?,
            encoded: Buffer::with_capacity(budget, MAX_SEGMENT_BYTES, purpose)?,
            copied_last: None,
            // Among hubs the short lists have few of the edges, and those lead far away.
            group: (order != VertexOrder::Degree)
                .then(|| Group::new(budget, purpose))
                .transpose()?,
            mean_len: None,
        })
    }

    /// Adds an edge. Edges come in strictly ascending order, all with a weight or all without.
    #[inline]
    pub fn push(
        &mut self,
        sink: &mut PageSink<'_>,
        source: u32,
        target: u32,
        weight: Option<f64>,
    ) -> Result<()> {
        if source != self.source || self.neighbors.len() >= self.segment_limit {
            self.end_segment(sink, source == self.source)?;
            self.source = source;
        }
        self.neighbors.push(target);
        if let Some(weight) = weight {
            self.weights.push(weight);
        }
        Ok(())
    }

    /// Like [`Self::push`], for several edges without weights.
    #[inline]
    pub fn extend(
        &mut self,
        sink: &mut PageSink<'_>,
        source: u32,
        mut targets: &[u32],
    ) -> Result<()> {
        while let Some((&first, rest)) = targets.split_first() {
            self.push(sink, source, first, None)?;
            let now;
            (now, targets) =
                rest.split_at(rest.len().min(self.segment_limit - self.neighbors.len()));
            self.neighbors.extend_from_slice(now);
        }
        Ok(())
    }

    /// Whether edges from `source` are waiting for their segment to fill.
    #[inline]
    pub(crate) fn holds(&self, source: u32) -> bool {
        self.source == source && !self.neighbors.is_empty()
    }

    /// Adds a segment of another page, as it is unless either page is packed. Returns false if it is
    /// impossible.
    ///
    /// The builder must hold no edge from `source`, and gets none later unless the segment is full.
    #[inline]
    pub(crate) fn copy(
        &mut self,
        sink: &mut PageSink<'_>,
        source: u32,
        segment: &Segment<'_>,
    ) -> Result<bool> {
        self.end_segment(sink, false)?;
        let Some((header, bytes)) = segment.encoded() else { return Ok(false) };
        if bytes.len() > MAX_SEGMENT_BYTES {
            return Ok(false);
        }
        self.source = source;
        if self.summary.is_packed() || segment.is_packed() {
            self.neighbors.resize(SEGMENT_ROOM, 0);
            self.weights.resize(segment.neighbor_count(), 1.0);
            segment.decode_into(&mut self.neighbors);
            segment.decode_weights_into(&mut self.weights);
            self.neighbors.truncate(segment.neighbor_count());
            return Ok(self.neighbors.is_sorted_by(|left, right| left < right));
        }
        self.begin_segment(sink, header, bytes.len(), || segment.neighbors().next().unwrap_or(0))?;
        self.copied_last = Some((self.page.len(), segment.neighbor_count()));
        self.page.extend_from_slice(bytes);
        Ok(true)
    }

    /// Writes what is left. The builder can then start on any other range.
    pub fn finish(&mut self, sink: &mut PageSink<'_>) -> Result<()> {
        self.end_segment(sink, false)?;
        self.end_page(sink).map(|()| self.mean_len = None)
    }

    #[inline]
    fn end_segment(&mut self, sink: &mut PageSink<'_>, list_goes_on: bool) -> Result<()> {
        let (Some(&first), Some(&last)) = (self.neighbors.first(), self.neighbors.last()) else {
            return Ok(());
        };
        let is_short = !list_goes_on && self.neighbors.len() <= MAX_LIST_LEN;
        let ends_page = match self.summary.is_packed() {
            true => !(is_short && self.group_has_room()),
            false => is_short && self.is_time_to_pack(),
        };
        if ends_page {
            self.end_page(sink)?;
        }
        let mean_len = self.mean_len.unwrap_or(self.neighbors.len());
        let starts_packed = self.summary.entries == 0 && is_short && mean_len < MAX_PACKED_MEAN_LEN;
        if let Some(group) =
            self.group.as_mut().filter(|_| starts_packed || self.summary.is_packed())
        {
            if starts_packed {
                let (first_row, encoding) = (self.source, PageSummary::PACKED);
                self.summary =
                    PageSummary { first_row, first_neighbor: first, encoding, ..self.summary };
            }
            group.push(self.source, &self.neighbors, &self.weights);
            (self.summary.last_row, self.summary.last_neighbor) = (self.source, last);
            self.summary.entries += self.neighbors.len() as u32;
            self.neighbors.clear();
            self.weights.clear();
            return Ok(());
        }
        let format = WeightFormat::narrowest(&self.weights);
        self.encoded.clear();
        gaps::encode(&self.neighbors, &mut self.encoded);
        format.encode(&self.weights, &mut self.encoded);
        let len = self.neighbors.len();
        let has_loop = self.neighbors.binary_search(&self.source).map_or(0, |_| HAS_LOOP);
        let header = (len as u64) << LENGTH_SHIFT | has_loop | format as u64;
        self.begin_segment(sink, header, self.encoded.len(), || first)?;
        self.page.extend_from_slice(&self.encoded);
        (self.summary.last_neighbor, self.copied_last) = (last, None);
        self.neighbors.clear();
        self.weights.clear();
        if list_goes_on && len < SEGMENT_NEIGHBORS { self.end_page(sink) } else { Ok(()) }
    }

    /// On a plain page: whether its lists are short and the waiting one may not fit.
    #[inline]
    fn is_time_to_pack(&self) -> bool {
        self.group.is_some()
            && (self.summary.entries as usize) < MAX_PACKED_MEAN_LEN * self.record_ends.len()
            && self.source != self.summary.last_row
            && !self.segment_fits(gaps::max_bytes(self.neighbors.len()) + 8 * self.weights.len())
    }

    /// On a packed page: ends the group unless the waiting list is of it, and says whether that fits.
    #[inline]
    fn group_has_room(&mut self) -> bool {
        if self.source >> GROUP_SHIFT != self.summary.last_row >> GROUP_SHIFT {
            self.end_group();
        }
        let Some(group) = &self.group else { return false };
        let records =
            ((self.source >> GROUP_SHIFT) - (self.summary.first_row >> GROUP_SHIFT)) as usize + 1;
        let record_bytes = group.max_bytes(self.neighbors.len(), self.weights.len());
        records <= MAX_RECORDS
            && self.page.len() + record_bytes + SLOT_BYTES * records <= self.page_limit_bytes
    }

    fn end_group(&mut self) {
        let Some(group) = self.group.as_mut().filter(|group| !group.is_empty()) else { return };
        let record =
            ((group.base >> GROUP_SHIFT) - (self.summary.first_row >> GROUP_SHIFT)) as usize;
        self.record_ends.resize(record, (self.page.len() - HEADER_BYTES) as u16);
        group.write(&mut self.page);
        self.record_ends.push((self.page.len() - HEADER_BYTES) as u16);
    }

    /// Does all but append the segment's `size_bytes` of gaps and weights.
    #[inline]
    fn begin_segment(
        &mut self,
        sink: &mut PageSink<'_>,
        header: u64,
        size_bytes: usize,
        first_neighbor: impl FnOnce() -> u32,
    ) -> Result<()> {
        if !self.segment_fits(size_bytes) {
            self.end_page(sink)?;
        }
        if self.record_ends.is_empty() {
            let (first_row, first_neighbor) = (self.source, first_neighbor());
            self.summary = PageSummary { first_row, first_neighbor, ..Default::default() };
        }
        let len = (header >> LENGTH_SHIFT) as usize;
        let rows = (self.source - self.summary.first_row) as usize + 1;
        self.record_ends.resize(rows, (self.page.len() - HEADER_BYTES) as u16);
        varint::put(&mut self.page, header);
        if len == SEGMENT_NEIGHBORS {
            self.page.extend_from_slice(&(size_bytes as u16).to_le_bytes());
        }
        self.record_ends[rows - 1] = (self.page.len() + size_bytes - HEADER_BYTES) as u16;
        self.summary.last_row = self.source;
        self.summary.entries += len as u32;
        Ok(())
    }

    #[inline]
    fn segment_fits(&self, size_bytes: usize) -> bool {
        let rows = self.source.wrapping_sub(self.summary.first_row) as usize + 1;
        let bytes = self.page.len() + MAX_PREFIX_BYTES + size_bytes + SLOT_BYTES * rows;
        rows <= MAX_RECORDS && bytes <= self.page_limit_bytes
    }

    fn end_page(&mut self, sink: &mut PageSink<'_>) -> Result<()> {
        self.end_group();
        if self.record_ends.is_empty() {
            return Ok(());
        }
        if let Some((start, len)) = self.copied_last.take() {
            let neighbors = gaps::Numbers::new(&self.page[start..], len, None);
            self.summary.last_neighbor = neighbors.last().unwrap_or(0);
        }
        let slots_bytes = SLOT_BYTES * self.record_ends.len();
        self.page.resize(
            (self.page.len() + slots_bytes).next_multiple_of(SECTOR_BYTES) - slots_bytes,
            0,
        );
        self.record_ends.reverse();
        self.page.extend_from_slice(bytemuck::cast_slice(&self.record_ends));
        self.record_ends.clear();
        let summary = std::mem::take(&mut self.summary);
        self.mean_len = Some(summary.entries as usize / summary.rows().len());
        sink.emit(self.table, summary, &mut self.page)
    }
}
