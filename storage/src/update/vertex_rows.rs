//! Gives vertices the values that came with them, in the columns that the store has.

use super::change::{self, Kind};
use super::columns::ColumnPatch;
use super::{ChangeLog, Output, Transaction};
use crate::import::{Context, rows};
use crate::property::{Patch, Scan, write_rows};
use crate::{Column, ColumnKind, ImportOptions, NamedColumn, Property, Sort};
use kwalk_buffer::cells::Raw;
use kwalk_buffer::{PageFile, PageReader, Result};

pub(super) fn set_rows(
    transaction: &mut Transaction<'_>,
    logs: &[ChangeLog],
    cells: &[(String, Property)],
) -> Result<()> {
    let output = Output { runtime: transaction.runtime, file: &transaction.staging.pages };
    let (runtime, store, count) =
        (transaction.runtime, &mut transaction.store, change::count(logs, &[Kind::SetRow]));
    if count == 0 {
        return Ok(());
    }
    let mut by_row = Sort::<u64>::new(runtime, 1, output.sort_bytes(6) / 2, count)?;
    change::read(runtime, logs, &[Kind::SetRow], |it| {
        by_row.lanes()[0].push(u64::from(it.row) << 32 | it.ends)
    })?;
    by_row.finish(1)?;
    let owners = write_rows(runtime, None, &[ColumnKind::Vertex], |writer| {
        by_row.merge(None, None)?.try_for_each(|both| writer.push(0, Raw::Word(both & 0xffff_ffff)))
    })?;
    drop(by_row);
    let context = Context {
        runtime,
        options: &ImportOptions::default(),
        file: &PageFile::new(runtime.open_scratch_file()?, 0),
        vertices: store.facts.vertices as u32,
        tables: &store.vertices,
        id_kind: store.facts.id_kind,
        locality: store.facts.locality,
    };
    for (name, values) in cells {
        let Some(old) = store.columns.get_mut(name).filter(|old| old.kind == values.kind) else {
            continue;
        };
        let new = NamedColumn {
            kind: old.kind,
            values: Column(rows::write_column(&context, name, &owners[0], values)?),
        };
        old.values = if old.kind == ColumnKind::String {
            merge_strings(output, old, &new)?
        } else {
            merge(output, &old.values, &new.values)?
        };
    }
    Ok(())
}

fn merge(output: Output<'_>, old: &Column, new: &Column) -> Result<Column> {
    let (mut patch, mut outcome) = (ColumnPatch::new(output, old, old.0.end_row())?, Ok(()));
    new.read(&mut PageReader::new(output.runtime, 0)?, 0..u32::MAX, |row, stored| {
        if stored != 0 && outcome.is_ok() {
            outcome = patch.change(row, |_| stored);
        }
    })?;
    outcome.and_then(|()| patch.finish())
}

fn merge_strings(output: Output<'_>, old: &NamedColumn, new: &NamedColumn) -> Result<Column> {
    let [old_values, new_values] = [old, new].map(NamedColumn::property);
    let mut patch = Patch::new(output.runtime, output.file, &old_values)?;
    Scan::new(output.runtime, &[&new_values], 0)?.for_each(
        0..new_values.row_count(),
        |rows, slices| {
            let mut given = rows.zip(0..).filter(|&(_, at)| !slices[0].nulls[at]);
            given.try_for_each(|(row, at)| patch.set(row, slices[0].get(at)))
        },
    )?;
    Ok(Column(patch.finish(u32::MAX)?.table))
}
