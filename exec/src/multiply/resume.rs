//! A matrix-vector run's checkpoints: the rounds so far, the states and the frontier.

use super::MatrixVector;
use super::run::Run;
use crate::Job;
use crate::checkpoint::{RoundLog, Saver};
use crate::values::Array;
use kwalk_buffer::Result;

pub(super) struct Checkpoints<'a, P: MatrixVector> {
    saver: Saver<'a>,
    log: RoundLog<P::Total>,
}

impl<'a, P: MatrixVector> Checkpoints<'a, P> {
    pub fn new(job: &'a Job, states: &Array<P::State>) -> Result<Option<Self>> {
        let Some(saver) = job.saver::<P>(states.cache_bytes())? else { return Ok(None) };
        Ok(Some(Self { saver, log: RoundLog::new(job.runtime())? }))
    }

    /// Returns how many rounds were restored, and whether the program then wanted more.
    pub fn restore(&mut self, run: &mut Run<'_, P>) -> Result<Option<(u64, bool)>> {
        self.saver.restore(|reader| {
            let mut goes_on = true;
            self.log.restore(reader, |priority, total| {
                run.program.begin_round(priority);
                goes_on = run.program.end_round(total);
            })?;
            reader.take_values(run.states)?;
            run.frontier.as_mut().map_or(Ok(()), |frontier| frontier.restore(reader))?;
            Ok((self.log.rounds(), goes_on))
        })
    }

    pub fn after_round(
        &mut self,
        run: &mut Run<'_, P>,
        priority: u64,
        total: P::Total,
        goes_on: bool,
    ) -> Result<()> {
        self.log.push(priority, total)?;
        let is_last = !goes_on || run.frontier.as_ref().is_some_and(|frontier| frontier.is_empty());
        if !self.saver.count_round(is_last)? {
            return Ok(());
        }
        run.states.flush(&mut run.cache)?;
        self.saver.save(|writer| {
            self.log.save(writer)?;
            writer.put_values(run.states)?;
            run.frontier.as_mut().map_or(Ok(()), |frontier| frontier.save(writer))
        })
    }
}
