//! Guesses how often a pattern occurs, as if the edges were dealt at random among the degrees.
//!
//! Real graphs have more triangles than that, so dense patterns are underrated.

use super::Pattern;
use super::pattern::{Mask, members};
use kwalk_exec::{DegreeClass, Job};

pub(super) struct Estimator {
    classes: Vec<DegreeClass>,
    /// The sum of the degrees.
    pub arcs: f64,
}

impl Estimator {
    pub fn new(job: &Job) -> Self {
        let classes = job.degree_classes();
        let arcs = classes.iter().map(|class| class.vertices * class.degree).sum::<f64>().max(1.0);
        Self { classes, arcs }
    }

    /// The sum over all vertices of a function of the degree.
    pub fn sum(&self, term: impl Fn(f64) -> f64) -> f64 {
        self.classes.iter().map(|class| class.vertices * term(class.degree)).sum()
    }

    /// The embeddings of the part of `pattern` on the vertices in `order`, each of which is adjacent
    /// to an earlier one.
    pub fn embeddings(&self, pattern: &Pattern, order: &[usize]) -> f64 {
        // Each vertex's edges in a spanning tree, and those that close a cycle.
        let (mut edges, mut placed) = ([[0; 2]; Pattern::MAX_VERTICES], 0 as Mask);
        for &vertex in order {
            for (index, other) in members(pattern.neighbors[vertex] & placed).enumerate() {
                edges[vertex][index.min(1)] += 1;
                edges[other][index.min(1)] += 1;
            }
            placed |= 1 << vertex;
        }
        // Two hubs share one edge at most, however large they are.
        let root = self.arcs.sqrt();
        let ways = |[in_tree, closing]: [i32; 2], degree: f64| {
            let share = |edge: i32| {
                let free = (degree - f64::from(edge)).max(0.0) / root;
                if edge < in_tree { free } else { free.min(1.0) }
            };
            (0..in_tree + closing).map(share).product()
        };
        order.iter().map(|&vertex| self.sum(|degree| ways(edges[vertex], degree))).product()
    }
}
