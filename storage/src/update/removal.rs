//! Removes vertices from pages: a few by closing their gaps, and many by writing the store anew.

use super::change::{self, Kind};
use super::{Action, ChangeLog, ChangeWriter, Rules, Transaction, fold, rebuild};
use crate::delta::{ByPart, Entries, keys_of, unpack};
use crate::point::stored_entries;
use crate::{Snapshot, Way};
use kwalk_buffer::Result;

/// What a vertex takes while it is removed.
const VERTEX_BYTES: usize = 128;
/// Past this share of the vertices, most pages change anyway, and a new order is worth its cost.
const MAX_SHARE: u64 = 16;

pub(super) fn remove_vertices(transaction: &mut Transaction<'_>, logs: &[ChangeLog]) -> Result<()> {
    let (runtime, store) = (transaction.runtime, &transaction.store);
    let count = change::count(logs, &[Kind::RemoveVertex]);
    if count == 0 {
        return Ok(());
    }
    let bytes = count as usize * VERTEX_BYTES;
    if count > store.facts.vertices / MAX_SHARE
        || bytes > runtime.plannable_bytes() / 8
        || store.edge_rows.is_some() && store.row_index.is_none()
    {
        return rebuild::rebuild(transaction, logs);
    }
    let _memory = runtime.budget().reserve(bytes / 2, "removing vertices")?;
    let mut vertices = Vec::with_capacity(count as usize);
    change::read(runtime, logs, &[Kind::RemoveVertex], |change| {
        vertices.push(change.ends as u32);
        Ok(())
    })?;
    vertices.sort_unstable();
    vertices.dedup();
    remove_edges(transaction, &vertices)?;

    let (mut snapshot, mut entries) =
        (Snapshot::from(transaction.store.clone()), ByPart::<Entries>::default());
    snapshot.delta.put_removals(&mut entries, &vertices);
    snapshot.delta.insert(runtime.budget(), &mut entries)?;
    transaction.tally.vertices_removed += vertices.len() as u64;
    fold::fold(transaction, &snapshot)
}

/// Removes every edge of `vertices`, which ascend.
fn remove_edges(transaction: &mut Transaction<'_>, vertices: &[u32]) -> Result<()> {
    let (runtime, snapshot) = (transaction.runtime, Snapshot::from(transaction.store.clone()));
    let (ranges, mut writer) =
        (Vec::from_iter(vertices.iter().copied().map(keys_of)), ChangeWriter::new(runtime)?);
    for &way in snapshot.store.ways() {
        stored_entries(runtime, snapshot.points(runtime).arcs(way), &ranges, |arc, _| {
            let (source, target) = unpack(if way == Way::Out { arc } else { arc.rotate_left(32) });
            writer.push(Action::RemoveEdge, source, target, 0).map(|()| true)
        })?;
    }
    let logs = [writer.finish()?];
    transaction.apply(&logs, &Rules::default())
}
