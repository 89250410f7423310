//! What a walk's program sees and does at one step.

use super::extras::one;
use super::level;
use super::trail::Trail;
use super::uses::address;
use super::walker::{Walker, Walks};
use super::window::{Above, Level, Node};
use super::{EdgeList, ListedEdge, Neighbors, common};
use crate::api::{Data, Reduce, Step, Vertex, Walk, is_identity};
use crate::data::Values;
use crate::ops::join::pair;
use kwalk_buffer::{Error, ErrorKind, Result};
use std::any::TypeId;
use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// How many steps ahead a parent's list is fetched into the cache.
const PREFETCH_STEPS: usize = 8;

/// The walker and the levels below a step, with their lifetimes hidden from the program.
trait Rest<P: Walk + ?Sized> {
    /// Without a `state`, the walk keeps the one that it has.
    fn follow(&self, from: &Trail<'_>, vertices: &[u32], state: Option<&[u8]>);
    /// For an edge whose list is in no window.
    fn send_to_edge(&self, edge: ListedEdge<'_>, update: P::Update);
    fn send(&self, vertices: &[u32], update: P::Update);
    fn emit(&self, row: &[Vertex]);
}

struct Below<'a, 'g, 'o, 'w, 'x, P: Walk> {
    walker: &'a Walker<'o, 'w, 'x, P>,
    levels: RefCell<&'a mut [Level<'g>]>,
    followed: Cell<bool>,
}

impl<P: Walk> Rest<P> for Below<'_, '_, '_, '_, '_, P> {
    #[inline]
    fn follow(&self, from: &Trail<'_>, mut vertices: &[u32], state: Option<&[u8]>) {
        let (mut levels, here, parent) = (self.levels.borrow_mut(), from.here, from.number);
        if let [Level { batch: Some(batch), .. }] = &**levels {
            // The vertices ascend, so those in the batch are one run, and mostly the last.
            let below = Above::new(&batch.window, Some(here));
            while let Some((&vertex, rest)) = vertices.split_last()
                && let Some(list) = batch.place_of(vertex)
            {
                self.walker.run(&below, &Node { vertex, list, parent }, 0, &mut []);
                vertices = rest;
            }
        }
        while !vertices.is_empty() {
            let Some(Level { entries, window, .. }) = levels.first_mut() else {
                let error = Error::new(
                    ErrorKind::InvalidArgument,
                    "a walk followed a vertex from its last level",
                );
                return self.walker.lookups.noted(Err(error));
            };
            let (now, later) = vertices.split_at(vertices.len().min(entries.room()));
            match window.extras.as_mut().and_then(|extras| extras.states.as_mut()) {
                None => now.iter().for_each(|&vertex| entries.push(pair(vertex, parent))),
                Some(states) => {
                    for &vertex in now {
                        states.carry(
                            entries.len(),
                            parent,
                            state.or(from.any_state()).unwrap_or_default(),
                        );
                        entries.push(pair(vertex, entries.len() as u32));
                    }
                }
            }
            self.followed.set(true);
            vertices = later;
            if entries.room() == 0 {
                self.walker.lookups.unmark();
                self.walker.lookups.noted(level::drain(self.walker.walking(), here, &mut levels));
                levels[0].entries.clear();
            }
        }
    }

    #[inline]
    fn send(&self, vertices: &[u32], update: P::Update) {
        self.walker.lookups.noted(self.walker.outlet.borrow_mut().send_to_each(vertices, update));
    }

    fn send_to_edge(&self, ListedEdge { owner, neighbor, .. }: ListedEdge<'_>, update: P::Update) {
        self.walker.lookups.noted(self.walker.send_to_edge(
            owner.level,
            owner.node.vertex,
            neighbor,
            update,
        ));
    }

    fn emit(&self, row: &[Vertex]) {
        self.walker.lookups.noted(self.walker.emit(row));
    }
}

/// What a [`Step`] holds.
pub(crate) struct Frame<'a, P: Walk + ?Sized> {
    trail: Trail<'a>,
    total: &'a Cell<P::Total>,
    stopped: &'a AtomicBool,
    rest: &'a dyn Rest<P>,
}

