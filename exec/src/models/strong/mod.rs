//! Strong components within windows of vertices. Each is a part of one of the whole graph's.
//!
//! A window is a range of vertices whose lists fit in a worker's memory. The hubs that those lead to
//! are in it too, as cycles often pass through them. Edges that leave a window are ignored.

mod tarjan;

use crate::api::{Edges, Min};
use crate::context::schedule::run_tasks;
use crate::context::{JobContext, PlanStep};
use crate::data::values::Array;
use crate::ops::checkpoint::Saver;
use crate::ops::edges::View;
use crate::ops::gather::{Gather, gather_into};
use crate::ops::scan::Scanner;
use kwalk_buffer::{Buffer, PAGE_BYTES, Result};
use kwalk_storage::{EdgeRun, PageSummary, Table};
use std::ops::Range;
use tarjan::Tarjan;

const PURPOSE: &str = "a window of lists";
const VERTEX_BYTES: usize = 4 + Tarjan::VERTEX_BYTES;

/// Collective. For each vertex, the number of one in its component, and whether those are the whole components.
pub(crate) fn strong_parts(job: &JobContext) -> Result<(Array<Min<u32>>, bool)> {
    let table = View::new(job, Edges::Out)?.table();
    let mut labels = Array::filled(job, Min(u32::MAX))?;
    let mut saver = Saver::new::<Tarjan>(job, labels.cache_bytes())?;
    if let Some(saver) = &saver
        && saver.restore(|reader| reader.take_values(&mut labels))?.is_some()
    {
        return Ok((labels, false));
    }
    let plan = MemoryPlan::new(job, table, &labels)?;
    let is_whole = plan.windows.len() <= 1 && table.entries() <= plan.arcs as u64;
    if job.explained(plan.step.clone())? {
        return Ok((labels, is_whole));
    }
    let runtime = job.runtime();
    let own = Vec::from_iter(plan.windows.iter().skip(runtime.rank()).step_by(runtime.ranks()));
    let equip = |_| Window::new(job, &plan);
    let mut windows: Vec<_> = (0..plan.workers).map(equip).collect::<Result<_>>()?;
    gather_into(job, &mut labels, (plan.workers, plan.gather_bytes), |outlets| {
        let mut workers = Vec::from_iter(windows.iter_mut().zip(outlets));
        run_tasks(runtime, &mut workers, own.len(), |(window, outlet), mut claims| {
            claims.try_for_each(|task| {
                runtime.progress("searching windows", task as u64, Some(own.len() as u64))?;
                let (vertices, len) = (own[task].clone(), own[task].len() as u32);
                window.load(table, vertices.clone(), plan.hubs.min(vertices.start))?;
                let number = |place: u32| place.checked_sub(len).unwrap_or(vertices.start + place);
                window.tarjan.search(runtime, (&window.bounds, &window.arcs), len, |members| {
                    let least = members.iter().fold(u32::MAX, |least, &it| least.min(number(it)));
                    members.iter().try_for_each(|&member| outlet.send(number(member), Min(least)))
                })
            })
        })
    })?;
    job.count_round();
    // Another budget would give other parts, on which the checkpoints of later work would be wrong.
    if let Some(saver) = saver.as_mut().filter(|_| !is_whole) {
        saver.save(|writer| writer.put_values(&labels))?;
    }
    Ok((labels, is_whole))
}

struct MemoryPlan {
    workers: usize,
    gather_bytes: usize,
    reader_bytes: usize,
    windows: Vec<Range<u32>>,
    /// How many of the first vertices may be in any window.
    hubs: u32,
    /// The most in a window.
    vertices: usize,
    arcs: usize,
    step: PlanStep,
}

