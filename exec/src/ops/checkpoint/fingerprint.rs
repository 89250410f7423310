//! Tells one version of one graph from any other.

use crate::context::Engine;
use crate::ops::join::pair;
use crate::ops::scan::Scanner;
use kwalk_buffer::cells::{Raw, Slice};
use kwalk_buffer::{PageReader, Result};
use kwalk_storage::property::Scan;
use kwalk_storage::{Column, Dictionary, Digest, Property, Version};

fn add_keys(digest: &mut Digest, reader: &mut PageReader, keys: &Dictionary) -> Result<()> {
    keys.read(reader, 0..u32::MAX, |_, key| {
        digest.add_bytes(key);
        Ok(())
    })
}

fn add_column(digest: &mut Digest, reader: &mut PageReader, column: &Column) -> Result<()> {
    column.read(reader, 0..u32::MAX, |_, value| digest.add(value))
}

fn add_cell(digest: &mut Digest, cell: Raw<'_>) {
    digest.add((cell == Raw::Null).into());
    match cell {
        Raw::Null => {}
        Raw::Word(word) => digest.add(word),
        Raw::Text(text) => digest.add_bytes(text),
    }
}

fn for_each_row(
    engine: &Engine,
    columns: &[&Property],
    mut visit: impl FnMut(usize, &[Slice<'_>]),
) -> Result<()> {
    let mut scan = Scan::new(&engine.runtime, columns, engine.memory().part(4))?;
    scan.for_each(0..columns[0].row_count(), |rows, slices| {
        (0..rows.len()).for_each(|row| visit(row, slices));
        Ok(())
    })
}

/// A store knows its version. A graph that lives in scratch space is imported anew by each run, and
/// is known by its contents.
pub(super) fn fingerprint(engine: &Engine) -> Result<u64> {
    let (store, mut digest) = (&engine.store, Digest::new(engine.store.facts().directed.into()));
    if store.is_durable() {
        let Version { identity, number, stamp, .. } = store.version();
        [identity, number, stamp].into_iter().for_each(|word| digest.add(word));
        return Ok(digest.get());
    }
    // Saved states may hold vertices, which carry their numbering.
    digest.add(store.version().numbering);
    let mut reader = engine.memory().reader(4)?;
    add_keys(&mut digest, &mut reader, &store.vertices().ids)?;
    add_column(&mut digest, &mut reader, &store.vertices().numbers)?;
    if let Some(labels) = store.labels() {
        add_keys(&mut digest, &mut reader, &labels.names)?;
        add_column(&mut digest, &mut reader, &labels.of_vertex)?;
    }
    drop(reader);
    for (name, column) in store.columns() {
        digest.add_bytes(name.as_bytes());
        let values = column.property();
        for_each_row(engine, &[&values], |row, slices| add_cell(&mut digest, slices[0].get(row)))?;
    }
    if let Some(rows) = store.edge_rows() {
        // The order of the rows differs from one import to the next.
        let mut sum = Digest::new(store.origin().duplicates as u64).get();
        rows.columns.iter().for_each(|(name, _)| digest.add_bytes(name.as_bytes()));
        for_each_row(engine, &Vec::from_iter(rows.all()), |row, slices| {
            let mut own = Digest::new(0);
            slices.iter().for_each(|values| add_cell(&mut own, values.get(row)));
            sum = sum.wrapping_add(if slices[0].nulls[row] || slices[1].nulls[row] {
                0
            } else {
                own.get()
            });
        })?;
        digest.add(sum);
        return Ok(digest.get());
    }
    let mut scanner = Scanner::new(&engine.runtime, engine.memory().part(4))?;
    scanner.edges(&store.outgoing().lists, 0..u32::MAX, true, &mut |run| {
        for (source, target, weight) in run.edges() {
            digest.add(pair(source, target));
            digest.add(weight.to_bits());
        }
        Ok(())
    })?;
    Ok(digest.get())
}
