//! Which columns of a table hold the graph. Text, Parquet and Python's tables all ask here.

mod added;
mod earlier;
mod edges;
mod header;
mod kept;
mod names;
mod pairs;
mod positions;
mod sides;
mod table;
mod values;
mod vertices;

pub use added::Added;
pub(crate) use header::{HeaderLook, are_all_known, header_look};
pub use kept::KeptColumn;
pub(crate) use names::{Meaning, Name};
pub use sides::Side;
pub(crate) use table::position;
pub(crate) use values::is_date;

use super::{EdgeColumns, ReadOptions, Role, TableLayout, WeightUse};
use earlier::Earlier;
use kwalk_buffer::{Error, ErrorKind, Notice, Remedy, Result, Setting};
use table::Table;

/// The start of a table, as text.
#[derive(Debug, Clone, Default)]
pub struct Preview {
    /// The name of every column. They are empty in a table without a header.
    pub names: Vec<String>,
    /// The first rows, each cell as a CSV file would have it: null is empty, and a date is ISO text.
    /// A cell of any other type, such as a list, is any word.
    pub rows: Vec<Vec<String>>,
}

/// How to read a table.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Choice {
    /// In a table of vertices, both ends are the ids. In one of labels, `destination` is the labels.
    pub layout: TableLayout,
    /// Whether a missing weight is NaN. Otherwise it is an error.
    pub allows_missing_weights: bool,
    /// Whether the edges are directed, if a column says so.
    pub directed: Option<bool>,
    /// That column. A row in which it says otherwise must be mirrored or refused.
    pub direction_column: Option<usize>,
    /// The other columns that are kept.
    pub kept: Vec<KeptColumn>,
    /// For the vertices of a bipartite graph, what says on which side they are.
    pub side: Option<Side>,
    /// What to tell the user.
    pub notices: Vec<Notice>,
}

impl Preview {
    /// How many rows to show of a table with `width` columns.
    pub fn row_count(width: usize) -> usize {
        (1000 / width.max(1)).clamp(2, 200)
    }

    /// Chooses the columns, or asks. `first` is the layout of the input's first table of edges,
    /// unless this is that table.
    pub fn choose(
        &self,
        role: Role,
        options: &ReadOptions,
        first: Option<&TableLayout>,
    ) -> Result<Choice> {
        let table = Table::new(self, if role == Role::Vertices { 1 } else { 2 });
        let remembered = options.remembered.as_ref();
        let layout = if role == Role::Edges {
            table.edges_after(first, remembered, options.columns.as_ref())?
        } else if role == Role::Vertices && options.weighs_vertices {
            table.weighted_vertices()?
        } else {
            let ids = table.vertex_ids(first.or(remembered), options.is_update)?;
            table.layout([ids, if role == Role::Labels { table.labels(ids)? } else { ids }], None)
        };
        let is_named = |weight| layout.is_given || table.meaning(weight) == Meaning::Weight;
        let direction = table.direction(&layout).filter(|_| role == Role::Edges);
        let sides = options.sides.clone().or_else(|| {
            first.or(remembered)?.sides(options.bipartite).filter(|_| !options.is_update)
        });
        let side = sides
            .filter(|_| role != Role::Edges)
            .and_then(|sides| table.side(&sides, layout.source));
        let taken = if let Some(Side::Column(column)) = side {
            Some(column)
        } else {
            direction.map(|it| it.0)
        };
        let kept = match role {
            Role::Edges => table.kept(&options.keep, role, &layout, taken)?,
            Role::Vertices => table.kept(&options.keep_vertex, role, &layout, taken)?,
            Role::Labels => Vec::new(),
        };
        if direction.is_some_and(|it| it.1) && options.bipartite == Some(true) {
            return Err(table.refusal("a bipartite graph cannot take its directions from a column"));
        }
        let used = Vec::from_iter(
            kept.iter().map(|column| column.position).chain(taken.filter(|_| side.is_some())),
        );
        Ok(Choice {
            allows_missing_weights: match options.weights {
                WeightUse::Unknown => !layout.weight.is_some_and(is_named),
                WeightUse::Needed => false,
                WeightUse::Unused => true,
            },
            directed: direction.map(|(_, directed)| directed),
            direction_column: direction.map(|(column, _)| column),
            notices: Vec::from_iter(table.note(role, &layout, &used)),
            kept,
            side,
            layout,
        })
    }

