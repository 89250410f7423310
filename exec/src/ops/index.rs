//! Records that are sorted once, and then searched by many batches of requests.

use super::keyed::{ByKey, by_hash, joiner, size_bytes, sort_into};
use crate::api::{Data, Key, Pair};
use crate::context::JobContext;
use crate::context::search::gallop;
use crate::data::Records;
use crate::data::spill_buffer::{SpillBuffer, SpillReader, SpillWriter};
use kwalk_buffer::Result;
use std::ops::Range;

type Entry<G, P, V> = Pair<Pair<G, P>, V>;

/// Values in groups, each group in the order of its points. [`Records::index`] makes one.
pub struct Index<G, P, V> {
    pub(crate) job: JobContext,
    /// This rank's groups.
    entries: SpillBuffer<Entry<G, P, V>>,
}

pub(crate) fn build<G: Key, P: Key, V: Data>(
    records: &Records<Pair<G, P>, V>,
) -> Result<Index<G, P, V>> {
    let (job, joiner) = (&records.job, joiner(&records.job, "index records", size_bytes(records))?);
    let rank_of = by_hash::<G>(job);
    let mut sort = sort_into(records, &joiner, |key| rank_of(key.0), ByKey)?;
    let mut entries = SpillWriter::new(job.runtime(), 1, joiner.stream_bytes)?;
    super::join::for_each_sorted(&mut sort, |ByKey(key, value)| entries.push(&[Pair(key, value)]))?;
    Ok(Index { job: job.clone(), entries: entries.finish()? })
}

pub(crate) fn search<G: Key, P: Key, V: Data, R: Data>(
    Index { job, entries }: &Index<G, P, V>,
    requests: &Records<Pair<G, P>, R>,
    visit: impl Fn(Pair<G, P>, R, Option<(P, V)>) + Sync,
) -> Result<()> {
    let (joiner, rank_of) =
        (joiner(job, "search an index", size_bytes(requests))?, by_hash::<G>(job));
    let mut sort = sort_into(requests, &joiner, |key| rank_of(key.0), ByKey)?;
    let mut readers = job.equip_workers(|| entries.reader(job.runtime()))?;
    sort.share(
        &mut readers,
        |key| key,
        |reader, mut requests, _| {
            let mut row = 0;
            requests.try_for_each(|ByKey(key, request)| {
                row = first_from(reader, row..entries.len, key)?;
                let found = reader.rows_from(row)?.first().copied();
                let found = found.filter(|entry| G::order(entry.0.0, key.0).is_eq());
                visit(key, request, found.map(|Pair(Pair(_, point), value)| (point, value)));
                Ok(())
            })
        },
    )
}

/// The first of `rows` that is not before `key`, or their end.
///
/// Many requests read the blocks in order. Few skip ahead by strides that double.
#[inline]
fn first_from<K: Key, V: Data>(
    reader: &mut SpillReader<'_, Pair<K, V>>,
    mut rows: Range<u64>,
    key: K,
) -> Result<u64> {
    let (mut stride, mut next_stride) = (0, 0);
    while !rows.is_empty() {
        let probe = rows.start + stride.min((rows.end - rows.start) / 2);
        let block = reader.rows_from(probe)?;
        match gallop(block, |entry| K::order(entry.0, key).is_lt()) {
            0 => rows.end = probe,
            before if before < block.len() => return Ok(probe + before as u64),
            before => rows.start = probe + before as u64,
        }
        (stride, next_stride) = (next_stride, (2 * next_stride + block.len() as u64).min(rows.end));
    }
    Ok(rows.start)
}

impl<G, P, V> std::fmt::Debug for Index<G, P, V> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Index").finish_non_exhaustive()
    }
}
