//! Adds vertices: they take the next numbers, and their ids take their places in the dictionary.

use super::columns::{ColumnPatch, ColumnWriter, invert};
use super::join::Unknown;
use super::{Output, TABLE, Transaction};
use crate::cursor::{ColumnCursor, DictionaryCursor};
use crate::dictionary::DictionaryBuilder;
use crate::import::Signs;
use crate::{
    Column, ColumnBuilder, Dictionary, IdKind, PageSink, Table, TableId, VertexTables, key_integer,
};
use kwalk_buffer::{Buffer, PageReader, Result, Runtime};

const NUMBERS: TableId = TableId(1);

pub(super) fn insert(transaction: &mut Transaction<'_>, unknown: &Unknown) -> Result<()> {
    if unknown.added == 0 {
        return Ok(());
    }
    let output = Output { runtime: transaction.runtime, file: &transaction.staging.pages };
    let (runtime, store) = (transaction.runtime, &mut transaction.store);
    let count = store.vertex_count() + unknown.added;
    let (ids, numbers) = merge_ids(output, &store.vertices, unknown)?;
    store.facts.id_kind =
        if unknown.text_ids { IdKind::String } else { integer_kind(runtime, &ids)? };
    let positions = match 4 * unknown.added as usize {
        bytes if bytes <= runtime.window_bytes(output.sort_bytes(8)) => {
            shift_positions(output, &store.vertices.positions, unknown)?
        }
        _ => invert(output, &numbers)?,
    };
    store.vertices = VertexTables { ids, numbers, positions };
    store.facts.vertices = count.into();
    let adjacencies = std::iter::once(&mut store.outgoing).chain(&mut store.incoming);
    let columns = (adjacencies.map(|adjacency| &mut adjacency.degrees))
        .chain(store.labels.iter_mut().map(|labels| &mut labels.of_vertex))
        .chain(
            store
                .columns
                .values_mut()
                .filter(|it| it.kind != crate::ColumnKind::String)
                .map(|it| &mut it.values),
        );
    for column in columns {
        *column = ColumnPatch::new(output, &column.clone(), count)?.finish()?;
    }
    transaction.tally.vertices_added += u64::from(unknown.added);
    Ok(())
}

/// The kind of the integers in `ids`, as an import would find it.
pub(super) fn integer_kind(runtime: &Runtime, ids: &Dictionary) -> Result<IdKind> {
    let mut reader = PageReader::new(runtime, 0)?;
    let mut id = |row| ids.key(&mut reader, row).map(|key| key_integer(&key).unwrap_or(0));
    let (least, greatest) = (id(0)?, id(ids.0.end_row().saturating_sub(1))?);
    Signs { negative: least < 0, huge: greatest > i64::MAX.into() }.id_kind()
}

/// Writes the dictionary and the column of numbers side by side.
pub(super) struct IdWriter<'a> {
    output: Output<'a>,
    sink: PageSink<'a>,
    ids: DictionaryBuilder,
    numbers: ColumnBuilder,
}

impl<'a> IdWriter<'a> {
    pub fn new(output: Output<'a>) -> Result<Self> {
        let ids = DictionaryBuilder::new(output.runtime, TABLE)?;
        let numbers = ColumnBuilder::new(output.runtime, NUMBERS, 0)?;
        Ok(Self { output, sink: output.sink()?, ids, numbers })
    }

    #[inline]
    pub fn push(&mut self, key: &[u8], number: u64) -> Result<()> {
        self.ids.push(&mut self.sink, key)?;
        self.numbers.push(&mut self.sink, number)
    }

    pub fn finish(mut self) -> Result<(Dictionary, Column)> {
        self.ids.finish(&mut self.sink)?;
        self.numbers.finish(&mut self.sink)?;
        let (written, Output { runtime, file }) = ([self.sink.finish()?], self.output);
        let table = |id| Table::assemble(runtime, file.file(), &written, id);
        Ok((Dictionary(table(TABLE)?), Column(table(NUMBERS)?)))
    }
}

fn merge_ids(
    output: Output<'_>,
    old: &VertexTables,
    unknown: &Unknown,
) -> Result<(Dictionary, Column)> {
    let runtime = output.runtime;
    let (mut writer, mut reader) = (IdWriter::new(output)?, PageReader::new(runtime, 0)?);
    let mut ids = DictionaryCursor::new(runtime, &mut reader, &old.ids)?;
    let mut numbers = ColumnCursor::new(runtime, &old.numbers)?;
    let mut copy_before = |writer: &mut IdWriter<'_>, end: u32| -> Result<()> {
        while let Some(key) = ids.key().filter(|_| ids.row() < end) {
            writer.push(key, numbers.get(&mut reader, ids.row())?)?;
            ids.advance(&mut reader)?;
        }
        Ok(())
    };
    let mut next_number = u64::from(old.ids.0.end_row());
    unknown.for_each_added(runtime, |key, before| {
        copy_before(&mut writer, before)?;
        next_number += 1;
        writer.push(key, next_number - 1)
    })?;
    copy_before(&mut writer, u32::MAX)?;
    writer.finish()
}

/// Moves each position past the ids added before it, which spares sorting all of them.
fn shift_positions(output: Output<'_>, old: &Column, unknown: &Unknown) -> Result<Column> {
    let (runtime, old_count) = (output.runtime, old.0.end_row());
    let mut places = Buffer::with_capacity(runtime.budget(), unknown.added as usize, "new ids")?;
    unknown.for_each_added(runtime, |_, before| {
        places.push(before);
        Ok(())
    })?;
    let (mut writer, mut reader) = (ColumnWriter::new(output)?, PageReader::new(runtime, 0)?);
    let (mut positions, mut shift) = (ColumnCursor::new(runtime, old)?, 0usize);
    for number in 0..old_count {
        let position = positions.get(&mut reader, number)?;
        let earlier = |&place: &u32| u64::from(place) <= position;
        // Positions mostly ascend, so the last shift is mostly right.
        if places.get(shift).is_some_and(earlier) || !places[..shift].last().is_none_or(earlier) {
            shift = places.partition_point(earlier);
        }
        writer.push(position + shift as u64)?;
    }
    places.iter().zip(0..).try_for_each(|(&place, shift)| writer.push(u64::from(place) + shift))?;
    writer.finish(old_count + unknown.added)
}
