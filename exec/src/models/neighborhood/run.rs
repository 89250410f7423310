//! The loop of rounds, and what it keeps from one to the next.

use super::Surroundings;
use super::active::{Active, Batch, Caches};
use super::agenda::Agenda;
use super::ghosts::Ghosts;
use super::plan::MemoryPlan;
use crate::api::{NeighborValues, Neighborhood, Sum, Weight};
use crate::context::JobContext;
use crate::data::VertexSet;
use crate::data::frontier::Frontier;
use crate::data::values::Array;
use crate::ops::checkpoint::{Reader, Saver};
use crate::ops::edges::View;
use crate::ops::scan::Scanner;
use kwalk_buffer::{Result, Runtime};
use kwalk_storage::{Keyed, Record, Sort};
use std::marker::PhantomData;
use std::ops::Range;

/// Once the changed vertices have one in this many of the edges, nearly everyone would be woken.
const FULL_PASS_SHARE: u64 = 8;
/// If the changes are all over the values on disk, waking reads those more often than a full pass
/// does. That then pays from this share of the last one's work.
const SPILLED_FULL_PASS_SHARE: u64 = 32;
/// Fewer edges than this take less time than waking the other workers.
const MIN_PARALLEL_EDGES: usize = 16 * 1024;
/// So few ascending lists read the values on disk in as few sweeps, with no need to sort.
pub(super) const MAX_UNSORTED_LISTS: u64 = 4;

type Changes<P, W> = Sort<Keyed<<P as Neighborhood<W>>::Value>>;

pub(super) struct Run<'a, P: Neighborhood<W>, W: Weight> {
    pub context: Context<'a, P, W>,
    /// The first one's cache of the values serves the commits too, and so may hold changes.
    pub workers: Vec<Worker<P::Value, W>>,
    pub changes: Changes<P, W>,
    ghosts: Option<WithIncoming<'a, P::Value, Changes<P, W>>>,
}

/// A cluster's ghosts, with a sort for the changes that come in.
type WithIncoming<'a, T, Incoming> = (Ghosts<'a, T>, Incoming);

/// What all workers share.
pub(super) struct Context<'a, P: Neighborhood<W>, W: Weight> {
    pub job: &'a JobContext,
    pub program: &'a P,
    /// By vertex. In a cluster they are a copy, in which only this rank's and its ghosts' mean anything.
    pub values: &'a mut Array<P::Value>,
    pub pull_view: View<'a>,
    pub push_view: View<'a>,
    pub edge_count: u64,
    pub plan: MemoryPlan,
    /// Memory set aside for the sorts of one round.
    scratch: Runtime,
    /// Every vertex at or past this is hidden.
    pub shown_end: u32,
    weights: PhantomData<W>,
}

#[repr(align(128))]
pub(super) struct Worker<T, W> {
    pub scanner: Scanner,
    pub batch: Batch<T>,
    pub caches: Caches,
    pub neighbors: NeighborValues<T, W>,
    pub changed: Changed,
    /// Vertices with their priorities, on their way to the frontier.
    pub wakes: Vec<(u32, u64)>,
}

/// The vertices that changed in a round, and how many neighbours they saw.
#[derive(Default, Clone, Copy)]
pub(super) struct Changed {
    pub vertices: u64,
    pub edges: u64,
    /// How many vertices are in the blocks on disk that have a change.
    pub spread: u64,
    /// How many vertices were updated, changed or not, and how many neighbours those saw.
    pub work: u64,
}

impl Changed {
    pub fn sums(self) -> [Sum<u64>; 4] {
        [self.vertices, self.edges, self.spread, self.work].map(Sum)
    }

    pub fn of(sums: [Sum<u64>; 4]) -> Self {
        let [vertices, edges, spread, work] = sums.map(|sum| sum.0);
        Self { vertices, edges, spread, work }
    }
}

