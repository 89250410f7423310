//! The edges between passes: those that may still fall as parts, and the finished ones as records.

use super::part::{Entry, Falls, Part, PartWriter};
use super::plan::ListPlan;
use super::{Fallen, Levels, is_own};
use crate::api::{Data, Min, Pair, Vertex};
use crate::context::JobContext;
use crate::data::Records;
use crate::data::spill_buffer::SpillWriter;
use crate::data::values::foreign_vertex;
use crate::ops::join::{ArcRecord, Joiner, pair, row_of};
use kwalk_buffer::Result;
use kwalk_storage::{Merge, Sort, shuffle};
use parking_lot::Mutex;
use std::ops::Range;

type LevelWriter = SpillWriter<Pair<[Vertex; 2], Min<u32>>>;
type Arcs<'a> = Merge<'a, ArcRecord<u32>>;
type Fill<'a> = &'a (dyn Fn(&mut Output<'_>, Arcs<'_>, Range<u32>) -> Result<()> + Sync);

pub(super) struct Lists<'a> {
    job: &'a JobContext,
    pub plan: ListPlan,
    /// In the order of their vertices. Each edge is in the lists of both of its ends.
    pub parts: Vec<Part>,
    /// One for each worker.
    finished: Vec<LevelWriter>,
}

/// Where one worker's entries go.
struct Output<'a> {
    job: &'a JobContext,
    floor: u32,
    parts: PartWriter<'a>,
    finished: &'a mut LevelWriter,
}

impl Output<'_> {
    #[inline]
    fn push(&mut self, vertex: u32, entry: Entry) -> Result<()> {
        match entry[1] > self.floor {
            true => self.parts.push(entry),
            false => write_level(self.job, self.finished, vertex, entry),
        }
    }
}

impl<'a> Lists<'a> {
    /// Collective. Every edge above the `floor` is yet to be checked.
    pub fn new(job: &'a JobContext, plan: ListPlan, levels: Levels, floor: u32) -> Result<Self> {
        let finished = (0..plan.workers).map(|_| level_writer(job, &plan));
        let finished = finished.collect::<Result<_>>()?;
        let mut lists = Self { job, plan, parts: Vec::new(), finished };
        let numbers = |ends: [Vertex; 2]| ends.map(|end| job.numbering().number(end));
        let sort = sort_arcs(levels, |ends, Min(level)| (numbers(ends), level))?;
        lists.write(sort, floor, &|vertex| vertex, &|output, mut arcs, _| {
            while let Some(ArcRecord { ends, value }) = arcs.next_if(|_| true)? {
                output.parts.go_to(row_of(ends))?;
                output.parts.note(Falls::ALL);
                output.push(row_of(ends), [ends as u32, least(&mut arcs, ends, value)?])?;
            }
            Ok(())
        })?;
        Ok(lists)
    }

    /// Collective. Takes in the falls of a pass. Only the parts that change are read and written.
    pub fn lower(&mut self, fallen: Fallen, floor: u32) -> Result<()> {
        let (runtime, sort) = (self.job.runtime(), sort_arcs(fallen, |ends, level| (ends, level))?);
        let old = std::mem::take(&mut self.parts).into_iter();
        let old = Vec::from_iter(old.map(|it| (it.summary.vertices.start, Mutex::new(Some(it)))));
        let count_before = |vertex: u32| old.partition_point(|part| part.0 < vertex);
        let start_of_part = |vertex: u32| old[count_before(vertex + 1) - 1].0;
        self.write(sort, floor, &start_of_part, &|output, mut arcs, vertices| {
            let own = &old[count_before(vertices.start)..count_before(vertices.end)];
            for part in own.iter().filter_map(|part| part.1.lock().take()) {
                let end = part.summary.vertices.end;
                let has_falls = arcs.peek().is_some_and(|arc| row_of(arc.ends) < end);
                if !has_falls && part.summary.least_level > floor {
                    output.parts.keep(part)?;
                    continue;
                }
                part.for_each_list(runtime, |vertex, entries| {
                    output.parts.go_to(vertex)?;
                    entries.iter().try_for_each(|&[neighbor, old]| {
                        let new = least(&mut arcs, pair(vertex, neighbor), old)?;
                        if new < old {
                            output.parts.note(Falls { least: new, greatest: old });
                        }
                        output.push(vertex, [neighbor, new])
                    })
                })?;
            }
            Ok(())
        })
    }

