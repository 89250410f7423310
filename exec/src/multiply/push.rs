//! Sends signals along the lists of the acting vertices, reading only their pages.

use super::MatrixVector;
use crate::edges::{View, pages_holding};
use crate::search::gallop;
use kwalk_buffer::{Access, PageReader, Result};
use kwalk_storage::{EdgePage, NeighborBuffer};

/// A batch of acting vertices.
pub(super) struct Source<'a, P: MatrixVector> {
    pub program: &'a P,
    pub view: View<'a>,
    /// The states that are at hand, for dropping useless updates early.
    pub head: &'a [P::State],
    pub vertices: &'a [u32],
    pub signals: &'a [P::Signal],
}

impl<P: MatrixVector> Source<'_, P> {
    pub fn pages(&self) -> impl Iterator<Item = usize> {
        pages_holding(self.view, self.vertices, |&vertex| vertex)
    }

    /// Pushes along the parts of the lists that lie on `pages`.
    #[inline]
    pub fn push(
        &self,
        reader: &mut PageReader,
        buffer: &mut NeighborBuffer,
        pages: impl Iterator<Item = usize>,
        access: Access,
        mut send: impl FnMut(u32, P::Update) -> Result<()>,
    ) -> Result<()> {
        let mut first = 0;
        reader.stream(self.view.table().pages(), pages, access, |page, bytes| {
            EdgePage::read(self.view.table(), page, bytes, |page| {
                let rows = page.vertices();
                if first > 0 && self.vertices[first - 1] >= rows.start {
                    // A stolen task lies before the last one.
                    first = 0;
                }
                first += gallop(&self.vertices[first..], |&vertex| vertex < rows.start);
                let acting = self.vertices[first..].iter().zip(&self.signals[first..]);
                acting.take_while(|entry| *entry.0 < rows.end).try_for_each(|(&vertex, &signal)| {
                    self.push_list(page, buffer, vertex, signal, &mut send)
                })
            })
        })
    }

    #[inline(always)]
    fn push_list(
        &self,
        page: &EdgePage<'_>,
        buffer: &mut NeighborBuffer,
        vertex: u32,
        signal: P::Signal,
        send: &mut impl FnMut(u32, P::Update) -> Result<()>,
    ) -> Result<()> {
        for segment in page.list(vertex) {
            let (neighbors, weights) = self.view.decode(buffer, vertex, &segment, P::WEIGHTED);
            for (&neighbor, &weight) in neighbors.iter().zip(weights) {
                let update = self.program.combine(signal, if P::WEIGHTED { weight } else { 1.0 });
                if self
                    .head
                    .get(neighbor as usize)
                    .is_none_or(|state| self.program.accepts(state, &update))
                {
                    send(neighbor, update)?;
                }
            }
        }
        Ok(())
    }
}
