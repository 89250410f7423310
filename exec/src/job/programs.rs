//! Operations that run a program: rounds, walks and searches, and loops of them.

use super::Job;
use crate::api::{
    Edges, MatrixVector, Neighborhood, Or, RandomWalk, Reduce, Schedule, Vertex, Walk, Weight,
};
use crate::data::spill_buffer::SpillWriter;
use crate::data::{EdgeValues, IdOrder, Records, Values, VertexSet};
use crate::models::{LocalGraph, components, multiply, neighborhood, random_walk, reach, walk};
use crate::ops::LoopState;
use crate::ops::checkpoint::repeat;
use crate::output::Rows;
use crate::output::rows::{rows_of_walks, sort_rows};
use kwalk_buffer::{Error, ErrorKind, Result};
use kwalk_storage::ColumnKind;
use std::ops::RangeInclusive;

/// The outcome of a [`Walk`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Walked<Total, Update> {
    /// All that the steps added.
    pub total: Total,
    /// All that the steps sent to each vertex.
    pub updates: Values<Update>,
    /// All that the steps emitted.
    pub rows: Rows,
    sent_to_edges: Option<Records<[Vertex; 2], Update>>,
}

impl<Total, Update: Reduce> Walked<Total, Update> {
    /// All that the steps [sent to each edge](crate::Step::send_to_edge), as values of these `edges`.
    ///
    /// Where an edge is in two lists, both get all that was sent to either.
    pub fn edge_updates(&self, edges: Edges) -> Result<EdgeValues<Update>> {
        let undeclared = || {
            Error::new(ErrorKind::InvalidArgument, "the walk's `uses` has no `Uses::edge_updates`")
        };
        self.sent_to_edges.as_ref().ok_or_else(undeclared)?.to_edge_values(edges)
    }
}

impl Job {
    /// Runs a matrix-vector program on `states` until it ends.
    pub fn multiply<P: MatrixVector>(
        &self,
        program: &mut P,
        states: &mut Values<P::State>,
    ) -> Result<()> {
        multiply::multiply(&self.0, program, states, None)
    }

    /// Like [`Self::multiply`], with just `seeds` awake at first. No other state is looked at until
    /// an update reaches it, so many small searches can share one set of states.
    pub fn multiply_from<P: MatrixVector>(
        &self,
        seeds: &VertexSet,
        program: &mut P,
        states: &mut Values<P::State>,
    ) -> Result<()> {
        const {
            assert!(
                !matches!(P::SCHEDULE, Schedule::Everyone),
                "where everyone acts, there are no seeds"
            )
        };
        multiply::multiply(&self.0, program, states, Some(seeds))
    }

    /// Runs a neighbourhood program on `values`, and returns how many rounds changed something.
    pub fn iterate<P: Neighborhood<W>, W: Weight>(
        &self,
        program: &P,
        values: &mut Values<P::Value>,
    ) -> Result<u64> {
        neighborhood::iterate(&self.0, program, values, None)
    }

    /// Whether a walk of several levels would read the graph's lists many times over.
    ///
    /// It then pays to [derive](crate::EdgeScan::derive) a graph of just the edges that it needs.
    pub fn rereads_lists(&self) -> Result<bool> {
        let engine = self.0.engine();
        self.0.operate(|| {
            let is_large = engine.store.size_bytes()
                > 2 * self.0.memory().window_len(self.0.memory().free_bytes(), 1) as u64;
            Ok(engine.combine(Or(u8::from(is_large && !engine.is_local())))? == Or(1))
        })
    }

