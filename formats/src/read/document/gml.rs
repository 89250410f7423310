//! GML: keys, each with a number, a string, or a list of more in square brackets.

use super::record::{EDGE, Record, VERTEX};
use super::text::Text;
use super::{MAX_DEPTH, Outline, SECOND_GRAPH, Syntax};
use crate::read::cells::Quoting;
use crate::read::counted::unexpected;
use crate::read::grammar::{lines, shown, words};
use quick_xml::escape::unescape;
use std::io::{self, BufRead};

/// `&#1114111;`
const MAX_ESCAPE_BYTES: usize = 10;

/// Whether `head` starts with `graph [`, perhaps after a comment, a creator and a version.
pub(crate) fn recognises(head: &[u8]) -> bool {
    let is_preamble = |line: &&[u8]| {
        line.is_empty()
            || [&b"#"[..], b"Creator \"", b"Creator\t\"", b"Version ", b"Version\t"]
                .iter()
                .any(|it| line.starts_with(it))
    };
    let mut words = lines(head).skip_while(is_preamble).flat_map(words);
    match words.next().and_then(|word| word.strip_prefix(b"graph")) {
        Some(b"") => words.next().is_some_and(|word| word.starts_with(b"[")),
        rest => rest.is_some_and(|rest| rest.starts_with(b"[")),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Token {
    Word,
    String,
    Open,
    Close,
    End,
}

pub(super) struct Gml<'a> {
    text: Text<'a>,
    /// How many lists are open.
    depth: usize,
    has_graph: bool,
    key: Vec<u8>,
    key_line: u64,
    /// The last word or string.
    value: Vec<u8>,
}

impl<'a> Gml<'a> {
    pub fn new(text: Text<'a>) -> Self {
        Self { text, depth: 0, has_graph: false, key: Vec::new(), key_line: 1, value: Vec::new() }
    }

    fn token(&mut self) -> io::Result<Token> {
        let (text, value) = (&mut self.text, &mut self.value);
        value.clear();
        text.skip_comments()?;
        let token = match text.peek()? {
            None => return Ok(Token::End),
            Some(b'[') => Token::Open,
            Some(b']') => Token::Close,
            Some(b'"') => {
                text.consume(1);
                text.take_while(value, |byte| byte != b'"')?;
                text.peek()?.ok_or_else(|| text.fault("a string is never closed"))?;
                undo_escapes(value);
                Token::String
            }
            Some(_) => {
                let is_part = |byte: u8| !byte.is_ascii_whitespace() && !b"[]\"".contains(&byte);
                return text.take_while(value, is_part).map(|()| Token::Word);
            }
        };
        text.consume(1);
        Ok(token)
    }

    /// Reads a key and the start of its value, or else the end of the open list.
    fn pair(&mut self) -> io::Result<Option<Token>> {
        match self.token()? {
            Token::Word if self.value[0].is_ascii_alphabetic() || self.value[0] >= b'_' => {}
            Token::End if self.depth == 0 => return Ok(None),
            Token::End => {
                return Err(self.text.fault("the file ends inside a list; is it cut off?"));
            }
            Token::Close if self.depth > 0 => {
                self.depth -= 1;
                return Ok(None);
            }
            Token::Open | Token::Close => {
                return Err(self.text.fault("expected a key but found a bracket"));
            }
            _ => {
                return Err(self
                    .text
                    .fault(format!("expected a key but found {}", shown(&self.value))));
            }
        }
        self.key.clone_from(&self.value);
        self.key_line = self.text.token_line();
        let token = self.token()?;
        self.depth += usize::from(token == Token::Open);
        match token {
            Token::Close | Token::End => {
                Err(self.text.fault(format!("the key {} has no value", shown(&self.key))))
            }
            _ if self.depth > MAX_DEPTH => {
                Err(self.text.fault(format!("lists nest deeper than the limit of {MAX_DEPTH}")))
            }
            _ => Ok(Some(token)),
        }
    }

    /// Goes out of the list that has just been opened.
    fn skip(&mut self) -> io::Result<()> {
        let depth = self.depth;
        while self.depth >= depth {
            self.pair()?;
        }
        Ok(())
    }

    fn truth(&self) -> io::Result<bool> {
        match &*self.value {
            b"0" | b"1" => Ok(self.value == b"1"),
            other => {
                Err(self.text.fault(format!("`directed` is {}, and not 0 or 1", shown(other))))
            }
        }
    }

    fn read(&mut self, whose: usize, record: &mut Record, outline: &mut Outline) -> io::Result<()> {
        record.start(whose, self.key_line);
        while let Some(token) = self.pair()? {
            let quoting = if token == Token::String { Quoting::String } else { Quoting::Bare };
            match (whose, &*self.key) {
                (_, b"graph" | b"node" | b"edge") if token == Token::Open => {
                    return Err(self
                        .text
                        .fault("this is inside a vertex or an edge; is a `]` missing?"));
                }
                _ if token == Token::Open => self.skip()?,
                (VERTEX, b"id") | (EDGE, b"source") => record.set_id(0, Some(&self.value))?,
                (EDGE, b"target") => record.set_id(1, Some(&self.value))?,
                (EDGE, b"directed") => record.directed = Some(self.truth()?),
                (_, key) => record.set(outline, key, &self.value, quoting)?,
            }
        }
        Ok(())
    }
}

impl Syntax for Gml<'_> {
    fn next(&mut self, record: &mut Record, outline: &mut Outline) -> io::Result<bool> {
        loop {
            let is_in_graph = self.depth > 0;
            let Some(token) = self.pair()? else {
                match (is_in_graph, self.has_graph) {
                    (true, _) => continue,
                    (false, true) => return Ok(false),
                    (false, false) => return Err(self.text.fault(unexpected("`graph [`", b""))),
                }
            };
            match (is_in_graph, &*self.key, token) {
                (true, b"node", Token::Open) => {
                    return self.read(VERTEX, record, outline).map(|()| true);
                }
                (true, b"edge", Token::Open) => {
                    return self.read(EDGE, record, outline).map(|()| true);
                }
                (true, b"directed", Token::Word | Token::String) => {
                    outline.is_directed = self.truth()?
                }
                (_, b"graph", Token::Open) if self.has_graph => {
                    return Err(self.text.fault(SECOND_GRAPH));
                }
                (_, b"graph", Token::Open) => self.has_graph = true,
                (_, b"node" | b"edge", _) => {
                    return Err(self
                        .text
                        .fault("a vertex or an edge must be a list inside `graph [`"));
                }
                (_, _, Token::Open) => self.skip()?,
                _ => {}
            }
        }
    }
}

/// Undoes `&quot;`, `&#233;` and the like. Any other `&` stands for itself.
pub(super) fn undo_escapes(text: &mut Vec<u8>) {
    if !text.contains(&b'&') {
        return;
    }
    let (mut plain, mut rest) = (Vec::with_capacity(text.len()), &text[..]);
    while let [first, ..] = *rest {
        let end =
            rest.iter().take(MAX_ESCAPE_BYTES).position(|&byte| first != b'&' || byte == b';');
        let escape = end.filter(|_| first == b'&').map(|end| &rest[..=end]);
        match escape.and_then(|it| Some((it.len(), unescape(str::from_utf8(it).ok()?).ok()?))) {
            Some((length, letter)) => {
                plain.extend_from_slice(letter.as_bytes());
                rest = &rest[length..];
            }
            None => {
                plain.push(first);
                rest = &rest[1..];
            }
        }
    }
    *text = plain;
}
