//! Folds a delta into pages, and writes only those that change.
//!
//! The one exception is the tables of ids, which are written anew if any vertex has come or gone.

mod columns;
mod edges;
mod moves;

use super::columns::resize;
use super::vertices::{integer_kind, rewrite_ids};
use super::{Output, Transaction};
use crate::delta::Part;
use crate::repeats::Merges;
use crate::{ChosenBy, IdKind, Snapshot, VertexTables};
use kwalk_buffer::{Result, Runtime};
use moves::Moves;
use std::sync::Arc;

/// What all steps of a fold read.
struct Fold<'a> {
    runtime: &'a Runtime,
    snapshot: &'a Snapshot,
    moves: Moves,
}

/// Gives `transaction`, whose store has the pages of `snapshot`, all the rest of that.
pub(super) fn fold(transaction: &mut Transaction<'_>, snapshot: &Snapshot) -> Result<()> {
    if snapshot.is_folded() {
        return Ok(());
    }
    let (runtime, totals) = (transaction.runtime, snapshot.delta.totals);
    let fold = Fold { runtime, snapshot, moves: Moves::of(runtime, snapshot)? };
    let (before, count) = (snapshot.store.vertex_count(), fold.moves.count);
    resize_degrees(transaction, before.max(count))?;
    fold.lists(transaction)?;
    resize_degrees(transaction, count)?;
    fold.rows(transaction)?;
    fold.columns(transaction)?;
    if totals.numbered > before.into() || totals.removed > 0 {
        transaction.store.vertices = fold.ids(transaction.output())?;
    }

    let store = &mut transaction.store;
    if store.facts.id_kind != IdKind::String && totals.removed > 0 {
        store.facts.id_kind = integer_kind(runtime, &store.vertices.ids)?;
    }
    (store.facts.vertices, store.version.numbering) = (count.into(), fold.moves.numbering);
    (store.version.number, store.version.stamp) = (totals.version, totals.stamp);
    store.facts.locality.hubs = store.facts.locality.hubs.min(count);
    Arc::make_mut(&mut store.stripes).truncate(count);
    let merges =
        Merges { listings: totals.merged_listings, repeats: 0, differing_rules: totals.lost_rules };
    Arc::make_mut(&mut store.origin).record(merges, ChosenBy::Default);
    let is_sound = store.vertices.ids.0.end_row() == count
        && store.outgoing.lists.end_row().max(store.incoming().lists.end_row()) <= count
        && (store.facts.edges, store.facts.self_loops) == (totals.edges, totals.self_loops);
    if is_sound { Ok(()) } else { Err(snapshot.damaged()) }
}

fn resize_degrees(transaction: &mut Transaction<'_>, rows: u32) -> Result<()> {
    let output = Output { runtime: transaction.runtime, file: &transaction.staging.pages };
    let store = &mut transaction.store;
    let mut adjacencies = std::iter::once(&mut store.outgoing).chain(&mut store.incoming);
    adjacencies.try_for_each(|adjacency| resize(output, &mut adjacency.degrees, rows))
}

impl Fold<'_> {
    fn ids(&self, output: Output<'_>) -> Result<VertexTables> {
        let (store, moves) = (&self.snapshot.store, &self.moves);
        let count = (self.snapshot.delta.totals.numbered - store.facts.vertices) as usize;
        let _memory =
            self.runtime.budget().reserve(count * size_of::<(&[u8], u32)>(), "new ids")?;
        let (keys, mut added) =
            (self.snapshot.delta.parts[Part::Keys].all(), Vec::with_capacity(count));
        added.extend(keys.filter_map(|(vertex, key)| Some((key, moves.number(vertex as u32)?))));
        added.sort_unstable();
        // Each removal may move another vertex.
        let changes = added.len() + 2 * moves.removed();
        rewrite_ids(
            output,
            &store.vertices,
            changes,
            |vertex| moves.number(vertex),
            |add| added.iter().try_for_each(|&(key, number)| add(key, number)),
        )
    }

    /// The new number of a vertex that must have one.
    fn number(&self, vertex: u32) -> Result<u32> {
        self.moves.number(vertex).ok_or_else(|| self.snapshot.damaged())
    }
}
