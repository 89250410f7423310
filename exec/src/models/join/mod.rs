//! Matches of patterns with directions, named edges or a condition, as a join of tables of edges.
//!
//! Each edge of the pattern is an *atom*: the rows that pass what the condition says of it alone. If the
//! atoms do not fit in memory, vertices are dealt into classes, which cut each atom into [`cells`]. For each
//! way to give classes to the pattern's vertices, one cell of each atom is loaded and [`search`]ed.

mod atoms;
mod cells;
mod implied;
mod lists;
mod plan;
mod search;
mod sieve;
mod symmetry;

use crate::api::{Query, Sum};
use crate::context::{JobContext, PlanStep};
use cells::{Cells, Layout};
use kwalk_buffer::{PageFile, Result};
use kwalk_storage::property::{RowWriter, write_together};
use kwalk_storage::{ColumnKind, EdgeRows, Property};
use plan::Plan;
use search::Search;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// What a join has found.
#[derive(Default)]
pub(crate) struct Found {
    pub subgraphs: u128,
    pub embeddings: u128,
    /// If they were to be listed, the position of each vertex, and then the values of each named edge.
    pub columns: Vec<Property>,
}

/// Collective. Ranks share a count, and each finds for itself what must be kept as rows.
pub(crate) fn join(job: &JobContext, query: &Query) -> Result<Found> {
    let (runtime, plan) = (job.runtime(), Plan::new(job, query)?);
    let store_bytes = job.engine().store.size_bytes();
    let step =
        PlanStep::new("join the pattern's edges", &[("cells of edges", job.memory().part(4) * 3)]);
    if job.explained(PlanStep { bytes_read: store_bytes, ..step })? {
        return Ok(Found::default());
    }
    let (file, sources) =
        (PageFile::new(runtime.open_scratch_file()?, 0), atoms::Sources::new(job, &plan)?);
    let keeps_rows = query.list || query.induced || plan.has_repeats;
    let limit = query
        .limit
        .filter(|_| !query.induced)
        .map(|limit| limit.saturating_mul(plan.finds_per_subgraph));
    let found = AtomicU64::new(0);
    let run = |writers: &mut [RowWriter<'_>]| {
        let atoms = atoms::select(job, &file, &plan, &sources)?;
        let layout = Layout::new(job, &atoms);
        let cells = Cells::of_each(job, &file, &layout, &plan, atoms)?;
        let share =
            if keeps_rows { (0, 1) } else { (runtime.rank() as u32, runtime.ranks() as u32) };
        Search { job, plan: &plan, share, found: &found, limit: limit.unwrap_or(u64::MAX) }
            .run(&layout, &cells, writers)
    };
    job.count_round();
    if !keeps_rows {
        run(&mut [])?;
        let Sum(count) = job.engine().combine(Sum(found.load(Relaxed)))?;
        let count = u128::from(count.min(limit.unwrap_or(u64::MAX)));
        let subgraphs = count / u128::from(plan.finds_per_subgraph);
        return Ok(Found {
            subgraphs,
            embeddings: count * plan.embeddings_per_find,
            columns: Vec::new(),
        });
    }
    let kinds = vec![ColumnKind::Vertex; query.vertices.len() + plan.named().count()];
    let workers = job.memory().workers(4 * RowWriter::usual_bytes(&kinds));
    let mut matches = write_together(runtime, None, (&kinds, workers), run)?;
    if query.induced {
        matches = sieve::induced(job, query, &matches)?;
    }
    let finds = u128::from(matches[0].row_count());
    let columns = sieve::subgraphs(job, &plan, sources.rows.as_ref(), matches)?;
    let all = u128::from(columns[0].row_count());
    let subgraphs = all.min(query.limit.map_or(u128::MAX, u128::from));
    let embeddings =
        if subgraphs < all { subgraphs * finds / all } else { finds } * plan.embeddings_per_find;
    let [subgraphs, embeddings] = runtime.gather([subgraphs, embeddings])?[0];
    Ok(Found { subgraphs, embeddings, columns })
}

/// The columns that are listed for each edge, with their names. The weight is first, unless another has its values.
pub(crate) fn listed_columns(rows: &EdgeRows) -> impl Iterator<Item = (&str, &Property)> {
    let weight = rows.weight.iter().filter(|_| rows.weight_name.is_none()).map(|it| ("weight", it));
    weight.chain(rows.columns.iter().map(|(name, column)| (&**name, column)))
}
