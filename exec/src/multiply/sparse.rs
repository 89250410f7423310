//! A round of few edges: one thread pushes, and the updates are sorted rather than gathered.

use super::run::{Run, states_at_hand, waiting_priority};
use super::{MatrixVector, push};
use crate::reduce::is_identity;
use crate::values::foreign_vertex;
use crate::{Job, Reduce, Sum, Vertex};
use kwalk_buffer::{Access, Buffer, Result};
use kwalk_storage::Keyed;

pub(super) struct SparseUpdates<U: Reduce> {
    /// By vertex when they are pushed, and by local number once they are delivered.
    list: Buffer<Keyed<U>>,
    incoming: Buffer<Keyed<U>>,
}

impl<U: Reduce> SparseUpdates<U> {
    pub fn new(job: &Job, len: usize) -> Result<Self> {
        let list = |len| {
            Buffer::with_capacity(job.runtime().budget(), len, "the updates of a sparse round")
        };
        Ok(Self { list: list(len)?, incoming: list(if job.is_alone() { 0 } else { len })? })
    }

    /// Each key with its reduced updates, in ascending order.
    fn combined(list: &mut [Keyed<U>]) -> impl Iterator<Item = (u32, U)> {
        list.sort_unstable_by_key(|update| update.key);
        let sum = |same: &[Keyed<U>]| {
            (same[0].key, same.iter().fold(U::IDENTITY, |sum, update| sum.reduce(update.value)))
        };
        list.chunk_by(|left, right| left.key == right.key)
            .map(sum)
            .filter(|sum| !is_identity(&sum.1))
    }

    /// Collective. All ranks' updates together must fit in one list.
    fn deliver(&mut self, job: &Job) -> Result<()> {
        if self.list.iter().any(|update| u64::from(update.key) >= job.vertex_count()) {
            return Err(foreign_vertex());
        }
        if job.is_alone() {
            return Ok(());
        }
        let Self { list, incoming } = self;
        incoming.clear();
        let receive = |key, value| {
            incoming.push(Keyed { key, value });
            Ok(())
        };
        job.route(1, receive, |outboxes| {
            Self::combined(list).try_for_each(|(vertex, update)| {
                let (rank, local) = job.home().locate(vertex);
                outboxes[0].send(rank, local, update)
            })
        })?;
        std::mem::swap(list, incoming);
        Ok(())
    }
}

impl<P: MatrixVector> Run<'_, P> {
    /// Collective. Returns false, having changed nothing, if the updates were more than expected.
    pub fn push_sparse(&mut self) -> Result<bool> {
        self.load_batch(0)?;
        let (updates, worker, mut count) = (&mut self.sparse.list, &mut self.workers[0], 0);
        updates.clear();
        let source = push::Source {
            program: &*self.program,
            view: self.push_view,
            head: states_at_hand(self.job, self.states),
            vertices: &self.batch,
            signals: &self.batch_signals,
        };
        source.push(
            &mut worker.reader,
            &mut worker.lists,
            source.pages(),
            Access::Lookup,
            |key, value| {
                count += 1;
                if updates.room() > 0 {
                    updates.push(Keyed { key, value });
                }
                Ok(())
            },
        )?;
        Ok(self.job.engine().combine(Sum::<u64>(count))?.0 <= self.split.sparse_len as u64)
    }

    /// Collective.
    pub fn assign_sparse(&mut self) -> Result<P::Total> {
        let (mut total, home) = (P::Total::IDENTITY, self.job.home());
        let Some(frontier) = &mut self.frontier else { return Ok(total) };
        frontier.clear_near()?;
        self.sparse.deliver(self.job)?;
        let mut states = self.states.cursor(&mut self.cache);
        for (local, update) in SparseUpdates::combined(&mut self.sparse.list) {
            let state = states.get_mut(local)?;
            if self.program.assign(Vertex::new(home.vertex(local)), state, update, &mut total) {
                frontier.wake(local, waiting_priority(&*self.program, state))?;
            }
        }
        Ok(total)
    }
}
