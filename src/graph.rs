//! An open graph.

use crate::head::{Head, State};
use crate::{Cancellation, IdKind, ImportReport, Options, Plan, PoolStats, Ranks};
use kwalk_buffer::{Result, Runtime};
use kwalk_exec::{Engine, Job, JobSettings, Planner};
use kwalk_storage::{Snapshot, Store};
use std::path::Path;
use std::sync::Arc;

/// A graph on disk, with a memory budget, a page pool and workers.
///
/// Clones share all of these, and so do threads that use one graph at the same time. They move to a
/// new version together, when one of them [updates](Self::update) or [refreshes](Self::refresh).
#[derive(Clone)]
pub struct Graph {
    pub(crate) runtime: Runtime,
    pub(crate) head: Arc<Head>,
    /// The version that a snapshot stays on.
    pinned: Option<Arc<State>>,
    import_report: Option<ImportReport>,
    pub(crate) is_derived: bool,
    /// How its jobs run.
    pub(crate) settings: JobSettings,
}

/// What is known about a graph without reading it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// How many vertices there are.
    pub vertices: u64,
    /// How many edges there are, after any merging. An undirected edge counts once, and so does a loop.
    pub edges: u64,
    /// How many of the edges are loops.
    pub self_loops: u64,
    /// How many repeated edges the import and all updates have merged. A store that was imported in
    /// format 1 does not know.
    pub duplicates_merged: Option<u64>,
    /// Whether edges have a direction.
    pub directed: bool,
    /// Whether edges have weights.
    pub weighted: bool,
    /// Whether vertices have labels.
    pub labelled: bool,
    /// The kind of ids.
    pub ids: IdKind,
    /// In a bipartite graph, the names of the two sides.
    pub sides: Option<[String; 2]>,
    /// The size of the store's files.
    pub store_bytes: u64,
    /// How many ranks the store was cut for.
    pub partitions: u64,
    /// The version of the store's format.
    pub format_version: u32,
    /// How many commits the store has had, counting the import.
    pub version: u64,
}

/// What a graph has used since it was opened or its import began.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// The memory budget.
    pub memory_budget_bytes: u64,
    /// The most of it that was reserved at once. Not all that is reserved becomes resident.
    pub peak_memory_bytes: u64,
    /// How many worker threads there are.
    pub threads: usize,
    /// Bytes read from the store and from scratch space.
    pub bytes_read: u64,
    /// Bytes written to the store and to scratch space.
    pub bytes_written: u64,
    /// Bytes sent to other ranks.
    pub bytes_sent: u64,
    /// Rounds of programs. A walk is one round.
    pub supersteps: u64,
}

impl Graph {
    /// Opens a store that an [`Import`](crate::Import) wrote.
    pub fn open(store: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let ranks = options.ranks()?;
        ranks.guard(|| {
            let runtime = options.start(Some(store.as_ref()))?;
            let snapshot = match runtime.peers() {
                Some(_) => Store::open(&runtime, store.as_ref())?.into(),
                None => runtime.take_turn(|| Snapshot::open(&runtime, store.as_ref()))?,
            };
            Ok(Self::new(runtime, snapshot, &ranks, None))
        })
    }

    /// Whether `path` is a store, rather than an edge file or a folder of them.
    pub fn is_store(path: impl AsRef<Path>) -> bool {
        Store::exists(&kwalk_buffer::OsDisk, path.as_ref())
    }

    pub(crate) fn new(
        runtime: Runtime,
        snapshot: Snapshot,
        ranks: &Ranks,
        import_report: Option<ImportReport>,
    ) -> Self {
        let pages = Engine::new(runtime.clone(), snapshot.store().clone(), ranks.0.clone());
        Self {
            runtime,
            head: Head::new(State::new(snapshot, pages)),
            pinned: None,
            import_report,
            is_derived: false,
            settings: JobSettings::default(),
        }
    }

    pub(crate) fn state(&self) -> Arc<State> {
        self.pinned.clone().unwrap_or_else(|| self.head.latest())
    }

    /// The engine of this version's pages, for what small commits never change: the kind of graph,
    /// its columns and its origin.
    pub(crate) fn pages(&self) -> Arc<Engine> {
        self.state().pages.clone()
    }

    /// The engine of this version, with its log folded. If that fails, so does all work on the engine.
    pub(crate) fn engine(&self) -> Arc<Engine> {
        let (state, cancellation) = (self.state(), self.settings.cancellation.as_ref());
        self.head.engine_of(&state, !self.is_explaining(), cancellation).unwrap_or_else(|error| {
            let Engine { store, cluster, .. } = &*state.pages;
            Engine::new(self.runtime.failed(error), store.clone(), cluster.clone())
        })
    }

    /// A clone that stays on this version, whatever is committed later, even through it.
    pub fn snapshot(&self) -> Self {
        self.pinned_to(self.state())
    }

    pub(crate) fn pinned_to(&self, state: Arc<State>) -> Self {
        Self { pinned: Some(state), ..self.clone() }
    }

    /// The snapshot that `engine` computed a result on, unless that is of another graph.
    pub(crate) fn snapshot_of(&self, engine: &Arc<Engine>) -> Self {
        let own = Some(engine).filter(|engine| engine.runtime.is_same(&self.runtime));
        self.pinned_to(own.map_or_else(|| self.state(), |engine| State::of(engine.clone())))
    }

