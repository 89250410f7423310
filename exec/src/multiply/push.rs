//! Sends signals along the lists of the acting vertices, reading only their pages.

use super::MatrixVector;
use crate::edges::{ListBatch, View, pages_holding};
use crate::search::gallop;
use kwalk_buffer::{Access, PageReader, Result};
use kwalk_storage::EdgePage;

/// How many acting vertices ahead a list is fetched into the cache.
const PREFETCH_LISTS: usize = 4;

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
        batch: &mut ListBatch,
        pages: impl Iterator<Item = usize>,
        access: Access,
        mut send: impl FnMut(u32, P::Update) -> Result<()>,
    ) -> Result<()> {
        let mut first = 0;
        let streamed = reader.stream(self.view.table().pages(), pages, access, |page, bytes| {
            EdgePage::read(self.view.table(), page, bytes, |page| {
                let rows = page.vertices();
                if first > 0 && self.vertices[first - 1] >= rows.start {
                    // A stolen task lies before the last one.
                    first = 0;
                }
                first += gallop(&self.vertices[first..], |&vertex| vertex < rows.start);
                let acting = self.vertices[first..].iter().take_while(|&&vertex| vertex < rows.end);
                for (&vertex, place) in acting.zip(first..) {
                    self.vertices
                        .get(place + PREFETCH_LISTS)
                        .inspect(|&&ahead| page.prefetch(ahead));
                    for segment in page.list(vertex) {
                        if batch.push(&self.view, vertex, &segment, P::WEIGHTED, place as u32) {
                            self.push_batch(batch, &mut send)?;
                        }
                    }
                }
                Ok(())
            })
        });
        let rest = self.push_batch(batch, &mut send);
        streamed.and(rest)
    }

    #[inline(never)]
    fn push_batch(
        &self,
        batch: &mut ListBatch,
        send: &mut impl FnMut(u32, P::Update) -> Result<()>,
    ) -> Result<()> {
        for (place, list) in batch.drain(self.head) {
            let signal = self.signals[place as usize];
            for (neighbor, weight) in list.edges(P::WEIGHTED) {
                let update = self.program.combine(signal, weight);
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
