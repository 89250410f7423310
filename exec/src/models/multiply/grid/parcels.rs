//! The signals that each group of stripes needs from the others, where those are few and none are resident.
//!
//! A round first packs a *parcel* for each group, so that no group has to read all the signals.

use crate::api::{Data, MatrixVector};
use crate::context::JobContext;
use crate::context::schedule::run_tasks;
use crate::data::spill_buffer::{SpillBuffer, SpillReader, SpillWriter};
use crate::data::values::{Array, BlockCache, foreign_vertex};
use crate::ops::edges::View;
use crate::ops::join::{for_each_sorted, pair, row_of};
use crate::ops::scan::{Scanner, scan_together};
use kwalk_buffer::{MIB, Result, Runtime};
use kwalk_storage::{Keyed, Sort};
use std::ops::Range;

pub(super) struct Parcels<S> {
    /// What each group's streams are offered. One with hubs needs signals from nearly everywhere.
    stream_bytes: Vec<usize>,
    shares: Vec<Share<S>>,
}

/// One worker's range of sources.
struct Share<S> {
    sources: Range<usize>,
    /// Each source above a group that needs it, ascending.
    routes: SpillBuffer<u64>,
    /// For each group.
    packed: Vec<SpillBuffer<Keyed<S>>>,
}

impl<S: Data> Parcels<S> {
    /// What a worker takes at least, for so many `groups`.
    pub fn least_bytes(groups: usize) -> usize {
        (groups + 1) * SpillWriter::<Keyed<S>>::memory_bytes(0)
    }

    /// Finds the routes between groups of `group_len` vertices, with all the free memory. Later each of
    /// the `workers` takes the least, and `spare_bytes`.
    pub fn new(
        job: &JobContext,
        view: View<'_>,
        group_len: usize,
        (workers, spare_bytes): (usize, usize),
    ) -> Result<Self> {
        let (runtime, table, count) = (job.runtime(), view.table(), job.engine().vertex_count());
        let lanes = job.memory().workers(MIB).min(workers);
        let mut sort = Sort::<u64>::new(runtime, lanes, job.memory().part(3), table.entries())?;
        let scanner = |_| Scanner::new(runtime, job.memory().part(16) / lanes);
        let mut scanners: Vec<_> = (0..lanes).map(scanner).collect::<Result<_>>()?;
        let (equipped, pages) = (scanners.iter_mut().zip(sort.lanes()), 0..table.index().len());
        scan_together(
            equipped,
            table,
            pages,
            |_| true,
            |lane, page, decoders| {
                decoders.flat.scan(page, page.vertices(), false, &mut |run| {
                    run.edges().try_for_each(|(target, source, _)| {
                        let group = target / group_len as u32;
                        let is_own =
                            source.wrapping_sub(group * group_len as u32) < group_len as u32;
                        if is_own { Ok(()) } else { lane.push(pair(source, group)) }
                    })
                })
            },
        )?;
        drop(scanners);

        let share_len = count.div_ceil(workers).next_multiple_of(job.engine().block_vertices());
        let writer = |_| SpillWriter::new(runtime, 1, spare_bytes / 8);
        let mut routes: Vec<_> = (0..workers).map(writer).collect::<Result<_>>()?;
        let (mut last, mut counts) = (None, vec![0u64; count.div_ceil(group_len)]);
        for_each_sorted(&mut sort, |route| {
            if last.replace(route) == Some(route) {
                return Ok(());
            }
            counts[route as u32 as usize] += 1;
            let routes = routes.get_mut(row_of(route) as usize / share_len);
            routes.ok_or_else(foreign_vertex)?.push(&[route])
        })?;
        let bytes_per_route = (spare_bytes / 2) as f64 / counts.iter().sum::<u64>().max(1) as f64;
        let stream_bytes =
            counts.iter().map(|&it| (it as f64 * bytes_per_route) as usize).collect();
        let share = |(index, routes): (usize, SpillWriter<u64>)| {
            let [start, end] = [index, index + 1].map(|index| count.min(index * share_len));
            Ok(Share { sources: start..end, routes: routes.finish()?, packed: Vec::new() })
        };
        let shares = routes.into_iter().enumerate().map(share).collect::<Result<_>>()?;
        Ok(Self { stream_bytes, shares })
    }

