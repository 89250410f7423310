//! Writes the [flat lists](super::lists), by one sort of the edges.

use super::lists::{Fence, Lists, PURPOSE, page_words};
use crate::api::{Data, Edges, Id};
use crate::context::JobContext;
use crate::data::Values;
use crate::ops::edges::View;
use crate::ops::join::{ArcRecord, pair, row_of};
use crate::ops::valued_scan::{Consumer, Scan, Scanned};
use kwalk_buffer::{
    Buffer, Error, ErrorKind, KIB, MIB, PAGE_BYTES, PageFile, PageReader, PageSet, PageWriter,
    Result, SECTOR_BYTES,
};
use kwalk_storage::{Sort, shuffle};

/// What a worker needs to scan, to sort and to write.
const LEAST_WORKER_BYTES: usize = MIB;

/// Collective. Returns nothing if the job is only being explained.
pub(super) fn lay_out(
    job: &JobContext,
    positions: Values<u32>,
    is_weighted: bool,
) -> Result<Option<Lists>> {
    match is_weighted {
        true => lay_out_with(job, positions, |weight| weight, |weight| weight),
        false => lay_out_with(job, positions, |_| (), |()| 1.0),
    }
}

/// An edge is sorted with a `W`, which is nothing if weights do not count.
fn lay_out_with<W: Data>(
    job: &JobContext,
    positions: Values<u32>,
    wrap: impl Fn(f64) -> W + Sync,
    unwrap: impl Fn(W) -> f64 + Sync,
) -> Result<Option<Lists>> {
    let (runtime, is_weighted) = (job.runtime(), size_of::<W>() > 0);
    let (edges, memory) = (View::new(job, Edges::Out)?.edge_count(), job.memory());
    let workers = memory.workers(LEAST_WORKER_BYTES);
    let mut sort = Sort::new(runtime, workers, memory.part(5) * 2, edges)?;
    let scanned = Scanned::<_, ()> { edges: Edges::Out, ends: Some(&positions), values: None };
    let edge_bytes = size_of::<ArcRecord<W>>() + size_of::<(u32, W)>();
    let consumer = Consumer { name: "sort the edges by ids", worker_bytes: 0, edge_bytes };
    let Some(scan) = Scan::open(job, &scanned, consumer)? else { return Ok(None) };
    let rank_of = |position| (u64::from(position) * runtime.ranks() as u64) / job.vertex_count();
    shuffle(runtime, sort.lanes(), |routers| {
        scan.run(routers, |router, task| {
            task.for_each::<()>(|_, edge| {
                let ends = pair(edge.source_value, edge.target_value);
                let arc = ArcRecord { ends, value: wrap(edge.weight) };
                router.send(|| rank_of(edge.source_value) as usize, arc)
            })
        })
    })?;
    drop(positions);

    let file = PageFile::new(runtime.open_scratch_file()?, 0);
    let builder_bytes = job.memory().part(2) / workers;
    let builder = |_| Builder::new(job, &file, builder_bytes, is_weighted);
    let mut builders: Vec<_> = (0..workers).map(builder).collect::<Result<_>>()?;
    let list_start = |key| pair(row_of(key), 0);
    sort.share(&mut builders, list_start, |builder, mut arcs, _| {
        arcs.try_for_each(|ArcRecord { ends, value }| {
            builder.push(row_of(ends), ends as u32, unwrap(value))
        })?;
        builder.end_page()
    })?;
    drop(sort);

    let count = builders.iter().map(|builder| builder.fences.len()).sum();
    let mut fences = Buffer::with_capacity(runtime.budget(), count, PURPOSE)?;
    let mut locations = Buffer::with_capacity(runtime.budget(), count, PURPOSE)?;
    for builder in builders {
        fences.extend_from_slice(&builder.fences);
        locations.extend_from_slice(&builder.writer.finish()?);
    }
    let pages = PageSet::new(runtime, vec![file.file().clone()], locations)?;
    Lists::new(job, pages, &fences, is_weighted).map(Some)
}

/// Makes pages of ascending edges.
#[repr(align(128))]
struct Builder<'a> {
    job: &'a JobContext,
    is_weighted: bool,
    most_words: usize,
    writer: PageWriter<'a>,
    fences: Buffer<Fence>,
    page: Buffer<u32>,
    /// The lists that are not yet written: their first vertex, and where each starts.
    first: u32,
    starts: Buffer<u32>,
    neighbors: Buffer<u32>,
    sums: Buffer<f64>,
    /// Of the last list: what it weighs so far, how many pieces are written, and what those weigh.
    sum: f64,
    pieces: usize,
    before: f64,
}

