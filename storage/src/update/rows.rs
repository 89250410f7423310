//! Brings the table of edges in step with changes to the lists.

use super::change::{self, Change, Kind};
use super::row_index::IndexChanges;
use super::{Action, ChangeLog, Output, Transaction};
use crate::delta::{pack, unpack};
use crate::property::{self, Patch, Scan, write_rows};
use crate::{ColumnKind, EdgeRows, Keyed, Property, Sort, Store};
use kwalk_buffer::cells::Raw;
use kwalk_buffer::{Buffer, Error, ErrorKind, Result};

/// A change's value, by the row that it falls on.
type ByRow = Sort<Keyed<u64>>;

pub(super) fn change_rows(
    transaction: &mut Transaction<'_>,
    logs: &[ChangeLog],
    cells: &[Property],
) -> Result<()> {
    let (output, store) = (transaction.output(), &transaction.store);
    let Some(mut rows) = store.edge_rows.clone() else { return Ok(()) };
    let (before, has) = (rows.edges, |kind| change::count(logs, &[kind]) > 0);
    let mut indexed = IndexChanges::new(output.runtime, store)?;
    if has(Kind::RemoveEdge) {
        let found = find(output, store, &rows, logs, Kind::RemoveEdge)?;
        rows = remove(output, &rows, found, &mut indexed)?;
    }
    let (removed, mut has_weights) = (before - rows.edges, false);
    change::read(output.runtime, logs, &[Kind::AddEdge, Kind::SetWeight], |change| {
        has_weights |= change.weight() != 1.0;
        Ok(())
    })?;
    if has_weights && rows.weight.is_none() {
        let ones = write_rows(output.runtime, Some(output.file), &[ColumnKind::Float], |writer| {
            (0..rows.row_count()).try_for_each(|_| writer.push(0, EdgeRows::weight_cell(1.0)))
        });
        rows.weight = ones?.pop();
    }
    if has(Kind::AddEdge) {
        add(output, &mut rows, logs, cells, &mut indexed)?;
    }
    if has(Kind::SetWeight) {
        let found = find(output, store, &rows, logs, Kind::SetWeight)?;
        set_weights(output, &mut rows, found)?;
    }
    transaction.tally.edges_removed += removed;
    transaction.tally.edges_added += rows.edges + removed - before;
    transaction.store.edge_rows = Some(rows);
    indexed.apply(transaction)
}

/// The rows that have the ends of a change of `kind`. A filter of bits spares sorting most others.
fn find(
    output: Output<'_>,
    store: &Store,
    rows: &EdgeRows,
    logs: &[ChangeLog],
    kind: Kind,
) -> Result<ByRow> {
    let (runtime, count, part_bytes) =
        (output.runtime, change::count(logs, &[kind]), output.sort_bytes(6) / 4);
    let key = |[source, target]: [u32; 2]| match store.facts.directed {
        true => pack(source, target),
        false => pack(source.min(target), source.max(target)),
    };
    let mut filter = Buffer::<u8>::zeroed(
        runtime.budget(),
        (8 * count as usize).min(part_bytes).max(1),
        "finding edges",
    )?;
    let bits = 8 * filter.len() as u128;
    let bit =
        |key: u64| ((u128::from(key.wrapping_mul(0x9e37_79b9_7f4a_7c15)) * bits) >> 64) as usize;
    let mut changes = Sort::<Change>::new(runtime, 1, part_bytes, count)?;
    change::read(runtime, logs, &[kind], |change| {
        let key = key(unpack(change.ends).into());
        filter[bit(key) / 8] |= 1 << (bit(key) % 8);
        changes.lanes()[0].push(change.with_ends(unpack(key).0, unpack(key).1))
    })?;
    let mut candidates = Sort::<Change>::new(runtime, 1, part_bytes, rows.edges)?;
    let mut scan = Scan::new(runtime, &rows.ends.each_ref(), output.stream_bytes())?;
    EdgeRows::for_each_edge(&mut scan, 0..rows.row_count(), |row, ends, _| {
        let (key, none) = (key(ends), <Change as bytemuck::Zeroable>::zeroed());
        match filter[bit(key) / 8] >> (bit(key) % 8) & 1 {
            0 => Ok(()),
            _ => {
                candidates.lanes()[0].push(none.with_ends(unpack(key).0, unpack(key).1).in_row(row))
            }
        }
    })?;
    drop((scan, filter));
    changes.finish(1)?;
    candidates.finish(1)?;
    let (mut found, mut last) = (Sort::new(runtime, 1, part_bytes, rows.edges)?, None);
    let mut wanted = changes.merge(None, None)?;
    candidates.merge(None, None)?.try_for_each(|Change { ends, row, .. }| {
        while wanted.next_if(|next| next.ends < ends)?.is_some() {}
        let Some(change) = wanted.peek().filter(|next| next.ends == ends) else { return Ok(()) };
        if kind == Kind::SetWeight && last.replace(ends) == Some(ends) {
            let id = |vertex| store.vertices.describe(runtime, store.facts.id_kind, vertex);
            let (source, target) = (id(unpack(ends).0)?, id(unpack(ends).1)?);
            let message = format!(
                "{source} and {target} have parallel edges, so it is unclear which weight to set"
            );
            return Err(Error::new(ErrorKind::Input, message)
                .with_remedy("remove them, and add them again"));
        }
        found.lanes()[0].push(Keyed { key: row, value: change.value })
    })?;
    found.finish(1).map(|()| found)
}

