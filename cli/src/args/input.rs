//! The options that say how to read edge files.

use super::choice;
use clap::Args;
use kwalk::unstable::stored_path;
use kwalk::{Duplicates, EdgeColumns, Format, Import, Keep, ReadIds};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

const ID_KINDS: &[(&str, ReadIds)] =
    &[("auto", ReadIds::Auto), ("integer", ReadIds::Integer), ("string", ReadIds::String)];
pub(super) const DUPLICATE_RULES: &[(&str, Duplicates)] = &[
    ("min", Duplicates::Min),
    ("max", Duplicates::Max),
    ("sum", Duplicates::Sum),
    ("error", Duplicates::Error),
    ("keep", Duplicates::Keep),
];

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Reading edge files")]
pub struct Input {
    /// Edges go one way [default, unless the file says otherwise]
    #[arg(long, conflicts_with = "undirected")]
    directed: bool,
    /// Edges go both ways
    #[arg(long)]
    undirected: bool,
    /// One of edgelist, csv, tsv, jsonl, parquet, adjacency, mtx, dimacs, metis, konect,
    /// graphalytics, tve, webgraph, bvgraph, graphml, gexf, gml, pajek, ntriples, bin32, bin64
    /// [default: recognised]
    #[arg(long, value_name = "NAME")]
    format: Option<Format>,
    /// A file of vertex ids, which adds isolated vertices
    #[arg(long, value_name = "FILE")]
    vertices: Option<PathBuf>,
    /// A file of vertex ids and their labels
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,
    /// The columns that hold the edges: names, or numbers from 1
    #[arg(long, value_name = "SRC,DST[,WEIGHT]")]
    columns: Option<EdgeColumns>,
    /// Other columns to keep on the edges, each NAME or NAME:TYPE. Parallel edges then stay apart
    #[arg(long, value_name = "NAMES|all")]
    pub keep: Option<Keep>,
    /// The columns to keep of the file of vertices, or the vertices' attributes in GraphML and the like
    #[arg(long, value_name = "NAMES|all")]
    keep_vertex: Option<Keep>,
    /// The two ends are separate id spaces [default if the header names two kinds of thing]
    #[arg(long, conflicts_with = "no_bipartite")]
    bipartite: bool,
    /// The two ends are one id space
    #[arg(long)]
    no_bipartite: bool,
    /// The first row is a header
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row is an edge
    #[arg(long)]
    no_header: bool,
    /// What the ids are [default: auto]
    #[arg(long, value_name = "KIND", value_parser = choice(ID_KINDS))]
    ids: Option<ReadIds>,
    /// The weight that a repeated edge keeps, or keep for parallel edges [default: the format's
    /// rule, else the one that the algorithm needs, else min]
    #[arg(long, value_name = "RULE", value_parser = choice(DUPLICATE_RULES))]
    duplicates: Option<Duplicates>,
    /// Cut the store for this many MPI ranks [default: those that import]
    #[arg(long, value_name = "P")]
    partitions: Option<NonZeroUsize>,
}

/// `Some(true)` for `yes`, `Some(false)` for `no`.
fn either(yes: bool, no: bool) -> Option<bool> {
    (yes || no).then_some(yes)
}

impl Input {
    /// The import of `paths` with these options.
    pub fn import(&self, paths: &[PathBuf]) -> Import<'static> {
        self.import_keeping(paths, &[], &[])
    }

    /// Also keeps any columns of edges, and of vertices, that have these names.
    pub fn import_keeping(
        &self,
        paths: &[PathBuf],
        of_edges: &[&str],
        of_vertices: &[&str],
    ) -> Import<'static> {
        fn with<'a, T>(
            import: Import<'a>,
            value: Option<T>,
            set: impl Fn(Import<'a>, T) -> Import<'a>,
        ) -> Import<'a> {
            value.into_iter().fold(import, set)
        }
        let import = with(Import::files(paths), self.direction(), Import::directed);
        let import = with(import, self.format, Import::format);
        let import = with(import, self.vertices.as_ref(), Import::vertices_file);
        let import = with(import, self.labels.as_ref(), Import::labels_file);
        let import = with(import, self.columns.clone(), Import::columns);
        let import = with(import, either(self.header, self.no_header), Import::header);
        let keep = |given: &Option<Keep>, names: &[&str]| {
            names
                .iter()
                .fold(given.clone().unwrap_or_default(), |keep, name| keep.with(name, None, false))
        };
        let import = import.keep(keep(&self.keep, of_edges));
        let import = import.keep_vertex(keep(&self.keep_vertex, of_vertices));
        let import = with(import, either(self.bipartite, self.no_bipartite), Import::bipartite);
        let import = with(import, self.ids, Import::ids);
        let import = with(import, self.partitions.map(usize::from), Import::partitions);
        with(import, self.duplicates, Import::duplicates)
    }

    /// The files and folders that reading `graph` with these options may open.
    pub fn paths_read(&self, graph: &Path) -> Vec<PathBuf> {
        let partners = match graph.extension().and_then(|found| found.to_str()) {
            Some("v" | "e") => &["v", "e", "properties"][..],
            Some("graph" | "properties") => &["graph", "properties"],
            _ => &[],
        };
        let partners = partners.iter().map(|extension| graph.with_extension(extension));
        let named = [Some(graph.to_owned()), self.vertices.clone(), self.labels.clone()];
        named
            .into_iter()
            .flatten()
            .chain(partners)
            .map(|path| stored_path(&path).to_owned())
            .collect()
    }

    /// Whether the user said that edges have a direction, or that they have none.
    fn direction(&self) -> Option<bool> {
        either(self.directed, self.undirected)
    }

    /// Whether these options ask nothing of a store but what it already is.
    pub fn suit_store(&self, is_directed: bool) -> bool {
        let (directed, undirected) = (self.directed, self.undirected);
        *self == Self { directed, undirected, ..Self::default() }
            && self.direction().is_none_or(|wanted| wanted == is_directed)
    }
}
