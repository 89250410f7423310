//! Writes the edge lists that `kwalk generate` does not, to standard output.

mod peers;
mod shapes;

use std::io::{self, BufRead, BufWriter, Write};
use std::num::NonZeroU64;

const USAGE: &str =
    "usage: bench-edges star LEAVES | two-stars LEAVES | path EDGES | strings EDGES | labels IDS
    | uniform IDS EDGES SEED [--weighted] | road SIDE SEED [--weighted]
    | communities VERTICES SEED | clusters VERTICES SEED | weighted-star LEAVES SEED
    | dag VERTICES SEED | rings COUNT
    | copies COUNT SEED | scramble IDS SEED | reweigh SHARE WEIGHT SEED | name | drop-loops
    | simple [--counted | --matrix-market] | arcs directed | arcs undirected
Those from `copies` on change the edges on standard input.";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let mut output = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["star", leaves] => star(leaves.parse()?, &mut output)?,
        ["two-stars", leaves] => two_stars(leaves.parse()?, &mut output)?,
        ["path", edges] => path(edges.parse()?, &mut output)?,
        ["strings", edges] => strings(edges.parse()?, &mut output)?,
        ["uniform", ids, edges, seed, ref flags @ ..] if matches!(flags, [] | ["--weighted"]) => {
            uniform(ids.parse()?, edges.parse()?, seed.parse()?, !flags.is_empty(), &mut output)?;
        }
        ["road", side, seed, ref flags @ ..] if matches!(flags, [] | ["--weighted"]) => {
            shapes::road(side.parse()?, !flags.is_empty(), seed.parse()?, &mut output)?;
        }
        ["communities", count, seed] => {
            shapes::communities(count.parse()?, seed.parse()?, &mut output)?
        }
        ["clusters", count, seed] => shapes::clusters(count.parse()?, seed.parse()?, &mut output)?,
        ["copies", count, seed] => shapes::copies(count.parse()?, seed.parse()?, &mut output)?,
        ["scramble", ids, seed] => shapes::scramble(ids.parse()?, seed.parse()?, &mut output)?,
        ["reweigh", share, weight, seed] => {
            shapes::reweigh(share.parse()?, weight, seed.parse()?, &mut output)?
        }
        ["weighted-star", leaves, seed] => {
            shapes::weighted_star(leaves.parse()?, seed.parse()?, &mut output)?
        }
        ["labels", ids] => labels(ids.parse()?, &mut output)?,
        ["dag", count, seed] => shapes::dag(count.parse()?, seed.parse()?, &mut output)?,
        ["rings", count] => shapes::rings(count.parse()?, &mut output)?,
        ["simple"] => peers::simple(&mut output)?,
        ["simple", "--counted"] => peers::counted(&mut output)?,
        ["simple", "--matrix-market"] => peers::matrix_market(&mut output)?,
        ["arcs", "directed"] => peers::arcs(true, &mut output)?,
        ["arcs", "undirected"] => peers::arcs(false, &mut output)?,
        ["name"] => name(&mut output)?,
        ["drop-loops"] => drop_loops(&mut output)?,
        _ => {
            eprintln!("{USAGE}");
            std::process::exit(2);
        }
    }
    Ok(output.flush()?)
}

/// The hub is vertex 0.
fn star(leaves: u64, output: &mut impl Write) -> io::Result<()> {
    (1..=leaves).try_for_each(|leaf| writeln!(output, "0 {leaf}"))
}

/// The complete bipartite graph K(2, `leaves`).
fn two_stars(leaves: u64, output: &mut impl Write) -> io::Result<()> {
    (2..leaves + 2).try_for_each(|leaf| writeln!(output, "0 {leaf}\n1 {leaf}"))
}

fn path(edges: u64, output: &mut impl Write) -> io::Result<()> {
    (0..edges).try_for_each(|vertex| writeln!(output, "{vertex} {}", vertex + 1))
}

/// Gives each id one of the labels A to D, at random.
fn labels(ids: u64, output: &mut impl Write) -> io::Result<()> {
    writeln!(output, "id,label")?;
    (0..ids).try_for_each(|id| writeln!(output, "{id},{}", char::from(b'A' + (mix(id) % 4) as u8)))
}

/// Draws both ends from all ids alike. Weights are from 1 to 255, and do not change the ends.
fn uniform(
    ids: NonZeroU64,
    edges: u64,
    seed: u64,
    weighted: bool,
    output: &mut impl Write,
) -> io::Result<()> {
    (0..edges).try_for_each(|edge| {
        let [source, target, weight] = [0, 1, 2].map(|field| mix(mix(seed) ^ (3 * edge + field)));
        if weighted {
            writeln!(output, "{} {} {}", source % ids, target % ids, 1 + weight % 255)
        } else {
            writeln!(output, "{} {}", source % ids, target % ids)
        }
    })
}

/// Joins each of `edges` ids to a random one of them, so there are as many vertices as lines.
fn strings(edges: u64, output: &mut impl Write) -> io::Result<()> {
    let mut line = [b' '; 74];
    line[73] = b'\n';
    (0..edges).try_for_each(|source| {
        write_uuid(source, &mut line[..36]);
        write_uuid(mix(!source) % edges, &mut line[37..73]);
        output.write_all(&line)
    })
}

/// The input, with a string in place of each id.
fn name(output: &mut impl Write) -> io::Result<()> {
    let mut line = [b' '; 74];
    line[73] = b'\n';
    shapes::for_each_input(|source, target, _| {
        write_uuid(source as u64, &mut line[..36]);
        write_uuid(target as u64, &mut line[37..73]);
        output.write_all(&line)
    })
}

/// Different numbers give different ids, because `mix` is a bijection.
fn write_uuid(number: u64, text: &mut [u8]) {
    let mut bits = u128::from(mix(mix(number))) << 64 | u128::from(mix(number));
    for (position, byte) in text.iter_mut().enumerate() {
        if matches!(position, 8 | 13 | 18 | 23) {
            *byte = b'-';
        } else {
            *byte = b"0123456789abcdef"[(bits & 15) as usize];
            bits >>= 4;
        }
    }
}

/// One step of SplitMix64.
fn mix(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}

/// Copies the lines of standard input whose first two fields differ.
fn drop_loops(output: &mut impl Write) -> io::Result<()> {
    let mut input = io::BufReader::with_capacity(1 << 16, io::stdin().lock());
    let mut line = Vec::new();
    while input.read_until(b'\n', &mut line)? > 0 {
        let mut fields = line.split(u8::is_ascii_whitespace);
        if fields.next() != fields.next() {
            output.write_all(&line)?;
        }
        line.clear();
    }
    Ok(())
}
