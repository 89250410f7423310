//! Counts a pattern within the local graph of its first vertex, where a set of candidates is a few words.

use super::Pattern;
use super::choices::choices;
use super::pattern::members;
use super::plan::{Plan, Slot};
use kwalk_exec::{Edges, LocalGraph};

/// Filling a hub's local graph would take longer than searching its lists.
pub(super) const MAX_MEMBERS: usize = 1024;
/// A clique needs only the oriented neighbours, which are nearly all worth a look.
pub(super) const MAX_CLIQUE_MEMBERS: usize = LocalGraph::MAX_MEMBERS;

type Set = [u64; MAX_MEMBERS / 64];

/// The cliques of `size` members, from 3 on, in a graph of oriented edges.
pub(super) fn count_cliques(graph: &LocalGraph<'_>, size: usize) -> u128 {
    let mut sets = vec![0; (size - 3) * graph.words()];
    let within =
        |last: usize| cliques_in(graph, &graph.row(last)[..=last / 64], size - 1, &mut sets);
    (size - 1..graph.member_count()).map(within).sum()
}

fn cliques_in(graph: &LocalGraph<'_>, set: &[u64], size: usize, sets: &mut [u64]) -> u128 {
    if size == 2 {
        return graph.count_edges_among(set).into();
    }
    let (common, sets) = sets.split_at_mut(set.len());
    let within = |last: usize| {
        let common = &mut common[..=last / 64];
        for (word, (own, row)) in common.iter_mut().zip(set.iter().zip(graph.row(last))) {
            *word = own & row;
        }
        cliques_in(graph, common, size - 1, sets)
    };
    elements(set).skip(size - 1).map(within).sum()
}

fn elements(set: &[u64]) -> impl Iterator<Item = usize> {
    set.iter().enumerate().flat_map(|(index, &word)| {
        let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
        rests
            .take_while(|&rest| rest != 0)
            .map(move |rest| 64 * index + rest.trailing_zeros() as usize)
    })
}

/// The subgraphs that `plan` finds with the root at its first place, in a graph of simple edges.
pub(super) fn count_in(graph: &LocalGraph<'_>, plan: &Plan) -> u128 {
    let mut placed = [0; Pattern::MAX_VERTICES];
    placed[0] = graph.count_before_root();
    Partial { graph, plan, placed }.finish(1)
}

struct Partial<'a> {
    graph: &'a LocalGraph<'a>,
    plan: &'a Plan,
    /// The member at each place. The root is none, and has how many come before it.
    placed: [usize; Pattern::MAX_VERTICES],
}

impl Partial<'_> {
    fn finish(&mut self, place: usize) -> u128 {
        let words = self.graph.words();
        let Some(slot) = self.plan.slots.get(place) else {
            let count = |slot: &Slot| {
                self.fit(slot)[..words].iter().map(|it| u64::from(it.count_ones())).sum()
            };
            let ways = self.plan.clusters.iter().map(|groups| choices(groups, count));
            return ways.fold(1, u128::saturating_mul);
        };
        elements(&self.fit(slot)[..words]).fold(0, |found, member| {
            self.placed[place] = member;
            found.saturating_add(self.finish(place + 1))
        })
    }

    /// The members that fit `slot`.
    #[inline]
    fn fit(&self, slot: &Slot) -> Set {
        let (graph, placed) = (self.graph, &self.placed);
        // A plan leaves it to an oriented list to keep its own bound.
        let is_oriented = |&place: &usize| self.plan.levels[place].edges == Edges::Oriented;
        let later = members(slot.before).chain(members(slot.adjacent).filter(is_oriented));
        let end = later.map(|place| placed[place]).fold(graph.member_count(), usize::min);
        let start =
            members(slot.after).map(|place| placed[place] + place.min(1)).fold(0, usize::max);
        let mut set = [0; _];
        for (index, word) in set.iter_mut().enumerate().take(end.div_ceil(64)).skip(start / 64) {
            let from =
                |member: usize| u64::MAX.unbounded_shl(member.saturating_sub(64 * index) as u32);
            let row = |place: usize| graph.row(placed[place])[index];
            let inside = members(slot.adjacent & !1)
                .fold(from(start) & !from(end), |word, it| word & row(it));
            *word = members(slot.not_adjacent).fold(inside, |word, place| word & !row(place));
        }
        members(slot.taken)
            .for_each(|place| set[placed[place] / 64] &= !(1 << (placed[place] % 64)));
        set
    }
}
