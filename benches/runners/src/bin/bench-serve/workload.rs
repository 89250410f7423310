//! The look-ups and commits that kwalk and its peers are timed on. `store-peer` has this file too.

use std::path::Path;
use std::time::Instant;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// In a prepared folder: all ids, and those of the vertices to look up, as 64-bit words.
pub const IDS: &str = "ids";
pub const PROBES: &str = "probes";
const PASSES: usize = 20;
/// No graph of the benchmarks has an id this large.
const FIRST_NEW_ID: u64 = 1 << 40;

/// One commit to an undirected graph.
pub enum Change {
    AddEdges(Vec<(u64, u64)>),
    RemoveVertex(u64),
}

pub fn words(path: &Path) -> Result<Vec<u64>> {
    Ok(std::fs::read(path)?.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word)).collect())
}

/// SplitMix64's output for this state.
pub fn random(state: u64) -> u64 {
    let bits = state.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

/// The commit with this `number`, of a `kind`: `old`, `new`, `remove`, those in turn for `mixed`, or `thousand`.
pub fn change(kind: &str, ids: &[u64], number: u64) -> Change {
    let id = |nth: u64| ids[random(number << 12 | nth) as usize % ids.len()];
    match if kind == "mixed" { ["old", "new", "remove"][number as usize % 3] } else { kind } {
        "new" => Change::AddEdges(vec![(id(0), FIRST_NEW_ID + number)]),
        "remove" => Change::RemoveVertex(id(0)),
        "thousand" => {
            Change::AddEdges((0..1000).map(|nth| (id(2 * nth), id(2 * nth + 1))).collect())
        }
        _ => Change::AddEdges(vec![(id(0), id(1))]),
    }
}

/// Prints the time that a warm look-up takes on so many `threads`, and the sum of the ids that are found.
///
/// Each thread makes its own `look_up`, which is given a probe's place and adds up its neighbours' ids.
pub fn time_look_ups<F: FnMut(usize) -> Result<u64>>(
    probes: usize,
    threads: usize,
    look_up: impl Fn() -> Result<F> + Sync,
) -> Result<()> {
    let passes = |count: usize, first: usize| -> Result<u64> {
        (0..count * probes).map(|place| (first + place) % probes).map(look_up()?).sum()
    };
    let (sum, start) = (passes(1, 0)?, Instant::now());
    std::thread::scope(|scope| {
        let threads = Vec::from_iter(
            (0..threads).map(|it| scope.spawn(move || passes(PASSES, it * probes / threads))),
        );
        threads
            .into_iter()
            .try_for_each(|thread| thread.join().map_err(|_| "a thread failed")?.map(drop))
    })?;
    let seconds = start.elapsed().as_secs_f64() / (PASSES * probes * threads) as f64;
    println!(r#"{{"seconds": {seconds}, "sum": {sum}}}"#);
    Ok(())
}

/// Prints the times of the commits with these `numbers`, and how many edges they have added in all.
///
/// `commit` returns how many one has added. It gets `None` at the end, to close the store, which counts.
pub fn time_commits(
    (kind, numbers): (&str, std::ops::Range<u64>),
    ids: &[u64],
    mut commit: impl FnMut(Option<Change>) -> Result<i64>,
) -> Result<()> {
    let (mut times, mut added, start) = (Vec::new(), 0, Instant::now());
    for number in numbers {
        let (change, start) = (change(kind, ids, number), Instant::now());
        added += commit(Some(change))?;
        times.push(start.elapsed().as_secs_f64());
    }
    commit(None)?;
    times.sort_by(f64::total_cmp);
    let (seconds, median) = (start.elapsed().as_secs_f64(), times[times.len() / 2]);
    println!(r#"{{"seconds": {seconds}, "median_seconds": {median}, "added": {added}}}"#);
    Ok(())
}
