//! The lists of the first vertices, decoded once for all workers.

use super::plan::MemoryPlan;
use crate::api::{Data, Weight};
use crate::context::JobContext;
use crate::data::Values;
use crate::ops::edges::View;
use crate::ops::scan::{Scanner, split_below};
use kwalk_buffer::{Access, Buffer, Result, prefetch};
use kwalk_storage::PageDecoder;

const PURPOSE: &str = "the hubs' lists";

pub(super) struct HubLists<V, W> {
    /// Where each list starts, and last where they end.
    bounds: Buffer<u32>,
    neighbors: Buffer<u32>,
    weights: Buffer<W>,
    values: Buffer<V>,
    /// Whether no other vertex has a list.
    pub is_whole: bool,
}

/// How many lists are held, and what they take at most.
#[derive(Clone, Copy, Default)]
pub(super) struct Extent {
    pub vertices: u32,
    entries: usize,
    pub bytes: usize,
    pub is_whole: bool,
}

impl<V: Data, W: Weight> HubLists<V, W> {
    /// The lists of all `vertices`, unless they have too many `entries`.
    pub fn whole(vertices: usize, entries: usize) -> Option<Extent> {
        let bytes = entries * (4 + size_of::<W>()) + vertices * (4 + size_of::<V>());
        let extent = Extent { vertices: vertices as u32, entries, bytes, is_whole: true };
        (entries <= u32::MAX as usize).then_some(extent)
    }

    /// As many pages as fit in `memory_bytes`.
    pub fn extent(view: View<'_>, memory_bytes: usize) -> Extent {
        let mut extent = Extent::default();
        for page in view.table().index() {
            let longer =
                Self::whole(page.rows().end as usize, extent.entries + page.entries as usize);
            let Some(longer) = longer.filter(|longer| longer.bytes <= memory_bytes) else {
                // The last list may go on in this page.
                return Extent { vertices: extent.vertices.min(page.first_row), ..extent };
            };
            extent = Extent { is_whole: false, ..longer };
        }
        extent
    }

    /// Only the neighbours that are among the plan's ends.
    pub fn load(
        job: &JobContext,
        view: View<'_>,
        plan: &MemoryPlan,
        middles: Option<&Values<V>>,
    ) -> Result<Self> {
        let (Extent { vertices, entries, is_whole, .. }, reader_bytes) =
            (plan.extent, plan.reader_bytes);
        let (budget, len) = (job.runtime().budget(), vertices as usize);
        let mut bounds = Buffer::with_capacity(budget, len + 1, PURPOSE)?;
        let mut neighbors = Buffer::with_capacity(budget, entries, PURPOSE)?;
        let mut weights = Buffer::with_capacity(budget, entries, PURPOSE)?;
        let mut values = Buffer::zeroed(budget, len, PURPOSE)?;
        let mut scanner = Scanner::new(job.runtime(), reader_bytes)?;
        let (table, ends) = (view.table(), &plan.ends);
        scanner.pages(table, table.pages_of(0..vertices), Access::Scan, |page, decoders| {
            let mut decoder = PageDecoder::new(&mut decoders.list, W::IS_WANTED);
            for vertex in page.vertices().start..page.vertices().end.min(vertices) {
                bounds.resize(vertex as usize + 1, neighbors.len() as u32);
                for segment in page.list(vertex) {
                    let (all, all_weights) =
                        view.decode_with_weights(&mut decoder, vertex, &segment);
                    let (earlier, held) = split_below(split_below(all, ends.end).0, ends.start);
                    if held.len() > neighbors.room() {
                        page.reject();
                        break;
                    }
                    neighbors.extend_from_slice(held);
                    let held_weights = &all_weights[earlier.len()..][..held.len()];
                    held_weights.iter().for_each(|&weight| weights.push(W::of(weight)));
                }
            }
            Ok(())
        })?;
        bounds.resize(len + 1, neighbors.len() as u32);
        if let Some(mut middles) = middles.map(Values::reader).transpose()? {
            for (vertex, value) in (0..).zip(values.iter_mut()) {
                *value = middles.read(vertex)?;
            }
        }
        Ok(Self { bounds, neighbors, weights, values, is_whole })
    }

    /// The first vertex whose list is not held.
    pub fn end(&self) -> u32 {
        self.values.len() as u32
    }

    /// Hints that a hub's list is about to be looked for.
    #[inline(always)]
    pub fn prefetch_bounds(&self, hub: u32) {
        prefetch(self.bounds.as_ptr().wrapping_add(hub as usize));
    }

    /// Hints that both ends of a hub's list are about to be used.
    #[inline(always)]
    pub fn prefetch(&self, hub: u32) {
        let [start, end] = [0, 1].map(|next| self.bounds[hub as usize + next] as usize);
        prefetch(self.neighbors.as_ptr().wrapping_add(end).wrapping_sub(1));
        prefetch(self.neighbors.as_ptr().wrapping_add(start));
    }

    /// A hub's value, neighbours and weights.
    #[inline(always)]
    pub fn list(&self, hub: u32) -> (V, &[u32], &[W]) {
        let hub = hub as usize;
        let range = self.bounds[hub] as usize..self.bounds[hub + 1] as usize;
        (self.values[hub], &self.neighbors[range.clone()], &self.weights[range])
    }
}
