//! Each algorithm's call into the library, and the figures and rows that it shows.

mod runner;

use crate::args::{self, Algorithm};
use crate::console::Console;
use crate::failure::Result;
use crate::summary::Value;
use crate::top::Order;
use kwalk::{Graph, PageRankOptions};
use runner::{Found, Runner};
use std::sync::Arc;

pub fn run(algorithm: &Algorithm, console: &Arc<Console>) -> Result<()> {
    let runner = &Runner::open(algorithm.run(), console)?;
    match algorithm {
        Algorithm::Pagerank { options, .. } => pagerank(runner, options),
        Algorithm::Triangles(_) => triangles(runner),
    }
}

fn pagerank(runner: &Runner, arguments: &args::PageRank) -> Result<()> {
    let options = PageRankOptions::new().weighted(arguments.weighted);
    let options = arguments.damping.into_iter().fold(options, PageRankOptions::damping);
    let options = arguments.iterations.into_iter().fold(options, PageRankOptions::iterations);
    let options = arguments.tolerance.into_iter().fold(options, PageRankOptions::tolerance);
    let options = arguments.personalize.iter().cloned().fold(options, PageRankOptions::personalize);
    runner.execute(
        |graph| graph.pagerank(&options),
        |graph, found| {
            let facts = vec![
                ("iterations", found.iterations.into()),
                ("converged", Value::Flag(found.converged)),
            ];
            Ok(Found { facts, rows: Some((graph.table("rank", found.ranks)?, Order::Highest)) })
        },
    )
}

fn triangles(runner: &Runner) -> Result<()> {
    let facts = |total| vec![("triangles", Value::Count(total))];
    if !runner.wants_rows() {
        let describe = |_: &Graph, total| Ok(Found { facts: facts(total), rows: None });
        return runner.execute(Graph::triangle_count, describe);
    }
    runner.execute(Graph::triangles, |graph, found| {
        let rows = Some((graph.table("triangles", found.counts)?, Order::Highest));
        Ok(Found { facts: facts(found.total), rows })
    })
}
