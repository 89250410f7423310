//! Bounds a store's files and its dead space, by copying old files' live pages into the new file.

use super::{Output, TABLE, Transaction};
use crate::Store;
use kwalk_buffer::{Access, PageReader, Result};

/// The most files of pages in a store of one partition, each of which costs every reader a descriptor.
const MAX_FILES: usize = 8;

pub(super) fn gather_files(transaction: &mut Transaction<'_>) -> Result<()> {
    let output = Output { runtime: transaction.runtime, file: &transaction.staging.pages };
    let (runtime, store) = (transaction.runtime, &mut transaction.store);
    let doomed = (!transaction.rebuilt)
        .then(|| choose(store, output.file.file().tag(), &transaction.foreign_files));
    let new = Vec::from_iter(transaction.staging.files().map(|pages| pages.file().tag()));
    // After a rebuild, nothing stays where it was.
    let is_doomed =
        |tag| doomed.as_ref().map_or_else(|| !new.contains(&tag), |it| it.contains(&tag));
    for table in store.tables_mut() {
        let moves = |page: usize| is_doomed(table.file_of(page).tag());
        let mut pages = (0..table.index().len()).filter(|&page| moves(page)).peekable();
        if pages.peek().is_none() {
            continue;
        }
        let (mut sink, mut reader) =
            (output.sink()?, PageReader::new(runtime, output.stream_bytes())?);
        reader.stream(table.pages(), pages, Access::Scan, |page, bytes| {
            runtime.progress("moving pages", page as u64, Some(table.index().len() as u64))?;
            sink.copy(TABLE, table.index()[page], bytes)
        })?;
        *table = table.relocate(runtime, moves, &output.table([sink])?)?;
    }
    Ok(())
}

/// The tags of the files to copy into the one tagged `new`. All that are `foreign` are among them.
fn choose(store: &Store, new: u64, foreign: &[u64]) -> Vec<u64> {
    let (mut doomed, mut kept) = (Vec::new(), Vec::new());
    let mut new_bytes = live_bytes(store, new);
    for data in &store.files {
        let (tag, bytes) = (data.file.tag(), live_bytes(store, data.file.tag()));
        if 4 * bytes < 3 * data.size_bytes || foreign.contains(&tag) {
            doomed.push(tag);
            new_bytes += bytes;
        } else {
            kept.push((bytes, tag));
        }
    }
    let max_files = max_files(store);
    if kept.len() >= max_files {
        kept.sort_unstable_by_key(|&(bytes, _)| std::cmp::Reverse(bytes));
        // Files no larger than the new one go too, or the same pages would move at every commit.
        while let Some(&(bytes, tag)) = kept.last()
            && (kept.len() >= max_files || bytes <= new_bytes)
        {
            kept.pop();
            doomed.push(tag);
            new_bytes += bytes;
        }
    }
    doomed
}

pub(super) fn max_files(store: &Store) -> usize {
    MAX_FILES + store.facts.partitions as usize - 1
}

fn live_bytes(store: &Store, tag: u64) -> u64 {
    let mut bytes = 0;
    for (_, table) in store.tables() {
        let held = (0..table.index().len()).filter(|&page| table.file_of(page).tag() == tag);
        bytes += held.map(|page| u64::from(table.pages().locations()[page].bytes)).sum::<u64>();
    }
    bytes
}
