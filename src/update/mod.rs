//! Batches of changes to a graph.

mod cells;
mod commit;
mod parts;
mod prepared;
mod staged;
mod transaction;

pub use transaction::Transaction;

use crate::{ColumnKind, Duplicates, Edge, EdgeColumns, Format, Id, Result, Scalar, Table, Values};
use kwalk_buffer::{Error, ErrorKind};
use kwalk_exec::{ColumnValue, Storable};
use kwalk_formats::ReadOptions;
use kwalk_storage::{Action, Rules};
use parts::{Item, Part};
use std::path::PathBuf;

type Step<'a> = Box<dyn FnOnce(&mut kwalk_storage::Transaction<'_>) -> Result<()> + Send + 'a>;

/// A batch of changes for [`Graph::update`](crate::Graph::update). It may be larger than the budget.
///
/// The changes take effect in this order, whatever order they were given in: columns are saved or
/// removed, vertices are removed, edges are removed, vertices and edges are added, weights are set,
/// and values are set. Removing what is not there is no error.
///
/// ```
/// use kwalk::{Import, Options, Update};
///
/// let graph = Import::edges([(1, 2), (2, 3)]).run(&Options::new())?;
/// let report = graph.update(Update::new().add_edges([(3, 4), (4, 1)]).remove_edges([(1, 2)]))?;
/// assert_eq!((report.vertices_added, graph.info().edges), (1, 3));
/// # Ok::<(), kwalk::Error>(())
/// ```
#[derive(Default)]
#[must_use]
pub struct Update<'a> {
    column_steps: Vec<Step<'a>>,
    parts: Vec<(Action, Part<'a>)>,
    checks: Vec<Box<dyn FnOnce() -> Result<()> + Send + 'a>>,
    read: ReadOptions,
    rules: Rules,
    if_version: Option<u64>,
}

impl<'a> Update<'a> {
    /// No changes yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds edges, as pairs of ids or triples with a weight, and any of their ends that are new.
    ///
    /// A graph that was imported with weights takes only triples. Edges may come [with](Edge::with) values for its columns.
    pub fn add_edges(
        self,
        edges: impl IntoIterator<Item: Into<Edge<'a>>, IntoIter: Send + 'a>,
    ) -> Self {
        self.edges(Action::AddEdge, edges)
    }

    /// Removes edges. Their ends stay.
    pub fn remove_edges(
        self,
        edges: impl IntoIterator<Item: Into<Edge<'a>>, IntoIter: Send + 'a>,
    ) -> Self {
        self.edges(Action::RemoveEdge, edges)
    }

    /// Sets the weights of edges, which must exist and must not be given two weights.
    pub fn set_weights<I: Into<Id<'a>> + 'a>(
        self,
        edges: impl IntoIterator<Item = (I, I, f64), IntoIter: Send + 'a>,
    ) -> Self {
        self.edges(Action::SetWeight, edges)
    }

    /// Adds vertices, unless they exist.
    pub fn add_vertices(
        self,
        ids: impl IntoIterator<Item: Into<Id<'a>>, IntoIter: Send + 'a>,
    ) -> Self {
        self.items(Action::AddVertex, ids.into_iter().map(|id| Item::vertex(id.into())))
    }

    /// Adds vertices unless they exist, and gives them values for these of the graph's `columns`. A null changes nothing.
    pub fn add_vertex_rows<I: Into<Id<'a>>>(
        mut self,
        columns: impl IntoIterator<Item: Into<String>>,
        rows: impl IntoIterator<Item = (I, Vec<Scalar<'a>>), IntoIter: Send + 'a>,
    ) -> Self {
        let items = rows.into_iter().map(|(id, cells)| Item { cells, ..Item::vertex(id.into()) });
        self.parts.push((
            Action::AddVertex,
            Part::Rows(columns.into_iter().map(Into::into).collect(), Box::new(items)),
        ));
        self
    }

    /// Removes vertices with their edges and values.
    pub fn remove_vertices(
        self,
        ids: impl IntoIterator<Item: Into<Id<'a>>, IntoIter: Send + 'a>,
    ) -> Self {
        self.items(Action::RemoveVertex, ids.into_iter().map(|id| Item::vertex(id.into())))
    }

