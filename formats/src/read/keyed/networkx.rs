//! NetworkX's edge lists: two ids, then the edge's attributes as Python prints a dict.

use super::Syntax;
use crate::read::cells::Quoting;
use crate::read::grammar::{Fault, is_marked, is_tag, lines, shown, words};
use std::borrow::Cow;

pub(crate) struct NetworkxEdges;

impl NetworkxEdges {
    pub fn recognises(sample: &[u8]) -> bool {
        let first = lines(sample).find(|line| !line.is_empty() && !Self::is_comment(line));
        first.is_some_and(|line| line.ends_with(b"}") && Self::members(line, |_, _| {}).is_ok())
    }
}

impl Syntax for NetworkxEdges {
    fn is_comment(line: &[u8]) -> bool {
        is_marked(line) && !(is_tag(line) && line.ends_with(b"}"))
    }

    fn members<'a>(line: &'a [u8], mut visit: impl FnMut(&[u8], &'a [u8])) -> Result<(), Fault> {
        let invalid = || format!("expected two ids and their attributes but found {}", shown(line));
        let (ends, attributes) = split_line(line).ok_or_else(invalid)?;
        visit(b"source", ends[0]);
        visit(b"target", ends[1]);
        let mut rest = attributes.trim_ascii();
        while !rest.is_empty() {
            let (key, after) = split_outside(rest, b':');
            let (value, after) = split_outside(after, b',');
            visit(unquoted(key).ok_or_else(invalid)?, plain(value));
            rest = after;
        }
        Ok(())
    }

    fn text(value: &[u8]) -> Result<Cow<'_, [u8]>, Fault> {
        Ok(value.into())
    }

    fn cell(value: &[u8]) -> Result<(Cow<'_, [u8]>, Quoting), Fault> {
        Ok(match value {
            b"None" => (Cow::Borrowed(b""), Quoting::Bare),
            [b'\'', text @ .., b'\''] | [b'"', text @ .., b'"'] if !text.contains(&b'\\') => {
                (text.into(), Quoting::String)
            }
            _ => (value.into(), Quoting::Bare),
        })
    }
}

/// The two ids, and what is between the braces. The delimiter is what stands before those.
fn split_line(line: &[u8]) -> Option<([&[u8]; 2], &[u8])> {
    let brace = memchr::memchr(b'{', line).unwrap_or(line.len());
    let (ids, dict) = line.split_at(brace);
    let attributes = if dict.is_empty() { dict } else { dict[1..].strip_suffix(b"}")? };
    let ends = match ids.trim_ascii_end() {
        _ if ids.ends_with(b"\t") => two(ids.trim_ascii_end().split(|&byte| byte == b'\t')),
        [ids @ .., mark @ (b',' | b';' | b'|')] => two(ids.split(|byte| byte == mark)),
        _ if dict.is_empty() || ids.ends_with(b" ") => two(words(ids)),
        _ => None,
    };
    Some((ends?, attributes))
}

fn two<'a>(mut parts: impl Iterator<Item = &'a [u8]>) -> Option<[&'a [u8]; 2]> {
    let both = [parts.next()?, parts.next()?];
    parts.next().is_none().then(|| both.map(<[u8]>::trim_ascii))
}

/// Splits at the first `mark` outside quotes and brackets.
fn split_outside(text: &[u8], mark: u8) -> (&[u8], &[u8]) {
    let (mut depth, mut quote, mut is_escaped) = (0usize, None, false);
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = true,
            _ if quote.is_some() => quote = quote.filter(|&quote| quote != byte),
            b'\'' | b'"' => quote = Some(byte),
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth = depth.saturating_sub(1),
            _ if byte == mark && depth == 0 => {
                return (text[..at].trim_ascii(), text[at + 1..].trim_ascii());
            }
            _ => {}
        }
    }
    (text, &[])
}

fn unquoted(text: &[u8]) -> Option<&[u8]> {
    match text {
        [b'\'', inner @ .., b'\''] | [b'"', inner @ .., b'"'] => Some(inner),
        _ => None,
    }
}

/// A value without its quotes, and without the `np.float64(…)` that NumPy prints around it.
fn plain(value: &[u8]) -> &[u8] {
    let wrapped = value.strip_prefix(b"np.").and_then(|call| call.strip_suffix(b")"));
    let inner =
        wrapped.and_then(|call| call.splitn(2, |&byte| byte == b'(').nth(1)).unwrap_or(value);
    unquoted(inner).unwrap_or(inner)
}
