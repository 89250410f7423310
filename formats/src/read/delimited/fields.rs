//! Records and fields of delimited text, with RFC 4180's quotes.

use crate::read::cells::Quoting;
use crate::read::grammar::{Fault, is_marked, shown};
use memchr::{memchr, memchr2};
use std::borrow::Cow;

/// As a delimiter, any run of spaces and tabs.
pub(crate) const BLANKS: u8 = b' ';

#[inline]
fn is_padding(byte: u8, delimiter: u8) -> bool {
    byte.is_ascii_whitespace() && (byte != delimiter || delimiter == BLANKS)
}

/// The quote that closes a field whose text starts at `at`.
#[inline]
fn closing_quote(data: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += memchr(b'"', &data[at..])?;
        if data.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

/// The line feed that ends the first record, which may hold others inside quotes.
#[inline]
pub(crate) fn record_end(data: &[u8], delimiter: u8) -> Option<usize> {
    let mut at = 0;
    loop {
        let found = at + memchr2(b'\n', b'"', &data[at..])?;
        if data[found] == b'\n' {
            return Some(found);
        }
        if at == 0 && is_marked(&data[..found]) {
            return memchr(b'\n', data);
        }
        let mut before = data[..found].iter().rev();
        let opens_field = match delimiter {
            BLANKS => before.next().is_none_or(u8::is_ascii_whitespace),
            _ => before
                .find(|&&byte| !is_padding(byte, delimiter))
                .is_none_or(|&byte| byte == delimiter),
        };
        at = 1 + if opens_field { closing_quote(data, found + 1)? } else { found };
    }
}

/// A field without its padding and outer quotes.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Field<'a> {
    pub raw: &'a [u8],
    pub quoted: bool,
}

impl<'a> Field<'a> {
    pub fn quoting(&self) -> Quoting {
        if self.quoted { Quoting::Quoted } else { Quoting::Bare }
    }

    /// The text of an id. Anything longer than this gives is refused, whatever follows.
    #[inline]
    pub fn text(&self) -> Cow<'a, [u8]> {
        self.unquoted(crate::MAX_ID_BYTES + 1)
    }

    /// The text with doubled quotes made single. If there are any, at most `max_bytes` of it.
    #[inline]
    pub fn unquoted(&self, max_bytes: usize) -> Cow<'a, [u8]> {
        if !self.quoted || !self.raw.contains(&b'"') {
            return Cow::Borrowed(self.raw);
        }
        let mut is_first_of_pair = false;
        let kept = self.raw.iter().copied().filter(|&byte| {
            is_first_of_pair = byte == b'"' && !is_first_of_pair;
            !is_first_of_pair
        });
        Cow::Owned(kept.take(max_bytes).collect())
    }
}

/// The fields of one record.
#[derive(Clone)]
pub(crate) struct Fields<'a> {
    rest: Option<&'a [u8]>,
    delimiter: u8,
    taken: usize,
}

impl<'a> Fields<'a> {
    #[inline]
    pub fn new(record: &'a [u8], delimiter: u8) -> Self {
        Self { rest: Some(record), delimiter, taken: 0 }
    }

    #[inline]
    fn unpadded(&self, text: &'a [u8]) -> &'a [u8] {
        &text[text.iter().take_while(|&&byte| is_padding(byte, self.delimiter)).count()..]
    }

    fn quoted(&mut self, text: &'a [u8]) -> Result<Field<'a>, Fault> {
        let close = closing_quote(text, 1).ok_or("a quote is never closed")?;
        let after = &text[close + 1..];
        self.rest = match self.unpadded(after) {
            [] => None,
            rest if self.delimiter == BLANKS && rest.len() < after.len() => Some(rest),
            [first, rest @ ..] if *first == self.delimiter => Some(rest),
            rest => {
                let hint = "write a quote inside quotes as \"\"";
                return Err(format!("{} follows a closing quote; {hint}", shown(rest)).into());
            }
        };
        Ok(Field { raw: &text[1..close], quoted: true })
    }
}

impl<'a> Iterator for Fields<'a> {
    type Item = Result<Field<'a>, Fault>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let text = self.rest.take()?;
        let text = self.unpadded(text);
        self.taken += 1;
        let end = match (text.first(), self.delimiter) {
            (Some(b'"'), _) => return Some(self.quoted(text)),
            (None, BLANKS) => return None,
            (Some(b'#'), BLANKS) if self.taken > 2 => return None,
            (_, BLANKS) => text.iter().position(u8::is_ascii_whitespace),
            (_, delimiter) => text.iter().position(|&byte| byte == delimiter),
        };
        self.rest = end.map(|end| &text[end + 1..]);
        Some(Ok(Field { raw: text[..end.unwrap_or(text.len())].trim_ascii_end(), quoted: false }))
    }
}

/// The number of fields up to the last that is not empty.
pub(crate) fn width(record: &[u8], delimiter: u8) -> usize {
    let fields = Fields::new(record, delimiter).map_while(Result::ok).enumerate();
    fields.filter(|(_, field)| !field.raw.is_empty()).last().map_or(0, |(index, _)| index + 1)
}
