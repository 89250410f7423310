//! What a vertex's flag means, and fast searches through flags.

use crate::context::search::{members, ones};
use crate::data::values::{Array, BlockCache};
use kwalk_buffer::Result;

pub(crate) const ASLEEP: u8 = 0;
pub(crate) const NEAR: u8 = 1;
/// Priorities that differ from the base only in so many low bits each have a flag of their own.
const EXACT_BITS: u32 = 7;
/// From this flag on, each stands for one highest bit that differs, as in a radix heap. So a vertex
/// that waits long is looked at only a few times.
pub(super) const DISTANT: u8 = NEAR + (1 << EXACT_BITS);

/// Turns priorities into flags. Those above [`NEAR`] count up from `base`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Horizon {
    pub(super) base: u64,
    /// The priority up to which vertices are near. It has the high bits of `base`.
    pub(super) reached: u64,
}

impl Horizon {
    pub(super) fn at(reached: u64) -> Self {
        Self { base: reached >> EXACT_BITS << EXACT_BITS, reached }
    }

    #[inline]
    pub(super) fn flag_of(self, priority: u64) -> u8 {
        if priority <= self.reached {
            return NEAR;
        }
        match ((priority ^ self.base) >> EXACT_BITS).checked_ilog2() {
            None => NEAR + (priority - self.base) as u8,
            Some(bit) => DISTANT + bit as u8,
        }
    }
}

/// How many vertices have each flag, or by how much that has changed.
#[derive(Clone)]
pub(super) struct Census([i64; 256]);

impl Default for Census {
    fn default() -> Self {
        Self([0; 256])
    }
}

impl Census {
    #[inline]
    pub(super) fn change(&mut self, flag: &mut u8, new: u8) {
        self.0[usize::from(*flag)] -= 1;
        self.0[usize::from(new)] += 1;
        *flag = new;
    }

    #[inline]
    pub(super) fn of(&self, flag: u8) -> i64 {
        self.0[usize::from(flag)]
    }

    /// How many vertices are awake.
    pub(super) fn awake(&self) -> i64 {
        -self.of(ASLEEP)
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(count, other)| *count += other);
    }

    pub(super) fn put_near_to_sleep(&mut self) {
        self.0[usize::from(ASLEEP)] += std::mem::take(&mut self.0[usize::from(NEAR)]);
    }
}

/// Shows `visit` each vertex from `start` on whose flag is `wanted`, until it returns false.
#[inline]
pub(super) fn scan(
    (flags, cache): (&mut Array<u8>, &mut BlockCache),
    start: u32,
    will_change: bool,
    wanted: impl Fn(u8) -> bool + Copy,
    mut visit: impl FnMut(u32, &mut u8) -> Result<bool>,
) -> Result<()> {
    let partition = flags.partition().clone();
    let mut flags = flags.cursor(cache);
    for block in partition.blocks(start as usize..partition.count()) {
        if flags.block(&block, false)?.chunks(64).all(|group| members(group, wanted) == 0) {
            continue;
        }
        let groups = flags.block(&block, will_change)?.chunks_mut(64);
        for (group, group_start) in groups.zip(block.locals.step_by(64)) {
            for offset in ones(members(group, wanted)) {
                if !visit(group_start + offset as u32, &mut group[offset])? {
                    return Ok(());
                }
            }
        }
    }
    Ok(())
}
