//! A round on all workers: scatter, then for each window of vertices gather, pull and assign.

use super::pull::Signals;
use super::run::{Run, reschedule};
use crate::api::is_identity;
use crate::api::{MatrixVector, Numbering, Reduce, Schedule};
use crate::context::schedule::{Chunks, Shards, run_tasks};
use crate::context::search::{members, ones};
use crate::data::values::{Block, for_each_block};
use crate::ops::gather::{Gather, Intake};
use kwalk_buffer::{Access, Buffer, Result};
use std::ops::Range;

pub(super) const PURPOSE: &str = "a window of vertices";
/// Fewer edges than this are pushed in less time than it takes to wake the other workers.
const MIN_PARALLEL_EDGES: usize = 32 * 1024;

pub(super) struct Window<P: MatrixVector> {
    /// The reduced updates of the current window. All are the identity between windows.
    sums: Buffer<P::Update>,
    /// Absent if no round pushes.
    gather: Option<Gather<P::Update>>,
    /// The signals of the first vertices, once a round has pulled.
    pub signals: Buffer<P::Signal>,
    /// Which of them act, in whole words for each block.
    pub acting: Buffer<u64>,
}

impl<P: MatrixVector> Run<'_, P> {
    /// Collective. `edges` is about how many this rank's acting vertices have.
    pub fn dense_round(&mut self, pulls: bool, edges: u64) -> Result<P::Total> {
        self.shrink_caches()?;
        let mut window = self.window.take().map_or_else(|| self.new_window(), Ok)?;
        let (window_len, vertex_count) = (self.plan.window_len, self.states.len());
        let (job, pulls) = (self.job, pulls && self.plan.signals_len > 0);
        let alone = edges < self.job.runtime().window_bytes(MIN_PARALLEL_EDGES) as u64;
        let start =
            if pulls { job.partition().count_before(self.plan.signals_len as u32) } else { 0 };
        let pushes = !pulls || self.plan.signals_len < job.engine().vertex_count();
        if let Some(gather) = window.gather.as_mut().filter(|_| pushes) {
            gather
                .open(job, &mut window.sums, |intake| self.scatter(intake, start, alone, edges))?;
        }
        self.states.flush(&mut self.cache)?;
        let signals_len = if pulls { self.load_signals(&mut window)? } else { 0 };
        self.frontier.as_mut().map_or(Ok(()), |frontier| frontier.clear_near())?;

        let Window { sums, gather, signals, acting } = &mut window;
        let (touched_end, mut spill) =
            gather.as_mut().map(Gather::finish).transpose()?.unwrap_or_default();
        for start in (0..vertex_count).step_by(window_len.max(1)) {
            let mut vertices = start..vertex_count.min(start + window_len);
            let sums = &mut sums[..vertices.len()];
            if !pulls && spill.next_vertex().is_none_or(|vertex| vertex as usize >= vertices.end) {
                vertices.end = vertices.end.min(touched_end).max(start);
            }
            spill.drain_into(start as u32, sums)?;
            if signals_len > 0 {
                let signals = Signals {
                    program: &*self.program,
                    view: self.pull_view,
                    head: self.states.head(),
                    shift: 0,
                    values: &signals[..signals_len],
                    acting,
                };
                signals.pull(job, &mut self.workers, start as u32, sums)?;
            }
            self.assign(vertices, sums)?;
        }
        drop(spill);
        gather.iter_mut().for_each(Gather::clear);
        self.window = Some(window);
        self.collect_from_workers(self.plan.workers)
    }

    fn new_window(&self) -> Result<Window<P>> {
        let (budget, plan) = (self.job.runtime().budget(), &self.plan);
        let mut sums = Buffer::with_capacity(budget, plan.window_len, PURPOSE)?;
        sums.fill_up(self.job.runtime().team(), P::Update::IDENTITY)?;
        let gather = |bytes| Gather::new(self.job, plan.workers, plan.window_len, bytes, false);
        Ok(Window {
            sums,
            gather: (plan.gather_bytes.map(gather)).transpose()?,
            signals: Buffer::with_capacity(budget, 0, PURPOSE)?,
            acting: Buffer::with_capacity(budget, 0, PURPOSE)?,
        })
    }

    /// Pushes from the acting vertices from the local number `start` on, a batch at a time.
    fn scatter(
        &mut self,
        intake: &mut Intake<'_, P::Update>,
        mut start: u32,
        alone: bool,
        edges: u64,
    ) -> Result<()> {
        let (table, runtime) = (self.push_view.table(), self.job.runtime());
        let access = if edges < table.index().len() as u64 { Access::Lookup } else { Access::Scan };
        while (start as usize) < self.states.len()
            && let Some(end) = self.load_batch(start)?
        {
            let (first, last) = (self.batch[0], self.batch[self.batch.len() - 1]);
            let (source, workers) = self.source();
            let workers = if alone { &mut workers[..1] } else { workers };
            let chunks = Chunks::new(table.pages_of(first..last + 1), workers.len());
            intake.collect(workers.len(), |outlets| {
                let mut workers: Vec<_> = workers.iter_mut().zip(outlets).collect();
                run_tasks(runtime, &mut workers, chunks.tasks(), |(worker, outlet), claims| {
                    let pages = claims.flat_map(|task| chunks.items_of(task));
                    source.push(worker, pages, access, |vertex, update, is_wanted| {
                        if is_wanted { outlet.send(vertex, update) } else { Ok(()) }
                    })
                })
            })?;
            runtime.check_cancelled()?;
            if self.batch.room() > 0 {
                break;
            }
            start = end;
        }
        Ok(())
    }

    /// Assigns the sums of `vertices`, which start a window, and resets them.
    fn assign(&mut self, vertices: Range<usize>, sums: &mut [P::Update]) -> Result<()> {
        let (engine, program) = (self.job.engine(), &*self.program);
        let (first_block, sums) =
            (vertices.start / engine.block_vertices(), Shards::even(sums, engine.block_vertices()));
        let (states, flags) = (
            self.states.blocks(),
            self.frontier.as_mut().map(|frontier| frontier.blocks()).transpose()?,
        );
        for_each_block(engine, vertices, &mut self.workers, |worker, block| {
            let (mut sums, mut total) = (sums.lock(block.index - first_block), worker.total);
            let sums = &mut sums[block.within.clone()];
            match &flags {
                None => states.change(&mut worker.states, block, |states| {
                    assign_block(
                        program,
                        engine.numbering,
                        block,
                        states,
                        sums,
                        &mut total,
                        |_, _, _| {},
                    )
                })?,
                Some(_)
                    if sums.chunks(64).all(|sums| members(sums, |sum| !is_identity(&sum)) == 0) => {
                }
                Some((flags, horizon)) => {
                    states.change(&mut worker.states, block, |states| {
                        flags.change(&mut worker.flags, block, |flags| {
                            let wake = |offset: usize, state: &P::State, wakes: bool| {
                                let place =
                                    (block.locals.start + offset as u32, &mut flags[offset]);
                                reschedule(
                                    program,
                                    &mut worker.wakes,
                                    *horizon,
                                    place,
                                    state,
                                    wakes,
                                );
                            };
                            assign_block(
                                program,
                                engine.numbering,
                                block,
                                states,
                                sums,
                                &mut total,
                                wake,
                            );
                        })
                    })??
                }
            }
            worker.total = total;
            Ok(())
        })
    }
}

