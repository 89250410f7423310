//! Random walks, over flat lists of which as many are resident as fit.
//!
//! A walk goes on while the pages that it needs are resident. Otherwise it waits, in a sort by page.
//! Each round reads the pages that any walk waits for, once and in order.

mod layout;
mod lists;
mod resume;
mod walker;

pub(crate) use walker::NOWHERE;

use crate::api::{Edges, Pair, RandomWalk};
use crate::context::atomic::shared_wide;
use crate::context::memory::MemoryPlanner;
use crate::context::schedule::run_tasks;
use crate::context::{JobContext, PlanStep};
use crate::data::spill_buffer::SpillWriter;
use crate::data::{Records, Values};
use crate::ops::edges::View;
use crate::ops::join::for_each_sorted;
use kwalk_buffer::{Buffer, Error, ErrorKind, KIB, PageReader, Result};
use kwalk_storage::{Keyed, Sort, shuffle};
use lists::{Lists, page_words};
use resume::Checkpoints;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use walker::{Course, Stepper, Waiting, Walker};

/// A walk is recorded so many vertices at a time.
pub(crate) const STRETCH: usize = 4;
/// How many picks a walker takes along to the list of the vertex before. They fill its cache line.
const PICKS_AHEAD: usize = 7;
/// Where no walk has to wait, a round starts only so many, so that checkpoints get their turn.
const WALKS_PER_ROUND: usize = 1 << 18;
const WALKS_PER_TASK: u64 = 1 << 11;
const LEAST_WORKER_BYTES: usize = 768 * KIB;

/// The number of a stretch, counting all walks at their full length, and its positions.
type Stretch = Pair<u64, [u32; STRETCH]>;
pub(crate) type Stretches = Records<u64, [u32; STRETCH]>;

/// How many stretches a walk of this `length` has.
#[inline(always)]
pub(crate) fn stretches_in(length: u32) -> u64 {
    u64::from(length).div_ceil(STRETCH as u64).max(1)
}

/// Collective. `positions` has those of all vertices.
pub(crate) fn take_walks(
    job: &JobContext,
    program: &dyn RandomWalk,
    positions: Values<u32>,
) -> Result<Stretches> {
    let walks = job.vertex_count() * u64::from(program.walks_per_vertex());
    if walks.checked_mul(stretches_in(program.length())).is_none() {
        let message = format!("{walks} walks of {} vertices are too many", program.length());
        return Err(Error::new(ErrorKind::TooLarge, message));
    }
    let is_weighted = program.is_weighted() && job.is_weighted();
    let lists = layout::lay_out(job, positions, is_weighted)?;
    match program.tells_near_from_away() {
        true => run::<PICKS_AHEAD>(job, program, walks, lists),
        false => run::<0>(job, program, walks, lists),
    }
}

/// There are no `lists` if the job is only being explained.
fn run<const AHEAD: usize>(
    job: &JobContext,
    program: &dyn RandomWalk,
    walks: u64,
    lists: Option<Lists>,
) -> Result<Stretches> {
    let runtime = job.runtime();
    let mut checkpoints = Checkpoints::new(job)?;
    let restored = checkpoints.as_mut().map(Checkpoints::restore).transpose()?.flatten();

    let edges = View::new(job, Edges::Out)?.edge_count() as usize;
    let is_weighted = program.is_weighted() && job.is_weighted();
    let about_bytes = 4 * page_words(job.engine().vertex_count(), edges, is_weighted);
    let lists_bytes = lists.as_ref().map_or(about_bytes / runtime.ranks(), Lists::size_bytes);
    let mut memory = job.memory();
    memory.take("checkpoints", checkpoints.as_ref().map_or(0, |it| it.stretches.memory_bytes));
    let plan = Plan::new(&mut memory, lists_bytes);
    let waiting_bytes = match plan.resident_bytes == lists_bytes && job.is_alone() {
        true => 0,
        false => walks.saturating_mul(size_of::<Waiting<AHEAD>>() as u64) / runtime.ranks() as u64,
    };
    let spilled_bytes = if waiting_bytes > plan.sort_bytes as u64 { waiting_bytes } else { 0 };
    job.explained(PlanStep {
        windows: 1 + u64::from(plan.resident_bytes < lists_bytes),
        per_round: true,
        bytes_read: (lists_bytes - plan.resident_bytes) as u64 + spilled_bytes,
        bytes_written: spilled_bytes,
        bytes_sent: waiting_bytes - waiting_bytes / runtime.ranks() as u64,
        ..memory.step("random walks", 0)
    })?;
    let Some(lists) = lists else { return Ok(Records::empty(job)) };

    let (mut rounds, mut started) = (Rounds::<AHEAD>::new(job, program, walks, lists, plan)?, 0);
    if let Some((saved, walkers)) = restored {
        started = saved;
        rounds.run(Source::Restored(walkers))?;
    }
    let most_starts = match rounds.lists.is_all_resident() && job.is_alone() {
        true => runtime.window_bytes(WALKS_PER_ROUND) as u64,
        false => walks,
    };
    while rounds.has_waiting() || started < walks {
        if rounds.has_waiting() {
            rounds.run(Source::Waiting)?;
        } else {
            let end = walks.min(started.saturating_add(most_starts));
            rounds.run(Source::New(std::mem::replace(&mut started, end)..end))?;
        }
        job.count_round();
        if let Some(checkpoints) = &mut checkpoints
            && checkpoints.is_due(!rounds.has_waiting() && started == walks)?
        {
            checkpoints.save(rounds.take_stretches()?, started, rounds.walkers()?)?;
        }
    }
    let mut stretches = rounds.take_stretches()?.parts;
    stretches.extend(checkpoints.map(|it| it.stretches.finish()).transpose()?);
    Records::new(job, stretches)
}

