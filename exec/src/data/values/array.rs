//! One value per local number, of which the budget decides how many are in memory.
//!
//! The *head*, which holds the vertices of highest degree, is resident. The *tail* is in scratch
//! space, and is used a block at a time.

use super::cache::{BlockCache, Pattern};
use super::spilled::Spilled;
use crate::api::Data;
use crate::context::memory::{resident_bytes, spare_bytes};
use crate::context::partition::PartitionMap;
use crate::context::{Engine, JobContext};
use kwalk_buffer::{Buffer, Result};
use parking_lot::Mutex;
use std::sync::Arc;

pub(crate) struct Array<T> {
    pub(super) engine: Arc<Engine>,
    pub(super) partition: Arc<PartitionMap>,
    pub(super) head: Buffer<T>,
    pub(super) tail: Option<Spilled<T>>,
    /// Serves [`Self::copy_to`].
    pub(super) lookups: Mutex<Option<BlockCache>>,
    pub(crate) is_explained: bool,
}

impl<T: Data> Array<T> {
    /// `fill` for this rank's vertices. If the job is explained, the memory is reserved but holds nothing.
    pub(crate) fn filled(job: &JobContext, fill: T) -> Result<Self> {
        Self::filled_for(job, &job.engine().partition, fill)
    }

    /// Like [`Self::filled`], for the vertices of `partition`.
    pub(crate) fn filled_for(
        job: &JobContext,
        partition: &Arc<PartitionMap>,
        fill: T,
    ) -> Result<Self> {
        let engine = job.engine();
        let (runtime, vertices, block_vertices) =
            (&engine.runtime, partition.count(), partition.block_vertices);
        let head_len = match Self::head_len(vertices, block_vertices, spare_bytes(runtime)) {
            // No vertex is used more than others here, so caches make better use of the memory.
            len if len < vertices / 2 && engine.is_local() => 0,
            len => len,
        };
        Self::with_head(job, partition, head_len, fill)
    }

    /// Like [`Self::filled_for`], where the caller has planned how many are resident: all, or whole blocks.
    pub(crate) fn with_head(
        job: &JobContext,
        partition: &Arc<PartitionMap>,
        head_len: usize,
        fill: T,
    ) -> Result<Self> {
        let engine = job.engine();
        let (runtime, vertices, block_vertices) =
            (&engine.runtime, partition.count(), partition.block_vertices);
        let mut head = Buffer::with_capacity(runtime.budget(), head_len, "vertex values")?;
        let tail_blocks = head_len / block_vertices..vertices.div_ceil(block_vertices);

        let spills = head_len < vertices && !job.is_explaining();
        if !job.is_explaining() {
            head.fill_up(runtime.team(), fill)?;
        }
        let tail =
            spills.then(|| Spilled::new(runtime, tail_blocks, block_vertices, fill)).transpose()?;
        let (engine, partition, lookups) = (engine.clone(), partition.clone(), Mutex::new(None));
        Ok(Self { engine, partition, head, tail, lookups, is_explained: job.is_explaining() })
    }

    /// How many of `vertices` are resident, given `spare_bytes`.
    pub(super) fn head_len(vertices: usize, block_vertices: usize, spare_bytes: usize) -> usize {
        let bytes = vertices.saturating_mul(size_of::<T>());
        match resident_bytes(bytes, spare_bytes) {
            all if all == bytes => vertices,
            part => part / size_of::<T>() / block_vertices * block_vertices,
        }
    }

    /// The longest head that takes no more than `extra_bytes` more, and that can be moved to now.
    pub(crate) fn head_len_with(&self, extra_bytes: usize) -> usize {
        let (memory, block_len) = (self.engine.memory(), self.partition.block_vertices);
        let bytes = (self.resident_bytes() + extra_bytes).min(memory.free_bytes());
        let len = memory.window_len(bytes.saturating_sub(self.cache_bytes()), size_of::<T>());
        (len.min(self.len()) / block_len * block_len).max(self.head.len())
    }

