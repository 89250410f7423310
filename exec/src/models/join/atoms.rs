//! Chooses the rows of each atom, with the columns that they must carry.

use super::plan::{Atom, Plan};
use crate::api::Edges;
use crate::context::JobContext;
use crate::ops::condition::{Field, Owner, VertexFields, stretch_to_read};
use crate::ops::edges::View;
use crate::ops::view::edge_column;
use kwalk_buffer::cells::Slice;
use kwalk_buffer::{Buffer, PageFile, Result};
use kwalk_storage::property::{Order, Scan, transform};
use kwalk_storage::{ColumnKind, EdgeRows, Property, rows_of_lists};

/// An atom with fewer rows than one for so many vertices narrows those after it.
const SELECTIVE_SHARE: u64 = 4;

/// The tables that atoms take their rows from.
pub(super) struct Sources {
    /// For named edges.
    pub rows: Option<EdgeRows>,
    /// For the others: each pair of ends once, with a direction, and then both ways.
    pairs: [Option<EdgeRows>; 2],
}

/// An atom's rows: its first end in the pattern, its second, and what it carries. A row with a null end is none.
#[derive(Clone)]
pub(super) struct Rows {
    pub parts: Vec<Vec<Property>>,
    pub count: u64,
    /// If these are all rows of a source: which, and the columns. Atoms that agree in it share their cells.
    pub signature: Option<(usize, Vec<Origin>)>,
}

/// A column of a source: of one of its ends, or else its own.
type Origin = (Option<usize>, Field);

impl Sources {
    /// Collective.
    pub fn new(job: &JobContext, plan: &Plan<'_>) -> Result<Self> {
        let pairs = |edges, is_directed: bool| {
            let is_needed = plan
                .query
                .edges
                .iter()
                .any(|it| it.name.is_none() && it.is_directed == is_directed);
            is_needed
                .then(|| rows_of_lists(job.runtime(), View::new(job, edges)?.table(), true, false))
                .transpose()
        };
        let pairs = [pairs(Edges::Out, true)?, pairs(Edges::Simple, false)?];
        let rows =
            plan.named().next().map(|_| job.engine().store.rows(job.runtime())).transpose()?;
        Ok(Self { rows, pairs })
    }
}

/// The vertices that the atoms so far leave for one of the pattern's, and by chance a few more.
struct Candidates(Buffer<u32>);

impl Candidates {
    #[inline]
    fn place(words: usize, vertex: u64) -> (usize, u32) {
        ((vertex / 32) as usize & (words - 1), 1 << (vertex % 32))
    }

    fn of(job: &JobContext, rows: &Rows, end: usize) -> Result<Self> {
        let most = job
            .vertex_count()
            .div_ceil(32)
            .next_power_of_two()
            .min((job.memory().part(256).max(1) as u64).next_power_of_two());
        let mut words =
            Buffer::zeroed(job.runtime().budget(), most as usize, "the vertices that may match")?;
        for part in &rows.parts {
            Scan::new(job.runtime(), &[&part[end]], job.memory().part(8))?.for_each(
                0..part[end].row_count(),
                |_, slices| {
                    let places =
                        slices[0].words.iter().map(|&vertex| Self::place(most as usize, vertex));
                    places.for_each(|(word, bit)| words[word] |= bit);
                    Ok(())
                },
            )?;
        }
        Ok(Self(words))
    }

    #[inline]
    fn may_have(&self, vertex: u64) -> bool {
        let (word, bit) = Self::place(self.0.len(), vertex);
        self.0[word] & bit != 0
    }
}

struct Selector<'a> {
    job: &'a JobContext,
    file: &'a PageFile,
    plan: &'a Plan<'a>,
    vertices: VertexFields<'a>,
    /// The columns of ends that have been joined with each source.
    joined: Vec<((usize, Origin), Property)>,
    candidates: Vec<Option<Candidates>>,
}

/// The rows of each of the plan's atoms.
pub(super) fn select(
    job: &JobContext,
    file: &PageFile,
    plan: &Plan<'_>,
    sources: &Sources,
) -> Result<Vec<Rows>> {
    let vertices = VertexFields::new(job.runtime(), &job.engine().store);
    let candidates = plan.order.iter().map(|_| None).collect();
    let mut selector = Selector { job, file, plan, vertices, joined: Vec::new(), candidates };
    let rows_of = |atom: &Atom| {
        let edge = &plan.query.edges[atom.edge];
        let which = if edge.name.is_some() { 2 } else { usize::from(!edge.is_directed) };
        let source = sources.pairs.get(which).unwrap_or(&sources.rows).as_ref();
        let source = source.ok_or_else(|| job.engine().store.damaged_rows())?;
        let rows =
            selector.rows(atom, (which, source), edge.name.is_some() && !edge.is_directed)?;
        if rows.count < job.vertex_count() / SELECTIVE_SHARE && rows.signature.is_none() {
            for (end, vertex) in edge.ends.into_iter().enumerate() {
                selector.candidates[vertex] = Some(Candidates::of(job, &rows, end)?);
            }
        }
        Ok(rows)
    };
    plan.atoms.iter().map(rows_of).collect()
}

