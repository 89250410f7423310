//! Spools: streams of checksummed blocks in scratch space, written once and read in order.
//!
//! A record never straddles two blocks. Extents grow with the spool, so its bookkeeping does not.

use crate::{
    Buffer, Extent, KIB, MIB, Pending, Reservation, Result, Runtime, SECTOR_BYTES, WriteBehind,
    is_sealed, seal, unique_tag,
};
use std::ops::Range;

/// The checksum and the payload's length, padded so that the payload is aligned for any record.
const HEADER_BYTES: usize = 16;
const MAX_EXTENT_BYTES: u64 = 256 * MIB as u64;
/// An extent's entry here, and the hole that it may leave behind.
const EXTENT_BOOKKEEPING_BYTES: usize = 3 * size_of::<Extent>();

/// A finished stream, in parts that can be read apart.
pub struct Spool {
    /// Tells this spool's blocks from those that an earlier one left in the same place.
    tag: u64,
    block_bytes: usize,
    /// Each with the number of its first block.
    extents: Vec<(usize, Extent)>,
    /// The first block of every part but the first.
    part_starts: Vec<usize>,
    allocated_blocks: usize,
    blocks: usize,
    last_block_bytes: usize,
    bookkeeping: Reservation,
}

impl Spool {
    /// The least block size.
    pub const MIN_BLOCK_BYTES: usize = 16 * KIB;

    /// The block size that lets `streams` readers or writers share `memory_bytes`.
    pub fn block_bytes_for(memory_bytes: usize, streams: usize) -> usize {
        let block_bytes = memory_bytes / streams.max(1) / 2 / SECTOR_BYTES * SECTOR_BYTES;
        block_bytes.clamp(Self::MIN_BLOCK_BYTES, MIB)
    }

