//! The lists cut by destination: one table for each column, and one for each row.
//!
//! A column's strip has each vertex's earlier neighbours in that column. A row's has each vertex's
//! later neighbours in that row. Between them they hold what the store does, and are cut in one pass
//! unless the budget is tiny.

use super::CellPlan;
use crate::api::Min;
use crate::context::JobContext;
use crate::context::schedule::run_tasks;
use crate::ops::edges::{Part, View};
use crate::ops::scan::{Scanner, split_below};
use kwalk_buffer::{Access, PAGE_BYTES, PageFile, Result};
use kwalk_storage::{EdgeBuilder, Joint, PageDecoder, PageSink, Table, TableId, VertexOrder};
use std::ops::Range;

const TASKS_PER_WORKER: usize = 4;

/// A table, of which `part` of each list is meant.
#[derive(Clone, Copy)]
pub(super) struct Strip<'a> {
    pub table: &'a Table,
    part: Part,
}

impl Strip<'_> {
    /// What is meant of a segment of the list of `vertex`.
    #[inline(always)]
    pub fn own_part<'n>(&self, vertex: u32, neighbors: &'n [u32]) -> &'n [u32] {
        match self.part {
            Part::Earlier => split_below(neighbors, vertex).0,
            Part::Later => split_below(neighbors, vertex + 1).1,
            _ => neighbors,
        }
    }

    /// Whether `page` may have any of what is meant.
    pub fn needs(&self, page: usize) -> bool {
        let page = &self.table.index()[page];
        self.part != Part::Earlier
            || page.first_row < page.last_row
            || page.first_neighbor < page.first_row
    }
}

pub(super) struct Strips {
    /// The columns', and then the rows'; or only the store's.
    tables: Vec<Table>,
    columns: usize,
    _shared: Vec<Joint>,
}

impl Strips {
    /// About what one rank's take. Short pieces of lists take more than whole ones.
    pub fn bytes(job: &JobContext, view: View<'_>) -> u64 {
        view.table().pages().size_bytes() / 4 * 5 / job.runtime().ranks() as u64
    }

    /// How many workers cut, and how many strips in one pass over the store.
    pub fn pace(job: &JobContext) -> (usize, usize) {
        let workers = job.memory().workers(8 * EdgeBuilder::MEMORY_BYTES);
        (workers, (job.memory().part(2) / workers / EdgeBuilder::MEMORY_BYTES).max(1))
    }

    /// Collective.
    pub fn new(job: &JobContext, view: View<'_>, plan: &CellPlan) -> Result<Self> {
        if !plan.has_strips {
            return Ok(Self {
                tables: vec![view.table().clone()],
                columns: 0,
                _shared: Vec::new(),
            });
        }
        let columns = plan.grid.columns().map(|range| (Part::Earlier, range));
        let wanted =
            Vec::from_iter(columns.chain(plan.grid.rows().map(|range| (Part::Later, range))));
        let mut strips =
            Self { tables: Vec::new(), columns: plan.grid.column_count(), _shared: Vec::new() };
        let (runtime, memory) = (job.runtime(), job.memory());
        let (workers, at_once) = Self::pace(job);
        let at_once = job.engine().combine(Min(at_once as u64))?.0 as usize;
        for wanted in wanted.chunks(at_once) {
            let file = PageFile::new(runtime.open_scratch_file()?, 0);
            let equip = |_| Cutter::new(job, &file, wanted, memory.part(16) / workers);
            let mut cutters: Vec<_> = (0..workers).map(equip).collect::<Result<_>>()?;
            let all = 0..job.vertex_count() as u32;
            let tasks = job.partition().tasks(view.table(), all, TASKS_PER_WORKER * workers);
            run_tasks(runtime, &mut cutters, tasks.len(), |cutter, mut claims| {
                claims.try_for_each(|task| {
                    runtime.progress("cutting lists", task as u64, Some(tasks.len() as u64))?;
                    cutter.cut(view.table(), tasks[task].clone())
                })
            })?;
            let written: Vec<_> =
                cutters.into_iter().map(|it| it.sink.finish()).collect::<Result<_>>()?;
            let joint = Joint::new(runtime, vec![file.file().clone()])?;
            for id in (0..wanted.len() as u32).map(TableId) {
                strips.tables.push(joint.table(&Table::assemble(
                    runtime,
                    file.file(),
                    &written,
                    id,
                )?)?);
            }
            strips._shared.push(joint);
        }
        Ok(strips)
    }

    pub fn column(&self, column: usize) -> Strip<'_> {
        self.strip(column, Part::Earlier)
    }

    pub fn row(&self, row: usize) -> Strip<'_> {
        self.strip(self.columns + row, Part::Later)
    }

    fn strip(&self, index: usize, part: Part) -> Strip<'_> {
        Strip { table: &self.tables[index], part: if self.columns == 0 { part } else { Part::All } }
    }
}

#[repr(align(128))]
struct Cutter<'a> {
    scanner: Scanner,
    sink: PageSink<'a>,
    /// Ascending among those of one part.
    wanted: &'a [(Part, Range<u32>)],
    builders: Vec<EdgeBuilder>,
}

impl<'a> Cutter<'a> {
    fn new(
        job: &'a JobContext,
        file: &'a PageFile,
        wanted: &'a [(Part, Range<u32>)],
        stream_bytes: usize,
    ) -> Result<Self> {
        let runtime = job.runtime();
        // This order lets short lists be packed, which most pieces are.
        let builder = |id| EdgeBuilder::new(runtime, TableId(id), VertexOrder::Id);
        Ok(Self {
            scanner: Scanner::new(runtime, stream_bytes)?,
            sink: PageSink::new(runtime, file, stream_bytes.min(128 * PAGE_BYTES))?,
            builders: (0..wanted.len() as u32).map(builder).collect::<Result<_>>()?,
            wanted,
        })
    }

    fn cut(&mut self, table: &Table, vertices: Range<u32>) -> Result<()> {
        let Self { scanner, sink, wanted, builders } = self;
        let columns = wanted.partition_point(|strip| strip.0 == Part::Earlier);
        let mut deal = |vertex: u32, mut neighbors: &[u32], strips: Range<usize>| {
            let mut strip = strips.start;
            while let Some(&first) = neighbors.first() {
                strip += wanted[strip..strips.end].partition_point(|it| it.1.end <= first);
                let Some((_, range)) = wanted[..strips.end].get(strip) else { break };
                let (piece, rest) = split_below(neighbors, range.end);
                builders[strip].extend(sink, vertex, split_below(piece, range.start).1)?;
                (neighbors, strip) = (rest, strip + 1);
            }
            Ok(())
        };
        scanner.pages(
            table,
            table.pages_of(vertices.clone()),
            Access::Scan,
            |page, decoders| {
                let mut decoder = PageDecoder::new(&mut decoders.list, false);
                for vertex in page.vertices().filter(|vertex| vertices.contains(vertex)) {
                    for segment in page.list(vertex) {
                        let (earlier, rest) = split_below(decoder.decode(&segment).0, vertex);
                        deal(vertex, earlier, 0..columns)?;
                        deal(vertex, split_below(rest, vertex + 1).1, columns..wanted.len())?;
                    }
                }
                Ok(())
            },
        )?;
        builders.iter_mut().try_for_each(|builder| builder.finish(sink))
    }
}
