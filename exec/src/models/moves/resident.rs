//! A sweep with every vertex's label and every group's mass in memory. The lists stream past them.

use super::Sweep;
use super::choice::{Batch, Choice};
use super::tally::{PURPOSE, Tally};
use crate::api::{FloatSum, Moves, Reduce};
use crate::context::PlanStep;
use crate::context::schedule::{Shards, cut_by_pages, run_tasks};
use crate::data::source::Reader;
use crate::data::values::{Array, ValueReader, for_each_block, foreign_vertex};
use crate::data::{IdOrder, Source, Values};
use crate::ops::edges::View;
use crate::ops::scan::{Lists, Scanner};
use kwalk_buffer::{Access, Buffer, KIB, PAGE_BYTES, Result, prefetch};
use kwalk_storage::{Keyed, Lane, Sort};
use std::ops::Range;

const GROUPS: &str = "groups of vertices";
const TASKS_PER_WORKER: usize = 16;
/// Longer lists are read once more, on their own.
const MAX_HELD_LEN: usize = 256 * KIB;
/// So many neighbours' labels are fetched before the first is used.
const FETCHED_AHEAD: usize = 256;
/// Beside a turn: the group whose label is this index is being joined.
const JOINED: u8 = 128;

/// A vertex, with its new label and its mass.
type Move = Keyed<[u32; 2]>;

pub(super) struct MemoryPlan {
    workers: usize,
    sort_bytes: usize,
    /// This and the next two are for each worker.
    reader_bytes: usize,
    acting_len: usize,
    held_len: usize,
    step: PlanStep,
}

impl MemoryPlan {
    /// Returns nothing if this form does not fit beside the `given` labels or bounds.
    pub fn choose<P: Moves>(sweep: &Sweep<'_, P>, given: &Values<u32>) -> Result<Option<Self>> {
        let job = sweep.job;
        sweep.owns.check_owner(job)?;
        let table = View::new(job, sweep.program.edges())?.table();
        let (mut memory, count) = (job.memory(), job.engine().vertex_count());
        let groups_bytes = memory.take(GROUPS, count * if sweep.bounds.is_some() { 9 } else { 5 });
        let fixed_bytes = Scanner::FIXED_BYTES + sweep.owns.reader_bytes();
        let least_bytes = fixed_bytes
            + 8 * job.engine().block_vertices()
            + 2 * PAGE_BYTES
            + Sort::<Move>::MIN_LANE_BYTES;
        if !job.is_alone()
            || given.own().spilled_bytes() > 0
            || memory.window_len(groups_bytes, 1) < groups_bytes
            || memory.left_bytes() < 2 * least_bytes
        {
            return Ok(None);
        }
        let workers = memory.workers(least_bytes);
        let each_bytes = memory.left_bytes() / workers - least_bytes;
        let len = |bytes, entry_bytes| memory.window_len(bytes, entry_bytes).clamp(1, count + 1);
        let acting_len = len(each_bytes / 16, 4).min(64 * KIB);
        let entry_bytes = Tally::BYTES_PER_LABEL + 12;
        let held_len = 1 << len(each_bytes / 4, entry_bytes).min(MAX_HELD_LEN).ilog2();
        memory.take_each("buffers", workers, fixed_bytes + 4 * acting_len);
        memory.take_each(PURPOSE, workers, held_len * entry_bytes);
        let reader_bytes = kwalk_buffer::PageReader::memory_bytes(each_bytes / 4);
        memory.take_each("read-ahead", workers, reader_bytes);
        let lane_bytes = (each_bytes / 4).min(count * size_of::<Move>() / 2);
        let sort_bytes =
            memory.take("sorting", workers * (Sort::<Move>::MIN_LANE_BYTES + lane_bytes));
        let unpooled_bytes = table.pages().size_bytes().saturating_sub(memory.left_bytes() as u64);
        let step = PlanStep {
            bytes_read: Batch::all(0).count() as u64
                * (unpooled_bytes + sweep.owns.own().spilled_bytes()),
            ..memory.step("move vertices between groups", given.own().resident_bytes())
        };
        Ok(Some(Self { workers, sort_bytes, reader_bytes, acting_len, held_len, step }))
    }
}

