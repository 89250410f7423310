//! The walk that carries out a plan.

use super::Pattern;
use super::choices::choices;
use super::least::{Choice, Least, UNFILLED, ranked};
use super::pattern::{Mask, members};
use super::plan::{ANY_CLASS, Plan, Slot};
use super::symmetry::Chain;
use kwalk_exec::{Edges, Job, Neighbors, Result, Step, Sum, Uses, Values, Vertex, Walk, Walked};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Up to this many lists that a vertex must not be in are dealt with by subtracting counts.
const MAX_SUBTRACTED_LISTS: u32 = 3;
const SMALL_PATTERN: usize = 5;

/// A search for a pattern of at most `MAX` vertices. Small patterns get small arrays.
pub(super) struct Search<'a, const MAX: usize = { Pattern::MAX_VERTICES }> {
    pub plan: &'a Plan,
    /// Each vertex's class, if the pattern has labels.
    pub classes: Option<&'a Values<u8>>,
    /// If the matches are listed, the symmetries in the order of a row.
    pub listing: Option<&'a Chain>,
    /// Takes the matches in place of the walk, if only the least are listed.
    pub least: Option<&'a Least<'a>>,
    /// How many more subgraphs are wanted, if not all.
    pub wanted: Option<AtomicU64>,
    /// The first vertex must have a list this long.
    pub first_len: u64,
}

impl<'a> Search<'a> {
    /// One that counts all subgraphs of a pattern without labels.
    pub fn new(plan: &'a Plan) -> Self {
        Self { plan, classes: None, listing: None, least: None, wanted: None, first_len: 0 }
    }

    pub fn run(self, job: &Job) -> Result<Walked<Sum<u128>, ()>> {
        if self.plan.order.len() > SMALL_PATTERN {
            return job.walk(&self);
        }
        let Self { plan, classes, listing, least, wanted, first_len } = self;
        job.walk(&Search::<SMALL_PATTERN> { plan, classes, listing, least, wanted, first_len })
    }
}

impl<const MAX: usize> Walk for Search<'_, MAX> {
    type Update = ();
    type Total = Sum<u128>;

    fn levels(&self) -> Vec<Edges> {
        self.plan.levels.iter().map(|level| level.edges).collect()
    }

    fn uses(&self) -> Uses<'_> {
        let uses = self.classes.into_iter().fold(Uses::new(), Uses::neighbor_values);
        self.least.map(|least| &least.positions).into_iter().fold(uses, Uses::neighbor_values)
    }

    fn least_first_len(&self) -> u64 {
        self.first_len.max(self.plan.levels[0].min_len)
    }

    fn only_finds_triangles(&self) -> bool {
        // Cutting the lists would not pay for a search that ends early.
        self.plan.order.len() == 3 && self.levels() == [Edges::Oriented; 2] && self.wanted.is_none()
    }

    fn row_len(&self) -> usize {
        self.listing.map_or(0, |_| self.plan.order.len())
    }

    fn arrange(&self, id_orders: &mut [u64]) {
        self.listing.inspect(|chain| chain.minimize(id_orders));
    }

    #[inline]
    fn step(&self, at: &Step<'_, Self>) {
        let (place, own) = (at.level(), at.neighbors(at.level()));
        let level = &self.plan.levels[place];
        if own.len() < level.min_len || place == 0 && own.len() < self.first_len || self.is_done(at)
        {
            return;
        }
        let mut so_far =
            Partial { search: self, at, lists: [own; MAX], vertices: [at.vertex(place); MAX] };
        for earlier in 0..place {
            so_far.vertices[earlier] = at.vertex(earlier);
            so_far.lists[earlier] = at.neighbors(earlier);
        }
        if place == 0 && !so_far.has_class(at.vertex(0), self.plan.slots[0].class) {
            return;
        }
        if place + 1 == self.plan.levels.len() {
            so_far.finish(place + 1);
        } else if level.completed.iter().all(|slot| so_far.count(slot) > 0) {
            so_far.for_each(&self.plan.slots[place + 1], |vertex| at.follow(vertex));
        }
    }
}

impl<const MAX: usize> Search<'_, MAX> {
    #[inline]
    fn is_done(&self, at: &Step<'_, Self>) -> bool {
        let done = self.wanted.as_ref().is_some_and(|wanted| wanted.load(Relaxed) == 0);
        if done {
            at.stop();
        }
        done
    }

    /// How many of `found` subgraphs are still wanted.
    #[inline]
    fn accept(&self, found: u128) -> u128 {
        let Some(wanted) = self.wanted.as_ref().filter(|_| found > 0) else { return found };
        let offered = u64::try_from(found).unwrap_or(u64::MAX);
        let before =
            wanted.fetch_update(Relaxed, Relaxed, |left| Some(left.saturating_sub(offered)));
        before.map_or(0, |before| before.min(offered).into())
    }
}

/// A match of the first few places.
#[derive(Clone, Copy)]
struct Partial<'a, 'w, 's, const MAX: usize> {
    search: &'a Search<'s, MAX>,
    at: &'a Step<'w, Search<'s, MAX>>,
    lists: [Neighbors<'w>; MAX],
    vertices: [Vertex; MAX],
}

