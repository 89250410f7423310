//! Groups of vertices, each named by a label: moves between them, their totals and their contraction.

use super::{Job, child_of};
use crate::api::{Data, Edges, Min, Moves, Reduce, Vertex};
use crate::data::values::make_values;
use crate::data::{IdOrder, Source, Values};
use crate::models::moves::{Sweep, reduce_by_label};
use crate::models::strong::strong_parts;
use crate::ops::contract::{contract, gather_merged};
use crate::ops::derive::renumber;
use crate::ops::lookup::follow_across;
use kwalk_buffer::Result;

/// A graph in scratch space with a vertex for each group of another's. [`Job::contract`] makes one.
#[derive(Debug)]
pub struct Contracted {
    lower: Job,
    upper: Job,
    /// For each vertex of the lower graph, the number of its group in the upper.
    merged: Values<Min<u32>>,
}

impl Job {
    /// Lets each vertex move once, to the neighbouring group that is worth most to it, if that is more
    /// than its own is. Returns the sum of those gains.
    ///
    /// Vertices choose in four batches, which `seed` deals. Those of one batch do not see each other's
    /// moves. A sweep is several times faster while `labels` take under a third of the free budget.
    pub fn move_vertices<P: Moves>(
        &self,
        program: &P,
        owns: &Values<P::Own>,
        labels: &mut Values<u32>,
        seed: u64,
    ) -> Result<f64> {
        Sweep { job: &self.0, program, owns, bounds: None, seed }.improve(labels)
    }

    /// Splits each group into connected parts, and returns their labels.
    ///
    /// Each vertex starts alone. If it still is at its turn, it may join a part of its own group.
    pub fn refine_groups<P: Moves>(
        &self,
        program: &P,
        owns: &Values<P::Own>,
        labels: &Values<u32>,
        seed: u64,
    ) -> Result<Values<u32>> {
        Sweep { job: &self.0, program, owns, bounds: Some(labels), seed }.refine(labels)
    }

    /// Gives each vertex the reduction of the `term` of all that have its label.
    ///
    /// Labels must be below the number of vertices.
    pub fn reduce_by_label<S: Source, R: Reduce>(
        &self,
        labels: &Values<u32>,
        source: S,
        term: impl Fn(Vertex, S::Item) -> R + Sync,
    ) -> Result<Values<R>> {
        reduce_by_label(&self.0, labels, source, term)
    }

    /// Groups whose members all reach each other, and whether they are the whole strong components.
    ///
    /// They are if the lists fit in memory. Otherwise they depend on the budget, so use them only to
    /// [contract](Self::contract) the graph on the way to a result.
    pub fn strong_parts(&self) -> Result<(Values<u32>, bool)> {
        let (labels, is_whole) = self.0.operate(|| {
            strong_parts(&self.0).map(|(labels, is_whole)| (Values::new(labels), is_whole))
        })?;
        Ok((self.map(&labels, |_, Min(label)| label)?, is_whole))
    }

    /// A new graph without loops, in which the member with the smallest id stands for each group.
    ///
    /// Two groups have an edge if any of `edges` joins them. Those of [`Edges::Out`] keep their
    /// direction. It weighs what `weight` makes of the reduction of the `term` of their weights; with
    /// terms of `()`, the graph has no weights.
    pub fn contract<T: Reduce>(
        &self,
        labels: Values<u32>,
        edges: Edges,
        term: impl Fn(f64) -> T + Sync,
        weight: impl Fn(T) -> f64 + Sync,
    ) -> Result<Contracted> {
        let job = &self.0;
        let firsts = self.reduce_by_label(&labels, IdOrder, |_, position| Min(position as u32))?;
        let kept = self.map((&firsts, IdOrder), |_, (Min(first), position)| {
            u8::from(u64::from(first) == position)
        })?;
        drop(firsts);
        let numbers = self.set_aside(make_values(job, || renumber(job, &kept))?)?;
        drop(kept);
        let merged = self.reduce_by_label(&labels, &numbers, |_, number| Min(number))?;
        drop(labels);
        let engine = job.operate(|| contract(job, (&numbers, &merged), edges, &term, &weight))?;
        let (lower, upper) = (self.clone(), child_of(job, engine));
        Ok(Contracted { lower, upper, merged: self.set_aside(merged)? })
    }
}

impl Contracted {
    /// The job on the new graph.
    pub fn job(&self) -> &Job {
        &self.upper
    }

    /// Gives each of the new graph's vertices the reduction of its members' `term`.
    pub fn gather<S: Source, R: Reduce>(
        &self,
        source: S,
        term: impl Fn(Vertex, S::Item) -> R + Sync,
    ) -> Result<Values<R>> {
        let (jobs, source, term) = ([&self.lower.0, &self.upper.0], (&self.merged, source), &term);
        make_values(&self.upper.0, || gather_merged(jobs, &source, term))
    }

    /// Gives each member what `values` has for its group.
    pub fn spread<T: Data>(&self, values: &Values<T>) -> Result<Values<T>> {
        values.check_owner(&self.upper.0)?;
        let target = |Min(number)| Some(number);
        follow_across(&self.lower.0, &self.merged, target, values, |value| value, T::zeroed())
    }
}
