//! The command line's grammar, which is also its help.

mod algorithms;
mod input;
mod interval;
mod parse;
mod resources;
pub mod store;
mod view;

pub use algorithms::{Algorithm, Run};
pub use input::Input;
pub use parse::{UsedOptions, parse};
pub use resources::{LEAST_MEMORY_BYTES, Resources};
pub use view::View;

use clap::{Args, Parser, Subcommand, ValueHint};
use kwalk::TableFormat;
use std::path::PathBuf;

/// Graph algorithms on graphs far larger than memory.
#[derive(Parser)]
#[command(name = "kwalk", bin_name = "kwalk", version, max_term_width = 100)]
#[command(after_help = "Examples:
  kwalk pagerank edges.csv
  kwalk wcc edges/ --memory 4G -o components.parquet
  kwalk import edges.txt.gz --undirected -o graph.kwalk
  kwalk triangles graph.kwalk --memory 128MiB

`kwalk COMMAND --help` lists a command's options, with examples.")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Build a store from edge files, so that later runs start at once
    #[command(after_help = "Examples:
  kwalk import edges.txt.gz --undirected -o graph.kwalk
  kwalk import trips/ --columns from,to,fare --duplicates sum -o trips.kwalk
  kwalk import download.tar.bz2 --memory 256MiB -o graph.kwalk")]
    Import(Import),

    /// Show a graph's size and kind
    #[command(after_help = "Examples:
  kwalk info graph.kwalk
  kwalk info edges.csv --report degrees.html")]
    Info(Info),

    /// Write a store's edges to a file that imports back, in the order of their ids
    #[command(after_help = "Examples:
  kwalk export graph.kwalk -o edges.parquet
  kwalk export graph.kwalk --vertices -o vertices.csv
  kwalk export graph.kwalk -o graph.adj.gz
  kwalk export graph.kwalk --format adjacency -o -")]
    Export(Export),

    /// Write a part of a graph as a store or as a file
    #[command(after_help = "The filters come first, then --around, then --largest-component.

Examples:
  kwalk subgraph payments.kwalk --where 'amount > 1000' --largest-component -o large.kwalk
  kwalk subgraph payments.kwalk --around 42 --hops 2 -o near.csv")]
    Subgraph(Box<Subgraph>),

    #[command(flatten)]
    Store(store::StoreCommand),

    /// Write a synthetic graph as an edge file
    #[command(subcommand)]
    Generate(Shape),

    #[command(flatten)]
    Algorithm(Box<Algorithm>),

    /// Print a completion script for a shell
    #[command(after_help = "Examples:
  kwalk completions bash > ~/.local/share/bash-completion/completions/kwalk
  kwalk completions fish > ~/.config/fish/completions/kwalk.fish")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    /// The options that every command has if it does work.
    pub fn resources(&self) -> Option<&Resources> {
        match self {
            Self::Import(import) => Some(&import.resources),
            Self::Info(info) => Some(&info.resources),
            Self::Export(export) => Some(&export.resources),
            Self::Subgraph(subgraph) => Some(&subgraph.resources),
            Self::Store(command) => Some(command.resources()),
            Self::Generate(shape) => Some(&shape.common().resources),
            Self::Algorithm(algorithm) => Some(&algorithm.run.resources),
            Self::Completions { .. } => None,
        }
    }
}

#[derive(Args)]
pub struct Import {
    /// Edge files, folders of them, or - for standard input
    #[arg(required = true, value_name = "INPUT", value_hint = ValueHint::AnyPath)]
    pub inputs: Vec<PathBuf>,
    /// The store to make: a new directory, by habit NAME.kwalk
    #[arg(short, long, value_name = "STORE")]
    pub output: PathBuf,
    /// Replace a store of that name, once the new one is whole
    #[arg(long)]
    pub force: bool,
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub resources: Resources,
}

#[derive(Args)]
pub struct Info {
    /// A store, an edge file, a folder of edge files, or - for standard input
    pub graph: PathBuf,
    /// Also write a page with the degree distribution and a timeline
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    #[command(flatten)]
    pub view: View,
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub resources: Resources,
}

