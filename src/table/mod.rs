//! Results as rows of ids and values, to read in batches or to write to a file.

mod columns;
mod joined;
mod listed;
mod motifs;
mod rows;
mod sides;
mod vertices;
mod walks;

pub use vertices::Field;

use crate::{Cell, CellKind, Error, ErrorKind, Graph, Id, IdKind, Output, Result, TableColumn};
use kwalk_buffer::Runtime;
use kwalk_exec::{Engine, clamped};
use kwalk_formats::{TableWriter, WalkWriter};
use kwalk_storage::{Sides, Store, Transaction};
use std::ops::{Range, RangeBounds};
use std::sync::Arc;

/// Rows in a fixed order, which are the same for every budget.
///
/// ```
/// use kwalk::{Cell, Import, Options, Output};
///
/// let graph = Import::edges([(1, 2), (2, 3), (4, 3)]).run(&Options::new())?;
/// let table = graph.table("depth", graph.bfs(1)?.depths)?;
/// table.read(3.., |row| Ok(assert_eq!(row, [Cell::Unsigned(4), Cell::Null])))?;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("depths.csv");
/// table.write(&Output::file(&path))?;
/// assert_eq!(std::fs::read_to_string(&path)?, "id,depth\n1,0\n2,1\n3,2\n4,\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Table {
    runtime: Runtime,
    /// As `rows` gives them, and as they are shown with any sides.
    given: Vec<TableColumn>,
    columns: Vec<TableColumn>,
    sides: Option<Sides>,
    row_count: u64,
    is_explained: bool,
    /// Whether the columns are `walk`, `step` and `id`.
    holds_walks: bool,
    pub(crate) rows: Arc<dyn Rows>,
    /// If there is a row for every vertex, the version of the graph that has those.
    vertices_of: Option<Arc<Engine>>,
    /// The tables that give the columns after the second, one each.
    joined: Vec<Arc<dyn Rows>>,
}

