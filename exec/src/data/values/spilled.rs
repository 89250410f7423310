//! Vertex values in scratch space, in blocks whose parts each have a checksum.

use crate::api::Data;
use kwalk_buffer::{
    Buffer, Extent, Pending, Reservation, Result, Runtime, SECTOR_BYTES, checksum, unique_tag,
};
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// In place of a checksum: the part holds only the fill value, and is not on the disk.
const UNWRITTEN: u32 = 0;
/// The same, for the common value.
const COMMON: u32 = 1;
/// More would take too many checksums.
const MAX_PARTS_PER_BLOCK: usize = 4;

/// Equal blocks of values, from `first_part` on.
pub(crate) struct Spilled<T> {
    runtime: Runtime,
    extent: Extent,
    first_part: usize,
    pub block_vertices: usize,
    /// The fewest that can be read or written on their own.
    pub part_vertices: usize,
    fill: T,
    /// The first value that filled a whole unit, such as a search's "unreached".
    common: OnceLock<T>,
    tag: u64,
    checksums: Box<[AtomicU32]>,
    _checksums_memory: Reservation,
}

pub(super) fn disk_bytes<T>(vertices: usize) -> usize {
    (vertices * size_of::<T>()).next_multiple_of(SECTOR_BYTES)
}

impl<T: Data> Spilled<T> {
    pub fn new(
        runtime: &Runtime,
        blocks: Range<usize>,
        block_vertices: usize,
        fill: T,
    ) -> Result<Self> {
        let bytes = blocks.len() as u64 * disk_bytes::<T>(block_vertices) as u64;
        let fill_whole_sectors = (SECTOR_BYTES >> (size_of::<T>() | SECTOR_BYTES).trailing_zeros())
            .clamp(block_vertices / MAX_PARTS_PER_BLOCK, block_vertices);
        let per_block = block_vertices / fill_whole_sectors;
        let parts = blocks.start * per_block..blocks.end * per_block;
        Ok(Self {
            _checksums_memory: runtime
                .budget()
                .reserve(4 * parts.len(), "tracking vertex values on disk")?,
            runtime: runtime.clone(),
            extent: runtime.allocate_scratch(bytes)?,
            first_part: parts.start,
            block_vertices,
            part_vertices: fill_whole_sectors,
            fill,
            common: OnceLock::new(),
            tag: unique_tag(),
            checksums: parts.map(|_| AtomicU32::new(UNWRITTEN)).collect(),
        })
    }

    /// Gives `blocks` the fill value again.
    pub fn forget(&mut self, blocks: Range<usize>) {
        let per_block = self.block_vertices / self.part_vertices;
        let parts = (self.first_part..).zip(&mut self.checksums);
        let meant = parts.filter(|(part, _)| blocks.contains(&(part / per_block)));
        meant.for_each(|(_, stored)| *stored.get_mut() = UNWRITTEN);
    }

    fn part_bytes(&self) -> usize {
        disk_bytes::<T>(self.part_vertices)
    }

    /// Where unit number `unit` is, if the values are cut into units of `unit_bytes`.
    fn place(&self, unit: usize, unit_bytes: usize) -> Option<Place<'_>> {
        let count = unit_bytes / self.part_bytes();
        let first = (unit * count).checked_sub(self.first_part)?;
        let offset = self.extent.offset() + (first * self.part_bytes()) as u64;
        Some(Place { offset, checksums: self.checksums.get(first..first + count)? })
    }

    pub fn has(&self, unit: usize, unit_bytes: usize) -> bool {
        self.place(unit, unit_bytes).is_some()
    }

    /// Each part of `bytes`, with its offset and its stored checksum.
    fn parts<'a>(
        &self,
        place: &Place<'a>,
        bytes: &'a mut [u8],
    ) -> impl Iterator<Item = (&'a mut [u8], u64, &'a AtomicU32)> {
        let offsets = (place.offset..).step_by(self.part_bytes());
        let parts = bytes.chunks_mut(self.part_bytes()).zip(offsets).zip(place.checksums);
        parts.map(|((part, offset), stored)| (part, offset, stored))
    }

    fn checksum_of(&self, offset: u64, part: &[u8]) -> u32 {
        checksum(self.tag, offset, part).max(COMMON + 1)
    }

    /// Whether `bytes` hold only the common value, and so need no writing.
    fn is_common(&self, bytes: &mut [u8]) -> bool {
        bytes.chunks_mut(self.part_bytes()).all(|part| {
            let values: &[T] = values_in(part, self.part_vertices);
            let bytes: &[u8] = bytemuck::cast_slice(values);
            bytes[size_of::<T>()..] == bytes[..bytes.len() - size_of::<T>()]
                && bytes.starts_with(bytemuck::bytes_of(self.common.get_or_init(|| values[0])))
        })
    }

    /// Checks the parts that were read, and fills those that were never written.
    fn complete(&self, place: &Place<'_>, bytes: &mut [u8]) -> Result<()> {
        for (part, offset, stored) in self.parts(place, bytes) {
            match stored.load(Relaxed) {
                UNWRITTEN => values_in(part, self.part_vertices).fill(self.fill),
                COMMON => values_in(part, self.part_vertices)
                    .fill(*self.common.get().unwrap_or(&self.fill)),
                stored if stored == self.checksum_of(offset, part) => {}
                _ => return Err(self.extent.file().damaged(offset, "fails its checksum")),
            }
        }
        Ok(())
    }
}

