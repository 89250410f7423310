//! The order in which a pattern's edges are joined, and where each part of its condition is tested.

use super::symmetry::{self, Automorphism};
use crate::api::Query;
use crate::api::condition::Comparison;
use crate::context::JobContext;
use crate::ops::condition::{Binder, Conjunct, Field, Owner, Scope, Slot, Subject, Term};
use kwalk_buffer::{Error, ErrorKind, Result};
use kwalk_storage::ColumnKind;
use std::cmp::Reverse;
use std::ops::Range;

pub(super) const MAX_VERTICES: usize = 12;
pub(super) const MAX_ATOMS: usize = 32;

/// An edge of the pattern, at its place in the order.
pub(super) struct Atom {
    /// Its place in the query.
    pub edge: usize,
    /// The vertex that is bound first, by which its cells are sorted, and the other.
    pub vertices: [usize; 2],
    /// The conjuncts that read only it and its ends, which choose its rows.
    pub filters: Vec<usize>,
    /// The slots that its rows carry for other conjuncts.
    pub carried: Vec<usize>,
    /// Those that can be tested once it and the atoms before it have their rows.
    pub tests: Vec<usize>,
}

pub(super) struct Plan<'a> {
    pub query: &'a Query,
    pub slots: Vec<Slot>,
    pub conjuncts: Vec<Conjunct>,
    pub atoms: Vec<Atom>,
    /// The vertices in the order in which they are bound.
    pub order: Vec<usize>,
    /// For each of those but the first, the atoms that lead to it from earlier ones.
    pub steps: Vec<Range<usize>>,
    /// For each slot that is carried, its atom and its place among that one's.
    pub carriers: Vec<(usize, usize)>,
    pub automorphisms: Vec<Automorphism>,
    /// Whether only a sort can tell which finds are of one subgraph.
    pub has_repeats: bool,
    /// With repeats, the most that there are.
    pub finds_per_subgraph: u64,
    pub embeddings_per_find: u128,
}

fn refusal(cause: &str) -> Error {
    Error::new(
        ErrorKind::InvalidArgument,
        format!("cannot use the pattern: with directions, names or a condition, {cause}"),
    )
}

fn check_shape(query: &Query) -> Result<()> {
    let is_proper =
        |[one, other]: [usize; 2]| one != other && one.max(other) < query.vertices.len();
    if query.vertices.len() > MAX_VERTICES || query.edges.len() > MAX_ATOMS {
        return Err(refusal(&format!("it may have {MAX_VERTICES} vertices and {MAX_ATOMS} edges")));
    }
    if query.edges.is_empty() || !query.edges.iter().all(|edge| is_proper(edge.ends)) {
        return Err(refusal("it needs an edge, and each needs two of its vertices"));
    }
    Ok(())
}

/// What the pattern itself asks: its labels, and different rows for named edges between the same vertices.
fn own_terms(query: &Query, binder: &mut Binder<'_>) -> Vec<Term> {
    let labels =
        query.vertices.iter().enumerate().filter_map(|(at, it)| Some((at, it.1.as_ref()?)));
    let mut terms =
        Vec::from_iter(labels.map(|(vertex, label)| binder.has(vertex, Field::Label, label)));
    let named = query.edges.iter().enumerate().filter(|(_, edge)| edge.name.is_some());
    for (later, edge) in named.clone() {
        for (earlier, _) in named
            .clone()
            .filter(|(at, it)| *at < later && it.ends.iter().all(|end| edge.ends.contains(end)))
        {
            let [one, other] = [earlier, later]
                .map(|it| binder.slot(Owner::Edge(it), Field::Number, ColumnKind::Vertex));
            terms.push(Term::comparing(Comparison::UNEQUAL, one, other));
        }
    }
    if let Some(count) = query.among_first {
        let position = binder.slot(Owner::Vertex(0), Field::Position, ColumnKind::Vertex);
        terms.push(Term::comparing(Comparison::LESS, position, Term::integer(count.into())));
    }
    terms
}