#[derive(Clone, Copy)]
struct Plan {
    workers: usize,
    /// What each worker reads pages with, and is offered to write stretches.
    reader_bytes: usize,
    writer_bytes: usize,
    /// For each of two sorts.
    sort_bytes: usize,
    resident_bytes: usize,
}

impl Plan {
    fn new(memory: &mut MemoryPlanner<'_>, lists_bytes: usize) -> Self {
        let workers = memory.workers(LEAST_WORKER_BYTES);
        let (reader_bytes, writer_bytes) =
            (memory.take_readers(workers, 12), memory.part(24) / workers);
        memory.take_each("buffers", workers, SpillWriter::<Stretch>::memory_bytes(writer_bytes));
        let left_bytes = memory.left_bytes();
        let sort_bytes = match lists_bytes <= left_bytes / 8 * 7 {
            true => (left_bytes - lists_bytes) / 2,
            false => left_bytes / 5,
        };
        let sort_bytes = sort_bytes.max(workers * Sort::<u64>::MIN_LANE_BYTES);
        memory.take("sorting", 2 * sort_bytes);
        let resident_bytes = memory.window_len(memory.left_bytes(), 1).min(lists_bytes);
        memory.take("a window of lists", resident_bytes);
        Self { workers, reader_bytes, writer_bytes, sort_bytes, resident_bytes }
    }
}

/// The walks that act in a round.
enum Source {
    New(Range<u64>),
    Waiting,
    Restored(Records<(), Walker>),
}

struct Rounds<'a, const AHEAD: usize> {
    job: &'a JobContext,
    program: &'a dyn RandomWalk,
    plan: Plan,
    lists: Lists,
    readers: Vec<PageReader>,
    writers: Vec<Writer>,
    /// The walkers that wait here, and a bit for each page that any waits for. Then the same for the next round.
    waiting: [(Sort<Waiting<AHEAD>>, Buffer<u64>); 2],
    progress: (AtomicU64, u64),
}

#[repr(align(128))]
struct Writer(SpillWriter<Stretch>);

impl<'a, const AHEAD: usize> Rounds<'a, AHEAD> {
    fn new(
        job: &'a JobContext,
        program: &'a dyn RandomWalk,
        walks: u64,
        mut lists: Lists,
        plan: Plan,
    ) -> Result<Self> {
        let (runtime, words) = (job.runtime(), lists.page_count().div_ceil(64));
        let waiting = || -> Result<_> {
            let sort = Sort::new(runtime, plan.workers, plan.sort_bytes, walks)?;
            Ok((sort, Buffer::zeroed(runtime.budget(), words, lists::PURPOSE)?))
        };
        let waiting = [waiting()?, waiting()?];
        let reader = |_| PageReader::new(runtime, plan.reader_bytes);
        let mut readers: Vec<_> = (0..plan.workers).map(reader).collect::<Result<_>>()?;
        lists.hold(job, &mut readers[0], plan.resident_bytes)?;
        let steps = walks.saturating_mul(program.length().into()) / runtime.ranks() as u64;
        let (writers, progress) = (Self::writers(job, plan)?, (AtomicU64::new(0), steps));
        Ok(Self { job, program, plan, lists, readers, writers, waiting, progress })
    }

    fn writers(job: &JobContext, plan: Plan) -> Result<Vec<Writer>> {
        let writer = |_| SpillWriter::new(job.runtime(), 1, plan.writer_bytes).map(Writer);
        (0..plan.workers).map(writer).collect()
    }

    /// On any rank.
    fn has_waiting(&self) -> bool {
        self.waiting[0].1.iter().any(|&word| word != 0)
    }

