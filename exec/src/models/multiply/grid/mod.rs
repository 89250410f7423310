//! Rounds in which every vertex acts, on a graph with neither hubs nor short edges.
//!
//! This is TurboGraph++'s grid of edge chunks. The edges are [laid out](layout) once, in cells that
//! join one *chunk* of sources with one *stripe* of targets. A worker sums up its stripes chunk by
//! chunk, so every look-up stays in the processor's cache, and signals on disk are read in order.
//! Where edges are short but too many to slide, those come in [`parcels`].

mod layout;
mod parcels;
mod plan;

use super::dense::{PURPOSE, assign_block};
use super::resume::{Checkpoints, repeat_rounds};
use crate::api::{MatrixVector, Reduce};
use crate::context::JobContext;
use crate::context::schedule::run_tasks;
use crate::data::values::{Array, BlockCache, Blocks, for_each_block};
use crate::ops::edges::View;
use bytemuck::Zeroable;
use kwalk_buffer::{Buffer, Result, prefetch};
use layout::{END, Layout, Slab};
use parcels::Parcels;
use plan::{MemoryPlan, Signals};
use std::ops::Range;

/// A signal is fetched so many edges ahead, as the first use of each line misses the cache.
const AHEAD: usize = 64;

#[repr(align(128))]
struct Worker<P: MatrixVector> {
    states: BlockCache,
    signals: BlockCache,
    /// A copy of one chunk of the signals, if those are on disk.
    chunk: Buffer<P::Signal>,
    sums: Buffer<P::Update>,
    total: P::Total,
}

/// Runs all rounds and returns true, or returns false with nothing changed.
pub(super) fn try_rounds<P: MatrixVector>(
    job: &JobContext,
    program: &mut P,
    states: &mut Array<P::State>,
    checkpoints: &mut Option<Checkpoints<'_, P>>,
) -> Result<bool> {
    let (runtime, view) = (job.runtime(), View::reversed(job, program.edges())?);
    let Some(plan) = MemoryPlan::choose::<P>(job, states, view) else { return Ok(false) };
    if job.explained(plan.step.clone())? {
        return Ok(true);
    }
    let chunk_len = 1 << plan.shape.chunk_bits;
    let (group_len, room) =
        (plan.group_stripes * chunk_len, (plan.shape.workers, plan.parcel_bytes));
    let parcels = || Parcels::new(job, view, group_len, room);
    let mut parcels = (plan.signals == Signals::InParcels).then(parcels).transpose()?;
    let layout = Layout::new(job, view, plan.shape)?;
    let resident_len = if plan.signals == Signals::Resident { states.len() } else { 0 };
    let mut signals = Array::with_head(job, states.partition(), resident_len, P::Signal::zeroed())?;
    let equip = |_| {
        let mut cache = BlockCache::default();
        if plan.signals != Signals::InParcels {
            let block_len = job.engine().block_vertices();
            cache = signals.cache()?;
            signals.allow(
                &mut cache,
                BlockCache::growth_bytes::<P::Signal>(block_len, 2 * chunk_len),
            )?;
        }
        let mut own = states.cache()?;
        states.allow(&mut own, plan.states_bytes)?;
        Ok(Worker::<P> {
            states: own,
            signals: cache,
            chunk: Buffer::zeroed(
                runtime.budget(),
                if plan.signals == Signals::Resident { 0 } else { chunk_len },
                PURPOSE,
            )?,
            sums: Buffer::filled(
                runtime.budget(),
                plan.group_stripes * chunk_len,
                P::Update::IDENTITY,
                PURPOSE,
            )?,
            total: P::Total::IDENTITY,
        })
    };
    let mut workers: Vec<_> = (0..plan.shape.workers).map(equip).collect::<Result<_>>()?;
    let start = Checkpoints::start(checkpoints, program, states)?;
    repeat_rounds(job, program, states, checkpoints, start, |program, states| {
        match &mut parcels {
            Some(parcels) => {
                let mut caches = Vec::from_iter(workers.iter_mut().map(|it| &mut it.states));
                parcels.pack(job, program, states, &mut caches)?;
            }
            None => make_signals(job, program, states, &mut signals, &mut workers)?,
        }
        let pass = Pass {
            job,
            program,
            plan: &plan,
            layout: &layout,
            signals: &signals,
            parcels: parcels.as_ref(),
            states: states.blocks(),
        };
        run_tasks(
            runtime,
            &mut workers,
            plan.shape.chunks.div_ceil(plan.group_stripes),
            |worker, mut claims| {
                claims.try_for_each(|group| pass.run(worker, group * plan.group_stripes))
            },
        )?;
        drop(pass);
        workers.iter_mut().try_fold(P::Total::IDENTITY, |total, worker| {
            signals.flush(&mut worker.signals)?;
            states.flush(&mut worker.states)?;
            Ok(total.reduce(std::mem::replace(&mut worker.total, P::Total::IDENTITY)))
        })
    })?;
    Ok(true)
}

fn make_signals<P: MatrixVector>(
    job: &JobContext,
    program: &P,
    states: &Array<P::State>,
    signals: &mut Array<P::Signal>,
    workers: &mut [Worker<P>],
) -> Result<()> {
    signals.forget_tail();
    let (blocks, numbering) = (signals.blocks(), job.numbering());
    for_each_block(job.engine(), job.own_vertices(), workers, |worker, block| {
        let states = block.vertices.clone().zip(states.read_block(&mut worker.states, block)?);
        blocks.change(&mut worker.signals, block, |signals| {
            for (signal, (vertex, state)) in signals.iter_mut().zip(states) {
                *signal = program.signal(numbering.vertex(vertex), state);
            }
        })
    })?;
    drop(blocks);
    workers.iter_mut().try_for_each(|worker| {
        signals.flush(&mut worker.signals).and_then(|()| states.flush(&mut worker.states))
    })
}

