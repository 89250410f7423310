//! Checks the edges of giants, whose lists are read from scratch space each time.

use super::checker::Checker;
use super::is_own;
use super::part::{Entry, Falls, Part};
use super::window::{List, Window, level, neighbor};
use crate::context::JobContext;
use crate::context::atomic::shared;
use crate::context::search::gallop;
use kwalk_buffer::{Buffer, Result, Runtime};

/// Checks the edges between `giant` and `window`. For as many of them at a time as there is `room`
/// for, it makes an excerpt of the giant's list, with the vertices that their other lists have.
pub(super) fn sweep(
    job: &JobContext,
    giant: &Part,
    window: &Window<'_>,
    room: &mut Buffer<u32>,
    checker: &mut Checker<'_>,
) -> Result<()> {
    let (vertex, falls) = (giant.summary.vertices.start, giant.summary.falls);
    let edges = window.vertices.clone().map(|own| window.list(own)).filter_map(|own| {
        let entry = own.find(vertex)?;
        (falls.pass(level(entry)) || own.falls.pass(level(entry))).then_some((own, entry))
    });
    let mut edges = edges.peekable();
    while edges.peek().is_some() {
        let (chosen, mut count) = (edges.clone(), 0);
        room.clear();
        while let Some((own, _)) = edges.next_if(|(own, _)| 2 * own.entries.len() <= room.room()) {
            own.entries.iter().for_each(|entry| room.extend_from_slice(&[neighbor(entry), 0]));
            count += 1;
        }
        let len = excerpt(job.runtime(), giant, room.as_chunks_mut().0)?;
        let entries = &shared(room).as_chunks().0[..len];
        let other = List { vertex, entries, start: 0, falls: Falls::NONE };
        for (own, entry) in chosen.take(count) {
            checker.check(own, entry, other)?;
        }
    }
    Ok(())
}

/// Replaces the first of `wanted` by the giant's entries for any of their neighbours, and counts those.
fn excerpt(runtime: &Runtime, giant: &Part, wanted: &mut [Entry]) -> Result<usize> {
    wanted.sort_unstable_by_key(|entry| entry[0]);
    let (mut entries, mut done, mut len) = (giant.entries(runtime)?, 0, 0);
    while done < wanted.len()
        && let piece @ [_, ..] = entries.take(usize::MAX)?
    {
        for &entry in piece {
            done += gallop(&wanted[done..], |other| other[0] < entry[0]);
            if wanted.get(done).is_some_and(|other| other[0] == entry[0]) {
                (wanted[len], len, done) = (entry, len + 1, done + 1);
            }
        }
    }
    Ok(len)
}

/// Checks the edges between two giants.
pub(super) fn check_among(
    job: &JobContext,
    parts: &[Part],
    checker: &mut Checker<'_>,
) -> Result<()> {
    let giants = Vec::from_iter(parts.iter().filter(|part| part.summary.is_giant));
    let vertex_of = |giant: &&Part| giant.summary.vertices.start;
    for (index, own) in giants.iter().enumerate().filter(|it| is_own(job, vertex_of(it.1))) {
        let (later, mut entries) = (&giants[index + 1..], own.entries(job.runtime())?);
        while let (Some(last), &[[vertex, old]]) = (later.last(), entries.take(1)?)
            && vertex <= vertex_of(last)
        {
            if let Ok(place) = later.binary_search_by_key(&vertex, vertex_of)
                && own.summary.falls.and(later[place].summary.falls).pass(old)
            {
                let count = |least| count_common(job.runtime(), [own, later[place]], least);
                let new = checker.rule.highest(old, count)?;
                if new < old {
                    checker.note_fall([vertex_of(own), vertex], new)?;
                }
            }
        }
    }
    Ok(())
}

/// To how many vertices both giants have an edge of the `least` level or more.
fn count_common(runtime: &Runtime, giants: [&Part; 2], least: u32) -> Result<u32> {
    let (mut lefts, mut rights) = (giants[0].entries(runtime)?, giants[1].entries(runtime)?);
    let (mut left, mut right, mut count) = (lefts.take(usize::MAX)?, rights.take(usize::MAX)?, 0);
    while let ([first, ..], [second, ..]) = (left, right) {
        count += u32::from(first[0] == second[0] && first[1].min(second[1]) >= least);
        let order = first[0].cmp(&second[0]);
        (left, right) = (&left[usize::from(order.is_le())..], &right[usize::from(order.is_ge())..]);
        if left.is_empty() {
            left = lefts.take(usize::MAX)?;
        }
        if right.is_empty() {
            right = rights.take(usize::MAX)?;
        }
    }
    Ok(count)
}