    /// Replaces the parcels, with a worker for each of `caches`.
    pub fn pack<P: MatrixVector<Signal = S>>(
        &mut self,
        job: &JobContext,
        program: &P,
        states: &Array<P::State>,
        caches: &mut [&mut BlockCache],
    ) -> Result<()> {
        let (runtime, stream_bytes) = (job.runtime(), &self.stream_bytes);
        self.shares.iter_mut().for_each(|share| share.packed.clear());
        let shares = Vec::from_iter(self.shares.iter_mut().map(parking_lot::Mutex::new));
        run_tasks(runtime, caches, shares.len(), |cache, mut claims| {
            claims.try_for_each(|index| {
                let share = &mut **shares[index].lock();
                let writer = |&bytes| SpillWriter::new(runtime, 1, bytes);
                let mut parcels: Vec<_> = stream_bytes.iter().map(writer).collect::<Result<_>>()?;
                let (mut routes, mut done) = (share.routes.reader(runtime)?, 0);
                for block in job.partition().blocks(share.sources.clone()) {
                    runtime.check_cancelled()?;
                    let states = states.read_block(cache, &block)?;
                    take_below(
                        &mut routes,
                        &mut done,
                        |&it| row_of(it) < block.vertices.end,
                        |route| {
                            let (key, group) = (row_of(route), route as u32 as usize);
                            let state = &states[(key - block.vertices.start) as usize];
                            let value = program.signal(job.numbering().vertex(key), state);
                            parcels[group].push(&[Keyed { key, value }])
                        },
                    )?;
                }
                share.packed =
                    parcels.into_iter().map(SpillWriter::finish).collect::<Result<_>>()?;
                states.flush(cache)
            })
        })
    }

    pub fn open<'a>(&'a self, runtime: &'a Runtime, group: usize) -> Parcel<'a, S> {
        Parcel { runtime, group, shares: &self.shares, reader: None, done: 0 }
    }
}

/// Reads one group's signals in the order of their vertices.
pub(super) struct Parcel<'a, S> {
    runtime: &'a Runtime,
    group: usize,
    /// The first is being read, and so many of its signals are done.
    shares: &'a [Share<S>],
    reader: Option<SpillReader<'a, Keyed<S>>>,
    done: u64,
}

impl<S: Data> Parcel<'_, S> {
    /// Puts those from `first` on in their places in `signals`, and leaves the other places as they are.
    pub fn unpack(&mut self, first: usize, signals: &mut [S]) -> Result<()> {
        let end = first + signals.len();
        while let [share, later @ ..] = self.shares {
            let reader = match &mut self.reader {
                Some(reader) => reader,
                none => none.insert(share.packed[self.group].reader(self.runtime)?),
            };
            take_below(
                reader,
                &mut self.done,
                |it| (it.key as usize) < end,
                |Keyed { key, value }| {
                    if let Some(slot) = signals.get_mut((key as usize).wrapping_sub(first)) {
                        *slot = value;
                    }
                    Ok(())
                },
            )?;
            if share.sources.end >= end {
                break;
            }
            (self.shares, self.reader, self.done) = (later, None, 0);
        }
        Ok(())
    }
}

/// Shows `visit` the rows after those that are `done`, for as long as they are `wanted`.
#[inline]
fn take_below<T: Data>(
    reader: &mut SpillReader<'_, T>,
    done: &mut u64,
    wanted: impl Fn(&T) -> bool,
    mut visit: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    loop {
        let rows = reader.rows_from(*done)?;
        let count = rows.partition_point(&wanted);
        if count == 0 {
            return Ok(());
        }
        *done += count as u64;
        rows[..count].iter().try_for_each(|&row| visit(row))?;
    }
}