impl<'a> Plan<'a> {
    pub fn new(job: &JobContext, query: &'a Query) -> Result<Self> {
        let (scope, count) = (Scope::of(&job.engine().store), query.vertices.len());
        check_shape(query).and_then(|()| scope.check_query(query))?;
        let (mut binder, automorphisms) = (Binder::new(&scope), symmetry::automorphisms(query)?);
        let mut terms = query
            .condition
            .iter()
            .try_fold(Vec::new(), |_, it| binder.bind(it, Subject::Match(query)))?;
        super::implied::add_implied(&mut terms, &binder.slots);
        terms.extend(own_terms(query, &mut binder));
        // These only swap named edges between the same vertices.
        let swaps =
            automorphisms.iter().filter(|it| it[..count] == automorphisms[0][..count]).count();
        let is_bounded =
            query.condition.is_none() && (swaps == 1 || !(query.list || query.induced));
        for pair in symmetry::bounds(&automorphisms, count).into_iter().filter(|_| is_bounded) {
            let field = if query.list { Field::Position } else { Field::Number };
            let [less, greater] =
                pair.map(|it| binder.slot(Owner::Vertex(it), field, ColumnKind::Vertex));
            terms.push(Term::comparing(Comparison::LESS, less, greater));
        }
        let numbered = (0..query.edges.len()).filter(|&edge| query.edges[edge].name.is_some());
        numbered.for_each(|edge| {
            drop(binder.slot(Owner::Edge(edge), Field::Number, ColumnKind::Vertex))
        });
        let slots = binder.slots;
        let conjuncts = Vec::from_iter(terms.into_iter().map(|term| Conjunct::new(term, &slots)));
        let is_ruled_out = |images| symmetry::is_ruled_out(images, count, &conjuncts, &slots);
        let has_repeats = !is_bounded && !automorphisms[1..].iter().all(is_ruled_out);
        let (finds_per_subgraph, embeddings_per_find) = match (is_bounded, has_repeats) {
            (true, _) => (swaps as u64, (automorphisms.len() / swaps) as u128),
            (_, true) => (automorphisms.len() as u64, 1),
            _ => (1, 1),
        };
        let (atoms, order, steps, carriers) =
            (Vec::new(), Vec::new(), Vec::new(), vec![(0, 0); slots.len()]);
        let mut plan = Self {
            query,
            slots,
            conjuncts,
            atoms,
            order,
            steps,
            carriers,
            automorphisms,
            has_repeats,
            finds_per_subgraph,
            embeddings_per_find,
        };
        plan.choose_order()?;
        plan.place_conjuncts();
        Ok(plan)
    }

    /// The places of the named edges in the query.
    pub fn named(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.query.edges.len()).filter(|&edge| self.query.edges[edge].name.is_some())
    }

    /// The slot for the row of a named edge.
    pub fn row_slot(&self, edge: usize) -> usize {
        self.slots
            .iter()
            .take_while(|it| (it.owner, it.field) != (Owner::Edge(edge), Field::Number))
            .count()
    }

    fn has_slot(&self, edge: usize, slot: usize) -> bool {
        match self.slots[slot].owner {
            Owner::Edge(owner) => owner == edge,
            Owner::Vertex(vertex) => self.query.edges[edge].ends.contains(&vertex),
        }
    }

    fn filters_of(&self, edge: usize) -> impl Iterator<Item = usize> {
        (0..self.conjuncts.len()).filter(move |&at| {
            self.conjuncts[at].slots.iter().all(|&slot| self.has_slot(edge, slot))
        })
    }

    /// It starts with the edge that is filtered most, and then takes the vertex with most edges to those before it.
    fn choose_order(&mut self) -> Result<()> {
        let edges = &self.query.edges;
        let worth = |at: usize| if self.conjuncts[at].is_equality() { 4 } else { 1 };
        let first = (0..edges.len())
            .min_by_key(|&edge| Reverse(self.filters_of(edge).map(worth).sum::<usize>()));
        let (mut order, mut atoms) =
            (Vec::from_iter(first.into_iter().flat_map(|edge| edges[edge].ends)), Vec::new());
        for place in 1..self.query.vertices.len() {
            let before = order[..place].to_vec();
            let leading = |vertex: usize| {
                let from = |edge: usize| {
                    edges[edge]
                        .ends
                        .into_iter()
                        .find(|end| before.contains(end))
                        .map(|it| (edge, it))
                };
                Vec::from_iter(
                    (0..edges.len())
                        .filter(|&edge| edges[edge].ends.contains(&vertex))
                        .filter_map(from),
                )
            };
            let open = (0..self.query.vertices.len())
                .filter(|it| !before.contains(it) && !leading(*it).is_empty());
            let next = order
                .get(place)
                .copied()
                .or_else(|| open.min_by_key(|&it| Reverse(leading(it).len())));
            let (vertex, start) =
                (next.ok_or_else(|| refusal("it must be connected"))?, atoms.len());
            order.extend((place == order.len()).then_some(vertex));
            for (edge, from) in leading(vertex) {
                let (filters, carried, tests) =
                    (self.filters_of(edge).collect(), Vec::new(), Vec::new());
                atoms.push(Atom { edge, vertices: [from, vertex], filters, carried, tests });
            }
            self.steps.push(start..atoms.len());
        }
        (self.order, self.atoms) = (order, atoms);
        Ok(())
    }

    /// Has the first atom that can carry `slot` do so, and returns that.
    fn carry(&mut self, slot: usize) -> usize {
        let atom = self.atoms.iter().take_while(|atom| !self.has_slot(atom.edge, slot)).count();
        let carried = &mut self.atoms[atom].carried;
        if !carried.contains(&slot) {
            self.carriers[slot] = (atom, carried.len());
            carried.push(slot);
        }
        atom
    }

    fn place_conjuncts(&mut self) {
        for at in 0..self.conjuncts.len() {
            if !self.atoms.iter().any(|atom| atom.filters.contains(&at)) {
                let last =
                    self.conjuncts[at].slots.clone().into_iter().map(|slot| self.carry(slot)).max();
                self.atoms[last.unwrap_or(0)].tests.push(at);
            }
        }
        if self.query.list || self.query.induced || self.has_repeats {
            Vec::from_iter(self.named())
                .into_iter()
                .for_each(|edge| _ = self.carry(self.row_slot(edge)));
        }
    }
}
