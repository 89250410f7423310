//! Merges sorted changes into edge pages. Lists that do not change are copied without decoding.

use super::TABLE;
use super::change::Change;
use super::settle::{Effects, Judge, Sorted};
use crate::delta::{pack, unpack};
use crate::import::Context;
use crate::{
    EdgeBuilder, EdgePage, Keyed, Lane, Merge, NeighborBuffer, PageSink, SEGMENT_NEIGHBORS, Sort,
    Table,
};
use kwalk_buffer::{Access, PageReader, Result};
use std::ops::Range;

/// Sorted changes, with the next one at hand.
struct Changes<'a> {
    rest: Merge<'a, Change>,
    next: Option<Change>,
}

impl Changes<'_> {
    /// The next change's arc, or more than any arc.
    #[inline]
    fn ends(&self) -> u64 {
        self.next.map_or(u64::MAX, |next| next.ends)
    }
}

impl Sorted for Changes<'_> {
    #[inline]
    fn peek(&self) -> Option<Change> {
        self.next
    }

    #[inline]
    fn advance(&mut self) -> Result<()> {
        self.rest.next_if(|_| true).map(|next| self.next = next)
    }
}

/// One worker's share of a rewrite.
pub(super) struct Merger<'a> {
    context: &'a Context<'a>,
    sink: PageSink<'a>,
    builder: EdgeBuilder,
    degree_steps: &'a mut Lane<Keyed<i64>>,
    /// What the current source's stored degree has gained.
    degree_step: Keyed<i64>,
    effects: Effects,
}

impl<'a> Merger<'a> {
    pub fn new(
        context: &'a Context<'a>,
        sink: PageSink<'a>,
        degree_steps: &'a mut Lane<Keyed<i64>>,
    ) -> Result<Self> {
        let builder = EdgeBuilder::new(context.runtime, TABLE, context.locality.order)?;
        let degree_step = Keyed { key: 0, value: 0 };
        Ok(Self { context, sink, builder, degree_steps, degree_step, effects: Effects::default() })
    }

    pub fn finish(mut self) -> Result<(PageSink<'a>, Effects)> {
        self.move_to(0)?;
        Ok((self.sink, self.effects))
    }

    /// Rewrites those of `pages` that are `touched`, with the changes that belong to them.
    pub fn rewrite(
        &mut self,
        reader: &mut PageReader,
        table: &Table,
        touched: &[u8],
        pages: Range<usize>,
        sort: &Sort<Change>,
    ) -> Result<()> {
        let start = |page: usize| table.index().get(page).filter(|_| page > 0).map(|it| it.start());
        let key = |page| start(page).map(|ends| (ends, 0, 0));
        let mut rest = sort.merge(key(pages.start), key(pages.end))?;
        let mut changes = Changes { next: rest.next_if(|_| true)?, rest };
        let mut buffer = NeighborBuffer::default();
        let wanted = pages.filter(|&page| touched[page] != 0);
        reader.stream(table.pages(), wanted, Access::Scan, |page, bytes| {
            self.context.runtime.check_cancelled()?;
            EdgePage::read(table, page, bytes, |view| self.merge(view, &mut changes, &mut buffer))?;
            self.apply_below(&mut changes, start(page + 1).unwrap_or(u64::MAX))?;
            match touched.get(page + 1) {
                Some(0) => self.builder.finish(&mut self.sink),
                _ => Ok(()),
            }
        })?;
        // Only a table without pages leaves any.
        self.apply_below(&mut changes, u64::MAX)?;
        self.builder.finish(&mut self.sink)
    }

    fn merge(
        &mut self,
        page: &EdgePage<'_>,
        changes: &mut Changes<'_>,
        buffer: &mut NeighborBuffer,
    ) -> Result<()> {
        for source in page.vertices() {
            self.apply_below(changes, pack(source, 0))?;
            for segment in page.list(source) {
                let len = segment.neighbor_count();
                // The next page may go on with this list, and nothing can follow a short segment.
                let can_stand = len == SEGMENT_NEIGHBORS || source + 1 < page.vertices().end;
                if can_stand && unpack(changes.ends()).0 != source && !self.builder.holds(source) {
                    if !self.builder.copy(&mut self.sink, source, &segment)? {
                        page.reject();
                    }
                    continue;
                }
                buffer.decode(&segment);
                buffer.decode_weights(&segment);
                for (&target, &weight) in buffer.neighbors[..len].iter().zip(&buffer.weights) {
                    self.apply_below(changes, pack(source, target))?;
                    if changes.ends() == pack(source, target) {
                        self.apply(changes, Some(weight))?;
                    } else {
                        self.builder.push(&mut self.sink, source, target, Some(weight))?;
                    }
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn apply_below(&mut self, changes: &mut Changes<'_>, end: u64) -> Result<()> {
        while changes.ends() < end {
            self.apply(changes, None)?;
        }
        Ok(())
    }

    /// Applies all changes to the next arc, which has the weight `before` if it is stored.
    fn apply(&mut self, changes: &mut Changes<'_>, before: Option<f64>) -> Result<()> {
        let (ends, context) = (changes.ends(), self.context);
        let describe_edge = &|source, target| context.describe_edge(source, target);
        let (judge, (source, target)) =
            (Judge { options: context.options, describe_edge }, unpack(ends));
        let Some(weight) = judge.settle(changes, ends, before, &mut self.effects)? else {
            return self.record(source, target, before, None);
        };
        self.record(source, target, before, Some(weight))?;
        self.builder.push(&mut self.sink, source, target, Some(weight))
    }

    fn record(
        &mut self,
        source: u32,
        target: u32,
        before: Option<f64>,
        after: Option<f64>,
    ) -> Result<()> {
        before.inspect(|&weight| self.effects.lost.add(weight));
        after.inspect(|&weight| self.effects.gained.add(weight));
        self.effects.has_weights |= after.is_some_and(|weight| weight != 1.0);
        let step = i64::from(after.is_some()) - i64::from(before.is_some());
        let loops = step * i64::from(source == target);
        self.effects.loops += loops;
        if source != self.degree_step.key {
            self.move_to(source)?;
        }
        self.degree_step.value += 2 * step + loops;
        Ok(())
    }

    fn move_to(&mut self, source: u32) -> Result<()> {
        let done = std::mem::replace(&mut self.degree_step, Keyed { key: source, value: 0 });
        if done.value == 0 { Ok(()) } else { self.degree_steps.push(done) }
    }
}
