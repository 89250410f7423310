//! Degrees as NetworkX counts them: each end of an edge counts, so a loop counts twice.

use crate::descriptor::*;
use crate::weights::{first_refused, refuse_weights};
use kwalk_exec::{
    ArgMax, Degree, Duplicates, Edges, FloatSum, Job, Key, Or, Reduce, Result, Values,
};

pub(crate) static ALGORITHM: Algorithm = Algorithm {
    help: "Count the edges at each vertex, a loop twice",
    examples: &["edges.csv --top 20", "payments.kwalk --weighted -o turnover.csv"],
    parameters: &[Parameter::flag("weighted", "Add up the edges' weights instead")],
    result: "Degrees",
    columns: &[
        Output::new("degree", Kind::Real, "its edges in either direction"),
        Output::new("in_degree", Kind::Real, "those that enter it, if the graph is directed"),
        Output::new("out_degree", Kind::Real, "those that leave it, if the graph is directed"),
    ],
    totals: &[Output::new("max_degree", Kind::Real, "the greatest degree")],
    scale: Some(Scale::Logarithmic),
    weight_rule: |given| given.flag("weighted").then_some(Duplicates::Sum),
    needs_locality: false,
    ..Algorithm::new("degree", |call| match call.arguments.flag("weighted") {
        true => weighted_degree(call.job)?.found(&call),
        false => degree(call.job)?.found(&call),
    })
};

/// The number, or the total weight, of the edges at each vertex.
#[derive(Debug)]
#[non_exhaustive]
pub struct Degrees<T> {
    /// Of the edges in either direction. A loop counts twice.
    pub degrees: Values<T>,
    /// Of those that enter it, if the graph is directed.
    pub in_degrees: Option<Values<T>>,
    /// Of those that leave it, if the graph is directed.
    pub out_degrees: Option<Values<T>>,
    /// The greatest degree, or 0 if there are no vertices.
    pub max_degree: T,
}

/// Counts the edges.
pub fn degree(job: &Job) -> Result<Degrees<u64>> {
    if job.is_directed() {
        let entering = job.map(Degree(Edges::In), |_, degree| degree)?;
        let leaving = job.map(Degree(Edges::Out), |_, degree| degree)?;
        let both = job.map((&entering, &leaving), |_, (entering, leaving)| entering + leaving)?;
        return Degrees::new(job, both, Some((entering, leaving)));
    }
    let mut degrees = job.map(Degree(Edges::Out), |_, degree| degree)?;
    if job.loop_count() > 0 {
        let loops = loops(job)?;
        degrees =
            job.map((&degrees, &loops), |_, (degree, Or(loops))| degree + u64::from(loops))?;
    }
    Degrees::new(job, degrees, None)
}

/// Whether each vertex has a loop.
pub(crate) fn loops(job: &Job) -> Result<Values<Or<u8>>> {
    if job.loop_count() == 0 {
        return job.map((), |_, ()| Or(0));
    }
    job.edges(Edges::Out).group(|edge| (edge.source == edge.target).then_some((edge.source, Or(1))))
}

/// Adds up the edges' weights, which must be finite.
pub fn weighted_degree(job: &Job) -> Result<Degrees<f64>> {
    let job = &job.weighted(Duplicates::Sum)?;
    if job.weights().has_negative_or_nan() || job.weights().has_infinite() {
        refuse_weights(job, "weighted degrees need finite weights", f64::is_finite)?;
    }
    summed_weights(job)
}

pub(crate) fn summed_weights(job: &Job) -> Result<Degrees<f64>> {
    let sums = |edges| {
        job.edges(edges).group(|edge| {
            let ends = if edge.source == edge.target && !job.is_directed() { 2.0 } else { 1.0 };
            Some((edge.source, FloatSum::new(ends * edge.weight)))
        })
    };
    let rounded = |sums: &Values<FloatSum>| finite(job, job.map(sums, |_, sum| sum.get())?);
    let leaving = sums(Edges::Out)?;
    if !job.is_directed() {
        return Degrees::new(job, rounded(&leaving)?, None);
    }
    let entering = sums(Edges::In)?;
    let both =
        job.map((&entering, &leaving), |_, (entering, leaving)| entering.reduce(leaving).get())?;
    Degrees::new(job, finite(job, both)?, Some((rounded(&entering)?, rounded(&leaving)?)))
}

/// A table would show a sum that has overflowed as no value.
fn finite(job: &Job, sums: Values<f64>) -> Result<Values<f64>> {
    let Some(vertex) = first_refused(job, &sums, f64::is_finite)? else { return Ok(sums) };
    let id = job.id(vertex)?.to_string();
    Err(refusal(format!("the weights of {} sum to more than a float holds", id.escape_debug()))
        .with_remedy("scale them"))
}

impl<T: Key> Degrees<T> {
    fn new(
        job: &Job,
        degrees: Values<T>,
        directed: Option<(Values<T>, Values<T>)>,
    ) -> Result<Self> {
        let greatest = job.fold(&degrees, |_, degree| ArgMax::new(degree, ()))?.get();
        let (in_degrees, out_degrees) = directed.unzip();
        Ok(Self {
            degrees,
            in_degrees,
            out_degrees,
            max_degree: greatest.map_or(T::zeroed(), |(degree, ())| degree),
        })
    }

    fn found(self, call: &Call<'_>) -> Result<Found>
    where
        T: Into<Total>,
        Values<T>: Into<VertexColumn>,
    {
        let columns = [Some(self.degrees), self.in_degrees, self.out_degrees];
        call.per_vertex(&[self.max_degree.into()], columns.into_iter().flatten().map(Into::into))
    }
}
