//! Guesses how often a pattern occurs, as if the edges were dealt at random among the degrees.
//!
//! Real graphs have more triangles than that, so dense patterns are underrated until those are counted.

use super::Pattern;
use super::choices::binomial;
use super::pattern::{Mask, members};
use kwalk_exec::{Degree, DegreeClass, Edges, Job, Result, Sum};
use std::cmp::Reverse;

pub(super) struct Estimator {
    classes: Vec<DegreeClass>,
    /// The sum of the degrees.
    pub arcs: f64,
    /// The share of the wedges that are in a triangle, if it is known, and otherwise zero.
    pub closed_share: f64,
}

impl Estimator {
    pub fn new(job: &Job) -> Result<Self> {
        let classes = job.degree_classes()?;
        let arcs = classes.iter().map(|class| class.vertices * class.degree).sum::<f64>().max(1.0);
        Ok(Self { classes, arcs, closed_share: 0.0 })
    }

    pub fn count_triangles(&mut self, job: &Job) -> Result<()> {
        let Sum(wedges) = job.fold(Degree(Edges::Simple), |_, degree| Sum(binomial(degree, 2)))?;
        self.closed_share = 3.0 * crate::triangle_count(job)? as f64 / wedges.max(1) as f64;
        Ok(())
    }

    /// The sum over all vertices of a function of the degree.
    pub fn sum(&self, term: impl Fn(f64) -> f64) -> f64 {
        self.sum_without(0, term)
    }

    /// The same without the greatest `hubs`.
    fn sum_without(&self, hubs: usize, term: impl Fn(f64) -> f64) -> f64 {
        let mut skipped = hubs as f64;
        let of_class = |class: &DegreeClass| {
            skipped -= class.vertices;
            (-skipped).clamp(0.0, class.vertices) * term(class.degree)
        };
        self.classes.iter().map(of_class).sum()
    }

    /// The embeddings of the part of `pattern` on the vertices in `order`, each of which is adjacent
    /// to an earlier one.
    pub fn embeddings(&self, pattern: &Pattern, order: &[usize], induced: bool) -> f64 {
        // Each vertex's edges in a spanning tree, and those that close a cycle.
        let (mut edges, mut placed) = ([[0; 2]; Pattern::MAX_VERTICES], 0 as Mask);
        for &vertex in order {
            for (index, other) in members(pattern.neighbors[vertex] & placed).enumerate() {
                edges[vertex][index.min(1)] += 1;
                edges[other][index.min(1)] += 1;
            }
            placed |= 1 << vertex;
        }
        let (len, mut edges) =
            (order.len() as i32, Vec::from_iter(order.iter().map(|&it| edges[it])));
        edges.sort_by_key(|&[in_tree, closing]| Reverse([in_tree + closing, in_tree]));
        let closing = edges.iter().map(|own| own[1]).sum::<i32>() / 2;
        let trees = self.ways(edges.iter().map(|own| [own[0], 0]));
        let all = self.ways(edges.into_iter()).max(trees * self.closed_share.powi(closing));
        let missing = if induced { (len - 1) * (len - 2) / 2 - closing } else { 0 };
        all * (1.0 - self.closed_share).powi(missing)
    }

    /// The ways to place vertices with so many edges of both kinds, the busiest first.
    fn ways(&self, edges: impl Iterator<Item = [i32; 2]>) -> f64 {
        let root = self.arcs.sqrt();
        let ways = |[in_tree, closing]: [i32; 2], degree: f64| {
            let share = |edge: i32| {
                let free = (degree - f64::from(edge)).max(0.0) / root;
                // Two hubs share one edge at most, however large they are.
                if edge < in_tree { free } else { free.min(1.0) }
            };
            (0..in_tree + closing).map(share).product()
        };
        // No hub can stand for two vertices.
        edges.enumerate().map(|(taken, own)| self.sum_without(taken, |it| ways(own, it))).product()
    }
}
