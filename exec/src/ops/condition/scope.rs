//! The columns that a condition may name.

use super::bind::{Binder, Subject};
use crate::api::{Condition, Query};
use kwalk_buffer::{Error, ErrorKind, Result};
use kwalk_storage::{ColumnKind, EdgeTable, Sides, Store};

/// A message lists this many columns.
const SHOWN_COLUMNS: usize = 20;

/// What has a column. In a filter of edges, the source is vertex 0 and the destination vertex 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Owner {
    Vertex(usize),
    Edge(usize),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Field {
    /// By its place among the columns of edges, or of vertices.
    Column(usize),
    Weight,
    Id,
    Side,
    Label,
    /// A vertex's place in the order of ids.
    Position,
    /// A vertex's number, or an edge's row.
    Number,
}

/// A column as a bound condition names it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Slot {
    pub owner: Owner,
    pub field: Field,
    pub kind: ColumnKind,
}

/// Not stable. What is known of a graph's columns. An import knows this before it reads its input.
#[derive(Debug, Clone)]
#[allow(missing_docs)]
pub struct Scope {
    /// A column has no kind if the start of its file shows no value.
    pub edge_columns: Vec<(String, Option<ColumnKind>)>,
    pub vertex_columns: Vec<(String, Option<ColumnKind>)>,
    pub id_kind: ColumnKind,
    pub weight_kind: Option<ColumnKind>,
    pub has_narrow_weights: bool,
    pub is_directed: bool,
    pub is_labelled: bool,
    pub sides: Option<Sides>,
    /// The input's table, whose names for the ends and the weight still hold.
    pub table: Option<EdgeTable>,
}

/// The place of the very `name`, or else of the one name that differs only in case.
pub(super) fn position<'a>(
    names: impl Iterator<Item = &'a str> + Clone,
    name: &str,
) -> Option<usize> {
    let exact = names.clone().position(|known| known == name);
    let mut alike =
        names.enumerate().filter(|(_, known)| known.to_lowercase() == name.to_lowercase());
    exact.or_else(|| alike.next().filter(|_| alike.next().is_none()).map(|(at, _)| at))
}

type Found = (Field, Option<ColumnKind>);

fn find(columns: &[(String, Option<ColumnKind>)], name: &str) -> Option<Found> {
    position(columns.iter().map(|it| &*it.0), name).map(|at| (Field::Column(at), columns[at].1))
}

fn unknown<'a>(whose: &str, name: &str, known: impl Iterator<Item = &'a str>) -> String {
    match Vec::from_iter(known.take(SHOWN_COLUMNS)).join(", ") {
        known if known.is_empty() => format!("{whose} have no column {name:?}, nor any other"),
        known => format!("{whose} have no column {name:?}, only {known}"),
    }
}

impl Scope {
    pub(crate) fn of(store: &Store) -> Self {
        let (rows, origin, id_kind) = (store.edge_rows(), store.origin(), store.id_column_kind());
        let shown = |kind| Some(if kind == ColumnKind::Vertex { id_kind } else { kind });
        let edge_columns = rows.iter().flat_map(|rows| &rows.columns);
        let of_lists = store.facts().weighted.then_some(ColumnKind::Float);
        Self {
            edge_columns: edge_columns.map(|(name, it)| (name.clone(), Some(it.kind))).collect(),
            vertex_columns: store
                .columns()
                .iter()
                .map(|(name, it)| (name.clone(), shown(it.kind)))
                .collect(),
            id_kind,
            weight_kind: rows.map_or(of_lists, |rows| rows.weight.as_ref().map(|it| it.kind)),
            has_narrow_weights: origin.reading.narrow_weight_bits == Some(32),
            is_directed: store.facts().directed,
            is_labelled: store.labels().is_some(),
            sides: origin.sides.clone(),
            table: origin.reading.table.clone(),
        }
    }

    /// Refuses a filter of edges that could not be used.
    pub fn check_edges(&self, condition: &Condition) -> Result<()> {
        Binder::new(self).bind(condition, Subject::Edge([0, 1])).map(drop)
    }

