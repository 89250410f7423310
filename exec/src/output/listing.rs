//! Tables with columns of any type: the edges, the vertices and a pattern's matches, in the order of ids.

use crate::api::{Query, clamped};
use crate::context::{Engine, JobContext};
use crate::models::join::listed_columns;
use crate::ops::condition::{Field, VertexFields};
use kwalk_buffer::Result;
use kwalk_buffer::cells::{Raw, Slice};
use kwalk_storage::property::{Order, Scan, gather, sorted, transform};
use kwalk_storage::{ColumnKind, EdgeRows, Naming, Property};
use std::ops::RangeBounds;
use std::sync::Arc;

/// Rows in scratch space, in a fixed order. `Graph::table_of` turns them into a table.
pub struct Listing {
    engine: Arc<Engine>,
    columns: Vec<Listed>,
    len: u64,
}

struct Listed {
    name: String,
    holds_ids: bool,
    values: Property,
}

impl Listing {
    fn new(job: &JobContext, len: u64) -> Self {
        Self { engine: job.engine().clone(), columns: Vec::new(), len }
    }

    /// A name that is taken gets a number.
    fn add(&mut self, name: &str, holds_ids: bool, values: Property) {
        let mut names =
            std::iter::once(name.to_owned()).chain((1..).map(|count| format!("{name}_{count}")));
        let name = names
            .find(|name| self.columns.iter().all(|known| known.name != *name))
            .unwrap_or_default();
        self.columns.push(Listed { name, holds_ids, values });
    }

    /// Adds the id or the side of each of the vertices at `positions`.
    fn add_named(
        &mut self,
        naming: Naming,
        positions: impl Iterator<Item = (String, Property)>,
    ) -> Result<()> {
        let (engine, holds_ids) = (self.engine.clone(), naming == Naming::Id);
        let values = engine.store.by_position(&engine.runtime, naming)?;
        for (name, positions) in positions {
            self.add(&name, holds_ids, gather(&engine.runtime, None, &positions, &values)?);
        }
        Ok(())
    }

    /// How many rows there are.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Keeps no more than the first `len` rows.
    pub fn truncate(&mut self, len: u64) {
        self.len = self.len.min(len);
    }

    /// Not stable. Each column's name and kind, and whether it holds ids.
    #[doc(hidden)]
    pub fn columns(&self) -> impl Iterator<Item = (&str, ColumnKind, bool)> {
        self.columns.iter().map(|column| (&*column.name, column.values.kind, column.holds_ids))
    }

