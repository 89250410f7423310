//! Scratch space: extents of one unnamed file, so it costs one descriptor and survives nothing.

use crate::{File, Result, Runtime};
use parking_lot::Mutex;
use std::collections::BTreeMap;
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
    pub fn allocate(&self, runtime: &Runtime, bytes: u64) -> Result<Extent> {
        let space = self.space(runtime)?;
        let mut layout = space.layout.lock();
        let offset = match layout.take_hole(bytes) {
            Some(offset) => offset,
            None => {
                // Sized ahead of the writes, which would otherwise wait for each other.
                space.file.set_size(layout.end + bytes)?;
                layout.end += bytes;
                layout.end - bytes
            }
        };
        drop(layout);
        Ok(Extent { space, offset, bytes })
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
    fn take_hole(&mut self, bytes: u64) -> Option<u64> {
        let (&offset, &length) = self.holes.iter().find(|&(_, &length)| length >= bytes)?;
        self.holes.remove(&offset);
        if length > bytes {
            self.holes.insert(offset + bytes, length - bytes);
        }
        Some(offset)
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
    fn freed_neighbours_merge_and_are_reused() {
        let mut layout = Layout::default();
        for (offset, bytes) in [(0, 10), (20, 10), (50, 5), (10, 10), (30, 0)] {
            layout.free(offset, bytes);
        }
        assert_eq!(layout.holes, BTreeMap::from([(0, 30), (50, 5)]));
        let taken = [25, 6, 5, 5].map(|bytes| layout.take_hole(bytes));
        assert_eq!(taken, [Some(0), None, Some(25), Some(50)]);
    }
}
