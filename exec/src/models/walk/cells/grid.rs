//! Cuts the oriented edges into rows and columns, from a sample, so that each cell fits the window.

use super::super::held::ROWS_END;
use crate::api::Min;
use crate::context::JobContext;
use crate::ops::edges::View;
use crate::ops::scan::Scanner;
use kwalk_buffer::{Access, Buffer, Result};
use std::ops::Range;

const SAMPLED_PAGES: usize = 256;
const MAX_SAMPLES: usize = 16 * 1024;
/// Of the window, for a cell that the sample has underrated. One that is larger still takes two turns.
const PLANNED_SHARE: f64 = 0.92;
/// Each column makes every edge a step once more, which takes as long as reading so many.
const EDGES_PER_STEP: f64 = 3.0;
/// Rows of bits get this share of their lists' words.
const ROW_SHARE: f64 = 0.5;

pub(in super::super) struct Grid {
    /// Where each starts, and last where they end.
    row_bounds: Vec<u32>,
    column_bounds: Vec<u32>,
    has_hubs: bool,
}

impl Grid {
    /// One cell, with the parents from `first` on.
    pub fn whole(job: &JobContext, first: u32) -> Self {
        let end = job.vertex_count() as u32;
        let has_hubs = job.engine().store.facts().locality.has_hubs();
        Self { row_bounds: vec![first, end], column_bounds: vec![0, end], has_hubs }
    }

    /// Collective. The same on all ranks, given the same `window_words`.
    pub fn new(job: &JobContext, view: View<'_>, first: u32, window_words: usize) -> Result<Self> {
        let (mut grid, mut edges) = (Self::whole(job, first), sample(job, view)?);
        let (end, weight) =
            (job.vertex_count() as u32, view.edge_count() as f64 / edges.len() as f64);
        let windows = (view.edge_count() + job.vertex_count()) as f64 / window_words as f64;
        // Each row reads all columns, and each column reads all rows and steps on their edges.
        let column_cost = 1.0 + EDGES_PER_STEP;
        let columns = ((windows / column_cost).sqrt().round() as usize).max(1);
        edges.sort_unstable_by_key(|edge| edge[1]);
        let cuts = (1..columns).filter_map(|column| edges.get(edges.len() * column / columns));
        grid.column_bounds = [0].into_iter().chain(cuts.map(|edge| edge[1])).chain([end]).collect();
        grid.column_bounds.dedup();

        edges.sort_unstable();
        let (limit, mut cells) = (PLANNED_SHARE * window_words as f64, vec![0.0; columns]);
        let (mut start, mut fullest) = (first, 0f64);
        grid.row_bounds.pop();
        for &[parent, common] in edges.iter().filter(|edge| edge[0] >= first) {
            let column = grid.column_bounds.partition_point(|&bound| bound <= common) - 1;
            let words = weight * (1.0 + grid.row_share(grid.column_bounds[column]));
            fullest = fullest.max(cells[column] + words);
            if parent > start && fullest + f64::from(parent - start) > limit {
                grid.row_bounds.push(parent);
                (start, fullest) = (parent, words);
                cells.fill(0.0);
            }
            cells[column] += words;
        }
        grid.row_bounds.push(end);
        Ok(grid)
    }

    /// How many words of bit rows a column that starts at `first` gets, for each word of its lists.
    pub fn row_share(&self, first: u32) -> f64 {
        if self.has_hubs && first < ROWS_END / 8 { ROW_SHARE } else { 0.0 }
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Range<u32>> + Clone {
        self.row_bounds.windows(2).map(|bounds| bounds[0]..bounds[1])
    }

    pub fn columns(&self) -> impl ExactSizeIterator<Item = Range<u32>> + Clone {
        self.column_bounds.windows(2).map(|bounds| bounds[0]..bounds[1])
    }

    pub fn column_count(&self) -> usize {
        self.columns().len()
    }

    pub fn cell_count(&self) -> usize {
        self.rows().len() * self.column_count()
    }
}

/// Edges from all over the graph, each with its later end first.
fn sample(job: &JobContext, view: View<'_>) -> Result<Buffer<[u32; 2]>> {
    let (table, memory) = (view.table(), job.memory());
    let pages = (0..table.index().len()).step_by(table.index().len() / SAMPLED_PAGES + 1);
    let entries: usize = pages.clone().map(|page| table.index()[page].entries as usize).sum();
    let len = job.engine().combine(Min(MAX_SAMPLES.min(memory.part(64)).max(1) as u64))?.0 as usize;
    let mut edges = Buffer::with_capacity(job.runtime().budget(), len, "a sample of the edges")?;
    let (stride, mut skipped) = (entries / len + 1, 0);
    let mut scanner = Scanner::new(job.runtime(), memory.part(4))?;
    scanner.pages(table, pages, Access::Scan, |page, decoders| {
        decoders.flat.scan(page, page.vertices(), false, &mut |run| {
            for (own, other, _) in run.edges().skip(skipped).step_by(stride) {
                if edges.room() > 0 && own != other && u64::from(other) < job.vertex_count() {
                    edges.push([own.max(other), own.min(other)]);
                }
            }
            skipped = (skipped + stride - run.targets.len() % stride) % stride;
            Ok(())
        })
    })?;
    Ok(edges)
}
