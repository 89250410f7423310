//! From all that a search has found to the subgraphs: the induced ones, each once, in the order of ids.

use super::listed_columns;
use super::plan::Plan;
use crate::api::{Edges, Query};
use crate::context::JobContext;
use crate::ops::edges::View;
use crate::ops::join::{ArcRecord, pair, sorted};
use crate::ops::scan::Scanner;
use kwalk_buffer::Result;
use kwalk_buffer::cells::Raw;
use kwalk_storage::property::{self, RowSort, Scan, gather, write_rows};
use kwalk_storage::{ColumnKind, EdgeRows, Property, Sort};

/// Collective. The `matches` among whose vertices the graph has no arc that the pattern lacks.
pub(super) fn induced(
    job: &JobContext,
    query: &Query,
    matches: &[Property],
) -> Result<Vec<Property>> {
    let (runtime, count, rows) = (job.runtime(), query.vertices.len(), matches[0].row_count());
    let allows = |[from, to]: [usize; 2]| {
        query
            .edges
            .iter()
            .any(|it| it.ends == [from, to] || !it.is_directed && it.ends == [to, from])
    };
    let pairs = (0..count).flat_map(|from| (0..count).map(move |to| [from, to]));
    let forbidden = Vec::from_iter(pairs.filter(|&[from, to]| from != to && !allows([from, to])));
    let (lists, memory, columns) =
        (View::new(job, Edges::Out)?.table(), job.memory(), Vec::from_iter(matches));
    let mut arcs = Sort::new(runtime, 1, memory.part(4), u64::from(rows) * forbidden.len() as u64)?;
    Scan::new(runtime, &columns[..count], memory.part(8))?.for_each(0..rows, |rows, slices| {
        (0..).zip(rows).try_for_each(|(at, value): (usize, u32)| {
            let ends = |ends: &[usize; 2]| {
                pair(slices[ends[0]].words[at] as u32, slices[ends[1]].words[at] as u32)
            };
            forbidden
                .iter()
                .try_for_each(|it| arcs.lanes()[0].push(ArcRecord { ends: ends(it), value }))
        })
    })?;
    let (mut refuted, mut wanted) =
        (Sort::<u64>::new(runtime, 1, memory.part(4), rows.into())?, sorted(&mut arcs)?);
    Scanner::new(runtime, memory.part(8))?.edges(lists, 0..u32::MAX, false, &mut |run| {
        for ends in run.edges().map(|(source, target, _)| pair(source, target)) {
            while let Some(arc) = wanted.next_if(|next| { next.ends } <= ends)? {
                if { arc.ends } == ends {
                    refuted.lanes()[0].push(arc.value.into())?;
                }
            }
        }
        Ok(())
    })?;
    drop(wanted);
    drop(arcs);
    let (mut refuted, mut scan) =
        (sorted(&mut refuted)?, Scan::new(runtime, &columns, memory.part(8))?);
    write_rows(runtime, None, &vec![ColumnKind::Vertex; columns.len()], |writer| {
        scan.for_each(0..rows, |rows, slices| {
            let mut picked = Vec::new();
            for row in rows.clone() {
                let mut stays = true;
                while refuted.next_if(|&next| next == u64::from(row))?.is_some() {
                    stays = false;
                }
                picked.extend(stays.then_some(row - rows.start));
            }
            (0..)
                .zip(slices)
                .try_for_each(|(column, &values)| writer.push_some(column, values, &picked))
        })
    })
}

/// One row for each subgraph. In a list, that is the least of its matches, with positions and values.
pub(super) fn subgraphs(
    job: &JobContext,
    plan: &Plan<'_>,
    rows: Option<&EdgeRows>,
    matches: Vec<Property>,
) -> Result<Vec<Property>> {
    let (runtime, count) = (job.runtime(), plan.query.vertices.len());
    let mut shown = Vec::new();
    if plan.query.list {
        let positions = Property::of_numbers(&job.engine().store.vertices().positions);
        let of_vertices = matches[..count].iter().map(|vertices| (vertices, &positions));
        let columns = || rows.into_iter().flat_map(listed_columns).map(|column| column.1);
        let of_edges =
            matches[count..].iter().flat_map(|edges| columns().map(move |column| (edges, column)));
        shown = of_vertices
            .chain(of_edges)
            .map(|(at, values)| gather(runtime, None, at, values))
            .collect::<Result<_>>()?;
    }
    match plan.has_repeats {
        true => shown = without_repeats(job, plan, &matches, &shown)?,
        false if !plan.query.list => return Ok(matches),
        false => {}
    }
    if plan.query.list { property::sorted(runtime, &Vec::from_iter(&shown), 0) } else { Ok(shown) }
}

/// For each subgraph, the least of the rows that are `shown` for its matches, or else a row of anything.
fn without_repeats(
    job: &JobContext,
    plan: &Plan<'_>,
    matches: &[Property],
    shown: &[Property],
) -> Result<Vec<Property>> {
    let (runtime, memory, count) = (job.runtime(), job.memory(), plan.query.vertices.len());
    // The places that a match's columns have in an automorphism.
    let places = Vec::from_iter((0..count).chain(plan.named().map(|edge| count + edge)));
    let column_of =
        |place: u8| places.iter().take_while(|&&known| known != usize::from(place)).count();
    let moved =
        |images: &Vec<u8>| Vec::from_iter(places.iter().map(|&place| column_of(images[place])));
    let (orders, columns) = (
        Vec::from_iter(plan.automorphisms.iter().map(moved)),
        Vec::from_iter(matches.iter().chain(shown)),
    );
    let (kinds, rows) = (Vec::from_iter(columns.iter().map(|it| it.kind)), matches[0].row_count());
    let mut sort = RowSort::new(runtime, &kinds, rows.into(), memory.part(2))?;
    Scan::new(runtime, &columns, memory.part(8))?.for_each(0..rows, |decoded, slices| {
        runtime.progress("sorting rows", decoded.start.into(), Some(rows.into()))?;
        (0..decoded.len()).try_for_each(|row| {
            let words = |order: &'_ Vec<usize>| {
                Vec::from_iter(order.iter().map(|&column| slices[column].words[row]))
            };
            let key = orders.iter().map(words).min().unwrap_or_default().into_iter().map(Raw::Word);
            sort.push(key.chain(slices[matches.len()..].iter().map(|it| it.get(row))))
        })
    })?;
    let (first, mut last) = (matches.len() - usize::from(shown.is_empty()), Vec::new());
    write_rows(runtime, None, &kinds[first..], |writer| {
        sort.for_each(|cells| {
            let key = cells[..matches.len()].iter().map(|cell| cell.words[0]);
            if key.clone().eq(last.iter().copied()) {
                return Ok(());
            }
            last = key.collect();
            (0..)
                .zip(&cells[first..])
                .try_for_each(|(column, cell)| writer.push(column, cell.all().get(0)))
        })
    })
}
