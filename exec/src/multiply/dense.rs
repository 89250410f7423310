//! A round on all workers: scatter, then for each window of vertices gather, pull and assign.

use super::pull::Signals;
use super::run::{Run, waiting_priority};
use super::{MatrixVector, Schedule, push};
use crate::frontier::{NEAR, members};
use crate::gather::Gather;
use crate::reduce::is_identity;
use crate::schedule::{Chunks, Shards, run_tasks};
use crate::values::{Block, for_each_block};
use crate::{Reduce, Vertex};
use kwalk_buffer::{Access, Buffer, Result};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const PURPOSE: &str = "a window of vertices";
/// Fewer edges than this are pushed in less time than it takes to wake the other workers.
const MIN_PARALLEL_EDGES: usize = 32 * 1024;

pub(super) struct Window<P: MatrixVector> {
    /// The reduced updates of the current window. All are the identity between windows.
    sums: Buffer<P::Update>,
    gather: Gather<P::Update>,
    /// The signals of the first window, once a round has pulled.
    signals: Buffer<P::Signal>,
    /// Which of them act, in whole words for each block.
    acting: Buffer<u64>,
}

impl<P: MatrixVector> Run<'_, P> {
    pub fn dense_round(&mut self, pulls: bool, edges: u64) -> Result<P::Total> {
        let mut window = self.window.take().map_or_else(|| self.new_window(), Ok)?;
        let (window_len, vertex_count) = (self.split.window_len, self.job.engine().vertex_count());
        let alone = edges < self.job.runtime().window_bytes(MIN_PARALLEL_EDGES) as u64;
        self.scatter(&mut window, if pulls { window_len as u32 } else { 0 }, alone, edges)?;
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
            if signals_len > 0 {
                let signals = Signals {
                    program: &*self.program,
                    view: self.pull_view,
                    head: self.states.head(),
                    values: &signals[..signals_len],
                    acting,
                };
                signals.pull(self.job, &mut self.workers, start as u32, sums)?;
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

    /// Pushes from the acting vertices from `start` on, a batch at a time.
    fn scatter(
        &mut self,
        window: &mut Window<P>,
        mut start: u32,
        alone: bool,
        edges: u64,
    ) -> Result<()> {
        let (table, runtime) = (self.push_view.table(), self.job.runtime());
        let access = if edges < table.index().len() as u64 { Access::Lookup } else { Access::Scan };
        while u64::from(start) < self.job.vertex_count() && self.load_batch(start)? {
            let (first, last) = (self.batch[0], self.batch[self.batch.len() - 1]);
            let source = push::Source {
                program: &*self.program,
                view: self.push_view,
                head: self.states.head(),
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
            window.gather.collect(&mut window.sums, workers.len(), |outlets| {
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
            start = last + 1;
        }
        Ok(())
    }

    /// Computes the first window's signals, and returns where its acting vertices end.
    fn load_signals(&mut self, window: &mut Window<P>) -> Result<usize> {
        let (engine, len) = (self.job.engine(), self.split.window_len);
        if window.signals.len() < len {
            window.signals = Buffer::zeroed(engine.runtime.budget(), len, PURPOSE)?;
            window.acting = Buffer::zeroed(engine.runtime.budget(), len.div_ceil(64), PURPOSE)?;
        }
        let (program, states, signals) = (
            &*self.program,
            &*self.states,
            Shards::even(&mut window.signals, engine.block_vertices),
        );
        let Some(frontier) = &mut self.frontier else {
            for_each_block(engine, 0..len, &mut self.workers, |worker, block| {
                let states =
                    block.vertices.clone().zip(states.read_block(&mut worker.states, block)?);
                signals.lock(block.index).iter_mut().zip(states).for_each(
                    |(slot, (vertex, state))| *slot = program.signal(Vertex::new(vertex), state),
                );
                Ok(())
            })?;
            return self.collect_from_workers().map(|_| len);
        };
        frontier.flags.flush(&mut frontier.cache)?;
        let (flags, acting, end) = (
            &frontier.flags,
            Shards::even(&mut window.acting, engine.block_vertices / 64),
            AtomicUsize::new(0),
        );
        for_each_block(engine, 0..len, &mut self.workers, |worker, block| {
            let (flags, mut words) =
                (flags.read_block(&mut worker.flags, block)?, acting.lock(block.index));
            words
                .iter_mut()
                .zip(flags.chunks(64))
                .for_each(|(word, flags)| *word = members(flags, NEAR));
            let Some(last_word) = words.iter().rposition(|&word| word != 0) else { return Ok(()) };
            end.fetch_max(
                block.vertices.start as usize
                    + 64 * last_word
                    + words[last_word].ilog2() as usize
                    + 1,
                Relaxed,
            );
            if size_of::<P::Signal>() > 0 {
                let states =
                    block.vertices.clone().zip(states.read_block(&mut worker.states, block)?);
                for ((slot, _), (vertex, state)) in signals
                    .lock(block.index)
                    .iter_mut()
                    .zip(flags)
                    .zip(states)
                    .filter(|entry| *entry.0.1 == NEAR)
                {
                    *slot = program.signal(Vertex::new(vertex), state);
                }
            }
            Ok(())
        })?;
        self.collect_from_workers().map(|_| end.into_inner())
    }

    /// Assigns the sums of `vertices`, which start a window, and resets them.
    fn assign(&mut self, vertices: Range<usize>, sums: &mut [P::Update]) -> Result<()> {
        let (engine, program) = (self.job.engine(), &*self.program);
        let (first_block, sums) =
            (vertices.start / engine.block_vertices, Shards::even(sums, engine.block_vertices));
        let reached = self.frontier.as_ref().map_or(0, |frontier| frontier.priority);
        let (states, flags) = (
            self.states.blocks(),
            self.frontier.as_mut().map(|frontier| frontier.blocks()).transpose()?,
        );
        for_each_block(engine, vertices, &mut self.workers, |worker, block| {
            let (mut sums, mut total, mut wakes) =
                (sums.lock(block.index - first_block), worker.total, worker.wakes);
            match &flags {
                None => states.change(&mut worker.states, block, |states| {
                    assign_block(program, block, states, &mut sums, &mut total, |_, _| {})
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
                        assign_block(program, block, states, &mut sums, &mut total, wake);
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
