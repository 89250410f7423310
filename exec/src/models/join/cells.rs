//! Cuts an atom into cells by the classes of its ends, and sorts those in chunks that fit in memory.
//!
//! A join is a sum over its atoms' rows, so a cell that a hub makes too large is simply several chunks.

use super::atoms::Rows;
use super::plan::Plan;
use crate::context::JobContext;
use crate::context::schedule::run_tasks;
use crate::ops::join::pair;
use kwalk_buffer::cells::{Raw, Vector};
use kwalk_buffer::{Buffer, KIB, MIB, PageFile, Result};
use kwalk_storage::property::{Order, Resident, Scan, transform, write_rows};
use kwalk_storage::{ColumnKind, EdgeRows, Property, radix_sort};
use parking_lot::Mutex;
use std::sync::Arc;

const PURPOSE: &str = "cells of edges";
/// A row's ends, and its share of a chunk's directory.
const KEY_BYTES: usize = 10;
/// The room for a string, on average.
const TEXT_BYTES: usize = 16;
/// What a column of a cell takes while it is written, in short pages.
const BUILDER_BYTES: usize = 32 * KIB;

/// How finely the atoms are cut.
pub(super) struct Layout {
    pub classes: usize,
    /// What a chunk of any atom may take.
    chunk_bytes: usize,
}

/// Sorted rows: the end that is bound first, the other, and what they carry.
pub(super) struct Chunk {
    pub columns: Vec<Property>,
    /// For each carried column.
    pub text_bytes: Vec<usize>,
}

/// The chunks of each cell, by the class of the end that is bound first and then by that of the other.
pub(super) struct Cells(pub Vec<Vec<Chunk>>);

/// For each cell, tables of its rows.
type Parts = Vec<Vec<Vec<Property>>>;

fn row_bytes(columns: &[Property]) -> usize {
    let text_bytes = |kind| if kind == ColumnKind::String { TEXT_BYTES } else { 0 };
    KEY_BYTES + columns[2..].iter().map(|it| Vector::ROW_BYTES + text_bytes(it.kind)).sum::<usize>()
}

impl Layout {
    pub fn new(job: &JobContext, atoms: &[Rows]) -> Self {
        let memory = job.memory();
        // While they are sorted, two chunks take about as much as three.
        let chunk_bytes =
            (memory.window_len(memory.part(8) * 7, 1) / atoms.len().max(3)).max(2 * KIB);
        let most_bytes =
            atoms.iter().map(|it| it.count * row_bytes(&it.parts[0]) as u64).max().unwrap_or(0);
        let cells = most_bytes as f64 / chunk_bytes as f64;
        Self {
            classes: if cells <= 1.0 { 1 } else { (1.02 * cells).sqrt().ceil() as usize },
            chunk_bytes,
        }
    }

    #[inline]
    fn class_of(&self, vertex: u64) -> usize {
        ((vertex as u32).wrapping_mul(0x9e37_79b9) as usize * self.classes) >> 32
    }

    fn partition(&self, job: &JobContext, file: &PageFile, rows: &Rows) -> Result<Parts> {
        let (count, width) = (self.classes.pow(2), rows.parts[0].len());
        if count == 1 {
            return Ok(vec![rows.parts.clone()]);
        }
        let at_once = (job.memory().part(8) / width / BUILDER_BYTES).clamp(1, count);
        let mut cells = vec![Vec::new(); count];
        for (first, part) in
            (0..count).step_by(at_once).flat_map(|it| rows.parts.iter().map(move |part| (it, part)))
        {
            let cells = &mut cells[first..count.min(first + at_once)];
            let kinds =
                Vec::from_iter(cells.iter().flat_map(|_| part.iter().map(|column| column.kind)));
            let inputs = (&*Vec::from_iter(part), part[0].row_count());
            let written = transform(
                job.runtime(),
                Some(file),
                inputs,
                (&kinds, Order::Any),
                &|scan, task, writer| {
                    let (mut edges, mut picked) =
                        (Vec::new(), vec![Vec::new(); kinds.len() / width]);
                    scan.for_each(task, |_, slices| {
                        EdgeRows::pick_edges(slices, &mut edges);
                        for &row in &edges {
                            let [one, other] = [0, 1].map(|end| slices[end].words[row as usize]);
                            let cell = self.class_of(one) * self.classes + self.class_of(other);
                            if let Some(rows) =
                                picked.get_mut(cell.wrapping_sub(first)).filter(|_| one != other)
                            {
                                rows.push(row);
                            }
                        }
                        for (cell, rows) in picked.iter_mut().enumerate() {
                            (0..width).try_for_each(|at| {
                                writer.push_some(cell * width + at, slices[at], rows)
                            })?;
                            rows.clear();
                        }
                        Ok(())
                    })
                },
            )?;
            cells
                .iter_mut()
                .zip(written.chunks(width))
                .for_each(|(cell, columns)| cell.push(columns.to_vec()));
        }
        Ok(cells)
    }

