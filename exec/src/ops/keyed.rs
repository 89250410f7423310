//! Operations on keyed records. Each is a sort by key, on the rank that the key belongs to.

use super::gather::{Gather, gather_into};
use super::join::{Joiner, with_values};
use crate::api::{Data, Key, Pair, Reduce, Vertex};
use crate::context::{JobContext, PlanStep};
use crate::data::gathered::Gathered;
use crate::data::spill_buffer::SpillWriter;
use crate::data::values::{Array, foreign_vertex};
use crate::data::{Records, Sorted, Values};
use bytemuck::{Pod, Zeroable};
use kwalk_buffer::Result;
use kwalk_storage::{Keyed, Merge, Record, Sort, shuffle};
use std::cmp::Ordering;

/// A key as the sort compares it.
#[derive(Clone, Copy)]
struct Ordered<K>(K);

impl<K: Key> Ord for Ordered<K> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.prefix().cmp(&other.0.prefix()).then_with(|| self.0.order(other.0))
    }
}

impl<K: Key> PartialOrd for Ordered<K> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<K: Key> PartialEq for Ordered<K> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        bytemuck::bytes_of(&self.0) == bytemuck::bytes_of(&other.0)
    }
}

impl<K: Key> Eq for Ordered<K> {}

/// A record that is sorted by its first part.
#[repr(C, packed)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct ByKey<K, V>(pub K, pub V);

impl<K: Key, V: Data> Record for ByKey<K, V> {
    type Key = Ordered<K>;

    #[inline]
    fn key(&self) -> Ordered<K> {
        Ordered(self.0)
    }

    #[inline]
    fn prefix(&self) -> u64 {
        K::prefix(self.0)
    }
}

/// Plans an operation that sorts records into others. An explained one has none, and just runs.
fn joiner<'a>(job: &'a JobContext, name: &'static str, bytes: u64) -> Result<Joiner<'a>> {
    let (mut memory, bytes) = (job.memory(), bytes / job.runtime().ranks() as u64);
    let joiner = Joiner::new(job.engine(), &mut memory, name);
    let bytes = if joiner.spills(2 * bytes) { 2 * bytes } else { bytes };
    job.explained(PlanStep { bytes_read: bytes, bytes_written: bytes, ..memory.step(name, 0) })?;
    Ok(joiner)
}

fn size_bytes<K: Data, V: Data>(records: &Records<K, V>) -> u64 {
    records.len() * size_of::<Pair<K, V>>() as u64
}

/// Collective. Sorts what `make` makes of each record, on the rank that `rank_of` its key is.
fn sort_into<K: Data, V: Data, R: Record>(
    records: &Records<K, V>,
    joiner: &Joiner<'_>,
    rank_of: impl Fn(K) -> usize + Sync,
    make: impl Fn(K, V) -> R + Sync,
) -> Result<Sort<R>> {
    let mut sort = joiner.sort(records.len())?;
    shuffle(records.job.runtime(), sort.lanes(), |routers| {
        records.share(routers, |router, key, value| router.send(|| rank_of(key), make(key, value)))
    })?;
    Ok(sort)
}

fn by_hash<K: Data>(job: &JobContext) -> impl Fn(K) -> usize + Sync {
    |key| kwalk_buffer::checksum(0, 0, bytemuck::bytes_of(&key)) as usize % job.runtime().ranks()
}

type Output<K, V> = SpillWriter<Pair<K, V>>;

/// Collective. The records that `write` pushes, with a writer for each of the joiner's workers.
fn write_records<K: Data, V: Data>(
    job: &JobContext,
    joiner: &Joiner<'_>,
    write: impl FnOnce(&mut [Output<K, V>]) -> Result<()>,
) -> Result<Records<K, V>> {
    let writer = |_| SpillWriter::new(job.runtime(), 1, joiner.stream_bytes);
    let mut writers: Vec<_> = (0..joiner.workers).map(writer).collect::<Result<_>>()?;
    write(&mut writers)?;
    Records::new(job, writers.into_iter().map(SpillWriter::finish).collect::<Result<_>>()?)
}

pub(crate) fn fold_records<K: Data, V: Data, R: Reduce>(
    records: &Records<K, V>,
    term: impl Fn(K, V) -> R + Sync,
) -> Result<R> {
    #[repr(align(128))]
    #[derive(Clone)]
    struct Total<R>(R);

    let job = &records.job;
    job.explained(PlanStep {
        bytes_read: size_bytes(records),
        ..PlanStep::new("fold records", &[])
    })?;
    let mut totals = vec![Total(R::IDENTITY); job.memory().workers(records.reader_bytes())];
    if !job.is_explaining() {
        records.share(&mut totals, |total, key, value| {
            total.0 = total.0.reduce(term(key, value));
            Ok(())
        })?;
    }
    job.engine().combine(totals.into_iter().fold(R::IDENTITY, |all, own| all.reduce(own.0)))
}

