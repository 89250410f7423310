//! k-walk programs, run by nested windowed streaming.
//!
//! Each level has a window of lists. While a level's steps run, they name the next level's
//! vertices of interest, each with the step that named it: its parent. When that parent list is
//! full, or the window is, it is sorted by vertex and only the pages of those vertices are read, in
//! order. The last level keeps one list at a time, so the outer levels get nearly all the memory.
//! Every worker nests windows of its own, and none waits for another.

mod intersect;
mod level;
mod neighbors;
mod plan;
mod step;
mod streamed;

pub use neighbors::Neighbors;
pub use step::Step;

use crate::edges::View;
use crate::gather::Gather;
use crate::schedule::{Chunks, run_tasks};
use crate::{Edges, Job, Reduce, Values};
use kwalk_buffer::{Error, ErrorKind, Result};
use level::{Level, Starts};
use plan::Split;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use step::{Lookups, Walker};

/// A program that explores from every vertex, up to a fixed number of vertices deep.
///
/// [`Self::step`] is called at level 0 for every vertex. Each vertex that a step
/// [follows](Step::follow) gets a step at the next level, which sees the vertices and lists of
/// the whole walk so far. Steps run in no particular order. Run it with [`Job::walk`].
pub trait Walk: Sync {
    /// What steps [send](Step::send) to vertices; `()` if nothing.
    type Update: Reduce;
    /// What steps [add](Step::add) up; `()` if nothing.
    type Total: Reduce;

    /// The edges in the list at each level. Their number is the walk's length, k.
    fn levels(&self) -> Vec<Edges>;

    /// One step of one walk.
    fn step(&self, at: &Step<'_, Self>);
}

/// The outcome of a [`Walk`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Walked<Total, Update> {
    /// All that the steps added.
    pub total: Total,
    /// All that the steps sent to each vertex.
    pub updates: Values<Update>,
}

impl Job {
    /// Runs a k-walk program.
    pub fn walk<P: Walk>(&self, program: &P) -> Result<Walked<P::Total, P::Update>> {
        self.operate(|| {
            let views = views(self, &program.levels())?;
            let mut updates = Values::filled(self, P::Update::IDENTITY)?;
            let split = Split::new(self, &views, &updates)?;
            if self.explained(|| split.step(self, &views, &updates)) {
                return Ok(Walked { total: P::Total::IDENTITY, updates });
            }
            let mut gather =
                Gather::new(self, split.workers, updates.head().len(), split.gather_bytes, true)?;
            let total = run(self, program, &views, &split, &mut gather, updates.head_mut())?;
            gather.apply_spilled(&mut updates)?;
            self.count_round();
            Ok(Walked { total, updates })
        })
    }
}

fn views<'a>(job: &'a Job, levels: &[Edges]) -> Result<Vec<View<'a>>> {
    let refuse = |message| Err(Error::new(ErrorKind::InvalidArgument, message));
    if levels.is_empty() {
        return refuse("a walk needs at least one level");
    }
    if levels.contains(&Edges::Both) {
        return refuse("a walk's lists are sets, so it cannot use Edges::Both; use Edges::Simple");
    }
    levels.iter().map(|&edges| View::new(job, edges)).collect()
}

fn run<P: Walk>(
    job: &Job,
    program: &P,
    views: &[View<'_>],
    split: &Split,
    gather: &mut Gather<P::Update>,
    window: &mut [P::Update],
) -> Result<P::Total> {
    let (runtime, index) = (job.runtime(), views[0].table().index());
    let chunks = Chunks::new(0..index.len(), 8 * split.workers);
    let tasks = chunks.tasks().max(1);
    let start_of = |task: usize| match task {
        0 => 0,
        _ if task == tasks => job.vertex_count() as u32,
        _ => index[chunks.items_of(task).start].first_row,
    };
    let (stopped, done, mut total) =
        (AtomicBool::new(false), AtomicU64::new(0), P::Total::IDENTITY);
    gather.collect(window, split.workers, |outlets| {
        let worker = |outlet| {
            let levels = views
                .iter()
                .zip(&split.levels)
                .map(|(&view, sizes)| Level::new(runtime, view, sizes));
            Ok((
                levels.collect::<Result<Vec<_>>>()?,
                Walker::new(program, outlet, Lookups::new(job, split.marks_len)?, &stopped),
            ))
        };
        let mut workers: Vec<_> = outlets.iter_mut().map(worker).collect::<Result<_>>()?;
        run_tasks(runtime, &mut workers, tasks, |(levels, walker), claims| {
            for task in claims.take_while(|_| !stopped.load(Relaxed)) {
                runtime.progress("walking", done.fetch_add(1, Relaxed), Some(tasks as u64))?;
                level::visit(
                    walker,
                    None,
                    levels,
                    Starts::Range(start_of(task)..start_of(task + 1)),
                )?;
            }
            level::empty_window(walker, None, levels)
        })?;
        total = workers.iter().fold(total, |total, worker| total.reduce(worker.1.total()));
        Ok(())
    })?;
    Ok(total)
}
