//! The two sweeps of Brandes's method: out from the sources to count paths, and back to share them out.

use super::counts::{Count, Wide};
use bytemuck::{Pod, Zeroable};
use kwalk_exec::{Edges, Job, MatrixVector, Or, Reduce, Result, Schedule, Values, Vertex};
use std::marker::PhantomData;

pub(super) const UNREACHED: u32 = u32::MAX;

/// A vertex, in a search from one source.
#[repr(C, packed)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Paths<C> {
    layer: u32,
    /// How many shortest paths end here.
    count: C,
    /// Over the vertices beyond, the sum of the share of their shortest paths that pass through here.
    dependency: f64,
}

impl<C: Count> Paths<C> {
    /// The sources are in layer 0.
    pub fn new(layer: u32) -> Self {
        Self { layer, count: if layer == 0 { C::ONE } else { C::zeroed() }, dependency: 0.0 }
    }

    pub fn dependency(self) -> f64 {
        if self.layer == 0 { 0.0 } else { self.dependency }
    }
}

/// Gives the vertices that the sources reach their hops as layers, and then their dependencies.
/// Returns false if a count is out of range.
pub(super) fn search_and_return<C: Count>(job: &Job, paths: &mut Values<Paths<C>>) -> Result<bool> {
    let mut search = Sweep::new(Way::Search);
    job.multiply(&mut search, paths)?;
    if search.is_in_range {
        job.multiply(
            &mut Sweep::new(Way::Back { deepest: search.layer, takes_all: false }),
            paths,
        )?;
    }
    Ok(search.is_in_range)
}

/// The same where the layers are known, and every edge is on a shortest path.
pub(super) fn descend_and_return(
    job: &Job,
    paths: &mut Values<Paths<Wide>>,
    deepest: u32,
) -> Result<()> {
    job.multiply(&mut Sweep::new(Way::Descend), paths)?;
    job.multiply(&mut Sweep::new(Way::Back { deepest, takes_all: true }), paths)
}

#[derive(Clone, Copy)]
enum Way {
    Search,
    Descend,
    /// Unless it `takes_all` edges, only those between one layer and the next count.
    Back {
        deepest: u32,
        takes_all: bool,
    },
}

struct Sweep<C> {
    way: Way,
    /// The one that acts.
    layer: u32,
    is_in_range: bool,
    counts: PhantomData<C>,
}

impl<C> Sweep<C> {
    fn new(way: Way) -> Self {
        Self { way, layer: 0, is_in_range: true, counts: PhantomData }
    }
}

impl<C: Count> MatrixVector for Sweep<C> {
    type State = Paths<C>;
    type Signal = C;
    type Update = C::Sum;
    /// Whether a count is out of range.
    type Total = Or<u8>;

    const SCHEDULE: Schedule = Schedule::ByPriority;

    fn edges(&self) -> Edges {
        if matches!(self.way, Way::Back { .. }) { Edges::In } else { Edges::Out }
    }

    #[inline]
    fn starts(&self, _: Vertex, paths: &Paths<C>) -> bool {
        // Layer 1 would tell only the sources, which are between nothing.
        paths.layer != UNREACHED && (paths.layer > 1 || !matches!(self.way, Way::Back { .. }))
    }

    #[inline]
    fn priority(&self, paths: &Paths<C>) -> u64 {
        match self.way {
            Way::Search => 0,
            Way::Descend => paths.layer.into(),
            Way::Back { deepest, .. } => deepest.saturating_sub(paths.layer).into(),
        }
    }

    fn begin_round(&mut self, priority: u64) {
        match self.way {
            Way::Search => {}
            Way::Descend => self.layer = priority as u32,
            Way::Back { deepest, .. } => self.layer = deepest - priority as u32,
        }
    }

    #[inline]
    fn signal(&self, _: Vertex, &Paths { count, dependency, .. }: &Paths<C>) -> C {
        if matches!(self.way, Way::Back { .. }) { count.divide(1.0 + dependency) } else { count }
    }

    #[inline]
    fn combine(&self, signal: C, _: f64) -> C::Sum {
        signal.term()
    }

    #[inline]
    fn is_settled(&self, paths: &Paths<C>) -> bool {
        match self.way {
            Way::Search => paths.layer != UNREACHED,
            Way::Descend => paths.layer <= self.layer,
            Way::Back { .. } => paths.layer >= self.layer,
        }
    }

    #[inline]
    fn accepts(&self, paths: &Paths<C>, _: &C::Sum) -> bool {
        let takes_next = matches!(self.way, Way::Back { takes_all: false, .. });
        !self.is_settled(paths) && (!takes_next || paths.layer + 1 == self.layer)
    }

    #[inline]
    fn assign(&self, _: Vertex, paths: &mut Paths<C>, sum: C::Sum, too_many: &mut Or<u8>) -> bool {
        if !self.accepts(paths, &sum) {
            return false;
        }
        let count = paths.count;
        match self.way {
            Way::Search => {
                (paths.layer, paths.count) = (self.layer + 1, C::of(sum));
                too_many.0 |= u8::from(!{ paths.count }.is_in_range());
            }
            Way::Descend => paths.count = C::of(sum.reduce(count.term())),
            Way::Back { .. } => paths.dependency += count.times(C::of(sum)),
        }
        matches!(self.way, Way::Search)
    }

    fn end_round(&mut self, Or(too_many): Or<u8>) -> bool {
        self.layer += u32::from(matches!(self.way, Way::Search));
        self.is_in_range = too_many == 0;
        self.is_in_range
    }
}
