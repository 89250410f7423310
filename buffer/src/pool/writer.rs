//! Appends sealed pages to a file, from many workers at once.

use crate::{Buffer, File, MIB, PAGE_BYTES, PageLocation, Result, Runtime, WriteBehind, seal};
use parking_lot::Mutex;
use std::sync::Arc;

const MAX_WRITE_BYTES: usize = 4 * MIB;
/// Writes that lengthen a file wait for each other, so it is lengthened ahead of them.
const GROWTH_BYTES: u64 = 64 * MIB as u64;

/// A new file that [`PageWriter`]s fill.
pub struct PageFile {
    file: Arc<File>,
    /// What locations call this file.
    number: u32,
    /// The bytes handed out, and the file's size.
    ends: Mutex<(u64, u64)>,
}

impl PageFile {
    /// Starts filling the empty `file`, which is file `number` of the sets that will hold its pages.
    pub fn new(file: Arc<File>, number: u32) -> Self {
        Self { file, number, ends: Mutex::new((0, 0)) }
    }

    /// The file being filled.
    pub fn file(&self) -> &Arc<File> {
        &self.file
    }

    /// What locations call the file.
    pub fn number(&self) -> u32 {
        self.number
    }

    /// Cuts the file to its pages, once every writer has finished, and returns its size.
    pub fn finish(&self) -> Result<u64> {
        let mut ends = self.ends.lock();
        self.file.set_size(ends.0)?;
        ends.1 = ends.0;
        Ok(ends.0)
    }

    fn allocate(&self, bytes: usize) -> Result<u64> {
        let mut ends = self.ends.lock();
        let offset = ends.0;
        ends.0 += bytes as u64;
        if ends.0 > ends.1 {
            ends.1 = ends.0 + ends.0.min(GROWTH_BYTES);
            self.file.set_size(ends.1)?;
        }
        Ok(offset)
    }
}

/// One worker's stream of pages. They land in runs, so that they can be read back in runs.
pub struct PageWriter<'a> {
    runtime: &'a Runtime,
    target: &'a PageFile,
    buffers: WriteBehind,
    locations: Buffer<PageLocation>,
    written_pages: usize,
}

impl<'a> PageWriter<'a> {
    /// A writer with about `memory_bytes` of buffers, and at least two pages.
    pub fn new(runtime: &'a Runtime, target: &'a PageFile, memory_bytes: usize) -> Result<Self> {
        let buffer_bytes =
            (memory_bytes / 2 / PAGE_BYTES * PAGE_BYTES).clamp(PAGE_BYTES, MAX_WRITE_BYTES);
        Ok(Self {
            runtime,
            target,
            buffers: WriteBehind::new(runtime.budget(), buffer_bytes, "writing pages")?,
            locations: Buffer::with_capacity(runtime.budget(), 0, "the page index")?,
            written_pages: 0,
        })
    }

    /// Adds a page of whole sectors, whose first [`CHECKSUM_BYTES`](crate::CHECKSUM_BYTES) are left for the checksum.
    pub fn push(&mut self, page: &[u8]) -> Result<()> {
        if self.buffers.filling.room() < page.len() {
            self.flush()?;
        }
        let offset = self.buffers.filling.len() as u64;
        let location = PageLocation { offset, bytes: page.len() as u32, file: self.target.number };
        self.buffers.filling.extend_from_slice(page);
        self.locations.push_growing(self.runtime.budget(), location, "the page index")
    }

    /// Waits for the writes, and returns where each page went.
    pub fn finish(mut self) -> Result<Buffer<PageLocation>> {
        self.flush()?;
        self.buffers.settle()?;
        Ok(self.locations)
    }

    fn flush(&mut self) -> Result<()> {
        if self.buffers.filling.is_empty() {
            return Ok(());
        }
        let start = self.target.allocate(self.buffers.filling.len())?;
        for location in &mut self.locations[self.written_pages..] {
            let page =
                &mut self.buffers.filling[location.offset as usize..][..location.bytes as usize];
            location.offset += start;
            seal(self.target.file.tag(), location.offset, page);
        }
        self.written_pages = self.locations.len();
        self.buffers.write(self.runtime.io(), &self.target.file, start)
    }
}
