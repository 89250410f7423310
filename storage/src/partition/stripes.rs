//! Deals the vertices to parts that have about the same edges, degrees and size.
//!
//! The vertices of each band of like degree are dealt round the parts, as one *stripe* of consecutive
//! numbers each. Unlike single vertices, stripes keep lists on whole pages and a map's neighbours
//! together.

use crate::Table;
use crate::import::classes::{ClassSizes, bands};
use std::ops::Range;

/// The most partitions of a store.
pub const MAX_PARTITIONS: usize = 4096;
/// A larger index is summed up in this many groups of pages.
const MAX_GROUPS: usize = 4096;

/// Consecutive ranges of vertices, each with its part. The last has no end.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Stripes {
    starts: Vec<u32>,
    parts: Vec<u32>,
}

impl Default for Stripes {
    /// All in one part.
    fn default() -> Self {
        Self { starts: vec![0], parts: vec![0] }
    }
}

impl Stripes {
    /// Each band is a degree class, or several if they are small.
    pub(crate) fn of_classes(parts: usize, class_sizes: &ClassSizes) -> Self {
        let work = Work::new(bands(class_sizes));
        Self::deal(parts, &work, |least_end| {
            work.0.iter().map(|point| point.0 as u32).find(|&end| end >= least_end)
        })
    }

    /// Degrees fall about as a power of the number, so each band is half as long as all before it.
    pub(crate) fn of_lists(parts: usize, lists: &Table, vertices: u32) -> Self {
        let (index, mut start) = (lists.index(), 0);
        let groups = index.chunks(index.len() / MAX_GROUPS + 1).map(|pages| {
            let end = pages[pages.len() - 1].last_row + 1;
            let edges = pages.iter().map(|page| f64::from(page.entries)).sum();
            (end - std::mem::replace(&mut start, end), edges)
        });
        let work = Work::new(groups.chain([(vertices - lists.end_row(), 0.0)]));
        Self::deal(parts, &work, |least_end| least_end.checked_add(least_end / 2))
    }

    /// Each part's stripe of a band is as long as brings the parts level again.
    fn deal(parts: usize, work: &Work, band_end: impl Fn(u32) -> Option<u32>) -> Self {
        let (mut stripes, mut loads) = (Self::default(), vec![0.0; parts]);
        let (mut order, mut start) = (Vec::from_iter(0..parts), 0u32);
        while start < work.vertices() {
            let end = band_end(start.saturating_add(parts as u32)).unwrap_or(u32::MAX);
            let end = end.min(work.vertices());
            let goal = work.before(end) / parts as f64;
            for (&part, dealt) in order.iter().zip(1..) {
                let level = work.vertex_at(work.before(start) + goal - loads[part]);
                let cut = if dealt == parts { end } else { level.clamp(start, end) };
                loads[part] += work.before(cut) - work.before(start);
                if cut > start {
                    stripes.push(std::mem::replace(&mut start, cut), part as u32);
                }
            }
            // Back and forth, so that no part always has a band's highest degrees.
            order.reverse();
        }
        stripes
    }

    /// Gives `part` the vertices from `start` on, which is no earlier than the last stripe's.
    pub(crate) fn push(&mut self, start: u32, part: u32) {
        if self.starts.last() == Some(&start) {
            self.starts.pop();
            self.parts.pop();
        }
        if self.parts.last() != Some(&part) {
            self.starts.push(start);
            self.parts.push(part);
        }
    }

    /// Without those that start past the last of so many `vertices`.
    pub(crate) fn truncate(&mut self, vertices: u32) {
        let count = self.starts.partition_point(|&start| start < vertices).max(1);
        self.starts.truncate(count);
        self.parts.truncate(count);
    }

    /// The same stripes, with the parts dealt round `ranks`.
    pub(crate) fn folded(&self, ranks: usize) -> Self {
        let mut folded = Self::default();
        self.iter().for_each(|(start, part)| folded.push(start, (part % ranks) as u32));
        folded
    }

