//! The innermost loops of intersections, over sets of vertices kept as bits.
#![allow(unsafe_code)]

use crate::context::search::ones;
use std::ops::Range;
use std::sync::LazyLock;

/// Bits are handled a cache line at a time.
pub(super) const BLOCK_WORDS: usize = 16;
pub(super) const BLOCK_BITS: u32 = 32 * BLOCK_WORDS as u32;
/// Common neighbours are found this many candidates at a time.
pub(super) const CHUNK_LEN: usize = 256;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Kernels(Variant);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Variant {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512NoPopcount,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

/// Calls the function of this name in the variant's module.
macro_rules! dispatch {
    ($kernels:expr, $name:ident($($argument:expr),*)) => {
        match $kernels.0 {
            Variant::Portable => portable::$name($($argument),*),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: only `supported` makes this variant, after asking the processor.
            Variant::Avx2 => unsafe { avx2::$name($($argument),*) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            Variant::Avx512NoPopcount => unsafe { avx512_no_popcount::$name($($argument),*) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            Variant::Avx512 => unsafe { avx512::$name($($argument),*) },
        }
    };
}

impl Kernels {
    pub fn best() -> Self {
        static BEST: LazyLock<Option<Kernels>> = LazyLock::new(|| {
            Kernels::supported().last().filter(|_| kwalk_storage::uses_vector_code())
        });
        BEST.unwrap_or(Self(Variant::Portable))
    }

    /// Slowest first.
    fn supported() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let has_avx2 = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt");
        #[cfg(target_arch = "x86_64")]
        let has_avx512 = has_avx2 && is_x86_feature_detected!("avx512f");
        let variants = [
            Some(Variant::Portable),
            #[cfg(target_arch = "x86_64")]
            has_avx2.then_some(Variant::Avx2),
            #[cfg(target_arch = "x86_64")]
            has_avx512.then_some(Variant::Avx512NoPopcount),
            #[cfg(target_arch = "x86_64")]
            (has_avx512 && is_x86_feature_detected!("avx512vpopcntdq")).then_some(Variant::Avx512),
        ];
        variants.into_iter().flatten().map(Self)
    }

    /// How many of `vertices`, which are under 2^31, are in all of `rows`, which are whole blocks.
    #[inline(always)]
    pub fn count_in_all(self, rows: &[&[u32]], vertices: Range<u32>) -> u64 {
        dispatch!(self, count_in_all(rows, vertices))
    }

    /// How many of the ascending `probes` are under `end` and in `bits`.
    #[inline(always)]
    pub fn count_probes(self, bits: &[u32], probes: &[u32], end: u32) -> u64 {
        dispatch!(self, count_probes(bits, probes, end))
    }

    /// How many edges join two members of `set`, in a graph whose `rows` each have so many `words`.
    #[inline(always)]
    pub fn count_edges(self, rows: &[u64], words: usize, set: &[u64]) -> u64 {
        dispatch!(self, count_edges(rows, words, set))
    }

    /// Copies those of up to [`CHUNK_LEN`] ascending `probes` that are under `end` and in `bits`.
    #[inline(always)]
    pub fn select(
        self,
        bits: &[u32],
        probes: &[u32],
        end: u32,
        kept: &mut [u32; CHUNK_LEN],
    ) -> usize {
        dispatch!(self, select(bits, probes, end, kept))
    }
}

#[inline(always)]
pub(super) fn has_bit(bits: &[u32], vertex: u32) -> bool {
    bits.get(vertex as usize / 32).is_some_and(|word| word >> (vertex % 32) & 1 == 1)
}

#[inline(always)]
fn blocks_of(vertices: &Range<u32>) -> Range<usize> {
    (vertices.start / BLOCK_BITS) as usize..vertices.end.div_ceil(BLOCK_BITS) as usize
}

mod portable {
    use super::*;

    #[inline(always)]
    pub fn count_in_all(rows: &[&[u32]], vertices: Range<u32>) -> u64 {
        let count_block = |block: usize| {
            let mut common = [u64::MAX; BLOCK_WORDS / 2];
            for row in rows {
                let words: [u64; BLOCK_WORDS / 2] =
                    bytemuck::cast(row.as_chunks::<BLOCK_WORDS>().0[block]);
                common.iter_mut().zip(words).for_each(|(common, word)| *common &= word);
            }
            let first = block as u32 * BLOCK_BITS;
            if first < vertices.start || first + BLOCK_BITS > vertices.end {
                for (common, first) in common.iter_mut().zip((first..).step_by(64)) {
                    let from = |vertex: u32| u64::MAX.unbounded_shl(vertex.saturating_sub(first));
                    *common &= from(vertices.start) & !from(vertices.end);
                }
            }
            common.iter().map(|word| u64::from(word.count_ones())).sum::<u64>()
        };
        blocks_of(&vertices).map(count_block).sum()
    }

    #[inline(always)]
    pub fn count_probes(bits: &[u32], probes: &[u32], end: u32) -> u64 {
        let wanted = probes.iter().take_while(|&&vertex| vertex < end);
        wanted.map(|&vertex| u64::from(has_bit(bits, vertex))).sum()
    }

    #[inline(always)]
    pub fn count_edges(rows: &[u64], words: usize, set: &[u64]) -> u64 {
        let mut count = 0;
        for (index, &word) in set.iter().enumerate() {
            // Word by word, so that the inner loop is long and does the same for each member.
            let rows = &rows[64 * index * words..];
            for (other, &earlier) in set[..index].iter().enumerate().filter(|it| *it.1 != 0) {
                ones(word)
                    .for_each(|bit| count += (rows[bit * words + other] & earlier).count_ones());
            }
            ones(word).fold(0, |earlier, bit| {
                count += (rows[bit * words + index] & earlier).count_ones();
                earlier | 1 << bit
            });
        }
        count.into()
    }

    #[inline(always)]
    pub fn select(bits: &[u32], probes: &[u32], end: u32, kept: &mut [u32; CHUNK_LEN]) -> usize {
        probes.iter().take_while(|&&vertex| vertex < end).fold(0, |len, &vertex| {
            kept[len % CHUNK_LEN] = vertex;
            len + usize::from(has_bit(bits, vertex))
        })
    }
}

/// The portable code, free to use the population count and wider registers.
#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::*;

    #[target_feature(enable = "avx2,bmi2,popcnt")]
    pub fn count_in_all(rows: &[&[u32]], vertices: Range<u32>) -> u64 {
        portable::count_in_all(rows, vertices)
    }

    #[target_feature(enable = "avx2,bmi2,popcnt")]
    pub fn count_probes(bits: &[u32], probes: &[u32], end: u32) -> u64 {
        portable::count_probes(bits, probes, end)
    }

    #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
    pub fn count_edges(rows: &[u64], words: usize, set: &[u64]) -> u64 {
        portable::count_edges(rows, words, set)
    }

    #[target_feature(enable = "avx2,bmi2,popcnt")]
    pub fn select(bits: &[u32], probes: &[u32], end: u32, kept: &mut [u32; CHUNK_LEN]) -> usize {
        portable::select(bits, probes, end, kept)
    }
}

/// Early AVX-512 can gather and compress, but counts bits no faster than AVX2.
#[cfg(target_arch = "x86_64")]
mod avx512_no_popcount {
    pub use super::avx2::{count_edges, count_in_all};
    pub use super::avx512::{count_probes, select};
}

#[cfg(target_arch = "x86_64")]
mod avx512 {
    pub use super::avx2::count_edges;
    use super::*;
    use std::arch::x86_64::*;

    #[inline]
    #[target_feature(enable = "avx512f")]
    fn load(words: &[u32; BLOCK_WORDS]) -> __m512i {
        // SAFETY: the array has the vector's size.
        unsafe { _mm512_loadu_si512(words.as_ptr().cast()) }
    }

    #[target_feature(enable = "avx512f,avx512vpopcntdq,bmi2,popcnt")]
    pub fn count_in_all(rows: &[&[u32]], vertices: Range<u32>) -> u64 {
        let (zero, ones) = (_mm512_setzero_si512(), _mm512_set1_epi32(-1));
        let lanes = load(&std::array::from_fn(|lane| 32 * lane as u32));
        let mut counts = zero;
        for block in blocks_of(&vertices) {
            let from = |vertex: u32| {
                let offset = _mm512_set1_epi32(vertex as i32 - block as i32 * BLOCK_BITS as i32);
                _mm512_sllv_epi32(ones, _mm512_max_epi32(_mm512_sub_epi32(offset, lanes), zero))
            };
            let mut common = _mm512_andnot_si512(from(vertices.end), from(vertices.start));
            for row in rows {
                common = _mm512_and_si512(common, load(&row.as_chunks().0[block]));
            }
            counts = _mm512_add_epi64(counts, _mm512_popcnt_epi64(common));
        }
        _mm512_reduce_add_epi64(counts) as u64
    }

    /// Shows `visit` up to 16 probes at a time, with a mask of those in `bits`.
    #[inline]
    #[target_feature(enable = "avx512f,bmi2,popcnt")]
    fn probe(bits: &[u32], probes: &[u32], end: u32, mut visit: impl FnMut(__m512i, u16)) {
        let end = _mm512_set1_epi32((32 * bits.len() as u64).min(end.into()) as i32);
        for group in probes.chunks(16) {
            let present = _bzhi_u32(0xffff, group.len() as u32) as u16;
            // SAFETY: only the lanes that the group has are loaded.
            let vertices = unsafe { _mm512_maskz_loadu_epi32(present, group.as_ptr().cast()) };
            let wanted = _mm512_mask_cmplt_epu32_mask(present, vertices, end);
            let (zero, places) = (_mm512_setzero_si512(), _mm512_srli_epi32::<5>(vertices));
            // SAFETY: the wanted lanes are under `end`, which was cut to the length of `bits`.
            let words = unsafe {
                _mm512_mask_i32gather_epi32::<4>(zero, wanted, places, bits.as_ptr().cast())
            };
            let own_bits = _mm512_rolv_epi32(_mm512_set1_epi32(1), vertices);
            visit(vertices, _mm512_test_epi32_mask(words, own_bits));
            if wanted != u16::MAX {
                break;
            }
        }
    }

    #[target_feature(enable = "avx512f,bmi2,popcnt")]
    pub fn count_probes(bits: &[u32], probes: &[u32], end: u32) -> u64 {
        let mut count = 0;
        probe(bits, probes, end, |_, found| count += u64::from(found.count_ones()));
        count
    }

    #[target_feature(enable = "avx512f,bmi2,popcnt")]
    pub fn select(bits: &[u32], probes: &[u32], end: u32, kept: &mut [u32; CHUNK_LEN]) -> usize {
        let mut len = 0;
        probe(bits, probes, end, |vertices, found| {
            let packed = _mm512_maskz_compress_epi32(found, vertices);
            // SAFETY: the slice has the vector's size.
            unsafe { _mm512_storeu_si512(kept[len..len + 16].as_mut_ptr().cast(), packed) };
            len += found.count_ones() as usize;
        });
        len
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn every_variant_agrees_with_testing_bits_one_by_one(
            rows in prop::collection::vec(prop::collection::vec(any::<u32>(), 3 * BLOCK_WORDS), 1..4),
            probes in prop::collection::btree_set(0..2000u32, 0..=CHUNK_LEN),
            start in 0..=3 * BLOCK_BITS, end in 0..=3 * BLOCK_BITS, probes_end in 0..2100u32,
        ) {
            let (rows, probes): (Vec<&[u32]>, Vec<u32>) = (rows.iter().map(|row| &**row).collect(), probes.into_iter().collect());
            let common = (start..end).filter(|&vertex| rows.iter().all(|row| has_bit(row, vertex))).count();
            let found: Vec<u32> = probes.iter().copied().filter(|&vertex| vertex < probes_end && has_bit(rows[0], vertex)).collect();
            for kernels in Kernels::supported() {
                let mut kept = [0; CHUNK_LEN];
                let len = kernels.select(rows[0], &probes, probes_end, &mut kept);
                prop_assert_eq!(&kept[..len], &found, "{:?}", kernels);
                prop_assert_eq!(kernels.count_probes(rows[0], &probes, probes_end), found.len() as u64);
                prop_assert_eq!(kernels.count_in_all(&rows, start..end), common as u64);
            }
        }
    }
}
