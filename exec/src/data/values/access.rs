//! The ways into an [`Array`]: many workers a block each, or one worker a vertex at a time.

use super::spilled::Spilled;
use super::{Array, Block, BlockCache, foreign_vertex};
use crate::api::Data;
use crate::context::Engine;
use crate::context::partition::PartitionMap;
use crate::context::schedule::{Chunks, Shards, run_tasks};
use kwalk_buffer::Result;
use std::ops::Range;

/// Has `workers` share the blocks that hold the vertices with these local numbers.
pub(crate) fn for_each_block<W: Send>(
    engine: &Engine,
    locals: Range<usize>,
    workers: &mut [W],
    work: impl Fn(&mut W, &Block) -> Result<()> + Sync,
) -> Result<()> {
    for_each_block_of(engine, &engine.partition, locals, workers, work)
}

/// Like [`for_each_block`], for the vertices of any `partition`.
pub(crate) fn for_each_block_of<W: Send>(
    engine: &Engine,
    partition: &PartitionMap,
    locals: Range<usize>,
    workers: &mut [W],
    work: impl Fn(&mut W, &Block) -> Result<()> + Sync,
) -> Result<()> {
    let len = engine.block_vertices();

    let chunks = Chunks::of_blocks(locals.start / len..locals.end.div_ceil(len), workers.len());
    run_tasks(&engine.runtime, workers, chunks.tasks(), |worker, mut claims| {
        claims.try_for_each(|task| {
            engine.runtime.check_cancelled()?;
            let blocks = chunks.items_of(task);
            partition
                .blocks(blocks.start * len..blocks.end * len)
                .try_for_each(|block| work(worker, &block))
        })
    })
}

/// Values that several workers change at once, each in blocks of its own.
pub(crate) struct Blocks<'a, T> {
    head: Shards<'a, T>,
    tail: Option<&'a Spilled<T>>,
}

impl<T: Data> Blocks<'_, T> {
    /// Starts to write the blocks that are `done`, and to read the `next`.
    pub fn slide(
        &self,
        cache: &mut BlockCache,
        done: Range<usize>,
        next: Range<usize>,
    ) -> Result<()> {
        let Some(tail) = self.tail else { return Ok(()) };
        cache.write_behind(tail, done);
        cache.read_ahead(tail, next.start.max(self.head.count())..next.end)
    }

    /// Like [`Self::change`], without writing the block back.
    #[inline]
    pub fn read(
        &self,
        cache: &mut BlockCache,
        block: &Block,
        read: impl FnOnce(&[T]),
    ) -> Result<()> {
        match self.tail.filter(|_| block.index >= self.head.count()) {
            Some(tail) => {
                read(&cache.block(tail, block.index, block.own_end)?.0[block.within.clone()])
            }
            None => read(&self.head.lock(block.index)[block.within.clone()]),
        }
        Ok(())
    }

    #[inline]
    pub fn change<R>(
        &self,
        cache: &mut BlockCache,
        block: &Block,
        change: impl FnOnce(&mut [T]) -> R,
    ) -> Result<R> {
        let Some(tail) = self.tail.filter(|_| block.index >= self.head.count()) else {
            return Ok(change(&mut self.head.lock(block.index)[block.within.clone()]));
        };
        let (values, changed) = cache.block(tail, block.index, block.own_end)?;
        *changed = true;
        Ok(change(&mut values[block.within.clone()]))
    }
}

/// Values in the hands of one worker, who should take the vertices in ascending order.
pub(crate) struct Cursor<'a, T> {
    /// The local number at which `head` starts.
    first: usize,
    head: &'a mut [T],
    tail: Option<(&'a Spilled<T>, &'a mut BlockCache)>,
}

