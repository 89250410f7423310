//! Whose turn it is, and how a vertex chooses among the groups around it.

use crate::api::Moves;

/// More batches make fewer choices on stale groups, but each reads the lists once.
const BATCHES: u8 = 4;

/// The vertices that choose at once.
#[derive(Clone, Copy)]
pub(super) struct Batch {
    seed: u64,
    pub turn: u8,
}

impl Batch {
    pub fn first(seed: u64) -> Self {
        Self { seed: crate::api::Id::from(seed).stable_hash(), turn: 0 }
    }

    pub fn all(seed: u64) -> impl Iterator<Item = Self> {
        (0..BATCHES).map(move |turn| Self { turn, ..Self::first(seed) })
    }

    /// A random place for each position or label. Each step can be undone, so no two have the same.
    #[inline(always)]
    fn lot(self, label: u32) -> u32 {
        let mixed = (label ^ self.seed as u32).wrapping_mul(0x9e37_79b1);
        let mixed = (mixed ^ mixed >> 15 ^ (self.seed >> 32) as u32).wrapping_mul(0x85eb_ca6b);
        mixed ^ mixed >> 16
    }

    /// The turn of the vertex at `position`.
    #[inline(always)]
    pub fn turn_of(self, position: u32) -> u8 {
        self.lot(position) as u8 % BATCHES
    }
}

/// One vertex, as it is offered the groups around it in any order.
pub(super) struct Choice<'a, P: Moves> {
    program: &'a P,
    batch: Batch,
    own: P::Own,
    label: u32,
    /// Of the other members of its group, and to them.
    others_mass: u32,
    own_links: u64,
    /// Groups of this batch's vertices are open to it only if their lot is up to this.
    max_rival_lot: u32,
    best_worth: f64,
    best_label: u32,
}

impl<'a, P: Moves> Choice<'a, P> {
    #[inline(always)]
    pub fn new(program: &'a P, batch: Batch, own: P::Own, label: u32, group_mass: u32) -> Self {
        let others_mass = group_mass.wrapping_sub(program.mass(own));
        Self {
            program,
            batch,
            own,
            label,
            others_mass,
            own_links: 0,
            // Two that are alone would otherwise just swap places.
            max_rival_lot: if others_mass == 0 { batch.lot(label) } else { u32::MAX },
            best_worth: f64::NEG_INFINITY,
            best_label: label,
        }
    }

    #[inline(always)]
    pub fn offer(&mut self, label: u32, links: u64, mass: u32) {
        let worth = self.program.worth(self.own, links, mass);
        let is_own = label == self.label;
        self.own_links = if is_own { links } else { self.own_links };
        if (worth >= self.best_worth) & !is_own {
            let lot = self.batch.lot(label);
            let is_open = self.batch.turn_of(label) != self.batch.turn || lot <= self.max_rival_lot;
            if is_open && (worth > self.best_worth || lot < self.batch.lot(self.best_label)) {
                (self.best_worth, self.best_label) = (worth, label);
            }
        }
    }

    /// The group to move to and the gain, if there is any.
    #[inline(always)]
    pub fn finish(self) -> Option<(u32, f32)> {
        let gain = self.best_worth - self.program.worth(self.own, self.own_links, self.others_mass);
        (gain > 0.0).then_some((self.best_label, gain as f32))
    }
}
