//! Blocks of numbers with nulls, each in as few bits as its range needs.

use kwalk_buffer::Buffer;

pub(super) const BLOCK_ROWS: usize = 1024;
/// What a block may take besides its bits.
pub(super) const OVERHEAD_BYTES: usize = 32;
/// Bits are loaded sixteen bytes at a time, so something must follow a block.
pub(super) const PADDING_BYTES: usize = 16;

const SOME_NULLS: u8 = 1;
const ALL_NULLS: u8 = 2;
const STEPS: u8 = 4;
/// The numbers are the values' own bits. Below this, a form counts a float's decimal places.
const BITS: u8 = 0xff;
const MAX_DIGITS: u64 = 1 << 51;
const POWERS: [f64; 10] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];

/// A block that is ready to be written. Each number is `base + unit * packed`.
#[derive(Default)]
pub(super) struct Encoder {
    packed: Vec<u64>,
    flags: u8,
    form: u8,
    width: u32,
    /// If the numbers are steps, the one before the first.
    start: u64,
    base: u64,
    unit: u64,
}

#[inline]
fn digits(word: u64, power: f64) -> Option<u64> {
    let number = f64::from_bits(word);
    let digits = (number * power + 0.5f64.copysign(number)) as i64;
    let is_exact = digits.unsigned_abs() < MAX_DIGITS && decimal(digits as u64, power) == word;
    is_exact.then_some(digits as u64)
}

/// The float that has these digits. Unlike a cast, the detour by `SHIFT` has vector instructions.
#[inline]
fn decimal(digits: u64, power: f64) -> u64 {
    const SHIFT: f64 = (3 * MAX_DIGITS) as f64;
    ((f64::from_bits(SHIFT.to_bits().wrapping_add(digits)) - SHIFT) / power).to_bits()
}

/// The fewest decimal places that give every float back.
fn places(words: &[u64]) -> Option<u8> {
    let fits = |places: usize, word: u64| digits(word, POWERS[places]).is_some();
    let more = |known, &word| (known..POWERS.len()).find(|&places| fits(places, word));
    words.iter().try_fold(0, more).map(|places| places as u8)
}

#[inline]
fn range(numbers: impl Iterator<Item = u64>) -> (u64, u64) {
    let widen = |(least, most): (i64, i64), it: u64| (least.min(it as i64), most.max(it as i64));
    let (least, most) = numbers.fold((i64::MAX, i64::MIN), widen);
    (least as u64, most.wrapping_sub(least) as u64)
}

/// The greatest common divisor, which is that of a time in seconds among microseconds, say.
fn divisor(numbers: &[u64]) -> u64 {
    let mut divisor = 0;
    for mut number in numbers.iter().copied() {
        while divisor != 0 && number != 0 && number % divisor != 0 {
            (divisor, number) = (number % divisor, divisor);
        }
        divisor = if divisor == 0 { number } else { divisor };
        if divisor == 1 {
            break;
        }
    }
    divisor.max(1)
}

impl Encoder {
    /// Prepares a block of `rows`, of which those that are not null have `words`. Returns its size.
    pub fn prepare(&mut self, words: &[u64], rows: usize, are_floats: bool) -> usize {
        self.flags = if words.is_empty() { ALL_NULLS } else { u8::from(words.len() < rows) };
        self.packed.clear();
        self.form = if are_floats { places(words).unwrap_or(BITS) } else { BITS };
        if let Some(&power) = POWERS.get(usize::from(self.form)) {
            self.packed.extend(words.iter().map_while(|&word| digits(word, power)));
        }
        if self.packed.len() < words.len() {
            self.form = BITS;
            words.clone_into(&mut self.packed);
        }
        let numbers = &mut self.packed[..];
        let (mut base, mut span) = range(numbers.iter().copied());
        let steps = range(numbers.windows(2).map(|pair| pair[1].wrapping_sub(pair[0])));
        if numbers.len() > 2 && steps.1 < span / 2 {
            ((base, span), self.flags) = (steps, self.flags | STEPS);
            self.start = numbers[0].wrapping_sub(base);
            let mut before = self.start;
            for number in numbers.iter_mut() {
                *number = number.wrapping_sub(std::mem::replace(&mut before, *number));
            }
        }
        numbers.iter_mut().for_each(|number| *number = number.wrapping_sub(base));
        (self.base, self.unit) = (base, divisor(numbers));
        if self.unit > 1 {
            numbers.iter_mut().for_each(|number| *number /= self.unit);
        }
        self.width = u64::BITS - (span / self.unit).leading_zeros();
        OVERHEAD_BYTES + rows.div_ceil(8) + (words.len() * self.width as usize).div_ceil(8)
    }

