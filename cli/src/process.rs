//! What the kernel knows about this process: its memory and its signals.
#![allow(unsafe_code)]

use libc::c_int;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

const STOP_SIGNALS: [c_int; 3] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];

/// The signal that asked the process to stop, or zero.
static CAUGHT: AtomicI32 = AtomicI32::new(0);

extern "C" fn on_stop_signal(signal: c_int) {
    CAUGHT.store(signal, Relaxed);
}

/// Whether a signal has asked the process to stop.
pub fn is_stopping() -> bool {
    CAUGHT.load(Relaxed) != 0
}

/// Turns Ctrl-C and its kin into a cancellation, so that half-made files are removed.
pub struct StopSignals([libc::sighandler_t; 3]);

fn set_handler(signal: c_int, handler: libc::sighandler_t) -> libc::sighandler_t {
    // SAFETY: the handler is a default, one that was installed before, or `on_stop_signal`, which
    // makes only async-signal-safe calls.
    unsafe { libc::signal(signal, handler) }
}

impl StopSignals {
    pub fn catch() -> Self {
        Self(STOP_SIGNALS.map(|signal| {
            let previous = set_handler(signal, on_stop_signal as *const () as libc::sighandler_t);
            // `nohup` and background jobs ask for the signal to be ignored.
            if previous == libc::SIG_IGN {
                set_handler(signal, previous);
            }
            previous
        }))
    }

    /// Puts the old handlers back. If a signal came, the process now dies of it, as shells expect.
    pub fn release(self) {
        for (signal, previous) in STOP_SIGNALS.into_iter().zip(self.0) {
            set_handler(signal, previous);
        }
        if is_stopping() {
            die_of_caught_signal();
        }
    }
}

fn die_of_caught_signal() {
    let signal = CAUGHT.load(Relaxed);
    set_handler(signal, libc::SIG_DFL);
    // SAFETY: `raise` has no preconditions.
    unsafe { libc::raise(signal) };
}

fn status_bytes(field: &str) -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let value = status.lines().find_map(|line| line.strip_prefix(field))?;
    Some(value.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}

fn resource_usage() -> libc::rusage {
    // SAFETY: `rusage` is plain integers, and `getrusage` writes only inside it.
    unsafe {
        let mut usage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage
    }
}

/// The resident size now, where the system tells.
pub fn resident_bytes() -> Option<u64> {
    status_bytes("VmRSS:")
}

/// The greatest resident size so far.
pub fn peak_resident_bytes() -> u64 {
    // On Linux, `ru_maxrss` also covers the parent's memory from before `exec`.
    let unit_bytes = if cfg!(target_os = "macos") { 1 } else { 1024 };
    status_bytes("VmHWM:").unwrap_or_else(|| resource_usage().ru_maxrss as u64 * unit_bytes)
}