impl<'w, const MAX: usize> Partial<'_, 'w, '_, MAX> {
    /// Fills the places from `place` on, which need no lists of their own.
    #[inline]
    fn finish(&self, place: usize) {
        let Search { plan, listing, least, .. } = self.search;
        if let Some(slot) = plan.slots.get(place) {
            return self.try_each(place, slot);
        }
        if let Some(least) = least {
            return self.offer(least);
        }
        let found = plan.clusters.iter().fold(1u128, |ways, groups| match ways {
            0 => 0,
            _ => ways.saturating_mul(choices(groups, |slot| self.count(slot))),
        });
        let accepted = self.search.accept(found);
        self.at.add(Sum(accepted));
        if listing.is_some() && accepted > 0 {
            let mut row = self.vertices;
            plan.order.iter().zip(self.vertices).for_each(|(&column, vertex)| row[column] = vertex);
            self.at.emit(&row[..plan.order.len()]);
        }
    }

    /// Shows `least` the filled places, and the candidates for the others.
    #[inline(never)]
    fn offer(&self, least: &Least<'_>) {
        let plan = self.search.plan;
        let rank = |vertex| ranked(self.at.value(&least.positions, vertex), vertex);
        let (filled, groups) =
            (&self.vertices[..plan.slots.len()], || plan.clusters.iter().flatten());
        let may_have = |vertex: &Vertex| {
            let is_adjacent =
                |places| members(places).all(|place| self.lists[place].contains(*vertex));
            filled.contains(vertex) || groups().any(|group| is_adjacent(group.slot.adjacent))
        };
        if least.needed_vertices().is_some_and(|needed| !needed.iter().any(may_have)) {
            return;
        }
        let mut choices = Vec::new();
        for group in groups() {
            let mut candidates = Vec::new();
            self.for_each(&group.slot, |vertex| least.add_candidate(&mut candidates, rank(vertex)));
            if candidates.len() < group.size as usize {
                return;
            }
            choices.push(Choice { twins: group.twins, candidates });
        }
        let mut row = [UNFILLED; MAX];
        for (&column, &vertex) in plan.order.iter().zip(filled) {
            row[column] = rank(vertex);
        }
        least.offer(&mut row[..plan.order.len()], &mut choices);
    }

    #[inline(never)]
    fn try_each(&self, place: usize, slot: &Slot) {
        let mut longer = *self;
        self.for_each(slot, |vertex| {
            if !self.search.is_done(self.at) && !self.at.is_stopped() {
                longer.vertices[place] = vertex;
                longer.finish(place + 1);
            }
        });
    }

    #[inline]
    fn has_class(&self, vertex: Vertex, class: u8) -> bool {
        let Some(classes) = self.search.classes.filter(|_| class != ANY_CLASS) else { return true };
        self.at.value(classes, vertex) == class
    }

    /// Shows `ask` the lists of `places`, cut to the bounds of `slot`.
    #[inline(always)]
    fn with_lists<R>(
        &self,
        places: Mask,
        slot: &Slot,
        ask: impl FnOnce(&[Neighbors<'w>]) -> R,
    ) -> R {
        if slot.before | slot.after == 0 && places & places.wrapping_add(1) == 0 {
            return ask(&self.lists[..places.trailing_ones() as usize]);
        }
        let end = members(slot.before).map(|place| self.vertices[place]).min();
        let start = members(slot.after).map(|place| self.vertices[place]).max();
        let mut lists = self.lists;
        for (bounded, place) in lists.iter_mut().zip(members(places)) {
            let list = end.map_or(self.lists[place], |end| self.lists[place].before(end));
            *bounded = start.map_or(list, |start| list.after(start));
        }
        ask(&lists[..places.count_ones() as usize])
    }

    /// Shows `visit` each vertex that fits `slot`.
    #[inline]
    fn for_each(&self, slot: &Slot, mut visit: impl FnMut(Vertex)) {
        self.with_lists(slot.adjacent, slot, |lists| {
            Neighbors::for_each_common_to(lists, |vertex| {
                if self.has_class(vertex, slot.class)
                    && members(slot.taken).all(|place| self.vertices[place] != vertex)
                    && members(slot.not_adjacent).all(|place| !self.lists[place].contains(vertex))
                {
                    visit(vertex);
                }
            })
        })
    }

    /// How many vertices fit `slot`.
    #[inline]
    fn count(&self, slot: &Slot) -> u64 {
        if slot.class == ANY_CLASS && slot.not_adjacent.count_ones() <= MAX_SUBTRACTED_LISTS {
            return self.count_by_lists(slot.adjacent, slot.not_adjacent, slot);
        }
        let mut count = 0;
        self.for_each(slot, |_| count += 1);
        count
    }

    fn count_by_lists(&self, inside: Mask, outside: Mask, slot: &Slot) -> u64 {
        let Some(first) = members(outside).next().map(|place| 1 << place) else {
            return self.with_lists(inside, slot, |lists| {
                let is_common =
                    |&place: &usize| lists.iter().all(|list| list.contains(self.vertices[place]));
                let taken = members(slot.taken).filter(is_common).count();
                Neighbors::count_common_to(lists).saturating_sub(taken as u64)
            });
        };
        match self.count_by_lists(inside, outside & !first, slot) {
            0 => 0,
            all => all.saturating_sub(self.count_by_lists(inside | first, outside & !first, slot)),
        }
    }
}
