//! Deals the first level's vertices to the workers, and stops between windows for checkpoints.

use super::Walk;
use super::level::{self, Starts};
use super::plan::Split;
use super::walker::{Lookups, Walker};
use super::window::Level;
use crate::checkpoint::Saver;
use crate::edges::View;
use crate::gather::{Gather, Outlet};
use crate::rows::{Shelf, ShelfWriter};
use crate::schedule::{Chunks, run_tasks};
use crate::{Job, Pair, Reduce, Values};
use kwalk_buffer::Result;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

pub(super) struct Run<'a, P: Walk> {
    job: &'a Job,
    program: &'a P,
    views: &'a [View<'a>],
    split: &'a Split,
    chunks: Chunks,
    /// The walks from the vertices before this are done.
    done_end: u32,
    pub total: P::Total,
    pub emitted: Vec<Shelf>,
}

impl<'a, P: Walk> Run<'a, P> {
    pub fn new(job: &'a Job, program: &'a P, views: &'a [View<'a>], split: &'a Split) -> Self {
        let chunks = Chunks::new(0..views[0].table().index().len(), 8 * split.workers);
        Self {
            job,
            program,
            views,
            split,
            chunks,
            done_end: 0,
            total: P::Total::IDENTITY,
            emitted: Vec::new(),
        }
    }

    pub fn walk_all(
        &mut self,
        updates: &mut Values<P::Update>,
        mut saver: Option<Saver<'_>>,
    ) -> Result<()> {
        let vertex_count = self.job.vertex_count() as u32;
        if let Some(saver) = &saver {
            saver.restore(|reader| {
                Pair(self.done_end, self.total) = reader.take()?;
                reader.take_values(updates)
            })?;
        }
        while self.done_end < vertex_count {
            let mut gather = Gather::new(
                self.job,
                self.split.workers,
                updates.head().len(),
                self.split.gather_bytes,
                true,
            )?;
            gather.collect(updates.head_mut(), self.split.workers, |outlets| {
                self.walk_until_due(outlets, saver.as_ref())
            })?;
            gather.apply_spilled(updates)?;
            if let Some(saver) = &mut saver
                && (self.done_end < vertex_count || saver.count_round(true))
            {
                saver.save(|writer| {
                    writer
                        .put(Pair(self.done_end, self.total))
                        .and_then(|()| writer.put_values(updates))
                })?;
            }
        }
        Ok(())
    }

    fn tasks(&self) -> usize {
        self.chunks.tasks().max(1)
    }

    fn start_of(&self, task: usize) -> u32 {
        match task {
            0 => self.done_end,
            _ if task >= self.tasks() => self.job.vertex_count() as u32,
            _ => self.views[0].table().index()[self.chunks.items_of(task).start]
                .first_row
                .max(self.done_end),
        }
    }

    fn walk_until_due(
        &mut self,
        outlets: &mut [Outlet<'_, '_, P::Update>],
        saver: Option<&Saver<'_>>,
    ) -> Result<()> {
        let (job, runtime, split) = (self.job, self.job.runtime(), self.split);
        let first =
            (1..self.tasks()).take_while(|&task| self.start_of(task) == self.done_end).count();
        let (stopped, taken) = (AtomicBool::new(false), AtomicUsize::new(0));
        let worker = |outlet| {
            let levels = self
                .views
                .iter()
                .zip(&split.levels)
                .map(|(&view, sizes)| Level::new(runtime, view, sizes));
            let rows = ShelfWriter::new(runtime, self.program.row_len(), split.rows_bytes)?;
            let walker = Walker::new(
                self.program,
                outlet,
                rows,
                Lookups::new(job, split.marks_words)?,
                &stopped,
            );
            Ok((levels.collect::<Result<Vec<_>>>()?, walker))
        };
        let mut workers: Vec<_> = outlets.iter_mut().map(worker).collect::<Result<_>>()?;
        let goes_on = || {
            !stopped.load(Relaxed)
                && saver.is_none_or(|saver| !saver.is_due_after(taken.load(Relaxed) as u64))
        };
        run_tasks(runtime, &mut workers, self.tasks() - first, |(levels, walker), claims| {
            for claim in claims.take_while(|_| goes_on()) {
                let in_order = first + taken.fetch_add(1, Relaxed);
                runtime.progress("walking", in_order as u64, Some(self.tasks() as u64))?;
                // A checkpoint records one boundary, so then the tasks go in order, not by node.
                let task = if saver.is_some() { in_order } else { first + claim };
                level::visit(
                    walker.walking(),
                    None,
                    levels,
                    Starts::Range(self.start_of(task)..self.start_of(task + 1)),
                )?;
            }
            level::empty_window(walker.walking(), None, levels)
        })?;
        self.done_end = self.start_of(if stopped.load(Relaxed) {
            self.tasks()
        } else {
            first + taken.load(Relaxed)
        });
        workers.into_iter().try_for_each(|(_, walker)| {
            self.total = self.total.reduce(walker.total.get());
            walker.rows.into_inner().finish().map(|rows| self.emitted.push(rows))
        })
    }
}
