//! Builds and changes the index that leads from a vertex to its rows in the table of edges.

use super::lists::{Arcs, rewrite};
use super::{Action, ChangeWriter, Output, TABLE, Transaction};
use crate::delta::{pack, unpack};
use crate::import::Context;
use crate::property::Scan;
use crate::store::RowIndex;
use crate::{
    EdgeBuilder, EdgeRows, ImportOptions, Locality, Snapshot, Sort, Store, Table, VertexOrder, Way,
};
use kwalk_buffer::{PAGE_BYTES, PageFile, Result, Runtime};

/// A scan of the ends, or a builder and a sink.
const WORKER_PAGES: usize = 5;

/// The index of `rows`.
pub(super) fn build(output: Output<'_>, rows: &EdgeRows, directed: bool) -> Result<RowIndex> {
    Ok(match directed {
        true => RowIndex {
            outgoing: by_ends(output, rows, &[0])?,
            incoming: Some(by_ends(output, rows, &[1])?),
        },
        false => RowIndex { outgoing: by_ends(output, rows, &[0, 1])?, incoming: None },
    })
}

/// Lists each row for those of its ends.
fn by_ends(output: Output<'_>, rows: &EdgeRows, ends: &[usize]) -> Result<Table> {
    let (runtime, workers) = (output.runtime, output.runtime.team().size());
    let (sort_bytes, count) =
        (output.sort_bytes(WORKER_PAGES * workers), rows.edges * ends.len() as u64);
    let mut sort = Sort::<u64>::new(runtime, workers, sort_bytes, count)?;
    let bound =
        |worker: usize| (u64::from(rows.row_count()) * worker as u64 / workers as u64) as u32;
    let stream_bytes = output.stream_bytes().min(32 * PAGE_BYTES);
    runtime.team().run(sort.lanes(), |worker, lane| {
        let mut scan = Scan::new(runtime, &rows.ends.each_ref(), stream_bytes)?;
        EdgeRows::for_each_edge(&mut scan, bound(worker)..bound(worker + 1), |row, both, _| {
            let distinct = if both[0] == both[1] { &ends[..1] } else { ends };
            distinct.iter().try_for_each(|&end| lane.push(pack(both[end], row)))
        })
    })?;
    let mut sinks: Vec<_> = (0..workers).map(|_| output.sink()).collect::<Result<_>>()?;
    sort.share(
        &mut sinks,
        |key| pack(unpack(key).0, 0),
        |sink, mut entries, _| {
            let mut builder = EdgeBuilder::new(runtime, TABLE, VertexOrder::Degree)?;
            entries
                .try_for_each(|entry| builder.push(sink, unpack(entry).0, entry as u32, None))?;
            builder.finish(sink)
        },
    )?;
    drop(sort);
    output.table(sinks)
}

impl Snapshot {
    /// The index of the pages' table of edges, if they have such a table. A view or a graph in scratch
    /// space has no index until it is first wanted, and then waits for a turn to make one.
    pub(crate) fn row_index(&self, runtime: &Runtime) -> Result<Option<&RowIndex>> {
        let known = || self.store.row_index.as_ref().or(self.derived_index.get());
        if let (Some(rows), None) = (&self.store.edge_rows, known()) {
            runtime.take_turn(|| {
                if known().is_none() {
                    let file = &PageFile::new(runtime.open_scratch_file()?, 0);
                    let index = build(Output { runtime, file }, rows, self.store.facts.directed)?;
                    self.derived_index.get_or_init(|| index);
                }
                Ok(())
            })?;
        }
        Ok(known())
    }
}

/// Changes to the index, which are dropped if the store has none.
pub(super) struct IndexChanges(Vec<ChangeWriter>);

impl IndexChanges {
    pub fn new(runtime: &Runtime, store: &Store) -> Result<Self> {
        let tables = store.row_index.as_ref().map_or(0, |_| 1 + usize::from(store.facts.directed));
        (0..tables).map(|_| ChangeWriter::new(runtime)).collect::<Result<_>>().map(Self)
    }

    /// Adds `row` to the list that `vertex` has one `way`, or removes it.
    pub fn push(&mut self, action: Action, way: Way, vertex: u32, row: u32) -> Result<()> {
        let writer = if way == Way::Out { self.0.first_mut() } else { self.0.last_mut() };
        writer.map_or(Ok(()), |writer| writer.push(action, vertex, row, 1f64.to_bits()))
    }

    /// The same at both ends of an edge.
    pub fn push_edge(
        &mut self,
        action: Action,
        [source, target]: [u32; 2],
        row: u32,
    ) -> Result<()> {
        self.push(action, Way::Out, source, row)?;
        self.push(action, Way::In, target, row)
    }

    pub fn apply(self, transaction: &mut Transaction<'_>) -> Result<()> {
        let Some(mut index) = transaction.store.row_index.clone() else { return Ok(()) };
        let logs: Vec<_> = self.0.into_iter().map(ChangeWriter::finish).collect::<Result<_>>()?;
        let options = ImportOptions { directed: true, ..Default::default() };
        let locality = Locality { order: VertexOrder::Degree, ..Locality::default() };
        let context = Context { locality, ..transaction.context(&options) };
        let tables = std::iter::once(&mut index.outgoing).chain(&mut index.incoming);
        for (table, log) in tables.zip(logs.chunks(1)) {
            if super::change::count(log, &super::change::EDGE_KINDS) > 0 {
                *table = rewrite(&context, table, log, Arcs::Forward)?.0;
            }
        }
        transaction.store.row_index = Some(index);
        Ok(())
    }
}
