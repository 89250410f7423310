//! Ctrl-C and its kin: the work stops, half-made files go, and the process dies of the signal.
#![allow(unsafe_code)]

use crate::console::Console;
use libc::{c_int, sighandler_t};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;
use std::{fs, thread};

const STOP_SIGNALS: [c_int; 3] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];
const TICK: Duration = Duration::from_millis(100);
/// How long the engine gets to stop by itself. It cannot while it waits on a pipe.
const GRACE_TICKS: u32 = 5;
/// The directory of a store under construction is named so, followed by 16 hexadecimal digits.
const STAGING_PREFIX: &str = ".kwalk-import-";

/// The signal that asked the process to stop, or zero.
static CAUGHT: AtomicI32 = AtomicI32::new(0);

extern "C" fn on_stop_signal(signal: c_int) {
    CAUGHT.store(signal, Relaxed);
}

/// Whether a signal has asked the process to stop.
pub fn is_stopping() -> bool {
    CAUGHT.load(Relaxed) != 0
}

fn set_handler(signal: c_int, handler: sighandler_t) -> sighandler_t {
    // SAFETY: the handler is a default, one that was installed before, or `on_stop_signal`, which
    // only stores to an atomic.
    unsafe { libc::signal(signal, handler) }
}

/// Runs `work` with the stop signals caught and the console's bar alive.
pub fn watch<R>(console: &Console, work: impl FnOnce() -> R) -> R {
    let previous = STOP_SIGNALS.map(|signal| {
        let previous = set_handler(signal, on_stop_signal as *const () as sighandler_t);
        // `nohup` and background jobs ask for the signal to be ignored.
        if previous == libc::SIG_IGN {
            set_handler(signal, previous);
        }
        (signal, previous)
    });
    let outcome = thread::scope(|scope| {
        let (_working, done) = mpsc::channel();
        // Without this thread, a signal still stops any work that is not waiting.
        thread::Builder::new().spawn_scoped(scope, move || keep_watch(console, &done)).ok();
        work()
    });
    console.stop();
    for (signal, handler) in previous {
        set_handler(signal, handler);
    }
    if is_stopping() {
        die_of_caught_signal();
    }
    outcome
}

fn keep_watch(console: &Console, done: &Receiver<()>) {
    let mut stopping_ticks = 0;
    while done.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
        console.tick();
        stopping_ticks += u32::from(is_stopping());
        if stopping_ticks > GRACE_TICKS {
            console.hide_bars();
            remove_unfinished_store();
            die_of_caught_signal();
        }
    }
}

/// Scratch and output files have no name, but a store under construction has.
fn remove_unfinished_store() {
    let open_files = fs::read_dir("/proc/self/fd").into_iter().flatten().flatten();
    if let Some(staging) = open_files.into_iter().find_map(|link| staging_directory(&link)) {
        // Renamed first, so that the import cannot publish it half removed.
        let doomed = staging.with_extension("removing");
        fs::rename(&staging, &doomed).and_then(|()| fs::remove_dir_all(&doomed)).ok();
    }
}

/// The directory of an open file, if this process is writing that file into a new store.
fn staging_directory(link: &fs::DirEntry) -> Option<PathBuf> {
    let is_written = link.metadata().ok()?.permissions().mode() & 0o200 != 0;
    let directory = fs::read_link(link.path()).ok()?.parent()?.to_owned();
    let tag = directory.file_name()?.to_str()?.strip_prefix(STAGING_PREFIX)?;
    (is_written && tag.len() == 16 && u64::from_str_radix(tag, 16).is_ok()).then_some(directory)
}

/// A shell stops a loop only if its child died of the signal.
fn die_of_caught_signal() {
    let signal = CAUGHT.load(Relaxed);
    set_handler(signal, libc::SIG_DFL);
    // SAFETY: `raise` has no preconditions.
    unsafe { libc::raise(signal) };
    // The first process of a container cannot die of its own signal.
    std::process::exit(128 + signal);
}
