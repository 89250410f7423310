//! Tables: rows in pages, with an index that finds a page without reading any.
//!
//! Edge lists, vertex columns and dictionaries are all tables; only their page bodies differ.

use crate::delta::pack;
use bytemuck::{Pod, Zeroable};
use kwalk_buffer::{
    Buffer, Error, File, PAGE_BYTES, PageFile, PageLocation, PageSet, PageWriter, Reservation,
    Result, Runtime, SECTOR_BYTES,
};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Every page starts with its checksum, its row count, its encoding and its first row.
pub(crate) const HEADER_BYTES: usize = 16;

/// A page's entry in the index. Entries ascend by row, then by neighbour.
///
/// The format keeps these in 64 bits. In memory they are as wide as the engine's vertex numbers.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Pod, Zeroable)]
pub struct PageSummary {
    /// The first row. A long edge list may have begun on the page before.
    pub first_row: u32,
    /// The last row.
    pub last_row: u32,
    /// The first neighbour in the first row, on an edge page. On a property's, the least of its
    /// bounds. On a dictionary's, the high half of its fence.
    pub first_neighbor: u32,
    /// The last neighbour in the last row, on an edge page. Otherwise the other bound or half.
    pub last_neighbor: u32,
    /// How many neighbours, values or keys the page holds.
    pub entries: u32,
    /// 0, or 1 for an edge page that is packed, or 2 for a property's page, or 3 to 5 for a dictionary's.
    pub encoding: u32,
}

impl PageSummary {
    pub(crate) const PACKED: u32 = 1;
    pub(crate) const PROPERTY: u32 = 2;
    pub(crate) const TEXT_KEYS: u32 = 3;
    pub(crate) const NEGATIVE_KEYS: u32 = 4;
    pub(crate) const INTEGER_KEYS: u32 = 5;
    /// The most rows on a page, which only a run of like values or ids can have.
    pub(crate) const MAX_ROWS: usize = 1 << 18;

    /// Whether it is an edge page with short lists, in groups that decode together.
    #[inline]
    pub fn is_packed(&self) -> bool {
        self.encoding == Self::PACKED
    }

    pub(crate) fn is_property(&self) -> bool {
        self.encoding == Self::PROPERTY
    }

    /// On an edge page, a record has the lists of 2 to this power of vertices.
    #[inline]
    pub(crate) fn record_shift(&self) -> u32 {
        self.encoding * crate::edges::GROUP_SHIFT
    }

    /// The rows on the page.
    #[inline]
    pub fn rows(&self) -> Range<u32> {
        self.first_row..self.last_row + 1
    }

    /// The first row above the first neighbour, by which pages ascend.
    #[inline]
    pub(crate) fn start(&self) -> u64 {
        pack(self.first_row, self.first_neighbor)
    }

    /// How many of `rows`, which ascend, come no later than its last.
    #[inline]
    pub(crate) fn count_among(&self, rows: &[u32]) -> usize {
        rows.iter().take_while(|&&row| row <= self.last_row).count()
    }

    /// The last row above the last neighbour.
    #[inline]
    pub(crate) fn end(&self) -> u64 {
        pack(self.last_row, self.last_neighbor)
    }

    /// Of a dictionary's page: its first integer, or the first eight bytes of its first key.
    #[inline]
    pub(crate) fn fence(&self) -> u64 {
        pack(self.first_neighbor, self.last_neighbor)
    }

    /// For a page of a column or a dictionary with these `rows`, which must not be empty.
    pub(crate) fn of_rows(rows: Range<u32>, encoding: u32, fence: u64) -> Self {
        Self {
            first_row: rows.start,
            last_row: rows.end - 1,
            first_neighbor: (fence >> 32) as u32,
            last_neighbor: fence as u32,
            entries: rows.end - rows.start,
            encoding,
        }
    }

    fn header(&self) -> [u8; HEADER_BYTES] {
        let rows = self.rows().len() as u128 | u128::from(self.encoding) << 24;
        // Workers write a property's pages before they know which rows those will be.
        let first_row = if self.is_property() { 0 } else { self.first_row };
        (u128::from(first_row) << 64 | rows << 32).to_le_bytes()
    }
}

