//! From a view back to a store: a result as one of its columns, or the view as a store of its own.

use super::columns::ColumnWriter;
use super::{Output, Transaction};
use crate::property::{Scan, gather, write_rows};
use crate::staging::Staging;
use crate::{ColumnKind, Duplicates, EdgeRows, Property, Store, Version, named};
use kwalk_buffer::{Error, ErrorKind, PageFile, Result, Runtime};
use std::path::Path;

impl Transaction<'_> {
    /// Like [`Self::write_column`], for the vertices of `snapshot`, which may be a view of some.
    pub fn save_column(
        &mut self,
        snapshot: &Store,
        (name, kind): (&str, ColumnKind),
        fill: impl FnOnce(&mut dyn FnMut(u64) -> Result<()>) -> Result<()>,
    ) -> Result<()> {
        self.store.check_saving(name)?;
        let is_own = snapshot.version.numbering == self.store.version.numbering;
        let Some(whole) = snapshot.whole.as_ref().filter(|_| !is_own) else {
            self.require_numbers_of(snapshot)?;
            return self.write_column(name, kind, fill);
        };
        self.require_numbers(whole.version, whole.vertices)?;
        let (runtime, count) = (self.runtime, snapshot.vertex_count());
        let file = PageFile::new(runtime.open_scratch_file()?, 0);
        let mut writer = ColumnWriter::new(Output { runtime, file: &file })?;
        fill(&mut |value| writer.push(value))?;
        let mut values = Property::new(kind, writer.finish(count)?.0);
        if kind == ColumnKind::Vertex {
            values = gather(runtime, None, &values, &whole.originals)?;
        }
        let (mut scan, mut next) = (Scan::new(runtime, &[&whole.originals, &values], 0)?, 0);
        self.write_column(name, kind, |push| {
            scan.for_each(0..count, |_, slices| {
                (0..).zip(slices[0].words).try_for_each(|(row, &original)| {
                    (std::mem::replace(&mut next, original + 1)..original)
                        .try_for_each(|_| push(0))?;
                    push(named::stored_of(kind, slices[1].get(row)).unwrap_or(0))
                })
            })
        })
    }
}

impl Store {
    /// Refuses a name under which a result would replace the user's own data.
    pub fn check_saving(&self, name: &str) -> Result<()> {
        named::check_name(name)?;
        let Some(own) =
            self.origin.imported_columns.iter().find(|own| own.eq_ignore_ascii_case(name))
        else {
            return Ok(());
        };
        let message =
            format!("the column {own:?} came with the import, so a result does not replace it");
        Err(Error::new(ErrorKind::InvalidArgument, message).with_remedy("choose another name"))
    }

    /// Writes this graph, which must have lists, as a new store in the directory `target`.
    pub fn save_as(&self, runtime: &Runtime, target: &Path, replace: bool) -> Result<Self> {
        let mut transaction =
            Transaction::new(runtime, Staging::new(runtime, Some(target), replace)?, self.clone());
        let (store, file) =
            (&mut transaction.store, &PageFile::new(runtime.open_scratch_file()?, 0));
        (store.version, store.whole) = (Version::first(runtime, self.version.numbering)?, None);
        (store.directory, store.facts.partitions, store.format_version) =
            (None, 1, crate::FORMAT_VERSION);
        store.files.clear();
        store.log_tag = None;
        if store.edge_rows.as_ref().is_some_and(|rows| rows.columns.is_empty())
            && !self.has_parallel_edges()
        {
            store.edge_rows = None;
        }
        if store.edge_rows.is_none() && store.origin.duplicates == Duplicates::Keep {
            let origin = std::sync::Arc::make_mut(&mut store.origin);
            (origin.duplicates, origin.chosen_by) = (Duplicates::Min, crate::ChosenBy::Default);
        }
        if let Some(EdgeRows { weight: Some(weights), .. }) = &mut store.edge_rows {
            *weights = as_floats(runtime, weights)?;
        }
        for column in store.columns.values_mut().filter(|it| it.kind != ColumnKind::String) {
            // A view's ids of vertices are a property.
            let (values, mut writer) =
                (column.property(), ColumnWriter::new(Output { runtime, file })?);
            Scan::new(runtime, &[&values], 0)?.for_each(
                0..values.row_count(),
                |rows, slices| {
                    let stored = |row| named::stored_of(values.kind, slices[0].get(row));
                    (0..rows.len()).try_for_each(|row| writer.push(stored(row).unwrap_or(0)))
                },
            )?;
            column.values = writer.finish(self.vertex_count())?;
        }
        transaction.compact()?;
        transaction.settle()
    }
}

fn as_floats(runtime: &Runtime, old: &Property) -> Result<Property> {
    let written = write_rows(runtime, None, &[ColumnKind::Float], |writer| {
        Scan::new(runtime, &[old], 0)?.for_each(0..old.row_count(), |rows, slices| {
            (0..rows.len()).try_for_each(|row| {
                writer.push(0, EdgeRows::weight_cell(EdgeRows::weight_at(&slices[0], row)))
            })
        })
    });
    Ok(written?.remove(0))
}
