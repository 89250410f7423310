//! Programs that follow one edge at a time, by chance.

/// The rules of walks that start at every vertex and follow out-edges.
///
/// A walk proposes steps until it takes one. It ends at its full length, or where it finds no way
/// on. Run it with [`Job::random_walks`](crate::Job::random_walks).
pub trait RandomWalk: Sync {
    /// The most vertices in a walk. Each has its first.
    fn length(&self) -> u32;

    /// The step to try, which must depend on `attempt` alone. It may be asked for more than once.
    fn propose(&self, attempt: Attempt) -> Proposal;

    /// How many walks start at each vertex.
    fn walks_per_vertex(&self) -> u32 {
        1
    }

    /// Whether picks follow the weights, which must then be finite and not negative.
    fn is_weighted(&self) -> bool {
        false
    }

    /// Whether [`Proposal::if_near`] is heeded. That takes a look at the list of the vertex before.
    fn tells_near_from_away(&self) -> bool {
        false
    }
}

/// One try at one step of a [`RandomWalk`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Attempt {
    /// The walk's number. Walks are numbered in the order of their first vertices' ids.
    pub walk: u64,
    /// How many steps it has taken.
    pub step: u32,
    /// How many proposals it has rejected since the last.
    pub rejected: u32,
}

/// A step, and where it must lead to be taken. A walk always takes its first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Proposal {
    /// Chooses the neighbour. Those share all the numbers in the order of their ids, evenly or by weight.
    pub pick: u32,
    /// Whether to take it if it leads to the vertex before.
    pub if_back: bool,
    /// Whether to take it if it leads to another out-neighbour of the vertex before.
    pub if_near: bool,
    /// Whether to take it otherwise.
    pub if_away: bool,
}
