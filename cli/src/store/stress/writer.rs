//! The process that commits, and its parent's way to run and kill it.

use super::history::{self, Model, failure, require};
use super::{PAUSE, repeat};
use kwalk::{Error, Graph, Result};
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// Commits and prints each commit's number, until it is killed or nobody listens. Meanwhile it reads
/// the graph, and runs jobs that fold the store.
pub fn write(graph: &Graph) -> Result<()> {
    let has_ended = AtomicBool::new(false);
    let play = |role: &mut dyn FnMut(u64) -> Result<()>, pause| {
        let outcome = repeat(role, pause, &|| has_ended.load(Relaxed));
        has_ended.store(true, Relaxed);
        outcome
    };
    let (mut seen, mut computed) = (Model::default(), Model::default());
    let mut commit = |round: u64| {
        let step = history::step_of(&graph.reader()?)? + 1;
        if round.is_multiple_of(4) {
            let mut transaction = graph.transaction()?;
            transaction.update(history::update(step))?;
            require(
                history::step_of(&transaction)? == step,
                "a transaction does not see its update",
            )?;
            transaction.commit()?;
        } else {
            graph.update(history::update(step))?;
        }
        writeln!(std::io::stdout(), "{step}")
            .map_err(|cause| Error::io("cannot report a commit", &cause))
    };
    std::thread::scope(|scope| {
        let others = [
            scope.spawn(|| {
                play(&mut |round| seen.check_look_ups(&graph.reader()?, round).map(drop), PAUSE)
            }),
            scope.spawn(|| play(&mut |_| computed.check_job(graph), 40 * PAUSE)),
        ];
        let own = play(&mut commit, PAUSE / 8);
        others.into_iter().try_for_each(|other| super::join(other).map(drop)).and(own.map(drop))
    })
}

/// Runs the writer of `store` until it has lived for `lifetime` after its first commit, and kills it.
/// `acknowledged` follows the commits that it reports.
pub fn run_and_kill(store: &Path, lifetime: Duration, acknowledged: &AtomicU64) -> Result<()> {
    // Under Python, the program is the interpreter, and its first arguments lead to this command.
    let line = Vec::from_iter(std::env::args_os());
    if !line.iter().skip(1).any(|word| word == "stress") {
        return Err(failure("it must be run as a command, to start its writer in the same way"));
    }
    let cannot = |cause| Error::io("cannot run the stress test's writer", &cause);
    let mut command = Command::new(&line[0]);
    command.args(&line[1..]).arg("--writer-of").arg(store);
    let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).spawn().map_err(cannot)?;
    let lines = child.stdout.take().into_iter().flat_map(|out| BufReader::new(out).lines());
    let mut steps = lines
        .map_while(|line| line.ok()?.parse().ok())
        .inspect(|&step| acknowledged.store(step, Relaxed));
    let was_running = std::thread::scope(|scope| {
        steps.next();
        // On another thread, so that the kill does not always follow a commit.
        let killer = scope.spawn(|| {
            std::thread::sleep(lifetime);
            let is_running = child.try_wait()?.is_none();
            child.kill().and_then(|()| child.wait()).map(|_| is_running)
        });
        steps.for_each(drop);
        super::join(killer).map_err(cannot)
    });
    require(was_running?, "its writer has ended by itself")
}
