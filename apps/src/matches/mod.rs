//! Subgraph matching, for any small connected pattern.
//!
//! One with directions, named edges or a condition is [joined]. Others are found in the simple undirected graph.
//! A count of a pattern without labels goes by the best [method](method). All else is a walk, which
//! visits only the complement of a maximal independent set of the pattern. The other vertices are
//! common neighbours of those, and are counted without being listed where that is possible. Bounds on
//! the order of vertices, taken from the pattern's automorphisms, make it find each subgraph once.

mod choices;
mod classes;
mod estimate;
mod joined;
mod least;
mod local;
mod method;
mod parse;
mod pattern;
mod plan;
mod search;
mod supergraphs;
mod symmetry;

pub(crate) use choices::binomial;
pub use pattern::Pattern;

use estimate::Estimator;

use crate::descriptor::*;
use classes::Classes;
use kwalk_exec::{Condition, Error, ErrorKind, Job, Listing, Remedy, Result, Rows, Setting};
use least::Least;
use plan::Goal;
use search::Search;
use symmetry::Chain;

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "List the subgraphs that match a pattern",
    examples: &[
        "graph.kwalk --pattern 'a-b,b-c,c-d,d-a' --induced",
        "edges.csv --labels kinds.csv --pattern 'a:Person-b:Firm,b-c:Person' -o found.csv",
        "payments.csv --pattern 'a-[e]->b-[f]->c-[g]->a' --such-that 'e.ts < f.ts AND f.ts < g.ts'",
    ],
    parameters: &[
        Parameter::new(
            "pattern",
            "EDGES",
            Accepts::Pattern,
            "Edges such as 'a-b,b->c,c-[e]->a'. A vertex written a:Label needs that label",
        ),
        Parameter::new(
            "such_that",
            "EXPR",
            Accepts::Condition,
            "What must hold of a match, as in 'e.ts < f.ts AND a.country <> b.country'",
        ),
        Parameter::flag(
            "induced",
            "Match only where the graph has no other edges among the vertices",
        ),
        Parameter::new(
            "limit",
            "N",
            Accepts::Count(None),
            "Stop after this many subgraphs. Which ones may differ from run to run",
        ),
    ],
    result: "Matches",
    rows: RowsOf::Matches,
    totals: &[
        Output::new("subgraphs", Kind::Count, "how many there are"),
        Output::new("embeddings", Kind::Count, "how many ways the pattern fits them"),
    ],
    order: Order::Given,
    scale: None,
    counter: Some("match_count"),
    ..Algorithm::new("match", run)
};

fn run(call: Call<'_>) -> Result<Found> {
    let (given, pattern) = (call.arguments, call.arguments.pattern("pattern")?);
    let options = MatchOptions {
        such_that: given.condition()?,
        induced: given.flag("induced"),
        limit: given.count("limit"),
        list: call.wanted != Wanted::Totals,
        top: if let Wanted::Top(rows) = call.wanted { Some(rows) } else { None },
    };
    let Matches { subgraphs, embeddings, rows, listing } = matches(call.job, pattern, &options)?;
    call.found(
        &[subgraphs.into(), embeddings.into()],
        rows.map(|rows| Cells::Listed(pattern.names().to_vec(), rows))
            .or(listing.map(Cells::Listing)),
    )
}

/// Up to this many matches are listed without being counted first.
const FEW_ROWS: u64 = 1 << 20;

/// How to match a pattern.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[must_use]
pub struct MatchOptions {
    such_that: Option<Condition>,
    induced: bool,
    limit: Option<u64>,
    list: bool,
    top: Option<u64>,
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

    /// Matches only where `condition` holds of the pattern's vertices and named edges, as in `e.ts < f.ts`.
    pub fn such_that(self, condition: Condition) -> Self {
        Self { such_that: Some(condition), ..self }
    }

    /// Stops after this many subgraphs. Which ones those are may differ from run to run.
    pub fn limit(self, subgraphs: u64) -> Self {
        Self { limit: Some(subgraphs), ..self }
    }

    /// Lists the subgraphs, besides counting them.
    ///
    /// They are refused, once counted, if scratch space has no room for them.
    pub fn list(self, list: bool) -> Self {
        Self { list, ..self }
    }

    /// Lists only the first `rows` subgraphs in the order of ids, however many are counted.
    pub fn top(self, rows: u64) -> Self {
        Self { list: true, top: Some(rows), ..self }
    }
}

/// The matches of a pattern.
#[derive(Debug)]
#[non_exhaustive]
pub struct Matches {
    /// The embeddings, where those that differ by an automorphism of the pattern count once.
    pub subgraphs: u128,
    /// How many ways there are to give each pattern vertex a different vertex of the graph.
    pub embeddings: u128,
    /// If they were to be listed, each subgraph as its least embedding by id. There is a column for
    /// each of [`Pattern::names`].
    pub rows: Option<Rows>,
    /// In place of those for a pattern with directions, names or a condition. It has the named edges' columns too.
    pub listing: Option<Listing>,
}