/// Returns how many rounds changed something.
pub(super) fn run<P: Neighborhood<W>, W: Weight>(
    job: &JobContext,
    program: &P,
    values: &mut Array<P::Value>,
    acting: Option<&VertexSet>,
) -> Result<u64> {
    let mut views = [View::new(job, program.edges())?, View::reversed(job, program.edges())?];
    let mut saver = Saver::new::<P>(job, values.cache_bytes())?;
    let restore = |reader: &mut Reader<'_>| {
        reader.take().and_then(|place: [u64; 2]| reader.take_values(values).map(|()| place))
    };
    let [done_rounds, priority] =
        saver.as_ref().map(|saver| saver.restore(restore)).transpose()?.flatten().unwrap_or([0; 2]);
    let (whole, lists, mut copy) = (&job.engine().whole, std::cell::OnceCell::new(), None);
    let (values, ghosts) = if job.is_alone() {
        (values, None)
    } else {
        let (ghosts, found) = Ghosts::find::<W>(job, views[0], values)?;
        views[1] = found.map_or(views[1], |found| View::of(lists.get_or_init(|| found)));
        (copy.insert(Array::filled_for(job, whole, bytemuck::Zeroable::zeroed())?), Some(ghosts))
    };
    let flags = Frontier::flags_beside(job, values)?;
    let plan = MemoryPlan::new::<_, W>(job, values, &flags, views[0])?;
    if job.explained(plan.step(job, values, views[1]))? {
        return Ok(0);
    }
    let own = ghosts.as_ref().map_or(&*values, |ghosts| ghosts.own);
    let turns = P::BY_PRIORITY.then(|| Agenda::write(job, program, own)).transpose()?;
    let mut agenda = turns.as_ref().map(|turns| Agenda::open(job.runtime(), turns)).transpose()?;
    let far_len = if P::BY_PRIORITY { plan.frontier_len } else { 0 };
    let mut frontier =
        Frontier::new(job, (flags, values.spilled_bytes() > 0), plan.frontier_len, far_len)?;
    frontier.flags.allow(&mut frontier.cache, plan.flags_cache_bytes)?;
    if let Some(acting) = acting {
        acting.for_each_block(|some| some.iter().try_for_each(|&it| frontier.wake(it, 0)))?;
    }

    let mut run = Run::new(job, program, values, views, plan, &frontier.flags)?;
    ghosts.map_or(Ok(()), |ghosts| run.take_in(ghosts))?;
    // Running every vertex whose turn has come changes nothing, so a checkpoint needs no frontier.
    frontier.set_priority(priority);
    agenda.as_mut().map_or(Ok(()), |agenda| agenda.admit_up_to(&mut frontier, priority))?;
    let (everyone, max_rounds) = match acting {
        Some(_) => (false, 1),
        None => (!P::BY_PRIORITY, program.max_rounds()),
    };
    let rounds =
        run.rounds(&mut frontier, agenda, everyone, done_rounds..max_rounds, &mut saver)?;
    if !run.save_if_due(&mut saver, true, [rounds, frontier.priority()])? {
        run.own_values()?;
    }
    Ok(rounds)
}

