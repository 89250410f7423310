//! Edges that wait on disk for a lower window.
//!
//! It is a radix heap: an edge's bucket is the highest bit in which its window differs from the
//! current one. So there is a spool for each bit, not for each window, and an edge moves at most
//! once per bit.

use crate::lookup::pair;
use kwalk_buffer::{Result, Runtime, Spool, SpoolReader, SpoolWriter};

pub(super) struct Queue {
    runtime: Runtime,
    buckets: Vec<SpoolWriter>,
    window_len: u32,
    window: u32,
}

/// How many bits the windows' numbers have.
fn bits(windows: usize) -> usize {
    windows.next_power_of_two().ilog2() as usize
}

impl Queue {
    /// What a queue for up to `windows` takes when offered `offered_bytes`.
    pub fn memory_bytes(windows: usize, offered_bytes: usize) -> usize {
        let streams = bits(windows) + 1;
        streams * Spool::stream_bytes(Spool::block_bytes_for(offered_bytes, streams))
    }

    /// An empty queue in the last of `windows`.
    pub fn new(
        runtime: &Runtime,
        windows: usize,
        window_len: u32,
        memory_bytes: usize,
    ) -> Result<Self> {
        let runtime = runtime.share(memory_bytes, "edges for later windows")?;
        let block_bytes = Spool::block_bytes_for(memory_bytes, bits(windows) + 1);
        let buckets = (0..bits(windows)).map(|_| SpoolWriter::new(&runtime, block_bytes));
        let buckets = buckets.collect::<Result<_>>()?;
        Ok(Self { runtime, buckets, window_len, window: windows as u32 - 1 })
    }

    /// Keeps an edge for the window of `high`, which lies below the current one.
    #[inline]
    pub fn push(&mut self, high: u32, low: u32) -> Result<()> {
        let bucket = ((high / self.window_len) ^ self.window).ilog2();
        self.buckets[bucket as usize].push(&pair(high, low).to_ne_bytes())
    }

    /// Stays, or moves one down, to `window`, and shows `visit` the edges that waited for it.
    pub fn enter(
        &mut self,
        window: usize,
        mut visit: impl FnMut(&mut Self, u32, u32) -> Result<()>,
    ) -> Result<()> {
        let left = std::mem::replace(&mut self.window, window as u32);
        let Some(bucket) = (left ^ self.window).checked_ilog2() else { return Ok(()) };
        let (spool, runtime) = (self.buckets[bucket as usize].finish()?, self.runtime.clone());
        let mut reader = SpoolReader::new(&runtime, spool.whole())?;
        while reader.advance()? {
            for &edge in bytemuck::cast_slice::<_, u64>(reader.block()) {
                let (high, low) = ((edge >> 32) as u32, edge as u32);
                match high / self.window_len == self.window {
                    true => visit(self, high, low)?,
                    false => self.push(high, low)?,
                }
            }
        }
        Ok(())
    }
}
