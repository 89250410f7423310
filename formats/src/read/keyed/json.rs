//! JSON Lines: one object per edge, vertex or label.

use super::Syntax;
use crate::MAX_ID_BYTES;
use crate::read::cells::Quoting;
use crate::read::grammar::{Fault, is_marked, shown};
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use std::borrow::Cow;
use std::fmt;

pub(crate) struct JsonLines;

/// Shows each key and value as it is written, so that numbers keep all their digits.
struct Members<F>(F);

impl<'a, F: FnMut(&'a RawValue, &'a RawValue)> Visitor<'a> for Members<F> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut members: A) -> Result<(), A::Error> {
        while let Some((key, value)) = members.next_entry()? {
            self.0(key, value);
        }
        Ok(())
    }
}

impl Syntax for JsonLines {
    fn is_comment(line: &[u8]) -> bool {
        is_marked(line)
    }

    fn members<'a>(line: &'a [u8], mut visit: impl FnMut(&[u8], &'a [u8])) -> Result<(), Fault> {
        let object = str::from_utf8(line.strip_suffix(b",").unwrap_or(line))
            .map_err(|_| "the line is not valid UTF-8; save the file as UTF-8")?;
        let mut parser = serde_json::Deserializer::from_str(object);
        let members = Members(|key: &'a RawValue, value: &'a RawValue| {
            let key = key.get().as_bytes();
            visit(&unescape(key).unwrap_or(key.into()), value.get().as_bytes());
        });
        parser.deserialize_map(members).and_then(|()| parser.end()).map_err(|cause| {
            let (found, column) = (shown(line), cause.column());
            format!("expected one JSON object on the line but found {found}, which is broken at byte {column}").into()
        })
    }

    fn text(value: &[u8]) -> Result<Cow<'_, [u8]>, Fault> {
        match value {
            [b'"', ..] => unescape(value),
            b"null" => Ok(Cow::Borrowed(b"")),
            [b'{' | b'[', ..] => {
                Err(format!("expected a string or a number but found {}", shown(value)).into())
            }
            _ => Ok(Cow::Borrowed(value)),
        }
    }

    fn cell(value: &[u8]) -> Result<(Cow<'_, [u8]>, Quoting), Fault> {
        Ok(match value {
            [b'"', ..] => (unescape_any(value)?, Quoting::String),
            [b'{' | b'[', ..] => (value.into(), Quoting::String),
            _ => (Self::text(value)?, Quoting::Bare),
        })
    }
}

/// The text of a JSON string that is an id or a key.
#[inline]
pub(crate) fn unescape(quoted: &[u8]) -> Result<Cow<'_, [u8]>, Fault> {
    /// `\u0041` is six bytes for one.
    const MAX_QUOTED_BYTES: usize = 6 * MAX_ID_BYTES + 2;
    if quoted.len() > MAX_QUOTED_BYTES {
        return Err(
            format!("{} is longer than the limit of {MAX_ID_BYTES} bytes", shown(quoted)).into()
        );
    }
    unescape_any(quoted)
}

#[inline]
fn unescape_any(quoted: &[u8]) -> Result<Cow<'_, [u8]>, Fault> {
    match quoted {
        [b'"', text @ .., b'"'] if memchr::memchr2(b'"', b'\\', text).is_none() => Ok(text.into()),
        _ => match serde_json::from_slice::<String>(quoted) {
            Ok(text) => Ok(text.into_bytes().into()),
            Err(_) => Err(format!("{} is not a valid JSON string", shown(quoted)).into()),
        },
    }
}
