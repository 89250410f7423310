//! Numbers a store's vertices as an import would, and moves columns to the new numbers.

use super::change::{self, Kind};
use super::clusters::NewNumbers;
use super::columns::{ColumnWriter, invert, scatter};
use super::vertices::IdWriter;
use super::{ChangeLog, Output};
use crate::cursor::{ColumnCursor, DictionaryCursor};
use crate::import::classes::{self, CLASSES, Numbers, degree_class};
use crate::property::write_rows;
use crate::view::for_each_by_place;
use crate::{
    Column, ColumnKind, Digest, Keyed, Lane, Locality, Property, Sort, Store, Stripes, VertexOrder,
    VertexTables,
};
use kwalk_buffer::{PageFile, PageReader, Result};

/// By position: a vertex's old number and its degree class.
type Classed = Keyed<[u32; 2]>;

pub(super) struct Renumbering {
    pub vertices: u32,
    /// The new order, with no arc counted.
    pub locality: Locality,
    pub stripes: Stripes,
    /// Tells this numbering from others.
    pub digest: u64,
    pub tables: VertexTables,
    /// For each old number, one more than the new number, or zero if the vertex is removed.
    pub successors: Column,
}

/// Leaves out the vertices that `logs` remove.
pub(super) fn renumber(
    output: Output<'_>,
    store: &Store,
    logs: &[ChangeLog],
) -> Result<Renumbering> {
    let (runtime, old_count) = (output.runtime, store.vertex_count());
    let sort_bytes = output.sort_bytes(6) / 2;
    let mut classed = Sort::new(runtime, 1, sort_bytes, old_count.into())?;
    let class_sizes = classify(output, store, logs, sort_bytes, &mut classed.lanes()[0])?;
    classed.finish(1)?;
    let mut next_numbers = Numbers::new(&class_sizes);

    let mut digest = Digest::new(store.version.number);
    let (scratch, mut written) = (PageFile::new(runtime.open_scratch_file()?, 0), None);
    let successors = scatter(Output { runtime, file: &scratch }, old_count, sort_bytes, |lane| {
        let (mut writer, mut reader) = (IdWriter::new(output)?, PageReader::new(runtime, 0)?);
        let mut ids = DictionaryCursor::new(runtime, &mut reader, &store.vertices.ids)?;
        let mut sorted = classed.merge(None, None)?;
        while let Some(Keyed { key: position, value: [old, class] }) = sorted.next_if(|_| true)? {
            (ids.row()..position.min(old_count)).try_for_each(|_| ids.advance(&mut reader))?;
            let number = u64::from(next_numbers.take(class as u8));
            let key = ids.key().unwrap_or_default();
            writer.push(key, number)?;
            digest.add_bytes(key);
            digest.add(class.into());
            lane.push(Keyed { key: old, value: number + 1 })?;
        }
        written = Some(writer.finish()?);
        Ok(())
    })?;
    drop(classed);
    let (ids, numbers) = written.ok_or_else(crate::import::id_runs::lost_scratch)?;
    let tables = VertexTables { positions: invert(output, &numbers)?, ids, numbers };
    let (vertices, digest) = (class_sizes.iter().sum(), digest.get());
    let stripes = Stripes::of_classes(store.facts.partitions as usize, &class_sizes);
    let locality = classes::locality(&class_sizes);
    Ok(Renumbering { vertices, locality, stripes, digest, tables, successors })
}

/// Puts the vertices that have new `numbers` after the hubs, and the others last.
pub(super) fn permute(
    output: Output<'_>,
    store: &Store,
    mut numbers: NewNumbers,
) -> Result<Renumbering> {
    let (runtime, vertices, hubs) =
        (output.runtime, store.vertex_count(), store.facts.locality.hubs);
    let scratch = PageFile::new(runtime.open_scratch_file()?, 0);
    let mut successors = ColumnWriter::new(Output { runtime, file: &scratch })?;
    let (mut digest, mut spare) = (Digest::new(store.version.numbering), hubs + numbers.count..);
    numbers.by_vertex.finish(1)?;
    let mut given = numbers.by_vertex.merge(None, None)?;
    for old in 0..vertices {
        let number = match given.next_if(|next| next.key <= old)? {
            Some(Keyed { value, .. }) => hubs + value,
            None if old < hubs => old,
            None => spare.next().unwrap_or_default(),
        };
        successors.push(u64::from(number) + 1)?;
        digest.add(number.into());
    }
    drop(given);
    drop(numbers);
    let mut new = Renumbering {
        vertices,
        locality: Locality { order: VertexOrder::Clusters, hubs, ..Locality::default() },
        stripes: (*store.stripes).clone(),
        digest: digest.get(),
        tables: store.vertices.clone(),
        successors: successors.finish(vertices)?,
    };
    new.tables.positions = new.move_rows(output, &store.vertices.positions)?;
    new.tables.numbers = invert(output, &new.tables.positions)?;
    Ok(new)
}

