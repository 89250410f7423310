//! Graphs without hubs: a map, a crawl, communities and linked records.

use std::io::{self, BufRead, Write};

const TILE_SIDE: u64 = 64;
const ROAD_KEPT: f64 = 2.0 / 3.0;
const ROAD_DIAGONALS: f64 = 0.1;
const COMMUNITY_EDGES_PER_VERTEX: f64 = 12.0;
const BETWEEN_COMMUNITIES: f64 = 0.2;
const LARGE_CLUSTERS: f64 = 1e-4;
/// The chance that a record has a second link within its cluster.
const EXTRA_LINKS: f64 = 0.2;
const BETWEEN_COPIES: f64 = 0.01;
const DAG_WIDTH: usize = 16;
const DAG_ARCS_PER_VERTEX: usize = 3;

struct Random(u64);

impl Random {
    fn new(seed: u64) -> Self {
        Self(super::mix(seed))
    }

    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(1);
        super::mix(self.0)
    }

    fn below(&mut self, end: usize) -> usize {
        ((u128::from(self.bits()) * end as u128) >> 64) as usize
    }

    fn fraction(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Each doubling is equally likely.
    fn skewed(&mut self, least: f64, greatest: f64) -> usize {
        (least * (greatest / least).powf(self.fraction())) as usize
    }

    fn permutation(&mut self, len: usize) -> Vec<u32> {
        let mut ids = Vec::from_iter(0..len as u32);
        (1..len).for_each(|place| ids.swap(place, self.below(place + 1)));
        ids
    }
}

/// A mesh with missing edges and some diagonals, numbered tile by tile. `side` is rounded up to
/// whole tiles. The weights do not change the edges.
pub fn road(side: u64, weighted: bool, seed: u64, output: &mut impl Write) -> io::Result<()> {
    let (tiles, mut random) = (side.div_ceil(TILE_SIDE), Random::new(seed));
    let (side, area) = (tiles * TILE_SIDE, TILE_SIDE * TILE_SIDE);
    let id = |row: u64, column: u64| {
        (row / TILE_SIDE * tiles + column / TILE_SIDE) * area
            + row % TILE_SIDE * TILE_SIDE
            + column % TILE_SIDE
    };
    for (row, column) in (0..side).flat_map(|row| (0..side).map(move |column| (row, column))) {
        for (down, right, chance) in [(0, 1, ROAD_KEPT), (1, 0, ROAD_KEPT), (1, 1, ROAD_DIAGONALS)]
        {
            let (is_kept, weight) = (random.fraction() < chance, random.skewed(10.0, 10_000.0));
            if is_kept && row + down < side && column + right < side {
                write!(output, "{} {}", id(row, column), id(row + down, column + right))?;
                if weighted { writeln!(output, " {weight}") } else { writeln!(output) }?;
            }
        }
    }
    Ok(())
}

/// Groups of 20 to 2,000 with scrambled ids.
pub fn communities(count: usize, seed: u64, output: &mut impl Write) -> io::Result<()> {
    let mut random = Random::new(seed);
    let ids = random.permutation(count);
    let mut rest = &ids[..];
    while let Some(group @ [_, ..]) = rest.split_off(..random.skewed(20.0, 2000.0).min(rest.len()))
    {
        for _ in 0..(COMMUNITY_EDGES_PER_VERTEX * group.len() as f64) as usize {
            let others = if random.fraction() < BETWEEN_COMMUNITIES { &ids[..] } else { group };
            writeln!(
                output,
                "{} {}",
                group[random.below(group.len())],
                others[random.below(others.len())]
            )?;
        }
    }
    Ok(())
}

