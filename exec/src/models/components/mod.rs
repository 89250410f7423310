//! Union-find over the edges.
//!
//! A vertex's parent never has a higher number than the vertex, so each tree's root is its lowest
//! number. If all parents fit in memory the workers share them; if not, they are taken in windows.
//! In a cluster no rank has all parents, so whole trees are hooked together in rounds.

mod concurrent;
mod forest;
mod hooking;
mod labels;
mod windowed;

use crate::api::{Max, Min, Vertex};
use crate::context::JobContext;
use crate::data::values::make_values;
use crate::data::{IdOrder, Values};
use crate::models::map::fold;
use crate::models::map::group;
use crate::ops::join::pair;
use crate::ops::lookup::follow;
use kwalk_buffer::Result;
use kwalk_storage::Table;

pub(crate) fn components(
    job: &JobContext,
    accept: impl Fn(f64) -> bool + Sync,
) -> Result<Values<Vertex>> {
    job.note_no_checkpoints("finding components");
    if job.is_alone() {
        let accept = &accept;
        return make_values(job, || {
            if !concurrent::fits(job) {
                job.require_lists()?;
                return windowed::labels(job, &Links::new(job, accept));
            }
            concurrent::labels(job, &Links::new(job, accept))
        });
    }
    let roots = hooking::roots(&job.without_checkpoints(), &accept)?;
    let numbering = job.numbering();
    let firsts = group(job, (&roots, IdOrder), |vertex, (root, position)| {
        Some((numbering.vertex(root), Min(pair(position as u32, numbering.number(vertex)))))
    })?;
    follow(job, &roots, Some, &firsts, |first| numbering.vertex(first.0 as u32), Vertex::NONE)
}

/// Every jump halves the paths to the roots.
fn jump_to_roots(job: &JobContext, mut parents: Values<u32>) -> Result<Values<u32>> {
    let mut are_roots = false;
    while !are_roots {
        let jumped = follow(job, &parents, Some, &parents, |parent| parent, 0)?;
        let moved = fold(job, (&parents, &jumped), |_, (old, new)| Max(u8::from(old != new)))?;
        (parents, are_roots) = (jumped, moved == Max(0));
    }
    Ok(parents)
}

/// The edges that join components.
struct Links<'a, F> {
    /// Between them, they list each edge at both of its ends.
    tables: Vec<&'a Table>,
    /// Absent if the edges have no weights.
    accept: Option<F>,
}

impl<'a, F: Fn(f64) -> bool> Links<'a, F> {
    fn new(job: &'a JobContext, accept: F) -> Self {
        let store = &job.engine().store;
        let mut tables = vec![&store.outgoing().lists];
        tables.extend(job.is_directed().then(|| &store.incoming().lists));
        tables.retain(|_| job.is_weighted() || accept(1.0));
        Self { tables, accept: job.is_weighted().then_some(accept) }
    }

    fn size_bytes(&self) -> u64 {
        self.tables.iter().map(|table| table.pages().size_bytes()).sum()
    }

    #[inline]
    fn accepts(&self, weight: f64) -> bool {
        self.accept.as_ref().is_none_or(|accept| accept(weight))
    }
}
