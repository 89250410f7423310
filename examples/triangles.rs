//! Counts triangles with a walk of two levels: `cargo run --release --example triangles GRAPH`.

use kwalk::{Graph, Import, Options, program::*};

pub(crate) struct Triangles;

impl Walk for Triangles {
    type Update = ();
    type Total = Sum<u128>;

    fn levels(&self) -> Vec<Edges> {
        vec![Edges::Oriented, Edges::Oriented]
    }

    fn only_finds_triangles(&self) -> bool {
        true
    }

    fn step(&self, at: &Step<'_, Self>) {
        match at.level() {
            0 => at.follow_all(at.neighbors(0)),
            _ => at.add(Sum(at.neighbors(0).count_common(at.neighbors(1)).into())),
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (path, options) = (std::env::args().nth(1).ok_or("name a graph")?, Options::new());
    let import = || Import::file(&path).run(&options);
    let graph = if Graph::is_store(&path) { Graph::open(&path, &options)? } else { import()? };
    let Sum(total) = graph.job().walk(&Triangles)?.total;
    (graph.ranks().rank() == 0).then(|| println!("{total} triangles"));
    Ok(())
}