    /// Refuses a filter of vertices that could not be used.
    pub fn check_vertices(&self, condition: &Condition) -> Result<()> {
        Binder::new(self).bind(condition, Subject::Vertex).map(drop)
    }

    /// Refuses a pattern that could not be matched.
    pub fn check_query(&self, query: &Query) -> Result<()> {
        if !self.is_directed && query.edges.iter().any(|edge| edge.is_directed) {
            let message = "the pattern has edges with a direction, and the graph has none; write them as `a-b`";
            return Err(Error::new(ErrorKind::InvalidArgument, message));
        }
        query
            .condition
            .iter()
            .try_for_each(|it| Binder::new(self).bind(it, Subject::Match(query)).map(drop))
    }

    /// The place of the edge column that is to be the weight, or nothing if it is the weight already.
    pub fn weight_column(&self, name: &str) -> Result<Option<usize>> {
        let refuse = |cause| {
            Error::new(ErrorKind::InvalidArgument, format!("cannot use the weight: {cause}"))
        };
        match self.edge_field(name).map_err(refuse)? {
            (
                Field::Column(at),
                None | Some(ColumnKind::Signed | ColumnKind::Unsigned | ColumnKind::Float),
            ) => Ok(Some(at)),
            (Field::Column(_), Some(kind)) => {
                Err(refuse(format!("column {name:?} holds {kind} values, not numbers")))
            }
            _ => Ok(None),
        }
    }

    fn is_input_column(&self, name: &str, column: impl Fn(&EdgeTable) -> Option<usize>) -> bool {
        let named = |table: &EdgeTable| position(table.names.iter().map(|it| &**it), name);
        self.table
            .as_ref()
            .is_some_and(|table| column(table).is_some() && named(table) == column(table))
    }

    /// Which end of an edge `name` is.
    pub(super) fn end(&self, name: &str) -> Option<usize> {
        let own = |&end: &usize| self.is_input_column(name, |table| Some(table.ends[end]));
        position(["src", "dst"].into_iter(), name).or_else(|| (0..2).find(own))
    }

    pub(super) fn edge_field(&self, name: &str) -> Result<Found, String> {
        let is_weight =
            name.eq_ignore_ascii_case("weight") || self.is_input_column(name, |table| table.weight);
        let weight = self.weight_kind.filter(|_| is_weight).map(|kind| (Field::Weight, Some(kind)));
        find(&self.edge_columns, name).or(weight).ok_or_else(|| {
            let mut in_input = self.table.iter().flat_map(|table| &table.names).map(|it| &**it);
            if position(in_input.clone(), name).is_some() && self.end(name).is_none() {
                return format!("the import did not keep the column {name:?}");
            }
            let kept =
                self.edge_columns.iter().map(|it| &*it.0).chain(self.weight_kind.map(|_| "weight"));
            match self.edge_columns.is_empty()
                && in_input.clone().count() > 2
                && !in_input.all(str::is_empty)
            {
                true => unknown(
                    "the input's edges",
                    name,
                    self.table.iter().flat_map(|it| &it.names).map(|it| &**it),
                ),
                false => unknown("the edges", name, kept),
            }
        })
    }

    pub(super) fn vertex_field(&self, name: &str) -> Result<Found, String> {
        let own = [
            Some(("id", Field::Id, self.id_kind)),
            self.is_labelled.then_some(("label", Field::Label, ColumnKind::String)),
            self.sides.as_ref().map(|_| ("side", Field::Side, ColumnKind::String)),
        ];
        let own = own.iter().flatten();
        let built_in =
            own.clone().find(|it| it.0.eq_ignore_ascii_case(name)).map(|it| (it.1, Some(it.2)));
        let known = own.map(|it| it.0).chain(self.vertex_columns.iter().map(|it| &*it.0));
        find(&self.vertex_columns, name)
            .or(built_in)
            .ok_or_else(|| unknown("the vertices", name, known))
    }
}
