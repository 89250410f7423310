//! Operations on the values of vertices.

use super::Job;
use crate::api::{Data, Reduce, Vertex};
use crate::data::columns;
use crate::data::{ColumnKeys, ColumnValue, SavedColumn, Source, Values, VertexSet};
use crate::models::map;
use crate::ops::lookup;
use crate::output::ids;
use crate::output::{AddWeight, VertexIds};
use kwalk_buffer::Result;

impl Job {
    /// Makes a value for every vertex from what `source` has for it.
    pub fn map<S: Source, T: Data>(
        &self,
        source: S,
        make: impl Fn(Vertex, S::Item) -> T + Sync,
    ) -> Result<Values<T>> {
        map::map(&self.0, source, make)
    }

    /// Moves finished `values` to scratch space, if they hold memory that later operations would miss.
    pub fn set_aside<T: Data>(&self, values: Values<T>) -> Result<Values<T>> {
        map::set_aside(&self.0, values)
    }

    /// Reduces one term per vertex to a total.
    pub fn fold<S: Source, R: Reduce>(
        &self,
        source: S,
        term: impl Fn(Vertex, S::Item) -> R + Sync,
    ) -> Result<R> {
        map::fold(&self.0, source, term)
    }

    /// Lets every vertex send one update to any vertex, and reduces the updates that each receives.
    pub fn group<S: Source, U: Reduce>(
        &self,
        source: S,
        send: impl Fn(Vertex, S::Item) -> Option<(Vertex, U)> + Sync,
    ) -> Result<Values<U>> {
        map::group(&self.0, source, send)
    }

    /// Changes each vertex's value in place, given what `source` has for it: a walk's updates, say.
    ///
    /// Returns the vertices for which `change` says true, from which the next round may start.
    pub fn apply<S: Source, T: Data>(
        &self,
        values: &mut Values<T>,
        source: S,
        change: impl Fn(Vertex, &mut T, S::Item) -> bool + Sync,
    ) -> Result<VertexSet> {
        map::apply_to(&self.0, values, source, change)
    }

    /// The vertices that are `chosen`, given what `source` has for each.
    pub fn select<S: Source>(
        &self,
        source: S,
        chosen: impl Fn(Vertex, S::Item) -> bool + Sync,
    ) -> Result<VertexSet> {
        map::select(&self.0, source, chosen)
    }

    /// The set of these vertices. Every rank must give the same.
    pub fn vertex_set(&self, vertices: &[Vertex]) -> Result<VertexSet> {
        self.0.operate(|| {
            VertexSet::collect(&self.0, 1, vertices.len() as u64, |members| {
                let mut vertices = vertices.iter().filter(|&&vertex| vertex != Vertex::NONE);
                vertices.try_for_each(|&vertex| members[0].add(self.0.numbering().number(vertex)))
            })
        })
    }

    /// Gives every vertex what `values` has for the vertex that it points to, or `missing` if it
    /// points to [`Vertex::NONE`].
    ///
    /// Values on disk are read once, in order, which [`Values::get`] in a loop would not do.
    pub fn lookup<T: Data>(
        &self,
        pointers: &Values<Vertex>,
        values: &Values<T>,
        missing: T,
    ) -> Result<Values<T>> {
        lookup::lookup(&self.0, pointers, values, missing)
    }

    /// The column with this name, whatever it holds, as keys to group the vertices by.
    pub fn column_keys(&self, name: &str) -> Result<ColumnKeys> {
        ColumnKeys::new(&self.0, name)
    }

    /// The column with this name, which must hold values of type `T`.
    pub fn column<T: ColumnValue>(&self, name: &str) -> Result<SavedColumn<'_, T>> {
        columns::column(&self.0, name)
    }

    /// Turns values that are vertices, such as components or partners, into the user's ids.
    pub fn ids(&self, pointers: &Values<Vertex>) -> Result<VertexIds> {
        ids::ids(&self.0, pointers)
    }

    /// The [`Id::stable_hash`](crate::Id::stable_hash) of every vertex's id.
    pub fn id_hashes(&self) -> Result<Values<u64>> {
        ids::hash::id_hashes(&self.0)
    }

    /// The reverse of [`IdOrder`](crate::IdOrder): turns each value into the vertex at that
    /// position, or into [`Vertex::NONE`] if it is past the last.
    pub fn vertices_at<T: Data + Into<u64>>(
        &self,
        positions: &Values<T>,
    ) -> Result<Values<Vertex>> {
        ids::positions::vertices_at(&self.0, positions)
    }

    /// Not stable. Gives each vertex the sum of the weights that `supply` adds for its id, or 1 if
    /// that comes without any, or else 0. Every rank must supply the same, at most about `max_ids`.
    ///
    /// Also returns a digest of what was supplied.
    #[doc(hidden)]
    pub fn weights_by_id(
        &self,
        max_ids: u64,
        supply: &(dyn Fn(AddWeight<'_>) -> Result<()> + Sync),
    ) -> Result<(Values<f64>, u64)> {
        ids::weights::weights_by_id(&self.0, max_ids, supply)
    }
}
