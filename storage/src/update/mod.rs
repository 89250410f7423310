//! Changes a store.
//!
//! A small batch becomes a [`draft`] of entries for the log. Any other copies the pages that change:
//!
//! 1. [`fold`]: what the log has goes into the pages first.
//! 2. [`batch`]: changes by id go through the import's id stage, and are joined with the dictionary.
//! 3. [`vertices`]: ids that are new get the next numbers.
//! 4. [`lists`] and [`columns`]: the numbered [`change`]s are sorted and merged into their pages.
//!    [`rows`] keeps a table of edges in step, and [`row_index`] its index.
//! 5. [`removal`] removes vertices. For many, or to compact, [`rebuild`] numbers and writes all anew.
//! 6. [`files`]: small and partly dead files are copied into the new one, which is then committed.

mod batch;
mod change;
mod clusters;
mod columns;
mod draft;
mod files;
mod fold;
mod join;
mod lists;
mod merge;
mod rebuild;
mod removal;
mod renumber;
mod row_index;
mod rows;
mod settle;
mod vertex_rows;
mod vertices;
mod views;

pub use batch::{Batch, ChangeFeed};
pub use change::{Action, ChangeLog, ChangeWriter, NO_WEIGHT};
pub use draft::{Draft, Edit, Edits};

use crate::import::{Context, MAX_WORKER_BYTES};
use crate::staging::Staging;
use crate::{
    Column, ColumnKind, Duplicates, FORMAT_VERSION, ImportOptions, NamedColumn, PageSink, Snapshot,
    Store, Table, TableId, Version, directory, named,
};
use kwalk_buffer::{Error, ErrorKind, Notice, PAGE_BYTES, PageFile, Result, Runtime, unique_tag};
use std::sync::Arc;

/// The id of a table that has its sinks to itself.
const TABLE: TableId = TableId(0);

/// How to understand changes.
#[derive(Clone, Default)]
pub struct Rules {
    /// What becomes of an added edge that is there already, if not what the store remembers.
    pub duplicates: Option<Duplicates>,
    /// The bits of the narrowest float type that the weights came in, if that is 16 or 32.
    pub narrow_weight_bits: Option<u8>,
    /// The columns that [`Action::SetValue`] numbers. Those that do not exist are made.
    pub columns: Vec<(String, ColumnKind)>,
    /// The added edges' values for each of the store's edge columns. Without any, those are null.
    pub cells: Vec<crate::Property>,
    /// Values for some of the store's vertex columns. A null changes nothing.
    pub vertex_cells: Vec<(String, crate::Property)>,
}

/// What a transaction has done. An undirected edge counts once.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct UpdateReport {
    /// Vertices that are new.
    pub vertices_added: u64,
    /// Vertices that were removed.
    pub vertices_removed: u64,
    /// Edges that are new.
    pub edges_added: u64,
    /// Edges that were removed, also with their vertices.
    pub edges_removed: u64,
    /// Added edges that were merged into an equal one.
    pub duplicates_merged: u64,
    /// Edges whose weight was set.
    pub weights_set: u64,
    /// Values that were set one by one.
    pub values_set: u64,
    /// Removals of edges or vertices that were not there.
    pub absent: u64,
}

/// Steps that lead from a store's latest version to its next. Dropping it undoes them.
///
/// A step that fails leaves it fit only to be dropped.
pub struct Transaction<'a> {
    runtime: &'a Runtime,
    staging: Staging,
    store: Store,
    tally: UpdateReport,
    /// They are true only once the steps are committed.
    warnings: Vec<Notice>,
    rebuilt: bool,
    /// The tags of files that the store reads, but that are not in its directory.
    foreign_files: Vec<u64>,
    /// Its pages go to scratch space, and the store that it began from stays as it is.
    is_private: bool,
}

impl<'a> Transaction<'a> {
    /// Starts from the `latest` version of a store.
    ///
    /// The caller holds the [store's lock](Store::lock) until the transaction has ended.
    pub fn begin(runtime: &'a Runtime, latest: &Snapshot) -> Result<Self> {
        Self::adopt(runtime, latest, latest)
    }

