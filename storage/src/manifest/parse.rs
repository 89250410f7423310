//! Turns a manifest's bytes into a store. Any bytes give a store or an error, never a panic.

use super::{
    FIELDS_PER_PAGE, Head, ID_KINDS, Manifest, NAME, ORDERS, PREAMBLE_BYTES, format_version,
};
use crate::store::{DataFile, too_many_vertices};
use crate::table::Earlier;
use crate::{
    Facts, Locality, MAX_PARTITIONS, MAX_VERTICES, Origin, PageSummary, Store, Stripes, Table,
    Version, WeightSummary, varint,
};
use kwalk_buffer::{
    Buffer, Error, ErrorKind, File, PAGE_BYTES, PageLocation, Result, Runtime, SECTOR_BYTES,
};
use std::path::Path;
use std::sync::Arc;

/// A file of pages, as the manifest lists it.
pub(crate) struct Listed {
    pub tag: u64,
    pub size_bytes: u64,
    pub partition: u32,
}

impl Listed {
    pub fn with(&self, file: Arc<File>) -> DataFile {
        DataFile { file, size_bytes: self.size_bytes, partition: self.partition }
    }
}

impl Manifest {
    fn parser<'a>(&'a self, runtime: &'a Runtime) -> Parser<'a> {
        Parser { runtime, directory: &self.directory, bytes: &self.bytes[PREAMBLE_BYTES..] }
    }

    /// The store, whose files `open` provides. Pages that a `known` version has stay in the pool.
    pub fn store(
        &self,
        runtime: &Runtime,
        known: Option<&Store>,
        open: impl FnOnce(&[Listed]) -> Result<Vec<DataFile>>,
    ) -> Result<Store> {
        let mut parser = self.parser(runtime);
        let (version, mut facts) = (parser.version()?, parser.facts()?);
        let format_version = format_version(&self.bytes);
        let (mut origin, mut row_counts, mut log) = (Origin::unknown(), [0; 3], [0; 2]);
        if format_version > 1 {
            (origin, facts.locality) = (parser.origin()?, parser.locality(&facts)?);
            (row_counts, log) = (parser.numbers()?, parser.numbers()?);
        }
        let [file_count, table_count] = parser.numbers()?;
        let file =
            |_| parser.numbers().map(|[tag, size_bytes]| Listed { tag, size_bytes, partition: 0 });
        let mut listed: Vec<_> = (0..file_count).map(file).collect::<Result<_>>()?;
        let stripes = Arc::new(parser.partitions(&facts, &mut listed)?);
        let files = open(&listed)?;
        let known = known.map(Store::tables).unwrap_or_default();
        let tables = (0..table_count)
            .map(|_| parser.table(&files, format_version, &known))
            .collect::<Result<_>>()?;
        let store = Store::from_tables(version, origin, facts, row_counts, tables)
            .ok_or_else(|| parser.malformed())?;
        // Absolute, so that updates find the store after the process has changed its directory.
        let directory =
            std::path::absolute(&self.directory).unwrap_or_else(|_| self.directory.clone());
        let manifest_bytes = self.bytes.len() as u64;
        Ok(Store {
            directory: Some(directory),
            format_version,
            files,
            stripes,
            manifest_bytes,
            manifest_head: Head::of(&self.bytes),
            log_tag: Some(log[0]).filter(|&tag| tag != 0),
            closed_log_bytes: log[1],
            ..store
        })
    }
}

struct Parser<'a> {
    runtime: &'a Runtime,
    directory: &'a Path,
    bytes: &'a [u8],
}