struct Groups<'a> {
    labels: &'a mut [u32],
    /// Empty unless groups are refined.
    bounds: &'a [u32],
    /// By label.
    masses: Buffer<u32>,
    turns: Buffer<u8>,
}

/// Returns the sum of the gains. To refine groups, it first gives `labels` the vertices' positions.
pub(super) fn sweep<P: Moves>(
    sweep: &Sweep<'_, P>,
    plan: &MemoryPlan,
    labels: &mut Array<u32>,
) -> Result<f64> {
    let (job, runtime) = (sweep.job, sweep.job.runtime());
    if job.explained(plan.step.clone())? {
        return Ok(0.0);
    }
    let (view, count) = (View::new(job, sweep.program.edges())?, job.vertex_count());
    let mut groups = Groups::new(sweep, labels.head_mut())?;
    let equip = |_| Worker::new(sweep, plan);
    let mut workers: Vec<_> = (0..plan.workers).map(equip).collect::<Result<_>>()?;
    let mut moves = Sort::new(runtime, plan.workers, plan.sort_bytes, count)?;
    let tasks = cut_by_pages(view.table(), 0..count as u32, TASKS_PER_WORKER * plan.workers);
    for batch in Batch::all(sweep.seed) {
        let round = Round { program: sweep.program, view, groups: &groups, batch };
        let mut equipped = Vec::from_iter(workers.iter_mut().zip(moves.lanes()));
        run_tasks(runtime, &mut equipped, tasks.len(), |(worker, lane), mut claims| {
            claims.try_for_each(|task| {
                let done = usize::from(batch.turn) * tasks.len() + task;
                let all = Batch::all(0).count() * tasks.len();
                runtime.progress("moving vertices", done as u64, Some(all as u64))?;
                worker.run(&round, tasks[task].clone(), lane)
            })
        })?;
        groups.apply(batch, &mut moves)?;
        job.count_round();
    }
    Ok(workers.iter().fold(FloatSum::IDENTITY, |sum, it| sum.reduce(it.chooser.gain)).get())
}

impl<'a> Groups<'a> {
    fn new<P: Moves>(sweep: &Sweep<'a, P>, labels: &'a mut [u32]) -> Result<Self> {
        let (job, first) = (sweep.job, Batch::first(sweep.seed));
        let (budget, block_len) = (job.runtime().budget(), job.engine().block_vertices());
        let mut turns = Buffer::zeroed(budget, labels.len(), GROUPS)?;
        let mut readers = job.equip_workers(|| IdOrder.open(job))?;
        let blocks = (Shards::even(&mut turns, block_len), Shards::even(labels, block_len));
        for_each_block(job.engine(), job.own_vertices(), &mut readers, |reader, block| {
            let (mut turns, mut labels) = (blocks.0.lock(block.index), blocks.1.lock(block.index));
            for ((turn, label), position) in
                turns.iter_mut().zip(&mut **labels).zip(reader.read(block)?)
            {
                *turn = first.turn_of(position as u32);
                *label = if sweep.bounds.is_some() { position as u32 } else { *label };
            }
            Ok(())
        })?;
        drop((blocks, readers));

        let mut masses = Buffer::<u32>::zeroed(budget, labels.len(), GROUPS)?;
        let mut owns = sweep.owns.reader()?;
        for (vertex, &label) in (0..).zip(&*labels) {
            let mass = masses.get_mut(label as usize).ok_or_else(foreign_vertex)?;
            *mass = mass.wrapping_add(sweep.program.mass(owns.read(vertex)?));
        }
        Ok(Self { labels, bounds: sweep.bounds.map_or(&[], Values::resident), masses, turns })
    }

    fn apply(&mut self, batch: Batch, moves: &mut Sort<Move>) -> Result<()> {
        moves.finish(1)?;
        if !self.bounds.is_empty() {
            // A vertex that is being joined stays, or its part would fall apart.
            moves.merge(None, None)?.try_for_each(|Keyed { value: [label, _], .. }| {
                if batch.turn_of(label) == batch.turn {
                    self.turns[label as usize] |= JOINED;
                }
                Ok(())
            })?;
        }
        moves.merge(None, None)?.try_for_each(|Keyed { key, value: [new, mass] }| {
            let old = self.labels[key as usize] as usize;
            if self.bounds.is_empty() || self.turns[old] & JOINED == 0 {
                self.labels[key as usize] = new;
                self.masses[old] = self.masses[old].wrapping_sub(mass);
                self.masses[new as usize] = self.masses[new as usize].wrapping_add(mass);
            }
            Ok(())
        })?;
        moves.clear();
        Ok(())
    }
}

