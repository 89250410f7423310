//! A round of few edges, whose updates are sorted rather than gathered.
//!
//! Each *lane* pushes from a part of the acting vertices, and then assigns a range of the targets.
//! The smallest rounds have one lane, which is the calling thread.

use super::plan::{MAX_SPARSE_LANES, MemoryPlan};
use super::run::{Run, reschedule};
use crate::api::is_identity;
use crate::api::{MatrixVector, Reduce, Sum};
use crate::context::JobContext;
use crate::data::frontier::ASLEEP;
use crate::data::values::foreign_vertex;
use crate::ops::route::route;
use kwalk_buffer::{Buffer, KIB, Result};
use kwalk_storage::{Keyed, Record, radix_sort};
use std::ops::Range;

/// Fewer edges than this take less time than handing them to another worker.
const MIN_LANE_EDGES: usize = 512;
/// How many keys are sampled to give the lanes equal ranges.
const SAMPLES: usize = 32;

/// One round's updates are about as far from sorted as the last one's.
const RESTS_AFTER_FAILURE: u32 = 16;

pub(super) struct SparseUpdates<U: Reduce> {
    lanes: Vec<Lane<U>>,
    /// How many the current round uses.
    used: usize,
}

#[repr(align(128))]
struct Lane<U: Reduce> {
    /// By vertex when they are pushed, and by local number once they are delivered.
    list: Buffer<Keyed<U>>,
    /// Room to sort in, and for the updates that come from other ranks.
    spare: Buffer<Keyed<U>>,
    /// How many did not fit.
    dropped: u64,
    /// For how many rounds it does not try to sort by insertion.
    rests: u32,
}

impl<U: Reduce> SparseUpdates<U> {
    pub fn new(job: &JobContext, plan: &MemoryPlan) -> Result<Self> {
        let list = || {
            Buffer::with_capacity(
                job.runtime().budget(),
                plan.sparse_len,
                "the updates of a sparse round",
            )
        };
        let lane = |_| Ok(Lane { list: list()?, spare: list()?, dropped: 0, rests: 0 });
        Ok(Self { lanes: (0..plan.sparse_lanes).map(lane).collect::<Result<_>>()?, used: 0 })
    }

    /// A range of keys for each of `count` lanes, with about as many updates in each.
    fn ranges(&self, count: usize) -> impl Iterator<Item = Range<u32>> {
        let (lanes, mut samples, mut start) = (&self.lanes[..self.used], Vec::new(), 0);
        if count > 1 {
            let stride = lanes.iter().map(|lane| lane.list.len()).sum::<usize>() / SAMPLES + 1;
            samples.extend(
                lanes.iter().flat_map(|lane| lane.list.iter().step_by(stride).map(Record::key)),
            );
            samples.sort_unstable();
        }
        (1..=count).map(move |lane| {
            let end = samples.get(samples.len() * lane / count).copied().unwrap_or(u32::MAX);
            std::mem::replace(&mut start, end)..end
        })
    }
}

impl<U: Reduce> Lane<U> {
    fn sort(&mut self) {
        if self.rests == 0 && sort_if_close(&mut self.list) {
            return;
        }
        self.rests = self.rests.checked_sub(1).unwrap_or(RESTS_AFTER_FAILURE);
        let len = self.list.len().max(self.spare.len());
        self.spare.resize(len, Keyed { key: 0, value: U::IDENTITY });
        radix_sort(&mut self.list, &mut self.spare, &Record::prefix, &Record::key);
    }

    /// Collective. All ranks' updates together must fit in one list.
    fn deliver(&mut self, job: &JobContext) -> Result<()> {
        let Self { list, spare: incoming, .. } = self;
        incoming.clear();
        let receive = |key, value| {
            incoming.push(Keyed { key, value });
            Ok(())
        };
        route(job, 1, receive, |outboxes| {
            for_each_sum(&mut [list], |vertex, update| {
                let (rank, local) = job.partition().locate(vertex);
                outboxes[0].send(rank, local, update)
            })
        })?;
        std::mem::swap(list, incoming);
        self.sort();
        Ok(())
    }
}

/// Sorts by insertion, unless that turns out to be slow. On a mesh, neighbours have close numbers,
/// so the updates of ascending vertices are nearly in order.
fn sort_if_close<U: Reduce>(list: &mut [Keyed<U>]) -> bool {
    let (len, mut moves) = (list.len(), 0);
    for next in 1..len {
        let (update, mut place) = (list[next], next);
        while place > 0 && list[place - 1].key > update.key {
            list[place] = list[place - 1];
            place -= 1;
        }
        list[place] = update;
        moves += next - place;
        if moves > len / 4 + 8 * next {
            return false;
        }
    }
    true
}

/// Shows `visit` each key of some sorted lists with its reduced updates, in ascending order.
#[inline(always)]
fn for_each_sum<U: Reduce>(
    lists: &mut [&[Keyed<U>]],
    mut visit: impl FnMut(u32, U) -> Result<()>,
) -> Result<()> {
    let first_key = |list: &&[Keyed<U>]| list.first().map_or(u32::MAX, Record::key);
    loop {
        lists.sort_unstable_by_key(first_key);
        let [list, others @ ..] = lists else { return Ok(()) };
        // The first list has the keys below this one to itself.
        let shared = others.first().map_or(u32::MAX, first_key);
        while let Some(key) = list.first().map(Record::key) {
            let mut sum = take_sum(list, key);
            if key == shared {
                sum = others.iter_mut().fold(sum, |sum, other| sum.reduce(take_sum(other, key)));
            }
            if !is_identity(&sum) {
                visit(key, sum)?;
            }
            if key == shared || first_key(list) > shared {
                break;
            }
        }
        if lists.iter().all(|list| list.is_empty()) {
            return Ok(());
        }
    }
}

