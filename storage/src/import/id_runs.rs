//! Sorted runs of ids with their edge counts, and merges of them that can be played backward.
//!
//! A merge notes which runs each id came from. Once the merged ids have numbers, those notes deal
//! the numbers back to the runs without comparing an id again.

use super::tournament::Tournament;
use crate::key::{ENTRY_OVERHEAD_BYTES, put_entry, take_entry};
use crate::varint;
use kwalk_buffer::{Error, ErrorKind, Result, Runtime, Spool, SpoolPart, SpoolReader, SpoolWriter};

/// Set in a note that begins a new id. The other bits are the run.
const NEW_ID: u16 = 1 << 15;
/// Greater than the prefix of any key.
const ENDED: u128 = u128::MAX;
/// The most runs in one merge.
pub(crate) const MAX_FAN_IN: usize = 1024;

pub(crate) struct RunWriter {
    spool: SpoolWriter,
    previous: Vec<u8>,
}

impl RunWriter {
    pub fn new(runtime: &Runtime, block_bytes: usize, buffer_bytes: usize) -> Result<Self> {
        Ok(Self {
            spool: SpoolWriter::batching(runtime, block_bytes, buffer_bytes)?,
            previous: Vec::new(),
        })
    }

    #[inline]
    pub fn push(&mut self, key: &[u8], edges: u64) -> Result<()> {
        let block =
            self.spool.block_with_room(ENTRY_OVERHEAD_BYTES + key.len() + varint::MAX_BYTES)?;
        put_entry(block, &mut self.previous, key);
        varint::put(block, edges);
        Ok(())
    }

    pub fn next_run(&mut self) -> Result<()> {
        self.previous.clear();
        self.spool.next_part()
    }

    pub fn finish(&mut self) -> Result<Spool> {
        self.spool.finish()
    }
}

struct RunReader<'a> {
    blocks: SpoolReader<'a>,
    position: usize,
    key: Vec<u8>,
    edges: u64,
}

impl<'a> RunReader<'a> {
    fn new(runtime: &'a Runtime, run: SpoolPart<'a>) -> Result<Self> {
        Ok(Self { blocks: SpoolReader::new(runtime, run)?, position: 0, key: Vec::new(), edges: 0 })
    }

    /// Moves to the next id, and returns its [`prefix`], or [`ENDED`].
    #[inline]
    fn advance(&mut self) -> Result<u128> {
        if self.position == self.blocks.block().len() {
            self.position = 0;
            if !self.blocks.advance()? {
                return Ok(ENDED);
            }
        }
        let mut rest = &self.blocks.block()[self.position..];
        let edges = take_entry(&mut rest, &mut self.key).and_then(|()| varint::take(&mut rest));
        self.edges = edges.ok_or_else(lost_scratch)?;
        self.position = self.blocks.block().len() - rest.len();
        Ok(prefix(&self.key))
    }
}

/// The first 15 bytes, then the length up to 16. Prefixes sort as their keys do.
#[inline]
fn prefix(key: &[u8]) -> u128 {
    let padded = match (key.first_chunk(), key.first_chunk()) {
        (Some(&sixteen), _) => u128::from_be_bytes(sixteen),
        (None, Some(&eight)) => {
            let last = u64::from_be_bytes(*key.last_chunk().unwrap_or(&eight));
            u128::from(u64::from_be_bytes(eight)) << 64
                | u128::from(last.unbounded_shl(8 * (16 - key.len() as u32)))
        }
        (None, None) => key
            .iter()
            .zip((0..16).rev())
            .fold(0, |sum, (&byte, place)| sum | u128::from(byte) << (8 * place)),
    };
    padded & !0xff | key.len().min(16) as u128
}

/// Whether keys with this prefix may still differ.
#[inline]
fn is_partial(prefix: u128) -> bool {
    prefix as u8 == 16
}

pub(crate) fn lost_scratch() -> Error {
    Error::new(ErrorKind::Corrupt, "scratch data does not match what was written")
}

