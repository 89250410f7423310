//! The whole graph in the order of its ids, whatever its size.
//!
//! Pages hold vertex numbers, and nothing that maps those to ids need fit in memory. So the edges
//! are sorted three times, each time into the order of the table that they are joined with next.

use crate::{Engine, Id};
use bytemuck::{Pod, Zeroable};
use kwalk_buffer::{Access, Buffer, PageReader, Result, Runtime};
use kwalk_storage::{Column, EdgePage, NeighborBuffer, Record, Sort};

const WINDOW_POSITIONS: usize = 16 * 1024;
/// An integer id fits in one piece.
const PIECE_ID_BYTES: usize = 13;
/// Progress is reported once in this many edges.
const PROGRESS_EDGES: u64 = 1 << 16;

/// Is shown a graph by [`Engine::read_in_id_order`].
pub trait EdgeVisitor {
    /// Sees each vertex, in ascending order of ids, before its edges.
    fn vertex(&mut self, id: &Id<'_>) -> Result<()>;

    /// Sees each edge of `source`, in ascending order of targets. An undirected edge is seen once,
    /// from its smaller id.
    fn edge(&mut self, source: &Id<'_>, target: &Id<'_>, weight: f64) -> Result<()>;
}

/// An edge's two ends, as numbers or positions: the one to sort by, then the other.
#[repr(transparent)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Ends(u64);

impl Ends {
    fn new(first: u32, second: u32) -> Self {
        Self(u64::from(first) << 32 | u64::from(second))
    }

    fn first(self) -> u32 {
        (self.0 >> 32) as u32
    }

    fn second(self) -> u32 {
        self.0 as u32
    }
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Edge {
    ends: Ends,
    weight: f64,
}

impl Record for Edge {
    type Key = u64;

    fn key(&self) -> u64 {
        self.ends.0
    }

    fn prefix(&self) -> u64 {
        self.ends.0
    }
}

/// An edge with a part of its target's id. A part that is not full is the last.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Piece {
    edge: Edge,
    index: u16,
    len: u8,
    bytes: [u8; PIECE_ID_BYTES],
}

impl Record for Piece {
    type Key = (u64, u16);

    fn key(&self) -> Self::Key {
        (self.edge.ends.0, self.index)
    }

    fn prefix(&self) -> u64 {
        self.edge.ends.0
    }
}

/// The positions of ascending vertex numbers, read a window at a time.
struct Positions<'a> {
    column: &'a Column,
    reader: PageReader,
    first: u32,
    window: Buffer<u32>,
}

impl<'a> Positions<'a> {
    fn new(engine: &'a Engine) -> Result<Self> {
        let runtime = &engine.runtime;
        let len = runtime.window_bytes(4 * WINDOW_POSITIONS).div_ceil(4);
        let window = Buffer::with_capacity(runtime.budget(), len, "reading a vertex column")?;
        let (column, reader) = (&engine.store.vertices().positions, PageReader::new(runtime, 0)?);
        Ok(Self { column, reader, first: 0, window })
    }

    #[inline]
    fn of(&mut self, number: u32) -> Result<u32> {
        if number.wrapping_sub(self.first) as usize >= self.window.len() {
            let rows = number..number.saturating_add(self.window.capacity() as u32);
            self.first = number;
            self.window.clear();
            self.column.read(&mut self.reader, rows, |_, row| self.window.push(row as u32))?;
        }
        let position = self.window.get((number - self.first) as usize);
        position.copied().ok_or_else(crate::values::foreign_vertex)
    }
}

/// Counts the edges that one stage has handled.
struct Stage<'a> {
    runtime: &'a Runtime,
    name: &'static str,
    done: u64,
    total: u64,
}

impl Stage<'_> {
    #[inline]
    fn advance(&mut self) -> Result<()> {
        self.done += 1;
        match self.done % PROGRESS_EDGES {
            1 => self.runtime.progress(self.name, self.done, Some(self.total)),
            _ => Ok(()),
        }
    }
}

impl Engine {
    /// Shows `visitor` every vertex and edge, in an order that depends on the ids alone.
    pub fn read_in_id_order(&self, visitor: &mut impl EdgeVisitor) -> Result<()> {
        let runtime = &self.runtime;
        runtime.take_turn(|| {
            let edge_bytes = (size_of::<Edge>() + size_of::<Piece>()) as u64;
            runtime.require_scratch(self.store.facts().edges * edge_bytes, "sorting the edges")?;
            // Two sorts are alive at a time, beside the readers.
            let sort_bytes = runtime.plannable_bytes() / 4;
            let by_number = self.sort_by_target_number(sort_bytes)?;
            let by_target = self.sort_by_target_position(by_number, sort_bytes)?;
            let by_source = self.sort_by_source_position(by_target, sort_bytes)?;
            self.visit_sorted(&by_source, visitor)
        })
    }

