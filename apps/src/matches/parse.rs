//! Reads patterns: as edges such as `a-b,b-[e]->c`, or as `t`, `v` and `e` lines.

use super::Pattern;
use kwalk_exec::{Error, ErrorKind, QueryEdge, Result};
use std::io::Read;
use std::path::Path;

/// Far more than any pattern needs, and little enough to hold whatever the budget.
const MAX_FILE_BYTES: u64 = 64 << 10;

impl Pattern {
    /// Reads a file of `t VERTICES EDGES`, `v ID [LABEL [DEGREE]]` and `e ID ID` lines, or of edges
    /// as they are parsed from text. Lines that start with `#` or `%` are comments.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let (name, mut bytes) = (path.as_ref().display(), Vec::new());
        std::fs::File::open(&path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|cause| Error::io(format_args!("cannot read {name}"), &cause))?;
        file(&bytes).map_err(|cause| {
            Error::new(ErrorKind::Input, format!("cannot use the pattern in {name}: {cause}"))
        })
    }
}

fn file(bytes: &[u8]) -> Result<Pattern, String> {
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(format!("it is longer than {} KiB", MAX_FILE_BYTES >> 10));
    }
    let text = decode(bytes).ok_or("it is not UTF-8 or UTF-16 text")?;
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
    let lines = (1..).zip(text.split(['\n', '\r']).map(str::trim));
    let mut lines = lines.filter(|line| !line.1.starts_with(['#', '%']) && !line.1.is_empty());
    let is_tagged = lines.clone().next().is_some_and(|line| {
        matches!(fields(line.1)[..], ["t" | "v", next, ..] if !next.starts_with(['-', '<', ':', ',']))
    });
    let (mut pattern, mut tally) = (Pattern::empty(), Tally::default());
    lines.try_for_each(|(number, line)| {
        let added = match is_tagged {
            true => add_tagged(&mut pattern, &mut tally, line),
            false => add_edges(&mut pattern, line),
        };
        added.map_err(|cause| format!("line {number}: {cause}"))
    })?;
    match tally.declared.filter(|&declared| declared != (pattern.len(), tally.edges)) {
        Some((vertices, edges)) => Err(format!(
            "it declares {vertices} vertices and {edges} edges, but has {} and {}",
            pattern.len(),
            tally.edges
        )),
        None => pattern.checked(),
    }
}

fn decode(bytes: &[u8]) -> Option<String> {
    let unit = match bytes {
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        _ => return String::from_utf8(bytes.to_vec()).ok(),
    };
    char::decode_utf16(bytes.as_chunks().0.iter().copied().map(unit)).map(Result::ok).collect()
}

fn fields(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

#[derive(Default)]
struct Tally {
    /// The vertices and edges that the `t` line promises.
    declared: Option<(usize, usize)>,
    edges: usize,
}

fn add_tagged(pattern: &mut Pattern, tally: &mut Tally, line: &str) -> Result<(), String> {
    match fields(line)[..] {
        ["t", "#", "-1"] => {}
        ["t", ..] if pattern.len() > 0 => {
            return Err("a second graph starts here; give each its own file".into());
        }
        ["t", vertices, edges] => tally.declared = vertices.parse().ok().zip(edges.parse().ok()),
        ["t", "#", ..] => {}
        ["v", name, ref rest @ ..] if rest.len() <= 2 => {
            pattern.vertex(name, rest.first().copied())?;
        }
        ["e", first, second, ref label @ ..] if label.len() <= 1 => {
            let end = |name| pattern.find(name).ok_or(format!("vertex {name} has no `v` line"));
            pattern.join(end(first)?, end(second)?)?;
            pattern.had_edge_labels |= !label.is_empty();
            tally.edges += 1;
        }
        _ => return Err(unexpected("`t VERTICES EDGES`, `v ID LABEL` or `e ID ID`", line)),
    }
    Ok(())
}

pub(super) fn edges(text: &str) -> Result<Pattern, String> {
    let mut pattern = Pattern::empty();
    text.lines().try_for_each(|line| add_edges(&mut pattern, line))?;
    pattern.checked()
}

fn add_edges(pattern: &mut Pattern, line: &str) -> Result<(), String> {
    let (mut rest, mut previous) = (line.trim(), None);
    while !rest.is_empty() || previous.is_some() {
        let vertex = take_vertex(pattern, &mut rest)?;
        if let Some((previous, Link { name, arrows: [back, forth] })) = previous {
            let ends = if back { [vertex, previous] } else { [previous, vertex] };
            pattern.add(QueryEdge { ends, is_directed: back || forth, name })?;
        }
        previous = take_link(&mut rest)?.map(|link| (vertex, link));
        if previous.is_none() && !take(&mut rest, ',') && !rest.is_empty() {
            return Err(unexpected("`-` or `,`", rest));
        }
    }
    Ok(())
}

/// What stands between two vertices.
struct Link {
    name: Option<String>,
    /// Whether it points to the left, and whether to the right.
    arrows: [bool; 2],
}

fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

fn take_link(rest: &mut &str) -> Result<Option<Link>, String> {
    let (back, mut name) = (take(rest, '<'), None);
    if !take(rest, '-') {
        return if back { Err(unexpected("`-` after `<`", rest)) } else { Ok(None) };
    }
    if take(rest, '[') {
        name = take_word(rest, is_in_name).map(str::to_owned);
        if name.is_none() || !take(rest, ']') || !take(rest, '-') {
            return Err(unexpected("an edge's name alone, as in `a-[e]->b`", rest));
        }
    }
    match [back, take(rest, '>')] {
        [true, true] => Err("an edge has one arrow; for both ways, write `a->b,b->a`".into()),
        arrows => Ok(Some(Link { name, arrows })),
    }
}

fn take_vertex(pattern: &mut Pattern, rest: &mut &str) -> Result<usize, String> {
    let name = take_word(rest, is_in_name);
    let name = name.ok_or_else(|| unexpected("a vertex's name, as in `a-b,b-c,c-a`", rest))?;
    if !take(rest, ':') {
        return pattern.vertex(name, None);
    }
    let label = match rest.strip_prefix('"').map(|quoted| quoted.split_once('"')) {
        Some(None) => return Err(format!("the label of {name} has no closing quote")),
        Some(Some((label, after))) => {
            *rest = after.trim_start();
            Some(label).filter(|label| !label.is_empty())
        }
        None => {
            let end =
                rest.find(|it: char| it.is_whitespace() || "-,".contains(it)).unwrap_or(rest.len());
            let (label, after) = rest.split_at(rest.find("<-").map_or(end, |arrow| arrow.min(end)));
            *rest = after.trim_start();
            Some(label).filter(|label| !label.is_empty())
        }
    };
    let label = label.ok_or_else(|| unexpected(&format!("a label for {name}"), rest))?;
    pattern.vertex(name, Some(label))
}

fn take_word<'a>(rest: &mut &'a str, belongs: impl Fn(char) -> bool) -> Option<&'a str> {
    let (word, after) = rest.split_at(rest.find(|letter| !belongs(letter)).unwrap_or(rest.len()));
    *rest = after.trim_start();
    Some(word).filter(|word| !word.is_empty())
}

fn take(rest: &mut &str, mark: char) -> bool {
    rest.strip_prefix(mark).map(|after| *rest = after.trim_start()).is_some()
}

fn unexpected(wanted: &str, found: &str) -> String {
    match found.chars().take(40).collect::<String>().as_str() {
        "" => format!("expected {wanted}, but the text ends"),
        found => format!("expected {wanted}, but found `{}`", found.escape_debug()),
    }
}