    /// Reads or writes blocks, so that the first `len` values are resident. That must be whole
    /// blocks, and no fewer than at the start. No cache may hold any.
    pub(crate) fn resize_head(&mut self, len: usize) -> Result<()> {
        let (old_len, block_len) = (self.head.len(), self.partition.block_vertices);
        let Some(tail) = self.tail.as_mut().filter(|_| len != old_len) else { return Ok(()) };
        let blocks = len.min(old_len) / block_len..len.max(old_len) / block_len;
        if len < old_len {
            tail.forget(blocks.clone());
        }
        let mut head = Buffer::with_capacity(self.engine.runtime.budget(), len, "vertex values")?;
        head.extend_from_slice(&self.head[..len.min(old_len)]);
        let mut cache = BlockCache::new(tail)?;
        for block in blocks.clone() {
            let (values, changed) = cache.block(tail, block, blocks.end)?;
            match self.head.get(block * block_len..(block + 1) * block_len) {
                Some(resident) => {
                    values.copy_from_slice(resident);
                    *changed = true;
                }
                None => head.extend_from_slice(values),
            }
        }
        cache.flush(tail)?;
        (self.head, *self.lookups.get_mut()) = (head, None);
        Ok(())
    }

    /// Fills `target` from `first` on, from any thread. It must not reach past the last value.
    pub(super) fn copy_to(&self, first: usize, target: &mut [T]) -> Result<()> {
        let resident = self.head.get(first..).unwrap_or_default();
        let (near, mut far) = target.split_at_mut(resident.len().min(target.len()));
        near.copy_from_slice(&resident[..near.len()]);
        let Some(tail) = self.tail.as_ref().filter(|_| !far.is_empty()) else { return Ok(()) };
        let (mut lookups, mut local, len) =
            (self.lookups.lock(), first + near.len(), self.partition.block_vertices);
        // Taken out, so that a cache whose transfer has failed is not used again.
        let mut cache = lookups.take().map_or_else(|| BlockCache::new(tail), Ok)?;
        while let Some(now @ [_, ..]) = far.split_off_mut(..far.len().min(len - local % len)) {
            now.copy_from_slice(
                &cache.block(tail, local / len, usize::MAX)?.0[local % len..][..now.len()],
            );
            local += now.len();
        }
        *lookups = Some(cache);
        Ok(())
    }

    pub(crate) fn partition(&self) -> &Arc<PartitionMap> {
        &self.partition
    }

    pub(crate) fn len(&self) -> usize {
        self.partition.count()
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
        ((self.len() - self.head.capacity()) * size_of::<T>()) as u64
    }

    /// What [`Self::cache`] takes from the budget.
    pub(crate) fn cache_bytes(&self) -> usize {
        if self.spilled_bytes() == 0 {
            0
        } else {
            BlockCache::memory_bytes::<T>(self.engine.block_vertices())
        }
    }

    /// Refuses values so wide that not even one worker could use their tail.
    pub(crate) fn require_cache(&self) -> Result<()> {
        match self.cache_bytes() <= self.engine.runtime.budget().available_bytes() {
            true => Ok(()),
            false => Err(self.refusal(0, 0, "vertex values this wide")),
        }
    }

    /// A cache for one worker's use of the tail.
    pub(crate) fn cache(&self) -> Result<BlockCache> {
        self.tail.as_ref().map_or_else(|| Ok(BlockCache::default()), BlockCache::new)
    }

    /// Lets `cache` grow by up to `extra_bytes`.
    pub(crate) fn allow(&self, cache: &mut BlockCache, extra_bytes: usize) -> Result<()> {
        self.allow_for(cache, Pattern::Blocks, extra_bytes)
    }

    /// Like [`Self::allow`], for any `pattern` of use.
    pub(crate) fn allow_for(
        &self,
        cache: &mut BlockCache,
        pattern: Pattern,
        extra_bytes: usize,
    ) -> Result<()> {
        self.tail.as_ref().map_or(Ok(()), |tail| cache.allow(tail, pattern, extra_bytes))
    }

    /// Gives the tail its first value again, so that overwriting it takes no reads. No cache may hold any of it.
    pub(crate) fn forget_tail(&mut self) {
        self.tail.iter_mut().for_each(|tail| tail.forget(0..usize::MAX));
    }

    /// Ends a worker's use of the tail. Needed after any change, and before anyone else's.
    pub(crate) fn flush(&self, cache: &mut BlockCache) -> Result<()> {
        self.tail.as_ref().map_or(Ok(()), |tail| cache.flush(tail))
    }
}
