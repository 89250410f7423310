//! The undirected lists of a directed graph, merged from its out- and in-lists into scratch space.

use super::{ListWriter, write_lists};
use crate::context::schedule::run_tasks;
use crate::context::{JobContext, PlanStep};
use crate::ops::join::{pair, row_of};
use kwalk_buffer::{Buffer, PAGE_BYTES, PageReader, Result, Runtime};
use kwalk_storage::{
    Adjacency, EdgePage, NeighborBuffer, PageDecoder, SEGMENT_NEIGHBORS, Table, WrittenLists,
};
use std::ops::Range;

const BATCH_ARCS: usize = 2 * SEGMENT_NEIGHBORS;
const MERGED_ARCS: usize = 512;
/// It comes after every arc, and is left out as a loop is.
const END: u64 = u64::MAX;
/// Two cursors with a reader for both, and a writer.
const WORKER_BYTES: usize =
    2 * (PAGE_BYTES + 16 * BATCH_ARCS) + PAGE_BYTES + ListWriter::LEAST_BYTES;
const PAGES_PER_TASK: usize = 256;

/// Lists of the neighbours in either direction, which a job merges once. They may hold loops.
pub(super) fn lists(job: &JobContext, keep_repeats: bool) -> Result<&Adjacency> {
    let (store, layout) = (&job.engine().store, &job.layouts.undirected[usize::from(keep_repeats)]);
    if job.is_directed() && layout.get().is_none() {
        let merged = merge(job, keep_repeats)?;
        layout.get_or_init(|| merged);
    }
    Ok(layout.get().and_then(Option::as_ref).map_or(store.outgoing(), |lists| &lists.adjacency))
}

/// Each rank merges its own vertices' lists. Returns nothing if the job is only being explained.
fn merge(job: &JobContext, keep_repeats: bool) -> Result<Option<WrittenLists>> {
    let (runtime, store) = (job.runtime(), &job.engine().store);
    let tables = [&store.outgoing().lists, &store.incoming().lists];
    let bytes =
        tables.iter().map(|table| table.pages().size_bytes()).sum::<u64>() / runtime.ranks() as u64;
    let workers = job.memory().workers(WORKER_BYTES);
    if job.explained(PlanStep {
        bytes_read: bytes,
        bytes_written: bytes,
        ..PlanStep::new("merge out- and in-edges", &[("page buffers", workers * WORKER_BYTES)])
    })? {
        return Ok(None);
    }

    let pages_per_task = PAGES_PER_TASK.min(runtime.window_bytes(usize::MAX) / 64).max(1);
    let count = tables[0].index().len() / pages_per_task + 1;
    let tasks = job.partition().tasks(tables[0], 0..job.vertex_count() as u32, count);
    let merger = |_| {
        Ok(Merger {
            reader: PageReader::new(runtime, 0)?,
            cursors: [ArcCursor::new(runtime, tables[0])?, ArcCursor::new(runtime, tables[1])?],
        })
    };
    let mergers: Vec<_> = (0..workers).map(merger).collect::<Result<_>>()?;
    let written = write_lists(job, (store.facts().locality, false), workers, |writers| {
        let mut workers = Vec::from_iter(mergers.into_iter().zip(writers));
        run_tasks(runtime, &mut workers, tasks.len(), |(merger, writer), mut claims| {
            claims.try_for_each(|task| {
                runtime.progress(
                    "merging out- and in-edges",
                    task as u64,
                    Some(tasks.len() as u64),
                )?;
                writer.write(tasks[task].clone(), |writer| {
                    merger.merge(writer, tasks[task].clone(), keep_repeats, job.is_weighted())
                })
            })
        })
    });
    written.map(Some)
}

struct Merger<'a> {
    reader: PageReader,
    cursors: [ArcCursor<'a>; 2],
}

