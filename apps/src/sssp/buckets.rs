//! The buckets of delta-stepping, and when to start afresh with another width.
//!
//! Buckets that are too wide make vertices act again and again. Too narrow ones make many rounds.
//! A fresh start costs a pass over the distances, so it waits until more than that has been wasted.

use kwalk_exec::{Min, Pair, Sum};

/// Of one round: how many vertices were reached, how many must act once more, and the bits of the
/// least new distance.
pub(crate) type Effort = Pair<[Sum<u64>; 2], Min<u64>>;

/// Waste is counted in acting vertices. It may reach this many times those that were reached...
const WASTE_PER_REACHED: u64 = 1;
/// ...plus one for so many of all vertices.
const VERTICES_PER_WASTE: u64 = 16;
/// What moving on to the next bucket costs, plus one for so many vertices that wait.
const BUCKET_COST: u64 = 32;
const WAITING_PER_COST: u64 = 128;
/// A narrower bucket is to last about this many rounds.
const ROUNDS_PER_BUCKET: f64 = 16.0;
const WIDENING: f64 = 8.0;

#[derive(Clone, Copy)]
struct Scale {
    floor: f64,
    buckets_per_unit: f64,
}

impl Scale {
    #[inline]
    fn bucket_of(self, distance: f64) -> u64 {
        ((distance - self.floor) * self.buckets_per_unit) as u64
    }

    fn start_of(self, bucket: u64) -> f64 {
        self.floor + bucket as f64 / self.buckets_per_unit
    }
}

/// Where a run stopped: nobody waits but those in later buckets, and those from `least` on.
#[derive(Clone, Copy)]
struct Stop {
    scale: Scale,
    bucket: u64,
    least: f64,
}

/// What has happened since the width last changed.
#[derive(Default)]
struct Tally {
    reached: u64,
    repeated: u64,
    buckets: u64,
    rounds_in_bucket: u64,
    /// The least new distance in the current bucket's first round.
    first_least: f64,
}

pub(crate) struct Buckets {
    scale: Scale,
    current: u64,
    current_end: f64,
    vertex_count: u64,
    /// The most that one round has reached, which stands for how many wait.
    most_reached: u64,
    tally: Tally,
    last_stop: Option<Stop>,
    next_width: Option<f64>,
}

impl Buckets {
    pub fn new(width: f64, vertex_count: u64) -> Self {
        Self {
            scale: Scale { floor: 0.0, buckets_per_unit: 1.0 / width },
            current: 0,
            current_end: width,
            vertex_count,
            most_reached: 0,
            tally: Tally::default(),
            last_stop: None,
            next_width: None,
        }
    }

    /// One bucket for all distances, in which a search goes by hops.
    pub fn single() -> Self {
        Self::new(f64::INFINITY, 0)
    }

    /// No vertex in a later bucket is nearer.
    pub fn current_end(&self) -> f64 {
        self.current_end
    }

    #[inline]
    pub fn of(&self, distance: f64) -> u64 {
        self.scale.bucket_of(distance)
    }

    #[inline]
    pub fn has_acted(&self, distance: f64) -> bool {
        distance < self.current_end
    }

    /// False only if a vertex at this distance had nothing more to do when the last run stopped.
    #[inline]
    pub fn may_wait(&self, distance: f64) -> bool {
        self.last_stop.is_none_or(|stop| {
            distance >= stop.least || stop.scale.bucket_of(distance) > stop.bucket
        })
    }

    pub fn enter(&mut self, bucket: u64) {
        if std::mem::replace(&mut self.current, bucket) != bucket {
            (self.tally.buckets, self.tally.rounds_in_bucket) = (self.tally.buckets + 1, 0);
        }
        self.current_end = bucket.checked_add(1).map_or(f64::MAX, |next| self.scale.start_of(next));
    }

    /// Takes in a round. Returns false if the run should stop for [`Self::change_width`].
    pub fn still_suit(&mut self, Pair([Sum(reached), Sum(repeated)], Min(least)): Effort) -> bool {
        let (tally, least) = (&mut self.tally, f64::from_bits(least).min(f64::MAX));
        (tally.reached, tally.repeated) = (tally.reached + reached, tally.repeated + repeated);
        if tally.rounds_in_bucket == 0 {
            tally.first_least = least;
        }
        tally.rounds_in_bucket += 1;
        self.most_reached = self.most_reached.max(reached);

        let allowed = WASTE_PER_REACHED * tally.reached
            + self.vertex_count / VERTICES_PER_WASTE
            + 64 * BUCKET_COST;
        let width = if tally.repeated > allowed && least < self.current_end {
            (least - tally.first_least) / tally.rounds_in_bucket as f64 * ROUNDS_PER_BUCKET
        } else if tally.buckets * (BUCKET_COST + self.most_reached / WAITING_PER_COST) > allowed {
            (self.scale.start_of(self.current) - self.scale.floor) / tally.buckets as f64 * WIDENING
        } else {
            return true;
        };
        self.next_width = Some(width).filter(|width| width.is_normal() && *width > 0.0);
        if self.next_width.is_some() {
            self.last_stop = Some(Stop { scale: self.scale, bucket: self.current, least });
        }
        self.next_width.is_none()
    }

    /// Returns false if the last run went on to its end.
    pub fn change_width(&mut self) -> bool {
        let Some((width, stop)) = self.next_width.take().zip(self.last_stop) else { return false };
        self.scale =
            Scale { floor: stop.least.min(self.current_end), buckets_per_unit: 1.0 / width };
        (self.current, self.tally) = (0, Tally::default());
        true
    }
}
