//! Times parsing alone: `parse_speed THREADS FILE...`.

use kwalk_buffer::{Budget, Bytes, MIB, Result};
use kwalk_formats::{Input, ReadOptions};
use std::{env, error::Error, path::PathBuf, thread, time::Instant};

fn count_edges(input: &Input) -> Result<usize> {
    let (mut parser, mut edges) = (input.parser()?, 0);
    while let Some(batch) = parser.next_batch()? {
        edges += batch.endpoints.len() / 2;
    }
    Ok(edges)
}

fn main() -> Result<(), Box<dyn Error>> {
    let threads = env::args().nth(1).ok_or("usage: parse_speed THREADS FILE...")?.parse()?;
    let paths: Vec<_> = env::args().skip(2).map(PathBuf::from).collect();
    let (budget, start) = (Budget::new(256 * MIB), Instant::now());
    let input = Input::open(&paths, &ReadOptions::default(), &budget, 64 * MIB, threads)?;
    let edges: usize = thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|_| scope.spawn(|| count_edges(&input))).collect();
        workers
            .into_iter()
            .map(|worker| worker.join().expect("a parser panicked"))
            .sum::<Result<_>>()
    })?;
    input.finish()?;
    let (seconds, reserved) = (start.elapsed().as_secs_f64(), Bytes(budget.peak_bytes() as u64));
    println!("{edges} edges in {seconds:.2} s, with {reserved} reserved");
    Ok(())
}
