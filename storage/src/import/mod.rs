//! Builds a store from edges in any order, within any budget.
//!
//! 1. [`feed`]: workers spool the records, with ids replaced by codes that hold for one epoch.
//! 2. [`numbering`]: the epochs' ids are merged into the dictionary, and numbered by their [`classes`].
//! 3. [`arcs`]: the spooled edges get those numbers and are sorted.
//! 4. [`lists`]: the sorted arcs are merged into pages.
//! 5. A store whose ids have no locality is written again, in an order that has.
//!
//! Among ranks every step is collective, and each rank builds its own partitions.

pub(crate) mod arcs;
pub(crate) mod classes;
mod edges;
pub(crate) mod feed;
pub(crate) mod id_runs;
mod id_table;
pub(crate) mod intake;
pub(crate) mod labels;
pub(crate) mod lists;
pub(crate) mod numbering;
pub(crate) mod rows;
mod together;
mod tournament;

pub use feed::{Feed, Ids, Texts};

use crate::partition::{self, Sharing};
use crate::staging::Staging;
use crate::{
    ChosenBy, Clustering, Column, Dictionary, Duplicates, FORMAT_VERSION, Facts, IdKind, Joint,
    Labels, Locality, Origin, Reading, Sides, Store, Stripes, Table, Version, VertexTables,
};
use arcs::WeightedArc;
use edges::{Edges, write_edges};
use intake::Intakes;
use kwalk_buffer::cells::Schema;
use kwalk_buffer::{Error, ErrorKind, MIB, PageFile, Remedy, Result, Runtime, Setting};
use labels::LabelNames;
use std::path::Path;
use std::sync::Arc;

/// More than this per worker makes import no faster, and only crowds out the rest of the machine.
pub(crate) const MAX_WORKER_BYTES: usize = 1024 * MIB;

/// 3 and 4 are those of an `AdjacencyBuilder`.
pub(crate) mod tables {
    use crate::TableId;

    pub const IDS: TableId = TableId(0);
    pub const NUMBERS: TableId = TableId(1);
    pub const POSITIONS: TableId = TableId(2);
    pub const LABEL_NAMES: TableId = TableId(5);
    pub const LABELS: TableId = TableId(6);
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
    /// Who chose that.
    pub chosen_by: ChosenBy,
    /// How the records were read, for the store to remember. Rank 0's counts.
    pub reading: Reading,
    /// Whether a store that is in the way is replaced, once the new one is whole.
    pub replace: bool,
    /// How many partitions a durable store gets, if not one for each rank.
    pub partitions: Option<usize>,
    /// When a graph in scratch space is ordered by its clusters.
    pub clustering: Clustering,
    /// The columns that edges come with. With any, or with a rule to keep duplicates, only rank 0 supplies edges.
    pub edge_columns: Schema,
    /// The columns that vertices may come with, from rank 0.
    pub vertex_columns: Schema,
    /// The two id spaces, if the ids are keys of those.
    pub sides: Option<Sides>,
}

impl ImportOptions {
    fn has_weights(&self) -> bool {
        self.weighted || self.duplicates == Duplicates::Sum
    }

    /// Whether merging tells an undirected edge's way back from a repeat.
    pub(crate) fn pairs_ways(&self) -> bool {
        !self.directed && self.chosen_by != ChosenBy::User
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
                    "some ids are negative and some are above {}, so no 64-bit type holds them all",
                    i64::MAX
                );
                let remedy = Remedy::new("read them with {}", [Setting::word("ids", "string")]);
                Err(Error::new(ErrorKind::Input, message).with_remedy(remedy))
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
    partitions: usize,
    staging: Staging,
    label_names: LabelNames,
    intakes: Intakes,
    /// For the rows of vertices, if there are any, until those are in order.
    vertex_file: Option<PageFile>,
}

/// What the stages after numbering share.
pub(crate) struct Context<'a> {
    pub runtime: &'a Runtime,
    pub options: &'a ImportOptions,
    pub file: &'a PageFile,
    pub vertices: u32,
    pub tables: &'a VertexTables,
    pub id_kind: IdKind,
    /// The order of the vertices, with no arc counted.
    pub locality: Locality,
}

impl Context<'_> {
    /// How many bits below a sorted arc's target say whether it was listed the other way: 0 or 1.
    /// Past 2^31 vertices there is none to spare.
    #[inline]
    pub fn way_bits(&self) -> u32 {
        u32::from(self.options.pairs_ways() && self.vertices <= 1 << 31)
    }

    pub fn describe(&self, vertex: u32) -> Result<String> {
        self.tables.describe(self.runtime, self.id_kind, vertex)
    }

    /// The refusal of an edge that must not be repeated.
    pub fn repeated(&self, source: u32, target: u32) -> Result<Error> {
        self.describe_edge(source, target).map(|edge| crate::repeats::repeated(&edge))
    }

    pub fn describe_edge(&self, source: u32, target: u32) -> Result<String> {
        Ok(describe_edge(self.options.directed, &self.describe(source)?, &self.describe(target)?))
    }
}

