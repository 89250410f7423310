//! How the vertices are ordered, and how far apart that leaves the ends of edges.

/// How an import or a compaction has ordered the vertices. Hubs always come first, by falling degree
/// class, and vertices that updates have added come last.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum VertexOrder {
    /// Hubs hold most edges, so all vertices go by falling degree class, and by id within one.
    #[default]
    Degree,
    /// The others go by id, which keeps the neighbours in a map or a crawl together.
    Id,
    /// The others go by clusters that were found in the graph, since their ids had no locality.
    Clusters,
}

/// When a graph in scratch space is ordered by its clusters, if its ids have no locality. That about
/// doubles the import's time. A store in a directory always is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Clustering {
    /// For a job that reads the edges once or twice.
    Never,
    /// If the vertices' values may not fit in memory.
    #[default]
    IfLarge,
    /// For a job with checkpoints, which must find the same numbering under any budget.
    Always,
}

/// What the last import or compaction found. Updates leave it as it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Locality {
    /// The order of the vertices.
    pub order: VertexOrder,
    /// How many vertices go by degree.
    pub hubs: u32,
    /// How many arcs have one of those at an end.
    pub(crate) hub_arcs: u64,
    /// The other arcs, counted by the highest bit in the distance between their ends' numbers.
    pub(crate) spans: [u64; 32],
}

impl Locality {
    #[inline]
    pub(crate) fn add(&mut self, source: u32, target: u32) {
        match source.min(target) < self.hubs {
            true => self.hub_arcs += 1,
            false => self.spans[(source.abs_diff(target) | 1).ilog2() as usize] += 1,
        }
    }

    pub(crate) fn merged(self, other: Self) -> Self {
        let spans = std::array::from_fn(|bit| self.spans[bit] + other.spans[bit]);
        Self { hub_arcs: self.hub_arcs + other.hub_arcs, spans, ..other }
    }

    /// About what share of the arcs would leave their window, if the vertices were cut into windows
    /// of `window_len`. A hub's arcs are all taken to.
    pub fn crossing_share(&self, window_len: usize) -> f64 {
        let (plain_arcs, hub_arcs) = (self.plain_arcs(), self.hub_arcs as f64);
        match self.order {
            VertexOrder::Degree => 1.0,
            _ => {
                (self.plain_crossing_share(window_len) * plain_arcs + hub_arcs)
                    / (plain_arcs + hub_arcs).max(1.0)
            }
        }
    }

    /// Whether any vertices go by degree.
    pub fn has_hubs(&self) -> bool {
        self.order == VertexOrder::Degree || self.hubs > 0
    }

    pub(crate) fn plain_arcs(&self) -> f64 {
        self.spans.iter().map(|&arcs| arcs as f64).sum()
    }

    /// The same among the arcs that have no hub.
    pub fn plain_crossing_share(&self, window_len: usize) -> f64 {
        let crossing = |(&arcs, bit): (&u64, i32)| {
            arcs as f64 * (1.5 * 2f64.powi(bit) / window_len as f64).min(1.0)
        };
        self.spans.iter().zip(0..).map(crossing).sum::<f64>() / self.plain_arcs().max(1.0)
    }
}
