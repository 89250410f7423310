//! Shows a program each vertex's [local graph](LocalGraph), in which dense patterns are quick to count.
//!
//! It is a walk of two levels whose result stays with the first. A worker collects roots until their
//! rows fill its window, sorts their members, and reads those members' lists in order.

mod graph;
mod window;

pub use graph::LocalGraph;

use super::intersect::Marks;
use crate::api::{Edges, Reduce};
use crate::context::{JobContext, PlanStep};
use crate::ops::checkpoint::{RangeFold, Ranges};
use crate::ops::edges::View;
use crate::ops::scan::Scanner;
use kwalk_buffer::{Error, ErrorKind, KIB, MIB, PAGE_BYTES, Result};
use std::ops::RangeInclusive;
use window::RootWindow;

const TASKS_PER_WORKER: usize = 16;
/// Every worker reads the members' lists once for each window, so a small budget is left to few.
const LEAST_WINDOW_BYTES: usize = 512 * KIB;
const MAX_WINDOW_BYTES: usize = 1024 * MIB;

pub(crate) fn fold_local_graphs<R: Reduce, F: Fn(&LocalGraph<'_>) -> R + Sync>(
    job: &JobContext,
    (edges, sizes): (Edges, RangeInclusive<usize>),
    term: &F,
) -> Result<R> {
    if !matches!(edges, Edges::Simple | Edges::Oriented) || *sizes.end() > LocalGraph::MAX_MEMBERS {
        let message = format!(
            "local graphs are of Edges::Simple or Edges::Oriented, with at most {} members",
            LocalGraph::MAX_MEMBERS
        );
        return Err(Error::new(ErrorKind::InvalidArgument, message));
    }
    let views = [View::new(job, edges)?, View::new(job, Edges::Oriented)?];
    let (mut fold, mut memory) = (RangeFold::new::<F>(job)?, job.memory());
    let fixed_bytes = 2 * Scanner::FIXED_BYTES + 4 * (LocalGraph::MAX_MEMBERS + 1);
    let workers = memory.workers(fixed_bytes + 2 * PAGE_BYTES + LEAST_WINDOW_BYTES);
    memory.take_each("buffers", workers, fixed_bytes);
    let reader_bytes = memory.take_readers(2 * workers, 16);
    let marks_words = Marks::words_in(job, memory.part(2) / workers);
    memory.take_each("mark tables", workers, Marks::memory_bytes(marks_words));
    // The pool keeps a part, which a very large local graph may also take.
    let offered_bytes = (memory.left_bytes() / 3 * 2 / workers).min(MAX_WINDOW_BYTES);
    let (count, all_edges) = (TASKS_PER_WORKER * workers, views[0].edge_count() as usize);
    let len =
        memory.window_len(offered_bytes, RootWindow::EDGE_BYTES).min(4 * all_edges / count).max(1);
    memory.take_each("windows of local graphs", workers, len * RootWindow::EDGE_BYTES);
    let (table_bytes, ranks) =
        (views[1].table().pages().size_bytes(), job.runtime().ranks() as u64);
    let windows = (all_edges / len).max(count) as u64 / ranks + 1;
    let reread_bytes = windows * table_bytes.saturating_sub(memory.left_bytes() as u64) / 2;
    if job.explained(PlanStep {
        windows,
        bytes_read: table_bytes / ranks + reread_bytes,
        bytes_sent: reread_bytes.max(table_bytes) / ranks * (ranks - 1),
        ..memory.step("local graphs", 0)
    })? {
        return Ok(R::IDENTITY);
    }
    let equip = |_| {
        let window = RootWindow::new(job, views, [len, marks_words, reader_bytes])?;
        Ok((Scanner::new(job.runtime(), reader_bytes)?, window))
    };
    let mut workers: Vec<_> = (0..workers).map(equip).collect::<Result<_>>()?;
    let ranges = Ranges { table: views[0].table(), count, stage: "searching local graphs" };
    fold.pass([0; 2], ranges, &mut workers, |(scanner, window), roots| {
        let mut total = R::IDENTITY;
        window.visit(scanner, roots, &sizes, &mut |graph| total = total.reduce(term(graph)))?;
        Ok(total)
    })?;
    Ok(fold.finish())
}
