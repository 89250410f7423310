//! Sorts entries of a vertex above a payload by their vertex.

use kwalk_buffer::Buffer;

const MAX_DIGIT_BITS: u32 = 11;
/// Below this, clearing the counters costs more than comparing.
const MIN_RADIX_LEN: usize = 2048;

/// Sorts `entries` by their high 32 bits. `spare` is as large, and the two may be swapped.
pub(crate) fn sort_by_high_half(entries: &mut Buffer<u64>, spare: &mut Buffer<u64>) {
    if entries.len() < MIN_RADIX_LEN {
        return entries.sort_unstable();
    }
    let bits = (entries.iter().fold(1 << 32, |all, entry| all | entry) >> 32).ilog2() + 1;
    let digit_bits = bits.div_ceil(bits.div_ceil(MAX_DIGIT_BITS));
    spare.resize(entries.len(), 0);
    for shift in (32..32 + bits).step_by(digit_bits as usize) {
        let digit = |entry: u64| {
            (entry >> shift) as usize & ((1 << digit_bits) - 1) & ((1 << MAX_DIGIT_BITS) - 1)
        };
        let mut places = [0u32; 1 << MAX_DIGIT_BITS];
        entries.iter().for_each(|&entry| places[digit(entry)] += 1);
        places.iter_mut().fold(0, |start, place| start + std::mem::replace(place, start));
        let sorted = &mut **spare;
        for &entry in entries.iter() {
            let place = &mut places[digit(entry)];
            sorted[*place as usize] = entry;
            *place += 1;
        }
        std::mem::swap(entries, spare);
    }
}