    /// Appends the block that was prepared. `nulls` is read only if some of its `rows` are null.
    pub fn write(&self, rows: usize, nulls: &[bool], page: &mut Buffer<u8>) {
        page.extend_from_slice(&(rows as u16).to_le_bytes());
        page.push(self.flags);
        if self.flags == ALL_NULLS {
            return;
        }
        page.extend_from_slice(&[self.form, self.width as u8]);
        page.extend_from_slice(bytemuck::cast_slice(&[self.start, self.base, self.unit]));
        if self.flags & SOME_NULLS != 0 {
            let (whole, rest) = bytemuck::cast_slice::<bool, u8>(nulls).as_chunks();
            // The product has the lowest bit of each of eight bytes in its top one.
            let bits =
                |bytes| (u64::from_le_bytes(bytes).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
            whole.iter().for_each(|&bytes| page.push(bits(bytes)));
            if !rest.is_empty() {
                page.push(bits(std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0))));
            }
        }
        let (mut bits, mut held) = (0u128, 0);
        for &number in &self.packed {
            (bits, held) = (bits | u128::from(number) << held, held + self.width);
            if held >= u64::BITS {
                page.extend_from_slice(&(bits as u64).to_le_bytes());
                (bits, held) = (bits >> u64::BITS, held - u64::BITS);
            }
        }
        page.extend_from_slice(&bits.to_le_bytes()[..held.div_ceil(8) as usize]);
    }
}

/// A block on a page.
#[derive(Default)]
pub(super) struct Block<'a> {
    pub rows: usize,
    values: usize,
    flags: u8,
    form: u8,
    width: usize,
    start_base_unit: [u64; 3],
    nulls: &'a [u8],
    /// With all that follows them.
    bits: &'a [u8],
}

impl<'a> Block<'a> {
    /// Takes one off the front of `bytes`.
    pub fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        let &[low, high, flags] = bytes.split_off(..3)? else { return None };
        let rows = Some(u16::from_le_bytes([low, high]).into());
        let rows = rows.filter(|rows| (1..=BLOCK_ROWS).contains(rows))?;
        if flags == ALL_NULLS {
            return Some(Self { rows, flags, ..Self::default() });
        }
        let &[form, width @ 0..=64] = bytes.split_off(..2)? else { return None };
        let start_base_unit = bytemuck::pod_read_unaligned(bytes.split_off(..24)?);
        let nulls =
            bytes.split_off(..if flags & SOME_NULLS == 0 { 0 } else { rows.div_ceil(8) })?;
        let values = rows.checked_sub(nulls.iter().map(|byte| byte.count_ones() as usize).sum())?;
        let (width, bits) = (usize::from(width), *bytes);
        bytes.split_off(..(values * width).div_ceil(8))?;
        (bytes.len() >= PADDING_BYTES).then_some(Self {
            rows,
            values,
            flags,
            form,
            width,
            start_base_unit,
            nulls,
            bits,
        })
    }

    /// Replaces `words` and `nulls` with the block's.
    pub fn decode(&self, words: &mut Vec<u64>, nulls: &mut Vec<bool>) {
        let ([mut before, base, unit], width) = (self.start_base_unit, self.width);
        let mask = u64::MAX.unbounded_shr(u64::BITS - width as u32);
        let number = |bits: u64| base.wrapping_add((bits & mask).wrapping_mul(unit));
        words.resize(self.values, 0);
        // Eight numbers take whole bytes, and within a window of fixed size they need no checks.
        let (places, mut done) = (std::array::from_fn::<_, 8, _>(|index| index * width), 0);
        for eight in words.as_chunks_mut::<8>().0.iter_mut().take_while(|_| width <= 56) {
            let Some(window) = self.bits[done / 8 * width..].first_chunk::<72>() else { break };
            let load = |at: usize| bytemuck::pod_read_unaligned::<u64>(&window[at % 64..][..8]);
            (*eight, done) = (places.map(|bit| number(load(bit / 8) >> (bit % 8))), done + 8);
        }
        for (word, index) in words[done..].iter_mut().zip(done..) {
            let bits: u128 = bytemuck::pod_read_unaligned(&self.bits[index * width / 8..][..16]);
            *word = number((bits >> (index * width % 8)) as u64);
        }
        if self.flags & STEPS != 0 {
            for word in words.iter_mut() {
                before = before.wrapping_add(*word);
                *word = before;
            }
        }
        if let Some(power) = POWERS.get(usize::from(self.form)) {
            words.iter_mut().for_each(|word| *word = decimal(*word, *power));
        }
        words.resize(self.rows, 0);
        nulls.clear();
        nulls.resize(self.rows, self.values < self.rows);
        // From the back, each value moves to its row.
        let mut left = if self.values < self.rows { self.values } else { 0 };
        for (index, bytes) in self.nulls.chunks(8).enumerate().rev() {
            let bits = bytes.iter().rfold(0, |bits, &byte| bits << 8 | u64::from(byte));
            let mut present = !bits & u64::MAX >> (64 * index + 64).saturating_sub(self.rows);
            while present != 0 && left > 0 {
                let row = 64 * index + present.ilog2() as usize;
                (present, left) = (present ^ 1 << (row % 64), left - 1);
                (words[row], nulls[row]) = (std::mem::take(&mut words[left]), false);
            }
        }
    }
}
