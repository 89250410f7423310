//! What a command's options want of the graph's columns, and the view that they describe.

use crate::args::{self, Input};
use crate::failure::{Failure, Result};
use kwalk::program::Query;
use kwalk::unstable::{Clustering, Scope};
use kwalk::{Condition, Direction, Duplicates, Filter, Graph, Import};
use std::path::Path;

/// The graph that a command is to work on.
#[derive(Clone)]
pub struct View {
    filter: Filter,
    edge_conditions: Vec<Condition>,
    vertex_conditions: Vec<Condition>,
    weight: Option<String>,
    pub direction: Option<Direction>,
    /// A pattern that will be matched.
    pub query: Option<Query>,
    /// How the work merges the weights of parallel edges, if it uses weights.
    pub weight_rule: Option<Duplicates>,
    /// Whether a sum counts the repeats of edges that have no weights.
    pub counts_repeats: bool,
    pub clustering: Clustering,
    /// The graph is written out, so it must have any weights that its file has.
    pub is_kept: bool,
}

impl View {
    pub fn parse(options: &args::View) -> Result<Self> {
        let filter =
            options.where_edge.iter().fold(Filter::new(), |filter, text| filter.edges(text));
        let filter = options.where_vertex.iter().fold(filter, |filter, text| filter.vertices(text));
        let filter = options
            .parameters
            .iter()
            .fold(filter, |filter, (name, value)| filter.parameter(name, &**value));
        let [edge_conditions, vertex_conditions] = filter.conditions().map_err(Failure::usage)?;
        let (weight, direction) = (options.weight.clone(), options.direction);
        Ok(Self {
            filter,
            edge_conditions,
            vertex_conditions,
            weight,
            direction,
            query: None,
            weight_rule: None,
            counts_repeats: true,
            clustering: Clustering::Never,
            is_kept: false,
        })
    }

    /// The import of `path` that has all that the view and the work need.
    pub fn import(&self, path: &Path, input: &Input) -> Import<'static> {
        let edge_names = Vec::from_iter(
            self.query
                .iter()
                .flat_map(|query| &query.edges)
                .filter_map(|edge| edge.name.as_deref()),
        );
        let (mut of_edges, mut of_vertices) = (Vec::from_iter(self.weight.as_deref()), Vec::new());
        for (end, name) in self.edge_conditions.iter().flat_map(Condition::names) {
            if end.is_none() { &mut of_edges } else { &mut of_vertices }.push(name);
        }
        of_vertices
            .extend(self.vertex_conditions.iter().flat_map(Condition::names).map(|(_, name)| name));
        let in_pattern =
            self.query.iter().flat_map(|query| &query.condition).flat_map(Condition::names);
        for (owner, name) in in_pattern.filter_map(|(owner, name)| Some((owner?, name))) {
            let is_edge = edge_names.iter().any(|edge| edge.eq_ignore_ascii_case(owner));
            if is_edge { &mut of_edges } else { &mut of_vertices }.push(name);
        }
        let (import, view) =
            (input.import_keeping(&[path.to_owned()], &of_edges, &of_vertices), self.clone());
        let import = import.clustering(self.clustering).checked_by(move |scope| view.check(scope));
        // Each row passes or fails by itself, so none may be merged before.
        let reads_rows = !of_edges.is_empty() || !edge_names.is_empty();
        let needs_weights = self.weight_rule.is_some() && self.weight.is_none();
        let import = if needs_weights || !(reads_rows || self.is_kept) {
            import.for_job(self.weight_rule).counts_repeats(self.counts_repeats)
        } else {
            import
        };
        if reads_rows { import.merging_late(input.keep.is_none()) } else { import }
    }

    fn check(&self, scope: &Scope) -> kwalk::Result<()> {
        self.edge_conditions.iter().try_for_each(|condition| scope.check_edges(condition))?;
        self.vertex_conditions.iter().try_for_each(|condition| scope.check_vertices(condition))?;
        self.weight.iter().try_for_each(|name| scope.weight_column(name).map(drop))?;
        self.query.iter().try_for_each(|query| scope.check_query(query))
    }

    pub fn of(&self, whole: &Graph) -> Result<Graph> {
        self.check(&whole.job().scope())?;
        let mut graph = whole.clone();
        if !self.edge_conditions.is_empty() || !self.vertex_conditions.is_empty() {
            graph = graph.filter(&self.filter)?;
        }
        graph = self.weight.iter().try_fold(graph, |graph, name| graph.weighted_by(name))?;
        Ok(self.direction.iter().try_fold(graph, |graph, &way| graph.direction(way))?)
    }
}
