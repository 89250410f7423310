//! Look-ups, jobs and compaction on one store, while another process commits to it and gets killed.

mod history;
mod writer;

use crate::args::LEAST_MEMORY_BYTES;
use crate::args::store::Stress;
use crate::console::Console;
use crate::failure::Result;
use crate::meter::Meter;
use crate::session::{Session, facts};
use crate::summary::Cost;
use history::{Model, require};
use kwalk::{Error, ErrorKind, Graph};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread::ScopedJoinHandle;
use std::time::{Duration, Instant};

/// What the process and the threads of this command take beside the graphs' budgets.
const PROCESS_BYTES: u64 = 16 << 20;
const PAUSE: Duration = Duration::from_millis(5);
/// A reader runs a job and verifies the store once in so many rounds of look-ups.
const JOB_EVERY: u64 = 64;

pub fn run(arguments: &Stress, console: &Arc<Console>) -> Result<()> {
    let session = Session::new(&arguments.resources, console, None)?;
    let budget_bytes = arguments.resources.memory.unwrap_or(LEAST_MEMORY_BYTES);
    let share_bytes = (budget_bytes - PROCESS_BYTES) / (u64::from(arguments.readers) + 3);
    let options = session.options(0).memory(share_bytes).host_memory(0);
    console.hide_bars();
    if let Some(store) = &arguments.writer_of {
        return Ok(writer::write(&Graph::open(store, &options)?)?);
    }
    let named =
        arguments.resources.temp_dir.clone().or(std::env::var_os("TMPDIR").map(PathBuf::from));
    let parent = named.unwrap_or_else(|| "/var/tmp".into());
    let directory =
        tempfile::TempDir::with_prefix_in("kwalk-stress-", &parent).map_err(|cause| {
            Error::io(format_args!("cannot make a store in {}", parent.display()), &cause)
        })?;
    let store = directory.path().join("stress.kwalk");
    history::import().store(&store).run(&options)?.update(history::update(0))?;

    let (meter, failed, acknowledged) = (Meter::start(), AtomicBool::new(false), AtomicU64::new(0));
    let deadline = Instant::now() + Duration::from_secs(arguments.seconds.into());
    let play = |role: &mut dyn FnMut(&Graph, u64) -> kwalk::Result<()>, pause: Duration| {
        let is_over = &|| Instant::now() >= deadline || failed.load(Relaxed);
        let outcome = Graph::open(&store, &options)
            .and_then(|graph| repeat(&mut |round| role(&graph, round), pause, is_over));
        outcome.inspect_err(|_| failed.store(true, Relaxed))
    };
    let kill = |graph: &Graph, round| {
        let lifetime = Duration::from_millis(history::pick(round, 0, 1000));
        writer::run_and_kill(&store, lifetime, &acknowledged)?;
        let found = graph.refresh().and_then(|_| history::step_of(&graph.reader()?))?;
        // The kill may have come between a commit and its report.
        let known = acknowledged.swap(found, Relaxed);
        require((known..=known + 1).contains(&found), "a kill has lost or made up a commit")
    };
    let read = || {
        let mut model = Model::default();
        let mut look = |graph: &Graph, round: u64| {
            let known = acknowledged.load(Relaxed);
            graph.refresh()?;
            require(
                model.check_look_ups(&graph.reader()?, round)? >= known,
                "a commit is not seen",
            )?;
            let has_job = round.is_multiple_of(JOB_EVERY);
            if has_job { model.check_job(graph).and_then(|()| graph.verify()) } else { Ok(()) }
        };
        play(&mut look, PAUSE)
    };
    let counts: kwalk::Result<Vec<u64>> = std::thread::scope(|scope| {
        let mut players = vec![scope.spawn(|| play(&mut { kill }, PAUSE))];
        players.push(scope.spawn(|| play(&mut |graph, _| graph.compact(), 140 * PAUSE)));
        players.extend((0..arguments.readers).map(|_| scope.spawn(read)));
        players.into_iter().map(join).collect()
    });
    let (counts, graph) = (counts?, Graph::open(&store, &options)?);
    Model::default().check_job(&graph).and_then(|()| graph.verify())?;
    let done = [
        ("batches", acknowledged.into_inner()),
        ("kills", counts[0]),
        ("compactions", counts[1]),
        ("reads", counts[2..].iter().sum()),
    ];
    let cost = Cost { seconds: meter.seconds(), ..Cost::default() };
    let mut summary =
        session.summary(facts(&graph, done.map(|(key, count)| (key, count.into()))), cost)?;
    summary.memory_budget_bytes = budget_bytes;
    session.show(&summary)
}

/// Does `step` until it has succeeded once and `is_over`. It is told how often it has, as is the caller.
fn repeat(
    step: &mut dyn FnMut(u64) -> kwalk::Result<()>,
    pause: Duration,
    is_over: &dyn Fn() -> bool,
) -> kwalk::Result<u64> {
    let mut count = 0;
    while count == 0 || !is_over() {
        match step(count) {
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

fn join<T>(thread: ScopedJoinHandle<'_, T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