pub(super) trait Steps {
    /// Runs the program's step, and returns whether it followed any vertex.
    fn run(&self, here: &Above<'_>, node: &Node, number: u32, below: &mut [Level<'_>]) -> bool;

    /// Runs the last level's step on each of `nodes`, all of whose parents are in the window above.
    fn run_all(&self, here: &Above<'_>, nodes: &[Node]);

    fn least_first_len(&self) -> u32;

    fn only_finds_triangles(&self) -> bool;

    /// Fills the slots of some edges with the identity.
    fn clear_updates(&self, slots: &mut [u8]);

    /// Sets aside the `updates` of the edges from `vertex` to `neighbors`.
    fn flush_updates(
        &self,
        level: usize,
        vertex: u32,
        neighbors: &[u32],
        updates: &[u8],
    ) -> Result<()>;
}

impl<P: Walk> Steps for Walker<'_, '_, '_, P> {
    fn run(&self, here: &Above<'_>, node: &Node, number: u32, below: &mut [Level<'_>]) -> bool {
        let rest = Below { walker: self, levels: RefCell::new(below), followed: Cell::new(false) };
        let trail = Trail { here, node, number, lookups: &self.lookups };
        self.program.step(&Step(Frame {
            trail,
            total: &self.total,
            stopped: self.stopped,
            rest: &rest,
        }));
        rest.followed.get()
    }

    fn run_all(&self, here: &Above<'_>, nodes: &[Node]) {
        let Some(above) = here.above else { return };
        let rest =
            Below { walker: self, levels: RefCell::new(&mut []), followed: Cell::new(false) };
        for (index, node) in nodes.iter().enumerate() {
            if let Some(soon) = nodes.get(index + PREFETCH_STEPS) {
                above.window.nodes[soon.parent as usize].list.prefetch(above.lists, soon.vertex);
            }
            let trail = Trail { here, node, number: 0, lookups: &self.lookups };
            let (total, stopped) = (&self.total, self.stopped);
            self.program.step(&Step(Frame { trail, total, stopped, rest: &rest }));
        }
    }

    fn only_finds_triangles(&self) -> bool {
        self.program.only_finds_triangles()
    }

    fn least_first_len(&self) -> u32 {
        self.program.least_first_len().min(u32::MAX.into()) as u32
    }

    fn clear_updates(&self, slots: &mut [u8]) {
        bytemuck::cast_slice_mut(slots).fill(P::Update::IDENTITY);
    }

    fn flush_updates(
        &self,
        level: usize,
        vertex: u32,
        neighbors: &[u32],
        updates: &[u8],
    ) -> Result<()> {
        let mut sent =
            neighbors.iter().zip(bytemuck::cast_slice(updates)).filter(|edge| !is_identity(edge.1));
        sent.try_for_each(|(&neighbor, &update)| self.send_to_edge(level, vertex, neighbor, update))
    }
}

impl<'a, P: Walk + ?Sized> Step<'a, P> {
    /// This step's level, from 0.
    #[inline]
    pub fn level(&self) -> usize {
        self.0.trail.here.level
    }

    /// The walk's vertex at `level`.
    ///
    /// # Panics
    /// If the walk has not reached `level`.
    #[inline]
    pub fn vertex(&self, level: usize) -> Vertex {
        self.0.trail.lookups.numbering.vertex(self.0.trail.back_to(level).node.vertex)
    }