impl Parser<'_> {
    fn malformed(&self) -> Error {
        let message = format!(
            "{} is damaged: its contents make no sense",
            self.directory.join(NAME).display()
        );
        Error::new(ErrorKind::Corrupt, message)
    }

    fn numbers<const COUNT: usize>(&mut self) -> Result<[u64; COUNT]> {
        let mut numbers = [0; COUNT];
        for number in &mut numbers {
            *number = varint::take(&mut self.bytes).ok_or_else(|| self.malformed())?;
        }
        Ok(numbers)
    }

    fn version(&mut self) -> Result<Version> {
        let [identity, number, stamp, numbering] = self.numbers()?;
        Ok(Version { identity, number, stamp, numbering })
    }

    fn facts(&mut self) -> Result<Facts> {
        let [directed, weighted, id_kind, vertices, edges, self_loops, partitions] =
            self.numbers()?;
        if vertices > MAX_VERTICES {
            return Err(too_many_vertices());
        }
        if !(1..=MAX_PARTITIONS as u64).contains(&partitions) {
            return Err(self.malformed());
        }
        let id_kind = *ID_KINDS.get(id_kind as usize).ok_or_else(|| self.malformed())?;
        let [negative_or_nan, infinite, positive, exponents] = self.numbers()?;
        Ok(Facts {
            weights: WeightSummary { negative_or_nan, infinite, positive, exponents },
            directed: directed != 0,
            weighted: weighted != 0,
            id_kind,
            vertices,
            locality: Locality::default(),
            edges,
            self_loops,
            partitions,
        })
    }

    fn origin(&mut self) -> Result<Origin> {
        let [len] = self.numbers()?;
        self.bytes
            .split_off(..len as usize)
            .and_then(Origin::from_json)
            .ok_or_else(|| self.malformed())
    }

    fn locality(&mut self, facts: &Facts) -> Result<Locality> {
        let [order, hubs, hub_arcs] = self.numbers()?;
        let order = ORDERS.get(order as usize).filter(|_| hubs <= facts.vertices);
        let order = *order.ok_or_else(|| self.malformed())?;
        Ok(Locality { order, hubs: hubs as u32, hub_arcs, spans: self.numbers()? })
    }

    /// Also gives each of `files` its partition.
    fn partitions(&mut self, facts: &Facts, files: &mut [Listed]) -> Result<Stripes> {
        let (mut stripes, mut last_start) = (Stripes::default(), None);
        if facts.partitions == 1 {
            return Ok(stripes);
        }
        for file in files {
            file.partition = self.partition(facts)?;
        }
        for _ in 0..self.numbers::<1>()?[0] {
            let [start] = self.numbers()?;
            if start > facts.vertices || last_start.replace(start) >= Some(start) {
                return Err(self.malformed());
            }
            stripes.push(start as u32, self.partition(facts)?);
        }
        Ok(stripes)
    }

    fn partition(&mut self, facts: &Facts) -> Result<u32> {
        let [partition] = self.numbers()?;
        if partition < facts.partitions { Ok(partition as u32) } else { Err(self.malformed()) }
    }

    fn table(
        &mut self,
        files: &[DataFile],
        format_version: u32,
        known: &[(String, &Table)],
    ) -> Result<(String, Table)> {
        let [name_bytes, pages] = self.numbers()?.map(|number| number as usize);
        let name = self.bytes.split_off(..name_bytes);
        let name = name.filter(|_| pages <= self.bytes.len() / FIELDS_PER_PAGE);
        let name = String::from_utf8_lossy(name.ok_or_else(|| self.malformed())?).into_owned();
        let budget = self.runtime.budget();
        let mut index = Buffer::<PageSummary>::with_capacity(budget, pages, "the page index")?;
        let mut locations = Buffer::with_capacity(budget, pages, "the page index")?;
        for _ in 0..pages {
            let follows = |(page, _): &(PageSummary, _)| {
                let after = |before: &PageSummary| {
                    before.last_row <= page.first_row && before.start() < page.start()
                };
                index.last().is_none_or(after)
            };
            let fields = self.numbers()?;
            let [encoding] = if format_version > 1 { self.numbers()? } else { [0] };
            let entry = page_entry(fields, encoding, files).filter(follows);
            let (summary, location) = entry.ok_or_else(|| self.malformed())?;
            index.push(summary);
            locations.push(location);
        }
        let files: Vec<_> = files.iter().map(|data| data.file.clone()).collect();
        let earlier = known.iter().find(|known| known.0 == name);
        let earlier = earlier.map(|&(_, table)| Earlier { table, is_copied: false });
        Ok((name, Table::succeeding(self.runtime, &files, locations, index, earlier)?))
    }
}

fn page_entry(
    fields: [u64; FIELDS_PER_PAGE],
    encoding: u64,
    files: &[DataFile],
) -> Option<(PageSummary, PageLocation)> {
    let [file, sector, sectors, first_row, rows, first_neighbor, last_neighbor, entries] = fields;
    let narrow = |number: u64| (number < MAX_VERTICES).then_some(number as u32);
    let is_fence = encoding >= PageSummary::TEXT_KEYS.into();
    let bound = |number: u64| if is_fence { number.try_into().ok() } else { narrow(number) };
    let summary = PageSummary {
        first_row: narrow(first_row)?,
        last_row: narrow(first_row.checked_add(rows.checked_sub(1)?)?)?,
        first_neighbor: bound(first_neighbor)?,
        last_neighbor: bound(last_neighbor)?,
        entries: narrow(entries)?,
        encoding: narrow(encoding).filter(|&encoding| encoding <= PageSummary::INTEGER_KEYS)?,
    };
    let offset = sector.checked_mul(SECTOR_BYTES as u64)?;
    let bytes = sectors.checked_mul(SECTOR_BYTES as u64)?;
    let possible = (1..=PAGE_BYTES as u64).contains(&bytes)
        && rows <= PageSummary::MAX_ROWS as u64
        && offset.checked_add(bytes)? <= files.get(file as usize)?.size_bytes;
    possible.then_some((summary, PageLocation { offset, bytes: bytes as u32, file: file as u32 }))
}
