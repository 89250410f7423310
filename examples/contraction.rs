//! Halves a graph by merging matched pairs, as multilevel methods do, and prints the new edges:
//! `cargo run --release --example contraction EDGE_FILE`.

use kwalk::{Graph, Import, Options, Output, program::*};

/// Each pair becomes its member of the smaller id. The edges between two pairs add up their weights.
pub(crate) fn contract(graph: &Graph) -> kwalk::Result<Graph> {
    let (job, partners) = (graph.job(), graph.matching()?.partners);
    let positions = job.map(IdOrder, |_, position| position as u32)?;
    let of_partners = job.lookup(&partners, &positions, u32::MAX)?;
    let pairs = job.map((&positions, &of_partners), |_, (own, other)| own.min(other))?;
    Ok(graph.derived(job.contract(pairs, Edges::Simple, FloatSum::new, FloatSum::get)?.job()))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("name an edge file")?;
    let graph = Import::file(path).run(&Options::new())?;
    Ok(contract(&graph)?.export(&Output::stdout())?)
}
