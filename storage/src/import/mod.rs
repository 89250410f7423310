//! Builds a store from edges in any order, within any budget.
//!
//! 1. [`feed`]: workers spool the records, with ids replaced by codes that hold for one epoch.
//! 2. [`numbering`]: the epochs' ids are merged into the dictionary and numbered by degree.
//! 3. [`arcs`]: the spooled edges get those numbers and are sorted.
//! 4. [`lists`]: the sorted arcs are merged into pages.

pub(crate) mod arcs;
pub(crate) mod feed;
pub(crate) mod id_runs;
mod id_table;
pub(crate) mod intake;
pub(crate) mod labels;
pub(crate) mod lists;
pub(crate) mod numbering;
mod tournament;

pub use feed::{Feed, Ids, Texts};

use crate::staging::Staging;
use crate::{Adjacency, Facts, IdKind, Labels, PageSink, Sort, Store, Version, VertexTables};
use arcs::{Arc, Sorts, WeightedArc};
use feed::Intake;
use intake::Intakes;
use kwalk_buffer::{Error, ErrorKind, MIB, PAGE_BYTES, PageFile, Result, Runtime, Spool};
use labels::LabelNames;
use lists::Counts;
use std::path::Path;
use std::str::FromStr;

/// More than this per worker makes import no faster, and only crowds out the rest of the machine.
pub(crate) const MAX_WORKER_BYTES: usize = 1024 * MIB;

mod tables {
    use crate::TableId;

    pub const IDS: TableId = TableId(0);
    pub const NUMBERS: TableId = TableId(1);
    pub const POSITIONS: TableId = TableId(2);
    pub const LISTS: TableId = TableId(3);
    pub const DEGREES: TableId = TableId(4);
    pub const LABEL_NAMES: TableId = TableId(5);
    pub const LABELS: TableId = TableId(6);
}

/// What becomes of an edge that appears more than once.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Duplicates {
    /// One edge with the smallest weight.
    #[default]
    Min,
    /// One edge with the largest weight.
    Max,
    /// One edge with the sum of the weights. Edges without weights are counted.
    Sum,
    /// The import fails.
    Error,
}

impl Duplicates {
    /// The weight of the one edge that two become, or `None` if they must not.
    pub(crate) fn merge(self, left: f64, right: f64) -> Option<f64> {
        Some(match self {
            Self::Error => return None,
            // `min` and `max` would hide a NaN, which shortest paths must get to refuse.
            _ if left.is_nan() || right.is_nan() => f64::NAN,
            Self::Min => std::cmp::min_by(left, right, f64::total_cmp),
            Self::Max => std::cmp::max_by(left, right, f64::total_cmp),
            Self::Sum => left + right,
        })
    }
}

impl FromStr for Duplicates {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "min" => Ok(Self::Min),
            "max" => Ok(Self::Max),
            "sum" => Ok(Self::Sum),
            "error" => Ok(Self::Error),
            _ => {
                let message =
                    format!("{name:?} is no rule for duplicates; choose min, max, sum or error");
                Err(Error::new(ErrorKind::InvalidArgument, message))
            }
        }
    }
}

/// What the records mean.
#[derive(Debug, Clone, Default)]
pub struct ImportOptions {
    /// Whether edges have a direction.
    pub directed: bool,
    /// Whether edges come with weights.
    pub weighted: bool,
    /// Whether ids are strings.
    pub text_ids: bool,
    /// What becomes of repeated edges.
    pub duplicates: Duplicates,
    /// Whether a store that is in the way is replaced, once the new one is whole.
    pub replace: bool,
}

impl ImportOptions {
    fn has_weights(&self) -> bool {
        self.weighted || self.duplicates == Duplicates::Sum
    }
}

/// Which integer ids have been seen outside the range that both signed and unsigned ones cover.
#[derive(Clone, Copy, Default)]
pub(crate) struct Signs {
    pub negative: bool,
    pub huge: bool,
}

impl Signs {
    pub fn id_kind(self) -> Result<IdKind> {
        match (self.negative, self.huge) {
            (true, true) => {
                let message = format!(
                    "some ids are negative and some are above {}, so no 64-bit type holds them all; \
                     read them as strings (--ids string)",
                    i64::MAX
                );
                Err(Error::new(ErrorKind::Input, message))
            }
            (true, false) => Ok(IdKind::Signed),
            (false, _) => Ok(IdKind::Unsigned),
        }
    }
}

/// An import that has its records.
pub struct Import<'a> {
    runtime: &'a Runtime,
    options: &'a ImportOptions,
    staging: Staging,
    label_names: LabelNames,
    intakes: Intakes,
}

/// What the stages after numbering share.
pub(crate) struct Context<'a> {
    pub runtime: &'a Runtime,
    pub options: &'a ImportOptions,
    pub file: &'a PageFile,
    pub vertices: u32,
    pub tables: &'a VertexTables,
    pub id_kind: IdKind,
}

impl Context<'_> {
    pub fn describe(&self, vertex: u32) -> Result<String> {
        self.tables.describe(self.runtime, self.id_kind, vertex)
    }

    pub fn describe_edge(&self, source: u32, target: u32) -> Result<String> {
        let link = if self.options.directed { "→" } else { "–" };
        Ok(format!("the edge {} {link} {}", self.describe(source)?, self.describe(target)?))
    }
}

