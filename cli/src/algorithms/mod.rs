//! Each algorithm's call into the library, and the figures and rows that it shows.

mod found;
mod runner;

use crate::args::{self, Algorithm};
use crate::console::Console;
use crate::failure::Result;
use crate::report::Scale::{Linear, Logarithmic};
use crate::summary::Value;
use crate::top::Order::{Highest, Lowest};
use found::Found;
use kwalk::{Graph, PageRankOptions, WccOptions};
use runner::Runner;
use std::sync::Arc;

pub fn run(algorithm: &Algorithm, console: &Arc<Console>) -> Result<()> {
    let open = |name| Runner::open(name, algorithm.run(), console);
    match algorithm {
        Algorithm::Pagerank { options, .. } => pagerank(&open("pagerank")?, options),
        Algorithm::Bfs(search) => bfs(&open("bfs")?, &search.source),
        Algorithm::Sssp(search) => sssp(&open("sssp")?, &search.source),
        Algorithm::Wcc { min_weight, .. } => wcc(&open("wcc")?, *min_weight),
        Algorithm::Triangles(_) => triangles(&open("triangles")?),
        Algorithm::Kcore(_) => kcore(&open("kcore")?),
    }
}

fn pagerank(runner: &Runner, arguments: &args::PageRank) -> Result<()> {
    let options = PageRankOptions::new().weighted(arguments.weighted);
    let options = arguments.damping.into_iter().fold(options, PageRankOptions::damping);
    let options = arguments.iterations.into_iter().fold(options, PageRankOptions::iterations);
    let options = arguments.tolerance.into_iter().fold(options, PageRankOptions::tolerance);
    let options = arguments.personalize.iter().cloned().fold(options, PageRankOptions::personalize);
    runner.expect_rounds(arguments.iterations);
    let work = |graph: &Graph| graph.pagerank(&options);
    runner.execute(work, |graph, found| {
        let facts =
            [("iterations", found.iterations.into()), ("converged", Value::Flag(found.converged))];
        Ok(Found::totals(facts).rows(graph.table("rank", found.ranks)?, Highest, Some(Logarithmic)))
    })
}

fn bfs(runner: &Runner, source: &str) -> Result<()> {
    let work = |graph: &Graph| graph.bfs(source);
    runner.execute(work, |graph, found| {
        let totals = Found::totals([("reached", found.reached.into())]);
        Ok(totals.rows(graph.table("depth", found.depths)?, Lowest, Some(Linear)))
    })
}

fn sssp(runner: &Runner, source: &str) -> Result<()> {
    let work = |graph: &Graph| graph.sssp(source);
    runner.execute(work, |graph, found| {
        let totals = Found::totals([("reached", found.reached.into())]);
        Ok(totals.rows(graph.table("distance", found.distances)?, Lowest, Some(Linear)))
    })
}

fn wcc(runner: &Runner, min_weight: Option<f64>) -> Result<()> {
    let options = min_weight.into_iter().fold(WccOptions::new(), WccOptions::min_weight);
    let work = |graph: &Graph| graph.wcc(&options);
    runner.execute(work, |graph, found| {
        let facts = [("components", found.components.into()), ("largest", found.largest.into())];
        Found::totals(facts).groups(graph, "component", found.labels, runner.shows_rows())
    })
}

fn triangles(runner: &Runner) -> Result<()> {
    let totals = |total| Found::totals([("triangles", Value::Count(total))]);
    if !runner.asks_for_rows() && !runner.has_report() {
        return runner.execute(Graph::triangle_count, |_, total| Ok(totals(total)));
    }
    runner.execute(Graph::triangles, |graph, found| {
        let table = graph.table("triangles", found.counts)?;
        Ok(totals(found.total).rows(table, Highest, Some(Logarithmic)))
    })
}

fn kcore(runner: &Runner) -> Result<()> {
    runner.execute(Graph::kcore, |graph, found| {
        let totals = Found::totals([("max_core", found.max_core.into())]);
        Ok(totals.rows(graph.table("core", found.cores)?, Highest, Some(Linear)))
    })
}
