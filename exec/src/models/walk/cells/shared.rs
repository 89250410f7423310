//! The window that all workers load together and then share: the lists of consecutive parents.
//!
//! It takes a word for each vertex and a word for each neighbour. A list that is cut short, where
//! the window ends, goes on in the next turn.

use super::super::held::Place;
use super::strips::Strip;
use crate::context::JobContext;
use crate::context::schedule::{Shards, run_tasks};
use crate::ops::scan::Scanner;
use kwalk_buffer::{Access, Buffer, Result, prefetch};
use kwalk_storage::{PageDecoder, PageSummary};
use std::ops::Range;

/// In a vertex's start: its words end with its [`Place`], as it has a row or spare words after it.
const HAS_PLACE: u32 = 1 << 31;
const PLACE_WORDS: usize = size_of::<Place>() / 4;
const PAGES_PER_PART: usize = 32;

pub(super) struct SharedWindow {
    /// Where each vertex's words start, and where the last one's end. Then come those words.
    words: Buffer<u32>,
    vertices: Range<u32>,
}

/// What has yet to be loaded of a cell.
pub(super) struct Rest<'a> {
    strip: Strip<'a>,
    pages: Range<usize>,
    vertices: Range<u32>,
}

impl<'a> Rest<'a> {
    pub fn new(strip: Strip<'a>, vertices: Range<u32>) -> Self {
        Self { strip, pages: strip.table.pages_of(vertices.clone()), vertices }
    }

    fn rows_of(&self, page: &PageSummary) -> Range<u32> {
        page.first_row.max(self.vertices.start)..page.rows().end.min(self.vertices.end)
    }

    /// Takes the next pages that fit in `room` words, as parts that share no list.
    fn take(&mut self, room: usize, row_share: f64) -> Vec<Part> {
        let (mut parts, mut words) = (Vec::<Part>::new(), 1);
        for number in self.pages.clone() {
            let page = &self.strip.table.index()[number];
            let (rows, entries) = (self.rows_of(page), page.entries as usize);
            let spare = (entries as f64 * row_share) as usize;
            let end = parts.last().map_or(rows.start, |last| last.vertices.end);
            let is_new = parts
                .last()
                .is_none_or(|last| last.pages.len() >= PAGES_PER_PART && end <= rows.start);
            words +=
                (rows.end - end) as usize + entries + spare + usize::from(is_new) * PLACE_WORDS;
            if words > room && !parts.is_empty() {
                break;
            } else if is_new {
                parts.push(Part {
                    pages: number..number,
                    vertices: end..end,
                    entries: 0,
                    spare: 0,
                });
            }
            if let Some(part) = parts.last_mut() {
                (part.pages.end, part.vertices.end) = (number + 1, rows.end);
                (part.entries, part.spare) = (part.entries + entries, part.spare + spare);
            }
            self.pages.start = number + 1;
        }
        parts
    }
}

/// What one worker loads at a time.
struct Part {
    pages: Range<usize>,
    vertices: Range<u32>,
    entries: usize,
    /// For rows of bits.
    spare: usize,
}

impl Part {
    fn words(&self) -> usize {
        self.entries + self.spare + PLACE_WORDS
    }
}

impl SharedWindow {
    pub fn new(job: &JobContext, words: usize) -> Result<Self> {
        let words = Buffer::with_capacity(job.runtime().budget(), words, "the window of lists")?;
        Ok(Self { words, vertices: 0..0 })
    }

    pub fn vertices(&self) -> Range<u32> {
        self.vertices.clone()
    }

    pub fn words(&self) -> &[u32] {
        &self.words
    }

    /// Returns false if nothing was left to load.
    pub fn load(
        &mut self,
        job: &JobContext,
        rest: &mut Rest<'_>,
        row_share: f64,
        scanners: &mut [&mut Scanner],
    ) -> Result<bool> {
        let parts = rest.take(job.memory().window_len(4 * self.words.capacity(), 4), row_share);
        let Some((first, last)) = parts.first().zip(parts.last()) else { return Ok(false) };
        self.vertices = first.vertices.start..last.vertices.end;
        let mut len = self.vertices.len() + 1;
        let offsets = Vec::from_iter(parts.iter().map(|part| {
            len += part.words();
            len - part.words()
        }));
        if len > self.words.capacity() {
            // One page is more than the plan allowed for.
            self.words = Self::new(job, len)?.words;
        }
        if len > self.words.len() {
            self.words.fill_up(job.runtime().team(), 0)?;
        }
        self.words[self.vertices.len()] = len as u32;
        let starts =
            parts.iter().skip(1).map(|part| (part.vertices.start - self.vertices.start) as usize);
        let shards = Shards::new(&mut self.words[..len], starts.chain(offsets.iter().copied()));
        run_tasks(job.runtime(), scanners, parts.len(), |scanner, mut claims| {
            claims.try_for_each(|task| {
                let (part, offset) = (&parts[task], offsets[task]);
                let (starts, words) =
                    (&mut shards.lock(task), &mut shards.lock(parts.len() + task));
                Loader { starts, words, offset, spare: part.spare, list: Place::default(), row: 0 }
                    .load(scanner, rest.strip, part)
            })
        })?;
        Ok(true)
    }