    /// The list of the walk's vertex at `level`.
    ///
    /// # Panics
    /// If the walk has not reached `level`.
    #[inline(always)]
    pub fn neighbors(&self, level: usize) -> Neighbors<'a> {
        self.edges(level).neighbors
    }

    /// The same list as edges, which have positions, weights and values.
    ///
    /// # Panics
    /// If the walk has not reached `level`.
    #[inline(always)]
    pub fn edges(&self, level: usize) -> EdgeList<'a> {
        self.0.trail.edges(level)
    }

    /// What `values` has for a vertex on the walk, or in one of its lists.
    ///
    /// Unlike [`Values::get`], it never waits for the disk. It needs [`Uses::values`](crate::Uses::values),
    /// or for a vertex in a list [`Uses::neighbor_values`](crate::Uses::neighbor_values).
    #[inline]
    pub fn value<T: Data>(&self, values: &Values<T>, vertex: Vertex) -> T {
        let number = values.engine().numbering.number(vertex);
        let packed = || {
            let mut copies =
                self.0.trail.lookups.declared.packed.iter().filter(|_| size_of::<T>() == 1);
            copies.find(|copy| copy.0 == address(values))?.1.get(number)
        };
        if let Some(value) = values.resident().get(number as usize).copied().or_else(packed) {
            if cfg!(debug_assertions) {
                self.0.trail.copy_value(address(values), number, None);
            }
            return value;
        }
        let mut value = T::zeroed();
        self.0.trail.copy_value(address(values), number, Some(bytemuck::bytes_of_mut(&mut value)));
        value
    }

    /// The state that this walk carries. It needs [`Uses::state`](crate::Uses::state).
    #[inline]
    pub fn state<S: Data>(&self) -> S {
        self.0.trail.state(TypeId::of::<S>()).map_or(S::zeroed(), bytemuck::pod_read_unaligned)
    }

    /// Continues the walk at `vertex`, which may be any vertex: a neighbour at any level, say.
    #[inline]
    pub fn follow(&self, vertex: Vertex) {
        self.follow_carrying(vertex, None);
    }

    /// Like [`Self::follow`], and gives the walk from there on another [state](Self::state).
    #[inline]
    pub fn follow_with<S: Data>(&self, vertex: Vertex, state: S) {
        if self.0.trail.state(TypeId::of::<S>()).is_some() {
            self.follow_carrying(vertex, Some(bytemuck::bytes_of(&state)));
        }
    }

    #[inline(always)]
    fn follow_carrying(&self, vertex: Vertex, state: Option<&[u8]>) {
        let number = self.0.trail.lookups.number(vertex);
        if number != u32::MAX {
            self.0.rest.follow(&self.0.trail, &[number], state);
        }
    }

    /// Continues the walk at each of `vertices`.
    #[inline]
    pub fn follow_all(&self, vertices: Neighbors<'_>) {
        vertices.for_each_chunk(|chunk| self.0.rest.follow(&self.0.trail, chunk, None));
    }

    /// Adds to the walk's total.
    #[inline]
    pub fn add(&self, term: P::Total) {
        self.0.total.set(self.0.total.get().reduce(term));
    }

    /// Sends an update to a vertex.
    #[inline]
    pub fn send(&self, vertex: Vertex, update: P::Update) {
        self.0.rest.send(&[self.0.trail.lookups.numbering.number(vertex)], update);
    }

    /// Sends an update to an edge. It needs [`Uses::edge_updates`](crate::Uses::edge_updates).
    #[inline]
    pub fn send_to_edge(&self, edge: ListedEdge<'_>, update: P::Update) {
        match (edge.owner.window.updates(), edge.place) {
            (Some(updates), Some(place)) => {
                let mut slots = updates.slots.borrow_mut();
                let sum: &mut P::Update = bytemuck::from_bytes_mut(slots.get_mut(one(place)));
                *sum = sum.reduce(update);
            }
            (Some(_), None) => self.0.rest.send_to_edge(edge, update),
            (None, _) => edge.owner.lookups.undeclared("`send_to_edge`", "edge_updates"),
        }
    }

    /// Sends an update to each vertex that is in all of `lists`, and returns how many those are.
    #[inline(always)]
    pub fn send_to_common(&self, lists: &[Neighbors<'_>], update: P::Update) -> u64 {
        let mut count = 0;
        let send = |chunk: &[u32]| {
            count += chunk.len() as u64;
            self.0.rest.send(chunk, update);
        };
        match common::markable_pair(lists) {
            Some((own, other)) => {
                common::for_each_chunk_of_pair(self.0.trail.lookups, &own, &other, send)
            }
            None => common::for_each_chunk(lists, 0, send),
        }
        count
    }

    /// Adds a row of [`Walk::row_len`] vertices to the walk's [rows](crate::Walked::rows).
    #[inline]
    pub fn emit(&self, row: &[Vertex]) {
        self.0.rest.emit(row);
    }

    /// Whether the walk is ending early. A step that may take long should look now and then.
    #[inline]
    pub fn is_stopped(&self) -> bool {
        self.0.stopped.load(Relaxed) || self.0.trail.lookups.failure().is_some()
    }

    /// Ends the whole walk soon, with what has been added and sent so far. How much that is
    /// depends on the schedule.
    pub fn stop(&self) {
        self.0.stopped.store(true, Relaxed);
    }

    /// Ends the whole walk with an error.
    pub fn fail(&self, error: Error) {
        self.0.trail.lookups.noted(Err(error))
    }
}
