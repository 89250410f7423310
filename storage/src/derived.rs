//! Stores in scratch space that are made from another: with other edges, or with fewer vertices.

use crate::dictionary::DictionaryBuilder;
use crate::import::tables::{IDS, LABELS, NUMBERS, POSITIONS};
use crate::partition::Sharing;
use crate::property::{Scan, write_rows};
use crate::view::Whole;
use crate::{
    Adjacency, Column, ColumnBuilder, ColumnCursor, ColumnKind, Counts, Dictionary, Digest,
    Duplicates, Facts, Joint, Keyed, Labels, PageSink, Property, Sort, Store, Stripes, Table,
    TableId, Version, VertexTables,
};
use kwalk_buffer::cells::Raw;
use kwalk_buffer::{PAGE_BYTES, PageFile, PageReader, Result, Runtime};
use std::sync::Arc;

/// The lists of one direction, as all ranks have written them.
pub struct WrittenLists {
    /// Their tables.
    pub adjacency: Adjacency,
    /// This rank's counts.
    pub counts: Counts,
    /// Lets the other ranks read this one's pages.
    pub joint: Joint,
}

/// Shows its visitor the vertices that are kept, in ascending order.
pub type Kept<'a> = &'a dyn Fn(&mut dyn FnMut(u32) -> Result<()>) -> Result<()>;

impl Store {
    /// Collective. The same vertices with other edges, which are directed if there are `incoming` lists.
    pub fn with_lists(
        &self,
        runtime: &Runtime,
        outgoing: WrittenLists,
        incoming: Option<WrittenLists>,
        weighted: bool,
    ) -> Result<Self> {
        let Counts { edges, self_loops, weights, locality, .. } =
            outgoing.counts.of_all_ranks(runtime)?;
        let directed = incoming.is_some();
        let sharing = self.sharing.as_ref().map(|old| {
            let new = incoming.iter().chain([&outgoing]).flat_map(|lists| &lists.joint.shared);
            let files = old.files.iter().chain(new).cloned().collect();
            Arc::new(Sharing { homes: old.homes.clone(), files })
        });
        let mut origin = self.origin.clone();
        if self.origin.duplicates == Duplicates::Keep && self.has_parallel_edges() {
            Arc::make_mut(&mut origin).lost_rules.extend([Duplicates::Max, Duplicates::Sum]);
        }
        Ok(Self {
            origin,
            edge_rows: None,
            row_index: None,
            is_listed: true,
            directory: None,
            version: Version::first(runtime, self.version.numbering)?,
            facts: Facts { directed, weighted, weights, locality, edges, self_loops, ..self.facts },
            sharing,
            files: Vec::new(),
            outgoing: outgoing.adjacency,
            incoming: incoming.map(|lists| lists.adjacency),
            manifest_bytes: 0,
            ..self.clone()
        })
    }

    /// Only the `kept` vertices, numbered in the same order, with their ids, labels and all columns but
    /// those of vertices. It needs [`Self::with_lists`] or [`Self::with_rows`] next. Each rank writes a copy of its own.
    pub fn with_vertices(&self, runtime: &Runtime, kept: Kept<'_>) -> Result<Self> {
        let (mut count, mut hubs, mut digest) = (0, 0, Digest::new(self.version.numbering));
        let (mut homes, old_homes) = (Stripes::default(), self.homes());
        kept(&mut |vertex| {
            homes.push(count, old_homes.map_or(0, |homes| homes.part_of(vertex)) as u32);
            digest.add(vertex.into());
            hubs += u32::from(vertex < self.facts.locality.hubs);
            count += 1;
            Ok(())
        })?;
        let file = PageFile::new(runtime.open_scratch_file()?, 0);
        let subset = Subset { runtime, file: &file, kept, count };
        let mut store = Self { vertices: subset.vertex_tables(&self.vertices)?, ..self.clone() };
        if let Some(Labels { of_vertex, .. }) = &mut store.labels {
            *of_vertex = subset.column(of_vertex)?;
        }
        store.columns.retain(|_, column| column.kind != ColumnKind::Vertex);
        for column in store.columns.values_mut() {
            column.values = match column.values.0.index().first() {
                Some(page) if !page.is_property() => subset.column(&column.values)?,
                _ => Column(subset.property(Some(&column.property()))?.table),
            };
        }
        let originals = subset.property(self.whole.as_ref().map(|whole| &whole.originals))?;
        store.whole = Some(match &self.whole {
            Some(whole) => Whole { originals, ..*whole },
            None => Whole { version: self.version, vertices: self.facts.vertices, originals },
        });
        (store.facts.vertices, store.facts.locality.hubs) = (count.into(), hubs);
        (store.facts.partitions, store.version.numbering) = (runtime.ranks() as u64, digest.get());
        store.sharing = (self.sharing.as_ref())
            .map(|old| Arc::new(Sharing { homes: homes.clone(), files: old.files.clone() }));
        store.stripes = Arc::new(homes);
        Ok(store)
    }
}

