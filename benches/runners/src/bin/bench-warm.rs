//! Runs a job twice in one process and prints the second run's figures as JSON.

use kwalk::unstable::descriptor::{Algorithm, Found, Wanted};
use kwalk::{Graph, Import, Options, Output, Total};
use std::time::Instant;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const USAGE: &str = "usage: bench-warm JOB STORE MEMORY THREADS ARGUMENT [ANSWER]
JOB is any algorithm, and ARGUMENT has its options, as in 'samples=64 seed=2'.
The job `import` reads the file ARGUMENT as undirected, and `import-directed` as directed";

/// A job's summary, named as in the command's JSON.
type Facts = Vec<(String, String)>;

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
    let Request { job, argument, answer, .. } = *request;
    let algorithm = Algorithm::find(job).ok_or_else(|| format!("there is no job called {job}"))?;
    let options = argument.split_whitespace().map(|option| option.split_once('='));
    let options: Vec<_> = options.collect::<Option<_>>().ok_or("an option must be NAME=VALUE")?;
    let arguments = algorithm.parse(options)?;
    let only_counts = algorithm.counter.is_some() && answer.is_none();
    let wanted = if only_counts { Wanted::Totals } else { Wanted::All };
    let graph = Graph::open(request.store, &request.options)?;

    // The first result is dropped, so that only the pool's contents carry over.
    drop(graph.call(algorithm, &arguments, wanted)?);
    let (read_before_bytes, start) = (graph.usage().bytes_read, Instant::now());
    let Found { totals, cells, .. } = graph.call(algorithm, &arguments, wanted)?;
    let mut facts = figures(&graph, start, read_before_bytes);

    facts.extend(totals.into_iter().map(|(name, total)| (name, json(total))));
    if let Some((path, cells)) = answer.zip(cells) {
        graph.tabulate(cells)?.write(&Output::file(path))?;
    }
    Ok(facts)
}

fn json(total: Total) -> String {
    match total {
        Total::Count(count) => count.to_string(),
        Total::Real(number) => format!("{number:?}"),
        Total::Flag(flag) => flag.to_string(),
        _ => "null".to_owned(),
    }
}

fn figures(graph: &Graph, start: Instant, read_before_bytes: u64) -> Facts {
    let figures = [
        ("seconds", start.elapsed().as_secs_f64().to_string()),
        ("bytes_read", (graph.usage().bytes_read - read_before_bytes).to_string()),
        ("vertices", graph.info().vertices.to_string()),
        ("edges", graph.info().edges.to_string()),
    ];
    figures.map(|(name, figure)| (name.to_owned(), figure)).into()
}