    fn stage(&self, name: &'static str) -> Stage<'_> {
        Stage { runtime: &self.runtime, name, done: 0, total: self.store.facts().edges }
    }

    fn scanner(&self) -> Result<PageReader> {
        PageReader::new(&self.runtime, self.runtime.plannable_bytes() / 8)
    }

    /// Each edge once, as its target's number and its source's position.
    fn sort_by_target_number(&self, sort_bytes: usize) -> Result<Sort<Edge>> {
        let (facts, lists) = (self.store.facts(), &self.store.outgoing().lists);
        let mut sort = Sort::new(&self.runtime, 1, sort_bytes, facts.edges)?;
        let (mut positions, mut stage) =
            (Positions::new(self)?, self.stage("sorting edges, 1 of 3"));
        let (lane, mut buffer) = (&mut sort.lanes()[0], NeighborBuffer::default());
        let mut read_list = |page: &EdgePage<'_>, source: u32| {
            for segment in page.list(source) {
                let len = buffer.decode(&segment).len();
                if facts.weighted {
                    buffer.decode_weights(&segment);
                }
                for (&target, &weight) in buffer.neighbors[..len].iter().zip(&buffer.weights) {
                    if facts.directed || target >= source {
                        let weight = if facts.weighted { weight } else { 1.0 };
                        lane.push(Edge { ends: Ends::new(target, positions.of(source)?), weight })?;
                        stage.advance()?;
                    }
                }
            }
            Ok(())
        };
        self.scanner()?.stream(
            lists.pages(),
            0..lists.index().len(),
            Access::Scan,
            |page, bytes| {
                EdgePage::read(lists, page, bytes, |page| {
                    page.vertices().try_for_each(|source| read_list(page, source))
                })
            },
        )?;
        sort.finish(1).map(|()| sort)
    }

    /// Each edge as its target's position and its source's.
    fn sort_by_target_position(&self, edges: Sort<Edge>, sort_bytes: usize) -> Result<Sort<Edge>> {
        let facts = self.store.facts();
        let mut sort = Sort::new(&self.runtime, 1, sort_bytes, facts.edges)?;
        let (mut positions, mut stage) =
            (Positions::new(self)?, self.stage("sorting edges, 2 of 3"));
        let mut edges = edges.merge(None, None)?;
        while let Some(Edge { ends, weight }) = edges.next_if(|_| true)? {
            let (target, source) = (positions.of(ends.first())?, ends.second());
            let turns = !facts.directed && target < source;
            let ends = if turns { Ends::new(source, target) } else { Ends::new(target, source) };
            sort.lanes()[0].push(Edge { ends, weight })?;
            stage.advance()?;
        }
        sort.finish(1).map(|()| sort)
    }

    /// Each edge as its source's position and its target's, with the target's id in pieces.
    fn sort_by_source_position(&self, edges: Sort<Edge>, sort_bytes: usize) -> Result<Sort<Piece>> {
        let mut sort = Sort::new(&self.runtime, 1, sort_bytes, self.store.facts().edges)?;
        let (mut edges, mut stage) =
            (edges.merge(None, None)?, self.stage("sorting edges, 3 of 3"));
        self.for_each_key(|target, key| {
            while let Some(Edge { ends, weight }) =
                edges.next_if(|edge| edge.ends.first() == target)?
            {
                let edge = Edge { ends: Ends::new(ends.second(), target), weight };
                for index in 0..=key.len() / PIECE_ID_BYTES {
                    let rest = &key[index * PIECE_ID_BYTES..];
                    let (len, mut bytes) = (rest.len().min(PIECE_ID_BYTES), [0; PIECE_ID_BYTES]);
                    bytes[..len].copy_from_slice(&rest[..len]);
                    sort.lanes()[0].push(Piece {
                        edge,
                        index: index as u16,
                        len: len as u8,
                        bytes,
                    })?;
                }
                stage.advance()?;
            }
            Ok(())
        })?;
        sort.finish(1).map(|()| sort)
    }

    fn visit_sorted(&self, pieces: &Sort<Piece>, visitor: &mut impl EdgeVisitor) -> Result<()> {
        let (mut pieces, mut stage) = (pieces.merge(None, None)?, self.stage("writing edges"));
        let (kind, mut target_key) = (self.store.facts().id_kind, Vec::new());
        self.for_each_key(|position, key| {
            let source = Id::from_key(kind, key);
            visitor.vertex(&source)?;
            while let Some(piece) = pieces.next_if(|piece| piece.edge.ends.first() == position)? {
                target_key.extend_from_slice(&piece.bytes[..piece.len.into()]);
                if usize::from(piece.len) < PIECE_ID_BYTES {
                    visitor.edge(&source, &Id::from_key(kind, &target_key), piece.edge.weight)?;
                    target_key.clear();
                    stage.advance()?;
                }
            }
            Ok(())
        })
    }

    fn for_each_key(&self, visit: impl FnMut(u32, &[u8]) -> Result<()>) -> Result<()> {
        self.store.vertices().ids.read(&mut self.scanner()?, 0..self.vertex_count() as u32, visit)
    }
}
