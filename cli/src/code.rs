//! Keeps the code of earlier operations out of the resident set.
//!
//! The program is nearly as large as the least budget, and each page that it has run stays resident
//! and counts. Unmapped pages come back from the page cache when they are next run.
#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// How much more of the code may become resident before it is unmapped: a share of the least budget so far.
static GROWTH_BYTES: AtomicUsize = AtomicUsize::new(usize::MAX);
const BUDGET_PER_GROWTH: u64 = 64;
const LEAST_GROWTH_BYTES: u64 = 2 << 20;

static CODE: LazyLock<Vec<Range<usize>>> = LazyLock::new(|| own_code().unwrap_or_default());
static LEFT_BYTES: AtomicUsize = AtomicUsize::new(0);

/// Fits the resident code to a budget, and returns how much more it may then take than in the least.
pub fn limit_code(budget_bytes: u64) -> u64 {
    let growth_bytes = (budget_bytes / BUDGET_PER_GROWTH).max(LEAST_GROWTH_BYTES);
    GROWTH_BYTES.fetch_min(growth_bytes as usize, Relaxed);
    (growth_bytes - LEAST_GROWTH_BYTES).min(code_bytes() as u64)
}

/// Unmaps the code if too much of it is resident. It does nothing on a system without `/proc`.
pub fn release_code() {
    let growth_bytes = GROWTH_BYTES.load(Relaxed);
    let Some(bytes) = (growth_bytes < code_bytes()).then(resident_file_bytes).flatten() else {
        return;
    };
    if bytes > LEFT_BYTES.load(Relaxed) + growth_bytes {
        for code in &*CODE {
            // SAFETY: the range maps a file and was never written to, so the same bytes come back.
            unsafe { libc::madvise(code.start as *mut _, code.len(), libc::MADV_DONTNEED) };
        }
        LEFT_BYTES.store(resident_file_bytes().unwrap_or(bytes), Relaxed);
    }
}

fn code_bytes() -> usize {
    CODE.iter().map(Range::len).sum()
}

fn resident_file_bytes() -> Option<usize> {
    let pages = std::fs::read_to_string("/proc/self/statm").ok()?;
    Some(pages.split(' ').nth(2)?.parse::<usize>().ok()? * rustix::param::page_size())
}

/// The read-only mappings of the file that this function is in, but for any that the loader or a
/// debugger has written to.
fn own_code() -> Option<Vec<Range<usize>>> {
    let (maps, mut mappings) = (std::fs::read_to_string("/proc/self/smaps").ok()?, Vec::new());
    for line in maps.lines() {
        match Vec::from_iter(line.split_whitespace())[..] {
            [range, "r-xp" | "r--p", _, device, inode, ..] if inode != "0" => {
                let (start, end) = range.split_once('-')?;
                let [start, end] = [start, end].map(|hex| usize::from_str_radix(hex, 16).ok());
                mappings.push((start?..end?, [device, inode], None));
            }
            ["Anonymous:", written, _] => {
                mappings.last_mut().map(|last| last.2.get_or_insert(written == "0"));
            }
            _ => {}
        }
    }
    let address = own_code as fn() -> _ as usize;
    let file = mappings.iter().find(|mapping| mapping.0.contains(&address))?.1;
    let own = mappings.into_iter().filter(|mapping| mapping.1 == file && mapping.2 == Some(true));
    Some(own.map(|mapping| mapping.0).collect())
}
