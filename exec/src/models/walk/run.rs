//! Runs a walk in either form, and stops between windows for checkpoints.

use super::cells::{CellPlan, Cells};
use super::nested::Nested;
use super::plan::{MemoryPlan, WalkerSizes};
use super::uses::Attachments;
use super::walker::{Lookups, Walker, Walks};
use crate::api::{Edges, Max, Pair, Reduce, Vertex, Walk};
use crate::context::JobContext;
use crate::data::VertexSet;
use crate::data::spill_buffer::{SpillBuffer, SpillWriter};
use crate::data::values::Array;
use crate::ops::checkpoint::Saver;
use crate::ops::edges::View;
use crate::ops::gather::{Outlet, gather_into};
use kwalk_buffer::Result;
use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub(super) enum Plan {
    Nested(MemoryPlan),
    Cells(CellPlan),
}

enum Form<'a> {
    Nested(Nested<'a>),
    Cells(Cells<'a>),
}

pub(super) struct Run<'a, P: Walk> {
    job: &'a JobContext,
    program: &'a P,
    attachments: &'a Attachments<'a>,
    /// The walks from the vertices before this are done.
    pub done_end: u32,
    /// Of all ranks.
    pub total: P::Total,
    pub emitted: Vec<SpillBuffer<u32>>,
    pub sent_to_edges: Vec<SpillBuffer<Pair<[Vertex; 2], P::Update>>>,
}

impl<'a, P: Walk> Run<'a, P> {
    /// Goes on from the checkpoint, if there is one.
    pub fn new(
        job: &'a JobContext,
        program: &'a P,
        attachments: &'a Attachments<'a>,
        (updates, saver): (&mut Array<P::Update>, Option<&Saver<'_>>),
    ) -> Result<Self> {
        let mut done = Pair(0, P::Total::IDENTITY);
        if let Some(saver) = saver {
            saver.restore(|reader| {
                done = reader.take()?;
                reader.take_values(updates)
            })?;
        }
        let (Pair(done_end, total), emitted, sent_to_edges) = (done, Vec::new(), Vec::new());
        Ok(Self { job, program, attachments, done_end, total, emitted, sent_to_edges })
    }

    pub fn walk_all(
        &mut self,
        (plan, views, starts): (&Plan, &[View<'_>], Option<&VertexSet>),
        updates: &mut Array<P::Update>,
        mut saver: Option<Saver<'_>>,
    ) -> Result<()> {
        let (job, vertex_count) = (self.job, self.job.vertex_count() as u32);
        let (form, sizes) = match plan {
            Plan::Nested(plan) => (
                Form::Nested(Nested { job, plan, views, attachments: self.attachments, starts }),
                plan.walker,
            ),
            Plan::Cells(plan) => (Form::Cells(Cells::new(job, views[0], plan)?), plan.walker),
        };
        let flag = job.engine().cluster.as_ref().map(|cluster| cluster.stop_flag());
        let stopped = flag.as_ref().map(|flag| flag.raised.clone()).unwrap_or_default();
        while self.done_end < vertex_count {
            let earlier_total = std::mem::replace(&mut self.total, P::Total::IDENTITY);
            gather_into(job, updates, (sizes.workers, sizes.gather_bytes), |outlets| {
                self.walk_until(vertex_count, (&form, sizes), outlets, saver.as_ref(), &stopped)?;
                flag.iter().for_each(|flag| flag.share());
                // A checkpoint has one boundary, so all ranks catch up with the foremost.
                let Max(end) = job.engine().combine(Max(self.done_end))?;
                self.walk_until(end, (&form, sizes), outlets, None, &stopped)
            })?;
            let Pair(total, Max(stop)) =
                job.engine().combine(Pair(self.total, Max(u8::from(stopped.load(Relaxed)))))?;
            self.total = total.reduce(earlier_total);
            self.done_end = if stop == 1 { vertex_count } else { self.done_end };
            if let Some(saver) = &mut saver
                && (self.done_end < vertex_count || saver.count_round(true)?)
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

    /// Walks from the vertices before `end`, where a task or a row starts, or until a checkpoint is due.
    fn walk_until(
        &mut self,
        end: u32,
        (form, sizes): (&Form<'_>, WalkerSizes),
        outlets: &mut [Outlet<'_, '_, P::Update>],
        saver: Option<&Saver<'_>>,
        stopped: &AtomicBool,
    ) -> Result<()> {
        if self.done_end >= end {
            return Ok(());
        }
        let (job, runtime, attachments) = (self.job, self.job.runtime(), self.attachments);
        let walker = |outlet| {
            Ok(Walker {
                program: self.program,
                outlet: RefCell::new(outlet),
                total: Cell::new(P::Total::IDENTITY),
                rows: RefCell::new(SpillWriter::new(
                    runtime,
                    self.program.row_len(),
                    sizes.rows_bytes,
                )?),
                sent_to_edges: RefCell::new(SpillWriter::new(runtime, 1, sizes.rows_bytes)?),
                reversed: attachments.levels.iter().map(|&edges| edges == Edges::In).collect(),
                stopped,
                lookups: Lookups::new(job, &attachments.declared, sizes.marks_words)?,
            })
        };
        let mut walkers: Vec<_> = outlets.iter_mut().map(walker).collect::<Result<_>>()?;
        let erased = Vec::from_iter(walkers.iter_mut().map(|walker| walker as &mut dyn Walks));
        let goes_on = |done: u64| {
            !stopped.load(Relaxed)
                && (done == 0 || saver.is_none_or(|saver| !saver.is_due_after(done)))
        };
        let done_end = match form {
            Form::Nested(nested) => {
                nested.walk([self.done_end, end], erased, &goes_on, saver.is_some())?
            }
            Form::Cells(cells) => cells.walk([self.done_end, end], erased, &goes_on)?,
        };
        self.done_end = if stopped.load(Relaxed) { job.vertex_count() as u32 } else { done_end };
        walkers.into_iter().try_for_each(|walker| {
            self.total = self.total.reduce(walker.total.get());
            self.sent_to_edges.push(walker.sent_to_edges.into_inner().finish()?);
            walker.rows.into_inner().finish().map(|rows| self.emitted.push(rows))
        })
    }
}
