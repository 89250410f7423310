//! The loop of rounds, and the choice of each round's form.

use super::dense::Window;
use super::plan::MemoryPlan;
use super::resume::Checkpoints;
use super::sparse::SparseUpdates;
use crate::api::{MatrixVector, Reduce, Schedule, Sum};
use crate::context::JobContext;
use crate::data::VertexSet;
use crate::data::frontier::{ASLEEP, Frontier, Horizon, NEAR, Wakes};
use crate::data::values::Array;
use crate::data::values::{BlockCache, Pattern, for_each_block};
use crate::ops::edges::{ListBatch, View, estimate_edges};
use crate::ops::pieces::PieceCache;
use kwalk_buffer::{Buffer, PageReader, Result};
use kwalk_storage::{FlatEdges, PageSummary};

/// Pull once the acting vertices have this share of the edges. A pushed edge that may be spilled or
/// sent costs about three pulled ones.
const PULL_SHARE: f64 = 1.0 / 3.0;
/// Otherwise it costs little more than a pulled one, whose other end may or may not act.
const RESIDENT_PULL_SHARE: f64 = 0.75;
/// It costs far more if it is wide and spilled, while all signals are held.
const UNSPILLED_PULL_SHARE: f64 = 1.0 / 16.0;
/// A search pulls only a few edges per vertex.
const SEARCH_PULL_SHARE: f64 = 1.0 / 48.0;
/// But it pulls all the edges of those that it does not reach, so it also needs this share of the
/// edges that have yet to act (after Beamer).
const UNEXPLORED_PULL_SHARE: f64 = 1.0 / 12.0;
const SAMPLED_PAGES: usize = 256;
/// After this many sparse rounds in a row, the window's memory goes to the caches.
const CALM_ROUNDS: u32 = 8;

pub(super) struct Run<'a, P: MatrixVector> {
    pub job: &'a JobContext,
    pub program: &'a mut P,
    pub states: &'a mut Array<P::State>,
    /// For the single-threaded parts. It is flushed before workers use the states.
    pub cache: BlockCache,
    pub push_view: View<'a>,
    pub pull_view: View<'a>,
    pub plan: MemoryPlan,
    pub workers: Vec<Worker<P::Total>>,
    /// Absent when everyone acts.
    pub frontier: Option<Frontier>,
    /// Some acting vertices, ascending, and their signals.
    pub batch: Buffer<u32>,
    pub batch_signals: Buffer<P::Signal>,
    /// Made by the first round that is not sparse. Until then its memory serves the pool.
    pub window: Option<Window<P>>,
    sparse_rounds_in_a_row: u32,
    edge_count: u64,
    /// About how many edges have acted, in all rounds and on all ranks.
    acted_edges: u64,
}

#[repr(align(128))]
pub(super) struct Worker<Total> {
    pub reader: PageReader,
    pub pieces: PieceCache,
    pub lists: Box<ListBatch>,
    pub flat: Box<FlatEdges>,
    pub states: BlockCache,
    pub flags: BlockCache,
    pub wakes: Wakes,
    pub total: Total,
}

impl<'a, P: MatrixVector> Run<'a, P> {
    /// Returns nothing if the job is only being explained.
    pub fn new(
        job: &'a JobContext,
        program: &'a mut P,
        states: &'a mut Array<P::State>,
    ) -> Result<Option<Self>> {
        let (push_view, pull_view) =
            (View::new(job, program.edges())?, View::reversed(job, program.edges())?);
        let flags = (P::SCHEDULE != Schedule::Everyone)
            .then(|| Frontier::flags_beside(job, states))
            .transpose()?;
        let plan = MemoryPlan::new::<P>(job, states, flags.as_ref(), [push_view, pull_view])?;
        if job.explained(plan.step::<P>(job, states, push_view, pull_view))? {
            return Ok(None);
        }
        let (runtime, purpose) = (job.runtime(), "lists of acting vertices");
        let worker = |index: usize| {
            let woken_len = if index < plan.sparse_lanes { plan.sparse_len } else { 0 };
            Ok(Worker {
                reader: PageReader::new(runtime, plan.reader_bytes)?,
                pieces: PieceCache::default(),
                lists: ListBatch::new(),
                flat: FlatEdges::new(),
                states: states.cache()?,
                flags: flags.as_ref().map(Array::cache).transpose()?.unwrap_or_default(),
                wakes: Wakes::new(
                    runtime.budget(),
                    woken_len,
                    if has_priorities::<P>() { woken_len } else { 0 },
                )?,
                total: P::Total::IDENTITY,
            })
        };
        let workers = (0..plan.workers).map(worker).collect::<Result<_>>()?;
        let far_len = if has_priorities::<P>() { plan.batch_len } else { 0 };
        let frontier = flags
            .map(|flags| {
                Frontier::new(job, (flags, states.spilled_bytes() > 0), plan.batch_len, far_len)
            })
            .transpose()?;
        Ok(Some(Self {
            cache: states.cache()?,
            batch: Buffer::with_capacity(runtime.budget(), plan.batch_len, purpose)?,
            batch_signals: Buffer::with_capacity(runtime.budget(), plan.batch_len, purpose)?,
            window: None,
            sparse_rounds_in_a_row: 0,
            edge_count: push_view.table().entries(),
            acted_edges: 0,
            job,
            program,
            states,
            push_view,
            pull_view,
            plan,
            workers,
            frontier,
        }))
    }

