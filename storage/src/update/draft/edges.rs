//! Drafts the changes to the lists.

use super::vertices::Ends;
use super::{Drafting, Step, decline_if};
use crate::delta::{ByPart, Entries, Listed, Part, keys_of, pack, unpack};
use crate::import::describe_edge;
use crate::point::Lists;
use crate::update::change::{Change, Kind};
use crate::update::settle::{Effects, Judge, Sorted, edge_options};
use crate::{ChosenBy, Record};
use kwalk_buffer::Result;

impl Sorted for &[Change] {
    fn peek(&self) -> Option<Change> {
        self.first().copied()
    }

    fn advance(&mut self) -> Result<()> {
        self.split_off_first();
        Ok(())
    }
}

impl Drafting<'_> {
    pub(super) fn is_directed(&self) -> bool {
        self.draft.snapshot.store.facts.directed
    }

    /// The one arc that stands for an edge.
    pub(super) fn arc(&self, source: u32, target: u32) -> u64 {
        if self.is_directed() || source <= target {
            pack(source, target)
        } else {
            pack(target, source)
        }
    }

    /// All that `lists` have for `vertices`, which ascend, unless that is too much.
    pub(super) fn entries_of(&self, lists: Lists<'_>, vertices: &[u32]) -> Step<Vec<(u32, u32)>> {
        let (ranges, mut entries) =
            (Vec::from_iter(vertices.iter().copied().map(keys_of)), Vec::new());
        self.points().entries(lists, &ranges, |entry, _| {
            entries.push(unpack(entry));
            entries.len() <= self.max_entries
        })?;
        decline_if(entries.len() > self.max_entries).map(|()| entries)
    }

    /// Lists `out` and `back` with this `weight`, or takes them out. They are the two sides of one edge.
    pub(super) fn put_listed(
        &self,
        entries: &mut ByPart<Entries>,
        [outward, inward]: [Part; 2],
        [out, back]: [u64; 2],
        (was_there, weight): (bool, Option<f64>),
    ) {
        let earlier = self.draft.snapshot.delta.parts[outward].get(out);
        let is_stored = earlier.map_or(was_there, |state| Listed::read(state).is_stored);
        Listed { is_stored, weight }.put(&mut entries[outward], out);
        Listed { is_stored, weight }
            .put(&mut entries[if self.is_directed() { inward } else { outward }], back);
    }

    /// Gives the edge `arc` this `weight`, or removes it.
    pub(super) fn put_arc(
        &mut self,
        entries: &mut ByPart<Entries>,
        arc: u64,
        was_there: bool,
        weight: Option<f64>,
    ) {
        let both = [arc, arc.rotate_left(32)];
        self.put_listed(entries, [Part::OutArcs, Part::InArcs], both, (was_there, weight));
        let (totals, step) = (
            &mut self.draft.snapshot.delta.totals,
            i64::from(weight.is_some()) - i64::from(was_there),
        );
        totals.edges = totals.edges.wrapping_add_signed(step);
        totals.self_loops =
            totals.self_loops.wrapping_add_signed(step * i64::from(both[0] == both[1]));
    }

    pub(super) fn change_edges(&mut self, ends: &Ends) -> Step {
        let edits =
            self.batch.edits.iter().zip(ends).filter(|(edit, _)| edit.action.id_count() == 2);
        let listed = Vec::from_iter(edits.filter_map(|(edit, ends)| {
            ends.and_then(|[source, target]| Change::new(edit.action, source, target, edit.value))
        }));
        if listed.is_empty() {
            return Ok(());
        }
        let store = self.draft.snapshot.store.clone();
        let has_weight =
            |change: &Change| change.kind() != Kind::RemoveEdge && change.weight() != 1.0;
        let takes_weights =
            store.edge_rows.as_ref().map_or(store.facts.weighted, |it| it.weight.is_some());
        decline_if(!takes_weights && listed.iter().any(has_weight))?;
        let options = edge_options(&store, self.rules.duplicates)?;
        let mut changes = Vec::from_iter(listed.iter().map(|&change| {
            let (source, target) = unpack(change.ends);
            if self.arc(source, target) == change.ends {
                change
            } else {
                change.reversed(options.pairs_ways())
            }
        }));
        changes.sort_unstable_by_key(Change::key);
        let mut arcs = Vec::from_iter(changes.iter().map(|change| change.ends));
        arcs.dedup();

        let (points, mut effects, mut rest) = (self.points(), Effects::default(), &changes[..]);
        let describe_edge = &|source, target| {
            Ok(describe_edge(
                options.directed,
                &points.describe(source)?,
                &points.describe(target)?,
            ))
        };
        let judge = Judge { options: &options, describe_edge };
        let before = points.weights(&arcs)?;
        let settle = |(&arc, &weight)| judge.settle(&mut rest, arc, weight, &mut effects);
        let after: Vec<_> = arcs.iter().zip(&before).map(settle).collect::<Result<_>>()?;
        decline_if(!store.facts.weighted && after.iter().flatten().any(|&weight| weight != 1.0))?;

        self.report.weights_set += effects.reweighed;
        self.report.absent += effects.absent;
        if self.has_rows() {
            self.change_rows(&listed)?;
        } else {
            let warning = effects.merges.warning(options.duplicates, options.chosen_by);
            self.draft.warnings.extend(warning.filter(|_| store.facts.weighted));
            let totals = &mut self.draft.snapshot.delta.totals;
            totals.merged_listings = totals.merged_listings.saturating_add(effects.merges.listings);
            if options.chosen_by == ChosenBy::Default {
                totals.lost_rules |= effects.merges.differing_rules;
            }
            self.report.edges_added += effects.added;
            self.report.edges_removed += effects.removed;
            self.report.duplicates_merged += effects.merges.listings;
        }
        let mut entries = ByPart::default();
        for ((&arc, before), after) in arcs.iter().zip(before).zip(after) {
            if before.map(f64::to_bits) != after.map(f64::to_bits) {
                self.put_arc(&mut entries, arc, before.is_some(), after);
            }
        }
        self.write(entries)
    }
}