/// Pages and their index. Clones share both, and so the pages that the pool holds.
#[derive(Clone)]
pub struct Table {
    pages: Arc<PageSet>,
    index: Arc<Buffer<PageSummary>>,
    agreed: Arc<PageBits>,
}

/// The pages whose headers were found to agree with the index. Pages never change, and to look
/// again would cost a lookup of one list a cache miss.
struct PageBits {
    words: Box<[AtomicU64]>,
    _memory: Reservation,
}

/// The table that another is a new version of.
#[derive(Clone, Copy)]
pub(crate) struct Earlier<'a> {
    pub table: &'a Table,
    /// The new one has the very same pages, though some are in other places.
    pub is_copied: bool,
}

impl Table {
    /// Keeps only those of `files` that hold a page, so that the others can be closed.
    pub(crate) fn new(
        runtime: &Runtime,
        files: &[Arc<File>],
        locations: Buffer<PageLocation>,
        index: Buffer<PageSummary>,
    ) -> Result<Self> {
        Self::succeeding(runtime, files, locations, index, None)
    }

    /// Like [`Self::new`]. The pages that it has in common with an `earlier` table stay in the pool.
    pub(crate) fn succeeding(
        runtime: &Runtime,
        files: &[Arc<File>],
        mut locations: Buffer<PageLocation>,
        index: Buffer<PageSummary>,
        earlier: Option<Earlier<'_>>,
    ) -> Result<Self> {
        let twin = |page: usize| {
            let Earlier { table, is_copied } = earlier?;
            let start = index[page].start();
            let twin = table.index.binary_search_by_key(&start, PageSummary::start).ok()?;
            let (here, there) = (locations[page], table.pages.locations()[twin]);
            let stays = (here.offset, here.bytes) == (there.offset, there.bytes)
                && Arc::ptr_eq(&files[here.file as usize], table.file_of(twin));
            (stays || is_copied).then_some(twin as u32)
        };
        let count = earlier.map_or(0, |_| index.len());
        let mut twins = Buffer::with_capacity(runtime.budget(), count, "the page index")?;
        (0..count).for_each(|page| twins.push(twin(page).unwrap_or(u32::MAX)));
        let mut used: Vec<Arc<File>> = Vec::new();
        for location in locations.iter_mut() {
            let file = &files[location.file as usize];
            let known = used.iter().position(|other| other.tag() == file.tag());
            location.file = known.unwrap_or(used.len()) as u32;
            used.extend(known.is_none().then(|| file.clone()));
        }
        let pages = PageSet::sharing(runtime, used, locations, &|page| {
            let twin = twins.get(page).filter(|&&twin| twin != u32::MAX)?;
            Some((earlier?.table.pages(), *twin as usize))
        })?;
        let words = index.len().div_ceil(64);
        let agreed = PageBits {
            _memory: runtime.budget().reserve(8 * words, "the page index")?,
            words: (0..words).map(|_| AtomicU64::new(0)).collect(),
        };
        Ok(Self { pages: Arc::new(pages), index: Arc::new(index), agreed: Arc::new(agreed) })
    }

    /// This table without the pages that are `replaced`, and with those of `fresh`.
    pub(crate) fn splice(
        &self,
        runtime: &Runtime,
        replaced: impl Fn(usize) -> bool,
        fresh: &Self,
    ) -> Result<Self> {
        self.replace(runtime, &replaced, fresh, false)
    }

    /// Like [`Self::splice`], where the new pages are `copies` of those that they replace.
    pub(crate) fn relocate(
        &self,
        runtime: &Runtime,
        replaced: impl Fn(usize) -> bool,
        copies: &Self,
    ) -> Result<Self> {
        self.replace(runtime, &replaced, copies, true)
    }