    /// Collective.
    fn run(&mut self, source: Source) -> Result<()> {
        let Self { job, program, ref lists, ref progress, .. } = *self;
        let (runtime, [(now, wanted_now), (next, wanted)]) = (job.runtime(), &mut self.waiting);
        let progress = (&progress.0, progress.1);
        let course = Course { runtime, program, lists, wanted: shared_wide(wanted), progress };
        course.report(0)?;
        shuffle(runtime, next.lanes(), |routers| {
            let writers = routers.iter_mut().zip(&mut self.writers);
            let steppers = writers.map(|(router, it)| Stepper::new(&course, router, &mut it.0));
            let mut workers = Vec::from_iter(steppers.zip(&mut self.readers));
            match source {
                Source::New(walks) => start(job, program, walks, &mut workers)?,
                Source::Waiting => go_on(lists, now, wanted_now, &mut workers)?,
                Source::Restored(walkers) => {
                    walkers.share(&mut workers[..1], |worker, (), walker| worker.0.park(walker))?
                }
            }
            progress.0.fetch_add(workers.iter().map(|it| it.0.unreported()).sum(), Relaxed);
            Ok(())
        })?;
        if let Some(peers) = runtime.peers() {
            let bytes: &mut [u8] = bytemuck::cast_slice_mut(wanted);
            for theirs in peers.gather_bytes(bytes)? {
                bytes.iter_mut().zip(theirs).for_each(|(own, theirs)| *own |= theirs);
            }
        }
        now.clear();
        wanted_now.fill(0);
        self.waiting.swap(0, 1);
        Ok(())
    }

    /// Collective. Those that were recorded since the last call.
    fn take_stretches(&mut self) -> Result<Stretches> {
        let writers = std::mem::replace(&mut self.writers, Self::writers(self.job, self.plan)?);
        Records::new(self.job, writers.into_iter().map(|it| it.0.finish()).collect::<Result<_>>()?)
    }

    /// Collective. A copy of the walkers that wait.
    fn walkers(&mut self) -> Result<Records<(), Walker>> {
        let mut copy = SpillWriter::new(self.job.runtime(), 1, 0)?;
        for_each_sorted(&mut self.waiting[0].0, |Keyed { value: Pair(walker, _), .. }| {
            copy.push(&[Pair((), walker)])
        })?;
        Records::new(self.job, vec![copy.finish()?])
    }
}

type Worker<'a, 'r, const AHEAD: usize> = (Stepper<'a, 'r, AHEAD>, &'a mut PageReader);

/// Starts this rank's part of `walks`.
fn start<const AHEAD: usize>(
    job: &JobContext,
    program: &dyn RandomWalk,
    walks: Range<u64>,
    workers: &mut [Worker<'_, '_, AHEAD>],
) -> Result<()> {
    let (runtime, per_vertex) = (job.runtime(), u64::from(program.walks_per_vertex()));
    let count = walks.end - walks.start;
    let len = count.div_ceil((8 * runtime.ranks() * workers.len()) as u64).min(WALKS_PER_TASK);
    let own_tasks = (runtime.rank()..count.div_ceil(len) as usize).step_by(runtime.ranks()).len();
    run_tasks(runtime, workers, own_tasks, |(stepper, _), claims| {
        let firsts =
            claims.map(|it| walks.start + (it * runtime.ranks() + runtime.rank()) as u64 * len);
        let mut own = firsts.flat_map(|first| first..walks.end.min(first + len));
        stepper.advance(None, |add| {
            own.try_for_each(|it| add(Walker::new(it, (it / per_vertex) as u32), [NOWHERE; AHEAD]))
        })
    })
}

/// Reads this rank's part of the `wanted` pages, and advances the walkers that wait for each.
fn go_on<const AHEAD: usize>(
    lists: &Lists,
    waiting: &mut Sort<Waiting<AHEAD>>,
    wanted: &[u64],
    workers: &mut [Worker<'_, '_, AHEAD>],
) -> Result<()> {
    waiting.share(
        workers,
        |page| page,
        |(stepper, reader), mut walkers, pages| {
            let bound = |page: Option<u32>, own: usize| page.map_or(own, |page| page as usize);
            let pages = bound(pages.start, lists.own.start)..bound(pages.end, lists.own.end);
            let pages = pages.filter(|page| wanted[page / 64] >> (page % 64) & 1 == 1);
            lists.stream(reader, pages, |page, words| {
                stepper.advance(Some((page, words)), |add| {
                    let mut outcome = Ok(());
                    walkers.drain_below(page as u32 + 1, |walkers| {
                        if outcome.is_ok() {
                            outcome = walkers.iter().try_for_each(|it| add(it.value.0, it.value.1));
                        }
                    })?;
                    outcome
                })
            })
        },
    )
}
