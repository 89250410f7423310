//! The built-in algorithms, each a job of its own.

use crate::{Graph, Result};
use kwalk_apps as apps;

impl Graph {
    /// Counts the edges at each vertex as NetworkX does, a loop twice.
    pub fn degree(&self) -> Result<apps::Degrees<u64>> {
        apps::degree(&self.job().described("degree"))
    }

    /// Like [`Self::degree`], adding up the edges' weights, which must be finite.
    pub fn weighted_degree(&self) -> Result<apps::Degrees<f64>> {
        apps::weighted_degree(&self.job().described("weighted_degree"))
    }

    /// Ranks the vertices by PageRank, as LDBC Graphalytics defines it.
    ///
    /// ```
    /// use kwalk::{Import, Options, PageRankOptions};
    ///
    /// let graph = Import::edges([(1, 3), (2, 3), (3, 1)]).run(&Options::new())?;
    /// let ranks = graph.pagerank(&PageRankOptions::new().damping(0.9))?.ranks;
    /// assert!(ranks.get(graph.job().vertex(3)?)? > ranks.get(graph.job().vertex(2)?)?);
    /// # Ok::<(), kwalk::Error>(())
    /// ```
    pub fn pagerank(&self, options: &apps::PageRankOptions) -> Result<apps::PageRank> {
        let graph = self.snapshot();
        let job = graph.job();
        let (weights, digest) = graph.restart_weights(&job, options.personalization())?.unzip();
        apps::pagerank(
            &job.described(format!("pagerank {options:?} {digest:x?}")),
            options,
            weights,
        )
    }

