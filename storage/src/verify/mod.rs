//! Checks every byte of a store against its checksums, and its tables against each other.
//!
//! That two tables hold the same pairs is checked by summing a hash of each pair, with a random
//! seed. So no check of the lists sorts, or needs more than a few pages of memory.

mod lists;
mod properties;

use crate::cursor::{ColumnCursor, DictionaryCursor};
use crate::store::DataFile;
use crate::{
    Column, ColumnKind, Dictionary, IdKind, Sides, Snapshot, Store, Table, key_integer, manifest,
};
use foldhash::quality::RandomState;
use kwalk_buffer::{
    Access, Buffer, Error, ErrorKind, MIB, PAGE_BYTES, PageReader, Result, Runtime, SECTOR_BYTES,
    is_sealed,
};
use std::hash::{BuildHasher, Hash};

struct Verifier<'a> {
    runtime: &'a Runtime,
    store: &'a Store,
    hasher: RandomState,
}

impl Snapshot {
    /// Reads the latest version of this store from the disk, and names the first damage in it.
    pub fn verify(&self, runtime: &Runtime) -> Result<()> {
        // Opened anew, so that nothing is taken from the pool.
        let reopened = self.store.directory.as_deref().map(|path| Self::open(runtime, path));
        let snapshot = reopened.transpose()?.unwrap_or_else(|| self.clone());
        let verifier = Verifier { runtime, store: &snapshot.store, hasher: RandomState::default() };
        snapshot.store.files.iter().try_for_each(|data| verifier.check_file(data))?;
        verifier.check_tables()?;
        if snapshot.is_folded() {
            return Ok(());
        }
        Verifier { store: &snapshot.folded(runtime)?, ..verifier }.check_tables()
    }
}

impl Verifier<'_> {
    fn check_tables(&self) -> Result<()> {
        self.check_vertices()?;
        self.check_edges()?;
        self.check_columns()?;
        self.check_rows()?;
        self.check_row_index()
    }

    /// A file is sealed pages back to back. No index lists the dead ones, so every length is tried.
    fn check_file(&self, DataFile { file, size_bytes, .. }: &DataFile) -> Result<()> {
        let runtime = self.runtime;
        let window_pages = (runtime.plannable_bytes() / 2).min(4 * MIB) / PAGE_BYTES;
        let capacity = window_pages.max(1) * PAGE_BYTES;
        let mut window = Buffer::<u8>::with_capacity(runtime.budget(), capacity, "verifying")?;
        let mut offset = 0;
        while offset < *size_bytes {
            runtime.progress("checking pages", offset, Some(*size_bytes))?;
            window.resize((size_bytes - offset).min(capacity as u64) as usize, 0);
            window = runtime.io().read(file, offset, window).wait()?;
            let (mut rest, is_last) = (&window[..], offset + window.len() as u64 == *size_bytes);
            while rest.len() >= PAGE_BYTES || is_last && !rest.is_empty() {
                let sectors = 1..=rest.len().min(PAGE_BYTES) / SECTOR_BYTES;
                let bytes = (sectors.map(|sectors| sectors * SECTOR_BYTES))
                    .rfind(|&bytes| is_sealed(file.tag(), offset, &rest[..bytes]))
                    .ok_or_else(|| file.damaged(offset, "fails its checksum"))?;
                (rest, offset) = (&rest[bytes..], offset + bytes as u64);
            }
        }
        Ok(())
    }

    fn check_vertices(&self) -> Result<()> {
        let (tables, count) = (&self.store.vertices, self.store.facts.vertices);
        self.check_keys(&tables.ids, self.store.facts.id_kind)?;
        let mut balance = 0u64;
        self.check_values(&tables.numbers, count, |position, number| {
            balance = balance.wrapping_add(self.hash((u64::from(position), number)));
        })?;
        self.check_values(&tables.positions, count, |number, position| {
            balance = balance.wrapping_sub(self.hash((position, u64::from(number))));
        })?;
        self.require(balance == 0, "its tables of numbers and positions disagree")
    }

    fn check_columns(&self) -> Result<()> {
        if let Some(labels) = &self.store.labels {
            self.check_keys(&labels.names, IdKind::String)?;
            let end = u64::from(labels.names.0.end_row()) + 1;
            self.check_values(&labels.of_vertex, end, |_, _| {})?;
        }
        self.store.columns.values().try_for_each(|column| match column.kind {
            ColumnKind::Vertex => {
                self.check_values(&column.values, self.store.facts.vertices + 1, |_, _| {})
            }
            ColumnKind::String => self.check_property(&column.property()),
            _ => column.values.read(&mut PageReader::new(self.runtime, 0)?, 0..u32::MAX, |_, _| {}),
        })
    }

    fn check_keys(&self, dictionary: &Dictionary, kind: IdKind) -> Result<()> {
        let suits = |key: &[u8]| match kind {
            IdKind::String => std::str::from_utf8(key).is_ok() || Sides::parts(key).is_some(),
            IdKind::Unsigned => key_integer(key).is_some() && key[0] == 1,
            IdKind::Signed => key_integer(key).is_some() && key[0] == u8::from(key[1] < 0x80),
        };
        let mut reader = PageReader::new(self.runtime, 0)?;
        let pages = dictionary.0.pages();
        reader.stream(pages, 0..dictionary.0.index().len(), Access::Scan, |page, bytes| {
            let is_sound = dictionary.page(page, bytes)?.is_searchable()?;
            if is_sound { Ok(()) } else { Err(pages.damaged(page, "disagrees with the index")) }
        })?;
        let mut keys = DictionaryCursor::new(self.runtime, &mut reader, dictionary)?;
        let mut previous = Vec::new();
        while let Some(key) = keys.key() {
            if !suits(key) || keys.row() > 0 && *previous >= *key {
                let cause = "holds a key that is impossible or out of order";
                return Err(damaged_row(&dictionary.0, keys.row(), cause));
            }
            key.clone_into(&mut previous);
            keys.advance(&mut reader)?;
        }
        Ok(())
    }

    /// Shows `visit` every row and value, which must be under `end`.
    fn check_values(
        &self,
        column: &Column,
        end: u64,
        mut visit: impl FnMut(u32, u64),
    ) -> Result<()> {
        let mut reader = PageReader::new(self.runtime, 0)?;
        let mut values = ColumnCursor::new(self.runtime, column)?;
        for row in 0..column.0.end_row() {
            match values.get(&mut reader, row)? {
                value if value < end => visit(row, value),
                _ => return Err(damaged_row(&column.0, row, "holds a value out of range")),
            }
        }
        self.runtime.check_cancelled()
    }

    #[inline]
    fn hash(&self, value: impl Hash) -> u64 {
        self.hasher.hash_one(value)
    }

    /// For damage that no single page can be blamed for.
    fn require(&self, holds: bool, cause: &str) -> Result<()> {
        let name = match &self.store.directory {
            _ if holds => return Ok(()),
            Some(directory) => directory.join(manifest::NAME).display().to_string(),
            None => "a temporary manifest".to_owned(),
        };
        Err(Error::new(ErrorKind::Corrupt, format!("the store of {name} is damaged: {cause}")))
    }
}

fn damaged_row(table: &Table, row: u32, cause: &str) -> Error {
    table.pages().damaged(table.pages_of(row..row + 1).start, cause)
}
