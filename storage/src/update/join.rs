//! Joins a batch's runs of ids with the store's dictionary.

use super::Transaction;
use crate::cursor::{ColumnCursor, DictionaryCursor};
use crate::import::id_runs::{self, RunWriter, ValueReader};
use crate::import::numbering::Numberer;
use crate::store::{describe_key, too_many_vertices};
use crate::{IdKind, MAX_VERTICES};
use kwalk_buffer::{Error, ErrorKind, PageReader, Result, Runtime, Spool, SpoolWriter};

/// The ids of a batch that the store does not have, in ascending order.
///
/// Those to be added have the next vertex numbers. The *absent* ones have numbers that no vertex
/// can have, by which an error can still name them.
pub(super) struct Unknown {
    /// Each with 0 if it is absent, or else 1.
    run: Spool,
    pub added: u32,
    pub text_ids: bool,
}

#[inline]
pub(super) fn is_absent(number: u32) -> bool {
    u64::from(number) >= MAX_VERTICES
}

/// Returns the numbers of each run's ids, and the ids that are not in the store.
pub(super) fn join(
    transaction: &Transaction<'_>,
    mut runs: Vec<Spool>,
    mut run_ids: Vec<u32>,
    block_bytes: usize,
    text_ids: bool,
) -> Result<(Vec<Spool>, Unknown)> {
    let (runtime, store) = (transaction.runtime, &transaction.store);
    let unknown_bytes = Spool::stream_bytes(Spool::MIN_BLOCK_BYTES);
    let numberer =
        Numberer::new(runtime, &transaction.staging.pages, &runs, block_bytes, unknown_bytes);
    let passes = numberer.merge_down(&mut runs, &mut run_ids)?;

    let mut reader = PageReader::new(runtime, 0)?;
    let mut ids = DictionaryCursor::new(runtime, &mut reader, &store.vertices.ids)?;
    let mut stored_numbers = ColumnCursor::new(runtime, &store.vertices.numbers)?;
    let mut notes = SpoolWriter::new(runtime, numberer.stream_block_bytes)?;
    let mut numbers = SpoolWriter::new(runtime, numberer.stream_block_bytes)?;
    let mut unknown = RunWriter::new(runtime, Spool::MIN_BLOCK_BYTES, 0)?;
    let (mut added, mut next_absent) = (0, MAX_VERTICES as u32);
    id_runs::merge(runtime, runs.iter().flat_map(Spool::parts), &mut notes, |key, count| {
        ids.seek(&mut reader, key)?;
        let number = if ids.key() == Some(key) {
            stored_numbers.get(&mut reader, ids.row())? as u32
        } else if count == 0 {
            unknown.push(key, 0)?;
            let following = next_absent.saturating_add(1);
            std::mem::replace(&mut next_absent, following)
        } else if is_absent(store.vertex_count() + added) {
            return Err(too_many_vertices());
        } else {
            unknown.push(key, 1)?;
            added += 1;
            store.vertex_count() + added - 1
        };
        numbers.push(&number.to_le_bytes())
    })?;
    let spools = (notes.finish()?, numbers.finish()?, unknown.finish()?);
    drop((runs, reader, ids, stored_numbers, notes, numbers, unknown));

    let (notes, numbers, run) = spools;
    let mut numbers = ValueReader::new(runtime, numbers.whole())?;
    let dealt = id_runs::deal(runtime, notes.whole(), &run_ids, block_bytes, || numbers.next())?;
    drop(numbers);
    Ok((numberer.deal_back(passes, dealt)?, Unknown { run, added, text_ids }))
}

impl Unknown {
    /// Shows `visit` each id to add.
    pub fn for_each_added(
        &self,
        runtime: &Runtime,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        id_runs::read_run(runtime, self.run.whole(), |key, is_added| {
            if is_added == 0 { Ok(()) } else { visit(key) }
        })
    }

    /// The error for needing the absent vertex with this number.
    pub fn no_such_vertex(&self, runtime: &Runtime, number: u32) -> Result<Error> {
        let kind = if self.text_ids { IdKind::String } else { IdKind::Signed };
        let (mut next, mut id) = (MAX_VERTICES, "one of the update's ids".to_owned());
        id_runs::read_run(runtime, self.run.whole(), |key, is_added| {
            // The greatest number is shared by all that came too late for their own.
            if is_added == 0 && next == u64::from(number) && number != u32::MAX {
                id = describe_key(kind, key);
            }
            next += u64::from(is_added == 0);
            Ok(())
        })?;
        Ok(no_such_vertex(&id))
    }
}

pub(super) fn no_such_vertex(id: &str) -> Error {
    Error::new(ErrorKind::NotFound, format!("there is no such vertex: {id}"))
}