/// Takes the updates with this key off the front of `list`.
#[inline(always)]
fn take_sum<U: Reduce>(list: &mut &[Keyed<U>], key: u32) -> U {
    let mut sum = U::IDENTITY;
    while let [update, rest @ ..] = *list
        && update.key == key
    {
        (sum, *list) = (sum.reduce(update.value), rest);
    }
    sum
}

/// The part of a sorted list that has these keys.
fn within<'a, T>(list: &'a [T], keys: &Range<u32>, key_of: impl Fn(&T) -> u32) -> &'a [T] {
    let place = |key: u32| list.partition_point(|item| key_of(item) < key);
    &list[place(keys.start)..place(keys.end)]
}

impl<P: MatrixVector> Run<'_, P> {
    /// Collective. Returns false, having changed nothing, if the updates were more than expected.
    pub fn push_sparse(
        &mut self,
        updates: &mut SparseUpdates<P::Update>,
        edges: u64,
    ) -> Result<bool> {
        self.load_batch(0)?;
        let job = self.job;
        // Tests cap the windows, and should share their rounds all the same.
        let lane_edges = (job.runtime().window_bytes(MIN_LANE_EDGES * KIB) / KIB).max(1);
        let used = (edges as usize / lane_edges).clamp(1, updates.lanes.len());
        let (source, workers) = self.source();
        let flags = source.flags;
        let mut lanes = Vec::from_iter(updates.lanes[..used].iter_mut().zip(workers));
        job.runtime().team().share(&mut lanes, |index, (lane, worker)| {
            lane.list.clear();
            lane.dropped = 0;
            source.part(index, used).push_scattered(
                job.runtime(),
                worker,
                |key, value, is_wanted| {
                    let len = lane.list.len();
                    if lane.list.room() > 0 {
                        lane.list.push(Keyed { key, value });
                        lane.list.truncate(len + usize::from(is_wanted));
                        kwalk_buffer::prefetch(flags.as_ptr().wrapping_add(key as usize));
                    } else {
                        lane.dropped += u64::from(is_wanted);
                    }
                    Ok(())
                },
            )?;
            lane.sort();
            let is_foreign = |update: &Keyed<_>| u64::from(update.key) >= job.vertex_count();
            if lane.list.last().is_some_and(is_foreign) { Err(foreign_vertex()) } else { Ok(()) }
        })?;
        let count =
            Sum::<u64>(lanes.iter().map(|(lane, _)| lane.list.len() as u64 + lane.dropped).sum());
        updates.used = used;
        Ok(job.engine().combine(count)?.0 <= self.plan.sparse_len as u64)
    }

    /// Collective.
    pub fn assign_sparse(&mut self, updates: &mut SparseUpdates<P::Update>) -> Result<P::Total> {
        // Values on disk are behind one cache.
        let used = if self.is_resident() { updates.used } else { 1 };
        let Self { job, frontier: Some(frontier), workers, .. } = self else {
            return Ok(P::Total::IDENTITY);
        };
        if !job.is_alone() {
            updates.lanes[0].deliver(job)?;
        }
        let (program, partition, numbering) = (&*self.program, job.partition(), job.numbering());
        let mut states = self.states.cursor(&mut self.cache);
        frontier.renew_near(|acted, mut flags, horizon| {
            let mut ranges = Vec::from_iter(updates.ranges(used));
            let last = ranges.pop();
            let front = |keys: Range<u32>| {
                (states.split_front(keys.end), flags.split_front(keys.end), keys)
            };
            let mut parts = Vec::from_iter(ranges.into_iter().map(front));
            parts.extend(last.map(|keys| (states, flags, keys)));
            let mut lanes = Vec::from_iter(parts.into_iter().zip(workers.iter_mut()));
            job.runtime().team().share(&mut lanes, |_, ((states, flags, keys), worker)| {
                let acted = within(acted, keys, |&local| local);
                flags.expect(acted.iter().copied());
                for &local in acted {
                    *flags.get_mut(local)? = ASLEEP;
                }
                let mut lists = [&[][..]; MAX_SPARSE_LANES];
                for (list, lane) in lists.iter_mut().zip(&updates.lanes[..updates.used]) {
                    *list = within(&lane.list, keys, Record::key);
                }
                let targets = || lists.iter().copied().flatten().map(Record::key);
                states.expect(targets());
                flags.expect(targets());
                for_each_sum(&mut lists[..updates.used], |local, update| {
                    let (vertex, state) =
                        (numbering.vertex(partition.vertex(local)), states.get_mut(local)?);
                    let wants = program.assign(vertex, state, update, &mut worker.total);
                    reschedule(
                        program,
                        &mut worker.wakes,
                        horizon,
                        (local, flags.get_mut(local)?),
                        state,
                        wants,
                    );
                    Ok(())
                })
            })
        })?;
        self.collect_from_workers(used)
    }
}
