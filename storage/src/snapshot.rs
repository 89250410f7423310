//! One version of a store as it is served: its pages, and the delta of the commits since.

use crate::delta::Delta;
use crate::log::{self, LogEnd};
use crate::store::RowIndex;
use crate::{Store, Transaction, manifest};
use kwalk_buffer::{Error, ErrorKind, File, KIB, MIB, Result, Runtime, unique_tag};
use std::path::Path;
use std::sync::{Arc, OnceLock};

/// A log may grow to an eighth of its store within these bounds, which keep it quick to read.
const LOG_BYTES: std::ops::RangeInclusive<u64> = 256 * KIB as u64..=16 * MIB as u64;

/// It never changes, and any thread may read it at any time. Clones are cheap.
#[derive(Clone)]
pub struct Snapshot {
    pub(crate) store: Arc<Store>,
    pub(crate) delta: Delta,
    pub(crate) log: Option<Arc<File>>,
    /// Where the next commit goes.
    pub log_end: LogEnd,
    /// For a store that has a table of edges and no index of it, once a read has needed one.
    pub(crate) derived_index: Arc<OnceLock<RowIndex>>,
}

/// What [`Snapshot::counts`] gives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct GraphCounts {
    pub vertices: u64,
    /// Parallel edges count apart.
    pub edges: u64,
    pub self_loops: u64,
    /// The entries of all out-lists.
    pub arcs: u64,
    pub duplicates_merged: Option<u64>,
    pub size_bytes: u64,
}

impl From<Store> for Snapshot {
    fn from(store: Store) -> Self {
        Self {
            delta: Delta::none(&store),
            store: Arc::new(store),
            log: None,
            log_end: LogEnd::default(),
            derived_index: Arc::default(),
        }
    }
}

impl Snapshot {
    /// The latest version of the store in the directory `path`, for one process.
    pub fn open(runtime: &Runtime, path: &Path) -> Result<Self> {
        Self::load(runtime, path, None)
    }

    fn load(runtime: &Runtime, path: &Path, known: Option<&Store>) -> Result<Self> {
        for _ in 0..manifest::MAX_ATTEMPTS {
            let bytes = known.map_or(0, |known| 2 * known.index_bytes());
            let pages =
                Self::from(runtime.beside_jobs(bytes, || manifest::read(runtime, path, known))?);
            match pages.clone().with_log(runtime) {
                // A fold may have removed the log since the manifest was read.
                Err(error) if error.io_kind() == Some(std::io::ErrorKind::NotFound) => {
                    if pages.is_current(runtime)? {
                        let message = format!("{} is damaged: {error}", path.display());
                        return Err(Error::new(ErrorKind::Corrupt, message));
                    }
                }
                outcome => return outcome,
            }
        }
        Err(manifest::overtaken(path))
    }

    /// The version that was committed last. It shares what it can with this one.
    pub fn latest(&self, runtime: &Runtime) -> Result<Self> {
        match &self.store.directory {
            Some(path) if !self.is_current(runtime)? => {
                Self::load(runtime, path, Some(&self.store))
            }
            _ => self.clone().read_on(runtime),
        }
    }

    /// Whether the store still has these pages and this log.
    pub fn is_current(&self, runtime: &Runtime) -> Result<bool> {
        let Some(path) = &self.store.directory else { return Ok(true) };
        Ok(manifest::is_current(runtime, path, &self.store)? && self.has_log_in(runtime, path)?)
    }

    /// The pages. They have the graph's kind and columns, but may lack its last changes.
    #[inline]
    pub fn store(&self) -> &Store {
        &self.store
    }

    /// How many commits there have been, counting the import.
    pub fn version(&self) -> u64 {
        self.delta.totals.version
    }

    /// Whether both are one version of one store.
    pub fn is_same(&self, other: &Self) -> bool {
        let name = |it: &Self| (it.store.version.identity, it.version(), it.delta.totals.stamp);
        name(self) == name(other)
    }

    /// Whether both have the very same pages, so that what changes one can change the other.
    pub fn has_pages_of(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|it| &it.store);
        Arc::ptr_eq(own, others)
            || own.version == others.version && own.file_tags() == others.file_tags()
    }

    /// Whether the pages have all of it.
    pub fn is_folded(&self) -> bool {
        self.version() == self.store.version.number && self.delta_bytes() == 0
    }

    /// The memory that the changes since the pages take.
    pub fn delta_bytes(&self) -> usize {
        self.delta.memory_bytes()
    }

    /// Whether the log may take `bytes` more. One that a copy shares through a hard link takes none.
    pub fn has_log_room(&self, bytes: usize) -> Result<bool> {
        let limit_bytes = (self.store.size_bytes() / 8).clamp(*LOG_BYTES.start(), *LOG_BYTES.end());
        let inode = self.log.as_ref().map_or(Ok(None), |log| log.inode())?;
        Ok(self.log_end.file_bytes + bytes as u64 <= limit_bytes
            && inode.is_none_or(|it| it.links <= 1))
    }

    /// The graph's size.
    pub fn counts(&self) -> GraphCounts {
        let (store, totals) = (&self.store, &self.delta.totals);
        let has_rows = store.edge_rows.is_some();
        GraphCounts {
            vertices: totals.numbered - totals.removed,
            edges: if has_rows { totals.row_edges } else { totals.edges },
            self_loops: if has_rows { totals.row_loops } else { totals.self_loops },
            arcs: if store.facts.directed {
                totals.edges
            } else {
                totals.edges.saturating_mul(2).saturating_sub(totals.self_loops)
            },
            duplicates_merged: store
                .origin
                .duplicates_merged
                .map(|sum| sum.saturating_add(totals.merged_listings)),
            size_bytes: store.size_bytes() + self.log_end.file_bytes,
        }
    }

    /// The next version, which is `draft`. Its `effects` are added to `commits` for the log.
    ///
    /// The draft must have been made on this version and these pages.
    pub fn followed_by(&self, draft: &Self, effects: &[u8], commits: &mut Vec<u8>) -> Self {
        let mut delta = draft.delta.clone();
        (delta.totals.version, delta.totals.stamp) =
            (self.version().saturating_add(1), unique_tag());
        log::put_commit(commits, delta.totals, effects);
        Self { delta, ..self.clone() }
    }

    /// The same version all in pages, of which those that differ from the store's are in scratch space.
    pub fn folded(&self, runtime: &Runtime) -> Result<Store> {
        if self.is_folded() {
            return Ok(Store::clone(&self.store));
        }
        Transaction::begin_private(runtime, self)?.settle()
    }

    /// The error for a delta that does not fit the pages.
    #[cold]
    pub(crate) fn damaged(&self) -> Error {
        let name = self.log.as_ref().map_or("the store", |file| file.name());
        let message = format!("{name} is damaged: it names a vertex or an edge that is not there");
        Error::new(ErrorKind::Corrupt, message)
    }
}
