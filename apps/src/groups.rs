//! Partitions of the vertices, in which each vertex names its group by some vertex.

use kwalk_exec::{ArgMin, IdOrder, Job, Max, Pair, Reduce, Result, Sum, Values, Vertex};

/// A vertex with its position in the order of ids. Of several, the first wins.
pub(crate) type First = ArgMin<u32, Vertex>;

pub(crate) fn vertex_of(first: First) -> Vertex {
    first.get().map_or(Vertex::NONE, |(_, vertex)| vertex)
}

/// Names each group by its member of the smallest id.
pub(crate) fn by_least_id(job: &Job, groups: &Values<Vertex>) -> Result<Values<Vertex>> {
    let firsts = job.group((groups, IdOrder), |vertex, (group, position)| {
        Some((group, First::new(position as u32, vertex)))
    })?;
    let found = job.lookup(groups, &firsts, First::IDENTITY)?;
    drop(firsts);
    vertices_of(job, &found)
}

pub(crate) fn vertices_of(job: &Job, firsts: &Values<First>) -> Result<Values<Vertex>> {
    job.map(firsts, |_, first| vertex_of(first))
}

/// How many vertices name each vertex as their group.
pub(crate) fn sizes(job: &Job, groups: &Values<Vertex>) -> Result<Values<Sum<u32>>> {
    job.group(groups, |_, group| Some((group, Sum(1))))
}

/// How many groups there are, and how many vertices the largest has.
pub(crate) fn count(job: &Job, groups: &Values<Vertex>) -> Result<(u64, u64)> {
    let Pair(Sum(count), Max(largest)) = job.fold(&sizes(job, groups)?, |_, Sum(size)| {
        Pair(Sum(u64::from(size > 0)), Max(u64::from(size)))
    })?;
    Ok((count, largest))
}
