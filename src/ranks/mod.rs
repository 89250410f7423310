//! The processes that run one program together.

#[cfg(feature = "mpi")]
mod mpi;

#[cfg(feature = "mpi")]
use self::mpi::join;
use crate::program::Reduce;
use crate::{Error, Result};
use kwalk_buffer::Peers;
use kwalk_exec::Engine;
use kwalk_net::Cluster;

/// The ranks that a launcher such as `mpirun` or `srun` has started, or this process alone.
///
/// A graph joins them by itself. A program needs this only to do something once, such as printing.
///
/// ```
/// use kwalk::Ranks;
/// use kwalk::program::Sum;
///
/// let ranks = Ranks::join()?;
/// let Sum(count) = ranks.combine(Sum(1u64))?;
/// if ranks.rank() == 0 {
///     assert_eq!(count, ranks.count() as u64);
/// }
/// # Ok::<(), kwalk::Error>(())
/// ```
#[derive(Clone)]
pub struct Ranks(pub(crate) Option<Cluster>);

impl Ranks {
    /// Joins the other ranks, if there are any. The process leaves them when it exits.
    ///
    /// A build without the feature `mpi` fails if it is one of several.
    pub fn join() -> Result<Self> {
        Cluster::world(join).map(Self)
    }

    /// This rank's number, from 0.
    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, Peers::rank)
    }

    /// How many ranks there are.
    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, Peers::size)
    }

    /// Waits for every rank to call this, and gives each the reduction of all their values.
    pub fn combine<R: Reduce>(&self, own: R) -> Result<R> {
        self.guard(|| Engine::combine_over(self.0.as_ref(), own))
    }

    /// Makes the work of all ranks fail with `error`, unless it has failed already.
    pub fn abort(&self, error: &Error) {
        self.0.iter().for_each(|cluster| cluster.fail(error));
    }

    /// Runs `work`, whose failure is that of all ranks.
    pub(crate) fn guard<R>(&self, work: impl FnOnce() -> Result<R>) -> Result<R> {
        match &self.0 {
            Some(cluster) => cluster.guard(work),
            None => work(),
        }
    }
}

#[cfg(not(feature = "mpi"))]
fn join(size: usize) -> Result<Cluster> {
    let message = format!("this process is one of {size} ranks, but kwalk was built without MPI");
    let remedy =
        "build it with the feature `mpi`, or set KWALK_ALONE=1 if each rank has work of its own";
    Err(Error::new(crate::ErrorKind::Unsupported, message).with_remedy(remedy))
}

impl std::fmt::Debug for Ranks {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Ranks")
            .field("rank", &self.rank())
            .field("count", &self.count())
            .finish()
    }
}
