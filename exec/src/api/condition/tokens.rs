//! Cuts a condition into its words, literals and signs.

use super::Fault;
use kwalk_buffer::cells::Scalar;
use std::ops::Range;

/// Longer ones first.
const SIGNS: [&str; 17] =
    ["<=", ">=", "<>", "!=", "==", "=", "<", ">", "+", "-", "*", "/", "%", "(", ")", ",", "."];

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Token<'a> {
    /// A keyword or a name.
    Word(&'a str),
    /// A name in double quotes.
    Quoted(String),
    Literal(Scalar<'static>),
    Parameter(&'a str),
    Sign(&'static str),
    End,
}

fn word_len(text: &str) -> usize {
    text.find(|letter: char| !letter.is_alphanumeric() && letter != '_').unwrap_or(text.len())
}

/// The tokens with their places. The last is the end.
pub(super) fn tokens(text: &str) -> Result<Vec<(Token<'_>, Range<usize>)>, Fault> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let (token, len) =
            token(rest, first).map_err(|(len, cause)| Fault(start..start + len, cause.into()))?;
        tokens.push((token, start..start + len));
        rest = rest[len..].trim_start();
    }
    tokens.push((Token::End, text.len()..text.len()));
    Ok(tokens)
}

/// The first token and its length, or else the length of a fault and its cause.
fn token(text: &str, first: char) -> Result<(Token<'_>, usize), (usize, &'static str)> {
    let starts_number = text.trim_start_matches('.').starts_with(|it: char| it.is_ascii_digit());
    match first {
        '\'' | '"' => {
            let (inner, len) =
                quoted(text, first).ok_or((text.len(), "this quote is never closed"))?;
            Ok((
                if first == '"' { Token::Quoted(inner) } else { Token::Literal(inner.into()) },
                len,
            ))
        }
        '$' => Ok((Token::Parameter(&text[1..=word_len(&text[1..])]), 1 + word_len(&text[1..]))),
        _ if starts_number => number(text),
        _ if word_len(text) > 0 => Ok((Token::Word(&text[..word_len(text)]), word_len(text))),
        // Two minus signs in a row would silently mean something else than in SQL.
        _ if text.starts_with("--") => Err((2, "a condition has no comments")),
        '&' | '|' | '!' | '~' if !text.starts_with("!=") => {
            Err((1, "write AND, OR and NOT as words"))
        }
        '‘' | '’' | '“' | '”' | '`' => {
            Err((first.len_utf8(), "write 'strings' and \"names\" in straight quotes"))
        }
        _ => match SIGNS.iter().find(|sign| text.starts_with(**sign)) {
            Some(sign) => Ok((Token::Sign(sign), sign.len())),
            None => Err((first.len_utf8(), "this has no meaning here")),
        },
    }
}

/// The text between two `quote`s, in which a doubled one is one.
fn quoted(text: &str, quote: char) -> Option<(String, usize)> {
    let (mut inner, mut rest) = (String::new(), &text[1..]);
    loop {
        let (part, after) = rest.split_once(quote)?;
        inner.push_str(part);
        let Some(more) = after.strip_prefix(quote) else {
            return Some((inner, text.len() - after.len()));
        };
        inner.push(quote);
        rest = more;
    }
}

fn number(text: &str) -> Result<(Token<'_>, usize), (usize, &'static str)> {
    let bytes = text.as_bytes();
    let belongs = |&at: &usize| match bytes[at] {
        b'+' | b'-' => bytes[at - 1].eq_ignore_ascii_case(&b'e'),
        byte => byte.is_ascii_alphanumeric() || b"._".contains(&byte),
    };
    let len = (0..bytes.len()).take_while(belongs).count();
    let digits = text[..len].replace('_', "");
    let value = digits.parse().map(Scalar::Integer).or_else(|_| digits.parse().map(Scalar::Float));
    value.map(|value| (Token::Literal(value), len)).or(Err((len, "this is no number")))
}
