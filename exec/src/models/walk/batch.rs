//! Short lists of consecutive vertices, decoded together for a walk of two levels.
//!
//! Where edges are short, most vertices that a step follows are in the same batch. Their steps then
//! run at once, and need no entry in a parent list and no second reading.

use super::held::Place;
use super::window::Window;
use crate::ops::edges::View;
use kwalk_buffer::{Buffer, Result, Runtime};
use kwalk_storage::{EdgePage, FlatEdges};
use std::ops::Range;

const MAX_ROWS: usize = 4096;
/// Rows are decoded so many at a time, and no packed list has more neighbours than this.
const STEP_ROWS: u32 = 64;
pub(super) const MAX_PACKED_LEN: usize = 127;
const STEP_EDGES: usize = STEP_ROWS as usize * MAX_PACKED_LEN;
const MAX_EDGES: usize = 2 * STEP_EDGES;
/// So many neighbours are compared at once.
const TINY_LEN: usize = 4;

pub(super) struct ListBatch<'g> {
    pub window: Window<'g>,
    vertices: Range<u32>,
    /// Where each list starts, and last where they end.
    bounds: Buffer<u32>,
    flat: Box<FlatEdges>,
    max_rows: usize,
}

impl<'g> ListBatch<'g> {
    pub const MEMORY_BYTES: usize = 4 * (MAX_EDGES + 2 * MAX_ROWS) + size_of::<FlatEdges>();

    pub fn new(runtime: &Runtime, view: View<'g>) -> Result<Self> {
        let (budget, purpose) = (runtime.budget(), "the windows of a walk");
        let mut window = Window::plain(runtime, view, 0, MAX_EDGES + TINY_LEN)?;
        window.lists.resize(MAX_EDGES + TINY_LEN, 0);
        Ok(Self {
            window,
            vertices: 0..0,
            bounds: Buffer::zeroed(budget, MAX_ROWS + 1, purpose)?,
            flat: FlatEdges::new(),
            max_rows: runtime.window_bytes(MAX_ROWS).max(STEP_ROWS as usize),
        })
    }

    /// Takes as many of `rows` as fit from a packed page, and returns those.
    pub fn load(&mut self, page: &EdgePage<'_>, rows: Range<u32>) -> Result<Range<u32>> {
        let (view, lists, bounds) = (self.window.view, &mut *self.window.lists, &mut *self.bounds);
        let (first, mut end, mut len) = (rows.start, rows.start, 0);
        bounds[..(self.vertices.len() + 1)].fill(0);
        while end < rows.end
            && len + STEP_EDGES <= MAX_EDGES
            && (end - first + STEP_ROWS) as usize <= self.max_rows
        {
            let start = end;
            end = rows.end.min((start + 1).next_multiple_of(STEP_ROWS));
            self.flat.scan(page, start..end, false, &mut |run| {
                let mut filled = len;
                for (&vertex, &neighbor) in run.sources.iter().zip(run.targets) {
                    lists[filled] = neighbor;
                    filled += usize::from(view.admits(vertex, neighbor));
                    bounds[(vertex - first) as usize + 1] = filled as u32;
                }
                len = filled;
                Ok(())
            })?;
        }
        // A vertex without edges ends where the one before it does.
        bounds[..=(end - first) as usize].iter_mut().fold(0, |last, bound| {
            *bound = last.max(*bound);
            *bound
        });
        self.vertices = first..end;
        Ok(first..end)
    }

    /// Fills `chosen` with the vertices whose lists have at least `least_len` neighbours.
    pub fn choose(&self, least_len: u32, chosen: &mut Vec<u32>) {
        let mut count = 0;
        chosen.resize(self.vertices.len() + 1, 0);
        for (vertex, bounds) in self.vertices.clone().zip(self.bounds.windows(2)) {
            chosen[count] = vertex;
            count += usize::from(bounds[1] - bounds[0] >= least_len);
        }
        chosen.truncate(count);
    }

    /// Fills `chosen` with the vertices that may be the last of a triangle. On a mesh few are, and
    /// looking without a branch costs far less than a step.
    pub fn choose_for_triangles(&self, chosen: &mut Vec<u32>) {
        self.choose(2, chosen);
        let (first, rows) = (self.vertices.start, self.vertices.len());
        let (lists, bounds) = (&*self.window.lists, &self.bounds[..=rows]);
        let front = |row: usize| {
            let front = lists[bounds[row] as usize..].first_chunk().copied();
            (front.unwrap_or([0; TINY_LEN]), (bounds[row + 1] - bounds[row]) as usize)
        };
        let may_have = |vertex: u32, wanted: [u32; 2]| {
            let row = vertex.wrapping_sub(first) as usize;
            let (list, len) = front(row.min(rows - 1));
            let has =
                |at: usize| u32::from((list[at] == wanted[0]) | (list[at] == wanted[1])) << at;
            let found = (0..TINY_LEN).fold(0, |found, at| found | has(at));
            (row >= rows) | (len > TINY_LEN) | (found & ((1 << len.min(TINY_LEN)) - 1) != 0)
        };
        let mut count = 0;
        for index in 0..chosen.len() {
            chosen[count] = chosen[index];
            let ([low, middle, high, _], len) = front((chosen[index] - first) as usize);
            let last = std::hint::select_unpredictable(len > 2, high, middle);
            count +=
                usize::from((len > 3) | may_have(middle, [low; 2]) | may_have(last, [low, middle]));
        }
        chosen.truncate(count);
    }

    /// Where the list of `vertex` is in the batch's window, if it is.
    #[inline(always)]
    pub fn place_of(&self, vertex: u32) -> Option<Place> {
        let row = Some(vertex.wrapping_sub(self.vertices.start) as usize)
            .filter(|&row| row < self.vertices.len())?;
        let (mut place, end) = (Place::empty_at(self.bounds[row] as usize), self.bounds[row + 1]);
        place.len = end - place.start;
        Some(place)
    }
}
