//! What the user says about the input.

use super::{Keep, TableLayout};
use kwalk_buffer::{Error, ErrorKind, Result};
use std::{fmt, path::PathBuf, str::FromStr};

/// How to read an input. The default recognises everything from the files.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct ReadOptions {
    /// The format of the edge files.
    pub format: Format,
    /// A file of vertex ids, which adds isolated vertices.
    pub vertices: Option<PathBuf>,
    /// Whether that file may give each vertex a weight too.
    pub weighs_vertices: bool,
    /// A file of vertex ids and their labels.
    pub labels: Option<PathBuf>,
    /// The columns of a table that hold the edges.
    pub columns: Option<EdgeColumns>,
    /// Whether delimited edge files have a header row, if the user said.
    pub header: Option<bool>,
    /// Whether ids are integers or strings.
    pub ids: ReadIds,
    /// The input changes a graph that exists: `ids` is that graph's kind, and `header` holds for a
    /// file of vertices too.
    pub is_update: bool,
    /// In an update, whether the import was told that ids are integers, so that `007` is 7.
    pub converts_ids: bool,
    /// In an update, how the graph's import read its table. `columns` goes before it.
    pub remembered: Option<TableLayout>,
    /// Whether the work that follows uses weights.
    pub weights: WeightUse,
    /// The other columns to keep of the edges.
    pub keep: Keep,
    /// Those to keep of the vertices.
    pub keep_vertex: Keep,
    /// Whether the two ends are separate id spaces, if the user said.
    pub bipartite: Option<bool>,
    /// Whether the graph is directed, if that is settled whatever the files say.
    pub directed: Option<bool>,
    /// In an update, the names of the graph's two sides.
    pub sides: Option<[String; 2]>,
}

/// Whether the work that follows an import uses weights, which decides what a missing one means.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum WeightUse {
    /// Not known. A missing weight is an error in a column that is named as the weight, by the user
    /// or by the header. In any other it is NaN, which weighted work refuses.
    #[default]
    Unknown,
    /// A missing weight is an error.
    Needed,
    /// A missing weight is NaN.
    Unused,
}

/// The format of an edge file.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Recognised from the content and the name.
    #[default]
    Auto,
    /// One edge per line, with any delimiter.
    EdgeList,
    /// An edge list with commas or semicolons.
    Csv,
    /// An edge list with tabs.
    Tsv,
    /// One JSON object per line.
    JsonLines,
    /// Apache Parquet.
    Parquet,
    /// A vertex and its neighbours on each line.
    Adjacency,
    /// Matrix Market's coordinate form.
    MatrixMarket,
    /// DIMACS `sp` or `edge`.
    Dimacs,
    /// METIS.
    Metis,
    /// KONECT.
    Konect,
    /// Graphalytics' `.e`, with the `.v` beside it.
    Graphalytics,
    /// Labelled `t`, `v` and `e` lines.
    Tve,
    /// WebGraph's ASCII form.
    WebGraph,
    /// Pairs of little-endian 32-bit integers.
    Binary32,
    /// Pairs of little-endian 64-bit integers.
    Binary64,
    /// WebGraph's compressed form, with the `.properties` beside it.
    BvGraph,
    /// GraphML.
    GraphMl,
    /// Gephi's GEXF.
    Gexf,
    /// The Graph Modelling Language.
    Gml,
    /// Pajek's `.net`.
    Pajek,
    /// RDF in N-Triples.
    NTriples,
}

