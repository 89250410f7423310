//! Two-hop work: for each root, one sum for each vertex that a path of two edges leads to.
//!
//! Roots are taken one at a time, so that a wedge costs one update of an [accumulator]. The middles'
//! lists are in memory. If they do not fit, there are several passes, each with the part of every list
//! that is in one range of ends. Where that would take too many passes, or a root needs all its ends
//! at once, only the hubs' lists are held. Wedges through the other middles are then made beforehand
//! by two sorts: roots by their middles, and then the wedges by their roots.

mod accumulator;
mod hubs;
mod picker;
mod plan;
mod top;
mod worker;

pub(crate) use top::pick;

use crate::api::{Data, Edges, Reduce, Vertex, Wedge, Weight};
use crate::context::JobContext;
use crate::data::{Values, VertexSet};
use crate::ops::checkpoint::{RangeFold, Ranges};
use crate::ops::edges::View;
use hubs::HubLists;
use kwalk_buffer::Result;
use plan::MemoryPlan;
use std::ops::Range;
use worker::Worker;

const PURPOSE: &str = "wedges";

/// Which wedges to make.
pub(crate) struct Query<'a, V> {
    pub edges: [Edges; 2],
    pub roots: Option<&'a VertexSet>,
    pub middles: Option<&'a Values<V>>,
    /// Whether middles and ends come after their root.
    pub after_root: bool,
}

/// The callbacks: for each wedge, for each root's sum of an end, and for each root.
pub(crate) struct Program<A, B, C> {
    pub wedge: A,
    pub pair: B,
    pub root: C,
    /// Whether `root` may be shown a root several times, each with some of its ends.
    pub takes_parts: bool,
}

/// What all workers share.
struct Shared<'a, V, W> {
    job: &'a JobContext,
    query: &'a Query<'a, V>,
    views: [View<'a>; 2],
    hubs: HubLists<V, W>,
    ends: Range<u32>,
}

impl<'a, V: Data, W: Weight> Shared<'a, V, W> {
    fn load(
        job: &'a JobContext,
        query: &'a Query<'a, V>,
        [first, second, _]: [View<'a>; 3],
        plan: &MemoryPlan,
    ) -> Result<Self> {
        let hubs = HubLists::load(job, second, plan, query.middles)?;
        Ok(Self { job, query, views: [first, second], hubs, ends: plan.ends.clone() })
    }

    fn roots(&self, plan: &MemoryPlan) -> Ranges<'a> {
        Ranges { table: self.views[0].table(), count: plan.tasks, stage: "summing wedges" }
    }
}

/// The ends of the next pass, and whether its plan may take fewer. An interrupted pass keeps its own.
fn next_ends<T: Reduce>(
    job: &JobContext,
    fold: &RangeFold<'_, T>,
    max_len: u64,
) -> Option<(Range<u32>, bool)> {
    let ([start, end], count) = (fold.label, job.vertex_count());
    if fold.is_interrupted() {
        return Some((start..end, false));
    }
    (u64::from(end) < count).then(|| (end..count.min(u64::from(end) + max_len) as u32, true))
}

/// Checks a query. Returns its first edges, its second, and the second as their ends list them.
fn views_of<'a, V: Data, S: Reduce>(
    job: &'a JobContext,
    query: &Query<'_, V>,
) -> Result<[View<'a>; 3]> {
    const { assert!(!S::IDENTITY_IS_A_VALUE, "a sum of wedges that is the identity counts as none") };
    query.roots.map_or(Ok(()), |roots| roots.check_owner(job))?;
    query.middles.map_or(Ok(()), |middles| middles.check_owner(job))?;
    let [first, second] = query.edges;
    Ok([View::new(job, first)?, View::new(job, second)?, View::reversed(job, second)?])
}

pub(crate) fn run<V: Data, W: Weight, S: Reduce, R: Reduce, T: Reduce>(
    job: &JobContext,
    query: &Query<'_, V>,
    program: &Program<
        impl Fn(Wedge<V, W>) -> S + Sync,
        impl Fn(Vertex, Vertex, S) -> R + Sync,
        impl Fn(Vertex, R) -> T + Sync,
    >,
) -> Result<T> {
    let views = views_of::<V, S>(job, query)?;
    let (mut fold, numbering) = (RangeFold::new::<(S, R, T)>(job)?, job.numbering());
    while let Some((ends, may_shrink)) = next_ends(job, &fold, job.vertex_count()) {
        let ends = (ends, may_shrink && program.takes_parts);
        let plan = MemoryPlan::new::<V, W, S>(job, query, views, ends)?;
        if job.explained(plan.step.clone())? {
            return Ok(T::IDENTITY);
        }
        let shared = Shared::load(job, query, views, &plan)?;
        let equip = |_| Worker::new(&shared, &plan);
        let mut workers: Vec<_> = (0..plan.workers).map(equip).collect::<Result<_>>()?;
        let ranges = shared.roots(&plan);
        fold.pass([plan.ends.start, plan.ends.end], ranges, &mut workers, |worker, roots| {
            let end = if query.after_root { roots.end.min(plan.ends.end) } else { roots.end };
            let mut total = T::IDENTITY;
            worker.run(roots.start..end.max(roots.start), &program.wedge, &mut |root, sums| {
                let (root, mut own, mut has_pairs) = (numbering.vertex(root), R::IDENTITY, false);
                sums.drain(|end, sum| {
                    own = own.reduce((program.pair)(root, numbering.vertex(end), sum));
                    has_pairs = true;
                })?;
                if has_pairs {
                    total = total.reduce((program.root)(root, own));
                }
                Ok(())
            })?;
            Ok(total)
        })?;
    }
    Ok(fold.finish())
}
