//! Truss numbers of the simple undirected graph, by lowering upper bounds (Sariyüce, Seshadhri and Pinar).
//!
//! An edge's bound is on its truss number less 2. It falls to the greatest h such that the edge is in
//! h triangles whose other edges have bounds of at least h. When none falls, all are exact. Each pass
//! works on a graph whose weights are the bounds, and looks only at edges near a change.

use crate::descriptor::*;
use kwalk_exec::{
    Degree, Edges, Job, Max, Min, Or, Pair, RecordWriter, Records, Result, Rows, Step, Uses,
    Values, Vertex, Walk,
};

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Find each edge's truss number in the simple undirected graph",
    examples: &["graph.kwalk -o trusses.parquet"],
    result: "Trusses",
    rows: RowsOf::Each("edge"),
    columns: &[
        Output::new("src", Kind::Id, "the end with the smaller id"),
        Output::new("dst", Kind::Id, "the other end"),
        Output::new("truss", Kind::Count, "its truss number, which is 2 if it is in no triangle"),
    ],
    totals: &[Output::new("max_truss", Kind::Count, "the greatest truss number")],
    scale: None,
    ..Algorithm::new("truss", |call| {
        let Trusses { rows, max_truss } = truss(call.job)?;
        call.listed(&[max_truss.into()], rows)
    })
};

/// The truss decomposition of a graph.
#[derive(Debug)]
#[non_exhaustive]
pub struct Trusses {
    /// Each edge's ends, the smaller id first, and the greatest k such that it is in a subgraph whose
    /// edges are all in k − 2 triangles.
    pub rows: Rows,
    /// The greatest truss number, or 0 if there are no edges.
    pub max_truss: u64,
}

/// Each edge, with its later end first.
type Bounds = Records<[Vertex; 2], Min<u32>>;

/// Of the edges at a vertex that fell in a pass: the least new bound, and the greatest old one.
type Falls = Pair<Min<u32>, Max<u32>>;

/// Finds every edge's truss number.
pub fn truss(job: &Job) -> Result<Trusses> {
    let bounds = {
        let (degrees, bounds) =
            (job.map(Degree(Edges::Simple), |_, degree| degree as u32)?, job.writer()?);
        job.edges(Edges::Oriented).with_ends(&degrees).fold(|edge| {
            let bound = edge.source_value.min(edge.target_value) - 1;
            bounds.push([edge.source, edge.target], Min(bound));
        })?;
        bounds.finish()?
    };
    let mut state: (Bounds, Values<Falls>) =
        (bounds, job.map((), |_, ()| Pair(Min(0), Max(u32::MAX)))?);
    job.repeat(&mut state, |(bounds, falls)| {
        let (graph, lowered) = (bounds.derive(false, |Min(bound)| bound.into())?, job.writer()?);
        let walked = graph.walk(&Lower { falls, lowered: &lowered })?;
        // An edge in no triangle is left out, and one that has fallen to that goes in the next pass.
        graph.edges(Edges::Oriented).fold(|edge| {
            if edge.weight > 0.0 {
                lowered.push([edge.source, edge.target], Min(edge.weight as u32));
            }
        })?;
        (*bounds, *falls) = (lowered.finish()?, walked.updates);
        Ok(walked.total == Or(1))
    })?;

    let (bounds, all) = (state.0, job.writer()?);
    drop(state.1);
    bounds.fold(|ends, Min(bound)| all.push(ends, Max(bound + 2)))?;
    drop(bounds);
    job.edges(Edges::Oriented).fold(|edge| all.push([edge.source, edge.target], Max(2)))?;
    let all = all.finish()?.reduce_by_key()?;
    let Max(max_truss) = all.fold(|_, truss| truss)?;
    Ok(Trusses { rows: all.undirected_rows()?, max_truss: max_truss.into() })
}

struct Lower<'a> {
    falls: &'a Values<Falls>,
    lowered: &'a RecordWriter<[Vertex; 2], Min<u32>>,
}

impl Walk for Lower<'_> {
    type Update = Falls;
    type Total = Or<u8>;

    fn levels(&self) -> Vec<Edges> {
        vec![Edges::Simple; 2]
    }

    fn uses(&self) -> Uses<'_> {
        Uses::new().weights().values(self.falls).state(0u32)
    }

    fn step(&self, at: &Step<'_, Self>) {
        let vertex = at.vertex(0);
        if at.level() == 0 {
            // A triangle stops counting for an edge only if one of its others falls past that one's bound.
            let Pair(Min(least), Max(greatest)) = at.value(self.falls, vertex);
            return at.edges(0).for_each(|edge| {
                let bound = edge.weight() as u32;
                if least < bound && bound <= greatest {
                    at.follow_with(edge.neighbor(), bound);
                }
            });
        }
        let (other, bound) = (at.vertex(1), at.state::<u32>());
        let Pair(Min(least), Max(greatest)) = at.value(self.falls, other);
        if vertex < other && least < bound && bound <= greatest {
            // The other end has followed this edge too.
            return;
        }
        let mut triangles = Shortfalls::new(bound);
        at.edges(0).for_each_common(at.edges(1), |left, right| {
            triangles.add(left.weight().min(right.weight()) as u32);
        });
        let (new, is_exact) = triangles.h_index();
        if new < bound {
            self.lowered.push([vertex.max(other), vertex.min(other)], Min(new));
            // A bound that may be too high must be looked at again, as if something had fallen past it.
            let fall = Pair(Min(if is_exact { new } else { new.saturating_sub(1) }), Max(bound));
            at.send(vertex, fall);
            at.send(other, fall);
            at.add(Or(1));
        }
    }
}

/// Shortfalls up to this have a bin each. Beyond it, each doubling has a quarter as many.
const EXACT: u32 = 32;
const BINS: usize = 256;

/// An edge's triangles, by how far their weaker other edge falls short of its bound.
struct Shortfalls {
    bound: u32,
    counts: [u32; BINS],
}

impl Shortfalls {
    #[inline]
    fn new(bound: u32) -> Self {
        Self { bound, counts: [0; BINS] }
    }

    #[inline]
    fn add(&mut self, weaker: u32) {
        let shortfall = self.bound.saturating_sub(weaker);
        let bin = match shortfall.checked_ilog2().filter(|_| shortfall >= EXACT) {
            Some(bits) => EXACT + 8 * (bits - EXACT.ilog2()) + (shortfall >> (bits - 3) & 7),
            None => shortfall,
        };
        self.counts[bin as usize] += 1;
    }

    /// The new bound, and whether it is the least that these triangles prove.
    #[inline]
    fn h_index(&self) -> (u32, bool) {
        let (mut count, mut best) = (0u32, 0);
        for (bin, &more) in (0..).zip(&self.counts) {
            let least_shortfall = match bin < EXACT {
                true => u64::from(bin),
                false => u64::from(8 + bin % 8) << ((bin - EXACT) / 8 + EXACT.ilog2() - 3),
            };
            let strength = u64::from(self.bound).saturating_sub(least_shortfall) as u32;
            if strength <= best {
                break;
            }
            count += more;
            best = best.max(count.min(strength));
        }
        (best, self.bound - best < EXACT)
    }
}
