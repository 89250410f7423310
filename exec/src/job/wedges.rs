//! Sums over paths of two edges.

use super::Job;
use crate::api::{Data, Edges, Key, Reduce, Vertex, Wedge, Weight};
use crate::context::JobContext;
use crate::data::{Records, Values, VertexSet};
use crate::models::wedges::{Program, Query, pick, run};
use kwalk_buffer::Result;
use std::marker::PhantomData;

/// The paths of two edges from some roots. [`Job::wedges`] makes them.
#[must_use]
pub struct Wedges<'a, V = (), W = ()> {
    job: &'a JobContext,
    query: Query<'a, V>,
    weights: PhantomData<W>,
}

impl Job {
    /// Starts on the wedges that follow these two kinds of edges, from every vertex.
    ///
    /// Unlike a walk, this sums all that leads from one root to one end, at one update per wedge.
    pub fn wedges(&self, edges: [Edges; 2]) -> Wedges<'_> {
        let query = Query { edges, roots: None, middles: None, after_root: false };
        Wedges { job: &self.0, query, weights: PhantomData }
    }
}

impl<'a, V: Data, W: Weight> Wedges<'a, V, W> {
    /// Only those from `roots`.
    pub fn from(self, roots: &'a VertexSet) -> Self {
        Self { query: Query { roots: Some(roots), ..self.query }, ..self }
    }

    /// Only those whose middle and end come after their root. Hubs come first, so few wedges then
    /// pass through one.
    pub fn after_root(self) -> Self {
        Self { query: Query { after_root: true, ..self.query }, ..self }
    }

    /// Shows the weights of each wedge's edges.
    pub fn with_weights(self) -> Wedges<'a, V, f64> {
        Wedges { job: self.job, query: self.query, weights: PhantomData }
    }

    /// Shows what `values` has for each wedge's middle.
    pub fn with_middles<T: Data>(self, values: &'a Values<T>) -> Wedges<'a, T, W> {
        let Query { edges, roots, after_root, .. } = self.query;
        let query = Query { edges, roots, middles: Some(values), after_root };
        Wedges { job: self.job, query, weights: PhantomData }
    }

    /// Reduces the `term` of each wedge by its root and end, and then what `pair` makes of each root,
    /// end and sum. A sum that is the identity counts as none.
    pub fn fold<S: Reduce, R: Reduce>(
        self,
        term: impl Fn(Wedge<V, W>) -> S + Sync,
        pair: impl Fn(Vertex, Vertex, S) -> R + Sync,
    ) -> Result<R> {
        let program = &Program { wedge: term, pair, root: |_, own| own, takes_parts: true };
        self.job.operate(|| run(self.job, &self.query, program))
    }

    /// Like [`Self::fold`], but first shows `root` each root that has pairs, with their reduction.
    pub fn fold_by_root<S: Reduce, R: Reduce, T: Reduce>(
        self,
        term: impl Fn(Wedge<V, W>) -> S + Sync,
        pair: impl Fn(Vertex, Vertex, S) -> R + Sync,
        root: impl Fn(Vertex, R) -> T + Sync,
    ) -> Result<T> {
        let program = &Program { wedge: term, pair, root, takes_parts: false };
        self.job.operate(|| run(self.job, &self.query, program))
    }

    /// Each root with the `k` least of the keys that `key_of` makes for its ends. No other pair is kept.
    ///
    /// `key_of` is shown an end, what `values` has for the root and for the end, and the reduction of
    /// the `term` of each wedge between them. `best_key` is shown the root's value and such a sum, and
    /// gives a key that no end with that sum can beat. The tighter it is, the fewer ends are looked at;
    /// [`Key::LEAST`] is always right.
    pub fn top_k<S: Reduce, E: Data, K: Key>(
        self,
        k: u64,
        values: &Values<E>,
        term: impl Fn(Wedge<V, W>) -> S + Sync,
        key_of: impl Fn(Vertex, [E; 2], S) -> Option<K> + Sync,
        best_key: impl Fn(E, S) -> Option<K> + Sync,
    ) -> Result<Records<Vertex, K>> {
        let pick = || pick(self.job, &self.query, (k, values), &term, &key_of, &best_key);
        let (picked, has_more) = self.job.operate(pick)?;
        if has_more { picked.top_k(k) } else { Ok(picked) }
    }
}

impl<V, W> std::fmt::Debug for Wedges<'_, V, W> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Wedges").field("edges", &self.query.edges).finish_non_exhaustive()
    }
}
