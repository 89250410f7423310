//! The edges that a program follows, and the pages that hold them.

mod batch;
mod degrees;
mod oriented;
mod pages;
mod tasks;
mod undirected;
mod write;

pub(crate) use batch::ListBatch;
pub(crate) use pages::{estimate_edges, pages_holding};
pub(crate) use tasks::{PageTasks, Task};
pub(crate) use write::{ListWriter, ValueWriter, write_lists, write_values};

use crate::api::Edges;
use crate::context::JobContext;
use kwalk_buffer::Result;
use kwalk_storage::{Adjacency, Column, PageDecoder, Segment, Table};

/// Which part of each stored list belongs to a view.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    All,
    NoLoop,
    Earlier,
    Later,
}

/// The lists of one kind of [`Edges`].
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    adjacency: &'a Adjacency,
    pub part: Part,
}

impl<'a> View<'a> {
    /// May derive a layout, so the caller should not have shared out the memory yet.
    pub fn new(job: &'a JobContext, edges: Edges) -> Result<Self> {
        job.require_lists()?;
        let store = &job.engine().store;
        let (adjacency, part) = match edges {
            Edges::Out => (store.outgoing(), Part::All),
            Edges::In => (store.incoming(), Part::All),
            Edges::Both => (undirected::lists(job, true)?, Part::NoLoop),
            Edges::Simple => (undirected::lists(job, false)?, Part::NoLoop),
            Edges::Oriented => (undirected::lists(job, false)?, Part::Earlier),
            Edges::Empty => (no_lists(job)?, Part::All),
        };
        Ok(Self { adjacency, part })
    }

    /// All that `adjacency` lists.
    pub fn of(adjacency: &'a Adjacency) -> Self {
        Self { adjacency, part: Part::All }
    }

    /// The same edges, listed at their other ends.
    pub fn reversed(job: &'a JobContext, edges: Edges) -> Result<Self> {
        match edges {
            Edges::Out => Self::new(job, Edges::In),
            Edges::In => Self::new(job, Edges::Out),
            Edges::Both | Edges::Simple | Edges::Empty => Self::new(job, edges),
            Edges::Oriented => Ok(Self { part: Part::Later, ..Self::new(job, edges)? }),
        }
    }

    #[inline]
    pub fn table(&self) -> &'a Table {
        &self.adjacency.lists
    }

    pub fn is_same(&self, other: &Self) -> bool {
        std::ptr::eq(self.adjacency, other.adjacency) && self.part == other.part
    }

    pub fn degrees(&self) -> &'a Column {
        &self.adjacency.degrees
    }

    /// About how many edges it has.
    pub fn edge_count(&self) -> u64 {
        self.table().entries()
            / if matches!(self.part, Part::Earlier | Part::Later) { 2 } else { 1 }
    }

    pub fn drops_loops(&self) -> bool {
        self.part != Part::All
    }

    /// Whether `neighbor` in the stored list of `vertex` belongs to the view.
    #[inline]
    pub fn admits(&self, vertex: u32, neighbor: u32) -> bool {
        // Without a branch, as the loops that ask cannot predict the answer.
        let (earlier, later) = (self.part != Part::Later, self.part != Part::Earlier);
        (earlier & (neighbor < vertex)) | (later & (neighbor > vertex)) | (self.part == Part::All)
    }

    /// Whether the view's part of the list of `vertex`, begun on `page`, goes on in the next page.
    #[inline]
    pub fn continues_after(&self, page: usize, vertex: u32) -> bool {
        let next = self.table().index().get(page + 1);
        next.is_some_and(|next| {
            next.first_row == vertex && (self.part != Part::Earlier || next.first_neighbor < vertex)
        })
    }

    /// The same with as many weights, which mean nothing unless the decoder was asked for them.
    #[inline(always)]
    pub fn decode_with_weights<'b>(
        &self,
        decoder: &'b mut PageDecoder<'_>,
        vertex: u32,
        segment: &Segment<'_>,
    ) -> (&'b [u32], &'b [f64]) {
        let (neighbors, weights) = decoder.decode(segment);
        let len = match self.part == Part::Earlier && segment.is_packed() {
            // A search in a short list would mispredict.
            true => neighbors.iter().filter(|&&neighbor| neighbor < vertex).count(),
            false => self.keep_own_part(vertex, segment, neighbors, weights),
        };
        (&neighbors[..len], &weights[..len])
    }

    /// Moves the view's part of a decoded segment to the front, and returns its length.
    #[inline(always)]
    fn keep_own_part(
        &self,
        vertex: u32,
        segment: &Segment<'_>,
        neighbors: &mut [u32],
        weights: &mut [f64],
    ) -> usize {
        let len = segment.neighbor_count();
        let whole = self.part == Part::All || self.part == Part::NoLoop && !segment.may_have_loop();
        if whole { len } else { self.cut(vertex, &mut neighbors[..len], &mut weights[..len]) }
    }

    fn cut(&self, vertex: u32, neighbors: &mut [u32], weights: &mut [f64]) -> usize {
        let earlier = match neighbors.last() {
            Some(&last) if last < vertex => neighbors.len(),
            _ => neighbors.partition_point(|&neighbor| neighbor < vertex),
        };
        if self.part == Part::Earlier {
            return earlier;
        }
        let later = earlier + usize::from(neighbors.get(earlier) == Some(&vertex));
        let kept_before = if self.part == Part::Later { 0 } else { earlier };
        neighbors.copy_within(later.., kept_before);
        weights.copy_within(later.., kept_before);
        kept_before + neighbors.len() - later
    }
}

fn no_lists(job: &JobContext) -> Result<&Adjacency> {
    let none = Table::empty(job.runtime())?;
    Ok(job
        .layouts
        .empty
        .get_or_init(|| Adjacency { lists: none.clone(), degrees: Column::new(none) }))
}