    /// `key` is the end that is bound first.
    fn sort(&self, job: &JobContext, file: &PageFile, parts: &Parts, key: usize) -> Result<Cells> {
        let rows_of =
            |cell: &Vec<Vec<Property>>| cell.iter().map(|part| part[0].row_count() as usize).sum();
        let (columns, longest) = (&parts[0][0], parts.iter().map(rows_of).max().unwrap_or(0));
        let len = (self.chunk_bytes / row_bytes(columns)).min(longest).max(1);
        let workers =
            job.memory().workers(len * row_bytes(columns) / 4 * 3 + 2 * MIB).min(parts.len());
        let mut sorters: Vec<_> =
            (0..workers).map(|_| Sorter::new(job, &columns[2..], len)).collect::<Result<_>>()?;
        let stream_bytes = job.memory().part(4) / workers;
        let cells = Vec::from_iter(parts.iter().map(|_| Mutex::new(Vec::new())));
        run_tasks(job.runtime(), &mut sorters, parts.len(), |sorter, mut claims| {
            claims.try_for_each(|cell| {
                job.runtime().progress("sorting edges", cell as u64, Some(parts.len() as u64))?;
                let turned = cell % self.classes * self.classes + cell / self.classes;
                *cells[cell].lock() = sorter.sort(
                    file,
                    &parts[if key == 0 { cell } else { turned }],
                    key,
                    stream_bytes,
                )?;
                Ok(())
            })
        })?;
        Ok(Cells(cells.into_iter().map(Mutex::into_inner).collect()))
    }
}

impl Cells {
    /// Those of each of the plan's atoms.
    pub fn of_each(
        job: &JobContext,
        file: &PageFile,
        layout: &Layout,
        plan: &Plan<'_>,
        atoms: Vec<Rows>,
    ) -> Result<Vec<Arc<Self>>> {
        let key = |atom: usize| {
            usize::from(
                plan.atoms[atom].vertices[0] != plan.query.edges[plan.atoms[atom].edge].ends[0],
            )
        };
        let (mut parts, mut all) = (Vec::<Arc<Parts>>::new(), Vec::<Arc<Self>>::new());
        for (at, rows) in atoms.iter().enumerate() {
            let mut alike = (0..at)
                .filter(|&it| rows.signature.is_some() && atoms[it].signature == rows.signature);
            parts.push(match alike.clone().next() {
                Some(earlier) => parts[earlier].clone(),
                None => layout.partition(job, file, rows)?.into(),
            });
            all.push(match alike.find(|&earlier| key(earlier) == key(at)) {
                Some(earlier) => all[earlier].clone(),
                None => layout.sort(job, file, &parts[at], key(at))?.into(),
            });
        }
        Ok(all)
    }
}

/// One worker's room for the rows of a chunk.
struct Sorter<'a> {
    job: &'a JobContext,
    /// The two ends, and the row among `carried`.
    entries: Buffer<[u32; 3]>,
    spare: Buffer<[u32; 3]>,
    carried: Vec<Resident>,
}

