//! What the front ends need to know of an algorithm.
//!
//! The command, the Python package, the manual's tables and the tests that cover every algorithm
//! all follow from these descriptors.

mod arguments;
mod found;
mod parameter;

pub use arguments::{Argument, Arguments};
pub use found::{Call, Cells, Found, Total, VertexColumn, Wanted};
pub use parameter::{Accepts, Parameter};

use crate::{ALGORITHMS, run};
use kwalk_exec::{Duplicates, Error, ErrorKind, Result};

/// An algorithm's descriptor.
#[derive(Debug)]
pub struct Algorithm {
    /// Its command, and its method in Python.
    pub name: &'static str,
    /// What it does, as an order with no full stop.
    pub help: &'static str,
    /// Command lines, from the graph on.
    pub examples: &'static [&'static str],
    /// Its own options. See also [`Self::all_parameters`].
    pub parameters: &'static [Parameter],
    /// The name of its result's type.
    pub result: &'static str,
    /// What its rows are.
    pub rows: RowsOf,
    /// The columns after `id`. A result may leave out the last ones.
    pub columns: &'static [Output],
    /// The figures of its summary.
    pub totals: &'static [Output],
    /// Which rows are the top ones.
    pub order: Order,
    /// How a histogram of the first column is binned.
    pub scale: Option<Scale>,
    /// If the totals alone are much faster to get, the method that does.
    pub counter: Option<&'static str>,
    /// If it uses weights, the rule for repeated edges that gives the multigraph's answer.
    pub weight_rule: fn(&Arguments) -> Option<Duplicates>,
    /// Whether it gains enough from ordering the vertices by clusters to pay for that in an import.
    pub needs_locality: bool,
    /// Whether it goes from one vertex along the edges, so that Python takes a `direction`.
    pub is_search: bool,
    /// Runs it, on arguments that [`Self::check`] has passed.
    pub run: fn(Call<'_>) -> Result<Found>,
}

/// What an algorithm's result has a row for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RowsOf {
    /// Every vertex.
    Vertices,
    /// Some of the vertices.
    SomeVertices,
    /// Each match of a pattern, with a column for each of its vertices.
    Matches,
    /// Each of a few patterns, and no `id`.
    Patterns,
    /// Each of what this names, such as "edge". The descriptor has all columns, and there is no `id` before them.
    Each(&'static str),
    /// Every vertex, with the columns of the algorithms that it runs.
    Parts,
}

/// A column, or a total.
#[derive(Debug, Clone, Copy)]
pub struct Output {
    /// Its name in a header, in JSON and in Python.
    pub name: &'static str,
    /// What it holds.
    pub kind: Kind,
    /// Whether a row may have no value.
    pub is_nullable: bool,
    /// Whether a summary has this total only with some options. Such totals come last.
    pub is_optional: bool,
    /// What it means, with no full stop.
    pub help: &'static str,
}

/// The type of an [`Output`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A whole number.
    Count,
    /// A float, or a whole number where the options make it one.
    Real,
    /// True or false.
    Flag,
    /// A vertex's id.
    Id,
    /// Any other text.
    Text,
}

/// Which rows come first. Ties keep the table's order, and rows without a value are left out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// Those with the highest value in the first column of numbers.
    Highest,
    /// Those with the lowest.
    Lowest,
    /// The table's own order.
    Given,
    /// The column labels groups, and the largest of those are shown in place of rows.
    LargestGroups,
}

/// How values are put into bins.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    /// Bins of equal width.
    Linear,
    /// Bins that double in width or more, and one for zero.
    Logarithmic,
    /// One bin for all rows that have a value.
    Presence,
}

impl Output {
    pub(crate) const fn new(name: &'static str, kind: Kind, help: &'static str) -> Self {
        Self { name, kind, is_nullable: false, is_optional: false, help }
    }

    pub(crate) const fn nullable(self) -> Self {
        Self { is_nullable: true, ..self }
    }

    pub(crate) const fn optional(self) -> Self {
        Self { is_optional: true, ..self }
    }
}

impl Algorithm {
    /// One with a row for every vertex, the highest first, and nothing else to say.
    pub(crate) const fn new(name: &'static str, run: fn(Call<'_>) -> Result<Found>) -> Self {
        Self {
            name,
            help: "",
            examples: &[],
            parameters: &[],
            result: "",
            rows: RowsOf::Vertices,
            columns: &[],
            totals: &[],
            order: Order::Highest,
            scale: Some(Scale::Linear),
            counter: None,
            weight_rule: |_| None,
            needs_locality: true,
            is_search: false,
            run,
        }
    }

    /// The one with this name.
    pub fn find(name: &str) -> Option<&'static Self> {
        ALGORITHMS.iter().copied().find(|algorithm| algorithm.name == name)
    }

    /// Its own options, and those that it passes on to its parts, each with its help.
    pub fn all_parameters(&self) -> Vec<(Parameter, String)> {
        let own = self.parameters.iter().map(|&parameter| (parameter, parameter.help.to_owned()));
        own.chain((self.rows == RowsOf::Parts).then(run::passed_on).into_iter().flatten()).collect()
    }

    /// The arguments that pairs of an option's name and its value as text stand for.
    pub fn parse<'a>(
        &self,
        texts: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Result<Arguments> {
        let (parameters, mut arguments) = (self.all_parameters(), Arguments::default());
        for (name, text) in texts {
            let Some((parameter, _)) = parameters.iter().find(|known| known.0.name == name) else {
                return Err(refusal(format!("{} has no option {name:?}", self.name)));
            };
            let argument =
                parameter.parse(text).map_err(|cause| refusal(format!("{name}: {cause}")))?;
            arguments.add(parameter.name, argument);
        }
        Ok(arguments)
    }

    /// Refuses arguments that lack one that is needed, before any work is done.
    pub fn check(&self, arguments: &Arguments) -> Result<()> {
        let is_missing = |own: &&Parameter| own.is_required && arguments.get(own.name).is_none();
        match self.parameters.iter().find(is_missing) {
            Some(missing) => Err(arguments::missing(self.name, missing.name)),
            None if self.rows == RowsOf::Parts => run::check(arguments),
            None => arguments.query().map(drop),
        }
    }
}

/// Refuses the value of the option `name` unless it is finite and above zero.
pub(crate) fn require_positive(name: &str, value: f64) -> Result<()> {
    match value > 0.0 && value.is_finite() {
        true => Ok(()),
        false => Err(refusal(format!("{name} must be a number above 0, not {value}"))),
    }
}

/// Refuses the value of the option `name` unless it is within `bounds`.
pub(crate) fn require_within(name: &str, value: u64, [least, most]: [u64; 2]) -> Result<()> {
    let end = if most < u64::MAX { format!(" to {most}") } else { String::new() };
    match (least..=most).contains(&value) {
        true => Ok(()),
        false => Err(refusal(format!("{name} must be a count from {least}{end}, not {value}"))),
    }
}

pub(crate) fn refusal(message: String) -> Error {
    Error::new(ErrorKind::InvalidArgument, message)
}