    /// Has workers `fill` the parts, each with the arcs of a range of vertices that `align` may start.
    fn write(
        &mut self,
        mut sort: Sort<ArcRecord<u32>>,
        floor: u32,
        align: &dyn Fn(u32) -> u32,
        fill: Fill<'_>,
    ) -> Result<()> {
        let (job, plan) = (self.job, &self.plan);
        let worker_bytes = PartWriter::memory_bytes(plan) + 4 * plan.stream_bytes();
        let workers = (job.memory().free_bytes() / worker_bytes).max(1);
        let equip =
            |finished| Ok(Output { job, floor, parts: PartWriter::new(job, plan)?, finished });
        let mut outputs: Vec<_> =
            self.finished.iter_mut().take(workers).map(equip).collect::<Result<_>>()?;
        sort.share(
            &mut outputs,
            |key| pair(align(row_of(key)), 0),
            |output, arcs, keys| {
                fill(output, arcs, keys.start.map_or(0, row_of)..keys.end.map_or(u32::MAX, row_of))
            },
        )?;
        outputs.iter_mut().try_for_each(|it| it.parts.finish().map(|it| self.parts.extend(it)))
    }

    /// Collective. Every edge, with the level that it has now.
    pub fn snapshot(&mut self) -> Result<Levels> {
        let (job, mut all) = (self.job, level_writer(self.job, &self.plan)?);
        for finished in &mut self.finished {
            let so_far = std::mem::replace(finished, level_writer(job, &self.plan)?).finish()?;
            so_far.for_each_block(job.runtime(), |rows| all.push(rows).and(finished.push(rows)))?;
        }
        for part in &self.parts {
            part.for_each_list(job.runtime(), |vertex, entries| {
                entries.iter().try_for_each(|&entry| write_level(job, &mut all, vertex, entry))
            })?;
        }
        Records::new(job, vec![all.finish()?])
    }

    /// Collective. The finished edges.
    pub fn finish(self) -> Result<Levels> {
        let finished = self.finished.into_iter().map(SpillWriter::finish);
        Records::new(self.job, finished.collect::<Result<_>>()?)
    }
}

fn level_writer(job: &JobContext, plan: &ListPlan) -> Result<LevelWriter> {
    SpillWriter::new(job.runtime(), 1, plan.offered_bytes())
}

/// Of an edge's entries in both lists and on all ranks, this writes one.
#[inline]
fn write_level(job: &JobContext, to: &mut LevelWriter, vertex: u32, entry: Entry) -> Result<()> {
    let [neighbor, level] = entry;
    if neighbor > vertex || !is_own(job, neighbor) {
        return Ok(());
    }
    to.push(&[Pair([vertex, neighbor].map(|end| job.numbering().vertex(end)), Min(level))])
}

/// The least of `level` and those of the next `arcs` with these `ends`.
#[inline(always)]
fn least(arcs: &mut Arcs<'_>, ends: u64, mut level: u32) -> Result<u32> {
    while let Some(arc) = arcs.next_if(|arc| { arc.ends } == ends)? {
        level = level.min(arc.value);
    }
    Ok(level)
}

/// Collective. Sorts the edge that each record is, both ways and on every rank. Loops are left out.
fn sort_arcs<K: Data, V: Data>(
    records: Records<K, V>,
    edge_of: impl Fn(K, V) -> ([u32; 2], u32) + Sync,
) -> Result<Sort<ArcRecord<u32>>> {
    let (job, ranks) = (&records.job, records.job.runtime().ranks());
    let joiner = Joiner::new(job.engine(), &mut job.memory(), "sorting records");
    let mut sort = joiner.sort(2 * records.len())?;
    shuffle(job.runtime(), sort.lanes(), |routers| {
        records.share(routers, |router, key, value| {
            let ([left, right], value) = edge_of(key, value);
            if u64::from(left.max(right)) >= job.vertex_count() {
                return Err(foreign_vertex());
            }
            (0..ranks).filter(|_| left != right).try_for_each(|rank| {
                router.send(|| rank, ArcRecord { ends: pair(left, right), value })?;
                router.send(|| rank, ArcRecord { ends: pair(right, left), value })
            })
        })
    })?;
    Ok(sort)
}
