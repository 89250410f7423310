//! Rounds in which every vertex acts, on a graph whose edges are mostly short.
//!
//! Each worker takes one small window of vertices after another. It makes their signals, pulls and
//! assigns while all of that is in the processor's cache. So a round goes through the states and the
//! lists once. What a window needs from others it finds among the [ghosts](super::ghosts), which
//! are resident.

use super::dense::{PURPOSE, assign_block};
use super::ghosts::{GhostIndex, Ghosts};
use super::resume::{Checkpoints, repeat_rounds};
use crate::api::{Data, MatrixVector, Reduce};
use crate::context::schedule::{Claims, Shards, run_tasks};
use crate::context::{JobContext, PlanStep};
use crate::data::values::{Array, Block, BlockCache, Blocks};
use crate::ops::edges::{Part, View};
use crate::ops::scan::Scanner;
use kwalk_buffer::{Access, Buffer, KIB, MIB, PageReader, Result};
use kwalk_storage::EdgeRun;
use std::cell::{Cell, RefCell};
use std::hint::select_unpredictable;
use std::ops::Range;

/// The signals and sums of so many vertices about fill a second-level cache.
const LEAST_WINDOW_LEN: usize = 32 * KIB;
/// A larger window is not worth it once no more than this share of the edges leave.
const GOOD_CROSSING_SHARE: f64 = 0.04;
/// Beyond this, too many vertices are ghosts.
const MAX_CROSSING_SHARE: f64 = 0.25;
/// Windows that follow each other share a page, and are read in larger requests.
const MAX_WINDOWS_PER_TASK: usize = 16;
/// Two are being read, one is in use, and two are being written.
const CACHED_WINDOWS: usize = 5;

#[repr(align(128))]
pub(super) struct Worker<Total> {
    pub scanner: Scanner,
    pub states: BlockCache,
    total: Total,
}

struct MemoryPlan {
    workers: usize,
    window_len: usize,
    /// This and the next two are for each worker.
    reader_bytes: usize,
    cache_bytes: usize,
    window_bytes: usize,
    ghosts_bytes: usize,
    crossing_share: f64,
}

impl MemoryPlan {
    /// Returns nothing if the graph or the memory does not suit this form.
    fn choose<P: MatrixVector>(
        job: &JobContext,
        states: &Array<P::State>,
        view: View<'_>,
    ) -> Option<Self> {
        let (runtime, count) = (job.runtime(), states.len());
        let (free_bytes, locality) =
            (job.memory().free_bytes(), job.engine().store.facts().locality);
        let (spills, block_len) = (states.spilled_bytes() > 0, job.engine().block_vertices());
        let plan = |workers: usize, window_len: usize| {
            let crossing_share = locality.crossing_share(window_len);
            let ghosts = count.min((crossing_share * view.table().entries() as f64) as usize);
            Self {
                workers,
                window_len,
                reader_bytes: PageReader::memory_bytes((free_bytes / 16 / workers).min(2 * MIB)),
                cache_bytes: usize::from(spills)
                    * BlockCache::growth_bytes::<P::State>(block_len, CACHED_WINDOWS * window_len),
                window_bytes: window_len * (size_of::<P::Signal>() + size_of::<P::Update>())
                    + Scanner::FIXED_BYTES
                    + states.cache_bytes(),
                ghosts_bytes: GhostIndex::memory_bytes(count) + ghosts * Ghosts::<P>::EACH_BYTES,
                crossing_share,
            }
        };
        let least_len = runtime.window_bytes(32 * LEAST_WINDOW_LEN) / 32;
        let least_len = least_len.max(block_len).next_power_of_two();
        let with_workers = |workers: usize| {
            let lens = (0..)
                .map(|doublings| least_len << doublings)
                .take_while(|len| 2 * workers * len <= count);
            let suits = |plan: &Self| {
                plan.memory_bytes() <= free_bytes && plan.crossing_share <= MAX_CROSSING_SHARE
            };
            let plans = lens.map(|len| plan(workers, len)).filter(suits);
            plans.reduce(
                |best, larger| {
                    if best.crossing_share <= GOOD_CROSSING_SHARE { best } else { larger }
                },
            )
        };
        // The other forms can use every worker, and are good while the states are resident.
        let least_workers = if spills { 1 } else { runtime.team().size() };
        (least_workers..=runtime.team().size()).rev().find_map(with_workers)
    }

