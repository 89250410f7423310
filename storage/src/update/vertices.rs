//! Adds vertices, which take the next numbers, and writes the tables of ids again.

use super::columns::{ColumnWriter, invert, resize};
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
    let store = &mut transaction.store;
    let (mut numbers, count) = (store.vertex_count().., store.vertex_count() + unknown.added);
    store.vertices = rewrite_ids(output, &store.vertices, unknown.added as usize, Some, |add| {
        unknown.for_each_added(output.runtime, |key| add(key, numbers.next().unwrap_or_default()))
    })?;
    store.facts.id_kind = if unknown.text_ids {
        IdKind::String
    } else {
        integer_kind(output.runtime, &store.vertices.ids)?
    };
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
        resize(output, column, count)?;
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

/// Takes a new id's key and its vertex's number.
type Add<'a> = &'a mut dyn FnMut(&[u8], u32) -> Result<()>;

/// The tables with the ids that `added` gives in ascending order, and with the `new_number` of each old
/// vertex that stays. That makes at most so many `changes`.
pub(super) fn rewrite_ids(
    output: Output<'_>,
    old: &VertexTables,
    changes: usize,
    new_number: impl Fn(u32) -> Option<u32>,
    added: impl FnOnce(Add<'_>) -> Result<()>,
) -> Result<VertexTables> {
    let runtime = output.runtime;
    let fits = Shifts::BYTES_PER_CHANGE * changes <= runtime.window_bytes(output.sort_bytes(8));
    let mut shifts = Shifts::new(runtime, if fits { changes } else { 0 })?;
    let (mut writer, mut reader) = (IdWriter::new(output)?, PageReader::new(runtime, 0)?);
    let mut ids = DictionaryCursor::new(runtime, &mut reader, &old.ids)?;
    let (mut numbers, mut position) = (ColumnCursor::new(runtime, &old.numbers)?, 0);
    // Copies the old ids that come before a new one, or all that are left.
    let mut copy_and_add = |new: Option<(&[u8], u32)>| {
        while let Some(key) = ids.key().filter(|&key| new.is_none_or(|new| key < new.0)) {
            let old_number = numbers.get(&mut reader, ids.row())? as u32;
            if let Some(number) = new_number(old_number) {
                shifts.record(Some(ids.row()).filter(|_| number == old_number), number, position);
                writer.push(key, number.into())?;
                position += 1;
            }
            ids.advance(&mut reader)?;
        }
        let Some((key, number)) = new else { return Ok(()) };
        shifts.record(None, number, position);
        position += 1;
        writer.push(key, number.into())
    };
    added(&mut |key, number| copy_and_add(Some((key, number))))?;
    copy_and_add(None)?;
    drop((reader, ids, numbers));
    let (ids, numbers) = writer.finish()?;
    let positions = match shifts.is_whole {
        true => shifts.apply(output, &old.positions, position)?,
        false => invert(output, &numbers)?,
    };
    Ok(VertexTables { ids, numbers, positions })
}

/// How a few changes have moved the positions, which spares sorting all of them.
struct Shifts {
    /// An old position, and what is added to it and to those after it.
    steps: Buffer<[u32; 2]>,
    /// The number and the position of each vertex that is new or has a new number.
    placed: Buffer<[u32; 2]>,
    /// There has been room for all.
    is_whole: bool,
}

impl Shifts {
    const BYTES_PER_CHANGE: usize = 16;

    fn new(runtime: &Runtime, changes: usize) -> Result<Self> {
        let room = || Buffer::with_capacity(runtime.budget(), changes, "new ids");
        Ok(Self { steps: room()?, placed: room()?, is_whole: true })
    }

    /// The vertex `number` now has `position`. If it had that number before, it had the `old` one.
    #[inline]
    fn record(&mut self, old: Option<u32>, number: u32, position: u32) {
        let (list, entry) = match old.map(|old| [old, position.wrapping_sub(old)]) {
            Some([_, shift]) if shift == self.steps.last().map_or(0, |last| last[1]) => return,
            Some(step) => (&mut self.steps, step),
            None => (&mut self.placed, [number, position]),
        };
        if list.room() > 0 { list.push(entry) } else { self.is_whole = false }
    }

    fn apply(mut self, output: Output<'_>, old: &Column, count: u32) -> Result<Column> {
        self.placed.sort_unstable();
        let (runtime, steps, mut placed) =
            (output.runtime, &*self.steps, self.placed.iter().peekable());
        let (mut writer, mut reader) = (ColumnWriter::new(output)?, PageReader::new(runtime, 0)?);
        let (mut positions, mut passed) = (ColumnCursor::new(runtime, old)?, 0usize);
        for number in 0..count {
            if let Some(&[_, position]) = placed.next_if(|next| next[0] == number) {
                writer.push(position.into())?;
                continue;
            }
            let position = positions.get(&mut reader, number)? as u32;
            let earlier = |step: &[u32; 2]| step[0] <= position;
            // Positions mostly ascend, so the last step is mostly right.
            if steps.get(passed).is_some_and(earlier) || !steps[..passed].last().is_none_or(earlier)
            {
                passed = steps.partition_point(earlier);
            }
            writer
                .push(position.wrapping_add(steps[..passed].last().map_or(0, |it| it[1])).into())?;
        }
        writer.finish(count)
    }
}
