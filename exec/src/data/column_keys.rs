//! A vertex column of any kind, as keys to group the vertices by.

use crate::context::JobContext;
use crate::data::Source;
use crate::data::columns::named_column;
use crate::data::source::Reader;
use crate::data::values::Block;
use kwalk_buffer::cells::Raw;
use kwalk_buffer::{Buffer, Error, ErrorKind, Result};
use kwalk_storage::property::Scan;
use kwalk_storage::{Property, Version};
use std::hash::{DefaultHasher, Hash, Hasher};

/// A named column of any kind. As a [`Source`] it gives a key for each vertex that has a value.
///
/// Equal values have equal keys. The key of a string is a hash of 128 bits, so let no result depend
/// on the order of keys.
pub struct ColumnKeys {
    column: Property,
    version: Version,
}

impl ColumnKeys {
    pub(crate) fn new(job: &JobContext, name: &str) -> Result<Self> {
        let column = named_column(job, name)?.property();
        Ok(Self { column, version: job.engine().store.version() })
    }
}

impl Source for ColumnKeys {
    type Item = Option<[u64; 2]>;

    fn open<'a>(&'a self, job: &'a JobContext) -> Result<impl Reader<Item = Self::Item> + 'a> {
        if job.engine().store.version() != self.version {
            let message = "this column belongs to another graph, or another version of it";
            return Err(Error::new(ErrorKind::InvalidArgument, message));
        }
        let (runtime, len) = (job.runtime(), job.engine().block_vertices());
        Ok(KeyReader {
            scan: Scan::new(runtime, &[&self.column], 0)?,
            keys: Buffer::with_capacity(runtime.budget(), len, "reading a vertex column")?,
        })
    }
}

struct KeyReader<'a> {
    scan: Scan<'a>,
    keys: Buffer<[u64; 2]>,
}

/// No value has this key.
const NULL: [u64; 2] = [0; 2];

impl Reader for KeyReader<'_> {
    type Item = Option<[u64; 2]>;

    fn read(&mut self, block: &Block) -> Result<impl Iterator<Item = Self::Item>> {
        self.keys.clear();
        self.scan.for_each(block.vertices.clone(), |rows, slices| {
            (0..rows.len()).for_each(|row| self.keys.push(key_of(slices[0].get(row))));
            Ok(())
        })?;
        Ok(self.keys.iter().map(|&key| (key != NULL).then_some(key)))
    }

    fn disk_bytes(&self) -> u64 {
        0
    }
}

fn key_of(value: Raw<'_>) -> [u64; 2] {
    match value {
        Raw::Null => NULL,
        Raw::Word(word) => [word, 1],
        Raw::Text(text) => [0u8, 1].map(|half| {
            let mut hasher = DefaultHasher::new();
            (half, text).hash(&mut hasher);
            hasher.finish()
        }),
    }
}

impl std::fmt::Debug for ColumnKeys {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("ColumnKeys").finish_non_exhaustive()
    }
}