    /// Each stripe's first vertex and its part.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (u32, usize)> {
        self.starts.iter().zip(&self.parts).map(|(&start, &part)| (start, part as usize))
    }

    /// The first vertex and the part of the stripe at `index`.
    #[inline]
    pub fn at(&self, index: usize) -> (u32, usize) {
        (self.starts[index], self.parts[index] as usize)
    }

    /// Which of the stripes holds `vertex`.
    #[inline]
    pub fn index_of(&self, vertex: u32) -> usize {
        self.starts.partition_point(|&start| start <= vertex) - 1
    }

    /// The part that has `vertex`.
    #[inline]
    pub fn part_of(&self, vertex: u32) -> usize {
        self.parts[self.index_of(vertex)] as usize
    }

    /// `vertices`, cut where the part changes. No piece is empty.
    pub fn pieces(&self, vertices: Range<u32>) -> impl Iterator<Item = (Range<u32>, usize)> {
        let piece = move |index: usize| {
            let end = self.starts.get(index + 1).map_or(vertices.end, |&end| end.min(vertices.end));
            (self.starts[index].max(vertices.start)..end, self.parts[index] as usize)
        };
        let stripes = self.index_of(vertices.start)..self.starts.len();
        stripes.map(piece).take_while(|piece| !piece.0.is_empty())
    }
}

/// Points of a vertex number and the edges and vertices before it. It is linear between them.
struct Work(Vec<(f64, f64)>);

impl Work {
    /// From the vertices and edges of consecutive groups.
    fn new(groups: impl Iterator<Item = (u32, f64)>) -> Self {
        let mut points = vec![(0.0, 0.0)];
        for (vertices, edges) in groups {
            let (vertices, (end, work)) = (f64::from(vertices), points[points.len() - 1]);
            points.pop_if(|_| vertices == 0.0);
            points.push((end + vertices, work + edges + vertices));
        }
        Self(points)
    }

    fn vertices(&self) -> u32 {
        self.0[self.0.len() - 1].0 as u32
    }

    fn before(&self, vertex: u32) -> f64 {
        self.interpolate(vertex.into(), |point| point)
    }

    fn vertex_at(&self, work: f64) -> u32 {
        self.interpolate(work, |(vertex, work)| (work, vertex)).round() as u32
    }

    fn interpolate(&self, at: f64, axes: fn((f64, f64)) -> (f64, f64)) -> f64 {
        let after = self.0.partition_point(|&point| axes(point).0 < at).clamp(1, self.0.len() - 1);
        let (left, right) = (axes(self.0[after - 1]), axes(self.0[after]));
        left.1 + (right.1 - left.1) * (at - left.0) / (right.0 - left.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::import::classes::{CLASSES, class_degree};

    #[test]
    fn parts_get_the_same_edges_and_vertices() {
        let size = |class: usize| (300_000.0 / class_degree(class).max(1.0).powf(0.9)) as u32;
        let sizes: [u32; CLASSES] = std::array::from_fn(size);
        for parts in [1, 2, 3, 8] {
            let (stripes, mut start) = (Stripes::of_classes(parts, &sizes), 0);
            let mut loads = vec![[0.0; 2]; parts];
            for (class, &size) in sizes.iter().enumerate().rev() {
                for (vertices, part) in stripes.pieces(start..start + size) {
                    loads[part][0] += vertices.len() as f64;
                    loads[part][1] += vertices.len() as f64 * class_degree(class);
                }
                start += size;
            }
            assert_eq!(loads.iter().map(|load| load[0]).sum::<f64>(), f64::from(start));
            let is_level =
                |load: &[f64; 2], at: usize| (load[at] / loads[0][at] - 1.0).abs() < 0.01;
            assert!(loads.iter().all(|load| is_level(load, 0) && is_level(load, 1)), "{loads:?}");
        }
    }
}
