//! Programs that move vertices between groups.

use crate::api::{Data, Edges};

/// A program that says what a group is worth to a vertex, as in Louvain's method or in label
/// propagation with a limit on sizes.
///
/// A group is named by a `u32` *label* below the number of vertices. Start with each vertex's
/// [position](crate::IdOrder), or with that of any member of its group. Run the program with
/// [`Job::move_vertices`](crate::Job::move_vertices) or [`Job::refine_groups`](crate::Job::refine_groups).
pub trait Moves: Sync {
    /// What is known of each vertex. Its neighbours do not see it.
    type Own: Data;

    /// The edges that link a vertex to groups.
    fn edges(&self) -> Edges {
        Edges::Simple
    }

    /// What an edge of this weight adds to those links. Whole numbers add up the same in any order.
    fn link(&self, _weight: f64) -> u64 {
        1
    }

    /// What a vertex adds to the mass of its group: at least 1, and under 2<sup>32</sup> for all together.
    fn mass(&self, own: Self::Own) -> u32;

    /// What it is worth to be in a group with so many `links` to it, whose other members have this `mass`.
    fn worth(&self, own: Self::Own, links: u64, mass: u32) -> f64;
}
