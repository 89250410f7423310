//! Flat lists in the order of ids, in which a vertex is its position.
//!
//! A page has either whole lists or a piece of one that is too long for a page. Its words are a
//! checksum, where each list starts and the last ends, the neighbours, and any running sums of weights.

use crate::context::JobContext;
use bytemuck::{Pod, Zeroable};
use kwalk_buffer::{Access, Buffer, PageReader, PageSet, Result, prefetch};
use std::ops::Range;

pub(super) const PURPOSE: &str = "flat lists";

/// What the index says of a page.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Fence {
    /// The vertices whose lists it has.
    pub first: u32,
    pub end: u32,
    pub edges: u32,
    /// The rest is zero unless it is a piece. No earlier piece has this neighbour or a later one.
    pub first_neighbor: u32,
    /// What the earlier pieces weigh, and what all do.
    pub before: f64,
    pub total: f64,
}

/// The length of a page.
pub(super) fn page_words(vertices: usize, edges: usize, is_weighted: bool) -> usize {
    2 + vertices + edges * if is_weighted { 3 } else { 1 }
}

/// What a walk wants of a list.
#[derive(Clone, Copy)]
pub(super) enum Question {
    /// The neighbour that this random number picks.
    Pick(u32),
    /// Whether it has this neighbour.
    Has(u32),
}

/// Each rank has the pages of one range of vertices, and the index of all.
pub(super) struct Lists {
    fences: Buffer<Fence>,
    /// How many pages start before each multiple of `1 << guide_shift`, which shortens a search.
    guide: Buffer<u32>,
    guide_shift: u32,
    /// Where each rank's pages end.
    rank_ends: Vec<usize>,
    pub own: Range<usize>,
    pages: PageSet,
    is_weighted: bool,
    /// The first of this rank's pages, and where each of those starts and the last ends.
    resident: Buffer<u32>,
    resident_starts: Buffer<usize>,
}

impl Lists {
    /// Collective. The lists in this rank's `pages`, with none resident.
    pub fn new(job: &JobContext, pages: PageSet, own: &[Fence], is_weighted: bool) -> Result<Self> {
        let (runtime, budget) = (job.runtime(), job.runtime().budget());
        let mut rank_ends = runtime.gather(own.len())?;
        (1..rank_ends.len()).for_each(|rank| rank_ends[rank] += rank_ends[rank - 1]);
        let (count, own_end) = (rank_ends[runtime.ranks() - 1], rank_ends[runtime.rank()]);
        let mut fences = Buffer::<Fence>::with_capacity(budget, count, PURPOSE)?;
        match runtime.peers() {
            None => fences.extend_from_slice(own),
            Some(peers) => {
                let _parts = budget.reserve(count * size_of::<Fence>(), PURPOSE)?;
                let parts = peers.gather_bytes(bytemuck::cast_slice(own))?;
                let all = parts.iter().flat_map(|part| part.chunks(size_of::<Fence>()));
                all.for_each(|fence| fences.push(bytemuck::pod_read_unaligned(fence)));
            }
        }
        let guide_shift = (job.vertex_count() / (4 * count as u64 + 1)).max(1).ilog2();
        let slots = (job.vertex_count() >> guide_shift) as usize + 2;
        let mut guide = Buffer::with_capacity(budget, slots, PURPOSE)?;
        for slot in 0..slots as u64 {
            guide.push(fences.partition_point(|it| u64::from(it.first) < slot << guide_shift) as u32);
        }
        Ok(Self {
            fences,
            guide,
            guide_shift,
            rank_ends,
            own: own_end - own.len()..own_end,
            pages,
            is_weighted,
            resident: Buffer::with_capacity(budget, 0, PURPOSE)?,
            resident_starts: Buffer::zeroed(budget, 1, PURPOSE)?,
        })
    }

    /// How many pages all ranks have.
    pub fn page_count(&self) -> usize {
        self.fences.len()
    }

    #[inline]
    pub fn rank_of(&self, page: usize) -> usize {
        self.rank_ends.partition_point(|&end| end <= page)
    }

    fn words(&self, page: usize) -> usize {
        let Fence { first, end, edges, .. } = self.fences[page];
        page_words((end - first) as usize, edges as usize, self.is_weighted)
    }

    fn held_bytes(&self, page: usize) -> usize {
        4 * self.words(page) + size_of::<usize>()
    }

    /// What it takes to hold all of this rank's pages.
    pub fn size_bytes(&self) -> usize {
        self.own.clone().map(|page| self.held_bytes(page)).sum()
    }

    /// Makes as many pages resident as fit in `bytes`.
    pub fn hold(&mut self, job: &JobContext, reader: &mut PageReader, bytes: usize) -> Result<()> {
        let (budget, mut left_bytes) = (job.runtime().budget(), Some(bytes));
        let fits = |&page: &usize| {
            left_bytes = left_bytes.and_then(|left| left.checked_sub(self.held_bytes(page)));
            left_bytes.is_some()
        };
        let held = self.own.start..self.own.start + self.own.clone().take_while(fits).count();
        let words = held.clone().map(|page| self.words(page)).sum();
        let mut resident = Buffer::with_capacity(budget, words, PURPOSE)?;
        let mut starts = Buffer::with_capacity(budget, held.len() + 1, PURPOSE)?;
        starts.push(0);
        self.stream(reader, held, |_, words| {
            resident.extend_from_slice(words);
            starts.push(resident.len());
            job.runtime().check_cancelled()
        })?;
        (self.resident, self.resident_starts) = (resident, starts);
        Ok(())
    }

