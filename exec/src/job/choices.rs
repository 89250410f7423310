//! What a program needs to choose among its methods, and to tell which it chose.

use super::Job;
use crate::context::{JobContext, JobSettings};
use kwalk_buffer::{PageReader, Result};

const SAMPLE_LEN: u32 = 1024;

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
    /// Roughly how the degrees are spread, greatest first, counting both directions of a directed graph.
    ///
    /// It looks at the first vertices, which are the hubs, and at a sample of the others. That takes a
    /// few dozen reads, and is also done while a job is explained. It may differ between stores of one
    /// graph, so it may choose a method but must not shape a result.
    pub fn degree_classes(&self) -> Result<Vec<DegreeClass>> {
        let (store, count) = (&self.listed_engine()?.store, self.vertex_count() as u32);
        let sides = [Some(store.outgoing()), self.is_directed().then(|| store.incoming())];
        // Vertices and edges, by the highest bit of the degree.
        let mut sums = [[0.0; 2]; u64::BITS as usize];
        self.0.operate(|| {
            let (mut reader, mut start) = (PageReader::new(self.0.runtime(), 0)?, 0);
            while start < count {
                // Each stratum is as long as all before it. Updates add vertices at the end.
                let last_start = count.saturating_sub(SAMPLE_LEN);
                let end = start.saturating_add(start.max(SAMPLE_LEN));
                let end = if start < last_start { end.min(last_start) } else { count };
                let len = (end - start).min(SAMPLE_LEN);
                let (first, mut degrees) =
                    (start + (end - start - len) / 2, [0; SAMPLE_LEN as usize]);
                for side in sides.into_iter().flatten() {
                    side.degrees.read(&mut reader, first..first + len, |vertex, stored| {
                        degrees[(vertex - first) as usize] += stored >> 1;
                    })?;
                }
                let each = f64::from(end - std::mem::replace(&mut start, end)) / f64::from(len);
                for degree in degrees.into_iter().filter(|&degree| degree > 0) {
                    let sum = &mut sums[degree.ilog2() as usize];
                    *sum = [sum[0] + each, sum[1] + each * degree as f64];
                }
            }
            Ok(())
        })?;
        let class =
            |[vertices, edges]: [f64; 2]| DegreeClass { vertices, degree: edges / vertices };
        Ok(sums.into_iter().rev().filter(|sum| sum[0] > 0.0).map(class).collect())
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