    fn memory_bytes(&self) -> usize {
        self.workers * (self.reader_bytes + self.cache_bytes + self.window_bytes)
            + self.ghosts_bytes
    }

    fn step<T: Data>(&self, job: &JobContext, states: &Array<T>, view: View<'_>) -> PlanStep {
        let mut memory = job.memory();
        memory.take_each("windows of vertices", self.workers, self.cache_bytes + self.window_bytes);
        memory.take("vertices on their borders", self.ghosts_bytes);
        memory.take_each("read-ahead", self.workers, self.reader_bytes);
        let pages_bytes =
            view.table().pages().size_bytes().saturating_sub(memory.left_bytes() as u64);
        PlanStep {
            windows: states.len().div_ceil(self.window_len) as u64,
            per_round: true,
            bytes_read: pages_bytes + states.spilled_bytes(),
            bytes_written: states.spilled_bytes(),
            ..memory.step("matrix-vector rounds in sliding windows", states.resident_bytes())
        }
    }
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
    if job.explained(plan.step(job, states, view))? {
        return Ok(true);
    }
    let worker = |_| {
        Ok(Worker {
            scanner: Scanner::new(runtime, plan.reader_bytes)?,
            states: states.cache()?,
            total: P::Total::IDENTITY,
        })
    };
    let mut workers: Vec<_> = (0..plan.workers).map(worker).collect::<Result<_>>()?;
    let mut windows: Vec<_> =
        workers.iter().map(|_| Window::new(job, plan.window_len)).collect::<Result<_>>()?;
    let index = GhostIndex::find(job, view, plan.window_len, &mut workers)?;
    // Updates may have added long edges since the store's were counted.
    let needed_bytes = index.count() * Ghosts::<P>::EACH_BYTES + plan.workers * plan.cache_bytes;
    let Some(spare_bytes) = job.memory().free_bytes().checked_sub(needed_bytes) else {
        return Ok(false);
    };
    let (start, mut ghosts) = (
        Checkpoints::start(checkpoints, program, states)?,
        Ghosts::new(job, index, runtime.window_bytes(spare_bytes))?,
    );
    ghosts.copy_states(job, states, &mut workers)?;
    workers.iter_mut().try_for_each(|worker| states.allow(&mut worker.states, plan.cache_bytes))?;
    let (head_len, mut rounds) = (states.head().len(), 0);
    let lent_len = states
        .head_len_with(job.memory().free_bytes().saturating_sub(plan.workers * plan.cache_bytes));
    repeat_rounds(job, program, states, checkpoints, start, |program, states| {
        // A resident state saves a read and a write in each round, where a pooled page saves a read.
        rounds += 1;
        if rounds == 2 {
            states.resize_head(lent_len)?;
        }
        ghosts.make_signals(job, program, states, &mut workers)?;
        let Ghosts { index, signals, states: copies } = &mut ghosts;
        let (copies, window_len) = (index.by_block(job, copies), plan.window_len);
        let pass = Pass {
            job,
            program,
            view,
            window_len,
            windows_per_task: (states.len() / window_len / 16 / plan.workers)
                .clamp(1, MAX_WINDOWS_PER_TASK),
            states: states.blocks(),
            index,
            signals,
            copies,
        };
        let mut equipped = Vec::from_iter(workers.iter_mut().zip(&mut windows));

        run_tasks(runtime, &mut equipped, pass.tasks(), |(worker, window), claims| {
            pass.run(worker, window, claims)
        })?;
        drop(pass);
        workers.iter_mut().try_fold(P::Total::IDENTITY, |total, worker| {
            let own = std::mem::replace(&mut worker.total, P::Total::IDENTITY);
            states.flush(&mut worker.states).map(|()| total.reduce(own))
        })
    })?;
    drop((workers, windows, ghosts));
    states.resize_head(head_len).map(|()| true)
}