    /// Whether the pages of all ranks are resident here.
    pub fn is_all_resident(&self) -> bool {
        self.resident_starts.len() > self.page_count()
    }

    #[inline]
    pub fn resident(&self, page: usize) -> Option<&[u32]> {
        let &[start, end] =
            self.resident_starts.get(page.checked_sub(self.own.start)?..)?.first_chunk()?;
        Some(&self.resident[start..end])
    }

    /// Shows `visit` each of `pages`, which are this rank's and ascend.
    pub fn stream(
        &self,
        reader: &mut PageReader,
        pages: impl Iterator<Item = usize>,
        mut visit: impl FnMut(usize, &[u32]) -> Result<()>,
    ) -> Result<()> {
        let mut pages = pages.peekable();
        while let Some((page, words)) = pages.peek().and_then(|&it| Some((it, self.resident(it)?)))
        {
            visit(page, words)?;
            pages.next();
        }
        let places = pages.map(|page| page - self.own.start);
        reader.stream(&self.pages, places, Access::Scan, |place, bytes| {
            let page = self.own.start + place;
            visit(page, &bytemuck::cast_slice(bytes)[..self.words(page)])
        })
    }

    /// The page that answers a `question` about `vertex`. One with no edges may have none.
    #[inline(always)]
    pub fn page_for(&self, vertex: u32, question: Question) -> Option<usize> {
        let slot = (u64::from(vertex) >> self.guide_shift) as usize;
        let (low, high) = (self.guide[slot] as usize, self.guide[slot + 1] as usize);
        let end = low + self.fences[low..high].partition_point(|fence| fence.first <= vertex);
        let last = self.fences[..end].last().filter(|last| vertex < last.end)?;
        if last.total == 0.0 {
            return Some(end - 1);
        }
        let is_early = |piece: &Fence| match question {
            Question::Pick(pick) => piece.before <= share(pick, last.total),
            Question::Has(neighbor) => piece.first_neighbor <= neighbor,
        };
        self.fences[..end].partition_point(|it| it.first < vertex || is_early(it)).checked_sub(1)
    }

    /// The list of `vertex` among the `words` of its `page`. Its bounds are fetched meanwhile.
    #[inline(always)]
    pub fn list<'a>(&'a self, page: usize, words: &'a [u32], vertex: u32) -> List<'a> {
        let fence = &self.fences[page];
        let slot = 1 + (vertex - fence.first) as usize;
        prefetch(words.as_ptr().wrapping_add(slot));
        List { fence, words, slot, is_weighted: self.is_weighted }
    }
}

/// Where `pick` falls in a list that weighs `total`: below that, and so below zero if that is zero.
#[inline(always)]
fn share(pick: u32, total: f64) -> f64 {
    let share = f64::from(pick) / (1u64 << 32) as f64 * total;
    if share < total { share } else { total.next_down() }
}

/// A list, or the piece of it that one page has.
#[derive(Clone, Copy)]
pub(super) struct List<'a> {
    fence: &'a Fence,
    words: &'a [u32],
    slot: usize,
    is_weighted: bool,
}

impl List<'_> {
    /// The neighbours, and the running sums of their weights if there are any.
    #[inline(always)]
    fn edges(&self) -> (&[u32], &[[u32; 2]]) {
        let edges = self.words[self.slot] as usize..self.words[self.slot + 1] as usize;
        let all = &self.words[2 + (self.fence.end - self.fence.first) as usize..];
        let sums = || &all[self.fence.edges as usize..].as_chunks().0[edges.clone()];
        (&all[edges.clone()], if self.is_weighted { sums() } else { &[] })
    }

    /// Fetches about the place where the answer to `question` is.
    #[inline(always)]
    pub fn prefetch(&self, question: Question) {
        let (neighbors, sums) = self.edges();
        let place = match question {
            Question::Pick(pick) => ((u64::from(pick) * neighbors.len() as u64) >> 32) as usize,
            Question::Has(_) => neighbors.len() / 2,
        };
        prefetch(neighbors.as_ptr().wrapping_add(place));
        sums.get(place).into_iter().chain(sums.last()).for_each(|sum| prefetch(sum));
    }

    /// There is none if it is in another piece, or if no edge weighs anything.
    #[inline(always)]
    pub fn pick(&self, pick: u32) -> Option<u32> {
        let ((neighbors, sums), &Fence { before, total, .. }) = (self.edges(), self.fence);
        let weigh = |&sum: &[u32; 2]| bytemuck::cast::<_, f64>(sum);
        let own = sums.last().map_or(f64::from(neighbors.len() as u32), weigh);
        let share = Some(share(pick, own.max(total))).filter(|&share| share >= before)?;
        let place = match self.is_weighted {
            true => sums.partition_point(|sum| weigh(sum) <= share),
            false => (share - before) as u32 as usize,
        };
        neighbors.get(place).copied()
    }

    #[inline(always)]
    pub fn has(&self, neighbor: u32) -> bool {
        self.edges().0.binary_search(&neighbor).is_ok()
    }
}
