//! A document's text, with the line that has been reached and a bound on each token.

use crate::read::allowance::{Allowance, Lease};
use crate::read::grammar::Fault;
use crate::read::stream::fault_on_line;
use kwalk_buffer::{KIB, MIB};
use std::io::{self, BufRead, BufReader, Read};

/// The longest token, and the most text in one vertex or edge. Editors embed whole pictures.
pub(super) const MAX_TOKEN_BYTES: usize = 16 * MIB;
pub(super) const PURPOSE: &str = "the input's longest value";
const BUFFER_BYTES: usize = 8 * KIB;
/// A token is held in a vector that doubles, and is copied as its escapes are undone.
const TOKEN_COPIES: usize = 5;

/// Makes `memory` at least `bytes`.
pub(super) fn grow(memory: &mut Lease, bytes: usize) -> io::Result<()> {
    if bytes <= memory.bytes() {
        return Ok(());
    }
    memory.resize(bytes, PURPOSE).map_err(io::Error::other)
}

pub(super) fn lease(allowance: &Allowance) -> io::Result<Lease> {
    allowance.lease(0, PURPOSE).map_err(io::Error::other)
}

pub(super) struct Text<'a> {
    input: BufReader<Box<dyn Read + Send + 'a>>,
    /// That of the next byte, from 1.
    pub line: u64,
    /// The line on which the token began, and what it has taken since.
    token: (u64, usize),
    memory: Lease,
}

impl<'a> Text<'a> {
    pub fn new(input: impl Read + Send + 'a, allowance: &Allowance) -> io::Result<Self> {
        let input = BufReader::with_capacity(BUFFER_BYTES, Box::new(input) as _);
        Ok(Self { input, line: 1, token: (1, 0), memory: lease(allowance)? })
    }

    /// The same text, through a decoder that holds a buffer of its own.
    pub fn decoded<R: Read + Send + 'a>(
        self,
        decoder: impl FnOnce(BufReader<Box<dyn Read + Send + 'a>>) -> R,
    ) -> Self {
        let input = BufReader::with_capacity(BUFFER_BYTES, Box::new(decoder(self.input)) as _);
        Self { input, ..self }
    }

    /// Says that nothing which was read so far is still held.
    pub fn start_token(&mut self) {
        self.token = (self.line, 0);
    }

    /// The line on which the token began.
    pub fn token_line(&self) -> u64 {
        self.token.0
    }

    pub fn fault(&self, fault: impl Into<Fault>) -> io::Error {
        fault_on_line(self.token.0, fault)
    }

    pub fn peek(&mut self) -> io::Result<Option<u8>> {
        Ok(self.fill_buf()?.first().copied())
    }

    /// Appends bytes to `into` up to the first that is not `wanted`.
    pub fn take_while(
        &mut self,
        into: &mut Vec<u8>,
        wanted: impl Fn(u8) -> bool,
    ) -> io::Result<()> {
        loop {
            let seen = self.fill_buf()?;
            let (count, all) = (seen.iter().take_while(|&&byte| wanted(byte)).count(), seen.len());
            into.extend_from_slice(&seen[..count]);
            self.consume(count);
            if count < all || all == 0 {
                return Ok(());
            }
        }
    }

    /// Passes over any number of such bytes, and starts a token after them.
    pub fn skip_while(&mut self, unwanted: impl Fn(u8) -> bool) -> io::Result<()> {
        loop {
            let seen = self.fill_buf()?;
            let (count, all) =
                (seen.iter().take_while(|&&byte| unwanted(byte)).count(), seen.len());
            self.consume(count);
            self.start_token();
            if count < all || all == 0 {
                return Ok(());
            }
        }
    }

    /// Passes over white space, and comments from a `#` to the end of their line.
    pub fn skip_comments(&mut self) -> io::Result<()> {
        self.skip_while(|byte| byte.is_ascii_whitespace())?;
        while self.peek()? == Some(b'#') {
            self.skip_while(|byte| byte != b'\n')?;
            self.skip_while(|byte| byte.is_ascii_whitespace())?;
        }
        Ok(())
    }

    /// Replaces `line` with the rest of the line, as a token, and leaves its line feed.
    pub fn take_line(&mut self, line: &mut Vec<u8>) -> io::Result<()> {
        line.clear();
        self.start_token();
        self.take_while(line, |byte| byte != b'\n')
    }
}

impl Read for Text<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(into)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Text<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.token.1 > MAX_TOKEN_BYTES {
            let cause = "what starts here is longer than the limit of 16 MiB, or is never closed";
            return Err(self.fault(cause));
        }
        let token_bytes = (self.token.1 + 1).next_multiple_of(BUFFER_BYTES) + BUFFER_BYTES;
        grow(&mut self.memory, 3 * BUFFER_BYTES + TOKEN_COPIES * token_bytes)?;
        loop {
            match self.input.fill_buf() {
                Ok(_) => return Ok(self.input.buffer()),
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => return Err(cause),
            }
        }
    }

    fn consume(&mut self, count: usize) {
        let taken = &self.input.buffer()[..count];
        self.line += taken.iter().filter(|&&byte| byte == b'\n').count() as u64;
        self.token.1 += count;
        self.input.consume(count);
    }
}
