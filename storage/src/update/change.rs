//! Changes to vertices that have numbers, and the spools that hold them.

use crate::Record;
use crate::delta::pack;
use bytemuck::{Pod, Zeroable};
use kwalk_buffer::{Result, Runtime, Spool, SpoolPart, SpoolReader, SpoolWriter};

/// In place of the weight of an edge that came without one. It is a NaN that no arithmetic makes.
pub const NO_WEIGHT: u64 = 0x7ff0_6b77_616c_6b00;

/// What to do to an edge or a vertex.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    /// Removes the edge, if it is there.
    RemoveEdge,
    /// Adds the edge, and by id also its ends. The value is its weight's bits, or [`NO_WEIGHT`].
    AddEdge,
    /// Sets the weight of an edge that must be there. The value is the weight's bits.
    SetWeight,
    /// Adds the vertex, unless it is there.
    AddVertex,
    /// Stores the value for a vertex that must be there, in this column of the [`Rules`](crate::Rules).
    SetValue(u32),
    /// Gives a vertex that must be there the values in its row of the [vertices' cells](crate::Rules::vertex_cells).
    SetRow,
    /// Removes the vertex with its edges and values, if it is there.
    RemoveVertex,
}

impl Action {
    /// How many ids name what it acts on: two for an edge, and one for a vertex.
    pub fn id_count(self) -> usize {
        1 + usize::from(matches!(self, Self::RemoveEdge | Self::AddEdge | Self::SetWeight))
    }
}

/// Changes to one edge take effect in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    RemoveEdge,
    AddEdge,
    SetWeight,
    SetValue,
    SetRow,
    RemoveVertex,
}

pub(super) const EDGE_KINDS: [Kind; 3] = [Kind::RemoveEdge, Kind::AddEdge, Kind::SetWeight];

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Change {
    /// A source above a target, or a column above a vertex.
    pub ends: u64,
    /// The kind, above a bit for an added edge that was listed the other way.
    kind: u32,
    /// For an added edge or a vertex's row, its place among the batch's cells. Past those it has none.
    pub row: u32,
    pub value: u64,
}

impl Change {
    /// An action on a vertex takes it from `target`. Adding a vertex needs no record.
    #[inline]
    pub fn new(action: Action, source: u32, target: u32, value: u64) -> Option<Self> {
        let (kind, high) = match action {
            Action::RemoveEdge => (Kind::RemoveEdge, source),
            Action::AddEdge => (Kind::AddEdge, source),
            Action::SetWeight => (Kind::SetWeight, source),
            Action::AddVertex => return None,
            Action::SetValue(column) => (Kind::SetValue, column),
            Action::SetRow => (Kind::SetRow, 0),
            Action::RemoveVertex => (Kind::RemoveVertex, 0),
        };
        Some(Self { ends: pack(high, target), kind: (kind as u32) << 1, row: u32::MAX - 1, value })
    }

    #[inline]
    pub fn kind(&self) -> Kind {
        match self.kind >> 1 {
            0 => Kind::RemoveEdge,
            1 => Kind::AddEdge,
            2 => Kind::SetWeight,
            3 => Kind::SetValue,
            4 => Kind::SetRow,
            _ => Kind::RemoveVertex,
        }
    }

    #[inline]
    pub fn in_row(self, row: u32) -> Self {
        Self { row, ..self }
    }

    #[inline]
    pub fn with_ends(self, high: u32, low: u32) -> Self {
        Self { ends: pack(high, low), ..self }
    }

    /// The change to the arc that goes the other way. It `marks` an added one as such.
    #[inline]
    pub fn reversed(self, marks: bool) -> Self {
        let kind = self.kind | u32::from(marks && self.kind() == Kind::AddEdge);
        Self { ends: self.ends.rotate_left(32), kind, ..self }
    }

    /// That of an edge that is added or weighed.
    #[inline]
    pub fn weight(&self) -> f64 {
        if self.value == NO_WEIGHT { 1.0 } else { f64::from_bits(self.value) }
    }

    #[inline]
    pub fn is_reversed(&self) -> bool {
        self.kind & 1 == 1
    }
}

impl Record for Change {
    type Key = (u64, u32, u64);

    #[inline]
    fn key(&self) -> Self::Key {
        (self.ends, self.kind, self.value)
    }

    #[inline]
    fn prefix(&self) -> u64 {
        self.ends
    }
}

/// Spools changes by vertex number, in any order.
pub struct ChangeWriter {
    spool: SpoolWriter,
    counts: [u64; 6],
}

/// What a [`ChangeWriter`] has spooled.
pub struct ChangeLog {
    spool: Spool,
    counts: [u64; 6],
}

impl ChangeWriter {
    /// A writer that takes a small part of the free memory.
    pub fn new(runtime: &Runtime) -> Result<Self> {
        let streams = 128 * runtime.team().size();
        let block_bytes = Spool::block_bytes_for(runtime.plannable_bytes(), streams);
        Ok(Self { spool: SpoolWriter::new(runtime, block_bytes)?, counts: [0; 6] })
    }

    /// Adds a change to the edge from `source` to `target`, or to the vertex `target`.
    #[inline]
    pub fn push(&mut self, action: Action, source: u32, target: u32, value: u64) -> Result<()> {
        Change::new(action, source, target, value).map_or(Ok(()), |change| self.put(change))
    }

    #[inline]
    pub(super) fn put(&mut self, change: Change) -> Result<()> {
        self.counts[change.kind() as usize] += 1;
        self.spool.push(bytemuck::bytes_of(&change))
    }

    /// Waits for the writes.
    pub fn finish(mut self) -> Result<ChangeLog> {
        Ok(ChangeLog { spool: self.spool.finish()?, counts: self.counts })
    }
}

pub(super) fn count(logs: &[ChangeLog], kinds: &[Kind]) -> u64 {
    logs.iter().flat_map(|log| kinds.iter().map(|&kind| log.counts[kind as usize])).sum()
}

/// Shows `visit` the changes of these kinds.
pub(super) fn read(
    runtime: &Runtime,
    logs: &[ChangeLog],
    kinds: &[Kind],
    mut visit: impl FnMut(Change) -> Result<()>,
) -> Result<()> {
    logs.iter().filter(|&log| count(std::slice::from_ref(log), kinds) > 0).try_for_each(|log| {
        let wanted = |change: Change| kinds.contains(&change.kind());
        read_part(
            runtime,
            log.spool.whole(),
            |next| if wanted(next) { visit(next) } else { Ok(()) },
        )
    })
}

pub(super) fn read_part(
    runtime: &Runtime,
    part: SpoolPart<'_>,
    mut visit: impl FnMut(Change) -> Result<()>,
) -> Result<()> {
    let mut blocks = SpoolReader::new(runtime, part)?;
    while blocks.advance()? {
        bytemuck::cast_slice(blocks.block()).iter().try_for_each(|&change| visit(change))?;
    }
    Ok(())
}
