//! Spools: streams of checksummed blocks in scratch space, written once and read in order.
//!
//! A record never straddles two blocks. Extents grow with the spool, so its bookkeeping does not.

mod reader;
mod writer;

pub use reader::SpoolReader;
pub use writer::SpoolWriter;

use crate::{Extent, KIB, MIB, Reservation, Result, Runtime, SECTOR_BYTES, unique_tag};
use std::ops::Range;

/// The checksum and the payload's length, padded so that the payload is aligned for any record.
const HEADER_BYTES: usize = 16;
/// What the allocator may lose in aligning two blocks, and a stream's own fields.
const STREAM_OVERHEAD_BYTES: usize = 2 * SECTOR_BYTES + KIB;

/// A finished stream, in parts that can be read apart.
pub struct Spool {
    /// Tells this spool's blocks from those that an earlier one left in the same place.
    tag: u64,
    block_bytes: usize,
    /// Each with the number of its first block.
    extents: Vec<(usize, Extent)>,
    /// The first block of every part but the first.
    part_starts: Vec<usize>,
    blocks: usize,
    last_block_bytes: usize,
    bookkeeping: Reservation,
}

impl Spool {
    /// The least block size.
    pub const MIN_BLOCK_BYTES: usize = 16 * KIB;

    fn empty(runtime: &Runtime, block_bytes: usize) -> Result<Self> {
        Ok(Self {
            bookkeeping: runtime.budget().reserve(size_of::<Self>(), "tracking scratch data")?,
            tag: unique_tag(),
            block_bytes,
            extents: Vec::new(),
            part_starts: Vec::new(),
            blocks: 0,
            last_block_bytes: 0,
        })
    }

    /// What to plan for each of many readers or writers of blocks of `block_bytes`.
    pub const fn stream_bytes(block_bytes: usize) -> usize {
        2 * block_bytes + STREAM_OVERHEAD_BYTES
    }

    /// The block size that lets `streams` readers or writers share `memory_bytes`.
    pub fn block_bytes_for(memory_bytes: usize, streams: usize) -> usize {
        let block_bytes = (memory_bytes / streams.max(1)).saturating_sub(STREAM_OVERHEAD_BYTES)
            / 2
            / SECTOR_BYTES
            * SECTOR_BYTES;
        block_bytes.clamp(Self::MIN_BLOCK_BYTES, MIB)
    }

    /// The bytes of records that fit in a block.
    pub fn payload_bytes(block_bytes: usize) -> usize {
        block_bytes - HEADER_BYTES
    }

    /// About how much was written.
    pub fn size_bytes(&self) -> u64 {
        self.blocks as u64 * self.block_bytes as u64
    }

    /// All of the spool as one part.
    pub fn whole(&self) -> SpoolPart<'_> {
        SpoolPart { spool: self, blocks: 0..self.blocks }
    }

    /// The part with this number.
    pub fn part(&self, part: usize) -> SpoolPart<'_> {
        let start = part.checked_sub(1).map_or(0, |before| self.part_starts[before]);
        SpoolPart {
            spool: self,
            blocks: start..self.part_starts.get(part).copied().unwrap_or(self.blocks),
        }
    }

    /// Every part.
    pub fn parts(&self) -> impl ExactSizeIterator<Item = SpoolPart<'_>> {
        (0..self.part_starts.len() + 1).map(|part| self.part(part))
    }

    /// Frees the disk space of the parts before `part`, which must not be read again.
    pub fn discard_before(&mut self, part: usize) {
        let start = self.part(part).blocks.start;
        let dead = self.extents.partition_point(|extent| extent.0 <= start).saturating_sub(1);
        self.extents.drain(..dead);
        if let Some((first_block, extent)) =
            self.extents.first_mut().filter(|first| first.0 < start)
        {
            extent.discard_front((start - *first_block) as u64 * self.block_bytes as u64);
            *first_block = start;
        }
    }

    fn locate(&self, block: usize) -> Option<(&Extent, u64)> {
        let after = self.extents.partition_point(|extent| extent.0 <= block);
        let (first_block, extent) = &self.extents[after.checked_sub(1)?];
        let skipped = (block - first_block) as u64 * self.block_bytes as u64;
        (skipped < extent.bytes()).then(|| (extent, extent.offset() + skipped))
    }

    fn account(&mut self, bytes: usize) -> Result<()> {
        self.bookkeeping.resize(self.bookkeeping.bytes() + bytes)
    }
}

/// Consecutive blocks of a spool.
#[derive(Clone)]
pub struct SpoolPart<'a> {
    spool: &'a Spool,
    blocks: Range<usize>,
}

impl SpoolPart<'_> {
    /// How many blocks there are.
    pub fn blocks(&self) -> usize {
        self.blocks.len()
    }
}
