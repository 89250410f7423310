//! One level of a walk: loads the lists of its vertices of interest and runs their steps.

use super::batch::MAX_PACKED_LEN;
use super::held::{Place, STREAMED};
use super::streamed::StreamedList;
use super::walker::Walking;
use super::window::{Above, Level, Node, Window};
use crate::ops::edges::{Part, pages_holding};
use kwalk_buffer::{Access, Result, prefetch};
use kwalk_storage::{EdgePage, PageDecoder};
use std::ops::Range;

/// How many steps ahead a parent is fetched into the cache. Its list is fetched at half of that.
const PREFETCH_STEPS: usize = 16;

const SHORT_LEN: usize = 8;

/// Which steps to run.
pub(super) enum Starts {
    /// At the first level, one for each of these vertices.
    Range(Range<u32>),
    /// One for each entry of the parent list, which at the first level holds start vertices.
    Entries,
}

/// Runs a step at the first level for each of the ascending `vertices`.
pub(super) fn start_from(
    walker: Walking<'_>,
    levels: &mut [Level<'_>],
    vertices: &[u32],
) -> Result<()> {
    for vertices in vertices.chunks(levels[0].entries.capacity()) {
        levels[0].entries.clear();
        vertices.iter().for_each(|&vertex| levels[0].entries.push(u64::from(vertex) << 32));
        visit(walker, None, levels, Starts::Entries)?;
    }
    Ok(())
}

/// Runs and clears the parent list of the first of `levels`, and all that it leads to.
pub(super) fn drain(
    walker: Walking<'_>,
    above: &Above<'_>,
    levels: &mut [Level<'_>],
) -> Result<()> {
    let Some(level) = levels.first_mut().filter(|level| !level.entries.is_empty()) else {
        return Ok(());
    };
    level.sorting.resize(level.entries.len().max(level.sorting.len()), 0);
    kwalk_storage::radix_sort(
        &mut level.entries,
        &mut level.sorting,
        &|entry| entry >> 32,
        &|&entry| entry,
    );
    visit(walker, Some(above), levels, Starts::Entries)?;
    levels[0].entries.clear();
    empty_window(walker, Some(above), levels)
}

/// Finishes the walks that pass through the window of the first of `levels`, and clears it.
pub(super) fn empty_window(
    walker: Walking<'_>,
    above: Option<&Above<'_>>,
    levels: &mut [Level<'_>],
) -> Result<()> {
    let [level, below @ ..] = levels else { return Ok(()) };
    Visit {
        walker,
        above,
        window: &mut level.window,
        below,
        entries: &[],
        vertices: 0..0,
        list: None,
    }
    .make_room()
}

/// Runs steps at the first of `levels`. What they follow may stay in the parent list below.
pub(super) fn visit(
    walker: Walking<'_>,
    above: Option<&Above<'_>>,
    levels: &mut [Level<'_>],
    starts: Starts,
) -> Result<()> {
    let [Level { window, entries, pages: reading, .. }, below @ ..] = levels else { return Ok(()) };
    let (view, table) = (window.view, window.view.table());
    let (vertices, pages) = match starts {
        Starts::Range(vertices) => (vertices.clone(), table.pages_of(vertices)),
        Starts::Entries => (0..0, 0..0),
    };
    let has_a_part = |&page: &usize| {
        let summary = &table.index()[page];
        page == 0
            || summary.first_row < summary.last_row
            || table.index()[page - 1].last_row < summary.first_row
            || view.continues_after(page - 1, summary.first_row)
    };
    let pages =
        pages.filter(has_a_part).chain(pages_holding(view, entries, |&entry| (entry >> 32) as u32));
    let weighted = window.has_weights();
    let mut visit = Visit { walker, above, window, below, entries, vertices, list: None };
    let Some((reader, buffer)) = reading else { return visit.run_by_lookups() };
    reader.stream(
        table.pages(),
        pages.take_while(|_| !walker.is_stopped()),
        Access::Scan,
        |number, bytes| {
            walker.check()?;
            EdgePage::read(table, number, bytes, |page| {
                if page.is_packed() && above.is_none() && visit.list.is_none() {
                    visit.run_in_batches(page)?;
                }
                let mut decoder = PageDecoder::new(buffer, weighted);
                while let Some(vertex) =
                    visit.next_vertex().filter(|&vertex| vertex < page.vertices().end)
                {
                    visit.load(page, &mut decoder, vertex)?;
                    if view.continues_after(number, vertex) {
                        break;
                    }
                    visit.run_steps(vertex)?;
                }
                Ok(())
            })
        },
    )?;
    while let Some(vertex) = visit.next_vertex().filter(|_| !walker.is_stopped()) {
        visit.run_steps(vertex)?;
    }
    walker.check()
}

struct Visit<'a, 'g> {
    walker: Walking<'a>,
    above: Option<&'a Above<'a>>,
    window: &'a mut Window<'g>,
    below: &'a mut [Level<'g>],
    /// The steps still to run: one of these two is empty.
    entries: &'a [u64],
    vertices: Range<u32>,
    /// The list being loaded or stepped on.
    list: Option<Place>,
}

impl Visit<'_, '_> {
    #[inline]
    fn next_vertex(&self) -> Option<u32> {
        self.entries.first().map(|&entry| (entry >> 32) as u32).or(self.vertices.clone().next())
    }

    /// Appends the part of the list of `vertex` that is on `page`.
    #[inline]
    fn load(
        &mut self,
        page: &EdgePage<'_>,
        decoder: &mut PageDecoder<'_>,
        vertex: u32,
    ) -> Result<()> {
        let view = self.window.view;
        for segment in page.list(vertex) {
            let (neighbors, weights) = view.decode_with_weights(decoder, vertex, &segment);
            self.append(vertex, neighbors, weights)?;
            if view.part == Part::Earlier && neighbors.len() < segment.neighbor_count() {
                break;
            }
        }
        Ok(())
    }

    /// Runs the first level's steps on a packed page, if the next level has a batch.
    fn run_in_batches(&mut self, page: &EdgePage<'_>) -> Result<()> {
        let (end, mut chosen) = (self.vertices.end.min(page.vertices().end), Vec::new());
        while self.vertices.start < end
            && let [Level { batch: Some(batch), .. }] = self.below
        {
            let loaded = batch.load(page, self.vertices.start..end)?;
            match self.walker.steps.only_finds_triangles() {
                true => batch.choose_for_triangles(&mut chosen),
                false => batch.choose(self.walker.steps.least_first_len(), &mut chosen),
            }
            self.vertices.start = loaded.end;
            chosen.iter().try_for_each(|&vertex| self.run_from_batch(vertex))?;
        }
        Ok(())
    }

    #[inline(always)]
    fn run_from_batch(&mut self, vertex: u32) -> Result<()> {
        if self.window.lists.room() < MAX_PACKED_LEN {
            self.make_room()?;
        }
        let [Level { batch: Some(batch), .. }] = &*self.below else { return Ok(()) };
        let (lists, mut place) =
            (&mut self.window.lists, batch.place_of(vertex).unwrap_or_default());
        let (own, start) = (&batch.window.lists[place.start as usize..], lists.len());
        // A copy of a fixed length takes no call.
        match own.first_chunk::<SHORT_LEN>().filter(|_| place.len as usize <= SHORT_LEN) {
            Some(padded) => lists.extend_from_slice(padded),
            None => lists.extend_from_slice(&own[..place.len as usize]),
        }
        lists.truncate(start + place.len as usize);
        place.start = start as u32;
        self.list = Some(place);
        let followed = self.run_step(vertex, 0)?;
        self.end_list(vertex, followed)
    }

    /// Runs all steps, with lists that are read one by one through the worker's own page.
    #[cold]
    fn run_by_lookups(&mut self) -> Result<()> {
        let (view, walker, weighted) = (self.window.view, self.walker, self.window.has_weights());
        while let Some(vertex) = self.next_vertex().filter(|_| !walker.is_stopped()) {
            StreamedList::new(&view, vertex, 0).for_each_piece(
                walker.lookups,
                weighted,
                |neighbors, weights| self.append(vertex, neighbors, weights),
            )?;
            self.run_steps(vertex)?;
            walker.check()?;
        }
        Ok(())
    }

    /// Lengthens the current list. One that outgrows the window is only counted from then on.
    #[inline(always)]
    fn append(&mut self, vertex: u32, neighbors: &[u32], weights: &[f64]) -> Result<()> {
        let start = self.list.get_or_insert(Place::empty_at(self.window.lists.len())).start;
        if start != STREAMED && self.window.lists.room() < neighbors.len() {
            self.make_room()?;
        }
        let (Some(list), lists) = (&mut self.list, &mut self.window.lists) else { return Ok(()) };
        list.len += neighbors.len() as u32;
        match list.start {
            STREAMED => {}
            _ if neighbors.len() <= lists.room() => lists.extend_from_slice(neighbors),
            _ => {
                lists.clear();
                list.start = STREAMED;
            }
        }
        if self.window.extras.is_some() { self.append_extras(vertex, weights) } else { Ok(()) }
    }

    #[inline(never)]
    fn append_extras(&mut self, vertex: u32, weights: &[f64]) -> Result<()> {
        let list = self.list.filter(|list| list.start != STREAMED && !weights.is_empty());
        let Some((list, extras)) = list.zip(self.window.extras.as_mut()) else { return Ok(()) };
        if let Some(updates) = &mut extras.updates {
            let end = (list.start + list.len) as usize;
            self.walker
                .steps
                .clear_updates(updates.slots.get_mut().get_mut(end - weights.len()..end));
        }
        extras.append(&mut self.walker.lookups.pages.borrow_mut().0, vertex, list, weights)
    }

    fn level(&self) -> usize {
        self.above.map_or(0, |above| above.level + 1)
    }

    /// Passes on what steps have sent to the edges of a list that is about to leave the window.
    fn flush_updates(&self, [vertex, start, len]: [u32; 3]) -> Result<()> {
        let Some(updates) = self.window.updates().filter(|_| len > 0) else { return Ok(()) };
        let places = start as usize..(start + len) as usize;
        let (neighbors, slots) = (&self.window.lists[places.clone()], updates.slots.borrow());
        self.walker.steps.flush_updates(self.level(), vertex, neighbors, slots.get(places))
    }

    /// Finishes the walks through the window, and clears it of all but the current list.
    #[cold]
    fn make_room(&mut self) -> Result<()> {
        self.walker.lookups.unmark();
        drain(self.walker, &Above::new(self.window, self.above), self.below)?;
        self.window.nodes.clear();
        let mut kept_lists = self.window.updates().into_iter().flat_map(|it| it.kept_lists.iter());
        kept_lists.try_for_each(|&list| self.flush_updates(list))?;
        self.window.updates_mut().into_iter().for_each(|updates| updates.kept_lists.clear());
        let (lists, mut kept) = (&mut self.window.lists, 0);
        if let Some(list) = self.list.as_mut().filter(|list| list.start != STREAMED) {
            kept = list.words().len();
            lists.copy_within(list.words(), 0);
            self.window.extras.iter_mut().for_each(|extras| extras.move_to_front(*list));
            list.start = 0;
        }
        lists.truncate(kept);
        Ok(())
    }

    #[inline]
    fn run_steps(&mut self, vertex: u32) -> Result<()> {
        let mut followed = false;
        if let Some(list) = self.list.as_mut().filter(|_| !self.below.is_empty()) {
            list.add_row(&mut self.window.lists);
        }
        if self.entries.is_empty() {
            self.vertices.start += 1;
            followed = self.run_step(vertex, 0)?;
        }
        while let Some((&entry, rest)) =
            self.entries.split_first().filter(|entry| (entry.0 >> 32) as u32 == vertex)
        {
            self.entries = rest;
            self.prefetch_parents();
            followed |= self.run_step(vertex, entry as u32)?;
        }
        self.end_list(vertex, followed)
    }

    /// Keeps the current list only if a later level will look back at it.
    #[inline(always)]
    fn end_list(&mut self, vertex: u32, followed: bool) -> Result<()> {
        self.walker.lookups.unmark();
        let Some(list) = self.list.take().filter(|list| list.start != STREAMED) else {
            return Ok(());
        };
        match self.window.updates_mut() {
            Some(updates) if followed => updates.kept_lists.push([vertex, list.start, list.len]),
            Some(_) => self.flush_updates([vertex, list.start, list.len])?,
            None => {}
        }
        if !followed {
            self.window.lists.truncate(list.start as usize);
        }
        Ok(())
    }

    #[inline(always)]
    fn prefetch_parents(&self) {
        let (Some(above), Some(upcoming)) =
            (self.above, self.entries.first_chunk::<PREFETCH_STEPS>())
        else {
            return;
        };
        let Window { nodes, lists, .. } = above.window;
        prefetch(nodes.as_ptr().wrapping_add(upcoming[PREFETCH_STEPS - 1] as u32 as usize));
        let soon = upcoming[PREFETCH_STEPS / 2 - 1];
        if let Some(node) = nodes.get(soon as u32 as usize) {
            node.list.prefetch(lists, (soon >> 32) as u32);
        }
    }

    /// Returns whether the step followed any vertex.
    #[inline(always)]
    fn run_step(&mut self, vertex: u32, mut parent: u32) -> Result<bool> {
        let is_last = self.below.is_empty();
        if !is_last && self.window.nodes.room() == 0 {
            self.make_room()?;
        }
        let (list, number) = (self.list.unwrap_or_default(), self.window.nodes.len());
        if let Some(extras) = &mut self.window.extras {
            parent = extras.begin_step(number, vertex, self.above.map(|_| parent))?;
        }
        let node = Node { vertex, list, parent };
        if !is_last {
            self.window.nodes.push(node);
        }
        let here = Above::new(self.window, self.above);
        let followed = self.walker.steps.run(&here, &node, number as u32, self.below);
        if !followed {
            self.window.nodes.truncate(number);
        }
        Ok(followed)
    }
}
