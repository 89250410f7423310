//! Union-find with every parent in memory, by the Afforest method of Sutton, Ben-Nun and Barak.
//!
//! Linking the first few neighbours of each list nearly completes the largest component. Its
//! lists can then be skipped, since an edge that leaves it is also listed at its other end.
//! Where lists are so short that this would save little, every edge is linked in one pass.

use super::Links;
use super::forest::Forest;
use super::labels::{BITS_PER_VERTEX, into_labels};
use crate::api::Vertex;
use crate::context::atomic::shared;
use crate::context::schedule::run_tasks;
use crate::context::{JobContext, PlanStep};
use crate::data::values::{Array, for_each_block};
use crate::ops::condition::stretch_to_read;
use crate::ops::scan::{Decoders, Scanner, for_each_chosen, scan_together};
use kwalk_buffer::{Buffer, KIB, Result, prefetch};
use kwalk_storage::property::Scan;
use kwalk_storage::{EdgePage, EdgeRows, PageDecoder, Table};

const SAMPLED_NEIGHBORS: usize = 2;
/// With no more edges than this for each vertex, all are linked.
const MAX_UNSAMPLED_EDGES: u64 = 3;
/// What the parents must leave for reading edges, and for writing the roots out.
const MIN_WORKING_BYTES: usize = 256 * KIB;

pub(super) fn fits(job: &JobContext) -> bool {
    let free_bytes = job.memory().free_bytes();
    let spare_bytes = free_bytes.saturating_sub((free_bytes / 8).max(MIN_WORKING_BYTES));
    (32 + BITS_PER_VERTEX) * job.engine().vertex_count() / 8
        <= job.runtime().window_bytes(spare_bytes)
}

/// The member with the smallest id in the component of each vertex.
pub(super) fn labels<F: Fn(f64) -> bool + Sync>(
    job: &JobContext,
    links: &Links<'_, F>,
) -> Result<Array<Vertex>> {
    let (runtime, count) = (job.runtime(), job.engine().vertex_count());
    let mut parents = Buffer::with_capacity(runtime.budget(), count, "union-find")?;
    let mut memory = job.memory();
    let worker_count = memory.workers(MIN_WORKING_BYTES / 2);
    let reader_bytes = memory.take_readers(worker_count, 2);
    let step = memory.step("union-find", 4 * count);
    if job.explained(PlanStep { bytes_read: links.size_bytes(), ..step })? {
        return Array::filled(job, Vertex::NONE);
    }
    parents.fill_up(runtime.team(), 0)?;
    let forest = Forest(shared(&mut parents));
    let equip = |_| Scanner::new(runtime, reader_bytes);
    let mut workers: Vec<_> = (0..worker_count).map(equip).collect::<Result<_>>()?;
    for_each_vertex(job, &mut workers, |vertex| forest.plant(vertex))?;
    let store = &job.engine().store;
    let unlisted = store.edge_rows().filter(|_| !store.is_listed());
    if let Some(rows) = unlisted {
        link_rows(job, rows, &forest, (worker_count, reader_bytes / 2))?;
    }
    match links.tables.first().filter(|_| unlisted.is_none()) {
        Some(outgoing)
            if job.engine().store.facts().edges <= MAX_UNSAMPLED_EDGES * job.vertex_count() =>
        {
            link_all(job, links, outgoing, &forest, &mut workers)?;
        }
        Some(outgoing) => {
            link_samples(links, outgoing, &forest, &mut workers)?;
            for_each_vertex(job, &mut workers, |vertex| forest.flatten(vertex))?;
            link_the_rest(links, forest.commonest_root(outgoing), &forest, &mut workers)?;
        }
        None => {}
    }
    for_each_vertex(job, &mut workers, |vertex| forest.flatten(vertex))?;
    drop(workers);
    job.count_round();
    into_labels(job, parents)
}

