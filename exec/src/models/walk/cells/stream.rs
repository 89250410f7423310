//! Streams middles past the shared window, and runs a step for each of their parents in it.

use super::super::held::Place;
use super::super::walker::Walking;
use super::super::window::{Above, Node, Window};
use super::CellPlan;
use super::shared::SharedWindow;
use super::strips::Strip;
use crate::context::JobContext;
use crate::context::search::gallop;
use crate::ops::edges::View;
use crate::ops::scan::{Scanner, split_below};
use kwalk_buffer::{Access, Buffer, Result};
use kwalk_storage::{PageDecoder, SEGMENT_NEIGHBORS};
use std::ops::Range;

/// Steps are prepared so many at a time, so that their cache misses overlap.
const RUN_LEN: usize = 256;
const MAX_RUN_LEN: usize = RUN_LEN + SEGMENT_NEIGHBORS;
/// A batch has room for one middle for so many neighbours.
const NEIGHBORS_PER_MIDDLE: usize = 4;

#[repr(align(128))]
pub(super) struct Streamer<'g> {
    /// Reads the middles' own lists, and loads the window.
    pub own: Scanner,
    parents: Scanner,
    batch: Batch<'g>,
}

struct Batch<'g> {
    /// Some middles' lists. Its nodes are the run of steps that is being prepared.
    window: Window<'g>,
    /// Each middle, and where its list starts.
    middles: Buffer<[u32; 2]>,
    /// Has only nodes: the parent of each step of the run.
    above: Window<'g>,
}

impl<'g> Streamer<'g> {
    pub const FIXED_BYTES: usize = 2 * Scanner::FIXED_BYTES + 2 * MAX_RUN_LEN * size_of::<Node>();
    pub const NEIGHBOR_BYTES: usize = 4 + 8 / NEIGHBORS_PER_MIDDLE;

    pub fn new(job: &JobContext, view: View<'g>, plan: &CellPlan) -> Result<Self> {
        let (runtime, middles) = (job.runtime(), plan.batch_len / NEIGHBORS_PER_MIDDLE);
        let batch = Batch {
            window: Window::plain(runtime, view, MAX_RUN_LEN, plan.batch_len)?,
            middles: Buffer::with_capacity(runtime.budget(), middles, "batches of lists")?,
            above: Window::plain(runtime, view, MAX_RUN_LEN, 0)?,
        };
        let scanner = || Scanner::new(runtime, plan.reader_bytes);
        Ok(Self { own: scanner()?, parents: scanner()?, batch })
    }

    /// Runs the steps of `middles`. A list that outgrows a batch is taken in pieces.
    pub fn run(
        &mut self,
        walker: Walking<'_>,
        shared: &SharedWindow,
        [lists, parents]: [Strip<'_>; 2],
        middles: Range<u32>,
    ) -> Result<()> {
        let (Self { own, parents: scanner, batch }, table) = (self, lists.table);
        let has_parents =
            |page: usize| !parents.table.pages_of(table.index()[page].rows()).is_empty();
        let pages =
            table.pages_of(middles.clone()).filter(|&it| lists.needs(it) && has_parents(it));
        own.pages(
            table,
            pages.take_while(|_| !walker.is_stopped()),
            Access::Scan,
            |page, decoders| {
                let mut decoder = PageDecoder::new(&mut decoders.list, false);
                for vertex in page.vertices().filter(|vertex| middles.contains(vertex)) {
                    for segment in page.list(vertex) {
                        let neighbors = lists.own_part(vertex, decoder.decode(&segment).0);
                        if batch.window.lists.room() < neighbors.len() || batch.middles.room() == 0
                        {
                            batch.drain(walker, shared, (scanner, parents))?;
                        }
                        batch.append(vertex, neighbors);
                        if neighbors.len() < segment.neighbor_count() {
                            break;
                        }
                    }
                }
                Ok(())
            },
        )?;
        batch.drain(walker, shared, (scanner, parents))
    }
}

impl Batch<'_> {
    #[inline(always)]
    fn append(&mut self, vertex: u32, neighbors: &[u32]) {
        if !neighbors.is_empty() && self.middles.last().is_none_or(|last| last[0] != vertex) {
            self.middles.push([vertex, self.window.lists.len() as u32]);
        }
        self.window.lists.extend_from_slice(neighbors);
    }

    /// Runs the steps of the middles in the batch, and empties it.
    fn drain(
        &mut self,
        walker: Walking<'_>,
        shared: &SharedWindow,
        (scanner, parents): (&mut Scanner, Strip<'_>),
    ) -> Result<()> {
        let Some((first, last)) = self.middles.first().zip(self.middles.last()) else {
            return Ok(());
        };
        let (pages, held, mut next) =
            (parents.table.pages_of(first[0]..last[0] + 1), shared.vertices(), 0);
        let pages = pages.take_while(|_| !walker.is_stopped());
        scanner.pages(parents.table, pages, Access::Scan, |page, decoders| {
            let mut decoder = PageDecoder::new(&mut decoders.list, false);
            next += gallop(&self.middles[next..], |middle| middle[0] < page.vertices().start);
            let count = gallop(&self.middles[next..], |middle| middle[0] < page.vertices().end);
            for index in next..next + count {
                let [vertex, start] = self.middles[index];
                let end =
                    self.middles.get(index + 1).map_or(self.window.lists.len() as u32, |it| it[1]);
                let mut list = Place::empty_at(start as usize);
                list.len = end - start;
                for segment in page.list(vertex) {
                    let all = parents.own_part(vertex, decoder.decode(&segment).0);
                    let wanted = split_below(split_below(all, held.end).0, held.start).1;
                    for &parent in wanted.iter().filter(|parent| held.contains(parent)) {
                        shared.prefetch(parent);
                        self.window.nodes.push(Node { vertex, list, parent });
                    }
                    if self.window.nodes.len() >= RUN_LEN {
                        self.run_steps(walker, shared);
                    }
                }
            }
            walker.check()
        })?;
        self.run_steps(walker, shared);
        walker.lookups.unmark();
        self.window.lists.clear();
        self.middles.clear();
        walker.check()
    }

    /// Finds the lists of the parents that the nodes name, and runs the steps of those that have one.
    fn run_steps(&mut self, walker: Walking<'_>, shared: &SharedWindow) {
        let (nodes, parents, mut len) = (&mut self.window.nodes, &mut self.above.nodes, 0);
        parents.resize(nodes.len(), bytemuck::Zeroable::zeroed());
        for index in 0..nodes.len() {
            let node = nodes[index];
            let (span, has_place) = shared.span_of(node.parent);
            let mut list = Place::empty_at(span.start as usize);
            list.len = span.end - span.start;
            shared.prefetch_place(span.end);
            parents[len] = Node { vertex: node.parent, list, parent: has_place.into() };
            nodes[len] = Node { parent: len as u32, ..node };
            len += usize::from(!span.is_empty());
        }
        for parent in parents[..len].iter_mut().filter(|node| node.parent != 0) {
            parent.list = shared.place_before(parent.list.start + parent.list.len);
        }
        let above = Above { lists: shared.words(), ..Above::new(&self.above, None) };
        walker.steps.run_all(&Above::new(&self.window, Some(&above)), &self.window.nodes[..len]);
        self.window.nodes.clear();
    }
}