impl<'a, P: Neighborhood<W>, W: Weight> Run<'a, P, W> {
    fn new(
        job: &'a JobContext,
        program: &'a P,
        values: &'a mut Array<P::Value>,
        [pull_view, push_view]: [View<'a>; 2],
        plan: MemoryPlan,
        flags: &Array<u8>,
    ) -> Result<Self> {
        // A cluster's copy of the values is still empty, and its commits move the end.
        let shown_end = if job.is_alone() { shown_end(job, program, values)? } else { 0 };
        let runtime = job.runtime();
        let scratch_bytes = plan.workers * (plan.deliveries_bytes + plan.requests_bytes);
        let scratch = runtime.share(scratch_bytes, "sorting neighbours' values")?;
        let worker = |_| {
            Ok(Worker {
                scanner: Scanner::new(runtime, plan.reader_bytes)?,
                batch: Batch::new(runtime, plan.batch_len)?,
                caches: Caches { values: values.cache()?, flags: flags.cache()? },
                neighbors: NeighborValues(Surroundings::new(
                    runtime,
                    plan.held_len,
                    &scratch,
                    plan.requests_bytes,
                )?),
                changed: Changed::default(),
                wakes: Vec::new(),
            })
        };
        let mut workers: Vec<_> = (0..plan.workers).map(worker).collect::<Result<_>>()?;
        for (worker, extra_bytes) in
            workers.iter_mut().zip([plan.first_cache_bytes].into_iter().chain(std::iter::repeat(0)))
        {
            values.allow(&mut worker.caches.values, plan.cache_bytes + extra_bytes)?;
        }
        workers[0].scanner.pieces.allow(plan.pieces_bytes);
        let changes_bytes = plan.workers * plan.changes_bytes;
        let changes = Sort::new(runtime, plan.workers, changes_bytes, job.vertex_count())?;
        let edge_count = pull_view.table().entries();
        let context = Context {
            job,
            program,
            values,
            pull_view,
            push_view,
            edge_count,
            plan,
            scratch,
            shown_end,
            weights: PhantomData,
        };
        Ok(Self { context, workers, changes, ghosts: None })
    }

    /// Collective. Fills the copy of the values.
    fn take_in(&mut self, mut ghosts: Ghosts<'a, P::Value>) -> Result<()> {
        let Context { job, plan, .. } = &self.context;
        let spare = Sort::new(
            job.runtime(),
            plan.workers,
            plan.workers * plan.changes_bytes,
            job.vertex_count(),
        )?;
        ghosts.push_all(&mut self.changes)?;
        self.ghosts = Some((ghosts, spare));
        self.exchange()?;
        self.commit(1)?;
        self.changes.clear();
        Ok(())
    }

    fn exchange(&mut self) -> Result<()> {
        let Some((ghosts, spare)) = &mut self.ghosts else { return Ok(()) };
        ghosts.exchange(self.context.job, &mut self.changes, spare)
    }

    /// This rank's values, with every change stored.
    fn own_values(&mut self) -> Result<&Array<P::Value>> {
        let (values, cache) = (&*self.context.values, &mut self.workers[0].caches.values);
        values.flush(cache)?;
        let Some((ghosts, _)) = &mut self.ghosts else { return Ok(values) };
        ghosts.write_back(values, cache).map(|()| &*ghosts.own)
    }

    /// Returns whether it has stored every change and saved.
    fn save_if_due(
        &mut self,
        saver: &mut Option<Saver<'_>>,
        is_last: bool,
        place: [u64; 2],
    ) -> Result<bool> {
        let Some(saver) = saver else { return Ok(false) };
        if !saver.count_round(is_last)? {
            return Ok(false);
        }
        let values = self.own_values()?;
        saver
            .save(|writer| writer.put(place).and_then(|()| writer.put_values(values)))
            .map(|()| true)
    }

    fn rounds(
        &mut self,
        frontier: &mut Frontier,
        mut agenda: Option<Agenda<'_>>,
        mut everyone: bool,
        Range { start: mut rounds, end: max_rounds }: Range<u64>,
        saver: &mut Option<Saver<'_>>,
    ) -> Result<u64> {
        let (job, mut full_work) = (self.context.job, 0);
        let vertex_count = job.vertex_count() as u32;
        while rounds < max_rounds && (everyone || self.advance(frontier, agenda.as_mut())?) {
            job.runtime().progress("rounds", rounds, None)?;
            let changed = match everyone {
                true => self.update(&Active::Within(0..vertex_count, None))?,
                false => self.update_near(frontier)?,
            };
            let changed = Changed::of(job.engine().combine(changed.sums())?);
            job.count_round();
            rounds += u64::from(changed.vertices > 0);
            full_work = if everyone { changed.work } else { full_work };
            let least = match changed.spread > job.vertex_count() / 2 {
                true => full_work / SPILLED_FULL_PASS_SHARE,
                false => (self.context.edge_count + job.vertex_count()) / FULL_PASS_SHARE,
            };
            everyone = !P::BY_PRIORITY && changed.vertices + changed.edges > least;
            self.exchange()?;
            let workers = self.context.workers_for(changed.vertices, changed.edges);
            self.commit(workers)?;
            if !everyone && rounds < max_rounds {
                // Those that the agenda has yet to admit get their turn anyway.
                let end = agenda.as_ref().map_or(vertex_count, |agenda| agenda.admitted_end);
                self.wake(frontier, changed, end, workers)?;
            }
            self.changes.clear();
            self.workers[0].caches.values.age();
            frontier.cache.age();
            self.save_if_due(saver, false, [rounds, frontier.priority()])?;
        }
        Ok(rounds)
    }

    /// Moves on to the next priority if no vertex is near. Returns whether any is then.
    fn advance(
        &mut self,
        frontier: &mut Frontier,
        agenda: Option<&mut Agenda<'_>>,
    ) -> Result<bool> {
        agenda.map_or(Ok(()), |agenda| agenda.admit(frontier))?;
        let (context, cache) = (&self.context, &mut self.workers[0].caches.values);
        frontier.advance(|vertex| Ok(context.priority(&context.values.read(cache, vertex)?)))
    }

    fn update_near(&mut self, frontier: &mut Frontier) -> Result<Changed> {
        let changed = if let Some(list) = frontier.near_list()? {
            self.update(&Active::Listed(list))?
        } else {
            let (flags, vertices) = (&frontier.flags, 0..self.context.job.vertex_count() as u32);
            flags.flush(&mut frontier.cache)?;
            let changed = self.update(&Active::Within(vertices, Some(flags)))?;
            self.workers.iter_mut().try_for_each(|worker| flags.flush(&mut worker.caches.flags))?;
            changed
        };
        frontier.clear_near()?;
        Ok(changed)
    }
}

impl<P: Neighborhood<W>, W: Weight> Context<'_, P, W> {
    #[inline]
    pub fn priority(&self, value: &P::Value) -> u64 {
        if P::BY_PRIORITY { self.program.priority(value) } else { 0 }
    }

