//! Partitions of the vertices into groups.

use kwalk_exec::{ArgMin, Contracted, IdOrder, Job, Max, Min, Pair, Result, Sum, Values, Vertex};

/// A vertex with its position in the order of ids. Of several, the first wins.
pub(crate) type First = ArgMin<u32, Vertex>;

/// Those positions, which as labels leave every vertex alone.
pub(crate) fn positions(job: &Job) -> Result<Values<u32>> {
    job.map(IdOrder, |_, position| position as u32)
}

/// Gives each vertex the least of the `keys` of those with its label.
pub(crate) fn least_by_label(
    job: &Job,
    labels: &Values<u32>,
    keys: &Values<u32>,
) -> Result<Values<u32>> {
    job.map(&job.reduce_by_label(labels, keys, |_, key| Min(key))?, |_, Min(least)| least)
}

/// Gives each vertex of a contracted graph the least of its members' `keys`.
pub(crate) fn least_of_members(upper: &Contracted, keys: &Values<u32>) -> Result<Values<u32>> {
    upper.job().map(&upper.gather(keys, |_, key| Min(key))?, |_, Min(least)| least)
}

/// How many groups there are, and how many vertices the largest has. Each vertex names its group by some vertex.
pub(crate) fn count(job: &Job, groups: &Values<Vertex>) -> Result<(u64, u64)> {
    let sizes = job.group(groups, |_, group| Some((group, Sum(1u32))))?;
    let Pair(Sum(count), Max(largest)) =
        job.fold(&sizes, |_, Sum(size)| Pair(Sum(u64::from(size > 0)), Max(u64::from(size))))?;
    Ok((count, largest))
}
