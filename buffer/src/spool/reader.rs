//! Reads a spool's blocks ahead of the caller, and checks them.

use super::{HEADER_BYTES, Spool, SpoolPart};
use crate::{Buffer, Extent, Pending, Result, Runtime, is_sealed};
use std::ops::Range;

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
