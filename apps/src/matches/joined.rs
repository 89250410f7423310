//! Patterns with directions, named edges or a condition, which the engine's join matches.

use super::{FEW_ROWS, Matches, advise_fewer};
use kwalk_exec::{Job, Joined, Query, Result};

/// The first ids are searched for the top rows, and then so many times as many.
const GROWTH: u64 = 16;

/// A long list is counted first, so that one which has no room is refused, and `top` need not make it.
pub(super) fn matches(job: &Job, query: &Query, top: Option<u64>) -> Result<Matches> {
    let find = |list, limit, among_first| {
        let mut query = query.clone();
        (query.list, query.limit, query.among_first) = (list, limit, among_first);
        job.join(&query)
    };
    let first_limit = query.limit.unwrap_or(FEW_ROWS).min(FEW_ROWS);
    let mut found =
        find(query.list, if query.list { Some(first_limit) } else { query.limit }, None)?;
    if query.list && found.subgraphs == FEW_ROWS.into() && query.limit != Some(FEW_ROWS) {
        found.listing = None;
        found = find(false, query.limit, None)?;
        found.listing = match top.filter(|&top| found.subgraphs > top.into()) {
            Some(top) => {
                let (mut ids, mut first) = (1, find(true, None, Some(1))?);
                while first.subgraphs < top.into() && ids < job.vertex_count() {
                    ids *= GROWTH;
                    first = find(true, None, Some(ids))?;
                }
                first.listing
            }
            None => {
                let width = query.vertices.len() + query.edges.len();
                job.require_room_for_rows(found.embeddings.min(2 * found.subgraphs), width)
                    .map_err(advise_fewer)?;
                find(true, query.limit, None)?.listing
            }
        };
    }
    let Joined { subgraphs, embeddings, mut listing, .. } = found;
    listing.iter_mut().for_each(|listing| listing.truncate(top.unwrap_or(u64::MAX)));
    Ok(Matches { subgraphs, embeddings, rows: None, listing })
}
