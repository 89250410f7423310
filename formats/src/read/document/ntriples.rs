//! RDF in N-Triples. A triple is an edge, unless its object is a literal: that is an attribute of its subject.

use super::record::{EDGE, Record, VERTEX};
use super::text::Text;
use super::{Outline, Syntax};
use crate::read::cells::Quoting;
use crate::read::counted::unexpected;
use crate::read::grammar::{Fault, is_marked, lines, shown, words};
use std::io;

const SCHEMA: &[u8] = b"http://www.w3.org/2001/XMLSchema#";
/// The types of XML Schema whose values are not kept as strings.
const VALUE_TYPES: &str = "integer int long short byte nonNegativeInteger positiveInteger \
    unsignedInt unsignedLong decimal double float boolean date dateTime";

/// Whether the first line of `head` that is no comment is a triple, or is meant as one.
pub(crate) fn recognises(head: &[u8]) -> bool {
    let first = lines(head).find(|line| !line.is_empty() && !is_marked(line)).unwrap_or_default();
    let is_resource = |word: &[u8]| matches!(word, [b'<', .., b'>'] | [b'_', b':', ..]);
    parse(first, &mut Default::default()).is_ok()
        || (first.ends_with(b".")
            && words(first).count() >= 3
            && words(first).take(2).all(is_resource))
}

/// Fills in the three terms, and says how the object is written if it is a literal.
fn parse(line: &[u8], terms: &mut [Vec<u8>; 3]) -> Result<Option<Quoting>, Fault> {
    let (mut line, [subject, predicate, object]) = (Line(line), terms);
    line.resource(subject)?;
    line.iri(predicate)?;
    let literal = match line.take(b"\"") {
        true => Some(line.until(b'"', object).and_then(|()| line.annotation(predicate))?),
        false => line.resource(object).map(|()| None)?,
    };
    line.end().map(|()| literal)
}

/// What is left of a line.
struct Line<'a>(&'a [u8]);

impl Line<'_> {
    fn rest(&mut self) -> &[u8] {
        self.0 = self.0.trim_ascii_start();
        self.0
    }

    fn take(&mut self, mark: &[u8]) -> bool {
        self.rest();
        self.0.strip_prefix(mark).inspect(|rest| self.0 = rest).is_some()
    }

    fn expected(&self, what: &str) -> Fault {
        match self.0 {
            [] => format!("expected {what} but the line ends").into(),
            rest => unexpected(what, rest).into(),
        }
    }

    /// Reads up to `close` and past it, and undoes the escapes that an IRI or a literal may have.
    fn until(&mut self, close: u8, into: &mut Vec<u8>) -> Result<(), Fault> {
        into.clear();
        loop {
            let Some(at) = memchr::memchr2(close, b'\\', self.0) else {
                return Err(format!("a `{}` is missing", char::from(close)).into());
            };
            into.extend_from_slice(&self.0[..at]);
            let (mark, rest) = (self.0[at], &self.0[at + 1..]);
            self.0 = rest;
            if mark == close {
                return Ok(());
            }
            let code = |digits: usize| {
                let hex = rest.get(1..=digits).filter(|it| it.iter().all(u8::is_ascii_hexdigit))?;
                let code = u32::from_str_radix(str::from_utf8(hex).ok()?, 16).ok()?;
                Some((char::from_u32(code)?, 1 + digits))
            };
            let escape = rest.first().and_then(|&letter| match letter {
                b'u' => code(4).or_else(|| surrogate_pair(rest)),
                b'U' => code(8),
                _ if close == b'>' => None,
                _ => {
                    let at = b"tbnrf\"'\\".iter().position(|&known| known == letter)?;
                    Some((char::from(b"\t\x08\n\r\x0c\"'\\"[at]), 1))
                }
            });
            let (letter, length) = escape.ok_or_else(|| self.expected("an escape after `\\`"))?;
            into.extend_from_slice(letter.encode_utf8(&mut [0; 4]).as_bytes());
            self.0 = &rest[length..];
        }
    }

    /// An IRI, without its brackets.
    fn iri(&mut self, into: &mut Vec<u8>) -> Result<(), Fault> {
        if !self.take(b"<") {
            return Err(self.expected("an IRI in `<` and `>`"));
        }
        let written = self.0;
        self.until(b'>', into)?;
        let written = &written[..written.len() - self.0.len() - 1];
        let is_part = |byte: &&u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
        let has_scheme = into.first().is_some_and(u8::is_ascii_alphabetic)
            && into.iter().find(|byte| !is_part(byte)) == Some(&b':');
        if !has_scheme || written.iter().any(|&byte| byte <= b' ' || byte == b'<') {
            return Err(format!("{} is not an absolute IRI", shown(written)).into());
        }
        Ok(())
    }

    /// An IRI, or a blank node with its `_:`.
    fn resource(&mut self, into: &mut Vec<u8>) -> Result<(), Fault> {
        let Some(label) = self.rest().strip_prefix(b"_:") else { return self.iri(into) };
        let is_part =
            |byte: &&u8| byte.is_ascii_alphanumeric() || **byte > 127 || b"_-.".contains(byte);
        let label = &label[..label.iter().take_while(is_part).count()];
        let Some(last) = label.iter().rposition(|&byte| byte != b'.') else {
            return Err(self.expected("the label of a blank node"));
        };
        let (node, rest) = self.0.split_at(2 + last + 1);
        node.clone_into(into);
        self.0 = rest;
        Ok(())
    }

    /// What follows a literal: adds any language to `key`, and says whether the value is a string.
    fn annotation(&mut self, key: &mut Vec<u8>) -> Result<Quoting, Fault> {
        if self.take(b"^^") {
            let mut datatype = Vec::new();
            self.iri(&mut datatype)?;
            let name = datatype.strip_prefix(SCHEMA);
            if VALUE_TYPES.split_whitespace().any(|known| Some(known.as_bytes()) == name) {
                return Ok(Quoting::Bare);
            }
        } else if self.take(b"@") {
            let length =
                self.0.iter().take_while(|it| it.is_ascii_alphanumeric() || **it == b'-').count();
            if !self.0.first().is_some_and(u8::is_ascii_alphabetic) {
                return Err(self.expected("a language after `@`"));
            }
            key.push(b'@');
            key.extend(self.0[..length].iter().map(u8::to_ascii_lowercase));
            self.0 = &self.0[length..];
        }
        Ok(Quoting::String)
    }

    fn end(&mut self) -> Result<(), Fault> {
        if !self.take(b".") {
            return Err(self.expected("the `.` that ends a triple"));
        }
        if matches!(self.rest(), [] | [b'#', ..]) {
            Ok(())
        } else {
            Err(self.expected("one triple on a line"))
        }
    }
}

