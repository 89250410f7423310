//! The join of properties: each row gets the value in the row that it points to.

use super::{Order, Property, Resident, RowSort, Scan, transform, write_rows};
use crate::{ColumnKind, Sort};
use kwalk_buffer::cells::{Raw, Slice, Vector};
use kwalk_buffer::{PageFile, Result, Runtime};

const PURPOSE: &str = "joining columns";
/// With fewer pointers than one for so many values, only the pages that they name are read.
const SPARSE_SHARE: u64 = 64;

/// For each of `pointers`, that row of `values`, or null for null. It goes into `file` or scratch space.
pub fn gather(
    runtime: &Runtime,
    file: Option<&PageFile>,
    pointers: &Property,
    values: &Property,
) -> Result<Property> {
    let rows = pointers.row_count();
    let is_dense = u64::from(rows) * SPARSE_SHARE >= values.row_count().into();
    let Some(resident) = is_dense.then(|| load(runtime, values)).transpose()?.flatten() else {
        return by_sorting(runtime, file, pointers, values);
    };
    let resident = resident.all();
    let gathered = transform(
        runtime,
        file,
        (&[pointers], rows),
        (&[values.kind], Order::Aligned),
        &|scan, task, writer| {
            let (mut words, mut nulls) = (Vec::new(), Vec::new());
            scan.for_each(task, |_, slices| {
                // In loops of their own, so that the cache misses overlap.
                let (pointers, are_null) =
                    (slices[0].words.iter().map(|&row| row as usize), slices[0].nulls);
                words.clear();
                words.extend(
                    pointers.clone().map(|row| resident.words.get(row).copied().unwrap_or(0)),
                );
                nulls.clear();
                nulls.extend(
                    pointers
                        .zip(are_null)
                        .map(|(row, is_null)| is_null | resident.nulls.get(row).unwrap_or(&true)),
                );
                writer.push_all(0, Slice { words: &words, nulls: &nulls, ..resident }, None)
            })
        },
    );
    Ok(gathered?.remove(0))
}

/// All of `values`, if they fit.
fn load(runtime: &Runtime, values: &Property) -> Result<Option<Resident>> {
    let (rows, room_bytes) =
        (values.row_count(), runtime.window_bytes(runtime.plannable_bytes() / 3 * 2));
    let Some(text_bytes) = room_bytes.checked_sub(rows as usize * Vector::ROW_BYTES) else {
        return Ok(None);
    };
    let (mut scan, mut needed_bytes) =
        (Scan::new(runtime, &[values], runtime.plannable_bytes() / 8)?, 0);
    if values.kind == ColumnKind::String {
        scan.for_each(0..rows, |decoded, slices| {
            needed_bytes +=
                (0..decoded.len()).map(|row| slices[0].text_at(row).len()).sum::<usize>();
            Ok(())
        })?;
    }
    let bytes = rows as usize * Vector::ROW_BYTES + needed_bytes;
    if needed_bytes > text_bytes || bytes > runtime.plannable_bytes() / 4 * 3 {
        return Ok(None);
    }
    let mut resident = Resident::new(runtime, values.kind, rows as usize, needed_bytes)?;
    scan.for_each(0..rows, |_, slices| {
        resident.extend(slices[0]);
        Ok(())
    })?;
    Ok(Some(resident))
}

fn by_sorting(
    runtime: &Runtime,
    file: Option<&PageFile>,
    pointers: &Property,
    values: &Property,
) -> Result<Property> {
    let (rows, free_bytes) = (pointers.row_count(), runtime.plannable_bytes());
    let mut requests = Sort::<u64>::new(runtime, 1, free_bytes / 4, rows.into())?;
    Scan::new(runtime, &[pointers], free_bytes / 8)?.for_each(0..rows, |decoded, slices| {
        runtime.progress(PURPOSE, decoded.start.into(), Some(rows.into()))?;
        let named =
            decoded.zip(slices[0].words).zip(slices[0].nulls).filter(|(_, is_null)| !**is_null);
        { named }.try_for_each(|((row, target), _)| {
            requests.lanes()[0].push(target << 32 | u64::from(row))
        })
    })?;
    requests.finish(1)?;
    let mut answers =
        RowSort::new(runtime, &[ColumnKind::Vertex, values.kind], rows.into(), free_bytes / 4)?;
    let mut scan = Scan::new(runtime, &[values], 0)?;
    requests.merge(None, None)?.try_for_each(|request| {
        let target = ((request >> 32) as u32).min(u32::MAX - 1);
        let decoded = scan.seek(target..target + 1)?;
        answers.push([Raw::Word(request), scan.slice(0, decoded).get(0)])
    })?;
    drop((scan, requests));
    let written = write_rows(runtime, file, &[values.kind], |writer| {
        answers.for_each(|cells| {
            writer.skip_to(0, cells[0].words[0] as u32)?;
            writer.push(0, cells[1].all().get(0))
        })?;
        writer.skip_to(0, rows)
    });
    Ok(written?.remove(0))
}
