//! Walks that only find triangles, in cells of the oriented edges (after Pagh and Silvestri).
//!
//! A triangle's vertices are, from the last to the first, a *parent*, a *middle* and their common
//! neighbour. The parents are cut into [rows](grid::Grid) and the common neighbours into columns.
//! One *cell*, which is a row's lists within a column, fills the window that all workers share.
//! They stream the middles past it, each with its list in that column and its parents in that row.
//! Both come from [strips](strips) that are cut beforehand, so all cells read about E^1.5/√M.

mod grid;
mod plan;
mod shared;
mod stream;
mod strips;

pub(super) use plan::CellPlan;

use super::walker::Walks;
use crate::context::JobContext;
use crate::context::schedule::run_tasks;
use crate::ops::edges::View;
use kwalk_buffer::Result;
use shared::SharedWindow;
use stream::Streamer;
use strips::Strips;

/// A task starts to read ahead afresh, so it should have this many pages.
const PAGES_PER_TASK: usize = 32;

pub(super) struct Cells<'a> {
    job: &'a JobContext,
    plan: &'a CellPlan,
    view: View<'a>,
    strips: Strips,
}

impl<'a> Cells<'a> {
    /// Collective. `view` is the oriented edges.
    pub fn new(job: &'a JobContext, view: View<'a>, plan: &'a CellPlan) -> Result<Self> {
        Ok(Self { job, plan, view, strips: Strips::new(job, view, plan)? })
    }

    /// Walks from the row that starts at `first`, and the later ones while it `goes_on` after so many.
    /// Returns where it ended. No row starts at or past `end`.
    pub fn walk(
        &self,
        [first, end]: [u32; 2],
        walkers: Vec<&mut dyn Walks>,
        goes_on: &dyn Fn(u64) -> bool,
    ) -> Result<u32> {
        let (job, grid, mut done_end) = (self.job, &self.plan.grid, first);
        let mut window = SharedWindow::new(job, self.plan.window_words)?;
        let equip = |walker| Ok((Streamer::new(job, self.view, self.plan)?, walker));
        let mut workers: Vec<_> = walkers.into_iter().map(equip).collect::<Result<_>>()?;
        let rows = grid.rows().enumerate().filter(|(_, row)| (first..end).contains(&row.start));
        for (count, (row, parents)) in (0..).zip(rows) {
            if !goes_on(count) {
                break;
            }
            for (column, common) in grid.columns().enumerate() {
                let [done, all] = [row * grid.column_count() + column, grid.cell_count()];
                job.runtime().progress("walking", done as u64, Some(all as u64))?;
                let (lists, parent_lists) = (self.strips.column(column), self.strips.row(row));
                let mut rest = shared::Rest::new(lists, parents.clone());
                let row_share = grid.row_share(common.start);
                while common.start < parents.end && {
                    let mut scanners = Vec::from_iter(workers.iter_mut().map(|it| &mut it.0.own));
                    window.load(job, &mut rest, row_share, &mut scanners)?
                } {
                    let (middles, table) =
                        (common.start..window.vertices().end, parent_lists.table);
                    let count = (table.pages_of(middles.clone()).len() / PAGES_PER_TASK)
                        .clamp(4 * workers.len(), 64 * workers.len());
                    let tasks = job.partition().tasks(table, middles, count);
                    run_tasks(job.runtime(), &mut workers, tasks.len(), |worker, mut claims| {
                        let (streamer, walker) = (&mut worker.0, worker.1.walking());
                        claims.try_for_each(|task| {
                            streamer.run(
                                walker,
                                &window,
                                [lists, parent_lists],
                                tasks[task].clone(),
                            )
                        })
                    })?;
                }
            }
            done_end = parents.end;
        }
        Ok(done_end)
    }
}
