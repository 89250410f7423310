//! Random walks along out-edges, as DeepWalk and node2vec take them.
//!
//! An index deals the 32-bit numbers out among each vertex's neighbours, in the order of their ids. All
//! walks take a step at once, by looking a random number up there. A second-order walk proposes such a
//! step and may reject it (as KnightKing does), so it needs no table for each edge.

use crate::descriptor::*;
use crate::random::{SEED, SEED_PARAMETER, draw};
use crate::weights::require_finite_from_zero;
use bytemuck::{Pod, Zeroable};
use kwalk_exec::{
    Degree, Duplicates, Edges, IdOrder, Index, Job, Pair, RecordWriter, Records, Result, Rows, Sum,
    Vertex,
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
const ROW_WORDS: usize = 5;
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

/// A walk on its way.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Walker {
    walk: u64,
    step: u32,
    /// How many steps from here it has rejected.
    rejected: u32,
    /// The vertex before, or none.
    behind: Vertex,
}

/// A vertex, and a random number that picks one of its neighbours.
type Pick = Pair<Vertex, u32>;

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

    let neighbors = neighbors(job, weighted.is_some() && job.is_weighted())?;
    let edges = (q != 1.0).then(|| edges(job)).transpose()?;
    let steps = job.writer()?;
    let rules = Rules { length, seed, back: 1.0 / p, away: 1.0 / q, steps: &steps };
    let first = job.writer()?;
    job.fold(IdOrder, |vertex, position| {
        for walk in position * per_vertex..(position + 1) * per_vertex {
            rules.arrive(
                vertex,
                Walker { walk, step: 0, rejected: 0, behind: Vertex::NONE },
                &first,
            );
        }
    })?;
    job.repeat(&mut first.finish()?, |walkers| {
        *walkers = rules.advance(job, walkers, &neighbors, edges.as_ref())?;
        Ok(!walkers.is_empty())
    })?;
    drop((neighbors, edges));
    Ok(Walks { rows: steps.finish()?.rows()?, walks })
}

/// Each vertex's neighbours, each at the last of the numbers that pick it.
fn neighbors(job: &Job, is_weighted: bool) -> Result<Index<Vertex, u32, Vertex>> {
    const ONE: f64 = (1u64 << 62) as f64;
    let ends = match is_weighted {
        true => job.map(
            (&crate::pagerank::out_weights(job, "weighted walks need")?, IdOrder),
            |_, (sum, position)| Pair(sum, position as u32),
        )?,
        false => job.map((Degree(Edges::Out), IdOrder), |_, (degree, position)| {
            Pair(degree as f64, position as u32)
        })?,
    };
    let shares = job.writer()?;
    job.edges(Edges::Out).with_ends(&ends).fold(|edge| {
        let weight = if is_weighted { edge.weight } else { 1.0 };
        if weight > 0.0 {
            let share = (weight / edge.source_value.0 * ONE).ceil() as u64;
            shares.push(edge.source, Pair(edge.target_value.1, Pair(edge.target, share)));
        }
    })?;
    drop(ends);
    let (shares, picks) = (shares.finish()?, job.writer()?);
    let numbers_in = |share: u64| share.div_ceil(1 << 30).min(1 << 32);
    shares.scan_by_key(0, |dealt, vertex, Pair(_, Pair(neighbor, share))| {
        let (start, end) = (numbers_in(*dealt), numbers_in(*dealt + share));
        if start < end {
            picks.push(Pair(vertex, (end - 1) as u32), neighbor);
        }
        *dealt += share;
    })?;
    drop(shares);
    picks.finish()?.index()
}

fn edges(job: &Job) -> Result<Index<Vertex, Vertex, ()>> {
    let edges = job.writer()?;
    job.edges(Edges::Out).fold(|edge| edges.push(Pair(edge.source, edge.target), ()))?;
    edges.finish()?.index()
}

struct Rules<'a> {
    length: u64,
    seed: u64,
    /// What the chance of a step is multiplied by, if it goes straight back or away from the vertex before.
    back: f64,
    away: f64,
    steps: &'a RecordWriter<Pair<u64, u32>, Vertex>,
}

impl Rules<'_> {
    /// Lets each walk propose one step. Returns those that go on.
    fn advance(
        &self,
        job: &Job,
        walkers: &Records<Pick, Walker>,
        neighbors: &Index<Vertex, u32, Vertex>,
        edges: Option<&Index<Vertex, Vertex, ()>>,
    ) -> Result<Records<Pick, Walker>> {
        let (next, doubtful) = (job.writer()?, job.writer()?);
        neighbors.search(walkers, |Pair(at, _), walker, found| {
            let Some((_, proposed)) = found else { return };
            let (bar, behind) = (self.bar(walker), walker.behind);
            if behind == Vertex::NONE || proposed == behind {
                self.decide(
                    behind == Vertex::NONE || bar < self.back,
                    [at, proposed],
                    walker,
                    &next,
                );
            } else if (bar < 1.0) == (bar < self.away) {
                self.decide(bar < 1.0, [at, proposed], walker, &next);
            } else {
                doubtful.push(Pair(behind, proposed), Walker { behind: at, ..walker });
            }
        })?;
        let doubtful = doubtful.finish()?;
        if let Some(edges) = edges {
            edges.search(&doubtful, |Pair(behind, proposed), walker, found| {
                let is_near = found.is_some_and(|(neighbor, ())| neighbor == proposed);
                let is_taken = self.bar(walker) < if is_near { 1.0 } else { self.away };
                self.decide(
                    is_taken,
                    [walker.behind, proposed],
                    Walker { behind, ..walker },
                    &next,
                );
            })?;
        }
        next.finish()
    }

    #[inline]
    fn bits(&self, walker: Walker) -> u64 {
        draw(
            draw(self.seed, walker.walk),
            u64::from(walker.step) << 32 | u64::from(walker.rejected),
        )
    }

    /// What the factor of the proposed step must be above, for it to be taken.
    #[inline]
    fn bar(&self, walker: Walker) -> f64 {
        (self.bits(walker) >> 32) as f64 / (1u64 << 32) as f64 * self.back.max(self.away).max(1.0)
    }

    #[inline]
    fn decide(
        &self,
        is_taken: bool,
        [at, proposed]: [Vertex; 2],
        walker: Walker,
        next: &RecordWriter<Pick, Walker>,
    ) {
        match is_taken {
            true => self.arrive(
                proposed,
                Walker { step: walker.step + 1, rejected: 0, behind: at, ..walker },
                next,
            ),
            false => self.propose(at, Walker { rejected: walker.rejected + 1, ..walker }, next),
        }
    }

    #[inline]
    fn arrive(&self, at: Vertex, walker: Walker, next: &RecordWriter<Pick, Walker>) {
        self.steps.push(Pair(walker.walk, walker.step), at);
        if u64::from(walker.step) + 1 < self.length {
            self.propose(at, walker, next);
        }
    }

    #[inline]
    fn propose(&self, at: Vertex, walker: Walker, next: &RecordWriter<Pick, Walker>) {
        next.push(Pair(at, self.bits(walker) as u32), walker);
    }
}
