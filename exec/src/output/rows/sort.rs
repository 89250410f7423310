//! Puts rows of vertex numbers in the order of ids.

use super::{Cells, Rows, Shape};
use crate::api::{Pair, Row, Sum};
use crate::context::{JobContext, PlanStep};
use crate::data::Records;
use crate::data::gathered::Gathered;
use crate::data::spill_buffer::{MAX_ROW_LEN, SpillBuffer, SpillWriter};
use crate::data::values::foreign_vertex;
use crate::output::ids::window::GATHERED_WINDOW_BYTES;
use bytemuck::{Pod, Zeroable};
use kwalk_buffer::{Buffer, Error, ErrorKind, PageReader, Result, Runtime};
use kwalk_storage::{ColumnKind, Record, Sort, Table, shuffle};
use std::ops::Range;

/// Rearranges the positions of one row's vertices.
type Arrange<'a> = &'a dyn Fn(&mut [u64]);

/// A row, padded with zeros.
#[repr(transparent)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Padded<const LEN: usize>([u32; LEN]);

impl<const LEN: usize> Record for Padded<LEN> {
    type Key = [u32; LEN];

    #[inline]
    fn key(&self) -> Self::Key {
        self.0
    }

    #[inline]
    fn prefix(&self) -> u64 {
        u64::from(self.0[0]) << 32 | u64::from(self.0[1])
    }
}

/// Collective. Each record as a row of its key's cells and its value's.
pub(crate) fn rows_of_records<K: Row, V: Row>(
    records: &Records<K, V>,
    arrange: Arrange<'_>,
) -> Result<Rows> {
    let (job, mut kinds) = (&records.job, Vec::new());
    Pair::<K, V>::zeroed().cells(&mut |kind, _| kinds.push(kind));
    let width = Shape::new(kinds.clone()).width;
    if width > MAX_ROW_LEN {
        let message = "a row can have at most 32 vertices, and a number takes the place of two";
        return Err(Error::new(ErrorKind::InvalidArgument, message));
    }
    let bytes = 3 * records.len() * 4 * width as u64;
    job.explained(PlanStep {
        bytes_read: bytes,
        bytes_written: bytes,
        ..PlanStep::new("sort rows by id", &[])
    })?;
    let mut writer = SpillWriter::new(job.runtime(), width, job.memory().part(8))?;
    records.share(std::slice::from_mut(&mut writer), |writer, key, value| {
        let (mut words, mut len, mut is_sound) = ([0; MAX_ROW_LEN], 0, true);
        Pair(key, value).cells(&mut |kind, bits| {
            if kind == ColumnKind::Vertex {
                words[len] = job.numbering().number(bytemuck::cast(bits));
                is_sound &= u64::from(words[len]) < job.vertex_count();
                len += 1;
            } else {
                (words[len], words[len + 1], len) = ((bits >> 32) as u32, bits as u32, len + 2);
            }
        });
        if is_sound { writer.push(&words[..len]) } else { Err(foreign_vertex()) }
    })?;
    sort_rows(job, vec![writer.finish()?], kinds, arrange)
}

/// Collective. Sorts the rows in all ranks' `buffers`, with all the free memory.
pub(crate) fn sort_rows(
    job: &JobContext,
    buffers: Vec<SpillBuffer<u32>>,
    kinds: Vec<ColumnKind>,
    arrange: Arrange<'_>,
) -> Result<Rows> {
    let Sum(len) = job.engine().combine(Sum(buffers.iter().map(|rows| rows.len).sum::<u64>()))?;
    let shape = Shape::new(kinds);
    let sort = match shape.width {
        ..=2 => sort_padded::<2>,
        3..=4 => sort_padded::<4>,
        5..=8 => sort_padded::<8>,
        9..=16 => sort_padded::<16>,
        _ => sort_padded::<MAX_ROW_LEN>,
    };
    let words = (len > 0).then(|| Gathered::new(job, sort(job, (buffers, len), &shape, arrange)?));
    Ok(Rows {
        engine: job.engine().clone(),
        words: words.transpose()?,
        are_walks: false,
        shape,
        len,
    })
}

