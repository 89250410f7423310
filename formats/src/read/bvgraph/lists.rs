//! The lists of a BVGraph (Boldi and Vigna, "The WebGraph Framework I").
//!
//! A list is its length, blocks copied from one of the few lists before it, intervals of
//! consecutive vertices, and the gaps between those that remain.

use super::Parameters;
use super::bits::{Bits, damaged};
use std::io::{self, Read};
use std::ops::Range;

/// A part of a list.
pub(super) enum Part {
    /// It comes first.
    Length(usize),
    /// These places of the list in this slot of the window.
    Copy(usize, Range<usize>),
    Vertices(Range<u64>),
}

/// Reads how each list is made, which needs only the lengths of those before it.
pub(super) struct Lists<R> {
    bits: Bits<R>,
    parameters: Parameters,
    /// Those of the last lists, each in the slot that is its vertex modulo their number.
    lengths: Vec<u64>,
    /// The one whose list comes next.
    pub vertex: u64,
    arcs: u64,
}

impl<R: Read> Lists<R> {
    pub fn new(input: R, parameters: Parameters) -> Self {
        let lengths = vec![0; parameters.slots()];
        Self { bits: Bits::new(input), parameters, lengths, vertex: 0, arcs: 0 }
    }

    pub fn slot(&self, vertex: u64) -> usize {
        (vertex % self.lengths.len() as u64) as usize
    }

    /// Shows `visit` the parts of the next list, and returns false if there is none.
    pub fn next(&mut self, mut visit: impl FnMut(Part)) -> io::Result<bool> {
        let Parameters { vertices, arcs, .. } = self.parameters;
        if self.vertex == vertices {
            if self.arcs != arcs || !self.bits.has_ended()? {
                return Err(damaged(&format!(
                    "it does not end after {vertices} lists and {arcs} arcs"
                )));
            }
            return Ok(false);
        }
        let length = self.bits.read(self.parameters.outdegrees)?;
        self.arcs = self.arcs.saturating_add(length);
        if length > vertices || self.arcs > arcs {
            return Err(self.broken("is too long"));
        }
        visit(Part::Length(length as usize));
        let mut left = length;
        if left > 0 && self.parameters.window > 0 {
            self.read_copies(&mut left, &mut visit)?;
        }
        if left > 0 && self.parameters.min_interval > 0 {
            let mut end = None;
            for _ in 0..self.bits.read(self.parameters.intervals)? {
                let gap = self.bits.read(self.parameters.intervals)?;
                let count =
                    self.bits.read(self.parameters.intervals)? + self.parameters.min_interval;
                let interval = self.after(end, gap, count)?;
                self.count(count, &mut left)?;
                end = Some(interval.end);
                visit(Part::Vertices(interval));
            }
        }
        let mut last = None;
        for _ in 0..left {
            let gap = self.bits.read(self.parameters.residuals)?;
            let single = self.after(last, gap, 1)?;
            last = Some(single.start);
            visit(Part::Vertices(single));
        }
        let slot = self.slot(self.vertex);
        self.lengths[slot] = length;
        self.vertex += 1;
        Ok(true)
    }

    /// Blocks are copied and skipped in turn, and the last runs to the end of the other list.
    fn read_copies(&mut self, left: &mut u64, visit: &mut impl FnMut(Part)) -> io::Result<()> {
        let distance = self.bits.read(self.parameters.references)?;
        if distance == 0 {
            return Ok(());
        } else if distance > self.parameters.window.min(self.vertex) {
            return Err(self.broken("copies from outside its window"));
        }
        let slot = self.slot(self.vertex - distance);
        let (blocks, mut start) = (self.bits.read(self.parameters.block_counts)?, 0);
        for block in 0..=blocks {
            let end = match block < blocks {
                true => start + self.bits.read(self.parameters.blocks)? + u64::from(block > 0),
                false => self.lengths[slot],
            };
            if end > self.lengths[slot] {
                return Err(self.broken("copies more than there is"));
            } else if block % 2 == 0 {
                self.count(end - start, left)?;
                visit(Part::Copy(slot, start as usize..end as usize));
            }
            start = end;
        }
        Ok(())
    }

    /// `count` vertices, a `gap` after `before`. A first gap is signed, and is from the list's own vertex.
    #[inline]
    fn after(&self, before: Option<u64>, gap: u64, count: u64) -> io::Result<Range<u64>> {
        let start = match before {
            Some(before) => Some(before + gap + 1),
            None if gap.is_multiple_of(2) => Some(self.vertex + gap / 2),
            None => self.vertex.checked_sub(gap / 2 + 1),
        };
        let start = start.filter(|start| start + count <= self.parameters.vertices);
        start
            .map(|start| start..start + count)
            .ok_or_else(|| self.broken("names a vertex that there is not"))
    }

    fn count(&self, count: u64, left: &mut u64) -> io::Result<()> {
        *left = left.checked_sub(count).ok_or_else(|| self.broken("is longer than it says"))?;
        Ok(())
    }

    #[cold]
    fn broken(&self, cause: &str) -> io::Error {
        damaged(&format!("the list of vertex {} {cause}", self.vertex))
    }
}