    /// Like [`Self::begin`], with the steps that have led from that version to a `private` one.
    pub fn adopt(runtime: &'a Runtime, latest: &Snapshot, private: &Snapshot) -> Result<Self> {
        let Some(path) = &latest.store.directory else {
            return Self::folding(runtime, Staging::new(runtime, None, false)?, private);
        };
        directory::remove_unused(runtime, path, &latest.store, false);
        directory::remove_dead_imports(runtime, path);
        let (own, mut foreign_files) = (latest.store.file_tags(), private.store.file_tags());
        foreign_files.retain(|tag| !own.contains(tag));
        let staging = Staging::within(runtime, path, Box::new(()))?;
        Ok(Self { foreign_files, ..Self::folding(runtime, staging, private)? })
    }

    /// Starts from any version, and leads to one that nobody else sees.
    pub fn begin_private(runtime: &'a Runtime, snapshot: &Snapshot) -> Result<Self> {
        let staging = Staging::new(runtime, None, false)?;
        Ok(Self { is_private: true, ..Self::folding(runtime, staging, snapshot)? })
    }

    fn folding(runtime: &'a Runtime, staging: Staging, snapshot: &Snapshot) -> Result<Self> {
        let store = Store {
            log_tag: None,
            manifest_head: Default::default(),
            ..Store::clone(&snapshot.store)
        };
        let mut transaction = Self::new(runtime, staging, store);
        fold::fold(&mut transaction, snapshot).map(|()| transaction)
    }

    fn new(runtime: &'a Runtime, staging: Staging, store: Store) -> Self {
        let (tally, warnings, foreign_files) = Default::default();
        Self {
            runtime,
            staging,
            store,
            tally,
            warnings,
            rebuilt: false,
            foreign_files,
            is_private: false,
        }
    }

    /// The store as the steps so far have left it.
    pub fn store(&self) -> &Store {
        &self.store
    }

    /// Fails unless vertex numbers mean here what they mean in `snapshot`.
    pub fn require_numbers_of(&self, snapshot: &Store) -> Result<()> {
        self.require_numbers(snapshot.version, snapshot.facts.vertices)
    }

    fn require_numbers(&self, there: Version, vertices: u64) -> Result<()> {
        let here = self.store.version;
        if (here.identity, here.numbering) == (there.identity, there.numbering)
            && self.store.facts.vertices >= vertices
        {
            return Ok(());
        }
        let message = "the store was compacted or replaced, or lost vertices, after this job \
                       began; run the job again on the latest version";
        Err(Error::new(ErrorKind::Conflict, message))
    }

    /// Applies changes by id, in the order of [`Self::apply`].
    pub fn apply_batch(&mut self, batch: Batch<'_>, rules: &Rules) -> Result<()> {
        let logs = batch.resolve(self)?;
        self.apply(&logs, rules)
    }

    /// Applies changes by number: removes edges, adds edges, sets weights, sets values, and last
    /// removes vertices.
    pub fn apply(&mut self, logs: &[ChangeLog], rules: &Rules) -> Result<()> {
        lists::change_edges(self, logs, rules.duplicates)?;
        rows::change_rows(self, logs, &rules.cells)?;
        let bits = &mut Arc::make_mut(&mut self.store.origin).reading.narrow_weight_bits;
        *bits = rules.narrow_weight_bits.into_iter().chain(*bits).min();
        vertex_rows::set_rows(self, logs, &rules.vertex_cells)?;
        columns::set_values(self, logs, &rules.columns)?;
        removal::remove_vertices(self, logs)
    }

    /// Makes or replaces a column. `fill` gives the stored numbers of the first vertices, in order.
    pub fn write_column(
        &mut self,
        name: &str,
        kind: ColumnKind,
        fill: impl FnOnce(&mut dyn FnMut(u64) -> Result<()>) -> Result<()>,
    ) -> Result<()> {
        named::check_name(name)?;
        let mut writer = columns::ColumnWriter::new(self.output())?;
        fill(&mut |value| writer.push(value))?;
        let values = writer.finish(self.store.vertex_count())?;
        self.store.columns.insert(name.to_owned(), NamedColumn { kind, values });
        Ok(())
    }

