//! A cache of pieces of packed pages, for the thousands of thin rounds of a search on a mesh.
//!
//! Such a frontier passes through hundreds of pages at a time, but needs little of each. In a small
//! budget the pages would not fit in the pool, and would all be read again in every round.

use super::edges::{View, pages_holding};
use crate::context::JobContext;
use crate::context::search::gallop;
use kwalk_buffer::{Access, KIB, PageReader, Reservation, Result, Runtime};
use kwalk_storage::{EdgePage, Table};
use std::ops::Range;

/// Smaller pieces take less memory, but each costs the reading of a page.
const SPAN_BYTES: usize = 3 * KIB;
/// A piece that has not been used in so many visits may make room. A round has up to three.
const IDLE_VISITS: u64 = 4;
/// After so many it does, even if the cache could grow.
const STALE_VISITS: u64 = 32;
/// This bounds the list of stops.
const VERTICES_AT_ONCE: usize = 2048;
/// The pages that a frontier on a mesh passes through take about this much for each vertex of a side.
const FRONTIER_BYTES_PER_SIDE: usize = 16 * KIB;

/// A table's address, and a page.
type Source = (usize, usize);

struct Piece {
    source: Source,
    rows: Range<u32>,
    /// Not a `Buffer`, whose alignment would cost half as much again.
    bytes: Box<[u8]>,
    /// Absent once it has made room.
    memory: Option<Reservation>,
    used_at: u64,
}

impl Piece {
    fn holds(&self, source: Source, vertex: u32) -> bool {
        self.source == source && self.rows.contains(&vertex)
    }
}

/// Some of a visit's vertices, with the piece that has them, or else their page.
#[derive(Clone)]
struct Stop {
    page: usize,
    piece: Option<usize>,
    places: Range<usize>,
}

#[derive(Default)]
pub(crate) struct PieceCache {
    /// By source and rows.
    pieces: Vec<Piece>,
    memory_bytes: usize,
    max_bytes: usize,
    visits: u64,
}