/// The vertices that one worker has in hand.
struct Window<P: MatrixVector> {
    vertices: Range<u32>,
    signals: Buffer<P::Signal>,
    sums: Buffer<P::Update>,
}

impl<P: MatrixVector> Window<P> {
    fn new(job: &JobContext, len: usize) -> Result<Self> {
        let budget = job.runtime().budget();
        let sums = Buffer::filled(budget, len, P::Update::IDENTITY, PURPOSE)?;
        Ok(Self { vertices: 0..0, signals: Buffer::zeroed(budget, len, PURPOSE)?, sums })
    }
}

/// What the workers share during one round.
struct Pass<'a, P: MatrixVector> {
    job: &'a JobContext,
    program: &'a P,
    view: View<'a>,
    window_len: usize,
    windows_per_task: usize,
    states: Blocks<'a, P::State>,
    index: &'a GhostIndex,
    /// The ghosts' signals in this round, and their states for the next.
    signals: &'a [P::Signal],
    copies: Shards<'a, P::State>,
}

impl<P: MatrixVector> Pass<'_, P> {
    fn tasks(&self) -> usize {
        self.job.engine().vertex_count().div_ceil(self.window_len * self.windows_per_task)
    }

    /// One stream of pages runs through all of the worker's windows, so that it keeps reading ahead.
    fn run(
        &self,
        worker: &mut Worker<P::Total>,
        window: &mut Window<P>,
        claims: Claims<'_>,
    ) -> Result<()> {
        let (table, count) = (self.view.table(), self.job.engine().vertex_count());
        let windows = claims.flat_map(|turn| {
            // From both ends in turn, so that work on resident states overlaps the reading of others.
            let task = if turn % 2 == 0 { turn / 2 } else { self.tasks() - 1 - turn / 2 };
            (task * self.windows_per_task..).take(self.windows_per_task)
        });
        let starts = windows.map(|window| window * self.window_len).filter(|&start| start < count);
        let claimed = RefCell::new((starts, Vec::new()));
        let vertices_in_turn = |turn: usize| {
            let (starts, taken) = &mut *claimed.borrow_mut();
            taken.extend(starts.take((turn + 1).saturating_sub(taken.len())));
            taken.get(turn).map(|&start| start as u32..count.min(start + self.window_len) as u32)
        };
        // Whether the window of this turn starts on the page on which the one before ends.
        let shares_a_page = |turn: usize| {
            let [last, own] = [turn.checked_sub(1), Some(turn)]
                .map(|turn| table.pages_of(turn.and_then(vertices_in_turn).unwrap_or_default()));
            !last.is_empty() && !own.is_empty() && own.start + 1 == last.end
        };
        let (Worker { scanner, states, total }, next_turn) = (worker, Cell::new(0));
        // Returns how many pages the next window has, if there is one.
        let mut slide = |window: &mut Window<P>| -> Result<Option<usize>> {
            self.assign(window, states, total)?;
            let turn = next_turn.replace(next_turn.get() + 1);
            let (now, next) = (vertices_in_turn(turn), vertices_in_turn(turn + 1));
            let done = std::mem::replace(&mut window.vertices, now.clone().unwrap_or_default());
            let [done, next] = [done, next.unwrap_or_default()].map(|it| self.block_indices(it));
            self.states.slide(states, done, self.block_indices(window.vertices.clone()))?;
            self.states.slide(states, 0..0, next)?;
            let after = vertices_in_turn(turn + 2).unwrap_or_default();
            self.states.slide(states, 0..0, self.block_indices(after))?;
            self.make_signals(window, states)?;
            Ok(now.map(|vertices| table.pages_of(vertices).len()))
        };
        let new_pages =
            |turn| Some(table.pages_of(vertices_in_turn(turn)?).skip(shares_a_page(turn).into()));
        let mut pages_left = 0;
        scanner.pages(
            table,
            (0..).map_while(new_pages).flatten(),
            Access::Scan,
            |page, decoders| {
                loop {
                    while pages_left == 0 {
                        pages_left = slide(window)?.unwrap_or(1);
                    }
                    pages_left -= 1;
                    decoders.flat.scan(page, window.vertices.clone(), P::WEIGHTED, &mut |run| {
                        match self.view.part {
                            Part::All => self.pull(window, &run, |_, _| true),
                            _ => self.pull(window, &run, |own, other| self.view.admits(own, other)),
                        }
                        Ok(())
                    })?;
                    if pages_left > 0 || !shares_a_page(next_turn.get()) {
                        return Ok(());
                    }
                }
            },
        )?;
        while slide(window)?.is_some() {}
        Ok(())
    }

    fn block_indices(&self, vertices: Range<u32>) -> Range<usize> {
        let len = self.job.engine().block_vertices();
        vertices.start as usize / len..(vertices.end as usize).div_ceil(len)
    }

    /// Each block of `vertices`, with where it is among them.
    fn blocks(&self, vertices: Range<u32>) -> impl Iterator<Item = (Block, Range<usize>)> {
        let (start, end) = (vertices.start as usize, vertices.end as usize);
        self.job.partition().blocks(start..end).map(move |block| {
            let places = block.vertices.start as usize - start..block.vertices.end as usize - start;
            (block, places)
        })
    }

    fn make_signals(&self, window: &mut Window<P>, cache: &mut BlockCache) -> Result<()> {
        let numbering = self.job.numbering();
        self.blocks(window.vertices.clone()).try_for_each(|(block, places)| {
            self.states.change(cache, &block, |states| {
                let vertices = block.vertices.clone().zip(&*states);
                for (signal, (vertex, state)) in window.signals[places].iter_mut().zip(vertices) {
                    *signal = self.program.signal(numbering.vertex(vertex), state);
                }
            })
        })
    }

    #[inline(always)]
    fn pull(&self, window: &mut Window<P>, run: &EdgeRun<'_>, admits: impl Fn(u32, u32) -> bool) {
        let (first, signals, sums) = (window.vertices.start, &*window.signals, &mut *window.sums);
        let Some(mut last) = run.sources.first().copied() else { return };
        // The sum is carried along rather than loaded, so no edge waits for the store before it.
        let mut sum = sums[(last - first) as usize];
        for (vertex, neighbor, weight) in run.edges().filter(|edge| admits(edge.0, edge.1)) {
            let signal = match signals.get(neighbor.wrapping_sub(first) as usize) {
                Some(&signal) => signal,
                None => self.ghost_signal(neighbor),
            };
            let update = self.program.combine(signal, if P::WEIGHTED { weight } else { 1.0 });
            sum = select_unpredictable(vertex == last, sum, P::Update::IDENTITY).reduce(update);
            (sums[(vertex - first) as usize], last) = (sum, vertex);
        }
    }

    #[inline(never)]
    fn ghost_signal(&self, ghost: u32) -> P::Signal {
        self.signals[self.index.place_of(ghost)]
    }

    fn assign(
        &self,
        window: &mut Window<P>,
        cache: &mut BlockCache,
        total: &mut P::Total,
    ) -> Result<()> {
        self.blocks(window.vertices.clone()).try_for_each(|(block, places)| {
            self.states.change(cache, &block, |states| {
                let (sums, mut own) = (&mut window.sums[places], *total);
                assign_block(
                    self.program,
                    self.job.numbering(),
                    &block,
                    states,
                    sums,
                    &mut own,
                    |_, _, _| {},
                );
                self.index.pick(&block, states, &self.copies);
                *total = own;
            })
        })
    }
}
