//! A commit as the log has it: the graph's totals after it, and its entries of the delta.
//!
//! Any bytes give entries that fit the store, or a refusal.

use crate::delta::{ByPart, Entries, PARTS, Part, Removal, Totals, read_cell, unpack};
use crate::{ColumnKind, IdKind, MAX_KEY_BYTES, MAX_VERTICES, Store, varint};
use kwalk_buffer::cells::{MAX_TEXT_BYTES, Raw};

type Words = [u64; size_of::<Totals>() / size_of::<u64>()];

fn put(bytes: &mut Vec<u8>, number: u64) {
    varint::encode(number, |byte| bytes.push(byte));
}

/// Appends settled `entries` to the `effects` of a commit.
pub(crate) fn put_entries(effects: &mut Vec<u8>, entries: &ByPart<Entries>) {
    for part in PARTS.into_iter().filter(|&part| entries[part].len() > 0) {
        put(effects, part as u64 + 1);
        put(effects, entries[part].len() as u64);
        let mut last_key = 0;
        for (key, value) in entries[part].iter() {
            put(effects, key - std::mem::replace(&mut last_key, key));
            put(effects, value.len() as u64);
            effects.extend_from_slice(value);
        }
    }
}

pub(crate) fn put_commit(commits: &mut Vec<u8>, totals: Totals, effects: &[u8]) {
    bytemuck::cast::<_, Words>(totals).into_iter().for_each(|word| put(commits, word));
    commits.extend_from_slice(effects);
    commits.push(0);
}

/// What the entries of a store's log must fit.
pub(super) struct Shape<'a> {
    store: &'a Store,
    edge_kinds: Vec<ColumnKind>,
    vertex_kinds: Vec<ColumnKind>,
}

impl<'a> Shape<'a> {
    pub fn of(store: &'a Store) -> Self {
        let edge_columns = store.edge_rows.iter().flat_map(|rows| rows.all());
        Self {
            store,
            edge_kinds: edge_columns.map(|column| column.kind).collect(),
            vertex_kinds: store.columns.values().map(|column| column.kind).collect(),
        }
    }

    /// Takes the commit that follows `before` off the front of `bytes`, and returns its totals.
    pub fn take_commit(
        &self,
        bytes: &mut &[u8],
        before: Totals,
        entries: &mut ByPart<Entries>,
    ) -> Option<Totals> {
        let mut words = Words::default();
        words.iter_mut().try_for_each(|word| varint::take(bytes).map(|taken| *word = taken))?;
        let (after, mut counts) = (bytemuck::cast::<_, Totals>(words), ByPart::<u64>::default());
        while let Some(part) = varint::take(bytes)?.checked_sub(1) {
            let (part, mut key) = (*PARTS.get(part as usize)?, 0u64);
            for _ in 0..varint::take(bytes)? {
                key = key.checked_add(varint::take(bytes)?)?;
                let len = varint::take(bytes)? as usize;
                let value = bytes.split_off(..len).filter(|it| self.fits(&after, part, key, it))?;
                entries[part].push(key, value);
                counts[part] += 1;
            }
        }
        let growth = |total: fn(&Totals) -> u64| total(&after).checked_sub(total(&before));
        (growth(|it| it.version) == Some(1)
            && growth(|it| it.numbered) == Some(counts[Part::Keys])
            && growth(|it| it.removed) == Some(counts[Part::Removals])
            && growth(|it| it.rows)? <= counts[Part::Cells]
            && after.numbered.max(after.rows) <= MAX_VERTICES
            && after.removed <= after.numbered
            && after.row_edges <= after.rows)
            .then_some(after)
    }

    fn fits(&self, totals: &Totals, part: Part, key: u64, value: &[u8]) -> bool {
        let ((high, low), facts) = (unpack(key), &self.store.facts);
        let is_vertex = |number: u32| u64::from(number) < totals.numbered;
        let is_new = |number: u32| is_vertex(number) && u64::from(number) >= facts.vertices;
        let is_row = u64::from(low) < totals.rows;
        let is_cell = |kinds: &[ColumnKind]| match (kinds.get(high as usize), read_cell(value)) {
            (None, _) => false,
            (_, Raw::Null) => value.is_empty(),
            (Some(ColumnKind::String), Raw::Text(text)) => {
                text.len() <= MAX_TEXT_BYTES && str::from_utf8(text).is_ok()
            }
            (Some(ColumnKind::String), _) | (_, Raw::Text(_)) => false,
            (Some(&kind), Raw::Word(word)) => kind != ColumnKind::Vertex || word < totals.numbered,
        };
        match part {
            Part::InArcs | Part::InRows if !facts.directed => false,
            Part::OutArcs | Part::InArcs => {
                is_vertex(high) && is_vertex(low) && matches!(value.len(), 1 | 9)
            }
            Part::OutRows | Part::InRows => is_vertex(high) && is_row && value.len() == 1,
            Part::Cells => is_row && is_cell(&self.edge_kinds),
            Part::Values => is_vertex(low) && is_cell(&self.vertex_kinds),
            Part::Keys if facts.id_kind == IdKind::String => {
                high == 0 && is_new(low) && value.len() <= MAX_KEY_BYTES
            }
            Part::Keys => high == 0 && is_new(low) && value.len() == 9 && value[0] <= 1,
            Part::Hashes => is_new(low) && value.is_empty(),
            Part::Removals => high == 0 && is_vertex(low) && value.len() == size_of::<Removal>(),
        }
    }
}
