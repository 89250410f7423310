//! From the chosen cells of a text table's row to a record.

use super::cells::{self, Cells, Quoting};
use super::columns::{self, HeaderLook, Meaning, Name};
use super::detect::Context;
use super::files::Source;
use super::grammar::{Fault, shown};
use super::number::{self, DecimalMark};
use super::sink::Sink;
use super::{Added, Choice, ColumnRef, Preview, Role, Side};
use kwalk_buffer::Result;

/// The source or id, the destination or label, the weight, and an edge's direction or a vertex's side.
pub(crate) type Picked<T> = [T; 4];

pub(crate) struct RowRules {
    pub role: Role,
    /// Where in a row each cell is, if it is there.
    pub columns: Picked<Option<usize>>,
    /// The cells that the names of the file's folders hold instead.
    pub constants: Picked<Option<String>>,
    pub weighted: bool,
    pub decimal_mark: DecimalMark,
    /// For each kept column, where in a row it is, or else the value that a folder's name holds.
    pub kept: Vec<Result<usize, String>>,
    has_side: bool,
    allows_missing_weights: bool,
    directed: Option<bool>,
}

impl RowRules {
    /// Chooses among the columns of `preview` and those of the file's partition.
    pub fn choose(
        mut preview: Preview,
        source: &Source,
        context: &Context,
    ) -> Result<(Self, Choice)> {
        let width = preview.names.len();
        let constants = add_partition(&mut preview, source, context);
        let added = Added { index_width: 0, partition_width: constants.len() };
        let mut choice = context.choose(&preview, added, source.role)?;
        let place = |position: usize| {
            position.checked_sub(width).map_or(Ok(position), |at| Err(constants[at].clone()))
        };
        let kept = Vec::from_iter(choice.kept.iter().map(|column| place(column.position)));
        for (column, value) in
            choice.kept.iter_mut().zip(&kept).filter_map(|(it, at)| Some((it, at.as_ref().err()?)))
        {
            column.admit(cells::kind_of(
                [(value.as_bytes(), Quoting::Bare)].into_iter(),
                DecimalMark::Point,
            ));
        }
        let layout = &choice.layout;
        let last = match &choice.side {
            Some(Side::Column(column)) => Some(place(*column)),
            Some(Side::Named(name)) => Some(Err(name.clone())),
            None => choice.direction_column.map(place),
        };
        let picked = [
            Some(place(layout.source)),
            Some(place(layout.destination)),
            layout.weight.map(place),
            last,
        ];
        let rules = Self {
            role: source.role,
            columns: picked.clone().map(|column| column?.ok()),
            constants: picked.map(|column| column?.err()),
            kept,
            has_side: choice.side.is_some(),
            weighted: layout.weight.is_some(),
            decimal_mark: DecimalMark::Point,
            allows_missing_weights: choice.allows_missing_weights,
            directed: choice.directed,
        };
        Ok((rules, choice))
    }

    /// The cell for one `slot` of a [`Picked`] that the row itself does not have.
    #[inline]
    pub fn constant(&self, slot: usize) -> &[u8] {
        self.constants[slot].as_deref().unwrap_or_default().as_bytes()
    }

    /// `push_kept` adds the row's kept cells.
    #[inline]
    pub fn push(
        &self,
        cells: Picked<&[u8]>,
        push_kept: impl Fn(&mut Cells) -> Result<(), Fault>,
        sink: &mut Sink,
    ) -> Result<(), Fault> {
        let [first, second, weight, direction] = cells;
        sink.push_row(self.role, first, second)?;
        self.push_weight(weight, sink)?;
        sink.push_cells(self.role, &push_kept)?;
        if self.has_side {
            sink.sides.push(direction);
        }
        sink.tally.edges += 1;
        match (self.directed, columns::direction(direction)) {
            (Some(true), Some(false)) if first != second => {
                sink.push_row(self.role, second, first)?;
                self.push_weight(weight, sink).and_then(|()| sink.push_cells(self.role, push_kept))
            }
            (Some(false), Some(true)) => {
                let cause =
                    format!("this edge is {}, but the first ones are not", shown(direction));
                Err(Fault::from(cause)
                    .with_remedy("to read a mixed graph, put a directed edge first"))
            }
            _ => Ok(()),
        }
    }

    #[inline]
    fn push_weight(&self, cell: &[u8], sink: &mut Sink) -> Result<(), Fault> {
        if !self.weighted {
            return Ok(());
        }
        match number::weight(cell.trim_ascii(), self.decimal_mark) {
            Ok(weight) => sink.weights.push(weight),
            Err(_) if number::is_missing(cell.trim_ascii()) => {
                sink.push_missing_weight(self.allows_missing_weights)?
            }
            Err(fault) => return Err(fault),
        }
        Ok(())
    }
}

/// Appends the columns that Hive's folders give, and returns their values.
fn add_partition(preview: &mut Preview, source: &Source, context: &Context) -> Vec<String> {
    let is_new = |(key, _): &&(String, _)| {
        columns::position(&ColumnRef::Name(key.clone()), &preview.names).is_none()
    };
    let (keys, values): (Vec<_>, Vec<_>) = (source.partition.iter().filter(is_new))
        .map(|(key, value)| (key.clone(), value.clone().unwrap_or_default()))
        .unzip();
    let width = preview.names.len();
    if preview.names.iter().all(String::is_empty) {
        // Without a header, positions choose, unless a folder holds a part of the edge.
        let is_wanted = |key: &String| {
            let mut wanted = context.options.columns.iter().flat_map(|columns| columns.iter());
            let is_end = |other: &str| {
                let pair = [key.clone(), other.to_owned()];
                columns::header_look(&pair, Role::Edges, None) == HeaderLook::Certain
            };
            wanted.any(
                |column| matches!(column, ColumnRef::Name(name) if name.eq_ignore_ascii_case(key)),
            ) || matches!(Name::new(key).meaning(), Meaning::Weight | Meaning::Vertex)
                || ["src", "dst"].into_iter().any(is_end)
        };
        if !keys.iter().any(is_wanted) {
            return Vec::new();
        }
        preview.names = Vec::from_iter((1..=width).map(|number| number.to_string()));
    }
    preview.names.extend(keys);
    for row in &mut preview.rows {
        row.resize(width, String::new());
        row.extend(values.iter().cloned());
    }
    values
}