/// `old`, with what `changed` makes of the value that each row is `found` with.
fn patch(
    output: Output<'_>,
    old: &Property,
    found: &ByRow,
    changed: impl Fn(u64) -> Raw<'static>,
) -> Result<Property> {
    let mut patch = Patch::new(output.runtime, output.file, old)?;
    found.merge(None, None)?.try_for_each(|Keyed { key, value }| patch.set(key, changed(value)))?;
    patch.finish(u32::MAX)
}

fn remove(
    output: Output<'_>,
    rows: &EdgeRows,
    found: ByRow,
    indexed: &mut IndexChanges,
) -> Result<EdgeRows> {
    let (mut rest, mut scan) = (rows.clone(), Scan::new(output.runtime, &rows.ends.each_ref(), 0)?);
    found.merge(None, None)?.try_for_each(|Keyed { key, .. }| {
        let row = scan.seek(key..key + 1)?;
        let ends = [0, 1].map(|end| scan.slice(end, row.clone()).words[0] as u32);
        rest.edges = rest.edges.saturating_sub(1);
        rest.self_loops = rest.self_loops.saturating_sub((ends[0] == ends[1]).into());
        indexed.push_edge(Action::RemoveEdge, ends, key)
    })?;
    drop(scan);
    for end in &mut rest.ends {
        *end = patch(output, end, &found, |_| Raw::Null)?;
    }
    Ok(rest)
}

fn set_weights(output: Output<'_>, rows: &mut EdgeRows, found: ByRow) -> Result<()> {
    if let Some(weights) = &mut rows.weight {
        *weights =
            patch(output, weights, &found, |bits| EdgeRows::weight_cell(f64::from_bits(bits)))?;
        rows.weight_name = None;
    }
    Ok(())
}

fn add(
    output: Output<'_>,
    rows: &mut EdgeRows,
    logs: &[ChangeLog],
    cells: &[Property],
    indexed: &mut IndexChanges,
) -> Result<()> {
    let (runtime, count) = (output.runtime, change::count(logs, &[Kind::AddEdge]));
    let mut added = Sort::<Keyed<Change>>::new(runtime, 1, output.sort_bytes(6) / 3, count)?;
    change::read(runtime, logs, &[Kind::AddEdge], |value| {
        added.lanes()[0].push(Keyed { key: value.row, value })
    })?;
    added.finish(1)?;
    let mut scan = Scan::new(runtime, &Vec::from_iter(cells), output.stream_bytes())?;
    let first = 2 + usize::from(rows.weight.is_some());
    let twin = rows.columns.iter().position(|column| Some(&column.0) == rows.weight_name.as_ref());
    let (mut loops, mut differs, mut next_row) = (0, false, rows.row_count());
    let written = property::append(runtime, output.file, &Vec::from_iter(rows.all()), |writer| {
        added.merge(None, None)?.try_for_each(|Keyed { key, value: change }| {
            let ((source, target), row) = (unpack(change.ends), scan.seek(key..u32::MAX)?);
            let slice =
                |column: usize| (column < cells.len()).then(|| scan.slice(column, row.clone()));
            let own = [
                Raw::Word(source.into()),
                Raw::Word(target.into()),
                EdgeRows::weight_cell(change.weight()),
            ];
            let values =
                (0..rows.columns.len()).map(|at| slice(at).map_or(Raw::Null, |it| it.get(0)));
            loops += u64::from(source == target);
            indexed.push_edge(Action::AddEdge, [source, target], next_row)?;
            next_row = next_row.saturating_add(1);
            differs |=
                twin.and_then(slice).map(|it| EdgeRows::weight_cell(EdgeRows::weight_at(&it, 0)))
                    != Some(own[2]);
            (0..)
                .zip(own.into_iter().take(first).chain(values))
                .try_for_each(|(at, cell)| writer.push(at, cell))
        })
    })?;
    rows.all_mut().zip(written).for_each(|(column, written)| *column = written);
    rows.weight_name.take_if(|_| differs);
    (rows.edges, rows.self_loops) = (rows.edges + count, rows.self_loops + loops);
    Ok(())
}
