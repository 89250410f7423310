//! The two sweeps of Brandes's method: out from the sources to count paths, and back to share them out.

use bytemuck::{Pod, Zeroable};
use kwalk_exec::{Edges, FloatSum, Job, MatrixVector, Reduce, Result, Schedule, Values, Vertex};

pub(super) const UNREACHED: u32 = u32::MAX;

/// A vertex, in a search from one source.
#[repr(C, packed)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Paths {
    layer: u32,
    /// How many shortest paths end here.
    count: Wide,
    /// Over the vertices beyond, the sum of the share of their shortest paths that pass through here.
    dependency: f64,
}

impl Paths {
    /// The sources are in layer 0.
    pub fn new(layer: u32) -> Self {
        let count = Wide { fraction: f64::from(layer == 0), exponent: 0 };
        Self { layer, count, dependency: 0.0 }
    }

    pub fn dependency(self) -> f64 {
        if self.layer == 0 { 0.0 } else { self.dependency }
    }
}

/// `fraction` × 2<sup>`exponent`</sup>. A mesh has more shortest paths than a float can count.
#[repr(C, packed)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Wide {
    fraction: f64,
    exponent: i32,
}

impl Wide {
    /// Sums hold their terms times this power of two, as they take no negative shift.
    const BIAS: i64 = 1 << 31;

    #[inline]
    fn term(self) -> FloatSum {
        FloatSum::scaled(self.fraction, (i64::from(self.exponent) + Self::BIAS) as u32)
    }

    /// With a fraction from 1 to 2. The sum must be above zero.
    #[inline]
    fn of(sum: FloatSum) -> Self {
        let (units, exponent) = sum.get_scaled();
        let own = (units.to_bits() >> 52) as i64 - 1023;
        Self {
            fraction: units * power_of_two(-own),
            exponent: (exponent + own - Self::BIAS) as i32,
        }
    }

    #[inline]
    fn times(self, other: Self) -> f64 {
        let exponent = i64::from(self.exponent) + i64::from(other.exponent);
        self.fraction * other.fraction * power_of_two(exponent)
    }
}

/// Zero if it is too small for a normal float.
#[inline]
fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent.clamp(-1023, 1023) + 1023) as u64) << 52)
}

/// Gives the vertices that the sources reach their hops as layers, and then their dependencies.
pub(super) fn search_and_return(job: &Job, paths: &mut Values<Paths>) -> Result<()> {
    let mut search = Sweep { way: Way::Search, layer: 0 };
    job.multiply(&mut search, paths)?;
    let back = Way::Back { deepest: search.layer, takes_all: false };
    job.multiply(&mut Sweep { way: back, layer: 0 }, paths)
}

/// The same where the layers are known, and every edge is on a shortest path.
pub(super) fn descend_and_return(job: &Job, paths: &mut Values<Paths>, deepest: u32) -> Result<()> {
    job.multiply(&mut Sweep { way: Way::Descend, layer: 0 }, paths)?;
    job.multiply(&mut Sweep { way: Way::Back { deepest, takes_all: true }, layer: 0 }, paths)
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

struct Sweep {
    way: Way,
    /// The one that acts.
    layer: u32,
}

impl MatrixVector for Sweep {
    type State = Paths;
    type Signal = Wide;
    type Update = FloatSum;
    type Total = ();

    const SCHEDULE: Schedule = Schedule::ByPriority;

    fn edges(&self) -> Edges {
        if matches!(self.way, Way::Back { .. }) { Edges::In } else { Edges::Out }
    }

    #[inline]
    fn starts(&self, _: Vertex, paths: &Paths) -> bool {
        // Layer 1 would tell only the sources, which are between nothing.
        paths.layer != UNREACHED && (paths.layer > 1 || !matches!(self.way, Way::Back { .. }))
    }

    #[inline]
    fn priority(&self, paths: &Paths) -> u64 {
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
    fn signal(&self, _: Vertex, &Paths { count, dependency, .. }: &Paths) -> Wide {
        match self.way {
            Way::Back { .. } => {
                Wide { fraction: (1.0 + dependency) / count.fraction, exponent: -count.exponent }
            }
            _ => count,
        }
    }

    #[inline]
    fn combine(&self, signal: Wide, _: f64) -> FloatSum {
        signal.term()
    }

    #[inline]
    fn is_settled(&self, paths: &Paths) -> bool {
        match self.way {
            Way::Search => paths.layer != UNREACHED,
            Way::Descend => paths.layer <= self.layer,
            Way::Back { .. } => paths.layer >= self.layer,
        }
    }

    #[inline]
    fn accepts(&self, paths: &Paths, _: &FloatSum) -> bool {
        let takes_next = matches!(self.way, Way::Back { takes_all: false, .. });
        !self.is_settled(paths) && (!takes_next || paths.layer + 1 == self.layer)
    }

    #[inline]
    fn assign(&self, _: Vertex, paths: &mut Paths, sum: FloatSum, (): &mut ()) -> bool {
        if !self.accepts(paths, &sum) {
            return false;
        }
        match self.way {
            Way::Search => (paths.layer, paths.count) = (self.layer + 1, Wide::of(sum)),
            Way::Descend => paths.count = Wide::of(sum.reduce(paths.count.term())),
            Way::Back { .. } => paths.dependency += paths.count.times(Wide::of(sum)),
        }
        matches!(self.way, Way::Search)
    }

    fn end_round(&mut self, (): ()) -> bool {
        self.layer += u32::from(matches!(self.way, Way::Search));
        true
    }
}
