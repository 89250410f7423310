//! Triangles of the simple undirected graph.
//!
//! Edges are oriented toward the hubs, so each triangle is found once, from its two last vertices,
//! as a common neighbour of theirs.

use crate::descriptor::*;
use kwalk_exec::{Edges, Job, Result, Step, Sum, Values, Walk, Walked};

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Count the triangles at each vertex of the simple undirected graph",
    examples: &["graph.kwalk", "edges.txt -o triangles.csv"],
    result: "Triangles",
    columns: &[Output::new("triangles", Kind::Count, "how many it is in")],
    totals: &[Output::new("triangles", Kind::Count, "how many the graph has")],
    scale: Some(Scale::Logarithmic),
    counter: Some("triangle_count"),
    ..Algorithm::new("triangles", |call| {
        if call.wanted == Wanted::Totals {
            return call.found(&[triangle_count(call.job)?.into()], None);
        }
        let Triangles { triangles, counts } = triangles(call.job)?;
        call.per_vertex(&[triangles.into()], [counts.into()])
    })
};

/// The triangles of a graph.
#[derive(Debug)]
#[non_exhaustive]
pub struct Triangles {
    /// How many there are.
    pub triangles: u128,
    /// How many each vertex is in.
    pub counts: Values<u64>,
}

/// Counts the triangles.
pub fn triangle_count(job: &Job) -> Result<u128> {
    Ok(job.walk(&Total)?.total.0)
}

/// Counts the triangles, and those at each vertex.
pub fn triangles(job: &Job) -> Result<Triangles> {
    let walked = corners(job)?;
    Ok(Triangles {
        triangles: walked.total.0,
        counts: job.map(&walked.updates, |_, count| count.0)?,
    })
}

/// The total, and the count at each vertex.
pub(crate) fn corners(job: &Job) -> Result<Walked<Sum<u128>, Sum<u64>>> {
    job.walk(&PerVertex)
}

/// The first neighbour has no other before it, so it is in the middle of no triangle.
#[inline]
fn follow_middles<P: Walk>(at: &Step<'_, P>) {
    let earlier = at.neighbors(0);
    if let Some(first) = earlier.first().filter(|_| earlier.len() > 1) {
        at.follow_all(earlier.after(first));
    }
}

struct Total;

impl Walk for Total {
    type Update = ();
    type Total = Sum<u128>;

    fn levels(&self) -> Vec<Edges> {
        vec![Edges::Oriented; 2]
    }

    fn only_finds_triangles(&self) -> bool {
        true
    }

    #[inline]
    fn step(&self, at: &Step<'_, Self>) {
        match at.level() {
            0 => follow_middles(at),
            _ => at.add(Sum(at.neighbors(0).count_common(at.neighbors(1)).into())),
        }
    }
}

struct PerVertex;

impl Walk for PerVertex {
    type Update = Sum<u64>;
    type Total = Sum<u128>;

    fn levels(&self) -> Vec<Edges> {
        vec![Edges::Oriented; 2]
    }

    fn only_finds_triangles(&self) -> bool {
        true
    }

    #[inline]
    fn step(&self, at: &Step<'_, Self>) {
        if at.level() == 0 {
            return follow_middles(at);
        }
        let count = at.send_to_common(&[at.neighbors(0), at.neighbors(1)], Sum(1));
        if count > 0 {
            at.send(at.vertex(0), Sum(count));
            at.send(at.vertex(1), Sum(count));
            at.add(Sum(count.into()));
        }
    }
}
