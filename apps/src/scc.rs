//! Strongly connected components.
//!
//! The engine finds the cycles within windows of the graph. If one window holds it all, that is the answer.
//! Otherwise they are contracted, again and again while that makes the graph much smaller.
//!
//! In what is left, two searches from the busiest vertex find its component, which is often a giant. The other
//! vertices are then split into ever finer classes, of which no component spans two. A pass peels off what is on
//! no cycle, and gives the rest the first vertex, in a random order, that reaches it and the first that it
//! reaches. Where those are the same, that vertex names its component. As in quicksort, the passes are
//! logarithmically many, and each works on all classes at once.

use crate::bfs;
use crate::descriptor::*;
use crate::groups::{self, least_by_label, positions};
use crate::layers::layers;
use crate::random::{SEED, draw};
use kwalk_exec::{
    ArgMax, Degree, Edges, IdOrder, Job, MatrixVector, Min, Or, Pair, Result, Sum, Values, Vertex,
};

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Find the strongly connected components, each labelled by its smallest id",
    examples: &["links.csv -o components.parquet"],
    result: "Scc",
    columns: &[Output::new("component", Kind::Id, "the smallest id in its component")],
    totals: &[
        Output::new("components", Kind::Count, "how many there are"),
        Output::new("largest", Kind::Count, "how many vertices the largest has"),
    ],
    order: Order::LargestGroups,
    scale: Some(Scale::Logarithmic),
    ..Algorithm::new("scc", |call| {
        let found = scc(call.job)?;
        call.per_vertex(&[found.components.into(), found.largest.into()], [found.labels.into()])
    })
};

/// Contracting pays if more than one in so many vertices is in a part with others.
const VERTICES_PER_MERGED: u64 = 4;

/// The strongly connected components of a graph.
#[derive(Debug)]
#[non_exhaustive]
pub struct Scc {
    /// For each vertex, the member of its component that has the smallest id.
    pub labels: Values<Vertex>,
    /// How many components there are.
    pub components: u64,
    /// How many vertices the largest has.
    pub largest: u64,
}

/// Finds the components. Those of an undirected graph are its weak ones.
pub fn scc(job: &Job) -> Result<Scc> {
    let labels = match job.is_directed() {
        true => job.vertices_at(&least_in_components(job, job.set_aside(positions(job)?)?)?)?,
        false => job.weak_components()?,
    };
    let (components, largest) = groups::count(job, &labels)?;
    Ok(Scc { labels, components, largest })
}

/// Gives each vertex the least of the `keys` in its component.
fn least_in_components(job: &Job, keys: Values<u32>) -> Result<Values<u32>> {
    let (parts, is_whole) = job.strong_parts()?;
    if is_whole {
        return least_by_label(job, &parts, &keys);
    }
    let Sum(merged) = job
        .fold(&job.reduce_by_label(&parts, (), |_, ()| Sum(1u32))?, |_, size| {
            Sum(u64::from(size > Sum(1)))
        })?;
    if merged <= job.vertex_count() / VERTICES_PER_MERGED {
        drop(parts);
        return by_searches(job, &keys);
    }
    let upper = job.contract(parts, Edges::Out, |_| (), |()| 1.0)?;
    let keys = upper.job().set_aside(groups::least_of_members(&upper, &{ keys })?)?;
    upper.spread(&least_in_components(upper.job(), keys)?)
}