    /// Finds how many hops along out-edges each vertex is from the vertex `source`.
    ///
    /// ```
    /// use kwalk::{Import, Options};
    ///
    /// let graph = Import::edges([("a", "b"), ("b", "c"), ("d", "a")]).run(&Options::new())?;
    /// let search = graph.bfs("a")?;
    /// assert_eq!((search.reached, search.depths.get(graph.job().vertex("c")?)?), (3, 2));
    /// # Ok::<(), kwalk::Error>(())
    /// ```
    pub fn bfs<'a>(&self, source: impl Into<crate::Id<'a>>) -> Result<apps::Bfs> {
        let source = source.into();
        apps::bfs(&self.job().described(format!("bfs {source}")), source)
    }

    /// Finds the shortest distance from the vertex `source` to each vertex.
    ///
    /// A negative or NaN weight anywhere in the graph is an error that names its edge.
    ///
    /// ```
    /// use kwalk::{Import, Options};
    ///
    /// let graph = Import::edges([(1, 2, 0.5), (2, 3, 1.0), (1, 3, 2.0)]).run(&Options::new())?;
    /// assert_eq!(graph.sssp(1)?.distances.get(graph.job().vertex(3)?)?, 1.5);
    /// # Ok::<(), kwalk::Error>(())
    /// ```
    pub fn sssp<'a>(&self, source: impl Into<crate::Id<'a>>) -> Result<apps::Sssp> {
        let source = source.into();
        apps::sssp(&self.job().described(format!("sssp {source}")), source)
    }

    /// Finds each vertex's core number in the simple undirected graph.
    pub fn kcore(&self) -> Result<apps::Cores> {
        apps::kcore(&self.job().described("kcore"))
    }

    /// Counts the triangles of the simple undirected graph.
    pub fn triangle_count(&self) -> Result<u128> {
        apps::triangle_count(&self.job().described("triangle_count"))
    }

    /// Counts the triangles of the simple undirected graph, and those at each vertex.
    ///
    /// ```
    /// use kwalk::{Import, Options};
    ///
    /// let graph = Import::edges([(1, 2), (2, 3), (3, 1), (3, 4)]).run(&Options::new())?;
    /// let found = graph.triangles()?;
    /// assert_eq!((found.triangles, found.counts.get(graph.job().vertex(4)?)?), (1, 0));
    /// # Ok::<(), kwalk::Error>(())
    /// ```
    pub fn triangles(&self) -> Result<apps::Triangles> {
        apps::triangles(&self.job().described("triangles"))
    }

    /// Computes each vertex's local clustering coefficient in the simple undirected graph.
    pub fn lcc(&self, options: &apps::LccOptions) -> Result<apps::Lcc> {
        apps::lcc(&self.job().described(format!("lcc {options:?}")), options)
    }

    /// Counts, and perhaps lists, the subgraphs that match `pattern`.
    ///
    /// ```
    /// use kwalk::{Import, MatchOptions, Options};
    ///
    /// let graph = Import::edges([(1, 2), (2, 3), (3, 4), (4, 1)]).run(&Options::new())?;
    /// let paths = graph.matches(&"a-b,b-c".parse()?, &MatchOptions::new())?;
    /// assert_eq!((paths.subgraphs, paths.embeddings), (4, 8));
    /// # Ok::<(), kwalk::Error>(())
    /// ```
    pub fn matches(
        &self,
        pattern: &apps::Pattern,
        options: &apps::MatchOptions,
    ) -> Result<apps::Matches> {
        apps::matches(
            &self.job().described(format!("matches {pattern:?} {options:?}")),
            pattern,
            options,
        )
    }

    /// Counts every connected pattern of 3 or 4 vertices in the simple undirected graph, induced and not.
    ///
    /// ```
    /// use kwalk::{Import, Options};
    ///
    /// let graph = Import::edges([(1, 2), (2, 3), (3, 1), (3, 4)]).run(&Options::new())?;
    /// let wedge = graph.motifs(3)?.counts[0];
    /// assert_eq!((wedge.name, wedge.subgraphs, wedge.induced), ("wedge", 5, 2));
    /// # Ok::<(), kwalk::Error>(())
    /// ```
    pub fn motifs(&self, size: u64) -> Result<apps::Motifs> {
        apps::motifs(&self.job().described(format!("motifs {size}")), size)
    }

    /// Finds the vertices within some hops of `id` along out-edges, reading only their pages.
    pub fn neighbors<'a>(
        &self,
        id: impl Into<crate::Id<'a>>,
        options: &apps::NeighborsOptions,
    ) -> Result<apps::Nearby> {
        let id = id.into();
        apps::neighbors(&self.job().described(format!("neighbors {id} {options:?}")), id, options)
    }

    /// Finds the weakly connected components, each labelled by its smallest id.
    ///
    /// ```
    /// use kwalk::{Import, Options, WccOptions};
    ///
    /// let graph = Import::edges([(1, 2), (3, 2), (8, 9)]).run(&Options::new())?;
    /// let found = graph.wcc(&WccOptions::new())?;
    /// assert_eq!((found.components, found.largest), (2, 3));
    /// assert_eq!(found.labels.get(graph.job().vertex(9)?)?, graph.job().vertex(8)?);
    /// # Ok::<(), kwalk::Error>(())
    /// ```
    pub fn wcc(&self, options: &apps::WccOptions) -> Result<apps::Wcc> {
        apps::wcc(&self.job().described(format!("wcc {options:?}")), options)
    }

    /// Finds communities by label propagation, as LDBC Graphalytics defines it.
    pub fn cdlp(&self, options: &apps::CdlpOptions) -> Result<apps::Cdlp> {
        apps::cdlp(&self.job().described(format!("cdlp {options:?}")), options)
    }

    /// Colours the simple undirected graph greedily, by falling degree with ties by id.
    pub fn color(&self) -> Result<apps::Coloring> {
        apps::color(&self.job().described("color"))
    }

    /// Finds a maximal independent set of the simple undirected graph.
    ///
    /// Vertices are taken greedily by ascending [`Id::stable_hash`](crate::Id::stable_hash), with
    /// ties by id.
    pub fn mis(&self) -> Result<apps::IndependentSet> {
        apps::mis(&self.job().described("mis"))
    }

    /// Finds a maximal matching of the simple undirected graph.
    ///
    /// Edges are taken greedily by ascending `h(h(u) + h(v))`, where `h` is
    /// [`Id::stable_hash`](crate::Id::stable_hash) and the sum wraps at 2<sup>64</sup>. Ties go by
    /// the smaller id, and then by the larger.
    pub fn matching(&self) -> Result<apps::Matching> {
        apps::matching(&self.job().described("matching"))
    }
}
