//! Grows each vertex's ball of sources by a hop in each round.

use super::distances::Distances;
use super::sets::Set;
use bytemuck::{Pod, Zeroable};
use kwalk_exec::{Job, MatrixVector, Pair, Reduce, Result, Schedule, Sum, Values, Vertex};
use std::marker::PhantomData;

/// While more than one ball in so many grows, all act. That changes nothing, since uniting a set twice
/// is harmless, and it lets the engine keep wide updates off the disk.
const VERTICES_PER_GROWING: [u64; 2] = [16, 64];
/// Pairs are summed in units of one over this.
const UNITS_PER_PAIR: f32 = 65536.0;

/// The sources within some hops of a vertex.
#[repr(C, packed)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Ball<S> {
    set: S,
    size: f32,
    /// When it last grew.
    hops: u32,
    pub score: f64,
}

impl<S: Set> Ball<S> {
    /// That of a vertex with its `own` set, if it is a source.
    pub fn new(own: Option<S>) -> Self {
        Self {
            set: own.unwrap_or(S::IDENTITY),
            size: own.map_or(0.0, S::size),
            hops: 0,
            score: 0.0,
        }
    }
}

/// Goes on until no ball grows, and adds the pairs that it finds to `distances`.
pub(super) fn grow<S: Set>(
    job: &Job,
    balls: &mut Values<Ball<S>>,
    distances: &mut Distances,
) -> Result<()> {
    let Sum(growing) = job.fold(&*balls, |_, ball| Sum(u64::from(ball.size > 0.0)))?;
    let mut growth = Growth { hops: 0, growing, distances };
    let [many, few] = VERTICES_PER_GROWING.map(|each| job.vertex_count() / each);
    loop {
        let hops = growth.hops;
        match growth.growing > many {
            true => job.multiply(&mut Grow::<S, true>(&mut growth, few, PhantomData), balls)?,
            false => job.multiply(&mut Grow::<S, false>(&mut growth, many, PhantomData), balls)?,
        }
        if growth.growing == 0 || growth.hops == hops {
            return Ok(());
        }
    }
}

struct Growth<'a> {
    hops: u32,
    /// How many balls grew in the last round.
    growing: u64,
    distances: &'a mut Distances,
}

/// Rounds in which `ALL` act, while more than a bound grow; or only those that grew, while no more do.
struct Grow<'a, 'd, S, const ALL: bool>(&'a mut Growth<'d>, u64, PhantomData<S>);

impl<S: Set, const ALL: bool> MatrixVector for Grow<'_, '_, S, ALL> {
    type State = Ball<S>;
    type Signal = S;
    type Update = S;
    /// How many balls have grown, and by how much.
    type Total = Pair<Sum<u64>, Sum<u128>>;

    const SCHEDULE: Schedule = if ALL { Schedule::Everyone } else { Schedule::Woken };

    #[inline]
    fn starts(&self, _: Vertex, ball: &Ball<S>) -> bool {
        ball.size > 0.0 && ball.hops == self.0.hops
    }

    #[inline]
    fn signal(&self, _: Vertex, ball: &Ball<S>) -> S {
        ball.set
    }

    #[inline]
    fn combine(&self, set: S, _: f64) -> S {
        set
    }

    #[inline]
    fn assign(&self, _: Vertex, ball: &mut Ball<S>, others: S, total: &mut Self::Total) -> bool {
        let (old, set) = (ball.set, others.reduce(ball.set));
        if set.is_same(old) {
            return false;
        }
        let (size, hops) = (set.size().max(ball.size), self.0.hops + 1);
        let new = size - ball.size;
        *ball = Ball { set, size, hops, score: ball.score + f64::from(new) / f64::from(hops) };
        *total = total.reduce(Pair(Sum(1), Sum(((new * UNITS_PER_PAIR) as i64 as u64).into())));
        true
    }

    fn end_round(&mut self, Pair(Sum(growing), Sum(units)): Self::Total) -> bool {
        let Self(growth, bound, _) = self;
        (growth.hops, growth.growing) = (growth.hops + 1, growing);
        growth.distances.add(growth.hops.into(), units as f64 / f64::from(UNITS_PER_PAIR));
        (growing > *bound) == ALL
    }
}