/// Java writes a letter above U+FFFF as two escapes: `uD83D\uDE00`.
fn surrogate_pair(escapes: &[u8]) -> Option<(char, usize)> {
    let (high, low) = str::from_utf8(escapes.get(1..11)?).ok()?.split_once("\\u")?;
    let units = [u16::from_str_radix(high, 16).ok()?, u16::from_str_radix(low, 16).ok()?];
    Some((char::decode_utf16(units).next()?.ok().filter(|it| it.len_utf16() == 2)?, 11))
}

pub(super) struct NTriples<'a> {
    text: Text<'a>,
    line: Vec<u8>,
    /// The subject, the predicate and the object.
    terms: [Vec<u8>; 3],
}

impl<'a> NTriples<'a> {
    pub fn new(text: Text<'a>) -> Self {
        Self { text, line: Vec::new(), terms: Default::default() }
    }
}

impl Syntax for NTriples<'_> {
    fn next(&mut self, record: &mut Record, outline: &mut Outline) -> io::Result<bool> {
        outline.attributes[EDGE].place(b"predicate")?;
        self.text.skip_comments()?;
        self.text.take_line(&mut self.line)?;
        if self.line.is_empty() {
            return Ok(false);
        }
        let literal = parse(&self.line, &mut self.terms).map_err(|fault| self.text.fault(fault))?;
        let [subject, predicate, object] = &self.terms;
        record.start(if literal.is_some() { VERTEX } else { EDGE }, self.text.token_line());
        record.set_id(0, Some(subject))?;
        let Some(quoting) = literal else {
            record.set_id(1, Some(object))?;
            return record.set(outline, b"predicate", predicate, Quoting::String).map(|()| true);
        };
        let attributes = &mut outline.attributes[VERTEX];
        if !attributes.is_overfull && attributes.find(predicate).is_none() {
            // It goes by the end of its IRI, unless another does.
            let end = predicate.rsplit(|byte| b"/#:".contains(byte)).next().unwrap_or_default();
            let is_free = !end.is_empty() && !attributes.has_name(&String::from_utf8_lossy(end));
            attributes.add(predicate, if is_free { end } else { predicate })?;
        }
        record.set(outline, predicate, object, quoting).map(|()| true)
    }
}
