//! Folds over the vertices a range at a time, and saves how far it has come.

use super::Saver;
use crate::api::{Max, Pair, Reduce};
use crate::context::JobContext;
use crate::context::schedule::{cut_by_pages, run_tasks};
use kwalk_buffer::Result;
use kwalk_storage::Table;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// How the vertices are cut into tasks, and what the progress is called.
pub(crate) struct Ranges<'a> {
    pub table: &'a Table,
    pub count: usize,
    pub stage: &'static str,
}

/// One or more passes over the vertices, each with a `label` that says what it is for.
pub(crate) struct RangeFold<'a, T> {
    job: &'a JobContext,
    pub saver: Option<Saver<'a>>,
    pub label: [u32; 2],
    /// How far that pass has come, and the total of all ranks and passes.
    done_end: u32,
    pub total: T,
}

impl<'a, T: Reduce> RangeFold<'a, T> {
    /// Collective. That of an operation which runs a `P`, from its checkpoint if it has one.
    pub fn new<P>(job: &'a JobContext) -> Result<Self> {
        let saver = Saver::new::<P>(job, 0)?;
        let restored = saver.as_ref().map(|saver| saver.restore(|it| it.take())).transpose()?;
        let Pair([first, second, done_end], total) =
            restored.flatten().unwrap_or(Pair([0; 3], T::IDENTITY));
        Ok(Self { job, saver, label: [first, second], done_end, total })
    }

    /// Whether the last pass has begun but not ended.
    pub fn is_interrupted(&self) -> bool {
        self.done_end > 0 && u64::from(self.done_end) < self.job.vertex_count()
    }

    /// Collective. Forgets what was restored, also on disk, so that its parts may be replaced.
    pub fn start_again(&mut self) -> Result<()> {
        (self.label, self.done_end, self.total) = ([0; 2], 0, T::IDENTITY);
        let start = Pair([0u32; 3], T::IDENTITY);
        self.saver.iter_mut().try_for_each(|saver| saver.save(|writer| writer.put(start)))
    }

    /// Collective. Has `workers` share this rank's vertices, and adds what `work` makes of them. It
    /// skips what is done, if `label` is that of the last pass.
    pub fn pass<W: Send>(
        &mut self,
        label: [u32; 2],
        ranges: Ranges<'_>,
        workers: &mut [W],
        work: impl Fn(&mut W, Range<u32>) -> Result<T> + Sync,
    ) -> Result<()> {
        self.pass_saving(label, ranges, workers, work, &mut |_, _| Ok(()))
    }

    /// Like [`Self::pass`]. Before each checkpoint, `save_more` may save parts and note them in the total.
    pub fn pass_saving<W: Send>(
        &mut self,
        label: [u32; 2],
        Ranges { table, count, stage }: Ranges<'_>,
        workers: &mut [W],
        work: impl Fn(&mut W, Range<u32>) -> Result<T> + Sync,
        save_more: &mut dyn FnMut(&Saver<'_>, &mut T) -> Result<()>,
    ) -> Result<()> {
        let (job, runtime) = (self.job, self.job.runtime());
        if std::mem::replace(&mut self.label, label) != label {
            self.done_end = 0;
        }
        let count = job.engine().combine(Max(count as u64))?.0 as usize;
        let (tasks, mut done) =
            (cut_by_pages(table, self.done_end..job.vertex_count() as u32, count), 0);
        let mut workers = Vec::from_iter(workers.iter_mut().map(|worker| (worker, T::IDENTITY)));
        // The tasks go in order, since a checkpoint records one boundary.
        let mut run = |wanted: Range<usize>, saver: Option<&Saver<'_>>| {
            let taken = AtomicUsize::new(0);
            let goes_on =
                |taken: usize| taken == 0 || saver.is_none_or(|it| !it.is_due_after(taken as u64));
            run_tasks(runtime, &mut workers, wanted.len(), |(worker, total), claims| {
                for _ in claims.take_while(|_| goes_on(taken.load(Relaxed))) {
                    let task = wanted.start + taken.fetch_add(1, Relaxed);
                    runtime.progress(stage, task as u64, Some(tasks.len() as u64))?;
                    for own in job.partition().own(tasks[task].clone()) {
                        *total = total.reduce(work(worker, own)?);
                    }
                }
                Ok(())
            })?;
            let totals =
                workers.iter_mut().map(|worker| std::mem::replace(&mut worker.1, T::IDENTITY));
            Ok((wanted.start + taken.into_inner(), totals.fold(T::IDENTITY, T::reduce)))
        };

        while done < tasks.len() {
            let (own_end, own) = run(done..tasks.len(), self.saver.as_ref())?;
            done = job.engine().combine(Max(own_end as u64))?.0 as usize;
            let caught_up = run(own_end..done, None)?.1;
            self.total = self.total.reduce(job.engine().combine(own.reduce(caught_up))?);
            self.done_end = tasks[done - 1].end;
            if let Some(saver) = &mut self.saver
                && (done < tasks.len() || saver.count_round(true)?)
            {
                save_more(saver, &mut self.total)?;
                saver.save(|writer| {
                    writer.put(Pair([label[0], label[1], self.done_end], self.total))
                })?;
            }
        }
        Ok(())
    }

    pub fn finish(self) -> T {
        self.job.count_round();
        self.total
    }
}
