//! Views of the graph, its rows, and patterns that read their columns.

use super::{Job, child_of};
use crate::api::{Condition, Direction, Query, Vertex};
use crate::data::Source;
use crate::models::join;
use crate::ops::{Scope, view};
use crate::output::{Listing, listing};
use kwalk_buffer::Result;

/// The matches of a [`Query`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Joined {
    /// How many subgraphs have an embedding that passes.
    pub subgraphs: u128,
    /// How many embeddings pass.
    pub embeddings: u128,
    /// If they were to be listed, each subgraph as the least of those: its vertices' ids, and its named edges' columns.
    pub listing: Option<Listing>,
}

impl Job {
    /// A job on the edges that pass `condition`, in which `src.x` and `dst.x` are the ends' columns.
    ///
    /// The graph has the same vertices, so values, sets and records of either graph are good for both.
    pub fn filter_edges(&self, condition: &Condition) -> Result<Self> {
        Ok(child_of(&self.0, self.0.operate(|| view::filter_edges(&self.0, condition))?))
    }

    /// A job on the vertices that pass `condition`, and the edges among them. All keep their columns.
    pub fn filter_vertices(&self, condition: &Condition) -> Result<Self> {
        Ok(child_of(&self.0, self.0.operate(|| view::filter_vertices(&self.0, condition))?))
    }

    /// Like [`Self::filter_vertices`], for the vertices that `keep` takes.
    pub fn keep_vertices<S: Source>(
        &self,
        source: S,
        keep: impl Fn(Vertex, S::Item) -> bool + Sync,
    ) -> Result<Self> {
        let flags = self.map(source, |vertex, item| u8::from(keep(vertex, item)))?;
        if self.0.is_explaining() {
            return Ok(Self(self.0.clone()));
        }
        Ok(child_of(&self.0, self.0.operate(|| view::keep_vertices(&self.0, &flags))?))
    }

    /// A job on the same graph, whose edges weigh what their column `name` says.
    pub fn weighted_by(&self, name: &str) -> Result<Self> {
        Ok(child_of(&self.0, self.0.operate(|| view::weighted_by(&self.0, name))?))
    }

    /// A job on the same graph, with its edges reversed or without their direction.
    pub fn along(&self, direction: Direction) -> Result<Self> {
        Ok(child_of(&self.0, self.0.operate(|| view::along(&self.0, direction))?))
    }

    /// Finds the matches of a pattern whose edges may have a direction and a name.
    pub fn join(&self, query: &Query) -> Result<Joined> {
        self.0.note_no_checkpoints("a pattern with directions, names or a condition");
        self.0.operate(|| {
            let join::Found { subgraphs, embeddings, columns } = join::join(&self.0, query)?;
            let listing =
                query.list.then(|| listing::matches(&self.0, query, columns, subgraphs as u64));
            Ok(Joined { subgraphs, embeddings, listing: listing.transpose()? })
        })
    }

    /// Every edge, with its ends' ids, its weight and its columns.
    pub fn list_edges(&self) -> Result<Listing> {
        self.0.operate(|| listing::edges(&self.0, false))
    }

    /// Not stable. The same with the weights as `weight`, whichever column they came from.
    #[doc(hidden)]
    pub fn list_edges_for_others(&self) -> Result<Listing> {
        self.0.operate(|| listing::edges(&self.0, true))
    }

    /// Every vertex, with its id and the column `name`, or else with its label and all columns.
    pub fn list_vertices(&self, name: Option<&str>) -> Result<Listing> {
        self.0.operate(|| listing::vertices(&self.0, name))
    }

    /// Not stable. The columns that conditions may name.
    #[doc(hidden)]
    pub fn scope(&self) -> Scope {
        Scope::of(&self.0.engine().store)
    }

    /// Not stable. Its version of its graph, with lists.
    #[doc(hidden)]
    pub fn listed_engine(&self) -> Result<&std::sync::Arc<crate::context::Engine>> {
        self.0.engine().runtime.check_cancelled()?;
        if !self.0.engine().store.is_listed() {
            self.0.operate(|| self.0.require_lists())?;
        }
        Ok(self.0.engine())
    }
}
