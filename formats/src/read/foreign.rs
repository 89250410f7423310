//! Files that cannot be read, and would make a nonsense graph if they were taken for tables.

use super::grammar::{Fault, is_marked, lines, words};
use super::{decode, files};
use kwalk_buffer::{Remedy, Setting};
use std::collections::BTreeSet;

const SAVE_AS_EDGES: &str = "save the graph as an edge list";

/// What to tell the user of a file that is no text, or that starts as another format does.
pub(super) fn by_signature(head: &[u8]) -> Option<Fault> {
    let starts =
        |starts: &[&[u8]]| starts.iter().any(|start| head.trim_ascii_start().starts_with(start));
    let (cause, advice) = match () {
        () if files::is_zip(head) || files::is_tar(head) => (
            "it is an archive or a spreadsheet, which cannot be read through a pipe or inside another archive",
            "give it as a file of its own",
        ),
        () if decode::compression(head).is_some() => {
            ("it is compressed twice", "undo the outer compression")
        }
        () if starts(&[b"<?xml", b"<!DOCTYPE", b"<!doctype", b"<html"]) => {
            ("it is a web page, or XML that is neither GraphML nor GEXF", SAVE_AS_EDGES)
        }
        () if starts(&[b"digraph ", b"strict digraph ", b"strict graph ", b"graph {"]) => {
            ("DOT cannot be read", SAVE_AS_EDGES)
        }
        () if starts(&[b"@prefix ", b"@base ", b"PREFIX "]) => {
            ("it is RDF in Turtle", "save it as N-Triples")
        }
        () if starts(&[b"version https://git-lfs"]) => {
            ("it is a Git LFS pointer", "fetch the data with `git lfs pull`")
        }
        () if has_bracketed_rows(head) => ("its rows are in brackets", "remove those"),
        () if has_drawn_rule(head) => {
            ("it is a table that was drawn for reading", "save it as CSV")
        }
        () if is_json_document(head) => return Some(json_document()),
        () if head.contains(&0) && !starts_with_text(head) => {
            let advice = "save text as UTF-8; for raw pairs of integers, use {} or {}";
            let formats = [Setting::word("format", "bin32"), Setting::word("format", "bin64")];
            let cause = "it is not text, or it is UTF-16 without a byte-order mark";
            return Some(Fault::from(cause).with_remedy(Remedy::new(advice, formats)));
        }
        () => return None,
    };
    Some(Fault::from(cause).with_remedy(advice))
}

/// As a program prints pairs: `(1, 2)` or `[1, 2]`.
fn has_bracketed_rows(head: &[u8]) -> bool {
    let first = lines(head).find(|line| !line.is_empty() && !is_marked(line)).unwrap_or_default();
    match first.strip_suffix(b",").unwrap_or(first) {
        [b'(', inner @ .., b')'] | [b'[', inner @ .., b']'] => {
            inner.contains(&b',') && !inner.iter().any(|byte| b"()[]{".contains(byte))
        }
        _ => false,
    }
}

/// As Markdown and a database's shell have below the header: `|---|---|` or `----+----`.
fn has_drawn_rule(head: &[u8]) -> bool {
    lines(head).filter(|line| !line.is_empty()).take(3).any(|line| {
        line.iter().all(|byte| b"-|+: ".contains(byte))
            && line.iter().any(|byte| b"|+".contains(byte))
            && line.windows(3).any(|run| run == b"---")
    })
}

pub(super) fn json_document() -> Fault {
    Fault::from("it is one JSON document, such as node-link data, and not JSON Lines")
        .with_remedy("save the graph with one edge on each line")
}

pub(super) fn is_json_document(head: &[u8]) -> bool {
    let first = lines(head).find(|line| !line.is_empty()).unwrap_or_default();
    let is_node_link = first.starts_with(b"{\"directed\":")
        && memchr::memmem::find(first, b"\"nodes\":").is_some();
    is_node_link || matches!(first, b"{" | b"[" | [b'[', b'{' | b'[', ..] | [b'{', .., b'[' | b'{'])
}

/// An id may hold a zero byte, but a header does not.
fn starts_with_text(head: &[u8]) -> bool {
    let first = lines(head).find(|line| !line.is_empty()).unwrap_or_default();
    first.len() > 4 && !first.contains(&0) && str::from_utf8(first).is_ok()
}

/// What to tell the user of a format whose lines could pass for an edge list's.
pub(super) fn by_lines(sample: &[u8], extension: &str) -> Option<Fault> {
    let filled = Vec::from_iter(lines(sample).filter(|line| !line.is_empty()).take(1000));
    let format = match () {
        () if extension == "lgl" || is_lgl(&filled) => "LGL, with a vertex in each `#` line",
        () if extension == "tgf" || is_tgf(&filled) => "TGF, with its vertices above a `#`",
        () => return None,
    };
    let advice = "save the graph as an edge list, or use {} if it is one";
    let remedy = Remedy::new(advice, [Setting::word("format", "edgelist")]);
    Some(Fault::from(format!("it seems to be {format}, which cannot be read")).with_remedy(remedy))
}

fn first_word<'a>(line: &&'a [u8]) -> &'a [u8] {
    words(line).next().unwrap_or_default()
}

/// Each `# vertex` is followed by its neighbours, one to a line and perhaps with a weight.
fn is_lgl(filled: &[&[u8]]) -> bool {
    let (headings, neighbours): (Vec<&[u8]>, Vec<&[u8]>) =
        filled.iter().partition(|line| is_marked(line));
    let is_heading = |line: &&[u8]| first_word(line) == b"#" && words(line).count() == 2;
    let is_neighbour = |line: &&[u8]| {
        let weight = words(line).nth(1);
        words(line).count() <= 2
            && weight.is_none_or(|weight| super::number::float(weight).is_some())
            && !line.iter().any(|byte| b",;|".contains(byte))
    };
    let listed = BTreeSet::from_iter(neighbours.iter().map(first_word));
    let is_listed = |line: &&[u8]| listed.contains(line[1..].trim_ascii());
    let is_name = |word: &&[u8]| super::number::float(word).is_none();
    filled.first().is_some_and(is_heading)
        && !neighbours.is_empty()
        && headings.iter().all(is_heading)
        && neighbours.iter().all(is_neighbour)
        && (headings.iter().any(is_listed)
            || (headings.len() > 1 && listed.iter().all(is_name))
            || neighbours.iter().any(|line| words(line).count() == 1))
}

/// Vertices, each once, then a lone `#`, then edges between them.
fn is_tgf(filled: &[&[u8]]) -> bool {
    let Some(divider) = filled.iter().position(|line| is_marked(line)) else { return false };
    let (vertices, edges) =
        (BTreeSet::from_iter(filled[..divider].iter().map(first_word)), &filled[divider + 1..]);
    filled[divider] == b"#"
        && divider > 0
        && vertices.len() == divider
        && !edges.is_empty()
        && edges.iter().all(|line| words(line).take(2).all(|end| vertices.contains(end)))
}
