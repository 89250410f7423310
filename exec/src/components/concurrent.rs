//! Union-find with every parent in memory, by the Afforest method of Sutton, Ben-Nun and Barak.
//!
//! Linking the first few neighbours of each list nearly completes the largest component. Its
//! lists can then be skipped, since an edge that leaves it is also listed at its other end.

use super::Links;
use crate::atomic::shared;
use crate::schedule::{Chunks, run_tasks};
use crate::values::Array;
use crate::values::for_each_block;
use crate::{Job, PlanStep};
use kwalk_buffer::{Access, Buffer, KIB, PageReader, Result};
use kwalk_storage::{EdgePage, NeighborBuffer, PageSummary, Table};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

const SAMPLED_NEIGHBORS: usize = 2;
const SAMPLED_PAGES: usize = 255;
/// What the parents must leave for reading edges, and for writing the roots out.
const MIN_WORKING_BYTES: usize = 256 * KIB;

pub(super) fn fits(job: &Job) -> bool {
    let free_bytes = job.runtime().plannable_bytes();
    let spare_bytes = free_bytes.saturating_sub((free_bytes / 8).max(MIN_WORKING_BYTES));
    4 * job.engine().vertex_count() <= job.runtime().window_bytes(spare_bytes)
}

/// The lowest number in the component of each vertex.
pub(super) fn roots<F: Fn(f64) -> bool + Sync>(
    job: &Job,
    links: &Links<'_, F>,
) -> Result<Array<u32>> {
    let (runtime, count) = (job.runtime(), job.engine().vertex_count());
    let mut parents = Buffer::with_capacity(runtime.budget(), count, "union-find")?;
    let free_bytes = runtime.plannable_bytes();
    let worker_count = (free_bytes / MIN_WORKING_BYTES).clamp(1, runtime.team().size());
    let reader_bytes = PageReader::memory_bytes(free_bytes / 2 / worker_count);
    let memory = [("parents", 4 * count), ("read-ahead", worker_count * reader_bytes)];
    if job.explained(PlanStep {
        bytes_read: links.size_bytes(),
        ..PlanStep::new("union-find", &memory)
    })? {
        return Array::filled(job, 0);
    }
    (0..count as u32).for_each(|vertex| parents.push(vertex));
    let forest = Forest(shared(&mut parents));
    let equip = |_| Ok((PageReader::new(runtime, reader_bytes)?, Box::default()));
    let mut workers: Vec<Worker> = (0..worker_count).map(equip).collect::<Result<_>>()?;
    if let Some(&outgoing) = links.tables.first() {
        link_samples(job, links, outgoing, &forest, &mut workers)?;
        for_each_block(job.engine(), job.own_vertices(), &mut workers, |_, block| {
            block.vertices.clone().for_each(|vertex| forest.flatten(vertex));
            Ok(())
        })?;
        link_the_rest(job, links, forest.commonest_root(outgoing), &forest, &mut workers)?;
    }
    drop(workers);
    job.count_round();
    forest.to_roots(job)
}

type Worker = (PageReader, Box<NeighborBuffer>);

fn link_samples<F: Fn(f64) -> bool + Sync>(
    job: &Job,
    links: &Links<'_, F>,
    table: &Table,
    forest: &Forest<'_>,
    workers: &mut [Worker],
) -> Result<()> {
    let index = table.index();
    let starts_a_list = |page: usize| page == 0 || index[page - 1].last_row < index[page].last_row;
    scan(job, table, workers, starts_a_list, |page, buffer| {
        for vertex in page.vertices() {
            let Some(segment) = page.list(vertex).next() else { continue };
            let link = |neighbor| forest.link(page, vertex, neighbor);
            match &links.accept {
                None => segment.neighbors().take(SAMPLED_NEIGHBORS).for_each(link),
                Some(accept) => (segment.neighbors().zip(buffer.decode_weights(&segment)))
                    .filter_map(|(neighbor, &weight)| accept(weight).then_some(neighbor))
                    .take(SAMPLED_NEIGHBORS)
                    .for_each(link),
            }
        }
        Ok(())
    })
}

