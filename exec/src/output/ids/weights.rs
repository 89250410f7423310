//! From any number of ids, with or without weights, to a weight for every vertex.
//!
//! Ids are taken a window at a time, sorted, and merged with the dictionary. Their vertices are
//! then sorted too, so that the values are written in order.

use crate::api::{FloatSum, Id, Max, Min, Pair, Reduce};
use crate::context::{JobContext, PlanStep};
use crate::data::Values;
use crate::data::values::Array;
use crate::ops::join::sorted;
use bytemuck::{Pod, Zeroable};
use kwalk_buffer::{Buffer, Error, ErrorKind, MIB, Result};
use kwalk_storage::{Keyed, MAX_KEY_BYTES, Sort};

const PURPOSE: &str = "finding ids";
/// A larger window saves few passes over the dictionary.
const MAX_WINDOW_BYTES: usize = 256 * MIB;
/// Stands for no weight.
const LISTED: f64 = f64::NAN;

/// Takes an id, and its weight if it has one.
pub type AddWeight<'a> = &'a mut dyn FnMut(&Id<'_>, Option<f64>) -> Result<()>;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Entry {
    key_start: u32,
    key_end: u32,
    weight: f64,
}

struct Window<'a> {
    job: &'a JobContext,
    keys: Buffer<u8>,
    entries: Buffer<Entry>,
    found: &'a mut Sort<Keyed<f64>>,
    digest: u64,
}

pub(crate) fn weights_by_id(
    job: &JobContext,
    max_ids: u64,
    supply: &(dyn Fn(AddWeight<'_>) -> Result<()> + Sync),
) -> Result<(Values<f64>, u64)> {
    job.operate(|| {
        let (runtime, mut weights) = (job.runtime(), Array::filled(job, 0.0)?);
        let share_bytes = job.memory().part(6).min(MAX_WINDOW_BYTES);
        let window_len = (runtime.window_bytes(share_bytes) / 2 / size_of::<Entry>())
            .min(max_ids.try_into().unwrap_or(usize::MAX))
            .max(1);
        let keys_bytes = window_len * size_of::<Entry>() + MAX_KEY_BYTES;
        let memory = [("vertex values", weights.resident_bytes()), (PURPOSE, 2 * keys_bytes)];
        if job.explained(PlanStep::new("find ids", &memory))? {
            return Ok((Values::new(weights), 0));
        }
        let mut found = Sort::new(runtime, 1, share_bytes, max_ids)?;
        let mut window = Window {
            job,
            keys: Buffer::with_capacity(runtime.budget(), keys_bytes, PURPOSE)?,
            entries: Buffer::with_capacity(runtime.budget(), window_len, PURPOSE)?,
            found: &mut found,
            digest: 0,
        };
        supply(&mut |id, weight| window.add(id, weight.unwrap_or(LISTED)))?;
        let digest = window.finish()?;
        let Pair(Min(least), Max(greatest)) =
            job.engine().combine(Pair(Min(digest), Max(digest)))?;
        if least != greatest {
            return Err(Error::new(ErrorKind::Input, "the ranks were not given the same ids"));
        }
        store_sums(&mut found, &mut weights)?;
        Ok((Values::new(weights), digest))
    })
}

impl Window<'_> {
    fn add(&mut self, id: &Id<'_>, weight: f64) -> Result<()> {
        let key = id.key(&self.job.engine().store);
        let key = key.filter(|key| key.len() <= MAX_KEY_BYTES).ok_or_else(|| id.not_found())?;
        if self.entries.room() == 0 || self.keys.room() < key.len() {
            self.empty()?;
        }
        let key_start = self.keys.len() as u32;
        self.keys.extend_from_slice(&key);
        self.entries.push(Entry { key_start, key_end: self.keys.len() as u32, weight });
        Ok(())
    }

    fn empty(&mut self) -> Result<()> {
        let Self { job, keys, entries, found, digest } = self;
        let (runtime, store) = (job.runtime(), &job.engine().store);
        let key = |entry: &Entry| &keys[entry.key_start as usize..entry.key_end as usize];
        entries.sort_unstable_by_key(key);
        let ascending = entries.iter().map(|entry| (key(entry), entry.weight));
        store.vertices().find_ascending(runtime, ascending, |key, value, vertex| {
            let vertex =
                vertex.ok_or_else(|| Id::from_key(store.facts().id_kind, key).not_found())?;
            let checksum = kwalk_buffer::checksum(value.to_bits(), 0, key);
            *digest = digest.wrapping_add(checksum.into());
            match job.partition().locate(vertex) {
                (rank, key) if rank == runtime.rank() => {
                    found.lanes()[0].push(Keyed { key, value })
                }
                _ => Ok(()),
            }
        })?;
        keys.clear();
        entries.clear();
        runtime.check_cancelled()
    }

    fn finish(mut self) -> Result<u64> {
        self.empty().map(|()| self.digest)
    }
}

fn store_sums(found: &mut Sort<Keyed<f64>>, weights: &mut Array<f64>) -> Result<()> {
    let (mut records, mut cache) = (sorted(found)?, weights.cache()?);
    let mut cursor = weights.cursor(&mut cache);
    while let Some(Keyed { key: local, value: first }) = records.next_if(|_| true)? {
        let mut sum = FloatSum::new(first);
        while let Some(Keyed { value, .. }) = records.next_if(|next| { next.key } == local)? {
            sum = sum.reduce(FloatSum::new(value));
        }
        *cursor.get_mut(local)? = if first.is_nan() { 1.0 } else { sum.get() };
    }
    weights.flush(&mut cache)
}
