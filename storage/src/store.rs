//! A graph's tables and the facts about it.

use crate::manifest;
use crate::partition::{self, Sharing, Stripes};
use crate::{Column, Dictionary, NamedColumn, Origin, Snapshot, Table, Way, key_integer};
use kwalk_buffer::{
    DirectoryLock, Error, ErrorKind, File, PageReader, Result, Runtime, unique_tag,
};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The most vertices in a store. The format has room for more; windows number them in 32 bits.
pub const MAX_VERTICES: u64 = u32::MAX as u64 - (1 << 20);

/// What kind of ids the user gave.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum IdKind {
    /// Integers, none negative.
    #[default]
    Unsigned,
    /// Integers, some negative.
    Signed,
    /// UTF-8 strings.
    String,
}

/// What is known about a graph without reading a page.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Facts {
    /// Whether edges have a direction.
    pub directed: bool,
    /// Whether edges have weights.
    pub weighted: bool,
    /// What the weights are like.
    pub weights: crate::WeightSummary,
    /// The kind of ids.
    pub id_kind: IdKind,
    /// How many vertices there are. They are numbered from zero.
    pub vertices: u64,
    /// How they are ordered.
    pub locality: crate::Locality,
    /// How many edges the lists have, counting an undirected one once.
    pub edges: u64,
    /// How many of the edges are loops.
    pub self_loops: u64,
    /// How many ranks the store was cut for.
    pub partitions: u64,
}

/// The lists of every vertex in one direction.
#[derive(Clone)]
pub struct Adjacency {
    /// The edge pages.
    pub lists: Table,
    /// Twice the length of each list, plus one if it holds the vertex itself.
    pub degrees: Column,
}

/// Tells one state of one store from all others. Equal versions have the same graph and numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Version {
    /// Random, and the same from the store's import on.
    pub identity: u64,
    /// How many commits there have been, counting the import.
    pub number: u64,
    /// Random for each commit, since copies of a store may part ways.
    pub stamp: u64,
    /// The same for as long as vertices keep their numbers. It is a digest of those, so that a job
    /// which imports its input again to resume from a checkpoint gets the same one.
    pub numbering: u64,
}

impl Version {
    /// Collective. Rank 0 knows the `numbering`.
    pub(crate) fn first(runtime: &Runtime, numbering: u64) -> Result<Self> {
        let own = [unique_tag(), unique_tag(), numbering];
        let [identity, stamp, numbering] = runtime.gather(own)?[0];
        Ok(Self { identity, number: 1, stamp, numbering })
    }
}

/// For each vertex, the rows of its edges in the table of edges. They are kept as lists are.
#[derive(Clone)]
pub(crate) struct RowIndex {
    pub outgoing: Table,
    /// Only in a directed graph.
    pub incoming: Option<Table>,
}

/// A file of pages.
#[derive(Clone)]
pub(crate) struct DataFile {
    pub file: Arc<File>,
    pub size_bytes: u64,
    /// Files of the vertex tables and of updates belong to partition 0.
    pub partition: u32,
}

/// One version of a store. It stays readable, whatever is committed later, since its files are open.
#[derive(Clone)]
pub struct Store {
    /// None for a store in scratch space.
    pub(crate) directory: Option<PathBuf>,
    pub(crate) format_version: u32,
    pub(crate) version: Version,
    pub(crate) origin: Arc<Origin>,
    pub(crate) columns: BTreeMap<String, NamedColumn>,
    pub(crate) facts: Facts,
    /// The partition of each vertex.
    pub(crate) stripes: Arc<Stripes>,
    pub(crate) sharing: Option<Arc<Sharing>>,
    pub(crate) files: Vec<DataFile>,
    pub(crate) vertices: VertexTables,
    pub(crate) outgoing: Adjacency,
    /// Only in a directed graph.
    pub(crate) incoming: Option<Adjacency>,
    pub(crate) labels: Option<Labels>,
    pub(crate) edge_rows: Option<crate::EdgeRows>,
    /// A store with a directory gets one whenever one process writes its pages.
    pub(crate) row_index: Option<RowIndex>,
    /// Otherwise the lists are empty, and the counts of edges are those of the rows.
    pub(crate) is_listed: bool,
    pub(crate) whole: Option<crate::view::Whole>,
    pub(crate) manifest_bytes: u64,
    pub(crate) manifest_head: manifest::Head,
    /// That of the log with the commits since these pages, if there is one.
    pub(crate) log_tag: Option<u64>,
    /// How long that log was when a writer last closed it.
    pub(crate) closed_log_bytes: u64,
}

/// The way between ids and vertex numbers. A vertex's *position* is its id's row in `ids`.
#[derive(Clone)]
pub struct VertexTables {
    /// The ids as keys, ascending.
    pub ids: Dictionary,
    /// The vertex number at each position.
    pub numbers: Column,
    /// The position of each vertex number.
    pub positions: Column,
}

/// Vertex labels.
#[derive(Clone)]
pub struct Labels {
    /// The distinct labels, ascending.
    pub names: Dictionary,
    /// For each vertex number, one more than its label's row, or zero for no label.
    pub of_vertex: Column,
}

