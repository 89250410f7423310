//! Shortest paths from one source, along out-edges whose weights are not negative.
//!
//! Vertices act in buckets of distance (delta-stepping). The bucket width affects only the time.
//! It starts from the typical weight, and then follows the distances.

mod buckets;

pub(crate) use buckets::{Buckets, Effort};

use crate::descriptor::*;
use crate::weights::refuse_weights;
use kwalk_exec::{
    Duplicates, Id, Job, MatrixVector, Min, Pair, Reduce, Result, Schedule, Sum, Values, Vertex,
};

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Find each vertex's shortest distance from a source, refusing a negative or NaN weight",
    examples: &[
        "roads.gr --source 1 -o distances.csv",
        "flights.csv --columns origin,destination,miles --source SFO",
    ],
    parameters: &[Parameter::new("source", "ID", Accepts::Id, "The vertex to start from")],
    result: "Sssp",
    columns: &[Output::new("distance", Kind::Real, "its distance from the source").nullable()],
    totals: &[Output::new(
        "reached",
        Kind::Count,
        "how many vertices have a path from the source, the source included",
    )],
    order: Order::Lowest,
    is_search: true,
    weight_rule: |_| Some(Duplicates::Min),
    ..Algorithm::new("sssp", |call| {
        let Sssp { distances, reached } = sssp(call.job, call.arguments.id("source")?)?;
        call.per_vertex(&[reached.into()], [distances.into()])
    })
};

/// A bucket is so wide that about this many of a vertex's edges stay within it. Fewer would make
/// more rounds, and more would repeat work.
const LEAST_LIGHT_EDGES: f64 = 4.0;
/// A sparse graph such as a map has small rounds, so it takes this many over its mean degree.
const SPARSE_LIGHT_EDGES: f64 = 128.0;

/// The outcome of a search for shortest paths.
#[derive(Debug)]
#[non_exhaustive]
pub struct Sssp {
    /// The distance from the source to each vertex; infinite where there is no path.
    pub distances: Values<f64>,
    /// How many vertices have a path from the source, the source included.
    pub reached: u64,
}

/// Finds the distances from the vertex `source`.
pub fn sssp(job: &Job, source: Id<'_>) -> Result<Sssp> {
    let source = job.vertex(source)?;
    let job = &weighted(job)?;
    let mut distances = starting_at(job, source)?;
    let reached = 1 + relax(job, &mut distances, u64::MAX)?.reached;
    Ok(Sssp { distances, reached })
}

/// The job with the weights that shortest paths take.
pub(crate) fn weighted(job: &Job) -> Result<Job> {
    let job = job.weighted(Duplicates::Min)?;
    if job.weights().has_negative_or_nan() {
        refuse_weights(&job, "shortest paths need weights of zero or more", |weight| {
            weight >= 0.0
        })?;
    }
    Ok(job)
}

pub(crate) fn starting_at(job: &Job, source: Vertex) -> Result<Values<f64>> {
    job.map((), |vertex, ()| if vertex == source { 0.0 } else { f64::INFINITY })
}

/// Buckets of the width to start with.
pub(crate) fn buckets(job: &Job) -> Buckets {
    let arcs = job.edge_count() * if job.is_directed() { 1 } else { 2 };
    let mean_degree = (arcs as f64 / job.vertex_count() as f64).max(2.0);
    let light_edges = (SPARSE_LIGHT_EDGES / mean_degree).max(LEAST_LIGHT_EDGES);
    Buckets::new(light_edges * job.weights().typical() / mean_degree, job.vertex_count())
}

/// Searches from all vertices whose distance is 0, and stops once it has reached `enough` others.
pub(crate) fn relax(job: &Job, distances: &mut Values<f64>, enough: u64) -> Result<Relax> {
    let mut relax = Relax { buckets: buckets(job), enough, reached: 0, radius: f64::INFINITY };
    job.multiply(&mut relax, distances)?;
    while relax.buckets.change_width() {
        job.multiply(&mut relax, distances)?;
    }
    Ok(relax)
}

pub(crate) struct Relax {
    buckets: Buckets,
    enough: u64,
    /// Besides the sources.
    pub reached: u64,
    /// No vertex whose distance may still fall is nearer.
    pub radius: f64,
}

impl MatrixVector for Relax {
    type State = f64;
    type Signal = f64;
    /// A distance's bits. Floats that are not negative have the order of their bits.
    type Update = Min<u64>;
    type Total = Effort;

    const SCHEDULE: Schedule = Schedule::ByPriority;
    const WEIGHTED: bool = true;

    #[inline]
    fn starts(&self, _: Vertex, &distance: &f64) -> bool {
        distance.is_finite() && self.buckets.may_wait(distance)
    }

    #[inline]
    fn priority(&self, &distance: &f64) -> u64 {
        self.buckets.of(distance)
    }

    fn begin_round(&mut self, bucket: u64) {
        self.buckets.enter(bucket);
    }

    #[inline]
    fn signal(&self, _: Vertex, &distance: &f64) -> f64 {
        distance
    }

    #[inline]
    fn combine(&self, distance: f64, weight: f64) -> Min<u64> {
        Min((distance + weight).to_bits())
    }

    #[inline]
    fn accepts(&self, distance: &f64, offer: &Min<u64>) -> bool {
        offer.0 < distance.to_bits()
    }

    #[inline]
    fn assign(&self, _: Vertex, distance: &mut f64, offer: Min<u64>, effort: &mut Effort) -> bool {
        let is_shorter = self.accepts(distance, &offer);
        if is_shorter {
            let counts = [distance.is_infinite(), self.buckets.has_acted(*distance)];
            *effort = effort.reduce(Pair(counts.map(|is_so| Sum(is_so.into())), offer));
            *distance = f64::from_bits(offer.0);
        }
        is_shorter
    }

    fn end_round(&mut self, effort: Effort) -> bool {
        let Pair([Sum(reached), _], Min(least)) = effort;
        self.reached += reached;
        if self.reached >= self.enough {
            self.radius = self.buckets.current_end().min(f64::from_bits(least));
            return false;
        }
        self.buckets.still_suit(effort)
    }
}