type Visit<'a> = &'a mut dyn FnMut(&EdgePage<'_>, Range<usize>) -> Result<()>;

impl PieceCache {
    /// Whether the pool may be too small for a frontier's pages.
    pub fn is_needed(job: &JobContext, view: View<'_>) -> bool {
        let free_bytes = job.runtime().window_bytes(job.memory().free_bytes());
        job.engine().is_local()
            && view.table().pages().size_bytes() > free_bytes as u64 / 2
            && FRONTIER_BYTES_PER_SIDE * job.engine().vertex_count().isqrt() > free_bytes
    }

    /// Lets the cache take up to `bytes`.
    pub fn allow(&mut self, bytes: usize) {
        self.max_bytes = bytes;
        if self.memory_bytes > bytes {
            (self.pieces, self.memory_bytes) = (Vec::new(), 0);
        }
    }

    pub fn is_allowed(&self) -> bool {
        self.max_bytes > 0
    }

    pub fn memory_bytes(&self) -> usize {
        self.memory_bytes
    }

    /// Shows `visit` the pages or pieces that hold the ascending `vertices`, in order, each with
    /// the places of its own among those.
    pub fn visit(
        &mut self,
        (runtime, reader): (&Runtime, &mut PageReader),
        view: View<'_>,
        vertices: &[u32],
        visit: Visit<'_>,
    ) -> Result<()> {
        self.visits += 1;
        (0..vertices.len()).step_by(VERTICES_AT_ONCE).try_for_each(|first| {
            let end = vertices.len().min(first + VERTICES_AT_ONCE);
            self.visit_from((runtime, reader), view, (&vertices[..end], first), visit)
        })
    }

    fn visit_from(
        &mut self,
        (runtime, reader): (&Runtime, &mut PageReader),
        view: View<'_>,
        (vertices, first): (&[u32], usize),
        visit: Visit<'_>,
    ) -> Result<()> {
        let table = view.table();
        let mut stops = self.stops(view, vertices, first).into_iter().peekable();
        let missing =
            Vec::from_iter(stops.clone().filter(|it| it.piece.is_none()).map(|it| it.page));
        // They are put in their places afterwards, so that the stops stay right.
        let mut added = Vec::new();
        let mut visit_up_to = |page: usize, bytes: &[u8]| {
            while let Some(Stop { page, piece, places }) = stops.next_if(|it| it.page <= page) {
                let Some(Piece { rows, bytes, .. }) = piece.map(|index| &self.pieces[index]) else {
                    runtime.check_cancelled()?;
                    return EdgePage::read(table, page, bytes, |whole| {
                        let wanted = &vertices[places.clone()];
                        self.copy(runtime, (whole, source_of(table, page)), wanted, &mut added)?;
                        visit(whole, places)
                    });
                };
                EdgePage::read_piece(table, page, (rows.clone(), bytes), |it| visit(it, places))?;
            }
            Ok(())
        };
        let outcome = reader
            .stream(table.pages(), missing.iter().copied(), Access::Lookup, &mut visit_up_to)
            .and_then(|()| visit_up_to(usize::MAX, &[]));
        if !missing.is_empty() {
            self.pieces.retain(|piece| !piece.bytes.is_empty());
            self.pieces.append(&mut added);
            self.pieces.sort_by_key(|piece| (piece.source, piece.rows.start));
        }
        outcome
    }

    /// Where `vertices` are from `first` on. Once a page is needed, it serves the rest of its own.
    fn stops(&mut self, view: View<'_>, vertices: &[u32], mut first: usize) -> Vec<Stop> {
        let (table, mut stops, mut next) = (view.table(), Vec::new(), 0);
        let place_of =
            |start: usize, row: u32| start + gallop(&vertices[start..], |&vertex| vertex < row);
        for page in pages_holding(view, &vertices[first..], |&vertex| vertex) {
            let (rows, source) = (table.index()[page].rows(), source_of(table, page));
            first = place_of(first, rows.start);
            let (mut places, mut is_read) = (first..place_of(first, rows.end), false);
            while let Some(&vertex) = vertices[places.clone()].first() {
                next += gallop(&self.pieces[next..], |piece| {
                    (piece.source, piece.rows.end) <= (source, vertex)
                });
                let piece = self.pieces.get_mut(next).filter(|it| it.holds(source, vertex));
                let end = piece
                    .as_ref()
                    .map_or(places.start + 1, |it| place_of(places.start, it.rows.end));
                let piece = piece.map(|piece| piece.used_at = self.visits).map(|()| next);
                if !is_read {
                    is_read = piece.is_none();
                    let places = places.start..if is_read { places.end } else { end };
                    stops.push(Stop { page, piece, places });
                }
                places.start = end;
            }
        }
        stops
    }

    /// Copies the pieces with `vertices` that are missing to `added`, as far as there is room.
    #[cold]
    fn copy(
        &mut self,
        runtime: &Runtime,
        (page, source): (&EdgePage<'_>, Source),
        vertices: &[u32],
        added: &mut Vec<Piece>,
    ) -> Result<()> {
        let span_bytes = runtime.window_bytes(8 * SPAN_BYTES) / 8;
        for &vertex in vertices.iter().filter(|_| page.is_packed()) {
            let next =
                self.pieces.partition_point(|it| (it.source, it.rows.end) <= (source, vertex));
            if self
                .pieces
                .get(next)
                .into_iter()
                .chain(added.last())
                .any(|it| it.holds(source, vertex))
            {
                continue;
            }
            let Some((rows, bytes)) = page.copy_piece(vertex, span_bytes) else { break };
            // The allocator wastes some between pieces of different sizes.
            let cost_bytes = bytes.len() + bytes.len() / 8 + 2 * size_of::<Piece>();
            if !self.make_room(cost_bytes) {
                break;
            }
            let memory = Some(runtime.budget().reserve(cost_bytes, "pieces of pages")?);
            self.memory_bytes += cost_bytes;
            added.push(Piece { source, rows, bytes, memory, used_at: self.visits });
        }
        Ok(())
    }

    /// Empties old pieces, and returns whether `bytes` more fit. A frontier that is too wide keeps
    /// the pieces that it has, or none would last a round.
    fn make_room(&mut self, bytes: usize) -> bool {
        loop {
            let fits = self.memory_bytes + bytes <= self.max_bytes;
            let kept_visits = if fits { STALE_VISITS } else { IDLE_VISITS };
            let is_old =
                |it: &&mut Piece| it.memory.is_some() && it.used_at + kept_visits < self.visits;
            let Some(oldest) = self.pieces.iter_mut().filter(is_old).min_by_key(|it| it.used_at)
            else {
                return fits;
            };
            self.memory_bytes -= oldest.memory.take().map_or(0, |memory| memory.bytes());
            oldest.bytes = Box::default();
            if fits {
                return true;
            }
        }
    }
}

fn source_of(table: &Table, page: usize) -> Source {
    (std::ptr::from_ref(table).addr(), page)
}