/// Shows `visit` each id of one run with its number.
pub(crate) fn read_run(
    runtime: &Runtime,
    run: SpoolPart<'_>,
    mut visit: impl FnMut(&[u8], u64) -> Result<()>,
) -> Result<()> {
    let mut reader = RunReader::new(runtime, run)?;
    while reader.advance()? != ENDED {
        visit(&reader.key, reader.edges)?;
    }
    Ok(())
}

/// Shows `visit` each distinct id of `runs` with its edge count, and writes the merge's notes.
pub(crate) fn merge<'a>(
    runtime: &Runtime,
    runs: impl Iterator<Item = SpoolPart<'a>>,
    notes: &mut SpoolWriter,
    mut visit: impl FnMut(&[u8], u64) -> Result<()>,
) -> Result<()> {
    let open = |run| RunReader::new(runtime, run);
    let mut readers: Vec<_> = runs.map(open).collect::<Result<_>>()?;
    let less = |readers: &[RunReader<'_>], left: &(u128, u32), right: &(u128, u32)| {
        let keys = || (&readers[left.1 as usize].key, &readers[right.1 as usize].key);
        if is_partial(left.0) && left.0 == right.0 { keys().0 < keys().1 } else { left.0 < right.0 }
    };
    let firsts: Vec<_> = readers.iter_mut().map(RunReader::advance).collect::<Result<_>>()?;
    let mut tournament =
        Tournament::new(firsts.into_iter(), |left, right| less(&readers, left, right));
    let (mut key, mut key_prefix, mut edges) = (Vec::new(), ENDED, None);
    while let Some((prefix, run)) = tournament.winner().filter(|winner| winner.0 != ENDED) {
        let reader = &mut readers[run];
        let new_id = prefix != key_prefix || is_partial(prefix) && reader.key != key;
        if new_id {
            edges.take().map_or(Ok(()), |edges| visit(&key, edges))?;
            key.clone_from(&reader.key);
            key_prefix = prefix;
        }
        *edges.get_or_insert(0) += reader.edges;
        notes.push(&(run as u16 | if new_id { NEW_ID } else { 0 }).to_le_bytes())?;
        let next = reader.advance()?;
        tournament.replay(next, |left, right| less(&readers, left, right));
    }
    edges.map_or(Ok(()), |edges| visit(&key, edges))
}

/// Plays a merge of `runs` runs backward: returns for each run the numbers of its ids, in order.
pub(crate) fn deal(
    runtime: &Runtime,
    notes: SpoolPart<'_>,
    run_ids: &[u32],
    block_bytes: usize,
    mut next_number: impl FnMut() -> Result<u32>,
) -> Result<Vec<Spool>> {
    let writer = |&ids: &u32| {
        let mut writer = SpoolWriter::new(runtime, block_bytes)?;
        writer.expect_bytes(4 * u64::from(ids));
        Ok(writer)
    };
    let mut writers: Vec<_> = run_ids.iter().map(writer).collect::<Result<_>>()?;
    let (mut notes, mut number) = (SpoolReader::new(runtime, notes)?, 0);
    while notes.advance()? {
        for &note in bytemuck::cast_slice::<u8, u16>(notes.block()) {
            if note & NEW_ID != 0 {
                number = next_number()?;
            }
            writers[usize::from(note & !NEW_ID)].push(&number.to_le_bytes())?;
        }
    }
    writers.iter_mut().map(SpoolWriter::finish).collect()
}

/// Reads a spool of fixed-size values one at a time.
pub(crate) struct ValueReader<'a> {
    blocks: SpoolReader<'a>,
    position: usize,
}

impl<'a> ValueReader<'a> {
    pub fn new(runtime: &'a Runtime, part: SpoolPart<'a>) -> Result<Self> {
        Ok(Self { blocks: SpoolReader::new(runtime, part)?, position: 0 })
    }

    #[inline]
    pub fn next<T: bytemuck::Pod>(&mut self) -> Result<T> {
        if self.position == self.blocks.block().len() {
            self.position = 0;
            self.blocks.advance()?;
        }
        let bytes = self.blocks.block().get(self.position..self.position + size_of::<T>());
        self.position += size_of::<T>();
        bytes.map(bytemuck::pod_read_unaligned).ok_or_else(lost_scratch)
    }
}