    pub fn rounds(
        mut self,
        mut checkpoints: Option<Checkpoints<'_, P>>,
        seeds: Option<&VertexSet>,
    ) -> Result<()> {
        let restored = checkpoints
            .as_mut()
            .map(|checkpoints| {
                checkpoints.restore(self.program, self.states, self.frontier.as_mut())
            })
            .transpose()?
            .flatten();
        let (mut round, mut goes_on) = match (restored, seeds) {
            (Some(restored), _) => restored,
            (None, Some(seeds)) => self.wake_seeds(seeds).map(|()| (0, true))?,
            (None, None) => self.wake_starters().map(|()| (0, true))?,
        };
        let mut sparse = SparseUpdates::new(self.job, &self.plan)?;
        let head_len = self.states.head().len();
        if self.plan.gather_bytes.is_none() {
            // A resident state saves two reads and a write in each round, where a pooled page saves a read.
            self.states.flush(&mut self.cache)?;
            self.states.resize_head(self.states.head_len_with(self.plan.lendable_bytes))?;
        }
        while goes_on && let Some(priority) = self.next_priority()? {
            self.job.runtime().progress("rounds", round, None)?;
            self.program.begin_round(priority);
            let total = self.job.engine().combine(self.round(&mut sparse)?)?;
            self.job.count_round();
            (round, goes_on) = (round + 1, self.program.end_round(total));
            let is_last = !goes_on || self.frontier.as_ref().is_some_and(Frontier::is_empty);
            if let Some(checkpoints) = &mut checkpoints
                && checkpoints.is_due_after(priority, total, is_last)?
            {
                self.states.flush(&mut self.cache)?;
                checkpoints.save(self.states, self.frontier.as_mut())?;
            }
        }
        self.states.flush(&mut self.cache)?;
        self.window = None;
        self.states.resize_head(head_len)
    }

    fn wake_seeds(&mut self, seeds: &VertexSet) -> Result<()> {
        let Some(frontier) = &mut self.frontier else { return Ok(()) };
        let mut states = self.states.cursor(&mut self.cache);
        seeds.for_each_block(|vertices| {
            vertices.iter().try_for_each(|&vertex| {
                let local = self.job.partition().count_before(vertex);
                let priority = if has_priorities::<P>() {
                    self.program.priority(states.get(local)?)
                } else {
                    0
                };
                frontier.wake(local, priority)
            })
        })
    }

    fn wake_starters(&mut self) -> Result<()> {
        let Some(frontier) = &mut self.frontier else { return Ok(()) };
        let numbering = self.job.numbering();
        let (program, states, (flags, horizon)) =
            (&*self.program, &*self.states, frontier.blocks()?);
        for_each_block(
            self.job.engine(),
            self.job.own_vertices(),
            &mut self.workers,
            |worker, block| {
                let states = states.read_block(&mut worker.states, block)?;
                let starts = |(vertex, state)| program.starts(numbering.vertex(vertex), state);
                if !block.vertices.clone().zip(states).any(starts) {
                    return Ok(());
                }
                flags.change(&mut worker.flags, block, |flags| {
                    for (place, entry) in
                        block.locals.clone().zip(flags).zip(block.vertices.clone().zip(states))
                    {
                        if starts(entry) {
                            reschedule(program, &mut worker.wakes, horizon, place, entry.1, true);
                        }
                    }
                })
            },
        )?;
        self.collect_from_workers(self.plan.workers).map(drop)
    }

