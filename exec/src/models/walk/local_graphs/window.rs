//! One worker's roots, whose rows of bits are filled together.

use super::super::intersect::{Marks, within};
use super::super::kernels::{Kernels, has_bit};
use super::LocalGraph;
use crate::context::JobContext;
use crate::context::search::ones;
use crate::ops::edges::{Part, View};
use crate::ops::join::{pair, row_of};
use crate::ops::scan::{Lists, Scanner};
use kwalk_buffer::{Access, Buffer, Result};
use std::ops::{Range, RangeInclusive};

const PURPOSE: &str = "local graphs";
/// A request has its root's place in the window above these bits, which hold the member's place.
const MEMBER_BITS: u32 = LocalGraph::MAX_MEMBERS.ilog2();
const MAX_ROOTS: usize = 1 << (u32::BITS - MEMBER_BITS);
/// The window has room for so many words of rows for each member, and a root for so many members.
const ROW_WORDS: usize = 3;
const MEMBERS_PER_ROOT: usize = 3;

type Visit<'a> = &'a mut dyn FnMut(&LocalGraph<'_>);

#[repr(C)]
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
struct Root {
    vertex: u32,
    len: u32,
    first_member: u32,
    first_word: u32,
}

#[repr(align(128))]
pub(super) struct RootWindow<'a> {
    job: &'a JobContext,
    /// Those of the roots, and of the members.
    views: [View<'a>; 2],
    scanner: Scanner,
    marks: Marks,
    held: Held,
}

struct Held {
    roots: Buffer<Root>,
    members: Buffer<u32>,
    rows: Buffer<u64>,
    /// Each member above its place, and room to sort those in.
    requests: Buffer<u64>,
    sorting: Buffer<u64>,
}

impl Held {
    fn new(job: &JobContext, len: usize, words: usize) -> Result<Self> {
        let (budget, roots) = (job.runtime().budget(), (len / MEMBERS_PER_ROOT + 1).min(MAX_ROOTS));
        Ok(Self {
            roots: Buffer::with_capacity(budget, roots, PURPOSE)?,
            members: Buffer::with_capacity(budget, len, PURPOSE)?,
            rows: Buffer::with_capacity(budget, words, PURPOSE)?,
            requests: Buffer::with_capacity(budget, len, PURPOSE)?,
            sorting: Buffer::with_capacity(budget, len, PURPOSE)?,
        })
    }

    fn has_room(&self, len: usize) -> bool {
        self.roots.room() > 0
            && len <= self.members.room()
            && len * len.div_ceil(64) <= self.rows.room()
    }
}

impl<'a> RootWindow<'a> {
    pub const EDGE_BYTES: usize =
        4 + 16 + 8 * ROW_WORDS + size_of::<Root>().div_ceil(MEMBERS_PER_ROOT);

    pub fn new(
        job: &'a JobContext,
        views: [View<'a>; 2],
        [len, marks_words, reader_bytes]: [usize; 3],
    ) -> Result<Self> {
        Ok(Self {
            scanner: Scanner::new(job.runtime(), reader_bytes)?,
            marks: Marks::new(job.runtime().budget(), marks_words)?,
            held: Held::new(job, len, ROW_WORDS * len)?,
            job,
            views,
        })
    }

    /// Shows `visit` the local graphs of those `roots` that have one of these `sizes`.
    pub fn visit(
        &mut self,
        scanner: &mut Scanner,
        roots: Range<u32>,
        sizes: &RangeInclusive<usize>,
        visit: Visit<'_>,
    ) -> Result<()> {
        let (view, mut root, mut list) = (self.views[0], roots.start, Vec::new());
        let mut end_list = |root: u32, list: &mut Vec<u32>| {
            if !list.is_empty() && sizes.contains(&list.len()) {
                self.add(root, list, visit)?;
            }
            list.clear();
            Ok(())
        };
        scanner.edges(view.table(), roots, false, &mut |run| {
            for (vertex, neighbor, _) in run.edges().filter(|edge| view.admits(edge.0, edge.1)) {
                if vertex != root {
                    end_list(std::mem::replace(&mut root, vertex), &mut list)?;
                }
                if list.len() <= *sizes.end() {
                    list.push(neighbor);
                }
            }
            Ok(())
        })?;
        end_list(root, &mut list)?;
        self.drain(visit)
    }

    fn add(&mut self, vertex: u32, members: &[u32], visit: Visit<'_>) -> Result<()> {
        let (len, words) = (members.len(), members.len() * members.len().div_ceil(64));
        if !self.held.has_room(len) {
            self.drain(visit)?;
        }
        if !self.held.has_room(len) {
            let wanted =
                (self.held.members.capacity().max(len), self.held.rows.capacity().max(words));
            self.held = Held::new(self.job, 0, 0)?;
            self.held = Held::new(self.job, wanted.0, wanted.1).map_err(|_| {
                // Each worker may need as much, and the windows leave about a quarter of the budget.
                let (runtime, purpose) =
                    (self.job.runtime(), format!("a local graph of {len} members"));
                runtime.refusal_under(4 * 8 * words * runtime.team().size().max(2), &purpose)
            })?;
        }
        let held = &mut self.held;
        let places = (held.roots.len() as u32) << MEMBER_BITS;
        // The first member has no other before it.
        for (place, &member) in (0..).zip(members).skip(1) {
            held.requests.push(pair(member, places | place));
        }
        let (first_member, first_word) = (held.members.len() as u32, held.rows.len() as u32);
        held.roots.push(Root { vertex, len: len as u32, first_member, first_word });
        held.members.extend_from_slice(members);
        held.rows.resize(held.rows.len() + words, 0);
        Ok(())
    }

    fn drain(&mut self, visit: Visit<'_>) -> Result<()> {
        self.fill_rows()?;
        let (Held { roots, members, rows, requests, .. }, kernels) =
            (&mut self.held, Kernels::best());
        for &Root { vertex, len, first_member, first_word } in roots.iter() {
            self.job.runtime().check_cancelled()?;
            let (len, words) = (len as usize, (len as usize).div_ceil(64));
            let rows = &mut rows[first_word as usize..][..len * words];
            if self.views[0].part != Part::Earlier {
                mirror(rows, words);
            }
            let members = &members[first_member as usize..][..len];
            visit(&LocalGraph {
                numbering: self.job.numbering(),
                kernels,
                root: vertex,
                members,
                rows,
            });
        }
        roots.clear();
        members.clear();
        rows.clear();
        requests.clear();
        Ok(())
    }

    /// Gives each member's row the earlier members that are its neighbours.
    fn fill_rows(&mut self) -> Result<()> {
        let Held { roots, members, rows, requests, sorting } = &mut self.held;
        sorting.resize(requests.len().max(sorting.len()), 0);
        kwalk_storage::radix_sort(requests, sorting, &|request| request >> 32, &|&request| request);
        let (wanted, mut count) = (bytemuck::cast_slice_mut::<u64, u32>(sorting), 0);
        for alike in requests.chunk_by(|&left, &right| row_of(left) == row_of(right)) {
            (wanted[count], count) = (row_of(alike[0]), count + 1);
        }
        let lists = Lists { view: self.views[1], neighbors: 0..u32::MAX, access: Access::Scan };
        let mut rest = &**requests;
        self.scanner.lists(&lists, &wanted[..count], |index, piece| {
            let Some((&first, &last)) = piece.first().zip(piece.last()) else { return Ok(()) };
            rest = &rest[rest.iter().take_while(|&&it| row_of(it) < wanted[index]).count()..];
            self.marks.clear();
            let bits = self.marks.of(piece).0;
            let is_marked = (last as usize) < 32 * bits.len();
            for &request in rest.iter().take_while(|&&it| row_of(it) == wanted[index]) {
                let root = roots[(request as u32 >> MEMBER_BITS) as usize];
                let (place, words) =
                    (request as usize % LocalGraph::MAX_MEMBERS, root.len.div_ceil(64));
                let earlier = &members[root.first_member as usize..][..place];
                let row = &mut rows[root.first_word as usize + place * words as usize..];
                for (word, group) in row.iter_mut().zip(earlier.chunks(64)) {
                    *word |= match is_marked {
                        true => bits_of(group, |member| has_bit(bits, member)),
                        false if within(group, first, last.saturating_add(1)).is_empty() => 0,
                        false => bits_of(group, |member| piece.binary_search(&member).is_ok()),
                    };
                }
            }
            Ok(())
        })
    }
}

#[inline(always)]
fn bits_of(members: &[u32], is_set: impl Fn(u32) -> bool) -> u64 {
    members.iter().rfold(0, |word, &member| 2 * word + u64::from(is_set(member)))
}

/// Lists each edge at its earlier end too.
fn mirror(rows: &mut [u64], words: usize) {
    for later in 0..rows.len() / words {
        for index in 0..=later / 64 {
            for earlier in ones(rows[later * words + index]).map(|bit| 64 * index + bit) {
                rows[earlier * words + later / 64] |= 1 << (later % 64);
            }
        }
    }
}
