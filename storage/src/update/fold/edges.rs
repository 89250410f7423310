//! Folds the lists, the table of edges and its index.
//!
//! What leaves a list does so under the old numbers, and what enters it under the new ones. Removals
//! take effect first, so both go in one pass.

use super::Fold;
use crate::delta::{Listed, Part, keys_of, read_cell, unpack};
use crate::point::{Lists, stored_entries};
use crate::property::Patch;
use crate::update::change::{self, EDGE_KINDS};
use crate::update::lists::change_lists;
use crate::update::row_index::IndexChanges;
use crate::update::{Action, ChangeWriter, Output, Transaction};
use crate::{EdgeRows, ImportOptions, Sort, Way};
use kwalk_buffer::Result;
use kwalk_buffer::cells::Raw;

/// How many vertices' lists are read at a time.
const BATCH_VERTICES: usize = 1024;

impl Fold<'_> {
    /// Shows `visit` the stored entries of the vertices that move, but for those that the delta changes.
    fn for_each_moved(
        &self,
        lists: Lists<'_>,
        mut visit: impl FnMut(u32, u32, f64) -> Result<()>,
    ) -> Result<()> {
        let changed = &self.snapshot.delta.parts[lists.part];
        let mut moved = self.moves.moved().map(|(vertex, _)| keys_of(vertex)).peekable();
        while moved.peek().is_some() {
            let ranges = Vec::from_iter(moved.by_ref().take(BATCH_VERTICES));
            stored_entries(self.runtime, lists, &ranges, |entry, weight| {
                if changed.get(entry).is_none() {
                    visit(unpack(entry).0, unpack(entry).1, weight)?;
                }
                Ok(true)
            })?;
        }
        Ok(())
    }

    pub(super) fn lists(&self, transaction: &mut Transaction<'_>) -> Result<()> {
        let (directed, mut writer) =
            (self.snapshot.store.facts.directed, ChangeWriter::new(self.runtime)?);
        let mut change = |source, target, Listed { is_stored, weight }| {
            if is_stored {
                writer.push(Action::RemoveEdge, source, target, 0)?;
            }
            weight.map_or(Ok(()), |weight| {
                writer.push(
                    Action::AddEdge,
                    self.number(source)?,
                    self.number(target)?,
                    weight.to_bits(),
                )
            })
        };
        for (arc, state) in self.snapshot.delta.parts[Part::OutArcs].all() {
            let (source, target) = unpack(arc);
            if directed || source <= target {
                change(source, target, Listed::read(state))?;
            }
        }
        for &way in self.snapshot.store.ways() {
            self.for_each_moved(
                self.snapshot.points(self.runtime).arcs(way),
                |vertex, other, weight| {
                    let state = Listed { is_stored: true, weight: Some(weight) };
                    // An edge between two that move is met twice.
                    match (way, self.moves.moves(other)) {
                        (Way::Out, true) if !directed && other < vertex => Ok(()),
                        (Way::Out, _) => change(vertex, other, state),
                        (Way::In, true) => Ok(()),
                        (Way::In, false) => change(other, vertex, state),
                    }
                },
            )?;
        }
        let logs = [writer.finish()?];
        if change::count(&logs, &EDGE_KINDS) > 0 {
            change_lists(transaction, &logs, &ImportOptions { directed, ..Default::default() })?;
        }
        Ok(())
    }

    pub(super) fn rows(&self, transaction: &mut Transaction<'_>) -> Result<()> {
        let (runtime, delta, output) = (self.runtime, &self.snapshot.delta, transaction.output());
        let Some(mut rows) = transaction.store.edge_rows.clone() else { return Ok(()) };
        for (column, place) in rows.all_mut().zip(0..) {
            let mut cells = delta.parts[Part::Cells].range(keys_of(place)).peekable();
            if cells.peek().is_some() {
                let mut patch = Patch::new(runtime, output.file, column)?;
                cells.try_for_each(|(key, cell)| patch.set(key as u32, read_cell(cell)))?;
                *column = patch.finish(u32::MAX)?;
            }
        }
        let lacks_index = self.moves.removed() > 0 && self.snapshot.store.row_index.is_none();
        if lacks_index
            || rows.all().any(|column| u64::from(column.row_count()) != delta.totals.rows)
        {
            return Err(self.snapshot.damaged());
        }
        (rows.edges, rows.self_loops) = (delta.totals.row_edges, delta.totals.row_loops);
        let indexed = self.move_rows(output, &mut rows)?;
        transaction.store.edge_rows = Some(rows);
        indexed.apply(transaction)
    }

    /// Gives the ends of `rows` their new numbers, and returns the changes to the index.
    fn move_rows(&self, output: Output<'_>, rows: &mut EdgeRows) -> Result<IndexChanges> {
        let (runtime, store) = (self.runtime, &*self.snapshot.store);
        let mut indexed = IndexChanges::new(runtime, store)?;
        let Some(index) = &store.row_index else { return Ok(indexed) };
        let mut moved = Sort::<u64>::new(runtime, 1, output.sort_bytes(8) / 2, rows.edges)?;
        for &way in self.snapshot.store.ways() {
            let lists = self.snapshot.points(runtime).rows_in(index, way);
            let mut change = |vertex, row: u32, Listed { is_stored, weight }| {
                if is_stored {
                    indexed.push(Action::RemoveEdge, way, vertex, row)?;
                }
                if weight.is_some() && self.moves.moves(vertex) && row < rows.row_count() {
                    moved.lanes()[0].push(row.into())?;
                }
                weight.map_or(Ok(()), |_| {
                    indexed.push(Action::AddEdge, way, self.number(vertex)?, row)
                })
            };
            for (entry, state) in self.snapshot.delta.parts[lists.part].all() {
                change(unpack(entry).0, unpack(entry).1, Listed::read(state))?;
            }
            let stays = Listed { is_stored: true, weight: Some(1.0) };
            self.for_each_moved(lists, |vertex, row, _| change(vertex, row, stays))?;
        }
        if moved.is_empty() {
            return Ok(indexed);
        }
        moved.finish(1)?;
        let renumbered = |end: Raw<'_>| match end {
            Raw::Word(vertex) => {
                self.moves.number(vertex as u32).map_or(Raw::Null, |it| Raw::Word(it.into()))
            }
            _ => Raw::Null,
        };
        for end in &mut rows.ends {
            let (mut patch, mut last) = (Patch::new(runtime, output.file, end)?, None);
            moved.merge(None, None)?.try_for_each(|row| match last.replace(row) == Some(row) {
                true => Ok(()),
                false => patch.change(row as u32, renumbered),
            })?;
            *end = patch.finish(u32::MAX)?;
        }
        Ok(indexed)
    }
}
