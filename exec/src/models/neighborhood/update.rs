//! Brings each active vertex its neighbours' values, and sets its change aside.
//!
//! Resident values are read in place, and near ones through a cache. The others are *delivered*,
//! sorted by the vertex that needs them: in a full pass from their owners' lists, and otherwise in
//! answer to sorted requests.

use super::active::{Active, Batch};
use super::run::{Changed, Context, MAX_UNSORTED_LISTS, Run, Worker};
use crate::api::{NeighborValues, Neighborhood, Numbering, Pair, Reduce, Weight};
use crate::context::schedule::run_tasks;
use crate::ops::edges::{View, estimate_edges};
use crate::ops::join::{ArcRecord, pair, row_of};
use crate::ops::scan::{Lists, split_below};
use kwalk_buffer::Result;
use kwalk_storage::{Keyed, Lane, Merge, Record, Sort};
use std::ops::Range;

const TASKS_PER_WORKER: usize = 32;
/// Each task has to find its place in every sorted run of deliveries.
const JOINED_TASKS_PER_WORKER: usize = 4;

type Deliveries<P, W> = Sort<Keyed<Pair<<P as Neighborhood<W>>::Value, W>>>;

impl<P: Neighborhood<W>, W: Weight> Run<'_, P, W> {
    pub fn update(&mut self, active: &Active<'_>) -> Result<Changed> {
        let context = &self.context;
        let (count, edges) = match active {
            Active::Listed(list) => {
                (list.len() as u64, estimate_edges(context.pull_view, list, |vertex| vertex))
            }
            Active::Within(..) => (u64::MAX, context.edge_count),
        };
        let workers = &mut self.workers[..context.workers_for(count, edges)];
        if workers.len() > 1 {
            context.values.flush(&mut workers[0].caches.values)?;
        }
        let joins = !context.spilled().is_empty() && count > MAX_UNSORTED_LISTS;
        let deliveries = joins.then(|| context.join(workers, active, edges)).transpose()?;
        let tasks = if joins { JOINED_TASKS_PER_WORKER } else { TASKS_PER_WORKER };
        let parts = context.own_parts(active, workers.len(), tasks);
        context.share(workers, &mut self.changes, &parts, |worker, changes, part| {
            context.update_part(worker, changes, part, deliveries.as_ref())
        })?;
        for worker in &mut workers[1..] {
            context.values.flush(&mut worker.caches.values)?;
        }
        let sums = workers.iter_mut().map(|worker| std::mem::take(&mut worker.changed).sums());
        Ok(Changed::of(sums.fold(Reduce::IDENTITY, Reduce::reduce)))
    }
}

fn parts<'a>(active: &Active<'a>, view: View<'_>, workers: usize, each: usize) -> Vec<Active<'a>> {
    active.split(view.table(), if workers == 1 { 1 } else { workers * each })
}

