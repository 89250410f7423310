//! k-walk programs, run by nested windowed streaming.
//!
//! Each level has a window of lists. While a level's steps run, they name the next level's
//! vertices of interest, each with the step that named it: its parent. When that parent list is
//! full, or the window is, it is sorted by vertex and only the pages of those vertices are read, in
//! order. The last level keeps one list at a time, so the outer levels get nearly all the memory.
//! Values of vertices and edges are read in the same order, into [`extras`] beside the windows.
//! Every worker nests windows of its own, and none waits for another. A rank starts from its own
//! vertices, and reads other ranks' pages as it reads the disk: in order, and ahead.
//!
//! A walk that only finds triangles goes by [`cells`] instead, and reads far less.

mod batch;
mod cells;
mod common;
mod edge_list;
mod extras;
mod held;
mod intersect;
mod kernels;
mod level;
mod local_graphs;
mod neighbors;
mod nested;
mod plan;
mod run;
mod step;
mod streamed;
mod trail;
mod uses;
mod walker;
mod window;

pub use edge_list::{EdgeList, ListedEdge};
pub use local_graphs::LocalGraph;
pub(crate) use local_graphs::fold_local_graphs;
pub use neighbors::Neighbors;
pub(crate) use step::Frame;
pub(crate) use uses::Declared;

use crate::api::{Edges, Max, Reduce, Vertex, Walk};
use crate::context::JobContext;
use crate::data::spill_buffer::{MAX_ROW_LEN, SpillBuffer};
use crate::data::values::Array;
use crate::data::{Records, VertexSet};
use crate::ops::checkpoint::Saver;
use crate::ops::edges::{Part, View};
use cells::CellPlan;
use kwalk_buffer::{Error, ErrorKind, Result};
use plan::MemoryPlan;
use run::{Plan, Run};
use uses::Attachments;

/// Lists of the oriented edges alone take half the reading, once they are written.
const REREADS_WORTH_ORIENTING: u64 = 8;

/// What a walk has made.
pub(crate) struct Outcome<P: Walk> {
    pub total: P::Total,
    pub updates: Array<P::Update>,
    /// This rank's rows of vertex numbers.
    pub emitted: Vec<SpillBuffer<u32>>,
    /// Partly reduced, if the program sends to edges.
    pub edge_updates: Option<Records<[Vertex; 2], P::Update>>,
}

/// Walks from `starts`, or else from every vertex.
pub(crate) fn walk<P: Walk>(
    job: &JobContext,
    program: &P,
    starts: Option<&VertexSet>,
) -> Result<Outcome<P>> {
    starts.map_or(Ok(()), |starts| starts.check_owner(job))?;
    let mut views = views(job, program)?;
    let attachments = Attachments::new::<P>(job, program.uses().0, program.levels())?;
    let mut updates = Array::filled(job, P::Update::IDENTITY)?;
    let (has_rows, sends_to_edges) = (program.row_len() > 0, attachments.sends_to_edges());
    if has_rows || sends_to_edges {
        job.note_no_checkpoints(if has_rows {
            "a walk that lists rows"
        } else {
            "a walk that sends to edges"
        });
    }
    let saver =
        Saver::new::<P>(job, updates.cache_bytes())?.filter(|_| !has_rows && !sends_to_edges);
    let mut run = Run::new(job, program, &attachments, (&mut updates, saver.as_ref()))?;
    let writers = usize::from(has_rows) + usize::from(sends_to_edges);
    let may_cut = program.only_finds_triangles() && attachments.is_empty() && starts.is_none();
    let settings = (run.done_end, writers, job.settings.journal.is_some());
    let is_done = u64::from(run.done_end) >= job.vertex_count();
    let cells = (may_cut && !is_done).then(|| CellPlan::choose(job, views[0], &updates, settings));
    let (step, plan) = match cells.transpose()?.flatten() {
        Some(plan) => (plan.step.clone(), Plan::Cells(plan)),
        None => {
            let plan = |views: &[View<'_>]| {
                let plan = MemoryPlan::new(job, views, &updates, (&attachments, starts), writers)?;
                Ok((plan.step(job, views, &updates, starts), Plan::Nested(plan)))
            };
            let rereads =
                plan(&views)?.0.bytes_read > REREADS_WORTH_ORIENTING * own_bytes(job, views[0]);
            if views[1..].iter().any(|view| view.part == Part::Earlier)
                && !job.engine().is_local()
                && job.engine().combine(Max(u8::from(rereads && !is_done)))? == Max(1)
            {
                let oriented = View::oriented_alone(job)?;
                views
                    .iter_mut()
                    .filter(|view| view.part == Part::Earlier)
                    .for_each(|view| *view = oriented);
            }
            plan(&views)?
        }
    };
    if !job.explained(step)? {
        run.walk_all((&plan, &views, starts), &mut updates, saver)?;
        job.count_round();
    }
    let edge_updates = sends_to_edges.then(|| Records::new(job, run.sent_to_edges)).transpose()?;
    Ok(Outcome { total: run.total, updates, emitted: run.emitted, edge_updates })
}

fn own_bytes(job: &JobContext, view: View<'_>) -> u64 {
    view.table().pages().size_bytes() / job.runtime().ranks() as u64
}

fn views<'a>(job: &'a JobContext, program: &impl Walk) -> Result<Vec<View<'a>>> {
    let levels = program.levels();
    let refuse = |message| Err(Error::new(ErrorKind::InvalidArgument, message));
    if levels.is_empty() {
        return refuse("a walk needs at least one level");
    }
    if levels.contains(&Edges::Both) {
        return refuse("a walk's lists are sets, so it cannot use Edges::Both; use Edges::Simple");
    }
    if program.only_finds_triangles() && levels != [Edges::Oriented; 2] {
        return refuse("a walk that only finds triangles has two levels of Edges::Oriented");
    }
    if program.row_len() > MAX_ROW_LEN {
        return refuse("a walk's rows can have at most 32 vertices");
    }
    levels.iter().map(|&edges| View::new(job, edges)).collect()
}
