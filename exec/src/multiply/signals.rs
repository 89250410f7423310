//! Fills the window of signals that a round pulls from.

use super::dense::{PURPOSE, Window};
use super::run::Run;
use super::{MatrixVector, Schedule};
use crate::Vertex;
use crate::frontier::{NEAR, members};
use crate::schedule::Shards;
use crate::values::for_each_block;
use kwalk_buffer::{Buffer, Result};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

impl<P: MatrixVector> Run<'_, P> {
    /// Collective. Returns where the acting vertices in the window end.
    pub fn load_signals(&mut self, window: &mut Window<P>) -> Result<usize> {
        let (engine, len) = (self.job.engine(), self.split.signals_len);
        if window.signals.len() < len {
            window.signals = Buffer::zeroed(engine.runtime.budget(), len, PURPOSE)?;
            window.acting = Buffer::zeroed(engine.runtime.budget(), len.div_ceil(64), PURPOSE)?;
        }
        if !self.job.is_alone() {
            return self.broadcast_signals(window);
        }
        let (program, states, signals) = (
            &*self.program,
            &*self.states,
            Shards::even(&mut window.signals, engine.block_vertices()),
        );
        let Some(frontier) = &mut self.frontier else {
            for_each_block(engine, 0..len, &mut self.workers, |worker, block| {
                let states =
                    block.vertices.clone().zip(states.read_block(&mut worker.states, block)?);
                signals.lock(block.index).iter_mut().zip(states).for_each(
                    |(slot, (vertex, state))| *slot = program.signal(Vertex::new(vertex), state),
                );
                Ok(())
            })?;
            return self.collect_from_workers().map(|_| len);
        };
        frontier.flags.flush(&mut frontier.cache)?;
        let (flags, acting, end) = (
            &frontier.flags,
            Shards::even(&mut window.acting, engine.block_vertices() / 64),
            AtomicUsize::new(0),
        );
        for_each_block(engine, 0..len, &mut self.workers, |worker, block| {
            let (flags, mut words) =
                (flags.read_block(&mut worker.flags, block)?, acting.lock(block.index));
            words
                .iter_mut()
                .zip(flags.chunks(64))
                .for_each(|(word, flags)| *word = members(flags, NEAR));
            let Some(last_word) = words.iter().rposition(|&word| word != 0) else { return Ok(()) };
            end.fetch_max(
                block.vertices.start as usize
                    + 64 * last_word
                    + words[last_word].ilog2() as usize
                    + 1,
                Relaxed,
            );
            if size_of::<P::Signal>() > 0 {
                let states =
                    block.vertices.clone().zip(states.read_block(&mut worker.states, block)?);
                for ((slot, _), (vertex, state)) in signals
                    .lock(block.index)
                    .iter_mut()
                    .zip(flags)
                    .zip(states)
                    .filter(|entry| *entry.0.1 == NEAR)
                {
                    *slot = program.signal(Vertex::new(vertex), state);
                }
            }
            Ok(())
        })?;
        self.collect_from_workers().map(|_| end.into_inner())
    }

    /// Sends the signals of this rank's acting hubs to all ranks, and takes in theirs.
    fn broadcast_signals(
        &mut self,
        Window { signals, acting, .. }: &mut Window<P>,
    ) -> Result<usize> {
        let (job, mut end) = (self.job, 0);
        let hub_count = signals.len() as u32;
        let own_hubs = job.home().count_before(hub_count);
        acting.fill(0);
        let receive = |vertex: u32, signal| {
            signals[vertex as usize] = signal;
            if P::SCHEDULE != Schedule::Everyone {
                acting[vertex as usize / 64] |= 1 << (vertex % 64);
            }
            end = end.max(vertex as usize + 1);
            Ok(())
        };
        job.route(1, receive, |outboxes| {
            let (outbox, mut done_end) = (&mut outboxes[0], 0);
            for block in job.home().blocks(0..own_hubs as usize) {
                if std::mem::replace(&mut done_end, block.vertices.end) != block.vertices.start {
                    outbox.flush()?;
                }
                let flags = self
                    .frontier
                    .as_mut()
                    .map(|frontier| frontier.flags.read_block(&mut frontier.cache, &block))
                    .transpose()?;
                let states = self.states.read_block(&mut self.cache, &block)?;
                let hubs = block.vertices.start..block.vertices.end.min(hub_count);
                let signal = |(vertex, state)| self.program.signal(Vertex::new(vertex), state);
                let Some(flags) = flags else {
                    outbox.send_run_to_all(hubs.clone(), hubs.zip(states).map(signal))?;
                    continue;
                };
                for (hub, _) in hubs.zip(states).zip(flags).filter(|entry| *entry.1 == NEAR) {
                    outbox.send_to_all(hub.0, signal(hub))?;
                }
            }
            Ok(())
        })?;
        self.states.flush(&mut self.cache).map(|()| end)
    }
}
