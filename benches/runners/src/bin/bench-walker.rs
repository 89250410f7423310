//! A baseline for random walks: takes one from every vertex, on arrays in memory, and stores them.
//!
//! It reads an undirected graph as `bench-edges arcs` writes it, and times only the walking.

use std::time::Instant;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [path, length, threads] = &arguments[..] else {
        eprintln!("usage: bench-walker ARCS LENGTH THREADS");
        std::process::exit(2);
    };
    let (length, threads): (usize, usize) = (length.parse()?, threads.parse()?);
    let lists = Lists::read(path)?;
    let count = lists.starts.len() - 1;

    let start = Instant::now();
    let mut walks = vec![0u32; count * length];
    let share = count.div_ceil(threads);
    std::thread::scope(|scope| {
        for (first, part) in (0..).step_by(share).zip(walks.chunks_mut(share * length)) {
            let lists = &lists;
            scope.spawn(move || lists.walk(first, length, part));
        }
    });
    let seconds = start.elapsed().as_secs_f64();
    std::hint::black_box(&walks);
    println!("{{\"seconds\": {seconds}, \"walks\": {count}}}");
    Ok(())
}

/// Compressed sparse rows, none of which is empty.
struct Lists {
    starts: Vec<u32>,
    neighbors: Vec<u32>,
}

impl Lists {
    fn read(path: &str) -> std::io::Result<Self> {
        let (bytes, mut starts, mut neighbors) = (std::fs::read(path)?, Vec::new(), Vec::new());
        for &[source, target] in bytes.as_chunks().0.as_chunks().0 {
            if u32::from_le_bytes(source) as usize == starts.len() {
                starts.push(neighbors.len() as u32);
            }
            neighbors.push(u32::from_le_bytes(target));
        }
        starts.push(u32::try_from(neighbors.len()).map_err(std::io::Error::other)?);
        Ok(Self { starts, neighbors })
    }

    /// Fills `walks` with one from each vertex, from `first` on.
    fn walk(&self, first: u32, length: usize, walks: &mut [u32]) {
        // Knuth's linear congruential generator, whose high bits are good.
        let mut random = u64::from(first);
        for (mut vertex, walk) in (first..).zip(walks.chunks_mut(length)) {
            walk[0] = vertex;
            for step in &mut walk[1..] {
                random = random.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
                let (start, end) = (self.starts[vertex as usize], self.starts[vertex as usize + 1]);
                let place = ((random >> 32) * u64::from(end - start)) >> 32;
                vertex = self.neighbors[start as usize + place as usize];
                *step = vertex;
            }
        }
    }
}
