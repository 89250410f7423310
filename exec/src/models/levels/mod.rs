//! Lowers the levels of edges until their triangles support them (after Sariyüce, Seshadhri and Pinar).
//!
//! An edge is *checked* by intersecting its ends' lists, which have a level beside each neighbour.
//! Levels only fall, so the order of checks does not matter. The lists are kept in [parts](lists).
//! A pass loads them a [window](window) at a time, [sweeps](sweep) the earlier lists past it, and
//! checks the edges beside the falls of the pass before. Its own falls are then sorted into the parts.
//!
//! No level will ever fall below the least that one fell to in a pass, which is the *floor*. Edges
//! at or under it are finished and leave the lists, so later passes have less to read.
//!
//! Every rank keeps all the lists, and checks its share of the edges.

mod chase;
mod checker;
mod giants;
mod lists;
mod part;
mod plan;
mod sweep;
mod window;

use crate::api::{Min, Vertex};
use crate::context::JobContext;
use crate::data::Records;
use crate::ops::LoopState;
use crate::ops::checkpoint::Saver;
use checker::{Checker, Rule};
use kwalk_buffer::Result;
use lists::Lists;
use plan::{ListPlan, PassPlan};

pub(crate) type Levels = Records<[Vertex; 2], Min<u32>>;
/// The ends of the edges that fell in a pass, with their new levels.
type Fallen = Records<[u32; 2], u32>;
/// The highest level that so many triangles support.
type Supported<'a> = &'a (dyn Fn(u32) -> u32 + Sync);

/// Collective.
pub(crate) fn lower<F: Fn(u32) -> u32 + Sync>(levels: Levels, supported: &F) -> Result<Levels> {
    let job = levels.job.clone();
    run(&job, levels, supported, Saver::new::<F>(&job, 0)?)
}

fn run(
    job: &JobContext,
    mut levels: Levels,
    supported: Supported<'_>,
    mut saver: Option<Saver<'_>>,
) -> Result<Levels> {
    if let Some(saver) = &saver {
        saver.restore(|reader| levels.restore(reader))?;
    }
    // Records are empty while a job is explained.
    let edges = if job.is_explaining() { job.engine().store.facts().edges } else { levels.len() };
    let (plan, mut floor) = (ListPlan::new(job, edges), supported(0));
    let words = window::words(job.engine().vertex_count(), 2 * edges as usize);
    if job.explained(PassPlan::new(job, &plan, words).step)? {
        return Ok(levels);
    }
    let mut lists = Lists::new(job, plan, levels, floor)?;
    for passes in 0.. {
        if lists.parts.is_empty() {
            break;
        }
        job.runtime().progress("passes", passes, None)?;
        job.count_round();
        let (fallen, least) = pass(job, &lists, Rule { supported, floor })?;
        floor = least;
        lists.lower(fallen, floor)?;
        if let Some(saver) = &mut saver
            && saver.count_round(lists.parts.is_empty())?
        {
            let levels = lists.snapshot()?;
            saver.save(|writer| levels.save(writer))?;
        }
    }
    lists.finish()
}

/// Collective. Returns what fell, and the least level among that; the greatest number if nothing did.
fn pass(job: &JobContext, lists: &Lists<'_>, rule: Rule<'_>) -> Result<(Fallen, u32)> {
    let plan = PassPlan::new(job, &lists.plan, window::words_of(&lists.parts));
    let equip = |_| Checker::new(job, &plan, rule);
    let mut checkers: Vec<_> = (0..plan.workers).map(equip).collect::<Result<_>>()?;
    sweep::sweep_all(job, &plan, &lists.parts, &mut checkers)?;
    giants::check_among(job, &lists.parts, &mut checkers[0])?;
    let least = checkers.iter().map(|checker| checker.least).fold(u32::MAX, u32::min);
    let fallen = checkers.into_iter().map(|checker| checker.fallen.finish());
    let fallen = Records::new(job, fallen.collect::<Result<_>>()?)?;
    Ok((fallen, job.engine().combine(Min(least))?.0))
}

/// Whether this rank answers for the edges whose earlier end is `vertex`.
#[inline]
fn is_own(job: &JobContext, vertex: u32) -> bool {
    job.is_alone() || vertex as usize % job.runtime().ranks() == job.runtime().rank()
}
