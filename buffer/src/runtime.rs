//! Everything that the work on one graph shares: budget, pool, queues, scratch space and workers.

use crate::limits::file_error;
use crate::pool::Pool;
use crate::scratch::Scratch;
use crate::scratch_dirs::ScratchDirs;
use crate::serving::Serving;
use crate::turn::{Turn, cancelled};
use crate::{
    Budget, Bytes, Disk, DiskFile, Error, ErrorKind, Extent, File, Io, IoBackend, KIB, MIB, Notice,
    Observer, OpenMode, OsDisk, Peers, PoolStats, Progress, Remedy, Reservation, Result, Setting,
    Team, Topology,
};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Once, OnceLock};

/// The least budget.
pub const MIN_BUDGET_BYTES: usize = MIB;
/// A thread with less than this to itself would only shrink everyone's windows.
const BUDGET_BYTES_PER_THREAD: usize = 2 * MIB;
/// Stands for what is too small to reserve piece by piece: queues, handles, the used stack.
const THREAD_OVERHEAD_BYTES: usize = 96 * KIB;

/// What a [`Runtime`] is made from.
#[derive(Clone)]
pub struct RuntimeOptions {
    /// The memory budget.
    pub memory_bytes: usize,
    /// The part of the budget that the caller uses for things of its own.
    pub withheld_bytes: usize,
    /// The most workers to use.
    pub threads: usize,
    /// How to talk to the disk.
    pub io: IoBackend,
    /// Where scratch data may go. The first that can be written is used, but a disk before memory.
    pub scratch_dirs: Vec<PathBuf>,
    /// The file system.
    pub disk: Arc<dyn Disk>,
    /// Who hears about the work.
    pub observer: Arc<dyn Observer>,
    /// The ranks that work together, unless this process is alone.
    pub peers: Option<Arc<dyn Peers>>,
    /// Once this holds an error, all work stops with it.
    pub halt: Arc<OnceLock<Error>>,
    /// The machine's nodes, if they are not to be detected.
    pub topology: Option<Topology>,
    /// A cap on every window and page, so that tests reach the out-of-core paths with small graphs.
    pub window_cap_bytes: usize,
}

impl RuntimeOptions {
    /// Options for the real disk, with scratch data in the system's temporary directory.
    pub fn new(memory_bytes: usize, threads: usize) -> Self {
        Self {
            memory_bytes,
            withheld_bytes: 0,
            threads,
            io: IoBackend::Auto,
            scratch_dirs: vec![std::env::temp_dir()],
            disk: Arc::new(OsDisk),
            observer: Arc::new(()),
            peers: None,
            halt: Arc::default(),
            topology: None,
            window_cap_bytes: usize::MAX,
        }
    }

    fn workers_in(&self, usable_bytes: usize) -> usize {
        self.threads.min(usable_bytes / BUDGET_BYTES_PER_THREAD).max(1)
    }
}

/// A handle on the shared resources. Clones share them.
#[derive(Clone)]
pub struct Runtime {
    shared: Arc<Shared>,
    budget: Budget,
    /// This handle knows of no other ranks.
    is_alone: bool,
    /// All work on this handle ends with it.
    failure: Option<Arc<Error>>,
}

/// What one graph has.
struct Shared {
    options: RuntimeOptions,
    commons: Arc<Commons>,
    io: Io,
    scratch: Scratch,
    scratch_dirs: ScratchDirs,
    buffered_note: Once,
}

/// What all graphs on one budget have together.
struct Commons {
    pool: Arc<Pool>,
    team: Team,
    turn: Turn,
    serving: Serving,
    _overhead: Reservation,
}

