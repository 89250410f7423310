//! Runs a feed on every worker, and keeps what they leave.

use super::feed::Intake;
use super::id_runs::ValueReader;
use super::labels::LabelNames;
use super::rows::RowFiles;
use super::{Feed, ImportOptions, MAX_WORKER_BYTES};
use kwalk_buffer::{Buffer, Result, Runtime, Spool};

/// Spooled records, and the runs of their ids: one run for each epoch of each intake.
#[derive(Default)]
pub(crate) struct Intakes {
    pub intakes: Vec<Intake>,
    pub id_runs: Vec<Spool>,
    pub run_block_bytes: usize,
}

impl Intakes {
    /// Runs `supply` on every worker to take in more records, leaving it `supply_bytes` in all.
    pub fn read(
        &mut self,
        runtime: &Runtime,
        (options, files): (&ImportOptions, Option<RowFiles<'_>>),
        label_names: &LabelNames,
        supply_bytes: usize,
        supply: &(dyn Fn(&mut Feed<'_>) -> Result<()> + Sync),
    ) -> Result<()> {
        let workers = runtime.team().size();
        let feed_bytes = (runtime.plannable_bytes().saturating_sub(supply_bytes) / workers)
            .min(MAX_WORKER_BYTES);
        let run_block_bytes = Spool::block_bytes_for(feed_bytes, 256);
        // All feeds exist before any record arrives, or labels could take a late starter's memory.
        let feed =
            || Feed::new(runtime, (options, files), label_names, feed_bytes, run_block_bytes);
        let mut states: Vec<_> =
            (0..workers).map(|_| Ok((Some(feed()?), None))).collect::<Result<_>>()?;
        runtime.team().run(&mut states, |_, (feed, outcome)| {
            if let Some(mut feed) = feed.take() {
                supply(&mut feed)?;
                *outcome = Some(feed.finish()?);
            }
            Ok(())
        })?;
        for (intake, runs) in states.into_iter().filter_map(|(_, outcome)| outcome) {
            self.intakes.push(intake);
            self.id_runs.push(runs);
        }
        self.run_block_bytes = self.run_block_bytes.max(run_block_bytes);
        Ok(())
    }

    /// How many ids each run has.
    pub fn run_ids(&self) -> Vec<u32> {
        self.intakes.iter().flat_map(|intake| intake.epoch_ids.iter().copied()).collect()
    }
}

impl Intake {
    /// The vertex number of each of an epoch's codes, given those of its run. Frees earlier epochs.
    pub fn begin_epoch(
        &mut self,
        runtime: &Runtime,
        epoch: usize,
        run_numbers: Spool,
    ) -> Result<Buffer<u32>> {
        self.edges.discard_before(epoch);
        self.codes.discard_before(epoch);
        self.labels.discard_before(epoch);
        let ids = self.epoch_ids[epoch] as usize;
        let mut numbers = Buffer::zeroed(runtime.budget(), ids, "the id table")?;
        let mut codes = ValueReader::new(runtime, self.codes.part(epoch))?;
        let mut dealt = ValueReader::new(runtime, run_numbers.whole())?;
        for _ in 0..ids {
            numbers[codes.next::<u32>()? as usize] = dealt.next()?;
        }
        Ok(numbers)
    }
}