/// Components of 2 to 6 and a few of hundreds, with scrambled ids.
pub fn clusters(count: usize, seed: u64, output: &mut impl Write) -> io::Result<()> {
    let mut random = Random::new(seed);
    let ids = random.permutation(count);
    let mut rest = &ids[..];
    while !rest.is_empty() {
        let is_large = random.fraction() < LARGE_CLUSTERS;
        let len = if is_large { 100 + random.below(800) } else { 2 + random.below(5) };
        let cluster = rest.split_off(..len.min(rest.len())).unwrap_or_default();
        for (place, record) in cluster.iter().enumerate().skip(1) {
            for _ in 0..1 + usize::from(random.fraction() < EXTRA_LINKS) {
                writeln!(output, "{record} {}", cluster[random.below(place)])?;
            }
        }
    }
    Ok(())
}

/// Narrow layers, in which each vertex has arcs to random ones of the next.
pub fn dag(count: usize, seed: u64, output: &mut impl Write) -> io::Result<()> {
    let mut random = Random::new(seed);
    for source in 0..count.saturating_sub(DAG_WIDTH) {
        let next_layer = (source / DAG_WIDTH + 1) * DAG_WIDTH;
        for _ in 0..DAG_ARCS_PER_VERTEX {
            writeln!(output, "{source} {}", next_layer + random.below(DAG_WIDTH))?;
        }
    }
    Ok(())
}

/// Directed cycles of three vertices, each with an arc to the next.
pub fn rings(count: usize, output: &mut impl Write) -> io::Result<()> {
    for [a, b, c] in (0..count).map(|ring| [0, 1, 2].map(|place| 3 * ring + place)) {
        writeln!(output, "{a} {b}\n{b} {c}\n{c} {a}")?;
        if a > 0 {
            writeln!(output, "{} {a}", a - 1)?;
        }
    }
    Ok(())
}

/// The hub is vertex 0. Weights run from 1e-9 to 1e9, each doubling alike.
pub fn weighted_star(leaves: u64, seed: u64, output: &mut impl Write) -> io::Result<()> {
    let mut random = Random::new(seed);
    (1..=leaves).try_for_each(|leaf| {
        writeln!(output, "0 {leaf} {:e}", 10f64.powf(18.0 * random.fraction() - 9.0))
    })
}

/// The input `count` times side by side. A few links lead to the same page of another copy.
pub fn copies(count: usize, seed: u64, output: &mut impl Write) -> io::Result<()> {
    let (mut edges, mut random) = (Vec::new(), Random::new(seed));
    for_each_input(|source, target, _| {
        edges.push((source, target));
        Ok(())
    })?;
    let len = edges.iter().map(|&(source, target)| source.max(target) + 1).max().unwrap_or(0);
    for (copy, (source, target)) in
        (0..count).flat_map(|copy| edges.iter().map(move |edge| (copy, edge)))
    {
        let other = if random.fraction() < BETWEEN_COPIES { random.below(count) } else { copy };
        writeln!(output, "{} {}", copy * len + source, other * len + target)?;
    }
    Ok(())
}

/// The input, whose ids are below `count`, with those shuffled.
pub fn scramble(count: usize, seed: u64, output: &mut impl Write) -> io::Result<()> {
    let ids = Random::new(seed).permutation(count);
    for_each_input(|source, target, weight| match ids.get(source).zip(ids.get(target)) {
        Some((source, target)) => {
            writeln!(output, "{}", format!("{source} {target} {weight}").trim_end())
        }
        None => Err(io::Error::other(format!("an id is not below {count}"))),
    })
}

/// The input, with `share` of its weights replaced.
pub fn reweigh(share: f64, other: &str, seed: u64, output: &mut impl Write) -> io::Result<()> {
    let mut random = Random::new(seed);
    for_each_input(|source, target, weight| {
        writeln!(
            output,
            "{source} {target} {}",
            if random.fraction() < share { other } else { weight }
        )
    })
}

pub fn for_each_input(
    mut visit: impl FnMut(usize, usize, &str) -> io::Result<()>,
) -> io::Result<()> {
    io::stdin().lock().lines().try_for_each(|line| {
        let line = line?;
        let mut fields = line.split_ascii_whitespace();
        let mut id = || fields.next().unwrap_or_default().parse().map_err(io::Error::other);
        let (source, target) = (id()?, id()?);
        visit(source, target, fields.next().unwrap_or_default())
    })
}
