//! METIS and WebGraph's ASCII form: after a header, each line lists the next vertex's neighbours.

use super::counted::{declared, header_line, natural, naturals, unexpected, vertex};
use super::detect::Opened;
use super::grammar::{
    Cut, Facts, Fault, Grammar, Place, Tally, check_count, first_line, is_marked, lines, words,
};
use super::lists::{ListShape, is_comment};
use super::number::{self, DecimalMark};
use super::sink::Sink;
use super::stream::Stream;
use crate::generate::mix;
use kwalk_buffer::Result;
use std::ops::Range;

const OTHER_FORMAT: &str = "if this is a plain edge list, use --format edgelist";

struct NumberedLists {
    shape: ListShape,
    vertices: Range<u64>,
    /// METIS's edge count. It lists each edge at both ends.
    undirected_edges: Option<u64>,
}

/// The vertex count, the edge count and the shape of lists, from `N M [FMT [NCON]]`.
fn metis_header(line: &[u8]) -> Option<(u64, u64, ListShape)> {
    let numbers = naturals(line).filter(|numbers| (2..=4).contains(&numbers.len()))?;
    let [code, constraints] = [2, 3].map(|index| numbers.get(index).copied().unwrap_or(0));
    let [sizes, vertex_weights, edge_weights] = [code / 100, code / 10 % 10, code % 10];
    if sizes.max(vertex_weights).max(edge_weights) > 1 || constraints > 1000 * vertex_weights {
        return None;
    }
    let lead_words = (sizes + vertex_weights * constraints.max(1)) as usize;
    Some((
        numbers[0],
        numbers[1],
        ListShape { lead_words, weighted: edge_weights == 1, commas: false },
    ))
}

pub(crate) fn open_metis(stream: &mut Stream) -> Result<Opened> {
    let line = header_line(stream, is_marked)?;
    let Some((count, edges, shape)) = metis_header(&line) else {
        let cause = unexpected("METIS's `VERTICES EDGES [FORMAT [CONSTRAINTS]]`", &line);
        return Err(stream.error(&format!("{cause}; {OTHER_FORMAT}")));
    };
    let grammar = NumberedLists {
        shape,
        vertices: declared(1, count, stream)?,
        undirected_edges: Some(edges),
    };
    stream.skip_line()?;
    Ok(grammar.opened())
}

pub(crate) fn open_webgraph(stream: &mut Stream) -> Result<Opened> {
    let line = header_line(stream, is_marked)?;
    let Some(count) = natural(&line) else {
        return Err(stream.error(&unexpected("the number of vertices", &line)));
    };
    let shape = ListShape { lead_words: 0, weighted: false, commas: false };
    let grammar =
        NumberedLists { shape, vertices: declared(0, count, stream)?, undirected_edges: None };
    stream.skip_line()?;
    Ok(grammar.opened())
}

/// The header and the lists of a sample, unless the lists' widths are too even to rule out edges.
fn ragged(sample: &[u8]) -> Option<(&[u8], impl Iterator<Item = &[u8]> + Clone)> {
    let mut lists =
        lines(sample).filter(|line| !is_comment(line)).skip_while(|line| line.is_empty());
    let header = lists.next()?;
    let widths = lists.clone().map(|line| words(line).count());
    let others = |width| widths.clone().filter(|&other| other != width).count();
    let rows = widths.clone().count();
    (rows >= 3 && (2..=4).all(|width| 4 * others(width) >= rows)).then_some((header, lists))
}

/// Whether the lists in a sample name each other, as only METIS's do.
pub(crate) fn resembles_metis(sample: &[u8], is_whole: bool) -> bool {
    let Some((header, lists)) = ragged(sample) else { return false };
    let Some((count, edges, shape)) = metis_header(header) else { return false };
    let seen = lists.clone().count() as u64;
    let (mut balance, mut entries, mut has_mutual_pair) = (0u64, 0, false);
    for (source, line) in (1..).zip(lists) {
        for word in words(line).skip(shape.lead_words).step_by(1 + usize::from(shape.weighted)) {
            match natural(word).filter(|&id| id > 0 && id.max(source) <= count) {
                Some(id) if id <= seen => {
                    balance = balance.wrapping_add(signed_hash(source, id, 0.0));
                    has_mutual_pair |= id != source;
                }
                Some(_) => {}
                None => return false,
            }
            entries += 1;
        }
    }
    balance == 0 && has_mutual_pair && (!is_whole || entries / 2 == edges)
}

