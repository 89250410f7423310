//! From ascending vertices of interest to the pages that hold their lists.

use super::View;
use crate::search::gallop;

/// The pages with a part of the list of any of `wanted`, which ascend by `vertex_of`.
pub(crate) fn pages_holding<'a, T>(
    view: View<'a>,
    mut wanted: &'a [T],
    vertex_of: impl Fn(&T) -> u32 + 'a,
) -> impl Iterator<Item = usize> + 'a {
    let (index, mut page) = (view.table().index(), 0);
    std::iter::from_fn(move || {
        loop {
            let vertex = vertex_of(wanted.first()?);
            page += gallop(&index[page..], |summary| summary.last_row < vertex);
            let summary = index.get(page)?;
            if summary.first_row > vertex {
                wanted = &wanted[gallop(wanted, |entry| vertex_of(entry) < summary.first_row)..];
                continue;
            }
            let done_end =
                summary.last_row + u32::from(!view.continues_after(page, summary.last_row));
            wanted = &wanted[gallop(wanted, |entry| vertex_of(entry) < done_end)..];
            page += 1;
            return Some(page - 1);
        }
    })
}

/// About how many edges the ascending `vertices` have, from the index alone.
///
/// Vertices on one page have much the same degree, since they are numbered by it.
pub(crate) fn estimate_edges(view: View<'_>, mut vertices: &[u32]) -> u64 {
    let (index, all) = (view.table().index(), vertices);
    let share = |page: usize| {
        let summary = &index[page];
        vertices = &vertices[gallop(vertices, |&vertex| vertex < summary.first_row)..];
        let count = gallop(vertices, |&vertex| vertex <= summary.last_row);
        (count as u64 * u64::from(summary.entries)).div_ceil(summary.rows().len() as u64)
    };
    pages_holding(view, all, |&vertex| vertex).map(share).sum()
}
