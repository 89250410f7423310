//! Operations on keyed records.

use super::{Job, child_of};
use crate::api::{Data, Edges, Key, Min, Pair, Reduce, Row, Vertex};
use crate::data::values::make_values;
use crate::data::{EdgeValues, RecordWriter, Records, Sorted, Values};
use crate::models::levels;
use crate::ops::edge_values::values_from_records;
use crate::ops::{derive, keyed};
use crate::output::Rows;
use crate::output::rows::rows_of_records;
use kwalk_buffer::Result;

impl Job {
    /// A writer of new records. While it is open, the job's operations save no checkpoints.
    pub fn writer<K: Data, V: Data>(&self) -> Result<RecordWriter<K, V>> {
        self.0.operate(|| RecordWriter::new(&self.0))
    }
}

impl<K: Data, V: Data> Records<K, V> {
    /// Reduces one term per record to a total. To make other records, push them to a writer.
    pub fn fold<R: Reduce>(&self, term: impl Fn(K, V) -> R + Sync) -> Result<R> {
        self.job.operate(|| keyed::fold_records(self, &term))
    }

    /// One record for each key, with the reduction of its values.
    pub fn reduce_by_key(&self) -> Result<Self>
    where
        K: Key,
        V: Reduce,
    {
        self.job.operate(|| keyed::reduce_by_key(self))
    }

    /// For each key, the records with its first `k` values in ascending order.
    ///
    /// [`Descending`](crate::Descending) values give the greatest, and the key `()` those of all records.
    pub fn top_k(&self, k: u64) -> Result<Self>
    where
        K: Key,
        V: Key,
    {
        self.job.operate(|| keyed::top_k(self, k))
    }

    /// Shows `visit` each key's values in ascending order, with a state that is `first` at each key's first.
    ///
    /// That gives ranks and running sums. To make other records, push them to a writer.
    pub fn scan_by_key<S: Copy + Send + Sync>(
        &self,
        first: S,
        visit: impl Fn(&mut S, K, V) + Sync,
    ) -> Result<()>
    where
        K: Key,
        V: Key,
    {
        self.job.operate(|| keyed::scan_by_key(self, first, &visit))
    }

    /// The records in ascending order of keys, and then of values.
    pub fn sort(&self) -> Result<Sorted<K, V>>
    where
        K: Key,
        V: Key,
    {
        self.job.operate(|| keyed::sort(self))
    }

    /// Adds to each record's value what `values` has for the vertex that `vertex_of` finds in it.
    pub fn join<T: Data>(
        &self,
        values: &Values<T>,
        vertex_of: impl Fn(K, V) -> Vertex + Sync,
    ) -> Result<Records<K, Pair<V, T>>> {
        self.job.operate(|| keyed::join(self, values, &vertex_of))
    }

    /// The records with the users' ids: each as the cells of its key and then of its value.
    pub fn rows(&self) -> Result<Rows>
    where
        K: Row,
        V: Row,
    {
        self.job.operate(|| rows_of_records(self, &|_| {}))
    }
}

impl<U: Reduce> Records<Vertex, U> {
    /// Gives every vertex the reduction of its records.
    pub fn group(&self) -> Result<Values<U>> {
        make_values(&self.job, || keyed::group(self))
    }
}

impl<V: Data> Records<[Vertex; 2], V> {
    /// Like [`Self::rows`], with the smaller id of each key first.
    pub fn undirected_rows(&self) -> Result<Rows>
    where
        V: Row,
    {
        self.job.operate(|| rows_of_records(self, &|positions| positions[..2].sort_unstable()))
    }

    /// Gives each of these `edges` the reduction of the records that have its source and target.
    ///
    /// For edges without a direction, the order of the two does not matter. A record that has no
    /// such edge is an error.
    pub fn to_edge_values(&self, edges: Edges) -> Result<EdgeValues<V>>
    where
        V: Reduce,
    {
        self.job.operate(|| values_from_records(self, edges))
    }

    /// A job on a new graph in scratch space, with an edge for each key.
    ///
    /// It weighs what `weight` makes of the reduction of its records; with values of `()`, the graph
    /// has no weights. The graph has the same vertices, so values, sets and records of either graph
    /// are good for both.
    pub fn derive(&self, directed: bool, weight: impl Fn(V) -> f64 + Sync) -> Result<Job>
    where
        V: Reduce,
    {
        let engine = self.job.operate(|| derive::from_records(self, directed, &weight))?;
        Ok(child_of(&self.job, engine))
    }
}

impl Records<[Vertex; 2], Min<u32>> {
    /// Takes each key as an undirected edge with a level, and lowers the levels as little as it can
    /// until triangles support them all.
    ///
    /// A triangle counts for an edge if its other two edges have at least that one's level.
    /// `supported` gives the highest level that so many triangles support, and must not give less
    /// for more. The result has each edge once, with its later end first, and no loops.
    pub fn lower_by_triangles(self, supported: impl Fn(u32) -> u32 + Sync) -> Result<Self> {
        self.job.clone().operate(|| levels::lower(self, &supported))
    }
}