/// What the workers share during one round.
struct Pass<'a, P: MatrixVector> {
    job: &'a JobContext,
    program: &'a P,
    plan: &'a MemoryPlan,
    layout: &'a Layout,
    signals: &'a Array<P::Signal>,
    parcels: Option<&'a Parcels<P::Signal>>,
    states: Blocks<'a, P::State>,
}

impl<P: MatrixVector> Pass<'_, P> {
    /// Sums up and assigns the group of stripes that starts with `first`.
    fn run(&self, worker: &mut Worker<P>, first: usize) -> Result<()> {
        let (bits, end) = (self.plan.shape.chunk_bits, first + self.plan.group_stripes);
        let place = |stripe: usize| self.layout.slabs.partition_point(|slab| slab.stripe < stripe);
        let block_len = self.job.engine().block_vertices();
        let kept = match self.plan.states_bytes {
            0 => 0..0,
            _ => {
                (first << bits) / block_len..self.signals.len().min(end << bits).div_ceil(block_len)
            }
        };
        self.states.slide(&mut worker.states, 0..0, kept.clone())?;
        for slabs in self.layout.slabs[place(first)..place(end)].chunks(self.plan.max_slabs) {
            self.sum_up(worker, first, slabs)?;
        }
        for block in self.job.partition().blocks(first << bits..self.signals.len().min(end << bits))
        {
            let sums = &mut worker.sums[block.vertices.start as usize - (first << bits)..]
                [..block.vertices.len()];
            let (numbering, mut total) = (self.job.numbering(), worker.total);
            self.states.change(&mut worker.states, &block, |states| {
                assign_block(
                    self.program,
                    numbering,
                    &block,
                    states,
                    sums,
                    &mut total,
                    |_, _, _| {},
                );
            })?;
            worker.total = total;
            let done = block.index..kept.end.min(block.index + 1);
            self.states.slide(&mut worker.states, done, 0..0)?;
        }
        Ok(())
    }

    fn sum_up(&self, worker: &mut Worker<P>, first: usize, slabs: &[Slab]) -> Result<()> {
        let (runtime, bits) = (self.job.runtime(), self.plan.shape.chunk_bits);
        let open = |slab| self.layout.open(runtime, slab);
        let mut readers: Vec<_> = slabs.iter().map(open).collect::<Result<_>>()?;
        let group = first / self.plan.group_stripes;
        let mut parcel = self.parcels.map(|parcels| parcels.open(runtime, group));
        while let Some(chunk) =
            readers.iter().map(|cells| cells.chunk).min().filter(|&it| it != END)
        {
            runtime.check_cancelled()?;
            let sources =
                (chunk as usize) << bits..self.signals.len().min((chunk as usize + 1) << bits);
            let signals = match (self.signals.head().get(sources.clone()), &mut parcel) {
                (Some(resident), _) => resident,
                (None, Some(_)) if chunk as usize / self.plan.group_stripes == group => {
                    self.signal_own(&mut worker.states, sources, &mut worker.chunk)?;
                    &worker.chunk
                }
                (None, Some(parcel)) => {
                    parcel.unpack(sources.start, &mut worker.chunk)?;
                    &worker.chunk
                }
                (None, None) => {
                    worker.chunk.clear();
                    for mut block in self.job.partition().blocks(sources) {
                        block.own_end = usize::MAX;
                        worker.chunk.extend_from_slice(
                            self.signals.read_block(&mut worker.signals, &block)?,
                        );
                    }
                    &worker.chunk
                }
            };
            for (cells, slab) in
                readers.iter_mut().zip(slabs).filter(|(cells, _)| cells.chunk == chunk)
            {
                let sums = &mut worker.sums[(slab.stripe - first) << bits..][..1 << bits];
                cells.take(&mut |records| self.pull(records, signals, sums))?;
            }
        }
        Ok(())
    }

    /// Makes the signals of a chunk in the worker's own group, whose states it has yet to assign.
    fn signal_own(
        &self,
        cache: &mut BlockCache,
        sources: Range<usize>,
        signals: &mut [P::Signal],
    ) -> Result<()> {
        self.job.partition().blocks(sources.clone()).try_for_each(|block| {
            let signals = &mut signals[block.vertices.start as usize - sources.start..];
            self.states.read(cache, &block, |states| {
                for (signal, (vertex, state)) in
                    signals.iter_mut().zip(block.vertices.clone().zip(states))
                {
                    *signal = self.program.signal(self.job.numbering().vertex(vertex), state);
                }
            })
        })
    }

    #[inline(always)]
    fn pull(&self, records: &[u32], signals: &[P::Signal], sums: &mut [P::Update]) {
        let mut pull = |ends: u32, weight: f64| {
            if let (Some(&signal), Some(sum)) =
                (signals.get(ends as usize >> 16), sums.get_mut(ends as u16 as usize))
            {
                *sum = sum.reduce(self.program.combine(signal, weight));
            }
        };
        let fetch = |ends: u32| prefetch(signals.as_ptr().wrapping_add(ends as usize >> 16));
        if P::WEIGHTED {
            let records = records.as_chunks().0;
            for (index, &[ends, low, high]) in records.iter().enumerate() {
                records.get(index + AHEAD).inspect(|ahead| fetch(ahead[0]));
                pull(ends, bytemuck::cast([low, high]));
            }
            return;
        }
        let (first, ahead) = records.split_at(records.len().min(AHEAD));
        first.iter().copied().for_each(fetch);
        for (&ends, &ahead) in records.iter().zip(ahead) {
            fetch(ahead);
            pull(ends, 1.0);
        }
        records[ahead.len()..].iter().for_each(|&ends| pull(ends, 1.0));
    }
}
