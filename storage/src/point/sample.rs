//! Chooses among a vertex's neighbours as they pass in the order of their ids (Vitter's Algorithm R).

use super::neighbors::Link;
use crate::Digest;
use kwalk_buffer::{Buffer, Result, Runtime};

pub(super) struct Reservoir {
    chosen: Buffer<Link>,
    seen: u64,
}

impl Reservoir {
    pub fn new(runtime: &Runtime, fanout: usize) -> Result<Self> {
        Ok(Self { chosen: Buffer::with_capacity(runtime.budget(), fanout, "a sample")?, seen: 0 })
    }

    /// Takes the next neighbour of the vertex that has this `seed`.
    pub fn offer(&mut self, seed: u64, link: Link) {
        self.seen += 1;
        if self.chosen.room() > 0 {
            return self.chosen.push(link);
        }
        let mut random = Digest::new(seed);
        [self.seen, seed].into_iter().for_each(|word| random.add(word));
        let place = (u128::from(random.get()) * u128::from(self.seen)) >> u64::BITS;
        if let Some(chosen) = self.chosen.get_mut(place as usize) {
            *chosen = link;
        }
    }

    /// Shows `visit` those that were chosen, in the order of their ids, and starts over.
    pub fn drain<R>(&mut self, visit: impl FnOnce(&[Link]) -> R) -> R {
        self.chosen.sort_unstable_by_key(|link| link.rank);
        let outcome = visit(&self.chosen);
        self.chosen.clear();
        self.seen = 0;
        outcome
    }
}
