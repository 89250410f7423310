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

    /// Scores each vertex as a hub and as an authority, as NetworkX's HITS does.
    pub fn hits(&self, options: &apps::ScoreOptions) -> Result<apps::Hits> {
        apps::hits(&self.job().described(format!("hits {options:?}")), options)
    }

    /// Scores each vertex by eigenvector centrality, along the edges that enter it.
    pub fn eigenvector(&self, options: &apps::ScoreOptions) -> Result<apps::Scores> {
        apps::eigenvector(&self.job().described(format!("eigenvector {options:?}")), options)
    }

    /// Scores each vertex by the paths that end at it, each multiplied by `alpha` for each of its edges.
    ///
    /// It is an error if the scores diverge, as they do unless `alpha` is under 1 / the greatest eigenvalue.
    pub fn katz(&self, alpha: f64, options: &apps::ScoreOptions) -> Result<apps::Scores> {
        apps::katz(&self.job().described(format!("katz {alpha} {options:?}")), alpha, options)
    }

    /// Counts the shortest paths through each vertex, as igraph does. It takes a search from each source.
    pub fn betweenness(&self, options: &apps::BetweennessOptions) -> Result<apps::Betweenness> {
        let graph = self.snapshot();
        let job = graph.job();
        let (named, digest) = graph.restart_weights(&job, (&[], options.sources_file()))?.unzip();
        apps::betweenness(
            &job.described(format!("betweenness {options:?} {digest:x?}")),
            options,
            named,
        )
    }

    /// Estimates, or finds, the sum of 1 / hops from the other vertices to each.
    pub fn harmonic(&self, options: &apps::HarmonicOptions) -> Result<apps::Harmonic> {
        apps::harmonic(&self.job().described(format!("harmonic {options:?}")), options)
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

    /// Finds a shortest path from the vertex `source` to the vertex `target`, by the weights if there are any.
    ///
    /// Of several, it is one with the fewest edges, and of those the first by its ids.
    pub fn path<'a>(
        &self,
        source: impl Into<crate::Id<'a>>,
        target: impl Into<crate::Id<'a>>,
        options: &apps::PathOptions,
    ) -> Result<apps::ShortestPath> {
        let (source, target) = (source.into(), target.into());
        let job = self.job().described(format!("path {source:?} {target:?} {options:?}"));
        apps::path(&job, source, target, options)
    }

    /// Finds each edge's truss number in the simple undirected graph.
    pub fn truss(&self) -> Result<apps::Trusses> {
        apps::truss(&self.job().described("truss"))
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

    /// Lists each vertex's most similar others, by their common out-neighbours.
    pub fn similar(&self, options: &apps::SimilarOptions) -> Result<apps::Similar> {
        apps::similar(&self.job().described(format!("similar {options:?}")), options)
    }

    /// Takes random walks of up to `length` vertices from every vertex. See also [`Self::table_of_walks`].
    pub fn walks(&self, length: u64, options: &apps::WalksOptions) -> Result<apps::Walks> {
        apps::walks(&self.job().described(format!("walks {length} {options:?}")), length, options)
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

    /// Like [`Self::wcc`], for each of several [least weights](apps::WccOptions::min_weight).
    pub fn wcc_at(&self, min_weights: &[f64]) -> Result<Vec<apps::Wcc>> {
        apps::wcc_at(&self.job().described(format!("wcc_at {min_weights:?}")), min_weights)
    }

    /// Finds the strongly connected components, each labelled by its smallest id.
    pub fn scc(&self) -> Result<apps::Scc> {
        apps::scc(&self.job().described("scc"))
    }

    /// Finds a minimum or maximum spanning forest, ignoring the edges' direction. Ties go by the ends' ids.
    pub fn forest(&self, options: &apps::ForestOptions) -> Result<apps::Forest> {
        apps::forest(&self.job().described(format!("forest {options:?}")), options)
    }

    /// Finds the edges of the simple undirected graph that are on no cycle.
    pub fn bridges(&self) -> Result<apps::Bridges> {
        apps::bridges(&self.job().described("bridges"))
    }

    /// Finds connected communities of high modularity by the Leiden method, ignoring the edges' direction.
    ///
    /// ```
    /// use kwalk::{Import, LeidenOptions, Options};
    ///
    /// let edges = [(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6), (6, 4)];
    /// let found = Import::edges(edges).run(&Options::new())?.leiden(&LeidenOptions::new())?;
    /// assert_eq!((found.communities, (found.modularity * 14.0).round()), (2, 5.0));
    /// # Ok::<(), kwalk::Error>(())
    /// ```
    pub fn leiden(&self, options: &apps::LeidenOptions) -> Result<apps::Leiden> {
        apps::leiden(&self.job().described(format!("leiden {options:?}")), options)
    }

    /// Measures the modularity of the communities whose vertices have equal values in `column`.
    pub fn modularity(
        &self,
        column: &str,
        options: &apps::ModularityOptions,
    ) -> Result<apps::Modularity> {
        let job = self.job().described(format!("modularity {column:?} {options:?}"));
        apps::modularity(&job, column, options)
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
