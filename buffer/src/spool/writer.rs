//! Fills a spool's blocks and writes them behind the caller.

use super::{HEADER_BYTES, Spool};
use crate::{Buffer, Extent, MIB, Result, Runtime, SECTOR_BYTES, WriteBehind, seal};

/// Extents are what is freed and reused, so large ones would waste scratch space.
const MAX_EXTENT_BYTES: u64 = 64 * MIB as u64;
/// An extent's entry in its spool, and the hole that it may leave behind.
const EXTENT_BOOKKEEPING_BYTES: usize = 3 * size_of::<Extent>();

/// Writes spools, one after another, through two buffers.
pub struct SpoolWriter {
    // Before `spool`, so that a write in flight ends before its extent is freed.
    buffers: WriteBehind,
    /// Where the current block ends in the buffer being filled.
    block_end: usize,
    runtime: Runtime,
    spool: Spool,
    allocated_blocks: usize,
    expected_bytes: u64,
}

impl SpoolWriter {
    /// A writer of blocks of `block_bytes`, as [`Spool::block_bytes_for`] gives, in two blocks of memory.
    pub fn new(runtime: &Runtime, block_bytes: usize) -> Result<Self> {
        Self::batching(runtime, block_bytes, block_bytes)
    }

    /// A writer with two buffers of up to `buffer_bytes`, which writes small blocks many at a time.
    pub fn batching(runtime: &Runtime, block_bytes: usize, buffer_bytes: usize) -> Result<Self> {
        let buffer_bytes = (buffer_bytes / block_bytes).max(1) * block_bytes;
        let mut buffers = WriteBehind::new(runtime.budget(), buffer_bytes, "writing scratch data")?;
        buffers.filling.resize(HEADER_BYTES, 0);
        Ok(Self {
            buffers,
            block_end: block_bytes,
            runtime: runtime.clone(),
            spool: Spool::empty(runtime, block_bytes)?,
            allocated_blocks: 0,
            expected_bytes: 0,
        })
    }

    /// Says about how long this spool will be, so that it takes few extents.
    pub fn expect_bytes(&mut self, bytes: u64) {
        self.expected_bytes = bytes + bytes / 256;
    }

    /// The buffer to append up to `bytes` to, which must fit in a block's payload.
    #[inline]
    pub fn block_with_room(&mut self, bytes: usize) -> Result<&mut Buffer<u8>> {
        if self.room() < bytes {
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
            self.block_with_room(record_bytes)?;
            let fitting_bytes = (self.room() / record_bytes).max(1) * record_bytes;
            let (now, later) = records.split_at(records.len().min(fitting_bytes));
            self.buffers.filling.extend_from_slice(now);
            records = later;
        }
        Ok(())
    }

    /// Ends the current part and begins another.
    pub fn next_part(&mut self) -> Result<()> {
        if self.payload_bytes() > 0 {
            self.end_block()?;
        }
        self.spool.account(2 * size_of::<usize>())?;
        let buffered_blocks = self.block_start() / self.spool.block_bytes;
        self.spool.part_starts.push(self.spool.blocks + buffered_blocks);
        Ok(())
    }

    /// Ends the spool, and leaves the writer ready for the next.
    pub fn finish(&mut self) -> Result<Spool> {
        match self.payload_bytes() {
            0 => self.buffers.filling.truncate(self.block_start()),
            _ => self.close_block(self.buffers.filling.len().next_multiple_of(SECTOR_BYTES)),
        }
        self.write_buffer()?;
        self.buffers.settle()?;
        let unused_bytes = (self.allocated_blocks - self.spool.blocks) * self.spool.block_bytes;
        if let Some((_, last)) = self.spool.extents.last_mut() {
            last.truncate(last.bytes() - unused_bytes as u64);
        }
        (self.allocated_blocks, self.expected_bytes) = (0, 0);
        let next = Spool::empty(&self.runtime, self.spool.block_bytes)?;
        Ok(std::mem::replace(&mut self.spool, next))
    }

    #[inline]
    fn room(&self) -> usize {
        self.block_end - self.buffers.filling.len()
    }

    fn block_start(&self) -> usize {
        self.block_end - self.spool.block_bytes
    }

    fn payload_bytes(&self) -> usize {
        self.buffers.filling.len() - self.block_start() - HEADER_BYTES
    }

    fn close_block(&mut self, end: usize) {
        let (start, payload_bytes) = (self.block_start(), self.payload_bytes() as u32);
        self.buffers.filling[start + 4..start + 8].copy_from_slice(&payload_bytes.to_le_bytes());
        self.buffers.filling.resize(end, 0);
    }

    #[cold]
    fn end_block(&mut self) -> Result<()> {
        self.runtime.check_cancelled()?;
        self.close_block(self.block_end);
        if self.buffers.filling.room() == 0 {
            return self.write_buffer();
        }
        self.begin_block();
        Ok(())
    }

    fn begin_block(&mut self) {
        let start = self.buffers.filling.len();
        self.buffers.filling.resize(start + HEADER_BYTES, 0);
        self.block_end = start + self.spool.block_bytes;
    }

    /// Extents hold whole buffers, so a write never straddles two.
    fn write_buffer(&mut self) -> Result<()> {
        let block_bytes = self.spool.block_bytes;
        while !self.buffers.filling.is_empty() {
            let Some((extent, start)) = self.spool.locate(self.spool.blocks) else {
                self.add_extent()?;
                continue;
            };
            let (mut blocks, mut last_block_bytes) = (self.spool.blocks, 0);
            let offsets = (start..).step_by(block_bytes);
            for (block, offset) in self.buffers.filling.chunks_mut(block_bytes).zip(offsets) {
                seal(self.spool.tag, offset, block);
                (blocks, last_block_bytes) = (blocks + 1, block.len());
            }
            self.buffers.write(self.runtime.io(), extent.file(), start)?;
            (self.spool.blocks, self.spool.last_block_bytes) = (blocks, last_block_bytes);
        }
        self.begin_block();
        Ok(())
    }

    fn add_extent(&mut self) -> Result<()> {
        let (spool, unit_bytes) = (&mut self.spool, self.buffers.filling.capacity() as u64);
        let allocated_bytes = (self.allocated_blocks * spool.block_bytes) as u64;
        let wanted_bytes = (allocated_bytes / 4)
            .max(self.expected_bytes.saturating_sub(allocated_bytes))
            .min(MAX_EXTENT_BYTES);
        spool.account(EXTENT_BOOKKEEPING_BYTES)?;
        let units = wanted_bytes / unit_bytes + 1;
        let extent = self.runtime.allocate_scratch_units(units.div_ceil(8)..=units, unit_bytes)?;
        let first_block = self.allocated_blocks;
        self.allocated_blocks += extent.bytes() as usize / spool.block_bytes;
        spool.extents.reserve_exact(1);
        spool.extents.push((first_block, extent));
        Ok(())
    }
}