    /// The layout and the kept columns of a format whose first columns are always the ids.
    pub(crate) fn choose_declared(
        &self,
        role: Role,
        weight: Option<usize>,
        options: &ReadOptions,
    ) -> Result<(TableLayout, Vec<KeptColumn>)> {
        let table = Table::new(self, 1);
        let (layout, keep) = match (role, &options.columns) {
            (Role::Edges, Some(wanted)) => (table.given(wanted)?, &options.keep),
            (Role::Edges, None) => (table.layout([0, 1], weight), &options.keep),
            _ => (table.layout([0, 0], None), &options.keep_vertex),
        };
        if layout.source != 0 || layout.destination > 1 || layout.weight.is_some_and(|at| at < 2) {
            let cause = "in this format the ends are fixed, and only the weight can be chosen";
            return Err(table.question(cause, &Vec::from_iter([0, 1].into_iter().chain(weight))));
        }
        table.kept(keep, role, &layout, None).map(|kept| (layout, kept))
    }
}

impl Table<'_> {
    fn edges_after(
        &self,
        first: Option<&TableLayout>,
        remembered: Option<&TableLayout>,
        wanted: Option<&EdgeColumns>,
    ) -> Result<TableLayout> {
        let first = first.map(|layout| Earlier { layout, is_import: false });
        let import = remembered.map(|layout| Earlier { layout, is_import: true });
        if let Some(wanted) = wanted {
            // Numbers count the first file's columns, which another may have in another order.
            let named = first.and_then(|first| self.by_name(first).ok().flatten());
            let is_whole =
                |layout: &TableLayout| layout.weight.is_some() == wanted.weight.is_some();
            return named.filter(is_whole).map_or_else(|| self.given(wanted), Ok);
        }
        for earlier in import.into_iter().chain(first) {
            if let Some(layout) = self.by_name(earlier)? {
                return Ok(layout);
            }
        }
        first.or(import).map_or_else(|| self.edges(), |earlier| self.following(earlier))
    }

    fn given(&self, wanted: &EdgeColumns) -> Result<TableLayout> {
        let locate = |column| {
            position(column, &self.preview.names).ok_or_else(|| {
                let refusal = self.refusal(&format!("there is no column {column}"));
                Error::new(ErrorKind::NotFound, refusal.message())
            })
        };
        let ends = [locate(&wanted.source)?, locate(&wanted.destination)?];
        if ends[0] == ends[1] {
            let message = "one column is named as both source and destination";
            return Err(Error::new(ErrorKind::InvalidArgument, message)
                .with_remedy(Remedy::new("name two in {}", [Setting::open("columns")])));
        }
        let weight = wanted.weight.as_ref().map(locate).transpose()?;
        Ok(TableLayout { is_given: true, ..self.layout(ends, weight) })
    }

    /// Gephi's column `Type`, and whether any edge is directed by it.
    fn direction(&self, layout: &TableLayout) -> Option<(usize, bool)> {
        self.others(&[layout.source, layout.destination]).into_iter().find_map(|column| {
            let values = self.names[column].has("type direction").then(|| self.values(column))?;
            let is_undirected = values.all(|cell| direction(cell.as_bytes()) == Some(false));
            values
                .all(|cell| direction(cell.as_bytes()).is_some())
                .then_some((column, !is_undirected))
        })
    }

    /// Says which columns are taken and which are left, unless there is nothing to wonder about.
    fn note(&self, role: Role, layout: &TableLayout, used: &[usize]) -> Option<Notice> {
        let taken = [Some(layout.source), Some(layout.destination), layout.weight];
        let left = self.listed(
            (0..self.names.len())
                .filter(|index| !taken.contains(&Some(*index)) && !used.contains(index)),
        );
        let [source, destination, weight] = taken.map(|column| self.listed(column));
        let took = match role {
            Role::Edges if self.names.len() <= 2 && !self.has_header() => return None,
            Role::Edges if layout.weight.is_some() => format!(
                "{source} as the source, {destination} as the destination and {weight} as the weight"
            ),
            Role::Edges => format!("{source} as the source and {destination} as the destination"),
            _ if left.is_empty() => return None,
            Role::Vertices if layout.weight.is_some() => {
                format!("{source} as the ids and {weight} as their weights")
            }
            Role::Vertices => format!("{source} as the ids"),
            Role::Labels => format!("{source} as the ids and {destination} as the labels"),
        };
        if left.is_empty() {
            return Some(Notice::note(format!("took column {took}")));
        }
        let remedy = Remedy::new("choose with {}", [Setting::open("columns")]);
        let note = Notice::note(format!("took column {took}; left {left}"));
        Some(if role == Role::Edges { note.with_remedy(remedy) } else { note })
    }
}

/// Whether a cell says `Directed` or `Undirected`.
pub(crate) fn direction(cell: &[u8]) -> Option<bool> {
    let is = |word: &str| cell.eq_ignore_ascii_case(word.as_bytes());
    (is("directed") || is("undirected")).then(|| is("directed"))
}
