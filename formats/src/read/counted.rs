//! What the formats that declare their vertex and edge counts have in common.

use super::grammar::{Fault, shown, words};
use super::number::{Token, classify};
use super::stream::Stream;
use kwalk_buffer::Result;
use std::ops::Range;

/// A store numbers its vertices with 32 bits, and keeps the last 2^20 numbers for itself.
pub(crate) const MAX_DECLARED_VERTICES: u64 = u32::MAX as u64 - (1 << 20);

/// A whole number that is not negative.
#[inline]
pub(crate) fn natural(field: &[u8]) -> Option<u64> {
    match classify(field) {
        Token::Integer(value) | Token::Digits(Some(value)) => value.try_into().ok(),
        Token::Float(value) => value.try_into().ok(),
        _ => None,
    }
}

/// The words of a short line, if all are natural numbers.
pub(crate) fn naturals(line: &[u8]) -> Option<Vec<u64>> {
    words(line).take(8).map(natural).collect()
}

/// A vertex's number, which must be one of the declared `ids`.
#[inline]
pub(crate) fn vertex(field: &[u8], ids: &Range<u64>) -> Result<u64, Fault> {
    match natural(field) {
        Some(id) if ids.contains(&id) => Ok(id),
        Some(id) if ids.is_empty() => {
            Err(format!("there is a vertex {id} but the header declares none").into())
        }
        Some(id) => Err(format!(
            "vertex {id} is outside the declared range {} to {}",
            ids.start,
            ids.end - 1
        )
        .into()),
        None => Err(format!("{} is not a vertex number", shown(field)).into()),
    }
}

/// The ids of `count` vertices numbered from `first`.
pub(crate) fn declared(first: u64, count: u64, stream: &Stream) -> Result<Range<u64>> {
    if count > MAX_DECLARED_VERTICES {
        return Err(stream.error(&too_many(count)));
    }
    Ok(first..first + count)
}

pub(crate) fn too_many(count: u64) -> String {
    format!("the header declares {count} vertices; the limit is {MAX_DECLARED_VERTICES}")
}

/// Skips blank lines and comments, and returns the start of the next line, which stays unread.
pub(crate) fn header_line(stream: &mut Stream, is_comment: fn(&[u8]) -> bool) -> Result<Vec<u8>> {
    loop {
        let line = stream.peek_line()?;
        let text = line.trim_ascii();
        if line.is_empty() || !(text.is_empty() || is_comment(text)) {
            return Ok(text[..text.len().min(256)].to_vec());
        }
        stream.skip_line()?;
    }
}

/// The first `N` words of a line, empty where it has too few, and how many it has.
#[inline]
pub(crate) fn split<const N: usize>(line: &[u8]) -> ([&[u8]; N], usize) {
    let (mut found, mut count) = ([&line[..0]; N], 0);
    for word in words(line) {
        if let Some(slot) = found.get_mut(count) {
            *slot = word;
        }
        count += 1;
    }
    (found, count)
}

#[cold]
pub(crate) fn unexpected(form: &str, line: &[u8]) -> String {
    if line.is_empty() {
        return format!("expected {form} but the file ends");
    }
    format!("expected {form} but found {}", shown(line))
}