impl Runtime {
    /// Starts the workers and sets up their queues.
    pub fn new(options: RuntimeOptions) -> Result<Self> {
        let usable_bytes = options.memory_bytes.saturating_sub(options.withheld_bytes);
        if usable_bytes < MIN_BUDGET_BYTES {
            let (given, least) = (options.memory_bytes, options.withheld_bytes + MIN_BUDGET_BYTES);
            let message = format!(
                "a memory budget of {} is under the least, {}",
                Bytes(given as u64),
                Bytes(least as u64)
            );
            let enough = [Setting::word("memory", format_args!("{}MiB", least.div_ceil(MIB)))];
            let remedy = Remedy::new("use {} or more", enough);
            return Err(Error::new(ErrorKind::InvalidArgument, message).with_remedy(remedy));
        }
        let workers = options.workers_in(usable_bytes);
        let budget = Budget::new(options.memory_bytes);
        let commons = Arc::new(Commons {
            _overhead: budget.reserve(
                options.withheld_bytes + workers * THREAD_OVERHEAD_BYTES,
                "worker threads",
            )?,
            pool: Pool::new(&budget)?,
            team: Team::new(workers, options.topology.clone().unwrap_or_else(Topology::detect))?,
            turn: Turn::default(),
            serving: Serving::default(),
        });
        Self::with(commons, budget, options)
    }

    /// Resources for another graph, which has this one's budget, pool and workers, and takes turns with it.
    pub fn sibling(&self, options: RuntimeOptions) -> Result<Self> {
        let RuntimeOptions { memory_bytes, withheld_bytes, threads, .. } = self.shared.options;
        let options = RuntimeOptions { memory_bytes, withheld_bytes, threads, ..options };
        Self::with(self.shared.commons.clone(), self.budget.clone(), options)
    }

    fn with(commons: Arc<Commons>, budget: Budget, options: RuntimeOptions) -> Result<Self> {
        let (io, refusal) = Io::new(options.io, commons.team.size())?;
        if let Some(cause) = refusal {
            let note = format!("io_uring is not available ({cause}); using pread");
            options.observer.notice(&Notice::note(note));
        }
        let shared = Arc::new(Shared {
            commons,
            scratch: Scratch::default(),
            scratch_dirs: ScratchDirs::new(options.scratch_dirs.clone()),
            buffered_note: Once::new(),
            options,
            io,
        });
        Ok(Self { shared, budget, is_alone: false, failure: None })
    }

    /// A handle that allocates from `bytes` set aside now, which the pool cannot take meanwhile.
    pub fn share(&self, bytes: usize, purpose: &'static str) -> Result<Self> {
        Ok(Self { budget: self.budget.share(bytes, purpose)?, ..self.clone() })
    }

    /// A handle for work that one rank does without the others.
    pub fn alone(&self) -> Self {
        Self { is_alone: true, ..self.clone() }
    }

    /// A handle on which every operation fails with `error`.
    pub fn failed(&self, error: Error) -> Self {
        Self { failure: Some(Arc::new(error)), ..self.clone() }
    }