/// How an export is laid out.
#[derive(Clone, Copy)]
pub enum Layout {
    Table(TableFormat),
    Adjacency,
    GraphMl,
}

const LAYOUTS: &[(&str, Layout)] = &[
    ("csv", Layout::Table(TableFormat::Csv)),
    ("tsv", Layout::Table(TableFormat::Tsv)),
    ("jsonl", Layout::Table(TableFormat::JsonLines)),
    ("parquet", Layout::Table(TableFormat::Parquet)),
    ("adjacency", Layout::Adjacency),
    ("graphml", Layout::GraphMl),
];

#[derive(Args)]
pub struct Export {
    /// The store
    #[arg(value_hint = ValueHint::DirPath)]
    pub store: PathBuf,
    /// The file to write (.csv, .tsv, .jsonl, .parquet, .adj or .graphml), or - for standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// The format, whatever the extension. An adjacency list and GraphML also keep isolated vertices
    #[arg(long, value_name = "NAME", value_parser = choice(LAYOUTS))]
    pub format: Option<Layout>,
    /// Write the vertices and their columns, and not the edges
    #[arg(long)]
    pub vertices: bool,
    #[command(flatten)]
    pub resources: Resources,
}

#[derive(Args)]
pub struct Subgraph {
    /// A store, an edge file, a folder of edge files, or - for standard input
    pub graph: PathBuf,
    /// A new store (NAME.kwalk), a file as for export, or - for standard output
    #[arg(short, long, value_name = "STORE|FILE")]
    pub output: PathBuf,
    /// Replace a store of that name, once the new one is whole
    #[arg(long)]
    pub force: bool,
    /// Only the largest weakly connected component
    #[arg(long)]
    pub largest_component: bool,
    /// Only the vertices near this one, either way unless --direction says which
    #[arg(long, value_name = "ID", allow_negative_numbers = true)]
    pub around: Option<String>,
    /// How near
    #[arg(long, value_name = "K", default_value_t = 1, requires = "around")]
    pub hops: u64,
    #[command(flatten)]
    pub view: View,
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub resources: Resources,
}

#[derive(Subcommand)]
pub enum Shape {
    /// Graph500's Kronecker graph: skewed degrees, scrambled ids, duplicates and loops
    #[command(after_help = "Examples:
  kwalk generate kronecker --scale 20 -o k20.txt
  kwalk generate kronecker --scale 26 -o - | kwalk import - --undirected -o k26.kwalk")]
    Kronecker {
        /// Ids are below 2^S
        #[arg(long, value_name = "S")]
        scale: u32,
        /// Edges per id
        #[arg(long, value_name = "N", default_value_t = 16)]
        edge_factor: u64,
        #[command(flatten)]
        common: Generate,
    },
    /// A square grid, which behaves like a road network
    #[command(after_help = "Example:
  kwalk generate grid --side 2000 --weighted -o grid.txt")]
    Grid {
        /// Vertices along each side
        #[arg(long, value_name = "N")]
        side: u64,
        #[command(flatten)]
        common: Generate,
    },
}

impl Shape {
    pub fn common(&self) -> &Generate {
        match self {
            Self::Kronecker { common, .. } | Self::Grid { common, .. } => common,
        }
    }
}

#[derive(Args)]
pub struct Generate {
    /// The same seed gives the same file
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
    /// Add integer weights from 1 to 255
    #[arg(long)]
    pub weighted: bool,
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    #[command(flatten)]
    pub resources: Resources,
}

/// A parser for one of `words`, which help and completions then list.
fn choice<T: Clone + Send + Sync + 'static>(
    words: &'static [(&'static str, T)],
) -> impl clap::builder::TypedValueParser<Value = T> {
    use clap::builder::{PossibleValuesParser, TypedValueParser};
    PossibleValuesParser::new(words.iter().map(|(word, _)| word)).try_map(move |given| {
        let found = words.iter().find(|(word, _)| *word == given);
        found.map(|(_, value)| value.clone()).ok_or("not one of the choices")
    })
}