pub(crate) fn reduce_by_key<K: Key, V: Reduce>(records: &Records<K, V>) -> Result<Records<K, V>> {
    let (job, joiner) = (&records.job, joiner(&records.job, "reduce by key", size_bytes(records))?);
    let mut sort = sort_into(records, &joiner, by_hash(job), ByKey)?;
    let reduce = |output: &mut Output<K, V>, mut sorted: Merge<'_, ByKey<K, V>>, _| {
        while let Some(ByKey(key, mut total)) = sorted.next_if(|_| true)? {
            while let Some(ByKey(_, value)) = sorted.next_if(|next| next.key() == Ordered(key))? {
                total = total.reduce(value);
            }
            output.push(&[Pair(key, total)])?;
        }
        Ok(())
    };
    write_records(job, &joiner, |outputs| sort.share(outputs, |key| key, reduce))
}

/// The first `count` values of each key.
pub(crate) fn top_k<K: Key, V: Key>(records: &Records<K, V>, count: u64) -> Result<Records<K, V>> {
    let (job, joiner) = (&records.job, joiner(&records.job, "top k by key", size_bytes(records))?);
    let mut sort =
        sort_into(records, &joiner, by_hash(job), |key, value| ByKey(Pair(key, value), ()))?;
    let first_of_key = |Ordered(Pair(key, _))| Ordered(Pair(key, V::LEAST));
    let pick = |output: &mut Output<K, V>, mut sorted: Merge<'_, ByKey<Pair<K, V>, ()>>, _| {
        let (mut last, mut seen) = (None, 0);
        sorted.try_for_each(|ByKey(record, ())| {
            let key = Ordered(record.0);
            seen = if last.replace(key) == Some(key) { seen + 1 } else { 1 };
            if seen <= count { output.push(&[record]) } else { Ok(()) }
        })
    };
    write_records(job, &joiner, |outputs| sort.share(outputs, first_of_key, pick))
}

/// Shows `visit` each key's values in ascending order, with a state that starts afresh at each key.
pub(crate) fn scan_by_key<K: Key, V: Key, S: Copy + Sync>(
    records: &Records<K, V>,
    first: S,
    visit: impl Fn(&mut S, K, V) + Sync,
) -> Result<()> {
    let (job, joiner) = (&records.job, joiner(&records.job, "scan by key", size_bytes(records))?);
    let mut sort =
        sort_into(records, &joiner, by_hash(job), |key, value| ByKey(Pair(key, value), ()))?;
    let first_of_key = |Ordered(Pair(key, _))| Ordered(Pair(key, V::LEAST));
    sort.share(&mut vec![(); joiner.workers], first_of_key, |(), mut sorted, _| {
        let (mut last, mut state) = (None, first);
        sorted.try_for_each(|ByKey(Pair(key, value), ())| {
            if last.replace(Ordered(key)) != Some(Ordered(key)) {
                state = first;
            }
            visit(&mut state, key, value);
            Ok(())
        })
    })
}

pub(crate) fn sort<K: Key, V: Key>(records: &Records<K, V>) -> Result<Sorted<K, V>> {
    let (job, joiner) = (&records.job, joiner(&records.job, "sort records", size_bytes(records))?);
    let mut sort = sort_into(records, &joiner, |_| 0, |key, value| ByKey(Pair(key, value), ()))?;
    let mut output = SpillWriter::new(job.runtime(), 1, joiner.stream_bytes)?;
    super::join::for_each_sorted(&mut sort, |ByKey(record, ())| output.push(&[record]))?;
    Gathered::new(job, output.finish()?).map(Sorted)
}

/// Adds to each record the value of the vertex that it names.
pub(crate) fn join<K: Data, V: Data, T: Data>(
    records: &Records<K, V>,
    values: &Values<T>,
    vertex_of: impl Fn(K, V) -> Vertex + Sync,
) -> Result<Records<K, Pair<V, T>>> {
    let job = &records.job;
    values.check_owner(job)?;
    let joiner = joiner(job, "join records with values", size_bytes(records))?;
    write_records(job, &joiner, |outputs| {
        if job.is_explaining() {
            return Ok(());
        }
        let mut requests = joiner.sort(records.len())?;
        let mut workers = Vec::from_iter(outputs.iter_mut().zip(requests.lanes()));
        records.share(&mut workers, |(output, requests), key, value| {
            let vertex = job.numbering().number(vertex_of(key, value));
            match values.resident().get(vertex as usize) {
                Some(&found) => output.push(&[Pair(key, Pair(value, found))]),
                None if u64::from(vertex) >= job.vertex_count() => Err(foreign_vertex()),
                None => requests.push(Keyed { key: vertex, value: Pair(key, value) }),
            }
        })?;
        with_values(job, requests, values, outputs, |output, Pair(key, value), found| {
            output.push(&[Pair(key, Pair(value, found))])
        })
    })
}

/// Reduces the records of each vertex.
pub(crate) fn group<U: Reduce>(records: &Records<Vertex, U>) -> Result<Array<U>> {
    let (job, mut values) = (&records.job, Array::filled(&records.job, U::IDENTITY)?);
    if job.explained(PlanStep {
        bytes_read: size_bytes(records),
        bytes_written: values.spilled_bytes(),
        ..PlanStep::new("group records by vertex", &[("vertex values", values.resident_bytes())])
    })? {
        return Ok(values);
    }
    let workers = job.memory().workers(records.reader_bytes() + 2 * Gather::<U>::MIN_SPILL_BYTES);
    gather_into(job, &mut values, (workers, job.memory().part(2)), |outlets| {
        records.share(outlets, |outlet, vertex, update| {
            outlet.send(job.numbering().number(vertex), update)
        })
    })?;
    Ok(values)
}
