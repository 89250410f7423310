//! Changes by id, on their way to becoming changes by number.

use super::change::{self, Change, EDGE_KINDS, Kind};
use super::join::{self, Unknown};
use super::{Action, ChangeLog, ChangeWriter, Transaction, vertices};
use crate::delta::unpack;
use crate::import::feed::Intake;
use crate::import::intake::Intakes;
use crate::import::labels::LabelNames;
use crate::{Feed, IdKind, Ids, ImportOptions};
use kwalk_buffer::{Error, ErrorKind, Result, Runtime, Spool};

/// Changes by id, in any order and any number.
pub struct Batch<'a> {
    runtime: &'a Runtime,
    options: ImportOptions,
    intakes: Intakes,
}

/// Where one worker hands in changes.
pub struct ChangeFeed<'f, 'a>(&'f mut Feed<'a>);

impl ChangeFeed<'_, '_> {
    /// Adds a change for each two `ids`, or each one if `action` is on vertices.
    ///
    /// `values` has one for each change. Added edges have the [cells](crate::Rules::cells) from `first_row` on.
    pub fn push(
        &mut self,
        action: Action,
        ids: Ids<'_>,
        values: &[u64],
        first_row: u32,
    ) -> Result<()> {
        // An id is made if it is missing and its count is not zero.
        let count = u32::from(matches!(action, Action::AddEdge | Action::AddVertex));
        self.0.add_records(ids, action.id_count(), count, |index, codes| {
            Change::new(action, codes[0], codes[codes.len() - 1], values[index]).map(|change| {
                change.in_row(first_row.saturating_add(index as u32).min(u32::MAX - 1))
            })
        })
    }
}

impl<'a> Batch<'a> {
    /// An empty batch, whose ids are strings or else integers.
    pub fn new(runtime: &'a Runtime, text_ids: bool) -> Self {
        let options = ImportOptions { text_ids, ..Default::default() };
        Self { runtime, options, intakes: Intakes::default() }
    }

    /// Runs `supply` on every worker to take in more changes.
    pub fn read(
        &mut self,
        supply: impl Fn(&mut ChangeFeed<'_, '_>) -> Result<()> + Sync,
    ) -> Result<()> {
        let no_labels = LabelNames::new(self.runtime.budget())?;
        let supply = |feed: &mut Feed<'_>| supply(&mut ChangeFeed(feed));
        self.intakes.read(self.runtime, (&self.options, None), &no_labels, 0, &supply)
    }

    /// Adds the new vertices to the store, and returns the other changes by number.
    pub(super) fn resolve(self, transaction: &mut Transaction<'_>) -> Result<Vec<ChangeLog>> {
        let (runtime, run_ids) = (self.runtime, self.intakes.run_ids());
        if run_ids.iter().all(|&ids| ids == 0) {
            return Ok(Vec::new());
        }
        let (facts, text_ids) = (transaction.store.facts, self.options.text_ids);
        if facts.vertices > 0 && text_ids != (facts.id_kind == IdKind::String) {
            let message = "the update's ids and the graph's are a mix of integers and strings";
            return Err(Error::new(ErrorKind::Input, message));
        }
        let Intakes { intakes, id_runs, run_block_bytes } = self.intakes;
        let (run_numbers, unknown) =
            join::join(transaction, id_runs, run_ids, run_block_bytes, text_ids)?;
        let mut run_numbers = run_numbers.into_iter();
        let translator = |intake: Intake| Translator {
            run_numbers: run_numbers.by_ref().take(intake.epoch_ids.len()).collect(),
            intake,
            log: None,
            absent: 0,
        };
        let mut translators: Vec<_> = intakes.into_iter().map(translator).collect();
        runtime.team().run(&mut translators, |_, translator| translator.run(runtime, &unknown))?;
        transaction.tally.absent += translators.iter().map(|done| done.absent).sum::<u64>();
        let logs = translators.into_iter().filter_map(|done| done.log).collect();
        vertices::insert(transaction, &unknown)?;
        Ok(logs)
    }
}

/// Replaces the codes in one intake by vertex numbers.
struct Translator {
    intake: Intake,
    run_numbers: Vec<Spool>,
    log: Option<ChangeLog>,
    absent: u64,
}

impl Translator {
    fn run(&mut self, runtime: &Runtime, unknown: &Unknown) -> Result<()> {
        let mut writer = ChangeWriter::new(runtime)?;
        for (epoch, run_numbers) in std::mem::take(&mut self.run_numbers).into_iter().enumerate() {
            let numbers = self.intake.begin_epoch(runtime, epoch, run_numbers)?;
            change::read_part(runtime, self.intake.edges.part(epoch), |change| {
                let ((high, low), kind) = (unpack(change.ends), change.kind());
                let high = if EDGE_KINDS.contains(&kind) { numbers[high as usize] } else { high };
                let low = numbers[low as usize];
                match kind {
                    _ if !join::is_absent(high.max(low)) => {
                        writer.put(change.with_ends(high, low))?
                    }
                    Kind::RemoveEdge | Kind::RemoveVertex => self.absent += 1,
                    _ => return Err(unknown.no_such_vertex(runtime, high.max(low))?),
                }
                Ok(())
            })?;
        }
        self.log = Some(writer.finish()?);
        Ok(())
    }
}
