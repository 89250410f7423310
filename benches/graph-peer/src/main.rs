//! Times one algorithm of the `graph` crate and prints the result as JSON.

use graph::prelude::*;
use std::io::BufRead;
use std::sync::atomic::Ordering;
use std::time::Instant;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The smaller end, the larger end and the weight.
type Edge = [u32; 3];

const USAGE: &str = "usage: graph-peer convert TEXT EDGES | pagerank EDGES ROUNDS | triangles EDGES
    | wcc EDGES | sssp EDGES SOURCE DELTA";

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["convert", text, edges] => convert(text, edges)?,
        ["pagerank", edges, rounds] => pagerank(&load(edges)?, rounds.parse()?),
        ["triangles", edges] => triangles(&load(edges)?),
        ["wcc", edges] => components(&load(edges)?),
        ["sssp", edges, source, delta] => distances(&load(edges)?, source.parse()?, delta.parse()?),
        _ => {
            eprintln!("{USAGE}");
            std::process::exit(2);
        }
    }
    Ok(())
}

/// Keeps each undirected edge once, with its smallest weight, in a file that loads quickly.
fn convert(text: &str, path: &str) -> Result<()> {
    let mut edges: Vec<Edge> = Vec::new();
    for line in std::io::BufReader::new(std::fs::File::open(text)?).lines() {
        let mut edge = [1; 3];
        for (slot, field) in edge.iter_mut().zip(line?.split(' ')) {
            *slot = field.parse()?;
        }
        edge[..2].sort_unstable();
        edges.push(edge);
    }
    edges.sort_unstable();
    edges.dedup_by_key(|edge| (edge[0], edge[1]));
    Ok(std::fs::write(path, bytemuck::cast_slice(&edges))?)
}

fn load(path: &str) -> Result<Vec<Edge>> {
    let bytes = std::fs::read(path)?;
    Ok(bytes.chunks_exact(size_of::<Edge>()).map(bytemuck::pod_read_unaligned).collect())
}

/// Most of the crate's algorithms take only directed graphs.
fn both_ways(edges: &[Edge]) -> impl Iterator<Item = (u32, u32, f32)> + '_ {
    edges.iter().flat_map(|&[a, b, weight]| [(a, b, weight as f32), (b, a, weight as f32)])
}

fn symmetric(edges: &[Edge]) -> DirectedCsrGraph<u32> {
    let arcs = both_ways(edges).map(|(source, target, _)| (source, target));
    GraphBuilder::new().csr_layout(CsrLayout::Sorted).edges(arcs).build()
}

fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let result = work();
    (start.elapsed().as_secs_f64(), result)
}

fn pagerank(edges: &[Edge], rounds: usize) {
    let graph = symmetric(edges);
    let (seconds, (ranks, ..)) =
        timed(|| page_rank(&graph, PageRankConfig::new(rounds, 0.0, 0.85)));
    let mut ranks: Vec<_> = (0..).zip(ranks).filter(|&(id, _)| graph.out_degree(id) > 0).collect();
    let total: f64 = ranks.iter().map(|&(_, rank)| f64::from(rank)).sum();
    ranks.sort_unstable_by(|a, b| b.1.total_cmp(&a.1));
    let top: String = (ranks.iter().take(5))
        .map(|&(id, rank)| format!(r#", "rank of {id}": {}"#, f64::from(rank) / total))
        .collect();
    println!(r#"{{"seconds": {seconds}{top}}}"#);
}

/// Relabelling by degree counts, as it does in GAPBS.
fn triangles(edges: &[Edge]) {
    let pairs = edges.iter().map(|edge| (edge[0], edge[1]));
    let mut graph: UndirectedCsrGraph<u32> =
        GraphBuilder::new().csr_layout(CsrLayout::Sorted).edges(pairs).build();
    let (seconds, total) = timed(|| {
        relabel_graph(&mut graph);
        global_triangle_count(&graph)
    });
    println!(r#"{{"seconds": {seconds}, "triangles": {total}}}"#);
}

fn components(edges: &[Edge]) {
    let graph = symmetric(edges);
    let (seconds, labels) = timed(|| wcc_afforest(&graph, WccConfig::default()));
    let mut sizes = vec![0u32; graph.node_count() as usize];
    for id in (0..graph.node_count()).filter(|&id| graph.out_degree(id) > 0) {
        sizes[labels.component(id) as usize] += 1;
    }
    let count = sizes.iter().filter(|&&size| size > 0).count();
    let largest = sizes.iter().max().unwrap_or(&0);
    println!(r#"{{"seconds": {seconds}, "components": {count}, "largest": {largest}}}"#);
}

fn distances(edges: &[Edge], source: usize, delta: f32) {
    let graph: DirectedCsrGraph<u32, (), f32> = (GraphBuilder::new().csr_layout(CsrLayout::Sorted))
        .edges_with_values(both_ways(edges))
        .build();
    let (seconds, distances) =
        timed(|| delta_stepping(&graph, DeltaSteppingConfig::new(source, delta)));
    let reached = distances.iter().filter(|far| far.load(Ordering::Relaxed) < f32::MAX).count();
    println!(r#"{{"seconds": {seconds}, "reached": {reached}}}"#);
}
