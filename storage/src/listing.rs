//! Makes the lists of a table of edges.

use crate::import::arcs::{Arc, WeightedArc};
use crate::import::{Context, MAX_WORKER_BYTES, lists};
use crate::partition::Layout;
use crate::property::Scan;
use crate::{
    AdjacencyBuilder, ChosenBy, Duplicates, EdgeRows, ImportOptions, Joint, Sort, Store, Stripes,
    WrittenLists,
};
use kwalk_buffer::{MIB, PAGE_BYTES, PageFile, Result, Runtime};

impl Store {
    /// Collective. The same graph with lists in scratch space, whose weights are merged by `rule`.
    pub fn listed(&self, runtime: &Runtime, rule: Duplicates) -> Result<Self> {
        let Some(rows) = &self.edge_rows else { return Ok(self.clone()) };
        let is_weighted = self.facts.weighted || rule == Duplicates::Sum;
        let rule = if rule == Duplicates::Error { Duplicates::Min } else { rule };
        let write = if is_weighted { write::<WeightedArc> } else { write::<u64> };
        let outgoing = write(runtime, self, rows, rule)?;
        let mut reversed = rows.clone();
        reversed.ends.reverse();
        let incoming = self.facts.directed.then(|| write(runtime, self, &reversed, rule));
        let listed = self.with_lists(runtime, outgoing, incoming.transpose()?, is_weighted)?;
        let (origin, edge_rows) = (self.origin.clone(), self.edge_rows.clone());
        Ok(Self { version: self.version, origin, edge_rows, ..listed })
    }
}

/// Every rank reads all rows, and lists the arcs from its own vertices.
fn write<A: Arc>(
    runtime: &Runtime,
    store: &Store,
    rows: &EdgeRows,
    rule: Duplicates,
) -> Result<WrittenLists> {
    let (directed, columns, free_bytes) =
        (store.facts.directed, rows.ends_and_weight(), runtime.plannable_bytes());
    let beside_bytes =
        (Scan::least_bytes(&columns)).max(AdjacencyBuilder::MEMORY_BYTES + 2 * PAGE_BYTES);
    let workers = (free_bytes / 3 / beside_bytes).clamp(1, runtime.team().size());
    let stream_bytes = (free_bytes / 8 / workers).min(8 * MIB);
    let sort_bytes = free_bytes.saturating_sub(workers * (beside_bytes + stream_bytes)) / 4 * 3;
    let arcs = rows.edges * if directed { 1 } else { 2 } / runtime.ranks() as u64;
    if arcs * size_of::<A>() as u64 > sort_bytes as u64 {
        runtime.require_scratch(arcs * size_of::<A>() as u64, "sorting the edges")?;
    }
    let mut sort =
        Sort::<A>::new(runtime, workers, sort_bytes.min(workers * MAX_WORKER_BYTES), arcs)?;
    let file = PageFile::new(runtime.open_scratch_file()?, runtime.rank() as u32);
    let origin = &store.origin;
    let chosen_by = match (origin.duplicates, origin.chosen_by) {
        (Duplicates::Keep, ChosenBy::Format) => ChosenBy::Format,
        _ => ChosenBy::User,
    };
    let context = Context {
        runtime,
        options: &ImportOptions { directed, duplicates: rule, chosen_by, ..Default::default() },
        file: &file,
        vertices: store.vertex_count(),
        tables: &store.vertices,
        id_kind: store.facts.id_kind,
        locality: store.facts.locality,
    };
    let way_bits = context.way_bits();
    let (alone, share) = (Stripes::default(), rows.row_count().div_ceil(workers as u32));
    let homes = store.homes().unwrap_or(&alone);
    let is_own = |vertex| runtime.ranks() == 1 || homes.part_of(vertex) == runtime.rank();
    runtime.team().run(sort.lanes(), |worker, lane| {
        let own =
            [worker, worker + 1].map(|at| share.saturating_mul(at as u32).min(rows.row_count()));
        let mut scan = Scan::new(runtime, &columns, stream_bytes)?;
        EdgeRows::for_each_edge(&mut scan, own[0]..own[1], |_, [source, target], weight| {
            if source.max(target) >= store.vertex_count() {
                return Err(store.damaged_rows());
            }
            if !directed && source != target && is_own(target) {
                lane.push(A::new(target, source << way_bits | way_bits, Some(weight)))?;
            }
            if is_own(source) {
                lane.push(A::new(source, target << way_bits, Some(weight)))
            } else {
                Ok(())
            }
        })
    })?;
    let files =
        (0..runtime.ranks()).map(|rank| (rank == runtime.rank()).then_some(&file)).collect();
    let layout = Layout { stripes: homes, files };
    let (mut adjacency, counts) =
        lists::build(&context, &layout, sort, arcs, stream_bytes.max(2 * PAGE_BYTES))?;
    let joint = Joint::new(runtime, vec![file.file().clone()])?;
    (adjacency.lists, adjacency.degrees.0) =
        (joint.table(&adjacency.lists)?, joint.table(&adjacency.degrees.0)?);
    Ok(WrittenLists { adjacency, counts, joint })
}