/// What the workers share during one batch.
struct Round<'a, P> {
    program: &'a P,
    view: View<'a>,
    groups: &'a Groups<'a>,
    batch: Batch,
}

#[repr(align(128))]
struct Worker<'a, P: Moves> {
    scanner: Scanner,
    is_weighted: bool,
    acting: Buffer<u32>,
    chooser: Chooser<'a, P>,
}

/// Holds some lists while their neighbours' labels are fetched, and then lets their vertices choose.
struct Chooser<'a, P: Moves> {
    owns: ValueReader<'a, P::Own>,
    /// Each vertex, with the start of its list.
    lists: Vec<(u32, usize)>,
    neighbors: Buffer<u32>,
    links: Buffer<u64>,
    tally: Tally,
    gain: FloatSum,
}

impl<'a, P: Moves> Worker<'a, P> {
    fn new(sweep: &Sweep<'a, P>, plan: &MemoryPlan) -> Result<Self> {
        let (runtime, budget) = (sweep.job.runtime(), sweep.job.runtime().budget());
        Ok(Self {
            scanner: Scanner::new(runtime, plan.reader_bytes)?,
            is_weighted: sweep.job.is_weighted(),
            acting: Buffer::with_capacity(budget, plan.acting_len, "buffers")?,
            chooser: Chooser {
                owns: sweep.owns.reader()?,
                lists: Vec::new(),
                neighbors: Buffer::with_capacity(budget, plan.held_len, PURPOSE)?,
                links: Buffer::filled(budget, plan.held_len, sweep.program.link(1.0), PURPOSE)?,
                tally: Tally::new(budget, plan.held_len)?,
                gain: FloatSum::IDENTITY,
            },
        })
    }

    fn run(
        &mut self,
        round: &Round<'_, P>,
        mut vertices: Range<u32>,
        moves: &mut Lane<Move>,
    ) -> Result<()> {
        let Self { scanner, is_weighted, acting, chooser } = self;
        let Round { program, view, groups, batch } = *round;
        let wanted = Lists { view, neighbors: 0..u32::MAX, access: Access::Scan };
        while !vertices.is_empty() {
            acting.resize(acting.capacity(), 0);
            let mut len = 0;
            while len < acting.len()
                && let Some(vertex) = vertices.next()
            {
                acting[len] = vertex;
                len += usize::from(groups.turns[vertex as usize] & !JOINED == batch.turn);
            }
            // Their lists do not fit. There is at most one for each `held_len` edges.
            let mut hubs = Vec::new();
            scanner.weighted_lists(
                &wanted,
                &acting[..len],
                *is_weighted,
                |index, others, weights| {
                    let vertex = acting[index];
                    if others.is_empty() || hubs.last() == Some(&vertex) {
                        return Ok(());
                    }
                    if chooser.lists.last().is_none_or(|last| last.0 != vertex) {
                        if chooser.neighbors.len() >= FETCHED_AHEAD.min(chooser.links.len() / 2) {
                            chooser.choose_all(round, moves)?;
                        }
                        chooser.lists.push((vertex, chooser.neighbors.len()));
                    }
                    if others.len() > chooser.neighbors.room() {
                        chooser.neighbors.truncate(chooser.lists.pop().map_or(0, |list| list.1));
                        hubs.push(vertex);
                        return Ok(());
                    }
                    if *is_weighted {
                        let links = chooser.links[chooser.neighbors.len()..].iter_mut();
                        links.zip(weights).for_each(|(link, &weight)| *link = program.link(weight));
                    }
                    for &other in others {
                        prefetch(groups.labels.as_ptr().wrapping_add(other as usize));
                        chooser.neighbors.push(other);
                    }
                    Ok(())
                },
            )?;
            chooser.choose_all(round, moves)?;
            for hub in hubs {
                chooser.choose_for_hub(round, hub, (scanner, *is_weighted), moves)?;
            }
        }
        Ok(())
    }
}