    /// Whether `other` is a handle on the same resources.
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.shared, &other.shared)
    }

    /// The memory budget.
    pub fn budget(&self) -> &Budget {
        &self.budget
    }

    /// The I/O queues.
    pub fn io(&self) -> &Io {
        &self.shared.io
    }

    /// The workers.
    pub fn team(&self) -> &Team {
        &self.shared.commons.team
    }

    /// The file system.
    pub fn disk(&self) -> &dyn Disk {
        &*self.shared.options.disk
    }

    /// The ranks that work together, unless this process is alone.
    pub fn peers(&self) -> Option<&dyn Peers> {
        self.shared.options.peers.as_deref().filter(|_| !self.is_alone)
    }

    pub(crate) fn turn(&self) -> &Turn {
        &self.shared.commons.turn
    }

    pub(crate) fn observer(&self) -> &dyn Observer {
        &*self.shared.options.observer
    }

    pub(crate) fn pool(&self) -> &Arc<Pool> {
        &self.shared.commons.pool
    }

    pub(crate) fn serving(&self) -> &Serving {
        &self.shared.commons.serving
    }

    /// How the page pool has done.
    pub fn pool_stats(&self) -> PoolStats {
        self.pool().stats()
    }

    /// The part of the budget that is the engine's to use.
    pub fn usable_bytes(&self) -> usize {
        self.shared.options.memory_bytes - self.shared.options.withheld_bytes
    }

    /// How many workers there would be if that part were `usable_bytes`.
    pub fn workers_in(&self, usable_bytes: usize) -> usize {
        self.shared.options.workers_in(usable_bytes)
    }

    /// The error for `purpose` needing that part to be at least `usable_bytes`.
    pub fn refusal_under(&self, usable_bytes: usize, purpose: &str) -> Error {
        let least_bytes = usable_bytes.saturating_add(self.shared.options.withheld_bytes);
        self.budget.refusal_under(least_bytes, purpose)
    }

    /// What a planner may share out now. The rest is left for bookkeeping that grows on the way,
    /// and for what goes on [beside the job](Self::beside_jobs).
    pub fn plannable_bytes(&self) -> usize {
        let left_bytes = self.usable_bytes() / 16 + self.serving().left_bytes();
        self.budget().available_bytes().saturating_sub(left_bytes)
    }

    /// `bytes`, or less where a test has capped the windows.
    pub fn window_bytes(&self, bytes: usize) -> usize {
        bytes.min(self.shared.options.window_cap_bytes)
    }

    /// Fails if the work has been cancelled or halted.
    pub fn check_cancelled(&self) -> Result<()> {
        if self.shared.options.observer.is_cancelled() || self.is_turn_cancelled() {
            return Err(cancelled());
        }
        let failure = self.failure.as_deref().or(self.shared.options.halt.get());
        failure.map_or(Ok(()), |error| Err(error.clone()))
    }

    /// Reports progress, and fails if the observer wants the work stopped.
    pub fn progress(&self, stage: &'static str, done: u64, total: Option<u64>) -> Result<()> {
        self.shared.options.observer.progress(Progress { stage, done, total });
        self.check_cancelled()
    }

    /// Gives the user a note or a warning.
    pub fn tell(&self, notice: &Notice) {
        self.shared.options.observer.notice(notice);
    }

    /// Tells the user something that changes no result.
    pub fn note(&self, message: &str) {
        self.tell(&Notice::note(message));
    }

    /// Opens a file whose blocks are sealed with `tag`.
    pub fn open(&self, path: &Path, mode: OpenMode, tag: u64) -> Result<Arc<File>> {
        self.opened(self.disk().open(path, mode), path, mode, tag)
    }

    /// Creates such a file with the permissions of `model`, if that exists.
    pub fn create_like(&self, path: &Path, model: &Path, tag: u64) -> Result<Arc<File>> {
        self.opened(self.disk().create_like(path, model), path, OpenMode::Create, tag)
    }

    fn opened(
        &self,
        handle: std::io::Result<Box<dyn DiskFile>>,
        path: &Path,
        mode: OpenMode,
        tag: u64,
    ) -> Result<Arc<File>> {
        let verb = if mode == OpenMode::Read || mode.is_cached() { "open" } else { "create" };
        let is_scratch = mode == OpenMode::Unnamed;
        let name =
            format!("{}{}", if is_scratch { "a scratch file in " } else { "" }, path.display());
        let handle = handle.map_err(|cause| file_error(verb, &name, is_scratch, &cause))?;
        if handle.is_buffered() && !mode.is_cached() {
            let note = || {
                self.note(&format!("direct I/O is not available for {name}; using the page cache"))
            };
            self.shared.buffered_note.call_once(note);
        }
        Ok(Arc::new(File { handle, name, tag, is_scratch }))
    }

    /// A new, empty file that vanishes when it is closed.
    pub fn open_scratch_file(&self) -> Result<Arc<File>> {
        self.shared.scratch_dirs.open_file(self)
    }

    /// Takes `bytes` of scratch space, a multiple of the sector size.
    pub fn allocate_scratch(&self, bytes: u64) -> Result<Extent> {
        self.allocate_scratch_units(bytes..=bytes, 1)
    }

    pub(crate) fn allocate_scratch_units(
        &self,
        units: RangeInclusive<u64>,
        unit_bytes: u64,
    ) -> Result<Extent> {
        self.shared.scratch.allocate(self, units, unit_bytes)
    }

    /// Refuses up front if `purpose` needs more scratch space than there is.
    pub fn require_scratch(&self, bytes: u64, purpose: &str) -> Result<()> {
        let new_bytes = bytes.saturating_sub(self.shared.scratch.freed_bytes());
        self.shared.scratch_dirs.require(self.disk(), new_bytes, purpose)
    }
}
