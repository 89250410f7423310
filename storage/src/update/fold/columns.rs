//! Folds the vertices' values and labels.

use super::Fold;
use crate::cursor::ColumnCursor;
use crate::delta::{Part, keys_of, pack, unpack};
use crate::property::Patch;
use crate::update::columns::ColumnPatch;
use crate::update::{Output, Transaction};
use crate::{Column, ColumnKind, NamedColumn, named};
use kwalk_buffer::{Buffer, PageReader, Result};

impl Fold<'_> {
    pub(super) fn columns(&self, transaction: &mut Transaction<'_>) -> Result<()> {
        let output = Output { runtime: transaction.runtime, file: &transaction.staging.pages };
        let store = &mut transaction.store;
        for (place, column) in store.columns.values_mut().enumerate() {
            column.values = self.column(output, place, column)?;
            if column.kind == ColumnKind::Vertex && self.moves.removed() > 0 {
                column.values = self.follow_moves(output, &column.values)?;
            }
        }
        if let Some(labels) = &mut store.labels {
            let (old, moved) = (&labels.of_vertex, self.changed(std::iter::empty())?);
            let mut patch = ColumnPatch::new(output, old, self.moves.count)?;
            for (number, vertex) in moved.iter().copied().map(unpack) {
                let label = old.get_one(self.runtime, vertex)?;
                patch.change(number, |_| label)?;
            }
            labels.of_vertex = patch.finish()?;
        }
        Ok(())
    }

    /// The vertices that move, and those of `others` that stay. Each is packed below its new number, and they ascend.
    fn changed(&self, others: impl Iterator<Item = u32> + Clone) -> Result<Buffer<u64>> {
        let unmoved = others.filter(|&vertex| self.moves.number(vertex) == Some(vertex));
        let all = self.moves.moved().chain(unmoved.map(|vertex| (vertex, vertex)));
        let mut changed =
            Buffer::with_capacity(self.runtime.budget(), all.clone().count(), "moving values")?;
        all.for_each(|(vertex, number)| changed.push(pack(number, vertex)));
        changed.sort_unstable();
        Ok(changed)
    }

    fn column(&self, output: Output<'_>, place: usize, old: &NamedColumn) -> Result<Column> {
        let set = self.snapshot.delta.parts[Part::Values].range(keys_of(place as u32));
        let changed = self.changed(set.map(|(key, _)| key as u32))?;
        let (points, count) = (self.snapshot.points(self.runtime), self.moves.count);
        let mut changed = changed.iter().map(|&both| {
            let (number, vertex) = unpack(both);
            points.values(place, &[vertex]).map(|value| (number, value))
        });
        if old.kind == ColumnKind::String {
            let old = old.property();
            let mut patch = Patch::new(self.runtime, output.file, &old)?;
            changed.try_for_each(|it| {
                it.and_then(|(number, value)| patch.set(number, value.all().get(0)))
            })?;
            return Ok(Column(patch.finish(count)?.table));
        }
        let mut patch = ColumnPatch::new(output, &old.values, count)?;
        for change in changed {
            let (number, value) = change?;
            patch
                .change(number, |_| named::stored_of(old.kind, value.all().get(0)).unwrap_or(0))?;
        }
        patch.finish()
    }

    /// Gives values that are vertices their new numbers. Removed ones become no value.
    fn follow_moves(&self, output: Output<'_>, old: &Column) -> Result<Column> {
        let (mut reader, mut values) =
            (PageReader::new(self.runtime, 0)?, ColumnCursor::new(self.runtime, old)?);
        let mut patch = ColumnPatch::new(output, old, self.moves.count)?;
        for row in 0..self.moves.count {
            let stored = values.get(&mut reader, row)?;
            let number = stored.checked_sub(1).and_then(|vertex| self.moves.number(vertex as u32));
            let new = number.map_or(0, |number| u64::from(number) + 1);
            if new != stored {
                patch.change(row, |_| new)?;
            }
        }
        patch.finish()
    }
}
