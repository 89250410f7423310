//! Writes lists with their degrees, and counts what a store says about them.

use crate::repeats::Merges;
use crate::{
    Adjacency, Column, ColumnBuilder, EdgeBuilder, Locality, PageSink, Table, TableId,
    WeightSummary,
};
use kwalk_buffer::{PAGE_BYTES, Result, Runtime};

const LISTS: TableId = TableId(3);
const DEGREES: TableId = TableId(4);

/// Edges as the user counts them: an undirected one once.
#[derive(Default, Clone, Copy)]
pub struct Counts {
    pub(crate) edges: u64,
    pub(crate) self_loops: u64,
    pub(crate) merges: Merges,
    pub(crate) weights: WeightSummary,
    pub(crate) locality: Locality,
}

impl Counts {
    /// Those of two parts of one graph.
    pub fn merged(self, other: Self) -> Self {
        Self {
            edges: self.edges + other.edges,
            self_loops: self.self_loops + other.self_loops,
            merges: self.merges.and(other.merges),
            weights: self.weights.merged(other.weights),
            locality: self.locality.merged(other.locality),
        }
    }

    /// Collective. The sum of every rank's.
    pub(crate) fn of_all_ranks(self, runtime: &Runtime) -> Result<Self> {
        let WeightSummary { negative_or_nan, infinite, positive, exponents } = self.weights;
        let Merges { listings, repeats, differing_rules } = self.merges;
        let own = [
            [self.edges, self.self_loops, self.locality.hub_arcs, 0],
            [listings, repeats, differing_rules, 0],
            [negative_or_nan, infinite, positive, exponents],
        ];
        let all = runtime.gather(own)?.into_iter().zip(runtime.gather(self.locality.spans)?);
        let counts = all.map(|([[edges, self_loops, hub_arcs, _], merges, weights], spans)| {
            let [listings, repeats, differing_rules, _] = merges;
            let [negative_or_nan, infinite, positive, exponents] = weights;
            Self {
                edges,
                self_loops,
                merges: Merges { listings, repeats, differing_rules },
                weights: WeightSummary { negative_or_nan, infinite, positive, exponents },
                locality: Locality { hub_arcs, spans, ..self.locality },
            }
        });
        Ok(counts.fold(Self::default(), Self::merged))
    }
}

/// One worker's way to write the lists of ranges of vertices.
pub struct AdjacencyBuilder {
    lists: EdgeBuilder,
    degrees: ColumnBuilder,
    is_directed: bool,
    /// The vertex whose list is being written, and its degree as the column stores that.
    source: u32,
    degree: u64,
    /// Of all that it has written.
    pub counts: Counts,
}

impl AdjacencyBuilder {
    /// What a builder takes from the budget.
    pub const MEMORY_BYTES: usize = EdgeBuilder::MEMORY_BYTES + PAGE_BYTES;

    /// For vertices in the order of `locality`.
    pub fn new(runtime: &Runtime, locality: Locality, is_directed: bool) -> Result<Self> {
        let locality = Locality { hub_arcs: 0, spans: [0; 32], ..locality };
        Ok(Self {
            lists: EdgeBuilder::new(runtime, LISTS, locality.order)?,
            degrees: ColumnBuilder::new(runtime, DEGREES, 0)?,
            is_directed,
            source: 0,
            degree: 0,
            counts: Counts { locality, ..Counts::default() },
        })
    }

    /// Starts a range at the vertex `first`.
    pub fn begin(&mut self, first: u32) {
        self.source = first;
        self.degrees.restart_at(first);
    }

    /// Adds an arc. Arcs ascend, and all have a weight or none has.
    #[inline]
    pub fn push(
        &mut self,
        sink: &mut PageSink<'_>,
        source: u32,
        target: u32,
        weight: Option<f64>,
    ) -> Result<()> {
        self.move_to(sink, source)?;
        self.degree += 2 + u64::from(source == target);
        self.counts.edges += u64::from(self.is_directed || source <= target);
        self.counts.self_loops += u64::from(source == target);
        self.counts.locality.add(source, target);
        weight.inspect(|&weight| self.counts.weights.add(weight));
        self.lists.push(sink, source, target, weight)
    }

    /// Like [`Self::push`], for several arcs that are no loops and have no weights. They are left out of the counts.
    #[inline]
    pub fn extend(&mut self, sink: &mut PageSink<'_>, source: u32, targets: &[u32]) -> Result<()> {
        self.move_to(sink, source)?;
        self.degree += 2 * targets.len() as u64;
        self.lists.extend(sink, source, targets)
    }

    /// Ends the range before the vertex `end`.
    pub fn end(&mut self, sink: &mut PageSink<'_>, end: u32) -> Result<()> {
        self.move_to(sink, end)?;
        self.degrees.finish(sink)?;
        self.lists.finish(sink)
    }

    /// The adjacency whose pages `assemble` collects.
    pub fn assemble(assemble: impl Fn(TableId) -> Result<Table>) -> Result<Adjacency> {
        Ok(Adjacency { lists: assemble(LISTS)?, degrees: Column(assemble(DEGREES)?) })
    }

    #[inline]
    fn move_to(&mut self, sink: &mut PageSink<'_>, source: u32) -> Result<()> {
        if std::mem::replace(&mut self.source, source) == source {
            return Ok(());
        }
        self.degrees.push(sink, std::mem::take(&mut self.degree))?;
        self.degrees.skip_to(sink, source)
    }
}