impl<P: Neighborhood<W>, W: Weight> Context<'_, P, W> {
    /// Tasks that cover this rank's part of `active`.
    fn own_parts<'a>(&self, active: &Active<'a>, workers: usize, each: usize) -> Vec<Active<'a>> {
        let own = |part| match part {
            Active::Listed(_) => vec![part],
            Active::Within(range, flags) => {
                self.job.partition().own(range).map(|own| Active::Within(own, flags)).collect()
            }
        };
        parts(active, self.pull_view, workers, each).into_iter().flat_map(own).collect()
    }

    /// The vertices whose values are on disk and may be shown.
    fn spilled(&self) -> Range<u32> {
        self.values.head().len() as u32..self.shown_end
    }

    /// Has `workers` share `parts`, each with a lane of `sort`.
    fn share<R: Record>(
        &self,
        workers: &mut [Worker<P::Value, W>],
        sort: &mut Sort<R>,
        parts: &[Active<'_>],
        work: impl Fn(&mut Worker<P::Value, W>, &mut Lane<R>, Active<'_>) -> Result<()> + Sync,
    ) -> Result<()> {
        let mut workers: Vec<_> = workers.iter_mut().zip(sort.lanes()).collect();
        run_tasks(self.job.runtime(), &mut workers, parts.len(), |(worker, lane), mut claims| {
            claims.try_for_each(|task| work(worker, lane, parts[task].clone()))
        })
    }

    fn join(
        &self,
        workers: &mut [Worker<P::Value, W>],
        active: &Active<'_>,
        edges: u64,
    ) -> Result<Deliveries<P, W>> {
        let mut deliveries = self.sort(workers.len(), self.plan.deliveries_bytes, 2 * edges)?;
        if matches!(active, Active::Within(_, None)) {
            self.deliver_everywhere(workers, &mut deliveries)?;
        } else {
            let mut requests = self.sort(workers.len(), self.plan.requests_bytes, 2 * edges)?;
            self.request(workers, active, &mut requests)?;
            let mut workers = Vec::from_iter(workers.iter_mut().zip(deliveries.lanes()));
            requests.share(
                &mut workers,
                |key| key,
                |(worker, lane), mut requests, _| {
                    requests.try_for_each(|ArcRecord { ends, value: weight }| {
                        let value = self.values.read(&mut worker.caches.values, row_of(ends))?;
                        match self.program.is_hidden(&value) {
                            true => Ok(()),
                            false => {
                                lane.push(Keyed { key: ends as u32, value: Pair(value, weight) })
                            }
                        }
                    })
                },
            )?;
        }
        deliveries.finish(workers.len())?;
        Ok(deliveries)
    }

    fn deliver_everywhere(
        &self,
        workers: &mut [Worker<P::Value, W>],
        deliveries: &mut Deliveries<P, W>,
    ) -> Result<()> {
        let (owners, head) = (Active::Within(self.spilled(), None), self.values.head());
        let neighbors = 0..self.job.vertex_count() as u32;
        let wanted = Lists { view: self.push_view, neighbors, access: owners.access() };
        let is_open = |vertex: u32| {
            !head.get(vertex as usize).is_some_and(|value| self.program.is_settled(value))
        };
        let parts = parts(&owners, self.push_view, workers.len(), TASKS_PER_WORKER);
        self.share(
            workers,
            deliveries,
            &parts,
            |Worker { scanner, batch, caches, .. }, lane, mut part| {
                while batch
                    .load(&mut part, self.values, caches, |value| !self.program.is_hidden(value))?
                {
                    scanner.weighted_lists(
                        &wanted,
                        &batch.vertices,
                        W::IS_WANTED,
                        |index, targets, weights| {
                            let (owner, value) = (batch.vertices[index], batch.values[index]);
                            let edges = targets.iter().zip(weights);
                            edges
                                .filter(|edge| !self.are_near(owner, *edge.0) && is_open(*edge.0))
                                .try_for_each(|(&key, &weight)| {
                                    lane.push(Keyed { key, value: Pair(value, W::of(weight)) })
                                })
                        },
                    )?;
                }
                Ok(())
            },
        )
    }

    /// Each request is the neighbour above the vertex that needs its value.
    fn request(
        &self,
        workers: &mut [Worker<P::Value, W>],
        active: &Active<'_>,
        requests: &mut Sort<ArcRecord<W>>,
    ) -> Result<()> {
        let wanted =
            Lists { view: self.pull_view, neighbors: self.spilled(), access: active.access() };
        let parts = self.own_parts(active, workers.len(), JOINED_TASKS_PER_WORKER);
        self.share(
            workers,
            requests,
            &parts,
            |Worker { scanner, batch, caches, .. }, lane, mut part| {
                while batch
                    .load(&mut part, self.values, caches, |value| !self.program.is_settled(value))?
                {
                    scanner.weighted_lists(
                        &wanted,
                        &batch.vertices,
                        W::IS_WANTED,
                        |index, neighbors, weights| {
                            let (vertex, edges) =
                                (batch.vertices[index], neighbors.iter().zip(weights));
                            edges.filter(|edge| !self.are_near(vertex, *edge.0)).try_for_each(
                                |(&neighbor, &weight)| {
                                    lane.push(ArcRecord {
                                        ends: pair(neighbor, vertex),
                                        value: W::of(weight),
                                    })
                                },
                            )
                        },
                    )?;
                }
                Ok(())
            },
        )
    }

    fn update_part(
        &self,
        Worker { scanner, batch, caches, neighbors, changed, .. }: &mut Worker<P::Value, W>,
        changes: &mut Lane<Keyed<P::Value>>,
        mut part: Active<'_>,
        deliveries: Option<&Deliveries<P, W>>,
    ) -> Result<()> {
        let (head, Range { start, end }) = (self.values.head(), part.bounds());
        let delivered = deliveries
            .map(|sort| sort.merge((start > 0).then_some(start), Some(end)))
            .transpose()?;
        let is_joined = delivered.is_some();
        let end = if is_joined && self.plan.near_blocks == 0 {
            head.len() as u32
        } else {
            self.shown_end
        };
        let wanted = Lists { view: self.pull_view, neighbors: 0..end, access: part.access() };
        let mut updater = Updater {
            program: self.program,
            numbering: self.values.engine().numbering,
            neighbors,
            delivered,
            changes,
            changed,
            done: 0,
            block_len: self.job.engine().block_vertices() as u32,
            counted_end: head.len() as u32,
        };
        while batch.load(&mut part, self.values, caches, |value| !self.program.is_settled(value))? {
            updater.done = 0;
            scanner.weighted_lists(
                &wanted,
                &batch.vertices,
                W::IS_WANTED,
                |index, neighbors, weights| {
                    updater.finish_before(batch, index)?;
                    let (resident, spilled) = split_below(neighbors, head.len() as u32);
                    for (&neighbor, &weight) in resident.iter().zip(weights) {
                        head.get(neighbor as usize)
                            .map_or(Ok(()), |&value| updater.add(value, weight))?;
                    }
                    let is_direct = |edge: &(&u32, &f64)| {
                        !is_joined || self.are_near(batch.vertices[index], *edge.0)
                    };
                    let mut direct =
                        spilled.iter().zip(&weights[resident.len()..]).filter(is_direct);
                    direct.try_for_each(|(&neighbor, &weight)| {
                        updater.add(self.values.read(&mut caches.values, neighbor)?, weight)
                    })
                },
            )?;
            updater.finish_before(batch, batch.vertices.len())?;
        }
        Ok(())
    }
}

type Delivered<'a, T, W> = Merge<'a, Keyed<Pair<T, W>>>;

/// Collects the values around one vertex of a batch after another, and runs the program on them.
struct Updater<'a, P: Neighborhood<W>, W: Weight> {
    program: &'a P,
    numbering: Numbering,
    neighbors: &'a mut NeighborValues<P::Value, W>,
    delivered: Option<Delivered<'a, P::Value, W>>,
    changes: &'a mut Lane<Keyed<P::Value>>,
    changed: &'a mut Changed,
    /// How many vertices of the batch have been updated.
    done: usize,
    block_len: u32,
    /// The end of the last block that is counted in the spread of the changes.
    counted_end: u32,
}

