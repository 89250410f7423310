//! The graph among one vertex's neighbours, as rows of bits.

use super::super::kernels::Kernels;
use crate::api::{Numbering, Vertex};

/// The edges among the neighbours of a *root*, which are its *members*.
///
/// Members go by their place in the root's list, and a set of them is a bit for each in
/// [`Self::words`] words.
#[derive(Clone, Copy)]
pub struct LocalGraph<'a> {
    pub(super) numbering: Numbering,
    pub(super) kernels: Kernels,
    pub(super) root: u32,
    pub(super) members: &'a [u32],
    pub(super) rows: &'a [u64],
}

impl<'a> LocalGraph<'a> {
    /// The most members that one can have.
    pub const MAX_MEMBERS: usize = 1 << 12;

    /// The vertex whose neighbours these are.
    pub fn root(&self) -> Vertex {
        self.numbering.vertex(self.root)
    }

    /// How many members there are.
    #[inline]
    pub fn member_count(&self) -> usize {
        self.members.len()
    }

    /// How many of them come before the root.
    pub fn count_before_root(&self) -> usize {
        self.members.partition_point(|&member| member < self.root)
    }

    /// The vertex that is this member.
    #[inline]
    pub fn vertex(&self, member: usize) -> Vertex {
        self.numbering.vertex(self.members[member])
    }

    /// The length of a set.
    #[inline]
    pub fn words(&self) -> usize {
        self.members.len().div_ceil(64)
    }

    /// The set of a member's neighbours, along the kind of edges that the graph was made from.
    #[inline]
    pub fn row(&self, member: usize) -> &'a [u64] {
        &self.rows[member * self.words()..][..self.words()]
    }

    /// How many edges join two members of `set`, which may lack its last words.
    #[inline]
    pub fn count_edges_among(&self, set: &[u64]) -> u64 {
        self.kernels.count_edges(self.rows, self.words(), set)
    }
}

impl std::fmt::Debug for LocalGraph<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("LocalGraph")
            .field("members", &self.members.len())
            .finish_non_exhaustive()
    }
}
