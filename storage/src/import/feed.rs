//! One worker's intake: records are spooled with their ids replaced by codes.
//!
//! An *epoch* lasts until the worker's id table is full. The table is then written out as a sorted
//! run, and codes start again from zero. A graph whose ids fit has one epoch per worker.

use super::id_runs::RunWriter;
use super::id_table::IdTable;
use super::labels::LabelNames;
use super::rows::{self, RowFiles, Rows};
use super::{ImportOptions, Signs};
use crate::property::RowWriter;
use crate::{EdgeRows, MAX_KEY_BYTES};
use kwalk_buffer::cells::Slice;
use kwalk_buffer::{Error, ErrorKind, Result, Runtime, Spool, SpoolWriter};

/// Ids are looked up this many at a time, so that their cache misses overlap.
const GROUP_IDS: usize = 256;
const PREFETCH_DISTANCE: usize = 24;

/// A batch of ids.
#[derive(Debug, Clone, Copy)]
pub enum Ids<'a> {
    /// Integers, none negative.
    Unsigned(&'a [u64]),
    /// Integers.
    Signed(&'a [i64]),
    /// Strings.
    Text(Texts<'a>),
}

impl Ids<'_> {
    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        match self {
            Self::Unsigned(ids) => ids.len(),
            Self::Signed(ids) => ids.len(),
            Self::Text(ids) => ids.ends.len(),
        }
    }
}

/// UTF-8 strings laid back to back.
#[derive(Debug, Clone, Copy, Default)]
pub struct Texts<'a> {
    /// The bytes of all of them.
    pub bytes: &'a [u8],
    /// Where each one ends.
    pub ends: &'a [u32],
}

impl<'a> Texts<'a> {
    /// The one at `index`.
    #[inline]
    pub fn get(&self, index: usize) -> &'a [u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.bytes[start as usize..self.ends[index] as usize]
    }
}

/// Where one worker hands in edges and vertices.
pub struct Feed<'a> {
    options: &'a ImportOptions,
    label_names: &'a LabelNames,
    table: IdTable,
    signs: Signs,
    runs: RunWriter,
    codes: SpoolWriter,
    edges: SpoolWriter,
    labels: SpoolWriter,
    cells: Option<RowWriter<'a>>,
    /// The cells of vertices, and the code that each row is for.
    vertex_rows: Option<(RowWriter<'a>, SpoolWriter)>,
    epoch_ids: Vec<u32>,
    edge_count: u64,
}

/// What a feed leaves. Every spool has one part per epoch.
pub(crate) struct Intake {
    /// The codes of the run's ids, in the run's order.
    pub codes: Spool,
    /// Two codes per edge, then a weight if the graph has weights.
    pub edges: Spool,
    /// A code and a label number per labelled vertex.
    pub labels: Spool,
    /// A code for each row of vertices.
    pub owners: Option<Spool>,
    pub rows: Rows,
    pub epoch_ids: Vec<u32>,
    pub edge_count: u64,
    pub signs: Signs,
}

impl<'a> Feed<'a> {
    pub(crate) fn new(
        runtime: &'a Runtime,
        (options, files): (&'a ImportOptions, Option<RowFiles<'a>>),
        label_names: &'a LabelNames,
        memory_bytes: usize,
        run_block_bytes: usize,
    ) -> Result<Self> {
        let writer = |file, kinds: &[_]| {
            let bytes = (memory_bytes / 3).min(RowWriter::usual_bytes(kinds) + kwalk_buffer::MIB);
            rows::writer(runtime, file, kinds, bytes)
        };
        let before_bytes = runtime.budget().available_bytes();
        let cells = writer(
            files.filter(|_| options.keeps_rows()).map(|it| it.edges),
            &options.cell_kinds(),
        )?;
        let kinds = rows::kinds(&options.vertex_columns);
        let vertex_rows =
            writer(files.filter(|_| !kinds.is_empty()).map(|it| it.vertices), &kinds)?;
        let with_codes =
            |rows| SpoolWriter::new(runtime, Spool::MIN_BLOCK_BYTES).map(|codes| (rows, codes));
        let vertex_rows = vertex_rows.map(with_codes).transpose()?;
        let rows_bytes = before_bytes.saturating_sub(runtime.budget().available_bytes());
        let memory_bytes = memory_bytes.saturating_sub(rows_bytes);
        let block_bytes = Spool::block_bytes_for(memory_bytes, 40);
        let spools_bytes = 2 * (3 * block_bytes + Spool::MIN_BLOCK_BYTES);
        Ok(Self {
            options,
            label_names,
            table: IdTable::new(
                runtime,
                memory_bytes.saturating_sub(spools_bytes),
                options.text_ids,
            )?,
            signs: Signs::default(),
            runs: RunWriter::new(runtime, run_block_bytes, block_bytes)?,
            codes: SpoolWriter::batching(runtime, run_block_bytes, block_bytes)?,
            edges: SpoolWriter::new(runtime, block_bytes)?,
            labels: SpoolWriter::new(runtime, Spool::MIN_BLOCK_BYTES)?,
            cells,
            vertex_rows,
            epoch_ids: Vec::new(),
            edge_count: 0,
        })
    }

