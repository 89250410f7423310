//! The resources that a graph may use.

use crate::{Budget, Ranks, Reserved};
use kwalk_buffer::{
    Disk, Error, IoBackend, MIB, MIN_BUDGET_BYTES, Notice, Observer, Remedy, Result, Runtime,
    RuntimeOptions, Setting, is_bound_to_one_core, memory_limit_bytes,
};
use kwalk_net::{Cluster, Launch};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Assumed where the system does not say how much memory it has.
const FALLBACK_LIMIT_BYTES: u64 = 2048 * MIB as u64;

/// Far more workers than processors would spend their time waking each other.
const MAX_OVERSUBSCRIBED_THREADS: usize = 64;

/// The memory, threads and disk that a [`Graph`](crate::Graph) may use.
///
/// None of these changes any result.
///
/// ```
/// use kwalk::{Import, Options, parse_size};
///
/// let options = Options::new().memory(parse_size("256MiB")?).threads(1);
/// let usage = Import::edges([(1, 2)]).run(&options)?.usage();
/// assert!(usage.threads == 1 && usage.peak_memory_bytes <= 256 << 20);
/// # Ok::<(), kwalk::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Options {
    memory_bytes: Option<u64>,
    host_bytes: u64,
    budget: Option<Budget>,
    threads: Option<usize>,
    temp_dir: Option<PathBuf>,
    io: IoBackend,
    observer: Option<Arc<dyn Observer>>,
    window_cap_bytes: Option<usize>,
    disk: Option<Arc<dyn Disk>>,
    /// In place of those that a launcher has started.
    ranks: Option<Ranks>,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Bounds all that the engine allocates for this graph. The least is 1 MiB.
    ///
    /// The default is [`Self::default_memory`].
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory_bytes: Some(bytes), ..self }
    }

    /// Half of what the machine, or this process's control group, allows.
    pub fn default_memory() -> u64 {
        (memory_limit_bytes().unwrap_or(FALLBACK_LIMIT_BYTES)
            / 2
            / Launch::of_this_process().local_ranks as u64)
            .max(MIN_BUDGET_BYTES as u64)
    }

    /// Leaves this much of the budget to the host program, so that it can bound a whole process.
    pub fn host_memory(self, bytes: u64) -> Self {
        Self { host_bytes: bytes, ..self }
    }

    /// Shares `budget` with other graphs. Its memory and threads count, and those of these options do not.
    pub fn budget(self, budget: &Budget) -> Self {
        Self { budget: Some(budget.clone()), ..self }
    }

    /// With a shared budget: half of its free memory, and options for an import that has that to itself.
    ///
    /// An import's sources may use the other graphs, so it cannot take turns with those.
    pub(crate) fn part_for_import(&self) -> Result<Option<(Self, Reserved)>> {
        let Some(budget) = &self.budget else { return Ok(None) };
        let part = budget.reserve_with(|free_bytes| (free_bytes / 2).max(MIN_BUDGET_BYTES))?;
        let own = Self { budget: None, host_bytes: 0, ..self.clone() };
        Ok(Some((own.memory(part.bytes()).threads(budget.0.team().size()), part)))
    }

    /// The most worker threads. The default is one per processor; a small budget uses fewer.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Where scratch data goes. It has no name there, so nothing is left even after a kill.
    ///
    /// The default is the first of these that is on a disk and can be written: beside the store,
    /// `TMPDIR`, `/var/tmp`, `/tmp`, the working directory and the home directory. Scratch data on
    /// tmpfs or ramfs takes memory beyond the budget, and gives a warning.
    pub fn temp_dir(self, directory: impl Into<PathBuf>) -> Self {
        Self { temp_dir: Some(directory.into()), ..self }
    }

    /// How to talk to the disk.
    pub fn io(self, io: IoBackend) -> Self {
        Self { io, ..self }
    }

    /// Who hears of progress and notes, and may cancel the work.
    ///
    /// ```
    /// use kwalk::{ErrorKind, Import, Observer, Options};
    /// use std::sync::Arc;
    /// use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    ///
    /// struct Stop(AtomicBool);
    ///
    /// impl Observer for Stop {
    ///     fn is_cancelled(&self) -> bool {
    ///         self.0.load(Relaxed)
    ///     }
    /// }
    ///
    /// let stop = Arc::new(Stop(AtomicBool::new(false)));
    /// let graph = Import::edges([(1, 2)]).run(&Options::new().observer(stop.clone()))?;
    /// stop.0.store(true, Relaxed);
    /// assert_eq!(graph.bfs(1).unwrap_err().kind(), ErrorKind::Cancelled);
    /// # Ok::<(), kwalk::Error>(())
    /// ```
    pub fn observer(self, observer: Arc<dyn Observer>) -> Self {
        Self { observer: Some(observer), ..self }
    }

    /// Keeps the graph to this process, even if that is one of several [`Ranks`].
    pub fn alone(self) -> Self {
        Self { ranks: Some(Ranks(None)), ..self }
    }

    /// Not stable. Works with these ranks.
    #[doc(hidden)]
    pub fn cluster_for_tests(self, cluster: &Cluster) -> Self {
        Self { ranks: Some(Ranks(Some(cluster.clone()))), ..self }
    }

    pub(crate) fn ranks(&self) -> Result<Ranks> {
        self.ranks.clone().map_or_else(Ranks::join, Ok)
    }

    /// Not stable. Caps every window and page, so that tests go out of core on small graphs.
    #[doc(hidden)]
    pub fn window_cap_for_tests(self, bytes: usize) -> Self {
        Self { window_cap_bytes: Some(bytes), ..self }
    }

    /// Not stable. Keeps stores, scratch data and checkpoints on `disk`.
    #[doc(hidden)]
    pub fn disk_for_tests(self, disk: Arc<dyn Disk>) -> Self {
        Self { disk: Some(disk), ..self }
    }

    /// Starts the resources for a graph that is, or will be, the store at `store`.
    pub(crate) fn start(&self, store: Option<&Path>) -> Result<Runtime> {
        let narrow =
            |bytes: u64| usize::try_from(bytes).unwrap_or(usize::MAX).min(isize::MAX as usize / 16);
        let processors = std::thread::available_parallelism().map_or(1, usize::from);
        let threads =
            self.threads.unwrap_or(processors).min(processors.max(MAX_OVERSUBSCRIBED_THREADS));
        let (memory_bytes, cluster) =
            (narrow(self.memory_bytes.unwrap_or_else(Self::default_memory)), self.ranks()?.0);
        let messages_bytes =
            |threads| cluster.as_ref().map_or(0, |cluster| cluster.memory_bytes(threads));
        // Each worker fills batches for every rank, which must leave most of the budget for the work.
        let affordable =
            (2..=threads).rev().find(|&threads| messages_bytes(threads) <= memory_bytes / 4);
        let threads = affordable.unwrap_or(threads.min(1));
        let defaults = RuntimeOptions::new(memory_bytes, threads);

        let options = RuntimeOptions {
            withheld_bytes: narrow(self.host_bytes) + messages_bytes(threads),
            halt: cluster.as_ref().map(|cluster| cluster.failure().clone()).unwrap_or_default(),
            peers: cluster.map(|cluster| Arc::new(cluster) as _),
            io: self.io,
            scratch_dirs: self.scratch_dirs(store)?,
            observer: self.observer.clone().unwrap_or_else(|| defaults.observer.clone()),
            disk: self.disk.clone().unwrap_or_else(|| defaults.disk.clone()),
            window_cap_bytes: self.window_cap_bytes.unwrap_or(usize::MAX),
            ..defaults
        };
        let runtime = match &self.budget {
            Some(shared) => shared.0.sibling(options)?,
            None => Runtime::new(options)?,
        };
        if self.threads != Some(1) && Launch::of_this_process().ranks > 1 && is_bound_to_one_core()
        {
            let advice =
                "start it with `mpirun --bind-to none` or `srun --cpus-per-task N`, or use {}";
            let warning = Notice::warning("the launcher has bound this rank to one core");
            runtime.tell(&warning.with_remedy(Remedy::new(advice, [Setting::word("threads", 1)])));
        }
        Ok(runtime)
    }

    fn scratch_dirs(&self, store: Option<&Path>) -> Result<Vec<PathBuf>> {
        if let Some(directory) = &self.temp_dir {
            let unusable = |cause| {
                Error::io(
                    format_args!("cannot use {} for scratch data", directory.display()),
                    &cause,
                )
                .with_remedy(Remedy::new(
                    "name another directory with {}",
                    [Setting::open("temp_dir")],
                ))
            };
            return directory.read_dir().map(|_| vec![directory.clone()]).map_err(unusable);
        }
        let beside_store =
            store.and_then(|store| Some(std::path::absolute(store).ok()?.parent()?.to_owned()));
        let named = std::env::var_os("TMPDIR").filter(|name| !name.is_empty()).map(PathBuf::from);
        Ok(beside_store
            .into_iter()
            .chain(named)
            .chain(["/var/tmp".into(), "/tmp".into()])
            .chain(std::env::current_dir())
            .chain(std::env::home_dir())
            .collect())
    }
}

impl std::fmt::Debug for Options {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (formatter.debug_struct("Options"))
            .field("memory", &self.memory_bytes)
            .field("threads", &self.threads)
            .field("temp_dir", &self.temp_dir)
            .field("io", &self.io)
            .finish_non_exhaustive()
    }
}
