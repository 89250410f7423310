//! Parts of lists, with the delta's changes to them.

use super::Points;
use crate::delta::{Listed, Part, keys_of, pack, unpack};
use crate::store::RowIndex;
use crate::{Adjacency, EdgePage, Table};
use kwalk_buffer::{Result, Runtime};
use std::cell::Cell;
use std::ops::Range;

/// Which edges of a vertex. In an undirected graph either is all of them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Way {
    /// Those that leave it.
    Out,
    /// Those that enter it.
    In,
}

/// Lists in pages, and the part of the delta that changes them.
#[derive(Clone, Copy)]
pub(crate) struct Lists<'a> {
    pub table: &'a Table,
    pub part: Part,
    pub has_weights: bool,
}

/// A point read of the entries in `ranges`, which ascend and do not overlap. An entry is a vertex and
/// a neighbour, packed. It ends when `visit` returns false.
#[inline]
pub(crate) fn stored_entries(
    runtime: &Runtime,
    Lists { table, has_weights, .. }: Lists<'_>,
    ranges: &[Range<u64>],
    mut visit: impl FnMut(u64, f64) -> Result<bool>,
) -> Result<()> {
    let (index, goes_on) = (table.index(), Cell::new(true));
    let pages_of = |range: &Range<u64>| {
        let first = index.partition_point(|page| page.end() < range.start);
        let end = range.end;
        (first..index.len()).take_while(move |&page| index[page].start() < end)
    };
    let mut last_page = None;
    let pages =
        ranges.iter().flat_map(pages_of).filter(move |&it| last_page.replace(it) != Some(it));
    let (mut rest, mut weights) = (ranges, Vec::new());
    table.pages().read_points(runtime, pages.take_while(|_| goes_on.get()), |page, bytes| {
        rest = &rest[rest.partition_point(|range| range.end <= index[page].start())..];
        let here = rest.iter().take_while(|range| range.start <= index[page].end());
        EdgePage::read(table, page, bytes, |page| {
            for range in here {
                let (vertex, least) = unpack(range.start);
                let mut segments = page.list(vertex).peekable();
                'list: while let Some(segment) = segments.next().filter(|_| goes_on.get()) {
                    let next_start = segments.peek().and_then(|next| next.neighbors().next());
                    if next_start.is_some_and(|start| start <= least) {
                        continue;
                    }
                    if has_weights {
                        weights.resize(segment.neighbor_count(), 1.0);
                        segment.decode_weights_into(&mut weights);
                    }
                    for (place, neighbor) in segment.neighbors().enumerate() {
                        let entry = pack(vertex, neighbor);
                        if entry >= range.end || !goes_on.get() {
                            break 'list;
                        }
                        if neighbor >= least {
                            goes_on.set(visit(entry, weights.get(place).copied().unwrap_or(1.0))?);
                        }
                    }
                }
            }
            Ok(())
        })
    })
}

impl<'a> Points<'a> {
    fn is_inward(&self, way: Way) -> bool {
        way == Way::In && self.store.facts.directed
    }

    fn adjacency(&self, way: Way) -> (&'a Adjacency, Part) {
        match self.is_inward(way) {
            true => (self.store.incoming(), Part::InArcs),
            false => (self.store.outgoing(), Part::OutArcs),
        }
    }

    /// Each vertex's neighbours.
    #[inline]
    pub(crate) fn arcs(&self, way: Way) -> Lists<'a> {
        let (adjacency, part) = self.adjacency(way);
        Lists { table: &adjacency.lists, part, has_weights: self.store.facts.weighted }
    }

    /// Each vertex's rows in the table of edges.
    pub(crate) fn rows_in(&self, index: &'a RowIndex, way: Way) -> Lists<'a> {
        match index.incoming.as_ref().filter(|_| self.is_inward(way)) {
            Some(table) => Lists { table, part: Part::InRows, has_weights: false },
            None => Lists { table: &index.outgoing, part: Part::OutRows, has_weights: false },
        }
    }

    /// Like [`stored_entries`], with the delta's changes. Each range is within one vertex's list.
    #[inline]
    pub(crate) fn entries(
        &self,
        lists: Lists<'_>,
        ranges: &[Range<u64>],
        mut visit: impl FnMut(u64, f64) -> bool,
    ) -> Result<()> {
        let runs = self.part(lists.part);
        let changes = ranges.iter().flat_map(|range| runs.range(range.clone()));
        let mut changes =
            changes.map(|(entry, state)| (entry, Listed::read(state).weight)).peekable();
        let mut goes_on = true;
        // Shows the changes up to a stored entry, and then that entry unless it has changed.
        let mut show = |entry: u64, mut weight: Option<f64>| {
            while goes_on && let Some((changed, new)) = changes.next_if(|next| next.0 <= entry) {
                if changed == entry {
                    weight = new;
                } else if let Some(new) = new {
                    goes_on = visit(changed, new);
                }
            }
            goes_on = goes_on && weight.is_none_or(|weight| visit(entry, weight));
            goes_on
        };
        stored_entries(self.runtime, lists, ranges, |entry, weight| Ok(show(entry, Some(weight))))?;
        show(u64::MAX, None);
        Ok(())
    }

    /// The weight of each of `arcs`, which ascend and differ, if it is there.
    pub(crate) fn weights(&self, arcs: &[u64]) -> Result<Vec<Option<f64>>> {
        let ranges = Vec::from_iter(arcs.iter().map(|&arc| arc..arc + 1));
        let mut weights = vec![None; arcs.len()];
        self.entries(self.arcs(Way::Out), &ranges, |arc, weight| {
            arcs.binary_search(&arc).map(|place| weights[place] = Some(weight)).is_ok()
        })?;
        Ok(weights)
    }

    /// Whether an edge leads from `source` to `target`.
    pub fn has_edge(&self, source: u32, target: u32) -> Result<bool> {
        Ok(self.weights(&[pack(source, target)])?[0].is_some())
    }

    /// For each of `vertices`, which ascend: how long its list is, and whether it has a loop.
    pub(crate) fn lengths(&self, vertices: &[u32], way: Way) -> Result<Vec<(u64, bool)>> {
        let ((adjacency, part), mut lengths) =
            (self.adjacency(way), vec![(0, false); vertices.len()]);
        adjacency.degrees.get_all(self.runtime, vertices, |place, stored| {
            lengths[place] = (stored / 2, stored % 2 == 1);
        })?;
        for (&vertex, (len, has_loop)) in vertices.iter().zip(&mut lengths) {
            for (entry, state) in self.part(part).range(keys_of(vertex)) {
                let Listed { is_stored, weight } = Listed::read(state);
                *len = (*len + u64::from(weight.is_some())).saturating_sub(is_stored.into());
                *has_loop = if entry as u32 == vertex { weight.is_some() } else { *has_loop };
            }
        }
        Ok(lengths)
    }

    /// How many neighbours a vertex has that way. In an undirected graph, a loop counts twice.
    pub fn degree(&self, vertex: u32, way: Way) -> Result<u64> {
        let (len, has_loop) = self.lengths(&[vertex], way)?[0];
        Ok(len + u64::from(has_loop && !self.store.facts.directed))
    }
}
