//! Times point reads and small commits on an undirected store, and prints one JSON object.

mod workload;

use kwalk::Direction::Out;
use kwalk::{Graph, Id, Import, Options, PageRankOptions, Update};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};
use workload::{Change, IDS, PROBES, Result, random, words};

const USAGE: &str = "usage: bench-serve STORE FOLDER BUDGET_BYTES THREADS JOB...
  prepare | arcs | strings TO | look-ups THREADS | commits KIND FIRST COUNT | beside pagerank|commits | cold | grow COUNT";
const PROBE_COUNT: usize = 20_000;
const BATCH_IDS: usize = 10_000;

fn main() -> Result<()> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [store, folder, budget, threads, ref job @ ..] =
        Vec::from_iter(arguments.iter().map(String::as_str))[..]
    else {
        return Err(USAGE.into());
    };
    let options = Options::new().memory(budget.parse()?).threads(threads.parse()?);
    let (graph, folder) = (Graph::open(store, &options)?, Path::new(folder));
    if job == ["prepare"] {
        return prepare(&graph, folder);
    }
    let (ids, probes) = (words(&folder.join(IDS))?, words(&folder.join(PROBES))?);
    match *job {
        ["arcs"] => print_arcs(&graph, &ids),
        ["strings", to] => Ok(import_as_strings(&graph, &ids, to, &options)?),
        ["look-ups", threads] => look_ups(&graph, &probes, threads.parse()?),
        ["commits", kind, first, count] => {
            let (mut graph, first, count) =
                (Some(graph), first.parse::<u64>()?, count.parse::<u64>()?);
            workload::time_commits((kind, first..first + count), &ids, |change| {
                match graph.as_ref().zip(change) {
                    Some((graph, change)) => commit(graph, change),
                    None => {
                        drop(graph.take());
                        Ok(0)
                    }
                }
            })
        }
        ["beside", "pagerank"] => {
            beside(&graph, &probes, || Ok(graph.pagerank(&PageRankOptions::new()).map(drop)?))
        }
        ["beside", "commits"] => beside(&graph, &probes, || {
            (0..200)
                .try_for_each(|it| commit(&graph, workload::change("thousand", &ids, it)).map(drop))
        }),
        ["cold"] => cold(&graph, &ids),
        ["grow", count] => grow(&graph, &ids, count.parse()?, || Graph::open(store, &options)),
        _ => Err(USAGE.into()),
    }
}

fn integer(id: &Id<'_>) -> u64 {
    match id {
        Id::Integer(id) => *id as u64,
        Id::String(text) => text.rsplit('/').next().and_then(|it| it.parse().ok()).unwrap_or(0),
    }
}

fn text(id: u64) -> String {
    format!("https://example.org/users/{id}")
}

/// The probes are vertices of degree 12 to 20, in no order.
fn prepare(graph: &Graph, folder: &Path) -> Result<()> {
    let degrees = graph.degree()?.degrees.to_vec()?;
    let ids = Vec::from_iter(degrees.iter().map(|(id, _)| integer(id)));
    let usual = degrees.iter().filter(|(_, degree)| (12..=20).contains(degree));
    let mut probes = Vec::from_iter(usual.map(|(id, _)| integer(id)));
    probes.sort_by_key(|&id| random(id));
    probes.truncate(PROBE_COUNT);
    std::fs::create_dir(folder)?;
    for (name, words) in [(IDS, ids), (PROBES, probes)] {
        std::fs::write(
            folder.join(name),
            Vec::from_iter(words.into_iter().flat_map(u64::to_le_bytes)),
        )?;
    }
    Ok(())
}

/// Both arcs of every edge, in ascending order, as pairs of 64-bit words.
fn print_arcs(graph: &Graph, ids: &[u64]) -> Result<()> {
    let (reader, mut out) = (graph.reader()?, BufWriter::new(std::io::stdout().lock()));
    for &id in ids {
        for neighbor in reader.neighbors(id, Out)? {
            out.write_all([id, integer(&neighbor)].map(u64::to_le_bytes).as_flattened())?;
        }
    }
    Ok(out.flush()?)
}

fn import_as_strings(graph: &Graph, ids: &[u64], to: &str, options: &Options) -> kwalk::Result<()> {
    let (reader, mut outcome) = (graph.reader()?, Ok(()));
    let lists = ids.iter().map_while(|&id| {
        reader.neighbors(id, Out).map(|list| (id, list)).map_err(|error| outcome = Err(error)).ok()
    });
    let edges = lists.flat_map(|(id, list)| {
        let later = list.into_iter().map(|it| integer(&it)).filter(move |&other| other >= id);
        later.map(move |other| (text(id), text(other)))
    });
    Import::edges(edges).directed(false).store(to).run(options)?;
    outcome
}