    /// Reduces the `term` of each vertex's [`LocalGraph`], if that has one of these `sizes` and any member.
    ///
    /// `edges` is [`Edges::Simple`] or [`Edges::Oriented`]. A graph of n members takes n² bits.
    pub fn fold_local_graphs<R: Reduce>(
        &self,
        edges: Edges,
        sizes: RangeInclusive<usize>,
        term: impl Fn(&LocalGraph<'_>) -> R + Sync,
    ) -> Result<R> {
        self.0.operate(|| walk::fold_local_graphs(&self.0, (edges, sizes), &term))
    }

    /// Runs a k-walk program from every vertex.
    pub fn walk<P: Walk>(&self, program: &P) -> Result<Walked<P::Total, P::Update>> {
        self.walk_with(None, program)
    }

    /// Runs a k-walk program from `starts`. It reads only the pages of the vertices on its way.
    pub fn walk_from<P: Walk>(
        &self,
        starts: &VertexSet,
        program: &P,
    ) -> Result<Walked<P::Total, P::Update>> {
        self.walk_with(Some(starts), program)
    }

    fn walk_with<P: Walk>(
        &self,
        starts: Option<&VertexSet>,
        program: &P,
    ) -> Result<Walked<P::Total, P::Update>> {
        self.0.operate(|| {
            let walk::Outcome { total, updates, emitted, edge_updates } =
                walk::walk(&self.0, program, starts)?;
            let kinds = vec![ColumnKind::Vertex; program.row_len()];
            let rows = sort_rows(&self.0, emitted, kinds, &|row| program.arrange(row))?;
            Ok(Walked { total, updates: Values::new(updates), rows, sent_to_edges: edge_updates })
        })
    }

    /// Takes random walks from every vertex. Each row is a walk's number, a step from 0, and the vertex there.
    pub fn random_walks(&self, program: &dyn RandomWalk) -> Result<Rows> {
        let positions = self.map(IdOrder, |_, position| position as u32)?;
        self.0.operate(|| {
            let stretches = random_walk::take_walks(&self.0, program, positions)?;
            rows_of_walks(&self.0, stretches, program.length())
        })
    }

    /// Runs `pass` until it says false, and returns how many passes there were.
    ///
    /// With checkpoints, `state` is saved between passes and the loop resumes from there. So all that
    /// one pass leaves for the next must be in it. When the job is explained, there is one pass.
    pub fn repeat<S: LoopState>(
        &self,
        state: &mut S,
        pass: impl FnMut(&mut S) -> Result<bool>,
    ) -> Result<u64> {
        repeat(&self.0, state, pass)
    }

    /// Finds the components that are formed by the edges whose weight `accept` takes, in either
    /// direction. Every vertex gets the member of its component that has the smallest id.
    pub fn components(&self, accept: impl Fn(f64) -> bool + Sync) -> Result<Values<Vertex>> {
        self.listed_engine().and_then(|_| components::components(&self.0, accept))
    }

    /// Like [`Self::components`], for all edges. A view need not make its lists for this.
    pub fn weak_components(&self) -> Result<Values<Vertex>> {
        if !self.0.is_alone() {
            self.listed_engine()?;
        }
        components::components(&self.0, |_| true)
    }

    /// The other vertices that are within `max_hops` of `start` along `edges`.
    ///
    /// Each row is a vertex and its least number of hops. Only the pages of the vertices on the
    /// way are read, although a directed graph's undirected [`Edges`] are first derived whole.
    pub fn reach(&self, start: Vertex, edges: Edges, max_hops: u64) -> Result<Rows> {
        self.0.note_no_checkpoints("a search for neighbours");
        self.0.operate(|| {
            let found = reach::reach(&self.0, start, edges, max_hops)?;
            sort_rows(&self.0, found, vec![ColumnKind::Vertex, ColumnKind::Unsigned], &|_| {})
        })
    }

    /// Not stable. Sorts the `rows` of all ranks, as a walk sorts those that it emits.
    #[doc(hidden)]
    pub fn rows(
        &self,
        width: usize,
        mut rows: impl Iterator<Item = Vec<Vertex>> + Send,
        arrange: &(dyn Fn(&mut [u64]) + Sync),
    ) -> Result<Rows> {
        self.0.operate(move || {
            let mut writer = SpillWriter::new(self.0.runtime(), width, 0)?;
            let number = |vertex| self.0.numbering().number(vertex);
            rows.try_for_each(|row| writer.push(&Vec::from_iter(row.into_iter().map(number))))?;
            drop(rows);
            sort_rows(&self.0, vec![writer.finish()?], vec![ColumnKind::Vertex; width], arrange)
        })
    }

    /// Not stable. Refuses `count` rows of `width` vertices if there is no room to sort them.
    #[doc(hidden)]
    pub fn require_room_for_rows(&self, count: u128, width: usize) -> Result<()> {
        // As they are found or sorted, and padded in the sort. Rank 0 has them all.
        let row_bytes = 4 * (width + width.next_power_of_two().max(2)) as u128;
        let bytes = count.saturating_mul(row_bytes).try_into().unwrap_or(u64::MAX);
        self.0.operate(|| match self.0.runtime().rank() {
            0 => self.0.runtime().require_scratch(bytes, &format!("listing {count} rows")),
            _ => Ok(()),
        })
    }
}
