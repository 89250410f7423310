//! Picks one root's least keys from its sums.
//!
//! Most ends have the same sum, that of a single wedge. They wait until the others have had their turn,
//! and by then it is often clear that none of them can win, so their values need not be fetched.

use super::PURPOSE;
use crate::api::{Key, Reduce};
use bytemuck::bytes_of;
use kwalk_buffer::{Budget, Buffer, Result};
use kwalk_storage::Keyed;

/// So many ends wait at most, which stays in the processor's cache.
pub(super) const MOST_WAITING: usize = 2048;
const ENDS_AHEAD: usize = 24;

/// How to judge the ends of one root.
pub(super) struct Judge<A, B, C, D> {
    /// Hints that an end's key will soon be made.
    pub fetch: A,
    pub key_of: B,
    /// What no key of an end with this sum comes before, if it can have one.
    pub best_key: C,
    pub keep: D,
}

pub(super) struct Picker<S: Reduce, K> {
    least: Least<K>,
    /// A guess, on which only the speed depends.
    usual_sum: S,
    /// The ends that wait with that sum, and those with another.
    usual: Buffer<u32>,
    others: Buffer<Keyed<S>>,
    usual_len: usize,
    others_len: usize,
}

impl<S: Reduce, K: Key> Picker<S, K> {
    pub const BYTES_PER_WAITING: usize = size_of::<u32>() + size_of::<Keyed<S>>();

    /// One that picks `count` keys, with room for `keys_len` of them and for `waiting_len` ends.
    pub fn new(budget: &Budget, count: usize, keys_len: usize, waiting_len: usize) -> Result<Self> {
        let keys = Buffer::with_capacity(budget, keys_len, PURPOSE)?;
        Ok(Self {
            least: Least { keys, count, bound: K::GREATEST },
            usual_sum: S::IDENTITY,
            usual: Buffer::zeroed(budget, waiting_len, PURPOSE)?,
            others: Buffer::zeroed(budget, waiting_len, PURPOSE)?,
            usual_len: 0,
            others_len: 0,
        })
    }

    /// Returns whether there is room for another.
    #[inline(always)]
    pub fn add(&mut self, end: u32, sum: S) -> bool {
        // It goes into both lists, as a branch would often be mispredicted.
        let is_usual = bytes_of(&sum) == bytes_of(&self.usual_sum);
        let (usual_len, others_len) = (self.usual_len, self.others_len);
        self.usual[usual_len] = end;
        self.others[others_len] = Keyed { key: end, value: sum };
        self.usual_len = usual_len + usize::from(is_usual);
        self.others_len = others_len + usize::from(!is_usual);
        usual_len + others_len + 1 < self.usual.len()
    }

    /// Gives the ends that wait their turn.
    #[inline(never)]
    pub fn judge(
        &mut self,
        Judge { fetch, key_of, best_key, keep }: &Judge<
            impl Fn(u32),
            impl Fn(u32, S) -> Option<K>,
            impl Fn(S) -> Option<K>,
            impl Fn(K),
        >,
    ) {
        let (least, usual_sum) = (&mut self.least, self.usual_sum);
        let usual = &self.usual[..std::mem::take(&mut self.usual_len)];
        let others = &self.others[..std::mem::take(&mut self.others_len)];
        let fetch_other = |other: Keyed<S>| fetch(other.key);
        for_each_fetched(others, fetch_other, |Keyed { key: end, value: sum }| {
            key_of(end, sum).into_iter().for_each(|key| least.offer(key, keep));
        });
        if least.keys.len() < usual.len() {
            least.narrow();
        }
        let may_win = |key: K| key.order(least.bound).is_le();
        if !usual.is_empty() && best_key(usual_sum).is_some_and(may_win) {
            for_each_fetched(usual, fetch, |end| {
                key_of(end, usual_sum).into_iter().for_each(|key| least.offer(key, keep));
            });
        }
        if others.len() > usual.len() {
            self.usual_sum = others[others.len() - 1].value;
        }
    }

    /// Hands over the keys of a root whose ends have all been judged.
    pub fn finish(&mut self, keep: impl Fn(K)) {
        self.least.narrow();
        self.least.hand_over(keep);
        self.least.bound = K::GREATEST;
    }
}

#[inline(always)]
fn for_each_fetched<T: Copy>(ends: &[T], fetch: impl Fn(T), mut visit: impl FnMut(T)) {
    ends.iter().take(ENDS_AHEAD).for_each(|&end| fetch(end));
    for (index, &end) in ends.iter().enumerate() {
        ends.get(index + ENDS_AHEAD).inspect(|&&soon| fetch(soon));
        visit(end);
    }
}

/// The `count` least of one root's keys. If there is no room to choose among them, it keeps more.
struct Least<K> {
    keys: Buffer<K>,
    count: usize,
    /// There are enough keys that do not come after this.
    bound: K,
}

impl<K: Key> Least<K> {
    #[inline(always)]
    fn offer(&mut self, key: K, keep: impl Fn(K)) {
        if key.order(self.bound).is_le() {
            self.take(key, keep);
        }
    }

    #[inline(never)]
    fn take(&mut self, key: K, keep: impl Fn(K)) {
        self.keys.push(key);
        if self.keys.room() == 0 {
            self.narrow();
            if self.keys.room() < self.keys.len().max(1) {
                self.hand_over(keep);
            }
        }
    }

    fn narrow(&mut self) {
        if self.keys.len() > self.count {
            self.bound = *self.keys.select_nth_unstable_by(self.count, |a, &b| a.order(b)).1;
            self.keys.truncate(self.count);
        }
    }

    fn hand_over(&mut self, keep: impl Fn(K)) {
        self.keys.iter().copied().for_each(keep);
        self.keys.clear();
    }
}