#[inline(always)]
pub(super) fn assign_block<P: MatrixVector>(
    program: &P,
    numbering: Numbering,
    block: &Block,
    states: &mut [P::State],
    sums: &mut [P::Update],
    total: &mut P::Total,
    mut assigned: impl FnMut(usize, &P::State, bool),
) {
    if P::SCHEDULE == Schedule::Everyone {
        // A local total stays in registers.
        let mut own = *total;
        for (vertex, (state, sum)) in block.vertices.clone().zip(states.iter_mut().zip(sums)) {
            let sum = std::mem::replace(sum, P::Update::IDENTITY);
            program.assign(numbering.vertex(vertex), state, sum, &mut own);
        }
        return *total = own;
    }
    let mut assign = |offset: usize, sums: &mut [P::Update]| {
        let (vertex, state) =
            (numbering.vertex(block.vertices.start + offset as u32), &mut states[offset]);
        let wakes = program.assign(
            vertex,
            state,
            std::mem::replace(&mut sums[offset], P::Update::IDENTITY),
            total,
        );
        assigned(offset, state, wakes);
    };

    for start in (0..sums.len()).step_by(64) {
        ones(members(&sums[start..], |sum| !is_identity(&sum)))
            .for_each(|place| assign(start + place, sums));
    }
}