    /// Whether two vertices are so close that a cache serves the one with the other's value.
    #[inline(always)]
    pub fn are_near(&self, left: u32, right: u32) -> bool {
        let shift = self.job.engine().block_vertices().trailing_zeros();
        (left >> shift).abs_diff(right >> shift) < self.plan.near_blocks
    }

    /// How many workers share a step on so many vertices and edges.
    pub fn workers_for(&self, vertices: u64, edges: u64) -> usize {
        // Sharing empties the first worker's cache, which a wave of small rounds lives on.
        let least = MIN_PARALLEL_EDGES * if self.plan.near_blocks > 0 { 16 } else { 1 };
        let is_small =
            edges.saturating_add(vertices) < self.job.runtime().window_bytes(least) as u64;
        if vertices <= 1 || is_small { 1 } else { self.plan.workers }
    }

    /// A sort for one round, of about `records`, in a part of the split that each worker has.
    pub fn sort<R: Record>(
        &self,
        lanes: usize,
        part_bytes: usize,
        records: u64,
    ) -> Result<Sort<R>> {
        Sort::new(&self.scratch, lanes, self.plan.workers * part_bytes, records)
    }
}

fn shown_end<P: Neighborhood<W>, W: Weight>(
    job: &JobContext,
    program: &P,
    values: &Array<P::Value>,
) -> Result<u32> {
    let mut cache = values.cache()?;
    for vertex in (0..job.vertex_count() as u32).rev() {
        if !program.is_hidden(&values.read(&mut cache, vertex)?) {
            return Ok(vertex + 1);
        }
    }
    Ok(0)
}