    /// Adds edges: a source and a target each in `endpoints`, and a weight each or none at all.
    pub fn add_edges(&mut self, endpoints: Ids<'_>, weights: &[f64]) -> Result<()> {
        self.add_edge_rows(endpoints, weights, &[])
    }

    /// The same, with a value for each edge in each of the import's columns.
    pub fn add_edge_rows(
        &mut self,
        endpoints: Ids<'_>,
        weights: &[f64],
        columns: &[Slice<'_>],
    ) -> Result<()> {
        if let Some(cells) = &mut self.cells {
            let first = usize::from(self.options.weighted);
            let weight = |edge| EdgeRows::weight_cell(weights.get(edge).copied().unwrap_or(1.0));
            (0..first * endpoints.len() / 2).try_for_each(|edge| cells.push(0, weight(edge)))?;
            (first..)
                .zip(columns)
                .try_for_each(|(at, &values)| cells.push_all(at, values, None))?;
        }
        self.encode(endpoints, 2, 1, |feed, first, codes| {
            feed.edge_count += codes.len() as u64 / 2;
            if !feed.options.has_weights() {
                return feed.edges.push_many(bytemuck::cast_slice(codes), 8);
            }
            codes.chunks_exact(2).zip(first / 2..).try_for_each(|(pair, edge)| {
                let weight = weights.get(edge).unwrap_or(&1.0).to_bits();
                feed.edges.push(bytemuck::bytes_of(&[
                    u64::from(pair[0]) | u64::from(pair[1]) << 32,
                    weight,
                ]))
            })
        })
    }

    /// Adds vertices that may have no edges, with a label each or none at all.
    pub fn add_vertices(&mut self, ids: Ids<'_>, labels: Texts<'_>) -> Result<()> {
        self.add_vertex_rows(ids, labels, &[])
    }

    /// The same, with a value for each vertex in each of the import's vertex columns, or in none.
    pub fn add_vertex_rows(
        &mut self,
        ids: Ids<'_>,
        labels: Texts<'_>,
        columns: &[Slice<'_>],
    ) -> Result<()> {
        if let Some((cells, _)) = &mut self.vertex_rows {
            (0..).zip(columns).try_for_each(|(at, &values)| cells.push_all(at, values, None))?;
        }
        self.encode(ids, 1, 0, |feed, first, codes| {
            if let Some((_, owners)) = feed.vertex_rows.as_mut().filter(|_| !columns.is_empty()) {
                owners.push_many(bytemuck::cast_slice(codes), size_of::<u32>())?;
            }
            codes.iter().zip(first..labels.ends.len()).try_for_each(|(&code, vertex)| {
                let label = feed.label_names.number(labels.get(vertex))?;
                feed.labels.push(bytemuck::bytes_of(&[code, label]))
            })
        })
    }

    /// Spools, in place of edges, what `record` makes of the index and codes of each `arity` ids.
    ///
    /// Each id's count of edges grows by `edges`.
    pub(crate) fn add_records<T: bytemuck::Pod>(
        &mut self,
        ids: Ids<'_>,
        arity: usize,
        edges: u32,
        record: impl Fn(usize, &[u32]) -> Option<T>,
    ) -> Result<()> {
        self.encode(ids, arity, edges, |feed, first, codes| {
            (codes.chunks_exact(arity).zip(first / arity..))
                .filter_map(|(codes, index)| record(index, codes))
                .try_for_each(|record| feed.edges.push(bytemuck::bytes_of(&record)))
        })
    }

    /// Hands `spool` the codes of `ids` in groups, never splitting a record of `arity` ids over epochs.
    fn encode(
        &mut self,
        ids: Ids<'_>,
        arity: usize,
        edges: u32,
        mut spool: impl FnMut(&mut Self, usize, &[u32]) -> Result<()>,
    ) -> Result<()> {
        let (len, mut done, mut codes) = (self.admit(ids)? / arity * arity, 0, [0; GROUP_IDS]);
        while done < len {
            // Labels come with vertices, and may take memory quickly.
            if (done == 0 || edges == 0) && self.table.is_crowded() {
                self.next_epoch()?;
                self.table.concede()?;
            }
            let room = self.table.room().min(GROUP_IDS).min(len - done);
            let group = &mut codes[..room];
            let count = match ids {
                Ids::Unsigned(ids) => self.encode_integers(&ids[done..], arity, edges, group),
                Ids::Signed(ids) => {
                    self.encode_integers(bytemuck::cast_slice(&ids[done..]), arity, edges, group)
                }
                Ids::Text(ids) => self.encode_texts(ids, done, arity, edges, group),
            };
            if count == 0 {
                self.next_epoch()?;
            }
            spool(self, done, &codes[..count])?;
            done += count;
        }
        Ok(())
    }

    fn encode_integers(
        &mut self,
        ids: &[u64],
        arity: usize,
        edges: u32,
        codes: &mut [u32],
    ) -> usize {
        let count = codes.len() / arity * arity;
        for (index, code) in codes[..count].iter_mut().enumerate() {
            ids.get(index + PREFETCH_DISTANCE).inspect(|&&ahead| self.table.prefetch(ahead));
            *code = self.table.code(ids[index], None, edges);
        }
        count
    }

    fn encode_texts(
        &mut self,
        ids: Texts<'_>,
        first: usize,
        arity: usize,
        edges: u32,
        codes: &mut [u32],
    ) -> usize {
        let start = first.checked_sub(1).map_or(0, |before| ids.ends[before]);
        let fits = |&end: &u32| (end - start) as usize <= self.table.text_room();
        let count = ids.ends[first..first + codes.len()].partition_point(fits) / arity * arity;
        let mut hashes = [0; GROUP_IDS];
        for (hash, index) in hashes[..count].iter_mut().zip(first..) {
            *hash = self.table.hash_text(ids.get(index));
            self.table.prefetch(*hash);
        }
        for index in 0..count {
            codes[index] = self.table.code(hashes[index], Some(ids.get(first + index)), edges);
        }
        count
    }

    /// Checks that `ids` suit the import, and counts them.
    fn admit(&mut self, ids: Ids<'_>) -> Result<usize> {
        let refuse = |message: String| Err(Error::new(ErrorKind::Input, message));
        let len = match ids {
            Ids::Unsigned(ids) => {
                self.signs.huge |= ids.iter().fold(0, |bits, id| bits | id) > i64::MAX as u64;
                ids.len()
            }
            Ids::Signed(ids) => {
                self.signs.negative |= ids.iter().fold(0, |bits, id| bits | id) < 0;
                ids.len()
            }
            Ids::Text(ids) => match (0..ids.ends.len())
                .map(|index| ids.get(index))
                .find(|id| id.len() > MAX_KEY_BYTES)
            {
                Some(id) => {
                    let start = String::from_utf8_lossy(&id[..40]);
                    return refuse(format!(
                        "the id that starts {start:?} is longer than {MAX_KEY_BYTES} bytes"
                    ));
                }
                None => ids.ends.len(),
            },
        };
        if len > 0 && matches!(ids, Ids::Text(_)) != self.options.text_ids {
            return refuse(
                "the ids are a mix of integers and strings; give them all as strings".into(),
            );
        }
        self.signs.id_kind().map(|_| len)
    }

    fn next_epoch(&mut self) -> Result<()> {
        self.end_epoch()?;
        self.runs.next_run()?;
        [&mut self.codes, &mut self.edges, &mut self.labels]
            .into_iter()
            .chain(self.vertex_rows.as_mut().map(|(_, owners)| owners))
            .try_for_each(SpoolWriter::next_part)
    }

    fn end_epoch(&mut self) -> Result<()> {
        let mut ids = 0;
        self.table.drain(self.signs.negative, |key, code, edges| {
            ids += 1;
            self.runs.push(key, edges.into())?;
            self.codes.push(&code.to_le_bytes())
        })?;
        self.epoch_ids.push(ids);
        Ok(())
    }

    /// Also returns the runs of ids.
    pub(crate) fn finish(&mut self) -> Result<(Intake, Spool)> {
        self.end_epoch()?;
        let (vertex_cells, owners) = self.vertex_rows.take().unzip();
        let [cells, vertex_cells] =
            [self.cells.take(), vertex_cells].map(|it| it.map(RowWriter::finish).transpose());
        let intake = Intake {
            owners: owners.map(|mut owners| owners.finish()).transpose()?,
            rows: Rows { cells: cells?, vertex_cells: vertex_cells?, ..Rows::default() },
            codes: self.codes.finish()?,
            edges: self.edges.finish()?,
            labels: self.labels.finish()?,
            epoch_ids: std::mem::take(&mut self.epoch_ids),
            edge_count: self.edge_count,
            signs: self.signs,
        };
        Ok((intake, self.runs.finish()?))
    }
}
