//! Random walks along out-edges, as DeepWalk and node2vec take them.
//!
//! A random number picks each step among the neighbours, in the order of their ids. A second-order walk
//! proposes such a step and may reject it (as KnightKing does), so it needs no table for each edge.

use crate::descriptor::*;
use crate::random::{SEED, SEED_PARAMETER, draw};
use crate::weights::require_finite_from_zero;
use kwalk_exec::{
    Attempt, Degree, Duplicates, Edges, Job, Proposal, RandomWalk, Result, Rows, Sum,
};

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Take random walks from every vertex, as DeepWalk and node2vec do",
    examples: &[
        "edges.csv --undirected --length 40 --per-vertex 10 -o corpus.txt",
        "graph.kwalk --length 80 --p 0.5 --q 2 -o walks.parquet",
    ],
    parameters: &[
        Parameter::new(
            "length",
            "L",
            Accepts::Count(None),
            "The most vertices in a walk, its first included",
        )
        .required()
        .within(COUNTS),
        Parameter::new(
            "per_vertex",
            "R",
            Accepts::Count(Some(1)),
            "How many walks start at each vertex",
        )
        .within(COUNTS),
        Parameter::new(
            "p",
            "P",
            Accepts::Positive(Some(1.0)),
            "Divides the chance of stepping straight back",
        ),
        Parameter::new(
            "q",
            "Q",
            Accepts::Positive(Some(1.0)),
            "Divides the chance of a step to no neighbour of the vertex before",
        ),
        Parameter::flag("weighted", "Follow edges in proportion to their weights"),
        SEED_PARAMETER,
    ],
    result: "Walks",
    rows: RowsOf::Each("step"),
    columns: &[
        Output::new(
            "walk",
            Kind::Count,
            "the walk's number, in the order of the first vertices' ids",
        ),
        Output::new("step", Kind::Count, "how many edges the walk has taken"),
        Output::new("id", Kind::Id, "the vertex that it is at"),
    ],
    totals: &[Output::new("walks", Kind::Count, "how many there are")],
    order: Order::Given,
    scale: None,
    is_search: true,
    needs_locality: false,
    weight_rule: |given| given.flag("weighted").then_some(Duplicates::Sum),
    ..Algorithm::new("walks", |call| {
        let given = call.arguments;
        let options = WalksOptions {
            per_vertex: given.count("per_vertex").unwrap_or(1),
            p: given.real("p").unwrap_or(1.0),
            q: given.real("q").unwrap_or(1.0),
            weighted: given.flag("weighted"),
            seed: given.count("seed").unwrap_or(SEED),
        };
        let Walks { rows, walks } = walks(call.job, given.count("length").unwrap_or(0), &options)?;
        call.found(&[walks.into()], Some(Cells::Walks(rows)))
    })
};

const COUNTS: [u64; 2] = [1, u32::MAX as u64];
/// A row takes as much room as so many vertices.
const ROW_WORDS: usize = 2;
/// Beyond these, a walk could reject many thousands of steps for each that it takes.
const BIASES: std::ops::RangeInclusive<f64> = 0.01..=100.0;

/// How to walk.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct WalksOptions {
    per_vertex: u64,
    p: f64,
    q: f64,
    weighted: bool,
    seed: u64,
}

impl WalksOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// How many walks start at each vertex. The default is 1.
    pub fn per_vertex(self, per_vertex: u64) -> Self {
        Self { per_vertex, ..self }
    }

    /// Divides the chance of stepping straight back. It is from 0.01 to 100, and 1 by default.
    pub fn p(self, p: f64) -> Self {
        Self { p, ..self }
    }

    /// Divides the chance of a step to no out-neighbour of the vertex before. It is from 0.01 to 100, and 1 by default.
    pub fn q(self, q: f64) -> Self {
        Self { q, ..self }
    }

    /// Follows edges in proportion to their weights, which must be finite and not negative.
    pub fn weighted(self, weighted: bool) -> Self {
        Self { weighted, ..self }
    }

    /// Fixes every random choice. The default is 1.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }
}

impl Default for WalksOptions {
    fn default() -> Self {
        Self { per_vertex: 1, p: 1.0, q: 1.0, weighted: false, seed: SEED }
    }
}

/// Random walks.
#[derive(Debug)]
#[non_exhaustive]
pub struct Walks {
    /// Each walk's number, each of its steps from 0, and the vertex there.
    pub rows: Rows,
    /// How many walks there are.
    pub walks: u64,
}

/// Takes walks of `length` vertices. One that finds no way on ends early.
pub fn walks(job: &Job, length: u64, options: &WalksOptions) -> Result<Walks> {
    let WalksOptions { per_vertex, p, q, weighted, seed } = *options;
    require_within("length", length, COUNTS)?;
    require_within("per_vertex", per_vertex, COUNTS)?;
    if let Some((name, bias)) = [("p", p), ("q", q)].into_iter().find(|it| !BIASES.contains(&it.1))
    {
        let (least, most) = BIASES.into_inner();
        return Err(refusal(format!("{name} must lie between {least} and {most}, not {bias}")));
    }
    let weighted = weighted.then(|| job.weighted(Duplicates::Sum)).transpose()?;
    weighted.iter().try_for_each(|job| require_finite_from_zero(job, "weighted walks need"))?;
    let job = weighted.as_ref().unwrap_or(job);
    let walks = job.vertex_count() * per_vertex;
    // Without directions, every walk that takes a step has its full length.
    let Sum(linked) = job.fold(Degree(Edges::Out), |_, degree| Sum(u64::from(degree > 0)))?;
    let least_steps = if job.is_directed() { length.min(2) - 1 } else { length - 1 };
    let least_rows = u128::from(walks) + u128::from(linked * per_vertex) * u128::from(least_steps);
    job.require_room_for_rows(least_rows, ROW_WORDS)?;

    let greatest = (1.0 / p).max(1.0 / q).max(1.0);
    let rules = Rules {
        length: length as u32,
        per_vertex: per_vertex as u32,
        is_weighted: weighted.is_some(),
        key: draw(seed, 0),
        bars: [1.0 / p, 1.0, 1.0 / q]
            .map(|factor| (factor / greatest * (1u64 << 32) as f64) as u64),
    };
    Ok(Walks { rows: job.random_walks(&rules)?, walks })
}

struct Rules {
    length: u32,
    per_vertex: u32,
    is_weighted: bool,
    /// Made of the seed, and far from that of any other.
    key: u64,
    /// A step back, near or away is taken if 32 random bits are below these.
    bars: [u64; 3],
}

impl RandomWalk for Rules {
    fn length(&self) -> u32 {
        self.length
    }

    fn walks_per_vertex(&self) -> u32 {
        self.per_vertex
    }

    fn is_weighted(&self) -> bool {
        self.is_weighted
    }

    fn tells_near_from_away(&self) -> bool {
        self.bars[1] != self.bars[2]
    }

    fn propose(&self, Attempt { walk, step, rejected, .. }: Attempt) -> Proposal {
        let bits = draw(self.key.wrapping_add(walk), u64::from(step) << 32 | u64::from(rejected));
        let [if_back, if_near, if_away] = self.bars.map(|bar| bits >> 32 < bar);
        Proposal { pick: bits as u32, if_back, if_near, if_away }
    }
}