impl Merger<'_> {
    fn merge(
        &mut self,
        lists: &mut ListWriter<'_>,
        vertices: Range<u32>,
        keep_repeats: bool,
        weighted: bool,
    ) -> Result<()> {
        let Self { reader, cursors: [out, into] } = self;
        out.start(vertices.clone());
        into.start(vertices);

        let (mut sources, mut targets) = ([0; MERGED_ARCS], [0; MERGED_ARCS]);
        let mut weights = [0.0; MERGED_ARCS];
        loop {
            let (left, right) = (out.rest(reader, weighted)?, into.rest(reader, weighted)?);
            let (mut near, mut far, mut len) = (0, 0, 0);
            if left.0[0].min(right.0[0]) == END {
                return Ok(());
            }
            // It takes no branch on the order, which nothing could predict.
            while near < left.0.len() && far < right.0.len() && len < MERGED_ARCS {
                let from_left = left.0[near] <= right.0[far];
                let ends = left.0[near].min(right.0[far]);
                let from_right = (right.0[far] == ends) & !(keep_repeats & from_left);
                (sources[len], targets[len]) = (row_of(ends), ends as u32);
                if weighted {
                    let taken = |is_taken: bool, weight| if is_taken { weight } else { f64::NAN };
                    weights[len] =
                        taken(from_left, left.1[near]).min(taken(from_right, right.1[far]));
                }
                len += usize::from(row_of(ends) != ends as u32);
                (near, far) = (near + usize::from(from_left), far + usize::from(from_right));
            }
            (out.position, into.position) = (out.position + near, into.position + far);
            let mut start = 0;
            for run in sources[..len].chunk_by(|left, right| left == right) {
                let own = start..start + run.len();
                start = own.end;
                match weighted {
                    true => own
                        .into_iter()
                        .try_for_each(|at| lists.push(run[0], targets[at], Some(weights[at])))?,
                    false => lists.extend(run[0], &targets[own])?,
                }
            }
        }
    }
}

/// Reads the arcs of a range of vertices, a batch at a time.
struct ArcCursor<'a> {
    table: &'a Table,
    vertices: Range<u32>,
    pages: Range<usize>,
    /// A copy of the first of `pages`, or empty.
    bytes: Buffer<u8>,
    /// How many segments of the first of `vertices` have been decoded from that page.
    segments_done: usize,
    arcs: Buffer<u64>,
    weights: Buffer<f64>,
    position: usize,
}

impl<'a> ArcCursor<'a> {
    fn new(runtime: &Runtime, table: &'a Table) -> Result<Self> {
        let bytes = Buffer::with_capacity(runtime.budget(), PAGE_BYTES, "merging edges")?;
        let arcs = Buffer::with_capacity(runtime.budget(), BATCH_ARCS, "merging edges")?;
        let weights = Buffer::zeroed(runtime.budget(), BATCH_ARCS, "merging edges")?;
        Ok(Self {
            table,
            vertices: 0..0,
            pages: 0..0,
            bytes,
            segments_done: 0,
            arcs,
            weights,
            position: 0,
        })
    }

    fn start(&mut self, vertices: Range<u32>) {
        (self.pages, self.vertices) = (self.table.pages_of(vertices.clone()), vertices);
        (self.segments_done, self.position) = (0, 0);
        self.bytes.clear();
        self.arcs.clear();
    }

    /// The next arcs, and their weights if those are wanted. After the last comes [`END`] for ever.
    #[inline]
    fn rest(&mut self, reader: &mut PageReader, weighted: bool) -> Result<(&[u64], &[f64])> {
        while self.position == self.arcs.len() {
            self.refill(reader, weighted)?;
        }
        Ok((&self.arcs[self.position..], &self.weights[self.position..]))
    }

    fn refill(&mut self, reader: &mut PageReader, weighted: bool) -> Result<()> {
        self.position = 0;
        self.arcs.clear();
        let Some(page) = self.pages.clone().next() else {
            self.arcs.push(END);
            return Ok(());
        };
        if self.bytes.is_empty() {
            reader.with_page(self.table.pages(), page, |bytes| {
                self.bytes.extend_from_slice(bytes);
                Ok(())
            })?;
        }
        let mut buffer = NeighborBuffer::default();
        let exhausted = EdgePage::read(self.table, page, &self.bytes, |view| {
            let mut decoder = PageDecoder::new(&mut buffer, weighted);
            for vertex in self.vertices.start.max(view.vertices().start)
                ..self.vertices.end.min(view.vertices().end)
            {
                self.vertices.start = vertex;
                for segment in view.list(vertex).skip(self.segments_done) {
                    if self.arcs.room() < segment.neighbor_count() {
                        return Ok(false);
                    }
                    let ((neighbors, weights), start) = (decoder.decode(&segment), self.arcs.len());
                    self.arcs.resize(start + neighbors.len(), 0);
                    let arcs = self.arcs[start..].iter_mut().zip(&*neighbors);
                    arcs.for_each(|(arc, &neighbor)| *arc = pair(vertex, neighbor));
                    if weighted {
                        self.weights[start..][..weights.len()].copy_from_slice(weights);
                    }
                    self.segments_done += 1;
                }
                self.segments_done = 0;
            }
            Ok(true)
        })?;
        if exhausted {
            self.pages.start += 1;
            self.bytes.clear();
        }
        Ok(())
    }
}