    fn replace(
        &self,
        runtime: &Runtime,
        replaced: &dyn Fn(usize) -> bool,
        fresh: &Self,
        is_copied: bool,
    ) -> Result<Self> {
        let kept = || (0..self.index.len()).filter(|&page| !replaced(page));
        let (pages, budget) = (kept().count() + fresh.index.len(), runtime.budget());
        if fresh.index.is_empty() && pages == self.index.len() {
            return Ok(self.clone());
        }
        let mut index = Buffer::with_capacity(budget, pages, "the page index")?;
        let mut locations = Buffer::with_capacity(budget, pages, "the page index")?;
        let mut add = |table: &Self, page: usize, first_file: usize| {
            let location = table.pages.locations()[page];
            index.push(table.index[page]);
            locations.push(PageLocation { file: location.file + first_file as u32, ..location });
        };
        let (mut added, old_files) = ((0..fresh.index.len()).peekable(), self.pages.files().len());
        for page in kept() {
            let earlier = |&new: &usize| fresh.index[new].start() < self.index[page].start();
            while let Some(new) = added.next_if(earlier) {
                add(fresh, new, old_files);
            }
            add(self, page, 0);
        }
        added.for_each(|new| add(fresh, new, old_files));
        let files = [self.pages.files(), fresh.pages.files()].concat();
        Self::succeeding(
            runtime,
            &files,
            locations,
            index,
            Some(Earlier { table: self, is_copied }),
        )
    }

    /// The pages of a property, so many `rows` further on.
    pub(crate) fn shifted(&self, runtime: &Runtime, rows: u32) -> Result<Self> {
        let (pages, budget) = (self.index.len(), runtime.budget());
        let mut index = Buffer::with_capacity(budget, pages, "the page index")?;
        let mut locations = Buffer::with_capacity(budget, pages, "the page index")?;
        for &page in self.index() {
            index.push(PageSummary {
                first_row: page.first_row + rows,
                last_row: page.last_row + rows,
                ..page
            });
        }
        locations.extend_from_slice(self.pages.locations());
        Self::new(runtime, self.pages.files(), locations, index)
    }

    /// A table without pages.
    pub fn empty(runtime: &Runtime) -> Result<Self> {
        Self::assemble_from(runtime, &[], &[], TableId(0))
    }

    /// One more than the last row.
    pub(crate) fn end_row(&self) -> u32 {
        self.index.last().map_or(0, |page| page.last_row + 1)
    }

    /// The file that holds `page`.
    pub(crate) fn file_of(&self, page: usize) -> &Arc<File> {
        &self.pages.files()[self.pages.locations()[page].file as usize]
    }

    /// The pages, in index order.
    #[inline]
    pub fn pages(&self) -> &PageSet {
        &self.pages
    }

    /// One summary per page.
    #[inline]
    pub fn index(&self) -> &[PageSummary] {
        &self.index
    }

    /// How many neighbours, values or keys there are.
    pub fn entries(&self) -> u64 {
        self.index.iter().map(|page| u64::from(page.entries)).sum()
    }

    /// The pages that hold any of `rows`.
    pub fn pages_of(&self, rows: Range<u32>) -> Range<usize> {
        let first = self.index.partition_point(|page| page.last_row < rows.start);
        let count = self.index[first..].partition_point(|page| page.first_row < rows.end);
        first..first + if rows.is_empty() { 0 } else { count }
    }

    /// The first page of each of `rows`, which ascend, without repeats. The table has no gaps.
    #[inline]
    pub(crate) fn pages_with<'a>(
        &'a self,
        mut rows: &'a [u32],
    ) -> impl Iterator<Item = usize> + Clone + 'a {
        std::iter::from_fn(move || {
            let &row = rows.first()?;
            let page = self.index.partition_point(|page| page.last_row < row);
            rows = &rows[self.index.get(page)?.count_among(rows)..];
            Some(page)
        })
    }

    /// A point read of `rows`, which ascend. `visit` gets each page, and which of the rows it has.
    #[inline]
    pub(crate) fn read_rows(
        &self,
        runtime: &Runtime,
        rows: &[u32],
        mut visit: impl FnMut(usize, &[u8], Range<usize>) -> Result<()>,
    ) -> Result<()> {
        let mut done = 0;
        self.pages.read_points(runtime, self.pages_with(rows), |page, bytes| {
            let start = done;
            done += self.index[page].count_among(&rows[start..]);
            visit(page, bytes, start..done)
        })
    }

    /// What follows the header, once that agrees with the index.
    #[inline]
    pub(crate) fn body<'a>(&self, page: usize, bytes: &'a [u8]) -> Result<&'a [u8]> {
        let (word, bit) = (&self.agreed.words[page / 64], 1 << (page % 64));
        match bytes.split_first_chunk::<HEADER_BYTES>() {
            Some((_, body)) if word.load(Relaxed) & bit != 0 => Ok(body),
            Some((header, body)) if header[4..] == self.index[page].header()[4..] => {
                word.fetch_or(bit, Relaxed);
                Ok(body)
            }
            _ => Err(self.pages.damaged(page, "disagrees with the index")),
        }
    }

    #[cold]
    pub(crate) fn malformed(&self, page: usize) -> Error {
        self.pages.damaged(page, "is malformed")
    }
}

