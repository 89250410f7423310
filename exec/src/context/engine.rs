//! One version of a graph, with the resources that its jobs share.

use super::memory::MemoryPlanner;
use super::partition::PartitionMap;
use crate::api::{Numbering, Reduce};
use kwalk_buffer::{Peers, Result, Runtime};
use kwalk_net::Cluster;
use kwalk_storage::{Store, Stripes};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

pub(crate) const LEAST_BLOCK_VERTICES: usize = 1024;

/// A store with the resources that all of its jobs share.
pub struct Engine {
    /// The budget, pool and workers.
    pub runtime: Runtime,
    /// The graph.
    pub store: Store,
    /// The ranks, unless this process is alone.
    pub cluster: Option<Cluster>,
    /// This rank's vertices.
    pub(crate) partition: Arc<PartitionMap>,
    /// All vertices, as if this rank were alone.
    pub(crate) whole: Arc<PartitionMap>,
    pub(crate) numbering: Numbering,
    pub(super) rounds: Arc<AtomicU64>,
    /// For a view without lists: the same with them, once a job has needed those.
    pub(super) listed: OnceLock<Arc<Engine>>,
    /// The same with the greatest weight of parallel edges, and with their sum, once a job has needed those.
    pub(crate) merged: [OnceLock<Arc<Engine>>; 2],
}

impl Engine {
    /// An engine for `store`, which was opened with `runtime`, whose peers are `cluster`.
    pub fn new(runtime: Runtime, store: Store, cluster: Option<Cluster>) -> Arc<Self> {
        Self::counting(runtime, store, cluster, Arc::default())
    }

    /// An engine for another version of the store, with the same resources and counts.
    pub fn successor(&self, store: Store) -> Arc<Self> {
        Self::counting(self.runtime.clone(), store, self.cluster.clone(), self.rounds.clone())
    }

    /// An engine for a store with the same vertices, on which this one's values are good too.
    pub(crate) fn sibling(&self, store: Store) -> Arc<Self> {
        let Self { runtime, cluster, partition, whole, numbering, rounds, .. } = self;
        let (runtime, cluster, rounds) = (runtime.clone(), cluster.clone(), rounds.clone());
        let (partition, whole) = (partition.clone(), whole.clone());
        Arc::new(Self {
            runtime,
            store,
            cluster,
            partition,
            whole,
            numbering: *numbering,
            rounds,
            listed: OnceLock::new(),
            merged: Default::default(),
        })
    }

    /// Whether it has the very vertices of `other`, as a graph of filtered edges has.
    pub fn is_sibling_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.whole, &other.whole)
    }

    fn counting(
        runtime: Runtime,
        store: Store,
        cluster: Option<Cluster>,
        rounds: Arc<AtomicU64>,
    ) -> Arc<Self> {
        let block_vertices = block_vertices_in(&runtime, runtime.usable_bytes());
        let vertex_count = store.facts().vertices as u32;
        let map_of = |stripes, rank| {
            Arc::new(PartitionMap::new(stripes, rank, vertex_count, block_vertices))
        };
        let whole = map_of(Stripes::default(), 0);
        let partition = store
            .homes()
            .map_or_else(|| whole.clone(), |homes| map_of(homes.clone(), runtime.rank()));
        let numbering = Numbering::of(store.version());
        Arc::new(Self {
            runtime,
            store,
            cluster,
            partition,
            whole,
            numbering,
            rounds,
            listed: OnceLock::new(),
            merged: Default::default(),
        })
    }

    /// How many rounds programs have run. A walk is one round.
    pub fn supersteps(&self) -> u64 {
        self.rounds.load(Relaxed)
    }

    pub(crate) fn vertex_count(&self) -> usize {
        self.store.facts().vertices as usize
    }

    #[inline]
    pub(crate) fn block_vertices(&self) -> usize {
        self.partition.block_vertices
    }

    /// A planner of the memory that is free now.
    pub(crate) fn memory(&self) -> MemoryPlanner<'_> {
        MemoryPlanner::new(&self.runtime)
    }

    /// Whether most edges join vertices whose values are close together.
    pub(crate) fn is_local(&self) -> bool {
        self.store.facts().locality.crossing_share(4 * self.block_vertices()) < 0.25
    }

    /// Collective. Reduces every rank's `own`.
    #[inline]
    pub(crate) fn combine<R: Reduce>(&self, own: R) -> Result<R> {
        Self::combine_over(self.cluster.as_ref().filter(|_| size_of::<R>() > 0), own)
    }

    /// Collective. Reduces the `own` of every rank of `cluster`, if there is one.
    #[inline]
    pub fn combine_over<R: Reduce>(cluster: Option<&Cluster>, own: R) -> Result<R> {
        let Some(cluster) = cluster else { return Ok(own) };
        Ok((cluster as &dyn Peers).gather(own)?.into_iter().fold(R::IDENTITY, R::reduce))
    }

    /// Runs `work` on all ranks, between two meetings. An error on any of them fails it on all.
    ///
    /// Ranks that give different `name`s are told that they run different programs.
    pub fn together<R>(&self, name: &str, work: impl FnOnce() -> Result<R>) -> Result<R> {
        let Some(cluster) = &self.cluster else { return work() };
        let place = kwalk_buffer::checksum(0, 0, name.as_bytes()).into();
        cluster.guard(|| {
            cluster.meet(place)?;
            let outcome = work()?;
            cluster.meet(!place).map(|()| outcome)
        })
    }
}

/// How many vertices are in a block of values, if the engine has `usable_bytes`.
pub(crate) fn block_vertices_in(runtime: &Runtime, usable_bytes: usize) -> usize {
    let per_worker = usable_bytes / runtime.workers_in(usable_bytes);
    let vertices = match per_worker / 4096 {
        ..LEAST_BLOCK_VERTICES => LEAST_BLOCK_VERTICES,
        vertices => vertices.clamp(2048, 16384),
    };
    let vertices = vertices.min(runtime.window_bytes(usize::MAX) / 32);
    1 << vertices.max(64).ilog2()
}