/// Whether a sample is a lone count, then ascending lists of vertices below it.
pub(crate) fn resembles_webgraph(sample: &[u8], is_whole: bool) -> bool {
    let Some((header, mut lists)) = ragged(sample) else { return false };
    let Some(count) = natural(header) else { return false };
    let seen = lists.clone().count() as u64;
    let is_list = |line| {
        words(line).map(natural).is_sorted()
            && words(line).all(|word| natural(word).is_some_and(|id| id < count))
    };
    (seen == count || (!is_whole && seen < count)) && lists.all(is_list)
}

/// Opposite for the two directions of an edge, and zero for a loop.
#[inline]
fn signed_hash(source: u64, destination: u64, weight: f64) -> u64 {
    let hash = mix(mix(mix(source.min(destination)) ^ source.max(destination)) ^ weight.to_bits());
    hash.wrapping_mul(source.cmp(&destination) as i64 as u64)
}

impl NumberedLists {
    fn opened(self) -> Opened {
        let directed = self.undirected_edges.map(|_| false);
        let facts = Facts {
            weighted: Some(self.shape.weighted),
            directed,
            vertices: self.vertices.clone(),
            ..Facts::default()
        };
        Opened::records(self, facts)
    }

    /// Parses from where the last batch stopped, and returns whether the line's end was reached.
    fn parse_line(&self, line: &[u8], place: &mut Place, sink: &mut Sink) -> Result<bool, Fault> {
        let source = self.vertices.start + place.list;
        if source >= self.vertices.end {
            let count = self.vertices.end - self.vertices.start;
            return match line.trim_ascii() {
                [] => Ok(true),
                _ => Err(format!(
                    "the header declares {count} vertices but there are more lines; {OTHER_FORMAT}"
                )
                .into()),
            };
        }
        sink.tally.lists = place.list + 1;
        let mut words = self.shape.words(line, place.done_bytes);
        if place.done_bytes == 0
            && !(0..self.shape.lead_words).all(|_| words.next().and_then(natural).is_some())
        {
            return Err(format!(
                "expected {} vertex weights before the neighbours",
                self.shape.lead_words
            )
            .into());
        }
        while !sink.is_full() {
            let Some(word) = words.next() else { return Ok(true) };
            let neighbour = vertex(word, &self.vertices)?;
            let weight = self
                .shape
                .weighted
                .then(|| number::weight(words.next().unwrap_or_default(), DecimalMark::Point));
            self.push(source, neighbour, weight.transpose()?, sink);
        }
        place.done_bytes = words.at;
        Ok(false)
    }

    #[inline]
    fn push(&self, source: u64, neighbour: u64, weight: Option<f64>, sink: &mut Sink) {
        if self.undirected_edges.is_none() || source <= neighbour {
            sink.push_numbered_edge(source, neighbour, weight);
        }
        let tally = &mut sink.tally;
        tally.edges += u64::from(source < neighbour);
        tally.loops += u64::from(source == neighbour);
        tally.asymmetry =
            tally.asymmetry.wrapping_add(signed_hash(source, neighbour, weight.unwrap_or(0.0)));
    }
}

impl Grammar for NumberedLists {
    fn cut(&self, data: &[u8]) -> Option<Cut> {
        self.shape.cut(data)
    }

    fn parse(&self, data: &[u8], place: &mut Place, sink: &mut Sink) -> Result<(), Fault> {
        while place.at < data.len() && !sink.is_full() {
            let line = first_line(&data[place.at..]);
            if is_comment(line) || self.parse_line(line, place, sink)? {
                place.list += u64::from(!is_comment(line));
                place.pass(line);
            }
        }
        Ok(())
    }

    fn check(&self, tally: &Tally) -> Result<(), String> {
        let count = self.vertices.end - self.vertices.start;
        let Some(edges) = self.undirected_edges else {
            return check_count("vertices", count, tally.lists);
        };
        // With no final line feed, a last vertex that is isolated leaves no trace.
        if tally.lists + 1 < count {
            return check_count("vertices", count, tally.lists)
                .map_err(|cause| format!("{cause} ({OTHER_FORMAT})"));
        }
        if tally.asymmetry != 0 {
            return Err(format!(
                "METIS lists each edge at both ends with one weight, but this file does not; {OTHER_FORMAT}"
            ));
        }
        // Writers that allow loops count each as a whole edge or as half of one.
        if tally.edges + tally.loops / 2 == edges {
            return Ok(());
        }
        check_count("edges", edges, tally.edges + tally.loops)
    }
}