    /// Ends a pass of the first `count` workers over the states, and returns their total.
    pub fn collect_from_workers(&mut self, count: usize) -> Result<P::Total> {
        self.workers[..count].iter_mut().try_fold(P::Total::IDENTITY, |total, worker| {
            self.states.flush(&mut worker.states)?;
            if let Some(frontier) = &mut self.frontier {
                frontier.absorb(&mut worker.wakes, &mut worker.flags)?;
            }
            Ok(total.reduce(std::mem::replace(&mut worker.total, P::Total::IDENTITY)))
        })
    }

    fn next_priority(&mut self) -> Result<Option<u64>> {
        let Some(frontier) = &mut self.frontier else { return Ok(Some(0)) };
        let mut states = self.states.cursor(&mut self.cache);
        let any = frontier
            .advance(|vertex| states.get(vertex).map(|state| self.program.priority(state)))?;
        Ok(any.then_some(frontier.priority()))
    }

    fn round(&mut self, sparse: &mut SparseUpdates<P::Update>) -> Result<P::Total> {
        let Some(frontier) = &mut self.frontier else {
            return self.dense_round(true, self.edge_count);
        };
        let partition = self.job.partition();
        let listed = frontier
            .near_list()?
            .map(|list| estimate_edges(self.push_view, list, |local| partition.vertex(local)));
        let edges = listed.unwrap_or_else(|| estimate_flagged_edges(self.push_view, frontier));
        let too_many = listed.is_none();
        let [Sum(all_edges), Sum(too_many)] =
            self.job.engine().combine([edges, too_many.into()].map(Sum))?;
        self.acted_edges = self.acted_edges.saturating_add(all_edges);
        if too_many == 0
            && all_edges <= self.plan.sparse_len as u64
            && self.push_sparse(sparse, edges)?
        {
            return self.tend_caches().and_then(|()| self.assign_sparse(sparse));
        }
        self.sparse_rounds_in_a_row = 0;
        let pushes_cheaply = self.job.is_alone() && self.plan.window_len == self.states.len();
        let pulls_cheaply = self.job.is_alone() && self.plan.signals_len == self.states.len();
        let unexplored = (1.0 - self.acted_edges as f64 / self.edge_count as f64).max(0.0);
        let unsettled = |share: f64| SEARCH_PULL_SHARE.max(share * self.unsettled_share());
        let share = match (P::FIRST_UPDATE_SUFFICES, pushes_cheaply) {
            (true, _) => SEARCH_PULL_SHARE.max(UNEXPLORED_PULL_SHARE * unexplored),
            (false, true) => unsettled(RESIDENT_PULL_SHARE),
            (false, false) if pulls_cheaply => UNSPILLED_PULL_SHARE,
            (false, false) => PULL_SHARE,
        };
        self.dense_round(all_edges as f64 > self.edge_count as f64 * share, edges)
    }

    /// About what share of the edges a pull reads, from one vertex of each of some pages.
    fn unsettled_share(&self) -> f64 {
        let (pages, states) = (self.pull_view.table().index(), self.states.head());
        let step = pages.len().div_ceil(SAMPLED_PAGES).max(1);
        let is_open = |page: &&PageSummary| {
            states.get(page.last_row as usize).is_none_or(|state| !self.program.is_settled(state))
        };
        let sample = pages.iter().step_by(step);
        sample.clone().filter(is_open).count() as f64 / sample.count().max(1) as f64
    }