    /// Hints that the place of `vertex` will be wanted.
    #[inline(always)]
    pub fn prefetch(&self, vertex: u32) {
        prefetch(
            self.words.as_ptr().wrapping_add(vertex.wrapping_sub(self.vertices.start) as usize),
        );
    }

    /// The words of `vertex`, and whether they end with a place.
    #[inline(always)]
    pub fn span_of(&self, vertex: u32) -> (Range<u32>, bool) {
        let row = (vertex - self.vertices.start) as usize;
        let [start, end] = [self.words[row], self.words[row + 1]];
        (start & !HAS_PLACE..end & !HAS_PLACE, start & HAS_PLACE != 0)
    }

    /// Hints that the place in the words that end at `end` will be wanted.
    #[inline(always)]
    pub fn prefetch_place(&self, end: u32) {
        prefetch(self.words.as_ptr().wrapping_add(end as usize - 1));
    }

    /// The place with which the words before `end` end.
    #[inline(always)]
    pub fn place_before(&self, end: u32) -> Place {
        bytemuck::cast_slice(&self.words[end as usize - PLACE_WORDS..end as usize])[0]
    }
}

struct Loader<'a> {
    starts: &'a mut [u32],
    words: &'a mut [u32],
    /// Where those are in the window.
    offset: usize,
    spare: usize,
    /// The list that is being loaded, in `words`, and its place in `starts`.
    list: Place,
    row: usize,
}

impl Loader<'_> {
    fn load(mut self, scanner: &mut Scanner, strip: Strip<'_>, part: &Part) -> Result<()> {
        let (pages, mut left) =
            (part.pages.clone().filter(|&page| strip.needs(page)), part.entries);
        scanner.pages(strip.table, pages, Access::Scan, |page, decoders| {
            let mut decoder = PageDecoder::new(&mut decoders.list, false);
            for vertex in page.vertices().filter(|vertex| part.vertices.contains(vertex)) {
                for segment in page.list(vertex) {
                    self.move_to((vertex - part.vertices.start) as usize);
                    let neighbors = strip.own_part(vertex, decoder.decode(&segment).0);
                    if neighbors.len() > left {
                        page.reject();
                        break;
                    }
                    self.words[self.list.words().end..][..neighbors.len()]
                        .copy_from_slice(neighbors);
                    (self.list.len, left) =
                        (self.list.len + neighbors.len() as u32, left - neighbors.len());
                    if neighbors.len() < segment.neighbor_count() {
                        break;
                    }
                }
            }
            Ok(())
        })?;
        self.move_to(part.vertices.len() - 1);
        self.starts[self.row] = (self.offset + self.list.start as usize) as u32;
        self.put_place(self.words.len());
        Ok(())
    }

    /// Ends the lists before `row`.
    #[inline(always)]
    fn move_to(&mut self, row: usize) {
        if row == self.row {
            return;
        }
        self.starts[self.row] = (self.offset + self.list.start as usize) as u32;
        let mut end = self.list.words().end;
        if self.spare > PLACE_WORDS && self.list.choose_row(self.words, self.spare - PLACE_WORDS) {
            let row = end..self.list.words().end;
            self.words[row.clone()].fill(0);
            self.list.fill_row(self.words);
            (self.spare, end) = (self.spare - row.len() - PLACE_WORDS, row.end + PLACE_WORDS);
            self.put_place(end);
        }
        self.starts[self.row + 1..row].fill((self.offset + end) as u32);
        (self.list, self.row) = (Place::empty_at(end), row);
    }

    fn put_place(&mut self, end: usize) {
        let mut place = self.list;
        place.start += self.offset as u32;
        self.words[end - PLACE_WORDS..end].copy_from_slice(bytemuck::cast_slice(&[place]));
        self.starts[self.row] |= HAS_PLACE;
    }
}
