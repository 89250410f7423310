//! Finds an order that keeps neighbours together, for a sparse graph whose ids do not.
//!
//! The graph is [contracted](contract) level by level, into clusters that about triple each time.
//! The vertices are then numbered from the top level down, so that each cluster of each level is one
//! range. Every step is a sort, so the order is the same in any budget.

mod contract;

use crate::delta::{pack, unpack};
use crate::{Keyed, Sort, Store, VertexOrder};
use contract::{Border, Level, contract, first_level};
use kwalk_buffer::{KIB, MIB, Result, Runtime, Spool, SpoolReader};

/// The values of fewer vertices stay in the processor's cache in any order.
const MIN_VERTICES: usize = 256 * KIB;
/// The ids' order is judged by the share of the arcs that leave a window of so many vertices.
const WINDOW_LEN: usize = 4 * KIB;
/// Under this share it is good enough.
const GOOD_SHARE: f64 = 0.125;
/// The arcs between clusters must come down to this part of that share.
const LEAST_GAIN: f64 = 0.6;
/// A level that keeps more of them than this is the last: the rest lead anywhere.
const STALLED_SHARE: f64 = 0.9;
/// With more edges for each vertex, too few of them lie within small clusters.
const MAX_EDGES_PER_VERTEX: u64 = 8;
/// Far more than the longest path takes.
const MAX_LEVELS: usize = 48;
/// A larger sort is no faster.
const MAX_LANE_BYTES: usize = 256 * MIB;

/// The numbers from zero up to `count`, each under the vertex or cluster that gets it.
pub(super) struct NewNumbers {
    pub by_vertex: Sort<Keyed<u32>>,
    pub count: u32,
}

/// Two sorts are alive at a time, and each worker has a reader or a writer.
#[derive(Clone, Copy)]
struct Memory<'a> {
    runtime: &'a Runtime,
    workers: usize,
    sort_bytes: usize,
    stream_bytes: usize,
}

impl<'a> Memory<'a> {
    fn new(runtime: &'a Runtime) -> Self {
        let free_bytes = runtime.plannable_bytes();
        let workers = (free_bytes / MIB).clamp(1, runtime.team().size());
        let sort_bytes = (free_bytes / 3).min(workers * MAX_LANE_BYTES);
        Self { runtime, workers, sort_bytes, stream_bytes: (free_bytes / 16 / workers).min(MIB) }
    }

    fn sort<T: crate::Record>(self, records: u64) -> Result<Sort<T>> {
        Sort::new(self.runtime, self.workers, self.sort_bytes, records)
    }
}

/// Numbers the vertices that have an edge without a hub, if the store needs another order and a
/// much better one is found.
pub(super) fn find_order(runtime: &Runtime, store: &Store) -> Result<Option<NewNumbers>> {
    let facts = &store.facts;
    let share = facts.locality.plain_crossing_share(runtime.window_bytes(8 * WINDOW_LEN) / 8);
    if facts.locality.order != VertexOrder::Id
        || facts.vertices < runtime.window_bytes(MIN_VERTICES) as u64
        || facts.edges > MAX_EDGES_PER_VERTEX * facts.vertices
        || share < GOOD_SHARE
    {
        return Ok(None);
    }
    let memory = Memory::new(runtime);
    let (mut level, mut memberships) = (first_level(memory, store)?, Vec::new());
    let all_arcs = level.arcs as f64;
    while level.arcs > 0 && memberships.len() < MAX_LEVELS {
        runtime.progress("finding clusters", memberships.len() as u64, None)?;
        let arcs_before = level.arcs as f64;
        let members;
        (level, members) = contract(memory, level, memberships.len())?;
        memberships.push(members);
        if level.arcs as f64 > STALLED_SHARE * arcs_before {
            break;
        }
    }
    if level.arcs as f64 > LEAST_GAIN * share * all_arcs {
        return Ok(None);
    }
    let Level { borders, .. } = level;
    drop(borders);
    let top = NewNumbers { by_vertex: memory.sort(0)?, count: 0 };
    let number = |above, members: Vec<Spool>| number_members(memory, above, &members);
    memberships.into_iter().rev().try_fold(top, number).map(Some)
}

/// Numbers one level in the order of its clusters. A cluster that has no number `above`, as no edge
/// leaves it, comes after those that do.
fn number_members(
    memory: Memory<'_>,
    mut above: NewNumbers,
    members: &[Spool],
) -> Result<NewNumbers> {
    let runtime = memory.runtime;
    let most = members.iter().map(|spool| spool.size_bytes() / 8).sum();
    // By cluster: first its number, if it has one, and then its members.
    let mut joined = memory.sort::<Border>(most + u64::from(above.count))?;
    above.by_vertex.share(
        joined.lanes(),
        |key| key,
        |lane, mut numbers, _| {
            numbers.try_for_each(|Keyed { key, value }| lane.push(Border::heading(key, value)))
        },
    )?;
    let numbered = above.count;
    drop(above);
    let mut readers: Vec<_> = joined.lanes().iter_mut().zip(members).collect();
    runtime.team().run(&mut readers, |_, (lane, spool)| {
        let mut blocks = SpoolReader::new(runtime, spool.whole())?;
        while blocks.advance()? {
            for &[cluster, member] in bytemuck::cast_slice::<_, [u32; 2]>(blocks.block()) {
                lane.push(Border::new(cluster, member, 0))?;
            }
        }
        Ok(())
    })?;

    let (mut in_order, mut spare) =
        (Sort::<u64>::new(runtime, 1, memory.sort_bytes, most)?, numbered);
    let (lane, mut current) = (&mut in_order.lanes()[0], None);
    joined.finish(1)?;
    joined.merge(None, None)?.try_for_each(|record| {
        let cluster = record.owner();
        let Some(member) = record.other() else {
            current = Some((cluster, record.value));
            return Ok(());
        };
        let number = match current {
            Some((known, number)) if known == cluster => number,
            _ => {
                spare += 1;
                current.insert((cluster, spare - 1)).1
            }
        };
        lane.push(pack(number, member))
    })?;
    drop(joined);

    let (mut by_vertex, mut count) = (memory.sort(most)?, 0);
    in_order.finish(1)?;
    let (mut sorted, lanes) = (in_order.merge(None, None)?, by_vertex.lanes());
    for turn in 0.. {
        let records @ [_, ..] = sorted.next_batch()? else { break };
        let lane = &mut lanes[turn % memory.workers];
        for &record in records {
            lane.push(Keyed { key: unpack(record).1, value: count })?;
            count += 1;
        }
    }
    Ok(NewNumbers { by_vertex, count })
}
