//! The values of vertices and of edges.

use super::Points;
use crate::delta::{Part, pack, read_cell};
use crate::{ColumnKind, Property};
use kwalk_buffer::Result;
use kwalk_buffer::cells::{Raw, Vector};

impl Points<'_> {
    /// The values in `rows` of a column, which the delta has at this place of a part.
    fn cells(
        &self,
        stored: &Property,
        (part, column): (Part, usize),
        rows: &[u32],
    ) -> Result<Vector> {
        let changed = |row: u32| self.part(part).get(pack(column as u32, row));
        let mut sorted = Vec::from_iter(rows.iter().copied().filter(|&row| changed(row).is_none()));
        sorted.sort_unstable();
        let (stored, mut cells) = (
            stored.get_all(self.runtime, &sorted)?,
            Vector::with_capacity(stored.kind, rows.len()),
        );
        for &row in rows {
            cells.push(match changed(row) {
                Some(cell) => read_cell(cell),
                None => stored.all().get(sorted.partition_point(|&other| other < row)),
            });
        }
        Ok(cells)
    }

    /// The values in `rows` of the table of edges, of the one of [its columns](crate::EdgeRows::all) at this place.
    pub fn edge_cells(&self, column: usize, rows: &[u32]) -> Result<Vector> {
        let stored = self.store.edge_rows.iter().flat_map(|rows| rows.all()).nth(column);
        self.cells(stored.ok_or_else(|| self.snapshot.damaged())?, (Part::Cells, column), rows)
    }

    /// The end of each edge in `rows` that is not `vertex`, unless both are.
    pub(crate) fn other_ends(&self, vertex: u32, rows: &[u32]) -> Result<Vec<u32>> {
        let (sources, targets) = (self.edge_cells(0, rows)?, self.edge_cells(1, rows)?);
        let ends = sources.words.iter().zip(&targets.words);
        Ok(ends.map(|(&source, &target)| (source ^ target) as u32 ^ vertex).collect())
    }

    /// The values of `vertices` in the vertex column at this place. A value that is a vertex goes with that vertex.
    pub fn values(&self, column: usize, vertices: &[u32]) -> Result<Vector> {
        let stored =
            self.store.columns.values().nth(column).ok_or_else(|| self.snapshot.damaged())?;
        let mut values = self.cells(&stored.property(), (Part::Values, column), vertices)?;
        if stored.kind == ColumnKind::Vertex {
            for (&word, is_null) in values.words.iter().zip(&mut values.nulls) {
                *is_null |= self.snapshot.delta.has_removed(word as u32);
            }
        }
        Ok(values)
    }

    /// A vertex's label, which is null if it has none.
    pub fn label(&self, vertex: u32) -> Result<Vector> {
        let mut label = Vector::with_capacity(ColumnKind::String, 1);
        if let Some(labels) = &self.store.labels
            && let Some(row) = labels.of_vertex.get_one(self.runtime, vertex)?.checked_sub(1)
        {
            labels
                .names
                .keys_at(self.runtime, &[row as u32], |_, name| label.push(Raw::Text(name)))?;
        }
        if label.words.is_empty() {
            label.push(Raw::Null);
        }
        Ok(label)
    }
}