impl<'a> Sorter<'a> {
    fn new(job: &'a JobContext, carried: &[Property], len: usize) -> Result<Self> {
        let (runtime, budget) = (job.runtime(), job.runtime().budget());
        let column = |it: &Property| {
            Resident::new(
                runtime,
                it.kind,
                len,
                usize::from(it.kind == ColumnKind::String) * TEXT_BYTES * len,
            )
        };
        Ok(Self {
            job,
            entries: Buffer::with_capacity(budget, len, PURPOSE)?,
            spare: Buffer::zeroed(budget, (len / 16).min(32 * KIB), PURPOSE)?,
            carried: carried.iter().map(column).collect::<Result<_>>()?,
        })
    }

    fn sort(
        &mut self,
        file: &PageFile,
        parts: &[Vec<Property>],
        key: usize,
        stream_bytes: usize,
    ) -> Result<Vec<Chunk>> {
        let (runtime, mut chunks) = (self.job.runtime(), Vec::new());
        for part in parts {
            let mut scan = Scan::new(runtime, &Vec::from_iter(part), stream_bytes)?;
            scan.for_each(0..part[0].row_count(), |rows, slices| {
                let is_edge = |row: usize| {
                    !slices[0].nulls[row]
                        && !slices[1].nulls[row]
                        && slices[0].words[row] != slices[1].words[row]
                };
                let mut next = 0;
                while let Some(start) = (next..rows.len()).find(|&row| is_edge(row)) {
                    let run =
                        start..(start..rows.len()).find(|&row| !is_edge(row)).unwrap_or(rows.len());
                    let rooms = self
                        .carried
                        .iter()
                        .zip(&slices[2..])
                        .map(|(held, it)| held.room_for(it.part(run.clone())));
                    next = start + rooms.fold(run.len().min(self.entries.room()), usize::min);
                    for row in start..next {
                        let [first, other] =
                            [key, 1 - key].map(|end| slices[end].words[row] as u32);
                        self.entries.push([first, other, self.entries.len() as u32]);
                    }
                    self.carried
                        .iter_mut()
                        .zip(&slices[2..])
                        .for_each(|(held, it)| held.extend(it.part(start..next)));
                    if next == start && self.entries.is_empty() {
                        for (held, it) in self
                            .carried
                            .iter_mut()
                            .zip(&slices[2..])
                            .filter(|(held, it)| held.room_for(it.part(run.clone())) == 0)
                        {
                            *held = Resident::new(
                                runtime,
                                it.kind,
                                self.entries.capacity(),
                                2 * it.text_at(start).len(),
                            )?;
                        }
                    } else if next < run.end {
                        chunks.extend(self.write(file)?);
                    }
                }
                Ok(())
            })?;
        }
        chunks.extend(self.write(file)?);
        Ok(chunks)
    }

    /// Sorts and writes the rows that it has, if any.
    fn write(&mut self, file: &PageFile) -> Result<Option<Chunk>> {
        if self.entries.is_empty() {
            return Ok(None);
        }
        let ends = |entry: &[u32; 3]| pair(entry[0], entry[1]);
        radix_sort(&mut self.entries, &mut self.spare, &ends, &ends);
        let carried = Vec::from_iter(self.carried.iter().map(Resident::all));
        let kinds = Vec::from_iter(
            [ColumnKind::Vertex; 2].into_iter().chain(carried.iter().map(|it| it.kind)),
        );
        let columns = write_rows(self.job.runtime(), Some(file), &kinds, |writer| {
            let mut rows = Vec::new();
            for entries in self.entries.chunks(KIB) {
                (0..2).try_for_each(|end| {
                    entries.iter().try_for_each(|it| writer.push(end, Raw::Word(it[end].into())))
                })?;
                rows.clear();
                rows.extend(entries.iter().map(|entry| entry[2]));
                (2..)
                    .zip(&carried)
                    .try_for_each(|(column, &values)| writer.push_some(column, values, &rows))?;
            }
            Ok(())
        })?;
        let text_bytes = carried.iter().map(|values| values.text.len()).collect();
        self.entries.clear();
        self.carried.iter_mut().for_each(Resident::clear);
        Ok(Some(Chunk { columns, text_bytes }))
    }
}
