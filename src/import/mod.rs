//! Builds a graph from files or from an iterator.

pub(crate) mod columns;
pub(crate) mod files;
pub(crate) mod integers;
pub(crate) mod origin;
mod reading;
pub(crate) mod records;

pub use records::Edge;

use crate::{
    ColumnKind, Duplicates, EdgeColumns, Format, Graph, Id, Keep, Options, Ranks, ReadIds, Scalar,
};
use kwalk_buffer::{Error, ErrorKind, Notice, Result};
use kwalk_exec::Scope;
use kwalk_formats::{ReadOptions, Schema, TableLayout, WeightUse};
use kwalk_storage::{ChosenBy, Clustering, ImportOptions, Reading};
use records::{BoxedIterator, Records};
use std::path::PathBuf;

/// Where a graph's edges come from, what they mean, and where its store goes.
///
/// ```
/// use kwalk::{EdgeColumns, Graph, Import, Options};
///
/// # let folder = tempfile::tempdir()?;
/// # let (file, store) = (folder.path().join("roads.csv"), folder.path().join("roads.kwalk"));
/// std::fs::write(&file, "km,a,b\n7,Ayr,Troon\n9,Troon,Irvine\n")?;
/// let columns = EdgeColumns::new("a", "b").weight("km");
/// Import::file(&file).columns(columns).directed(false).store(&store).run(&Options::new())?;
///
/// let graph = Graph::open(&store, &Options::new())?;
/// let distances = graph.sssp("Irvine")?.distances;
/// assert_eq!(distances.to_vec()?[0], ("Ayr".into(), 16.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct Import<'a> {
    source: Source<'a>,
    read: ReadOptions,
    meaning: Meaning,
}

enum Source<'a> {
    Files(Vec<PathBuf>),
    Records(Records<'a>),
    /// Options for the one were given to the other.
    Mixed,
}

/// The options that hold for any source.
#[derive(Default)]
struct Meaning {
    directed: Option<bool>,
    duplicates: Option<Duplicates>,
    /// The rule if neither the user nor the format gives one.
    default_duplicates: Duplicates,
    /// Whether a default of summing leaves edges that have no weights without any.
    sums_only_weights: bool,
    pairs_rows: bool,
    store: Option<PathBuf>,
    force: bool,
    partitions: Option<usize>,
    clustering: Clustering,
    layout: Option<TableLayout>,
    narrow_weight_bits: Option<u8>,
    bipartite: Option<bool>,
    /// Refuses the columns that the input turns out to have, before its rows are read.
    check: Option<Check>,
}

type Check = Box<dyn Fn(&Scope) -> Result<()> + Send + Sync>;

/// What an import did to the edges.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ImportReport {
    /// How many edges were merged into an equal one.
    pub duplicates_merged: u64,
}

