//! Runs a job twice in one process and prints the second run's figures as JSON.

use kwalk::{Field, Graph, Import, Options, Output, PageRankOptions, Values};
use std::time::Instant;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const USAGE: &str = "usage: bench-warm JOB STORE MEMORY THREADS ARGUMENT [ANSWER.csv]
ARGUMENT is the source of a search, the rounds of pagerank, a pattern or the text to import.
The job `import` reads it as undirected, and `import-directed` as directed";

/// A job's summary, named as in the command's JSON.
type Facts = Vec<(&'static str, String)>;

struct Request<'a> {
    job: &'a str,
    store: &'a str,
    options: Options,
    argument: &'a str,
    answer: Option<&'a str>,
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [job, store, memory, threads, argument, answer @ ..] = &arguments[..] else {
        eprintln!("{USAGE}");
        std::process::exit(2);
    };
    let options = Options::new().memory(memory.parse()?).threads(threads.parse()?);
    let request =
        Request { job, store, options, argument, answer: answer.first().map(String::as_str) };
    let facts = match request.job {
        "import" => import(&request, false)?,
        "import-directed" => import(&request, true)?,
        _ => algorithm(&request)?,
    };
    let fields: Vec<_> = facts.iter().map(|(key, value)| format!("\"{key}\": {value}")).collect();
    println!("{{{}}}", fields.join(", "));
    Ok(())
}

fn import(request: &Request<'_>, directed: bool) -> Result<Facts> {
    let run = || {
        Import::files([request.argument])
            .directed(directed)
            .store(request.store)
            .run(&request.options)
    };
    drop(run()?);
    std::fs::remove_dir_all(request.store)?;
    let start = Instant::now();
    let graph = run()?;
    Ok(figures(&graph, start, 0))
}

fn algorithm(request: &Request<'_>) -> Result<Facts> {
    let graph = Graph::open(request.store, &request.options)?;
    let mut run = Run { graph: &graph, answer: request.answer, facts: Vec::new() };
    match request.job {
        "pagerank" => {
            let options = PageRankOptions::new().iterations(request.argument.parse()?);
            let result = run.twice(|| graph.pagerank(&options))?;
            run.finish(&[("iterations", &result.iterations)], "rank", result.ranks)
        }
        "triangles" => {
            let total = run.twice(|| graph.triangle_count())?;
            run.facts.push(("triangles", total.to_string()));
            Ok(run.facts)
        }
        "match" => {
            let pattern = request.argument.parse()?;
            let found = run.twice(|| graph.matches(&pattern, &kwalk::MatchOptions::new()))?;
            run.facts.push(("subgraphs", found.subgraphs.to_string()));
            Ok(run.facts)
        }
        "lcc" => {
            let result = run.twice(|| graph.lcc(&kwalk::LccOptions::new()))?;
            run.finish(&[("mean", &result.mean)], "lcc", result.coefficients)
        }
        "bfs" => {
            let source: u64 = request.argument.parse()?;
            let result = run.twice(|| graph.bfs(source))?;
            run.finish(&[("reached", &result.reached)], "depth", result.depths)
        }
        "sssp" => {
            let source: u64 = request.argument.parse()?;
            let result = run.twice(|| graph.sssp(source))?;
            run.finish(&[("reached", &result.reached)], "distance", result.distances)
        }
        "wcc" => {
            let result = run.twice(|| graph.wcc(&kwalk::WccOptions::new()))?;
            let (components, largest) = (&result.components, &result.largest);
            run.finish(
                &[("components", components), ("largest", largest)],
                "component",
                result.labels,
            )
        }
        "kcore" => {
            let result = run.twice(|| graph.kcore())?;
            run.finish(&[("max_core", &result.max_core)], "core", result.cores)
        }
        other => Err(format!("there is no job called {other}").into()),
    }
}

struct Run<'a> {
    graph: &'a Graph,
    answer: Option<&'a str>,
    facts: Facts,
}

impl Run<'_> {
    /// The first result is dropped, so that only the pool's contents carry over.
    fn twice<T>(&mut self, job: impl Fn() -> kwalk::Result<T>) -> Result<T> {
        drop(job()?);
        let read_before_bytes = self.graph.usage().bytes_read;
        let start = Instant::now();
        let result = job()?;
        self.facts = figures(self.graph, start, read_before_bytes);
        Ok(result)
    }

    fn finish<T: Field>(
        mut self,
        summary: &[(&'static str, &dyn ToString)],
        column: &str,
        values: Values<T>,
    ) -> Result<Facts> {
        self.facts.extend(summary.iter().map(|(key, value)| (*key, value.to_string())));
        if let Some(path) = self.answer {
            self.graph.table(column, values)?.write(&Output::file(path))?;
        }
        Ok(self.facts)
    }
}

fn figures(graph: &Graph, start: Instant, read_before_bytes: u64) -> Facts {
    vec![
        ("seconds", start.elapsed().as_secs_f64().to_string()),
        ("bytes_read", (graph.usage().bytes_read - read_before_bytes).to_string()),
        ("vertices", graph.info().vertices.to_string()),
        ("edges", graph.info().edges.to_string()),
    ]
}