    /// Removes a column.
    pub fn remove_column(&mut self, name: &str) -> Result<()> {
        let missing = || Error::new(ErrorKind::NotFound, format!("there is no column {name:?}"));
        Arc::make_mut(&mut self.store.origin).imported_columns.retain(|own| own != name);
        self.store.columns.remove(name).map(drop).ok_or_else(missing)
    }

    /// Gives the store the layout that an import would, in one file for each partition.
    pub fn compact(&mut self) -> Result<()> {
        rebuild::rebuild(self, &[])
    }

    /// Compacts the store into this many partitions.
    pub fn repartition(&mut self, partitions: usize) -> Result<()> {
        self.store.facts.partitions = crate::partition::check_count(partitions)? as u64;
        self.compact()
    }

    /// What the steps so far have done.
    pub fn report(&self) -> UpdateReport {
        self.tally
    }

    /// Makes the steps durable, as the next version.
    pub fn commit(mut self) -> Result<Store> {
        let version = self.store.version;
        let number = version.number.saturating_add(1);
        self.store.version = Version { number, stamp: unique_tag(), ..version };
        self.settle()
    }

    /// Like [`Self::commit`], but the version keeps its number: it is private, or was only folded.
    pub fn settle(mut self) -> Result<Store> {
        self.finish_pages()?;
        self.store.format_version = FORMAT_VERSION;
        let store = self.staging.publish(self.store)?;
        self.warnings.iter().for_each(|warning| self.runtime.tell(warning));
        Ok(store)
    }

    fn finish_pages(&mut self) -> Result<()> {
        if let Store { edge_rows: Some(rows), row_index: None, facts, .. } = &self.store
            && self.staging.is_durable()
            && self.runtime.peers().is_none()
        {
            self.store.row_index = Some(row_index::build(self.output(), rows, facts.directed)?);
        }
        // The many steps of a private transaction must not open ever more files.
        let stays = self.is_private && self.store.files.len() < 2 * files::max_files(&self.store);
        if stays { Ok(()) } else { files::gather_files(self) }
    }

    fn context<'c>(&'c self, options: &'c ImportOptions) -> Context<'c> {
        Context {
            runtime: self.runtime,
            options,
            file: &self.staging.pages,
            vertices: self.store.vertex_count(),
            tables: &self.store.vertices,
            id_kind: self.store.facts.id_kind,
            locality: self.store.facts.locality,
        }
    }

    fn output(&self) -> Output<'_> {
        Output { runtime: self.runtime, file: &self.staging.pages }
    }
}

/// Orders the vertices of a store that is yet to be published by their clusters, if that pays.
pub(crate) fn cluster_import(
    runtime: &Runtime,
    staging: Staging,
    store: Store,
    clustering: crate::Clustering,
) -> Result<(Staging, Store)> {
    let mut transaction = Transaction::new(runtime, staging, store);
    rebuild::cluster(&mut transaction, clustering)?;
    transaction.finish_pages()?;
    Ok((transaction.staging, transaction.store))
}

/// Where new pages go.
#[derive(Clone, Copy)]
struct Output<'a> {
    runtime: &'a Runtime,
    file: &'a PageFile,
}

impl<'a> Output<'a> {
    /// What to give each of a step's few readers and sinks.
    fn stream_bytes(self) -> usize {
        self.runtime.plannable_bytes() / 32 / self.runtime.team().size()
    }

    fn sink(self) -> Result<PageSink<'a>> {
        PageSink::new(self.runtime, self.file, self.stream_bytes().min(32 * PAGE_BYTES))
    }

    /// What sorts may take while `pages` pages are in other use, leaving room for larger streams.
    fn sort_bytes(self, pages: usize) -> usize {
        let spare_bytes = self.runtime.plannable_bytes().saturating_sub(pages * PAGE_BYTES);
        (spare_bytes / 4 * 3).min(MAX_WORKER_BYTES * self.runtime.team().size())
    }

    /// The pages of [`TABLE`] that went through `sinks`.
    fn table(self, sinks: impl IntoIterator<Item = PageSink<'a>>) -> Result<Table> {
        let written: Vec<_> = sinks.into_iter().map(PageSink::finish).collect::<Result<_>>()?;
        Table::assemble(self.runtime, self.file.file(), &written, TABLE)
    }

    fn empty_column(self) -> Result<Column> {
        self.table([]).map(Column)
    }
}