impl<P: Moves> Chooser<'_, P> {
    #[inline(never)]
    fn choose_all(&mut self, round: &Round<'_, P>, moves: &mut Lane<Move>) -> Result<()> {
        let Groups { labels, bounds, masses, .. } = round.groups;
        let (labels, masses) = (&**labels, &**masses);
        if bounds.is_empty() {
            for neighbor in self.neighbors.iter_mut() {
                *neighbor = labels[*neighbor as usize];
                prefetch(masses.as_ptr().wrapping_add(*neighbor as usize));
            }
        }
        for index in 0..self.lists.len() {
            let (vertex, start) = self.lists[index];
            let end = self.lists.get(index + 1).map_or(self.neighbors.len(), |next| next.1);
            let Some((mut choice, mass)) = self.begin(round, vertex)? else { continue };
            let links = self.neighbors[start..end]
                .iter()
                .copied()
                .zip(self.links[start..end].iter().copied());
            match bounds.is_empty() {
                true => self.tally.add(end - start, links),
                false => self.tally.add(end - start, round.groups.labelled(vertex, links)),
            };
            self.tally.drain(|label, links| choice.offer(label, links, masses[label as usize]));
            self.finish(vertex, (choice, mass), moves)?;
        }
        self.lists.clear();
        self.neighbors.clear();
        Ok(())
    }

    /// Reads the list once for each range of labels that fits.
    #[cold]
    fn choose_for_hub(
        &mut self,
        round: &Round<'_, P>,
        hub: u32,
        (scanner, is_weighted): (&mut Scanner, bool),
        moves: &mut Lane<Move>,
    ) -> Result<()> {
        let Round { program, view, groups, .. } = *round;
        let Some((mut choice, mass)) = self.begin(round, hub)? else { return Ok(()) };
        let wanted = Lists { view, neighbors: 0..u32::MAX, access: Access::Lookup };
        let (mut start, mut width, count) = (0, groups.labels.len(), groups.labels.len());
        while start < count {
            let mut fits = true;
            scanner.weighted_lists(&wanted, &[hub], is_weighted, |_, others, weights| {
                let link = |&weight| program.link(if is_weighted { weight } else { 1.0 });
                let links =
                    groups.labelled(hub, others.iter().copied().zip(weights.iter().map(link)));
                let within = links.filter(|it| (start..start + width).contains(&(it.0 as usize)));
                fits = fits && self.tally.add(count, within);
                Ok(())
            })?;
            self.tally.drain(|label, links| {
                if fits {
                    choice.offer(label, links, groups.masses[label as usize]);
                }
            });
            (start, width) = if fits { (start + width, width) } else { (start, width.div_ceil(2)) };
        }
        self.finish(hub, (choice, mass), moves)
    }

    /// A vertex's choice and its mass, if it may move. While groups are refined, it must be alone.
    #[inline(always)]
    fn begin<'r>(
        &mut self,
        round: &Round<'r, P>,
        vertex: u32,
    ) -> Result<Option<(Choice<'r, P>, u32)>> {
        let Round { program, groups, batch, .. } = *round;
        let (own, label) = (self.owns.read(vertex)?, groups.labels[vertex as usize]);
        let (mass, group_mass) = (program.mass(own), groups.masses[label as usize]);
        let may_move = groups.bounds.is_empty() || mass == group_mass;
        Ok(may_move.then(|| (Choice::new(program, batch, own, label, group_mass), mass)))
    }

    #[inline(always)]
    fn finish(
        &mut self,
        vertex: u32,
        (choice, mass): (Choice<'_, P>, u32),
        moves: &mut Lane<Move>,
    ) -> Result<()> {
        let Some((label, gain)) = choice.finish() else { return Ok(()) };
        self.gain = self.gain.reduce(FloatSum::new(gain.into()));
        moves.push(Keyed { key: vertex, value: [label, mass] })
    }
}

impl Groups<'_> {
    /// The `links` to the neighbours that are within the bounds of `vertex`, as links to their labels.
    #[inline(always)]
    fn labelled(
        &self,
        vertex: u32,
        links: impl Iterator<Item = (u32, u64)>,
    ) -> impl Iterator<Item = (u32, u64)> {
        let bound = self.bounds.get(vertex as usize);
        let within = links.filter(move |link| self.bounds.get(link.0 as usize) == bound);
        within.map(|(neighbor, link)| (self.labels[neighbor as usize], link))
    }
}