impl Selector<'_> {
    /// Nothing for the numbers of the rows, which no column holds.
    fn column(
        &mut self,
        (which, source): (usize, &EdgeRows),
        origin: Origin,
    ) -> Result<Option<Property>> {
        let (Some(end), field) = origin else { return Ok(edge_column(source, origin.1).cloned()) };
        if let Some((_, known)) = self.joined.iter().find(|known| known.0 == (which, origin)) {
            return Ok(Some(known.clone()));
        }
        self.joined.push(((which, origin), self.vertices.of(&source.ends[end], field)?));
        self.column((which, source), origin)
    }

    /// An atom that goes `both_ways` takes each row as it is, and turned round.
    fn rows(
        &mut self,
        atom: &Atom,
        (which, source): (usize, &EdgeRows),
        both_ways: bool,
    ) -> Result<Rows> {
        let (plan, ends) = (self.plan, self.plan.query.edges[atom.edge].ends);
        let mut slots = atom.carried.clone();
        for &slot in atom.filters.iter().flat_map(|&at| &plan.conjuncts[at].slots) {
            slots.extend((!slots.contains(&slot)).then_some(slot));
        }
        let is_whole = !both_ways
            && atom.filters.is_empty()
            && ends.iter().all(|&it| self.candidates[it].is_none());
        let mut rows = Rows { parts: Vec::new(), count: source.edges, signature: None };
        for turned in 0..1 + usize::from(both_ways) {
            let origin = |&slot: &usize| match plan.slots[slot].owner {
                Owner::Vertex(vertex) => {
                    (Some(usize::from(vertex == ends[1]) ^ turned), plan.slots[slot].field)
                }
                Owner::Edge(_) => (None, plan.slots[slot].field),
            };
            let origins = Vec::from_iter(slots.iter().map(origin));
            let mut columns =
                vec![Some(source.ends[turned].clone()), Some(source.ends[1 - turned].clone())];
            for &origin in &origins {
                columns.push(self.column((which, source), origin)?);
            }
            rows.signature = is_whole.then_some((which, origins));
            rows.parts.push(
                match columns.iter().cloned().collect::<Option<_>>().filter(|_| is_whole) {
                    Some(all) => all,
                    None => self.filter(atom, &slots, &columns)?,
                },
            );
        }
        if !is_whole {
            rows.count = rows.parts.iter().map(|part| u64::from(part[0].row_count())).sum();
        }
        Ok(rows)
    }

    /// `columns` are the two ends, and then those of `slots`.
    fn filter(
        &self,
        atom: &Atom,
        slots: &[usize],
        columns: &[Option<Property>],
    ) -> Result<Vec<Property>> {
        let (plan, stored) = (self.plan, Vec::from_iter(columns.iter().flatten()));
        let conjuncts = Vec::from_iter(atom.filters.iter().map(|&at| &plan.conjuncts[at]));
        let place = |slot: usize| 2 + slots.iter().take_while(|&&known| known != slot).count();
        let candidates =
            plan.query.edges[atom.edge].ends.map(|vertex| self.candidates[vertex].as_ref());
        let kinds = columns[..2 + atom.carried.len()]
            .iter()
            .map(|it| it.as_ref().map_or(ColumnKind::Vertex, |it| it.kind));
        let (kinds, ends) = (Vec::from_iter(kinds), [stored[0].clone(), stored[1].clone()]);
        let inputs = (&*stored, stored[0].row_count());
        transform(
            self.job.runtime(),
            Some(self.file),
            inputs,
            (&kinds, Order::Any),
            &|scan, mut task, writer| {
                let (mut picked, mut numbers) = (Vec::new(), Vec::new());
                while !task.is_empty() {
                    let stretch = stretch_to_read(
                        &conjuncts,
                        &ends,
                        |slot| columns[place(slot)].as_ref(),
                        task.clone(),
                    );
                    task.start = stretch.end;
                    scan.for_each(stretch, |rows, read| {
                        numbers.clear();
                        numbers.extend(rows.map(u64::from));
                        let (numbers, mut read) =
                            (Slice { words: &numbers, ..read[0] }, read.iter().copied());
                        let slices =
                            Vec::from_iter(columns.iter().map(|it| {
                                it.as_ref().and_then(|_| read.next()).unwrap_or(numbers)
                            }));
                        EdgeRows::pick_edges(&slices, &mut picked);
                        for (candidates, end) in candidates.iter().zip(&slices) {
                            candidates.inspect(|it| {
                                picked.retain(|&row| it.may_have(end.words[row as usize]))
                            });
                        }
                        conjuncts
                            .iter()
                            .for_each(|it| it.retain(&mut picked, |slot| &slices[place(slot)]));
                        (0..kinds.len()).try_for_each(|column| {
                            writer.push_some(column, slices[column], &picked)
                        })
                    })?;
                }
                Ok(())
            },
        )
    }
}
