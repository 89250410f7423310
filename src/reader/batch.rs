//! The neighbours of many vertices, as a table: in memory while it is short, and else in scratch space.

use super::{Reader, ways};
use crate::table::{Rows, Visit, id_cell, id_column};
use crate::{CellKind, Direction, Error, ErrorKind, Id, IdKind, Result, Table};
use kwalk_buffer::{Reservation, Runtime, Spool, SpoolReader, SpoolWriter};
use kwalk_storage::{Digest, Query, Wanted, varint};
use std::ops::Range;

/// What an id takes while its neighbours are read, besides its key.
const ID_BYTES: usize = 128;
const BLOCK_BYTES: usize = Spool::MIN_BLOCK_BYTES;
const PURPOSE: &str = "a batch of neighbours";

/// Each row is two keys, each after its length. No row goes on in the next block.
struct Pairs {
    runtime: Runtime,
    kinds: (IdKind, CellKind),
    /// The first row of each block. The first blocks are held, and the rest spooled.
    starts: Vec<u64>,
    held: Vec<Vec<u8>>,
    spool: Option<Spool>,
    memory: Reservation,
}

struct PairWriter {
    pairs: Pairs,
    block: Vec<u8>,
    rows: u64,
    spool: Option<SpoolWriter>,
}

impl Reader {
    /// A table of `id` and `neighbor`, for each of `ids` in turn. It stays within the budget.
    ///
    /// Pages are read in order and ahead, so from the disk this is far quicker than one id at a time.
    pub fn neighbors_of<'a>(
        &self,
        ids: impl IntoIterator<Item: Into<Id<'a>>>,
        direction: Direction,
    ) -> Result<Table> {
        self.batch(&mut ids.into_iter().map(Into::into), direction, None)
    }

    /// Like [`Self::neighbors_of`], with at most `fanout` neighbours of each, all equally likely.
    ///
    /// The choice follows from `seed`, the vertex's id and its neighbours' ids alone.
    pub fn sample_neighbors<'a>(
        &self,
        ids: impl IntoIterator<Item: Into<Id<'a>>>,
        direction: Direction,
        fanout: usize,
        seed: u64,
    ) -> Result<Table> {
        self.batch(&mut ids.into_iter().map(Into::into), direction, Some((fanout, seed)))
    }

    fn batch(
        &self,
        ids: &mut dyn Iterator<Item = Id<'_>>,
        direction: Direction,
        sample: Option<(usize, u64)>,
    ) -> Result<Table> {
        let (runtime, store) = (&self.runtime, self.snapshot.store());
        let columns = ["id", "neighbor"].map(|name| id_column(store, name));
        let mut writer = PairWriter::new(runtime, (store.facts().id_kind, columns[0].kind))?;
        let mut ids = ids.peekable();
        while ids.peek().is_some() {
            let (mut keys, mut bytes) = (Vec::new(), 0);
            while let Some(id) = ids.next_if(|_| bytes <= runtime.spare_bytes()) {
                let key = self.key(&id, None)?.ok_or_else(|| id.not_found())?;
                bytes += ID_BYTES + key.len();
                keys.push(key);
            }
            let _memory = runtime.borrow(bytes, || runtime.budget().reserve(bytes, PURPOSE))?;
            let keys = Vec::from_iter(keys.iter().map(Vec::as_slice));
            let found = keys.iter().zip(self.points().find_all(&keys)?);
            let vertices =
                found.map(|(key, vertex)| vertex.ok_or_else(|| self.id(key).not_found()));
            let vertices: &Vec<_> = &vertices.collect::<Result<_>>()?;
            let seeds = Vec::from_iter(
                sample.iter().flat_map(|&(_, seed)| keys.iter().map(move |key| seed_of(seed, key))),
            );
            let wanted =
                sample.map_or(Wanted::Neighbors, |(fanout, _)| Wanted::Sample(fanout, &seeds));
            let query = Query { vertices, ways: ways(direction), wanted };
            self.points()
                .neighbors(query, &mut |found| writer.push([keys[found.of], found.key]))?;
        }
        let rows = writer.rows;
        Ok(Table::of_store(runtime, store, columns.into(), rows, writer.finish()?))
    }
}

fn seed_of(seed: u64, key: &[u8]) -> u64 {
    let mut digest = Digest::new(seed);
    digest.add_bytes(key);
    digest.get()
}