/// An empty page to fill, with room for its header.
pub(crate) fn blank_page(runtime: &Runtime) -> Result<Buffer<u8>> {
    let mut page = Buffer::with_capacity(runtime.budget(), PAGE_BYTES, "building pages")?;
    page.resize(HEADER_BYTES, 0);
    Ok(page)
}

/// Tells apart the tables that are being written into one file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TableId(pub u32);

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Label {
    table: u32,
    summary: PageSummary,
}

/// One worker's outlet for the pages of any tables.
pub struct PageSink<'a> {
    runtime: &'a Runtime,
    writer: PageWriter<'a>,
    labels: Buffer<Label>,
}

/// The pages that went through one sink.
pub struct WrittenPages {
    labels: Buffer<Label>,
    locations: Buffer<PageLocation>,
}

impl<'a> PageSink<'a> {
    /// What to plan for the index, while it grows, of pages that hold `table_bytes`.
    pub fn index_bytes(table_bytes: u64) -> usize {
        let entry_bytes = size_of::<Label>() + size_of::<PageLocation>();
        (table_bytes / PAGE_BYTES as u64) as usize * entry_bytes * 5 / 2
    }

    /// A sink with about `memory_bytes` of buffers, and at least two pages.
    pub fn new(runtime: &'a Runtime, file: &'a PageFile, memory_bytes: usize) -> Result<Self> {
        let labels = Buffer::with_capacity(runtime.budget(), 0, "the page index")?;
        Ok(Self { runtime, writer: PageWriter::new(runtime, file, memory_bytes)?, labels })
    }

    /// Writes `page`, padded to whole sectors, and leaves it blank.
    pub(crate) fn emit(
        &mut self,
        table: TableId,
        summary: PageSummary,
        page: &mut Buffer<u8>,
    ) -> Result<()> {
        page[..HEADER_BYTES].copy_from_slice(&summary.header());
        page.resize(page.len().next_multiple_of(SECTOR_BYTES), 0);
        self.copy(table, summary, page)?;
        page.truncate(HEADER_BYTES);
        Ok(())
    }

    /// Writes a page that is complete but for its checksum.
    pub(crate) fn copy(&mut self, table: TableId, summary: PageSummary, page: &[u8]) -> Result<()> {
        self.writer.push(page)?;
        self.labels.push_growing(
            self.runtime.budget(),
            Label { table: table.0, summary },
            "the page index",
        )
    }

    /// Waits for the writes.
    pub fn finish(self) -> Result<WrittenPages> {
        Ok(WrittenPages { labels: self.labels, locations: self.writer.finish()? })
    }
}

impl Table {
    /// Collects the pages of `table` from the sinks that wrote them into `file`.
    pub fn assemble(
        runtime: &Runtime,
        file: &Arc<File>,
        written: &[WrittenPages],
        table: TableId,
    ) -> Result<Self> {
        Self::assemble_from(runtime, std::slice::from_ref(file), written, table)
    }

    /// Like [`Self::assemble`], where each of `files` has its place as its number.
    pub(crate) fn assemble_from(
        runtime: &Runtime,
        files: &[Arc<File>],
        written: &[WrittenPages],
        table: TableId,
    ) -> Result<Self> {
        let own = || {
            let pages =
                written.iter().flat_map(|sink| sink.labels.iter().zip(sink.locations.iter()));
            pages.filter(|(label, _)| label.table == table.0)
        };
        let key = PageSummary::start;
        let mut index = Buffer::with_capacity(runtime.budget(), own().count(), "the page index")?;
        own().for_each(|(label, _)| index.push(label.summary));
        index.sort_unstable_by_key(key);
        let mut locations = Buffer::zeroed(runtime.budget(), index.len(), "the page index")?;
        for (label, &location) in own() {
            locations[index.partition_point(|page| key(page) < key(&label.summary))] = location;
        }
        Self::new(runtime, files, locations, index)
    }
}