struct Place<'a> {
    offset: u64,
    checksums: &'a [AtomicU32],
}

#[inline]
pub(super) fn values_in<T: Data>(bytes: &mut [u8], len: usize) -> &mut [T] {
    bytemuck::cast_slice_mut(&mut bytes[..len * size_of::<T>()])
}

/// Room for one *unit*: a block, or a part of one.
pub(super) struct Slot {
    pub unit: Option<usize>,
    pub changed: bool,
    /// One of the two is present, unless a transfer has failed.
    pub bytes: Option<Buffer<u8>>,
    moving: Option<Pending<Buffer<u8>>>,
    unverified: bool,
    /// By its cache's clock.
    pub used_at: u64,
    /// Its share of the page that aligning costs the allocator.
    _alignment: Reservation,
}

impl Slot {
    /// What `count` slots take that are made together.
    pub fn memory_bytes(count: usize, unit_bytes: usize) -> usize {
        count * (unit_bytes + size_of::<Self>() + SECTOR_BYTES.div_ceil(count.max(1)))
    }

    pub fn several<T>(array: &Spilled<T>, count: usize, unit_bytes: usize) -> Result<Vec<Self>> {
        let (budget, purpose) = (array.runtime.budget(), "a window of vertex values");
        let extra_bytes = Self::memory_bytes(count, 0) / count;
        let slot = |bytes| {
            Ok(Self {
                unit: None,
                changed: false,
                bytes: Some(bytes),
                moving: None,
                unverified: false,
                used_at: 0,
                _alignment: budget.reserve(extra_bytes, purpose)?,
            })
        };
        let all = Buffer::zeroed(budget, count * unit_bytes, purpose)?;
        all.into_parts(unit_bytes).map(slot).collect()
    }

    pub fn start_write<T: Data>(&mut self, array: &Spilled<T>) {
        if let (true, Some(unit)) = (std::mem::take(&mut self.changed), self.unit)
            && let Some(mut bytes) = self.bytes.take()
            && let Some(place) = array.place(unit, bytes.len())
        {
            if array.is_common(&mut bytes) {
                place.checksums.iter().for_each(|stored| stored.store(COMMON, Relaxed));
                self.bytes = Some(bytes);
                return;
            }
            for (part, offset, stored) in array.parts(&place, &mut bytes) {
                stored.store(array.checksum_of(offset, part), Relaxed);
            }
            self.moving = Some(array.runtime.io().write(array.extent.file(), place.offset, bytes));
        }
    }

    pub fn start_read<T: Data>(&mut self, array: &Spilled<T>, unit: usize) -> Result<()> {
        if self.unit == Some(unit) {
            return Ok(());
        }
        self.start_write(array);
        let bytes = self.settle(array)?;
        let Some(place) = array.place(unit, bytes.len()) else { return Ok(()) };
        if place.checksums.iter().all(|stored| stored.load(Relaxed) <= COMMON) {
            array.complete(&place, bytes)?;
        } else {
            let read = |bytes| array.runtime.io().read(array.extent.file(), place.offset, bytes);
            (self.moving, self.unverified) = (self.bytes.take().map(read), true);
        }
        self.unit = Some(unit);
        Ok(())
    }

    pub fn settle<T: Data>(&mut self, array: &Spilled<T>) -> Result<&mut Buffer<u8>> {
        if let Some(moving) = self.moving.take() {
            let mut bytes = moving.wait()?;
            if std::mem::take(&mut self.unverified)
                && let Some(place) = self.unit.and_then(|unit| array.place(unit, bytes.len()))
            {
                array.complete(&place, &mut bytes)?;
            }
            self.bytes = Some(bytes);
        }
        let (file, offset) = (array.extent.file(), array.extent.offset());
        self.bytes.as_mut().ok_or_else(|| file.damaged(offset, "was lost in a failed transfer"))
    }
}