/// Finds the subgraphs that match `pattern`.
pub fn matches(job: &Job, pattern: &Pattern, options: &MatchOptions) -> Result<Matches> {
    let MatchOptions { induced, limit, list, top, ref such_that } = *options;
    if let Some(mut query) = pattern.query(such_that.clone()) {
        (query.induced, query.limit, query.list) = (induced, limit, list);
        return joined::matches(job, &query, top);
    }
    let chain = Chain::new(pattern, &Vec::from_iter(0..pattern.len()));
    let matcher = Matcher { job, pattern, induced, classes: Classes::new(job, pattern)?, chain };
    let (subgraphs, rows) = match list {
        true => matcher.list(limit, top).map(|(subgraphs, rows)| (subgraphs, Some(rows)))?,
        false => (matcher.count(limit)?, None),
    };
    match subgraphs.checked_mul(matcher.chain.automorphisms()).filter(|&count| count < u128::MAX) {
        Some(embeddings) => Ok(Matches { subgraphs, embeddings, rows, listing: None }),
        None => {
            let message = "the pattern has too many embeddings to count in 128 bits";
            let remedy = Remedy::new("stop sooner with {}", [Setting::open("limit")]);
            Err(Error::new(ErrorKind::TooLarge, message).with_remedy(remedy))
        }
    }
}

fn advise_fewer(error: Error) -> Error {
    let advice = "list fewer with {}, or name a larger disk with {}";
    match error.kind() {
        ErrorKind::TooLarge => {
            error.with_remedy(Remedy::new(advice, ["limit", "temp_dir"].map(Setting::open)))
        }
        _ => error,
    }
}

struct Matcher<'a> {
    job: &'a Job,
    pattern: &'a Pattern,
    induced: bool,
    classes: Classes,
    /// The symmetries in the order of a row.
    chain: Chain,
}

impl Matcher<'_> {
    fn count(&self, limit: Option<u64>) -> Result<u128> {
        if limit.is_some() || self.pattern.has_labels() {
            return Ok(self.walk(false, None, limit)?.0);
        }
        method::count(self.job, self.pattern, self.induced)
    }

    fn list(&self, limit: Option<u64>, top: Option<u64>) -> Result<(u128, Rows)> {
        let (edges, top_rows) = (self.job.edge_count(), top.unwrap_or(u64::MAX));
        let few = edges.min(FEW_ROWS) + 1;
        let (mut found, mut rows) = self.walk(true, None, Some(limit.unwrap_or(few).min(few)))?;
        if found == few.into() && limit != Some(few) {
            drop(rows);
            found = self.count(limit)?;
            // Listing reads the disk in order, so it is the better way unless it outgrows the graph.
            rows = match top.filter(|&top| found > edges.max(top).into()) {
                Some(top) => self.least(top)?,
                None => {
                    self.job
                        .require_room_for_rows(found, self.pattern.len())
                        .map_err(advise_fewer)?;
                    self.walk(true, None, limit)?.1
                }
            };
        }
        rows.truncate(top_rows);
        Ok((found, rows))
    }

    fn least(&self, rows: u64) -> Result<Rows> {
        let (count, width) = (rows.try_into().unwrap_or(usize::MAX).max(1), self.pattern.len());
        let least = Least::new(self.job, &self.chain, count, width)?;
        self.walk(false, Some(&least), None)?;
        self.job.rows(width, least.into_rows(), &|row| self.chain.minimize(row))
    }

    /// Returns how many subgraphs it found, and their rows if it is to `list` them.
    fn walk(
        &self,
        list: bool,
        least: Option<&Least<'_>>,
        limit: Option<u64>,
    ) -> Result<(u128, Rows)> {
        let Self { job, pattern, induced, classes, chain } = self;
        let Classes { of_pattern, of_graph, frequencies } = classes;
        let plan =
            Goal { pattern, classes: of_pattern, frequencies, induced: *induced, list }.plan();
        // An induced match must see all edges, and one with a limit may end long before a pass would.
        let is_long =
            plan.levels.len() > 1 && !induced && limit.is_none() && job.rereads_lists()?;
        let thinned = if is_long { classes.useful_edges(job, pattern)? } else { None };
        let job = thinned.as_ref().unwrap_or(job);
        let shares = frequencies.iter().map(|&it| it as f64 / job.vertex_count().max(1) as f64);
        let expected = Estimator::new(self.job)?.embeddings(pattern, &plan.order, *induced)
            * shares.product::<f64>()
            / chain.automorphisms() as f64;
        let verb = if list || least.is_some() { "list" } else { "count" };
        let job = &method::choose(job, pattern, verb, "enumeration", expected);
        // A walk with rows saves no checkpoints, which would not have the least rows so far.
        let listing = (list || least.is_some()).then_some(chain);
        let (classes, wanted) = (of_graph.as_ref(), limit.map(Into::into));
        let mut walked =
            Search { classes, listing, least, wanted, ..Search::new(&plan) }.run(job)?;
        // Each rank may have found as many as the limit.
        walked.rows.truncate(limit.unwrap_or(u64::MAX));
        Ok((walked.total.0.min(limit.map_or(u128::MAX, u128::from)), walked.rows))
    }
}
