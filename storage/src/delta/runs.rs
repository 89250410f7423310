//! A sorted map that never changes, and of which a changed copy is cheap.
//!
//! It is a chain of sorted runs, each much longer than the one before. A change puts a new run in
//! front, and merges the runs that are about as short. So every version shares most of its memory
//! with the next, and any thread may read it with no lock.

use kwalk_buffer::{Budget, Buffer, Result};
use std::ops::Range;
use std::sync::Arc;

/// Each run is over so many times as long as all before it.
const GROWTH: usize = 8;
/// What an entry takes besides its value.
const ENTRY_BYTES: usize = size_of::<u64>() + size_of::<u32>();
const PURPOSE: &str = "the commits in the store's log";

#[derive(Clone, Default)]
pub(crate) struct Runs(Option<Arc<Run>>);

struct Run {
    keys: Buffer<u64>,
    /// Where each value ends.
    ends: Buffer<u32>,
    values: Buffer<u8>,
    older: Runs,
}

/// Entries in any order. Of two with one key, the later counts.
#[derive(Default)]
pub(crate) struct Entries {
    places: Vec<(u64, u32, u32)>,
    values: Vec<u8>,
}

impl Entries {
    pub fn push(&mut self, key: u64, value: &[u8]) {
        let start = self.values.len() as u32;
        self.values.extend_from_slice(value);
        self.places.push((key, start, self.values.len() as u32));
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }

    /// What they would take in a run.
    pub fn memory_bytes(&self) -> usize {
        ENTRY_BYTES * self.len() + self.values.len()
    }

    /// Sorts them, and leaves one for each key.
    pub fn settle(&mut self) {
        self.places.reverse();
        self.places.sort_by_key(|place| place.0);
        self.places.dedup_by_key(|place| place.0);
    }

    pub fn iter(&self) -> impl Iterator<Item = (u64, &[u8])> + Clone {
        self.places
            .iter()
            .map(|&(key, start, end)| (key, &self.values[start as usize..end as usize]))
    }
}

impl Run {
    fn link<'a>(
        budget: &Budget,
        entries: impl Iterator<Item = (u64, &'a [u8])> + Clone,
        older: Runs,
    ) -> Result<Runs> {
        let add = |(count, bytes), (_, value): (_, &[u8])| (count + 1, bytes + value.len());
        let (count, bytes) = entries.clone().fold((0, 0), add);
        let mut run = Self {
            keys: Buffer::with_capacity(budget, count, PURPOSE)?,
            ends: Buffer::with_capacity(budget, count, PURPOSE)?,
            values: Buffer::with_capacity(budget, bytes, PURPOSE)?,
            older,
        };
        for (key, value) in entries {
            run.keys.push(key);
            run.values.extend_from_slice(value);
            run.ends.push(run.values.len() as u32);
        }
        Ok(Runs(Some(Arc::new(run))))
    }

    #[inline]
    fn value(&self, place: usize) -> &[u8] {
        let start = place.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.values[start as usize..self.ends[place] as usize]
    }
}

impl Runs {
    /// The newest first.
    #[inline]
    fn chain(&self) -> impl Iterator<Item = &Run> {
        std::iter::successors(self.0.as_deref(), |run| run.older.0.as_deref())
    }

    pub fn memory_bytes(&self) -> usize {
        self.chain().map(|run| ENTRY_BYTES * run.keys.len() + run.values.len()).sum()
    }

    #[inline]
    pub fn get(&self, key: u64) -> Option<&[u8]> {
        self.chain().find_map(|run| Some(run.value(run.keys.binary_search(&key).ok()?)))
    }

    /// The entries with these `keys`, in ascending order.
    #[inline]
    pub fn range(&self, keys: Range<u64>) -> Merged<'_> {
        let rest = self.chain().filter_map(|run| {
            let start = run.keys.partition_point(|&key| key < keys.start);
            (*run.keys.get(start)? < keys.end).then_some((run, start))
        });
        Merged { rest: rest.collect(), end: keys.end }
    }

    pub fn all(&self) -> Merged<'_> {
        self.range(0..u64::MAX)
    }

    /// A copy with `entries`, which are settled, in place of any with their keys.
    pub fn with(&self, budget: &Budget, entries: &Entries) -> Result<Self> {
        if entries.len() == 0 {
            return Ok(self.clone());
        }
        let longer = Run::link(budget, entries.iter(), self.clone())?;
        let (mut rest, mut len) = (Vec::new(), 0);
        for run in longer.chain() {
            if len > 0 && run.keys.len() > GROWTH * len {
                break;
            }
            rest.push((run, 0));
            len += run.keys.len();
        }
        let [_, .., (oldest, _)] = rest[..] else { return Ok(longer) };
        Run::link(budget, Merged { rest, end: u64::MAX }, oldest.older.clone())
    }
}

/// The entries of several runs in ascending order, each from the newest run that has its key.
#[derive(Clone)]
pub(crate) struct Merged<'a> {
    /// The newest first, each with its next place.
    rest: Vec<(&'a Run, usize)>,
    end: u64,
}

impl<'a> Iterator for Merged<'a> {
    type Item = (u64, &'a [u8]);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let heads = self.rest.iter().filter_map(|(run, place)| run.keys.get(*place).copied());
        let (least, mut value) = (heads.min().filter(|&key| key < self.end)?, None);
        for (run, place) in &mut self.rest {
            if run.keys.get(*place) == Some(&least) {
                value = value.or(Some(run.value(*place)));
                *place += 1;
            }
        }
        Some((least, value?))
    }
}