impl VertexTables {
    /// The number of the vertex with this key.
    pub fn find(&self, reader: &mut PageReader, key: &[u8]) -> Result<Option<u64>> {
        self.ids.find(reader, key)?.map(|position| self.numbers.get(reader, position)).transpose()
    }

    /// The key of the vertex with this number.
    pub fn key(&self, reader: &mut PageReader, number: u32) -> Result<Vec<u8>> {
        let position = self.positions.get(reader, number)?;
        self.ids.key(reader, position as u32)
    }

    /// The vertex's id as a message quotes it.
    pub(crate) fn describe(&self, runtime: &Runtime, kind: IdKind, number: u32) -> Result<String> {
        Ok(describe_key(kind, &self.key(&mut PageReader::new(runtime, 0)?, number)?))
    }
}

impl Store {
    /// Opens the store in the directory `path`, with what its log has folded into scratch space.
    ///
    /// Among ranks it is collective.
    pub fn open(runtime: &Runtime, path: &Path) -> Result<Self> {
        match runtime.peers() {
            Some(peers) => partition::open_together(runtime, peers, path),
            None => Snapshot::open(runtime, path)?.folded(runtime),
        }
    }

    /// The same store, in the budget and the pool of `runtime`.
    pub fn moved_to(mut self, runtime: &Runtime) -> Result<Self> {
        for table in self.tables_mut() {
            *table = table.shifted(runtime, 0)?;
        }
        Ok(self)
    }

    /// Which state of which store this is.
    pub fn version(&self) -> Version {
        self.version
    }

    /// The format of its manifest. A commit writes the newest.
    pub fn format_version(&self) -> u32 {
        self.format_version
    }

    /// What it remembers of its import.
    pub fn origin(&self) -> &Origin {
        &self.origin
    }

    /// Keeps out every other writer, or fails if there is one.
    pub fn lock(&self, runtime: &Runtime) -> Result<DirectoryLock> {
        match &self.directory {
            Some(path) => crate::directory::lock(runtime, path),
            None => Ok(Box::new(())),
        }
    }

    /// The named vertex columns.
    pub fn columns(&self) -> &BTreeMap<String, NamedColumn> {
        &self.columns
    }

    /// Whether `path` is a directory with a manifest.
    pub fn exists(disk: &dyn kwalk_buffer::Disk, path: &Path) -> bool {
        disk.list(path).is_ok_and(|entries| entries.contains(&path.join(manifest::NAME)))
    }

    /// The facts.
    pub fn facts(&self) -> &Facts {
        &self.facts
    }

    /// The size of all of the store's files.
    pub fn size_bytes(&self) -> u64 {
        self.manifest_bytes + self.files.iter().map(|file| file.size_bytes).sum::<u64>()
    }

    /// Whether the store has a directory, rather than living in scratch space.
    pub fn is_durable(&self) -> bool {
        self.directory.is_some()
    }

    /// The ids and their numbers.
    pub fn vertices(&self) -> &VertexTables {
        &self.vertices
    }

    /// The lists of out-neighbours; of all neighbours in an undirected graph.
    pub fn outgoing(&self) -> &Adjacency {
        &self.outgoing
    }

    /// The lists of in-neighbours; of all neighbours in an undirected graph.
    pub fn incoming(&self) -> &Adjacency {
        self.incoming.as_ref().unwrap_or(&self.outgoing)
    }

    /// The labels, if any vertex has one.
    pub fn labels(&self) -> Option<&Labels> {
        self.labels.as_ref()
    }

    /// The error for a row that names a vertex which the store does not have.
    pub fn damaged_rows(&self) -> Error {
        Error::new(
            ErrorKind::Corrupt,
            "the store is damaged: its table of edges names a vertex that it lacks",
        )
    }

    /// What the index of its pages takes in memory, and about the most that its manifest does.
    pub(crate) fn index_bytes(&self) -> usize {
        self.tables().iter().map(|(_, table)| 64 * table.index().len() + 512).sum()
    }

    /// The ways that have lists of their own.
    pub(crate) fn ways(&self) -> &'static [Way] {
        if self.facts.directed { &[Way::Out, Way::In] } else { &[Way::Out] }
    }

    pub(crate) fn file_tags(&self) -> Vec<u64> {
        self.files.iter().map(|data| data.file.tag()).collect()
    }

    pub(crate) fn vertex_count(&self) -> u32 {
        self.facts.vertices as u32
    }
}

/// An id as a message quotes it.
pub(crate) fn describe_key(kind: IdKind, key: &[u8]) -> String {
    match (key_integer(key).filter(|_| kind != IdKind::String), crate::Sides::parts(key)) {
        (Some(id), _) => id.to_string(),
        (_, Some((side, id))) => format!("{:?}", format!("{side}:{id}")),
        _ => format!("{:?}", String::from_utf8_lossy(key)),
    }
}

pub(crate) fn too_many_vertices() -> Error {
    Error::new(
        ErrorKind::Unsupported,
        format!("this version of kwalk handles at most {MAX_VERTICES} vertices"),
    )
}
