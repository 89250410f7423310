//! Lists and values of edges, written into scratch space by all workers of all ranks.

use crate::api::{Data, Edges};
use crate::context::JobContext;
use crate::data::EdgeValues;
use kwalk_buffer::{PAGE_BYTES, PageFile, Result};
use kwalk_storage::{
    AdjacencyBuilder, Counts, EdgeValueBuilder, Joint, Locality, PageSink, Table, TableId,
    WrittenLists,
};
use std::ops::Range;

const VALUES: TableId = TableId(0);
const MIN_SINK_BYTES: usize = 2 * PAGE_BYTES;

/// One worker's way to write lists.
pub(crate) struct ListWriter<'a> {
    sink: PageSink<'a>,
    builder: AdjacencyBuilder,
}

impl ListWriter<'_> {
    pub const LEAST_BYTES: usize = AdjacencyBuilder::MEMORY_BYTES + MIN_SINK_BYTES;

    /// Writes the lists of `vertices`, whose arcs `supply` pushes in ascending order.
    pub fn write(
        &mut self,
        vertices: Range<u32>,
        supply: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.builder.begin(vertices.start);
        supply(self)?;
        self.builder.end(&mut self.sink, vertices.end)
    }

    #[inline]
    pub fn push(&mut self, source: u32, target: u32, weight: Option<f64>) -> Result<()> {
        self.builder.push(&mut self.sink, source, target, weight)
    }

    /// Arcs without weights, for lists whose counts nobody reads. None is a loop.
    #[inline]
    pub fn extend(&mut self, source: u32, targets: &[u32]) -> Result<()> {
        self.builder.extend(&mut self.sink, source, targets)
    }
}

/// One worker's way to write values of edges.
pub(crate) struct ValueWriter<'a> {
    sink: PageSink<'a>,
    builder: EdgeValueBuilder,
}

impl ValueWriter<'_> {
    pub const LEAST_BYTES: usize = EdgeValueBuilder::MEMORY_BYTES + MIN_SINK_BYTES;

    #[inline(always)]
    pub fn push<T: Data>(&mut self, source: u32, value: T) -> Result<()> {
        if size_of::<T>() == 0 {
            return Ok(());
        }
        self.builder.push(&mut self.sink, source, bytemuck::bytes_of(&value))
    }

    /// Must follow the lists of each range of vertices.
    pub fn end_range(&mut self) -> Result<()> {
        self.builder.finish(&mut self.sink)
    }
}

fn sink_bytes(job: &JobContext, workers: usize) -> usize {
    (job.memory().part(4) / workers).min(128 * PAGE_BYTES)
}

/// Collective. The lists that `write` writes with a writer for each of `workers`. Between them,
/// the ranks cover every vertex.
pub(crate) fn write_lists(
    job: &JobContext,
    (locality, is_directed): (Locality, bool),
    workers: usize,
    write: impl FnOnce(&mut [ListWriter<'_>]) -> Result<()>,
) -> Result<WrittenLists> {
    let (runtime, sink_bytes) = (job.runtime(), sink_bytes(job, workers));
    let file = PageFile::new(runtime.open_scratch_file()?, 0);
    let writer = |_| {
        let builder = AdjacencyBuilder::new(runtime, locality, is_directed)?;
        Ok(ListWriter { sink: PageSink::new(runtime, &file, sink_bytes)?, builder })
    };
    let mut writers: Vec<_> = (0..workers).map(writer).collect::<Result<_>>()?;
    write(&mut writers)?;
    let counts = writers.iter().map(|it| it.builder.counts).fold(Counts::default(), Counts::merged);
    let written: Vec<_> = writers.into_iter().map(|it| it.sink.finish()).collect::<Result<_>>()?;
    let joint = Joint::new(runtime, vec![file.file().clone()])?;
    let table = |id| joint.table(&Table::assemble(runtime, file.file(), &written, id)?);
    Ok(WrittenLists { adjacency: AdjacencyBuilder::assemble(table)?, counts, joint })
}

/// Collective. Like [`write_lists`], for a value of each of `edges`.
pub(crate) fn write_values<T: Data>(
    job: &JobContext,
    edges: Edges,
    workers: usize,
    write: impl FnOnce(&mut [ValueWriter<'_>]) -> Result<()>,
) -> Result<EdgeValues<T>> {
    let (runtime, sink_bytes) = (job.runtime(), sink_bytes(job, workers));
    let file = PageFile::new(runtime.open_scratch_file()?, 0);
    let writer = |_| {
        let builder = EdgeValueBuilder::new(runtime, VALUES)?;
        Ok(ValueWriter { sink: PageSink::new(runtime, &file, sink_bytes)?, builder })
    };
    let mut writers: Vec<_> = (0..workers).map(writer).collect::<Result<_>>()?;
    write(&mut writers)?;
    let written: Vec<_> = writers.into_iter().map(|it| it.sink.finish()).collect::<Result<_>>()?;
    let joint = Joint::new(runtime, vec![file.file().clone()])?;
    let table = joint.table(&Table::assemble(runtime, file.file(), &written, VALUES)?)?;
    Ok(EdgeValues::new(job, edges, Some((table, joint))))
}