impl MemoryPlan {
    /// Collective. All ranks get the same windows.
    fn new(job: &JobContext, table: &Table, labels: &Array<Min<u32>>) -> Result<Self> {
        let (mut memory, count) = (job.memory(), job.engine().vertex_count());
        let fixed_bytes = Scanner::FIXED_BYTES + Gather::<Min<u32>>::MIN_SPILL_BYTES;
        let workers = memory.workers(2 * (fixed_bytes + PAGE_BYTES));
        memory.take_each("buffers", workers, fixed_bytes);
        let reader_bytes = memory.take_readers(workers, 32);
        let spills = labels.spilled_bytes() > 0 || !job.is_alone();
        let bins_bytes = Gather::<Min<u32>>::bins_bytes(workers, count);
        let gather_bytes = bins_bytes + memory.part(if spills { 8 } else { 64 });
        memory.take("gathering updates", gather_bytes);

        let room_bytes = memory.window_len(memory.left_bytes() / 8 * 7, 1).min(u32::MAX as usize);
        let is_whole = count * VERTEX_BYTES + 4 * table.entries() as usize <= room_bytes;
        let own = [u64::from(is_whole), (room_bytes / workers) as u64].map(Min);
        let [Min(is_whole), Min(each_bytes)] = job.engine().combine(own)?;
        let (workers, each_bytes) = (if is_whole == 1 { 1 } else { workers }, each_bytes as usize);
        let (mut vertices, mut arcs, mut hubs) = (count, table.entries() as usize, 0);
        let mut windows = Vec::from_iter((count > 0).then_some(0..count as u32));
        if is_whole == 0 {
            let share = each_bytes as f64 / (count * VERTEX_BYTES + 4 * arcs) as f64;
            [vertices, arcs] = [vertices, arcs].map(|all| ((all as f64 * share) as usize).max(1));
            // Each window reads the hubs' lists, which thus at most triples the reading.
            hubs = end_after(table, 0, 2 * arcs).min(job.engine().store.facts().locality.hubs);
            hubs = hubs.min((vertices / 4) as u32);
            let (most_len, mut start) = (vertices - hubs as usize, 0);
            windows.clear();
            while (start as usize) < count {
                let end = end_after(table, start, arcs / 8 * 7) as usize;
                let end = end.clamp(start as usize + 1, count.min(start as usize + most_len));
                windows.push(std::mem::replace(&mut start, end as u32)..end as u32);
            }
        }
        memory.take_each(PURPOSE, workers, vertices * VERTEX_BYTES + 4 * arcs);
        let step = PlanStep {
            windows: windows.len() as u64,
            bytes_read: table.pages().size_bytes() / job.runtime().ranks() as u64,
            bytes_written: labels.spilled_bytes(),
            ..memory.step("find cycles within windows", labels.resident_bytes())
        };
        Ok(Self { workers, gather_bytes, reader_bytes, windows, hubs, vertices, arcs, step })
    }
}

/// Where the lists from `start` on pass about so many `arcs`.
fn end_after(table: &Table, start: u32, arcs: usize) -> u32 {
    let (pages, mut total) = (&table.index()[table.pages_of(start..u32::MAX)], 0);
    let last = pages.iter().find(|page| {
        total += page.entries as usize;
        total > arcs
    });
    let end = |page: &PageSummary| match page.first_row > start {
        true => page.first_row,
        false => page.rows().end,
    };
    last.map_or(u32::MAX, end)
}

/// The lists of a range of vertices, and after them those of hubs, with each vertex as its place here.
#[repr(align(128))]
struct Window {
    scanner: Scanner,
    /// Where each list starts, and last where they end.
    bounds: Buffer<u32>,
    arcs: Buffer<u32>,
    tarjan: Tarjan,
}

impl Window {
    fn new(job: &JobContext, plan: &MemoryPlan) -> Result<Self> {
        let budget = job.runtime().budget();
        Ok(Self {
            scanner: Scanner::new(job.runtime(), plan.reader_bytes)?,
            bounds: Buffer::with_capacity(budget, plan.vertices + 1, PURPOSE)?,
            arcs: Buffer::with_capacity(budget, plan.arcs, PURPOSE)?,
            tarjan: Tarjan::new(budget, plan.vertices)?,
        })
    }

    /// Leaves out the arcs for which there is no room, which only makes the parts smaller.
    fn load(&mut self, table: &Table, vertices: Range<u32>, hubs: u32) -> Result<()> {
        let (Self { scanner, bounds, arcs, .. }, len) = (self, vertices.len() as u32);
        bounds.clear();
        bounds.resize((len + hubs) as usize + 1, 0);
        arcs.clear();
        let place = |vertex: u32| match vertex < hubs {
            true => len + vertex,
            false if vertex.wrapping_sub(vertices.start) < len => vertex - vertices.start,
            false => u32::MAX,
        };
        // Notes where each list ends. If it `skips`, only the lists whose end is marked are wanted.
        let add = |run: EdgeRun<'_>, ends: &mut [u32], arcs: &mut Buffer<u32>, skips: bool| {
            let (mut filled, count) = (arcs.len(), run.targets.len().min(arcs.room()));
            arcs.resize(filled + count, 0);
            let room = &mut **arcs;
            for (&source, &target) in run.sources.iter().zip(&run.targets[..count]) {
                let end = &mut ends[place(source) as usize];
                if !skips || *end > 0 {
                    room[filled] = place(target);
                    filled += usize::from(place(target) != u32::MAX);
                    *end = filled as u32;
                }
            }
            arcs.truncate(filled);
            Ok(())
        };
        let ends = &mut bounds[1..];
        scanner.edges(table, vertices.clone(), false, &mut |run| add(run, ends, arcs, false))?;
        if hubs > 0 {
            arcs.iter().filter(|&&it| it >= len).for_each(|&hub| ends[hub as usize] = 1);
            scanner.edges(table, 0..hubs, false, &mut |run| add(run, ends, arcs, true))?;
        }
        ends.iter_mut().fold(0, |last, end| {
            *end = last.max(*end);
            *end
        });
        Ok(())
    }
}