impl<'a> Import<'a> {
    /// Runs `supply` on every worker to take in the records, leaving it `supply_bytes` in all.
    ///
    /// The store will be the directory `target`, or without one will live in scratch space.
    pub fn read(
        runtime: &'a Runtime,
        options: &'a ImportOptions,
        target: Option<&Path>,
        supply_bytes: usize,
        supply: impl Fn(&mut Feed<'_>) -> Result<()> + Sync,
    ) -> Result<Self> {
        let staging = Staging::new(runtime, target, options.replace)?;
        let (label_names, mut intakes) = (LabelNames::new(runtime.budget())?, Intakes::default());
        intakes.read(runtime, options, &label_names, supply_bytes, &supply)?;
        Ok(Self { runtime, options, staging, label_names, intakes })
    }

    /// Builds and publishes the store. Also returns how many duplicate edges were merged.
    pub fn build(self) -> Result<(Store, u64)> {
        let Self { runtime, options, staging, label_names, intakes } = self;
        let run_ids = intakes.run_ids();
        let Intakes { intakes, id_runs, run_block_bytes } = intakes;
        let signs = Signs {
            negative: intakes.iter().any(|intake| intake.signs.negative),
            huge: intakes.iter().any(|intake| intake.signs.huge),
        };
        let id_kind = if options.text_ids { IdKind::Text } else { signs.id_kind()? };
        let numbering =
            numbering::number_ids(runtime, &staging.pages, id_runs, run_ids, run_block_bytes)?;
        let context = Context {
            runtime,
            options,
            file: &staging.pages,
            vertices: numbering.vertices,
            tables: &numbering.tables,
            id_kind,
        };
        let write =
            if options.has_weights() { write_edges::<WeightedArc> } else { write_edges::<u64> };
        let Edges { outgoing, incoming, labels, counts } =
            write(&context, intakes, numbering.run_numbers, &label_names)?;
        let facts = Facts {
            directed: options.directed,
            weighted: options.has_weights(),
            id_kind,
            vertices: numbering.vertices.into(),
            edges: counts.edges,
            weights: counts.weights,
            self_loops: counts.self_loops,
            partitions: 1,
        };
        let store = Store {
            directory: None,
            version: Version::first(),
            columns: Default::default(),
            facts,
            files: Vec::new(),
            vertices: numbering.tables,
            outgoing,
            incoming,
            labels,
            manifest_bytes: 0,
        };
        Ok((staging.publish(store)?, counts.duplicates))
    }
}

struct Edges {
    outgoing: Adjacency,
    incoming: Option<Adjacency>,
    labels: Option<Labels>,
    counts: Counts,
}

fn write_edges<A: Arc>(
    context: &Context<'_>,
    intakes: Vec<Intake>,
    run_numbers: Vec<Spool>,
    label_names: &LabelNames,
) -> Result<Edges> {
    let (runtime, directed, workers) = (context.runtime, context.options.directed, intakes.len());
    let edges: u64 = intakes.iter().map(|intake| intake.edge_count).sum();
    let worker_bytes = (runtime.plannable_bytes() / workers).min(MAX_WORKER_BYTES);
    let sink_bytes = (worker_bytes / 16).max(2 * PAGE_BYTES);
    // Beside the sorts there is first an epoch's table with its readers, and later the builders.
    let epoch_bytes = 4 * intakes
        .iter()
        .flat_map(|intake| &intake.epoch_ids)
        .max()
        .map_or(0, |&ids| ids as usize);
    let readers_bytes = 4 * Spool::block_bytes_for(worker_bytes, 32);
    // A gap takes about three bytes, and a weight up to eight.
    let arcs = if directed { edges } else { 2 * edges };
    let lists_bytes = arcs * (size_of::<A>() as u64 - 5) + 5 * u64::from(context.vertices);
    let index_bytes = (PageSink::index_bytes(lists_bytes) / workers).min(worker_bytes / 2);
    let beside_bytes =
        (epoch_bytes + readers_bytes).max(lists::BUILDER_BYTES + sink_bytes + index_bytes);
    let sort_count = 1 + usize::from(directed) + usize::from(!label_names.is_empty());
    let sort_bytes = worker_bytes.saturating_sub(beside_bytes) * workers / sort_count;
    let all_arcs_bytes = 2 * edges * size_of::<A>() as u64;
    if all_arcs_bytes > sort_bytes as u64 {
        // The spooled edges take half as much, and their space is reused.
        runtime.require_scratch(all_arcs_bytes / 2, "sorting the edges")?;
    }

    let mut sorts = Sorts::<A> {
        forward: Sort::new(runtime, workers, sort_bytes, arcs)?,
        backward: directed.then(|| Sort::new(runtime, workers, sort_bytes, arcs)).transpose()?,
        labels: (!label_names.is_empty())
            .then(|| Sort::new(runtime, workers, sort_bytes, context.vertices.into()))
            .transpose()?,
    };
    arcs::translate(context, intakes, run_numbers, &mut sorts)?;
    let labels = sorts.labels.map(|labelled| label_names.write(context, labelled)).transpose()?;
    let (outgoing, counts) = lists::build(context, sorts.forward, arcs, sink_bytes)?;
    let incoming =
        sorts.backward.map(|sort| lists::build(context, sort, arcs, sink_bytes)).transpose()?;
    Ok(Edges { outgoing, incoming: incoming.map(|(adjacency, _)| adjacency), labels, counts })
}
