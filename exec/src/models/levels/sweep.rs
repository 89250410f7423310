//! A pass over the windows. Each edge is checked while its later end, whose list tends to be the
//! shorter, is in the window.
//!
//! Everything goes from the last vertex to the first. Weak edges then fall before the strong ones
//! that rest on them are checked, which saves about half of the passes.

use super::chase::{Chase, Waiting};
use super::checker::Checker;
use super::part::Part;
use super::plan::PassPlan;
use super::window::{List, Window, level, neighbor, span, take_last};
use super::{giants, is_own};
use crate::context::JobContext;
use crate::context::schedule::run_tasks;
use kwalk_buffer::{Buffer, Result};

const TASK_ENTRIES: usize = 4096;

/// Checks every edge beside a fall, but for those between two giants.
pub(super) fn sweep_all(
    job: &JobContext,
    plan: &PassPlan,
    parts: &[Part],
    checkers: &mut [Checker<'_>],
) -> Result<()> {
    let (runtime, workers, purpose) = (job.runtime(), checkers.len(), "the window of lists");
    let queue_bytes = workers * plan.waiting_len * size_of::<Waiting>();
    let _queues = runtime.budget().reserve(queue_bytes, "queues of edges")?;
    let mut window_room = Buffer::with_capacity(runtime.budget(), plan.window_words, purpose)?;
    let mut batch_room = Buffer::with_capacity(runtime.budget(), plan.batch_words, purpose)?;
    let (giants, others): (Vec<_>, Vec<_>) = parts.iter().partition(|part| part.summary.is_giant);
    let mut rest = &*others;
    while let Some(held) = take_last(&mut rest, plan.window_words) {
        let (vertices, has_fallen) = (span(held), held.iter().any(|it| it.summary.has_fallen()));
        let concerns = |part: &&Part| {
            (has_fallen || part.summary.has_fallen()) && part.summary.reaches(&vertices)
        };
        let [earlier, giants] =
            [rest, &giants].map(|parts| Vec::from_iter(parts.iter().copied().filter(concerns)));
        if !has_fallen && earlier.is_empty() && giants.is_empty() {
            continue;
        }
        let window = Window::load(job, &mut window_room, held, workers)?;
        if has_fallen {
            sweep(job, [&window, &window], checkers, Some(plan.waiting_len))?;
        }
        let mut earlier = &*earlier;
        while let Some(batch) = take_last(&mut earlier, plan.batch_words) {
            let batch = Window::load(job, &mut batch_room, batch, workers)?;
            sweep(job, [&batch, &window], checkers, None)?;
        }
        for giant in giants.iter().filter(|giant| is_own(job, giant.summary.vertices.start)) {
            giants::sweep(job, giant, &window, &mut batch_room, &mut checkers[0])?;
        }
    }
    Ok(())
}

/// Checks the edges from the lists of `batch` to later ones in `window`. If those two are the same,
/// each worker can then chase its falls with a queue of `waiting_len`.
fn sweep(
    job: &JobContext,
    [batch, window]: [&Window<'_>; 2],
    checkers: &mut [Checker<'_>],
    waiting_len: Option<usize>,
) -> Result<()> {
    let (tasks, workers) = (batch.entries.len().div_ceil(TASK_ENTRIES), checkers.len());
    run_tasks(job.runtime(), checkers, tasks, |checker, claims| {
        let mut chase = waiting_len.map(|len| Chase::new(window, workers, len));
        for task in claims {
            job.runtime().check_cancelled()?;
            let [start, end] =
                [1, 0].map(|back| batch.vertex_from((tasks - task - back) * TASK_ENTRIES));
            for vertex in (start..end).rev().filter(|&vertex| is_own(job, vertex)) {
                sweep_list(batch.list(vertex), window, checker, chase.as_mut())?;
            }
        }
        chase.map_or(Ok(()), |chase| chase.run(job.runtime(), checker))
    })
}

#[inline]
fn sweep_list(
    own: List<'_>,
    window: &Window<'_>,
    checker: &mut Checker<'_>,
    mut chase: Option<&mut Chase<'_>>,
) -> Result<()> {
    let later = own.from(window.vertices.start.max(own.vertex));
    let later = &later[..later.partition_point(|entry| neighbor(entry) < window.vertices.end)];
    let edges = later.iter().rev().map(|entry| (entry, window.list(neighbor(entry))));
    // A giant's list is empty here.
    let edges = edges.filter(|(entry, other)| {
        (own.falls.pass(level(entry)) | other.falls.pass(level(entry))) && !other.entries.is_empty()
    });
    checker.check_run(own, edges, |other, fall| {
        chase.iter_mut().for_each(|chase| chase.start_from([own, other], fall))
    })
}
