//! A cache of pieces of packed pages, for the thousands of thin rounds of a search on a mesh.
//!
//! Such a frontier passes through hundreds of pages at a time, but needs little of each. In a small
//! budget the pages would not fit in the pool, and would all be read again in every round.

use super::edges::{View, pages_holding};
use crate::context::JobContext;
use crate::context::search::gallop;
use kwalk_buffer::{Access, Buffer, KIB, PageReader, Result, Runtime, SECTOR_BYTES};
use kwalk_storage::{EdgePage, Table};
use std::ops::Range;

/// Smaller pieces take less memory, but each costs the reading of a page.
const SPAN_BYTES: usize = 3 * KIB;
/// The last record may reach past the span.
const PIECE_BYTES: usize = SPAN_BYTES + 256;
/// They are allocated together, so that their memory goes back to the system with them.
const PIECES_AT_ONCE: usize = 32;
const GROWTH_BYTES: usize = PIECES_AT_ONCE * (PIECE_BYTES + 2 * size_of::<Piece>()) + SECTOR_BYTES;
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
    /// Absent once it has made room.
    bytes: Option<Buffer<u8>>,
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
    spare: Vec<Buffer<u8>>,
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
            *self = Self { max_bytes: bytes, ..Self::default() };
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
        let (mut added, mut has_room) = (Vec::new(), true);
        let mut visit_up_to = |page: usize, bytes: &[u8]| {
            while let Some(Stop { page, piece, places }) = stops.next_if(|it| it.page <= page) {
                let Some(Piece { rows, bytes: Some(bytes), .. }) =
                    piece.map(|index| &self.pieces[index])
                else {
                    runtime.check_cancelled()?;
                    return EdgePage::read(table, page, bytes, |whole| {
                        let wanted = &vertices[places.clone()];
                        has_room = has_room
                            && self.copy(
                                runtime,
                                (whole, source_of(table, page)),
                                wanted,
                                &mut added,
                            )?;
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
            self.pieces.retain(|piece| piece.bytes.is_some());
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

    /// Copies the pieces with `vertices` that are missing to `added`. Returns whether there was room.
    #[cold]
    fn copy(
        &mut self,
        runtime: &Runtime,
        (page, source): (&EdgePage<'_>, Source),
        vertices: &[u32],
        added: &mut Vec<Piece>,
    ) -> Result<bool> {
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
            let Some(mut bytes) = self.make_room(runtime)? else { return Ok(false) };
            match page.copy_piece(vertex, span_bytes, &mut bytes) {
                Some(rows) => {
                    added.push(Piece { source, rows, bytes: Some(bytes), used_at: self.visits })
                }
                None => self.spare.push(bytes),
            }
        }
        Ok(true)
    }

    /// Memory for one more piece. A frontier that is too wide keeps the pieces that it has, or none
    /// would last a round.
    fn make_room(&mut self, runtime: &Runtime) -> Result<Option<Buffer<u8>>> {
        if let Some(bytes) = self.spare.pop() {
            return Ok(Some(bytes));
        }
        let may_grow = self.memory_bytes + GROWTH_BYTES <= self.max_bytes;
        let kept_visits = if may_grow { STALE_VISITS } else { IDLE_VISITS };
        let is_old = |it: &&mut Piece| it.bytes.is_some() && it.used_at + kept_visits < self.visits;
        if let Some(oldest) = self.pieces.iter_mut().filter(is_old).min_by_key(|it| it.used_at) {
            return Ok(oldest.bytes.take());
        }
        if may_grow {
            let all = Buffer::zeroed(runtime.budget(), GROWTH_BYTES, "pieces of pages")?;
            self.spare.extend(all.into_parts(PIECE_BYTES).take(PIECES_AT_ONCE));
            self.memory_bytes += GROWTH_BYTES;
        }
        Ok(self.spare.pop())
    }
}

fn source_of(table: &Table, page: usize) -> Source {
    (std::ptr::from_ref(table).addr(), page)
}