impl<T: Data> Cursor<'_, T> {
    /// Parts with the resident values before `end`, for another worker to have.
    pub fn split_front(&mut self, end: u32) -> Self {
        let len = (end as usize).saturating_sub(self.first).min(self.head.len());
        let head = self.head.split_off_mut(..len).unwrap_or_default();
        self.first += len;
        Self { first: self.first - len, head, tail: None }
    }

    #[inline]
    pub fn get(&mut self, vertex: u32) -> Result<&T> {
        self.locate(vertex as usize, false).map(|value| &*value)
    }

    #[inline]
    pub fn get_mut(&mut self, vertex: u32) -> Result<&mut T> {
        self.locate(vertex as usize, true)
    }

    /// Hints that the values of these ascending vertices are about to be used, and no others.
    #[inline]
    pub fn expect(&mut self, vertices: impl Iterator<Item = u32>) {
        let Some((_, cache)) = &mut self.tail else { return };
        let resident_end = self.first + self.head.len();
        cache.expect::<T>(vertices.map(|it| it as usize).filter(|&it| it >= resident_end));
    }

    /// All of one block.
    #[inline]
    pub fn block(&mut self, block: &Block, will_change: bool) -> Result<&mut [T]> {
        let Range { start, end } = block.locals;
        let resident = start as usize - self.first..end as usize - self.first;
        let Some((tail, cache)) = self.tail.as_mut().filter(|_| resident.start >= self.head.len())
        else {
            return Ok(&mut self.head[resident]);
        };
        let (values, changed) = cache.block(tail, block.index, block.own_end)?;
        *changed |= will_change;
        Ok(&mut values[block.within.clone()])
    }

    #[inline(always)]
    fn locate(&mut self, vertex: usize, will_change: bool) -> Result<&mut T> {
        if let Some(value) = self.head.get_mut(vertex.wrapping_sub(self.first)) {
            return Ok(value);
        }
        let (tail, cache) = self.tail.as_mut().ok_or_else(foreign_vertex)?;
        locate_in(tail, cache, vertex, will_change)
    }
}

#[inline]
fn locate_in<'a, T: Data>(
    tail: &Spilled<T>,
    cache: &'a mut BlockCache,
    vertex: usize,
    will_change: bool,
) -> Result<&'a mut T> {
    let (value, changed) = cache.value(tail, vertex)?;
    *changed |= will_change;
    Ok(value)
}

impl<T: Data> Array<T> {
    pub(crate) fn blocks(&mut self) -> Blocks<'_, T> {
        *self.lookups.get_mut() = None;
        Blocks {
            head: Shards::even(&mut self.head, self.engine.block_vertices()),
            tail: self.tail.as_ref(),
        }
    }

    /// The resident values, and the blocks of the others.
    pub(crate) fn head_and_tail(&mut self) -> (&mut [T], Blocks<'_, T>) {
        *self.lookups.get_mut() = None;
        (&mut self.head, Blocks { head: Shards::even(&mut [], 1), tail: self.tail.as_ref() })
    }

    #[inline]
    pub(crate) fn cursor<'a>(&'a mut self, cache: &'a mut BlockCache) -> Cursor<'a, T> {
        *self.lookups.get_mut() = None;
        Cursor {
            first: 0,
            head: &mut self.head,
            tail: self.tail.as_ref().map(|tail| (tail, cache)),
        }
    }

    /// One value, for callers that cannot keep a cursor.
    #[inline(always)]
    pub(crate) fn get_mut<'a>(
        &'a mut self,
        cache: &'a mut BlockCache,
        vertex: u32,
    ) -> Result<&'a mut T> {
        if let Some(value) = self.head.get_mut(vertex as usize) {
            return Ok(value);
        }
        *self.lookups.get_mut() = None;
        locate_in(self.tail.as_ref().ok_or_else(foreign_vertex)?, cache, vertex as usize, true)
    }

    /// One block, for reading only.
    #[inline]
    pub(crate) fn read_block<'a>(
        &'a self,
        cache: &'a mut BlockCache,
        block: &Block,
    ) -> Result<&'a [T]> {
        let Range { start, end } = block.locals;
        match self.tail.as_ref().filter(|_| start as usize >= self.head.len()) {
            Some(tail) => {
                Ok(&cache.block(tail, block.index, block.own_end)?.0[block.within.clone()])
            }
            None => Ok(&self.head[start as usize..end as usize]),
        }
    }

    /// One value, for reading only. Vertices should be taken in ascending order.
    #[inline]
    pub(crate) fn read(&self, cache: &mut BlockCache, vertex: u32) -> Result<T> {
        let vertex = vertex as usize;
        match (self.head.get(vertex), &self.tail) {
            (Some(&value), _) => Ok(value),
            (None, Some(tail)) if vertex < self.len() => Ok(*cache.value(tail, vertex)?.0),
            _ => Err(foreign_vertex()),
        }
    }
}