/// An edge as a message names it.
pub(crate) fn describe_edge(directed: bool, source: &str, target: &str) -> String {
    format!("the edge {source} {} {target}", if directed { "→" } else { "–" })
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
        let wanted = options.partitions.map(partition::check_count).transpose()?;
        let wanted = wanted.filter(|_| target.is_some() || runtime.peers().is_none());
        let partitions = partition::check_count(wanted.unwrap_or(runtime.ranks()))?;
        kwalk_buffer::require_open_files(partitions.div_ceil(runtime.ranks()))?;
        let staging = Staging::together(runtime, target, options.replace)?;
        let (label_names, mut intakes) = (LabelNames::new(runtime.budget())?, Intakes::default());
        let names = options.edge_columns.iter().chain(&options.vertex_columns);
        names.map(|column| &*column.0).try_for_each(crate::named::check_name)?;
        let vertex_file = (!options.vertex_columns.is_empty()).then(|| runtime.open_scratch_file());
        let vertex_file = vertex_file.transpose()?.map(|file| PageFile::new(file, 0));
        let files = rows::RowFiles {
            edges: &staging.pages,
            vertices: vertex_file.as_ref().unwrap_or(&staging.pages),
        };
        intakes.read(runtime, (options, Some(files)), &label_names, supply_bytes, &supply)?;
        label_names.require_all(runtime)?;
        Ok(Self { runtime, options, partitions, staging, label_names, intakes, vertex_file })
    }

    /// Builds and publishes the store.
    pub fn build(self) -> Result<Store> {
        let Self { runtime, options, partitions, mut staging, label_names, intakes, vertex_file } =
            self;
        let (run_ids, id_kind) = (intakes.run_ids(), id_kind(runtime, options, &intakes)?);
        let (Intakes { intakes, id_runs, run_block_bytes }, file) = (intakes, &staging.pages);
        let numbering = match runtime.peers() {
            None => numbering::number_ids(runtime, file, id_runs, run_ids, run_block_bytes)?,
            Some(peers) => {
                together::number_ids(runtime, peers, file, (id_runs, run_ids), run_block_bytes)?
            }
        };
        let stripes = Stripes::of_classes(partitions, &numbering.class_sizes);
        staging.add_partitions(partitions)?;
        let joint = Joint::new(runtime, staging.files().map(|file| file.file().clone()).collect())?;
        // Joined now, so that any rank's errors can name vertices.
        let VertexTables { ids, numbers, positions } = numbering.tables;
        let tables = VertexTables {
            ids: Dictionary(joint.table(&ids.0)?),
            numbers: Column(joint.table(&numbers.0)?),
            positions: Column(joint.table(&positions.0)?),
        };
        let vertices = numbering.class_sizes.iter().sum();
        let context = Context {
            runtime,
            options,
            file: &staging.pages,
            vertices,
            tables: &tables,
            id_kind,
            locality: classes::locality(&numbering.class_sizes),
        };
        let write =
            if options.has_weights() { write_edges::<WeightedArc> } else { write_edges::<u64> };
        let layout = staging.layout(&stripes, partitions);
        let vertex_file = vertex_file.as_ref().unwrap_or(context.file);
        let Edges { outgoing, incoming, mut labels, counts, mut rows } =
            write(&context, &layout, (intakes, vertex_file), numbering.run_numbers, &label_names)?;
        let mut counts = counts.of_all_ranks(runtime)?;
        let edge_rows =
            options.keeps_rows().then(|| rows::edge_rows(&context, &mut rows)).transpose()?;
        let columns = rows::vertex_columns(&context, vertex_file, &mut rows)?;
        if edge_rows.is_some() {
            counts.merges = Default::default();
        }
        if runtime.gather(u8::from(labels.is_some()))?[0] == 1 && labels.is_none() {
            let none = Table::empty(runtime)?;
            labels = Some(Labels { names: Dictionary(none.clone()), of_vertex: Column(none) });
        }
        let facts = Facts {
            directed: options.directed,
            weighted: options.has_weights(),
            id_kind,
            vertices: vertices.into(),
            locality: counts.locality,
            edges: counts.edges,
            weights: counts.weights,
            self_loops: counts.self_loops,
            partitions: partitions as u64,
        };
        let mut origin = Origin {
            reading: options.reading.clone(),
            has_weights: options.weighted,
            duplicates: options.duplicates,
            chosen_by: options.chosen_by,
            duplicates_merged: Some(0),
            lost_rules: Vec::new(),
            sides: options.sides.clone(),
            is_reversed: false,
            imported_columns: options.vertex_columns.iter().map(|it| it.0.clone()).collect(),
        };
        origin.record(counts.merges, options.chosen_by);
        let warning = counts.merges.warning(options.duplicates, options.chosen_by);
        warning.iter().filter(|_| facts.weighted).for_each(|warning| runtime.tell(warning));
        let sharing = |files| Arc::new(Sharing { homes: stripes.clone(), files: vec![files] });
        let mut store = Store {
            directory: None,
            format_version: FORMAT_VERSION,
            version: Version::first(runtime, numbering.digest)?,
            origin: together::of_first_rank(runtime, origin)?.into(),
            columns,
            edge_rows,
            is_listed: true,
            whole: None,
            facts,
            sharing: joint.shared.clone().map(sharing),
            stripes: Arc::new(stripes),
            files: Vec::new(),
            vertices: tables,
            outgoing,
            incoming,
            labels,
            manifest_bytes: 0,
            manifest_head: Default::default(),
            log_tag: None,
            closed_log_bytes: 0,
            row_index: None,
        };
        for table in store.tables_mut() {
            *table = joint.table(table)?;
        }
        let (staging, store) =
            crate::update::cluster_import(runtime, staging, store, options.clustering)?;
        staging.publish_together(store, joint)
    }
}

fn id_kind(runtime: &Runtime, options: &ImportOptions, intakes: &Intakes) -> Result<IdKind> {
    let any = |sign: fn(Signs) -> bool| {
        let own = intakes.intakes.iter().any(|intake| sign(intake.signs));
        runtime.gather(u8::from(own)).map(|all| all.contains(&1))
    };
    let signs = Signs { negative: any(|signs| signs.negative)?, huge: any(|signs| signs.huge)? };
    if options.text_ids { Ok(IdKind::String) } else { signs.id_kind() }
}
