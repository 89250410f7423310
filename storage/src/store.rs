//! A graph's tables and the facts about it.

use crate::manifest::{self, DataFile};
use crate::{Column, Dictionary, Table, key_integer};
use kwalk_buffer::{Error, ErrorKind, PageReader, Result, Runtime};
use std::collections::BTreeMap;
use std::path::Path;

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
    Text,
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
    /// How many vertices there are. They are numbered from zero, by falling degree class.
    pub vertices: u64,
    /// How many edges there are, counting an undirected one once.
    pub edges: u64,
    /// How many of the edges are loops.
    pub self_loops: u64,
    /// How many ranks the store was cut for.
    pub partitions: u64,
}

/// The lists of every vertex in one direction.
pub struct Adjacency {
    /// The edge pages.
    pub lists: Table,
    /// Twice the length of each list, plus one if it holds the vertex itself.
    pub degrees: Column,
}

/// An open store.
pub struct Store {
    pub(crate) facts: Facts,
    pub(crate) files: Vec<DataFile>,
    pub(crate) vertices: VertexTables,
    pub(crate) outgoing: Adjacency,
    /// Only in a directed graph.
    pub(crate) incoming: Option<Adjacency>,
    pub(crate) labels: Option<Labels>,
    pub(crate) manifest_bytes: u64,
}

/// The way between ids and vertex numbers. A vertex's *position* is its id's row in `ids`.
pub struct VertexTables {
    /// The ids as keys, ascending.
    pub ids: Dictionary,
    /// The vertex number at each position.
    pub numbers: Column,
    /// The position of each vertex number.
    pub positions: Column,
}

/// Vertex labels.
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
        let key = self.key(&mut PageReader::new(runtime, 0)?, number)?;
        Ok(match key_integer(&key).filter(|_| kind != IdKind::Text) {
            Some(id) => id.to_string(),
            None => format!("{:?}", String::from_utf8_lossy(&key)),
        })
    }
}

impl Store {
    /// Opens the store in the directory `path`.
    pub fn open(runtime: &Runtime, path: &Path) -> Result<Self> {
        manifest::read(runtime, path)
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

    /// The tags of the store's files, unless they are in scratch space and will not outlive it.
    pub fn durable_file_tags(&self) -> Option<impl Iterator<Item = u64>> {
        (self.manifest_bytes > 0).then(|| self.files.iter().map(|file| file.tag))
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

    /// Every table, under the name that the manifest gives it.
    pub(crate) fn tables(&self) -> Vec<(&'static str, &Table)> {
        let mut tables = vec![
            ("ids", &self.vertices.ids.0),
            ("numbers", &self.vertices.numbers.0),
            ("positions", &self.vertices.positions.0),
            ("out", &self.outgoing.lists),
            ("out_degrees", &self.outgoing.degrees.0),
        ];
        if let Some(incoming) = &self.incoming {
            tables.extend([("in", &incoming.lists), ("in_degrees", &incoming.degrees.0)]);
        }
        if let Some(labels) = &self.labels {
            tables.extend([("label_names", &labels.names.0), ("labels", &labels.of_vertex.0)]);
        }
        tables
    }

    /// The reverse of [`Self::tables`]. Returns `None` if a table is missing or has the wrong rows.
    pub(crate) fn from_tables(
        facts: Facts,
        files: Vec<DataFile>,
        mut tables: BTreeMap<String, Table>,
    ) -> Option<Self> {
        let label_names = tables.remove("label_names").map(Dictionary);
        let mut table = |name: &str, dense: bool| {
            tables.remove(name).filter(|table| {
                let end = table.index().last().map_or(0, |page| u64::from(page.last_row) + 1);
                let gapless =
                    table.index().iter().map(|page| page.rows().len() as u64).sum::<u64>() == end
                        && table
                            .index()
                            .windows(2)
                            .all(|pair| pair[0].last_row < pair[1].first_row);
                if dense { gapless && end == facts.vertices } else { end <= facts.vertices }
            })
        };
        let mut adjacency = |lists, degrees| {
            Some(Adjacency { lists: table(lists, false)?, degrees: Column(table(degrees, true)?) })
        };
        let outgoing = adjacency("out", "out_degrees")?;
        let incoming = if facts.directed { Some(adjacency("in", "in_degrees")?) } else { None };
        let vertices = VertexTables {
            ids: Dictionary(table("ids", true)?),
            numbers: Column(table("numbers", true)?),
            positions: Column(table("positions", true)?),
        };
        let labels = match label_names {
            Some(names) => Some(Labels { names, of_vertex: Column(table("labels", true)?) }),
            None => None,
        };
        Some(Self { facts, files, vertices, outgoing, incoming, labels, manifest_bytes: 0 })
    }
}

pub(crate) fn too_many_vertices() -> Error {
    Error::new(
        ErrorKind::Unsupported,
        format!("this version of kwalk handles at most {MAX_VERTICES} vertices"),
    )
}
