//! The external sort against the standard library's.

use crate::support::{Machine, Random, machines, seeded};
use bytemuck::{Pod, Zeroable};
use kwalk_buffer::{KIB, MIB, Result, Runtime, RuntimeOptions};
use kwalk_storage::{Keyed, Merge, Record, Sort};
use proptest::prelude::*;

/// A record whose prefix tells only some keys apart.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Coarse([u64; 3]);

impl Record for Coarse {
    type Key = (u64, u64);

    fn key(&self) -> (u64, u64) {
        (self.0[0], self.0[1])
    }

    fn prefix(&self) -> u64 {
        self.0[0] >> 4
    }
}

fn keys(seed: u64, count: usize) -> Vec<u64> {
    let mut random = Random(seed);
    let style = random.below(7);
    let key = |index: u64| match style {
        0 => random.bits(),
        1 => random.bits() >> random.below(64),
        2 => random.bits() & 0x0000_0fff_0000_3fff,
        3 => [0, 5, u64::MAX][random.below(3)],
        4 => index,
        5 => !index,
        _ => 42,
    };
    (0..count as u64).map(key).collect()
}

fn fill<T: Record>(runtime: &Runtime, sort: &mut Sort<T>, records: &[T]) -> Result<()> {
    let lanes = sort.lanes().len();
    // Uneven, so that some lanes spill while others hold their records or have none.
    let start = |lane: usize| records.len() * lane.pow(3) / lanes.pow(3);
    runtime.team().run(sort.lanes(), |number, lane| {
        records[start(number)..start(number + 1)].iter().try_for_each(|&record| lane.push(record))
    })?;
    assert_eq!(sort.is_empty(), records.is_empty());
    sort.finish(lanes)
}

/// Takes everything, by a random mix of the ways to do so. `expected` is what the range holds.
fn take_all<T: Record>(mut merge: Merge<'_, T>, expected: &[T], seed: u64) -> Result<Vec<T>> {
    let (mut taken, mut random) = (Vec::new(), Random(seed));
    while let Some(least) = merge.peek() {
        let start = taken.len();
        assert!(least.key() == expected[start].key());
        match random.below(4) {
            0 => taken.extend_from_slice(merge.next_batch()?),
            1 => taken.extend(merge.next_if(|_| true)?),
            2 => assert!(merge.next_if(|_| false)?.is_none()),
            _ => {
                let end = expected[(start + random.below(2000)).min(expected.len() - 1)].key();
                merge.drain_below(end, |records| taken.extend_from_slice(records))?;
                taken[start..].sort_by_key(T::key);
                assert_eq!(taken.len(), expected.partition_point(|it| it.key() < end).max(start));
            }
        }
    }
    assert!(merge.next_batch()?.is_empty());
    Ok(taken)
}

fn check<T: Record>(sort: &Sort<T>, mut records: Vec<T>, parts: usize) -> Result<()> {
    records.sort_by_key(T::key);
    let inner = sort.splitters(parts).into_iter().map(Some);
    let bounds: Vec<_> = [None].into_iter().chain(inner).chain([None]).collect();
    let mut taken = Vec::new();
    for range in bounds.windows(2) {
        let end = records.partition_point(|record| range[1].is_none_or(|end| record.key() < end));
        let (merge, expected) = (sort.merge(range[0], range[1])?, &records[taken.len()..end]);
        taken.extend(take_all(merge, expected, end as u64)?);
        assert_eq!(taken.len(), end);
    }
    assert!(taken.is_sorted_by_key(T::key));
    let bag = |records: &[T]| {
        let mut bag: Vec<_> = records.iter().map(|it| bytemuck::bytes_of(it).to_vec()).collect();
        bag.sort_unstable();
        bag
    };
    assert!(bag(&taken) == bag(&records));
    Ok(())
}

fn sort_twice<T: Record>(machine: Machine, seed: u64, make: fn(u64, u64) -> T) -> Result<()> {
    let (runtime, mut random) = (machine.runtime(), Random(seed));
    let memory_bytes = machine.threads * (128 + random.below(600)) * KIB;
    let most = machine.window_cap_bytes.saturating_mul(4).min(100_000);
    let mut sort = Sort::<T>::new(&runtime, machine.threads, memory_bytes, most as u64)?;
    for _ in 0..2 {
        let count = random.below(most) >> [0, 0, 4, 20][random.below(4)];
        let keys = keys(random.bits(), count).into_iter();
        let records: Vec<_> = keys.zip(0..).map(|(key, index)| make(key, index)).collect();
        fill(&runtime, &mut sort, &records)?;
        check(&sort, records, 1 + random.below(6))?;
        sort.clear();
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn sorts_integers(machine in machines(), seed: u64) {
        sort_twice(machine, seed, |key, _| key)?;
    }

    #[test]
    fn sorts_updates(machine in machines(), seed: u64) {
        sort_twice(machine, seed, |key, value| Keyed { key: key as u32, value })?;
    }

    #[test]
    fn sorts_records_whose_prefixes_tie(machine in machines(), seed: u64) {
        sort_twice(machine, seed, |key, index| Coarse([key, index % 7, index]))?;
    }
}

#[test]
fn sorts_every_kind_of_key_in_large_lanes() -> Result<()> {
    let runtime = Runtime::new(RuntimeOptions::new(16 * MIB, 2))?;
    for seed in 0..20 {
        let (mut sort, mut keys) =
            (Sort::new(&runtime, 2, 12 * MIB, 1 << 30)?, keys(seed, 150_000));
        fill(&runtime, &mut sort, &keys)?;
        let (mut merge, mut sorted) = (sort.merge(None, None)?, Vec::new());
        while let batch @ [_, ..] = merge.next_batch()? {
            sorted.extend_from_slice(batch);
        }
        keys.sort_unstable();
        assert!(sorted == keys, "seed {seed}");
    }
    assert_eq!(runtime.io().bytes_written(), 0);
    Ok(())
}

#[test]
fn splitters_cut_even_ranges_from_long_runs_and_short() -> Result<()> {
    for window_cap_bytes in [1024, usize::MAX] {
        let runtime = Machine { threads: 2, window_cap_bytes, ..Machine::PLAIN }.runtime();
        let mut sort = Sort::new(&runtime, 2, 3 * MIB, 80_000)?;
        fill(&runtime, &mut sort, &Vec::from_iter((0..80_000).map(|key| key * 7919 % 80_000)))?;
        let splitters = sort.splitters(4);
        let near = |(key, ideal): (&u64, u64)| key.abs_diff(ideal) < 8000;
        assert_eq!(splitters.len(), 3);
        assert!(splitters.iter().zip([20_000, 40_000, 60_000]).all(near), "{splitters:?}");
    }
    Ok(())
}
