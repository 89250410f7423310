//! Finds the matches among one chunk of each atom, for every choice of chunks that can have any.
//!
//! A vertex's candidates are those of its shortest list that its other lists have too. So no path
//! is followed that a later edge would not close, as in a worst-case optimal join.

use super::cells::{Cells, Chunk, Layout};
use super::lists::{Corner, Lists, Loaded};
use super::plan::{MAX_ATOMS, MAX_VERTICES, Plan};
use crate::context::JobContext;
use crate::context::schedule::run_tasks;
use crate::ops::join::{pair, row_of};
use kwalk_buffer::cells::Raw;
use kwalk_buffer::{Result, prefetch};
use kwalk_storage::property::{RowWriter, Scan};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const TASK_ROWS: usize = 4096;
/// So many rows of the first atom ahead, its end's lists are fetched into the cache.
const ROWS_AHEAD: usize = 12;
/// A worker looks up after so many steps, to see whether it should stop.
const STEPS_BETWEEN_CHECKS: u32 = 1 << 16;

pub(super) struct Search<'a> {
    pub job: &'a JobContext,
    pub plan: &'a Plan<'a>,
    /// This rank takes the first vertices that leave this remainder of this divisor.
    pub share: (u32, u32),
    pub found: &'a AtomicU64,
    pub limit: u64,
}