impl Format {
    /// Each format with its words on the command line, the usual one first.
    const WORDS: &[(Format, &[&str])] = &[
        (Self::Auto, &["auto"]),
        (Self::EdgeList, &["edgelist", "edges", "text", "txt", "snap", "delimited"]),
        (Self::Csv, &["csv"]),
        (Self::Tsv, &["tsv"]),
        (Self::JsonLines, &["jsonl", "ndjson", "jsonlines"]),
        (Self::Parquet, &["parquet"]),
        (Self::Adjacency, &["adjacency", "adj", "adjlist", "adjacencylist"]),
        (Self::MatrixMarket, &["mtx", "matrixmarket", "mm"]),
        (Self::Dimacs, &["dimacs", "gr"]),
        (Self::Metis, &["metis"]),
        (Self::Konect, &["konect"]),
        (Self::Graphalytics, &["graphalytics"]),
        (Self::Tve, &["tve"]),
        (Self::WebGraph, &["webgraph", "graphtxt", "webgraphascii"]),
        (Self::BvGraph, &["bvgraph"]),
        (Self::GraphMl, &["graphml"]),
        (Self::Gexf, &["gexf"]),
        (Self::Gml, &["gml"]),
        (Self::Pajek, &["pajek", "net"]),
        (Self::NTriples, &["ntriples", "nt"]),
        (Self::Binary32, &["bin32", "binary32"]),
        (Self::Binary64, &["bin64", "binary64"]),
    ];
}

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let found = Self::WORDS.iter().find(|(format, _)| format == self);
        formatter.write_str(found.map_or("auto", |(_, words)| words[0]))
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let word = text.trim().to_lowercase().replace(['-', '_', '/'], "");
        let found = Self::WORDS.iter().find(|(_, words)| words.contains(&word.as_str()));
        found.map(|&(format, _)| format).ok_or_else(|| {
            let known: Vec<_> = Self::WORDS.iter().map(|(_, words)| words[0]).collect();
            invalid(format!("{text:?} is not a format; choose from {}", known.join(", ")))
        })
    }
}

/// How to read the ids in a file.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReadIds {
    /// Settled from the start of each file.
    #[default]
    Auto,
    /// 64-bit integers, so that `007` is 7.
    Integer,
    /// UTF-8 strings.
    String,
}

impl FromStr for ReadIds {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_lowercase().as_str() {
            "auto" => Ok(Self::Auto),
            "integer" | "int" => Ok(Self::Integer),
            "string" | "str" | "text" => Ok(Self::String),
            _ => Err(invalid(format!("{text:?} is not a kind of id; use auto, integer or string"))),
        }
    }
}

/// A column of an input file. Make one from a name or from a number.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColumnRef {
    /// Its position, from 1.
    Number(usize),
    /// Its name in the header, in any case.
    Name(String),
}

impl From<usize> for ColumnRef {
    fn from(number: usize) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for ColumnRef {
    fn from(name: &str) -> Self {
        Self::Name(name.to_owned())
    }
}

impl FromStr for ColumnRef {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match (text.trim(), text.trim().parse()) {
            ("", _) | (_, Ok(0)) => Err(invalid("a column is a name or a number from 1".into())),
            (_, Ok(number)) => Ok(Self::Number(number)),
            (name, Err(_)) => Ok(Self::Name(name.to_owned())),
        }
    }
}

impl fmt::Display for ColumnRef {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(formatter, "{number}"),
            Self::Name(name) => write!(formatter, "{name:?}"),
        }
    }
}

/// The columns of a file that hold the edges. They also parse from `SRC,DST[,WEIGHT]`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct EdgeColumns {
    pub(crate) source: ColumnRef,
    pub(crate) destination: ColumnRef,
    pub(crate) weight: Option<ColumnRef>,
}

impl EdgeColumns {
    /// The columns of the two ids, for a graph without weights.
    pub fn new(source: impl Into<ColumnRef>, destination: impl Into<ColumnRef>) -> Self {
        Self { source: source.into(), destination: destination.into(), weight: None }
    }

    /// Adds the column of the weights.
    pub fn weight(self, weight: impl Into<ColumnRef>) -> Self {
        Self { weight: Some(weight.into()), ..self }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &ColumnRef> {
        [&self.source, &self.destination].into_iter().chain(&self.weight)
    }
}

impl FromStr for EdgeColumns {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parts: Vec<_> = text.split(',').collect();
        if !matches!(parts.len(), 2 | 3) {
            return Err(invalid(format!("{text:?} does not name columns as SRC,DST[,WEIGHT]")));
        }
        let weight = parts.get(2).map(|part| part.parse()).transpose()?;
        Ok(Self { source: parts[0].parse()?, destination: parts[1].parse()?, weight })
    }
}

fn invalid(message: String) -> Error {
    Error::new(ErrorKind::InvalidArgument, message)
}
