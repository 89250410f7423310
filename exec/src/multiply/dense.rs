//! A round on all workers: scatter, then for each window of vertices gather, pull and assign.

use super::pull::Signals;
use super::run::{Run, states_at_hand, waiting_priority};
use super::{MatrixVector, Schedule, push};
use crate::gather::{Gather, Intake};
use crate::reduce::is_identity;
use crate::schedule::{Chunks, Shards, run_tasks};
use crate::values::{Block, for_each_block};
use crate::{Reduce, Vertex};
use kwalk_buffer::{Access, Buffer, Result};
use std::ops::Range;

pub(super) const PURPOSE: &str = "a window of vertices";
/// Fewer edges than this are pushed in less time than it takes to wake the other workers.
const MIN_PARALLEL_EDGES: usize = 32 * 1024;

pub(super) struct Window<P: MatrixVector> {
    /// The reduced updates of the current window. All are the identity between windows.
    sums: Buffer<P::Update>,
    gather: Gather<P::Update>,
    /// The signals of the first vertices, once a round has pulled.
    pub signals: Buffer<P::Signal>,
    /// Which of them act, in whole words for each block.
    pub acting: Buffer<u64>,
}

impl<P: MatrixVector> Run<'_, P> {
    /// Collective. `edges` is about how many this rank's acting vertices have.
    pub fn dense_round(&mut self, pulls: bool, edges: u64) -> Result<P::Total> {
        let mut window = self.window.take().map_or_else(|| self.new_window(), Ok)?;
        let (window_len, vertex_count) = (self.split.window_len, self.states.len());
        let (job, pulls) = (self.job, pulls && self.split.signals_len > 0);
        let alone = edges < self.job.runtime().window_bytes(MIN_PARALLEL_EDGES) as u64;
        let start = if pulls { job.home().count_before(self.split.signals_len as u32) } else { 0 };
        window
            .gather
            .open(job, &mut window.sums, |intake| self.scatter(intake, start, alone, edges))?;
        self.states.flush(&mut self.cache)?;
        let signals_len = if pulls { self.load_signals(&mut window)? } else { 0 };
        self.frontier.as_mut().map_or(Ok(()), |frontier| frontier.clear_near())?;

        let Window { sums, gather, signals, acting } = &mut window;
        let (touched_end, mut spill) = gather.finish()?;
        for start in (0..vertex_count).step_by(window_len.max(1)) {
            let mut vertices = start..vertex_count.min(start + window_len);
            let sums = &mut sums[..vertices.len()];
            if !pulls && spill.next_vertex().is_none_or(|vertex| vertex as usize >= vertices.end) {
                vertices.end = vertices.end.min(touched_end).max(start);
            }
            spill.drain_into(start as u32, sums)?;
            let pulled =
                start as u32..(start + if signals_len > 0 { sums.len() } else { 0 }) as u32;
            for stretch in job.home().stretches(pulled) {
                let signals = Signals {
                    program: &*self.program,
                    view: self.pull_view,
                    head: self.states.head(),
                    shift: stretch.shift(),
                    values: &signals[..signals_len],
                    acting,
                };
                let sums =
                    &mut sums[stretch.locals.start as usize - start..][..stretch.locals.len()];
                signals.pull(job, &mut self.workers, stretch.vertices.start, sums)?;
            }
            self.assign(vertices, sums)?;
        }
        drop(spill);
        gather.clear();
        self.window = Some(window);
        self.collect_from_workers()
    }

    fn new_window(&self) -> Result<Window<P>> {
        let (budget, split) = (self.job.runtime().budget(), &self.split);
        Ok(Window {
            sums: Buffer::filled(budget, split.window_len, P::Update::IDENTITY, PURPOSE)?,
            gather: Gather::new(
                self.job,
                split.workers,
                split.window_len,
                split.gather_bytes,
                false,
            )?,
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
            let source = push::Source {
                program: &*self.program,
                view: self.push_view,
                head: states_at_hand(self.job, self.states),
                vertices: &self.batch,
                signals: &self.batch_signals,
            };
            let workers = &mut self.workers[..if alone { 1 } else { self.split.workers }];
            let chunks = Chunks::new(table.pages_of(first..last + 1), workers.len());
            let has_acting = |&page: &usize| {
                let rows = table.index()[page].rows();
                source
                    .vertices
                    .get(source.vertices.partition_point(|&vertex| vertex < rows.start))
                    .is_some_and(|&vertex| vertex < rows.end)
            };
            intake.collect(workers.len(), |outlets| {
                let mut workers: Vec<_> = workers.iter_mut().zip(outlets).collect();
                run_tasks(runtime, &mut workers, chunks.tasks(), |(worker, outlet), claims| {
                    let pages = claims.flat_map(|task| chunks.items_of(task)).filter(has_acting);
                    source.push(
                        &mut worker.reader,
                        &mut worker.lists,
                        pages,
                        access,
                        |vertex, update| outlet.send(vertex, update),
                    )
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
        let reached = self.frontier.as_ref().map_or(0, |frontier| frontier.priority);
        let (states, flags) = (
            self.states.blocks(),
            self.frontier.as_mut().map(|frontier| frontier.blocks()).transpose()?,
        );
        for_each_block(engine, vertices, &mut self.workers, |worker, block| {
            let (mut sums, mut total, mut wakes) =
                (sums.lock(block.index - first_block), worker.total, worker.wakes);
            let sums = &mut sums[block.within.clone()];
            match &flags {
                None => states.change(&mut worker.states, block, |states| {
                    assign_block(program, block, states, sums, &mut total, |_, _| {})
                })?,
                Some(_) if sums.iter().all(is_identity) => {}
                Some(flags) => states.change(&mut worker.states, block, |states| {
                    flags.change(&mut worker.flags, block, |flags| {
                        let wake = |offset: usize, state: &P::State| {
                            wakes.wake(
                                &mut flags[offset],
                                waiting_priority(program, state) <= reached,
                            )
                        };
                        assign_block(program, block, states, sums, &mut total, wake);
                    })
                })??,
            }
            (worker.total, worker.wakes) = (total, wakes);
            Ok(())
        })
    }
}

#[inline(always)]
fn assign_block<P: MatrixVector>(
    program: &P,
    block: &Block,
    states: &mut [P::State],
    sums: &mut [P::Update],
    total: &mut P::Total,
    mut wake: impl FnMut(usize, &P::State),
) {
    for (offset, (state, sum)) in states.iter_mut().zip(sums).enumerate() {
        if P::SCHEDULE == Schedule::Everyone || !is_identity(sum) {
            let vertex = Vertex::new(block.vertices.start + offset as u32);
            if program.assign(vertex, state, std::mem::replace(sum, P::Update::IDENTITY), total) {
                wake(offset, state);
            }
        }
    }
}