impl<'a> Import<'a> {
    /// From a file, a folder of files, or `-` for standard input. The format is recognised.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self::files([path])
    }

    /// From several files or folders, which together hold the edges.
    pub fn files(paths: impl IntoIterator<Item: Into<PathBuf>>) -> Self {
        Self::new(Source::Files(paths.into_iter().map(Into::into).collect()))
    }

    /// From pairs of ids, or triples with a weight. The first decides whether the graph is weighted.
    pub fn edges(edges: impl IntoIterator<Item: Into<Edge<'a>>, IntoIter: Send + 'a>) -> Self {
        Self::try_edges(edges.into_iter().map(|edge| Ok(edge.into())))
    }

    /// Like [`Self::edges`], from a source that may fail.
    pub fn try_edges(
        edges: impl IntoIterator<Item = Result<Edge<'a>>, IntoIter: Send + 'a>,
    ) -> Self {
        Self::new(Source::Records(Records::new(Box::new(edges.into_iter()))))
    }

    fn new(source: Source<'a>) -> Self {
        Self { source, read: ReadOptions::default(), meaning: Meaning::default() }
    }

    /// Keeps the graph in this new directory. Otherwise it lives in scratch space until dropped.
    pub fn store(mut self, path: impl Into<PathBuf>) -> Self {
        self.meaning.store = Some(path.into());
        self
    }

    /// Whether to replace a store of that name, once the new one is whole. Nothing else is replaced.
    pub fn force(mut self, force: bool) -> Self {
        self.meaning.force = force;
        self
    }

    /// Cuts the store into this many partitions, for as many [`Ranks`](crate::Ranks) or fewer. By default
    /// there is one for each rank that imports.
    pub fn partitions(mut self, partitions: usize) -> Self {
        self.meaning.partitions = Some(partitions);
        self
    }

    /// Whether edges have a direction. By default they do, unless the file says otherwise.
    pub fn directed(mut self, directed: bool) -> Self {
        self.meaning.directed = Some(directed);
        self
    }

    /// What becomes of an edge that appears more than once. The store remembers it for updates.
    ///
    /// Without it, the format's own rule holds. If there is none, the edge keeps its least weight,
    /// and work that needs another of its weights is refused.
    pub fn duplicates(mut self, rule: Duplicates) -> Self {
        self.meaning.duplicates = Some(rule);
        self
    }

    /// Not stable. The rule that takes the place of the least weight, if no other is given.
    #[doc(hidden)]
    pub fn default_duplicates(mut self, rule: Duplicates) -> Self {
        self.meaning.default_duplicates = rule;
        self
    }

    /// Not stable. Keeps repeats apart, for a filter to see each. With `pairs_rows`, an undirected edge
    /// that is listed once each way with one weight still counts once when they are merged.
    #[doc(hidden)]
    pub fn merging_late(mut self, pairs_rows: bool) -> Self {
        self.meaning.pairs_rows = pairs_rows;
        self.default_duplicates(Duplicates::Keep)
    }

    /// Not stable. With files: the graph is for one job, which merges weights by `rule` or uses none.
    #[doc(hidden)]
    pub fn for_job(mut self, rule: Option<Duplicates>) -> Self {
        self.read.weights = if rule.is_some() { WeightUse::Needed } else { WeightUse::Unused };
        self.default_duplicates(rule.unwrap_or_default())
    }

    /// Not stable. Whether a job's sum makes weights of how often edges without any are repeated.
    #[doc(hidden)]
    pub fn counts_repeats(mut self, counts: bool) -> Self {
        self.meaning.sums_only_weights = !counts;
        self
    }

    /// Not stable. When a graph that gets no store is ordered by its clusters.
    #[doc(hidden)]
    pub fn clustering(mut self, clustering: Clustering) -> Self {
        self.meaning.clustering = clustering;
        self
    }

    /// With edges from an iterator: adds vertices, which may have no edges.
    pub fn vertices(self, ids: impl IntoIterator<Item: Into<Id<'a>>, IntoIter: Send + 'a>) -> Self {
        self.add_vertices(Box::new(ids.into_iter().map(|id| Ok((id.into(), None, Vec::new())))))
    }

    /// With edges from an iterator: adds vertices with a label each.
    pub fn labels<I: Into<Id<'a>>, L: Into<String>>(
        self,
        labels: impl IntoIterator<Item = (I, L), IntoIter: Send + 'a>,
    ) -> Self {
        self.add_vertices(Box::new(
            labels.into_iter().map(|(id, label)| Ok((id.into(), Some(label.into()), Vec::new()))),
        ))
    }

    /// With edges from an iterator: the columns that they have [values](Edge::with) for. Parallel edges then stay apart.
    pub fn edge_columns(
        self,
        columns: impl IntoIterator<Item = (impl Into<String>, ColumnKind)>,
    ) -> Self {
        self.with_records(|records| records.with_columns(0, columns))
    }

    /// With edges from an iterator: adds vertices, each with a value for each of `columns`. It is given once.
    pub fn vertex_rows<I: Into<Id<'a>>>(
        self,
        columns: impl IntoIterator<Item = (impl Into<String>, ColumnKind)>,
        rows: impl IntoIterator<Item = (I, Vec<Scalar<'a>>), IntoIter: Send + 'a>,
    ) -> Self {
        let rows = rows.into_iter().map(|(id, values)| Ok((id.into(), None, values)));
        self.with_records(|records| records.with_columns(1, columns)).add_vertices(Box::new(rows))
    }

    fn add_vertices(self, vertices: BoxedIterator<'a, records::VertexRow<'a>>) -> Self {
        self.with_records(|records| records.with_vertices(vertices))
    }

    fn with_records(mut self, change: impl FnOnce(Records<'a>) -> Records<'a>) -> Self {
        self.source = match self.source {
            Source::Records(records) => Source::Records(change(records)),
            _ => Source::Mixed,
        };
        self
    }

    /// Whether the two ends are separate id spaces. By default they are if a header names two kinds of thing.
    ///
    /// A vertex is then written `side:id`, where the side is its column's name, or else `src` or `dst`.
    pub fn bipartite(mut self, bipartite: bool) -> Self {
        self.meaning.bipartite = Some(bipartite);
        self
    }

    /// With files: the other columns to keep on the edges. Parallel edges then stay apart.
    pub fn keep(mut self, columns: Keep) -> Self {
        self.read.keep = columns;
        self
    }

    /// With files: the columns to keep of the [file of vertices](Self::vertices_file), or the vertices'
    /// attributes in a format such as GraphML.
    pub fn keep_vertex(mut self, columns: Keep) -> Self {
        self.read.keep_vertex = columns;
        self
    }

    /// Not stable. Has `check` see the input's columns before its rows are read.
    #[doc(hidden)]
    pub fn checked_by(
        mut self,
        check: impl Fn(&Scope) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        self.meaning.check = Some(Box::new(check));
        self
    }

    /// With files: a file of vertex ids, which adds isolated vertices.
    pub fn vertices_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.read.vertices = Some(path.into());
        self
    }

    /// With files: a file of vertex ids and their labels.
    pub fn labels_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.read.labels = Some(path.into());
        self
    }

    /// With files: their format, instead of recognising it.
    pub fn format(mut self, format: Format) -> Self {
        self.read.format = format;
        self
    }

    /// With files: the columns that hold the edges, such as `"from,to,cost".parse()?`.
    pub fn columns(mut self, columns: EdgeColumns) -> Self {
        self.read.columns = Some(columns);
        self
    }

    /// With files: whether the first row is a header, instead of recognising it.
    pub fn header(mut self, header: bool) -> Self {
        self.read.header = Some(header);
        self
    }

    /// With files: whether ids are integers or strings, instead of recognising it.
    pub fn ids(mut self, ids: ReadIds) -> Self {
        self.read.ids = ids;
        self
    }

    /// Not stable. With edges from an iterator: the table that they come from, and the bits of its
    /// weights if those are narrow floats.
    #[doc(hidden)]
    pub fn table(mut self, layout: Option<TableLayout>, narrow_weight_bits: Option<u8>) -> Self {
        (self.meaning.layout, self.meaning.narrow_weight_bits) = (layout, narrow_weight_bits);
        self
    }

    /// Builds the graph. On an error nothing is left behind.
    pub fn run(self, options: &Options) -> Result<Graph> {
        let ranks = options.ranks()?;
        ranks.guard(|| self.run_on(&ranks, options))
    }

    fn run_on(self, ranks: &Ranks, options: &Options) -> Result<Graph> {
        let path = self.meaning.store.as_deref();
        let part = options.part_for_import()?;
        let runtime = part.as_ref().map_or(options, |part| &part.0).start(path)?;
        let store = runtime.take_turn(|| match self.source {
            Source::Files(paths) => {
                let Meaning { bipartite, directed, .. } = self.meaning;
                let read = ReadOptions { bipartite, directed, ..self.read };
                files::import(&runtime, ranks, &paths, read, &self.meaning)
            }
            Source::Records(records) if self.read == ReadOptions::default() => {
                records.import(&runtime, ranks, &self.meaning)
            }
            _ => {
                let message =
                    "an import reads either files or iterators, and was given options for both";
                Err(Error::new(ErrorKind::InvalidArgument, message))
            }
        })?;
        if store.facts().edges == 0 {
            runtime.tell(&Notice::warning("no edge was found in the input"));
        }
        let duplicates_merged = store.origin().duplicates_merged.unwrap_or(0);
        let (runtime, store) = match part {
            None => (runtime, store),
            Some(_) => {
                let shared = options.start(path)?;
                let store = shared.take_turn(|| store.moved_to(&shared))?;
                (shared, store)
            }
        };
        Ok(Graph::new(runtime, store.into(), ranks, Some(ImportReport { duplicates_merged })))
    }
}

impl Meaning {
    /// The store's options, for an input that `schema` describes.
    fn options(&self, schema: Schema, reading: Reading) -> ImportOptions {
        let (duplicates, chosen_by) = match self.duplicates {
            Some(rule) => (rule, ChosenBy::User),
            None if schema.keeps_repeats => (Duplicates::Keep, ChosenBy::Format),
            None if schema.sums_repeats => (Duplicates::Sum, ChosenBy::Format),
            None if self.default_duplicates == Duplicates::Sum
                && self.sums_only_weights
                && !schema.weighted =>
            {
                (Duplicates::default(), ChosenBy::Default)
            }
            None => (self.default_duplicates, ChosenBy::Default),
        };
        ImportOptions {
            directed: self.directed.or(schema.directed).unwrap_or(true),
            weighted: schema.weighted,
            text_ids: schema.text_ids,
            duplicates,
            chosen_by,
            reading,
            replace: self.force,
            partitions: self.partitions,
            clustering: self.clustering,
            ..ImportOptions::default()
        }
    }
}

impl std::fmt::Debug for Import<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Import").field("store", &self.meaning.store).finish_non_exhaustive()
    }
}
