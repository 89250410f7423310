//! Sorts the changes to edges, and has the workers rewrite the pages that they fall on.

use super::change::{self, Change, EDGE_KINDS};
use super::columns::ColumnPatch;
use super::merge::Merger;
use super::settle::{Effects, edge_options};
use super::{ChangeLog, Output, Transaction};
use crate::delta::unpack;
use crate::import::Context;
use crate::{Adjacency, Column, Duplicates, ImportOptions, Keyed, Sort, Table, WeightSummary};
use kwalk_buffer::{Buffer, PAGE_BYTES, PageReader, Result, Runtime};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A builder, a sink and a reader at their least.
const WORKER_PAGES: usize = 6;
const RANGES_PER_WORKER: usize = 4;

/// Which arcs of a changed edge a table holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arcs {
    Forward,
    Backward,
    Both,
}

pub(super) fn change_edges(
    transaction: &mut Transaction<'_>,
    logs: &[ChangeLog],
    given_rule: Option<Duplicates>,
) -> Result<()> {
    if change::count(logs, &EDGE_KINDS) == 0 {
        return Ok(());
    }
    let options = edge_options(&transaction.store, given_rule)?;
    let effects = change_lists(transaction, logs, &options)?;
    let (store, tally) = (&mut transaction.store, &mut transaction.tally);
    tally.weights_set += effects.reweighed;
    tally.absent += effects.absent;
    if store.edge_rows.is_some() {
        return Ok(());
    }
    Arc::make_mut(&mut store.origin).record(effects.merges, options.chosen_by);
    let warning = effects.merges.warning(options.duplicates, options.chosen_by);
    transaction.warnings.extend(warning.filter(|_| store.facts.weighted));
    tally.edges_added += effects.added;
    tally.edges_removed += effects.removed;
    tally.duplicates_merged += effects.merges.listings;
    Ok(())
}

/// Changes the lists, their degrees and their counts.
pub(super) fn change_lists(
    transaction: &mut Transaction<'_>,
    logs: &[ChangeLog],
    options: &ImportOptions,
) -> Result<Effects> {
    let (store, facts) = (&transaction.store, transaction.store.facts);
    let context = transaction.context(options);
    let change = |old: &Adjacency, arcs| -> Result<_> {
        let (lists, steps, effects) = rewrite(&context, &old.lists, logs, arcs)?;
        let degrees = patch_degrees(transaction.output(), &old.degrees, steps)?;
        Ok((Adjacency { lists, degrees }, effects))
    };
    let (outgoing, effects) =
        change(&store.outgoing, if facts.directed { Arcs::Forward } else { Arcs::Both })?;
    let incoming = store.incoming.as_ref().map(|old| change(old, Arcs::Backward)).transpose()?;

    let store = &mut transaction.store;
    if facts.weighted || effects.has_weights {
        let ones = || WeightSummary::of_ones(store.outgoing.lists.entries());
        let before = if facts.weighted { facts.weights } else { ones() };
        store.facts.weights = before.merged(effects.gained).without(effects.lost);
        store.facts.weighted = true;
    }
    store.facts.edges = facts.edges.wrapping_add(effects.added).wrapping_sub(effects.removed);
    store.facts.self_loops = facts.self_loops.wrapping_add_signed(effects.loops);
    (store.outgoing, store.incoming) = (outgoing, incoming.map(|(incoming, _)| incoming));
    Ok(effects)
}

