//! Sorts the changes to edges, and has the workers rewrite the pages that they fall on.

use super::change::{self, Change, EDGE_KINDS, unpack};
use super::columns::ColumnPatch;
use super::merge::{Effects, Merger};
use super::{ChangeLog, Output, Transaction};
use crate::import::Context;
use crate::{
    Adjacency, ChosenBy, Column, Duplicates, ImportOptions, Keyed, Sort, Table, WeightSummary,
};
use kwalk_buffer::{Buffer, Error, ErrorKind, PAGE_BYTES, PageReader, Result, Runtime};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A builder, a sink and a reader at their least.
const WORKER_PAGES: usize = 6;
const RANGES_PER_WORKER: usize = 4;

/// Which arcs of a changed edge a table holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Arcs {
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
    let (store, facts) = (&transaction.store, transaction.store.facts);
    let remembered = (store.origin.duplicates, store.origin.chosen_by);
    let has_rows = store.edge_rows.is_some();
    if let Some(given) =
        given_rule.filter(|&rule| rule != remembered.0 && (has_rows || rule == Duplicates::Keep))
    {
        let kept = if has_rows { "keeps parallel edges apart" } else { "has no parallel edges" };
        let message =
            format!("this store {kept}, so an update cannot have the rule {given} for duplicates");
        return Err(Error::new(ErrorKind::InvalidArgument, message)
            .with_remedy("export it, and import it with that rule"));
    }
    let (duplicates, chosen_by) = given_rule.map_or(remembered, |rule| (rule, ChosenBy::User));
    let (directed, weighted) = (facts.directed, store.origin.has_weights);
    let context = Context {
        runtime: transaction.runtime,
        options: &ImportOptions { directed, weighted, duplicates, chosen_by, ..Default::default() },
        file: &transaction.staging.pages,
        vertices: store.vertex_count(),
        tables: &store.vertices,
        id_kind: facts.id_kind,
        locality: facts.locality,
    };
    let arcs = if facts.directed { Arcs::Forward } else { Arcs::Both };
    let (outgoing, effects) = rewrite(&context, &store.outgoing, logs, arcs)?;
    let backward = |incoming| Ok(rewrite(&context, incoming, logs, Arcs::Backward)?.0);
    let incoming: Result<_> = store.incoming.as_ref().map(backward).transpose();

    let store = &mut transaction.store;
    if facts.weighted || effects.has_weights {
        let ones = || WeightSummary::of_ones(store.outgoing.lists.entries());
        let before = if facts.weighted { facts.weights } else { ones() };
        store.facts.weights = before.merged(effects.gained).without(effects.lost);
        store.facts.weighted = true;
    }
    store.facts.edges = facts.edges.wrapping_add(effects.added).wrapping_sub(effects.removed);
    store.facts.self_loops = facts.self_loops.wrapping_add_signed(effects.loops);
    (store.outgoing, store.incoming) = (outgoing, incoming?);
    transaction.tally.weights_set += effects.reweighed;
    transaction.tally.absent += effects.absent;
    if has_rows {
        return Ok(());
    }
    Arc::make_mut(&mut store.origin).record(effects.merges, chosen_by);
    let warning = effects.merges.warning(duplicates, chosen_by);
    transaction.warnings.extend(warning.filter(|_| store.facts.weighted));
    let tally = &mut transaction.tally;
    tally.edges_added += effects.added;
    tally.edges_removed += effects.removed;
    tally.duplicates_merged += effects.merges.listings;
    Ok(())
}

fn rewrite(
    context: &Context<'_>,
    old: &Adjacency,
    logs: &[ChangeLog],
    arcs: Arcs,
) -> Result<(Adjacency, Effects)> {
    let (runtime, workers) = (context.runtime, context.runtime.team().size());
    let output = Output { runtime, file: context.file };
    let count = change::count(logs, &EDGE_KINDS) * if arcs == Arcs::Both { 2 } else { 1 };
    let sort_bytes = output.sort_bytes(WORKER_PAGES * workers);
    let mut sort = Sort::new(runtime, workers, sort_bytes / 4 * 3, count)?;
    sort_arcs(context, logs, arcs, &mut sort)?;
    let touched = touched_pages(runtime, &old.lists, &sort)?;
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
            merger.rewrite(reader, &old.lists, &touched, range[0]..range[1], &sort)?;
        }
        Ok(())
    })?;
    let finished = workers.into_iter().map(|(merger, _)| merger.finish());
    let (sinks, effects): (Vec<_>, Vec<_>) = finished.collect::<Result<_>>()?;
    drop(sort);
    let lists = old.lists.splice(runtime, |page| touched[page] != 0, &output.table(sinks)?)?;
    let degrees = patch_degrees(output, &old.degrees, degrees)?;
    let effects = effects.into_iter().fold(Effects::default(), Effects::merged);
    Ok((Adjacency { lists, degrees }, effects))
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
