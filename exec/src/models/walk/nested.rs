//! Deals the first level's vertices to the workers, each of which nests windows of its own.

use super::extras::Extras;
use super::level::{self, Starts};
use super::plan::MemoryPlan;
use super::uses::Attachments;
use super::walker::Walks;
use super::window::Level;
use crate::context::JobContext;
use crate::context::schedule::{Chunks, run_tasks};
use crate::data::VertexSet;
use crate::ops::edges::View;
use kwalk_buffer::Result;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub(super) struct Nested<'a> {
    pub job: &'a JobContext,
    pub plan: &'a MemoryPlan,
    pub views: &'a [View<'a>],
    pub attachments: &'a Attachments<'a>,
    pub starts: Option<&'a VertexSet>,
}

impl Nested<'_> {
    /// Walks from the vertices from `start` up to `end`, while it `goes_on` after so many tasks.
    /// Returns where it ended, which means something only if the tasks go `in_order`.
    pub fn walk(
        &self,
        [start, end]: [u32; 2],
        walkers: Vec<&mut dyn Walks>,
        goes_on: &(dyn Fn(u64) -> bool + Sync),
        in_order: bool,
    ) -> Result<u32> {
        let Self { job, plan, views, attachments, starts } = *self;
        let (runtime, index) = (job.runtime(), views[0].table().index());
        let chunks = Chunks::new(0..index.len(), 8 * plan.walker.workers);
        let all = chunks.tasks().max(1);
        let start_of = |task: usize| match task {
            0 => start,
            _ if task >= all => end,
            _ => index[chunks.items_of(task).start].first_row.clamp(start, end),
        };
        let first = (1..all).take_while(|&task| start_of(task) == start).count();
        let tasks = (first..all).take_while(|&task| start_of(task) < end).count();
        let equip = |walker| {
            let level = |(level, (&view, sizes))| {
                let extras = (!attachments.is_empty())
                    .then(|| Extras::new(runtime, attachments, level, sizes));
                Level::new(runtime, view, sizes, extras.transpose()?)
            };
            let levels = views.iter().zip(&plan.levels).enumerate().map(level);
            Ok((levels.collect::<Result<Vec<_>>>()?, walker))
        };
        let mut workers: Vec<_> = walkers.into_iter().map(equip).collect::<Result<_>>()?;
        let taken = AtomicUsize::new(0);
        run_tasks(runtime, &mut workers, tasks, |(levels, walker), claims| {
            let (mut starts, walker) =
                (starts.map(VertexSet::reader).transpose()?, walker.walking());
            for claim in claims.take_while(|_| goes_on(taken.load(Relaxed) as u64)) {
                let next = first + taken.fetch_add(1, Relaxed);
                runtime.progress("walking", next as u64, Some(all as u64))?;
                let task = if in_order { next } else { first + claim };
                for own in job.partition().own(start_of(task)..start_of(task + 1)) {
                    match &mut starts {
                        Some(starts) => starts
                            .for_each_block(own, |it| level::start_from(walker, levels, it))?,
                        None => level::visit(walker, None, levels, Starts::Range(own))?,
                    }
                }
            }
            level::empty_window(walker, None, levels)
        })?;
        Ok(start_of(first + taken.into_inner()))
    }
}