fn link_the_rest<F: Fn(f64) -> bool + Sync>(
    job: &Job,
    links: &Links<'_, F>,
    giant: u32,
    forest: &Forest<'_>,
    workers: &mut [Worker],
) -> Result<()> {
    let is_outside = |vertex: &u32| forest.parent(*vertex) != giant;
    links.tables.iter().try_for_each(|table| {
        let wanted = |page: usize| table.index()[page].rows().any(|vertex| is_outside(&vertex));
        scan(job, table, workers, wanted, |page, buffer| {
            page.vertices().filter(is_outside).try_for_each(|vertex| {
                links.for_each(page, buffer, vertex, u32::MAX, |neighbor| {
                    forest.link(page, vertex, neighbor);
                    Ok(())
                })
            })
        })
    })
}

fn scan(
    job: &Job,
    table: &Table,
    workers: &mut [Worker],
    wanted: impl Fn(usize) -> bool + Sync,
    visit: impl Fn(&EdgePage<'_>, &mut NeighborBuffer) -> Result<()> + Sync,
) -> Result<()> {
    let (runtime, page_count) = (job.runtime(), table.index().len());
    let chunks = Chunks::new(0..page_count, workers.len());
    run_tasks(runtime, workers, chunks.tasks(), |(reader, buffer), claims| {
        let pages = claims.flat_map(|task| chunks.items_of(task)).filter(|&page| wanted(page));
        reader.stream(table.pages(), pages, Access::Scan, |page, bytes| {
            runtime.check_cancelled()?;
            EdgePage::read(table, page, bytes, |page| visit(page, buffer))
        })
    })
}

/// Trees that many workers join at once. A parent only ever moves to another ancestor, so a stale
/// one is still in the right tree, and no ordering between the workers is needed.
struct Forest<'a>(&'a [AtomicU32]);

impl Forest<'_> {
    #[inline]
    fn parent(&self, vertex: u32) -> u32 {
        self.0[vertex as usize].load(Relaxed)
    }

    /// Halves the path on the way.
    #[inline]
    fn root(&self, mut vertex: u32) -> u32 {
        loop {
            let parent = self.parent(vertex);
            let grandparent = self.parent(parent);
            if grandparent == parent {
                return parent;
            }
            self.0[vertex as usize].store(grandparent, Relaxed);
            vertex = grandparent;
        }
    }

    #[inline]
    fn link(&self, page: &EdgePage<'_>, mut left: u32, mut right: u32) {
        if right as usize >= self.0.len() {
            return page.reject();
        }
        loop {
            (left, right) = (self.root(left), self.root(right));
            let (low, high) = (left.min(right), left.max(right));
            if low == high
                || self.0[high as usize].compare_exchange(high, low, Relaxed, Relaxed).is_ok()
            {
                return;
            }
        }
    }

    #[inline]
    fn flatten(&self, vertex: u32) {
        let root = self.root(vertex);
        if root != self.parent(vertex) {
            self.0[vertex as usize].store(root, Relaxed);
        }
    }

    /// Pages are sampled, not vertices, because skipping the tree with the most edges saves the most.
    fn commonest_root(&self, table: &Table) -> u32 {
        let pages = table.index().iter().step_by(table.index().len() / SAMPLED_PAGES + 1);
        let mut roots: Vec<_> = pages.map(|page: &PageSummary| self.root(page.first_row)).collect();
        roots.sort_unstable();
        roots.chunk_by(u32::eq).max_by_key(|same| same.len()).map_or(0, |same| same[0])
    }

    fn to_roots(&self, job: &Job) -> Result<Array<u32>> {
        let mut roots = Array::filled(job, 0)?;
        let mut caches = job.equip_workers(|| roots.cache())?;
        let blocks = roots.blocks();
        for_each_block(job.engine(), job.own_vertices(), &mut caches, |cache, block| {
            blocks.change(cache, block, |roots| {
                let slots = roots.iter_mut().zip(block.vertices.clone());
                slots.for_each(|(slot, vertex)| *slot = self.root(vertex));
            })
        })?;
        caches.iter_mut().try_for_each(|cache| roots.flush(cache))?;
        Ok(roots)
    }
}
