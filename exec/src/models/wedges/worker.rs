//! One worker's way through the wedges of a range of roots.

use super::accumulator::Accumulator;
use super::plan::MemoryPlan;
use super::{PURPOSE, Shared};
use crate::api::{Data, Reduce, Wedge, Weight};
use crate::data::Values;
use crate::data::values::ValueReader;
use crate::ops::join::{ArcRecord, pair, row_of, sorted};
use crate::ops::scan::{Lists, Scanner, split_below};
use kwalk_buffer::{Access, Buffer, Result};
use kwalk_storage::Sort;
use std::ops::Range;

/// So many middles ahead, a list is fetched into the cache.
const MIDDLES_AHEAD: usize = 8;

/// Is shown a root with all of its sums.
type Finish<'a, S> = &'a mut dyn FnMut(u32, &mut Accumulator<S>) -> Result<()>;

#[repr(align(128))]
pub(super) struct Worker<'a, V, W: Weight, S: Reduce> {
    shared: &'a Shared<'a, V, W>,
    lists: ListReader,
    sums: Accumulator<S>,
    far: Option<Far<'a, V, W, S>>,
}

struct ListReader {
    scanner: Scanner,
    batch: Buffer<u32>,
}

/// For the middles that are not hubs.
struct Far<'a, V, W: Weight, S: Reduce> {
    /// Each middle above a root, with the weight between them.
    requests: Sort<ArcRecord<W>>,
    batch: Buffer<ArcRecord<W>>,
    /// Each root above an end, with its wedge's term.
    terms: Sort<ArcRecord<S>>,
    middles: Option<ValueReader<'a, V>>,
}

impl<'a, V: Data, W: Weight, S: Reduce> Worker<'a, V, W, S> {
    pub fn new(shared: &'a Shared<'a, V, W>, plan: &MemoryPlan) -> Result<Self> {
        let (runtime, budget) = (shared.job.runtime(), shared.job.runtime().budget());
        let far = || {
            Ok(Far {
                requests: Sort::new(
                    runtime,
                    1,
                    plan.sort_bytes,
                    shared.views[0].table().entries(),
                )?,
                batch: Buffer::with_capacity(budget, plan.batch_len, PURPOSE)?,
                terms: Sort::new(runtime, 1, plan.sort_bytes, u64::MAX)?,
                middles: shared.query.middles.map(Values::reader).transpose()?,
            })
        };
        let batch = Buffer::with_capacity(budget, plan.batch_len, PURPOSE)?;
        Ok(Self {
            shared,
            lists: ListReader { scanner: Scanner::new(runtime, plan.reader_bytes)?, batch },
            sums: Accumulator::new(shared.job, &plan.ends, plan.accumulator_bytes)?,
            far: (!shared.hubs.is_whole).then(far).transpose()?,
        })
    }

    #[inline]
    pub fn run(
        &mut self,
        roots: Range<u32>,
        term: impl Fn(Wedge<V, W>) -> S,
        finish: Finish<'_, S>,
    ) -> Result<()> {
        let Self { shared, lists, sums, far } = self;
        let vertex = |number| shared.job.numbering().vertex(number);
        let term = |[root, middle, end]: [u32; 3], middle_value, weights| {
            let [root, middle, end] = [root, middle, end].map(vertex);
            term(Wedge { root, middle, end, middle_value, weights })
        };
        let mut far_terms = far
            .as_mut()
            .map(|far| {
                far.request(shared, lists, roots.clone())?;
                far.answer(shared, lists, &term)?;
                sorted(&mut far.terms)
            })
            .transpose()?;
        let mut end_root = |root: u32, sums: &mut Accumulator<S>| {
            if let Some(terms) = &mut far_terms {
                while let Some(ArcRecord { ends, value }) =
                    terms.next_if(|next| row_of(next.ends) == root)?
                {
                    sums.add(&[ends as u32], 0, |_, _| value)?;
                }
            }
            finish(root, sums)
        };
        let mut current = None;
        lists.for_each_root(shared, roots, &mut |root, middles, weights| {
            if let Some(done) = current.replace(root).filter(|&last| last != root) {
                end_root(done, sums)?;
            }
            let held = split_below(middles, shared.hubs.end()).0;
            held.iter().for_each(|&middle| shared.hubs.prefetch_bounds(middle));
            held.iter().take(MIDDLES_AHEAD).for_each(|&middle| shared.hubs.prefetch(middle));
            for (index, (&middle, &weight)) in held.iter().zip(weights).enumerate() {
                held.get(index + MIDDLES_AHEAD).inspect(|&&soon| shared.hubs.prefetch(soon));
                if !shared.query.after_root {
                    held.get(index + 1).inspect(|&&next| sums.prefetch(shared.hubs.list(next).1));
                }
                let (value, ends, second) = shared.hubs.list(middle);
                let term = |index: usize, end| {
                    term([root, middle, end], value, [W::of(weight), second[index]])
                };
                sums.add(ends, root + 1, term)?;
                if !shared.query.after_root {
                    sums.add(split_below(ends, root).0, 0, term)?;
                }
            }
            Ok(())
        })?;
        current.map_or(Ok(()), |root| end_root(root, sums))
    }
}

