//! Radix sort: partitions in place until a part fits the spare buffer, then sorts it in the cache.

use bytemuck::Pod;

/// Comparisons win below this.
const MIN_RECORDS: usize = 256;
const PARTITION_BITS: u32 = 8;
const PARTS: usize = 1 << PARTITION_BITS;
const MAX_DIGIT_BITS: u32 = 11;
const MAX_PASSES: usize = 5;

/// Sorts by `prefix`, a number that ascends with `key`, and then by `key`.
pub fn sort<T: Pod, K: Ord>(
    records: &mut [T],
    spare: &mut [T],
    prefix: &impl Fn(&T) -> u64,
    key: &impl Fn(&T) -> K,
) {
    if records.len() < MIN_RECORDS {
        return records.sort_unstable_by_key(key);
    }
    let first = prefix(&records[0]);
    let varying = records.iter().fold(0, |bits, record| bits | prefix(record) ^ first);
    if varying == 0 {
        return records.sort_unstable_by_key(key);
    }
    let digit_bits = (records.len().ilog2() + 1).min(MAX_DIGIT_BITS);
    match spare.get_mut(..records.len()) {
        Some(spare) if digit_shifts(varying, digit_bits).count() <= MAX_PASSES => {
            // Narrower digits scatter to fewer places, so take the narrowest that adds no pass.
            let passes = |&bits: &u32| digit_shifts(varying, bits).count();
            let digit_bits = (4..=digit_bits).min_by_key(passes).unwrap_or(digit_bits);
            sort_by_digits(records, spare, varying, digit_bits, prefix);
            if !records.is_sorted_by_key(key) {
                let ties = records.chunk_by_mut(|left, right| prefix(left) == prefix(right));
                ties.for_each(|ties| ties.sort_unstable_by_key(key));
            }
        }
        _ => {
            let shift = (varying.ilog2() + 1).saturating_sub(PARTITION_BITS);
            let mut start = 0;
            for end in partition(records, |record| (prefix(record) >> shift) as usize % PARTS) {
                sort(&mut records[start..end], spare, prefix, key);
                start = end;
            }
        }
    }
}

/// Where the digits start that cover the `varying` bits, lowest first.
fn digit_shifts(mut varying: u64, digit_bits: u32) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let shift = (varying != 0).then(|| varying.trailing_zeros())?;
        varying &= u64::MAX.unbounded_shl(shift + digit_bits);
        Some(shift)
    })
}

/// Not inlined, so that the counts stay out of the recursion's frames.
#[inline(never)]
fn sort_by_digits<T: Pod>(
    records: &mut [T],
    spare: &mut [T],
    varying: u64,
    digit_bits: u32,
    prefix: &impl Fn(&T) -> u64,
) {
    let (mut from, mut to, mut in_spare) = (records, spare, false);
    let mut places = [0u32; 1 << MAX_DIGIT_BITS];
    let mask = ((1 << digit_bits) - 1) % places.len();
    for shift in digit_shifts(varying, digit_bits) {
        let digit = |record: &T| (prefix(record) >> shift) as usize & mask;
        places[..=mask].fill(0);
        from.iter().for_each(|record| places[digit(record)] += 1);
        places[..=mask].iter_mut().fold(0, |sum, place| sum + std::mem::replace(place, sum));
        for record in from.iter() {
            let place = &mut places[digit(record)];
            to[*place as usize] = *record;
            *place += 1;
        }
        (from, to, in_spare) = (to, from, !in_spare);
    }
    if in_spare {
        to.copy_from_slice(from);
    }
}

/// Groups the records by `part_of`, and returns where each part ends.
///
/// Each sweep swaps every unsettled record to its part without looking at what comes back, so the
/// swaps do not wait for each other as they would along a cycle.
#[inline(never)]
fn partition<T: Pod>(records: &mut [T], part_of: impl Fn(&T) -> usize) -> [usize; PARTS] {
    let (mut ends, mut heads) = ([0; PARTS], [0; PARTS]);
    records.iter().for_each(|record| ends[part_of(record)] += 1);
    let mut total = 0;
    for (head, end) in heads.iter_mut().zip(&mut ends) {
        (*head, *end) = (total, total + *end);
        total = *end;
    }
    while heads != ends {
        for part in 0..PARTS {
            for index in heads[part]..ends[part] {
                let head = &mut heads[part_of(&records[index])];
                records.swap(index, *head);
                *head += 1;
                kwalk_buffer::prefetch(records.as_ptr().wrapping_add(*head).wrapping_byte_add(128));
            }
        }
    }
    ends
}