/// Gives `classed` the vertices that stay, and returns the size of each class.
fn classify(
    output: Output<'_>,
    store: &Store,
    logs: &[ChangeLog],
    sort_bytes: usize,
    classed: &mut Lane<Classed>,
) -> Result<[u32; CLASSES]> {
    let (runtime, kinds) = (output.runtime, [Kind::RemoveVertex]);
    let mut removed = Sort::<u64>::new(runtime, 1, sort_bytes, change::count(logs, &kinds))?;
    change::read(runtime, logs, &kinds, |change| removed.lanes()[0].push(change.ends))?;
    removed.finish(1)?;
    let (mut removed, mut reader) = (removed.merge(None, None)?, PageReader::new(runtime, 0)?);
    let cursor = |column| ColumnCursor::new(runtime, column);
    let mut positions = cursor(&store.vertices.positions)?;
    let mut outgoing = cursor(&store.outgoing.degrees)?;
    let mut incoming = store.incoming.as_ref().map(|it| cursor(&it.degrees)).transpose()?;
    let mut class_sizes = [0; CLASSES];
    for number in 0..store.vertex_count() {
        if number.is_multiple_of(1 << 16) {
            runtime.progress("numbering vertices", number.into(), Some(store.facts.vertices))?;
        }
        let mut stays = true;
        while removed.next_if(|&next| next == u64::from(number))?.is_some() {
            stays = false;
        }
        let degree = outgoing.get(&mut reader, number)?;
        // An import counts both ends of a loop.
        let other_ends = match &mut incoming {
            Some(incoming) => incoming.get(&mut reader, number)? / 2,
            None => degree % 2,
        };
        let class = degree_class(degree / 2 + other_ends);
        if stays {
            class_sizes[usize::from(class)] += 1;
            let key = positions.get(&mut reader, number)? as u32;
            classed.push(Keyed { key, value: [number, class.into()] })?;
        }
    }
    Ok(class_sizes)
}

impl Renumbering {
    /// Moves each value to its vertex's new number.
    pub fn move_rows(&self, output: Output<'_>, column: &Column) -> Result<Column> {
        scatter(output, self.vertices, output.sort_bytes(4), |lane| {
            self.for_each_kept(output, column, |key, value| lane.push(Keyed { key, value }))
        })
    }

    /// For each old number, the new one, or null.
    pub fn successor_property(&self) -> Property {
        Property::new(ColumnKind::Vertex, self.successors.0.clone())
    }

    /// Like [`Self::move_rows`] for strings.
    pub fn move_strings(
        &self,
        Output { runtime, file }: Output<'_>,
        strings: &Property,
    ) -> Result<Column> {
        let mut written = write_rows(runtime, Some(file), &[strings.kind], |writer| {
            for_each_by_place(runtime, &self.successor_property(), strings, |vertex, value| {
                writer.skip_to(0, vertex).and_then(|()| writer.push(0, value))
            })
        })?;
        Ok(Column(written.remove(0).table))
    }

    /// Like [`Self::move_rows`] for values that are vertices. Removed ones become no value.
    pub fn move_vertices(&self, output: Output<'_>, column: &Column) -> Result<Column> {
        let (runtime, sort_bytes) = (output.runtime, output.sort_bytes(4) / 2);
        let mut pointers = Sort::new(runtime, 1, sort_bytes, self.vertices.into())?;
        self.for_each_kept(output, column, |row, value| {
            pointers.lanes()[0].push(Keyed { key: (value - 1) as u32, value: row })
        })?;
        pointers.finish(1)?;
        scatter(output, self.vertices, sort_bytes, |lane| {
            let (mut sorted, mut reader) =
                (pointers.merge(None, None)?, PageReader::new(runtime, 0)?);
            let mut successors = ColumnCursor::new(runtime, &self.successors)?;
            while let Some(Keyed { key: target, value: row }) = sorted.next_if(|_| true)? {
                lane.push(Keyed { key: row, value: successors.get(&mut reader, target)? })?;
            }
            Ok(())
        })
    }

    /// Shows `visit` the new number and the value of each vertex that stays and has one.
    fn for_each_kept(
        &self,
        output: Output<'_>,
        column: &Column,
        mut visit: impl FnMut(u32, u64) -> Result<()>,
    ) -> Result<()> {
        let mut reader = PageReader::new(output.runtime, 0)?;
        let mut successors = ColumnCursor::new(output.runtime, &self.successors)?;
        let mut values = ColumnCursor::new(output.runtime, column)?;
        (0..column.0.end_row()).try_for_each(|row| {
            match (successors.get(&mut reader, row)?, values.get(&mut reader, row)?) {
                (0, _) | (_, 0) => Ok(()),
                (successor, value) => visit(successor as u32 - 1, value),
            }
        })
    }
}
