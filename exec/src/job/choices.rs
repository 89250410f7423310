//! What a program needs to choose among its methods, and to tell which it chose.

use super::Job;
use crate::context::{JobContext, JobSettings};

/// Vertices with about the same degree.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct DegreeClass {
    /// How many they are.
    pub vertices: f64,
    /// Their mean degree.
    pub degree: f64,
}

impl Job {
    /// Roughly how the degrees are spread, from the index alone. A directed graph's vertices count once
    /// for each direction.
    ///
    /// It reads nothing, so it also works while a job is explained. It differs a little between stores of
    /// one graph, so it may choose a method but must not shape a result.
    pub fn degree_classes(&self) -> Vec<DegreeClass> {
        let store = &self.0.engine().store;
        let tables = [Some(store.outgoing()), self.is_directed().then(|| store.incoming())];
        // Vertices and edges, by the highest bit of the degree.
        let mut sums = [[0.0; 2]; u64::BITS as usize];
        for index in tables.into_iter().flatten().map(|adjacency| adjacency.lists.index()) {
            for pages in index.chunk_by(|page, next| page.first_row == next.last_row) {
                let edges: u64 = pages.iter().map(|page| u64::from(page.entries)).sum();
                let vertices = pages[0].rows().len() as u64;
                let sum = &mut sums[(edges / vertices).max(1).ilog2() as usize];
                *sum = [sum[0] + vertices as f64, sum[1] + edges as f64];
            }
        }
        let class =
            |[vertices, edges]: [f64; 2]| DegreeClass { vertices, degree: edges / vertices };
        sums.into_iter().filter(|sum| sum[0] > 0.0).map(class).collect()
    }

    /// The same job, for the operations of one `method`. They refuse another method's checkpoints, and
    /// a plan shows `reason` before them.
    #[must_use]
    pub fn choosing(&self, method: &str, reason: impl Into<String>) -> Self {
        let JobSettings { planner, description, .. } = &self.0.settings;
        planner
            .iter()
            .zip([reason.into()])
            .for_each(|(planner, reason)| planner.note_choice(reason));
        let mut job: JobContext = self.0.clone();
        if !description.is_empty() {
            job.settings.description = format!("{description}, {method}");
        }
        Self(job)
    }
}
