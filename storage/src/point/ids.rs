//! From ids to vertices and back.

use super::{Points, order_by};
use crate::delta::{Part, key_hash, keys_of};
use crate::store::describe_key;
use crate::{IdKind, key_integer};
use kwalk_buffer::Result;

impl<'a> Points<'a> {
    /// The vertex whose id has this key.
    pub fn find(&self, key: &[u8]) -> Result<Option<u32>> {
        let tables = &self.store.vertices;
        let stored = match tables.ids.search_all(self.runtime, &[key])?[0] {
            Ok(position) => Some(tables.numbers.get_one(self.runtime, position)?),
            Err(_) => None,
        };
        self.current(key, stored)
    }

    /// The same for many keys.
    pub fn find_all(&self, keys: &[&[u8]]) -> Result<Vec<Option<u32>>> {
        let (tables, order) = (&self.store.vertices, order_by(keys, |key| key));
        let sorted = Vec::from_iter(order.iter().map(|&place| keys[place as usize]));
        let found = tables.ids.search_all(self.runtime, &sorted)?.into_iter().zip(order);
        let mut found = Vec::from_iter(found.filter_map(|(row, place)| Some((row.ok()?, place))));
        // They ascend already, unless the dictionary is damaged.
        found.sort_unstable();
        let (positions, mut stored) =
            (Vec::from_iter(found.iter().map(|it| it.0)), vec![None; keys.len()]);
        tables.numbers.get_all(self.runtime, &positions, |at, number| {
            stored[found[at].1 as usize] = Some(number);
        })?;
        keys.iter().zip(stored).map(|(key, stored)| self.current(key, stored)).collect()
    }

    /// The vertex that has `key` now, given the one that has it in the pages.
    #[inline]
    fn current(&self, key: &[u8], stored: Option<u64>) -> Result<Option<u32>> {
        if stored >= Some(self.store.facts.vertices) {
            return Err(self.snapshot.damaged());
        }
        let is_there = |&vertex: &u32| !self.snapshot.delta.has_removed(vertex);
        Ok(stored.map(|vertex| vertex as u32).filter(is_there).or_else(|| {
            let alike = self.part(Part::Hashes).range(keys_of(key_hash(key))).map(|it| it.0 as u32);
            alike.filter(is_there).find(|&vertex| self.new_key(vertex).is_ok_and(|it| it == key))
        }))
    }

    /// The key of a vertex that the pages do not have.
    pub(crate) fn new_key(&self, vertex: u32) -> Result<&'a [u8]> {
        self.part(Part::Keys).get(vertex.into()).ok_or_else(|| self.snapshot.damaged())
    }

    /// The key of a vertex's id.
    pub fn key(&self, vertex: u32) -> Result<Vec<u8>> {
        if vertex >= self.store.vertex_count() {
            return self.new_key(vertex).map(<[u8]>::to_vec);
        }
        self.key_at(self.store.vertices.positions.get_one(self.runtime, vertex)? as u32)
    }

    fn key_at(&self, position: u32) -> Result<Vec<u8>> {
        let mut found = None;
        self.store
            .vertices
            .ids
            .keys_at(self.runtime, &[position], |_, key| found = Some(key.to_vec()))?;
        found.ok_or_else(|| self.snapshot.damaged())
    }

    /// The vertex's id as a message quotes it.
    pub(crate) fn describe(&self, vertex: u32) -> Result<String> {
        Ok(describe_key(self.store.facts.id_kind, &self.key(vertex)?))
    }

    /// Whether an id may be above `i64::MAX`. The first such id always goes into the pages.
    pub fn has_huge_ids(&self) -> Result<bool> {
        let last = self.store.vertex_count().checked_sub(1);
        let Some(last) = last.filter(|_| self.store.facts.id_kind == IdKind::Unsigned) else {
            return Ok(false);
        };
        Ok(key_integer(&self.key_at(last)?) > Some(i64::MAX.into()))
    }
}
