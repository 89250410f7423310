//! Checkpoints of random walks. Each adds a file of the new stretches, and replaces that of the walkers.

use super::walker::Walker;
use super::{STRETCH, Stretches};
use crate::api::{Pair, RandomWalk};
use crate::context::JobContext;
use crate::data::Records;
use crate::ops::LoopState;
use crate::ops::checkpoint::{SavedRecords, Saver, take_records};
use kwalk_buffer::Result;

pub(super) struct Checkpoints<'a> {
    job: &'a JobContext,
    saver: Saver<'a>,
    pub stretches: SavedRecords<'a, u64, [u32; STRETCH]>,
}

impl<'a> Checkpoints<'a> {
    /// Collective. There are none unless the job has checkpoints.
    pub fn new(job: &'a JobContext) -> Result<Option<Self>> {
        let Some(saver) = Saver::new::<&dyn RandomWalk>(job, 0)? else { return Ok(None) };
        Ok(Some(Self { job, saver, stretches: SavedRecords::new(job)? }))
    }

    /// Collective. How many walks had started, and those that had not ended, if any were saved.
    pub fn restore(&mut self) -> Result<Option<(u64, Records<(), Walker>)>> {
        let job = self.job;
        let head = self.saver.restore(|reader| Ok((reader.take()?, take_records(job, reader)?)))?;
        let Some((Pair::<u64, u64>(files, started), walkers)) = head else { return Ok(None) };
        self.stretches.restore(&self.saver, files)?;
        Ok(Some((started, walkers)))
    }

    /// Collective. Counts a round.
    pub fn is_due(&mut self, is_last: bool) -> Result<bool> {
        self.saver.count_round(is_last)
    }

    /// Collective. The file of the walkers comes last, as it says which others count.
    pub fn save(
        &mut self,
        new: Stretches,
        started: u64,
        walkers: Records<(), Walker>,
    ) -> Result<()> {
        self.stretches.add(&self.saver, new)?;
        let place = Pair(self.stretches.files, started);
        self.saver.save(|writer| writer.put(place).and_then(|()| walkers.save(writer)))
    }
}