fn by_searches(job: &Job, keys: &Values<u32>) -> Result<Values<u32>> {
    let degrees = (Degree(Edges::Out), Degree(Edges::In));
    let busiest = job.fold((degrees, IdOrder), |vertex, ((out, into), position)| {
        ArgMax::new(out * into, Pair(position, vertex))
    })?;
    let pivot = busiest.get().map_or(Vertex::NONE, |(_, Pair(_, vertex))| vertex);
    let reached_along = |edges| -> Result<_> {
        let mut depths = bfs::starting_at(job, pivot)?;
        bfs::search(job, edges, &mut depths, bfs::Limit::None)?;
        job.map(&depths, |_, depth| u8::from(depth != bfs::UNREACHED))
    };
    let with_pivot =
        job.map((&reached_along(Edges::Out)?, &reached_along(Edges::In)?), |_, (a, b)| a & b)?;
    let Min(first) = job.fold((&with_pivot, keys), |_, (is_member, key)| {
        Min(if is_member == 1 { key } else { u32::MAX })
    })?;

    let rest = job.derive((&with_pivot, degrees), |_, (is_member, (out, into))| {
        is_member == 0 && out > 0 && into > 0
    })?;
    let of_rest = least_by_label(rest.job(), &split(rest.job())?, &rest.carry_in(keys)?)?;
    let of_rest = rest.carry_back(&{ of_rest }, u32::MAX)?;
    job.map((&with_pivot, &of_rest, keys), |_, (is_member, least, own)| match is_member {
        1 => first,
        _ => least.min(own),
    })
}

/// Labels the components by splitting classes. A class is two positions, which are equal once it is one component.
fn split(job: &Job) -> Result<Values<u32>> {
    let mut classes = job.map((), |_, ()| [0u32, 1])?;
    job.repeat(&mut classes, |classes| {
        let open = job.edges(Edges::Out).with_ends(classes).derive(|edge| {
            let class = edge.source_value;
            class == edge.target_value && class[0] != class[1] && edge.source != edge.target
        })?;
        let is_cyclic = {
            let (forward, backward) = (layers(&open, Edges::Out)?, layers(&open, Edges::In)?);
            job.map((&forward, &backward), |_, (a, b)| u8::from(a.layer().or(b.layer()).is_none()))?
        };
        let firsts_along = |edges| -> Result<_> {
            let mut keys =
                job.map((&is_cyclic, IdOrder), |_, (is_cyclic, position)| match is_cyclic {
                    0 => PEELED,
                    _ => (draw(SEED, position) | 1) << 32 | position,
                })?;
            open.multiply(&mut Spread { edges }, &mut keys)?;
            job.map((&keys, IdOrder), |_, (key, own)| if key == PEELED { own } else { key } as u32)
        };
        let (reaching, reached) = (firsts_along(Edges::Out)?, firsts_along(Edges::In)?);
        job.apply(classes, (&reaching, &reached), |_, class, (reaching, reached)| {
            if class[0] != class[1] {
                *class = [reaching, reached];
            }
            false
        })?;
        Ok(job.fold(&*classes, |_, class| Or(u8::from(class[0] != class[1])))? == Or(1))
    })?;
    job.map(&classes, |_, class| class[0])
}

/// In place of a key. It is less than all of them, so such a vertex takes none.
const PEELED: u64 = 0;

/// Gives each vertex the least of the keys that reach it.
struct Spread {
    edges: Edges,
}

impl MatrixVector for Spread {
    type State = u64;
    type Signal = u64;
    type Update = Min<u64>;
    type Total = ();

    fn edges(&self) -> Edges {
        self.edges
    }

    #[inline]
    fn starts(&self, _: Vertex, &key: &u64) -> bool {
        key != PEELED
    }

    #[inline]
    fn signal(&self, _: Vertex, &key: &u64) -> u64 {
        key
    }

    #[inline]
    fn combine(&self, key: u64, _: f64) -> Min<u64> {
        Min(key)
    }

    #[inline]
    fn is_settled(&self, &key: &u64) -> bool {
        key == PEELED
    }

    #[inline]
    fn accepts(&self, &key: &u64, offer: &Min<u64>) -> bool {
        offer.0 < key
    }

    #[inline]
    fn assign(&self, _: Vertex, key: &mut u64, Min(offer): Min<u64>, (): &mut ()) -> bool {
        let is_less = offer < *key;
        *key = offer.min(*key);
        is_less
    }
}