    /// Not stable. Shows `visit` the columns of `rows`, some rows at a time, between the graph's turns.
    #[doc(hidden)]
    pub fn read(
        &self,
        rows: impl RangeBounds<u64>,
        mut visit: impl FnMut(&[Slice<'_>]) -> Result<()>,
    ) -> Result<()> {
        let (runtime, rows) = (&self.engine.runtime, clamped(rows, self.len));
        let columns = Vec::from_iter(self.columns.iter().map(|column| &column.values));
        let mut scan =
            runtime.take_turn(|| Scan::new(runtime, &columns, runtime.plannable_bytes() / 16))?;
        let mut rows = rows.start as u32..rows.end as u32;
        while !rows.is_empty() {
            let decoded = runtime.take_turn(|| {
                runtime.progress("writing results", rows.start.into(), Some(self.len))?;
                scan.seek(rows.clone())
            })?;
            rows.start = decoded.end;
            visit(&scan.slices(decoded))?;
        }
        Ok(())
    }
}

impl std::fmt::Debug for Listing {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Listing").field("len", &self.len).finish_non_exhaustive()
    }
}

/// Parallel edges go by their values. An undirected edge starts at its smaller id.
pub(crate) fn edges(job: &JobContext, weights_as_weight: bool) -> Result<Listing> {
    let (runtime, store) = (job.runtime(), &job.engine().store);
    let (rows, positions) =
        (store.rows(runtime)?, Property::of_numbers(&store.vertices().positions));
    let mut ends = rows
        .ends
        .iter()
        .map(|end| gather(runtime, None, end, &positions))
        .collect::<Result<Vec<_>>>()?;
    if !job.is_directed() {
        let (inputs, outputs) = (
            (&*Vec::from_iter(&ends), rows.row_count()),
            (&[ColumnKind::Vertex; 2][..], Order::Aligned),
        );
        ends = transform(runtime, None, inputs, outputs, &|scan, task, writer| {
            scan.for_each(task, |rows, slices| {
                (0..rows.len()).try_for_each(|row| {
                    let turns = usize::from(slices[0].words[row] > slices[1].words[row]);
                    let is_edge = !slices[0].nulls[row] && !slices[1].nulls[row];
                    (0..2).try_for_each(|end| {
                        writer.push(
                            end,
                            if is_edge { slices[end ^ turns].get(row) } else { Raw::Null },
                        )
                    })
                })
            })
        })?;
    }
    let listed = match weights_as_weight {
        true => with_weights_as_weight(&rows),
        false => listed_columns(&rows).map(|(name, values)| (name.to_owned(), values)).collect(),
    };
    let columns = Vec::from_iter(ends.iter().chain(listed.iter().map(|column| column.1)));
    let mut sorted = sorted(runtime, &columns, 2)?.into_iter();
    let mut names = store
        .origin()
        .sides
        .as_ref()
        .map_or(["src", "dst"].map(String::from), |it| it.names.clone());
    if store.origin().sides.is_some() && store.origin().is_reversed && job.is_directed() {
        names.reverse();
    }
    let mut listing = Listing::new(job, rows.edges);
    listing.add_named(Naming::Id, names.into_iter().zip(sorted.by_ref()))?;
    listed.iter().zip(sorted).for_each(|((name, _), values)| listing.add(name, false, values));
    Ok(listing)
}

/// The weights as `weight`, and then the columns. Another column of that name, in any case, gives way.
fn with_weights_as_weight(rows: &EdgeRows) -> Vec<(String, &Property)> {
    let weights = rows.weight.iter().filter(|_| rows.weight_name.as_deref() != Some("weight"));
    let mut listed = Vec::from_iter(weights.map(|values| ("weight".to_owned(), values)));
    let is_taken = !listed.is_empty();
    listed.extend(rows.columns.iter().map(|(name, values)| {
        let clashes = is_taken && name.eq_ignore_ascii_case("weight");
        (if clashes { format!("other_{name}") } else { name.clone() }, values)
    }));
    listed
}

pub(crate) fn vertices(job: &JobContext, only: Option<&str>) -> Result<Listing> {
    let (runtime, store) = (job.runtime(), &job.engine().store);
    let (mut listing, mut fields) =
        (Listing::new(job, job.vertex_count()), VertexFields::new(runtime, store));
    let numbers = Property::of_numbers(&store.vertices().numbers);
    listing.add("id", true, store.by_position(runtime, Naming::Id)?);
    if store.labels().is_some() && only.is_none() {
        listing.add("label", false, fields.of(&numbers, Field::Label)?);
    }
    for (at, (name, column)) in
        store.columns().iter().enumerate().filter(|it| only.is_none_or(|name| name == it.1.0))
    {
        listing.add(
            name,
            column.kind == ColumnKind::Vertex,
            fields.of(&numbers, Field::Column(at))?,
        );
    }
    if store.origin().sides.is_some() {
        listing.add("side", false, store.by_position(runtime, Naming::Side)?);
    }
    Ok(listing)
}

/// `columns` are those that a join has found, which has `len` rows.
pub(crate) fn matches(
    job: &JobContext,
    query: &Query,
    columns: Vec<Property>,
    len: u64,
) -> Result<Listing> {
    let (store, mut listing) = (&job.engine().store, Listing::new(job, len));
    let Some((positions, values)) = columns.split_at_checked(query.vertices.len()) else {
        return Ok(listing);
    };
    let named = |suffix: &'static str| {
        query
            .vertices
            .iter()
            .map(move |it| format!("{}{suffix}", it.0))
            .zip(positions.iter().cloned())
    };
    listing.add_named(Naming::Id, named(""))?;
    let of_rows = |rows| Vec::from_iter(listed_columns(rows).map(|column| column.0));
    let names = store
        .edge_rows()
        .map_or_else(|| Vec::from_iter(job.is_weighted().then_some("weight")), of_rows);
    let edges = query.edges.iter().filter_map(|edge| edge.name.as_ref());
    for (name, values) in
        edges.flat_map(|edge| names.iter().map(move |name| format!("{edge}.{name}"))).zip(values)
    {
        listing.add(&name, false, values.clone());
    }
    if store.origin().sides.is_some() {
        listing.add_named(Naming::Side, named("_side"))?;
    }
    Ok(listing)
}