    /// The bytes of records that fit in a block.
    pub fn payload_bytes(block_bytes: usize) -> usize {
        block_bytes - HEADER_BYTES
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

    /// Frees the disk space of the parts before `part`, as far as extents allow.
    pub fn discard_before(&mut self, part: usize) {
        let start = self.part(part).blocks.start;
        let dead = self.extents.partition_point(|extent| extent.0 <= start).saturating_sub(1);
        self.extents.drain(..dead);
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

/// Writes spools, one after another, through two blocks of memory.
pub struct SpoolWriter {
    // Before `spool`, so that a write in flight ends before its extent is freed.
    buffers: WriteBehind,
    runtime: Runtime,
    spool: Spool,
    expected_bytes: u64,
}

impl SpoolWriter {
    /// A writer of blocks of `block_bytes`, as [`Spool::block_bytes_for`] gives.
    pub fn new(runtime: &Runtime, block_bytes: usize) -> Result<Self> {
        let mut buffers = WriteBehind::new(runtime.budget(), block_bytes, "writing scratch data")?;
        buffers.filling.resize(HEADER_BYTES, 0);
        Ok(Self {
            buffers,
            runtime: runtime.clone(),
            spool: empty(runtime, block_bytes)?,
            expected_bytes: 0,
        })
    }

    /// Says about how long this spool will be, so that it takes one extent.
    pub fn expect_bytes(&mut self, bytes: u64) {
        self.expected_bytes = bytes + bytes / 256;
    }

    /// The current block, with room to append at least `bytes`.
    #[inline]
    pub fn block_with_room(&mut self, bytes: usize) -> Result<&mut Buffer<u8>> {
        if self.buffers.filling.room() < bytes {
            self.end_block()?;
        }
        Ok(&mut self.buffers.filling)
    }

    /// Appends one record.
    #[inline]
    pub fn push(&mut self, record: &[u8]) -> Result<()> {
        self.block_with_room(record.len())?.extend_from_slice(record);
        Ok(())
    }

    /// Appends records of `record_bytes` each, filling every block.
    pub fn push_many(&mut self, mut records: &[u8], record_bytes: usize) -> Result<()> {
        while !records.is_empty() {
            let block = self.block_with_room(record_bytes)?;
            let (now, later) =
                records.split_at(records.len().min(block.room() / record_bytes * record_bytes));
            block.extend_from_slice(now);
            records = later;
        }
        Ok(())
    }

    /// Ends the current part and begins another.
    pub fn next_part(&mut self) -> Result<()> {
        if self.buffers.filling.len() > HEADER_BYTES {
            self.end_block()?;
        }
        self.spool.account(2 * size_of::<usize>())?;
        self.spool.part_starts.push(self.spool.blocks);
        Ok(())
    }

    /// Ends the spool, and leaves the writer ready for the next.
    pub fn finish(&mut self) -> Result<Spool> {
        if self.buffers.filling.len() > HEADER_BYTES {
            let used_bytes = self.buffers.filling.len().next_multiple_of(SECTOR_BYTES);
            self.write_block(used_bytes)?;
        }
        self.buffers.settle()?;
        let unused_bytes =
            ((self.spool.allocated_blocks - self.spool.blocks) * self.spool.block_bytes) as u64;
        if let Some((_, last)) = self.spool.extents.last_mut() {
            last.truncate(last.bytes() - unused_bytes);
        }
        self.expected_bytes = 0;
        let next = empty(&self.runtime, self.spool.block_bytes)?;
        Ok(std::mem::replace(&mut self.spool, next))
    }

    #[cold]
    fn end_block(&mut self) -> Result<()> {
        self.runtime.check_cancelled()?;
        self.write_block(self.spool.block_bytes)
    }

    fn write_block(&mut self, disk_bytes: usize) -> Result<()> {
        let block = &mut self.buffers.filling;
        let payload_bytes = (block.len() - HEADER_BYTES) as u32;
        block[4..8].copy_from_slice(&payload_bytes.to_le_bytes());
        block.resize(disk_bytes, 0);
        loop {
            if let Some((extent, offset)) = self.spool.locate(self.spool.blocks) {
                seal(self.spool.tag, offset, &mut self.buffers.filling);
                self.buffers.write(self.runtime.io(), extent.file(), offset)?;
                break;
            }
            self.add_extent()?;
        }
        self.buffers.filling.resize(HEADER_BYTES, 0);
        self.spool.blocks += 1;
        self.spool.last_block_bytes = disk_bytes;
        Ok(())
    }

    fn add_extent(&mut self) -> Result<()> {
        let spool = &mut self.spool;
        let wanted_bytes = match (spool.allocated_blocks * spool.block_bytes) as u64 {
            0 => self.expected_bytes,
            allocated => (allocated / 2).min(MAX_EXTENT_BYTES),
        };
        let bytes = (wanted_bytes + 1).next_multiple_of(spool.block_bytes as u64);
        spool.account(EXTENT_BOOKKEEPING_BYTES)?;
        spool.extents.reserve_exact(1);
        spool.extents.push((spool.allocated_blocks, self.runtime.allocate_scratch(bytes)?));
        spool.allocated_blocks += bytes as usize / spool.block_bytes;
        Ok(())
    }
}

fn empty(runtime: &Runtime, block_bytes: usize) -> Result<Spool> {
    Ok(Spool {
        bookkeeping: runtime.budget().reserve(size_of::<Spool>(), "tracking scratch data")?,
        tag: unique_tag(),
        block_bytes,
        extents: Vec::new(),
        part_starts: Vec::new(),
        allocated_blocks: 0,
        blocks: 0,
        last_block_bytes: 0,
    })
}

/// Reads a part of a spool block by block, one block ahead.
pub struct SpoolReader<'a> {
    runtime: &'a Runtime,
    spool: &'a Spool,
    blocks: Range<usize>,
    current: Buffer<u8>,
    payload_end: usize,
    spare: Option<Buffer<u8>>,
    ahead: Option<(usize, Pending<Buffer<u8>>)>,
    next_block: usize,
}

impl<'a> SpoolReader<'a> {
    /// A reader before the first block.
    pub fn new(runtime: &'a Runtime, SpoolPart { spool, blocks }: SpoolPart<'a>) -> Result<Self> {
        let bytes = if spool.blocks > 1 { spool.block_bytes } else { spool.last_block_bytes };
        let buffer = || Buffer::with_capacity(runtime.budget(), bytes, "reading scratch data");
        let (current, spare) = (buffer()?, Some(buffer()?));
        Ok(Self {
            runtime,
            spool,
            blocks,
            current,
            payload_end: 0,
            spare,
            ahead: None,
            next_block: 0,
        })
    }

    /// The records of the current block; empty before the first and after the last.
    #[inline]
    pub fn block(&self) -> &[u8] {
        // Even an empty block is aligned, so that it can be cast to records.
        self.current.get(HEADER_BYTES..self.payload_end).unwrap_or(&self.current[..0])
    }

    /// Moves to the next block, or returns false after the last.
    pub fn advance(&mut self) -> Result<bool> {
        self.runtime.check_cancelled()?;
        let found = self.seek(self.next_block)?;
        self.read_ahead(self.next_block)?;
        Ok(found)
    }

    /// Moves to `block` without reading ahead, or returns false if there is none.
    pub fn seek(&mut self, block: usize) -> Result<bool> {
        self.payload_end = 0;
        if let Some((_, unwanted)) = self.ahead.take_if(|ahead| ahead.0 != block) {
            self.spare = Some(unwanted.wait()?);
        }
        self.read_ahead(block)?;
        let (Some((_, reading)), Some((extent, offset))) = (self.ahead.take(), self.locate(block))
        else {
            return Ok(false);
        };
        self.spare = Some(std::mem::replace(&mut self.current, reading.wait()?));
        if !is_sealed(self.spool.tag, offset, &self.current) {
            return Err(extent.file().damaged(offset, "fails its checksum"));
        }
        self.payload_end =
            HEADER_BYTES + bytemuck::pod_read_unaligned::<u32>(&self.current[4..8]) as usize;
        self.next_block = block + 1;
        Ok(true)
    }

    fn locate(&self, block: usize) -> Option<(&'a Extent, u64)> {
        self.spool.locate(self.blocks.clone().nth(block)?)
    }

    fn read_ahead(&mut self, block: usize) -> Result<()> {
        let (None, Some((extent, offset))) = (&self.ahead, self.locate(block)) else {
            return Ok(());
        };
        let mut buffer = self
            .spare
            .take()
            .ok_or_else(|| extent.file().damaged(offset, "follows a failed read"))?;
        let last = self.blocks.start + block + 1 == self.spool.blocks;
        buffer.resize(if last { self.spool.last_block_bytes } else { self.spool.block_bytes }, 0);
        self.ahead = Some((block, self.runtime.io().read(extent.file(), offset, buffer)));
        Ok(())
    }
}