    /// Once in each sparse round.
    fn tend_caches(&mut self) -> Result<()> {
        self.cache.age();
        self.frontier.iter_mut().for_each(|frontier| frontier.cache.age());
        self.sparse_rounds_in_a_row = self.sparse_rounds_in_a_row.saturating_add(1);
        if self.sparse_rounds_in_a_row < CALM_ROUNDS || self.is_resident() && !self.plan.has_pieces
        {
            return Ok(());
        }
        self.window = None;
        let Some(Frontier { flags, cache, .. }) = &mut self.frontier else { return Ok(()) };
        // All three grow with the frontier, so each gets the share that it needs.
        let (pieces, has_pieces) = (&mut self.workers[0].pieces, self.plan.has_pieces);
        let grown_bytes = self.cache.grown_bytes() + cache.grown_bytes() + pieces.memory_bytes();
        let step_bytes = self.plan.caches_bytes.saturating_sub(grown_bytes) / 3;
        pieces.allow(if has_pieces { pieces.memory_bytes() + step_bytes } else { 0 });
        flags.allow_for(cache, Pattern::SweptBlocks, cache.grown_bytes() + step_bytes)?;
        let states_bytes = self.cache.grown_bytes() + step_bytes;
        self.states.allow_for(&mut self.cache, Pattern::SweptValues, states_bytes)
    }

    pub fn is_resident(&self) -> bool {
        self.states.spilled_bytes() == 0
            && self.frontier.as_ref().is_none_or(|frontier| frontier.flags.spilled_bytes() == 0)
    }

    /// Takes back what the caches of states, flags and lists have grown by.
    pub fn shrink_caches(&mut self) -> Result<()> {
        let Some(Frontier { flags, cache, .. }) = &mut self.frontier else { return Ok(()) };
        self.workers[0].pieces.allow(0);
        flags.allow(cache, 0)?;
        self.states.allow(&mut self.cache, 0)
    }

    /// Loads the batch with the acting vertices from the local number `start` on. If there are any,
    /// returns where they end.
    pub fn load_batch(&mut self, start: u32) -> Result<Option<u32>> {
        match &mut self.frontier {
            Some(frontier) => frontier.near_batch(start, &mut self.batch)?,
            None => {
                self.batch.clear();
                (start..self.states.len() as u32)
                    .take(self.batch.capacity())
                    .for_each(|local| self.batch.push(local));
            }
        }
        self.batch_signals.clear();
        let (partition, end) = (self.job.partition(), self.batch.last().map(|last| last + 1));
        let mut states = self.states.cursor(&mut self.cache);
        states.expect(self.batch.iter().copied());
        let (mut stretch, numbering) = (partition.stretch_at(start), self.job.numbering());
        for slot in self.batch.iter_mut() {
            if *slot >= stretch.locals.end {
                stretch = partition.stretch_at(*slot);
            }
            let local = std::mem::replace(slot, *slot + stretch.shift());
            self.batch_signals
                .push(self.program.signal(numbering.vertex(*slot), states.get(local)?));
        }
        Ok(end)
    }
}

const fn has_priorities<P: MatrixVector>() -> bool {
    matches!(P::SCHEDULE, Schedule::ByPriority)
}

/// Keeps a vertex's flag true to its new state, and wakes it if the program `wants` that.
#[inline(always)]
pub(super) fn reschedule<P: MatrixVector>(
    program: &P,
    wakes: &mut Wakes,
    horizon: Horizon,
    (local, flag): (u32, &mut u8),
    state: &P::State,
    wants: bool,
) {
    if wants || has_priorities::<P>() && *flag != ASLEEP {
        wakes.wake(
            local,
            flag,
            horizon,
            if has_priorities::<P>() { program.priority(state) } else { 0 },
        );
    }
}

/// Like [`estimate_edges`], from the flags. Vertices whose flags are on disk count as average ones.
fn estimate_flagged_edges(view: View<'_>, frontier: &Frontier) -> u64 {
    let (flags, index) = (frontier.flags.head(), view.table().index());
    let near = |flags: &[u8]| flags.iter().map(|&flag| u32::from(flag == NEAR)).sum::<u32>() as u64;
    let (mut resident_edges, mut spilled_edges) = (0, 0);
    for page in index {
        let locals = frontier.flags.partition().locals(page.rows());
        let edges_of = |rows: u64| rows * u64::from(page.entries) / page.rows().len() as u64;
        match flags.get(locals.start as usize..locals.end as usize) {
            Some(flags) => resident_edges += edges_of(near(flags)),
            None => spilled_edges += edges_of(locals.len() as u64),
        }
    }
    let spilled_share = match frontier.flags.spilled_bytes() {
        0 => 0.0,
        vertices => frontier.near_count().saturating_sub(near(flags)) as f64 / vertices as f64,
    };
    resident_edges + (spilled_edges as f64 * spilled_share) as u64
}