pub(crate) type Visit<'a> = &'a mut dyn FnMut(&[Cell<'_>]) -> Result<()>;

/// Where a table's rows come from.
pub(crate) trait Rows: Send + Sync {
    fn read(&self, rows: Range<u64>, visit: Visit<'_>) -> Result<()>;

    /// The values, if they are vertices.
    fn vertices(&self) -> Option<&crate::Values<crate::Vertex>> {
        None
    }

    /// Writes the values as the vertex column `name`.
    fn save(&self, _: &mut Transaction<'_>, name: &str) -> Result<()> {
        let message = format!("only a result with one value per vertex can be saved as {name:?}");
        Err(Error::new(ErrorKind::InvalidArgument, message))
    }
}

impl Table {
    pub(crate) fn new(
        graph: &Graph,
        columns: Vec<TableColumn>,
        row_count: u64,
        rows: impl Rows + 'static,
    ) -> Self {
        let table = Self::of_store(&graph.runtime, &graph.pages().store, columns, row_count, rows);
        Self { is_explained: graph.is_explaining(), ..table }
    }

    pub(crate) fn of_store(
        runtime: &Runtime,
        store: &Store,
        columns: Vec<TableColumn>,
        row_count: u64,
        rows: impl Rows + 'static,
    ) -> Self {
        Self {
            runtime: runtime.clone(),
            given: columns,
            row_count,
            is_explained: false,
            holds_walks: false,
            rows: Arc::new(rows),
            vertices_of: None,
            joined: Vec::new(),
            columns: Vec::new(),
            sides: store.origin().sides.clone(),
        }
        .with_sides_shown()
    }

    fn with_sides_shown(self) -> Self {
        let columns = self
            .sides
            .as_ref()
            .map_or_else(|| self.given.clone(), |it| sides::columns(it, &self.given));
        Self { columns, ..self }
    }

    /// A table of `id` and one column, for every vertex of a snapshot.
    pub(crate) fn of_vertices(
        graph: &Graph,
        columns: Vec<TableColumn>,
        rows: impl Rows + 'static,
    ) -> Self {
        Self {
            vertices_of: Some(graph.engine()),
            ..Self::new(graph, columns, graph.info().vertices, rows)
        }
    }

    /// Adds the columns of `other`. Both must have a row for every vertex of one graph.
    ///
    /// ```
    /// use kwalk::{Import, Options};
    ///
    /// let graph = Import::edges([(1, 2), (2, 3)]).run(&Options::new())?;
    /// let depths = graph.table("depth", graph.bfs(1)?.depths)?;
    /// let both = depths.join(graph.table("core", graph.kcore()?.cores)?)?;
    /// assert_eq!(both.columns()[2].name, "core");
    /// # Ok::<(), kwalk::Error>(())
    /// ```
    pub fn join(mut self, other: Self) -> Result<Self> {
        let refuse = |message: String| Err(Error::new(ErrorKind::InvalidArgument, message));
        if !self
            .vertices_of
            .as_ref()
            .zip(other.vertices_of)
            .is_some_and(|(own, other)| own.is_sibling_of(&other))
        {
            return refuse(
                "only tables with a row for every vertex of one version of a graph can be joined"
                    .into(),
            );
        }
        for column in other.given.into_iter().skip(1) {
            if self.given.iter().any(|own| own.name == column.name) {
                return refuse(format!("both tables have a column {:?}", column.name));
            }
            self.given.push(column);
        }
        self.joined.extend([other.rows].into_iter().chain(other.joined));
        Ok(self.with_sides_shown())
    }

    /// Not stable. Like [`Self::join`], but a column of `other` whose name is taken gains `suffix`.
    #[doc(hidden)]
    pub fn join_with_suffix(self, mut other: Self, suffix: &str) -> Result<Self> {
        for column in other.given.iter_mut().skip(1) {
            // Readers take a later column `side` for that of a bipartite graph.
            if column.name == "side" || self.given.iter().any(|own| own.name == column.name) {
                column.name.push_str(suffix);
            }
        }
        self.join(other)
    }

    /// Not stable. Of a table with a row for every vertex, only `id` and the column at `place`.
    #[doc(hidden)]
    pub fn only(&self, place: usize) -> Result<Self> {
        let mut parts = (1..).zip([&self.rows].into_iter().chain(&self.joined));
        let Some((_, rows)) = parts.find(|part| part.0 == place) else {
            return Err(Error::new(ErrorKind::InvalidArgument, "that column holds no results"));
        };
        let given = vec![self.given[0].clone(), self.given[place].clone()];
        Ok(Self { given, rows: rows.clone(), joined: Vec::new(), ..self.clone() }
            .with_sides_shown())
    }

    /// Not stable. Each vertex's group, if the first column after `id` holds vertices.
    #[doc(hidden)]
    pub fn groups(&self) -> Result<&crate::Values<crate::Vertex>> {
        let no_groups = || Error::new(ErrorKind::InvalidArgument, "the values are not groups");
        self.rows.vertices().ok_or_else(no_groups)
    }

    /// Writes its column as the vertex column `name`. Of several, that is the one with this name.
    pub(crate) fn save(&self, transaction: &mut Transaction<'_>, name: &str) -> Result<()> {
        let (parts, names) =
            ([&self.rows].into_iter().chain(&self.joined), self.given.iter().skip(1));
        match parts.zip(names.clone()).find(|(_, column)| column.name == name) {
            Some((part, _)) => part.save(transaction, name),
            None if self.joined.is_empty() => self.rows.save(transaction, name),
            None => {
                let names = Vec::from_iter(names.map(|column| &*column.name)).join(", ");
                let message = format!(
                    "the result has several columns, and none is {name:?}; save it as one of {names}"
                );
                Err(Error::new(ErrorKind::InvalidArgument, message))
            }
        }
    }

    /// The names and types of the columns.
    pub fn columns(&self) -> &[TableColumn] {
        &self.columns
    }

    /// How many rows there are.
    pub fn row_count(&self) -> u64 {
        self.row_count
    }

    /// Shows `visit` each of `rows`. It may take its time, and may use the graph.
    pub fn read(
        &self,
        rows: impl RangeBounds<u64>,
        mut visit: impl FnMut(&[Cell<'_>]) -> Result<()>,
    ) -> Result<()> {
        let rows = clamped(rows, self.row_count);
        let read = |visit: Visit<'_>| match self.joined.is_empty() {
            true => self.rows.read(rows, visit),
            false => joined::read(&self.runtime, (&*self.rows, &self.joined), rows, visit),
        };
        match &self.sides {
            Some(both) => read(&mut |row| sides::show(both, &self.given, row, &mut visit)),
            None => read(&mut visit),
        }
    }

    /// Writes every row. Of several ranks, only rank 0 does.
    pub fn write(&self, output: &Output) -> Result<()> {
        if self.runtime.rank() > 0 || self.is_explained {
            return Ok(());
        }
        if self.holds_walks && output.options.format.is_none() && WalkWriter::suits(&output.target)
        {
            return self.write_walks(output);
        }
        let runtime = &self.runtime;
        let create = || {
            TableWriter::create(
                output.target.clone(),
                &self.columns,
                output.options,
                runtime.budget(),
                runtime.plannable_bytes() / 4,
            )
        };
        let mut writer = runtime.take_turn(create)?;
        self.read(.., |row| writer.write_row(row))?;
        writer.finish()?.iter().for_each(|notice| runtime.tell(notice));
        Ok(())
    }
}

impl std::fmt::Debug for Table {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Table")
            .field("columns", &self.columns)
            .field("row_count", &self.row_count)
            .finish_non_exhaustive()
    }
}

impl Graph {
    /// A column of this graph's ids.
    pub(crate) fn id_column(&self, name: &str) -> TableColumn {
        id_column(&self.engine().store, name)
    }
}

pub(crate) fn id_column(store: &Store, name: &str) -> TableColumn {
    let kind = match store.facts().id_kind {
        IdKind::Unsigned => CellKind::Unsigned,
        IdKind::Signed => CellKind::Signed,
        _ => CellKind::String,
    };
    TableColumn::of_ids(name, kind)
}

/// An id as a cell of a column of `kind`.
#[inline]
pub(crate) fn id_cell<'a>(id: &'a Id<'_>, kind: CellKind) -> Cell<'a> {
    match id {
        Id::String(id) => Cell::String(id),
        &Id::Integer(id) if kind == CellKind::Signed => Cell::Signed(id as i64),
        &Id::Integer(id) => Cell::Unsigned(id as u64),
    }
}