    /// Sets numbers in a vertex column, which is made if need be.
    ///
    /// The vertices must exist and must not be given two values.
    pub fn set_values<I: Into<Id<'a>>, T: ColumnValue>(
        mut self,
        name: &str,
        values: impl IntoIterator<Item = (I, T), IntoIter: Send + 'a>,
    ) -> Self {
        if T::KIND == ColumnKind::Vertex {
            let message =
                "a column of vertices can be saved, or set by a program, but not set by id";
            return self.check(move || Err(Error::new(ErrorKind::InvalidArgument, message)));
        }
        let (columns, column) = (&mut self.rules.columns, (name.to_owned(), T::KIND));
        let number = columns.iter().take_while(|known| **known != column).count();
        columns.extend((number == columns.len()).then_some(column));
        let items = values
            .into_iter()
            .map(|(id, value)| Item { value: Some(value.to_stored()), ..Item::vertex(id.into()) });
        self.items(Action::SetValue(number as u32), items)
    }

    /// Saves a result as a vertex column, in place of any of that name.
    ///
    /// Vertices added since the result was computed get no value. If any were removed since, or the
    /// store was compacted, the update fails with [`ErrorKind::Conflict`].
    pub fn save_column<T: Storable>(mut self, name: &str, values: &'a Values<T>) -> Self {
        let name = name.to_owned();
        self.column_steps.push(Box::new(move |transaction| values.save(transaction, &name)));
        self
    }

    /// Like [`Self::save_column`], for a result that [`Graph::table`](crate::Graph::table) has taken.
    /// Of several columns, it saves the one called `name`.
    pub fn save_table(mut self, name: &str, table: &'a Table) -> Self {
        let name = name.to_owned();
        self.column_steps.push(Box::new(move |transaction| table.save(transaction, &name)));
        self
    }

    /// Removes a vertex column, which must exist.
    pub fn remove_column(mut self, name: &str) -> Self {
        let name = name.to_owned();
        self.column_steps.push(Box::new(move |transaction| transaction.remove_column(&name)));
        self
    }

    /// Like [`Self::add_edges`], from a file, a folder of files, or `-` for standard input.
    pub fn add_edges_file(self, path: impl Into<PathBuf>) -> Self {
        self.file(Action::AddEdge, path)
    }

    /// Like [`Self::remove_edges`], from a file.
    pub fn remove_edges_file(self, path: impl Into<PathBuf>) -> Self {
        self.file(Action::RemoveEdge, path)
    }

    /// Like [`Self::set_weights`], from a file.
    pub fn set_weights_file(self, path: impl Into<PathBuf>) -> Self {
        self.file(Action::SetWeight, path)
    }

    /// Like [`Self::add_vertices`], from a file of ids. Any of the graph's columns that it has are set too.
    pub fn add_vertices_file(self, path: impl Into<PathBuf>) -> Self {
        self.file(Action::AddVertex, path)
    }

    /// Like [`Self::remove_vertices`], from a file of ids.
    pub fn remove_vertices_file(self, path: impl Into<PathBuf>) -> Self {
        self.file(Action::RemoveVertex, path)
    }

    /// What becomes of an added edge that is there already, or is added twice. By default the
    /// import's rule holds.
    pub fn duplicates(mut self, rule: Duplicates) -> Self {
        self.rules.duplicates = Some(rule);
        self
    }

    /// Commits only if the store's latest version is still this one, as [`Reader::version`](crate::Reader::version)
    /// or [`Info::version`](crate::Info::version) gave it. Otherwise the update fails with [`ErrorKind::Conflict`].
    pub fn if_version(self, version: u64) -> Self {
        Self { if_version: Some(version), ..self }
    }

    /// With edge files: their format, instead of recognising it.
    pub fn format(mut self, format: Format) -> Self {
        self.read.format = format;
        self
    }

    /// With edge files: the columns that hold the edges. By default they are the import's.
    pub fn columns(mut self, columns: EdgeColumns) -> Self {
        self.read.columns = Some(columns);
        self
    }

    /// With files: whether the first row is a header, instead of recognising it.
    pub fn header(mut self, header: bool) -> Self {
        self.read.header = Some(header);
        self
    }

    /// Not stable. Runs `check` once all changes have been read. If it fails, so does the update.
    ///
    /// An iterator whose source fails can end early, and have this report the failure.
    #[doc(hidden)]
    pub fn check(mut self, check: impl FnOnce() -> Result<()> + Send + 'a) -> Self {
        self.checks.push(Box::new(check));
        self
    }

    /// Not stable. Some weights from an iterator were floats of only so many bits.
    #[doc(hidden)]
    pub fn narrow_weights(mut self, bits: Option<u8>) -> Self {
        self.rules.narrow_weight_bits = bits.into_iter().chain(self.rules.narrow_weight_bits).min();
        self
    }

    fn edges(
        self,
        action: Action,
        edges: impl IntoIterator<Item: Into<Edge<'a>>, IntoIter: Send + 'a>,
    ) -> Self {
        let items = edges.into_iter().map(|edge| {
            let Edge { source, target, weight, values } = edge.into();
            Item {
                id: source,
                target: Some(target),
                value: weight.map(f64::to_bits),
                cells: values,
            }
        });
        self.items(action, items)
    }

    fn items(mut self, action: Action, items: impl Iterator<Item = Item<'a>> + Send + 'a) -> Self {
        self.parts.push((action, Part::Items(Box::new(items))));
        self
    }

    fn file(mut self, action: Action, path: impl Into<PathBuf>) -> Self {
        self.parts.push((action, Part::File(path.into())));
        self
    }
}

impl std::fmt::Debug for Update<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Update").finish_non_exhaustive()
    }
}