impl<V, W> Shared<'_, V, W> {
    /// The parts of a list that count for `root`: those before it, unless none do, and those after it.
    #[inline(always)]
    fn parts(&self, list: &[u32], root: u32) -> impl Iterator<Item = Range<usize>> + use<V, W> {
        let after = split_below(list, root + 1).0.len();
        let before =
            if self.query.after_root { 0 } else { split_below(&list[..after], root).0.len() };
        [0..before, after..list.len()].into_iter().filter(|part| !part.is_empty())
    }
}

/// Is shown a root with a piece of its middles, and their weights.
type VisitRoot<'a> = &'a mut dyn FnMut(u32, &[u32], &[f64]) -> Result<()>;

impl ListReader {
    fn for_each_root<V, W: Weight>(
        &mut self,
        shared: &Shared<'_, V, W>,
        range: Range<u32>,
        visit: VisitRoot<'_>,
    ) -> Result<()> {
        let wanted = Lists { view: shared.views[0], neighbors: 0..u32::MAX, access: Access::Scan };
        let mut show = |roots: &[u32]| {
            self.scanner.weighted_lists(&wanted, roots, W::IS_WANTED, |index, middles, weights| {
                // A root with long lists takes long, and a page may have many.
                shared.job.runtime().check_cancelled()?;
                let first = if shared.query.after_root { roots[index] + 1 } else { 0 };
                let skipped = split_below(middles, first).0.len();
                visit(roots[index], &middles[skipped..], &weights[skipped..])
            })
        };
        if let Some(roots) = shared.query.roots {
            return roots.reader()?.for_each_block(range, show);
        }
        for first in range.clone().step_by(self.batch.capacity()) {
            self.batch.clear();
            (first..range.end).take(self.batch.capacity()).for_each(|root| self.batch.push(root));
            show(&self.batch)?;
        }
        Ok(())
    }
}

impl<V: Data, W: Weight, S: Reduce> Far<'_, V, W, S> {
    fn request(
        &mut self,
        shared: &Shared<'_, V, W>,
        lists: &mut ListReader,
        roots: Range<u32>,
    ) -> Result<()> {
        self.requests.clear();
        let lane = &mut self.requests.lanes()[0];
        lists.for_each_root(shared, roots, &mut |root, middles, weights| {
            let near = split_below(middles, shared.hubs.end()).0.len();
            middles.iter().zip(weights).skip(near).try_for_each(|(&middle, &weight)| {
                lane.push(ArcRecord { ends: pair(middle, root), value: W::of(weight) })
            })
        })
    }

    fn answer(
        &mut self,
        shared: &Shared<'_, V, W>,
        ListReader { scanner, batch: middles }: &mut ListReader,
        term: &impl Fn([u32; 3], V, [W; 2]) -> S,
    ) -> Result<()> {
        self.terms.clear();
        let (mut requests, lane) = (sorted(&mut self.requests)?, &mut self.terms.lanes()[0]);
        let wanted = Lists { view: shared.views[1], neighbors: 0..u32::MAX, access: Access::Scan };
        while requests.peek().is_some() {
            self.batch.clear();
            middles.clear();
            while let Some(request) = requests.next_if(|_| self.batch.room() > 0)? {
                self.batch.push(request);
                if middles.last() != Some(&row_of(request.ends)) {
                    middles.push(row_of(request.ends));
                }
            }
            let mut rest = &*self.batch;
            scanner.weighted_lists(&wanted, middles, W::IS_WANTED, |index, ends, weights| {
                let middle = middles[index];
                let skipped = split_below(ends, shared.ends.start).0.len();
                let (ends, weights) =
                    (split_below(&ends[skipped..], shared.ends.end).0, &weights[skipped..]);
                let value =
                    self.middles.as_mut().map_or(Ok(V::zeroed()), |values| values.read(middle))?;
                rest = &rest[rest.iter().take_while(|it| row_of(it.ends) < middle).count()..];
                for &ArcRecord { ends: request, value: first } in
                    rest.iter().take_while(|it| row_of(it.ends) == middle)
                {
                    let root = request as u32;
                    for place in shared.parts(ends, root).flatten() {
                        let value = term(
                            [root, middle, ends[place]],
                            value,
                            [first, W::of(weights[place])],
                        );
                        lane.push(ArcRecord { ends: pair(root, ends[place]), value })?;
                    }
                }
                Ok(())
            })?;
        }
        Ok(())
    }
}
