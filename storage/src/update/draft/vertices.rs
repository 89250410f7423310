//! Drafts the changes to vertices and their values.

use super::{Drafting, Step, Stop, decline_if};
use crate::delta::{ByPart, Entries, Part, key_hash, pack, put_cell};
use crate::store::describe_key;
use crate::update::Action;
use crate::update::join::no_such_vertex;
use crate::{ColumnKind, IdKind, MAX_VERTICES, Way, key_integer, named};
use kwalk_buffer::cells::Raw;
use std::collections::BTreeMap;

/// For each change, its vertex twice or its two ends, unless it has nothing left to do.
pub(super) type Ends = Vec<Option<[u32; 2]>>;

impl Drafting<'_> {
    pub(super) fn remove_vertices(&mut self) -> Step {
        let keys = Vec::from_iter(self.batch.of(Action::RemoveVertex).map(|edit| &*edit.keys[0]));
        if keys.is_empty() {
            return Ok(());
        }
        let mut vertices = Vec::from_iter(self.points().find_all(&keys)?.into_iter().flatten());
        self.report.absent += (keys.len() - vertices.len()) as u64;
        vertices.sort_unstable();
        vertices.dedup();
        // An empty graph takes its kind of ids from the next update.
        decline_if(vertices.len() as u64 >= self.draft.snapshot.counts().vertices)?;
        let (mut arcs, mut entries) = (Vec::new(), ByPart::<Entries>::default());
        for &way in self.draft.snapshot.store.ways() {
            for (vertex, other) in self.entries_of(self.points().arcs(way), &vertices)? {
                arcs.push(if way == Way::Out {
                    self.arc(vertex, other)
                } else {
                    pack(other, vertex)
                });
            }
        }
        arcs.sort_unstable();
        arcs.dedup();
        if self.has_rows() {
            self.remove_rows(self.rows_of(&vertices)?)?;
        } else {
            self.report.edges_removed += arcs.len() as u64;
        }
        arcs.into_iter().for_each(|arc| self.put_arc(&mut entries, arc, true, None));
        self.draft.snapshot.delta.put_removals(&mut entries, &vertices);
        self.report.vertices_removed += vertices.len() as u64;
        self.write(entries)
    }

    /// Finds the vertices that the other changes name, and adds those that are new.
    pub(super) fn number_ends(&mut self) -> Step<Ends> {
        let edits = self.batch.edits.iter().filter(|edit| edit.action != Action::RemoveVertex);
        let named = edits.flat_map(|edit| {
            edit.keys[..edit.action.id_count()].iter().map(|key| (edit.action, &**key))
        });
        let keys = Vec::from_iter(named.clone().map(|(_, key)| key));
        let (found, mut new) = (self.points().find_all(&keys)?, BTreeMap::new());
        for ((action, key), _) in named.zip(&found).filter(|(_, vertex)| vertex.is_none()) {
            if matches!(action, Action::AddEdge | Action::AddVertex) {
                new.insert(key, 0);
            }
        }
        self.add_vertices(&mut new)?;
        let mut found =
            keys.iter().zip(found).map(|(key, old)| old.or(new.get(key).copied()).ok_or(key));
        let mut ends = Vec::with_capacity(self.batch.edits.len());
        for action in self.batch.edits.iter().map(|edit| edit.action) {
            let first = (action != Action::RemoveVertex).then(|| found.next()).flatten();
            let second = if action.id_count() == 2 { found.next() } else { first };
            ends.push(match first.zip(second) {
                None => None,
                Some((Ok(first), Ok(second))) => Some([first, second]),
                Some(_) if action == Action::RemoveEdge => {
                    self.report.absent += 1;
                    None
                }
                Some((Err(key), _) | (_, Err(key))) => {
                    let kind = self.draft.snapshot.store.facts.id_kind;
                    return Err(no_such_vertex(&describe_key(kind, key)).into());
                }
            });
        }
        Ok(ends)
    }

    /// Gives each of the `new` keys its vertex.
    fn add_vertices(&mut self, new: &mut BTreeMap<&[u8], u32>) -> Step {
        let (kind, mut entries) =
            (self.draft.snapshot.store.facts.id_kind, ByPart::<Entries>::default());
        for (key, vertex) in new.iter_mut() {
            decline_if(match (kind, key_integer(key)) {
                (IdKind::Unsigned, Some(..0)) => true,
                (IdKind::String, _) | (_, Some(..0x8000_0000_0000_0000)) => false,
                _ => !self.points().has_huge_ids()?,
            })?;
            let totals = &mut self.draft.snapshot.delta.totals;
            decline_if(totals.numbered >= MAX_VERTICES)?;
            (*vertex, totals.numbered) = (totals.numbered as u32, totals.numbered + 1);
            entries[Part::Keys].push((*vertex).into(), key);
            entries[Part::Hashes].push(pack(key_hash(key), *vertex), &[]);
        }
        self.report.vertices_added += new.len() as u64;
        self.write(entries)
    }

    /// A value that is refused declines the batch, and the pages' way then says why.
    pub(super) fn set_values(&mut self, ends: &Ends) -> Step {
        let (store, batch) = (self.draft.snapshot.store.clone(), self.batch);
        let place_of = |name: &str, kind: ColumnKind| {
            let place = store.columns.iter().position(|it| it.0 == name && it.1.kind == kind);
            place.map(|place| place as u32).ok_or(Stop::Declined)
        };
        let vertices = |action| {
            let own = batch.edits.iter().zip(ends).filter(move |(edit, _)| edit.action == action);
            own.filter_map(|(edit, ends)| Some((ends.as_ref()?[0], edit.value)))
        };
        let mut entries = ByPart::<Entries>::default();
        let mut set = |column: u32, values: &mut dyn Iterator<Item = (u32, Raw<'_>)>| {
            let mut given = BTreeMap::new();
            for (vertex, value) in values {
                decline_if(given.insert(vertex, value).is_some_and(|other| other != value))?;
                put_cell(&mut entries[Part::Values], pack(column, vertex), value);
            }
            Ok::<_, Stop>(given.len() as u64)
        };
        for (name, cells) in &batch.vertex_cells {
            let (kind, cells) =
                (cells.kind, (0..cells.words.len()).map(|row| cells.all().get(row)));
            decline_if(cells.clone().any(|cell| named::stored_of(kind, cell).is_none()))?;
            let values = vertices(Action::SetRow).map(|(vertex, _)| vertex).zip(cells);
            set(place_of(name, kind)?, &mut values.filter(|value| value.1 != Raw::Null))?;
        }
        for ((name, kind), number) in self.rules.columns.iter().zip(0..) {
            let cell = |stored| named::word_of(*kind, stored).map_or(Raw::Null, Raw::Word);
            let mut values =
                vertices(Action::SetValue(number)).map(|(vertex, stored)| (vertex, cell(stored)));
            self.report.values_set += set(place_of(name, *kind)?, &mut values)?;
        }
        self.write(entries)
    }
}
