//! Drafts the changes to the table of edges and to its index.

use super::{Drafting, Step, Stop, decline_if};
use crate::delta::{ByPart, Entries, Part, pack, put_cell, unpack};
use crate::property::MAX_ROWS;
use crate::update::change::{Change, Kind};
use crate::{EdgeRows, Way};
use kwalk_buffer::cells::Raw;

const INDEX: [Part; 2] = [Part::OutRows, Part::InRows];
/// The weights come after the two ends.
const WEIGHT_COLUMN: u32 = 2;

impl Drafting<'_> {
    pub(super) fn has_rows(&self) -> bool {
        self.draft.snapshot.store.edge_rows.is_some()
    }

    /// The rows that `vertices`, which ascend, have one `way`.
    fn rows_at(&self, vertices: &[u32], way: Way) -> Step<Vec<u32>> {
        let index = self.draft.snapshot.store.row_index.as_ref().ok_or(Stop::Declined)?;
        let entries = self.entries_of(self.points().rows_in(index, way), vertices)?;
        Ok(entries.into_iter().map(|(_, row)| row).collect())
    }

    /// The rows of all edges of `vertices`, which ascend.
    pub(super) fn rows_of(&self, vertices: &[u32]) -> Step<Vec<u32>> {
        let rows = self.draft.snapshot.store.ways().iter().map(|&way| self.rows_at(vertices, way));
        Ok(rows.collect::<Step<Vec<_>>>()?.concat())
    }

    /// The rows of the edges that have the ends of `change`. It looks at the end that has fewer.
    fn rows_between(&self, change: &Change) -> Step<Vec<u32>> {
        let ((source, target), points) = (unpack(change.ends), self.points());
        if !points.has_edge(source, target)? && change.kind() == Kind::RemoveEdge {
            return Ok(Vec::new());
        }
        let (vertex, way, other) =
            match points.degree(source, Way::Out)? <= points.degree(target, Way::In)? {
                true => (source, Way::Out, target),
                false => (target, Way::In, source),
            };
        let rows = self.rows_at(&[vertex], way)?;
        let ends = points.other_ends(vertex, &rows)?;
        Ok(rows.into_iter().zip(ends).filter(|it| it.1 == other).map(|it| it.0).collect())
    }

    pub(super) fn remove_rows(&mut self, mut rows: Vec<u32>) -> Step {
        rows.sort_unstable();
        rows.dedup();
        let (sources, targets) =
            (self.points().edge_cells(0, &rows)?, self.points().edge_cells(1, &rows)?);
        let mut entries = ByPart::<Entries>::default();
        for ((&row, &source), &target) in rows.iter().zip(&sources.words).zip(&targets.words) {
            (0..2).for_each(|end| put_cell(&mut entries[Part::Cells], pack(end, row), Raw::Null));
            let listed = [source, target].map(|end| pack(end as u32, row));
            self.put_listed(&mut entries, INDEX, listed, (true, None));
            let totals = &mut self.draft.snapshot.delta.totals;
            totals.row_edges = totals.row_edges.saturating_sub(1);
            totals.row_loops = totals.row_loops.saturating_sub((source == target).into());
        }
        self.report.edges_removed += rows.len() as u64;
        self.write(entries)
    }

    /// `changes` are in the order in which they came. The lists have none of them yet.
    pub(super) fn change_rows(&mut self, changes: &[Change]) -> Step {
        let store = self.draft.snapshot.store.clone();
        let Some(table) = &store.edge_rows else { return Ok(()) };
        let of = |kind| changes.iter().filter(move |change| change.kind() == kind);
        let mut removed = Vec::new();
        for change in of(Kind::RemoveEdge) {
            removed.extend(self.rows_between(change)?);
            decline_if(removed.len() > self.max_entries)?;
        }
        self.remove_rows(removed)?;
        self.add_rows(table, of(Kind::AddEdge))?;
        let mut entries = ByPart::<Entries>::default();
        for change in of(Kind::SetWeight) {
            let [row] = self.rows_between(change)?[..] else { return Err(Stop::Declined) };
            decline_if(table.weight_name.is_some() || table.weight.is_none())?;
            let weight = EdgeRows::weight_cell(change.weight());
            put_cell(&mut entries[Part::Cells], pack(WEIGHT_COLUMN, row), weight);
        }
        self.write(entries)
    }

    fn add_rows<'c>(&mut self, table: &EdgeRows, added: impl Iterator<Item = &'c Change>) -> Step {
        let (cells, mut entries) = (&self.batch.cells, ByPart::<Entries>::default());
        let twin = table.columns.iter().position(|it| Some(&it.0) == table.weight_name.as_ref());
        for (place, change) in added.enumerate() {
            let ((source, target), weight) =
                (unpack(change.ends), EdgeRows::weight_cell(change.weight()));
            let given =
                |column: usize| cells.get(column).map(|it| it.all()).filter(|it| place < it.len());
            let twin_weight = twin.map(|it| {
                given(it).map(|it| EdgeRows::weight_cell(EdgeRows::weight_at(&it, place)))
            });
            let totals = &mut self.draft.snapshot.delta.totals;
            decline_if(
                twin_weight.is_some_and(|it| it != Some(weight)) || totals.rows + 1 >= MAX_ROWS,
            )?;
            let row = totals.rows as u32;
            (totals.rows, totals.row_edges) = (totals.rows + 1, totals.row_edges + 1);
            totals.row_loops += u64::from(source == target);
            let ends = [source, target].map(|end| Raw::Word(end.into()));
            let values =
                (0..table.columns.len()).map(|it| given(it).map_or(Raw::Null, |it| it.get(place)));
            let all = ends.into_iter().chain(table.weight.as_ref().map(|_| weight)).chain(values);
            all.zip(0..).for_each(|(cell, column)| {
                put_cell(&mut entries[Part::Cells], pack(column, row), cell)
            });
            self.put_listed(
                &mut entries,
                INDEX,
                [source, target].map(|end| pack(end, row)),
                (false, Some(1.0)),
            );
            self.report.edges_added += 1;
        }
        self.write(entries)
    }
}