impl<'a> Builder<'a> {
    fn new(
        job: &'a JobContext,
        file: &'a PageFile,
        bytes: usize,
        is_weighted: bool,
    ) -> Result<Self> {
        let (runtime, budget) = (job.runtime(), job.runtime().budget());
        let page_bytes = (bytes / 8).next_multiple_of(SECTOR_BYTES).clamp(16 * KIB, PAGE_BYTES);
        let words = page_bytes / 4;
        Ok(Self {
            job,
            is_weighted,
            most_words: job.memory().window_len(page_bytes, 4).max(page_words(1, 1, true)),
            writer: PageWriter::new(runtime, file, bytes / 2)?,
            fences: Buffer::with_capacity(budget, 0, PURPOSE)?,
            page: Buffer::with_capacity(budget, words, PURPOSE)?,
            first: 0,
            starts: Buffer::with_capacity(budget, words, PURPOSE)?,
            neighbors: Buffer::with_capacity(budget, words, PURPOSE)?,
            sums: Buffer::with_capacity(budget, if is_weighted { words / 3 } else { 0 }, PURPOSE)?,
            sum: 0.0,
            pieces: 0,
            before: 0.0,
        })
    }

    #[inline(always)]
    fn push(&mut self, vertex: u32, neighbor: u32, weight: f64) -> Result<()> {
        let vertices = (vertex - self.first) as usize + 1;
        if vertices != self.starts.len() {
            self.begin_list(vertex)?;
        }
        while !self.has_room(self.starts.len()) {
            self.make_room()?;
        }
        self.neighbors.push(neighbor);
        self.sum += weight;
        if self.is_weighted {
            self.sums.push(self.sum);
        }
        if weight >= 0.0 && self.sum.is_finite() { Ok(()) } else { self.refuse(vertex) }
    }

    /// Whether one more edge fits on a page of so many `vertices`.
    #[inline(always)]
    fn has_room(&self, vertices: usize) -> bool {
        page_words(vertices, self.neighbors.len() + 1, self.is_weighted) <= self.most_words
    }

    #[inline]
    fn begin_list(&mut self, vertex: u32) -> Result<()> {
        if self.pieces > 0 || !self.has_room((vertex - self.first) as usize + 1) {
            self.end_page()?;
        }
        if self.starts.is_empty() {
            self.first = vertex;
        }
        self.starts.resize((vertex - self.first) as usize + 1, self.neighbors.len() as u32);
        self.sum = 0.0;
        Ok(())
    }

    /// Writes the lists before the last, or if there are none, a piece of it.
    #[cold]
    fn make_room(&mut self) -> Result<()> {
        if let [_, .., last_start] = *self.starts {
            let earlier = self.starts.len() - 1;
            self.write(earlier, last_start as usize)?;
            self.first += earlier as u32;
        } else {
            self.write(1, self.neighbors.len())?;
            (self.pieces, self.before) = (self.pieces + 1, self.sum);
        }
        self.starts.push(0);
        Ok(())
    }

    /// Writes all that is left. The last list must be complete.
    fn end_page(&mut self) -> Result<()> {
        if !self.starts.is_empty() {
            self.write(self.starts.len(), self.neighbors.len())?;
        }
        if self.pieces > 0 {
            let pieces = self.fences.iter_mut().rev().take(self.pieces + 1);
            pieces.for_each(|piece| piece.total = self.sum);
        }
        (self.pieces, self.before) = (0, 0.0);
        Ok(())
    }

    /// Makes a page of the first `vertices` and `edges`, and keeps only the other edges.
    fn write(&mut self, vertices: usize, edges: usize) -> Result<()> {
        let (runtime, first, first_neighbor) = (self.job.runtime(), self.first, self.neighbors[0]);
        runtime.progress("laying out lists", first.into(), Some(self.job.vertex_count()))?;
        let Self { page, starts, neighbors, sums, .. } = self;
        page.clear();
        page.push(0);
        page.extend_from_slice(&starts[..vertices]);
        page.push(edges as u32);
        move_front(neighbors, edges, page);
        move_front(sums, edges.min(sums.len()), page);
        starts.clear();
        page.resize(page.len().next_multiple_of(SECTOR_BYTES / 4), 0);
        self.writer.push(bytemuck::cast_slice(&self.page))?;
        let fence = Fence {
            first,
            end: first + vertices as u32,
            edges: edges as u32,
            first_neighbor: if self.pieces > 0 { first_neighbor } else { 0 },
            before: self.before,
            total: 0.0,
        };
        self.fences.push_growing(runtime.budget(), fence, PURPOSE)
    }

    #[cold]
    fn refuse(&self, position: u32) -> Result<()> {
        let store = &self.job.engine().store;
        let key =
            store.vertices().ids.key(&mut PageReader::new(self.job.runtime(), 0)?, position)?;
        let message = format!(
            "weighted walks need each vertex's weights to be zero or more and to have a finite sum, \
             unlike those of {}",
            Id::from_key(store.facts().id_kind, &key).to_string().escape_debug()
        );
        Err(Error::new(ErrorKind::InvalidArgument, message))
    }
}

fn move_front<T: Data>(items: &mut Buffer<T>, count: usize, page: &mut Buffer<u32>) {
    page.extend_from_slice(bytemuck::cast_slice(&items[..count]));
    items.copy_within(count.., 0);
    items.truncate(items.len() - count);
}
