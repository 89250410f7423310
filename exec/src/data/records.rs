//! Collections of keys with values, of any size.

use super::spill_buffer::{SpillBuffer, SpillWriter};
use crate::api::{Data, Pair, Sum};
use crate::context::memory::spare_bytes;
use crate::context::schedule::run_tasks;
use crate::context::{JobContext, Journal};
use kwalk_buffer::{Error, Result, Runtime};
use parking_lot::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

/// Each part is cut into this many tasks, if it has this many records for each.
const TASKS_PER_PART: u64 = 16;
const MIN_TASK_RECORDS: usize = 1 << 16;

/// Any number of records, each a key with a value, in no order. A key may have several.
///
/// All but a few are kept in scratch space. Under MPI each rank holds a part. Their operations
/// belong to the job that made them.
pub struct Records<K, V> {
    pub(crate) job: JobContext,
    pub(crate) parts: Vec<SpillBuffer<Pair<K, V>>>,
    len: u64,
}

impl<K: Data, V: Data> Records<K, V> {
    /// Collective.
    pub(crate) fn new(job: &JobContext, parts: Vec<SpillBuffer<Pair<K, V>>>) -> Result<Self> {
        const { assert!(size_of::<Pair<K, V>>() > 0, "a record needs a key or a value") };
        let Sum(len) = job.engine().combine(Sum(parts.iter().map(|part| part.len).sum::<u64>()))?;
        Ok(Self { job: job.clone(), parts, len })
    }

    pub(crate) fn empty(job: &JobContext) -> Self {
        Self { job: job.clone(), parts: Vec::new(), len: 0 }
    }

    /// How many there are.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// What a worker takes to read them.
    pub(crate) fn reader_bytes(&self) -> usize {
        self.parts.iter().map(SpillBuffer::reader_bytes).max().unwrap_or(0)
    }

    /// Has `workers` share this rank's records.
    pub(crate) fn share<W: Send>(
        &self,
        workers: &mut [W],
        visit: impl Fn(&mut W, K, V) -> Result<()> + Sync,
    ) -> Result<()> {
        let runtime = self.job.runtime();
        let least_len = runtime.window_bytes(MIN_TASK_RECORDS) as u64;
        let tasks = Vec::from_iter(self.parts.iter().flat_map(|part| {
            let len = part.len.div_ceil(TASKS_PER_PART).max(least_len);
            (0..part.len).step_by(len as usize).map(move |first| (part, first..first + len))
        }));
        run_tasks(runtime, workers, tasks.len(), |worker, mut claims| {
            claims.try_for_each(|task| {
                runtime.progress("reading records", task as u64, Some(tasks.len() as u64))?;
                let (part, rows) = tasks[task].clone();
                part.reader(runtime)?.for_each_block(rows, |records| {
                    records.iter().try_for_each(|&Pair(key, value)| visit(worker, key, value))
                })
            })
        })
    }
}

/// Takes records from the callbacks of any operations. [`Job::writer`](crate::Job::writer) makes one.
pub struct RecordWriter<K, V> {
    job: JobContext,
    /// Set aside, since the operations that push have planned with all that was free.
    memory: Runtime,
    /// To each lane.
    offered_bytes: usize,
    lanes: Vec<Lane<Pair<K, V>>>,
    failure: OnceLock<Error>,
    _open: OpenWriter,
}

#[repr(align(128))]
struct Lane<T>(Mutex<SpillWriter<T>>);

struct OpenWriter(Option<Arc<Journal>>);

impl Drop for OpenWriter {
    fn drop(&mut self) {
        self.0.as_ref().map(|journal| journal.open_writers.fetch_sub(1, Relaxed));
    }
}

impl<K: Data, V: Data> RecordWriter<K, V> {
    pub(crate) fn new(job: &JobContext) -> Result<Self> {
        let (runtime, workers) = (job.runtime(), job.runtime().team().size());
        let offered_bytes = spare_bytes(runtime) / 16 / workers;
        let lane_bytes = SpillWriter::<Pair<K, V>>::memory_bytes(offered_bytes);
        let memory = runtime.share(workers * lane_bytes, "writing records")?;
        let lane = |_| SpillWriter::new(&memory, 1, offered_bytes).map(Mutex::new).map(Lane);
        let lanes = (0..workers).map(lane).collect::<Result<_>>()?;
        let open = OpenWriter(job.settings.journal.clone());
        open.0.as_ref().map(|journal| journal.open_writers.fetch_add(1, Relaxed));
        Ok(Self {
            job: job.clone(),
            memory,
            offered_bytes,
            lanes,
            failure: OnceLock::new(),
            _open: open,
        })
    }

    /// Adds a record. It never fails; [`Self::finish`] reports the first error.
    ///
    /// Push from a callback that runs once for each vertex, edge, record or step, or from outside
    /// any operation. There all ranks push the same, and it counts once.
    #[inline]
    pub fn push(&self, key: K, value: V) {
        let runtime = self.job.runtime();
        let Some(lane) = runtime.team().current().or((runtime.rank() == 0).then_some(0)) else {
            return;
        };
        let mut lane = self.lanes[lane].0.lock();
        // A lane that has failed must not be used again.
        if self.failure.get().is_none()
            && let Err(error) = lane.push(&[Pair(key, value)])
        {
            self.failure.get_or_init(|| error);
        }
    }

    /// All that was pushed.
    pub fn finish(self) -> Result<Records<K, V>> {
        self.job.clone().operate(|| self.close())
    }

    /// Collective, and within an operation. Shows `visit` what was pushed so far, and forgets that.
    pub(crate) fn hand_over(&self, visit: impl FnOnce(Records<K, V>) -> Result<()>) -> Result<()> {
        self.failure.get().cloned().map_or(Ok(()), Err)?;
        let take = |lane: &Lane<_>| {
            let empty = SpillWriter::new(&self.memory, 1, self.offered_bytes)?;
            std::mem::replace(&mut *lane.0.lock(), empty).finish()
        };
        visit(Records::new(&self.job, self.lanes.iter().map(take).collect::<Result<_>>()?)?)
    }

    /// Collective, and within an operation.
    pub(crate) fn close(self) -> Result<Records<K, V>> {
        let Self { job, memory, lanes, failure, .. } = self;
        failure.into_inner().map_or(Ok(()), Err)?;
        let parts = lanes.into_iter().map(|lane| lane.0.into_inner().finish());
        let parts = parts.collect::<Result<_>>()?;
        memory.budget().trim();
        Records::new(&job, parts)
    }
}

impl<K, V> std::fmt::Debug for Records<K, V> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Records").field("len", &self.len).finish_non_exhaustive()
    }
}

impl<K, V> std::fmt::Debug for RecordWriter<K, V> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("RecordWriter").finish_non_exhaustive()
    }
}
