//! Times harmonic centrality by HyperBall, at its fastest, and prints the result as JSON.
//!
//! That is on uncompressed lists in both directions, with a byte for each register.

use dsi_progress_logger::no_logs;
use rand::SeedableRng;
use std::time::Instant;
use webgraph::prelude::*;
use webgraph_algo::distances::hyperball::HyperBallBuilder;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [path, registers] = &arguments[..] else {
        eprintln!("usage: hyperball-peer ARCS REGISTERS\nARCS is what `bench-edges arcs` writes");
        std::process::exit(2);
    };
    let bits = registers.parse::<u32>()?.ilog2();
    let [forward, backward] = load(path)?;
    let degree_sums = backward.build_dcf();

    // It measures distances from a vertex, so those to a vertex take the transpose.
    let start = Instant::now();
    let mut balls =
        HyperBallBuilder::with_hyper_log_log8(&backward, Some(&forward), &degree_sums, bits, None)?
            .sum_of_inverse_distances(true)
            .build(no_logs![]);
    balls.run_until_done(rand::rngs::SmallRng::seed_from_u64(1), no_logs![])?;
    let seconds = start.elapsed().as_secs_f64();

    let scores = balls.harmonic_centralities()?;
    let mean = scores.iter().copied().map(f64::from).sum::<f64>() / scores.len() as f64;
    println!(r#"{{"seconds": {seconds}, "mean score": {mean:?}}}"#);
    Ok(())
}

/// The graph and its transpose.
fn load(path: &str) -> std::io::Result<[CsrGraph; 2]> {
    let bytes = std::fs::read(path)?;
    let arcs = bytes.as_chunks().0.as_chunks::<2>().0.iter();
    let arcs = arcs.map(|ends| ends.map(|end| u32::from_le_bytes(end) as usize));
    Ok([[0, 1], [1, 0]].map(|[from, to]| {
        let lists = VecGraph::from_arcs(arcs.clone().map(|ends| (ends[from], ends[to])));
        CsrGraph::from_seq_graph(&lists)
    }))
}