/// Links the edges of a view straight from its rows, as one pass does not pay for making lists.
fn link_rows(
    job: &JobContext,
    rows: &EdgeRows,
    forest: &Forest<'_>,
    (workers, bytes): (usize, usize),
) -> Result<()> {
    let (runtime, count) = (job.runtime(), rows.row_count());
    let bytes = bytes.min(job.memory().part(2) / workers);
    let workers = workers.min(job.memory().workers(Scan::least_bytes(&rows.ends.each_ref())));
    let mut scans: Vec<_> = (0..workers)
        .map(|_| Scan::new(runtime, &rows.ends.each_ref(), bytes))
        .collect::<Result<_>>()?;
    let task_rows = count.div_ceil(8 * workers as u32).max(1);
    run_tasks(runtime, &mut scans, count.div_ceil(task_rows) as usize, |scan, mut claims| {
        let mut picked = Vec::new();
        claims.try_for_each(|task| {
            let start = task as u32 * task_rows;
            let mut task = start..start.saturating_add(task_rows).min(count);
            while let stretch = stretch_to_read(&[], &rows.ends, |_| None, task.clone())
                && !stretch.is_empty()
            {
                task.start = stretch.end;
                scan.for_each(stretch, |_, slices| {
                    EdgeRows::pick_edges(slices, &mut picked);
                    let edges = picked
                        .iter()
                        .map(|&row| [0, 1].map(|end| slices[end].words[row as usize] as u32));
                    edges
                        .clone()
                        .flatten()
                        .for_each(|end| prefetch(forest.0.as_ptr().wrapping_add(end as usize)));
                    if edges.clone().flatten().any(|end| end as usize >= forest.0.len()) {
                        return Err(job.engine().store.damaged_rows());
                    }
                    edges.for_each(|[source, target]| forest.join(source, target));
                    Ok(())
                })?;
            }
            Ok(())
        })
    })
}

fn for_each_vertex(
    job: &JobContext,
    workers: &mut [Scanner],
    visit: impl Fn(u32) + Sync,
) -> Result<()> {
    for_each_block(job.engine(), job.own_vertices(), workers, |_, block| {
        block.vertices.clone().for_each(&visit);
        Ok(())
    })
}

fn link_all<F: Fn(f64) -> bool + Sync>(
    job: &JobContext,
    links: &Links<'_, F>,
    table: &Table,
    forest: &Forest<'_>,
    workers: &mut [Scanner],
) -> Result<()> {
    let is_directed = job.is_directed();
    // An undirected edge is taken from its later end.
    let chosen = |source: u32, target: u32, weight| {
        prefetch(forest.0.as_ptr().wrapping_add(target as usize));
        (is_directed | (target < source)) & links.accepts(weight)
    };
    scan(
        table,
        workers,
        |_| true,
        |page, decoders| {
            decoders.flat.scan(page, page.vertices(), links.accept.is_some(), &mut |run| {
                for_each_chosen(&run, chosen, |source, target| {
                    forest.link(page, source, target);
                    Ok(())
                })
            })
        },
    )
}

fn link_samples<F: Fn(f64) -> bool + Sync>(
    links: &Links<'_, F>,
    table: &Table,
    forest: &Forest<'_>,
    workers: &mut [Scanner],
) -> Result<()> {
    let index = table.index();
    let starts_a_list = |page: usize| page == 0 || index[page - 1].last_row < index[page].last_row;
    scan(table, workers, starts_a_list, |page, decoders| {
        let mut decoder = PageDecoder::new(&mut decoders.list, links.accept.is_some());
        for vertex in page.vertices() {
            let Some(segment) = page.list(vertex).next() else { continue };
            let link = |neighbor| forest.link(page, vertex, neighbor);
            if links.accept.is_none() && !segment.is_packed() {
                segment.neighbors().take(SAMPLED_NEIGHBORS).for_each(link);
                continue;
            }
            let (neighbors, weights) = decoder.decode(&segment);
            let accepted = neighbors.iter().zip(&*weights).filter(|edge| links.accepts(*edge.1));
            accepted.map(|edge| *edge.0).take(SAMPLED_NEIGHBORS).for_each(link);
        }
        Ok(())
    })
}

fn link_the_rest<F: Fn(f64) -> bool + Sync>(
    links: &Links<'_, F>,
    giant: u32,
    forest: &Forest<'_>,
    workers: &mut [Scanner],
) -> Result<()> {
    let is_outside = |vertex: &u32| forest.parent(*vertex) != giant;
    links.tables.iter().try_for_each(|table| {
        let wanted = |page: usize| table.index()[page].rows().any(|vertex| is_outside(&vertex));
        scan(table, workers, wanted, |page, decoders| {
            let mut decoder = PageDecoder::new(&mut decoders.list, links.accept.is_some());
            for vertex in page.vertices().filter(is_outside) {
                for segment in page.list(vertex) {
                    let (neighbors, weights) = decoder.decode(&segment);
                    let accepted =
                        neighbors.iter().zip(&*weights).filter(|edge| links.accepts(*edge.1));
                    accepted.for_each(|(&neighbor, _)| forest.link(page, vertex, neighbor));
                }
            }
            Ok(())
        })
    })
}

fn scan(
    table: &Table,
    workers: &mut [Scanner],
    wanted: impl Fn(usize) -> bool + Sync,
    visit: impl Fn(&EdgePage<'_>, &mut Decoders) -> Result<()> + Sync,
) -> Result<()> {
    let workers = workers.iter_mut().map(|scanner| (scanner, ()));
    scan_together(workers, table, 0..table.index().len(), wanted, |(), page, decoders| {
        visit(page, decoders)
    })
}
