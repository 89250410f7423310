//! Readers, a writer and compaction on one store, each with a graph of its own.
//!
//! The graph is a ring with chords and leaves, all of which follow from the number of the round.
//! Each batch records that number in a column, so a reader can work out what it must see.

use crate::args::LEAST_MEMORY_BYTES;
use crate::args::store::Stress;
use crate::console::Console;
use crate::failure::Result;
use crate::meter::Meter;
use crate::session::{Session, facts};
use crate::summary::Cost;
use kwalk::program::{Degree, Edges, Max, Sum};
use kwalk::{Error, ErrorKind, Graph, Id, Import, Update};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

const RING_VERTICES: u64 = 20_000;
const CHORD_SPACING: u64 = 16;
/// Leaves are removed together once there are this many.
const MAX_LEAVES: u64 = 8;
/// What the process and the threads of this command take beside the graphs' budgets.
const PROCESS_BYTES: u64 = 16 << 20;
const PAUSE: Duration = Duration::from_millis(10);

type Role<'a> = &'a (dyn Fn(&Graph) -> kwalk::Result<()> + Sync);

pub fn run(arguments: &Stress, console: &Arc<Console>) -> Result<()> {
    let session = Session::new(&arguments.resources, console, None)?;
    let budget_bytes = arguments.resources.memory.unwrap_or(LEAST_MEMORY_BYTES);
    let share_bytes = (budget_bytes - PROCESS_BYTES) / (u64::from(arguments.readers) + 2);
    let options = session.options(0).memory(share_bytes).host_memory(0);
    let named =
        arguments.resources.temp_dir.clone().or(std::env::var_os("TMPDIR").map(PathBuf::from));
    let parent = named.unwrap_or_else(|| "/var/tmp".into());
    let directory =
        tempfile::TempDir::with_prefix_in("kwalk-stress-", &parent).map_err(|cause| {
            Error::io(format_args!("cannot make a store in {}", parent.display()), &cause)
        })?;
    let store = directory.path().join("stress.kwalk");
    console.hide_bars();
    let ring = (0..RING_VERTICES).map(|vertex| (vertex, (vertex + 1) % RING_VERTICES));
    let first = Update::new().set_values("round", [(0, 0u64)]);
    Import::edges(ring.chain(chords(0))).store(&store).run(&options)?.update(first)?;

    let (meter, failed) = (Meter::start(), AtomicBool::new(false));
    let deadline = Instant::now() + Duration::from_secs(arguments.seconds.into());
    let play = |role: Role<'_>, pause: Duration| {
        let outcome = Graph::open(&store, &options).and_then(|graph| {
            repeat(|| role(&graph), pause, || Instant::now() >= deadline || failed.load(Relaxed))
        });
        outcome.inspect_err(|_| failed.store(true, Relaxed))
    };
    let counts: kwalk::Result<Vec<u64>> = std::thread::scope(|scope| {
        let mut players = vec![scope.spawn(|| play(&write, PAUSE))];
        players.push(scope.spawn(|| play(&Graph::compact, 30 * PAUSE)));
        players.extend((0..arguments.readers).map(|_| scope.spawn(|| play(&read, PAUSE))));
        let join = |player: std::thread::ScopedJoinHandle<'_, _>| {
            player.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        players.into_iter().map(join).collect()
    });
    let (counts, graph) = (counts?, Graph::open(&store, &options)?);
    read(&graph)?;
    require(round_of(&graph)? == counts[0], "a batch that was acknowledged is lost")?;
    let reads = counts[2..].iter().sum::<u64>();
    let done =
        [("batches", counts[0].into()), ("compactions", counts[1].into()), ("reads", reads.into())];
    let mut summary = session
        .summary(facts(&graph, done), Cost { seconds: meter.seconds(), ..Cost::default() })?;
    summary.memory_budget_bytes = budget_bytes;
    session.show(&summary)
}

/// Does `step` until it has succeeded once and `is_over`, and counts the successes.
fn repeat(
    step: impl Fn() -> kwalk::Result<()>,
    pause: Duration,
    is_over: impl Fn() -> bool,
) -> kwalk::Result<u64> {
    let mut count = 0;
    while count == 0 || !is_over() {
        match step() {
            Ok(()) => count += 1,
            Err(error) if error.kind() == ErrorKind::Conflict => {
                std::thread::sleep(PAUSE / 4);
                continue;
            }
            Err(error) => return Err(error),
        }
        std::thread::sleep(pause);
    }
    Ok(count)
}

/// Every chord leads back to vertex 0 or a little past it, so none is an edge of the ring.
fn chords(round: u64) -> impl Iterator<Item = (u64, u64)> + Send {
    let sources =
        (RING_VERTICES / 2..RING_VERTICES - 1).filter(move |&source| has_chord(source, round));
    sources.map(move |source| (source, (source + round) % 100))
}

fn has_chord(vertex: u64, round: u64) -> bool {
    (RING_VERTICES / 2..RING_VERTICES - 1).contains(&vertex)
        && (vertex + round).is_multiple_of(CHORD_SPACING)
}

/// Vertex 0 has an edge to each.
fn leaves(round: u64) -> std::ops::Range<u64> {
    RING_VERTICES + round - round % MAX_LEAVES..RING_VERTICES + round
}

fn round_of(graph: &Graph) -> kwalk::Result<u64> {
    let job = graph.job();
    Ok(job.fold(job.column::<u64>("round")?, |_, round| Max(round.unwrap_or(0)))?.0)
}

fn write(graph: &Graph) -> kwalk::Result<()> {
    let round = round_of(graph)?;
    let update = Update::new()
        .remove_edges(chords(round))
        .remove_vertices(leaves(round).filter(move |leaf| !leaves(round + 1).contains(leaf)))
        .add_edges(chords(round + 1).chain(leaves(round + 1).map(|leaf| (0, leaf))))
        .set_values("round", [(0, round + 1)]);
    graph.update(update).map(drop)
}

fn read(graph: &Graph) -> kwalk::Result<()> {
    graph.refresh()?;
    let (round, job) = (round_of(graph)?, graph.job());
    let leaf_count = leaves(round).count() as u64;
    job.map(Degree(Edges::Out), |_, degree| degree)?.for_each(|id, degree| {
        let Id::Integer(id) = id else { return require(false, "an id is no integer") };
        let expected = match id as u64 {
            0 => 1 + leaf_count,
            id @ ..RING_VERTICES => 1 + u64::from(has_chord(id, round)),
            _ => 0,
        };
        require(degree == expected, "a degree is wrong")
    })?;
    let Sum(entering) = job.fold(Degree(Edges::In), |_, degree| Sum(degree))?;
    let edges = RING_VERTICES + leaf_count + chords(round).count() as u64;
    require(entering == edges && graph.info().edges == edges, "the count of edges is wrong")?;
    let (source, target) = chords(round).next().unwrap_or_default();
    let search = graph.bfs(source)?;
    require(search.reached == RING_VERTICES + leaf_count, "a search missed vertices")?;
    require(search.depths.get(job.vertex(target)?)? == 1, "a chord is missing")?;
    graph.verify()
}

fn require(holds: bool, cause: &str) -> kwalk::Result<()> {
    let message = || format!("the stress test failed: {cause}");
    if holds { Ok(()) } else { Err(Error::new(ErrorKind::Corrupt, message())) }
}
