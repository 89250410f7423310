//! Union-find that workers share.

use kwalk_storage::{EdgePage, PageSummary, Table};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

const SAMPLED_PAGES: usize = 255;

/// Trees that many workers join at once. A parent only ever moves to another ancestor, so a stale
/// one is still in the right tree, and no ordering between the workers is needed.
pub(super) struct Forest<'a>(pub &'a [AtomicU32]);

impl Forest<'_> {
    /// Makes `vertex` a tree of its own.
    #[inline]
    pub fn plant(&self, vertex: u32) {
        self.0[vertex as usize].store(vertex, Relaxed);
    }

    #[inline]
    pub fn parent(&self, vertex: u32) -> u32 {
        self.0[vertex as usize].load(Relaxed)
    }

    /// Halves the path on the way.
    #[inline]
    pub fn root(&self, mut vertex: u32) -> u32 {
        loop {
            let parent = self.parent(vertex);
            let grandparent = self.parent(parent);
            if grandparent == parent {
                return parent;
            }
            self.0[vertex as usize].store(grandparent, Relaxed);
            vertex = grandparent;
        }
    }

    #[inline]
    pub fn link(&self, page: &EdgePage<'_>, left: u32, right: u32) {
        if right as usize >= self.0.len() { page.reject() } else { self.join(left, right) }
    }

    #[inline]
    pub fn join(&self, mut left: u32, mut right: u32) {
        loop {
            (left, right) = (self.root(left), self.root(right));
            let (low, high) = (left.min(right), left.max(right));
            if low == high
                || self.0[high as usize].compare_exchange(high, low, Relaxed, Relaxed).is_ok()
            {
                return;
            }
        }
    }

    /// Points `vertex` at its root. It changes no other parent, which another worker may be setting.
    #[inline]
    pub fn flatten(&self, vertex: u32) {
        let mut root = self.parent(self.parent(vertex));
        while self.parent(root) != root {
            root = self.parent(root);
        }
        self.0[vertex as usize].store(root, Relaxed);
    }

    /// Pages are sampled, not vertices, because skipping the tree with the most edges saves the most.
    pub fn commonest_root(&self, table: &Table) -> u32 {
        let pages = table.index().iter().step_by(table.index().len() / SAMPLED_PAGES + 1);
        let mut roots: Vec<_> = pages.map(|page: &PageSummary| self.root(page.first_row)).collect();
        roots.sort_unstable();
        roots.chunk_by(u32::eq).max_by_key(|same| same.len()).map_or(0, |same| same[0])
    }
}
