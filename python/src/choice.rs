//! Has the engine choose the columns of a Python table, as it does those of a file.

use crate::input::Chunk;
use kwalk::unstable::{Added, Choice, Preview, ReadOptions, Role, TableLayout};
use kwalk::{Error, ErrorKind, Remedy, Result, Setting};
use pyo3::prelude::*;

/// The start of one of the tables in `kwalk._tables`.
pub struct Head {
    preview: Preview,
    index_width: usize,
    /// The rows are plain tuples, whose order is part of the API.
    is_positional: bool,
}

/// What the rows of a table are.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Edges,
    Vertices,
    Labels,
    /// Ids and numbers.
    Values,
}

impl Head {
    pub fn of(table: &Bound<'_, PyAny>) -> PyResult<Self> {
        let names: Vec<String> = table.getattr("names")?.extract()?;
        let count = Preview::row_count(names.len());
        let chunk = table.call_method1("head", (count,))?.cast_into::<Chunk>()?;
        let Chunk { columns, row_count } = chunk.get();
        let row = |row| columns.iter().map(|column| column.get(row).preview()).collect();
        Ok(Self {
            preview: Preview { names, rows: (0..count.min(*row_count)).map(row).collect() },
            index_width: table.getattr("index_width")?.extract()?,
            is_positional: table.getattr("is_positional")?.extract()?,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.preview.rows.is_empty()
    }

    /// Whether the columns were chosen, as opposed to following from the API.
    pub fn is_chosen(&self, options: &ReadOptions) -> bool {
        !self.is_positional || options.columns.is_some()
    }

    pub fn choose(
        &self,
        kind: Kind,
        options: &ReadOptions,
        first: Option<&TableLayout>,
    ) -> Result<Choice> {
        let keep = if kind == Kind::Edges { &options.keep } else { &options.keep_vertex };
        let are_plain_tuples =
            matches!(kind, Kind::Edges | Kind::Vertices) && !self.is_chosen(options);
        if are_plain_tuples && !keep.is_empty() && !options.is_update {
            let message = "plain tuples have no names for the columns to keep";
            return Err(Error::new(ErrorKind::InvalidArgument, message)
                .with_remedy("pass a frame or named tuples"));
        }
        let (role, least_width, expected) = match kind {
            Kind::Edges if !self.is_chosen(options) => return self.choose_in_tuples(options),
            Kind::Edges => (Role::Edges, 2, ""),
            Kind::Vertices => (Role::Vertices, 1, "one column of ids"),
            Kind::Labels => (Role::Labels, 2, "two columns: ids, then labels"),
            Kind::Values => (Role::Labels, 2, "two columns: ids, then numbers"),
        };
        let (width, is_list) =
            (self.preview.names.len(), self.is_positional && kind != Kind::Edges);
        if (is_list || kind == Kind::Values) && width != least_width {
            let message = format!("expected {expected}, but there are {width}");
            return Err(Error::new(ErrorKind::InvalidArgument, message));
        }
        if is_list {
            return Ok(self.fixed((0, width - 1, None)));
        }
        let added = Added { index_width: self.index_width, partition_width: 0 };
        self.preview.choose_with(added, role, options, first)
    }

    /// Tuples are `(src, dst[, weight])`, unless the graph was imported from rows of their shape.
    fn choose_in_tuples(&self, options: &ReadOptions) -> Result<Choice> {
        let width = self.preview.names.len();
        let is_alike =
            |layout: &&TableLayout| layout.is_given && layout.names == self.preview.names;
        let remembered = options.remembered.as_ref().filter(is_alike);
        let remembered =
            remembered.map(|layout| (layout.source, layout.destination, layout.weight));
        let usual = (0, 1, (width == 3).then_some(2));
        Ok(self.fixed(match remembered {
            Some(columns) if width > 3 => columns,
            Some(columns) if columns != usual => {
                return Err(ask("the import read rows like these by other columns".into()));
            }
            _ if matches!(width, 2 | 3) => usual,
            _ => return Err(ask(format!("rows have {width} values, not (src, dst[, weight])"))),
        }))
    }

    fn fixed(&self, (source, destination, weight): (usize, usize, Option<usize>)) -> Choice {
        let names = self.preview.names.clone();
        Choice {
            layout: TableLayout { names, source, destination, weight, is_given: true },
            allows_missing_weights: false,
            directed: None,
            direction_column: None,
            kept: Vec::new(),
            side: None,
            notices: Vec::new(),
        }
    }
}

fn ask(message: String) -> Error {
    let remedy = Remedy::new("say which hold the edges with {}", [Setting::open("columns")]);
    Error::new(ErrorKind::Input, message).with_remedy(remedy)
}