/// Returns the new lists, and what each vertex's stored degree has gained.
pub(super) fn rewrite(
    context: &Context<'_>,
    old: &Table,
    logs: &[ChangeLog],
    arcs: Arcs,
) -> Result<(Table, Sort<Keyed<i64>>, Effects)> {
    let (runtime, workers) = (context.runtime, context.runtime.team().size());
    let output = Output { runtime, file: context.file };
    let count = change::count(logs, &EDGE_KINDS) * if arcs == Arcs::Both { 2 } else { 1 };
    let sort_bytes = output.sort_bytes(WORKER_PAGES * workers);
    let mut sort = Sort::new(runtime, workers, sort_bytes / 4 * 3, count)?;
    sort_arcs(context, logs, arcs, &mut sort)?;
    let touched = touched_pages(runtime, old, &sort)?;
    let bounds = cut(&touched, if workers == 1 { 1 } else { RANGES_PER_WORKER * workers });

    let mut degrees = Sort::new(runtime, workers, sort_bytes / 4, count)?;
    let stream_bytes = output.stream_bytes().min(16 * PAGE_BYTES);
    let worker = |lane| {
        let reader = PageReader::new(runtime, stream_bytes)?;
        Ok((Merger::new(context, output.sink()?, lane)?, reader))
    };
    let lanes = degrees.lanes().iter_mut().take(bounds.len() - 1);
    let mut workers: Vec<_> = lanes.map(worker).collect::<Result<_>>()?;
    let next = AtomicUsize::new(0);
    runtime.team().run(&mut workers, |_, (merger, reader)| {
        while let Some(range) = bounds.windows(2).nth(next.fetch_add(1, Relaxed)) {
            runtime.progress("updating edges", range[0] as u64, Some(touched.len() as u64))?;
            merger.rewrite(reader, old, &touched, range[0]..range[1], &sort)?;
        }
        Ok(())
    })?;
    let finished = workers.into_iter().map(|(merger, _)| merger.finish());
    let (sinks, effects): (Vec<_>, Vec<_>) = finished.collect::<Result<_>>()?;
    drop(sort);
    let lists = old.splice(runtime, |page| touched[page] != 0, &output.table(sinks)?)?;
    Ok((lists, degrees, effects.into_iter().fold(Effects::default(), Effects::merged)))
}

fn sort_arcs(
    context: &Context<'_>,
    logs: &[ChangeLog],
    arcs: Arcs,
    sort: &mut Sort<Change>,
) -> Result<()> {
    let (runtime, pairs_ways) = (context.runtime, context.options.pairs_ways());
    let (next, workers) = (AtomicUsize::new(0), sort.lanes().len());
    runtime.team().run(sort.lanes(), |_, lane| {
        while let Some(log) = logs.chunks(1).nth(next.fetch_add(1, Relaxed)) {
            change::read(runtime, log, &EDGE_KINDS, |change| {
                let (source, target) = unpack(change.ends);
                if arcs == Arcs::Backward || arcs == Arcs::Both && source != target {
                    lane.push(change.reversed(pairs_ways))?;
                }
                if arcs == Arcs::Backward { Ok(()) } else { lane.push(change) }
            })?;
        }
        Ok(())
    })?;
    sort.finish(workers)
}

/// Marks the pages to rewrite. An arc belongs to the last page that starts no later, or the first.
fn touched_pages(runtime: &Runtime, table: &Table, sort: &Sort<Change>) -> Result<Buffer<u8>> {
    let index = table.index();
    let mut touched = Buffer::zeroed(runtime.budget(), index.len(), "the page index")?;
    // What overflows a full page joins the short one after it, or short pages would pile up.
    let is_short = |page: usize| {
        let short_bytes = runtime.window_bytes(PAGE_BYTES) / 2;
        table.pages().locations().get(page).is_some_and(|place| place.bytes as usize <= short_bytes)
    };
    let mut changes = sort.merge(None, None)?;
    while let Some(first) = changes.peek().filter(|_| !index.is_empty()) {
        let page = index.partition_point(|page| page.start() <= first.ends).saturating_sub(1);
        touched[page..=page + usize::from(is_short(page + 1))].fill(1);
        let Some(next) = index.get(page + 1) else { break };
        changes.drain_below((next.start(), 0, 0), |_| {})?;
    }
    Ok(touched)
}

/// The bounds of up to `parts` ranges of pages, each with about as many touched ones.
fn cut(touched: &[u8], parts: usize) -> Vec<usize> {
    let pages = || (0..touched.len()).filter(|&page| touched[page] != 0);
    let inner = pages().step_by(pages().count().div_ceil(parts).max(1)).skip(1);
    std::iter::once(0).chain(inner).chain([touched.len()]).collect()
}

fn patch_degrees(output: Output<'_>, old: &Column, mut steps: Sort<Keyed<i64>>) -> Result<Column> {
    steps.finish(1)?;
    let mut steps = steps.merge(None, None)?;
    let mut patch = ColumnPatch::new(output, old, old.0.end_row())?;
    while let Some(Keyed { key: vertex, value: mut step }) = steps.next_if(|_| true)? {
        while let Some(more) = steps.next_if(|next| next.key == vertex)? {
            step += more.value;
        }
        patch.change(vertex, |degree| degree.wrapping_add_signed(step))?;
    }
    patch.finish()
}
