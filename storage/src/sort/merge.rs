//! Merges one key range of sorted runs.

use super::{Record, Tournament};
use kwalk_buffer::{Buffer, KIB, Result, Runtime, SpoolPart, SpoolReader};
use std::ops::Bound;

const BATCH_BYTES: usize = 8 * KIB;

/// Sorted records, a batch at a time.
pub struct Merge<'a, T: Record> {
    /// Only runs that have records left.
    runs: Vec<Run<'a, T>>,
    tournament: Tournament<T::Key>,
    end: Option<T::Key>,
    batch: Buffer<T>,
}

struct Run<'a, T> {
    held: &'a [T],
    spilled: Option<SpoolReader<'a>>,
    position: usize,
}

impl<T: Record> Run<'_, T> {
    #[inline]
    fn block(&self) -> &[T] {
        self.spilled.as_ref().map_or(self.held, |reader| bytemuck::cast_slice(reader.block()))
    }

    #[inline]
    fn head(&self) -> Option<&T> {
        self.block().get(self.position)
    }

    /// Moves past `count` records of the current block.
    #[inline]
    fn skip(&mut self, count: usize) -> Result<()> {
        self.position += count;
        if self.head().is_none()
            && let Some(reader) = &mut self.spilled
        {
            self.position = 0;
            reader.advance()?;
        }
        Ok(())
    }

    fn seek(&mut self, blocks: usize, start: Bound<T::Key>) -> Result<()> {
        let before = |record: &T| matches!(start, Bound::Included(start) if record.key() < start);
        if let Some(reader) = self.spilled.as_mut().filter(|_| start != Bound::Unbounded) {
            let (mut low, mut high) = (0, blocks);
            while high - low > 1 {
                let middle = low.midpoint(high);
                reader.seek(middle)?;
                if bytemuck::cast_slice(reader.block()).first().is_some_and(before) {
                    low = middle
                } else {
                    high = middle
                }
            }
            reader.seek(low)?;
        }
        self.skip(self.block().partition_point(before))
    }
}

fn less<K: Ord>(left: &(K, u32), right: &(K, u32)) -> bool {
    left.0 < right.0
}

impl<'a, T: Record> Merge<'a, T> {
    pub(super) fn new(
        runtime: &'a Runtime,
        held: impl Iterator<Item = &'a [T]>,
        spilled: impl Iterator<Item = SpoolPart<'a>>,
        start: Bound<T::Key>,
        end: Option<T::Key>,
    ) -> Result<Self> {
        let held = held.map(|held| Ok((0, Run { held, spilled: None, position: 0 })));
        let spilled = spilled.map(|part| {
            Ok((
                part.blocks(),
                Run { held: &[], spilled: Some(SpoolReader::new(runtime, part)?), position: 0 },
            ))
        });
        let positioned = held.chain(spilled).map(|opened: Result<_>| {
            let (blocks, mut run) = opened?;
            run.seek(blocks, start).map(|()| run)
        });
        let mut runs: Vec<_> = positioned.collect::<Result<_>>()?;
        let batch = Buffer::with_capacity(
            runtime.budget(),
            BATCH_BYTES.div_ceil(size_of::<T>()),
            "sorting",
        )?;
        Ok(Self { tournament: Self::seat(&mut runs), runs, end, batch })
    }

    fn seat(runs: &mut Vec<Run<'a, T>>) -> Tournament<T::Key> {
        runs.retain(|run| run.head().is_some());
        Tournament::new(runs.iter().map(|run| run.block()[run.position].key()), less)
    }

    /// The least record that has not been taken.
    #[inline]
    pub fn peek(&self) -> Option<T> {
        let record = *self.runs[self.tournament.winner()?].head()?;
        self.end.is_none_or(|end| record.key() < end).then_some(record)
    }

    /// Takes the least record if `wanted` accepts it.
    #[inline]
    pub fn next_if(&mut self, wanted: impl FnOnce(&T) -> bool) -> Result<Option<T>> {
        let (Some(winner), Some(record)) = (self.tournament.winner(), self.peek().filter(wanted))
        else {
            return Ok(None);
        };
        let run = &mut self.runs[winner];
        run.skip(1)?;
        match run.head() {
            Some(next) => self.tournament.replay(next.key(), less),
            None => self.tournament = Self::seat(&mut self.runs),
        }
        Ok(Some(record))
    }

    /// The next records; empty at the end.
    pub fn next_batch(&mut self) -> Result<&[T]> {
        self.batch.clear();
        while self.batch.room() > 0
            && let Some(record) = self.next_if(|_| true)?
        {
            self.batch.push(record);
        }
        Ok(&self.batch)
    }

    /// Takes every record with a key under `end`, run by run, for readers that need no order.
    pub fn drain_below(&mut self, end: T::Key, mut visit: impl FnMut(&[T])) -> Result<()> {
        let end = self.end.map_or(end, |last| last.min(end));
        for run in &mut self.runs {
            while run.head().is_some_and(|record| record.key() < end) {
                let rest = &run.block()[run.position..];
                let count = rest.partition_point(|record| record.key() < end);
                visit(&rest[..count]);
                run.skip(count)?;
            }
        }
        self.tournament = Self::seat(&mut self.runs);
        Ok(())
    }
}
