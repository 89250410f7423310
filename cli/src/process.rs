//! What the kernel knows about this process's use of the machine.
//!
//! `getrusage`, `mallopt` and reading a signal's action come from `libc`, as `rustix` has none.
#![allow(unsafe_code)]

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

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

/// Whether the process has been told to ignore `signal`.
pub fn ignores(signal: libc::c_int) -> bool {
    // SAFETY: `sigaction` is plain data, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        action.sa_sigaction == libc::SIG_IGN
    }
}

/// A store keeps a file open for each partition, and the usual soft limit is only 1,024.
pub fn allow_more_open_files() {
    // Far more than any store needs. macOS refuses a higher limit.
    const WANTED: u64 = 10_240;
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    if current.is_some_and(|current| current < WANTED) {
        let current = Some(maximum.unwrap_or(WANTED).min(WANTED));
        setrlimit(Resource::Nofile, Rlimit { current, maximum }).ok();
    }
}

/// The resident size now, where the system tells.
pub fn resident_bytes() -> Option<u64> {
    status_bytes("VmRSS:")
}

/// What the process will hold that the engine does not count: code, stacks and small allocations.
///
/// It is measured, because a debug build or a host such as Python has far more code.
pub fn overhead_bytes() -> u64 {
    const MIB: u64 = 1 << 20;
    // Constants and the allocator's own slack.
    const GROWTH_BYTES: u64 = 3 * MIB;
    let bytes = |field| status_bytes(field).unwrap_or(0);
    // No more code than this is resident between two releases of it, whatever a host has loaded.
    let most_bytes = match (cfg!(debug_assertions), bytes("VmLib:") > bytes("VmExe:")) {
        (false, _) => 12 * MIB,
        (true, false) => 16 * MIB,
        (true, true) => 24 * MIB,
    };
    let code_bytes = (bytes("VmExe:") + bytes("VmLib:")).min(most_bytes);
    let held_bytes = (bytes("RssAnon:") + code_bytes).max(bytes("VmRSS:"));
    (held_bytes + GROWTH_BYTES).next_multiple_of(MIB).max(8 * MIB)
}

/// The greatest resident size so far.
pub fn peak_resident_bytes() -> u64 {
    // On Linux, `ru_maxrss` also covers the parent's memory from before `exec`.
    let unit_bytes = if cfg!(target_os = "macos") { 1 } else { 1024 };
    status_bytes("VmHWM:").unwrap_or_else(|| resource_usage().ru_maxrss as u64 * unit_bytes)
}

/// Makes large blocks go back to the system when freed. glibc would otherwise learn to keep them.
pub fn return_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `mallopt` takes the allocator's lock, and this setting suits any program.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 64 << 10);
    }
}

/// What the process has used so far.
#[derive(Clone, Copy, Default)]
pub struct Used {
    pub processor_seconds: f64,
    pub disk_read_bytes: u64,
    pub disk_written_bytes: u64,
}

pub fn used() -> Used {
    const BLOCK_BYTES: u64 = 512;
    let usage = resource_usage();
    let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
    Used {
        processor_seconds: seconds(usage.ru_utime) + seconds(usage.ru_stime),
        disk_read_bytes: usage.ru_inblock as u64 * BLOCK_BYTES,
        disk_written_bytes: usage.ru_oublock as u64 * BLOCK_BYTES,
    }
}
