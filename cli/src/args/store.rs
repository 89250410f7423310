//! The arguments of the commands that change or check a store.

use super::input::DUPLICATE_RULES;
use super::{Resources, choice};
use clap::{ArgGroup, Args, Subcommand, ValueHint};
use kwalk::{Duplicates, EdgeColumns, Format};
use std::path::PathBuf;

#[derive(Subcommand)]
pub enum StoreCommand {
    /// Add and remove edges and vertices, as one atomic batch
    #[command(after_help = "Removals take effect first, then additions, then weights.

Examples:
  kwalk update graph.kwalk --add today.csv
  kwalk update graph.kwalk --remove closed.csv --remove-vertices gone.txt")]
    Update(Box<Update>),

    /// Restore a store's best layout, and free the space that updates left
    #[command(after_help = "Example:\n  kwalk compact graph.kwalk")]
    Compact(Compact),

    /// Check every byte of a store, and its structure
    #[command(after_help = "Example:\n  kwalk verify graph.kwalk")]
    Verify(Store),

    /// Run look-ups, jobs, commits and kills together on a temporary store, and check every answer
    #[command(after_help = "All of them share the budget, which is 32MiB by default.

Example:
  kwalk stress --seconds 3600 --temp-dir /data")]
    Stress(Stress),
}

impl StoreCommand {
    pub fn resources(&self) -> &Resources {
        match self {
            Self::Update(update) => &update.store.resources,
            Self::Compact(Compact { store, .. }) | Self::Verify(store) => &store.resources,
            Self::Stress(stress) => &stress.resources,
        }
    }
}

#[derive(Args)]
pub struct Store {
    /// The store
    #[arg(value_name = "STORE", value_hint = ValueHint::DirPath)]
    pub path: PathBuf,
    #[command(flatten)]
    pub resources: Resources,
}

#[derive(Args)]
pub struct Compact {
    /// Cut the store for this many MPI ranks [default: as it is]
    #[arg(long, value_name = "P")]
    pub partitions: Option<std::num::NonZeroUsize>,
    #[command(flatten)]
    pub store: Store,
}

#[derive(Args)]
#[command(group = ArgGroup::new("changes").required(true).multiple(true))]
pub struct Update {
    /// Edges to add, with any of their ends that are new
    #[arg(long, value_name = "FILE", group = "changes")]
    pub add: Vec<PathBuf>,
    /// Edges to remove; their ends stay
    #[arg(long, value_name = "FILE", group = "changes")]
    pub remove: Vec<PathBuf>,
    /// Ids of vertices to add
    #[arg(long, value_name = "FILE", group = "changes")]
    pub add_vertices: Vec<PathBuf>,
    /// Ids of vertices to remove with their edges
    #[arg(long, value_name = "FILE", group = "changes")]
    pub remove_vertices: Vec<PathBuf>,
    /// Existing edges with their new weights
    #[arg(long, value_name = "FILE", group = "changes")]
    pub set_weights: Vec<PathBuf>,
    /// The weight that an added edge keeps if it exists already [default: the import's rule]
    #[arg(long, value_name = "RULE", value_parser = choice(DUPLICATE_RULES))]
    pub duplicates: Option<Duplicates>,
    /// Commit only if the store is still at this version, which `kwalk info` shows
    #[arg(long, value_name = "N")]
    pub if_version: Option<u64>,
    /// The edge files' format, as for import [default: recognised]
    #[arg(long, value_name = "NAME")]
    pub format: Option<Format>,
    /// The columns that hold the edges: names, or numbers from 1 [default: the import's]
    #[arg(long, value_name = "SRC,DST[,WEIGHT]")]
    pub columns: Option<EdgeColumns>,
    /// The first row of each file is a header
    #[arg(long, conflicts_with = "no_header")]
    pub header: bool,
    /// The first row of each file is data
    #[arg(long)]
    pub no_header: bool,
    #[command(flatten)]
    pub store: Store,
}

#[derive(Args)]
pub struct Stress {
    /// How long to run
    #[arg(long, value_name = "N", default_value_t = 60)]
    pub seconds: u32,
    /// How many readers there are
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..))]
    pub readers: u8,
    /// Be the process that writes to this store, and that gets killed
    #[arg(long, hide = true)]
    pub writer_of: Option<PathBuf>,
    #[command(flatten)]
    pub resources: Resources,
}