impl PairWriter {
    fn new(runtime: &Runtime, kinds: (IdKind, CellKind)) -> Result<Self> {
        let (starts, held, spool) = Default::default();
        let memory = runtime.budget().reserve(0, PURPOSE)?;
        let pairs = Pairs { runtime: runtime.clone(), kinds, starts, held, spool, memory };
        Ok(Self { pairs, block: Vec::new(), rows: 0, spool: None })
    }

    #[inline]
    fn push(&mut self, keys: [&[u8]; 2]) -> Result<()> {
        let bytes =
            keys.iter().map(|key| 1 + usize::from(key.len() > 127) + key.len()).sum::<usize>();
        if self.block.len() + bytes > Spool::payload_bytes(BLOCK_BYTES) {
            self.end_block()?;
        }
        if self.block.is_empty() {
            self.pairs.starts.push(self.rows);
        }
        for key in keys {
            varint::encode(key.len() as u64, |byte| self.block.push(byte));
            self.block.extend_from_slice(key);
        }
        self.rows += 1;
        Ok(())
    }

    fn end_block(&mut self) -> Result<()> {
        let (runtime, memory) = (&self.pairs.runtime, &mut self.pairs.memory);
        if self.spool.is_none() {
            // A caller may keep many tables, and those must leave the pool its room.
            let bytes = memory.bytes() + self.block.len();
            let is_fair = bytes <= 4 * BLOCK_BYTES || bytes < runtime.plannable_bytes() / 4;
            if is_fair && bytes <= runtime.spare_bytes() {
                runtime.beside_jobs(bytes, || memory.resize(bytes))?;
                self.pairs.held.push(self.block.clone());
                self.block.clear();
                return Ok(());
            }
            let bytes = Spool::stream_bytes(BLOCK_BYTES);
            self.spool =
                Some(runtime.beside_jobs(bytes, || SpoolWriter::new(runtime, BLOCK_BYTES))?);
        }
        // It is too long to share a block of the spool with the one before.
        self.spool.iter_mut().try_for_each(|spool| spool.push(&self.block))?;
        self.block.clear();
        Ok(())
    }

    fn finish(mut self) -> Result<Pairs> {
        if !self.block.is_empty() {
            self.end_block()?;
        }
        let spool = self.spool.map(|mut spool| spool.finish()).transpose()?;
        Ok(Pairs { spool, ..self.pairs })
    }
}

impl Pairs {
    fn read_block(
        &self,
        block: usize,
        mut bytes: &[u8],
        rows: &Range<u64>,
        visit: Visit<'_>,
    ) -> Result<()> {
        let (id_kind, cell_kind) = self.kinds;
        let cut_short = || Error::new(ErrorKind::Corrupt, "a row in scratch space is cut short");
        for row in self.starts[block]
            ..rows.end.min(self.starts.get(block + 1).copied().unwrap_or(u64::MAX))
        {
            let mut key = || {
                varint::take(&mut bytes)
                    .and_then(|len| bytes.split_off(..len as usize))
                    .ok_or_else(cut_short)
            };
            let ids = [key()?, key()?];
            if row >= rows.start {
                let ids = ids.map(|key| Id::from_key(id_kind, key));
                visit(&ids.each_ref().map(|id| id_cell(id, cell_kind)))?;
            }
        }
        Ok(())
    }
}

impl Rows for Pairs {
    fn read(&self, rows: Range<u64>, visit: Visit<'_>) -> Result<()> {
        let first = self.starts.partition_point(|&start| start <= rows.start).saturating_sub(1);
        let (runtime, mut reader) = (&self.runtime, None);
        for block in first..self.starts.partition_point(|&start| start < rows.end) {
            let Some((spool, place)) = self.spool.as_ref().zip(block.checked_sub(self.held.len()))
            else {
                self.read_block(block, &self.held[block], &rows, visit)?;
                continue;
            };
            let blocks = match &mut reader {
                Some(blocks) => SpoolReader::advance(blocks).map(|_| blocks)?,
                none => {
                    let open = || SpoolReader::new(runtime, spool.whole());
                    let blocks =
                        none.insert(runtime.beside_jobs(Spool::stream_bytes(BLOCK_BYTES), open)?);
                    blocks.seek(place).map(|_| blocks)?
                }
            };
            self.read_block(block, blocks.block(), &rows, visit)?;
        }
        Ok(())
    }
}
