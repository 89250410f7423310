//! The oriented edges alone, copied into scratch space for a job that reads them many times.

use super::{ListWriter, View, write_lists};
use crate::api::Edges;
use crate::context::schedule::run_tasks;
use crate::context::{JobContext, PlanStep};
use crate::ops::scan::Scanner;
use kwalk_buffer::{PAGE_BYTES, Result};
use kwalk_storage::WrittenLists;

const TASKS_PER_WORKER: usize = 8;

impl<'a> View<'a> {
    /// Collective. [`Edges::Oriented`], in lists that have nothing else. A job copies them once.
    pub fn oriented_alone(job: &'a JobContext) -> Result<Self> {
        let (view, layout) = (Self::new(job, Edges::Oriented)?, &job.layouts.oriented);
        if layout.get().is_none() {
            let copied = copy(job, view)?;
            layout.get_or_init(|| copied);
        }
        Ok(layout.get().and_then(Option::as_ref).map_or(view, |lists| Self::of(&lists.adjacency)))
    }
}

/// Returns nothing if the job is only being explained.
fn copy(job: &JobContext, view: View<'_>) -> Result<Option<WrittenLists>> {
    let (runtime, table, mut memory) = (job.runtime(), view.table(), job.memory());
    let workers = memory.workers(ListWriter::LEAST_BYTES + Scanner::FIXED_BYTES + PAGE_BYTES);
    let reader_bytes = memory.take_readers(workers, 8);
    let bytes_read = table.pages().size_bytes() / runtime.ranks() as u64;
    let step = memory.step("copy the oriented edges", 0);
    if job.explained(PlanStep { bytes_read, bytes_written: bytes_read / 2, ..step })? {
        return Ok(None);
    }
    let tasks =
        job.partition().tasks(table, 0..job.vertex_count() as u32, TASKS_PER_WORKER * workers);
    let (locality, weighted) = (job.engine().store.facts().locality, job.is_weighted());
    let written = write_lists(job, (locality, true), workers, |writers| {
        run_tasks(runtime, writers, tasks.len(), |writer, mut claims| {
            let mut scanner = Scanner::new(runtime, reader_bytes)?;
            claims.try_for_each(|task| {
                writer.write(tasks[task].clone(), |writer| {
                    scanner.edges(table, tasks[task].clone(), weighted, &mut |run| {
                        run.edges().filter(|edge| view.admits(edge.0, edge.1)).try_for_each(
                            |(source, target, weight)| {
                                writer.push(source, target, weighted.then_some(weight))
                            },
                        )
                    })
                })
            })
        })
    });
    written.map(Some)
}
