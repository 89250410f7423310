//! Counts every connected pattern of 3 or 4 vertices in the simple undirected graph.
//!
//! Stars follow from the degrees, and paths, tailed triangles and diamonds from each edge's degrees
//! and triangles. Only 4-cycles and cliques take a search. The induced counts then follow from how
//! often each pattern lies within the denser ones.

use crate::descriptor::*;
use crate::matches::binomial;
use crate::{MatchOptions, matches, triangle_count};
use kwalk_exec::{Degree, Edges, Job, Result, Step, Sum, Walk};

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Count every connected pattern of 3 or 4 vertices in the simple undirected graph",
    examples: &["graph.kwalk --size 3", "edges.txt --size 4 -o motifs.csv"],
    parameters: &[Parameter::new(
        "size",
        "3|4",
        Accepts::Count(Some(3)),
        "How many vertices a pattern has",
    )
    .within([3, 4])],
    result: "Motifs",
    rows: RowsOf::Patterns,
    columns: &[
        Output::new("motif", Kind::Text, "the pattern's name"),
        Output::new("pattern", Kind::Text, "its edges, as `match` takes them"),
        Output::new("subgraphs", Kind::Count, "how often it occurs"),
        Output::new("induced", Kind::Count, "how often with no other edges among its vertices"),
    ],
    totals: &[Output::new(
        "connected_sets",
        Kind::Count,
        "how many sets of that size are connected",
    )],
    order: Order::Given,
    scale: None,
    ..Algorithm::new("motifs", |call| {
        let found = motifs(call.job, call.arguments.count("size").unwrap_or(3))?;
        call.found(&[found.connected_sets.into()], Some(Cells::Motifs(found.counts)))
    })
};

/// A name, its edges, and how many of it lie within one of each later pattern.
type Shape = (&'static str, &'static str, &'static [u128]);

const OF_THREE: [Shape; 2] = [("wedge", "a-b,b-c", &[3]), ("triangle", "a-b,b-c,c-a", &[])];
const OF_FOUR: [Shape; 6] = [
    ("star", "a-b,a-c,a-d", &[0, 1, 0, 2, 4]),
    ("path", "a-b,b-c,c-d", &[2, 4, 6, 12]),
    ("tailed_triangle", "a-b,b-c,c-a,c-d", &[0, 4, 12]),
    ("cycle", "a-b,b-c,c-d,d-a", &[1, 3]),
    ("diamond", "a-b,b-c,c-d,d-a,a-c", &[6]),
    ("clique", "a-b,b-c,c-d,d-a,a-c,b-d", &[]),
];

/// The counts of all connected patterns of one size.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Motifs {
    /// From the sparsest pattern to the clique.
    pub counts: Vec<Motif>,
    /// How many sets of that size are connected: the sum of the induced counts.
    pub connected_sets: u128,
}

/// The counts of one pattern.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Motif {
    /// Its name, such as `diamond`.
    pub name: &'static str,
    /// Its edges, which parse as a [`Pattern`](crate::Pattern).
    pub pattern: &'static str,
    /// How often it occurs.
    pub subgraphs: u128,
    /// How often with no other edges among its vertices.
    pub induced: u128,
}

/// Counts the patterns that have `size` vertices.
pub fn motifs(job: &Job, size: u64) -> Result<Motifs> {
    let stars =
        |leaves| Ok(job.fold(Degree(Edges::Simple), |_, degree| Sum(binomial(degree, leaves)))?.0);
    let search =
        |shape: Shape| Ok(matches(job, &shape.1.parse()?, &MatchOptions::new())?.subgraphs);
    match size {
        3 => Ok(with_induced(&OF_THREE, &[stars(2)?, triangle_count(job)?])),
        4 => {
            let [Sum(paths), Sum(tails), Sum(diamonds)] = job.walk(&AroundEdges)?.total;
            let counts =
                [stars(3)?, paths, tails / 2, search(OF_FOUR[3])?, diamonds, search(OF_FOUR[5])?];
            Ok(with_induced(&OF_FOUR, &counts))
        }
        _ => Err(refusal(format!(
            "the size of motifs must be 3 or 4, not {size}; `match` counts any one pattern"
        ))),
    }
}

fn with_induced(shapes: &[Shape], subgraphs: &[u128]) -> Motifs {
    let mut counts = Vec::<Motif>::new();
    for (&(name, pattern, within), &subgraphs) in shapes.iter().zip(subgraphs).rev() {
        let in_denser: u128 =
            within.iter().zip(&counts).map(|(each, denser)| each * denser.induced).sum();
        counts.insert(0, Motif { name, pattern, subgraphs, induced: subgraphs - in_denser });
    }
    Motifs { connected_sets: counts.iter().map(|motif| motif.induced).sum(), counts }
}

/// For each edge: the paths that have it in their middle, the tailed triangles whose tail is at one
/// of its ends, and the diamonds that it crosses.
struct AroundEdges;

impl Walk for AroundEdges {
    type Update = ();
    type Total = [Sum<u128>; 3];

    fn levels(&self) -> Vec<Edges> {
        vec![Edges::Simple; 2]
    }

    fn least_first_len(&self) -> u64 {
        2
    }

    #[inline]
    fn step(&self, at: &Step<'_, Self>) {
        if at.level() == 0 {
            return at.follow_all(at.neighbors(0).before(at.vertex(0)));
        }
        let triangles = at.neighbors(0).count_common(at.neighbors(1));
        let [first, second] =
            [0, 1].map(|end| u128::from(at.neighbors(end).len().saturating_sub(1)));
        let (diamonds, triangles) = (binomial(triangles, 2), u128::from(triangles));
        let tails = triangles * (first + second).saturating_sub(2);
        at.add([(first * second).saturating_sub(triangles), tails, diamonds].map(Sum));
    }
}
