//! One run of an algorithm through its descriptor, and what comes of it.

use super::{Algorithm, Arguments, Order, Scale};
use kwalk_exec::{Job, Result, Rows, Values, Vertex};

/// What an algorithm is run with.
#[derive(Debug)]
pub struct Call<'a> {
    /// Its descriptor.
    pub algorithm: &'static Algorithm,
    /// Its job, which is described already.
    pub job: &'a Job,
    /// Its options.
    pub arguments: &'a Arguments,
    /// The weight of each vertex among [`Arguments::named_vertices`], if any were named.
    pub named_vertices: &'a mut Option<Values<f64>>,
    /// The rows that will be read. An algorithm without a [counter](Algorithm::counter) gives all.
    pub wanted: Wanted,
}

/// How much of a result will be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    /// No rows.
    Totals,
    /// This many of the top rows.
    Top(u64),
    /// All rows.
    All,
}

/// A figure of a result's summary.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Total {
    /// A whole number.
    Count(u128),
    /// A float.
    Real(f64),
    /// True or false.
    Flag(bool),
    /// No value, as for the length of a path that does not exist.
    None,
}

/// A value for every vertex, of any type that a table can hold.
#[derive(Debug)]
#[allow(missing_docs)]
pub enum VertexColumn {
    Bit(Values<u8>),
    Count(Values<u64>),
    Real(Values<f64>),
    Vertex(Values<Vertex>),
}

/// A result's rows, with the names of their columns.
#[derive(Debug)]
pub enum Cells {
    /// The columns after `id`.
    PerVertex(Vec<(String, VertexColumn)>),
    /// All columns.
    Listed(Vec<String>, Rows),
    /// The columns `walk`, `step` and `id`.
    Walks(Rows),
    /// Columns of any type, with their names.
    Listing(kwalk_exec::Listing),
    /// The counts of some patterns.
    Motifs(Vec<crate::Motif>),
}

/// What any algorithm finds.
#[derive(Debug)]
pub struct Found {
    /// The figures, by name.
    pub totals: Vec<(String, Total)>,
    /// The rows, unless only totals were found.
    pub cells: Option<Cells>,
    /// Which rows are the top ones.
    pub order: Order,
    /// How a histogram of the first column is binned.
    pub scale: Option<Scale>,
}

impl Call<'_> {
    /// A result with the descriptor's totals and its first columns, in its order.
    pub(crate) fn per_vertex(
        &self,
        totals: &[Total],
        columns: impl IntoIterator<Item = VertexColumn>,
    ) -> Result<Found> {
        let names = self.algorithm.columns.iter().map(|column| column.name.to_owned());
        self.found(totals, Some(Cells::PerVertex(names.zip(columns).collect())))
    }

    /// A result with the descriptor's totals, and `rows` that have all of its columns.
    pub(crate) fn listed(&self, totals: &[Total], rows: Rows) -> Result<Found> {
        let names = self.algorithm.columns.iter().map(|column| column.name.to_owned());
        self.found(totals, Some(Cells::Listed(names.collect(), rows)))
    }

    /// The weights of the vertices that were named, if that was by one of these `options`.
    pub(crate) fn vertices_named_by(&mut self, options: &[&str]) -> Option<Values<f64>> {
        self.named_vertices.take_if(|_| options.iter().any(|name| self.arguments.flag(name)))
    }

    /// A result with the descriptor's totals, in its order.
    pub(crate) fn found(&self, totals: &[Total], cells: Option<Cells>) -> Result<Found> {
        let Algorithm { order, scale, .. } = *self.algorithm;
        debug_assert!(self.algorithm.totals[totals.len()..].iter().all(|total| total.is_optional));
        let names = self.algorithm.totals.iter().map(|total| total.name.to_owned());
        Ok(Found { totals: names.zip(totals.iter().copied()).collect(), cells, order, scale })
    }
}

impl<T: Into<Total>> From<Option<T>> for Total {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::None, Into::into)
    }
}

macro_rules! conversions {
    ($($from:ty => $to:ident::$variant:ident;)*) => {$(
        impl From<$from> for $to {
            fn from(value: $from) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

conversions! {
    u64 => Total::Count;
    u128 => Total::Count;
    f64 => Total::Real;
    bool => Total::Flag;
    Values<u8> => VertexColumn::Bit;
    Values<u64> => VertexColumn::Count;
    Values<f64> => VertexColumn::Real;
    Values<Vertex> => VertexColumn::Vertex;
}