/// Rank 0 gets them all.
fn sort_padded<const LEN: usize>(
    job: &JobContext,
    (buffers, len): (Vec<SpillBuffer<u32>>, u64),
    shape: &Shape,
    arrange: Arrange<'_>,
) -> Result<SpillBuffer<u32>> {
    let (runtime, width, free_bytes) = (job.runtime(), shape.width, job.memory().free_bytes());
    let (mut sort, mut done) = (Sort::<Padded<LEN>>::new(runtime, 1, free_bytes / 2, len)?, 0);
    shuffle(runtime, sort.lanes(), |routers| {
        let mut send = |rows: &[u32]| {
            runtime.progress("sorting rows", done, Some(len))?;
            done += (rows.len() / width) as u64;
            rows.chunks(width).try_for_each(|row| {
                let (mut padded, mut positions) = ([0; LEN], [0; LEN]);
                padded[..width].copy_from_slice(row);
                let positions = &mut positions[..shape.vertex_words.len()];
                positions
                    .iter_mut()
                    .zip(&shape.vertex_words)
                    .for_each(|(it, &word)| *it = row[word].into());
                arrange(positions);
                positions
                    .iter()
                    .zip(&shape.vertex_words)
                    .for_each(|(&it, &word)| padded[word] = it as u32);
                routers[0].send(|| 0, Padded(padded))
            })
        };
        buffers
            .into_iter()
            .try_for_each(|rows| with_positions(job, &rows, shape, free_bytes / 6, &mut send))
    })?;
    sort.finish(1)?;
    let mut sorted = SpillWriter::new(runtime, width, free_bytes / 32)?;
    sort.merge(None, None)?.try_for_each(|row| sorted.push(&row.0[..width]))?;
    sorted.finish()
}

/// Shows `visit` the rows, a window at a time, with each vertex's position in place of its number.
fn with_positions(
    job: &JobContext,
    buffer: &SpillBuffer<u32>,
    shape: &Shape,
    memory_bytes: usize,
    mut visit: impl FnMut(&[u32]) -> Result<()>,
) -> Result<()> {
    let (runtime, positions) = (job.runtime(), &job.engine().store.vertices().positions);
    let window_rows =
        runtime.window_bytes(memory_bytes.min(GATHERED_WINDOW_BYTES)) / 16 / buffer.width;
    let len = buffer.len.min(window_rows as u64).max(1) as usize * buffer.width;
    let mut words = Buffer::<u32>::with_capacity(runtime.budget(), len, "sorting rows")?;
    let mut reader = PageReader::new(runtime, memory_bytes / 4)?;
    // Rows that name most vertices are looked up in all positions, if those fit.
    let (count, cell_count) = (job.vertex_count(), buffer.len * shape.vertex_words.len() as u64);
    if count <= cell_count && 4 * count <= runtime.window_bytes(memory_bytes / 2) as u64 {
        let mut all = Buffer::<u32>::zeroed(runtime.budget(), count as usize, "sorting rows")?;
        positions.read(&mut reader, 0..count as u32, |at, it| all[at as usize] = it as u32)?;
        return for_each_window(runtime, buffer, &mut words, |words| {
            for row in words.chunks_mut(shape.width) {
                shape.vertex_words.iter().for_each(|&word| row[word] = all[row[word] as usize]);
            }
            visit(words)
        });
    }
    let mut cells = Cells::new(runtime.budget(), len)?;
    for_each_window(runtime, buffer, &mut words, |words| {
        let mut rest = cells.list(words, shape);
        while let Some(stretch) = next_stretch(positions.table(), rest) {
            positions.read(&mut reader, stretch, |number, position| {
                take_cells(&mut rest, number).for_each(|cell| words[cell] = position as u32)
            })?;
        }
        visit(words)
    })
}

/// Shows `visit` the rows of `buffer`, as many at a time as `words` has room for.
fn for_each_window(
    runtime: &Runtime,
    buffer: &SpillBuffer<u32>,
    words: &mut Buffer<u32>,
    mut visit: impl FnMut(&mut [u32]) -> Result<()>,
) -> Result<()> {
    buffer.for_each_block(runtime, |mut rows| {
        while let Some(now @ [_, ..]) = rows.split_off(..rows.len().min(words.room())) {
            words.extend_from_slice(now);
            if words.room() == 0 {
                visit(words).map(|()| words.clear())?;
            }
        }
        Ok(())
    })?;
    visit(words)
}

/// The first rows of `table` to read for `cells`: as far as every page on the way is wanted.
fn next_stretch(table: &Table, cells: &[u64]) -> Option<Range<u32>> {
    let start = (cells.first()? >> 32) as u32;
    let (mut taken, first_page) = (0, table.pages_of(start..start + 1).start);
    for page in &table.index()[first_page..] {
        match cells[taken..].partition_point(|entry| entry >> 32 <= page.last_row.into()) {
            0 => break,
            count => taken += count,
        }
    }
    Some(start..(cells[taken.checked_sub(1)?] >> 32) as u32 + 1)
}

/// Takes the entries for `row` off the front of `cells`, and returns their indices.
#[inline]
fn take_cells<'a>(
    cells: &mut &'a [u64],
    row: u32,
) -> impl ExactSizeIterator<Item = usize> + use<'a> {
    let count = cells.iter().take_while(|&entry| entry >> 32 == u64::from(row)).count();
    cells.split_off(..count).unwrap_or_default().iter().map(|&entry| entry as u32 as usize)
}