struct Subset<'a> {
    runtime: &'a Runtime,
    file: &'a PageFile,
    kept: Kept<'a>,
    count: u32,
}

impl Subset<'_> {
    fn write(
        &self,
        table: TableId,
        write: impl FnOnce(&mut PageSink<'_>) -> Result<()>,
    ) -> Result<Table> {
        let sink_bytes = (self.runtime.plannable_bytes() / 16).min(32 * PAGE_BYTES);
        let mut sink = PageSink::new(self.runtime, self.file, sink_bytes)?;
        write(&mut sink)?;
        Table::assemble(self.runtime, self.file.file(), &[sink.finish()?], table)
    }

    fn write_column(
        &self,
        table: TableId,
        supply: impl FnOnce(&mut dyn FnMut(u64) -> Result<()>) -> Result<()>,
    ) -> Result<Column> {
        let mut column = ColumnBuilder::new(self.runtime, table, 0)?;
        let write = |sink: &mut PageSink<'_>| {
            supply(&mut |value| column.push(sink, value)).and_then(|()| column.finish(sink))
        };
        self.write(table, write).map(Column)
    }

    /// Shows `visit` the value that `old` has for each vertex that is kept.
    fn read(&self, old: &Column, visit: &mut dyn FnMut(u64) -> Result<()>) -> Result<()> {
        let mut reader = PageReader::new(self.runtime, 0)?;
        let mut values = ColumnCursor::new(self.runtime, old)?;
        (self.kept)(&mut |vertex| visit(values.get(&mut reader, vertex)?))
    }

    fn column(&self, old: &Column) -> Result<Column> {
        self.write_column(LABELS, |push| self.read(old, push))
    }

    /// What `old` has for each vertex that is kept, or else the vertex's own number.
    fn property(&self, old: Option<&Property>) -> Result<Property> {
        let mut scan = Scan::new(self.runtime, old.as_slice(), 0)?;
        let kind = old.map_or(ColumnKind::Vertex, |old| old.kind);
        let written = write_rows(self.runtime, Some(self.file), &[kind], |writer| {
            (self.kept)(&mut |vertex| {
                let row = scan.seek(vertex..vertex + 1)?;
                writer.push(0, old.map_or(Raw::Word(vertex.into()), |_| scan.slice(0, row).get(0)))
            })
        });
        Ok(written?.remove(0))
    }

    /// Sorts the values that `supply` gives, each with its place among them.
    fn sort(
        &self,
        supply: impl FnOnce(&mut dyn FnMut(u64) -> Result<()>) -> Result<()>,
    ) -> Result<Sort<Keyed<u32>>> {
        let sort_bytes = self.runtime.plannable_bytes() / 3;
        let (mut sort, mut place) = (Sort::new(self.runtime, 1, sort_bytes, self.count.into())?, 0);
        supply(&mut |key| {
            place += 1;
            sort.lanes()[0].push(Keyed { key: key as u32, value: place - 1 })
        })?;
        sort.finish(1).map(|()| sort)
    }

    fn vertex_tables(&self, old: &VertexTables) -> Result<VertexTables> {
        let places = |sort: &Sort<Keyed<u32>>, push: &mut dyn FnMut(u64) -> Result<()>| {
            sort.merge(None, None)?.try_for_each(|entry| push(entry.value.into()))
        };
        let by_position = self.sort(|push| self.read(&old.positions, push))?;
        let ids = self.write(IDS, |sink| {
            let mut ids = DictionaryBuilder::new(self.runtime, IDS)?;
            let mut wanted = by_position.merge(None, None)?;
            old.ids.read(
                &mut PageReader::new(self.runtime, 0)?,
                0..u32::MAX,
                |position, key| {
                    let found = wanted.next_if(|next| { next.key } == position)?;
                    found.map_or(Ok(()), |_| ids.push(sink, key))
                },
            )?;
            ids.finish(sink)
        })?;
        let numbers = self.write_column(NUMBERS, |push| places(&by_position, push))?;
        let by_number = self.sort(|push| places(&by_position, push))?;
        drop(by_position);
        let positions = self.write_column(POSITIONS, |push| places(&by_number, push))?;
        Ok(VertexTables { ids: Dictionary(ids), numbers, positions })
    }
}
