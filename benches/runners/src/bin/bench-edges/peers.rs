//! The edges on standard input, without loops or repeats, in the forms that peers read.

use std::io::{self, Write};

type Edge = [u32; 2];

/// Each undirected edge once.
pub fn simple(output: &mut impl Write) -> io::Result<()> {
    write_lines(&read(false)?, 0, output)
}

/// The same, after a line with the numbers of ids and edges.
pub fn counted(output: &mut impl Write) -> io::Result<()> {
    let edges = read(false)?;
    writeln!(output, "{} {}", id_count(&edges), edges.len())?;
    write_lines(&edges, 0, output)
}

/// The same as the lower half of a symmetric matrix, whose ids start at 1.
pub fn matrix_market(output: &mut impl Write) -> io::Result<()> {
    let mut edges = read(false)?;
    edges.iter_mut().for_each(|edge| edge.reverse());
    let ids = id_count(&edges);
    writeln!(output, "%%MatrixMarket matrix coordinate pattern symmetric")?;
    writeln!(output, "{ids} {ids} {}", edges.len())?;
    write_lines(&edges, 1, output)
}

/// Sorted pairs of little-endian 32-bit words; an undirected edge is two of them. The ids that have
/// edges are numbered from 0 in their order, so these are the vertices of kwalk's output.
pub fn arcs(directed: bool, output: &mut impl Write) -> io::Result<()> {
    let mut arcs = read(directed)?;
    if !directed {
        let backward = Vec::from_iter(arcs.iter().map(|&[low, high]| [high, low]));
        arcs.extend(backward);
        arcs.sort_unstable();
    }
    let mut numbers = vec![0u32; id_count(&arcs)];
    arcs.as_flattened().iter().for_each(|&id| numbers[id as usize] = 1);
    let mut used = 0;
    for number in &mut numbers {
        (*number, used) = (used, used + *number);
    }
    let mut words = arcs.as_flattened().iter().map(|&id| numbers[id as usize]);
    words.try_for_each(|word| output.write_all(&word.to_le_bytes()))
}

/// In order. An undirected edge starts at its smaller end.
fn read(directed: bool) -> io::Result<Vec<Edge>> {
    let mut edges = Vec::new();
    super::shapes::for_each_input(|source, target, _| {
        let narrow = |id| u32::try_from(id).map_err(io::Error::other);
        let (a, b) = (narrow(source)?, narrow(target)?);
        edges.extend((a != b).then_some(if directed { [a, b] } else { [a.min(b), a.max(b)] }));
        Ok(())
    })?;
    edges.sort_unstable();
    edges.dedup();
    Ok(edges)
}

fn id_count(edges: &[Edge]) -> usize {
    edges.as_flattened().iter().max().map_or(0, |&last| last as usize + 1)
}

fn write_lines(edges: &[Edge], first_id: u32, output: &mut impl Write) -> io::Result<()> {
    edges.iter().try_for_each(|[a, b]| writeln!(output, "{} {}", a + first_id, b + first_id))
}
