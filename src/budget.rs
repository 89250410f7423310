//! One memory budget for several graphs and for their host.

use crate::{Graph, Options, PoolStats};
use kwalk_buffer::{Reservation, Result, Runtime};

/// A memory budget with its page pool and workers, which graphs get through [`Options::budget`].
///
/// The pool goes to whichever graph is being read. Jobs take turns across all the graphs, and each
/// may use all that is free. An import has half of what is free to itself. Clones share the budget.
///
/// ```
/// use kwalk::{Budget, Import, Options};
///
/// let budget = Budget::new(&Options::new().memory(64 << 20))?;
/// let options = Options::new().budget(&budget);
/// let (roads, rails) = (Import::edges([(1, 2)]).run(&options)?, Import::edges([(7, 8)]).run(&options)?);
/// let for_the_host = budget.reserve(16 << 20)?;
/// assert!(budget.available_bytes() < 48 << 20);
/// assert_eq!(roads.bfs(1)?.reached + rails.bfs(8)?.reached, 3);
/// drop(for_the_host);
/// # Ok::<(), kwalk::Error>(())
/// ```
#[derive(Clone)]
pub struct Budget(pub(crate) Runtime);

/// A part of a [`Budget`] that no graph uses until this is dropped.
#[must_use]
pub struct Reserved(Reservation);

impl Budget {
    /// A budget with the memory and the threads of `options`.
    pub fn new(options: &Options) -> Result<Self> {
        options.start(None).map(Self)
    }

    /// The whole of it.
    pub fn limit_bytes(&self) -> u64 {
        self.0.budget().limit_bytes() as u64
    }

    /// What could be reserved now, counting the pages that the pool would give up.
    pub fn available_bytes(&self) -> u64 {
        self.0.budget().available_bytes() as u64
    }

    /// Sets `bytes` aside for the host's own use. It waits for any operation that is running.
    pub fn reserve(&self, bytes: u64) -> Result<Reserved> {
        self.reserve_with(|_| usize::try_from(bytes).unwrap_or(usize::MAX))
    }

    /// Reserves what `choose` makes of the bytes that are free.
    pub(crate) fn reserve_with(&self, choose: impl FnOnce(usize) -> usize) -> Result<Reserved> {
        let (runtime, purpose) = (&self.0, "what is set aside beside its graphs");
        runtime.take_turn(|| {
            runtime.budget().reserve(choose(runtime.plannable_bytes()), purpose).map(Reserved)
        })
    }

    /// How the page pool has done.
    pub fn pool_stats(&self) -> PoolStats {
        self.0.pool_stats()
    }
}

impl Graph {
    /// Not stable. The budget that this graph is on, for another to share.
    #[doc(hidden)]
    pub fn budget(&self) -> Budget {
        Budget(self.runtime.clone())
    }
}

impl Reserved {
    /// Its size.
    pub fn bytes(&self) -> u64 {
        self.0.bytes() as u64
    }
}

impl std::fmt::Debug for Budget {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Budget").field(&self.limit_bytes()).finish()
    }
}

impl std::fmt::Debug for Reserved {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Reserved").field(&self.bytes()).finish()
    }
}
