//! The codes for natural numbers that WebGraph writes, with the highest bit of each byte first.

use crate::read::decode::LOOKAHEAD_BYTES;
use std::io::{self, BufRead, BufReader, Read};

/// No gap between 32-bit vertices has more bits than this, even with its sign and a code's slack.
const MAX_BITS: u64 = 48;

#[derive(Clone, Copy)]
pub(super) enum Code {
    Unary,
    Gamma,
    Delta,
    /// With its shrinking factor, which is at least 1.
    Zeta(u64),
    Nibble,
}

pub(super) fn damaged(cause: &str) -> io::Error {
    io::Error::other(format!("{cause}; is the .properties file this graph's?"))
}

pub(super) struct Bits<R> {
    input: BufReader<R>,
    /// The next `count` bits, from the top. The rest are zero.
    word: u64,
    count: u32,
}

impl<R: Read> Bits<R> {
    pub fn new(input: R) -> Self {
        Self { input: BufReader::with_capacity(LOOKAHEAD_BYTES, input), word: 0, count: 0 }
    }

    /// Adds at least a byte. There must be room for it.
    fn refill(&mut self) -> io::Result<()> {
        let bytes = self.input.fill_buf()?;
        let taken = bytes.len().min((63 - self.count as usize) / 8);
        if taken == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        for &byte in &bytes[..taken] {
            self.word |= u64::from(byte) << (56 - self.count);
            self.count += 8;
        }
        self.input.consume(taken);
        Ok(())
    }

    #[inline]
    fn take(&mut self, count: u64) -> io::Result<u64> {
        if count > MAX_BITS {
            return Err(damaged("a number is too large"));
        }
        let count = count as u32;
        while self.count < count {
            self.refill()?;
        }
        let value = self.word.checked_shr(64 - count).unwrap_or(0);
        (self.word, self.count) = (self.word << count, self.count - count);
        Ok(value)
    }

    /// The number of zeros before the next one.
    #[inline]
    fn unary(&mut self) -> io::Result<u64> {
        let mut zeros = 0;
        while self.word == 0 {
            zeros += u64::from(std::mem::take(&mut self.count));
            self.refill()?;
        }
        let more = self.word.leading_zeros();
        (self.word, self.count) = (self.word << (more + 1), self.count - more - 1);
        Ok(zeros + u64::from(more))
    }

    /// A number less one, from the bits below its highest.
    #[inline]
    fn below_top(&mut self, bits: u64) -> io::Result<u64> {
        self.take(bits).map(|low| (1 << bits | low) - 1)
    }

    #[inline]
    pub fn read(&mut self, code: Code) -> io::Result<u64> {
        match code {
            Code::Unary => self.unary(),
            Code::Gamma => self.unary().and_then(|bits| self.below_top(bits)),
            Code::Delta => {
                let length = self.unary()?;
                self.below_top(length).and_then(|bits| self.below_top(bits))
            }
            Code::Zeta(factor) => {
                let least_bits = self.unary()?.saturating_mul(factor);
                let value = self.take(least_bits.saturating_add(factor - 1))?;
                let least = 1 << least_bits;
                Ok(if value < least { value + least } else { value << 1 | self.take(1)? } - 1)
            }
            Code::Nibble => {
                let mut value = 0;
                while value >> MAX_BITS == 0 {
                    let nibble = self.take(4)?;
                    value = value << 3 | nibble & 7;
                    if nibble & 8 != 0 {
                        return Ok(value);
                    }
                }
                Err(damaged("a number is too large"))
            }
        }
    }

    /// Whether only padding is left.
    pub fn has_ended(&mut self) -> io::Result<bool> {
        match self.unary() {
            Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => Ok(true),
            other => other.map(|_| false),
        }
    }
}