impl<P: Neighborhood<W>, W: Weight> Updater<'_, P, W> {
    #[inline(always)]
    fn add(&mut self, value: P::Value, weight: f64) -> Result<()> {
        if self.program.is_hidden(&value) {
            Ok(())
        } else {
            self.neighbors.0.push(Pair(value, W::of(weight)))
        }
    }

    #[inline(always)]
    fn finish_before(&mut self, batch: &Batch<P::Value>, index: usize) -> Result<()> {
        while self.done < index {
            self.finish(batch.vertices[self.done], batch.values[self.done])?;
            self.done += 1;
        }
        Ok(())
    }

    fn finish(&mut self, vertex: u32, old: P::Value) -> Result<()> {
        if let Some(delivered) = &mut self.delivered {
            // A full pass also delivers to settled vertices on disk, which have no turn.
            while let Some(Keyed { key, value }) = delivered.next_if(|next| next.key <= vertex)? {
                if key == vertex {
                    self.neighbors.0.push(value)?;
                }
            }
        }
        let edges = self.neighbors.count();
        let value = self.neighbors.consume(|neighbors| {
            self.program.update(self.numbering.vertex(vertex), old, neighbors)
        })?;
        self.changed.work += 1 + edges;
        if bytemuck::bytes_of(&value) != bytemuck::bytes_of(&old) {
            if vertex >= self.counted_end {
                self.counted_end = (vertex | (self.block_len - 1)).saturating_add(1);
                self.changed.spread += u64::from(self.block_len);
            }
            self.changed.vertices += 1;
            self.changed.edges += edges;
            self.changes.push(Keyed { key: vertex, value })?;
        }
        Ok(())
    }
}
