//! Divides the memory for one pass over the wedges, and chooses the range of ends that it takes.

use super::Query;
use super::accumulator::Accumulator;
use super::hubs::{Extent, HubLists};
use crate::api::{Data, Min, Reduce, Weight};
use crate::context::{JobContext, PlanStep};
use crate::data::Values;
use crate::ops::edges::View;
use crate::ops::scan::Scanner;
use kwalk_buffer::{KIB, PAGE_BYTES, Result};
use kwalk_storage::{PageSummary, Sort};
use std::ops::Range;

/// Each task reads the lists of the middles on disk once.
const TASKS_PER_WORKER: usize = 4;
const TASKS_PER_WORKER_IN_CORE: usize = 64;
/// Loading the hubs' lists does not pay for fewer roots than one in this many vertices.
const FEW_ROOTS_SHARE: u64 = 64;
/// Sorting a wedge through scratch space takes as long as passing over so many arcs.
const ARCS_PER_SORTED_WEDGE: f64 = 12.0;

pub(super) struct MemoryPlan {
    pub ends: Range<u32>,
    pub extent: Extent,
    pub workers: usize,
    pub tasks: usize,
    /// This and the rest are for each worker.
    pub reader_bytes: usize,
    pub accumulator_bytes: usize,
    /// For each of its two sorts; zero if all middles are hubs.
    pub sort_bytes: usize,
    pub batch_len: usize,
    pub step: PlanStep,
}

impl MemoryPlan {
    /// Collective. For all of `ends`, or if it `may_cut` them and that is faster, for the first ones.
    ///
    /// The last of `views` lists the second edges at their ends.
    pub fn new<V: Data, W: Weight, S: Reduce>(
        job: &JobContext,
        query: &Query<'_, V>,
        views: [View<'_>; 3],
        (mut ends, may_cut): (Range<u32>, bool),
    ) -> Result<Self> {
        let (mut memory, lane_bytes) = (job.memory(), Sort::<u64>::MIN_LANE_BYTES);
        let fixed_bytes = Scanner::FIXED_BYTES
            + query.middles.map_or(0, Values::reader_bytes)
            + query.roots.map_or(0, |roots| roots.own.reader_bytes());
        let workers = memory.workers(fixed_bytes + PAGE_BYTES + 4 * lane_bytes);
        memory.take_each("buffers", workers, fixed_bytes);
        let reader_bytes = memory.take_readers(workers, 32);
        let batch_len = memory.window_len((memory.part(64) / workers).min(KIB * KIB), 32).max(1);
        memory.take_each("buffers", workers, 32 * batch_len);

        let has_few_roots =
            query.roots.is_some_and(|roots| roots.len() < job.vertex_count() / FEW_ROOTS_SHARE);
        let held = |bytes: usize| if has_few_roots { 0 } else { job.memory().window_len(bytes, 1) };
        let vertices = job.engine().vertex_count();
        let lists_for = |pages: &[PageSummary]| {
            HubLists::<V, W>::whole(vertices, pages.iter().map(|page| page.entries as usize).sum())
        };
        let pages = &views[2].table().index()[views[2].table().pages_of(ends.clone())];
        let room_bytes =
            job.engine().combine(Min(held(memory.left_bytes() / 8 * 7) as u64))?.0 as usize;
        // How many of those pages' ends fit, with a place for each of their sums.
        let fitting = Vec::from_iter(1..=pages.len()).partition_point(|&count| {
            let end = pages.get(count).map_or(ends.end, |next| next.first_row);
            let sums_bytes =
                job.runtime().team().size() * Accumulator::<S>::bytes_for(&(ends.start..end));
            lists_for(&pages[..count]).is_some_and(|lists| lists.bytes + sums_bytes <= room_bytes)
        });
        let passes = pages.len().div_ceil(fitting.max(1));
        let hubs = HubLists::<V, W>::extent(views[1], room_bytes / 2);
        let arcs = passes as u64 * (views[0].table().entries() + views[1].table().entries());
        let pays =
            (arcs as f64) < ARCS_PER_SORTED_WEDGE * far_wedges(views[1], hubs, query.after_root);
        let cut = pages.get(fitting).map(|next| next.first_row).filter(|&cut| cut > ends.start);
        let cut = if may_cut && pays { cut.unwrap_or(ends.end) } else { ends.end };
        ends.end = job.engine().combine(Min(cut))?.0;

        let pages = &views[2].table().index()[views[2].table().pages_of(ends.clone())];
        let sums_bytes = Accumulator::<S>::bytes_for(&ends);
        let whole = lists_for(pages).filter(|lists| lists.bytes <= room_bytes);
        let spare_bytes = memory.left_bytes() - whole.map_or(0, |lists| lists.bytes);
        let fits = whole.is_some() && workers * sums_bytes <= spare_bytes;
        let offered_bytes = if fits { sums_bytes } else { memory.left_bytes() / 3 / workers };
        let accumulator_bytes =
            memory.take_each("sums of each root's ends", workers, sums_bytes.min(offered_bytes));
        let whole = whole.filter(|lists| fits || lists.bytes <= memory.left_bytes() / 8 * 7);
        let sort_bytes = whole.map_or((memory.left_bytes() / 6 / workers).max(lane_bytes), |_| 0);
        memory.take_each("sorting", 2 * workers, sort_bytes);
        let extent = whole.unwrap_or_else(|| {
            HubLists::<V, W>::extent(views[1], held(memory.left_bytes() / 8 * 7))
        });
        memory.take("the hubs' lists", extent.bytes);

        let tasks =
            workers * if extent.is_whole { TASKS_PER_WORKER_IN_CORE } else { TASKS_PER_WORKER };
        let [first_bytes, second_bytes, _] = views.map(|view| view.table().pages().size_bytes());
        let (windows, bytes_read) = match extent.is_whole {
            true => (passes as u64, passes as u64 * (first_bytes + second_bytes)),
            false => (tasks as u64, 2 * first_bytes + tasks as u64 * second_bytes),
        };
        let step = PlanStep { windows, bytes_read, ..memory.step("sum wedges", 0) };
        Ok(Self {
            ends,
            extent,
            workers,
            tasks,
            reader_bytes,
            accumulator_bytes,
            sort_bytes,
            batch_len,
            step,
        })
    }
}

/// About how many wedges have a middle past the `hubs`.
fn far_wedges(view: View<'_>, hubs: Extent, after_root: bool) -> f64 {
    let pages = view.table().index().iter().filter(|page| page.last_row >= hubs.vertices);
    let wedges: f64 =
        pages.map(|page| f64::from(page.entries).powi(2) / page.rows().len() as f64).sum();
    wedges / if after_root { 3.0 } else { 1.0 }
}
