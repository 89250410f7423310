//! Tells one version of one graph from any other.

use crate::Engine;
use kwalk_buffer::{Access, PageReader, Result};
use kwalk_storage::{Column, Dictionary, EdgePage, NeighborBuffer, Version};

/// A 64-bit digest of a sequence.
struct Digest(u64);

impl Digest {
    fn add(&mut self, word: u64) {
        let product = u128::from(self.0 ^ word) * 0x9e37_79b9_7f4a_7c15;
        self.0 = (product as u64 ^ (product >> 64) as u64).wrapping_add(self.0.rotate_left(23) ^ 1);
    }

    fn add_keys(&mut self, reader: &mut PageReader, keys: &Dictionary) -> Result<()> {
        keys.read(reader, 0..u32::MAX, |_, key| {
            self.add(key.len() as u64);
            key.iter().for_each(|&byte| self.add(byte.into()));
            Ok(())
        })
    }

    fn add_column(&mut self, reader: &mut PageReader, column: &Column) -> Result<()> {
        column.read(reader, 0..u32::MAX, |_, value| self.add(value))
    }
}

/// A store knows its version. A graph that lives in scratch space is imported anew by each run, and
/// is known by its contents.
pub(super) fn fingerprint(engine: &Engine) -> Result<u64> {
    let (store, mut digest) = (&engine.store, Digest(engine.store.facts().directed.into()));
    if store.is_durable() {
        let Version { identity, number, stamp, .. } = store.version();
        [identity, number, stamp].into_iter().for_each(|word| digest.add(word));
        return Ok(digest.0);
    }
    let mut reader = PageReader::new(&engine.runtime, engine.runtime.plannable_bytes() / 4)?;
    digest.add_keys(&mut reader, &store.vertices().ids)?;
    digest.add_column(&mut reader, &store.vertices().numbers)?;
    if let Some(labels) = store.labels() {
        digest.add_keys(&mut reader, &labels.names)?;
        digest.add_column(&mut reader, &labels.of_vertex)?;
    }
    for (name, column) in store.columns() {
        name.bytes().for_each(|byte| digest.add(byte.into()));
        digest.add_column(&mut reader, &column.values)?;
    }
    let (table, mut buffer) = (&store.outgoing().lists, Box::<NeighborBuffer>::default());
    reader.stream(table.pages(), 0..table.index().len(), Access::Scan, |page, bytes| {
        EdgePage::read(table, page, bytes, |page| {
            for (vertex, segment) in page
                .vertices()
                .flat_map(|vertex| page.list(vertex).map(move |segment| (vertex, segment)))
            {
                buffer.decode_weights(&segment);
                for index in 0..buffer.decode(&segment).len() {
                    digest.add(u64::from(vertex) << 32 | u64::from(buffer.neighbors[index]));
                    digest.add(buffer.weights[index].to_bits());
                }
            }
            engine.runtime.check_cancelled()
        })
    })?;
    Ok(digest.0)
}
