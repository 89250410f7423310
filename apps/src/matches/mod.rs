//! Subgraph matching in the simple undirected graph, for any small connected pattern.
//!
//! The walk visits only the complement of a maximal independent set of the pattern. The other
//! vertices are common neighbours of those, and are counted without being listed where that is
//! possible. Bounds on the order of vertices, taken from the pattern's automorphisms, make the walk
//! find each subgraph once.

mod choices;
mod parse;
mod pattern;
mod plan;
mod search;
mod symmetry;

pub use pattern::Pattern;

use kwalk_exec::{Error, ErrorKind, Job, Label, Result, Rows, Sum, Values, Walked};
use plan::{ANY_CLASS, Goal, Plan};
use search::Search;
use symmetry::Chain;

/// How to match a pattern.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[must_use]
pub struct MatchOptions {
    induced: bool,
    limit: Option<u64>,
    list: bool,
}

impl MatchOptions {
    /// The defaults: count all matches, induced or not.
    pub fn new() -> Self {
        Self::default()
    }

    /// Matches only where the graph has no edges among the vertices but the pattern's.
    pub fn induced(self, induced: bool) -> Self {
        Self { induced, ..self }
    }

    /// Stops after this many subgraphs. Which ones those are may differ from run to run.
    pub fn limit(self, subgraphs: u64) -> Self {
        Self { limit: Some(subgraphs), ..self }
    }

    /// Lists the subgraphs, besides counting them.
    pub fn list(self, list: bool) -> Self {
        Self { list, ..self }
    }
}

/// The matches of a pattern.
#[derive(Debug)]
#[non_exhaustive]
pub struct Matches {
    /// The embeddings divided by the pattern's automorphisms.
    pub subgraphs: u128,
    /// How many ways there are to give each pattern vertex a different vertex of the graph.
    pub embeddings: u128,
    /// If they were to be listed, each subgraph as its least embedding by id. There is a column for
    /// each of [`Pattern::names`].
    pub rows: Option<Rows>,
}

/// Finds the subgraphs that match `pattern`.
pub fn matches(job: &Job, pattern: &Pattern, options: &MatchOptions) -> Result<Matches> {
    let MatchOptions { induced, limit, list } = *options;
    let Classes { of_pattern, of_graph, frequencies } = Classes::new(job, pattern)?;
    let plan =
        Goal { pattern, classes: &of_pattern, frequencies: &frequencies, induced, list }.plan();
    let chain = Chain::new(pattern, &Vec::from_iter(0..pattern.len()));
    let search = match pattern.len() {
        ..=4 => search::<4>,
        _ => search::<{ Pattern::MAX_VERTICES }>,
    };
    let mut walked = search(job, &plan, of_graph.as_ref(), list.then_some(&chain), limit)?;
    // Each rank may have found as many as the limit.
    let subgraphs = walked.total.0.min(limit.map_or(u128::MAX, u128::from));
    walked.rows.truncate(limit.unwrap_or(u64::MAX));
    match subgraphs.checked_mul(chain.automorphisms()).filter(|&count| count < u128::MAX) {
        Some(embeddings) => {
            Ok(Matches { subgraphs, embeddings, rows: list.then_some(walked.rows) })
        }
        None => Err(Error::new(
            ErrorKind::TooLarge,
            "the pattern has too many embeddings to count in 128 bits; set a limit",
        )),
    }
}

fn search<const MAX: usize>(
    job: &Job,
    plan: &Plan,
    classes: Option<&Values<u8>>,
    listing: Option<&Chain>,
    limit: Option<u64>,
) -> Result<Walked<Sum<u128>, ()>> {
    job.walk(&Search::<MAX> { plan, classes, listing, wanted: limit.map(Into::into) })
}

/// The pattern's labels as small numbers, so that a byte for each of the graph's vertices will do.
struct Classes {
    of_pattern: Vec<u8>,
    of_graph: Option<Values<u8>>,
    frequencies: Vec<u64>,
}

impl Classes {
    fn new(job: &Job, pattern: &Pattern) -> Result<Self> {
        if pattern.had_edge_labels {
            job.note("left the labels of the pattern's edges");
        }
        let mut names: Vec<_> = pattern.labels.iter().flatten().collect();
        names.sort_unstable();
        names.dedup();
        let labels: Vec<_> = names.iter().map(|name| job.label(name)).collect::<Result<_>>()?;
        for (name, _) in names.iter().zip(&labels).filter(|label| label.1.is_none()) {
            job.note(&format!("no vertex has the label {name:?}, so nothing matches"));
        }
        let class = |index: Option<usize>| index.map_or(ANY_CLASS, |index| index as u8 + 1);
        let class_of_name =
            |name: &Option<String>| class(names.iter().position(|&it| Some(it) == name.as_ref()));
        let of_pattern: Vec<_> = pattern.labels.iter().map(class_of_name).collect();
        let classify = |_, label| class(labels.iter().position(|&it| it == Some(label)));
        let of_graph = (!names.is_empty()).then(|| job.map(Label, classify)).transpose()?;
        let count = |classes| {
            job.fold(classes, |_, class| -> [_; Pattern::MAX_VERTICES] {
                std::array::from_fn(|index| Sum(u32::from(class == index as u8 + 1)))
            })
        };
        let counts = of_graph.as_ref().map(count).transpose()?;
        let frequency = |&class: &u8| match (counts, class) {
            (Some(counts), 1..) => counts[usize::from(class) - 1].0.into(),
            _ => job.vertex_count(),
        };
        Ok(Self { frequencies: of_pattern.iter().map(frequency).collect(), of_pattern, of_graph })
    }
}
