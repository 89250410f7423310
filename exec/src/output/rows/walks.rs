//! The rows of random walks: the walk, the step and the vertex. Little more than the vertex is kept.

use super::{Rows, Shape};
use crate::api::Pair;
use crate::context::{JobContext, PlanStep};
use crate::data::gathered::Gathered;
use crate::data::spill_buffer::SpillWriter;
use crate::models::random_walk::{NOWHERE, STRETCH, Stretches, stretches_in};
use crate::ops::join::{ArcRecord, sorted};
use bytemuck::{Pod, Zeroable};
use kwalk_buffer::{Buffer, MIB, Result};
use kwalk_storage::{ColumnKind, Sort, shuffle};

const GROUP_ROWS: usize = u32::BITS as usize;
const GROUP_WORDS: usize = size_of::<Group>() / 4;
/// Two words for each number, and one for the vertex.
const ROW_WORDS: usize = 5;

/// Consecutive rows.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Group {
    /// Those of its first row.
    walk: [u32; 2],
    step: u32,
    /// A bit for each row that starts a walk.
    starts: u32,
    positions: [u32; GROUP_ROWS],
}

/// Collective. The rows of the `stretches` of walks of up to `length` vertices.
pub(crate) fn rows_of_walks(job: &JobContext, stretches: Stretches, length: u32) -> Result<Rows> {
    let (runtime, mut memory, count) = (job.runtime(), job.memory(), stretches.len());
    let workers = memory.workers(stretches.reader_bytes() + MIB);
    memory.take_each("buffers", workers, stretches.reader_bytes());
    let writer_bytes = memory.part(16);
    memory.take("buffers", SpillWriter::<u32>::memory_bytes(writer_bytes));
    let sort_bytes = memory.take("sorting", memory.left_bytes());
    let bytes = count * size_of::<Pair<u64, [u32; STRETCH]>>() as u64;
    let step = memory.step("put walks in order", 0);
    job.explained(PlanStep { bytes_read: bytes, bytes_written: bytes, ..step })?;

    let mut sort = Sort::new(runtime, workers, sort_bytes, count)?;
    shuffle(runtime, sort.lanes(), |routers| {
        stretches.share(routers, |router, ends, value| router.send(|| 0, ArcRecord { ends, value }))
    })?;
    drop(stretches);
    let (mut groups, mut group) =
        (SpillWriter::new(runtime, GROUP_WORDS, writer_bytes)?, Group::zeroed());
    let (mut merge, mut len, mut done) = (sorted(&mut sort)?, 0, 0);
    // Every walk has a stretch, and they come in order.
    let (mut walks, mut next_walk_at, mut step) = (0, 0, 0);
    while let batch @ [_, ..] = merge.next_batch()? {
        runtime.progress("sorting rows", done, Some(count))?;
        done += batch.len() as u64;
        for &ArcRecord { ends: number, value: positions } in batch {
            if number == next_walk_at {
                (walks, next_walk_at, step) = (walks + 1u64, number + stretches_in(length), 0);
            }
            for position in positions.into_iter().take_while(|&position| position != NOWHERE) {
                let place = len as usize % GROUP_ROWS;
                if place == 0 {
                    (group.walk, group.step, group.starts) = (bytemuck::cast(walks - 1), step, 0);
                }
                group.starts |= u32::from(step == 0) << place;
                (group.positions[place], step, len) = (position, step + 1, len + 1u64);
                if place + 1 == GROUP_ROWS {
                    groups.push(bytemuck::cast_slice(std::slice::from_ref(&group)))?;
                }
            }
        }
    }
    if !len.is_multiple_of(GROUP_ROWS as u64) {
        groups.push(bytemuck::cast_slice(std::slice::from_ref(&group)))?;
    }
    Ok(Rows {
        engine: job.engine().clone(),
        shape: Shape::new(vec![ColumnKind::Unsigned, ColumnKind::Unsigned, ColumnKind::Vertex]),
        words: Some(Gathered::new(job, groups.finish()?)?),
        are_walks: true,
        len: runtime.gather(len)?[0],
    })
}

/// Fills `target` with the words of the rows from `first` on.
pub(super) fn read(groups: &Gathered<u32>, first: u64, target: &mut [u32]) -> Result<()> {
    let (rows, skipped) = (target.as_chunks_mut::<ROW_WORDS>().0, first as usize % GROUP_ROWS);
    let (budget, count) =
        (groups.engine.runtime.budget(), (skipped + rows.len()).div_ceil(GROUP_ROWS));
    let mut held = Buffer::<Group>::zeroed(budget, count, super::PURPOSE)?;
    groups.read(first / GROUP_ROWS as u64, bytemuck::cast_slice_mut(&mut held))?;
    let mut index = 0usize;
    for group in held.iter() {
        let (mut walk, mut step) = (bytemuck::cast::<_, u64>(group.walk), group.step);
        for (place, &position) in group.positions.iter().enumerate() {
            if place > 0 && group.starts >> place & 1 == 1 {
                (walk, step) = (walk + 1, 0);
            }
            if let Some(row) = rows.get_mut(index.wrapping_sub(skipped)) {
                *row = [(walk >> 32) as u32, walk as u32, 0, step, position];
            }
            (step, index) = (step.wrapping_add(1), index + 1);
        }
    }
    Ok(())
}
