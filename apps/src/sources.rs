//! Work that searches from many sources. Searches in different components cannot meet, so they run at once.

use kwalk_exec::{IdOrder, Job, Max, Min, Pair, Result, Sum, Values, Vertex};

/// Roughly how many edges a search follows in a second.
const EDGES_PER_SECOND: f64 = 1e8;
const LONG_HOURS: f64 = 12.0;

/// When each source is searched from.
pub(crate) struct Turns {
    /// How many sources of its weak component have a smaller id, or `u32::MAX` if it is no source.
    pub of_vertex: Values<Min<u32>>,
    /// The most sources in one component.
    pub count: u64,
    pub sources: u64,
}

/// Gives a turn to each vertex that is `chosen`, which is not zero.
pub(crate) fn turns(job: &Job, chosen: &Values<u8>) -> Result<Turns> {
    let (components, sources) = (job.weak_components()?, job.writer()?);
    job.fold((&components, chosen, IdOrder), |vertex, (component, chosen, position)| {
        if chosen > 0 {
            sources.push(component, Pair(position as u32, vertex));
        }
    })?;
    drop(components);
    let (sources, turns) = (sources.finish()?, job.writer()?);
    sources.scan_by_key(0, |turn, _: Vertex, Pair(_, source)| {
        turns.push(source, Min(*turn));
        *turn += 1;
    })?;
    drop(sources);
    let of_vertex = turns.finish()?.group()?;
    let Pair(Max(count), Sum(sources)) =
        job.fold(&of_vertex, |_, Min(turn): Min<u32>| match turn {
            u32::MAX => Pair(Max(0), Sum(0)),
            _ => Pair(Max(u64::from(turn) + 1), Sum(1)),
        })?;
    Ok(Turns { of_vertex: job.set_aside(of_vertex)?, count, sources })
}

/// Warns if `work`, which takes so many `passes` over the graph, would take very long.
pub(crate) fn warn_if_long(job: &Job, work: &str, passes: u64, advice: &str) {
    let arcs = job.edge_count() * if job.is_directed() { 1 } else { 2 };
    warn_if_many(job, work, passes as f64 * (arcs + job.vertex_count()) as f64, advice);
}

/// The same for work that follows so many edges.
pub(crate) fn warn_if_many(job: &Job, work: &str, visits: f64, advice: &str) {
    let hours = visits / EDGES_PER_SECOND / 3600.0;
    if hours > LONG_HOURS {
        let time = match hours < 48.0 {
            true => format!("{hours:.0} hours"),
            false => format!("{:.0} days", hours / 24.0),
        };
        job.warn(&format!(
            "{work} follows about {visits:.0e} edges, which may take {time}; {advice}"
        ));
    }
}
