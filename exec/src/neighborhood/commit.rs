//! Stores a round's changes, and wakes the vertices that they concern.

use super::Neighborhood;
use super::lists::{Lists, split_below};
use super::run::{Changed, Context, MAX_UNSORTED_LISTS, Run, Worker};
use crate::frontier::Frontier;
use crate::lookup::for_each_sorted;
use kwalk_buffer::{Access, Result};
use kwalk_storage::{Keyed, Sort};

impl<P: Neighborhood> Run<'_, P> {
    pub fn commit(&mut self) -> Result<()> {
        let Context { program, values, shown_end, .. } = &mut self.context;
        let mut cursor = values.cursor(&mut self.workers[0].caches.values);
        for_each_sorted(&mut self.changes, |Keyed { key, value }| {
            if !program.is_hidden(&value) {
                *shown_end = (*shown_end).max(key + 1);
            }
            cursor.get_mut(key).map(|slot| *slot = value)
        })
    }

    /// Wakes the committed vertices, and those below `end` that have one of them as a neighbour.
    pub fn wake(&mut self, frontier: &mut Frontier, changed: Changed, end: u32) -> Result<()> {
        let (context, Worker { lists, batch, caches, .. }) = (&self.context, &mut self.workers[0]);
        let few = changed.vertices <= context.split.frontier_len as u64;
        let access = if few { Access::Lookup } else { Access::Scan };
        let wanted = Lists { view: context.push_view, neighbors: 0..end, access };
        let resident_end = context.values.head().len().min(frontier.flags.head().len()) as u32;
        // The changes that concern vertices on disk, sorted by those.
        let mut notices: Option<Sort<Keyed<P::Value>>> = None;
        if resident_end < end && changed.vertices > MAX_UNSORTED_LISTS {
            let most = changed.vertices.saturating_mul(end.into()).min(context.edge_count);
            notices = Some(context.sort(1, context.split.deliveries_bytes, most)?);
        }
        let mut changes = self.changes.merge(None, None)?;
        while changes.peek().is_some() {
            batch.clear();
            while let Some(Keyed { key, value }) = changes.next_if(|_| batch.vertices.room() > 0)? {
                batch.push(key, value);
                if !context.program.is_settled(&value) && context.job.home().has(key) {
                    frontier.wake(key, context.priority(&value))?;
                }
            }
            lists.read(&wanted, &batch.vertices, |index, targets| {
                let value = batch.values[index];
                let (now, later) =
                    split_below(targets, if notices.is_some() { resident_end } else { end });
                for &target in now {
                    let own = context.values.read(&mut caches.values, target)?;
                    context.notify(frontier, target, &own, &value)?;
                }
                let Some(notices) = &mut notices else { return Ok(()) };
                later.iter().try_for_each(|&key| notices.lanes()[0].push(Keyed { key, value }))
            })?;
        }
        let Some(notices) = &mut notices else { return Ok(()) };
        for_each_sorted(notices, |Keyed { key, value }| {
            context.notify(frontier, key, &context.values.read(&mut caches.values, key)?, &value)
        })
    }
}

impl<P: Neighborhood> Context<'_, P> {
    #[inline(always)]
    fn notify(
        &self,
        frontier: &mut Frontier,
        vertex: u32,
        value: &P::Value,
        changed: &P::Value,
    ) -> Result<()> {
        if !self.program.depends_on(value, changed) || self.program.is_settled(value) {
            return Ok(());
        }
        frontier.wake(vertex, self.priority(value))
    }
}
