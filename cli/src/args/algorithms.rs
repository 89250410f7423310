//! The algorithms' commands.

use super::{Input, Resources};
use clap::{Args, Subcommand};
use std::path::PathBuf;

#[derive(Subcommand)]
pub enum Algorithm {
    /// Rank the vertices by PageRank
    #[command(after_help = "Examples:
  kwalk pagerank edges.csv --top 20
  kwalk pagerank graph.kwalk --iterations 10 --memory 128MiB -o ranks.parquet
  kwalk pagerank follows.csv --personalize alice --personalize bob")]
    Pagerank {
        #[command(flatten)]
        options: PageRank,
        #[command(flatten)]
        run: Run,
    },

    /// Find each vertex's depth: its hops from a source, along out-edges
    #[command(after_help = "Examples:
  kwalk bfs edges.txt --undirected --source 1
  kwalk bfs graph.kwalk --source alice -o depths.csv")]
    Bfs(Search),

    /// Find each vertex's shortest distance from a source
    #[command(after_help = "Examples:
  kwalk sssp roads.gr --source 1 -o distances.csv
  kwalk sssp flights.csv --columns origin,destination,miles --source SFO")]
    Sssp(Search),

    /// Find the weakly connected components, each labelled by its smallest id
    #[command(after_help = "Examples:
  kwalk wcc edges/ --memory 4G -o components.parquet
  kwalk wcc matches.csv --min-weight 0.9")]
    Wcc {
        /// Follow only the edges of at least this weight
        #[arg(long, value_name = "W", allow_negative_numbers = true, value_parser = number)]
        min_weight: Option<f64>,
        #[command(flatten)]
        run: Run,
    },

    /// Count triangles: in all, or at each vertex with -o or --top
    #[command(after_help = "Examples:
  kwalk triangles graph.kwalk
  kwalk triangles edges.txt -o triangles.csv")]
    Triangles(Run),

    /// Find each vertex's core number
    #[command(after_help = "Example:
  kwalk kcore graph.kwalk -o cores.csv")]
    Kcore(Run),
}

impl Algorithm {
    pub fn run(&self) -> &Run {
        match self {
            Self::Bfs(search) | Self::Sssp(search) => &search.run,
            Self::Pagerank { run, .. }
            | Self::Wcc { run, .. }
            | Self::Triangles(run)
            | Self::Kcore(run) => run,
        }
    }
}

/// What every algorithm takes.
#[derive(Args)]
pub struct Run {
    /// A store, an edge file, a folder of edge files, or - for standard input
    #[arg(index = 1)]
    pub graph: PathBuf,
    /// Write every row to FILE (.csv, .tsv, .jsonl or .parquet), or as CSV to -
    #[arg(short, long, value_name = "FILE", help_heading = "Results")]
    pub output: Option<PathBuf>,
    /// Show the top N rows [default: 10, or none with -o or --json]
    #[arg(long, value_name = "N", help_heading = "Results")]
    pub top: Option<usize>,
    /// Leave ids that a spreadsheet would run as formulas as they are in CSV and TSV
    #[arg(long, help_heading = "Results")]
    pub raw_ids: bool,
    /// Also write a page with distributions, the top rows and a timeline
    #[arg(long, value_name = "FILE.html", help_heading = "Results", conflicts_with = "explain")]
    pub report: Option<PathBuf>,
    /// Show the plan, with its memory and disk traffic, instead of running
    #[arg(long, help_heading = "Results")]
    pub explain: bool,
    /// Save progress in this directory, and resume from there when run again
    #[arg(long, value_name = "DIR", help_heading = "Checkpoints")]
    pub checkpoint: Option<PathBuf>,
    /// How often to save: a number of rounds, or a time such as 30s, 10m or 2h [default: 60s]
    #[arg(long, value_name = "INTERVAL", help_heading = "Checkpoints", requires = "checkpoint")]
    pub checkpoint_every: Option<super::interval::Interval>,
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub resources: Resources,
}

#[derive(Args)]
pub struct PageRank {
    /// The chance of following an edge rather than restarting [default: 0.85]
    #[arg(long, value_name = "D", allow_negative_numbers = true, value_parser = fraction)]
    pub damping: Option<f64>,
    /// Run exactly N rounds
    #[arg(long, value_name = "N")]
    pub iterations: Option<u64>,
    /// Stop once a round's absolute changes sum to less [default: 1e-9]
    #[arg(long, value_name = "T", allow_negative_numbers = true, value_parser = not_negative)]
    pub tolerance: Option<f64>,
    /// Restart at this vertex; repeat the option for several
    #[arg(long, value_name = "ID", allow_negative_numbers = true)]
    pub personalize: Vec<String>,
    /// Follow edges in proportion to their weights
    #[arg(long)]
    pub weighted: bool,
}

#[derive(Args)]
pub struct Search {
    /// The vertex to start from
    #[arg(long, value_name = "ID", allow_negative_numbers = true)]
    pub source: String,
    #[command(flatten)]
    pub run: Run,
}

fn number(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value: &f64| !value.is_nan()).ok_or("give a number")
}

fn fraction(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value| (0.0..=1.0).contains(value)).ok_or("give a number from 0 to 1")
}

fn not_negative(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&value| value >= 0.0).ok_or("give a number that is not negative")
}