impl Search<'_> {
    /// With `writers`, each match is a row of its vertices and of its named edges' rows.
    pub fn run(
        &self,
        layout: &Layout,
        cells: &[Arc<Cells>],
        writers: &mut [RowWriter<'_>],
    ) -> Result<()> {
        let (job, plan) = (self.job, self.plan);
        let mut loaded: Vec<_> =
            cells.iter().map(|cells| Loaded::new(job, cells)).collect::<Result<_>>()?;
        let mut workers = Vec::from_iter(writers.iter_mut().map(Some));
        if workers.is_empty() {
            workers.resize_with(job.runtime().team().size(), || None);
        }
        // Each open choice has the classes of the last vertices in the order, whose atoms then stay loaded longest.
        let (mut open, mut done) = (vec![Vec::new()], 0);
        while let Some(classes) = open.pop().filter(|_| self.found.load(Relaxed) < self.limit) {
            let class_of = |vertex| {
                plan.order.iter().rev().zip(&classes).find(|it| *it.0 == vertex).map(|it| *it.1)
            };
            let cell_of = |(atom, cells): (&super::plan::Atom, &'_ Arc<Cells>)| {
                let cell: usize =
                    class_of(atom.vertices[0])? * layout.classes + class_of(atom.vertices[1])?;
                Some((cell, cells.0[cell].len()))
            };
            let chosen = Vec::from_iter(plan.atoms.iter().zip(cells).filter_map(cell_of));
            if chosen.iter().any(|&(_, chunks)| chunks == 0) {
                continue;
            } else if classes.len() < plan.order.len() {
                open.extend((0..layout.classes).map(|class| [&classes[..], &[class]].concat()));
                continue;
            }
            job.runtime().progress(
                "joining edges",
                done,
                (layout.classes as u64).checked_pow(classes.len() as u32),
            )?;
            done += 1;
            for mut choice in 0..chosen.iter().fold(1usize, |all, it| all.saturating_mul(it.1)) {
                let chunks = chosen.iter().zip(cells).map(|(&(cell, count), cells)| {
                    let chunk = &cells.0[cell][choice % count];
                    choice /= count;
                    chunk
                });
                self.load(&mut loaded, chunks)?;
                self.search(&loaded, &mut workers)?;
            }
        }
        Ok(())
    }

    fn load<'c>(
        &self,
        loaded: &mut [Loaded<'c>],
        chunks: impl Iterator<Item = &'c Chunk>,
    ) -> Result<()> {
        let is_new = |(held, chunk): &(&mut Loaded<'c>, &Chunk)| {
            !held.chunk.is_some_and(|it| std::ptr::eq(it, *chunk))
        };
        let mut new = Vec::from_iter(loaded.iter_mut().zip(chunks).filter(is_new));
        let least_bytes =
            new.iter().map(|it| Scan::least_bytes(&Vec::from_iter(&it.1.columns))).max();
        let workers = self.job.memory().workers(least_bytes.unwrap_or(0));
        let stream_bytes = self.job.memory().part(2) / workers;
        new.chunks_mut(workers).try_for_each(|some| {
            self.job
                .runtime()
                .team()
                .run(some, |_, (held, chunk)| held.load(self.job, chunk, stream_bytes))
        })
    }

    fn search(
        &self,
        loaded: &[Loaded<'_>],
        workers: &mut [Option<&mut RowWriter<'_>>],
    ) -> Result<()> {
        let lists = Vec::from_iter(loaded.iter().map(Loaded::lists));
        let (plan, first) = (self.plan, lists[0].keys);
        let third_vertex = |from: usize| {
            let mut atoms = plan.steps.get(1)?.clone();
            atoms
                .find(|&atom| plan.atoms[atom].vertices[0] == plan.order[from])
                .map(|atom| &lists[atom])
        };
        let triangle = third_vertex(0).zip(third_vertex(1));
        let ahead = Vec::from_iter(
            lists
                .iter()
                .zip(&plan.atoms)
                .filter(|it| it.1.vertices[0] == plan.order[1])
                .map(|it| it.0),
        );
        let row_carriers =
            Vec::from_iter(plan.named().map(|edge| plan.carriers[plan.row_slot(edge)]));
        run_tasks(
            self.job.runtime(),
            workers,
            first.len().div_ceil(TASK_ROWS),
            |writer, mut claims| {
                let (writer, ranges) = (writer.as_deref_mut(), std::array::from_fn(|_| 0..0));
                let (vertices, rows, row_carriers) =
                    ([0; MAX_VERTICES], [0; MAX_ATOMS], &row_carriers[..]);
                let mut walker = Walker {
                    search: self,
                    lists: &lists,
                    row_carriers,
                    writer,
                    vertices,
                    ranges,
                    rows,
                    found: 0,
                    steps: 0,
                };
                let mut corner = triangle.map(Corner::new);
                claims.try_for_each(|task| {
                    for row in task * TASK_ROWS..first.len().min((task + 1) * TASK_ROWS) {
                        for (lists, soon) in ahead.iter().zip(std::iter::repeat(&first[row..])) {
                            soon.get(2 * ROWS_AHEAD)
                                .inspect(|&&key| prefetch(lists.bucket(key as u32).as_ptr()));
                            soon.get(ROWS_AHEAD).inspect(|&&key| {
                                prefetch(
                                    lists
                                        .keys
                                        .as_ptr()
                                        .wrapping_add(lists.bucket(key as u32)[0] as usize),
                                )
                            });
                        }
                        let is_own =
                            self.share.1 == 1 || row_of(first[row]) % self.share.1 == self.share.0;
                        let is_wanted =
                            is_own && corner.as_mut().is_none_or(|it| it.may_close(first[row]));
                        if is_wanted && !walker.start(row)? {
                            break;
                        }
                    }
                    walker.check().map(drop)
                })
            },
        )
    }
}

/// One worker's partial match. Its methods return whether to go on.
struct Walker<'a, 'w> {
    search: &'a Search<'a>,
    lists: &'a [Lists<'a>],
    /// Which atom carries each named edge's row, and where.
    row_carriers: &'a [(usize, usize)],
    writer: Option<&'a mut RowWriter<'w>>,
    vertices: [u32; MAX_VERTICES],
    /// For each atom, the rows between its ends, and the one that is chosen.
    ranges: [Range<usize>; MAX_ATOMS],
    rows: [usize; MAX_ATOMS],
    /// Since the last check.
    found: u64,
    steps: u32,
}

impl Walker<'_, '_> {
    #[inline]
    fn check(&mut self) -> Result<bool> {
        let (Search { job, found, limit, .. }, own) =
            (self.search, std::mem::take(&mut self.found));
        self.steps = 0;
        job.runtime().check_cancelled().map(|()| found.fetch_add(own, Relaxed) + own < *limit)
    }

    #[inline]
    fn start(&mut self, row: usize) -> Result<bool> {
        let (plan, key) = (self.search.plan, self.lists[0].keys[row]);
        (self.vertices[plan.order[0]], self.vertices[plan.order[1]]) = (row_of(key), key as u32);
        self.ranges[0] = row..row + 1;
        for atom in 1..plan.steps[0].end {
            self.ranges[atom] = self.lists[atom].equal(self.lists[atom].of(row_of(key)), key);
        }
        self.choose(0, 0)
    }

    /// Tries each row of `atom`, and of the later ones of its `step`.
    fn choose(&mut self, step: usize, atom: usize) -> Result<bool> {
        let (plan, lists) = (self.search.plan, self.lists);
        for row in self.ranges[atom].clone() {
            (self.rows[atom], self.steps) = (row, self.steps + 1);
            let cell = |slot: usize| {
                let (atom, place) = plan.carriers[slot];
                (&lists[atom].carried[place], self.rows[atom])
            };
            let goes_on =
                match plan.atoms[atom].tests.iter().all(|&test| plan.conjuncts[test].holds(cell)) {
                    false => true,
                    true if atom + 1 == lists.len() => self.emit()?,
                    true if atom + 1 < plan.steps[step].end => self.choose(step, atom + 1)?,
                    true => self.extend(step + 1)?,
                };
            if !goes_on || self.steps > STEPS_BETWEEN_CHECKS && !self.check()? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Tries each vertex that all atoms of `step` lead to.
    fn extend(&mut self, step: usize) -> Result<bool> {
        let (plan, lists) = (self.search.plan, self.lists);
        let (atoms, bound) = (plan.steps[step].clone(), &plan.order[..=step]);
        let mut shortest = (0, 0..usize::MAX);
        // Candidates ascend, so each list is searched from the end of its last range to here.
        let mut ends = [0u32; MAX_ATOMS];
        for atom in atoms.clone() {
            let rows = lists[atom].of(self.vertices[plan.atoms[atom].vertices[0]]);
            if rows.is_empty() {
                return Ok(true);
            }
            (self.ranges[atom], ends[atom]) = (rows.start..rows.start, rows.end as u32);
            shortest = if rows.len() < shortest.1.len() { (atom, rows) } else { shortest };
        }
        let (leader, mut rows) = shortest;
        while let Some(row) = rows.next() {
            let vertex = lists[leader].keys[row] as u32;
            let mut leads_there = |atom: usize| {
                let key = pair(self.vertices[plan.atoms[atom].vertices[0]], vertex);
                self.ranges[atom] =
                    lists[atom].equal(self.ranges[atom].end..ends[atom] as usize, key);
                !self.ranges[atom].is_empty()
            };
            if !atoms.clone().filter(|&atom| atom != leader).all(&mut leads_there) {
                continue;
            }
            self.ranges[leader] = lists[leader].equal(row..rows.end, lists[leader].keys[row]);
            rows.start = self.ranges[leader].end;
            self.vertices[plan.order[step + 1]] = vertex;
            if bound.iter().all(|&earlier| self.vertices[earlier] != vertex)
                && !self.choose(step, atoms.start)?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    #[inline]
    fn emit(&mut self) -> Result<bool> {
        if let Some(writer) = &mut self.writer {
            let vertices =
                self.vertices[..self.search.plan.order.len()].iter().map(|&vertex| vertex.into());
            let rows = self
                .row_carriers
                .iter()
                .map(|&(atom, place)| self.lists[atom].carried[place].words[self.rows[atom]]);
            (0..)
                .zip(vertices.chain(rows))
                .try_for_each(|(column, word)| writer.push(column, Raw::Word(word)))?;
        }
        self.found += 1;
        if self.found < self.search.limit { Ok(true) } else { self.check() }
    }
}