fn look_ups(graph: &Graph, probes: &[u64], threads: usize) -> Result<()> {
    let has_strings = graph.info().ids == kwalk::IdKind::String;
    let texts = &Vec::from_iter(probes.iter().map(|&id| text(id)));
    workload::time_look_ups(probes.len(), threads, || {
        let reader = graph.reader()?;
        Ok(move |place: usize| {
            let id = if has_strings { Id::from(&*texts[place]) } else { probes[place].into() };
            Ok(reader.neighbors(id, Out)?.iter().map(integer).sum())
        })
    })
}

fn commit(graph: &Graph, change: Change) -> Result<i64> {
    let report = graph.update(match change {
        Change::AddEdges(edges) => Update::new().add_edges(edges),
        Change::RemoveVertex(id) => Update::new().remove_vertices([id]),
    })?;
    Ok(report.edges_added as i64 - report.edges_removed as i64)
}

/// Times warm look-ups, each with a new reader and after a short pause, while another thread does `work`.
fn beside(graph: &Graph, probes: &[u64], work: impl FnOnce() -> Result<()> + Send) -> Result<()> {
    probes.iter().try_for_each(|&id| graph.reader()?.neighbors(id, Out).map(drop))?;
    let (is_done, mut times) = (AtomicBool::new(false), Vec::new());
    std::thread::scope(|scope| {
        let worker = scope.spawn(|| (work(), is_done.store(true, Relaxed)).0);
        for &id in probes.iter().cycle().take_while(|_| !is_done.load(Relaxed)) {
            let start = Instant::now();
            graph.reader()?.neighbors(id, Out)?;
            times.push(start.elapsed().as_secs_f64());
            std::thread::sleep(Duration::from_micros(100));
        }
        worker.join().map_err(|_| "the work failed")?
    })?;
    times.sort_by(f64::total_cmp);
    let [median, high, worst] = [50, 99, 100].map(|it| times[(times.len() - 1) * it / 100]);
    println!(r#"{{"median_seconds": {median}, "p99_seconds": {high}, "worst_seconds": {worst}}}"#);
    Ok(())
}

/// Looks up vertices that are drawn evenly: one at a time, and then as one batch.
fn cold(graph: &Graph, ids: &[u64]) -> Result<()> {
    let (reader, mut drawn) =
        (graph.reader()?, (0..).map(|it| ids[random(it) as usize % ids.len()]));
    let mut measure = |is_batch: bool| -> Result<[f64; 3]> {
        let (mut ids, start) = (drawn.by_ref().take(BATCH_IDS), Instant::now());
        let (misses, bytes) = (graph.pool_stats().misses, graph.usage().bytes_read);
        match is_batch {
            true => reader.neighbors_of(ids, Out).map(drop)?,
            false => ids.try_for_each(|id| reader.for_each_neighbor(id, Out, |_| Ok(())))?,
        }
        let (misses, bytes) =
            (graph.pool_stats().misses - misses, graph.usage().bytes_read - bytes);
        Ok([start.elapsed().as_secs_f64(), misses as f64 / BATCH_IDS as f64, bytes as f64])
    };
    let (one, batch) = (measure(false)?, measure(true)?);
    println!(r#"{{"one_by_one": {one:?}, "batch": {batch:?}}}"#);
    Ok(())
}

/// Commits single edges from several threads, and times `reopen` now and then, with the log as it is.
fn grow(
    graph: &Graph,
    ids: &[u64],
    count: u64,
    reopen: impl Fn() -> kwalk::Result<Graph>,
) -> Result<()> {
    const THREADS: u64 = 16;
    const STOPS: u64 = 50;
    let (mut slowest, mut largest, start) = (0f64, 0, Instant::now());
    for stop in 0..STOPS {
        let commits = |thread: u64| {
            let mut numbers = (stop * count / STOPS + thread..(stop + 1) * count / STOPS)
                .step_by(THREADS as usize);
            numbers.try_for_each(|it| {
                commit(graph, workload::change(if it % 10 == 0 { "new" } else { "old" }, ids, it))
                    .map(drop)
            })
        };
        std::thread::scope(|scope| {
            let threads =
                Vec::from_iter((0..THREADS).map(|thread| scope.spawn(move || commits(thread))));
            threads
                .into_iter()
                .try_for_each(|thread| thread.join().map_err(|_| "a thread failed")?)
        })?;
        let (start, reopened) = (Instant::now(), reopen()?);
        (slowest, largest) =
            (slowest.max(start.elapsed().as_secs_f64()), largest.max(reopened.info().store_bytes));
    }
    let seconds = start.elapsed().as_secs_f64();
    println!(
        r#"{{"seconds": {seconds}, "reopen_seconds": {slowest}, "largest_bytes": {largest}}}"#
    );
    Ok(())
}
