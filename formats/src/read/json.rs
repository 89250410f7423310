//! Just enough JSON to pick values out of one object per line, keeping the digits of numbers.

use super::grammar::{Fault, shown};
use crate::MAX_ID_BYTES;
use std::borrow::Cow;

/// The length, with both quotes, of the string that `text` starts with.
#[inline]
pub(crate) fn string_length(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += memchr::memchr2(b'"', b'\\', text.get(at..)?)?;
        if text[at] == b'"' {
            return Some(at + 1);
        }
        at += 2;
    }
}

/// The text of a quoted string, cut short once it is too long for an id.
#[inline]
pub(crate) fn unescape(quoted: &[u8]) -> Result<Cow<'_, [u8]>, Fault> {
    let invalid = || Fault::from(format!("{} is not a valid JSON string", shown(quoted)));
    if string_length(quoted) != Some(quoted.len()) {
        return Err(invalid());
    }
    let mut rest = &quoted[1..quoted.len() - 1];
    if !rest.contains(&b'\\') {
        return Ok(Cow::Borrowed(rest));
    }
    let mut text = Vec::new();
    while text.len() <= MAX_ID_BYTES
        && let Some(&byte) = rest.split_off_first()
    {
        if byte == b'\\' {
            text.extend(escaped(&mut rest).ok_or_else(invalid)?.encode_utf8(&mut [0; 4]).bytes());
        } else {
            text.push(byte);
        }
    }
    Ok(Cow::Owned(text))
}

/// Takes what follows a backslash.
fn escaped(rest: &mut &[u8]) -> Option<char> {
    let unit = |rest: &mut &[u8]| {
        let digits = rest.split_off(..4)?.iter();
        digits
            .map(|&digit| char::from(digit).to_digit(16))
            .try_fold(0, |sum, digit| Some(sum << 4 | digit? as u16))
    };
    let letter = *rest.split_off_first()?;
    if letter != b'u' {
        let index = b"\"\\/bfnrt".iter().position(|&known| known == letter)?;
        return Some(b"\"\\/\x08\x0c\n\r\t"[index].into());
    }
    let first = unit(rest)?;
    char::from_u32(first.into()).or_else(|| {
        *rest = rest.strip_prefix(b"\\u")?;
        char::decode_utf16([first, unit(rest)?]).next()?.ok()
    })
}

/// The length of the value that `text` starts with. What is nested in it is not checked.
fn value_length(text: &[u8]) -> Option<usize> {
    let (mut at, mut depth) = (0, 0usize);
    loop {
        match text.get(at)? {
            b'"' => at += string_length(&text[at..])? - 1,
            b'{' | b'[' => depth += 1,
            b',' | b'}' | b']' if depth == 0 => return Some(at),
            b'}' | b']' => depth -= 1,
            _ => {}
        }
        at += 1;
    }
}

/// Calls `visit` with each key, unescaped, and each value, as written, of the object on `line`.
pub(crate) fn members<'a>(
    line: &'a [u8],
    mut visit: impl FnMut(&[u8], &'a [u8]),
) -> Result<(), Fault> {
    let invalid =
        || Fault::from(format!("expected one JSON object on the line but found {}", shown(line)));
    let mut rest = line.strip_prefix(b"{").ok_or_else(invalid)?.trim_ascii_start();
    while rest.starts_with(b"\"") {
        let (key, after) = rest.split_at(string_length(rest).ok_or_else(invalid)?);
        let after = after.trim_ascii_start().strip_prefix(b":").ok_or_else(invalid)?;
        let (value, after) = after.split_at(value_length(after).ok_or_else(invalid)?);
        visit(&unescape(key)?, value.trim_ascii());
        rest = after.strip_prefix(b",").unwrap_or(after).trim_ascii_start();
    }
    if matches!(rest, b"}" | b"},") { Ok(()) } else { Err(invalid()) }
}
