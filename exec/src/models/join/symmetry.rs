//! The automorphisms of a pattern with directions and names, and whether its condition rules them out.

use crate::api::{Query, QueryEdge};
use crate::ops::condition::{Conjunct, Owner, Slot};
use kwalk_buffer::{Error, ErrorKind, Result};

/// As many as 7 vertices have that are all alike.
const MAX_AUTOMORPHISMS: usize = 5040;

/// Where each vertex goes, and after those each edge.
pub(super) type Automorphism = Vec<u8>;

/// Whether `edge` becomes `other` if the vertices go to their `images`.
fn becomes(edge: &QueryEdge, other: &QueryEdge, images: &[u8]) -> bool {
    let [from, to] = edge.ends.map(|end| usize::from(images[end]));
    (edge.is_directed, edge.name.is_some()) == (other.is_directed, other.name.is_some())
        && (other.ends == [from, to] || !edge.is_directed && other.ends == [to, from])
}

/// All of them. The first moves nothing.
pub(super) fn automorphisms(query: &Query) -> Result<Vec<Automorphism>> {
    let (vertices, edges) = (query.vertices.len(), &query.edges);
    let (mut all, mut open) = (Vec::new(), vec![Automorphism::new()]);
    while let Some(images) = open.pop() {
        let next = images.len();
        if next == vertices + edges.len() {
            all.push(images);
            if all.len() > MAX_AUTOMORPHISMS {
                let message = format!(
                    "a pattern with directions, names or a condition may have at most {MAX_AUTOMORPHISMS} symmetries"
                );
                return Err(Error::new(ErrorKind::Unsupported, message));
            }
            continue;
        }
        let degree = |vertex| edges.iter().filter(|edge| edge.ends.contains(&vertex)).count();
        for image in
            if next < vertices { 0..vertices } else { vertices..vertices + edges.len() }.rev()
        {
            let longer = [&images[..], &[image as u8]].concat();
            let mut settled = edges.iter().filter(|edge| edge.ends[0].max(edge.ends[1]) == next);
            let fits = match next.checked_sub(vertices) {
                Some(edge) => becomes(&edges[edge], &edges[image - vertices], &longer),
                None => {
                    (&query.vertices[next].1, degree(next))
                        == (&query.vertices[image].1, degree(image))
                        && settled
                            .all(|edge| edges.iter().any(|other| becomes(edge, other, &longer)))
                }
            };
            open.extend((fits && !images.contains(&(image as u8))).then_some(longer));
        }
    }
    Ok(all)
}

/// Pairs of vertices that must ascend, so that of the ways to place the vertices only the least is found.
pub(super) fn bounds(automorphisms: &[Automorphism], vertices: usize) -> Vec<[usize; 2]> {
    let first_move = |images: &Automorphism| {
        (0..vertices)
            .map(|vertex| [vertex, images[vertex].into()])
            .find(|[vertex, image]| vertex != image)
    };
    let mut bounds = Vec::from_iter(automorphisms.iter().filter_map(first_move));
    bounds.sort_unstable();
    bounds.dedup();
    bounds
}

/// Whether no match can pass both as it is and as `images` moves it, since some value would be less than itself.
pub(super) fn is_ruled_out(
    images: &Automorphism,
    vertices: usize,
    conjuncts: &[Conjunct],
    slots: &[Slot],
) -> bool {
    let moved = |slot: Slot| {
        let owner = match slot.owner {
            Owner::Vertex(vertex) => Owner::Vertex(images[vertex].into()),
            Owner::Edge(edge) => Owner::Edge(usize::from(images[vertices + edge]) - vertices),
        };
        Slot { owner, ..slot }
    };
    let own = conjuncts
        .iter()
        .filter_map(Conjunct::strict_order)
        .map(|pair| pair.map(|slot| slots[slot]));
    let mut orders = Vec::from_iter(own.flat_map(|pair| [pair, pair.map(moved)]));
    // What is left after taking away the least values, again and again, has a cycle.
    while let Some(least) =
        orders.iter().position(|one| orders.iter().all(|other| other[1] != one[0]))
    {
        orders.swap_remove(least);
    }
    !orders.is_empty()
}
