//! One value per vertex, of which the budget decides how many are in memory.
//!
//! The *head*, which holds the vertices of highest degree, is resident. The *tail* is in scratch
//! space, and is used a block at a time.

mod access;
mod by_id;
mod spilled;

pub(crate) use access::{Block, Blocks, for_each_block};
pub(crate) use spilled::BlockCache;

use crate::{Data, Engine, Job, Vertex};
use kwalk_buffer::{Buffer, Error, ErrorKind, KIB, Result};
use parking_lot::Mutex;
use spilled::Spilled;
use std::sync::Arc;

/// What resident values always leave for the operations on them, besides two fifths of the budget.
const MIN_WORKING_BYTES: usize = 768 * KIB;

/// A value for every vertex of a graph.
///
/// The values count against the graph's budget until they are dropped. Those that do not fit are
/// kept in scratch space.
pub struct Values<T> {
    engine: Arc<Engine>,
    head: Buffer<T>,
    tail: Option<Spilled<T>>,
    /// Serves [`Self::get`].
    lookups: Mutex<Option<BlockCache>>,
}

impl<T: Data> Values<T> {
    /// `fill` for every vertex. In a job that is explained the memory is reserved but holds no values.
    pub(crate) fn filled(job: &Job, fill: T) -> Result<Self> {
        let engine = job.engine();
        let (runtime, vertices, block_vertices) =
            (&engine.runtime, engine.vertex_count(), engine.block_vertices);
        let working_bytes = (runtime.usable_bytes() / 5 * 2).max(MIN_WORKING_BYTES);
        let spare_bytes =
            runtime.window_bytes(runtime.budget().available_bytes().saturating_sub(working_bytes));
        let head_len = match vertices.saturating_mul(size_of::<T>()) {
            bytes if bytes <= spare_bytes / 3 * 2 => vertices,
            _ => spare_bytes / 4 / size_of::<T>() / block_vertices * block_vertices,
        };
        let mut head = Buffer::with_capacity(runtime.budget(), head_len, "vertex values")?;
        let tail_blocks = head_len / block_vertices..vertices.div_ceil(block_vertices);

        let spills = head_len < vertices && !job.is_explaining();
        head.resize(if job.is_explaining() { 0 } else { head_len }, fill);
        let tail =
            spills.then(|| Spilled::new(runtime, tail_blocks, block_vertices, fill)).transpose()?;
        Ok(Self { engine: engine.clone(), head, tail, lookups: Mutex::new(None) })
    }

    /// The value of one vertex. It may cost a disk read; programs may call it too.
    #[inline]
    pub fn get(&self, vertex: Vertex) -> Result<T> {
        match self.head.get(vertex.narrow() as usize) {
            Some(&value) => Ok(value),
            None => self.get_from_tail(vertex.narrow() as usize),
        }
    }

    fn get_from_tail(&self, number: usize) -> Result<T> {
        if number >= self.engine.vertex_count() {
            return Err(foreign_vertex());
        }
        let Some(tail) = &self.tail else { return Ok(T::zeroed()) };
        let mut lookups = self.lookups.lock();
        let cache = match &mut *lookups {
            Some(cache) => cache,
            none => none.insert(BlockCache::new(tail)?),
        };
        let block_vertices = self.engine.block_vertices;
        let value = cache
            .block(tail, number / block_vertices, true)
            .map(|block| block.0[number % block_vertices]);
        value.inspect_err(|_| *lookups = None)
    }

    pub(crate) fn engine(&self) -> &Arc<Engine> {
        &self.engine
    }

    /// The resident values.
    #[inline]
    pub(crate) fn head(&self) -> &[T] {
        &self.head
    }

    pub(crate) fn head_mut(&mut self) -> &mut [T] {
        &mut self.head
    }

    pub(crate) fn resident_bytes(&self) -> usize {
        self.head.capacity() * size_of::<T>()
    }

    pub(crate) fn spilled_bytes(&self) -> u64 {
        ((self.engine.vertex_count() - self.head.capacity()) * size_of::<T>()) as u64
    }

    /// What [`Self::cache`] takes from the budget.
    pub(crate) fn cache_bytes(&self) -> usize {
        if self.spilled_bytes() == 0 {
            0
        } else {
            BlockCache::memory_bytes::<T>(self.engine.block_vertices)
        }
    }

    /// Refuses values so wide that not even one worker could use their tail.
    pub(crate) fn require_cache(&self) -> Result<()> {
        self.engine
            .runtime
            .budget()
            .reserve(self.cache_bytes(), "vertex values this wide")
            .map(drop)
    }

    /// A cache for one worker's use of the tail.
    pub(crate) fn cache(&self) -> Result<BlockCache> {
        self.tail.as_ref().map_or_else(|| Ok(BlockCache::default()), BlockCache::new)
    }

    /// Ends a worker's use of the tail. Needed after any change, and before anyone else's.
    pub(crate) fn flush(&self, cache: &mut BlockCache) -> Result<()> {
        self.tail.as_ref().map_or(Ok(()), |tail| cache.flush(tail))
    }

    pub(crate) fn check_owner(&self, job: &Job) -> Result<()> {
        if Arc::ptr_eq(&self.engine, job.engine()) && (job.is_explaining() || self.head.room() == 0)
        {
            return Ok(());
        }
        Err(Error::new(
            ErrorKind::InvalidArgument,
            "these values belong to another graph, or were only explained",
        ))
    }
}

impl<T> std::fmt::Debug for Values<T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Values")
            .field("vertices", &self.engine.vertex_count())
            .finish_non_exhaustive()
    }
}

#[cold]
pub(crate) fn foreign_vertex() -> Error {
    Error::new(ErrorKind::InvalidArgument, "a program named a vertex that is not in the graph")
}
