//! The numbers that vertices get in a fold.
//!
//! Numbers have no gaps, so the last vertex takes the number of one that is removed. Removals are gone
//! through in the order of their commits. So a version has one numbering, whenever it was folded.

use crate::delta::{Part, Removal};
use crate::{Digest, Snapshot};
use kwalk_buffer::{Buffer, Result, Runtime};

const GONE: u32 = u32::MAX;
const PURPOSE: &str = "removing vertices";

pub(super) struct Moves {
    /// No vertex before this one was ever the last.
    first: u32,
    /// The new numbers from that one on.
    numbers: Buffer<u32>,
    /// Those that are removed, in ascending order.
    removed: Buffer<u32>,
    /// How many vertices are left.
    pub count: u32,
    /// The digest of the new numbering.
    pub numbering: u64,
}

impl Moves {
    pub fn of(runtime: &Runtime, snapshot: &Snapshot) -> Result<Self> {
        let (budget, totals, stored) =
            (runtime.budget(), snapshot.delta.totals, snapshot.store.vertex_count());
        let (numbered, first) =
            (totals.numbered as u32, stored.saturating_sub(totals.removed as u32));
        let mut removed = Buffer::with_capacity(budget, totals.removed as usize, PURPOSE)?;
        let mut history = Buffer::filled(budget, totals.removed as usize, [GONE; 2], PURPOSE)?;
        for (vertex, removal) in snapshot.delta.parts[Part::Removals].all() {
            let Removal { order, numbered } = bytemuck::pod_read_unaligned(removal);
            let place = history.get_mut(order as usize).filter(|place| place[0] == GONE);
            *place.ok_or_else(|| snapshot.damaged())? = [vertex as u32, numbered];
            removed.push(vertex as u32);
        }
        // From `first` on: the number that each vertex has, and the vertex that has each number.
        let len = (numbered - first) as usize;
        let mut numbers = Buffer::with_capacity(budget, len, PURPOSE)?;
        let mut owners = Buffer::with_capacity(budget, len, PURPOSE)?;
        let mut numbering = snapshot.store.version.numbering;
        for [vertex, known] in history.iter().copied().chain([[GONE, numbered]]) {
            if !(stored..=numbered).contains(&known) {
                return Err(snapshot.damaged());
            }
            for new in first + numbers.len() as u32..known {
                numbers.push(first + owners.len() as u32);
                owners.push(new);
            }
            if vertex == GONE {
                break;
            }
            let gap = match vertex.checked_sub(first) {
                Some(place) => numbers.get(place as usize).copied(),
                None => Some(vertex),
            };
            let (gap, &last) = gap.zip(owners.last()).ok_or_else(|| snapshot.damaged())?;
            numbers[(last - first) as usize] = gap;
            gap.checked_sub(first).inspect(|&place| owners[place as usize] = last);
            vertex.checked_sub(first).inspect(|&place| numbers[place as usize] = GONE);
            owners.truncate(owners.len() - 1);
            let mut digest = Digest::new(numbering);
            digest.add(u64::from(gap) << 32 | (u64::from(first) + owners.len() as u64));
            numbering = digest.get();
        }
        Ok(Self { first, numbers, removed, count: first + owners.len() as u32, numbering })
    }

    /// The new number of `vertex`, unless it is removed.
    #[inline]
    pub fn number(&self, vertex: u32) -> Option<u32> {
        match vertex.checked_sub(self.first) {
            Some(place) => self.numbers.get(place as usize).copied().filter(|&it| it != GONE),
            None => self.removed.binary_search(&vertex).is_err().then_some(vertex),
        }
    }

    /// Whether `vertex` stays, and gets another number.
    #[inline]
    pub fn moves(&self, vertex: u32) -> bool {
        vertex >= self.first && self.number(vertex).is_some_and(|number| number != vertex)
    }

    /// Those that do, in ascending order, each with that number.
    pub fn moved(&self) -> impl Iterator<Item = (u32, u32)> + Clone {
        let all = (self.first..).zip(self.numbers.iter().copied());
        all.filter(|&(vertex, number)| number != vertex && number != GONE)
    }

    pub fn removed(&self) -> usize {
        self.removed.len()
    }
}
