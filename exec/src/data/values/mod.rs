//! One value per vertex. Each rank holds those of its own vertices, and can read the others'.

mod access;
mod array;

mod cache;
mod packed;
mod refusal;
mod remote;
pub(crate) mod spilled;
mod sweeps;

pub(crate) use crate::context::partition::Block;
pub(crate) use access::{Blocks, Cursor, for_each_block, for_each_block_of};
pub(crate) use array::Array;
pub(crate) use cache::{BlockCache, Pattern};
pub(crate) use packed::Packed;

use crate::api::{Data, Vertex};
use crate::context::{Engine, JobContext};
use kwalk_buffer::{Error, ErrorKind, Result, diverged};
use parking_lot::Mutex;
use remote::{Lines, Published};
use spilled::Spilled;
use std::sync::Arc;

/// A value for every vertex of a graph.
///
/// The values count against the graph's budget until they are dropped. Those that do not fit are
/// kept in scratch space. Under MPI each rank holds a part, and any rank can read all of them.
pub struct Values<T> {
    array: Arc<Array<T>>,
    /// Absent if this process is alone.
    published: Option<Published<T>>,
    /// Made when results are first read in an order that is far from their own.
    pub(crate) by_position: Mutex<Option<Spilled<T>>>,
}

/// One worker's way to any vertex's value. Vertices should be taken in ascending order.
pub(crate) struct ValueReader<'a, T> {
    values: &'a Values<T>,
    cache: BlockCache,
    lines: Option<Lines<T>>,
}

impl<T: Data> Values<T> {
    /// Collective. The other ranks can read the values once the operation has ended.
    pub(crate) fn new(array: Array<T>) -> Self {
        let array = Arc::new(array);
        Self { published: Published::new(&array), array, by_position: Mutex::new(None) }
    }

    /// The value of one vertex. It may cost a read from the disk or from another rank; programs
    /// may call it too.
    #[inline]
    pub fn get(&self, vertex: Vertex) -> Result<T> {
        let number = self.engine().numbering.number(vertex);
        match self.resident().get(number as usize) {
            Some(&value) => Ok(value),
            None => self.get_from_afar(number),
        }
    }

    fn get_from_afar(&self, vertex: u32) -> Result<T> {
        let mut value = [T::zeroed()];
        match &self.published {
            _ if vertex as usize >= self.engine().vertex_count() => Err(foreign_vertex()),
            Some(published) => published.get(&self.array, vertex),
            None => self.array.copy_to(vertex as usize, &mut value).map(|()| value[0]),
        }
    }

    /// Not stable. The version of the graph that they belong to.
    #[doc(hidden)]
    pub fn engine(&self) -> &Arc<Engine> {
        self.array.engine()
    }

    /// This rank's part.
    #[inline]
    pub(crate) fn own(&self) -> &Array<T> {
        &self.array
    }

    /// The values of the first vertices, as far as they are at hand.
    #[inline]
    pub(crate) fn resident(&self) -> &[T] {
        if self.published.is_some() { &[] } else { self.array.head() }
    }

    /// Collective, within an operation. Lets `change` have this rank's part.
    pub(crate) fn change<R>(
        &mut self,
        change: impl FnOnce(&mut Array<T>) -> Result<R>,
    ) -> Result<R> {
        *self.by_position.get_mut() = None;
        self.published.take().into_iter().for_each(Published::withdraw);
        let outcome = Arc::get_mut(&mut self.array).ok_or_else(diverged).and_then(change);
        self.published = Published::new(&self.array);
        outcome
    }

    pub(crate) fn reader(&self) -> Result<ValueReader<'_, T>> {
        let lines = self.published.as_ref().map(|_| Lines::new(self.engine(), 0)).transpose()?;
        let cache = if lines.is_some() { BlockCache::default() } else { self.array.cache()? };
        Ok(ValueReader { values: self, cache, lines })
    }

    pub(crate) fn check_owner(&self, job: &JobContext) -> Result<()> {
        check_owner(job, self.engine(), self.array.is_explained, "these values")
    }

    /// What [`Self::reader`] takes from the budget.
    pub(crate) fn reader_bytes(&self) -> usize {
        self.published
            .as_ref()
            .map_or(self.array.cache_bytes(), |_| remote::LINE_BYTES + 2 * size_of::<T>())
    }
}

/// Refuses `what` belongs to the vertices of `engine`, unless those are the job's.
pub(crate) fn check_owner(
    job: &JobContext,
    engine: &Engine,
    is_explained: bool,
    what: &str,
) -> Result<()> {
    if engine.is_sibling_of(job.engine()) && (job.is_explaining() || !is_explained) {
        return Ok(());
    }
    let message =
        format!("{what} belong to another graph or another version of it, or were only explained");
    Err(Error::new(ErrorKind::InvalidArgument, message))
}

/// Runs an operation that makes this rank's part of some values.
pub(crate) fn make_values<T: Data>(
    job: &JobContext,
    operation: impl FnOnce() -> Result<Array<T>> + Send,
) -> Result<Values<T>> {
    job.operate(|| operation().map(Values::new))
}

impl<T: Data> ValueReader<'_, T> {
    #[inline]
    pub fn read(&mut self, vertex: u32) -> Result<T> {
        let Values { array, published, .. } = self.values;
        match published.as_ref().zip(self.lines.as_mut()) {
            Some((published, lines)) => lines.get(published, array, vertex),
            None => array.read(&mut self.cache, vertex),
        }
    }

    /// The value, if this process is alone and it takes no more than `reads_left` from the disk.
    #[inline]
    pub fn read_cheaply(&mut self, vertex: u32, reads_left: &mut usize) -> Result<Option<T>> {
        let array = self.values.own();
        if vertex as usize >= self.values.resident().len() {
            let is_held = self.cache.has(vertex as usize);
            if self.lines.is_some() || !is_held && *reads_left == 0 {
                return Ok(None);
            }
            *reads_left -= usize::from(!is_held);
        }
        array.read(&mut self.cache, vertex).map(Some)
    }
}

impl<T> std::fmt::Debug for Values<T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Values")
            .field("vertices", &self.array.engine.vertex_count())
            .finish_non_exhaustive()
    }
}

#[cold]
pub(crate) fn foreign_vertex() -> Error {
    let message = "a program named a vertex that is not in the graph; one that was found before a \
                   compaction or a removal of vertices must be found again by its id";
    Error::new(ErrorKind::InvalidArgument, message)
}
