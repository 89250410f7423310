//! Inclusion and exclusion: an induced pattern's embeddings, from those of the patterns with more edges.

use super::Pattern;
use super::pattern::{Mask, mask_of, members};
use std::collections::BTreeMap;

/// Seven vertices could have 32,768 sets of missing edges.
pub(super) const MAX_VERTICES: usize = 6;

/// Each way to add edges to `pattern`, up to renaming, with the factor of its embeddings.
pub(super) fn supergraphs(pattern: &Pattern) -> Vec<(i128, Pattern)> {
    let pairs = (0..pattern.len()).flat_map(|second| (0..second).map(move |first| (first, second)));
    let missing = Vec::from_iter(pairs.filter(|pair| pattern.neighbors[pair.0] >> pair.1 & 1 == 0));
    let mut terms = BTreeMap::new();
    for added in 0..(1 as Mask) << missing.len() {
        let mut larger = pattern.clone();
        for (first, second) in members(added).map(|index| missing[index]) {
            larger.neighbors[first] |= 1 << second;
            larger.neighbors[second] |= 1 << first;
        }
        let key = (added.count_ones(), least_code(&larger.neighbors, &mut Vec::new()));
        terms.entry(key).or_insert((0, larger)).0 +=
            if added.count_ones() % 2 == 0 { 1 } else { -1 };
    }
    terms.into_values().collect()
}

/// The same for two graphs only if they are alike: their least list of edges as bits, over all orders
/// by degree that start with `order`.
fn least_code(neighbors: &[Mask], order: &mut Vec<usize>) -> u32 {
    let rest = mask_of(0..neighbors.len()) & !mask_of(order.iter().copied());
    let Some(degree) = members(rest).map(|vertex| neighbors[vertex].count_ones()).min() else {
        let pairs = (0..order.len()).flat_map(|later| (0..later).map(move |first| (first, later)));
        return pairs.fold(0, |code, (first, later)| {
            2 * code + (neighbors[order[first]] >> order[later] & 1)
        });
    };
    let next = members(rest).filter(|&vertex| neighbors[vertex].count_ones() == degree);
    next.fold(u32::MAX, |least, vertex| {
        order.push(vertex);
        let code = least_code(neighbors, order);
        order.pop();
        least.min(code)
    })
}