    /// The graph's size and kind.
    pub fn info(&self) -> Info {
        let snapshot = &self.state().snapshot;
        let (store, facts, counts) =
            (snapshot.store(), snapshot.store().facts(), snapshot.counts());
        Info {
            vertices: counts.vertices,
            edges: counts.edges,
            self_loops: counts.self_loops,
            duplicates_merged: counts.duplicates_merged,
            directed: facts.directed,
            weighted: facts.weighted,
            labelled: store.labels().is_some(),
            ids: match &store.origin().sides {
                Some(sides) if !sides.text_ids => IdKind::Signed,
                _ => facts.id_kind,
            },
            sides: store.origin().sides.as_ref().map(|sides| sides.names.clone()),
            store_bytes: counts.size_bytes,
            partitions: facts.partitions,
            format_version: store.format_version(),
            version: snapshot.version(),
        }
    }

    /// What the import did, if this graph came from one.
    pub fn import_report(&self) -> Option<&ImportReport> {
        self.import_report.as_ref()
    }

    /// Not stable. How the import read its table, if it read one.
    #[doc(hidden)]
    pub fn table_layout(&self) -> Option<kwalk_formats::TableLayout> {
        crate::import::origin::table_layout(&self.pages().store.origin().reading)
    }

    /// How many edges each partition lists. An undirected one is listed at both of its ends.
    pub fn partition_edges(&self) -> Vec<u64> {
        let snapshot = &self.state().snapshot;
        match snapshot.store().facts().partitions {
            _ if !snapshot.store().is_listed() => Vec::new(),
            1 => vec![snapshot.counts().arcs],
            _ => self.engine().store.partition_entries(),
        }
    }

    /// The ranks that share this graph.
    pub fn ranks(&self) -> Ranks {
        Ranks(self.pages().cluster.clone())
    }

    /// The resources used so far.
    pub fn usage(&self) -> Usage {
        let runtime = &self.runtime;
        Usage {
            memory_budget_bytes: runtime.budget().limit_bytes() as u64,
            peak_memory_bytes: runtime.budget().peak_bytes() as u64,
            threads: runtime.team().size(),
            bytes_read: runtime.io().bytes_read(),
            bytes_written: runtime.io().bytes_written(),
            bytes_sent: self.pages().cluster.as_ref().map_or(0, |cluster| cluster.bytes_sent()),
            supersteps: self.pages().supersteps(),
        }
    }

    /// How the page pool has done. Graphs on one [`Budget`](crate::Budget) have one pool.
    pub fn pool_stats(&self) -> PoolStats {
        self.runtime.pool_stats()
    }

    /// Starts a job, to run [programs](crate::program) of your own.
    ///
    /// Jobs read only pages, so this first folds any commits that are in the store's log.
    pub fn job(&self) -> Job {
        Job::new(self.engine(), self.settings.clone())
    }

    /// A clone whose jobs fail once `cancellation` is used. Other clones' jobs go on.
    ///
    /// ```
    /// use kwalk::{Cancellation, ErrorKind, Import, Options};
    ///
    /// let (graph, cancellation) = (Import::edges([(1, 2)]).run(&Options::new())?, Cancellation::new());
    /// cancellation.cancel();
    /// assert_eq!(graph.cancelled_by(&cancellation).kcore().unwrap_err().kind(), ErrorKind::Cancelled);
    /// assert_eq!(graph.kcore()?.max_core, 1);
    /// # Ok::<(), kwalk::Error>(())
    /// ```
    pub fn cancelled_by(&self, cancellation: &Cancellation) -> Self {
        let mut graph = self.clone();
        graph.settings.cancellation = Some(cancellation.clone());
        graph
    }

    /// The graph that `job` was derived on, to run built-in algorithms on it or to export it.
    ///
    /// It lives in scratch space and in this graph's budget, and cannot be updated.
    pub fn derived(&self, job: &Job) -> Self {
        let (engine, settings) = job.parts();
        let settings = JobSettings { description: String::new(), ..settings.clone() };
        Self {
            runtime: engine.runtime.clone(),
            head: Head::new(State::of(engine.clone())),
            pinned: None,
            import_report: None,
            is_derived: true,
            settings,
        }
    }

    /// Not stable. Whether it is a view or a derived graph.
    #[doc(hidden)]
    pub fn is_view(&self) -> bool {
        self.is_derived
    }

    pub(crate) fn is_explaining(&self) -> bool {
        self.settings.planner.is_some()
    }

    /// Plans what `work` would do with the graph, without doing it.
    ///
    /// On the graph that `work` gets, no program runs, results are empty, and nothing is written
    /// or committed. Work that could not fit in the budget or on the disk fails here as it would
    /// there.
    ///
    /// ```
    /// use kwalk::{Graph, Import, Options};
    ///
    /// let graph = Import::edges([(1, 2), (2, 3)]).run(&Options::new().memory(8 << 20))?;
    /// let plan = graph.explain(Graph::triangle_count)?;
    /// println!("{plan}");
    /// assert_eq!((plan.memory_budget_bytes, graph.usage().supersteps), (8 << 20, 0));
    /// # Ok::<(), kwalk::Error>(())
    /// ```
    pub fn explain<R>(&self, work: impl FnOnce(&Graph) -> Result<R>) -> Result<Plan> {
        let (planner, mut graph) = (Planner::default(), self.clone());
        graph.settings.planner = Some(planner.clone());
        work(&graph)?;
        Ok(planner.plan(&self.runtime))
    }
}

impl std::fmt::Debug for Graph {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Graph").field(&self.info()).finish()
    }
}
