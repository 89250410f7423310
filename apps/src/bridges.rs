//! The bridges of the simple undirected graph: the edges that are on no cycle.
//!
//! Each edge has a hash of 128 bits, and each vertex the XOR of its edges' hashes. Over a subtree of a
//! spanning forest those cancel, but for the edges that leave it. The edge above the subtree is a
//! bridge if only its own hash is left (after Pritchard and Thurimella). Subtrees are summed by pointer doubling.

use crate::bfs;
use crate::descriptor::*;
use crate::random::draw;
use bytemuck::{Pod, Zeroable};
use kwalk_exec::{Edges, Job, Min, Or, Pair, Reduce, Result, Rows, Vertex};

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "List the edges of the simple undirected graph that alone hold a component together",
    examples: &["matches.csv -o weak_links.csv"],
    result: "Bridges",
    rows: RowsOf::Each("bridge"),
    columns: &[
        Output::new("src", Kind::Id, "the end with the smaller id"),
        Output::new("dst", Kind::Id, "the other end"),
    ],
    totals: &[Output::new("bridges", Kind::Count, "how many there are")],
    order: Order::Given,
    scale: None,
    ..Algorithm::new("bridges", |call| {
        let Bridges { rows, bridges } = bridges(call.job)?;
        call.listed(&[bridges.into()], rows)
    })
};

/// The edges whose removal would split a component.
#[derive(Debug)]
#[non_exhaustive]
pub struct Bridges {
    /// Each one's ends, the smaller id first.
    pub rows: Rows,
    /// How many there are.
    pub bridges: u64,
}

/// Finds the bridges.
pub fn bridges(job: &Job) -> Result<Bridges> {
    let mut depths =
        job.map(&job.weak_components()?, |vertex, root| bfs::start_if(vertex == root))?;
    bfs::search(job, Edges::Simple, &mut depths, bfs::Limit::None)?;
    let hung = job.edges(Edges::Simple).with_ends(&depths).group(|edge| {
        let parent = if edge.target_value < edge.source_value { edge.target } else { Vertex::NONE };
        Some((edge.source, Pair(Min(parent), Xor::of_edge(edge.source, edge.target))))
    })?;
    drop(depths);
    let hung = job.set_aside(hung)?;

    // After k passes a vertex has its ancestor 2^k edges up, and the sum of those less far below it.
    let mut state =
        (job.map(&hung, |_, Pair(Min(parent), _)| parent)?, job.map(&hung, |_, own| own.1)?);
    job.repeat(&mut state, |(ancestors, sums)| {
        let deeper = job.group((&*ancestors, &*sums), |_, (ancestor, sum)| {
            (ancestor != Vertex::NONE).then_some((ancestor, sum))
        })?;
        job.apply(sums, &deeper, |_, sum, deeper| {
            *sum = sum.reduce(deeper);
            false
        })?;
        drop(deeper);
        *ancestors = job.lookup(ancestors, ancestors, Vertex::NONE)?;
        Ok(job.fold(&*ancestors, |_, ancestor| Or(u8::from(ancestor != Vertex::NONE)))? == Or(1))
    })?;

    let found = job.writer()?;
    job.fold((&hung, &state.1), |vertex, (Pair(Min(parent), _), leaving)| {
        if parent != Vertex::NONE && leaving == Xor::of_edge(vertex, parent) {
            found.push([vertex, parent], ());
        }
    })?;
    let rows = found.finish()?.undirected_rows()?;
    Ok(Bridges { bridges: rows.len(), rows })
}

#[repr(transparent)]
#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
struct Xor([u64; 2]);

impl Xor {
    #[inline]
    fn of_edge(left: Vertex, right: Vertex) -> Self {
        let [low, high]: [u64; 2] = bytemuck::cast([left.min(right), left.max(right)]);
        Self([draw(low, high), draw(!low, high)])
    }
}

impl Reduce for Xor {
    const IDENTITY: Self = Self([0; 2]);

    #[inline]
    fn reduce(self, other: Self) -> Self {
        Self([self.0[0] ^ other.0[0], self.0[1] ^ other.0[1]])
    }
}
