//! Vertex values in scratch space, and the small cache through which one worker uses them.

use crate::Data;
use kwalk_buffer::{
    Buffer, Extent, Pending, Reservation, Result, Runtime, SECTOR_BYTES, checksum, unique_tag,
};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// One block in use, one being read, one being written, and one to spare.
const CACHED_BLOCKS: usize = 4;
/// In place of a checksum: the block holds only the fill value, and is not on the disk.
const UNWRITTEN: u32 = 0;

/// Equal blocks of values, from `first_block` on.
pub(super) struct Spilled<T> {
    runtime: Runtime,
    extent: Extent,
    first_block: usize,
    block_vertices: usize,
    fill: T,
    tag: u64,
    checksums: Box<[AtomicU32]>,
    _checksums_memory: Reservation,
}

fn disk_bytes<T>(block_vertices: usize) -> usize {
    (block_vertices * size_of::<T>()).next_multiple_of(SECTOR_BYTES)
}

impl<T: Data> Spilled<T> {
    pub fn new(
        runtime: &Runtime,
        blocks: std::ops::Range<usize>,
        block_vertices: usize,
        fill: T,
    ) -> Result<Self> {
        let bytes = blocks.len() as u64 * disk_bytes::<T>(block_vertices) as u64;

        Ok(Self {
            _checksums_memory: runtime
                .budget()
                .reserve(4 * blocks.len(), "tracking vertex values on disk")?,
            runtime: runtime.clone(),
            extent: runtime.allocate_scratch(bytes)?,
            first_block: blocks.start,
            block_vertices,
            fill,
            tag: unique_tag(),
            checksums: blocks.map(|_| AtomicU32::new(UNWRITTEN)).collect(),
        })
    }

    fn offset(&self, block: usize) -> u64 {
        self.extent.offset()
            + ((block - self.first_block) * disk_bytes::<T>(self.block_vertices)) as u64
    }

    fn checksum_of(&self, block: usize, bytes: &[u8]) -> u32 {
        checksum(self.tag, self.offset(block), bytes).max(UNWRITTEN + 1)
    }

    fn stored_checksum(&self, block: usize) -> Option<&AtomicU32> {
        self.checksums.get(block.checked_sub(self.first_block)?)
    }

    fn values<'a>(&self, bytes: &'a mut [u8]) -> &'a mut [T] {
        bytemuck::cast_slice_mut(&mut bytes[..self.block_vertices * size_of::<T>()])
    }
}

/// A direct-mapped cache of one array's blocks that reads ahead and writes behind.
#[derive(Default)]
pub(crate) struct BlockCache {
    slots: Vec<Slot>,
    last_block: usize,
}

struct Slot {
    block: Option<usize>,
    changed: bool,
    /// One of the two is present, unless a transfer has failed.
    bytes: Option<Buffer<u8>>,
    moving: Option<Pending<Buffer<u8>>>,
    unverified: bool,
}

impl BlockCache {
    pub(super) fn memory_bytes<T>(block_vertices: usize) -> usize {
        CACHED_BLOCKS * disk_bytes::<T>(block_vertices)
    }

    pub(super) fn new<T: Data>(array: &Spilled<T>) -> Result<Self> {
        let slot = |_| {
            let bytes = Buffer::zeroed(
                array.runtime.budget(),
                disk_bytes::<T>(array.block_vertices),
                "a window of vertex values",
            )?;
            Ok(Slot {
                block: None,
                changed: false,
                bytes: Some(bytes),
                moving: None,
                unverified: false,
            })
        };
        Ok(Self { slots: (0..CACHED_BLOCKS).map(slot).collect::<Result<_>>()?, last_block: 0 })
    }

    /// The values of `block`, and the flag to set if they are changed.
    ///
    /// If `next_is_ours`, and the blocks are being taken in order, the next one is read meanwhile.
    #[inline]
    pub(super) fn block<T: Data>(
        &mut self,
        array: &Spilled<T>,
        block: usize,
        next_is_ours: bool,
    ) -> Result<(&mut [T], &mut bool)> {
        let index = block % CACHED_BLOCKS;
        if self.slots[index].block != Some(block) || self.slots[index].bytes.is_none() {
            self.load(array, block, next_is_ours)?;
        }
        let Slot { bytes, changed, .. } = &mut self.slots[index];
        Ok((bytes.as_mut().map_or(&mut [], |bytes| array.values(bytes)), changed))
    }

    #[cold]
    fn load<T: Data>(
        &mut self,
        array: &Spilled<T>,
        block: usize,
        next_is_ours: bool,
    ) -> Result<()> {
        self.slots[block % CACHED_BLOCKS].start_read(array, block)?;
        if next_is_ours && (self.last_block..self.last_block + 3).contains(&block) {
            self.slots[(block + CACHED_BLOCKS - 1) % CACHED_BLOCKS].start_write(array);
            self.slots[(block + 1) % CACHED_BLOCKS].start_read(array, block + 1)?;
        }
        self.last_block = block;
        self.slots[block % CACHED_BLOCKS].settle(array).map(drop)
    }

    /// Writes the changes back and forgets every block, so that others may use the array.
    pub(super) fn flush<T: Data>(&mut self, array: &Spilled<T>) -> Result<()> {
        self.slots.iter_mut().for_each(|slot| slot.start_write(array));
        self.slots
            .iter_mut()
            .try_for_each(|slot| slot.settle(array).map(drop).map(|()| slot.block = None))
    }
}

impl Slot {
    fn start_write<T: Data>(&mut self, array: &Spilled<T>) {
        if let (true, Some(block)) = (std::mem::take(&mut self.changed), self.block)
            && let (Some(stored), Some(bytes)) = (array.stored_checksum(block), self.bytes.take())
        {
            stored.store(array.checksum_of(block, &bytes), Relaxed);
            self.moving =
                Some(array.runtime.io().write(array.extent.file(), array.offset(block), bytes));
        }
    }

    fn start_read<T: Data>(&mut self, array: &Spilled<T>, block: usize) -> Result<()> {
        let Some(stored) = array.stored_checksum(block).filter(|_| self.block != Some(block))
        else {
            return Ok(());
        };
        self.start_write(array);
        let bytes = self.settle(array)?;
        if stored.load(Relaxed) == UNWRITTEN {
            array.values(bytes).fill(array.fill);
        } else {
            self.moving = self.bytes.take().map(|bytes| {
                array.runtime.io().read(array.extent.file(), array.offset(block), bytes)
            });
            self.unverified = true;
        }
        self.block = Some(block);
        Ok(())
    }

    fn settle<T: Data>(&mut self, array: &Spilled<T>) -> Result<&mut Buffer<u8>> {
        let block = self.block.unwrap_or(array.first_block);
        let damaged = |cause| array.extent.file().damaged(array.offset(block), cause);
        if let Some(moving) = self.moving.take() {
            let bytes = moving.wait()?;
            let intact =
                |stored: &AtomicU32| stored.load(Relaxed) == array.checksum_of(block, &bytes);
            if std::mem::take(&mut self.unverified)
                && !array.stored_checksum(block).is_some_and(intact)
            {
                return Err(damaged("fails its checksum"));
            }
            self.bytes = Some(bytes);
        }
        self.bytes.as_mut().ok_or_else(|| damaged("was lost in a failed transfer"))
    }
}
