//! Scratch space: extents of one unnamed file, so it costs one descriptor and survives nothing.

use crate::{File, Result, Runtime};
use parking_lot::Mutex;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::{Arc, Weak};

/// The scratch file, which exists only while an extent of it does.
#[derive(Default)]
pub(crate) struct Scratch(Mutex<Weak<Space>>);

struct Space {
    file: Arc<File>,
    layout: Mutex<Layout>,
}

#[derive(Default)]
struct Layout {
    /// Offset to length. No two holes touch.
    holes: BTreeMap<u64, u64>,
    end: u64,
}

/// A range of scratch space, freed on drop.
pub struct Extent {
    space: Arc<Space>,
    offset: u64,
    bytes: u64,
}

impl Scratch {
    /// Takes as few of `units` as it must to reuse a hole, or else the most of them.
    pub fn allocate(
        &self,
        runtime: &Runtime,
        units: RangeInclusive<u64>,
        unit_bytes: u64,
    ) -> Result<Extent> {
        let space = self.space(runtime)?;
        let mut layout = space.layout.lock();
        let (offset, bytes) = match layout.take_hole(units.clone(), unit_bytes) {
            Some(hole) => hole,
            None => {
                let bytes = units.end() * unit_bytes;
                // Sized ahead of the writes, which would otherwise wait for each other.
                space.file.set_size(layout.end + bytes)?;
                layout.end += bytes;
                (layout.end - bytes, bytes)
            }
        };
        drop(layout);
        Ok(Extent { space, offset, bytes })
    }

    /// How much of the file has been freed. The disk counts that as taken, but it is used first.
    pub fn freed_bytes(&self) -> u64 {
        let space = self.0.lock().upgrade();
        space.map_or(0, |space| space.layout.lock().holes.values().sum())
    }

    fn space(&self, runtime: &Runtime) -> Result<Arc<Space>> {
        let mut current = self.0.lock();
        if let Some(space) = current.upgrade() {
            return Ok(space);
        }
        let space =
            Arc::new(Space { file: runtime.open_scratch_file()?, layout: Mutex::default() });
        *current = Arc::downgrade(&space);
        Ok(space)
    }
}

impl Layout {
    /// Returns the offset and the length.
    fn take_hole(&mut self, units: RangeInclusive<u64>, unit_bytes: u64) -> Option<(u64, u64)> {
        let (&offset, &length) =
            self.holes.iter().find(|&(_, &length)| length / unit_bytes >= *units.start())?;
        let bytes = (length / unit_bytes).min(*units.end()) * unit_bytes;
        self.holes.remove(&offset);
        if length > bytes {
            self.holes.insert(offset + bytes, length - bytes);
        }
        Some((offset, bytes))
    }

    fn free(&mut self, mut offset: u64, mut bytes: u64) {
        bytes += self.holes.remove(&(offset + bytes)).unwrap_or(0);
        if let Some((&before, &length)) = self.holes.range(..offset).next_back()
            && before + length == offset
        {
            (offset, bytes) = (before, bytes + length);
        }
        if bytes > 0 {
            self.holes.insert(offset, bytes);
        }
    }
}

impl Extent {
    /// The file that holds the extent.
    pub fn file(&self) -> &Arc<File> {
        &self.space.file
    }

    /// Where the extent starts in that file.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The extent's length.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Frees the first `bytes`.
    pub(crate) fn discard_front(&mut self, bytes: u64) {
        self.space.layout.lock().free(self.offset, bytes);
        (self.offset, self.bytes) = (self.offset + bytes, self.bytes - bytes);
    }

    /// Frees all but the first `bytes`.
    pub(crate) fn truncate(&mut self, bytes: u64) {
        self.space.layout.lock().free(self.offset + bytes, self.bytes - bytes);
        self.bytes = bytes;
    }
}

impl Drop for Extent {
    fn drop(&mut self) {
        self.truncate(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn freed_space_counts_as_room_for_the_next_step() {
        let disk = crate::SimulatedDisk::new(0);
        disk.report_free_bytes(4096);
        let defaults = crate::RuntimeOptions::new(4 << 20, 1);
        let options = crate::RuntimeOptions {
            disk: Arc::new(disk),
            scratch_dirs: vec!["/".into()],
            ..defaults
        };
        let runtime = Runtime::new(options).unwrap();
        let [_kept, freed] = [4096, 1 << 20].map(|bytes| runtime.allocate_scratch(bytes).unwrap());
        assert!(runtime.require_scratch(1 << 20, "a sort").is_err());
        drop(freed);
        assert!(runtime.require_scratch(1 << 20, "a sort").is_ok());
        assert!(runtime.require_scratch(2 << 20, "a sort").is_err());
    }

    #[test]
    fn freed_neighbours_merge_and_are_reused() {
        let mut layout = Layout::default();
        for (offset, bytes) in [(0, 10), (20, 10), (50, 5), (10, 10), (30, 0)] {
            layout.free(offset, bytes);
        }
        assert_eq!(layout.holes, BTreeMap::from([(0, 30), (50, 5)]));
        let taken = [1..=5, 2..=2, 1..=4, 1..=1].map(|units| layout.take_hole(units, 5));
        assert_eq!(taken, [Some((0, 25)), None, Some((25, 5)), Some((50, 5))]);
    }
}
